"""The places that are odd, and that no material accounts for."""

import math
from dataclasses import dataclass

import numpy as np

from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.fractions.maps import map_pixels, merged
from hsu_app.pipeline.searches.scores import ScoreFindings
from hsu_app.workbench.canvas import rmse_of
from hsu_app.workbench.engine import ignore
from hsu_app.workbench.events import Event
from hsu_app.workbench.preview import read_pixel
from hsu_app.workbench.scene_totals import SceneTotals, Totals
from hsu_app.workbench.searching import SearchRunner
from hsu_app.workbench.session import Session
from solvers.pixels import Pixels

# The engine's channel for the list.
UNEXPLAINED = "unexplained"
# How many of the highest anomaly scores the list is drawn from. A judgement: each costs a read.
_ANOMALY_CANDIDATES = 30
# How many of the worst-fitted places it is also drawn from, since these may be too large to count
# as anomalies. A judgement too.
_WORST_FITTED_CANDIDATES = 10
# Two places that are closer than this, in pixels, are one. A judgement: with less, an object may
# be listed twice.
_SAME_PLACE_PIXELS = 3
# A place is accounted for only if one material has at least this fraction of it. A judgement:
# with more, the materials' own purest pixels are listed.
_MIN_PURE_FRACTION = 0.8
# Its RMSE must also be at most this many times the scene's median. A judgement. It would not do
# alone, since that of a mixed pixel is usually below 2 too.
_MAX_ORDINARY_ERROR_RATIO = 2.0


@dataclass(frozen=True)
class UnexplainedPlace:
    """A place that no material accounts for.

    score: its anomaly score.
    error: its RMSE, as a multiple of the scene's median.
    """

    row: int
    column: int
    score: float
    error: float


class Unexplained:
    """Lists the anomalies and the worst-fitted places that are not simply one material.

    Attributes:
    anomalies: the runner of the search that it draws on.
    places: the highest score first. None until the anomalies and every pixel's fit are known.

    Events, on the window's thread:
    changed: `places` may have changed, or the state of the search or of the totals has.
    """

    def __init__(
        self, session: Session, scene_totals: SceneTotals, anomalies: SearchRunner
    ) -> None:
        self._session = session
        self._scene_totals = scene_totals
        self.anomalies = anomalies
        self._listed_for: object = None
        self.places: list[UnexplainedPlace] | None = None
        self.changed = Event[[]]()
        scene_totals.changed.connect(self._follow)
        anomalies.changed.connect(self._follow)

    def _follow(self) -> None:
        totals = self._scene_totals.count
        search = self.anomalies.searched
        if (totals, search) == self._listed_for:
            self.changed.emit()
            return

        self._listed_for = (totals, search)
        engine = self._session.engine
        engine.cancel(UNEXPLAINED)
        self._publish(None)
        if totals is not None and search is not None:
            assert isinstance(search.findings, ScoreFindings)
            steps = _list_places(totals, search.findings)
            engine.start(UNEXPLAINED, steps, ignore, self._publish, self._session.report)

    def _publish(self, places: list[UnexplainedPlace] | None) -> None:
        self.places = places
        self.changed.emit()


def _list_places(totals: Totals, anomalies: ScoreFindings) -> Steps[list[UnexplainedPlace]]:
    result = totals.result
    candidates = _candidates(totals, anomalies)
    places = []
    for done, (row, column) in enumerate(candidates):
        pixels = Pixels.from_image(read_pixel(result.cube, row, column), result.band_indices)
        maps = map_pixels(pixels, 1, result.model)
        error = rmse_of(maps).item() / totals.median_rmse
        purity = merged(maps.fractions, result.groups).max()
        is_explained = purity >= _MIN_PURE_FRACTION and error <= _MAX_ORDINARY_ERROR_RATIO
        if not is_explained:
            places.append(
                UnexplainedPlace(row, column, anomalies.store.at(row, column).item(), error)
            )
        yield Progress("Listing the places", done / len(candidates))
    return sorted(places, key=lambda place: -np.nan_to_num(place.score))


def _candidates(totals: Totals, anomalies: ScoreFindings) -> list[tuple[int, int]]:
    """The rows and columns of the strongest anomalies, and of other places that fit worst."""
    strongest = anomalies.summaries[0].places[:_ANOMALY_CANDIDATES]
    pixels = [(place.row, place.column) for place in strongest]
    for worst in totals.worst_fitted[:_WORST_FITTED_CANDIDATES]:
        if all(math.dist(worst, pixel) >= _SAME_PLACE_PIXELS for pixel in pixels):
            pixels.append(worst)
    return pixels
