"""Points in a text table or a workbook: a row for each, with its position in two columns."""

import csv
import itertools
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference, parse_crs
from hsu_app.core.materials import listed, name_key
from hsu_app.io.containers.files.safe_xml import check_zipped_xml
from hsu_app.io.containers.files.text import from_cell, read_text
from hsu_app.io.containers.files.unpacking import check_zip
from hsu_app.io.features.layer import Coordinates, Features, by_column, numbers_in, shape_array

_X_TITLES = ("x", "easting", "pointx", "xcoord")
_Y_TITLES = ("y", "northing", "pointy", "ycoord")
_LONGITUDE_TITLES = ("lon", "long", "lng", "longitude")
_LATITUDE_TITLES = ("lat", "latitude")
_COLUMN_TITLES = ("column", "col")
_ROW_TITLES = ("row",)
POSITION_TITLES = (
    *_X_TITLES,
    *_Y_TITLES,
    *_LONGITUDE_TITLES,
    *_LATITUDE_TITLES,
    *_COLUMN_TITLES,
    *_ROW_TITLES,
)
# The titles across and down for each kind of coordinates, in the order that they are preferred.
_TITLES_OF_KIND: dict[Coordinates, tuple[Sequence[str], Sequence[str]]] = {
    "file": (_LONGITUDE_TITLES, _LATITUDE_TITLES),
    "cube": (_X_TITLES, _Y_TITLES),
    "pixels": (_COLUMN_TITLES, _ROW_TITLES),
}
_HOW_TO_PLACE = "Head two columns x and y, lon and lat, or row and column"
# The most that rounding to two decimals moves a coordinate, 0.005°, and a little.
_ROUNDED_DEGREES = 0.006
_DELIMITERS = ",;\t| "
# The titles are looked for in so many lines, as a heading or comments may come first. A judgement.
_MAX_LINES_BEFORE_TITLES = 30
# Cells of a sheet beyond this column are not read, as an empty, formatted one may lie far out. A
# judgement, well above the number of classes that plots can have.
_MAX_SHEET_COLUMNS = 2000


def read_table(path: Path, place: Georeference | None) -> Features:
    """Reads a text table or a workbook as a point for each row.

    place: the cube's position, by which one of several kinds of coordinates is chosen.
    """
    import shapely

    attributes = _read_columns(path)
    position_titles = _position_titles(attributes)
    points_by_kind = {
        kind: _points(attributes[across], attributes[down])
        for kind, (across, down) in position_titles.items()
    }

    coordinates = _best_kind(points_by_kind, place)
    points = points_by_kind[coordinates]
    if coordinates == "pixels":
        points = np.floor(points) + 0.5  # the pixel's centre
    shapes = (shapely.Point(point) if np.isfinite(point).all() else None for point in points)
    crs = parse_crs("EPSG:4326") if coordinates == "file" else None
    position_columns = tuple(itertools.chain.from_iterable(position_titles.values()))
    return Features(path, shape_array(shapes), attributes, crs, coordinates, position_columns)


def _read_columns(path: Path) -> dict[str, list[str]]:
    """The cells by their column's title, without comments, empty rows and unused columns."""
    titles, *rows = _workbook_rows(path) if path.suffix.lower() == ".xlsx" else _text_rows(path)
    rows = [row for row in rows if any(row) and not _is_comment(row)]
    for row in rows:
        if any(row[len(titles) :]):
            raise HsuError(
                f"In {path.name}, the row that begins with {listed(row[:3])} has more cells than "
                "there are titles. Put text or numbers that hold a comma in quotes."
            )
    columns = by_column(titles, rows)
    return {title: cells for title, cells in columns.items() if title or any(cells)}


def _best_kind(points: Mapping[Coordinates, Array], place: Georeference | None) -> Coordinates:
    """Chooses among the kinds of coordinates that a table has.

    Degrees suit any cube. But spreadsheets round them, so x and y are better if they agree.
    """
    if place is None and "pixels" in points:
        return "pixels"
    cube_crs = None if place is None else place.crs
    has_both = "file" in points and "cube" in points
    if cube_crs is not None and has_both and _agree(points["file"], points["cube"], cube_crs):
        return "cube"
    return next(iter(points))


def _agree(degrees: Array, xy: Array, crs: str) -> bool:
    """Whether rows of (lon, lat), but for rounding, are the places that `xy` are in `crs`."""
    from rasterio.warp import transform

    has_both = np.isfinite(degrees + xy).all(axis=1)
    with gdal(), suppress(Exception):  # PROJ's errors have no common public class
        converted = transform(parse_crs(crs), parse_crs("EPSG:4326"), *xy[has_both].T)
        return bool(np.abs(np.transpose(converted) - degrees[has_both]).max() <= _ROUNDED_DEGREES)
    return False


def _is_comment(row: Sequence[str]) -> bool:
    """Whether a row begins with "#", unless that is a plot's name such as "#12"."""
    first, *others = row
    is_name = first[1:2].isalnum() and any(others)
    return first.startswith("#") and not is_name


def _points(across: Sequence[str], down: Sequence[str]) -> Array:
    """Two columns of cells as points x 2, with NaN for what is no number."""
    cells = [*across, *down]
    # A mark that one number has twice, as 4,499,985 does, groups the thousands in all of them.
    for mark in ",.":
        if any(re.fullmatch(rf"-?\d+(\{mark}\d{{3}}){{2}}\b.*", cell) for cell in cells):
            cells = [cell.replace(mark, "") for cell in cells]
    return numbers_in(cells).reshape(2, -1).T


def _position_titles(titles: Iterable[str]) -> dict[Coordinates, tuple[str, str]]:
    """For each kind of coordinates that the titles offer, its columns across and down."""
    # A unit may follow in brackets, as in "Easting (m)".
    as_written = {name_key(re.sub(r"[(\[].*", "", title)): title for title in titles}
    pairs = {}
    for kind, (across_titles, down_titles) in _TITLES_OF_KIND.items():
        across = [as_written[title] for title in across_titles if title in as_written]
        down = [as_written[title] for title in down_titles if title in as_written]
        if across and down:
            pairs[kind] = across[0], down[0]
    return pairs


def _text_rows(path: Path) -> list[list[str]]:
    """The rows from the titles on. The delimiter is the one that makes two titles a position."""
    lines = read_text(path, limits.MAX_VECTOR_BYTES).split("\n")
    try:
        for first, line in enumerate(lines[:_MAX_LINES_BEFORE_TITLES]):
            for delimiter in _DELIMITERS:
                titles = _split([line.lstrip("# ")], delimiter)[0]
                if _position_titles(titles):
                    return [titles, *_split(lines[first + 1 :], delimiter)]
    except csv.Error as error:
        raise HsuError(f"{path.name} is not a table ({error}). Save it again as CSV.") from None
    raise HsuError(f"{path.name} has no columns that place its rows. {_HOW_TO_PLACE}.")


def _split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    trimmed = (f"{line.strip(' ')}\n" for line in lines)
    rows = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=len(lines) > 1)
    return [[from_cell(cell.strip()) for cell in row] for row in rows]


def _workbook_rows(path: Path) -> list[list[str]]:
    """The rows from the titles on, in the first sheet that has positions."""
    import openpyxl

    check_zip(path, limits.MAX_VECTOR_BYTES)
    check_zipped_xml(path)
    warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which play no part here
    with (
        open(path, "rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
    ):
        for sheet in book.worksheets:
            if rows := _sheet_rows(sheet):
                return rows
    raise HsuError(f"No sheet of {path.name} has columns that place its rows. {_HOW_TO_PLACE}.")


def _sheet_rows(sheet: Any) -> list[list[str]]:
    """The rows of a sheet from its titles on, or none if it has no positions."""
    sheet.reset_dimensions()  # some programs state them wrongly
    head = sheet.iter_rows(max_row=_MAX_LINES_BEFORE_TITLES, max_col=_MAX_SHEET_COLUMNS)
    for number, cells in enumerate(head, 1):
        titles = [_cell_text(cell) for cell in cells]
        if _position_titles(titles):
            width = max(column for column, title in enumerate(titles, 1) if title)
            rows = sheet.iter_rows(min_row=number, max_col=width)
            texts = ([_cell_text(cell) for cell in row] for row in rows)
            return [row for row in texts if any(row)]
    return []


def _cell_text(cell: Any) -> str:
    if isinstance(cell.value, int | float) and "%" in cell.number_format:
        return f"{100 * cell.value:.10g}%"  # as the sheet shows it
    return "" if cell.value is None else str(cell.value).strip()
