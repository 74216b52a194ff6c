"""How much the materials' likeness magnifies whatever the mixture does not explain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles


@dataclass(frozen=True)
class Likeness:
    """closest: the names of the two materials with the smallest angle between them.
    left_by_merges: the `error_gain` of the merged materials, over that of their components.
    """

    closest: tuple[str, str]
    left_by_merges: float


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
    lit = [k for k in range(len(names)) if k != shade]
    W = W[:, lit]
    names = [names[k] for k in lit]
    if len(set(names)) < 2:
        return None
    is_same = np.array(names)[:, None] == np.array(names)
    between = np.where(is_same, np.inf, angles(W, W))
    first, second = sorted(divmod(int(between.argmin()), len(names)))
    return Likeness((names[first], names[second]), error_gain(W, names) / error_gain(W))
