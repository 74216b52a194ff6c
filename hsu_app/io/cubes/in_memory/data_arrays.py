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
from hsu_app.io.cubes.in_memory.rioxarray_bands import with_bands_of_backing_file
from hsu_app.io.cubes.netcdf_variable import cube_of_variable, find_axes
from hsu_app.io.cubes.quality import with_warnings

# The name of the variable that holds the values. No coordinate is likely to have it.
_CUBE_VARIABLE = "The cube"
# rioxarray copies these from the file, for all its bands or for the first alone, and selecting
# bands leaves them as they were.
_RIOXARRAY_BAND_ATTRIBUTES = ("wavelength", "fwhm", "bbl", "long_name", "band_names")
# Values whose median is under this are reflectance already. A judgement: reflectance seldom passes
# 1, and the counts that stand for it lie far above.
_MAX_MEDIAN_REFLECTANCE = 2.0
# Values that are not whole, and whose median the scale would bring under this reflectance, are
# scaled in some other way, such as to percent. A judgement: higher would misread scenes of water.
_MIN_MEDIAN_REFLECTANCE = 0.01
# Lines are searched for data in steps of the image's height over this. A judgement: with Dask,
# each line costs its chunks.
_PROBE_STEPS = 10
# Two transforms are the same if they agree to this relative error. It allows for rounding in
# float64, and is a centimetre in a northing of 10,000 km.
_TRANSFORM_TOLERANCE = 1e-9


class _DataArrayContainer(Container):
    """A DataArray and its coordinates, as the variables of a file."""

    def __init__(self, data: Any, name: str) -> None:
        super().__init__(Path(name), "DataArray")
        self._arrays = {str(key): coordinate.variable for key, coordinate in data.coords.items()}
        self.variables = {
            key: _as_variable(key, array, array.attrs) for key, array in self._arrays.items()
        }

        attributes = _cube_attributes(data)
        self._arrays[_CUBE_VARIABLE] = data.variable
        self.variables[_CUBE_VARIABLE] = _as_variable(_CUBE_VARIABLE, data.variable, attributes)
        if unit := attributes.get("wavelength_units"):
            self._default_wavelength_unit(str(unit))

    def _default_wavelength_unit(self, unit: str) -> None:
        """Gives the wavelengths a unit if they have none. rioxarray leaves it with the values."""
        wavelength = self.variables.get("wavelength")
        if wavelength is not None and not wavelength.attributes.text("units"):
            attributes = Attributes({"units": unit})
            self.variables["wavelength"] = replace(wavelength, attributes=attributes)

    def window(self, variable: Variable, index: Index) -> Array:
        """Copies part of a variable, computing it if Dask backs it."""
        part = self._arrays[variable.name][index]
        if part.chunks:
            # hsu's own threads read several windows at once, and hold no more than they can afford.
            with small_cache():
                part = part.compute(scheduler="synchronous")
        return np.array(part.values)

    def cube_shape(self, variable: Variable, axes: Sequence[int]) -> tuple[int, int, int]:
        """The lines, samples and bands. There is no file whose size they could be checked by."""
        lines, samples, bands = (variable.shape[axis] for axis in axes)
        check_shape(self.path.name, lines, samples, bands)
        return lines, samples, bands


def cube_of_data_array(data: Any, name: str | None, recipe: Recipe, keeps_order: bool) -> Cube:
    """Makes a cube of a DataArray.

    One that Dask backs is read chunk by chunk. Any other is loaded, and copied if writable. It is
    not turned north up, as a file is: its rows must stay those that the user indexes.

    name: None for that of its file, or else its own.
    keeps_order: whether one along x, y and the bands has x for its lines, as a bare array would.
    """
    _check_is_one_cube(data)
    name = name or _default_name(data)
    container = _DataArrayContainer(data, "the DataArray")
    variable = container.variables[_CUBE_VARIABLE]
    warnings: list[str] = []

    axes = find_axes(container, variable, recipe.shape, warnings)
    map_fields = cf_map.place_fields(container, variable, axes, warnings)
    if keeps_order and axes == (1, 0, 2):
        axes = (0, 1, 2)
        if map_fields.get("georeference") is not None:
            warnings.append("Its x comes before its y, so it has no position. Transpose it.")
        map_fields = {}

    cube = cube_of_variable(container, variable, axes, container.kind, warnings)
    cube = replace(cube, name=name, files=(), storage="DataArray", **map_fields)
    if data.chunks is None:
        extra_axes = [axis for axis in range(data.ndim) if axis not in axes]  # of length 1
        values = detached(np.asarray(data.values)).transpose(*axes, *extra_axes)
        cube = replace(cube, source=ArraySource(values.reshape(cube.shape)))

    y_name, x_name, band_name = (data.dims[axis] for axis in axes)
    cube = _with_transform_from_centres(cube, data, (y_name, x_name))
    cube = with_bands_of_backing_file(cube, data, band_name)
    cube = _with_checked_scale(cube, data)
    return replace(cube, coordinates=(_labels(data, y_name), _labels(data, x_name)))


def _check_is_one_cube(data: Any) -> None:
    dimensions = ", ".join(map(str, data.dims))
    if data.ndim < 3 or data.dtype.kind not in "uif":
        raise HsuError(
            f"The DataArray holds {data.dtype} along {dimensions or 'nothing'}. "
            "A cube is real numbers along y, x and the bands."
        )
    if data.squeeze().ndim > 3:
        raise HsuError(
            f"The DataArray has the dimensions {dimensions}, which is more "
            "than one cube. Choose one, as with .isel(time=0)."
        )


def _default_name(data: Any) -> str:
    file = data.encoding.get("source")
    return Path(file).stem if isinstance(file, str) else str(data.name or "cube")


def _labels(data: Any, dimension: str) -> Array | None:
    """A copy of a dimension's coordinate, or None if it has none."""
    return np.array(data.coords[dimension]) if dimension in data.coords else None


def _as_variable(name: str, array: Any, attributes: dict[str, Any]) -> Variable:
    """Describes one of xarray's variables as one of a file."""
    chunks = tuple(max(sizes) for sizes in array.chunks) if array.chunks else None
    return Variable(
        name,
        array.shape,
        array.dtype,
        tuple(map(str, array.dims)),
        Attributes(attributes),
        chunks,
        # Dask works a chunk out again whenever it is asked, as a compressed one is unpacked again.
        is_compressed=chunks is not None,
    )


def _cube_attributes(data: Any) -> dict[str, Any]:
    """The DataArray's attributes as NetCDF's reader should see them."""
    attributes = dict(data.attrs)
    attributes.pop("header_offset", None)  # ENVI's, which is in bytes and not in the values

    is_from_rioxarray = "band" in data.dims and "band" in data.coords
    if is_from_rioxarray:
        # rioxarray's own are left to `with_bands_of_backing_file`. An array or a list is kept.
        for key in _RIOXARRAY_BAND_ATTRIBUTES:
            if not isinstance(attributes.get(key), np.ndarray | list):
                attributes.pop(key, None)

    if grid_mapping := data.encoding.get("grid_mapping"):
        attributes.setdefault("grid_mapping", grid_mapping)
    return attributes


def _with_transform_from_centres(cube: Cube, data: Any, dimensions: tuple[str, str]) -> Cube:
    """The cube with the transform that the positions of its pixels' centres imply.

    Cropping a rotated grid leaves its transform as it was, but not rioxarray's `xc` and `yc`. Each
    of those is a·(column + ½) + b·(row + ½) + c, so three corners give a, b and c.

    dimensions: the names of the lines and of the samples.
    """
    centres = [data.coords.get(name) for name in ("xc", "yc")]
    has_centres = all(each is not None and set(each.dims) == set(dimensions) for each in centres)
    if cube.georeference is None or not has_centres or 1 in (cube.lines, cube.samples):
        return cube

    transform: list[float] = []
    for coordinate in centres:
        grid = coordinate.transpose(*dimensions).values
        by_column = (grid[0, -1] - grid[0, 0]) / (cube.samples - 1)
        by_row = (grid[-1, 0] - grid[0, 0]) / (cube.lines - 1)
        corner = grid[0, 0] - (by_column + by_row) / 2
        transform += [float(by_column), float(by_row), float(corner)]

    if np.allclose(transform, cube.georeference.transform, rtol=_TRANSFORM_TOLERANCE, atol=0):
        return cube
    return replace(cube, georeference=replace(cube.georeference, transform=tuple(transform)))


def _with_checked_scale(cube: Cube, data: Any) -> Cube:
    """The cube with the scale in its attributes, unless the values show it to be applied already.

    xarray keeps attributes through arithmetic, so dividing by the scale does not remove it.
    """
    divisor = Attributes(data.attrs).number("reflectance_scale_factor")
    if divisor and np.all(cube.gain == 1):
        # NetCDF's reader does not know ENVI's name for the scale, and has warned of that.
        warnings = [text for text in cube.warnings if "reflectance_scale_factor" not in text]
        cube = replace(cube, gain=1 / divisor, warnings=tuple(warnings))
    if data.dtype.kind != "f" or np.all(cube.gain >= 1) or not _looks_scaled(cube):
        return cube

    scaled_nodata = [value * float(np.mean(cube.gain)) for value in cube.nodata]
    return with_warnings(
        replace(cube, gain=1.0, offset=0.0, nodata=(*cube.nodata, *scaled_nodata)),
        "The values seem to be scaled already, so the scale in their attributes was not used.",
    )


def _looks_scaled(cube: Cube) -> bool:
    """Whether the values are no counts, by the first line with data from the middle down."""
    step = math.ceil(cube.lines / _PROBE_STEPS)
    for line in range(cube.lines // 2, cube.lines, step):
        stored = cube.source.read_once(line, line + 1)
        positive = stored[stored > 0]
        if not positive.size:
            continue

        median = float(np.median(positive))
        if median < _MAX_MEDIAN_REFLECTANCE:
            return True
        would_be_too_dark = median * np.mean(cube.gain) < _MIN_MEDIAN_REFLECTANCE
        return bool(would_be_too_dark and (positive % 1).any())
    return False
