"""Features in ESRI's shapefiles, also zipped."""

import codecs
import re
import struct
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.paths import beside
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.containers.files.unpacking import Scratch, check_zip, unzip
from hsu_app.io.features.layer import Features, by_column, shape_array, stated_crs

_HEADER_BYTES = 100  # of a .shp file


def read_zipped_shapefile(path: Path) -> Features:
    check_zip(path, limits.MAX_VECTOR_BYTES)
    unzip(path, scratch := Scratch())
    inside = [file for file in scratch.path.rglob("[!.]*") if file.suffix.lower() == ".shp"]
    if len(inside) != 1:
        raise HsuError(f"{path.name} holds {len(inside)} shapefiles. Unpack it, and choose one.")
    return replace(read_shapefile(inside[0]), path=path)


def read_shapefile(path: Path) -> Features:
    import shapefile
    from shapely.geometry import shape

    # Given a name rather than a file, pyshp would also take it for an address.
    with open(path, "rb") as file:
        _check_records(file, path.stat().st_size)
        file.seek(0)
        stored = shapefile.Reader(shp=file).iterShapes()
        shapes = shape_array(shape(each) if each and each.points else None for each in stored)
    crs = None
    if (projection := _companion(path, "prj")) is not None:
        crs = stated_crs(path, read_text(projection, limits.MAX_HEADER_BYTES, False))
    if (table := _companion(path, "dbf")) is None:
        return Features(path, shapes, {}, crs)
    titles, records = _records(table)
    if len(records) != len(shapes):
        raise HsuError(
            f"{path.name} has {len(shapes)} shapes, but {table.name} has {len(records)} rows. "
            "Export the layer again."
        )
    kept = [k for k, record in enumerate(records) if record is not None]
    return Features(path, shapes[kept], by_column(titles, [records[k] or () for k in kept]), crs)


def _companion(path: Path, suffix: str) -> Path | None:
    return beside(path, re.escape(f"{path.stem}.{suffix}"))


def _check_records(file: BinaryIO, size: int) -> None:
    """pyshp only warns of a record that is cut short, and leaves its polygon out."""
    place = _HEADER_BYTES
    stated = 2 * struct.unpack(">24xI", file.read(28))[0]
    while place < size:
        file.seek(place)
        place += 8 + 2 * struct.unpack(">4xI", file.read(8))[0]
    if not place == size == stated:
        raise EOFError


def _records(table: Path) -> tuple[list[str], list[list[object] | None]]:
    """The columns' titles and the rows, with None for a row that was deleted.

    Text is in the encoding that the .cpg file states, or else in UTF-8, or else in Latin-1, which
    is the format's default.
    """
    import shapefile

    def read(encoding: str) -> tuple[list[str], list[list[object] | None]]:
        with open(table, "rb") as file:
            reader = shapefile.Reader(dbf=file, encoding=encoding)
            rows = [reader.record(k) for k in range(reader.numRecords)]
            titles = [field[0] for field in reader.fields[1:]]  # the first marks a deleted row
        return titles, [None if row is None else list(row) for row in rows]

    try:
        return read(_stated_encoding(table) or "utf-8")
    except (UnicodeError, shapefile.ShapefileException):
        return read("latin-1")


def _stated_encoding(table: Path) -> str | None:
    if (statement := _companion(table, "cpg")) is None:
        return None
    name = read_text(statement, limits.MAX_HEADER_BYTES, False).strip()
    try:
        return codecs.lookup(re.sub(r"^(ANSI )?(\d+)$", r"cp\2", name)).name
    except (LookupError, ValueError):
        return None
