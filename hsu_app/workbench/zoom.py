"""The part of a large cube that is in view, read and unmixed as finely as the screen can show."""

import math
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.threads import in_order
from hsu_app.pipeline.fractions.maps import Maps
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.engine import ignore
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import Session

# The engine's channel for the detail.
DETAIL_CHANNEL = "detail"

# The sizes below are judgements, whose effect `python -m benchmarks zoom` measures.

# The most values (pixels x bands) that are held for the view: 256 MB in float32. A larger view
# skips pixels.
MAX_DETAIL_VALUES = 64 * 2**20
# The pixels in a block. It is just under the 12,288 up to which a problem runs serially, so that
# several blocks are mapped at once.
_BLOCK_PIXELS = 12_000
# The most lines in a block. A narrow window would otherwise read many whole lines at a time.
_MAX_BLOCK_LINES = 32
# The blocks between two yields. A solve takes a long turn at each yield, so fewer delays the
# detail; more delays cancelling.
_BLOCKS_PER_YIELD = 4
# About the most pixels that an estimate is mapped on, so that it keeps up with a slider.
_MAX_ESTIMATE_PIXELS = 50_000


@dataclass(frozen=True)
class Window:
    """Every `step`th row and column of a rectangle of the cube, without `bottom` and `right`."""

    top: int
    bottom: int
    left: int
    right: int
    step: int

    @property
    def rows(self) -> Array:
        """The cube's rows that it holds."""
        return np.arange(self.top, self.bottom, self.step)

    @property
    def columns(self) -> Array:
        """The cube's columns that it holds."""
        return np.arange(self.left, self.right, self.step)

    def covers(self, other: "Window") -> bool:
        """Whether the other's rectangle lies within this one's, whatever their steps."""
        covers_rows = self.top <= other.top and other.bottom <= self.bottom
        covers_columns = self.left <= other.left and other.right <= self.right
        return covers_rows and covers_columns


@dataclass(frozen=True, eq=False)
class Detail:
    """The pixels and the maps of a window.

    blocks: its pixels from the top, each lines x columns x bands. They keep the file's order in
        memory, since rearranging them is slow. The list is emptied as soon as another window is
        wanted, so that two windows' pixels are never held at once.
    frames: the one that was on screen, and any that it was compared with.
    maps: the window's, for each of those.
    """

    window: Window
    blocks: list[Array]
    frames: tuple[Frame, ...]
    maps: tuple[Maps, ...]

    def maps_for(self, run: int, frame: Frame) -> Maps | None:
        """The maps to show for `frame`, which is at index `run` on screen. None if none suit it.

        While a slider moves they may lag by a frame, which is better than flickering.
        """
        if run >= len(self.frames):
            return None
        mapped = self.frames[run].result
        wanted = frame.result
        is_same_job = (mapped.classes is None) == (wanted.classes is None)
        return self.maps[run] if mapped.rank == wanted.rank and is_same_job else None

    def spectrum_at(self, row: int, column: int) -> Array | None:
        """A copy of the spectrum at a row and column of the cube. None if it is not held."""
        window = self.window
        i, rows_past_grid = divmod(row - window.top, window.step)
        j, columns_past_grid = divmod(column - window.left, window.step)
        is_on_grid = rows_past_grid == 0 and columns_past_grid == 0
        is_inside = window.top <= row < window.bottom and window.left <= column < window.right
        if not (is_on_grid and is_inside and self.blocks):
            return None
        block, line = divmod(i, len(self.blocks[0]))
        return self.blocks[block][line, j].copy()


class Zoom:
    """Keeps the part of the cube that is in view mapped more finely than the preview.

    Attributes:
    detail: the last that was finished, which may lag behind the view and the frame. None if the
        preview is fine enough.

    Events, on the window's thread:
    changed: `detail` was replaced or dropped.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._wanted: Window | None = None
        self.detail: Detail | None = None
        self.changed = Event[[]]()
        session.cube_changed.connect(lambda: self._want(None))
        session.frame_changed.connect(self._follow)

    def look_at(self, seen: Window) -> None:
        """Starts on the detail that a view needs, unless that is already held or under way.

        seen: the view. Its step is how many of the cube's pixels lie across one of the screen's.
        """
        preview = self._session.preview
        if preview is None:
            return
        pixels = (seen.bottom - seen.top) * (seen.right - seen.left)
        step_within_memory = math.ceil(math.sqrt(pixels * preview.cube.bands / MAX_DETAIL_VALUES))
        step = max(seen.step, step_within_memory)
        if step >= preview.stride or pixels <= 0:
            self._want(None)
            return

        wanted = self._wanted
        if wanted is not None and wanted.step <= step and wanted.covers(seen):
            return
        top = seen.top - seen.top % step
        left = seen.left - seen.left % step
        self._want(Window(top, seen.bottom, left, seen.right, step))

    def _want(self, window: Window | None) -> None:
        """Lets go of the last window's pixels, and starts on this one, if any."""
        self._wanted = window
        self._session.engine.cancel(DETAIL_CHANNEL)
        if self.detail is not None:
            self.detail.blocks.clear()
            if window is None:
                self.detail = None
                self.changed.emit()
        self._follow()

    def _follow(self) -> None:
        """Maps the wanted window by the frames on screen, unless that is done.

        Frames outrun the detail, so one that is under way is left to finish.
        """
        session = self._session
        if self._wanted is None or session.frame is None or session.engine.is_busy(DETAIL_CHANNEL):
            return
        compared = session.document.compared
        frames = (session.frame,) if compared is None else (session.frame, compared)

        held_blocks = None
        if self.detail is not None and self.detail.blocks:
            if [frame.maps for frame in self.detail.frames] == [frame.maps for frame in frames]:
                return
            held_blocks = self.detail.blocks.copy()
        steps = _map_window(self._wanted, frames, held_blocks)
        session.engine.start(DETAIL_CHANNEL, steps, ignore, self._publish, self._give_up)

    def _publish(self, detail: Detail) -> None:
        self.detail = detail
        self.changed.emit()
        self._follow()

    def _give_up(self, error: Exception) -> None:
        self._want(None)
        self._session.report(error)


def _map_window(
    window: Window, frames: tuple[Frame, ...], held_blocks: list[Array] | None
) -> Steps[Detail]:
    """Maps a window by each frame, block by block.

    held_blocks: its pixels, if they have been read before.
    """
    cube = frames[0].result.cube
    rows = window.rows
    columns = window.columns
    block_height = min(max(1, _BLOCK_PIXELS // len(columns)), _MAX_BLOCK_LINES)
    estimate_step = math.ceil(math.sqrt(len(rows) * len(columns) / _MAX_ESTIMATE_PIXELS))

    def read_and_map(first: int) -> tuple[Array, list[Maps]]:
        lines = rows[first : first + block_height]
        if held_blocks is None:
            block = _read_block(cube, window, lines.tolist())
        else:
            block = held_blocks[first // block_height]
        return block, [_map_block(frame, block, lines, columns, estimate_step) for frame in frames]

    blocks = []
    maps_by_block = []
    is_quick = held_blocks is not None and not frames[0].final
    for block, maps in in_order(read_and_map, range(0, len(rows), block_height)):
        blocks.append(block)
        maps_by_block.append(maps)
        if len(blocks) % _BLOCKS_PER_YIELD == 0 and not is_quick:
            yield Progress("Adding detail", len(blocks) * block_height / len(rows))

    maps_by_frame = zip(*maps_by_block, strict=True)
    return Detail(window, blocks, frames, tuple(map(Maps.joined, maps_by_frame)))


def _read_block(cube: Cube, window: Window, lines: list[int]) -> Array:
    """Reads the window's columns of these lines, as lines x columns x bands."""
    columns = np.s_[:, window.left : window.right : window.step]
    if window.step > 1:
        return np.concatenate([cube.read_pixels(line, line + 1, columns) for line in lines])
    block = cube.read_pixels(lines[0], lines[-1] + 1, columns)
    # A view of a wider array would keep all of that.
    is_view_of_more = getattr(block.base, "size", 0) > block.size
    return block.copy("K") if is_view_of_more else block


def _map_block(
    frame: Frame, block: Array, lines: Array, columns: Array, estimate_step: int
) -> Maps:
    """Maps a block. An estimate maps every `estimate_step`th pixel each way, and repeats it."""
    if frame.final or estimate_step == 1:
        return frame.mapped(block, lines, columns)
    coarse = np.s_[::estimate_step]
    maps = frame.mapped(block[coarse, coarse], lines[coarse], columns[coarse])
    height, width = block.shape[:2]
    return maps.at(np.arange(height) // estimate_step, np.arange(width) // estimate_step)
