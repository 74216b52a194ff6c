"""Maps as xarray's Datasets, placed as rioxarray and the CF conventions expect."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError

# The coordinate that holds the CRS and the transform, under the name that rioxarray gives it.
_GRID_MAPPING = "spatial_ref"
# In map units: how far labels may be off along an axis of one pixel, which has no spacing to go by.
# A judgement: it allows for rounding and nothing more.
_LEAST_LABEL_TOLERANCE = 1e-9


def dataset_on(
    cube: Cube,
    variables: Mapping[str, tuple[tuple[str, ...], Array]],
    coordinates: Mapping[str, Any],
    attributes: Mapping[str, Any],
) -> Any:
    """Makes a Dataset whose y and x are the cube's grid. Raises `HsuError` without xarray.

    variables: by name, the dimensions and the values of each.
    coordinates: those of the dimensions other than y and x.
    """
    try:
        import xarray
    except ImportError:
        raise HsuError("This needs xarray. Install it with: pip install xarray") from None

    all_coordinates = {**_grid_coordinates(cube), **coordinates}
    dataset = xarray.Dataset(variables, all_coordinates, dict(attributes))
    for variable in dataset.data_vars.values():
        if "x" in variable.dims:
            variable.encoding["_FillValue"] = np.nan
            if _GRID_MAPPING in dataset.coords:
                variable.encoding["grid_mapping"] = _GRID_MAPPING
    return dataset


def _grid_coordinates(cube: Cube) -> dict[str, Any]:
    """The grid mapping, and the pixels' centres as y and x.

    A grid that is rotated has only its transform, as in rioxarray. A cube without a position has
    only y and x, which count its lines and samples unless it came with labels.
    """
    rows = np.arange(cube.lines)
    columns = np.arange(cube.samples)
    georeference = cube.georeference
    if georeference is None:
        return {"y": _axis_labels(cube, 0, rows), "x": _axis_labels(cube, 1, columns)}

    x_per_column, x_per_row, left, y_per_column, y_per_row, top = georeference.transform
    in_gdal_order = (left, x_per_column, x_per_row, top, y_per_column, y_per_row)
    mapping: dict[str, Any] = {"GeoTransform": " ".join(map(repr, in_gdal_order))}
    axis_attributes: dict[str, dict[str, str]] = {"X": {}, "Y": {}}
    if georeference.crs is not None:
        import pyproj

        crs = pyproj.CRS.from_wkt(georeference.crs)
        mapping |= crs.to_cf() | {"crs_wkt": georeference.crs, _GRID_MAPPING: georeference.crs}
        axis_attributes |= {axis["axis"]: axis for axis in crs.cs_to_cf()}

    grid: dict[str, Any] = {_GRID_MAPPING: ((), 0, mapping)}
    is_rotated = bool(x_per_row or y_per_column)
    if not is_rotated:
        # In the order of rioxarray's own sums, so that they align with a raster that it opens.
        y = rows * y_per_row + (top + y_per_row / 2)
        x = columns * x_per_column + (left + x_per_column / 2)
        grid["y"] = ("y", _axis_labels(cube, 0, y), axis_attributes["Y"])
        grid["x"] = ("x", _axis_labels(cube, 1, x), axis_attributes["X"])
    return grid


def _axis_labels(cube: Cube, axis: int, computed: Array) -> Array:
    """The labels of the DataArray that the cube came from, or else the `computed` ones.

    xarray aligns only labels that are equal to the last digit, so the original ones are kept
    unless they are over a pixel off, as they are if they were in km.
    """
    original = cube.coordinates[axis]
    if original is None:
        return computed
    if cube.georeference is None:
        return original
    spacing = np.abs(np.diff(computed)).max(initial=_LEAST_LABEL_TOLERANCE)
    return original if np.allclose(original, computed, rtol=0, atol=spacing) else computed
