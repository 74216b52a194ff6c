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
from hsu_app.io.features.layer import Features, by_column, required_crs, shape_array

_HEADER_BYTES = 100  # of a .shp file, in ESRI's format
_WORD_BYTES = 2  # the format gives lengths in 16-bit words
# The start of the file's header, which ends in the file's length.
_FILE_LENGTH = struct.Struct(">24xI")
# The header of a record: its number, and the length of what follows.
_RECORD_HEADER = struct.Struct(">4xI")


def read_zipped_shapefile(path: Path) -> Features:
    """Reads the one shapefile in a ZIP."""
    check_zip(path, limits.MAX_VECTOR_BYTES)
    scratch = Scratch()
    unzip(path, scratch)
    inside = [file for file in scratch.path.rglob("[!.]*") if file.suffix.lower() == ".shp"]
    if len(inside) != 1:
        raise HsuError(f"{path.name} holds {len(inside)} shapefiles. Unpack it, and choose one.")
    return replace(read_shapefile(inside[0]), path=path)


def read_shapefile(path: Path) -> Features:
    """Reads a `.shp` file, with the CRS of its `.prj` and the attributes of its `.dbf`, if any."""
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
        crs = required_crs(path, read_text(projection, limits.MAX_HEADER_BYTES, names_matter=False))

    if (table := _companion(path, "dbf")) is None:
        return Features(path, shapes, {}, crs)
    titles, records = _records(table)
    if len(records) != len(shapes):
        raise HsuError(
            f"{path.name} has {len(shapes)} shapes, but {table.name} has {len(records)} rows. "
            "Export the layer again."
        )
    kept = [index for index, record in enumerate(records) if record is not None]
    rows = [record for record in records if record is not None]
    return Features(path, shapes[kept], by_column(titles, rows), crs)


def _companion(path: Path, suffix: str) -> Path | None:
    return beside(path, re.escape(f"{path.stem}.{suffix}"))


def _check_records(file: BinaryIO, size: int) -> None:
    """Raises EOFError if a record is cut short. pyshp only warns, and leaves its polygon out."""
    (file_words,) = _FILE_LENGTH.unpack(file.read(_FILE_LENGTH.size))
    position = _HEADER_BYTES
    while position < size:
        file.seek(position)
        (record_words,) = _RECORD_HEADER.unpack(file.read(_RECORD_HEADER.size))
        position += _RECORD_HEADER.size + _WORD_BYTES * record_words
    if position != size or _WORD_BYTES * file_words != size:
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
        return read(_declared_encoding(table) or "utf-8")
    except (UnicodeError, shapefile.ShapefileException):
        return read("latin-1")


def _declared_encoding(table: Path) -> str | None:
    """Python's name for the encoding in the `.cpg` file, such as "ANSI 1252", if it knows it."""
    if (cpg_file := _companion(table, "cpg")) is None:
        return None
    name = read_text(cpg_file, limits.MAX_HEADER_BYTES, names_matter=False).strip()
    try:
        return codecs.lookup(re.sub(r"^(ANSI )?(\d+)$", r"cp\2", name)).name
    except (LookupError, ValueError):
        return None
