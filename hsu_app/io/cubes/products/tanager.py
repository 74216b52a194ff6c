"""Planet's Tanager: band x line x sample, with the bands described in the cube's attributes."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, with_nodata
from hsu_app.core.georeference import Georeference, georeference_from_gdal, parse_crs
from hsu_app.io.containers.netcdf.swaths import lookup_from_positions
from hsu_app.io.containers.netcdf.variables import Container, Variable, as_numbers
from hsu_app.io.cubes.cube_format import CubeFile
from hsu_app.io.cubes.netcdf_variable import cube_of_variable
from hsu_app.io.cubes.products.hdf5_products import (
    NO_POSITION,
    USUAL_NODATA,
    find_cube,
    format_known_by_cube,
    read_swath_positions,
)
from hsu_app.io.cubes.quality import RADIANCE_WARNING, QualityMasks, with_flags, with_warnings

# An "ortho" product is a grid, and a "basic" one a swath in the sensor's geometry.
_CUBE_VARIABLES = (
    "HDFEOS/GRIDS/HYP/Data Fields/surface_reflectance",
    "HDFEOS/SWATHS/HYP/Data Fields/surface_reflectance",
    "HDFEOS/GRIDS/HYP/Data Fields/toa_radiance",
    "HDFEOS/SWATHS/HYP/Data Fields/toa_radiance",
)
# Which of the cube's stored axes are its lines, samples and bands.
_AXES = (1, 2, 0)
# The code in the cloud and cirrus masks that is taken for no data: the highest of a byte.
_MASK_FILL = 255
# A scene's name: 20250510_112042_16_4001.
_SCENE = r"\d{8}_\d{6}_\d+_\w{4}"
# The files that come with its cube: <scene>_ortho_visual.tif, or <scene>_basic_beta_udm.tif.
_ACCESSORY = re.compile(rf"(?i){_SCENE}.*(udm|visual|geolocation|_ql_|thumb)")


def _open_tanager(file: CubeFile, variable: Variable) -> Cube:
    container = file.container
    size = variable.shape[1:]
    scene_group = variable.group.rpartition("/")[0]
    warnings: list[str] = []

    georeference = None
    lookup = None
    if "GRIDS" in scene_group:
        georeference = _read_grid(container, scene_group, size, warnings)
    elif positions := read_swath_positions(container, scene_group, size):
        lookup = lookup_from_positions(*positions, warnings)
    if georeference is None and lookup is None:
        warnings.append(NO_POSITION)

    cube = cube_of_variable(container, variable, _AXES, "Tanager HDF5", warnings, unit="nm")
    cube = replace(with_nodata(cube, USUAL_NODATA), georeference=georeference, lookup=lookup)

    outside, masks = _read_masks(container, variable.group, size)
    cube = replace(cube, outside=outside)
    if "cloud" not in masks.left_out:
        cube = with_warnings(cube, "The file has no cloud mask, so clouds are kept.")
    if variable.short_name == "toa_radiance":
        cube = with_warnings(cube, RADIANCE_WARNING)
    return with_flags(cube, masks)


def _read_masks(
    container: Container, group: str, size: tuple[int, ...]
) -> tuple[Array, QualityMasks]:
    """Reads the layers beside the cube: where it has no data, and its masks of cloud and cirrus."""
    nodata_codes = container.layer(f"{group}/nodata_pixels", size)
    outside = np.zeros(size, bool) if nodata_codes is None else nodata_codes != 0

    masks = {}
    for reason in ("cloud", "cirrus"):
        codes = container.layer(f"{group}/beta_{reason}_mask", size)
        if codes is not None:
            masks[reason] = codes != 0
            outside |= codes == _MASK_FILL
    return outside, QualityMasks(masks)


def _read_grid(
    container: Container, scene_group: str, size: tuple[int, ...], warnings: list[str]
) -> Georeference | None:
    """Reads the position from the grid's outer corners, which HDF-EOS gives in a block of text."""
    text = "".join(container.texts("HDFEOS INFORMATION/StructMetadata.0"))
    keys = ("UpperLeftPointMtrs", "LowerRightMtrs")
    matches = [re.search(rf"{key}\s*=\s*\((.*?)\)", text) for key in keys]  # key=(x,y)
    corners = as_numbers([match[1] for match in matches if match])
    if corners is None or len(corners) != 4 or 0 in size:
        return None

    crs = parse_crs(container.attributes(scene_group).text("epsg_code"))
    if crs is None:
        warnings.append(
            "The file's epsg_code is missing or not understood, so the output has no CRS."
        )

    left, top, right, bottom = corners.tolist()
    lines, samples = size
    x_by_column = (right - left) / samples
    y_by_row = (bottom - top) / lines
    return georeference_from_gdal((left, x_by_column, 0, top, 0, y_by_row), crs)


def _is_accessory(path: Path) -> bool:
    return _ACCESSORY.match(path.name) is not None


FORMAT = format_known_by_cube(
    "Tanager",
    ".h5",
    find=lambda file: find_cube(file, _CUBE_VARIABLES),
    open_variable=_open_tanager,
    delivered_as=rf"{_SCENE}.*\.h5",
    is_accessory=_is_accessory,
)
