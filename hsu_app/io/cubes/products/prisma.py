"""ASI PRISMA's level 2: two detectors' cubes, each stored as line x band x sample."""

import re
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, one_or_each
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Georeference, georeference_from_gdal, parse_crs
from hsu_app.io.containers.arrays.tiles import TiledSource, Window
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.containers.netcdf import hdf5
from hsu_app.io.containers.netcdf.swaths import lookup_from_positions
from hsu_app.io.containers.netcdf.variables import Attributes, Container, Variable
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.netcdf import wants
from hsu_app.io.cubes.quality import RADIANCE, noted, with_flags, without_overlap

_SWATH = re.compile(r"HDFEOS/SWATHS/PRS_(L1|L2[BCD])_HCO")
_AXES = (0, 2, 1)
_FULL_SCALE = 65535
_PIXEL_METRES = 30.0
# Not 2, a value that came out negative: over water and in shadow that is ordinary noise.
_INVALID = 1
_SATURATED = 3


@dataclass(frozen=True, eq=False)
class _Detector:
    cube: Variable
    errors: Variable | None
    table: Array  # rows: centre, width, gain, offset, and 1 if it is the SWIR one


def open_prisma(file: CubeFile) -> Cube:
    container = file.container
    warnings = list[str]()
    swath = _swath(file)
    assert swath is not None
    if swath[1] == "L1":
        raise HsuError(
            f"{file.path.name} is PRISMA's level 1, and hsu reads levels 2B, 2C and 2D. Order "
            "one of those."
        )
    detectors = [
        _detector(container, variable, name)
        for name in ("Vnir", "Swir")
        if (variable := wants(file, f"{swath[0]}/Data Fields/{name.upper()}_Cube"))
    ]
    sizes = {container.cube_shape(detector.cube, _AXES)[:2] for detector in detectors}
    table = np.hstack([detector.table for detector in detectors])
    order = np.array([i for i in np.argsort(table[0], kind="stable") if table[0, i] > 0], int)
    if len(sizes) > 1 or not len(order):
        raise _damaged(container, "its two cubes")
    (lines, samples) = sizes.pop()
    (centres, widths, gains, offsets, is_swir) = table[:, order]

    def joined(variables: list[Variable], window: Window) -> Array:
        parts = [
            container.window(v, (window[0], slice(0, v.shape[1]), window[1])) for v in variables
        ]
        return np.concatenate(parts, axis=1)[:, order[window[2]]].transpose(0, 2, 1)

    cubes = [detector.cube for detector in detectors]
    shape = (lines, samples, len(order))
    first = cubes[0]
    tile = ((first.chunks or (1,))[0], *shape[1:])
    source = TiledSource(
        lambda window: joined(cubes, window), shape, first.dtype.itemsize, tile, first.is_compressed
    )
    nm, fwhm = to_nanometres(centres, widths, "nm", warnings)
    place = None
    lookup = None
    if swath[1] == "L2D":
        place = _place(container.attributes())
    if place is None:
        lat, lon = (
            container.layer(f"{swath[0]}/Geolocation Fields/{name}", shape[:2])
            for name in ("Latitude", "Longitude")
        )
        if lat is None or lon is None:
            warnings.append("The file does not say where it lies, so the output has no map.")
        else:
            lookup = lookup_from_positions(lat, lon, warnings)
    if swath[1] == "L2B":
        warnings.append(RADIANCE)
    cube = Cube(
        file.path.stem,
        shape,
        source,
        f"PRISMA {swath[1]}, {first.dtype.name}",
        (container.path,),
        wavelengths=nm,
        fwhm=fwhm,
        gain=one_or_each(gains),
        offset=one_or_each(offsets),
        is_zero_padded=True,
        georeference=place,
        lookup=lookup,
        warnings=tuple(warnings),
    )
    cube = noted(
        without_overlap(cube, is_swir > 0),
        "PRISMA's level 2 has no cloud mask, so clouds are kept.",
    )
    errors = [detector.errors for detector in detectors if detector.errors is not None]
    if len(errors) < len(detectors):
        return cube

    def defects(start: int, stop: int) -> Array:
        codes = joined(errors, (slice(start, stop), slice(0, samples), slice(None)))
        return (codes == _INVALID) | (codes == _SATURATED)

    return with_flags(cube, {}, defects, (errors[0].chunks or (1,))[0])


def _detector(container: Container, cube: Variable, name: str) -> _Detector:
    stated = container.attributes()
    count = cube.shape[1]
    centres, widths = (stated.numbers(f"List_{key}_{name}") for key in ("Cw", "Fwhm"))
    low, high = (stated.number(f"L2Scale{name}{end}") for end in ("Min", "Max"))
    if centres is None or len(centres) != count:
        raise _damaged(container, f"List_Cw_{name}")
    if low is None or high is None or not -1e30 < low < high < 1e30:
        raise _damaged(container, f"L2Scale{name}Min and Max")
    widths = widths if widths is not None and len(widths) == count else np.zeros(count)
    constants = [
        np.full(count, value) for value in ((high - low) / _FULL_SCALE, low, name == "Swir")
    ]
    errors = container.variables.get(cube.name.replace("_Cube", "_PIXEL_L2_ERR_MATRIX"))
    fits = errors is not None and errors.shape == cube.shape and errors.is_real
    return _Detector(cube, errors if fits else None, np.array([centres, widths, *constants]))


def _place(stated: Attributes) -> Georeference | None:
    """The corners are the centres of pixels."""
    crs = parse_crs(stated.text("Epsg_Code"))
    x, y = (stated.number(f"Product_ULcorner_{axis}") for axis in ("easting", "northing"))
    if crs is None or x is None or y is None:
        return None
    size = _PIXEL_METRES
    return georeference_from_gdal((x - size / 2, size, 0, y + size / 2, 0, -size), crs)


def _damaged(container: Container, what: str) -> HsuError:
    return HsuError(
        f"{container.path.name} is a PRISMA file, but {what} cannot be understood. Download it "
        "again."
    )


def _swath(file: CubeFile) -> re.Match[str] | None:
    for swath in filter(None, map(_SWATH.fullmatch, file.container.groups)):
        cubes = (f"{swath[0]}/Data Fields/{name}_Cube" for name in ("VNIR", "SWIR"))
        if wants(file, *cubes) and (swath[1] != "L1" or file.recipe.variable is None):
            return swath
    return None


FORMAT = CubeFormat(
    "PRISMA",
    open_prisma,
    (".he5",),
    (hdf5.SIGNATURE,),
    lambda file: _swath(file) is not None,
    delivered_as=r"PRS_L.*\.(he5|zip)",
)
