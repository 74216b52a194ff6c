"""Covers and areas as text, in a unit and with the digits that suit them."""

import math
from typing import NamedTuple

from hsu_app.core.arrays import Array

# A value without a range is shown finely enough to see a change of one part in this many. This
# and the next three are judgements: more digits would claim a precision that the maps lack.
_PARTS_OF_A_VALUE = 100
_MAX_DECIMALS_WITHOUT_RANGE = 2  # however small the value
_PARTS_OF_A_RANGE = 4  # a value with a range is shown finely enough to see one such part of that
_MAX_DECIMALS_WITH_RANGE = 3  # however narrow the range
_MIN_STEP = 1e-9  # keeps the logarithm of a step of 0 finite


class AreaUnit(NamedTuple):
    """A unit of ground area."""

    square_metres: float
    symbol: str


_SQUARE_METRE = AreaUnit(1.0, "m²")  # for what is less than one of the larger units
_LARGER_UNITS = (AreaUnit(1e6, "km²"), AreaUnit(1e4, "ha"))  # the largest first


def area_unit(square_metres: float) -> AreaUnit:
    """The largest of km², ha and m² in which this area is at least 1, or else m²."""
    for unit in _LARGER_UNITS:
        if square_metres >= unit.square_metres:
            return unit
    return _SQUARE_METRE


def format_value(figures: Array) -> str:
    """The value alone, with the digits that `format_with_range` gives it."""
    return f"{figures[0]:,.{_decimals(figures)}f}"


def format_with_range(figures: Array, unit: str) -> str:
    """A value and its range, such as "23% (14–35)", with only the digits that mean something.

    figures: the value, its low and its high. The last two are NaN if there is no range.
    """
    _, low, high = figures
    text = format_value(figures) + unit
    if math.isnan(low):
        return text
    decimals = _decimals(figures)
    return f"{text} ({low:,.{decimals}f}–{high:,.{decimals}f})"


def _decimals(figures: Array) -> int:
    """How many decimals mean something in a value with this low and high."""
    value, low, high = figures
    if math.isnan(low):
        return min(_MAX_DECIMALS_WITHOUT_RANGE, _decimals_to_show(value / _PARTS_OF_A_VALUE))
    step = min((high - low) / _PARTS_OF_A_RANGE, value)
    return min(_MAX_DECIMALS_WITH_RANGE, _decimals_to_show(step))


def _decimals_to_show(step: float) -> int:
    """The fewest decimals that show a difference of this size: max(0, −⌊log₁₀ step⌋)."""
    return max(0, -math.floor(math.log10(max(step, _MIN_STEP))))
