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
from hsu_app.core.materials import listed, plain_name
from hsu_app.io.containers.files.text import from_cell, read_text
from hsu_app.io.containers.files.unpacking import check_zip
from hsu_app.io.features.layer import Coordinates, Features, by_column, numbers_in, shape_array

_X = ("x", "easting", "pointx", "xcoord")
_Y = ("y", "northing", "pointy", "ycoord")
_LONGITUDE = ("lon", "long", "lng", "longitude")
_LATITUDE = ("lat", "latitude")
_COLUMN = ("column", "col")
_ROW = ("row",)
POSITION_TITLES = (*_X, *_Y, *_LONGITUDE, *_LATITUDE, *_COLUMN, *_ROW)
_HOW_TO_PLACE = "Head two columns x and y, lon and lat, or row and column"
# The most that rounding to two decimals moves a coordinate, and a little.
_ROUNDED_DEGREES = 0.006
_DELIMITERS = ",;\t| "
# The titles are looked for in so many lines, as a heading or comments may come first.
_MOST_LINES_BEFORE_TITLES = 30
# Cells of a sheet beyond this column are not read; an empty, formatted one may lie far out.
_MOST_SHEET_COLUMNS = 2000


def read_table(path: Path, place: Georeference | None) -> Features:
    """`place` is the cube's position, by which one of several kinds of position is chosen."""
    import shapely

    titles, *rows = _workbook_rows(path) if path.suffix.lower() == ".xlsx" else _text_rows(path)
    rows = [row for row in rows if any(row) and not _is_comment(row)]
    for row in rows:
        if any(row[len(titles) :]):
            raise HsuError(
                f"In {path.name}, the row that begins with {listed(row[:3])} has more cells than "
                "there are titles. Put text or numbers that hold a comma in quotes."
            )
    attributes = by_column(titles, rows)
    attributes = {title: cells for title, cells in attributes.items() if title or any(cells)}
    ways = _ways_to_place(attributes)
    points_by_kind = {
        kind: _coordinates([*attributes[across], *attributes[down]]).reshape(2, -1).T
        for kind, across, down in ways
    }
    coordinates = _best_kind(points_by_kind, place)
    points = points_by_kind[coordinates]
    if coordinates == "pixels":
        points = np.floor(points) + 0.5
    shapes = (shapely.Point(point) if np.isfinite(point).all() else None for point in points)
    crs = parse_crs("EPSG:4326") if coordinates == "own" else None
    used = tuple(title for way in ways for title in way[1:])
    return Features(path, shape_array(shapes), attributes, crs, coordinates, used)


def _best_kind(points: Mapping[Coordinates, Array], place: Georeference | None) -> Coordinates:
    """Degrees suit any cube. But spreadsheets round them, so x and y are better if they agree."""
    from rasterio.warp import transform

    if place is None and "pixels" in points:
        return "pixels"
    if place is not None and place.crs is not None and {"own", "cube"} <= set(points):
        both = np.isfinite(points["own"] + points["cube"]).all(axis=1)
        with gdal(), suppress(Exception):  # PROJ's errors have no common public class
            degrees = transform(
                parse_crs(place.crs), parse_crs("EPSG:4326"), *points["cube"][both].T
            )
            if np.abs(np.transpose(degrees) - points["own"][both]).max() <= _ROUNDED_DEGREES:
                return "cube"
    return next(iter(points))


def _is_comment(row: Sequence[str]) -> bool:
    """ "#12" before other cells is a plot's name."""
    return row[0].startswith("#") and not (row[0][1:2].isalnum() and any(row[1:]))


def _coordinates(cells: Sequence[str]) -> Array:
    """A mark that one number has twice, as 4,499,985 does, groups the thousands in all of them."""
    for mark in ",.":
        if any(re.fullmatch(rf"-?\d+(\{mark}\d{{3}}){{2}}\b.*", cell) for cell in cells):
            cells = [cell.replace(mark, "") for cell in cells]
    return numbers_in(cells)


def _ways_to_place(titles: Iterable[str]) -> list[tuple[Coordinates, str, str]]:
    """Each pair of columns that gives a position. Degrees come first, and pixels last."""
    # A unit may follow in brackets, as in "Easting (m)".
    plain = {plain_name(re.sub(r"[(\[].*", "", title)): title for title in titles}
    ways: list[tuple[Coordinates, str, str]] = []
    kinds: list[tuple[Coordinates, Sequence[str], Sequence[str]]] = [
        ("own", _LONGITUDE, _LATITUDE),
        ("cube", _X, _Y),
        ("pixels", _COLUMN, _ROW),
    ]
    for coordinates, across, down in kinds:
        pairs = itertools.product(across, down)
        found = [(plain[a], plain[b]) for a, b in pairs if a in plain and b in plain]
        ways += [(coordinates, *pair) for pair in found[:1]]
    return ways


def _text_rows(path: Path) -> list[list[str]]:
    """From the titles on. The delimiter is the one that makes two of them a position."""
    lines = read_text(path, limits.MAX_VECTOR_BYTES).split("\n")
    try:
        for first, line in enumerate(lines[:_MOST_LINES_BEFORE_TITLES]):
            for delimiter in _DELIMITERS:
                titles = _split([line.lstrip("# ")], delimiter)[0]
                if _ways_to_place(titles):
                    return [titles, *_split(lines[first + 1 :], delimiter)]
    except csv.Error as error:
        raise HsuError(f"{path.name} is not a table ({error}). Save it again as CSV.") from None
    raise HsuError(f"{path.name} has no columns that place its rows. {_HOW_TO_PLACE}.")


def _split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    trimmed = (f"{line.strip(' ')}\n" for line in lines)
    rows = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=len(lines) > 1)
    return [[from_cell(cell.strip()) for cell in row] for row in rows]


def _workbook_rows(path: Path) -> list[list[str]]:
    """From the titles on, in the first sheet that has positions."""
    import openpyxl

    check_zip(path, limits.MAX_VECTOR_BYTES)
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
    sheet.reset_dimensions()  # some programs state them wrongly
    head = sheet.iter_rows(max_row=_MOST_LINES_BEFORE_TITLES, max_col=_MOST_SHEET_COLUMNS)
    for number, cells in enumerate(head, 1):
        titles = [_cell_text(cell) for cell in cells]
        if _ways_to_place(titles):
            width = max(place for place, title in enumerate(titles, 1) if title)
            rows = sheet.iter_rows(min_row=number, max_col=width)
            texts = ([_cell_text(cell) for cell in row] for row in rows)
            return [row for row in texts if any(row)]
    return []


def _cell_text(cell: Any) -> str:
    if isinstance(cell.value, int | float) and "%" in cell.number_format:
        return f"{100 * cell.value:.10g}%"  # as the sheet shows it
    return "" if cell.value is None else str(cell.value).strip()
