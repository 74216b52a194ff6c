"""A cube that has a NetCDF or HDF5 variable for each band."""

from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.io.containers.arrays.tiles import TiledSource, Window
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.containers.netcdf import cf_bands, cf_map
from hsu_app.io.containers.netcdf.variables import Container, Variable
from hsu_app.io.cubes import assembly
from hsu_app.io.cubes.netcdf_variable import unsigned_if_marked

_WAVELENGTH_ATTRIBUTES = ("wavelength", "radiation_wavelength", "central_wavelength")
_WAVELENGTH_UNIT_ATTRIBUTES = ("wavelength_units", "wavelength_unit", "radiation_wavelength_unit")


def cube_of_layers(container: Container, layers: list[Variable]) -> Cube:
    """Makes a cube with these variables for its bands, each with its own scale and nodata.

    layers: all of one shape, which is lines x samples, or 1 x lines x samples for a single time.
    """
    first = layers[0]
    warnings = [f"The variables {first.name} to {layers[-1].name} were taken for the bands."]
    cubes = [_cube_of_layer(container, variable, warnings) for variable in layers]
    parts = assembly.whole_bands(cubes)
    shape = (*cubes[0].shape[:2], len(cubes))

    fields = assembly.inherited_fields(parts, [cube.name for cube in cubes], warnings)
    last_axis = len(first.shape) - 1
    fields |= cf_map.place_fields(container, first, (last_axis - 1, last_axis), warnings)
    return Cube(
        container.path.stem,
        shape,
        assembly.assembled_source(parts, shape),
        storage=f"{container.kind}, a variable for each band",
        files=(container.path,),
        warnings=tuple(dict.fromkeys(warnings)),
        **fields,
    )


def _cube_of_layer(container: Container, variable: Variable, warnings: list[str]) -> Cube:
    """Makes a cube of one band."""
    *time_axes, lines, samples = variable.shape
    only_time = [slice(0, 1)] * len(time_axes)
    shape = container.cube_shape(replace(variable, shape=(lines, samples, 1)), (0, 1, 2))

    def decode(window: Window) -> Array:
        stored = container.window(variable, (*only_time, *window[:2]))
        return stored.reshape(*stored.shape[-2:], 1)

    chunk = variable.chunks or (1, samples)
    tile = (*chunk[-2:], 1)
    source = TiledSource(decode, shape, variable.dtype.itemsize, tile, variable.is_compressed)
    source = unsigned_if_marked(variable, source, shape)

    wavelengths = None
    centre = variable.attributes.number(*_WAVELENGTH_ATTRIBUTES)
    if centre is not None:
        unit = variable.attributes.text(*_WAVELENGTH_UNIT_ATTRIBUTES)
        wavelengths, _ = to_nanometres(np.array([centre]), None, unit, warnings)
    fields = cf_bands.value_fields(container, variable, 1, warnings)
    return Cube(variable.short_name, shape, source, wavelengths=wavelengths, **fields)
