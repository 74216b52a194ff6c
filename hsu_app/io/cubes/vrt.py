"""GDAL's virtual rasters: stacks, crops and mosaics of other files.

GDAL itself is not asked to read them. It would follow a source to the network, or run a band's
code. Here a source is a file on this computer, opened as any other cube is.
"""

import math
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from hsu_app.core import limits
from hsu_app.core.cube import Cube, check_shape
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import counted
from hsu_app.io.containers.arrays.tiles import check_packing
from hsu_app.io.containers.envi.header import Header
from hsu_app.io.containers.files.safe_xml import number, read_xml
from hsu_app.io.containers.gdal import metadata as gdal_metadata
from hsu_app.io.containers.gdal.metadata import BandMetadata
from hsu_app.io.containers.netcdf.variables import CLASSIC
from hsu_app.io.cubes import assembly
from hsu_app.io.cubes.assembly import Box, Part, whole_box
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.geotiff import with_alpha
from hsu_app.io.cubes.north_up import as_stored

# The only kind of band that is read. The others warp or compute their pixels.
_SOURCED_BAND = "VRTSourcedRasterBand"
_SUPPORTED_SOURCES = ("SimpleSource", "ComplexSource")
_SUPPORTED_SOURCE_ELEMENTS = {
    "SourceFilename",
    "SourceBand",
    "SourceProperties",
    "SrcRect",
    "DstRect",
    "OpenOptions",
    "NODATA",
    "ScaleRatio",
    "ScaleOffset",
    "UseMaskBand",
}
# The keys under which GDAL copies a NetCDF file's attributes: "Rrs#units", "NETCDF_DIM_band".
_NETCDF_ATTRIBUTE_KEY = re.compile("#|^netcdf |^fill")
# The start of a name that GDAL takes for something other than a local file: /vsicurl/…, \?…,
# https:…, NETCDF:…, or a VRT written out in place. A drive's letter is too short to match.
_NOT_A_LOCAL_FILE = re.compile(r"(?i)[/\\]vsi|[/\\]\?|\w{2,}:|<")
# The start of a path on a network share: \\server or //server.
_NETWORK_SHARE = re.compile(r"[/\\]{2}")

# A source is resampled if its two boxes differ by more than this many pixels. Less is rounding.
_RESAMPLING_TOLERANCE = 0.5
# The largest offset or size of a box, in pixels. It is far beyond any image, and keeps the
# arithmetic of resampling finite.
_MAX_BOX_COORDINATE = 2**40
# The smallest height or width of a box, in pixels. Resampling divides by it.
_MIN_BOX_SIZE = 1e-6
# Sizes and band numbers from here up count as 0, and are refused as that. Less fits an int64.
_MAX_INTEGER = 2**62


def _open_vrt(file: CubeFile) -> Cube:
    path = file.path
    warnings: list[str] = []
    root = read_xml(path)
    band_elements = root.findall("VRTRasterBand")
    _check_kind(path, root, band_elements)

    lines = _integer(path, "rasterYSize", root.get("rasterYSize"))
    samples = _integer(path, "rasterXSize", root.get("rasterXSize"))
    shape = (lines, samples, len(band_elements))
    check_shape(path.name, *shape)

    bands = [gdal_metadata.band_of_xml(element, path) for element in band_elements]
    parts = _read_parts(file, band_elements, bands)
    sources = list(dict.fromkeys(part.cube for part in parts))
    source_values = sum(math.prod(source.shape) for source in sources)
    check_packing(path.name, math.prod(shape), source_values)
    _warn_of_differences_from_gdal(path, root, parts, warnings)

    fields = _band_fields(path, root, bands, parts, warnings)
    georeference = gdal_metadata.place_of_xml(root, path, warnings)
    cube = Cube(
        path.stem,
        shape,
        assembly.assembled_source(parts, shape),
        storage=f"VRT of {counted(len(sources), 'file')}",
        files=(path, *(name for source in sources for name in source.files)),
        georeference=georeference,
        warnings=(*warnings, *assembly.inherited_warnings(sources)),
        **fields,
    )

    # A source's alpha band has been applied already, and is among the bad bands.
    alpha_bands = [i for i, band in enumerate(bands) if band.is_alpha and i not in cube.bad_bands]
    return with_alpha(cube, alpha_bands[-1]) if alpha_bands else cube


def _check_kind(path: Path, root: Element, band_elements: list[Element]) -> None:
    """Raises unless the XML is a VRT that only takes its pixels from other files."""
    if root.tag != "VRTDataset":
        raise HsuError(f"{path.name} is not a virtual raster. Open another file.")
    for element in (root, *band_elements):
        kind = element.get("subClass", _SOURCED_BAND)
        if kind != _SOURCED_BAND:
            raise _unsupported(path, kind)


def _warn_of_differences_from_gdal(
    path: Path, root: Element, parts: list[Part], warnings: list[str]
) -> None:
    if any(map(_is_resampled, parts)):
        warnings.append(f"{path.name} resamples its sources; the nearest pixel was taken.")
    if any(_is_netcdf(part.cube) and part.cube.georeference is None for part in parts):
        warnings.append(
            f"{path.name} takes pixels from NetCDF that has no grid, whose lines GDAL may count "
            "from the bottom. Check that the maps are not upside down."
        )
    if root.find("MaskBand") is not None:
        warnings.append(f"The mask band of {path.name} was ignored; its sources' own masks apply.")


def _is_resampled(part: Part) -> bool:
    size = (part.box.height, part.box.width)
    target_size = (part.target_box.height, part.target_box.width)
    return not np.allclose(size, target_size, atol=_RESAMPLING_TOLERANCE)


def _band_fields(
    path: Path, root: Element, bands: list[BandMetadata], parts: list[Part], warnings: list[str]
) -> dict[str, Any]:
    """The fields of a `Cube` as the VRT states them, and where it is silent, as its sources do."""
    first_parts = _first_part_of_each_band(path, parts, len(bands))
    has_netcdf = any(_is_netcdf(part.cube) for part in first_parts)
    fields = _fields_in_xml(path, root, bands, has_netcdf, warnings)

    source_names = [part.cube.name for part in first_parts]
    wavelength_warnings: list[str] = []
    inherited = assembly.inherited_fields(first_parts, source_names, wavelength_warnings)

    if fields["wavelengths"] is None:
        fields["wavelengths"] = inherited["wavelengths"]
        fields["fwhm"] = inherited["fwhm"]
        warnings.extend(wavelength_warnings)
    if not any(fields["band_names"]) and all(part.cube.bands == 1 for part in first_parts):
        fields["band_names"] = inherited["band_names"]
    fields["bad_bands"] = tuple(sorted({*fields["bad_bands"], *inherited["bad_bands"]}))

    is_unscaled = np.all(fields["gain"] == 1) and np.all(fields["offset"] == 0)
    if is_unscaled and not any(part.is_rescaled for part in parts):
        fields["gain"] = inherited["gain"]
        fields["offset"] = inherited["offset"]
    return fields


def _first_part_of_each_band(path: Path, parts: list[Part], band_count: int) -> list[Part]:
    first_parts: dict[int, Part] = {}
    for part in parts:
        first_parts.setdefault(part.target_band, part)
    if len(first_parts) < band_count:
        raise HsuError(f"A band of {path.name} has no source. Build the VRT again.")
    return [first_parts[band] for band in range(band_count)]


def _fields_in_xml(
    path: Path, root: Element, bands: list[BandMetadata], has_netcdf: bool, warnings: list[str]
) -> dict[str, Any]:
    """The fields of a `Cube` that the VRT itself states."""
    tags = gdal_metadata.tags_of_xml(root, ("", "ENVI"))
    tags |= gdal_metadata.header_fields(bands, warnings)
    if has_netcdf:  # its attributes are read from the file, and not from GDAL's copies
        tags = {key: text for key, text in tags.items() if not _NETCDF_ATTRIBUTE_KEY.search(key)}

    fields = gdal_metadata.cube_fields(Header(path.name, tags, warnings), bands)
    # Each band's own nodata is applied by its parts, and must not be to the other bands.
    fields["nodata"] = tuple(set(fields["nodata"]) - set(gdal_metadata.nodata_of(bands)))
    return fields


def _read_parts(
    file: CubeFile, band_elements: list[Element], bands: list[BandMetadata]
) -> list[Part]:
    """Opens the sources of every band, in the order in which they are painted."""
    sources = []
    for band, element in enumerate(band_elements):
        sources += [(band, child) for child in element if child.tag.endswith("Source")]
    if len(sources) > limits.MAX_MEMBERS:
        raise HsuError(f"{file.path.name} is over the limit of {limits.MAX_MEMBERS:,} sources.")
    return [_read_part(file, source, band, bands[band].nodata) for band, source in sources]


def _read_part(
    file: CubeFile, source: Element, target_band: int, band_nodata: float | None
) -> Part:
    """Opens the file that a source's element names, and reads which of its pixels go where."""
    path = file.path
    if source.tag not in _SUPPORTED_SOURCES:
        raise _unsupported(path, source.tag)
    for child in source:
        if child.tag not in _SUPPORTED_SOURCE_ELEMENTS:
            raise _unsupported(path, child.tag)

    cube = file.open_part(_source_path(path, source.find("SourceFilename")))
    if not _is_netcdf(cube):
        cube = as_stored(cube)  # GDAL turns only NetCDF north up
    band_number = _integer(path, "SourceBand", source.findtext("SourceBand", "1"))
    if not 1 <= band_number <= cube.bands:
        raise HsuError(f"{path.name} asks for band {band_number} of {cube.name}. Build it again.")

    box = _read_box(path, source.find("SrcRect")) or whole_box(cube)
    target_box = _read_box(path, source.find("DstRect")) or Box(0, 0, box.height, box.width)
    nodata = [] if band_nodata is None else [band_nodata]
    if (text := source.findtext("NODATA")) is not None:
        nodata.append(number(path, "NODATA", text))
    return Part(
        cube,
        band_number - 1,
        target_band,
        box,
        target_box,
        nodata=tuple(nodata),
        gain=number(path, "ScaleRatio", source.findtext("ScaleRatio", "1")),
        offset=number(path, "ScaleOffset", source.findtext("ScaleOffset", "0")),
    )


def _is_netcdf(cube: Cube) -> bool:
    """Whether GDAL reads it as NetCDF. NetCDF-4 with HDF5's suffix goes to its HDF5 driver."""
    return cube.storage.startswith(CLASSIC) or cube.files[0].suffix.lower() in (".nc", ".nc4")


def _source_path(path: Path, element: Element | None) -> Path:
    """Finds the file that a `SourceFilename` names. Raises unless it is on this computer."""
    name = "" if element is None else (element.text or "").strip()
    # The share that the VRT itself is on has been chosen by the user.
    is_on_other_share = _NETWORK_SHARE.match(name) and Path(name).drive != path.absolute().drive
    if is_on_other_share or _NOT_A_LOCAL_FILE.match(name):
        raise HsuError(
            f"{path.name} takes pixels from {name[:80]!r}, which is not a file on this computer, "
            "and hsu never fetches anything. Download it, or convert the VRT with gdal_translate."
        )

    # A path that is not relative to the VRT was relative to wherever GDAL ran; beside it is
    # likeliest.
    candidates = [path.parent / name.replace("\\", "/")]
    if element is None or element.get("relativeToVRT") != "1":
        candidates.append(Path(name))
    for candidate in candidates:
        if candidate.is_file():
            return candidate
    raise HsuError(f"{path.name} needs {name[:200]!r}, which is missing. Put it back there.")


def _read_box(path: Path, element: Element | None) -> Box | None:
    """Reads a `SrcRect` or `DstRect`. None if there is no such element."""
    if element is None:
        return None
    box = Box(*(number(path, key, element.get(key)) for key in ("yOff", "xOff", "ySize", "xSize")))
    is_in_range = (np.abs(box) < _MAX_BOX_COORDINATE).all()
    if not is_in_range or min(box.height, box.width) < _MIN_BOX_SIZE:
        raise HsuError(f"{path.name} has an impossible {element.tag}. Build it again.")
    return box


def _integer(path: Path, label: str, text: str | None) -> int:
    """Reads a size or a band's number. One that is negative, NaN or enormous gives 0."""
    value = number(path, label, text)
    return int(value) if 0 <= value < _MAX_INTEGER else 0


def _unsupported(path: Path, what: str) -> HsuError:
    return HsuError(
        f"{path.name} computes its pixels ({what[:40]}), and hsu reads only VRTs that stack, crop "
        "or mosaic files. Convert it with gdal_translate."
    )


FORMAT = CubeFormat("VRT", _open_vrt, suffixes=(".vrt",), signatures=(b"<VRTDataset",))
