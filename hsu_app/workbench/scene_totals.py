"""A pass over every pixel once a solve has settled: exact cover, and the places that fit worst."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.cover.tally import Tally
from hsu_app.pipeline.result import Result
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import Session

TOTALS_CHANNEL = "census"
_PLACES = 30
_CANDIDATES = 3000
_CELL = 8  # in a large scene, a square of this side offers only its worst pixel


@dataclass(frozen=True, eq=False)
class Totals:
    """The tally has a layer for each component, so that merging needs no new pass.

    worst_fitted: rows and columns that lie apart, the worst first.
    usual_error: the median RMSE.
    """

    result: Result
    tally: Tally
    worst_fitted: list[tuple[int, int]]
    usual_error: float


class SceneTotals:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._count: Totals | None = None
        self._counting: object = None  # the key of the maps that are being counted
        self.done = 0.0
        self.changed = Event[[]]()
        self.advanced = Event[[]]()
        self.counted = Event[[]]()
        session.frame_changed.connect(self._follow)

    @property
    def count(self) -> Totals | None:
        """If it is of the result on screen."""
        frame = self._session.frame
        count = self._count
        return count if frame and count and count.result.maps_key == frame.result.maps_key else None

    def totals(self, frame: Frame) -> tuple[Array, Array | None, bool]:
        """Each material's cover and area, and whether they are exact."""
        if (count := self.count) is None:
            return frame.cover, frame.areas, frame.stride == 1
        tally = count.tally.merged(frame.result.groups)
        return tally.cover, tally.areas, True

    def cover_margins(self, frame: Frame) -> Array:
        """See `Result.cover_margins`. They are around the cover that `totals` gives."""
        if self.count is None or frame.stride == 1:
            return frame.cover_margins
        return frame.result.cover_margins(frame.maps, self.totals(frame)[0])

    def peaks(self, frame: Frame) -> Array | None:
        count = self.count
        return None if count is None else count.tally.merged(frame.result.groups).peaks

    def _follow(self) -> None:
        frame = self._session.frame
        engine = self._session.engine
        if frame is None or not frame.final:
            engine.cancel(TOTALS_CHANNEL)
            self._count = self._count if frame else None
            self.changed.emit()
        elif self.count is not None:
            engine.cancel(TOTALS_CHANNEL)
            self.changed.emit()
        elif not (engine.is_busy(TOTALS_CHANNEL) and self._counting == frame.result.maps_key):
            self._counting = frame.result.maps_key
            self.done = 0.0
            engine.start(
                TOTALS_CHANNEL,
                _counting(frame),
                self._advance,
                self._publish,
                self._session.report,
                True,
            )
            self.changed.emit()

    def _advance(self, progress: Progress) -> None:
        self.done = progress.done
        self.advanced.emit()

    def _publish(self, count: Totals) -> None:
        self._count = count
        self.counted.emit()
        self.changed.emit()


def _counting(frame: Frame) -> Steps[Totals]:
    result = frame.result
    cube = frame.result.cube
    tally = Tally(cube, result.rank, frame.ground)
    worst = np.zeros((3, 0))
    with closing(result.blocks()) as blocks:
        for top, maps in blocks:
            tally.add(top, maps, maps.fractions)
            worst = np.hstack([worst, _candidates(top, maps.quality[1], cube.lines)])
            if worst.shape[1] > 2 * _CANDIDATES:
                worst = worst[:, np.argpartition(-worst[0], _CANDIDATES)[:_CANDIDATES]]
            yield Progress("Counting every pixel", top / cube.lines)
    errors = frame.maps.quality[1][frame.maps.valid]
    usual = max(float(np.median(errors)), 1e-30) if len(errors) else np.nan
    reach = np.clip(max(cube.shape[:2]) / 25, 2, 24) * (min(cube.shape[:2]) > 1)
    return Totals(result, tally, _apart(worst, reach), usual)


def _candidates(top: int, errors: Array, lines: int) -> Array:
    """Rows of the RMSE, the row and the column."""
    if lines * errors.shape[1] > 50_000 and errors.shape[1] > _CELL:
        padded = np.pad(
            np.nan_to_num(errors), ((0, -len(errors) % _CELL), (0, -errors.shape[1] % _CELL))
        )
        cells = padded.reshape(-1, _CELL, padded.shape[1] // _CELL, _CELL).swapaxes(1, 2)
        down, across = np.divmod(cells.reshape(*cells.shape[:2], -1).argmax(axis=2), _CELL)
        i, j = _CELL * np.indices(down.shape)
        rows = (i + down).ravel()
        columns = (j + across).ravel()
    else:
        rows, columns = np.indices(errors.shape).reshape(2, -1)
    return np.array([np.nan_to_num(errors[rows, columns]), top + rows, columns])


def _apart(candidates: Array, reach: float) -> list[tuple[int, int]]:
    places: list[tuple[int, int]] = []
    while len(places) < _PLACES and candidates.size and candidates[0].max() > 0:
        _, row, column = candidates[:, candidates[0].argmax()].tolist()
        places.append((int(row), int(column)))
        candidates = candidates[:, np.hypot(candidates[1] - row, candidates[2] - column) > reach]
    return places
