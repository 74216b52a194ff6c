"""What the materials' spectra say of each other: which are alike, and whether one is white."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles, brightest

# The share of the bands in which a white material is brighter than every other. A judgement: at 1
# a single odd band would hide cloud, and much lower any bright colour would pass for white.
_MIN_WHITE_BAND_SHARE = 0.9
# A white material's norm over the others' median. Cloud has 2 to 4, and bare fields among crops
# have 1.6.
_MIN_WHITE_NORM_RATIO = 1.8
# The other materials that it must outshine. Beside only one, it may simply be land beside water.
_MIN_OUTSHONE = 2


@dataclass(frozen=True)
class Likeness:
    """How alike the materials are, other than shade and black ground.

    closest, closest_degrees: the names of the two with the smallest angle between them, and that.
    widest_degrees: the largest angle between any two.
    merged_gain_ratio: the `error_gain` of the merged materials, over that of their components.
    white: the name of one that outshines the others as cloud does, if there is one.
    """

    closest: tuple[str, str]
    closest_degrees: float
    widest_degrees: float
    merged_gain_ratio: float = 1.0
    white: str | None = None


def error_gain(W: Array, names: Sequence[str] | None = None) -> float:
    """How strongly an error in a pixel moves the median material's abundance.

    Least squares gives h = W⁺ x, so a change e in x moves hₖ by up to ‖(W⁺)ₖ‖ ‖e‖, where (W⁺)ₖ is
    row k. The gain is the median of those rows' norms.

    W: bands x components.
    names: one for each component. Rows that share a name are added first.
    """
    rows = np.linalg.pinv(W)
    if names is not None:
        rows = np.array([rows[np.array(names) == name].sum(axis=0) for name in set(names)])
    return float(np.median(np.linalg.norm(rows, axis=1)))


def likeness_of(W: Array, names: Sequence[str], shade: int | None) -> Likeness | None:
    """Compares the materials' spectra. None unless there are two materials besides shade.

    W: bands x components.
    names: one for each component. Merged ones share theirs.
    """
    kept = [k for k in range(len(names)) if k != shade]
    W = W[:, kept]
    names = [names[k] for k in kept]
    if len(set(names)) < 2:
        return None

    degrees = angles(W, W)
    is_same_material = np.array(names)[:, None] == np.array(names)
    between_materials = np.where(is_same_material, np.inf, degrees)
    first, second = sorted(divmod(int(between_materials.argmin()), len(names)))
    return Likeness(
        closest=(names[first], names[second]),
        closest_degrees=float(degrees[first, second]),
        widest_degrees=float(degrees.max()),
        merged_gain_ratio=error_gain(W, names) / max(error_gain(W), 1e-300),
        white=names[brightest(W)] if _brightest_is_white(W) else None,
    )


def _brightest_is_white(W: Array) -> bool:
    """Whether the brightest column outshines the others in nearly every band, and by far."""
    spectrum = W[:, brightest(W)]
    others = np.delete(W, brightest(W), axis=1)
    if others.shape[1] < _MIN_OUTSHONE:
        return False

    band_share = np.mean(spectrum > others.max(axis=1))
    median_norm = np.median(np.linalg.norm(others, axis=0))
    norm_ratio = np.linalg.norm(spectrum) / max(median_norm, 1e-300)
    return bool(band_share >= _MIN_WHITE_BAND_SHARE and norm_ratio >= _MIN_WHITE_NORM_RATIO)
