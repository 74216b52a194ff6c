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
# A judgement, which changes only the length of the table.
_LEAST_PLACES = 30
# A score's colours run from 0 to the score of the place of this rank, from 1. A judgement: the very
# best may be so far ahead that they would leave all others black.
_BRIGHTEST_RANK = 3
# The least fill at which a pixel is taken to be the one that is sought. That fills itself wholly,
# but for its gaps; the pixel at the same position in another cube does not. The margin is judged.
_LEAST_SELF_FILL = 0.95
# In characters: where a name is cut in the words on a pixel, which may list several.
_LONGEST_SHOWN_NAME = 24
# The legend of a map of the pixels that pass the threshold.
_PASSING_LEGEND = (Tag("above the threshold", "#ff3b6b"),)


@dataclass(frozen=True, eq=False)
class ScoreFindings(Findings):
    """The findings of a search for targets or anomalies. A method's `k` is an index into `names`.

    stem: that of its GeoTIFF.
    names: those of the scores. Each has a set of the store's layers: the score, and any fill.
    summaries: for each score, its best places and its distribution.
    standings: for each score, whether its best places stand out.
    source_places: for a spectrum that is one of the cube's pixels, the object that it is part of.
    has_fill: whether each score has a layer of fill after it, as a target's has.
    """

    stem: str
    cube: Cube
    store: LayerStore
    names: Sequence[str]
    summaries: Sequence[ScoreSummary]
    standings: Sequence[Standing]
    source_places: Sequence[Place | None]
    has_fill: bool
    quantity = "Score"

    @property
    def _layers_in_set(self) -> tuple[str, ...]:
        return ("score", "fill") if self.has_fill else ("score",)

    def rasters(self) -> list[Raster]:
        """One GeoTIFF, with all the layers as they are stored."""
        names = [f"{name} {layer}" for name in self.names for layer in self._layers_in_set]
        return [Raster(self.stem, names, lambda layers: layers)]

    def views(self, share: float) -> list[View]:
        """For each score: the pixels that pass the threshold, the score itself, and any fill."""
        views = []
        for k, name in enumerate(for_display(self.names)):
            score_layer = k * len(self._layers_in_set)
            threshold = self.summaries[k].threshold_for(share)
            passing = partial(_passing, score_layer, threshold)
            views.append(View(f"Best {percent(share)}: {name}", passing, legend=_PASSING_LEGEND))
            views.append(View(f"Score: {name}", partial(_layer, score_layer), (0, self._brightest)))
            if self.has_fill:
                fill = partial(_fill_if_passing, score_layer, threshold)
                views.append(View(f"Fill where it passes: {name}", fill))
        return views

    @cached_property
    def _brightest(self) -> float:
        """The top of the colour scale that all the scores share, to two digits."""
        best_places = [each.places[:_BRIGHTEST_RANK] for each in self.summaries if each.places]
        top = max((places[-1].score for places in best_places), default=1.0)
        return float(f"{top:.2g}")

    def places(self, k: int, share: float) -> Sequence[Place]:
        """The places to list, best first: all that pass the threshold, and some more if few do."""
        summary = self.summaries[k]
        threshold = summary.threshold_for(share)
        places = summary.places_at(threshold)
        passing = sum(place.score >= threshold for place in places)
        return places[: max(passing, _LEAST_PLACES)]

    def standing_out(self, k: int) -> list[Place]:
        """The places that stand out, best first. They may lie under the threshold."""
        places = _other_places(self.summaries[k], self.source_places[k])
        return places[: self.standings[k].count]

    def missed(self, k: int, share: float) -> list[Place]:
        """The places that stand out, but do not pass the threshold."""
        threshold = self.summaries[k].threshold_for(share)
        return [place for place in self.standing_out(k) if place.score < threshold]

    def share_to_pass(self, k: int) -> float:
        """The least share of two digits at which all places pass that stand out.

        At least one must stand out.
        """
        weakest = self.standing_out(k)[-1]
        share = float(self.summaries[k].share_above(weakest.score))
        rounding_up = Context(prec=2, rounding=ROUND_CEILING)
        return float(rounding_up.create_decimal(repr(share)))

    def table(self, share: float) -> Table:
        """The places of all the scores, with a note on each score."""
        indices = range(len(self.names))
        rows = [row for k in indices for row in self.rows_of(k, share)]
        return Table(rows, tuple(self.sentence(k, share) for k in indices))

    def rows_of(self, k: int, share: float) -> list[dict[str, Any]]:
        """The table's rows for one score's `places`."""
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
        _, fill = _score_and_fill(self.store, k, place.row, place.column)
        return float(fill)

    def sentence(self, k: int, share: float) -> str:
        """A note on one score: how much passes the threshold, and whether anything stands out."""
        summary = self.summaries[k]
        threshold = summary.threshold_for(share)
        passing_share = summary.share_above(threshold)
        passing_places = sum(place.score >= threshold for place in self.places(k, share))

        pixels = counted(passing_share * summary.pixels, "pixel")
        at_least = "at least " if passing_places == MOST_PLACES else ""
        extent = f"{pixels} in {at_least}{counted(passing_places, 'place')}"
        standing = self._standing_sentence(k, share)
        if self.source_places[k] is not None:
            extent += ", counting the pixel itself"
            standing = f"Its own place aside, {standing[0].lower()}{standing[1:]}"
        return (
            f"{self.names[k]}: {percent(passing_share)} of the scene scores {threshold:.3g} or "
            f"more. That is {extent}. {standing}"
        )

    def _standing_sentence(self, k: int, share: float) -> str:
        """Says which places stand out, and whether the threshold lets them pass."""
        count = self.standings[k].count
        missed = len(self.missed(k, share))
        if not missed:
            return self.standings[k].sentence

        several = f"{count} places stand clearly apart from the rest, but"
        if count == 1:
            opening = "One place stands clearly apart from the rest, but it lies"
        elif missed == count:
            opening = f"{several} they lie"
        elif missed == 1:
            opening = f"{several} 1 of them lies"
        else:
            opening = f"{several} {missed} of them lie"
        wider_share = percent(self.share_to_pass(k))
        return (
            f"{opening} under the threshold. The best {wider_share} would take in all that stand "
            "out. They are unusual, but look at their spectra to see what they are."
        )

    def describe_pixel(self, row: int, column: int) -> str:
        """Each score at a pixel, with its rank in the scene and any fill."""
        sets = self.store.at(row, column).reshape(len(self.names), -1)
        parts = []
        for name, summary, values in zip(
            for_display(self.names), self.summaries, sets, strict=True
        ):
            score = values[0]
            if not np.isfinite(score):
                continue
            best = percent(summary.share_above(score))
            text = f"{name[:_LONGEST_SHOWN_NAME]}: score {score:.3g}, in the best {best}"
            if self.has_fill:
                text += f", fill {values[1]:.0%}"
            parts.append(text)
        return "; ".join(parts) or "no score"


def collect_scores(
    stem: str,
    names: Sequence[str],
    blocks: Generator[tuple[int, Array], None, None],
    standing: Callable[[Sequence[Place]], Standing],
    cube: Cube,
    area: Area | None,
    *,
    has_fill: bool,
) -> Steps[ScoreFindings]:
    """Stores and summarises a cube's scores as they stream past.

    blocks: each one's first line and its layers: for each name a score, and any fill.
    standing: tells whether the best of a score's places stand out.
    """
    set_size = 2 if has_fill else 1
    store = LayerStore(len(names) * set_size, cube.samples, set_size)
    collectors = [ScoreCollector(cube.samples) for _ in names]

    def collect(top: int, layers: Array) -> None:
        for collector, scores in zip(collectors, layers[::set_size], strict=True):
            collector.add(top, scores)

    yield from stream_into(store, blocks, cube, area, collect, f"Looking for {stem}")

    summaries = [collector.summary() for collector in collectors]
    source_places = []
    standings = []
    for k, summary in enumerate(summaries):
        source_place = _source_place(store, k, names[k], summary) if has_fill else None
        source_places.append(source_place)
        standings.append(standing(_other_places(summary, source_place)))
    return ScoreFindings(stem, cube, store, names, summaries, standings, source_places, has_fill)


def _source_place(store: LayerStore, k: int, name: str, summary: ScoreSummary) -> Place | None:
    """The object that a sought pixel is part of: the nearest place that scores at least as high.

    It is None unless the spectrum of this name is a pixel of this very cube.
    """
    pixel = example_pixel(name)
    if pixel is None:
        return None
    row, column = pixel
    if row >= store.lines or column >= store.samples:
        return None

    score, fill = _score_and_fill(store, k, row, column)
    is_same_pixel = fill >= _LEAST_SELF_FILL
    if not is_same_pixel:
        return None
    higher = [place for place in summary.places if place.score >= score]
    return min(higher, key=lambda place: math.dist((place.row, place.column), pixel), default=None)


def _score_and_fill(store: LayerStore, k: int, row: int, column: int) -> Array:
    return store.at(row, column).reshape(-1, 2)[k]


def _other_places(summary: ScoreSummary, source_place: Place | None) -> list[Place]:
    """The places but for a sought pixel's own object, which is no evidence of anything."""
    return [place for place in summary.places if place != source_place]


def percent(share: float) -> str:
    """The share as a percentage with two digits, however small it is."""
    return f"{np.format_float_positional(100 * share, 2, fractional=False, trim='-')} %"


def _layer(index: int, layers: Array) -> Array:
    return layers[index]


def _passing(score_layer: int, threshold: float, layers: Array) -> Array:
    """The legend's only entry where the score passes, and NaN elsewhere."""
    return np.where(layers[score_layer] >= threshold, 0, np.nan)


def _fill_if_passing(score_layer: int, threshold: float, layers: Array) -> Array:
    """The fill where the score passes. Every pixel has one, but elsewhere it means nothing."""
    return layers[score_layer + 1] * (layers[score_layer] >= threshold)
