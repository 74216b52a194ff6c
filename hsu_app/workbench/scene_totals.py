"""A pass over every pixel once a solve has settled: exact cover, and the places that fit worst."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.cover.tally import Tally
from hsu_app.pipeline.result import Result
from hsu_app.workbench.canvas import Frame, rmse_of
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import Session

_CHANNEL = "scene totals"

# The numbers below are judgements. They affect the list of worst-fitted places, and not the cover.

# The most places in that list.
_MAX_PLACES = 30
# The candidates that are kept while the pass goes on, 100 for each place. With fewer, one large
# patch that fits badly could crowd out all the others.
_KEPT_CANDIDATES = 3000
# In a scene of more pixels than this, each cell offers only its worst pixel, to save time.
_LARGE_SCENE_PIXELS = 50_000
# The side of such a cell, in pixels. With a larger one, neighbouring places hide each other.
_CELL_SIDE = 8
# Places are kept apart by the scene's longer side divided by this, so that a patch counts once.
_SEPARATIONS_PER_SIDE = 25
# The least such separation, in pixels. It keeps out a place's direct neighbours.
_MIN_SEPARATION = 2
# The greatest such separation, in pixels. More would hide distinct objects in a large scene.
_MAX_SEPARATION = 24

# The least median RMSE. Errors are divided by the median, which is 0 in a scene that fits exactly.
_MIN_MEDIAN_RMSE = 1e-30


@dataclass(frozen=True, eq=False)
class Totals:
    """What a pass over every pixel found for a result.

    tally: has a layer for each component, so that merging needs no new pass.
    worst_fitted: the rows and columns of places that lie apart, the highest RMSE first.
    median_rmse: over the frame's pixels. NaN if none has data.
    """

    result: Result
    tally: Tally
    worst_fitted: list[tuple[int, int]]
    median_rmse: float


class SceneTotals:
    """Totals each final frame over every pixel, while the worker has nothing else to do.

    Attributes:
    done: how far the pass has come, from 0 to 1.

    Events, on the window's thread:
    changed: `count` may have changed. It fires as the frame changes, and when a pass ends.
    advanced: `done` has grown.
    counted: a pass has ended. It comes just before `changed`.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._latest: Totals | None = None
        self._running_key: object = None  # the `maps_key` of the last pass that was started
        self.done = 0.0
        self.changed = Event[[]]()
        self.advanced = Event[[]]()
        self.counted = Event[[]]()
        session.frame_changed.connect(self._follow)

    @property
    def count(self) -> Totals | None:
        """The totals of the result on screen. None until its pass has ended."""
        frame = self._session.frame
        latest = self._latest
        if frame is None or latest is None:
            return None
        return latest if latest.result.maps_key == frame.result.maps_key else None

    def totals(self, frame: Frame) -> tuple[Array, Array | None, bool]:
        """Each material's cover and area in m², and whether they are exact.

        Until the pass has ended they come from the pixels of `frame`, which is the one on screen.
        """
        totals = self.count
        if totals is None:
            return frame.cover, frame.areas, frame.stride == 1
        tally = totals.tally.merged(frame.result.groups)
        return tally.cover, tally.areas, True

    def cover_margins(self, frame: Frame) -> Array:
        """Materials x 2: how far each range reaches below and above the cover from `totals`."""
        if self.count is None or frame.stride == 1:
            return frame.cover_margins
        cover, _, _ = self.totals(frame)
        return frame.result.cover_margins(frame.maps, cover)

    def peaks(self, frame: Frame) -> Array | None:
        """Each material's highest fraction in the cube. None until the pass has ended."""
        totals = self.count
        return None if totals is None else totals.tally.merged(frame.result.groups).peaks

    def _follow(self) -> None:
        """Starts the pass that the frame on screen needs, or cancels one that it does not."""
        frame = self._session.frame
        engine = self._session.engine
        if frame is None:
            self._latest = None
        if frame is None or not frame.final or self.count is not None:
            engine.cancel(_CHANNEL)
            self.changed.emit()
            return
        if engine.is_busy(_CHANNEL) and self._running_key == frame.result.maps_key:
            return

        self._running_key = frame.result.maps_key
        self.done = 0.0
        steps = _total_scene(frame)
        engine.start(
            _CHANNEL, steps, self._advance, self._publish, self._session.report, when_idle=True
        )
        self.changed.emit()

    def _advance(self, progress: Progress) -> None:
        self.done = progress.done
        self.advanced.emit()

    def _publish(self, totals: Totals) -> None:
        self._latest = totals
        self.counted.emit()
        self.changed.emit()


def _total_scene(frame: Frame) -> Steps[Totals]:
    result = frame.result
    cube = result.cube
    tally = Tally(cube, result.rank, frame.ground)
    candidates = np.zeros((3, 0))
    with closing(result.blocks()) as blocks:
        for top, maps in blocks:
            tally.add(top, maps, maps.fractions)
            candidates = np.hstack([candidates, _candidates_in(top, rmse_of(maps), cube.lines)])
            if candidates.shape[1] > 2 * _KEPT_CANDIDATES:
                worst = np.argpartition(-candidates[0], _KEPT_CANDIDATES)[:_KEPT_CANDIDATES]
                candidates = candidates[:, worst]
            yield Progress("Counting every pixel", top / cube.lines)

    errors = rmse_of(frame.maps)[frame.maps.valid]
    median_rmse = max(float(np.median(errors)), _MIN_MEDIAN_RMSE) if len(errors) else np.nan
    return Totals(result, tally, _worst_places(candidates, _separation_for(cube)), median_rmse)


def _candidates_in(top: int, errors: Array, cube_lines: int) -> Array:
    """A block's candidates for the worst places, as 3 x n: the RMSE, the row and the column.

    top: the cube's row at which the block begins.
    errors: the block's RMSE, lines x samples.
    """
    samples = errors.shape[1]
    if cube_lines * samples > _LARGE_SCENE_PIXELS and samples > _CELL_SIDE:
        rows, columns = _worst_in_each_cell(errors)
    else:
        rows, columns = np.indices(errors.shape).reshape(2, -1)
    return np.array([np.nan_to_num(errors[rows, columns]), top + rows, columns])


def _worst_in_each_cell(errors: Array) -> tuple[Array, Array]:
    """The rows and the columns of the highest error in each square cell of a block."""
    lines, samples = errors.shape
    padding = ((0, -lines % _CELL_SIDE), (0, -samples % _CELL_SIDE))
    padded = np.pad(np.nan_to_num(errors), padding)
    cells_down = padded.shape[0] // _CELL_SIDE
    cells_across = padded.shape[1] // _CELL_SIDE
    cells = padded.reshape(cells_down, _CELL_SIDE, cells_across, _CELL_SIDE).swapaxes(1, 2)

    worst = cells.reshape(cells_down, cells_across, -1).argmax(axis=2)
    row_in_cell, column_in_cell = np.divmod(worst, _CELL_SIDE)
    cell_top, cell_left = _CELL_SIDE * np.indices(worst.shape)
    return (cell_top + row_in_cell).ravel(), (cell_left + column_in_cell).ravel()


def _separation_for(cube: Cube) -> float:
    """How far apart the listed places must be, in pixels."""
    if min(cube.lines, cube.samples) <= 1:  # a list of spectra, where neighbours are unrelated
        return 0.0
    longer_side = max(cube.lines, cube.samples)
    return np.clip(longer_side / _SEPARATIONS_PER_SIDE, _MIN_SEPARATION, _MAX_SEPARATION)


def _worst_places(candidates: Array, separation: float) -> list[tuple[int, int]]:
    """Takes the worst candidate, drops those within `separation` of it, and so on."""
    places: list[tuple[int, int]] = []
    while len(places) < _MAX_PLACES and candidates.size and candidates[0].max() > 0:
        errors, rows, columns = candidates
        _, row, column = candidates[:, errors.argmax()].tolist()
        places.append((int(row), int(column)))
        candidates = candidates[:, np.hypot(rows - row, columns - column) > separation]
    return places
