"""A layer of features, whatever file it came from."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import parse_crs
from hsu_app.core.materials import unique_name

# What a feature's coordinates are: in the file's CRS, in the cube's, or (column, row).
Coordinates = Literal["file", "cube", "pixels"]
# As R, pandas, Excel and GIS programs write a cell without a value.
_BLANKS = ("", "-", "na", "n/a", "#n/a", "nan", "null")


@dataclass(frozen=True, eq=False)
class Features:
    """The points or polygons of one file, with their attributes.

    shapes: one of shapely's for each feature, or None for one without a position.
    attributes: by column, a text for each feature.
    crs: rasterio's, or None if the file states none.
    position_columns: those of `attributes` that the shapes were made from.
    """

    path: Path
    shapes: Array
    attributes: Mapping[str, Sequence[str]]
    crs: Any = None
    coordinates: Coordinates = "file"
    position_columns: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.shapes)


def shape_array(shapes: Iterable[Any]) -> Array:
    """A 1-D array of shapely's shapes, of which any may be None."""
    return np.fromiter(shapes, object)


def by_column(titles: Sequence[str], rows: Sequence[Sequence[object]]) -> dict[str, list[str]]:
    """The cells of some rows as text, by the title of their column.

    A short row ends in blanks, a repeated title gets a number, and a binary column is left out.
    """
    columns: dict[str, list[str]] = {}
    for index, title in enumerate(titles):
        cells = [row[index] if index < len(row) else None for row in rows]
        if not any(isinstance(cell, bytes) for cell in cells):
            columns[unique_name(title, columns)] = [_as_text(cell) for cell in cells]
    return columns


def _as_text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds a mark such as NA for a missing value."""
    return cell.lower() in _BLANKS


def number_in(cell: str) -> float:
    """The finite number in a cell, or NaN if it holds none.

    The last point or comma is the decimal mark, and a % is passed over.
    """
    text = re.sub(r"[\s%']", "", unicodedata.normalize("NFKC", cell)).replace("−", "-")
    if text.rfind(",") > text.rfind("."):
        text = text.replace(".", "").replace(",", ".")
    try:
        number = float(text.replace(",", ""))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) and "_" not in text else math.nan


def numbers_in(cells: Sequence[str]) -> Array:
    """The `number_in` each cell."""
    return np.array([number_in(cell) for cell in cells], float)


def whole_numbers_in(cells: Sequence[str]) -> Array:
    """The numbers in cells of counts or sizes, in which 1,492 is above a thousand."""
    is_grouped = re.compile(r"[1-9]\d{0,2}(,\d{3})+").fullmatch
    return numbers_in([cell.replace(",", "") if is_grouped(cell) else cell for cell in cells])


def is_numeric(cells: Sequence[str]) -> bool:
    """Whether most of the cells that are not blank are numbers."""
    filled = [cell for cell in cells if not is_blank(cell)]
    return 2 * int(np.isfinite(numbers_in(filled)).sum()) > len(filled)


def required_crs(path: Path, text: str) -> Any:
    """Parses the CRS that a file states, and raises HsuError if it is not understood."""
    if (crs := parse_crs(text)) is None:
        raise HsuError(f"The CRS of {path.name} is not understood. Export it in the cube's CRS.")
    return crs


def damaged(path: Path) -> HsuError:
    """The error to raise for a file whose shapes cannot be read."""
    return HsuError(f"{path.name} is damaged, or does not hold shapes. Export it again.")
