"""Names for array types, and the check that every starting matrix passes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]


def checked_matrix(values: ArrayLike, name: str, rows: int, columns: int | None = None) -> Array:
    """Returns a finite float64 copy, or raises a ValueError that calls the matrix `name`.

    With None for `columns`, any number will do. The kernels do not check bounds, so shapes are
    checked here.
    """
    matrix = np.array(values, dtype=np.float64)
    has_rows = matrix.ndim == 2 and matrix.shape[0] == rows
    if not has_rows or columns not in (None, matrix.shape[1]):
        raise ValueError(f"{name} must be {rows} x {columns or 'r'}, not {matrix.shape}")
    if matrix.size == 0 or not np.isfinite(matrix).all():
        raise ValueError(f"{name} must hold finite numbers")
    return matrix
