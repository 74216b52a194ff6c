"""Cubes in MATLAB files. Names mislead, so variables are chosen by their shape and size."""

import re
from typing import Any

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.recipe import Recipe
from hsu_app.core.source import ArraySource
from hsu_app.io.containers.arrays import layout as array_layout
from hsu_app.io.containers.arrays.layout import bands_by_pixels
from hsu_app.io.containers.bands.wavelengths import (
    bands_without_wavelength,
    look_like_wavelengths,
    to_nanometres,
    unread_keys_warning,
)
from hsu_app.io.containers.matlab.matfile import MatFile, Variable
from hsu_app.io.containers.matlab.names import (
    WAVELENGTHS,
    selected_bands,
    size_and_pixel_order,
    small_variables,
    wavelengths_in,
)
from hsu_app.io.containers.netcdf import hdf5
from hsu_app.io.cubes.choices import MAX_NAMES_IN_MESSAGE, rivals_among, titles_of, which_variable
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat

# Variables that seem to describe the values, and earn a warning because they are not applied:
# scale_factor, nodata, fill_value, bad_bands.
_UNAPPLIED_METADATA = r"scal(e|ing)(_?factor)?|no_?data(_?value)?|fill_?value|bad_?bands?"
# A matrix holds abundances if each of its first so many pixels sums to 1. A judgement: spectra
# fail within a few pixels, so more would only take longer.
_PIXELS_SUMMED = 1000
# How far from 1 such a sum may be. A judgement: lower misses abundances that were rounded.
_SUM_TO_ONE_TOLERANCE = 0.02
# Band widths that are all below this are in µm. A judgement: imaging spectrometers' bands are
# wider than 0.5 nm, and narrower than 0.5 µm.
_MAX_WIDTH_IN_MICROMETRES = 0.5
# Nanometres in a micrometre.
_NM_PER_MICROMETRE = 1e3


def _open_matlab(file: CubeFile) -> Cube:
    """Loads the cube whole: a 3-D array, or a matrix of spectra."""
    path = file.path
    recipe = file.recipe
    mat = MatFile(path)
    warnings: list[str] = []
    metadata = small_variables(mat)
    size_in_file, _ = size_and_pixel_order(metadata)

    variable = _choose_variable(mat, recipe.variable, recipe.shape or size_in_file)
    if recipe.variable is None and mat.unread:
        name, error = next(iter(mat.unread.items()))
        if len(variable.shape) < 3 and size_in_file is None:
            raise error  # nothing shows that this matrix is the cube, and not the unread variable
        warnings.append(f"{name} in {path.name} could not be looked into, and was passed over.")

    label = f"{variable.name} in {path.name}"
    values = mat.load(variable)
    if values.ndim == 3:
        image = _move_bands_last(label, values, metadata, recipe, warnings)
    else:
        image = _fold_matrix(label, values, mat, metadata, recipe, warnings)
    fields = _band_fields(path.name, metadata, image.shape[2], warnings)
    lines = len(image)  # so that `reload` does not keep the image in memory

    def reload() -> Array:
        return _open_matlab(file).source.read(0, lines)

    return Cube(
        path.stem,
        image.shape,
        ArraySource(image, reload),
        storage=f"MATLAB, variable {variable.name}, {values.dtype.name}",
        files=(path,),
        warnings=tuple(warnings),
        **fields,
    )


def _choose_variable(mat: MatFile, name: str | None, size: tuple[int, int] | None) -> Variable:
    """The variable of that name, or else the largest that fits an image of that size."""
    outermost_name = re.split(r"[.({]", name or "")[0]  # `data` of `data.cube` or `data{2}`
    if outermost_name in mat.unread:
        raise mat.unread[outermost_name]

    arrays = sorted(filter(_could_be_cube, mat.variables), key=lambda variable: -variable.size)
    if not arrays and mat.unread:
        raise next(iter(mat.unread.values()))
    if not arrays:
        raise HsuError(f"{mat.path.name} holds no 2-D or 3-D array of numbers. Open another file.")
    if name is not None:
        return _variable_named(name, arrays, mat.path.name)

    # Each test narrows the choice only if some array passes it.
    arrays = [variable for variable in arrays if not variable.is_complex] or arrays
    if size is not None:
        arrays = [variable for variable in arrays if _has_spectra_for(variable, size)] or arrays

    rivals = rivals_among(arrays)
    if len(rivals) > 1:
        raise which_variable(mat.path.name, named=rivals, offered=rivals)
    return arrays[0]


def _could_be_cube(variable: Variable) -> bool:
    """Whether it has two or three axes, and is more than a vector."""
    return len(variable.shape) in (2, 3) and sum(length > 1 for length in variable.shape) > 1


def _variable_named(name: str, arrays: list[Variable], file_name: str) -> Variable:
    for variable in arrays:
        if variable.name == name:
            return variable
    raise HsuError(
        f"{file_name} has no array {name!r}. "
        f"Pass --variable with one of {titles_of(arrays[:MAX_NAMES_IN_MESSAGE])}."
    )


def _has_spectra_for(variable: Variable, size: tuple[int, int]) -> bool:
    """Whether it has a spectrum for each pixel of an image. A map of that size has not."""
    if variable.shape == size:
        return False
    return size[0] * size[1] in variable.shape or _has_image_axes(variable.shape, size)


def _has_image_axes(shape: tuple[int, ...], size: tuple[int, int]) -> bool:
    """Whether an array is an image of that size, with its bands last or first."""
    return size in (shape[:2], shape[1:])


def _band_counts(metadata: dict[str, Array]) -> list[int]:
    """The lengths of the file's lists of wavelengths, which hint at the axis of the bands."""
    lists = [values for name, values in metadata.items() if re.fullmatch(WAVELENGTHS, name)]
    return [len(values) for values in lists if len(values) > 1]


def _move_bands_last(
    label: str, values: Array, metadata: dict[str, Array], recipe: Recipe, warnings: list[str]
) -> Array:
    """Gives a 3-D array as lines x samples x bands."""
    size = recipe.shape
    size_in_file, _ = size_and_pixel_order(metadata)
    if size is None and size_in_file and _has_image_axes(values.shape, size_in_file):
        size = size_in_file

    middle = array_layout.middle_of(values.shape)
    counts = _band_counts(metadata)
    band_axis = array_layout.band_axis(
        label, values.shape, lambda: values[middle], size, counts, warnings, is_customary=True
    )
    return np.moveaxis(values, band_axis, 2)


def _fold_matrix(
    label: str,
    values: Array,
    mat: MatFile,
    metadata: dict[str, Array],
    recipe: Recipe,
    warnings: list[str],
) -> Array:
    """Gives a matrix with spectra in its rows or columns as lines x samples x bands."""
    size = recipe.shape
    size_in_file, usual_order = size_and_pixel_order(metadata)
    if size is None and size_in_file and size_in_file[0] * size_in_file[1] in values.shape:
        size = size_in_file

    counts = _band_counts(metadata)
    if recipe.variable is None:
        _refuse_abundances(mat, bands_by_pixels(label, values, size, counts))
    return array_layout.matrix_as_image(
        label, values, size, recipe.pixel_order, usual_order, counts, warnings
    )


def _refuse_abundances(mat: MatFile, X: Array) -> None:
    """Raises if the file is a scene's ground truth, whose largest matrix would pass for a cube.

    X: that matrix, with a column for each pixel. If it holds the abundances of r materials, it has
        r rows, its columns sum to 1, and the endmembers are beside it as bands x r.
    """
    rank, pixels = X.shape

    def could_be_endmembers(variable: Variable) -> bool:
        if len(variable.shape) != 2:
            return False
        shorter, longer = sorted(variable.shape)
        return shorter == rank and longer not in (rank, pixels)

    if rank > limits.MAX_RANK or not any(map(could_be_endmembers, mat.variables)):
        return
    sums = X[:, :_PIXELS_SUMMED].sum(axis=0)
    if np.allclose(sums, 1, atol=_SUM_TO_ONE_TOLERANCE):
        raise HsuError(
            f"{mat.path.name} holds endmembers and abundances, not a cube. "
            "Use it with --reference or --endmembers."
        )


def _band_fields(
    file_name: str, metadata: dict[str, Array], bands: int, warnings: list[str]
) -> dict[str, Any]:
    """The fields of a `Cube` that the file's small variables give, by their lower-case names."""
    wavelengths = wavelengths_in(metadata, bands, warnings)
    fields: dict[str, Any] = {"wavelengths": wavelengths}
    bad_bands = set(bands_without_wavelength(wavelengths, warnings))

    selected = selected_bands(metadata)
    if selected is not None:
        if len(selected) == bands:  # the others have been removed from the cube already
            fields["sensor_bands"] = selected
        elif len(selected) < bands and selected.max() < bands:
            bad_bands.update(np.setdiff1d(np.arange(bands), selected).tolist())
    is_good = _vector(metadata, "bbl", length=bands)
    if is_good is not None:
        bad_bands.update(np.flatnonzero(is_good == 0).tolist())
    fields["bad_bands"] = tuple(sorted(bad_bands))

    widths = _vector(metadata, "fwhm", length=bands)
    if wavelengths is not None and widths is not None:
        if widths.max() < _MAX_WIDTH_IN_MICROMETRES:
            widths = widths * _NM_PER_MICROMETRE
        _, fields["fwhm"] = to_nanometres(wavelengths, widths, "nm", warnings)

    full_scale = _vector(metadata, "maxvalue", length=1)
    if full_scale is not None and 0 < full_scale[0] < np.inf:
        fields["gain"] = 1 / float(full_scale[0])

    if unapplied := _unapplied_metadata(metadata, bands, has_wavelengths=wavelengths is not None):
        warnings.append(unread_keys_warning(file_name, unapplied))
    return fields


def _vector(metadata: dict[str, Array], name: str, length: int) -> Array | None:
    """The variable of that name, or None unless it is there and has that length."""
    values = metadata.get(name)
    return values if values is not None and len(values) == length else None


def _unapplied_metadata(metadata: dict[str, Array], bands: int, has_wavelengths: bool) -> list[str]:
    """The names of the variables that seem to describe the cube, but were not used."""
    names = []
    for name, values in metadata.items():
        may_be_centres = not has_wavelengths and len(values) == bands
        if re.fullmatch(_UNAPPLIED_METADATA, name) or (
            may_be_centres and look_like_wavelengths(values)
        ):
            names.append(name)
    return names


def _recognises(file: CubeFile) -> bool:
    """Whether it is MATLAB's. A file that begins as plain HDF5 is only if it is named `.mat`."""
    with open(file.path, "rb") as stream:
        is_plain_hdf5 = stream.read(len(hdf5.SIGNATURE)) == hdf5.SIGNATURE
    return file.path.suffix.lower() == ".mat" or not is_plain_hdf5


FORMAT = CubeFormat(
    "MATLAB",
    _open_matlab,
    suffixes=(".mat",),
    signatures=(b"MATLAB ", hdf5.SIGNATURE),
    recognises=_recognises,
)
