"""Tables whose wavelengths run down: a spectrum in each column, or a value in each row."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.text import from_cell
from hsu_app.io.containers.wavelengths import is_band_count, unit_in
from hsu_app.io.libraries import headings
from hsu_app.io.libraries.cells import MISSING, Body, Cells, Row, is_number
from hsu_app.io.libraries.long_form import repeats, rows_of_each
from hsu_app.io.libraries.table import Table, divisor_in, is_percent_or_scaled, without_fill

_OUR_HEADINGS = ["band", "wavelength_nm"]
_SCALE_IN_A_NAME = r"(?i)\s*[(\[]\s*(refl\w*\s*)?(%|per ?cent|[x×*] ?10+)\s*[)\]]|\s+%$"


def read_columns(
    cells: Cells, above: list[Row], rows: list[Row], given_titles: Sequence[str]
) -> list[Table]:
    """`above` are the rows of headings, and `rows` the first of the values."""
    cells.settle_decimal_mark(rows)
    above = [] if given_titles else above
    width = max(len(given_titles), len(rows[0].cells), len(_heading(above).cells))
    titles = [*(given_titles or _heading(above).cells), *[""] * width][:width]
    numeric = [i for i in range(width) if _holds_numbers([row.cell(i) for row in rows], titles[i])]
    if not numeric:
        raise HsuError(f"{cells.path.name} holds no table of numbers. Choose a spectral library.")
    body = cells.body(rows[0].line, width, numeric, [i for i in range(width) if i not in numeric])
    columns = _Columns(cells, body, titles, numeric, above, rows[0])
    tables = columns.tables()
    if body.summaries:
        tables[0] = tables[0].noted(
            f"Left out as a summary of the others: {', '.join(body.summaries)}."
        )
    return tables


def _heading(above: list[Row]) -> Row:
    """The row that names the wavelengths' column, or else the last that is not one of units."""
    worded = [row for row in above if not all(map(headings.is_quantity, row.cells))]
    named = [row for row in above if any(map(headings.is_wavelength, row.cells))]
    return (
        next((row for row in named if row in worded), None) or [Row(0, []), *(named or worded)][-1]
    )


def _holds_numbers(cells: list[str], title: str) -> bool:
    filled = [cell for cell in cells if cell.lower() not in MISSING]
    if not filled:
        return bool(title)  # its values may begin further down
    return 2 * sum(map(is_number, filled)) >= len(filled)


def is_axis(values: Array) -> bool:
    """Rising or falling as wavelengths do, but for a few steps back."""
    steps = np.diff(values)
    if len(steps) == 0 or not np.isfinite(values).all():
        return False
    plausible = values.min() >= 0.2 or is_band_count(values)
    return bool(plausible and np.mean(steps * np.sign(np.median(steps)) > 0) >= 0.95)


def band_numbers(values: Array) -> Array | None:
    """From 1, even if they are written from 0."""
    if not len(values) or not ((values >= 0) & (values < 2**31)).all() or (values % 1).any():
        return None
    return values.astype(int) + (values.min() == 0)


class _Columns:
    def __init__(
        self,
        cells: Cells,
        body: Body,
        titles: list[str],
        numeric: list[int],
        above: list[Row],
        first: Row,
    ) -> None:
        self._path, self._body, self._titles, self._first = cells.path, body, titles, first
        self._values = dict(zip(numeric, body.numbers.T, strict=True))
        self._others = [row for row in above if row is not _heading(above)]
        self._preamble = " ".join(
            row.cells[0] for row in cells.head if row.line < first.line and row not in above
        )
        self._is_ours = titles[:2] == _OUR_HEADINGS and 0 in numeric and 1 in numeric

    def tables(self) -> list[Table]:
        if self._is_ours:  # whatever the materials are called
            axis = 1 if np.isfinite(self._values[1]).any() else None
            spectra = list(self._values)[2:]
            names = [from_cell(self._titles[i]) for i in spectra]
            return [self._table(axis, spectra, names, band_numbers(self._values[0]))]
        band = next((i for i in list(self._values)[:2] if headings.is_band(self._titles[i])), None)
        axes = self._axes(band)
        if not axes and band is not None and self._values[band].min() >= 300:
            axes, band = [band], None  # they are wavelengths after all
        if len(axes) == 1 and repeats(self._values[axes[0]]):
            return self._long_form(axes[0], band)
        spectra, notes = self._spectra([*axes, band])
        bands = None if band is None else band_numbers(self._values[band])
        if not axes and (labels := self._body.texts.get(0)) and headings.is_band_name(labels[0]):
            notes.append(
                "Its bands have names but no wavelengths, so they are lined up by their order."
            )
        tables = []
        for axis in [*axes] if axes else [None]:
            own = [
                i
                for i in spectra
                if axis is None or axis == max((a for a in axes if a < i), default=axes[0])
            ]
            table = self._table(axis, own, [self._name(i, axis, spectra) for i in own], bands)
            tables.append(self._described(table, own).noted(*notes))
        return (
            [replace(table, layout="a column of wavelengths for each spectrum") for table in tables]
            if axes[1:]
            else tables
        )

    def _axes(self, band: int | None) -> list[int]:
        def is_plausible(i: int) -> bool:
            values = self._values[i][np.isfinite(self._values[i])]
            return is_axis(values) and not is_band_count(values)

        columns = [i for i in self._values if i != band and np.isfinite(self._values[i]).any()]
        titled = [i for i in columns if headings.is_wavelength(self._titles[i])]
        # A material further along may have such a name.
        if axes := [
            i
            for n, i in enumerate(titled)
            if is_plausible(i) or (n == 0 and (i < 2 or repeats(self._values[i])))
        ]:
            return axes
        columns = [i for i in columns if not is_band_count(self._values[i])]
        in_nm = [i for i in columns if is_plausible(i) and np.nanmin(self._values[i]) >= 200]
        if len(in_nm) > 1 and in_nm == columns[::2] and len(columns) % 2 == 0:
            return in_nm
        if not columns or band is not None:
            return []
        first = columns[0]
        if first == 0:
            is_long = repeats(self._values[0]) and self._values[0].min() >= 200
            return [0] if is_plausible(0) or is_long else []
        return [first] if first in in_nm and not self._titles[first] else []

    def _spectra(self, axes: list[int | None]) -> tuple[list[int], list[str]]:
        spectra, left_out = [], []
        for i, values in self._values.items():
            title = self._titles[i]
            is_count = len(values) > 1 and bool((np.diff(values) == 1).all())
            if i in axes or re.match(r"(?i)(fwhm|bbl|band ?width)\b", title.replace("_", " ")):
                continue
            if is_count and (headings.is_counter(title) or is_band_count(values)):
                continue
            if headings.is_total(title) or headings.is_spread(title):
                left_out.append(title)
            else:
                spectra.append(i)
        return spectra, [
            f"Left out as totals or errors, not spectra: {', '.join(left_out[:6])}."
        ] if left_out else []

    def _name(self, column: int, axis: int | None, spectra: list[int]) -> str:
        title = re.sub(_SCALE_IN_A_NAME, "", from_cell(self._titles[column]))
        is_own_letter = len(title) == 1 and len(spectra) > 1 and self._titles.count(title) == 1
        if is_own_letter or not headings.is_quantity(title):
            return title
        # The name may stand over the pair of columns.
        over = (
            row.cell(i)
            for row in self._others
            for i in (column, axis if axis == column - 1 else column)
        )
        named = next((cell for cell in over if not headings.is_quantity(cell)), None)
        return named or (
            self._path.stem if len(spectra) == 1 else f"Spectrum {spectra.index(column) + 1}"
        )

    def _table(
        self, axis: int | None, spectra: list[int], names: list[str], bands: Array | None
    ) -> Table:
        places = np.searchsorted(list(self._values), np.array(spectra, int))
        table = Table(
            names, self._body.numbers[:, places], bands=bands, layout="a spectrum in each column"
        )
        if axis is None:
            return table
        stated = np.isfinite(self._values[axis])
        if len(lacking := self._body.lines[~stated & np.isfinite(table.values).any(axis=1)]):
            raise HsuError(
                f"Line {lacking[0]} of {self._path.name} lacks a wavelength. Fill it in."
            )
        centres, widths = self._values[axis][stated], self._titled("fwhm|band ?width")
        table = replace(
            table,
            values=table.values if stated.all() else table.values[stated],
            bands=None if bands is None else bands[stated],
        )
        if is_band_count(centres):
            return replace(table, bands=band_numbers(centres))
        if (good := self._titled("bbl")) is not None:
            table.values[good[stated] == 0] = np.nan
        return replace(
            table,
            wavelengths=centres,
            unit=self._unit(axis),
            widths=None if widths is None else widths[stated],
        )

    def _titled(self, pattern: str) -> Array | None:
        found = (
            i
            for i in self._values
            if re.match(rf"(?i)({pattern})\b", self._titles[i].replace("_", " "))
        )
        return None if self._is_ours else next((self._values[i] for i in found), None)

    def _unit(self, axis: int) -> str:
        return unit_in(
            self._titles[axis], *(row.cell(axis) for row in self._others), self._first.cell(axis)
        )

    def _described(self, table: Table, spectra: list[int]) -> Table:
        """With the scale and the attributes that the other rows of headings give."""
        table, units = (
            without_fill(table),
            [row for row in self._others if all(map(headings.is_quantity, row.cells[1:]))],
        )
        general = divisor_in(self._preamble) if is_percent_or_scaled(table.values) else 1
        for k, i in enumerate(spectra):
            stated = re.search(_SCALE_IN_A_NAME, self._titles[i])
            text = (
                self._titles[i]
                if headings.is_quantity(self._titles[i])
                else stated[0]
                if stated
                else ""
            )
            divisor = divisor_in(" ".join([text, *(row.cell(i) for row in units)]))
            if divisor > 1 and not self._first.cell(i).endswith("%"):
                table.values[:, k] /= divisor
            elif general > 1:
                table.values[:, k] /= general
        described = [
            row
            for row in self._others
            if row not in units and row.cells[0] and all(row.cell(i) for i in spectra)
        ]
        return replace(
            table, attributes={row.cells[0]: [row.cell(i) for i in spectra] for row in described}
        )

    def _long_form(self, axis: int, band: int | None) -> list[Table]:
        centres, titles = self._values[axis], self._titles
        if len(lacking := self._body.lines[np.isnan(centres)]):
            raise HsuError(
                f"Line {lacking[0]} of {self._path.name} lacks a wavelength. Fill it in."
            )
        spectra = self._spectra([axis, band])[0]
        measured = [i for i in spectra if titles[i] and headings.is_quantity(titles[i])]
        measured = measured or [i for i in spectra if (np.nan_to_num(self._values[i]) % 1).any()]
        keys: dict[str, Any] = {
            titles[i] or f"column {i + 1}": cells for i, cells in self._body.texts.items()
        }
        keys |= {
            titles[i] or f"column {i + 1}": self._values[i] for i in spectra if i not in measured
        }
        named = headings.name_column(
            {key: [_text(cell) for cell in cells[:50]] for key, cells in keys.items()}
        )
        groups = None if named is None else rows_of_each(centres, [keys[named], *keys.values()])
        if len(measured) != 1 or groups is None or named is None:
            raise HsuError(
                f"The wavelengths in {self._path.name} repeat, but it does not have one column of "
                "values and one that tells the spectra apart. Give it the columns name, wavelength "
                "and reflectance, or a column for each spectrum."
            )
        whole = self._described(Table([""], self._values[measured[0]][:, None]), measured)
        layout, tables = f"a value in each row, named by '{named}'", list[Table]()
        for _, run in itertools.groupby(groups, lambda rows: centres[rows].tobytes()):
            members = list(run)
            attributes = {
                key: [_text(cells[rows[0]]) for rows in members] for key, cells in keys.items()
            }
            names = [from_cell(name) for name in attributes.pop(named)]
            values = whole.values[np.array(members).T, 0]
            tables.append(
                Table(
                    names,
                    values,
                    centres[members[0]],
                    self._unit(axis),
                    attributes=attributes,
                    layout=layout,
                    notes=whole.notes,
                )
            )
        return tables


def _text(cell: Any) -> str:
    return cell if isinstance(cell, str) else "" if np.isnan(cell) else f"{cell:.12g}"
