"""ENVI cubes: a flat binary file beside a text header."""

from pathlib import Path

from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.envi_bands import band_fields
from hsu_app.io.containers.envi_data import (
    data_beside,
    data_file,
    header_beside,
    is_library,
    raw_source,
)
from hsu_app.io.containers.envi_header import read_header
from hsu_app.io.containers.envi_map import read_map
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.geotiff import open_geotiff


def open_envi(file: CubeFile) -> Cube:
    data = file.path
    header_path = header_beside(data) if file.chosen == data else file.chosen
    assert header_path is not None
    header = read_header(header_path)
    if "tif" in header.text("file type").lower():
        return open_geotiff(file)
    if is_library(header):
        raise HsuError(
            f"{data.name} is a spectral library, not a cube. Use it with --library or --endmembers."
        )
    source = raw_source(header, data)
    fields, place = band_fields(header, source.shape[2]), read_map(header)
    order = "big-endian " if source.dtype.byteorder == ">" else ""
    return Cube(
        data.stem,
        source.shape,
        source,
        storage=f"ENVI, {header.text('interleave').upper()}, {order}{source.dtype.name}",
        files=(data, header_path),
        georeference=place,
        warnings=tuple(header.warnings),
        **fields,
    )


def _has_header(path: Path) -> bool:
    return path.suffix.lower() != ".mat" and header_beside(path) is not None


def _is_described(path: Path) -> bool:
    try:
        return (header := header_beside(path)) is not None and data_beside(header) == path
    except (HsuError, OSError):
        return False


def _is_library(path: Path) -> bool:
    try:
        return (header := header_beside(path)) is not None and is_library(read_header(header))
    except (HsuError, OSError):
        return False


FORMAT = CubeFormat(
    "ENVI",
    open_envi,
    (".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".rfl", ".cube"),
    recognises=_has_header,
    metadata_suffixes=(".hdr",),
    image_for=data_file,
    is_described=_is_described,
    is_accessory=_is_library,
)
