"""Cubes in any NetCDF or HDF5 file, by their dimensions' names and their attributes."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.band_names import is_band_name
from hsu_app.core.cube import Cube
from hsu_app.core.errors import AmbiguousFile, HsuError, Reading
from hsu_app.io.containers.arrays import layout as array_layout
from hsu_app.io.containers.arrays.tiles import TiledSource, Window
from hsu_app.io.containers.bands.roles import is_quality_layer
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.containers.netcdf import cf_bands, cf_map, cf_values
from hsu_app.io.containers.netcdf import classic as netcdf
from hsu_app.io.containers.netcdf.variables import Container, Variable
from hsu_app.io.cubes import assembly
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.north_up import north_up

_LEAST_LAYERS = 3  # fewer images with alike names may be anything
_ROLES = {
    "lines": (
        r"(ortho_?|n|number_of_)?(y(dim)?|rows?|lines?|scans?)|lat(itude)?|northing|(down"
        r"|along)_?track|height"
    ),
    "samples": (
        r"(ortho_?|n|number_of_)?(x(dim)?|col(umn)?s?|samples?|pixels?(_per_line)?)"
        r"|lon(gitude)?|easting|a?cross_?track|width"
    ),
    "bands": r"\w*(band|wave|channel|spectr)\w*|wv?ls?|lambda",
}
# A word in a variable's name that says it is not the measurement. Whole words only: "masked" and
# "terrain" say no such thing.
_AUXILIARY_WORD = (
    r"[a-z]*(mask|flag)s?|[a-z]*(uncert|quality)[a-z]*|[a-z]*errors?|errs?|stderr"
    r"|unc|qa|obs|glt|std|stdd?ev|sigma"
)


def open_netcdf(file: CubeFile) -> Cube:
    container = file.container
    warnings = list[str]()
    if (
        file.recipe.variable is None
        and not _candidates(container)
        and (layers := _family(container))
    ):
        return north_up(_from_layers(container, layers))
    if file.recipe.variable is None and (named := _named_bands(container)):
        return north_up(_from_layers(container, named))
    variable = _choose(container, file.recipe.variable, warnings)
    axes = axes_of(container, variable, file.recipe.shape, warnings)
    place = cf_map.place_fields(container, variable, axes, warnings)
    return north_up(replace(cube_of(container, variable, axes, container.kind, warnings), **place))


def cube_of(
    container: Container,
    variable: Variable,
    axes: Sequence[int],
    title: str,
    warnings: list[str],
    unit: str = "",
) -> Cube:
    """Without its place on the map. `axes` are the variable's lines, samples and bands."""
    shape = container.cube_shape(variable, axes)
    source = _with_its_sign(variable, container.source(variable, axes), shape)
    fields = cf_bands.band_fields(container, variable, axes[2], warnings, unit)
    fields |= cf_bands.value_fields(container, variable, shape[2], warnings)
    storage = f"{title}, variable {variable.name}, {variable.dtype.name}"
    return Cube(
        container.path.stem,
        shape,
        source,
        storage,
        (container.path,),
        warnings=tuple(warnings),
        **fields,
    )


def wants(file: CubeFile, *names: str) -> Variable | None:
    """The first of these cubes that the file has, unless the user has asked for another."""
    container = file.container
    asked = file.recipe.variable
    found = [v for name in names if (v := container.variables.get(name)) and len(v.shape) == 3]
    return next((v for v in found if asked is None or container.named(asked) is v), None)


def _with_its_sign(
    variable: Variable, source: TiledSource, shape: tuple[int, int, int]
) -> TiledSource:
    if not cf_values.is_unsigned(variable):
        return source

    def decode(window: Window) -> Array:
        lines = source.read_once(window[0].start, window[0].stop)
        return cf_values.as_unsigned(lines[:, *window[1:]])

    tile = (source.tile_height, *shape[1:])
    return TiledSource(decode, shape, variable.dtype.itemsize, tile, variable.is_compressed)


def _is_auxiliary(variable: Variable) -> bool:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", variable.name)
    return any(re.fullmatch(_AUXILIARY_WORD, word.lower()) for word in words)


def _is_cube(variable: Variable) -> bool:
    return variable.is_real and len(variable.shape) >= 3 and sorted(variable.shape)[-2] > 1


def _candidates(container: Container) -> list[Variable]:
    cubes = [v for v in container.variables.values() if _is_cube(v)]
    measured = [v for v in cubes if not _is_auxiliary(v)]
    return sorted(measured, key=lambda variable: -variable.size)


def _title(variable: Variable) -> str:
    return f"{variable.name} ({array_layout.by(variable.shape)})"


def _choose(container: Container, name: str | None, warnings: list[str]) -> Variable:
    file = container.path.name
    candidates = _candidates(container)
    if name is not None and (named := container.named(name)) and len(named.shape) >= 3:
        return named
    if name is not None or not candidates:
        cubes = [_title(v) for v in container.variables.values() if _is_cube(v)]
        lacks = "no cube of spectra" if name is None else f"no 3-D variable {name!r}"
        way_out = (
            f"Pass --variable with one of {', '.join(cubes[:8])}."
            if cubes
            else "Open another file."
        )
        if container.elsewhere:
            way_out = (
                f"The values of {container.elsewhere[0]} are in other files, which hsu does not "
                "follow. Open those."
            )
        raise HsuError(f"{file} has {lacks}. {way_out}")
    rivals = [variable for variable in candidates if 2 * variable.size > candidates[0].size]
    if len(rivals) == 1:
        alike = [v for v in container.variables.values() if v.shape == rivals[0].shape]
        if len(alike) > 1:
            warnings.append(
                f"{file} holds several cubes, and {rivals[0].name} was taken (--variable)."
            )
        return rivals[0]
    for usual in ("reflectance", "radiance"):
        if (found := container.variables.get(usual)) in rivals:
            assert found is not None
            warnings.append(f"{file} holds several cubes, and {usual} was taken (--variable).")
            return found
    raise AmbiguousFile(
        f"{file} holds several arrays that could be the cube. "
        f"Pass --variable with one of {', '.join(map(_title, rivals[:8]))}.",
        "Which variable is the cube?",
        "variable",
        [Reading(_title(v), {"variable": v.name}) for v in rivals[:9]],
    )


def _role(container: Container, dimension: str) -> str | None:
    coordinate = container.named(dimension) if dimension else None
    stated = coordinate.attributes.text("axis").lower() if coordinate else ""
    fitting = (role for role, names in _ROLES.items() if re.fullmatch(names, dimension, re.I))
    return {"y": "lines", "x": "samples"}.get(stated) or next(fitting, None)


def axes_of(
    container: Container, variable: Variable, size: tuple[int, int] | None, warnings: list[str]
) -> tuple[int, ...]:
    """The variable's lines, samples and bands."""
    label = f"{variable.name} in {container.path.name}"
    axes = list(range(len(variable.shape)))
    for axis in [axis for axis in axes if variable.shape[axis] == 1][: len(axes) - 3]:
        axes.remove(axis)
    if len(axes) > 3:
        raise HsuError(
            f"{label} is {array_layout.by(variable.shape)}, which is more than one cube. "
            "Save the date or slice that you need by itself."
        )
    container.cube_shape(variable, sorted(axes, key=lambda axis: -variable.shape[axis]))  # limits
    roles = {axis: _role(container, variable.dimensions[axis]) for axis in axes}
    spectral = [a for a in axes if roles[a] == "bands"] or [a for a in axes if roles[a] is None]
    if len(spectral) == 1 and size is None:
        band = spectral[0]
        if roles[band] is None and variable.dimensions[band]:
            warnings.append(f"The dimension '{variable.dimensions[band]}' was taken for the bands.")
    else:
        shape = tuple(variable.shape[axis] for axis in axes)
        counts = [len(values) for _, values, _ in cf_bands.wavelength_lists(container, variable)]
        middle = array_layout.middle_of(shape)

        def sample() -> Array:
            return container.lines_of(variable, axes, (middle[0], middle[1], middle[2]))

        band = axes[array_layout.band_axis(label, shape, sample, size, counts, warnings)]
    lines, samples = (axis for axis in axes if axis != band)
    if size is None and (roles[lines] == "samples" or roles[samples] == "lines"):
        lines, samples = samples, lines
    return lines, samples, band


def _family(container: Container) -> list[Variable]:
    """The most numerous images whose names differ only in a number, in its order: `Rrs_443`."""
    families = defaultdict(list)
    for variable in container.variables.values():
        numbered = re.fullmatch(r"(.*?)(\d{1,9}(\.\d+)?)", variable.name)
        is_image = variable.is_real and len(variable.shape) == 2 and min(variable.shape) > 1
        if numbered and is_image and not _is_auxiliary(variable):
            families[numbered[1], variable.shape].append((variable, float(numbered[2])))
    largest = max(families.values(), key=len, default=[])
    largest.sort(key=lambda member: member[1])
    return [variable for variable, _ in largest] if len(largest) >= _LEAST_LAYERS else []


def _named_bands(container: Container) -> list[Variable]:
    """Variables such as `red` and `B04`, as STAC loaders save them, with their quality layers."""
    images = [v for v in container.variables.values() if v.is_real and len(v.shape) in (2, 3)]
    bands = [variable for variable in images if is_band_name(variable.name)]
    if len(bands) < _LEAST_LAYERS or len({variable.shape for variable in bands}) > 1:
        return []
    if any(variable.size > bands[0].size for variable in _candidates(container)):
        return []  # they are a preview of the cube
    if (times := math.prod(bands[0].shape[:-2])) > 1:
        raise HsuError(
            f"{container.path.name} has a variable for each band, at {times} times. Save a file "
            "for each time, with the date in its name."
        )
    others = [v for v in images if v.shape == bands[0].shape and not is_band_name(v.name)]
    return [*bands, *(variable for variable in others if is_quality_layer(variable.name))]


def _from_layers(container: Container, layers: list[Variable]) -> Cube:
    first = layers[0]
    last = layers[-1]
    warnings = [f"The variables {first.name} to {last.name} were taken for the bands."]
    cubes = [_layer(container, variable, warnings) for variable in layers]
    parts = assembly.whole_bands(cubes)
    shape = (*cubes[0].shape[:2], len(cubes))
    fields = assembly.inherited_fields(parts, [cube.name for cube in cubes], warnings)
    fields |= cf_map.place_fields(container, first, tuple(range(len(first.shape)))[-2:], warnings)
    return Cube(
        container.path.stem,
        shape,
        assembly.assembled_source(parts, shape),
        f"{container.kind}, a variable for each band",
        (container.path,),
        warnings=tuple(dict.fromkeys(warnings)),
        **fields,
    )


def _layer(container: Container, variable: Variable, warnings: list[str]) -> Cube:
    *times, lines, samples = variable.shape  # there is one time at most
    shape = container.cube_shape(replace(variable, shape=(lines, samples, 1)), (0, 1, 2))

    def decode(window: Window) -> Array:
        stored = container.window(variable, (*(slice(0, 1) for _ in times), *window[:2]))
        return stored.reshape(*stored.shape[-2:], 1)

    tile = (*(variable.chunks or (1, samples))[-2:], 1)
    source = TiledSource(decode, shape, variable.dtype.itemsize, tile, variable.is_compressed)
    source = _with_its_sign(variable, source, shape)
    centre = variable.attributes.number("wavelength", "radiation_wavelength", "central_wavelength")
    unit = variable.attributes.text(
        "wavelength_units", "wavelength_unit", "radiation_wavelength_unit"
    )
    nm = None if centre is None else to_nanometres(np.array([centre]), None, unit, warnings)[0]
    fields = cf_bands.value_fields(container, variable, 1, warnings)
    return Cube(variable.short_name, shape, source, wavelengths=nm, **fields)


FORMAT = CubeFormat(
    "NetCDF/HDF5", open_netcdf, (".nc", ".nc4", ".h5", ".he5", ".hdf5"), netcdf.SIGNATURES
)
