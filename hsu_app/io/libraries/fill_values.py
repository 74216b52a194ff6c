"""The numbers that libraries write where they have no measurement."""

from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.libraries.table import SpectraTable

# No measurement has a greater magnitude. USGS marks a deleted channel with -1.23e34.
MAX_MEASURED_MAGNITUDE = 1e30
# What customarily stands for a missing value: nines, -1, and the ends of 16-bit integers.
_FILL_VALUES = (-32768, -99999, -9999, -999.9, -999, -99.9, -99, -1, 9999, 32767, 65535, 99999)
# One of those is a fill value if it is this many times as far from zero as the nearest other value
# of its sign. A judgement: if it were lower, 9999 in reflectance x 10,000 would be lost more often.
_MIN_FILL_RATIO = 3


def without_fill(table: SpectraTable) -> SpectraTable:
    """Returns the table with NaN for its fill values, and a note on each customary one.

    Values of a vast magnitude are replaced in place, and need no note.
    """
    values = table.values
    lowest = np.fmin.reduce(values, axis=None, initial=0)
    highest = np.fmax.reduce(values, axis=None, initial=0)
    if lowest < -MAX_MEASURED_MAGNITUDE or highest > MAX_MEASURED_MAGNITUDE:
        values[np.abs(values) > MAX_MEASURED_MAGNITUDE] = np.nan
        return without_fill(table)

    for fill in _FILL_VALUES:
        if fill not in (lowest, highest):
            continue
        other_values = np.where(values == fill, np.nan, values)
        if _stands_apart(fill, other_values):
            note = f"The value {fill:g} was taken as missing."
            # Another fill value may now be the lowest or the highest.
            return without_fill(replace(table, values=other_values).with_notes(note))
    return table


def _stands_apart(fill: float, other_values: Array) -> bool:
    """Whether the nearest other value is far from it, or is itself a fill value."""
    extreme = np.fmin if fill < 0 else np.fmax
    nearest = extreme.reduce(other_values, axis=None, initial=0)
    return bool(abs(nearest) < abs(fill) / _MIN_FILL_RATIO or nearest in _FILL_VALUES)
