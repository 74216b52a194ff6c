"""Planet's Tanager: band x line x sample, with the bands described in the cube's attributes."""

import re
from dataclasses import replace

import numpy as np

from hsu_app.core.cube import Cube, with_nodata
from hsu_app.core.georeference import Georeference, georeference_from_gdal, parse_crs
from hsu_app.io.containers.netcdf import hdf5
from hsu_app.io.containers.netcdf.swaths import lookup_from_positions
from hsu_app.io.containers.netcdf.variables import Container, as_numbers
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.netcdf import cube_of, wants
from hsu_app.io.cubes.quality import RADIANCE, noted, with_flags

_CUBES = [
    f"HDFEOS/{kind}/HYP/Data Fields/{name}"
    for name in ("surface_reflectance", "toa_radiance")
    for kind in ("GRIDS", "SWATHS")
]
_SCENE = r"\d{8}_\d{6}_\d+_\w{4}"
_FILL = 255


def open_tanager(file: CubeFile) -> Cube:
    container = file.container
    variable = wants(file, *_CUBES)
    warnings = list[str]()
    assert variable is not None
    size = variable.shape[1:]
    fields = variable.group
    scene = fields.rpartition("/")[0]
    place = None
    lookup = None
    if "GRIDS" in scene:
        place = _place(container, scene, size, warnings)
    else:
        lat, lon = (
            container.layer(f"{scene}/Geolocation Fields/{name}", size)
            for name in ("Latitude", "Longitude")
        )
        if lat is not None and lon is not None:
            lookup = lookup_from_positions(lat, lon, warnings)
    if place is None and lookup is None:
        warnings.append("The file does not say where it lies, so the output has no map.")
    cube = cube_of(container, variable, (1, 2, 0), "Tanager HDF5", warnings, "nm")
    empty = container.layer(f"{fields}/nodata_pixels", size)
    outside = np.zeros(size, bool) if empty is None else empty != 0
    masks = {why: container.layer(f"{fields}/beta_{why}_mask", size) for why in ("cloud", "cirrus")}
    layers = {why: mask != 0 for why, mask in masks.items() if mask is not None}
    for mask in masks.values():
        outside |= mask == _FILL
    cube = replace(with_nodata(cube, -9999.0), outside=outside, georeference=place, lookup=lookup)
    if "cloud" not in layers:
        cube = noted(cube, "The file has no cloud mask, so clouds are kept.")
    if variable.short_name == "toa_radiance":
        cube = noted(cube, RADIANCE)
    return with_flags(cube, layers)


def _place(
    container: Container, scene: str, size: tuple[int, ...], warnings: list[str]
) -> Georeference | None:
    text = "".join(container.texts("HDFEOS INFORMATION/StructMetadata.0"))
    stated = (
        re.search(rf"{key}\s*=\s*\((.*?)\)", text)
        for key in ("UpperLeftPointMtrs", "LowerRightMtrs")
    )
    corners = as_numbers([found[1] for found in stated if found])
    if corners is None or len(corners) != 4 or 0 in size:
        return None
    if (crs := parse_crs(container.attributes(scene).text("epsg_code"))) is None:
        warnings.append(
            "The file's epsg_code is missing or not understood, so the output has no CRS."
        )
    left, top, right, bottom = corners.tolist()
    return georeference_from_gdal(
        (left, (right - left) / size[1], 0, top, 0, (bottom - top) / size[0]), crs
    )


FORMAT = CubeFormat(
    "Tanager",
    open_tanager,
    (".h5",),
    (hdf5.SIGNATURE,),
    lambda file: wants(file, *_CUBES) is not None,
    delivered_as=rf"{_SCENE}.*\.h5",
    is_accessory=lambda path: bool(
        re.match(rf"(?i){_SCENE}.*(udm|visual|geolocation|_ql_|thumb)", path.name)
    ),
)
