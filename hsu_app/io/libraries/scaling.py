"""Reflectance that is stored as percent, or multiplied by a power of ten."""

import re

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.libraries.fill_values import MAX_MEASURED_MAGNITUDE

# Matches "(%)", "percent" and "pct", but not the amount "50 %".
_PERCENT = re.compile(r"(?i)(?<!\d)(?<!\d )%|per ?cent|\bpct\b")
# Matches "x 10000", "*1000" and "scaled by 10,000".
_MULTIPLIER = re.compile(r"(?i)(?:[*x×]|scaled(?: by)?) ?(10{2,4}|10,000)\b")
# Values above this are no fractions. A judgement, which leaves room for reflectance a little over
# 1. If it were higher, more dark spectra in percent would be taken for fractions.
_MAX_FRACTION = 1.5


def divisor_in(text: str) -> float:
    """Returns what a title or unit says the values must be divided by to be fractions, or 1."""
    multiplier = _MULTIPLIER.search(text)
    if multiplier:
        return float(multiplier[1].replace(",", ""))
    return 100.0 if _PERCENT.search(text) else 1.0


def is_percent_or_scaled(values: Array) -> bool:
    """Whether the values are too large to be fractions. Files say "percent" of fractions too."""
    measured = np.where(values < MAX_MEASURED_MAGNITUDE, values, np.nan)
    return bool(np.fmax.reduce(measured, axis=None, initial=0) > _MAX_FRACTION)
