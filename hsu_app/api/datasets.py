"""Maps as xarray's Datasets, placed as rioxarray and the CF conventions expect."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError

_MAPPING = "spatial_ref"


def dataset_on(
    cube: Cube,
    variables: Mapping[str, tuple[tuple[str, ...], Array]],
    coordinates: Mapping[str, Any],
    attributes: Mapping[str, Any],
) -> Any:
    """`variables` have their dimensions and values. Those along y and x are on the cube's grid."""
    try:
        import xarray
    except ImportError:
        raise HsuError("This needs xarray. Install it with: pip install xarray") from None
    dataset = xarray.Dataset(variables, {**_grid_of(cube), **coordinates}, dict(attributes))
    for variable in dataset.data_vars.values():
        if "x" in variable.dims:
            variable.encoding["_FillValue"] = np.nan
            if _MAPPING in dataset.coords:
                variable.encoding["grid_mapping"] = _MAPPING
    return dataset


def _grid_of(cube: Cube) -> dict[str, Any]:
    """The pixels' centres. A grid that is rotated has only its transform, as in rioxarray."""
    place = cube.georeference
    if place is None:
        counted = np.arange(cube.lines), np.arange(cube.samples)
        return {"y": _own(cube, 0, counted[0]), "x": _own(cube, 1, counted[1])}
    a, b, left, d, e, top = place.transform
    mapping: dict[str, Any] = {"GeoTransform": " ".join(map(repr, (left, a, b, top, d, e)))}
    described: dict[str, dict[str, str]] = {"X": {}, "Y": {}}
    if place.crs is not None:
        import pyproj

        crs = pyproj.CRS.from_wkt(place.crs)
        mapping |= crs.to_cf() | {"crs_wkt": place.crs, _MAPPING: place.crs}
        described |= {each["axis"]: each for each in crs.cs_to_cf()}
    grid: dict[str, Any] = {_MAPPING: ((), 0, mapping)}
    if not (b or d):
        # In the order of rioxarray's own sums, so that they align with a raster that it opens.
        y = np.arange(cube.lines) * e + (top + e / 2)
        x = np.arange(cube.samples) * a + (left + a / 2)
        grid |= {
            "y": ("y", _own(cube, 0, y), described["Y"]),
            "x": ("x", _own(cube, 1, x), described["X"]),
        }
    return grid


def _own(cube: Cube, axis: int, worked_out: Array) -> Array:
    """A DataArray's own labels, since xarray aligns only those that are equal to the last digit."""
    labels = cube.coordinates[axis]
    if labels is None:
        return worked_out
    step = np.abs(np.diff(worked_out)).max(initial=1e-9)
    is_same = cube.georeference is None or np.allclose(labels, worked_out, 0, step)
    return labels if is_same else worked_out  # as where they were in km
