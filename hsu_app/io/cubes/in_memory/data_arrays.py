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
from hsu_app.io.containers import cf_map
from hsu_app.io.containers.variables import Attributes, Container, Index, Variable, as_numbers
from hsu_app.io.containers.wavelengths import from_band_names
from hsu_app.io.cubes import netcdf
from hsu_app.io.cubes.in_memory.origin import bands_of, origin_of
from hsu_app.io.cubes.north_up import north_up

_VALUES = "its values"  # the name of the variable; no coordinate is likely to have it
# rioxarray copies these from the file, for all its bands or for the first alone, and selecting
# bands leaves them as they were.
_OF_THE_FILES_BANDS = ("wavelength", "fwhm", "bbl", "long_name", "band_names")
# Reflectance stays under this, and the counts that stand for it lie far above.
_MOST_SCALED_VALUE = 2.0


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


def cube_of_data_array(data: Any, name: str | None, recipe: Recipe) -> Cube:
    """One that Dask backs is read chunk by chunk. Any other is loaded, and copied if writable."""
    if data.ndim < 3 or data.dtype.kind not in "uif":
        raise HsuError(
            f"The DataArray holds {data.dtype} along {', '.join(map(str, data.dims)) or 'nothing'}"
            ". A cube is real numbers along y, x and the bands."
        )
    name = name or _name_of(data)
    container = _Labelled(data, "the DataArray")
    variable = container.variables[_VALUES]
    warnings: list[str] = []
    axes = netcdf.axes_of(container, variable, recipe.shape, warnings)
    place = cf_map.place_fields(container, variable, axes, warnings)
    cube = netcdf.cube_of(container, variable, axes, container.kind, warnings)
    cube = replace(cube, name=name, files=(), storage="DataArray", **place)
    if data.chunks is None:
        spare = [axis for axis in range(data.ndim) if axis not in axes]
        values = detached(np.asarray(data.values)).transpose(*axes, *spare)
        cube = replace(cube, source=ArraySource(values.reshape(cube.shape)))
    cube = _with_the_files_bands(cube, data, data.dims[axes[2]])
    cube = _with_its_scale(cube, data)
    labels = [data.coords.get(dim) if dim in data.coords else None for dim in data.dims]
    y, x = (None if labels[axis] is None else np.array(labels[axis]) for axis in axes[:2])
    cube = north_up(cube)
    return replace(cube, coordinates=(y[::-1] if cube.is_turned and y is not None else y, x))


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
    """Whether it is one of those that `_with_the_files_bands` reads."""
    is_of_rioxarray = "band" in data.dims and "band" in data.coords
    return (
        is_of_rioxarray and key in _OF_THE_FILES_BANDS and not isinstance(value, np.ndarray | list)
    )


def _with_the_files_bands(cube: Cube, data: Any, dimension: str) -> Cube:
    """rioxarray numbers the bands as its file does, but drops most of what that says of them."""
    numbers = np.asarray(data.coords[dimension]) if dimension in data.coords else np.zeros(0)
    if dimension != "band" or numbers.dtype.kind not in "ui" or numbers.min(initial=1) < 1:
        return cube
    kept = numbers - 1
    origin = origin_of(data.encoding.get("source"))
    if origin is not None and kept.max() < origin.bands:
        stated = bands_of(origin, kept)
    else:
        stated = _stated_in_attributes(data, kept)
    bad_bands = tuple(sorted({*cube.bad_bands, *stated.pop("bad_bands", ())}))
    if cube.wavelengths is not None:  # the user may have corrected them
        stated = {}
    return replace(cube, bad_bands=bad_bands, **stated)


def _stated_in_attributes(data: Any, kept: Array) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    names = data.attrs.get("long_name")
    if isinstance(names, tuple) and kept.max() < len(names):
        fields["band_names"] = tuple(names[k] or "" for k in kept)
        centres = from_band_names(fields["band_names"])[0]
        fields["wavelengths"] = centres if centres is not None and centres.all() else None
    is_good = as_numbers(data.attrs.get("bbl", ()))
    if is_good is not None and len(is_good) > max(kept.max(), 1):
        fields["bad_bands"] = tuple(np.flatnonzero(is_good[kept] == 0).tolist())
    return fields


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
            return bool(np.median(positive) < _MOST_SCALED_VALUE)
    return False
