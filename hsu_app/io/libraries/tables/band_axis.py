"""Whether a column of a grid could label bands, and how strongly it suggests so.

Evidence is counted in points, roughly the bits by which it would surprise by chance. The points
and thresholds are judgements, not measurements. They only have to rank the readings of the tables
that `test_generated_tables.py` writes, so run that after changing one.
"""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.band_names import band_keys, is_band_name
from hsu_app.io.containers.bands.wavelengths import unit_in
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.grid import Grid

# For a column that is headed "wavelength" or "band".
_TITLE_POINTS = 6
# For labels that are names of bands: B4, Red, NIR.
_BAND_NAME_POINTS = 5
# For or against, as the table's corner says that bands or spectra lie below it.
_CORNER_POINTS = 2
# In all, for labels that as often name spectra: red, green, blue; or "plot 400", "plot 450".
_WEAK_POINTS = 1
# For numbers in the range of wavelengths.
_RANGE_POINTS = 2
# If those are in order they get log2 of their count besides, up to this.
_MAX_ORDER_POINTS = 5
# What they get besides if they are not in order.
_UNORDERED_POINTS = 1

# Untitled wavelengths in nm start here, in the ultraviolet. Whole numbers below it count bands.
_MIN_NANOMETRES = 200
# They end here, beyond the thermal infrared.
_MAX_NANOMETRES = 30_000
# The same start, for wavelengths in µm.
_MIN_MICROMETRES = 0.2
# Their end in µm.
_MAX_MICROMETRES = 25
# Untitled µm must reach this: every sensor reaches red, and a rising spectrum often stays below.
_MIN_LAST_MICROMETRES = 0.6
# Titled µm need only reach the visible.
_MIN_TITLED_LAST_MICROMETRES = 0.4
# Wavelengths in nm up to the short-wave infrared fall below this if 1,200 is read as 1.2.
_MAX_MISREAD_THOUSANDS = 3
# The longest untitled wavelength over the shortest. Years and the numbers of samples span less.
_MIN_WAVELENGTH_RATIO = 1.05
# Under the title "band", whole numbers that start here or higher are nanometres.
_MIN_NANOMETRES_TITLED_BAND = 300
# A band's number must be below this, to fit a 32-bit integer.
BAND_NUMBER_LIMIT = 2**31

# The share of the labels that must differ. Overlapping detectors repeat a few.
_MIN_DISTINCT_SHARE = 0.9
# The share of the steps that must go one way. Overlapping detectors step back.
_MIN_ORDERED_SHARE = 0.95
# The share of the steps between untitled band numbers that must be 1. Bad bands leave gaps.
_MIN_CONSECUTIVE_SHARE = 0.7
# How many rows down a column's titles are sought.
_MAX_HEADING_ROWS = 200

# What programs put around a wavelength to make a title of it, as in X400, R_400 and band400.
_USUAL_AFFIX = re.compile(r"(?i)[\W_]*([xrbwlv]|band|rrs|refl\w*|sr)?[\W_]*")
# These name spectra as often as bands.
_EVERYDAY_COLOURS = {"red", "green", "blue", "yellow"}


@dataclass(frozen=True, eq=False)
class BandAxis:
    """Which rows of a grid are bands, and what they are called.

    column: the one that labels them, or None if nothing does.
    rows: the grid's row for each band.
    points: the evidence that these are bands.
    wavelengths: each band's, as written, in `unit`, which is "" if the table gives none.
    numbers: each band's, from 1.
    names: each band's.
    is_explicit: False for wavelengths that are bare numbers, which might be a spectrum.
    """

    column: int | None
    rows: Array
    points: float = 0
    wavelengths: Array | None = None
    unit: str = ""
    numbers: Array | None = None
    names: tuple[str, ...] | None = None
    is_explicit: bool = True

    def make_table(self, names: list[str], values: Array) -> SpectraTable:
        """Returns spectra on these bands. `values` is bands x names."""
        return SpectraTable(
            names, values, self.wavelengths, self.unit, self.numbers, band_names=self.names
        )


def titles_of(grid: Grid, column: int) -> list[str]:
    """Returns the words above a column's first number."""
    is_number = np.isfinite(grid.numbers[:_MAX_HEADING_ROWS, column])
    end = int(is_number.argmax()) if is_number.any() else len(is_number)
    return [grid.words[code] for code in grid.word_codes[:end, column].tolist() if code]


def has_wavelength_title(grid: Grid, column: int) -> bool:
    """Whether one of a column's titles says that it holds wavelengths."""
    return any(map(headings.is_wavelength, titles_of(grid, column)))


def axis_in(
    grid: Grid, column: int, rows: Array, cube_band_names: Collection[str]
) -> BandAxis | None:
    """Returns the likeliest way in which a column labels bands, or None if it cannot.

    rows: those to look at.
    cube_band_names: words that count as names of bands besides the usual ones.

    The labels may be numbers, words around a number such as wl_400, or names of bands.
    """
    titles = titles_of(grid, column)
    numbers = grid.numbers[rows, column]
    is_number = np.isfinite(numbers)
    word_rows = rows[grid.word_codes[rows, column] > 0]
    words = [grid.words[code] for code in grid.word_codes[word_rows, column].tolist()]

    axes: list[BandAxis | None] = []
    if is_number.sum() > 1:
        labels = _NumericLabels(grid, column, rows[is_number], numbers[is_number], titles)
        axes.append(labels.as_axis())

    series = headings.numbered_series(words)
    if len(series) > 1:
        indices = list(series)
        values = np.array(list(series.values()))
        affix = re.sub(r"[\d.,]+", " ", words[indices[0]]).strip()
        labels = _NumericLabels(grid, column, word_rows[indices], values, titles[:1], affix)
        axes.append(labels.as_axis())

    if not any(axis and axis.wavelengths is not None for axis in axes):
        axes.append(_axis_of_names(grid, column, word_rows, words, cube_band_names))
    return max(filter(None, axes), key=lambda axis: axis.points, default=None)


def best_axis(axes: Sequence[BandAxis]) -> BandAxis:
    """Returns the axis with the most points, merged with others that label as many bands.

    Wavelengths or names beside the bands' numbers say more, whichever has the better title.
    """
    best = max(axes, key=lambda axis: axis.points)
    alike = [
        axis for axis in axes if len(axis.rows) == len(best.rows) and axis.points > _WEAK_POINTS
    ]
    informative = [axis for axis in alike if axis.numbers is None]
    if not informative:
        return best

    def preference(axis: BandAxis) -> tuple[bool, float]:
        has_explicit_wavelengths = axis.names is None and axis.is_explicit
        return has_explicit_wavelengths, axis.points

    chosen = max(informative, key=preference)
    was_reordered = not (np.diff(chosen.rows) > 0).all()
    if was_reordered:  # so the other columns' labels no longer line up with it
        return replace(chosen, points=best.points)

    numbers = next((axis.numbers for axis in alike if axis.numbers is not None), None)
    names = next((axis.names for axis in alike if axis.names), None)
    return replace(chosen, points=best.points, numbers=numbers, names=names)


def is_ordered(labels: Array) -> bool:
    """Whether they rise or fall, but for a few steps back where two detectors overlap."""
    steps = np.diff(labels)
    if len(steps) < 2:
        return False
    goes_the_usual_way = steps * np.sign(np.median(steps)) > 0
    return bool(np.mean(goes_the_usual_way) >= _MIN_ORDERED_SHARE)


def _axis_of_names(
    grid: Grid, column: int, rows: Array, words: Sequence[str], cube_band_names: Collection[str]
) -> BandAxis | None:
    """Returns the axis of those words that name bands, if there are several and none repeats."""
    indices = [
        index
        for index, word in enumerate(words)
        if word in cube_band_names or (is_band_name(word) and not headings.is_spread(word))
    ]
    names = tuple(words[index] for index in indices)
    distinct_bands = {frozenset(band_keys(name) or [name]) for name in names}
    if len(names) < 2 or len(distinct_bands) < len(names):
        return None

    are_everyday_words = {name.lower() for name in names} <= _EVERYDAY_COLOURS
    points = 0 if are_everyday_words else _BAND_NAME_POINTS
    points += _corner_points(grid, titles_of(grid, column))
    return BandAxis(column, rows[indices], max(_WEAK_POINTS, points), names=names)


def _corner_points(grid: Grid, titles: Sequence[str]) -> int:
    """Returns the evidence in a corner cell, which heads the file's column and not its row."""
    corner = titles[0] if titles else ""
    if headings.is_band(corner):
        return 0 if grid.is_transposed else _CORNER_POINTS
    if headings.is_name(corner) or headings.is_counter(corner):
        return _CORNER_POINTS if grid.is_transposed else -_CORNER_POINTS
    return 0


@dataclass(frozen=True, eq=False)
class _NumericLabels:
    """Numbers in a column, which may be wavelengths or the numbers of bands.

    values: the number in each of the `rows`.
    titles: the words above them.
    affix: what stands around each number, if they are words such as wl_400.
    """

    grid: Grid
    column: int
    rows: Array
    values: Array
    titles: Sequence[str]
    affix: str = ""

    def as_axis(self) -> BandAxis | None:
        """Returns the axis that they would make, or None if they cannot label bands."""
        if len(np.unique(self.values)) < _MIN_DISTINCT_SHARE * len(self.values):
            return None
        unit = unit_in(*self.titles, self.affix)
        if not unit and self._are_small_whole_numbers():
            return self._as_band_numbers()
        return self._as_wavelengths(unit)

    @cached_property
    def _is_titled_as_bands(self) -> bool:
        texts = (*self.titles, self.affix)
        return any(headings.is_wavelength(text) or headings.is_band(text) for text in texts)

    @cached_property
    def _is_titled_as_spectra(self) -> bool:
        return any(headings.is_name(title) or headings.is_counter(title) for title in self.titles)

    @property
    def _is_explicit(self) -> bool:
        # A corner that says "name" has spectra below it, and so has bands beside it.
        follows_title_of_names = self._is_titled_as_spectra and self.grid.is_transposed
        return self._is_titled_as_bands or bool(self.affix) or follows_title_of_names

    @property
    def _title_points(self) -> float:
        # What stands before a row of labels is the corner, which heads the column below it.
        title_is_theirs = not self.grid.is_transposed or headings.is_wavelength(self.affix)
        return _TITLE_POINTS if self._is_titled_as_bands and title_is_theirs else 0

    def _are_small_whole_numbers(self) -> bool:
        is_titled_band = any(map(headings.is_band, self.titles))
        limit = _MIN_NANOMETRES_TITLED_BAND if is_titled_band else _MIN_NANOMETRES
        are_whole = not (self.values % 1).any()
        return bool(are_whole and 0 <= self.values.min() < limit)

    def _as_band_numbers(self) -> BandAxis | None:
        counts_spectra = self._is_titled_as_spectra and not self._is_titled_as_bands
        if counts_spectra and not self.grid.is_transposed:
            return None
        if not self._is_explicit and np.mean(np.diff(self.values) == 1) < _MIN_CONSECUTIVE_SHARE:
            return None

        numbers = None
        if self.values.max() < BAND_NUMBER_LIMIT:
            numbers = self.values.astype(int)
            if self.values.min() == 0:
                numbers += 1
        return BandAxis(self.column, self.rows, self._title_points, numbers=numbers)

    def _as_wavelengths(self, unit: str) -> BandAxis | None:
        in_order = is_ordered(self.values)
        if self._is_titled_as_bands:
            are_plausible = _could_be_titled_wavelengths(self.values)
        else:
            are_plausible = _could_be_untitled_wavelengths(self.values)
        if not are_plausible or not (in_order or self._is_explicit):
            return None

        points = self._wavelength_points(in_order)
        axis = BandAxis(
            self.column, self.rows, points, self.values, unit, is_explicit=self._is_explicit
        )
        if not in_order and _are_sorted_as_text(self.values):
            order = np.argsort(self.values)
            return replace(axis, rows=self.rows[order], wavelengths=self.values[order])
        return axis

    def _wavelength_points(self, in_order: bool) -> float:
        if not self._is_titled_as_bands and not _USUAL_AFFIX.fullmatch(self.affix):
            return _WEAK_POINTS

        order_points: float = _UNORDERED_POINTS
        if in_order:
            order_points = min(math.log2(len(self.values)), _MAX_ORDER_POINTS)
        points = self._title_points + (_RANGE_POINTS + order_points)
        if not self._is_titled_as_bands:
            points += _corner_points(self.grid, self.titles)
        return points


def _are_sorted_as_text(labels: Array) -> bool:
    """Whether they are in the order that a database gives to texts, with 1000 before 400."""
    texts = [f"{label:g}" for label in labels]
    return texts == sorted(texts)


def _could_be_titled_wavelengths(labels: Array) -> bool:
    """Whether numbers are long enough to be the wavelengths that their title says they are."""
    highest = labels.max()
    is_long_enough = (
        np.median(labels) >= _MIN_MICROMETRES and highest >= _MIN_TITLED_LAST_MICROMETRES
    )
    # 800 beside 1.2 is a thousands' mark that was taken for decimals.
    has_tiny_labels = ((labels > 0) & (labels < _MAX_MISREAD_THOUSANDS)).any()
    has_two_units = highest > _MIN_NANOMETRES and has_tiny_labels
    return bool(is_long_enough and (is_ordered(labels) or not has_two_units))


def _could_be_untitled_wavelengths(labels: Array) -> bool:
    """Whether numbers cover a range that a sensor might, in nm or in µm."""
    lowest = labels.min()
    highest = labels.max()
    in_micrometres = (
        lowest >= _MIN_MICROMETRES and _MIN_LAST_MICROMETRES <= highest <= _MAX_MICROMETRES
    )
    in_nanometres = lowest >= _MIN_NANOMETRES and highest <= _MAX_NANOMETRES
    return bool((in_micrometres or in_nanometres) and highest > _MIN_WAVELENGTH_RATIO * lowest)
