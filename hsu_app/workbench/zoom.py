"""The part of a large cube that is in view, read and unmixed as finely as the screen can show."""

import math
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.threads import in_order
from hsu_app.pipeline.fractions.maps import Maps
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import Session

DETAIL = "detail"
# Pixels x bands that are held for the view: 256 MB. A larger view skips pixels.
MOST_VALUES = 64 * 2**20
_BLOCK_PIXELS = 12_000
_MOST_LINES_AT_ONCE = 32
_LIVE_PIXELS = 50_000  # an estimate is mapped on no more, so that it keeps up with a slider


@dataclass(frozen=True)
class Window:
    """Every `step`th row and column of a rectangle."""

    top: int
    bottom: int
    left: int
    right: int
    step: int

    @property
    def rows(self) -> Array:
        return np.arange(self.top, self.bottom, self.step)

    @property
    def columns(self) -> Array:
        return np.arange(self.left, self.right, self.step)

    def covers(self, other: "Window") -> bool:
        down = self.top <= other.top and other.bottom <= self.bottom
        return down and self.left <= other.left and other.right <= self.right


@dataclass(frozen=True, eq=False)
class Detail:
    """The maps are those of the frame on screen, and of any that it is compared with."""

    window: Window
    # Of lines, in the order of the file, since rearranging them is slow. They are let go as soon
    # as another window is wanted, so that two windows' pixels are never held at once.
    blocks: list[Array]
    frames: tuple[Frame, ...]
    maps: tuple[Maps, ...]

    def maps_for(self, place: int, frame: Frame) -> Maps | None:
        """While a slider moves they may lag by a frame, which is better than flickering."""
        if place >= len(self.frames):
            return None
        was = self.frames[place].result
        now = frame.result
        is_alike = was.rank == now.rank and (was.classes is None) == (now.classes is None)
        return self.maps[place] if is_alike else None

    def spectrum_at(self, row: int, column: int) -> Array | None:
        window = self.window
        (i, down) = divmod(row - window.top, window.step)
        (j, across) = divmod(column - window.left, window.step)
        is_held = not (down or across) and window.covers(
            Window(row, row + 1, column, column + 1, 1)
        )
        if not (is_held and self.blocks):
            return None
        block, line = divmod(i, len(self.blocks[0]))
        return self.blocks[block][line, j].copy()


class Zoom:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.detail: Detail | None = None
        self._wanted: Window | None = None
        self.changed = Event[[]]()
        session.cube_changed.connect(lambda: self._want(None))
        session.frame_changed.connect(self._follow)

    def look_at(self, seen: Window) -> None:
        """Its step is how many of the cube's pixels lie across one of the screen's."""
        if (preview := self._session.preview) is None:
            return
        pixels = (seen.bottom - seen.top) * (seen.right - seen.left)
        step = max(seen.step, math.ceil(math.sqrt(pixels * preview.cube.bands / MOST_VALUES)))
        if step >= preview.stride or pixels <= 0:
            self._want(None)
        elif not (self._wanted and self._wanted.step <= step and self._wanted.covers(seen)):
            top = seen.top - seen.top % step
            left = seen.left - seen.left % step
            self._want(Window(top, seen.bottom, left, seen.right, step))

    def _want(self, window: Window | None) -> None:
        self._wanted = window
        self._session.engine.cancel(DETAIL)
        if self.detail is not None:
            self.detail.blocks.clear()
        if window is None and self.detail is not None:
            self.detail = None
            self.changed.emit()
        self._follow()

    def _follow(self) -> None:
        """Frames outrun the detail, so one that is under way is left to finish."""
        session = self._session
        detail = self.detail
        if self._wanted is None or session.frame is None or session.engine.is_busy(DETAIL):
            return
        frames = (
            (session.frame,)
            if session.document.compared is None
            else (session.frame, session.document.compared)
        )
        held = detail if detail is not None and detail.blocks else None
        if held is None or [f.maps for f in held.frames] != [f.maps for f in frames]:
            steps = _mapping(self._wanted, frames, None if held is None else held.blocks.copy())
            session.engine.start(DETAIL, steps, lambda _: None, self._publish, self._give_up)

    def _publish(self, detail: Detail) -> None:
        self.detail = detail
        self.changed.emit()
        self._follow()

    def _give_up(self, error: Exception) -> None:
        self._want(None)
        self._session.report(error)


def _mapping(window: Window, frames: tuple[Frame, ...], held: list[Array] | None) -> Steps[Detail]:
    cube = frames[0].result.cube
    rows = window.rows
    columns = window.columns
    across = np.s_[:, window.left : window.right : window.step]
    height = min(max(1, _BLOCK_PIXELS // len(columns)), _MOST_LINES_AT_ONCE)
    live_step = math.ceil(math.sqrt(len(rows) * len(columns) / _LIVE_PIXELS))

    def read(lines: list[int]) -> Array:
        if window.step > 1:
            return np.concatenate([cube.read_pixels(line, line + 1, across) for line in lines])
        block = cube.read_pixels(lines[0], lines[-1] + 1, across)
        # A view of a wider array would keep all of that.
        return block.copy("K") if getattr(block.base, "size", 0) > block.size else block

    def mapped(frame: Frame, block: Array, lines: Array) -> Maps:
        if frame.final or live_step == 1:
            return frame.mapped(block, lines, columns)
        some = np.s_[::live_step]
        maps = frame.mapped(block[some, some], lines[some], columns[some])
        return maps.at(*(np.arange(size) // live_step for size in block.shape[:2]))

    def work(first: int) -> tuple[Array, list[Maps]]:
        lines = rows[first : first + height]
        block = read(lines.tolist()) if held is None else held[first // height]
        return block, [mapped(frame, block, lines) for frame in frames]

    blocks = []
    parts = []
    is_quick = held is not None and not frames[0].final
    for block, part in in_order(work, range(0, len(rows), height)):
        blocks.append(block)
        parts.append(part)
        if len(parts) % 4 == 0 and not is_quick:  # a solve takes a long turn at each yield
            yield Progress("Adding detail", len(parts) * height / len(rows))
    return Detail(window, blocks, frames, tuple(map(Maps.joined, zip(*parts, strict=True))))
