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

# Attributes that may hold a CRS as text or as a code, likeliest first.
_CRS_ATTRIBUTES = (
    "crs_wkt",
    "spatial_ref",
    "esri_pe_string",
    "epsg_code",
    "epsg",
    "crs",
    "proj4",
    "proj4_params",
)
# Names of the variable that holds the CRS, for a file whose `grid_mapping` does not point to it.
_USUAL_MAPPINGS = ("spatial_ref", "crs", "transverse_mercator", "projection")
# How far a coordinate may lie from its place on an even grid, in pixels. A judgement: it allows for
# coordinates rounded to float32, and is half of what would put one in the next pixel.
_GRID_TOLERANCE_PIXELS = 0.25


def _attribute_sets(container: Container, variable: Variable) -> list[Attributes]:
    """The attributes that may state the CRS or the transform, likeliest first."""
    declared = variable.attributes.text("grid_mapping").partition(":")[0]
    mappings = [container.named(name) for name in (declared, *_USUAL_MAPPINGS) if name]
    return [
        *(mapping.attributes for mapping in mappings if mapping is not None),
        variable.attributes,
        container.attributes(variable.group),
        container.attributes(),
    ]


def declared_crs(container: Container, variable: Variable, warnings: list[str]) -> Any:
    """The variable's CRS as rasterio's, from a text or else from CF's parameters, or None."""
    attribute_sets = _attribute_sets(container, variable)
    texts: list[str] = []
    for attributes in attribute_sets:
        texts += filter(None, map(attributes.text, _CRS_ATTRIBUTES))
    mappings = [each for each in attribute_sets if each.text("grid_mapping_name")]

    crs = next(filter(None, map(parse_crs, texts)), None)
    if crs is None and mappings:
        crs = _from_parameters(mappings[0], warnings)
    if crs is None and (texts or mappings):
        warnings.append(
            f"The CRS in {container.path.name} was not understood, so the output has none."
        )
    return crs


def _from_parameters(mapping: Attributes, warnings: list[str]) -> Any:
    """The CRS that a CF grid mapping's parameters define, or None if they define none."""
    import pyproj

    parameters: dict[str, Any] = {}
    for key in set(mapping.names()) - set(_CRS_ATTRIBUTES):
        numbers = mapping.numbers(key)
        parameters[key] = mapping.text(key) if numbers is None else numbers.squeeze().tolist()
    try:
        crs = pyproj.CRS.from_cf(parameters)
    except (pyproj.exceptions.CRSError, AttributeError, KeyError, TypeError, ValueError):
        return None
    if "horizontal_datum_name" not in parameters:
        warnings.append("The CRS was put together from its parameters, which name no datum.")
    return parse_crs(crs.to_wkt())


def declared_place(container: Container, variable: Variable, crs: Any) -> Georeference | None:
    """The position that GDAL's `GeoTransform` attribute gives, if the file has one."""
    for attributes in _attribute_sets(container, variable):
        if (numbers := attributes.numbers("GeoTransform")) is not None:
            return georeference_from_gdal(numbers.tolist(), crs)
    return None


def place_fields(
    container: Container, variable: Variable, axes: tuple[int, ...], warnings: list[str]
) -> dict[str, Any]:
    """A Cube's georeference, or its lookup if only each pixel's position is known.

    The axes' coordinates decide, or else a `GeoTransform`, or else each pixel's own position.

    axes: those of the variable that are its lines, samples and bands.
    """
    crs = declared_crs(container, variable, warnings)
    declared = declared_place(container, variable, crs)
    line_axis, sample_axis = axes[:2]
    size = (variable.shape[line_axis], variable.shape[sample_axis])
    y = _coordinate(container, variable, line_axis)
    x = _coordinate(container, variable, sample_axis)

    if x is not None and y is not None and min(size) > 1:
        if crs is None and _is_longitude(x):
            crs = parse_crs("EPSG:4326")
            warnings.append("The latitudes and longitudes name no datum, so WGS 84 was assumed.")
        factor = _unit_factor(x, crs)
        xs = decoded(container, x) * factor
        ys = decoded(container, y) * factor
        is_rotated = declared is not None and declared.transform[1] != 0
        are_pixel_numbers = _are_pixel_numbers(xs) and _are_pixel_numbers(ys)
        if not is_rotated and not are_pixel_numbers:
            return {"georeference": _from_centres(xs, ys, declared, crs, warnings)}

    if declared is not None:
        return {"georeference": declared}
    return {"lookup": _from_positions(container, size, line_axis > sample_axis, warnings)}


def _coordinate(container: Container, variable: Variable, axis: int) -> Variable | None:
    """The variable that is named after an axis and has a number for each of its entries."""
    name = variable.dimensions[axis]
    coordinate = container.variables.get(f"{variable.group}/{name}") or container.named(name)
    if coordinate and coordinate.is_real and coordinate.shape == (variable.shape[axis],):
        return coordinate
    return None


def _is_longitude(coordinate: Variable) -> bool:
    name_and_unit = f"{coordinate.short_name} {coordinate.attributes.text('units')}"
    return bool(re.match(r"(?i)lon|.* degrees?[_ ]?e", name_and_unit))


def _unit_factor(coordinate: Variable, crs: Any) -> float:
    """The factor that turns coordinates in km into the CRS's own unit, and 1 for any others."""
    if coordinate.attributes.text("units") == "km" and crs and crs.is_projected:
        return 1000 / crs.linear_units_factor[1]
    return 1.0


def _are_pixel_numbers(values: Array) -> bool:
    """Whether they only count the pixels, or are the zeros of an axis that was given no values."""
    are_counting = values[0] in (0, 0.5, 1) and (np.diff(values) == 1).all()
    return bool(are_counting or not values.any())


def _from_centres(
    xs: Array, ys: Array, declared: Georeference | None, crs: Any, warnings: list[str]
) -> Georeference | None:
    """The grid whose pixels have these centres, or None if they are not evenly spaced."""
    width = _even_step(xs)
    height = _even_step(ys)
    if width is None or height is None:
        warnings.append("The coordinates are not evenly spaced, so the output has no map.")
        return None

    # A transform is more exact than the coordinates, but a crop leaves it stale.
    if declared is not None and _agrees_with(declared, xs, ys):
        return georeference(declared.transform, crs)
    if crs is None:
        warnings.append("The coordinates come without a CRS, so the output has none.")
    return georeference((width, 0, xs[0] - width / 2, 0, height, ys[0] - height / 2), crs)


def _even_step(values: Array) -> float | None:
    """The step between the values, or None if they are not evenly spaced."""
    with np.errstate(all="ignore"):
        even, step = np.linspace(values[0], values[-1], len(values), retstep=True)
        is_even = np.abs(values - even).max() < _GRID_TOLERANCE_PIXELS * abs(step)
    return float(step) if is_even else None


def _agrees_with(place: Georeference, xs: Array, ys: Array) -> bool:
    """Whether the first and last coordinates lie in the first and last pixels of a grid.

    They may be up to half a pixel in, as some writers give corners and others centres.
    """
    width, _, left, _, height, top = place.transform
    offsets = [(xs[i] - left) / width - i for i in (0, len(xs) - 1)]
    offsets += [(ys[i] - top) / height - i for i in (0, len(ys) - 1)]
    return all(-_GRID_TOLERANCE_PIXELS < each < 0.5 + _GRID_TOLERANCE_PIXELS for each in offsets)


def _from_positions(
    container: Container, size: tuple[int, int], is_transposed: bool, warnings: list[str]
) -> Lookup | None:
    """A lookup from layers of latitude and longitude, if the file has both."""
    stored_shape = size[::-1] if is_transposed else size
    layers = []
    for pattern in (r"lat(itude)?", r"lon(gitude)?"):
        variable = _layer_named(container, pattern, stored_shape)
        if variable is None or not variable.is_real:
            return None
        layer = decoded(container, variable)
        layers.append(layer.T if is_transposed else layer)
    latitudes, longitudes = layers
    return lookup_from_positions(latitudes, longitudes, warnings)


def _layer_named(container: Container, pattern: str, shape: tuple[int, ...]) -> Variable | None:
    for variable in container.variables.values():
        if variable.shape == shape and re.fullmatch(pattern, variable.short_name, re.IGNORECASE):
            return variable
    return None
