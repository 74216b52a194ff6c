"""From a block to its spectra, with their names, attributes and scale."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.materials import listed
from hsu_app.io.containers.files.text import from_cell
from hsu_app.io.libraries.table import Table, without_fill
from hsu_app.io.libraries.tables import headings
from hsu_app.io.libraries.tables.band_axis import titles_of
from hsu_app.io.libraries.tables.block import Block
from hsu_app.io.libraries.tables.block_checks import check
from hsu_app.io.libraries.tables.scales import as_fractions, without_scale

Attributes = dict[str, list[str]]  # by title, a text for each numeric column


def table_of(block: Block) -> Table:
    check(block)
    grid = block.grid
    attributes, units = _descriptions(block)
    titles, named_by = _take_titles(block, attributes)
    names = [without_scale(from_cell(title)) for title in titles]
    if not grid.is_turned:  # "reflectance" names no spectrum, but a single letter may
        names = ["" if name[1:] and headings.is_quantity(name) else name for name in names]
    table = block.axis.table(names, grid.numbers[block.on_bands(block.numeric)])
    table = replace(table, attributes=attributes, named_by=named_by)
    table, of_bands = _with_widths_and_flags(table, titles)

    is_other = np.array(headings.statistics_among(titles)) | _hold_no_spectra(block, table)
    others = [k for k in np.flatnonzero(is_other).tolist() if k not in of_bands]
    table = table.noted(*_notes_on_unused(block, [titles[k] for k in others]))
    kept = sorted(set(range(len(titles))) - {*others, *of_bands})
    table = without_fill(table.only(kept) if len(kept) < len(titles) else table)

    corner = grid.word(0, block.axis.column or 0) if grid.is_turned else ""
    as_fractions(table, grid, [[titles[k], *units[k]] for k in kept], corner)
    return table


def _descriptions(block: Block) -> tuple[Attributes, list[list[str]]]:
    """And for each numeric column, whatever is said of its unit."""
    grid = block.grid
    # Headings stand above the values, while a row's attributes may also follow them.
    rows = [row for row in block.other_rows if grid.is_turned or row < block.axis.rows.min()]
    attributes: Attributes = {}
    units: list[list[str]] = [[] for _ in block.numeric]
    for row, cells in zip(rows, grid.texts(rows, block.numeric), strict=True):
        title = block.label(row)
        if cells == [""] and not headings.is_wavelength(title):
            cells = [title]  # a lone spectrum's name may stand over its wavelengths
            title = ""
        are_units = not grid.is_turned and all(map(headings.is_quantity, cells))
        if are_units or headings.is_units(title):
            units = [[*known, cell] for known, cell in zip(units, cells, strict=True)]
        all_differ = len(cells) > 1 and len({*cells} - {""}) == len(cells)
        if not are_units or all_differ:
            is_free = title and title not in attributes
            attributes[title if is_free else f"column {row + 1}"] = cells
    return attributes, units


def _take_titles(block: Block, attributes: Attributes) -> tuple[Sequence[str], str]:
    """Removes the attribute that names the columns, and gives its texts and its own title."""
    if block.grid.is_turned:
        title = headings.name_column(attributes)
    else:
        beside_axis = [t for t in attributes if headings.is_wavelength(t) or headings.is_band(t)]
        of_names = [title for title in attributes if headings.is_name(title)]
        title = next(iter([*beside_axis, *of_names, *list(attributes)[::-1]]), None)
    if title is None:
        return [""] * len(block.numeric), ""
    texts = attributes[title] if headings.is_class(title) else attributes.pop(title)
    is_stated = block.grid.is_turned and not title.startswith("column ")
    return texts, title if is_stated else ""


def _with_widths_and_flags(table: Table, titles: Sequence[str]) -> tuple[Table, list[int]]:
    """And the places of the columns that gave them."""
    values = table.values
    widths = [k for k, title in enumerate(titles) if headings.is_width(title)]
    flags = [k for k, title in enumerate(titles) if headings.is_good_band(title)]
    flags = [k for k in flags if np.isin(values[:, k], (0, 1)).all()]
    if widths and table.wavelengths is not None:
        table = replace(table, widths=values[:, widths[0]].copy())
    for k in flags:
        values[values[:, k] == 0] = np.nan
    return table, widths + flags


def _hold_no_spectra(block: Block, table: Table) -> Array:
    """Whole numbers among fractions; and what an attribute calls a spread beside a mean."""
    some = np.nan_to_num(table.values[:: 1 + len(table.values) // 50])
    is_whole = ~(some % 1).any(axis=0)
    are_fractions = 2 * is_whole.sum() <= len(is_whole) and np.median(some[:, ~is_whole]) < 1
    found: Array = is_whole & (some.max(axis=0) > 1) & are_fractions
    for cells in table.attributes.values():
        kinds = {cell.lower() for cell in cells}
        if "mean" in kinds and all(map(headings.is_summary, kinds)):
            found = found | [cell.lower() != "mean" for cell in cells]
    if block.axis.column is None:
        found = found | [headings.is_position(name) for name in table.names]
    return found


def _notes_on_unused(block: Block, no_spectra: Sequence[str]) -> Iterator[str]:
    """On whatever could have been a spectrum or a band, and was taken for neither."""
    grid = block.grid
    rows = block.axis.rows
    below = [block.label(row) for row in block.other_rows if row > rows.min()]
    if not grid.is_turned and (summaries := list(filter(headings.is_summary, below))):
        yield f"Left out as a summary of the others: {listed(summaries)}."
    if no_spectra:
        titles = [title or "a column without a heading" for title in no_spectra]
        yield f"Left out as statistics or counts, not spectra: {listed(titles)}."
    others = np.setdiff1d(block.columns, [*block.numeric, block.axis.column or 0]).tolist()
    if mixed := [
        c for c in others if grid.is_word[rows, c].any() and grid.is_number[rows, c].any()
    ]:
        titles = [next(iter(titles_of(grid, column)), "no heading") for column in mixed]
        yield f"Left out as they have more words than numbers: {listed(titles)}."
    full = [row for row in block.other_rows if grid.is_number[row, block.numeric].all()]
    known = (headings.is_name, headings.is_summary, headings.is_counter, headings.is_position)
    unknown = [t for t in map(block.label, full) if t and not any(fits(t) for fits in known)]
    if block.axis.names and unknown:
        yield f"Not known as names of bands, and so not used as such: {listed(unknown)}."
