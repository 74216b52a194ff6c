"""Signs that plots were not chosen at random.

Whatever is known of every pixel should be about the same on random plots as in the whole scene: a
material's fraction, how pure a pixel is, and where it lies.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.fractions.maps import Maps, merged
from solvers.survey import Design

# In standard errors. With a dozen things compared, random plots pass it in under 1 draw in 100.
_EVIDENT = 3.5
# The ranks of a material that most pixels lack are too lopsided for that limit.
_LEAST_COVER = 0.05
# Plots are in clusters if the usual distance to the nearest other is under this share of that
# between as many random pixels. Ten random plots come so close in under 1 draw in 200.
_CLUSTERED = 0.3
# Many plots in a small stratum lie close by design: 0.1 allows for half of them in 0.5 % of a
# scene.
_CLUSTERED_IN_STRATA = 0.1
_RANDOM_DRAWS = 9
_MOST_PIXELS = 20_000  # that stand for the scene


@dataclass(frozen=True, eq=False)
class Places:
    """A column for each pixel or plot: the map's `fractions`, and its row and column."""

    fractions: Array
    centres: Array

    @property
    def purity(self) -> Array:
        return self.fractions.max(axis=0)

    @classmethod
    def of_scene(cls, overview: Maps, stride: int, groups: Sequence[Sequence[int]]) -> "Places":
        cells = np.argwhere(overview.valid)
        rows, columns = np.random.default_rng(0).permutation(cells)[:_MOST_PIXELS].T
        fractions = merged(overview.fractions[:, rows, columns], groups)
        return cls(fractions, np.array([rows, columns]) * stride + 0.5)


def signs_of_choice(
    plots: Places, design: Design, scene: Places, names: Sequence[str]
) -> list[str]:
    """The strongest first. Each completes a sentence that begins with "The plots"."""
    if scene.centres.shape[1] < 2:
        return []
    excesses = [
        (abs(excess := _excess(on_plots, in_scene, design.weights)), more if excess > 0 else less)
        for on_plots, in_scene, more, less in _comparisons(plots, scene, names)
    ]
    signs = [sign for size, sign in sorted(excesses, reverse=True) if size > _EVIDENT]
    limit = _CLUSTERED if len(design.shares) == 1 else _CLUSTERED_IN_STRATA
    if _closeness(plots.centres, scene.centres) < limit:
        signs.append("lie in clusters, or are repeated")
    return list(dict.fromkeys(signs))


def _comparisons(
    plots: Places, scene: Places, names: Sequence[str]
) -> Iterator[tuple[Array, Array, str, str]]:
    """A quantity on the plots and in the scene, and the words for too much and too little of it."""
    for name, on_plots, in_scene in zip(names, plots.fractions, scene.fractions, strict=True):
        if in_scene.mean() >= _LEAST_COVER:
            yield on_plots, in_scene, f"are too rich in {name}", f"are too poor in {name}"
    yield plots.purity, scene.purity, "are purer than the scene", "are more mixed than the scene"
    middle = scene.centres.mean(axis=1, keepdims=True)
    one_part = "lie mostly in one part of the scene"
    for on_plots, in_scene in zip(plots.centres - middle, scene.centres - middle, strict=True):
        yield on_plots, in_scene, one_part, one_part
        yield np.abs(on_plots), np.abs(in_scene), one_part, one_part


def _excess(on_plots: Array, in_scene: Array, weights: Array) -> float:
    """By how many standard errors the plots' mean rank among the scene's values is too high.

    Ranks are bounded, so their mean is nearly normal even for few plots.
    """
    ordered = np.sort(in_scene)

    def ranks(values: Array) -> Array:
        return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / 2

    usual = ranks(ordered)
    standard_error = usual.std() * np.linalg.norm(weights)
    return (weights @ ranks(on_plots) - usual.mean()) / standard_error if standard_error else 0.0


def _closeness(plots: Array, scene: Array) -> float:
    """The plots' usual distance to the nearest other, over that of as many random pixels."""
    from scipy.spatial import KDTree

    def usual_gap(centres: Array) -> float:
        return float(np.median(KDTree(centres.T).query(centres.T, 2)[0][:, 1]))

    rng = np.random.default_rng(0)
    count = min(plots.shape[1], scene.shape[1])
    draws = (rng.choice(scene, count, replace=False, axis=1) for _ in range(_RANDOM_DRAWS))
    return usual_gap(plots[:, :count]) / float(np.median([*map(usual_gap, draws)]))
