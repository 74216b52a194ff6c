"""Telling which way a table runs, and reading one that has a spectrum in each row."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsu_app.core.errors import HsuError
from hsu_app.io.containers.text import from_cell
from hsu_app.io.containers.wavelengths import is_band_count, look_like_wavelengths, unit_in
from hsu_app.io.libraries import headings
from hsu_app.io.libraries.cells import MISSING, Cells, Row, is_number
from hsu_app.io.libraries.columns import band_numbers, is_axis, read_columns
from hsu_app.io.libraries.table import Table, divisor_in, is_percent_or_scaled, without_fill


def read_cells(cells: Cells, titles: Sequence[str] = ()) -> list[Table]:
    """`titles` are the columns' headings, where the file gives them apart from the table."""
    path, head = cells.path, cells.head
    counted = [len(row.cells) for row in head if any(map(is_number, row.cells))]
    if not counted:
        raise HsuError(f"{path.name} holds no table of numbers. Choose a spectral library.")
    # Titles and notes above the table are narrower than it, or start with a word.
    wide = [
        row
        for row in head
        if 2 * len(row.cells) > np.median(counted) and sum(map(bool, row.cells)) > 1
    ]
    for i, row in enumerate(wide):
        above, below = wide[:i], wide[i + 1 :]
        if (start := _start_under_axis_heading(row, below)) is not None:
            return read_columns(cells, wide[: i + 1 + start], below[start:], titles)
        if columns := _spectral_headings(row, below):
            return [
                _read_rows(
                    cells, row, below, columns, _words([r for r in head if r.line < row.line])
                )
            ]
        if is_number(row.cells[0]) or (
            headings.is_band_name(row.cells[0]) and is_number(row.cells[-1])
        ):
            return read_columns(cells, above, wide[i:], titles)
    raise _no_axis(cells)


def _no_axis(cells: Cells) -> HsuError:
    return HsuError(
        f"{cells.path.name} has no row or column of wavelengths. Add one above or beside the "
        "spectra."
    )


def _words(rows: Sequence[Row]) -> str:
    return " ".join(cell for row in rows for cell in row.cells[:8])


def _start_under_axis_heading(row: Row, below: Sequence[Row]) -> int | None:
    """If this row heads a column of wavelengths or bands: how many more rows of headings follow."""
    for column, title in enumerate(row.cells):
        if is_number(title) or not (headings.is_wavelength(title) or headings.is_band(title)):
            continue
        cells = [each.cell(column) for each in below]
        numbers = [
            i for i, cell in enumerate(cells) if is_number(cell) or headings.is_band_name(cell)
        ]
        is_counter = len(_family(row)) > 2 and headings.is_band(title)  # "index,400,410,…"
        if len(set(cells)) > 1 and 2 * len(numbers) > len(cells) and not is_counter:
            first = numbers[0]
            while first and not cells[first - 1] and any(map(is_number, below[first - 1].cells)):
                first -= 1  # a row that lacks its wavelength
            return first
    return None


def _family(row: Row) -> dict[int, float]:
    """The headings that give wavelengths, by column."""
    numbers = {i: float(text.replace(",", ".")) for i, text in headings.numbered(row.cells).items()}
    return numbers if look_like_wavelengths(np.array(list(numbers.values()))) else {}


def _spectral_headings(row: Row, below: Sequence[Row]) -> dict[int, str]:
    """The columns that are bands, with each one's number, if this row heads spectra in rows."""
    numbered, corner = headings.numbered(row.cells), row.cells[0]
    down = [
        float(r.cells[0].replace(",", "."))
        for r in below
        if re.fullmatch(r"\d+[.,]?\d*", r.cells[0])
    ]
    runs_down = len(down) == len(below) and look_like_wavelengths(np.array(down))
    named = {i: "" for i, title in enumerate(row.cells) if headings.is_band_name(title)}
    if not below or (runs_down and (is_number(corner) or not _family(row))):
        return {}
    if _family(row):
        # With wavelengths both ways, the corner tells: "id" heads the numbers of samples.
        return {} if runs_down and not corner and len(down) > len(numbered) else numbered
    if len(named) > 1 and not is_number(corner):
        return named
    numbers = [title for title in row.cells if is_number(title)]
    if len(numbers) < 3 or is_number(corner) or headings.is_band_name(corner):
        return {}
    return {i: title for i, title in enumerate(row.cells) if is_number(title)}


def _read_rows(
    cells: Cells, heading: Row, below: list[Row], columns: dict[int, str], preamble: str
) -> Table:
    path, titles, bands = cells.path, heading.cells, list(columns)
    cells.settle_decimal_mark(
        [Row(0, [*columns.values()]), *(Row(0, [row.cell(i) for i in bands]) for row in below)]
    )
    for i in range(max(bands[0] - 1, 1), min(bands[-1] + 2, len(titles))):
        is_among = bands[0] < i < bands[-1] and re.search(r"\d{3}", titles[i])
        has_values = any(is_number(row.cell(i)) for row in below)
        is_lost = titles[i].lower() in MISSING or re.fullmatch(r"(?i)#\S+[!?]|inf\w*", titles[i])
        if i not in columns and has_values and (is_lost or is_among):
            raise HsuError(f"Line {heading.line} of {path.name} lacks a wavelength. Fill it in.")
    others = [i for i in range(len(titles)) if i not in columns]
    body = cells.body(heading.line + 1, len(titles), bands, others)
    attributes = {
        titles[i] or f"column {i + 1}": body.texts[i] for i in others if any(body.texts[i])
    }
    named = headings.name_column(attributes)
    stated = attributes.pop(named) if named is not None else [""] * len(body.lines)
    if named is not None and headings.is_class(named):
        attributes[named] = stated
    names = [from_cell(name) or f"Spectrum {i}" for i, name in enumerate(stated, 1)]
    layout = "a spectrum in each row" + (f", named by '{named}'" if named else "")
    table = without_fill(Table(names, body.numbers.T, attributes=attributes, layout=layout))
    units = [
        column
        for title, column in attributes.items()
        if re.fullmatch(r"(?i)(measurement |y )?units?", title)
    ]
    stated_unit = f"{preamble} {titles[0]} {titles[bands[0]]}"
    for k in range(len(names)) if units else ():
        if is_percent_or_scaled(table.values[:, k]):
            table.values[:, k] /= divisor_in(units[0][k])
    if divisor_in(stated_unit) > 1 and is_percent_or_scaled(table.values):
        table.values[:] /= divisor_in(stated_unit)
    table = _without_summaries(table)
    if not all(columns.values()):
        return table.noted(
            "Its bands have names but no wavelengths, so they are lined up by their order."
        )
    axis = np.array([cells.number(text, heading.line) for text in columns.values()])
    if not is_axis(axis):
        raise _no_axis(cells)
    if is_band_count(axis) or (
        headings.is_band(titles[0]) and axis.min() < 300 and band_numbers(axis) is not None
    ):
        return replace(table, bands=band_numbers(axis))
    return replace(table, wavelengths=axis, unit=unit_in(titles[0], titles[bands[0]]))


def _without_summaries(table: Table) -> Table:
    """A row called "Mean" may be a spectrum in its own right, unless it ends a table of others."""
    last = len(table.names)
    while last and headings.is_summary(table.names[last - 1]):
        last -= 1
    is_summary = [headings.is_total(name) or 1 < last <= k for k, name in enumerate(table.names)]
    if not any(is_summary) or all(is_summary):
        return table
    listed = ", ".join(name for name, flag in zip(table.names, is_summary, strict=True) if flag)
    kept = [k for k, flag in enumerate(is_summary) if not flag]
    return table.only(kept).noted(f"Left out as a summary of the others: {listed}.")
