"""GDAL's virtual rasters: stacks, crops and mosaics of other files.

GDAL itself is not asked to read them. It would follow a source to the network, or run a band's
code. Here a source is a file on this computer, opened as any other cube is.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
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
from hsu_app.io.cubes.assembly import Box, Part
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.geotiff import with_alpha
from hsu_app.io.cubes.north_up import as_stored

_SOURCES = ("SimpleSource", "ComplexSource")
_IN_A_SOURCE = {
    *("SourceFilename", "SourceBand", "SourceProperties", "SrcRect", "DstRect", "OpenOptions"),
    *("NODATA", "ScaleRatio", "ScaleOffset", "UseMaskBand"),
}


def open_vrt(file: CubeFile) -> Cube:
    path = file.path
    warnings = list[str]()
    root = read_xml(path)
    elements = root.findall("VRTRasterBand")
    if root.tag != "VRTDataset":
        raise HsuError(f"{path.name} is not a virtual raster. Open another file.")
    for element in (root, *elements):
        if (kind := element.get("subClass", "VRTSourcedRasterBand")) != "VRTSourcedRasterBand":
            raise _unsupported(path, kind)
    lines, samples = (_whole(path, key, root.get(key)) for key in ("rasterYSize", "rasterXSize"))
    shape = lines, samples, len(elements)
    check_shape(path.name, *shape)
    bands = [gdal_metadata.band_of_xml(element, path) for element in elements]
    parts = list(_parts(file, elements, bands))
    cubes = list(dict.fromkeys(part.cube for part in parts))
    check_packing(path.name, lines * samples * shape[2], sum(int(np.prod(c.shape)) for c in cubes))
    if any(not np.allclose(part.box[2:], part.target_box[2:], atol=0.5) for part in parts):
        warnings.append(f"{path.name} resamples its sources; the nearest pixel was taken.")
    if any(_is_netcdf(cube) and cube.georeference is None for cube in cubes):
        warnings.append(
            f"{path.name} takes pixels from NetCDF that has no grid, whose lines GDAL may count "
            "from the bottom. Check that the maps are not upside down."
        )
    if root.find("MaskBand") is not None:
        warnings.append(f"The mask band of {path.name} was ignored; its sources' own masks apply.")
    fields = _fields(path, root, bands, parts, warnings)
    cube = Cube(
        path.stem,
        shape,
        assembly.assembled_source(parts, shape),
        storage=f"VRT of {counted(len(cubes), 'file')}",
        files=(path, *(name for cube in cubes for name in cube.files)),
        georeference=gdal_metadata.place_of_xml(root, path, warnings),
        warnings=(*warnings, *assembly.inherited_warnings(cubes)),
        **fields,
    )
    alphas = [i for i, band in enumerate(bands) if band.is_alpha and i not in cube.bad_bands]
    return with_alpha(cube, alphas[-1]) if alphas else cube


def _fields(
    path: Path, root: Element, bands: list[BandMetadata], parts: list[Part], warnings: list[str]
) -> dict[str, Any]:
    """What the VRT states, and where it is silent, what its sources do."""
    firsts = {part.target_band: part for part in reversed(parts)}
    if len(firsts) < len(bands):
        raise HsuError(f"A band of {path.name} has no source. Build the VRT again.")
    stated = gdal_metadata.tags_of_xml(root, ("", "ENVI"))
    stated |= gdal_metadata.header_fields(bands, warnings)
    if any(_is_netcdf(part.cube) for part in firsts.values()):
        # GDAL copies a NetCDF file's attributes under such keys. They are read from the file.
        stated = {
            key: text for key, text in stated.items() if not re.search("#|^netcdf |^fill", key)
        }
    own = gdal_metadata.cube_fields(Header(path.name, stated, warnings), bands)
    own["nodata"] = tuple(set(own["nodata"]) - set(gdal_metadata.nodata_of(bands)))
    sources = [firsts[i] for i in range(len(bands))]
    notes = list[str]()
    inherited = assembly.inherited_fields(sources, [part.cube.name for part in sources], notes)
    if own["wavelengths"] is None:
        own |= {key: inherited[key] for key in ("wavelengths", "fwhm")}
        warnings.extend(notes)
    if not any(own["band_names"]) and all(part.cube.bands == 1 for part in sources):
        own["band_names"] = inherited["band_names"]
    own["bad_bands"] = tuple(sorted({*own["bad_bands"], *inherited["bad_bands"]}))
    is_rescaled = any((part.gain, part.offset) != (1, 0) for part in parts)
    if np.all(own["gain"] == 1) and np.all(own["offset"] == 0) and not is_rescaled:
        own |= {key: inherited[key] for key in ("gain", "offset")}
    return own


def _parts(file: CubeFile, elements: list[Element], bands: list[BandMetadata]) -> Iterator[Part]:
    path = file.path
    sources = [(i, e) for i, band in enumerate(elements) for e in band if e.tag.endswith("Source")]
    if len(sources) > limits.MAX_MEMBERS:
        raise HsuError(f"{path.name} is over the limit of {limits.MAX_MEMBERS:,} sources.")
    for target, source in sources:
        if source.tag not in _SOURCES:
            raise _unsupported(path, source.tag)
        if others := [child.tag for child in source if child.tag not in _IN_A_SOURCE]:
            raise _unsupported(path, others[0])
        cube = file.open_other(_source_path(path, source.find("SourceFilename")))
        cube = cube if _is_netcdf(cube) else as_stored(cube)  # GDAL turns only NetCDF north up
        band = _whole(path, "SourceBand", source.findtext("SourceBand", "1"))
        if not 1 <= band <= cube.bands:
            raise HsuError(f"{path.name} asks for band {band} of {cube.name}. Build it again.")
        box = _box(path, source.find("SrcRect")) or (0, 0, cube.lines, cube.samples)
        target_box = _box(path, source.find("DstRect")) or (0, 0, box[2], box[3])
        part = Part(cube, band - 1, target, box, target_box)
        nodata = [] if bands[target].nodata is None else [bands[target].nodata]
        if (text := source.findtext("NODATA")) is not None:
            nodata.append(number(path, "NODATA", text))
        gain = number(path, "ScaleRatio", source.findtext("ScaleRatio", "1"))
        offset = number(path, "ScaleOffset", source.findtext("ScaleOffset", "0"))
        yield replace(
            part, nodata=tuple(v for v in nodata if v is not None), gain=gain, offset=offset
        )


def _is_netcdf(cube: Cube) -> bool:
    """To GDAL, which leaves a NetCDF-4 file with HDF5's suffix to its driver for that."""
    return cube.storage.startswith(CLASSIC) or cube.files[0].suffix.lower() in (".nc", ".nc4")


def _source_path(path: Path, element: Element | None) -> Path:
    name = "" if element is None else (element.text or "").strip()
    is_share = re.match(r"[/\\]{2}", name) and Path(name).drive != path.absolute().drive
    if is_share or re.match(r"(?i)[/\\]vsi|[/\\]\?|\w{2,}:|<", name):
        raise HsuError(
            f"{path.name} takes pixels from {name[:80]!r}, which is not a file on this computer, "
            "and hsu never fetches anything. Download it, or convert the VRT with gdal_translate."
        )
    # A path that is not relative to the VRT was relative to wherever GDAL ran; beside it is
    # likeliest.
    is_relative = element is not None and element.get("relativeToVRT") == "1"
    for source in (path.parent / name.replace("\\", "/"), *([] if is_relative else [Path(name)])):
        if source.is_file():
            return source
    raise HsuError(f"{path.name} needs {name[:200]!r}, which is missing. Put it back there.")


def _box(path: Path, element: Element | None) -> Box | None:
    if element is None:
        return None
    top, left, height, width = box = [
        number(path, key, element.get(key)) for key in ("yOff", "xOff", "ySize", "xSize")
    ]
    if not (np.abs(box) < 2**40).all() or min(height, width) < 1e-6:
        raise HsuError(f"{path.name} has an impossible {element.tag}. Build it again.")
    return top, left, height, width


def _whole(path: Path, label: str, text: str | None) -> int:
    value = number(path, label, text)
    return int(value) if 0 <= value < 2**62 else 0


def _unsupported(path: Path, what: str) -> HsuError:
    return HsuError(
        f"{path.name} computes its pixels ({what[:40]}), and hsu reads only VRTs that stack, crop "
        "or mosaic files. Convert it with gdal_translate."
    )


FORMAT = CubeFormat("VRT", open_vrt, (".vrt",), (b"<VRTDataset",))
