"""Percent and other scales that a table states for its values."""

import re
from collections.abc import Sequence

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.libraries.scaling import divisor_in, is_percent_or_scaled
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.grid import Grid

# Matches the end of "grass (%)", "grass [reflectance x10000]" and "grass %", but not "cover 50 %".
_SCALE_IN_A_NAME = re.compile(
    r"(?i)\s*[(\[]\s*(refl\w*\s*)?(%|per ?cent|[x×*] ?10+)\s*[)\]]|(?<![\d\s])\s+%$"
)


def without_scale(title: str) -> str:
    """Returns a title without the scale that it states: "grass" for "grass (%)"."""
    return _SCALE_IN_A_NAME.sub("", title)


def divisor_of_spectrum(title: str, units: Sequence[str]) -> float:
    """Returns the divisor that a spectrum's title or units state, or 1 if they state none."""
    scale_in_name = _SCALE_IN_A_NAME.search(title)
    if headings.is_quantity(title):
        unit_in_title = title
    elif scale_in_name:
        unit_in_title = scale_in_name[0]
    else:
        unit_in_title = ""
    return divisor_in(" ".join([*units, unit_in_title]))


def scale_to_fractions(
    values: Array, spectrum_divisors: Sequence[float], grid: Grid, corner: str = ""
) -> None:
    """Divides bands x spectra in place, by the scales that the table states.

    spectrum_divisors: the `divisor_of_spectrum` for each.
    corner: the table's corner cell, if it speaks for all the spectra, as the preamble does.
    """
    divisors = np.array(spectrum_divisors, float)
    # A column's heading is believed. Elsewhere, files say "percent" of fractions too.
    are_headings_believed = not grid.is_transposed and not grid.has_percent_cells
    is_believed = (divisors > 1) & are_headings_believed
    divisors[divisors == 1] = divisor_in(f"{grid.preamble} {corner}")

    for divisor in set(divisors.tolist()) - {1}:
        chosen = divisors == divisor
        if not is_percent_or_scaled(values[:, chosen]):
            chosen &= is_believed
        values[:, chosen] /= divisor
