"""Cubes in MATLAB files. Names mislead, so variables are chosen by their shape and size."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app import limits
from hsu_app.arrays import Array
from hsu_app.cube import ArraySource, Cube
from hsu_app.errors import AmbiguousFile, HsuError, Reading
from hsu_app.io import layout
from hsu_app.io.matfile import MatFile, Variable
from hsu_app.io.wavelengths import to_nanometres

# Files that give H and W come from Python, and are row-major.
_SIZE_NAMES = (
    *(("nrow", "ncol"), ("nrows", "ncols"), ("nlines", "nsamples"), ("lines", "cols")),
    *(("lines", "columns"), ("lines", "samples"), ("rows", "cols"), ("nl", "nc"), ("h", "w")),
)
_WAVELENGTHS = r"wave_?len\w*|w(v?l|v|avs?|aves?)|lambdas?|band_?cent\w+|bands"
_SELECTED_BANDS = r"slectbands|slctbnds|selected_?bands"


def open_matlab(
    path: Path, variable: str | None, shape: tuple[int, int] | None, pixel_order: str | None
) -> Cube:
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
        axis = layout.band_axis(
            label, values.shape, shape or (stated if fits else None), counts, warnings
        )
        image = np.moveaxis(values, axis, 2)
    else:
        size = shape or (stated if stated and stated[0] * stated[1] in values.shape else None)
        X = bands_by_pixels(label, values, size, counts)
        if variable is None:
            _refuse_abundances(file, X)
        image = layout.as_image(label, X, size, pixel_order, usual_order, warnings)
    fields, lines = _band_fields(small, image.shape[2], warnings), len(image)

    def reload() -> Array:
        return open_matlab(path, variable, shape, pixel_order).source.read(0, lines)

    return Cube(
        path.stem,
        image.shape,
        ArraySource(image, reload),
        storage=f"MATLAB, variable {chosen.name}, {values.dtype.name}",
        files=(path,),
        warnings=tuple(warnings),
        **fields,
    )


def small_variables(file: MatFile) -> dict[str, Array]:
    return {name.rpartition(".")[2].lower(): v for name, v in file.small(limits.MAX_BANDS).items()}


def stated_size(small: dict[str, Array]) -> tuple[tuple[int, int] | None, str]:
    for names in _SIZE_NAMES:
        sizes = [small[name][0] for name in names if name in small and len(small[name]) == 1]
        if len(sizes) == 2 and all(1 <= size < 2**31 and size % 1 == 0 for size in sizes):
            return (int(sizes[0]), int(sizes[1])), layout.ROWS if "h" in names else layout.COLUMNS
    return None, layout.COLUMNS


def wavelengths_in(small: dict[str, Array], bands: int, warnings: list[str]) -> Array | None:
    selected = selected_bands(small)
    for name, values in small.items():
        if name == "bands" and values.max() < 300 and not (values % 1).any():
            continue  # band numbers
        if re.fullmatch(_WAVELENGTHS, name) and len(values) > 1:
            if selected is not None and len(selected) == bands < len(values) > selected.max():
                values = values[selected]
            if len(values) == bands:
                return to_nanometres(values, None, "", warnings)[0]
            warnings.append(f"{name} has {len(values)} values for {bands} bands, and was ignored.")
    return None


def selected_bands(small: dict[str, Array]) -> Array | None:
    """Indices from 0."""
    for name, values in small.items():
        if re.fullmatch(_SELECTED_BANDS, name) and (values >= 1).all() and not (values % 1).any():
            return values.astype(int) - 1
    return None


def bands_by_pixels(
    label: str, values: Array, size: tuple[int, int] | None, band_counts: list[int]
) -> Array:
    if size is not None:
        if size[0] * size[1] not in values.shape:
            raise HsuError(
                f"{label} is {layout.by(values.shape)}, which holds no image of "
                f"{layout.by(size)}. Correct --shape."
            )
        return values if values.shape[1] == size[0] * size[1] else values.T
    if (values.shape[0] in band_counts) != (values.shape[1] in band_counts):
        return values if values.shape[0] in band_counts else values.T
    return values if values.shape[0] <= values.shape[1] else values.T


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
    return f"{variable.name} ({layout.by(variable.shape)})"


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
