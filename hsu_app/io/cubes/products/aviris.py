"""AVIRIS-3, -NG and -5 as NetCDF: band x line x sample, in a group named as the cube is."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsu_app.core.cube import Cube, with_nodata
from hsu_app.io.containers.netcdf import cf_map
from hsu_app.io.containers.netcdf.swaths import lookup_from_table
from hsu_app.io.containers.netcdf.variables import Container, Variable
from hsu_app.io.cubes.cube_format import CubeFile
from hsu_app.io.cubes.netcdf_variable import cube_of_variable
from hsu_app.io.cubes.products.hdf5_products import USUAL_NODATA, find_cube, format_known_by_cube
from hsu_app.io.cubes.quality import RADIANCE_WARNING, with_warnings, without_ranges

_CUBE_VARIABLES = ("reflectance/reflectance", "radiance/radiance")
_LOOKUP_VARIABLES = ("geolocation_lookup_table/line", "geolocation_lookup_table/sample")
# Which of the cube's stored axes are its lines, samples and bands.
_AXES = (1, 2, 0)
# The ranges in nm where water vapour leaves no signal from the ground. The files list no bad
# bands, so these follow one public reader of them, and not a specification.
_WATER_VAPOUR_RANGES = ((1340.0, 1440.0), (1800.0, 1975.0))
# A flight line's name: AV320230926t201618, ang20170323t202244, or f170507t01.
_FLIGHT_LINE = r"(AV[35]|ang|f)\d{6,8}t\d+"
# The files that come with its cube: <flight line>_…_UNC_ORT.nc, or <flight line>_…_OBS.nc.
_ACCESSORY = re.compile(
    rf"(?i){_FLIGHT_LINE}.*_(unc|uncert|obs|loc|glt|igm|bandmask|mask|h2o|ql|rgb|browse)([_.]|$)"
)


def _open_aviris(file: CubeFile, variable: Variable) -> Cube:
    warnings: list[str] = []
    map_fields = _map_fields(file.container, variable, warnings)
    cube = cube_of_variable(file.container, variable, _AXES, "AVIRIS NetCDF", warnings, unit="nm")
    cube = with_nodata(replace(cube, **map_fields), USUAL_NODATA)
    if variable.short_name == "radiance":
        return with_warnings(cube, RADIANCE_WARNING)
    return cube if cube.bad_bands else _without_water_vapour_bands(cube)


def _map_fields(container: Container, variable: Variable, warnings: list[str]) -> dict[str, Any]:
    """The cube's `lookup` if it is in the sensor's geometry, and else its place on the map."""
    table = container.variables.get(_LOOKUP_VARIABLES[0])
    # Reflectance that has the table's size has been through the table already.
    is_in_sensor_geometry = table is not None and (
        variable.short_name == "radiance" or table.shape != variable.shape[1:]
    )
    if not is_in_sensor_geometry:
        return cf_map.place_fields(container, variable, _AXES, warnings)

    crs = cf_map.declared_crs(container, variable, warnings)
    grid = cf_map.declared_place(container, variable, crs)
    return {"lookup": lookup_from_table(container, _LOOKUP_VARIABLES, grid, warnings)}


def _without_water_vapour_bands(cube: Cube) -> Cube:
    trimmed = without_ranges(cube, _WATER_VAPOUR_RANGES)
    if not trimmed.bad_bands:
        return cube
    return with_warnings(
        trimmed,
        "The file lists no bad bands, so water's were left out: 1340-1440 and 1800-1975 nm.",
    )


def _is_accessory(path: Path) -> bool:
    return _ACCESSORY.match(path.name) is not None


FORMAT = format_known_by_cube(
    "AVIRIS",
    ".nc",
    find=lambda file: find_cube(file, _CUBE_VARIABLES),
    open_variable=_open_aviris,
    delivered_as=rf"{_FLIGHT_LINE}.*\.nc",
    is_accessory=_is_accessory,
)
