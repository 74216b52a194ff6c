"""Cubes in any NetCDF or HDF5 file: finding which of its variables hold the spectra.

`netcdf_variable.py` reads a cube that is one variable, and `netcdf_layers.py` one that has a
variable for each band.
"""

import math
import re
from collections import defaultdict
from dataclasses import replace

from hsu_app.core.band_names import is_band_name
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.bands.roles import is_quality_layer
from hsu_app.io.containers.netcdf import cf_map, opening
from hsu_app.io.containers.netcdf.variables import Container, Variable
from hsu_app.io.cubes.choices import (
    MAX_NAMES_IN_MESSAGE,
    MAX_READINGS_OFFERED,
    rivals_among,
    titles_of,
    which_variable,
)
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.netcdf_layers import cube_of_layers
from hsu_app.io.cubes.netcdf_variable import cube_of_variable, find_axes
from hsu_app.io.cubes.north_up import north_up

# The fewest images that are taken for the bands of a cube. A judgement: two with alike names may
# be anything, and three are the bands of a colour picture.
_MIN_LAYERS = 3
# A word in a variable's name that says it is not the measurement. Whole words only: "masked" and
# "terrain" say no such thing.
_AUXILIARY_WORD = (
    r"[a-z]*(mask|flag)s?|[a-z]*(uncert|quality)[a-z]*|[a-z]*errors?|errs?|stderr"
    r"|unc|qa|obs|glt|std|stdd?ev|sigma"
)
# A word of a name in any style: "cloud" and "mask" in cloud_mask, cloudMask or CLOUD_MASK.
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
# A name that ends in a number: Rrs_443, or rhos_442.5.
_NUMBERED_NAME = re.compile(r"(?P<prefix>.*?)(?P<number>\d{1,9}(\.\d+)?)")
# Of several cubes of about one size, these are taken without asking, the first for preference.
_PREFERRED_NAMES = ("reflectance", "radiance")


def _open_netcdf(file: CubeFile) -> Cube:
    container = file.container
    name = file.recipe.variable
    if name is None and (layers := _band_layers(container)):
        return north_up(cube_of_layers(container, layers))

    warnings: list[str] = []
    if name is None:
        variable = _likeliest_cube(container, warnings)
    else:
        variable = _cube_named(container, name)
    axes = find_axes(container, variable, file.recipe.shape, warnings)
    map_fields = cf_map.place_fields(container, variable, axes, warnings)
    cube = cube_of_variable(container, variable, axes, container.kind, warnings)
    return north_up(replace(cube, **map_fields))


def _is_auxiliary(variable: Variable) -> bool:
    """Whether its name says that it is a mask, an uncertainty or the like."""
    words = _WORD.findall(variable.name)
    return any(re.fullmatch(_AUXILIARY_WORD, word.lower()) for word in words)


def _is_cube(variable: Variable) -> bool:
    """Whether it is real numbers along three or more axes, and more than a vector."""
    long_axes = sum(length > 1 for length in variable.shape)
    return variable.is_real and len(variable.shape) >= 3 and long_axes > 1


def _measured_cubes(container: Container) -> list[Variable]:
    """The cubes that are not auxiliary, the largest first."""
    cubes = filter(_is_cube, container.variables.values())
    measured = [variable for variable in cubes if not _is_auxiliary(variable)]
    return sorted(measured, key=lambda variable: -variable.size)


def _cube_named(container: Container, name: str) -> Variable:
    variable = container.named(name)
    if variable is None or len(variable.shape) < 3:
        raise _no_cube(container, f"no 3-D variable {name!r}")
    return variable


def _likeliest_cube(container: Container, warnings: list[str]) -> Variable:
    """The cube that is clearly the largest, or else the one with a usual name; or else asks."""
    candidates = _measured_cubes(container)
    if not candidates:
        raise _no_cube(container, "no cube of spectra")

    file_name = container.path.name
    rivals = rivals_among(candidates)
    if len(rivals) == 1:
        chosen = rivals[0]
        is_only_one = sum(each.shape == chosen.shape for each in container.variables.values()) == 1
        if not is_only_one:
            warnings.append(
                f"{file_name} holds several cubes, and {chosen.name} was taken (--variable)."
            )
        return chosen

    for name in _PREFERRED_NAMES:
        preferred = container.variables.get(name)
        if preferred is not None and preferred in rivals:
            warnings.append(f"{file_name} holds several cubes, and {name} was taken (--variable).")
            return preferred
    raise which_variable(
        file_name, named=rivals[:MAX_NAMES_IN_MESSAGE], offered=rivals[:MAX_READINGS_OFFERED]
    )


def _no_cube(container: Container, lack: str) -> HsuError:
    """The error that says what the file lacks, and what to try instead."""
    cubes = list(filter(_is_cube, container.variables.values()))
    if container.elsewhere:
        advice = (
            f"The values of {container.elsewhere[0]} are in other files, which hsu does not "
            "follow. Open those."
        )
    elif cubes:
        advice = f"Pass --variable with one of {titles_of(cubes[:MAX_NAMES_IN_MESSAGE])}."
    else:
        advice = "Open another file."
    return HsuError(f"{container.path.name} has {lack}. {advice}")


def _band_layers(container: Container) -> list[Variable]:
    """The variables that are a band each, if the file keeps its cube that way; else none."""
    if not _measured_cubes(container) and (numbered := _numbered_layers(container)):
        return numbered
    return _named_layers(container)


def _numbered_layers(container: Container) -> list[Variable]:
    """The largest family of images whose names differ only in a number, in its order: `Rrs_443`."""
    families = defaultdict(list)
    numbers = {}
    for variable in container.variables.values():
        match = _NUMBERED_NAME.fullmatch(variable.name)
        is_image = variable.is_real and len(variable.shape) == 2 and min(variable.shape) > 1
        if match and is_image and not _is_auxiliary(variable):
            families[match["prefix"], variable.shape].append(variable)
            numbers[variable] = float(match["number"])

    largest = max(families.values(), key=len, default=[])
    if len(largest) < _MIN_LAYERS:
        return []
    return sorted(largest, key=lambda variable: numbers[variable])


def _named_layers(container: Container) -> list[Variable]:
    """The variables named as bands, and after them their quality layers.

    STAC loaders save `red` or `B04` so, along (y, x) or (time, y, x).
    """
    real = [variable for variable in container.variables.values() if variable.is_real]
    images = [variable for variable in real if len(variable.shape) in (2, 3)]
    bands = [variable for variable in images if is_band_name(variable.name)]
    if len(bands) < _MIN_LAYERS or len({variable.shape for variable in bands}) > 1:
        return []
    first = bands[0]
    if any(cube.size > first.size for cube in _measured_cubes(container)):
        return []  # they are a preview of the cube

    times = math.prod(first.shape[:-2])
    if times > 1:
        raise HsuError(
            f"{container.path.name} has a variable for each band, at {times} times. Save a file "
            "for each time, with the date in its name."
        )

    others = [image for image in images if image.shape == first.shape and image not in bands]
    return [*bands, *(variable for variable in others if is_quality_layer(variable.name))]


FORMAT = CubeFormat(
    "NetCDF/HDF5",
    _open_netcdf,
    suffixes=(".nc", ".nc4", ".h5", ".he5", ".hdf5"),
    signatures=opening.SIGNATURES,
)
