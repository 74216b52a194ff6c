"""xarray's DataArrays. They are NetCDF's model in memory, so NetCDF's reader understands them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, check_shape
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import small_cache
from hsu_app.core.recipe import Recipe
from hsu_app.core.source import ArraySource, detached
from hsu_app.io.containers.netcdf import cf_map
from hsu_app.io.containers.netcdf.variables import Attributes, Container, Index, Variable
from hsu_app.io.cubes import netcdf
from hsu_app.io.cubes.in_memory.rioxarray_bands import with_the_files_bands

_VALUES = "The cube"  # the name of the variable; no coordinate is likely to have it
# rioxarray copies these from the file, for all its bands or for the first alone, and selecting
# bands leaves them as they were.
_OF_THE_FILES_BANDS = ("wavelength", "fwhm", "bbl", "long_name", "band_names")
# Reflectance stays under this, and the counts that stand for it lie far above.
_MOST_SCALED_VALUE = 2.0
# Values that are not whole, and that the scale would bring under this, are scaled in some other
# way, such as to percent.
_LEAST_REFLECTANCE = 0.01


class _Labelled(Container):
    """A DataArray and its coordinates, as the variables of a file."""

    def __init__(self, data: Any, name: str) -> None:
        super().__init__(Path(name), "DataArray")
        self._arrays = {str(key): each.variable for key, each in data.coords.items()}
        self.variables = {
            key: _described(key, each, each.attrs) for key, each in self._arrays.items()
        }
        stated = {
            key: value for key, value in data.attrs.items() if not _is_by_band(key, value, data)
        }
        stated.pop("header_offset", None)  # ENVI's, which is in bytes and not in the values
        if mapping := data.encoding.get("grid_mapping"):
            stated.setdefault("grid_mapping", mapping)
        self._arrays[_VALUES] = data.variable
        self.variables[_VALUES] = _described(_VALUES, data.variable, stated)
        if unit := stated.get("wavelength_units"):
            self._state_unit(str(unit))

    def _state_unit(self, unit: str) -> None:
        """rioxarray leaves it with the values, and not with the wavelengths."""
        if (found := self.variables.get("wavelength")) and not found.attributes.text("units"):
            self.variables["wavelength"] = replace(found, attributes=Attributes({"units": unit}))

    def window(self, variable: Variable, index: Index) -> Array:
        part = self._arrays[variable.name][index]
        if part.chunks:
            # hsu's own threads read several windows at once, and hold no more than they can afford.
            with small_cache():
                part = part.compute(scheduler="synchronous")
        return np.array(part.values)

    def cube_shape(self, variable: Variable, axes: Sequence[int]) -> tuple[int, int, int]:
        lines, samples, bands = (variable.shape[axis] for axis in axes)
        check_shape(self.path.name, lines, samples, bands)
        return lines, samples, bands


def cube_of_data_array(data: Any, name: str | None, recipe: Recipe, keeps_order: bool) -> Cube:
    """One that Dask backs is read chunk by chunk. Any other is loaded, and copied if writable.

    keeps_order: whether one along x, y and the bands has x for its lines, as a bare array would.
    """
    if data.ndim < 3 or data.dtype.kind not in "uif":
        raise HsuError(
            f"The DataArray holds {data.dtype} along {', '.join(map(str, data.dims)) or 'nothing'}"
            ". A cube is real numbers along y, x and the bands."
        )
    if data.squeeze().ndim > 3:
        raise HsuError(
            f"The DataArray has the dimensions {', '.join(map(str, data.dims))}, which is more "
            "than one cube. Choose one, as with .isel(time=0)."
        )
    name = name or _name_of(data)
    container = _Labelled(data, "the DataArray")
    variable = container.variables[_VALUES]
    warnings: list[str] = []
    axes = netcdf.axes_of(container, variable, recipe.shape, warnings)
    place = cf_map.place_fields(container, variable, axes, warnings)
    if keeps_order and tuple(axes) == (1, 0, 2):
        axes = (0, 1, 2)
        if place.get("georeference") is not None:
            warnings.append("Its x comes before its y, so it has no position. Transpose it.")
        place = {}
    cube = netcdf.cube_of(container, variable, axes, container.kind, warnings)
    cube = replace(cube, name=name, files=(), storage="DataArray", **place)
    if data.chunks is None:
        spare = [axis for axis in range(data.ndim) if axis not in axes]
        values = detached(np.asarray(data.values)).transpose(*axes, *spare)
        cube = replace(cube, source=ArraySource(values.reshape(cube.shape)))
    cube = _placed_by_its_centres(cube, data, axes)
    cube = with_the_files_bands(cube, data, data.dims[axes[2]])
    cube = _with_its_scale(cube, data)
    labels = [data.coords.get(dim) if dim in data.coords else None for dim in data.dims]
    y, x = (None if labels[axis] is None else np.array(labels[axis]) for axis in axes[:2])
    # It is not turned north up, as a file is: its rows must stay those that the user indexes.
    return replace(cube, coordinates=(y, x))


def _name_of(data: Any) -> str:
    source = data.encoding.get("source")
    return Path(source).stem if isinstance(source, str) else str(data.name or "cube")


def _described(name: str, variable: Any, attributes: dict[str, Any]) -> Variable:
    chunks = variable.chunks and tuple(max(sizes) for sizes in variable.chunks)
    dimensions = tuple(map(str, variable.dims))
    # Dask works a chunk out again whenever it is asked, as a compressed one is unpacked again.
    return Variable(
        name,
        variable.shape,
        variable.dtype,
        dimensions,
        Attributes(attributes),
        chunks,
        bool(chunks),
    )


def _is_by_band(key: str, value: Any, data: Any) -> bool:
    """Whether it is one of those that `with_the_files_bands` reads."""
    is_of_rioxarray = "band" in data.dims and "band" in data.coords
    return (
        is_of_rioxarray and key in _OF_THE_FILES_BANDS and not isinstance(value, np.ndarray | list)
    )


def _placed_by_its_centres(cube: Cube, data: Any, axes: Sequence[int]) -> Cube:
    """Cropping a rotated grid leaves its transform as it was, but not rioxarray's `xc` and `yc`."""
    dimensions = data.dims[axes[0]], data.dims[axes[1]]
    centres = [data.coords.get(name) for name in ("xc", "yc")]
    is_given = all(each is not None and set(each.dims) == set(dimensions) for each in centres)
    if cube.georeference is None or not is_given or min(cube.shape[:2]) < 2:
        return cube
    transform: list[float] = []
    for each in centres:
        grid = each.transpose(*dimensions).values
        across = (grid[0, -1] - grid[0, 0]) / (cube.samples - 1)
        down = (grid[-1, 0] - grid[0, 0]) / (cube.lines - 1)
        transform += map(float, (across, down, grid[0, 0] - (across + down) / 2))
    if np.allclose(transform, cube.georeference.transform, rtol=1e-9, atol=0):
        return cube
    return replace(cube, georeference=replace(cube.georeference, transform=tuple(transform)))


def _with_its_scale(cube: Cube, data: Any) -> Cube:
    """xarray keeps attributes through arithmetic, so a scale may have been applied already."""
    divisor = Attributes(data.attrs).number("reflectance_scale_factor")
    if divisor and np.all(cube.gain == 1):
        notes = [note for note in cube.warnings if "reflectance_scale_factor" not in note]
        cube = replace(cube, gain=1 / divisor, warnings=tuple(notes))
    if data.dtype.kind != "f" or np.all(cube.gain >= 1) or not _looks_scaled(cube):
        return cube
    note = "The values seem to be scaled already, so the scale in their attributes was not used."
    nodata = (*cube.nodata, *(value * float(np.mean(cube.gain)) for value in cube.nodata))
    return replace(cube, gain=1.0, offset=0.0, nodata=nodata, warnings=(*cube.warnings, note))


def _looks_scaled(cube: Cube) -> bool:
    """By the median of the first line that has data, among a few."""
    for line in range(cube.lines // 2, cube.lines, math.ceil(cube.lines / 10)):
        stored = cube.source.read_once(line, line + 1)
        if (positive := stored[stored > 0]).size:
            median = float(np.median(positive))
            is_too_dark = median * np.mean(cube.gain) < _LEAST_REFLECTANCE
            return median < _MOST_SCALED_VALUE or bool(is_too_dark and (positive % 1).any())
    return False
