"""A cube that is one variable of a NetCDF or HDF5 file, by its dimensions and attributes."""

import re
from collections.abc import Sequence

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.arrays import layout as array_layout
from hsu_app.io.containers.arrays.tiles import TiledSource, Window
from hsu_app.io.containers.netcdf import cf_bands, cf_values
from hsu_app.io.containers.netcdf.variables import Container, Variable

# The names of dimensions, by the axis of a cube that they stand for: y, downtrack or lat; x,
# crosstrack or lon; band, wavelength or wl.
_DIMENSION_NAMES = {
    "lines": (
        r"(ortho_?|n|number_of_)?(y(dim)?|rows?|lines?|scans?)|lat(itude)?|northing"
        r"|(down|along)_?track|height"
    ),
    "samples": (
        r"(ortho_?|n|number_of_)?(x(dim)?|col(umn)?s?|samples?|pixels?(_per_line)?)"
        r"|lon(gitude)?|easting|a?cross_?track|width"
    ),
    "bands": r"\w*(band|wave|channel|spectr)\w*|wv?ls?|lambda",
}
# The same, by the CF conventions' `axis` attribute of a coordinate, in lower case.
_CF_AXES = {"y": "lines", "x": "samples"}


def cube_of_variable(
    container: Container,
    variable: Variable,
    axes: Sequence[int],
    format_name: str,
    warnings: list[str],
    unit: str = "",
) -> Cube:
    """Makes a cube with the variable's bands, scale and nodata, but no position on the map.

    axes: which of the variable's axes are the lines, the samples and the bands.
    format_name: begins the cube's `storage`.
    warnings: those so far. It is added to, and the cube gets all of them.
    unit: that of the wavelengths, if the file states none.
    """
    shape = container.cube_shape(variable, axes)
    source = unsigned_if_marked(variable, container.source(variable, axes), shape)
    fields = cf_bands.band_fields(container, variable, axes[2], warnings, unit)
    fields |= cf_bands.value_fields(container, variable, shape[2], warnings)
    return Cube(
        container.path.stem,
        shape,
        source,
        storage=f"{format_name}, variable {variable.name}, {variable.dtype.name}",
        files=(container.path,),
        warnings=tuple(warnings),
        **fields,
    )


def unsigned_if_marked(
    variable: Variable, source: TiledSource, shape: tuple[int, int, int]
) -> TiledSource:
    """The source, giving unsigned integers if the variable's `_Unsigned` attribute asks for it."""
    if not cf_values.is_unsigned(variable):
        return source

    def decode(window: Window) -> Array:
        lines, samples, bands = window
        stored = source.read_once(lines.start, lines.stop)
        return cf_values.as_unsigned(stored[:, samples, bands])

    tile = (source.tile_height, *shape[1:])
    return TiledSource(decode, shape, variable.dtype.itemsize, tile, variable.is_compressed)


def find_axes(
    container: Container, variable: Variable, size: tuple[int, int] | None, warnings: list[str]
) -> tuple[int, int, int]:
    """Finds which of the variable's axes are the lines, the samples and the bands.

    The dimensions' names decide, and failing those the values.

    size: the image's lines and samples, if the user gave them. They overrule the names.
    """
    axes = _three_axes(container, variable)
    roles = {axis: _role_of(container, variable.dimensions[axis]) for axis in axes}
    named_as_bands = [axis for axis in axes if roles[axis] == "bands"]
    unknown = [axis for axis in axes if roles[axis] is None]

    candidates = named_as_bands or unknown
    if len(candidates) == 1 and size is None:
        band_axis = candidates[0]
        dimension = variable.dimensions[band_axis]
        if dimension and not named_as_bands:
            warnings.append(f"The dimension '{dimension}' was taken for the bands.")
    else:
        band_axis = _band_axis_by_values(container, variable, axes, size, warnings)

    first, second = (axis for axis in axes if axis != band_axis)
    is_transposed = roles[first] == "samples" or roles[second] == "lines"
    if is_transposed and size is None:
        return second, first, band_axis
    return first, second, band_axis


def _three_axes(container: Container, variable: Variable) -> list[int]:
    """The axes that are left when extra ones of length 1, such as a single time, are dropped."""
    shape = variable.shape
    singletons = [axis for axis, length in enumerate(shape) if length == 1]
    dropped = singletons[: len(shape) - 3]
    axes = [axis for axis in range(len(shape)) if axis not in dropped]
    if len(axes) > 3:
        raise HsuError(
            f"{variable.name} in {container.path.name} is {array_layout.format_shape(shape)}, "
            "which is more than one cube. Save the date or slice that you need by itself."
        )

    # Before any value is read, this raises if even the most lenient order is over the limits.
    longest_first = sorted(axes, key=lambda axis: -shape[axis])
    container.cube_shape(variable, longest_first)
    return axes


def _role_of(container: Container, dimension: str) -> str | None:
    """Says whether a dimension is the "lines", "samples" or "bands". None if nothing tells."""
    coordinate = container.named(dimension) if dimension else None
    cf_axis = coordinate.attributes.text("axis").lower() if coordinate else ""
    if cf_axis in _CF_AXES:
        return _CF_AXES[cf_axis]
    for role, names in _DIMENSION_NAMES.items():
        if re.fullmatch(names, dimension, re.IGNORECASE):
            return role
    return None


def _band_axis_by_values(
    container: Container,
    variable: Variable,
    axes: list[int],
    size: tuple[int, int] | None,
    warnings: list[str],
) -> int:
    """Chooses the axis of the bands from these three, as for an array whose axes have no names."""
    label = f"{variable.name} in {container.path.name}"
    shape = tuple(variable.shape[axis] for axis in axes)
    counts = [len(values) for _, values, _ in cf_bands.wavelength_lists(container, variable)]
    middle = array_layout.middle_of(shape)

    def read_middle() -> Array:
        return container.lines_of(variable, axes, (middle[0], middle[1], middle[2]))

    return axes[array_layout.band_axis(label, shape, read_middle, size, counts, warnings)]
