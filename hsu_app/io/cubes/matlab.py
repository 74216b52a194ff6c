"""Cubes in MATLAB files. Names mislead, so variables are chosen by their shape and size."""

import re
from typing import Any

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import AmbiguousFile, HsuError, Reading
from hsu_app.core.source import ArraySource
from hsu_app.io.containers.arrays import layout as array_layout
from hsu_app.io.containers.arrays.layout import bands_by_pixels
from hsu_app.io.containers.bands.wavelengths import (
    bands_without_wavelength,
    look_like_wavelengths,
    not_understood,
    to_nanometres,
)
from hsu_app.io.containers.matlab.matfile import MatFile, Variable
from hsu_app.io.containers.matlab.names import (
    WAVELENGTHS,
    selected_bands,
    small_variables,
    stated_size,
    wavelengths_in,
)
from hsu_app.io.containers.netcdf import hdf5
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat

_UNREAD = r"scal(e|ing)(_?factor)?|no_?data(_?value)?|fill_?value|bad_?bands?"


def open_matlab(given: CubeFile) -> Cube:
    path = given.path
    recipe = given.recipe
    variable = recipe.variable
    shape = recipe.shape
    pixel_order = recipe.pixel_order
    file = MatFile(path)
    warnings = list[str]()
    small = small_variables(file)
    stated, usual_order = stated_size(small)
    chosen = _choose(file, variable, shape or stated)
    if variable is None and file.unread:
        name, error = next(iter(file.unread.items()))
        if len(chosen.shape) < 3 and stated is None:
            raise error
        warnings.append(f"{name} in {path.name} could not be looked into, and was passed over.")
    label = f"{chosen.name} in {path.name}"
    values = file.load(chosen)
    counts = [len(v) for name, v in small.items() if re.fullmatch(WAVELENGTHS, name) and len(v) > 1]
    if values.ndim == 3:
        fits = stated is not None and stated in (values.shape[:2], values.shape[1:])
        size = shape or (stated if fits else None)
        middle = array_layout.middle_of(values.shape)
        axis = array_layout.band_axis(
            label, values.shape, lambda: values[middle], size, counts, warnings, is_customary=True
        )
        image = np.moveaxis(values, axis, 2)
    else:
        size = shape or (stated if stated and stated[0] * stated[1] in values.shape else None)
        if variable is None:
            _refuse_abundances(file, bands_by_pixels(label, values, size, counts))
        image = array_layout.matrix_as_image(
            label, values, size, pixel_order, usual_order, counts, warnings
        )
    fields = _band_fields(path.name, small, image.shape[2], warnings)
    lines = len(image)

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
    if (owner := re.split(r"[.({]", name or "")[0]) in file.unread:
        raise file.unread[owner]
    if not arrays and file.unread:
        raise next(iter(file.unread.values()))
    if not arrays:
        raise HsuError(f"{file.path.name} holds no 2-D or 3-D array of numbers. Open another file.")
    if name is not None:
        for variable in arrays:
            if variable.name == name:
                return variable
        raise HsuError(
            f"{file.path.name} has no array {name!r}. Pass --variable with one of {listed}."
        )
    arrays = [variable for variable in arrays if not variable.is_complex] or arrays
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


def _band_fields(
    name: str, small: dict[str, Array], bands: int, warnings: list[str]
) -> dict[str, Any]:
    nm = wavelengths_in(small, bands, warnings)
    selected = selected_bands(small)
    fields: dict[str, Any] = {"wavelengths": nm}
    bad = set(bands_without_wavelength(nm, warnings))
    if selected is not None and len(selected) < bands and selected.max() < bands:
        bad.update(np.setdiff1d(np.arange(bands), selected).tolist())
    elif selected is not None and len(selected) == bands:
        fields["sensor_bands"] = selected
    if len(good := small.get("bbl", np.zeros(0))) == bands:
        bad.update(np.flatnonzero(good == 0).tolist())
    fields["bad_bands"] = tuple(sorted(bad))
    if nm is not None and len(widths := small.get("fwhm", np.zeros(0))) == bands:
        in_nm = widths * 1e3 if widths.max() < 0.5 else widths
        fields["fwhm"] = to_nanometres(nm, in_nm, "nm", warnings)[1]
    unread = [
        key
        for key, values in small.items()
        if re.fullmatch(_UNREAD, key)
        or (nm is None and len(values) == bands and look_like_wavelengths(values))
    ]
    if unread:
        warnings.append(not_understood(name, unread))
    if len(peak := small.get("maxvalue", np.zeros(0))) == 1 and 0 < peak[0] < np.inf:
        fields["gain"] = 1 / float(peak[0])
    return fields


def _recognises(file: CubeFile) -> bool:
    """Of bare HDF5 files, only those that are named as MATLAB's."""
    with open(file.path, "rb") as stream:
        return file.path.suffix.lower() == ".mat" or stream.read(4) != hdf5.SIGNATURE


FORMAT = CubeFormat("MATLAB", open_matlab, (".mat",), (b"MATLAB ", hdf5.SIGNATURE), _recognises)
