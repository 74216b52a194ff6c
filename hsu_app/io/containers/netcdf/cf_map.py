"""Where a container's variable lies on the map: by its coordinates, or a stated transform."""

import re
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.georeference import (
    Georeference,
    Lookup,
    georeference,
    georeference_from_gdal,
    parse_crs,
)
from hsu_app.io.containers.netcdf.cf_values import decoded
from hsu_app.io.containers.netcdf.swaths import lookup_from_positions
from hsu_app.io.containers.netcdf.variables import Attributes, Container, Variable

_CRS_TEXTS = (
    "crs_wkt",
    "spatial_ref",
    "esri_pe_string",
    "epsg_code",
    "epsg",
    "crs",
    "proj4",
    "proj4_params",
)
_USUAL_MAPPINGS = ("spatial_ref", "crs", "transverse_mercator", "projection")
_EVEN_PIXELS = 0.25


def _owners(container: Container, variable: Variable) -> list[Attributes]:
    """Whatever may state the CRS or the transform, likeliest first."""
    names = [variable.attributes.text("grid_mapping").partition(":")[0], *_USUAL_MAPPINGS]
    mappings = [found.attributes for name in names if name and (found := container.named(name))]
    return [
        *mappings,
        variable.attributes,
        container.attributes(variable.group),
        container.attributes(),
    ]


def stated_crs(container: Container, variable: Variable, warnings: list[str]) -> Any:
    owners = _owners(container, variable)
    texts = [text for owner in owners for key in _CRS_TEXTS if (text := owner.text(key))]
    mappings = [owner for owner in owners if owner.text("grid_mapping_name")]
    crs = next(filter(None, map(parse_crs, texts)), None)
    if crs is None and mappings:
        crs = _from_parameters(mappings[0], warnings)
    if crs is None and (texts or mappings):
        warnings.append(
            f"The CRS in {container.path.name} was not understood, so the output has none."
        )
    return crs


def _from_parameters(mapping: Attributes, warnings: list[str]) -> Any:
    import pyproj

    parameters: dict[str, Any] = {}
    for key in set(mapping.names()) - set(_CRS_TEXTS):
        numbers = mapping.numbers(key)
        parameters[key] = mapping.text(key) if numbers is None else numbers.squeeze().tolist()
    try:
        crs = pyproj.CRS.from_cf(parameters)
    except (pyproj.exceptions.CRSError, AttributeError, KeyError, TypeError, ValueError):
        return None
    if "horizontal_datum_name" not in parameters:
        warnings.append("The CRS was put together from its parameters, which name no datum.")
    return parse_crs(crs.to_wkt())


def stated_place(container: Container, variable: Variable, crs: Any) -> Georeference | None:
    stated = (owner.numbers("GeoTransform") for owner in _owners(container, variable))
    numbers = next((found for found in stated if found is not None), None)
    return None if numbers is None else georeference_from_gdal(numbers.tolist(), crs)


def place_fields(
    container: Container, variable: Variable, axes: tuple[int, ...], warnings: list[str]
) -> dict[str, Any]:
    """A Cube's georeference, or its lookup if only each pixel's position is known."""
    crs = stated_crs(container, variable, warnings)
    size = [variable.shape[a] for a in axes[:2]]
    stated = stated_place(container, variable, crs)
    y, x = (_coordinate(container, variable, axis) for axis in axes[:2])
    if x is not None and y is not None and min(size) > 1:
        if crs is None and _is_longitude(x):
            crs = parse_crs("EPSG:4326")
            warnings.append("The latitudes and longitudes name no datum, so WGS 84 was assumed.")
        factor = 1.0
        if x.attributes.text("units") == "km" and crs and crs.is_projected:
            factor = 1000 / crs.linear_units_factor[1]
        xs, ys = (decoded(container, axis) * factor for axis in (x, y))
        is_rotated = stated is not None and stated.transform[1] != 0
        if not is_rotated and not (_is_count(xs) and _is_count(ys)):
            return {"georeference": _from_centres(xs, ys, stated, crs, warnings)}
    if stated is not None:
        return {"georeference": stated}
    return {"lookup": _from_positions(container, size, axes[0] > axes[1], warnings)}


def _coordinate(container: Container, variable: Variable, axis: int) -> Variable | None:
    name = variable.dimensions[axis]
    found = container.variables.get(f"{variable.group}/{name}") or container.named(name)
    return found if found and found.is_real and found.shape == (variable.shape[axis],) else None


def _is_longitude(axis: Variable) -> bool:
    return bool(
        re.match(r"(?i)lon|.* degrees?[_ ]?e", f"{axis.short_name} {axis.attributes.text('units')}")
    )


def _is_count(values: Array) -> bool:
    """Pixel numbers, or the zeros of a dimension that was given no values."""
    return bool((values[0] in (0, 0.5, 1) and (np.diff(values) == 1).all()) or not values.any())


def _from_centres(
    xs: Array, ys: Array, stated: Georeference | None, crs: Any, warnings: list[str]
) -> Georeference | None:
    steps = []
    for values in (xs, ys):
        with np.errstate(all="ignore"):
            even, step = np.linspace(values[0], values[-1], len(values), retstep=True)
            is_even = np.abs(values - even).max() < _EVEN_PIXELS * abs(step)
        if not is_even:
            warnings.append("The coordinates are not evenly spaced, so the output has no map.")
            return None
        steps.append(float(step))
    if stated is not None:
        # It is more exact than the coordinates, but a crop leaves it stale. Some writers give
        # each pixel's corner for its coordinate.
        a, _, left, _, e, top = stated.transform
        gaps = [(xs[i] - left) / a - i for i in (0, len(xs) - 1)]
        gaps += [(ys[i] - top) / e - i for i in (0, len(ys) - 1)]
        if all(-_EVEN_PIXELS < gap < 0.5 + _EVEN_PIXELS for gap in gaps):
            return georeference(stated.transform, crs)
    if crs is None:
        warnings.append("The coordinates come without a CRS, so the output has none.")
    width, height = steps
    return georeference((width, 0, xs[0] - width / 2, 0, height, ys[0] - height / 2), crs)


def _from_positions(
    container: Container, size: list[int], is_turned: bool, warnings: list[str]
) -> Lookup | None:
    stored = size[::-1] if is_turned else size
    layers = []
    for pattern in (r"lat(itude)?", r"lon(gitude)?"):
        names = (
            v.name
            for v in container.variables.values()
            if re.fullmatch(pattern, v.short_name, re.I)
        )
        name = next((n for n in names if container.variables[n].shape == tuple(stored)), "")
        if not name or not container.variables[name].is_real:
            return None
        layer = decoded(container, container.variables[name])
        layers.append(layer.T if is_turned else layer)
    return lookup_from_positions(layers[0], layers[1], warnings)
