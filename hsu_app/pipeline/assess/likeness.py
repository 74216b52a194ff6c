"""What the materials' spectra say of each other: which are alike, and whether one is white."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles, brightest

# A white material is brighter than every other in this share of the bands,
_WHITE_SHARE = 0.9
# and has this many times their median norm. Cloud has 2 to 4, and bare fields among crops 1.6.
_WHITE_NORM = 1.8


@dataclass(frozen=True)
class Likeness:
    """Of the materials other than shade and black ground.

    closest, closest_degrees: the names of the two with the smallest angle between them, and that.
    widest_degrees: the largest angle between any two.
    left_by_merges: the `error_gain` of the merged materials, over that of their components.
    white: the name of one that outshines the others as cloud does.
    """

    closest: tuple[str, str]
    closest_degrees: float
    widest_degrees: float
    left_by_merges: float = 1.0
    white: str | None = None


def error_gain(W: Array, names: Sequence[str] | None = None) -> float:
    """A change e in a pixel moves the median material's abundance by up to this times ‖e‖.

    It is the norm of that material's row of W⁺. Rows that share a name are added first.
    """
    rows = np.linalg.pinv(W)
    if names is not None:
        rows = np.array([rows[np.array(names) == name].sum(axis=0) for name in set(names)])
    return float(np.median(np.linalg.norm(rows, axis=1)))


def likeness_of(W: Array, names: Sequence[str], shade: int | None) -> Likeness | None:
    """`names` has one for each column of W. None unless two materials besides shade are left."""
    kept = [k for k in range(len(names)) if k != shade]
    W = W[:, kept]
    names = [names[k] for k in kept]
    if len(set(names)) < 2:
        return None
    is_same = np.array(names)[:, None] == np.array(names)
    between = angles(W, W)
    first, second = sorted(divmod(int(np.where(is_same, np.inf, between).argmin()), len(names)))
    return Likeness(
        closest=(names[first], names[second]),
        closest_degrees=float(between[first, second]),
        widest_degrees=float(between.max()),
        left_by_merges=error_gain(W, names) / max(error_gain(W), 1e-300),
        white=names[brightest(W)] if _brightest_is_white(W) else None,
    )


def _brightest_is_white(W: Array) -> bool:
    """Beside one other material it may simply be land beside water."""
    spectrum = W[:, brightest(W)]
    others = np.delete(W, brightest(W), axis=1)
    outshines = np.mean(spectrum > others.max(axis=1)) >= _WHITE_SHARE
    ratio = np.linalg.norm(spectrum) / max(np.median(np.linalg.norm(others, axis=0)), 1e-300)
    return bool(others.shape[1] >= 2 and outshines and ratio >= _WHITE_NORM)
