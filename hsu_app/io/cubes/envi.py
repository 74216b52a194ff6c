"""ENVI cubes: a flat binary file beside a text header."""

from dataclasses import replace
from pathlib import Path

from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.envi.data import (
    check_file_type,
    data_beside,
    data_file,
    header_beside,
    is_library,
    is_tiff,
    raw_source,
)
from hsu_app.io.containers.envi.header import read_header
from hsu_app.io.containers.envi.map_info import read_map
from hsu_app.io.containers.gdal.metadata import (
    BandMetadata,
    Sidecar,
    cube_fields,
    header_fields,
    read_sidecar,
)
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.geotiff import open_geotiff


def open_envi(file: CubeFile) -> Cube:
    data = file.path
    header_path = header_beside(data) if file.chosen == data else file.chosen
    assert header_path is not None
    header = read_header(header_path)
    if is_tiff(header):
        return open_geotiff(file)
    if is_library(header):
        raise HsuError(
            f"{data.name} is a spectral library, not a cube. Use it with --library or --endmembers."
        )
    if not file.is_legacy_reading:
        check_file_type(header, data)
    source = raw_source(header, data)
    sidecar = Sidecar() if file.is_legacy_reading else read_sidecar(data, ("",), header.warnings)
    bands = sidecar.over([BandMetadata()] * source.shape[2])
    stated = header_fields(bands, header.warnings)
    if "wavelength" in header.fields:
        stated.pop("wavelength units", None)
    header = replace(header, fields=stated | dict(header.fields))
    if any(header.text(key) for key in ("data gain values", "reflectance scale factor")):
        bands = [replace(band, scale=1.0, offset=0.0) for band in bands]  # the header has them
    fields = cube_fields(header, bands)
    place = read_map(header) or sidecar.place
    order = "big-endian " if source.dtype.byteorder == ">" else ""
    return Cube(
        Path(data.name.removesuffix(".gz")).stem,
        source.shape,
        source,
        storage=f"ENVI, {header.text('interleave').upper()}, {order}{source.dtype.name}",
        files=(data, header_path, *sidecar.files),
        georeference=place,
        warnings=tuple(header.warnings),
        **fields,
    )


def _has_header(file: CubeFile) -> bool:
    return file.path.suffix.lower() != ".mat" and header_beside(file.path) is not None


def _is_described(path: Path) -> bool:
    if path.suffix.lower() == ".hdr":
        return True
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
    (".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".rfl", ".cube", ".gz"),
    recognises=_has_header,
    metadata_suffixes=(".hdr",),
    image_for=data_file,
    is_described=_is_described,
    is_accessory=_is_library,
)
