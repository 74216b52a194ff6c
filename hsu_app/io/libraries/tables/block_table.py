"""From a block to its spectra, with their names, attributes and scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.materials import listed
from hsu_app.io.containers.files.text import from_cell
from hsu_app.io.libraries.fill_values import without_fill
from hsu_app.io.libraries.table import SpectraTable
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.band_axis import titles_of
from hsu_app.io.libraries.tables.block import Block
from hsu_app.io.libraries.tables.block_checks import check_block
from hsu_app.io.libraries.tables.scales import (
    divisor_of_spectrum,
    scale_to_fractions,
    without_scale,
)

# At most this many bands are looked at to tell whether a column has only whole numbers.
_SAMPLED_BANDS = 50
# An attribute that has no title of its own is called this, and then its number.
_UNTITLED_PREFIX = "column "

_Attributes = dict[str, list[str]]  # by title, a text for each value column


@dataclass(frozen=True)
class _Descriptions:
    """What a block's other rows say of each of its value columns.

    titles: the text that names each, as it is written; "" if there is none.
    named_by: the title of the file's column that gave those, if it has one.
    units: for each, the texts that state its unit.
    attributes: everything else.
    """

    titles: Sequence[str]
    named_by: str
    units: list[list[str]]
    attributes: _Attributes


def table_of(block: Block) -> SpectraTable:
    """Returns a block's spectra, as fractions. Raises `HsuError` if it is damaged or in doubt."""
    check_block(block)
    grid = block.grid
    descriptions = _describe_columns(block)
    titles = descriptions.titles

    names = [_name_from(title, grid.is_transposed) for title in titles]
    table = block.axis.make_table(names, grid.numbers[block.on_bands(block.value_columns)])
    table = replace(table, attributes=descriptions.attributes, named_by=descriptions.named_by)
    table, band_properties = _apply_widths_and_flags(table, titles)

    is_statistic = np.array(headings.statistics_among(titles)) | _are_no_spectra(block, table)
    statistics = [k for k in np.flatnonzero(is_statistic).tolist() if k not in band_properties]
    table = table.with_notes(*_notes_on_unused(block, [titles[k] for k in statistics]))

    kept = sorted(set(range(len(titles))) - {*statistics, *band_properties})
    if len(kept) < len(titles):
        table = table.select(kept)
    table = without_fill(table)

    divisors = [divisor_of_spectrum(titles[k], descriptions.units[k]) for k in kept]
    corner = grid.word(0, block.axis.column or 0) if grid.is_transposed else ""
    scale_to_fractions(table.values, divisors, grid, corner)
    return table


def _name_from(title: str, is_transposed: bool) -> str:
    """Returns a spectrum's name, or "" if its title is none."""
    name = without_scale(from_cell(title))
    # Above a column, "reflectance" names no spectrum, but a single letter may.
    if not is_transposed and len(name) > 1 and headings.is_quantity(name):
        return ""
    return name


def _describe_columns(block: Block) -> _Descriptions:
    attributes, units = _attributes_and_units(block)
    key = _naming_attribute(attributes, block.grid.is_transposed)
    if key is None:
        return _Descriptions([""] * len(block.value_columns), "", units, attributes)

    # A class stays an attribute, even if it has to serve as the name too.
    titles = attributes[key] if headings.is_class(key) else attributes.pop(key)
    is_title_in_file = block.grid.is_transposed and not key.startswith(_UNTITLED_PREFIX)
    return _Descriptions(titles, key if is_title_in_file else "", units, attributes)


def _attributes_and_units(block: Block) -> tuple[_Attributes, list[list[str]]]:
    """Reads the rows that are no bands: as attributes, and as each value column's units."""
    grid = block.grid
    # Headings stand above the values, while a row's attributes may also follow them.
    rows = [row for row in block.other_rows if grid.is_transposed or row < block.axis.rows.min()]

    attributes: _Attributes = {}
    units: list[list[str]] = [[] for _ in block.value_columns]
    for row, cells in zip(rows, grid.texts(rows, block.value_columns), strict=True):
        title = block.label(row)
        if cells == [""] and not headings.is_wavelength(title):
            cells = [title]  # a lone spectrum's name may stand over its wavelengths
            title = ""

        are_units = not grid.is_transposed and all(map(headings.is_quantity, cells))
        if are_units or headings.is_units(title):
            for column_units, cell in zip(units, cells, strict=True):
                column_units.append(cell)

        # What looks like units may be names after all, such as R and Y.
        all_differ = len(cells) > 1 and len(set(cells) - {""}) == len(cells)
        if not are_units or all_differ:
            if not title or title in attributes:
                title = f"{_UNTITLED_PREFIX}{row + 1}"
            attributes[title] = cells
    return attributes, units


def _naming_attribute(attributes: _Attributes, is_transposed: bool) -> str | None:
    """Returns the key of the attribute that names the spectra, or None if none could."""
    if is_transposed:
        return headings.name_column(attributes)

    beside_axis_title = [
        key for key in attributes if headings.is_wavelength(key) or headings.is_band(key)
    ]
    titled_as_names = [key for key in attributes if headings.is_name(key)]
    nearest_values_first = list(reversed(attributes))
    return next(iter(beside_axis_title or titled_as_names or nearest_values_first), None)


def _apply_widths_and_flags(
    table: SpectraTable, titles: Sequence[str]
) -> tuple[SpectraTable, list[int]]:
    """Takes the bands' widths from their column, and blanks the bad bands' values in place.

    Returns the table, and the indices of the columns that held widths or flags.
    """
    values = table.values
    width_columns = [k for k, title in enumerate(titles) if headings.is_width(title)]
    flag_columns = [
        k
        for k, title in enumerate(titles)
        if headings.is_good_band(title) and np.isin(values[:, k], (0, 1)).all()
    ]

    if width_columns and table.wavelengths is not None:
        table = replace(table, widths=values[:, width_columns[0]].copy())
    for k in flag_columns:
        values[values[:, k] == 0] = np.nan
    return table, width_columns + flag_columns


def _are_no_spectra(block: Block, table: SpectraTable) -> Array:
    """Returns, for each column, whether it holds counts, a spread or coordinates."""
    is_no_spectrum = _are_counts_among_fractions(table.values)

    # An attribute may say which statistic each column is. Only the means are then spectra.
    for cells in table.attributes.values():
        kinds = {cell.lower() for cell in cells}
        if "mean" in kinds and all(map(headings.is_summary, kinds)):
            is_no_spectrum = is_no_spectrum | [cell.lower() != "mean" for cell in cells]

    if block.axis.column is None:
        is_no_spectrum = is_no_spectrum | [headings.is_position(name) for name in table.names]
    return is_no_spectrum


def _are_counts_among_fractions(values: Array) -> Array:
    """Returns, for each column, whether it has whole numbers above 1 while most have fractions."""
    sample = np.nan_to_num(values[:: 1 + len(values) // _SAMPLED_BANDS])
    is_whole = ~(sample % 1).any(axis=0)
    most_are_fractions = 2 * is_whole.sum() <= len(is_whole) and np.median(sample[:, ~is_whole]) < 1
    return is_whole & (sample.max(axis=0) > 1) & most_are_fractions


def _notes_on_unused(block: Block, statistic_titles: Sequence[str]) -> Iterator[str]:
    """Yields notes on whatever could have been a spectrum or a band, and was taken for neither."""
    if summaries := _labels_of_summary_rows(block):
        yield f"Left out as a summary of the others: {listed(summaries)}."
    if statistic_titles:
        titles = [title or "a column without a heading" for title in statistic_titles]
        yield f"Left out as statistics or counts, not spectra: {listed(titles)}."
    if mixed := _titles_of_mixed_columns(block):
        yield f"Left out as they have more words than numbers: {listed(mixed)}."
    if unknown := _unknown_band_names(block):
        yield f"Not known as names of bands, and so not used as such: {listed(unknown)}."


def _labels_of_summary_rows(block: Block) -> list[str]:
    """Returns the labels of totals and the like that lie below the first band."""
    if block.grid.is_transposed:
        return []
    labels = [block.label(row) for row in block.other_rows if row > block.axis.rows.min()]
    return [label for label in labels if headings.is_summary(label)]


def _titles_of_mixed_columns(block: Block) -> list[str]:
    """Returns the titles of the unused columns that have both words and numbers on the bands."""
    grid = block.grid
    rows = block.axis.rows
    used_columns = [*block.value_columns, block.axis.column or 0]

    titles = []
    for column in np.setdiff1d(block.columns, used_columns).tolist():
        if grid.is_word[rows, column].any() and grid.is_number[rows, column].any():
            titles.append(next(iter(titles_of(grid, column)), "no heading"))
    return titles


def _unknown_band_names(block: Block) -> list[str]:
    """Returns the labels of rows that are full of numbers, beside bands that are known by name."""
    if not block.axis.names:
        return []
    tests = (headings.is_name, headings.is_summary, headings.is_counter, headings.is_position)

    unknown = []
    for row in block.other_rows:
        label = block.label(row)
        is_full = block.grid.is_number[row, block.value_columns].all()
        if is_full and label and not any(test(label) for test in tests):
            unknown.append(label)
    return unknown
