"""NASA EMIT's reflectance and radiance, with the mask file of the same granule."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, with_nodata
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import parse_crs
from hsu_app.io.containers.files.paths import beside
from hsu_app.io.containers.netcdf import cf_map, hdf5
from hsu_app.io.containers.netcdf.classic import open_container
from hsu_app.io.containers.netcdf.swaths import lookup_from_table
from hsu_app.io.containers.netcdf.variables import Container
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.netcdf import cube_of, wants
from hsu_app.io.cubes.quality import Defects, noted, with_flags

_CUBES = ("reflectance", "radiance")
# A granule's start, and its orbit and scene. Newer names lack the latter, and the versions of its
# files differ.
_ORBIT_AND_SCENE = r"_\d+_\d+"
_GRANULE = rf"(\d{{8}}T\d{{6}})({_ORBIT_AND_SCENE})?"
# Not the aggregate flag, which holds water too, nor the layers that are measurements.
_LAYERS = {
    "cloud": r"(spectf[- _])?cloud[ _]flag",
    "cirrus": r"cirrus[ _]flag",
    "near a cloud": r"dilated[ _]cloud[ _](flag|mask)",
    "spacecraft in view": r"spacecraft[ _]flag",
}
_AXES = (0, 1, 2)


def open_emit(file: CubeFile) -> Cube:
    container = file.container
    warnings = list[str]()
    variable = wants(file, *_CUBES, (file.recipe.variable or "").strip("/"))
    if variable is None:
        raise HsuError(
            f"{file.path.name} holds EMIT's masks, not its spectra. Open the granule's "
            "EMIT_L2A_RFL file; a mask file beside that is applied by itself."
        )
    crs = cf_map.stated_crs(container, variable, warnings) or parse_crs("EPSG:4326")
    place = cf_map.stated_place(container, variable, crs)
    table = [found.name for axis in "yx" if (found := container.named(f"glt_{axis}"))]
    lookup = lookup_from_table(container, table, place, warnings)
    if lookup is None:
        warnings.append("The pixels are in the sensor's geometry, and the output has no map.")
    cube = cube_of(container, variable, _AXES, "EMIT NetCDF", warnings, "nm")
    cube = with_nodata(replace(cube, lookup=lookup), -9999.0)
    return cube if file.is_legacy_reading else _with_mask(cube, file.path)


def _with_mask(cube: Cube, path: Path) -> Cube:
    granule = re.search(_GRANULE, path.name)
    name = re.sub("RFL|RAD", "MASK", path.name)
    pattern = re.escape(name)
    if granule:
        pattern = rf"EMIT_L2A_MASK_\d+_{granule[1]}({granule[2] or _ORBIT_AND_SCENE})?\.nc"
    mask_path = beside(path, pattern) if granule or name != path.name else None
    if mask_path is None:
        return noted(
            cube, "This granule's EMIT_L2A_MASK file is not beside it, so clouds are kept."
        )
    masks = open_container(mask_path)
    names = masks.texts("sensor_band_parameters/mask_bands")
    variable = masks.variables.get("mask")
    if variable is None or variable.shape != (*cube.shape[:2], len(names)) or not variable.is_real:
        return noted(cube, f"{mask_path.name} does not fit this cube, so clouds are kept.")
    stored = masks.read(variable)
    layers = dict[str, Array]()
    for reason, spelling in _LAYERS.items():
        if chosen := [i for i, n in enumerate(names) if re.fullmatch(spelling, n.strip().lower())]:
            layers[reason] = stored[:, :, chosen].max(axis=2) > 0
    if "cloud" not in layers:
        cube = noted(
            cube, f"{mask_path.name} has no layer called 'Cloud flag', so clouds may be kept."
        )
    elif "near a cloud" in layers:
        layers["near a cloud"] &= ~layers["cloud"]
    cube = replace(cube, files=(*cube.files, mask_path))
    return with_flags(cube, layers, _interpolated(masks, cube))


def _interpolated(masks: Container, cube: Cube) -> Defects | None:
    """Values that stand in for a dead or saturated element."""
    variable = masks.variables.get("band_mask")
    if variable is None or variable.shape != (*cube.shape[:2], -(-cube.bands // 8)):
        return None
    source = masks.source(variable, _AXES)

    def read(start: int, stop: int) -> Array:
        packed = np.nan_to_num(source.read(start, stop)).astype(np.uint8)
        return np.unpackbits(packed, axis=2, count=cube.bands).view(bool)

    return read


def _recognises(file: CubeFile) -> bool:
    container = file.container
    if (variable := wants(file, *_CUBES)) is None:
        return (
            file.recipe.variable is None
            and "sensor_band_parameters/mask_bands" in container.variables
        )
    # NASA's tutorial moves the wavelengths to the root, and drops the table once it is applied.
    is_orthorectified = "wavelengths" in container.variables and not container.named("glt_x")
    is_named = variable.dimensions[:2] == ("downtrack", "crosstrack")
    is_grouped = "sensor_band_parameters" in container.groups and not any(variable.dimensions)
    return (is_named or is_grouped) and not is_orthorectified


FORMAT = CubeFormat(
    "EMIT",
    open_emit,
    (".nc",),
    (hdf5.SIGNATURE,),
    _recognises,
    delivered_as=r"EMIT_L\d[AB]_.*\.nc",
    is_accessory=lambda path: bool(re.match(r"EMIT_L\d[AB]_(?!RFL_|RAD_)[A-Z]", path.name)),
)
