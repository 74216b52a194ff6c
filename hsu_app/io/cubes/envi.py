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
from hsu_app.io.containers.envi.header import Header, read_header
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
    """Opens the data that an ENVI header describes. An `.aux.xml` gives what the header lacks."""
    data_path = file.path
    header_path = header_beside(data_path) if file.chosen == data_path else file.chosen
    assert header_path is not None
    header = read_header(header_path)
    if is_tiff(header):
        return open_geotiff(file)
    if is_library(header):
        raise HsuError(
            f"{data_path.name} is a spectral library, not a cube. "
            "Use it with --library or --endmembers."
        )

    if file.is_legacy_reading:
        # The release that wrote format 1 heeded no other `file type`, and read no `.aux.xml`.
        source = raw_source(header, data_path)
        sidecar = Sidecar()
    else:
        check_file_type(header, data_path)
        source = raw_source(header, data_path)
        sidecar = read_sidecar(data_path, ("",), header.warnings)

    bands = sidecar.over([BandMetadata()] * source.shape[2])
    header = _complete_header(header, bands)
    if header.text("data gain values") or header.text("reflectance scale factor"):
        # The header's scale is applied, and the sidecar's copy must not be as well.
        bands = [replace(band, scale=1.0, offset=0.0) for band in bands]
    fields = cube_fields(header, bands)
    georeference = read_map(header) or sidecar.place

    byte_order = "big-endian " if source.dtype.byteorder == ">" else ""
    return Cube(
        Path(data_path.name.removesuffix(".gz")).stem,
        source.shape,
        source,
        storage=f"ENVI, {header.text('interleave').upper()}, {byte_order}{source.dtype.name}",
        files=(data_path, header_path, *sidecar.files),
        georeference=georeference,
        warnings=tuple(header.warnings),
        **fields,
    )


def _complete_header(header: Header, bands: list[BandMetadata]) -> Header:
    """Adds the fields that the header lacks and the sidecar's bands have."""
    from_sidecar = header_fields(bands, header.warnings)
    if "wavelength" in header.fields:
        from_sidecar.pop("wavelength units", None)  # it is the unit of other numbers
    return replace(header, fields=from_sidecar | dict(header.fields))


def _has_header(file: CubeFile) -> bool:
    return file.path.suffix.lower() != ".mat" and header_beside(file.path) is not None


def _is_header_or_its_data(path: Path) -> bool:
    if path.suffix.lower() == ".hdr":
        return True
    try:
        header_path = header_beside(path)
        return header_path is not None and data_beside(header_path) == path
    except (HsuError, OSError):
        return False


def _is_spectral_library(path: Path) -> bool:
    try:
        header_path = header_beside(path)
        return header_path is not None and is_library(read_header(header_path))
    except (HsuError, OSError):
        return False


FORMAT = CubeFormat(
    "ENVI",
    open_envi,
    suffixes=(".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".rfl", ".cube", ".gz"),
    recognises=_has_header,
    metadata_suffixes=(".hdr",),
    image_for=data_file,
    is_described=_is_header_or_its_data,
    is_accessory=_is_spectral_library,
)
