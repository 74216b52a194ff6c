"""NASA EMIT's reflectance and radiance, with the mask file of the same granule."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, with_nodata
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Lookup, parse_crs
from hsu_app.io.containers.files.paths import beside
from hsu_app.io.containers.netcdf import cf_map, hdf5
from hsu_app.io.containers.netcdf.opening import open_container
from hsu_app.io.containers.netcdf.swaths import lookup_from_table
from hsu_app.io.containers.netcdf.variables import Container, Variable
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.netcdf_variable import cube_of_variable
from hsu_app.io.cubes.products.hdf5_products import USUAL_NODATA, find_cube
from hsu_app.io.cubes.quality import (
    RADIANCE_WARNING,
    Defects,
    QualityMasks,
    with_flags,
    with_warnings,
)

_CUBE_VARIABLES = ("reflectance", "radiance")
# The cube is stored as lines (downtrack), samples (crosstrack) and bands.
_AXES = (0, 1, 2)
# The variable of a mask file that names its layers.
_MASK_NAMES_VARIABLE = "sensor_band_parameters/mask_bands"
# A granule's orbit and scene: _2221610_010.
_ORBIT_AND_SCENE = r"_\d+_\d+"
# A granule's start, and its orbit and scene, which newer names lack: 20220804T121212_2221610_010.
_GRANULE = re.compile(rf"(?P<start>\d{{8}}T\d{{6}})(?P<orbit_and_scene>{_ORBIT_AND_SCENE})?")
# The granule's other files: EMIT_L2A_MASK_…, EMIT_L2A_RFLUNCERT_…, or EMIT_L1B_OBS_….
_ACCESSORY = re.compile(r"EMIT_L\d[AB]_(?!RFL_|RAD_)[A-Z]")
# The mask's layers that leave a pixel out, as patterns for their names in lower case. Not the
# aggregate flag, which holds water too, nor the layers that are measurements.
_MASK_LAYERS = {
    "cloud": r"(spectf[- _])?cloud[ _]flag",
    "cirrus": r"cirrus[ _]flag",
    "near a cloud": r"dilated[ _]cloud[ _](flag|mask)",
    "spacecraft in view": r"spacecraft[ _]flag",
}


def _open_emit(file: CubeFile) -> Cube:
    container = file.container
    requested = (file.recipe.variable or "").strip("/")
    variable = find_cube(file, (*_CUBE_VARIABLES, requested))
    if variable is None:
        raise HsuError(
            f"{file.path.name} holds EMIT's masks, not its spectra. Open the granule's "
            "EMIT_L2A_RFL file; a mask file beside that is applied by itself."
        )

    warnings: list[str] = []
    lookup = _read_lookup(container, variable, warnings)
    cube = cube_of_variable(container, variable, _AXES, "EMIT NetCDF", warnings, unit="nm")
    cube = with_nodata(replace(cube, lookup=lookup), USUAL_NODATA)
    if variable.short_name == "radiance":
        cube = with_warnings(cube, RADIANCE_WARNING)
    if file.is_legacy_reading:  # the release that wrote format 1 read no mask file
        return cube
    return _apply_mask_file(cube, file.path)


def _read_lookup(container: Container, variable: Variable, warnings: list[str]) -> Lookup | None:
    """Reads the geometric lookup table, or GLT, which puts the pixels on a map."""
    crs = cf_map.declared_crs(container, variable, warnings) or parse_crs("EPSG:4326")
    grid = cf_map.declared_place(container, variable, crs)
    tables = [container.named("glt_y"), container.named("glt_x")]
    names = [table.name for table in tables if table is not None]

    lookup = lookup_from_table(container, names, grid, warnings)
    if lookup is None:
        warnings.append("The pixels are in the sensor's geometry, and the output has no map.")
    return lookup


def _apply_mask_file(cube: Cube, path: Path) -> Cube:
    """Flags the pixels and values that the granule's mask file marks, or says why it cannot."""
    mask_path = _find_mask_file(path)
    if mask_path is None:
        return with_warnings(
            cube, "This granule's EMIT_L2A_MASK file is not beside it, so clouds are kept."
        )

    mask_file = open_container(mask_path)
    masks = _read_masks(mask_file, cube)
    if masks is None:
        return with_warnings(cube, f"{mask_path.name} does not fit this cube, so clouds are kept.")
    if "cloud" not in masks:
        cube = with_warnings(
            cube, f"{mask_path.name} has no layer called 'Cloud flag', so clouds may be kept."
        )

    cube = replace(cube, files=(*cube.files, mask_path))
    return with_flags(cube, QualityMasks(masks), _interpolated_values(mask_file, cube))


def _find_mask_file(path: Path) -> Path | None:
    """Finds the mask file of the same granule, whose version may differ from the cube's."""
    if granule := _GRANULE.search(path.name):
        orbit_and_scene = granule["orbit_and_scene"] or _ORBIT_AND_SCENE
        return beside(path, rf"EMIT_L2A_MASK_\d+_{granule['start']}({orbit_and_scene})?\.nc")

    # Files that were renamed may still differ only in this word.
    mask_name = re.sub("RFL|RAD", "MASK", path.name)
    return beside(path, re.escape(mask_name)) if mask_name != path.name else None


def _read_masks(mask_file: Container, cube: Cube) -> dict[str, Array] | None:
    """Reads lines x samples of bool for each reason that it has. None if it is of another size."""
    names = [name.strip().lower() for name in mask_file.texts(_MASK_NAMES_VARIABLE)]
    variable = mask_file.variables.get("mask")
    expected_shape = (cube.lines, cube.samples, len(names))
    if variable is None or variable.shape != expected_shape or not variable.is_real:
        return None

    stored = mask_file.read(variable)
    masks = {}
    for reason, pattern in _MASK_LAYERS.items():
        layers = [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]
        if layers:
            masks[reason] = stored[:, :, layers].max(axis=2) > 0
    if "cloud" in masks and "near a cloud" in masks:
        masks["near a cloud"] &= ~masks["cloud"]  # so that no pixel is counted for both
    return masks


def _interpolated_values(mask_file: Container, cube: Cube) -> Defects | None:
    """The values that stand in for a dead or saturated element. None if the file does not say.

    Its `band_mask` has a bit for each band of each pixel, the high bit first.
    """
    variable = mask_file.variables.get("band_mask")
    if variable is None or variable.shape != (cube.lines, cube.samples, math.ceil(cube.bands / 8)):
        return None
    source = mask_file.source(variable, _AXES)

    def read(start: int, stop: int) -> Array:
        packed = np.nan_to_num(source.read(start, stop)).astype(np.uint8)
        return np.unpackbits(packed, axis=2, count=cube.bands).view(bool)

    return Defects(read)


def _recognises(file: CubeFile) -> bool:
    """Whether it is EMIT's cube as delivered; or its mask file, so that opening that says so."""
    container = file.container
    variable = find_cube(file, _CUBE_VARIABLES)
    if variable is None:
        return file.recipe.variable is None and _MASK_NAMES_VARIABLE in container.variables

    # NASA's tutorial moves the wavelengths to the root, and drops the table once it is applied.
    if "wavelengths" in container.variables and not container.named("glt_x"):
        return False
    if any(variable.dimensions):
        return variable.dimensions[:2] == ("downtrack", "crosstrack")
    return "sensor_band_parameters" in container.groups


def _is_accessory(path: Path) -> bool:
    return _ACCESSORY.match(path.name) is not None


FORMAT = CubeFormat(
    "EMIT",
    _open_emit,
    suffixes=(".nc",),
    signatures=(hdf5.SIGNATURE,),
    recognises=_recognises,
    delivered_as=r"EMIT_L\d[AB]_.*\.nc",
    is_accessory=_is_accessory,
)
