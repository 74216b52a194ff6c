"""Percent and other scales that a table states for its values."""

import re
from collections.abc import Sequence

import numpy as np

from hsu_app.io.libraries.table import Table, divisor_in, is_percent_or_scaled
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.grid import Grid

_SCALE_IN_A_NAME = re.compile(
    r"(?i)\s*[(\[]\s*(refl\w*\s*)?(%|per ?cent|[x×*] ?10+)\s*[)\]]|(?<![\d\s])\s+%$"
)


def without_scale(title: str) -> str:
    return _SCALE_IN_A_NAME.sub("", title)


def as_fractions(table: Table, grid: Grid, said: Sequence[Sequence[str]], corner: str) -> None:
    """Divides the values in place.

    said: for each spectrum, its title and then whatever states its unit.
    """
    general = divisor_in(f"{grid.preamble} {corner}")
    divisors = np.ones(len(said))
    for k, (title, *units) in enumerate(said):
        in_title = _SCALE_IN_A_NAME.search(title)
        units.append(title if headings.is_quantity(title) else in_title[0] if in_title else "")
        divisors[k] = divisor_in(" ".join(units))
    # A column's heading is believed. Elsewhere, files say "percent" of fractions too.
    is_believed = (divisors > 1) & (not grid.is_turned and not grid.has_percent_cells)
    divisors[divisors == 1] = general
    for divisor in set(divisors.tolist()) - {1}:
        chosen = divisors == divisor
        if not is_percent_or_scaled(table.values[:, chosen]):
            chosen &= is_believed
        table.values[:, chosen] /= divisor
