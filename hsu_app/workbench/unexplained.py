"""The places that are odd, and that no material accounts for."""

import math
from dataclasses import dataclass

import numpy as np

from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.fractions.maps import map_pixels, merged
from hsu_app.pipeline.searches.scores import ScoreFindings
from hsu_app.workbench.events import Event
from hsu_app.workbench.scene_totals import SceneTotals, Totals
from hsu_app.workbench.searching import SearchRunner
from hsu_app.workbench.session import Session
from solvers.pixels import Pixels

UNEXPLAINED = "unexplained"
# The list is drawn from so many of the oddest places, and so many of those that fit worst. The
# latter may be too large to count as odd.
_ODDEST = 30
_WORST_FITTED = 10
# In pixels. Two places that are closer than this are one.
_SAME_PLACE = 3
# A place is accounted for if one material has this much of it, and its error is at most so many
# times the scene's median. That of a mixed pixel is usually below 2 too.
_NEARLY_PURE = 0.8
_ORDINARY_ERROR = 2.0


@dataclass(frozen=True)
class Oddity:
    """`error` is its RMSE, as a multiple of the scene's median."""

    row: int
    column: int
    score: float
    error: float


class Unexplained:
    """places: the oddest first. None until the anomalies and every pixel's fit are known."""

    def __init__(
        self, session: Session, scene_totals: SceneTotals, anomalies: SearchRunner
    ) -> None:
        self._session = session
        self._scene_totals = scene_totals
        self.anomalies = anomalies
        self._listed_for: object = None
        self.places: list[Oddity] | None = None
        self.changed = Event[[]]()
        scene_totals.changed.connect(self._follow)
        anomalies.changed.connect(self._follow)

    def _follow(self) -> None:
        count = self._scene_totals.count
        searched = self.anomalies.searched
        if (count, searched) == self._listed_for:
            self.changed.emit()
            return
        self._listed_for = count, searched
        engine = self._session.engine
        engine.cancel(UNEXPLAINED)
        self._publish(None)
        if count is not None and searched is not None:
            assert isinstance(searched.findings, ScoreFindings)
            steps = _listing(count, searched.findings)
            engine.start(UNEXPLAINED, steps, lambda _: None, self._publish, self._session.report)

    def _publish(self, places: list[Oddity] | None) -> None:
        self.places = places
        self.changed.emit()


def _listing(count: Totals, anomalies: ScoreFindings) -> Steps[list[Oddity]]:
    result = count.result
    pixels = [(place.row, place.column) for place in anomalies.summaries[0].places[:_ODDEST]]
    for worst in count.worst_fitted[:_WORST_FITTED]:
        if all(math.dist(worst, pixel) >= _SAME_PLACE for pixel in pixels):
            pixels.append(worst)
    places = []
    for done, (row, column) in enumerate(pixels):
        values = result.cube.read_pixels(row, row + 1, np.s_[:, column : column + 1])
        maps = map_pixels(Pixels.from_image(values, result.band_indices), 1, result.model)
        error = maps.quality[1].item() / count.usual_error
        purity = merged(maps.fractions, result.groups).max()
        if not (purity >= _NEARLY_PURE and error <= _ORDINARY_ERROR):
            places.append(Oddity(row, column, anomalies.store.at(row, column).item(), error))
        yield Progress("Listing the places", done / len(pixels))
    return sorted(places, key=lambda place: -np.nan_to_num(place.score))
