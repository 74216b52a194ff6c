"""Cubes in MATLAB files. Names mislead, so variables are chosen by their shape and size."""

import re
from typing import Any

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import ArraySource, Cube
from hsu_app.core.errors import AmbiguousFile, HsuError, Reading
from hsu_app.io.containers import array_layout
from hsu_app.io.containers.array_layout import bands_by_pixels
from hsu_app.io.containers.matfile import MatFile, Variable
from hsu_app.io.containers.matlab_names import (
    _WAVELENGTHS,
    selected_bands,
    small_variables,
    stated_size,
    wavelengths_in,
)
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat


def open_matlab(given: CubeFile) -> Cube:
    path, recipe = given.path, given.recipe
    variable, shape, pixel_order = recipe.variable, recipe.shape, recipe.pixel_order
    file, warnings = MatFile(path), list[str]()
    small = small_variables(file)
    stated, usual_order = stated_size(small)
    chosen = _choose(file, variable, shape or stated)
    label, values = f"{chosen.name} in {path.name}", file.load(chosen)
    counts = [
        len(v) for name, v in small.items() if re.fullmatch(_WAVELENGTHS, name) and len(v) > 1
    ]
    if values.ndim == 3:
        fits = stated is not None and stated in (values.shape[:2], values.shape[1:])
        axis = array_layout.band_axis(
            label, values.shape, shape or (stated if fits else None), counts, warnings
        )
        image = np.moveaxis(values, axis, 2)
    else:
        size = shape or (stated if stated and stated[0] * stated[1] in values.shape else None)
        X = bands_by_pixels(label, values, size, counts)
        if variable is None:
            _refuse_abundances(file, X)
        image = array_layout.as_image(label, X, size, pixel_order, usual_order, warnings)
    fields, lines = _band_fields(small, image.shape[2], warnings), len(image)

    def reload() -> Array:
        return open_matlab(given).source.read(0, lines)

    return Cube(
        path.stem,
        image.shape,
        ArraySource(image, reload),
        storage=f"MATLAB, variable {chosen.name}, {values.dtype.name}",
        files=(path,),
        warnings=tuple(warnings),
        **fields,
    )


def _choose(file: MatFile, name: str | None, size: tuple[int, int] | None) -> Variable:
    arrays = [v for v in file.variables if len(v.shape) in (2, 3) and sorted(v.shape)[-2] > 1]
    arrays.sort(key=lambda variable: -variable.size)
    listed = ", ".join(map(_title, arrays[:8]))
    if not arrays:
        raise HsuError(f"{file.path.name} holds no 2-D or 3-D array of numbers. Open another file.")
    if name is not None:
        for variable in arrays:
            if variable.name == name:
                return variable
        raise HsuError(
            f"{file.path.name} has no array {name!r}. Pass --variable with one of {listed}."
        )
    if size is not None:
        pixels = size[0] * size[1]
        fitting = [v for v in arrays if pixels in v.shape or size in (v.shape[:2], v.shape[1:])]
        arrays = [v for v in fitting if v.shape != size] or arrays
    rivals = [variable for variable in arrays if 2 * variable.size > arrays[0].size]
    if len(rivals) > 1:
        readings = [Reading(_title(v), {"variable": v.name}) for v in rivals]
        raise AmbiguousFile(
            f"{file.path.name} holds several arrays that could be the cube. "
            f"Pass --variable with one of {', '.join(map(_title, rivals))}.",
            "Which variable is the cube?",
            "variable",
            readings,
        )
    return arrays[0]


def _title(variable: Variable) -> str:
    return f"{variable.name} ({array_layout.by(variable.shape)})"


def _refuse_abundances(file: MatFile, X: Array) -> None:
    paired = any(
        len(v.shape) == 2 and len(X) == min(v.shape) < max(v.shape) != X.shape[1]
        for v in file.variables
    )
    if paired and len(X) <= limits.MAX_RANK and np.allclose(X[:, :1000].sum(axis=0), 1, atol=0.02):
        raise HsuError(
            f"{file.path.name} holds endmembers and abundances, not a cube. "
            "Use it with --reference or --endmembers."
        )


def _band_fields(small: dict[str, Array], bands: int, warnings: list[str]) -> dict[str, Any]:
    fields: dict[str, Any] = {"wavelengths": wavelengths_in(small, bands, warnings)}
    selected = selected_bands(small)
    if selected is not None and len(selected) < bands and selected.max() < bands:
        fields["bad_bands"] = tuple(np.setdiff1d(np.arange(bands), selected).tolist())
    if len(peak := small.get("maxvalue", np.zeros(0))) == 1 and 0 < peak[0] < np.inf:
        fields["gain"] = 1 / float(peak[0])
    return fields


FORMAT = CubeFormat("MATLAB", open_matlab, (".mat",), (b"MATLAB ", b"\x89HDF"))
