"""Names for array types, and the check that every starting matrix passes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]


def checked_matrix(values: ArrayLike, name: str, rows: int, columns: int | None = None) -> Array:
    """A finite float64 copy. The kernels do not check bounds, so shapes are checked here."""
    matrix = np.array(values, dtype=np.float64)
    if matrix.ndim != 2 or matrix.shape[0] != rows or columns not in (None, matrix.shape[1]):
        raise ValueError(f"{name} must be {rows} x {columns or 'r'}, not {matrix.shape}")
    if matrix.size == 0 or not np.isfinite(matrix).all():
        raise ValueError(f"{name} must hold finite numbers")
    return matrix
