"""Reading a grid as a spectrum in each column. A spectrum in each row is the same, turned."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import listed
from hsu_app.io.containers.text import from_cell
from hsu_app.io.libraries.table import Table, without_fill
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.band_axis import (
    BandAxis,
    axis_in,
    best_axis,
    is_ordered,
    titles_of,
)
from hsu_app.io.libraries.tables.grid import Grid
from hsu_app.io.libraries.tables.scales import as_fractions, without_scale

# Only counters, descriptions and a preamble come before the column that labels the bands.
_FIRST_COLUMNS = 40
_SAMPLED_SPECTRA = 100  # that are looked at as evidence
_UNSPLIT_NUMBERS = re.compile(r"-?\d+\.\d+[\s,;|][-\d.\s,;|]*")
_MOST_BANDS = 200_000  # a longer column belongs to a table with a value in each row


def blocks_in(grid: Grid, cube_names: Collection[str], by_any_words: bool) -> list["Block"]:
    """The likeliest reading: a block for each column of wavelengths, or none if there is none.

    by_any_words: whether words that are not known as bands' names may label them.
    """
    if len(grid.numbers) > _MOST_BANDS:
        return []
    width = grid.numbers.shape[1]
    rows = np.arange(len(grid.numbers))
    axes = []
    follows_a_spectrum = False
    for column in range(min(width, _FIRST_COLUMNS)):
        axis = axis_in(grid, column, rows, cube_names)
        has_spectra = axis and Block(grid, axis, range(width)).numeric
        if axis and has_spectra and (not follows_a_spectrum or _is_titled(grid, column)):
            axes.append(axis)
        values = grid.numbers[np.isfinite(grid.numbers[:, column]), column]
        follows_a_spectrum |= 2 * len(values) > len(rows) and not _is_counter(values)
    if not axes:
        axis = _unlabelled(grid, by_any_words)
        return [] if axis is None else [Block(grid, axis, range(width))]
    clear = [axis for axis in axes if not Block(grid, axis, range(width)).has_doubtful_axis()]
    best = best_axis(clear if any(axis.points for axis in clear) else axes)
    axes = [best, *_further_axes(grid, best)]
    starts = [0, *(axis.column or 0 for axis in axes[1:]), width]
    blocks = [Block(grid, axis, range(*starts[k : k + 2])) for k, axis in enumerate(axes)]
    return [block for block in blocks if block.numeric]


def _is_titled(grid: Grid, column: int) -> bool:
    return any(map(headings.is_wavelength, titles_of(grid, column)))


def _is_counter(values: Array) -> bool:
    return len(values) > 1 and not (values % 1).any() and bool((np.diff(values) == 1).all())


def _further_axes(grid: Grid, first: BandAxis) -> list[BandAxis]:
    """Each spectrum may have its own wavelengths: headed so, or in every other column."""
    if first.wavelengths is None or first.column is None:
        return []
    later = range(first.column + 2, grid.numbers.shape[1])
    titled = [column for column in later if _is_titled(grid, column)]
    found = []
    for column in titled or later[::2]:
        axis = axis_in(grid, column, np.arange(len(grid.numbers)), ())
        centres = None if axis is None else axis.wavelengths
        is_axis = centres is not None and is_ordered(centres)
        if axis and is_axis and _are_alike(axis, first, bool(titled)):
            found.append(axis)
        elif not titled:
            return []
    return found if titled or len(later) % 2 == 0 else []


def _are_alike(axis: BandAxis, other: BandAxis, is_titled: bool) -> bool:
    """In their reach: roughly if a heading agrees, and closely if there is none."""
    assert axis.wavelengths is not None
    assert other.wavelengths is not None
    if is_titled and axis.unit:
        return True
    factor = 10 if is_titled else 1.3
    return bool(1 / factor < np.ptp(axis.wavelengths) / np.ptp(other.wavelengths) < factor)


def _unlabelled(grid: Grid, by_any_words: bool) -> BandAxis | None:
    """The bands are then the rows that hold numbers and no words."""
    has_labels = by_any_words and bool(grid.codes[1:, 0].all())
    first = int(has_labels)
    numbers = grid.numbers[:, first:]
    is_band = np.array(grid.is_number[:, first:].any(axis=1) & ~grid.is_word[:, first:].any(axis=1))
    if is_band.sum() < 2:
        return None
    # Whole numbers beside fractions are the spectra's numbers or classes.
    is_whole = ~(np.nan_to_num(numbers[:, :_SAMPLED_SPECTRA]) % 1).any(axis=1)
    if 2 * (is_band & is_whole).sum() < is_band.sum():
        inner = np.flatnonzero(is_band & ~is_whole)
        is_band[: inner[0]] = is_band[inner[-1] + 1 :] = False
    if (rows := np.flatnonzero(is_band)).size < 2:
        return None
    if has_labels:
        return BandAxis(0, rows, names=tuple(grid.word(row, 0) for row in rows.tolist()))
    return BandAxis(None, rows)


@dataclass(frozen=True, eq=False)
class Block:
    """Some columns of a grid, whose spectra share an axis."""

    grid: Grid
    axis: BandAxis
    columns: range

    @cached_property
    def numeric(self) -> list[int]:
        """The columns with more numbers than words on the bands, but for the axis and counters."""
        chosen = self.axis.rows, slice(self.columns.start, self.columns.stop)
        words = self.grid.is_word[chosen].sum(axis=0)
        numbers = self.grid.is_number[chosen].sum(axis=0)
        found = [self.columns[i] for i in np.flatnonzero((numbers >= words) & (numbers > 0))]
        counters = [c for c in found[:3] if self._counts_rows(c)]
        return [c for c in found if c != self.axis.column and c not in counters]

    def _counts_rows(self, column: int) -> bool:
        is_width = any(map(headings.is_width, titles_of(self.grid, column)))
        return not is_width and _is_counter(self.grid.numbers[self.axis.rows, column])

    def _on_bands(self, columns: Sequence[int]) -> tuple[Array, ...]:
        return np.ix_(self.axis.rows, np.array(columns, int))

    def sample(self) -> Array:
        """Bands x some of the spectra."""
        some = self.numeric[:: 1 + len(self.numeric) // _SAMPLED_SPECTRA]
        return self.grid.numbers[self._on_bands(some)]

    def has_wavelengths_as_a_spectrum(self) -> bool:
        return any(_is_titled(self.grid, column) for column in self.numeric[:_FIRST_COLUMNS])

    def table(self) -> Table:
        self._check_cells()
        if self.has_doubtful_axis():
            kind = "row" if self.grid.is_turned else "column"
            raise HsuError(
                f"The first {kind} of numbers in {self.grid.path.name} could be wavelengths or a "
                f"spectrum. Head it 'wavelength' if it is; or else add a {kind} that is."
            )
        attributes, units, notes = self._descriptions()
        titles, named_by = self._names(attributes)
        values = self.grid.numbers[self._on_bands(self.numeric)]
        names = [without_scale(from_cell(title)) for title in titles]
        if not self.grid.is_turned:  # "reflectance" names no spectrum, but a single letter may
            names = ["" if name[1:] and headings.is_quantity(name) else name for name in names]
        table = replace(self.axis.table(names, values), attributes=attributes, named_by=named_by)
        widths = [k for k, title in enumerate(titles) if headings.is_width(title)]
        flags = [k for k, title in enumerate(titles) if headings.is_good_band(title)]
        flags = [k for k in flags if np.isin(values[:, k], (0, 1)).all()]
        if widths and table.wavelengths is not None:
            table = replace(table, widths=values[:, widths[0]].copy())
        for k in flags:
            values[values[:, k] == 0] = np.nan
        is_other = np.array(headings.statistics_among(titles)) | self._hold_no_spectra(table)
        is_other[widths + flags] = False
        if is_other.any():
            others = [
                titles[k] or "a column without a heading" for k in np.flatnonzero(is_other).tolist()
            ]
            notes.append(f"Left out as statistics or counts, not spectra: {listed(others)}.")
        is_other[widths + flags] = True
        notes += self._unused_numbers()
        kept = np.flatnonzero(~is_other).tolist()
        table = without_fill(table.only(kept) if is_other.any() else table).noted(*notes)
        corner = self.grid.word(0, self.axis.column or 0) if self.grid.is_turned else ""
        as_fractions(table, self.grid, [[titles[k], *units[k]] for k in kept], corner)
        return table

    def _unused_numbers(self) -> Iterator[str]:
        """Notes on what could have been a spectrum or a band, and was taken for neither."""
        grid = self.grid
        others = np.setdiff1d(self.columns, [*self.numeric, self.axis.column or 0])
        wordy = [c for c in others.tolist() if grid.is_word[self.axis.rows, c].any()]
        mixed = [c for c in wordy if grid.is_number[self.axis.rows, c].any()]
        if mixed:
            names = [next(iter(titles_of(grid, column)), "no heading") for column in mixed]
            yield f"Left out as they have more words than numbers: {listed(names)}."
        if self.axis.names:
            unknown = [
                label
                for row in self._other_rows()
                if (label := self._label(row)) and not headings.is_name(label)
                if grid.is_number[row, self.numeric].all() and not headings.is_summary(label)
                if not (headings.is_counter(label) or headings.is_position(label))
            ]
            if unknown:
                yield f"Not known as names of bands, and so not used as such: {listed(unknown)}."

    def _hold_no_spectra(self, table: Table) -> Array:
        """Whole numbers among fractions; and what an attribute calls a spread beside a mean."""
        some = np.nan_to_num(table.values[:: 1 + len(table.values) // 50])
        is_whole = ~(some % 1).any(axis=0)
        are_fractions = 2 * is_whole.sum() <= len(is_whole) and np.median(some[:, ~is_whole]) < 1
        found: Array = is_whole & (some.max(axis=0) > 1) & are_fractions
        for cells in table.attributes.values():
            kinds = {cell.lower() for cell in cells}
            if "mean" in kinds and all(map(headings.is_summary, kinds)):
                found = found | [cell.lower() != "mean" for cell in cells]
        if self.axis.column is None:
            found = found | [headings.is_position(name) for name in table.names]
        return found

    def _other_rows(self) -> list[int]:
        """Those that are no bands, but say something of the spectra."""
        rows = np.setdiff1d(np.arange(len(self.grid.numbers)), self.axis.rows)
        chosen = np.ix_(rows, np.array(self.numeric if self.grid.is_turned else self.columns))
        is_filled = self.grid.is_number[chosen] | self.grid.is_word[chosen]
        return list(rows[is_filled.any(axis=1)].tolist())

    def _label(self, row: int) -> str:
        return "" if self.axis.column is None else self.grid.word(row, self.axis.column)

    def _faulty_cells(self) -> Iterator[tuple[int, int]]:
        """Words among the values, and values whose band has no label or a damaged one."""
        grid = self.grid
        for row, k in np.argwhere(grid.is_word[self._on_bands(self.numeric)])[:1].tolist():
            yield int(self.axis.rows[row]), self.numeric[k]
        if not grid.is_turned:  # a column of cells such as "0.1 0.2" describes nothing
            middle = int(self.axis.rows[len(self.axis.rows) // 2])
            unsplit = (c for c in self.columns if _UNSPLIT_NUMBERS.fullmatch(grid.word(middle, c)))
            yield from ((middle, column) for column in unsplit)
        first, last = self.axis.rows.min(), self.axis.rows.max()
        for row in self._other_rows():
            label = self._label(row)
            values = grid.numbers[row, self.numeric]
            is_among = first < row < last
            is_near = first - 1 <= row <= last + 1
            is_heading = row == 0 and not (np.nan_to_num(values) % 1).any()
            if self.axis.column is None:
                words = np.flatnonzero(grid.codes[row, self.numeric])
                if len(words) and (is_among or 2 * len(words) < len(values)):
                    yield row, self.numeric[words[0]]
            elif headings.is_summary(label) or (label.startswith("#") and np.isnan(values).all()):
                continue
            elif is_among and label and not grid.is_turned:
                yield row, self.axis.column
            elif is_near and not is_heading and np.isfinite(values).any():
                is_damaged = re.fullmatch(r"(?i)|#\S+[!?]|inf\w*|\d\d\S*", label)
                if is_damaged and not _is_counter(values):
                    yield row, self.axis.column

    def _check_cells(self) -> None:
        for row, column in self._faulty_cells():
            where = f"Line {self.grid.line(row, column)} of {self.grid.path.name}"
            if word := self.grid.word(row, column):
                raise HsuError(
                    f"{where} has {word[:30]!r} where a number should be. Correct it, or leave "
                    "the cell empty."
                )
            raise HsuError(f"{where} lacks a wavelength. Fill it in.")

    def has_doubtful_axis(self) -> bool:
        """Bare numbers could be a rising spectrum, unless they are even or unlike the others."""
        centres = self.axis.wavelengths
        if centres is None or self.axis.is_stated or not self.numeric:
            return False
        has_names = self.grid.codes[0, self.numeric].all() and not self._label(0)
        steps = np.abs(np.diff(centres))
        is_even = len(steps) > 3 and np.quantile(np.abs(steps / np.median(steps) - 1), 0.8) < 0.1
        values = self.sample()
        usual, bright = np.quantile(values[np.isfinite(values)], [0.5, 0.98])
        is_unlike = centres.max() > 3 * bright or centres.max() < 0.1 * usual
        return not (has_names or is_even or is_unlike)

    def _descriptions(self) -> tuple[dict[str, list[str]], list[list[str]], list[str]]:
        """The attributes by their titles, what is said of each spectrum's unit, and notes."""
        grid = self.grid
        rows = self._other_rows()
        notes = []
        if not grid.is_turned:  # headings stand above, while a row's attributes may come last
            below = [self._label(row) for row in rows if row > self.axis.rows.min()]
            if summaries := list(filter(headings.is_summary, below)):
                notes.append(f"Left out as a summary of the others: {listed(summaries)}.")
            rows = [row for row in rows if row < self.axis.rows.min()]
        attributes: dict[str, list[str]] = {}
        units: list[list[str]] = [[] for _ in self.numeric]
        for row, cells in zip(rows, grid.texts(rows, self.numeric), strict=True):
            title = self._label(row)
            if len(cells) == 1 and not cells[0] and not headings.is_wavelength(title):
                cells, title = [title], ""  # its name stands over its wavelengths
            is_unit = not grid.is_turned and all(map(headings.is_quantity, cells))
            if is_unit or headings.is_units(title):
                units = [[*known, cell] for known, cell in zip(units, cells, strict=True)]
            # Where they differ, they also tell the columns apart.
            if not is_unit or len({*cells} - {""}) == len(cells) > 1:
                is_free = title and title not in attributes
                attributes[title if is_free else f"column {row + 1}"] = cells
        return attributes, units, notes

    def _names(self, attributes: dict[str, list[str]]) -> tuple[Sequence[str], str]:
        """Takes them from among the attributes, and says from which."""
        title = headings.name_column(attributes)
        if not self.grid.is_turned:
            headed = [t for t in attributes if headings.is_wavelength(t) or headings.is_band(t)]
            title = next((t for t in attributes if headings.is_name(t) and not headed), None)
            title = title or next(iter(headed or list(attributes)[::-1]), None)
        if title is None:
            return [""] * len(self.numeric), ""
        names = attributes[title] if headings.is_class(title) else attributes.pop(title)
        is_stated = self.grid.is_turned and not title.startswith("column ")
        return names, title if is_stated else ""
