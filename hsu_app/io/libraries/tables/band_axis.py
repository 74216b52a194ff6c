"""Whether a column of a grid could label bands, and how strongly it suggests so."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.band_names import band_keys, is_band_name
from hsu_app.io.containers.bands.wavelengths import unit_in
from hsu_app.io.libraries.table import Table
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.grid import Grid

# Evidence is counted in points, roughly the bits by which it would surprise by chance. These
# values only have to rank the readings that `test_generated_tables.py` writes.
_TITLED = 6  # headed "wavelength" or "band"
_BAND_NAMES = 5  # B4, Red, NIR
_CORNER = 2  # for or against, as the corner says that bands or spectra lie below it
_WEAK = 1  # what as often names spectra: red, green, blue; or "plot 400", "plot 450"
_PLAUSIBLE = 2  # numbers in the range of wavelengths
_MOST_FOR_ORDER = 5  # and in order: log2 of their count, up to this

# Wavelengths without a heading lie in these ranges. Whole numbers below them count bands.
_NANOMETRES = (200, 30_000)
_MICROMETRES = (0.2, 25)
_LEAST_LAST_MICROMETRE = 0.6  # every sensor reaches red, and a rising spectrum often stays below
_LEAST_SPAN = 1.05  # of the last over the first; years and the numbers of samples span less
# What programs put around a wavelength to make a heading of it.
_USUAL_AFFIX = re.compile(r"(?i)[\W_]*([xrbwlv]|band|rrs|refl\w*|sr)?[\W_]*")
_PLAIN_COLOURS = {"red", "green", "blue", "yellow"}
_MOST_FIRST_BAND = 300  # under the heading "band", greater numbers are nanometres
# Shares of the labels. Overlapping detectors repeat a few and step back, and bad bands leave gaps.
_LEAST_DISTINCT_SHARE = 0.9
_LEAST_ORDERED_SHARE = 0.95
_LEAST_CONSECUTIVE_SHARE = 0.7
_HEADING_ROWS = 200  # how far down a column's title is sought


@dataclass(frozen=True, eq=False)
class BandAxis:
    """Which rows of a grid are bands, and what they are called."""

    column: int | None  # None if nothing labels them
    rows: Array
    points: float = 0
    wavelengths: Array | None = None
    unit: str = ""
    numbers: Array | None = None  # from 1
    names: tuple[str, ...] | None = None
    is_stated: bool = True  # False for bare numbers, which might be a spectrum

    def table(self, names: list[str], values: Array) -> Table:
        return Table(
            names, values, self.wavelengths, self.unit, self.numbers, band_names=self.names
        )


def titles_of(grid: Grid, column: int) -> list[str]:
    """The words above its first number."""
    is_number = np.isfinite(grid.numbers[:_HEADING_ROWS, column])
    end = int(is_number.argmax()) if is_number.any() else len(is_number)
    return [grid.words[code] for code in grid.codes[:end, column].tolist() if code]


def axis_in(grid: Grid, column: int, rows: Array, cube_names: Collection[str]) -> BandAxis | None:
    """`rows` are those to look at. `cube_names` count as bands' names besides the usual ones."""
    numbers = grid.numbers[rows, column]
    is_word = grid.codes[rows, column] > 0
    words = [grid.words[code] for code in grid.codes[rows[is_word], column].tolist()]
    titles = titles_of(grid, column)
    is_number = np.isfinite(numbers)
    family = headings.numbered(words)
    named = [
        i
        for i, word in enumerate(words)
        if word in cube_names or (is_band_name(word) and not headings.is_spread(word))
    ]

    found: list[BandAxis | None] = []
    if is_number.sum() > 1:
        found.append(_of_numbers(grid, column, rows[is_number], numbers[is_number], titles))
    if len(family) > 1:
        labels = np.array(list(family.values()))
        affix = re.sub(r"[\d.,]+", " ", words[next(iter(family))]).strip()
        axis = _of_numbers(grid, column, rows[is_word][list(family)], labels, titles[:1], affix)
        found.append(axis)
    names = tuple(words[i] for i in named)
    distinct = {frozenset(band_keys(name) or [name]) for name in names}
    if len(distinct) == len(names) > 1 and not any(a and a.wavelengths is not None for a in found):
        is_plain = {name.lower() for name in names} <= _PLAIN_COLOURS
        points = max(_WEAK, (0 if is_plain else _BAND_NAMES) + _corner_points(grid, titles))
        found.append(BandAxis(column, rows[is_word][named], points, names=names))
    return max(filter(None, found), key=lambda axis: axis.points, default=None)


def _corner_points(grid: Grid, titles: Sequence[str]) -> int:
    """A corner heads the column below it, and so the rows' labels."""
    corner = titles[0] if titles else ""
    if headings.is_band(corner):
        return 0 if grid.is_turned else _CORNER
    if headings.is_name(corner) or headings.is_counter(corner):
        return _CORNER if grid.is_turned else -_CORNER
    return 0


def best_axis(axes: Sequence[BandAxis]) -> BandAxis:
    """Wavelengths or names beside the bands' numbers say more, whichever has the better title."""
    best = max(axes, key=lambda axis: axis.points)
    alike = [axis for axis in axes if len(axis.rows) == len(best.rows) and axis.points > _WEAK]
    labelled = [axis for axis in alike if axis.numbers is None]
    numbers = next((axis.numbers for axis in alike if axis.numbers is not None), None)
    if not labelled:
        return best
    chosen = max(labelled, key=lambda axis: (axis.names is None and axis.is_stated, axis.points))
    is_in_step = bool((np.diff(chosen.rows) > 0).all())
    if not is_in_step:
        return replace(chosen, points=best.points)
    names = next((axis.names for axis in alike if axis.names), None)
    return replace(chosen, points=best.points, numbers=numbers, names=names)


def _of_numbers(
    grid: Grid,
    column: int,
    rows: Array,
    labels: Array,
    titles: Sequence[str],
    affix: str = "",
) -> BandAxis | None:
    """affix: what stands around each number, if they are words such as wl_400."""
    is_titled = any(headings.is_wavelength(t) or headings.is_band(t) for t in (*titles, affix))
    counts_spectra = any(headings.is_name(t) or headings.is_counter(t) for t in titles)
    is_own_title = not grid.is_turned or headings.is_wavelength(affix)
    points: float = _TITLED if is_titled and is_own_title else 0
    is_stated = is_titled or bool(affix) or (counts_spectra and grid.is_turned)
    if len(np.unique(labels)) < _LEAST_DISTINCT_SHARE * len(labels):
        return None
    unit = unit_in(*titles, affix)
    most_first = _MOST_FIRST_BAND if any(map(headings.is_band, titles)) else _NANOMETRES[0]
    if not unit and not (labels % 1).any() and 0 <= labels.min() < most_first:
        if counts_spectra and not is_titled and not grid.is_turned:
            return None
        if not is_stated and np.mean(np.diff(labels) == 1) < _LEAST_CONSECUTIVE_SHARE:
            return None
        numbers = labels.astype(int) + (labels.min() == 0) if labels.max() < 2**31 else None
        return BandAxis(column, rows, points, numbers=numbers)
    in_order = is_ordered(labels)
    if not _could_be_wavelengths(labels, is_titled) or not (in_order or is_stated):
        return None
    points += _PLAUSIBLE + (min(math.log2(len(labels)), _MOST_FOR_ORDER) if in_order else 1)
    points += _corner_points(grid, titles) if not is_titled else 0
    if not is_titled and not _USUAL_AFFIX.fullmatch(affix):
        points = _WEAK
    axis = BandAxis(column, rows, points, labels, unit, is_stated=is_stated)
    as_text = [f"{label:g}" for label in labels]
    if not in_order and as_text == sorted(as_text):  # 1000 before 400, as a database sorts
        order = np.argsort(labels)
        return replace(axis, rows=rows[order], wavelengths=labels[order])
    return axis


def is_ordered(labels: Array) -> bool:
    """Rising or falling, but for a few steps back where two detectors overlap."""
    steps = np.diff(labels)
    return len(steps) > 1 and bool(
        np.mean(steps * np.sign(np.median(steps)) > 0) >= _LEAST_ORDERED_SHARE
    )


def _could_be_wavelengths(labels: Array, is_titled: bool) -> bool:
    lowest = labels.min()
    highest = labels.max()
    if is_titled:
        # 800 beside 1.2 is a thousands' mark that was taken for decimals.
        has_two_units = highest > _NANOMETRES[0] and ((labels > 0) & (labels < 3)).any()
        is_long_enough = np.median(labels) >= _MICROMETRES[0] and highest >= 0.4
        return bool(is_long_enough and (is_ordered(labels) or not has_two_units))
    in_micrometres = (
        lowest >= _MICROMETRES[0] and _LEAST_LAST_MICROMETRE <= highest <= _MICROMETRES[1]
    )
    in_nanometres = lowest >= _NANOMETRES[0] and highest <= _NANOMETRES[1]
    return bool((in_micrometres or in_nanometres) and highest > _LEAST_SPAN * lowest)
