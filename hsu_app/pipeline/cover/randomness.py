"""Signs that plots were not chosen at random.

Whatever is known of every pixel should be about the same on random plots as in the whole scene: a
material's fraction, how pure a pixel is, and where it lies.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.fractions.maps import Maps, merged
from solvers.survey import Design

# How far the plots may differ from the scene, in standard errors. With a dozen things compared,
# random plots pass it in under 1 draw in 100.
_MAX_STANDARD_ERRORS = 3.5
# A material with less cover is not compared: the ranks of one that most pixels lack are too
# lopsided for that limit. A judgement.
_LEAST_COVER = 0.05
# Plots are in clusters if the usual distance to the nearest other is under this share of that
# between as many random pixels. Ten random plots come so close in under 1 draw in 200.
_MIN_SPACING = 0.3
# The same for a stratified sample. Many plots in a small stratum lie close by design: 0.1 allows
# for half of them in 0.5 % of a scene.
_MIN_SPACING_IN_STRATA = 0.1
# How many draws of random pixels give that distance, as their median. A judgement: fewer make the
# limit itself vary by chance.
_RANDOM_DRAWS = 9
# How many pixels stand for the scene. A judgement: far more than there are plots, so that their own
# sampling error can be ignored.
_MOST_PIXELS = 20_000


@dataclass(frozen=True, eq=False)
class Places:
    """Some pixels or plots, each of which is a column.

    fractions: the map's, with a row for each material.
    centres: the row and the column in the cube, with a pixel's centre half a pixel in.
    """

    fractions: Array
    centres: Array

    @property
    def purity(self) -> Array:
        """The largest fraction of each."""
        return self.fractions.max(axis=0)

    @classmethod
    def of_scene(cls, overview: Maps, stride: int, groups: Sequence[Sequence[int]]) -> "Places":
        """A random sample, which is always the same, of the mapped pixels of a `Tally`'s overview.

        stride: how many of the cube's pixels lie between two of the overview's.
        groups: for each material, the indices of its components.
        """
        mapped = np.argwhere(overview.valid)
        rows, columns = np.random.default_rng(0).permutation(mapped)[:_MOST_PIXELS].T
        fractions = merged(overview.fractions[:, rows, columns], groups)
        return cls(fractions, np.array([rows, columns]) * stride + 0.5)


class _Quantity(NamedTuple):
    """Something that is known on the plots and in the scene, with words for each way to differ."""

    on_plots: Array
    in_scene: Array
    if_higher: str
    if_lower: str


def signs_of_choice(
    plots: Places, design: Design, scene: Places, names: Sequence[str]
) -> list[str]:
    """The ways in which the plots are unlike random ones, with the strongest first.

    Each completes a sentence that begins with "The plots". `names` are those of the materials.
    """
    if scene.centres.shape[1] < 2:
        return []

    differences = []
    for quantity in _quantities(plots, scene, names):
        score = _rank_score(quantity.on_plots, quantity.in_scene, design.weights)
        sign = quantity.if_higher if score > 0 else quantity.if_lower
        differences.append((abs(score), sign))
    differences.sort(reverse=True)
    signs = [sign for size, sign in differences if size > _MAX_STANDARD_ERRORS]

    min_spacing = _MIN_SPACING if len(design.shares) == 1 else _MIN_SPACING_IN_STRATA
    if _relative_spacing(plots.centres, scene.centres) < min_spacing:
        signs.append("lie in clusters, or are repeated")
    return list(dict.fromkeys(signs))


def _quantities(plots: Places, scene: Places, names: Sequence[str]) -> Iterator[_Quantity]:
    """What is compared: each common material's fraction, the purity, and the position."""
    for name, on_plots, in_scene in zip(names, plots.fractions, scene.fractions, strict=True):
        if in_scene.mean() >= _LEAST_COVER:
            yield _Quantity(
                on_plots, in_scene, f"are too rich in {name}", f"are too poor in {name}"
            )

    yield _Quantity(
        plots.purity, scene.purity, "are purer than the scene", "are more mixed than the scene"
    )

    # Along each axis, they may lie to one side, or else near the middle or the edges.
    middle = scene.centres.mean(axis=1, keepdims=True)
    one_part = "lie mostly in one part of the scene"
    for on_plots, in_scene in zip(plots.centres - middle, scene.centres - middle, strict=True):
        yield _Quantity(on_plots, in_scene, one_part, one_part)
        yield _Quantity(np.abs(on_plots), np.abs(in_scene), one_part, one_part)


def _rank_score(on_plots: Array, in_scene: Array, weights: Array) -> float:
    """By how many standard errors the plots' mean rank among the scene's values is too high.

    With the plots' ranks r and weights w, and the scene's own ranks R,

        z = (Σ wᵢ rᵢ - mean R) / (std R ‖w‖).

    Ranks are bounded, so their mean is nearly normal even for few plots. Ties share a middle rank.
    """
    ordered = np.sort(in_scene)

    def ranks(values: Array) -> Array:
        return (ordered.searchsorted(values, "left") + ordered.searchsorted(values, "right")) / 2

    scene_ranks = ranks(ordered)
    standard_error = scene_ranks.std() * np.linalg.norm(weights)
    if not standard_error:
        return 0.0
    return (weights @ ranks(on_plots) - scene_ranks.mean()) / standard_error


def _relative_spacing(plot_centres: Array, scene_centres: Array) -> float:
    """The plots' `_spacing`, over that of as many random pixels."""
    rng = np.random.default_rng(0)
    count = min(plot_centres.shape[1], scene_centres.shape[1])
    random_spacings = [
        _spacing(rng.choice(scene_centres, count, replace=False, axis=1))
        for _ in range(_RANDOM_DRAWS)
    ]
    return _spacing(plot_centres[:, :count]) / float(np.median(random_spacings))


def _spacing(centres: Array) -> float:
    """The median distance, in pixels, from one of these (2 x n) to the nearest other."""
    from scipy.spatial import KDTree

    distances, _ = KDTree(centres.T).query(centres.T, 2)
    return float(np.median(distances[:, 1]))  # the very nearest is the point itself
