"""Small array helpers that need no solver."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# The median absolute deviation of a normal distribution, in standard deviations.
_NORMAL_MAD = 0.6745
# A column with no greater norm has vanished. The square of this is near the least float32.
_VANISHED_NORM = 1e-18
# A divisor is at least this, which is near the least float64, so that 0 / 0 gives 0.
_MIN_DIVISOR = 1e-300
# Over one band, any two spectra are parallel.
_MIN_SHARED_BANDS = 2

# A plotted line breaks where the wavelength leaps this many usual steps. A judgement of looks.
_MAX_JOINED_STEPS = 5
# That holds only with more bands than this, as a multispectral sensor's are unevenly spaced.
_MAX_MULTISPECTRAL_BANDS = 30
# It also breaks at this many usual steps in the band's number. One band left out makes 2.
_MAX_JOINED_BAND_STEPS = 1.5


def robust_deviation(values: Array) -> float:
    """Returns a standard deviation that outliers do not move: median |x - median x| / 0.6745."""
    return float(np.median(np.abs(values - np.median(values))) / _NORMAL_MAD)


def brightest(spectra: Array) -> int:
    """Returns the index of the column with the largest norm."""
    return int(np.linalg.norm(spectra, axis=0).argmax())


def unit_columns(spectra: Array) -> Array:
    """Returns each column divided by its norm. One that has all but vanished becomes zero."""
    norms = np.linalg.norm(spectra, axis=0)
    return spectra / np.where(norms > _VANISHED_NORM, norms, np.inf)


def angles(first: Array, second: Array) -> Array:
    """Returns the spectral angles in degrees between the columns of bands x m and bands x n.

    They are m x n. For columns a and b, the angle is arccos(aᵀb / (‖a‖ ‖b‖)).
    """
    cosines = unit_columns(first.astype(float)).T @ unit_columns(second.astype(float))
    return np.degrees(np.arccos(np.clip(cosines, -1, 1)))


def angles_over_shared_bands(materials: Array, others: Array) -> Array:
    """Returns `angles` for others that may hold NaN, each over the bands that the other has.

    They are materials x others, and infinite for one of the others that has under two bands.
    """
    is_known = np.isfinite(others)
    filled = np.nan_to_num(others)

    # Shade has no direction, so it counts as flat: a column of zeros becomes one of ones.
    materials = materials + ~materials.any(axis=0)
    filled = filled + is_known * ~filled.any(axis=0)

    norm_products = np.sqrt((materials**2).T @ is_known) * np.linalg.norm(filled, axis=0)
    cosines = materials.T @ filled / np.maximum(norm_products, _MIN_DIVISOR)
    degrees = np.degrees(np.arccos(np.clip(cosines, -1, 1)))
    return np.where(is_known.sum(axis=0) >= _MIN_SHARED_BANDS, degrees, np.inf)


def pair_closest(costs: Array) -> list[tuple[int, int]]:
    """Pairs rows with columns, cheapest first, so that a stray never displaces a close match.

    Returns (row, column) in the order of the rows. Each is in at most one pair.
    """
    column_of_row: dict[int, int] = {}
    for flat_index in np.argsort(costs, axis=None, kind="stable"):
        row, column = divmod(int(flat_index), costs.shape[1])
        if row not in column_of_row and column not in column_of_row.values():
            column_of_row[row] = column
    return sorted(column_of_row.items())


def ranges_of(numbers: Array) -> tuple[tuple[int, int], ...]:
    """Returns the ends of each run of consecutive numbers: ((1, 3), (7, 7)) for [1, 2, 3, 7]."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return tuple((int(run[0]), int(run[-1])) for run in runs if len(run))


def unbroken_runs(bands: Array, axis: Array) -> list[Array]:
    """Returns the runs of indices that a plot of a spectrum joins with a line.

    bands: each point's band in the cube.
    axis: each point's wavelength, or whatever else it is plotted at.

    The line breaks at excluded bands and at jumps in wavelength. Bands that are evenly thinned out
    are joined. So is a lone one, which would be invisible.
    """
    indices = np.arange(len(axis))
    if len(axis) < 2:
        return [indices]

    steps = np.diff(axis)
    usual_step = np.median(steps)
    band_steps = np.diff(bands)
    turns_back = steps * usual_step < 0
    is_hyperspectral = len(axis) > _MAX_MULTISPECTRAL_BANDS
    leaps = (np.abs(steps) > _MAX_JOINED_STEPS * abs(usual_step)) & is_hyperspectral
    skips_bands = band_steps > _MAX_JOINED_BAND_STEPS * np.median(band_steps)

    is_break = turns_back | leaps | skips_bands
    _join_lone_points(is_break, steps)
    return np.split(indices, np.flatnonzero(is_break) + 1)


def _join_lone_points(is_break: Array, steps: Array) -> None:
    """Joins each lone point to its nearer neighbour, in place. Step k follows point k."""
    lengths = np.r_[np.inf, np.abs(steps), np.inf]
    for point in range(len(steps) + 1):
        is_alone = is_break[max(point - 1, 0) : point + 1].all()
        if is_alone:
            previous_is_nearer = lengths[point] <= lengths[point + 1]
            is_break[point - 1 if previous_is_nearer else point] = False


def scalar_if_uniform(values: Array) -> Array | float:
    """Returns one number if all the bands have the same, and else the array as it is."""
    return float(values[0]) if (values == values[0]).all() else values
