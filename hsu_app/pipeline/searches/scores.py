"""Findings that are scores: a map of each, its best places, and a threshold."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from functools import cached_property, partial
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.materials import Tag, counted, for_display
from hsu_app.core.progress import Steps
from hsu_app.core.table import Table
from hsu_app.io.features.positions import positions_of
from hsu_app.pipeline.classes.labelled_places import example_pixel
from hsu_app.pipeline.detect.collector import MOST_PLACES, Place, ScoreCollector, ScoreSummary
from hsu_app.pipeline.detect.standing_out import Standing
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.searches.findings import Findings, Raster, View, stream_into
from hsu_app.pipeline.searches.layer_store import LayerStore

# So many places are listed even below the threshold, to show how the rest of the scene scores.
_LEAST_PLACES = 30
# A score's colours run from 0 to the score of this place in its list. The very
# best may be so far ahead that they would leave all others black.
_BRIGHTEST_PLACE = 3
# A pixel fills itself wholly, but for its gaps. That at the same place in another cube does not.
_OWN_FILL = 0.95
_ABOVE = (Tag("above the threshold", "#ff3b6b"),)


@dataclass(frozen=True, eq=False)
class ScoreFindings(Findings):
    """stem: of its GeoTIFF.
    names: of the scores. Each is a set of the store's layers: the score, and any fill.
    own_places: for a spectrum that is one of the cube's pixels, the object that it is part of.
    """

    stem: str
    cube: Cube
    store: LayerStore
    names: Sequence[str]
    summaries: Sequence[ScoreSummary]
    standings: Sequence[Standing]
    own_places: Sequence[Place | None]
    has_fill: bool
    quantity = "Score"

    @property
    def _kinds(self) -> tuple[str, ...]:
        return ("score", "fill") if self.has_fill else ("score",)

    def rasters(self) -> list[Raster]:
        names = [f"{name} {kind}" for name in self.names for kind in self._kinds]
        return [Raster(self.stem, names, lambda layers: layers)]

    def views(self, share: float) -> list[View]:
        views = []
        for k, name in enumerate(for_display(self.names)):
            first = k * len(self._kinds)
            threshold = self.summaries[k].threshold_for(share)
            views += [
                View(
                    f"Best {percent(share)}: {name}",
                    partial(_passing, first, threshold),
                    legend=_ABOVE,
                ),
                View(f"Score: {name}", partial(_layer, first), (0, self._brightest)),
            ]
            if self.has_fill:
                fill = partial(_fill_if_passing, first, threshold)
                views.append(View(f"Fill where it passes: {name}", fill))
        return views

    @cached_property
    def _brightest(self) -> float:
        scores = [
            each.places[:_BRIGHTEST_PLACE][-1].score for each in self.summaries if each.places
        ]
        return float(f"{max(scores, default=1.0):.2g}")

    def places(self, k: int, share: float) -> Sequence[Place]:
        """Of the score at that place in `names`, best first."""
        summary = self.summaries[k]
        threshold = summary.threshold_for(share)
        places = summary.places_at(threshold)
        passing = sum(place.score >= threshold for place in places)
        return places[: max(passing, _LEAST_PLACES)]

    def standing_out(self, k: int) -> list[Place]:
        """Best first. They do not depend on the threshold, and so may lie under it."""
        return _other_places(self.summaries[k], self.own_places[k])[: self.standings[k].count]

    def missed(self, k: int, share: float) -> list[Place]:
        """The places that stand out, but do not pass the threshold."""
        threshold = self.summaries[k].threshold_for(share)
        return [place for place in self.standing_out(k) if place.score < threshold]

    def share_to_pass(self, k: int) -> float:
        """The least share of two digits at which all pass that stand out. Some must."""
        summary = self.summaries[k]
        least = summary.share_above(self.standing_out(k)[-1].score)
        return float(Context(prec=2, rounding=ROUND_CEILING).create_decimal(repr(float(least))))

    def table(self, share: float) -> Table:
        rows = [row for k in range(len(self.names)) for row in self.rows_of(k, share)]
        return Table(rows, tuple(self.sentence(k, share) for k in range(len(self.names))))

    def rows_of(self, k: int, share: float) -> list[dict[str, Any]]:
        summary = self.summaries[k]
        threshold = summary.threshold_for(share)
        places = self.places(k, share)
        pixels = np.array([(place.row, place.column) for place in places], int).reshape(-1, 2)
        standing_out = self.standing_out(k)
        positions = positions_of(self.cube, *pixels.T)
        return [
            {
                **({"target": self.names[k]} if self.has_fill else {}),
                "rank": i + 1,
                "score": place.score,
                **({"fill": self._fill(k, place)} if self.has_fill else {}),
                "share_of_scene": summary.share_above(place.score),
                "above_threshold": place.score >= threshold,
                "stands_out": place in standing_out,
                "row": place.row,
                "column": place.column,
                **{title: float(values[i]) for title, values in positions.items()},
            }
            for i, place in enumerate(places)
        ]

    def _fill(self, k: int, place: Place) -> float:
        return float(self.store.at(place.row, place.column)[2 * k + 1])

    def sentence(self, k: int, share: float) -> str:
        summary = self.summaries[k]
        threshold = summary.threshold_for(share)
        passing = summary.share_above(threshold)
        places = sum(place.score >= threshold for place in self.places(k, share))
        at_least = "at least " if places == MOST_PLACES else ""
        extent = (
            f"{counted(passing * summary.pixels, 'pixel')} in {at_least}{counted(places, 'place')}"
        )
        standing = self._on_standing(k, share)
        if self.own_places[k] is not None:
            extent += ", counting the pixel itself"
            standing = f"Its own place aside, {standing[0].lower()}{standing[1:]}"
        return (
            f"{self.names[k]}: {percent(passing)} of the scene scores {threshold:.3g} or more. "
            f"That is {extent}. {standing}"
        )

    def _on_standing(self, k: int, share: float) -> str:
        """Which places stand out, and whether the threshold lets them pass."""
        count = self.standings[k].count
        missed = len(self.missed(k, share))
        if not missed:
            return self.standings[k].sentence
        if count == 1:
            found = "One place stands clearly apart from the rest, but it lies"
        else:
            which = "they lie" if missed == count else f"{missed} of them lie"
            which += "s" if missed == 1 else ""
            found = f"{count} places stand clearly apart from the rest, but {which}"
        return (
            f"{found} under the threshold. The best {percent(self.share_to_pass(k))} would take in "
            "all that stand out. They are unusual, but look at their spectra to see what they are."
        )

    def said_of(self, row: int, column: int) -> str:
        sets = self.store.at(row, column).reshape(len(self.names), -1)
        parts = []
        for name, summary, (score, *fill) in zip(
            for_display(self.names), self.summaries, sets, strict=True
        ):
            if np.isfinite(score):
                best = percent(summary.share_above(score))
                said = f"{name[:24]}: score {score:.3g}, in the best {best}"
                parts.append(said + "".join(f", fill {each:.0%}" for each in fill))
        return "; ".join(parts) or "no score"


def scored(
    stem: str,
    names: Sequence[str],
    has_fill: bool,
    blocks: Generator[tuple[int, Array], None, None],
    standing: Callable[[Sequence[Place]], Standing],
    cube: Cube,
    area: Area | None,
) -> Steps[ScoreFindings]:
    """`blocks` has each one's first line and layers: for each name a score, and any fill."""
    set_size = 2 if has_fill else 1
    store = LayerStore(len(names) * set_size, cube.samples, set_size)
    collectors = [ScoreCollector(cube.samples) for _ in names]

    def collect(top: int, layers: Array) -> None:
        for collector, scores in zip(collectors, layers[::set_size], strict=True):
            collector.add(top, scores)

    yield from stream_into(store, blocks, cube, area, collect, f"Looking for {stem}")
    summaries = [collector.summary() for collector in collectors]
    own_places = [
        _own_place(store, k, name, summary) if has_fill else None
        for k, (name, summary) in enumerate(zip(names, summaries, strict=True))
    ]
    standings = [standing(_other_places(*each)) for each in zip(summaries, own_places, strict=True)]
    return ScoreFindings(stem, cube, store, names, summaries, standings, own_places, has_fill)


def _own_place(store: LayerStore, k: int, name: str, summary: ScoreSummary) -> Place | None:
    """The nearest place that scores at least as high as the pixel that is sought, if one is."""
    pixel = example_pixel(name)
    if pixel is None or pixel[0] >= store.lines or pixel[1] >= store.samples:
        return None
    score, fill = store.at(*pixel).reshape(-1, 2)[k]
    higher = [place for place in summary.places if place.score >= score and fill >= _OWN_FILL]
    return min(higher, key=lambda place: math.dist((place.row, place.column), pixel), default=None)


def _other_places(summary: ScoreSummary, own: Place | None) -> list[Place]:
    """A pixel that is sought finds its own object, which is no evidence of anything."""
    return [place for place in summary.places if place != own]


def percent(share: float) -> str:
    """With two digits, however small it is."""
    return f"{np.format_float_positional(100 * share, 2, fractional=False, trim='-')} %"


def _layer(place: int, layers: Array) -> Array:
    return layers[place]


def _passing(place: int, threshold: float, layers: Array) -> Array:
    return np.where(layers[place] >= threshold, 0, np.nan)


def _fill_if_passing(place: int, threshold: float, layers: Array) -> Array:
    """Every pixel has a fill, but it means something only where the target is."""
    return layers[place + 1] * (layers[place] >= threshold)
