"""AVIRIS-3, -NG and -5 as NetCDF: band x line x sample, in a group named as the cube is."""

import re
from dataclasses import replace
from typing import Any

from hsu_app.core.cube import Cube, with_nodata
from hsu_app.io.containers.netcdf import cf_map, hdf5
from hsu_app.io.containers.netcdf.swaths import lookup_from_table
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.netcdf import cube_of, wants
from hsu_app.io.cubes.quality import RADIANCE, noted, without_ranges

_CUBES = ("reflectance/reflectance", "radiance/radiance")
_AXES = (1, 2, 0)
_WATER = ((1340.0, 1440.0), (1800.0, 1975.0))
_FLIGHT = r"(AV[35]|ang|f)\d{6,8}t\d+"
_LOOKUP = ("geolocation_lookup_table/line", "geolocation_lookup_table/sample")


def open_aviris(file: CubeFile) -> Cube:
    container = file.container
    variable = wants(file, *_CUBES)
    warnings = list[str]()
    assert variable is not None
    table = container.variables.get(_LOOKUP[0])
    if table is not None and (
        variable.short_name == "radiance" or table.shape != variable.shape[1:]
    ):
        grid = cf_map.stated_place(
            container, variable, cf_map.stated_crs(container, variable, warnings)
        )
        place: dict[str, Any] = {"lookup": lookup_from_table(container, _LOOKUP, grid, warnings)}
    else:
        place = cf_map.place_fields(container, variable, _AXES, warnings)
    cube = cube_of(container, variable, _AXES, "AVIRIS NetCDF", warnings, "nm")
    cube = with_nodata(replace(cube, **place), -9999.0)
    if variable.short_name == "radiance":
        return noted(cube, RADIANCE)
    if cube.bad_bands or not (dry := without_ranges(cube, _WATER)).bad_bands:
        return cube
    return noted(
        dry, "The file lists no bad bands, so water's were left out: 1340-1440 and 1800-1975 nm."
    )


FORMAT = CubeFormat(
    "AVIRIS",
    open_aviris,
    (".nc",),
    (hdf5.SIGNATURE,),
    lambda file: wants(file, *_CUBES) is not None,
    delivered_as=rf"{_FLIGHT}.*\.nc",
    is_accessory=lambda path: bool(
        re.match(
            rf"(?i){_FLIGHT}.*_(unc|uncert|obs|loc|glt|igm|bandmask|mask|h2o|ql|rgb|browse)([_.]|$)",
            path.name,
        )
    ),
)
