"""Small array helpers that need no solver."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


# The median absolute deviation of a normal distribution, in standard deviations.
_NORMAL_MAD = 0.6745


def robust_deviation(values: Array) -> float:
    """A standard deviation that outliers do not move, from the median absolute deviation."""
    return float(np.median(np.abs(values - np.median(values))) / _NORMAL_MAD)


def brightest(spectra: Array) -> int:
    """The column with the largest norm."""
    return int(np.linalg.norm(spectra, axis=0).argmax())


def unit_columns(spectra: Array) -> Array:
    """A column that has all but vanished becomes zero."""
    norms = np.linalg.norm(spectra, axis=0)
    return spectra / np.where(norms > 1e-18, norms, np.inf)


def angles(first: Array, second: Array) -> Array:
    """Spectral angles in degrees between every column of one and every column of the other."""
    cosines = unit_columns(first.astype(float)).T @ unit_columns(second.astype(float))
    return np.degrees(np.arccos(np.clip(cosines, -1, 1)))


def pair_closest(costs: Array) -> list[tuple[int, int]]:
    """Rows paired with columns, cheapest first, so that a stray never displaces a close match."""
    pairs: dict[int, int] = {}
    for flat in np.argsort(costs, axis=None, kind="stable"):
        row, column = divmod(int(flat), costs.shape[1])
        if row not in pairs and column not in pairs.values():
            pairs[row] = column
    return sorted(pairs.items())


def ranges_of(numbers: Array) -> tuple[tuple[int, int], ...]:
    """[1, 2, 3, 7] as ((1, 3), (7, 7))."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return tuple((int(run[0]), int(run[-1])) for run in runs if len(run))


def unbroken_runs(bands: Array, axis: Array) -> list[Array]:
    """Positions to join with a line: it breaks at excluded bands and at jumps in wavelength.

    Bands that are evenly thinned out are joined. So is a lone one, which would be invisible.
    """
    if len(axis) < 2:
        return [np.arange(len(axis))]
    steps = np.diff(axis)
    usual = np.median(steps)
    is_jump = (steps * usual < 0) | ((np.abs(steps) > 5 * abs(usual)) & (len(axis) > 30))
    is_break = is_jump | (np.diff(bands) > 1.5 * np.median(np.diff(bands)))
    lengths = np.r_[np.inf, np.abs(steps), np.inf]
    for place in range(len(axis)):
        if is_break[max(place - 1, 0) : place + 1].all():
            is_nearer_before = lengths[place] <= lengths[place + 1]
            is_break[place - 1 if is_nearer_before else place] = False
    return np.split(np.arange(len(axis)), np.flatnonzero(is_break) + 1)


def one_or_each(values: Array) -> Array | float:
    """One number if all the bands have the same."""
    return float(values[0]) if (values == values[0]).all() else values


def angles_over_shared_bands(materials: Array, others: Array) -> Array:
    """Degrees, materials x others, where `others` may hold NaN; infinite if under 2 are shared."""
    known = np.isfinite(others)
    filled = np.nan_to_num(others)
    # Shade has no direction, so it counts as flat.
    materials = materials + ~materials.any(axis=0)
    filled = filled + known * ~filled.any(axis=0)
    sizes = np.sqrt((materials**2).T @ known) * np.linalg.norm(filled, axis=0)
    result = np.degrees(np.arccos(np.clip(materials.T @ filled / np.maximum(sizes, 1e-300), -1, 1)))
    return np.where(known.sum(axis=0) >= 2, result, np.inf)
