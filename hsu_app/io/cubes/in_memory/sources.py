"""A cube of whatever a program passes for one."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.python_wording import in_python_words
from hsu_app.core.recipe import Recipe
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.cubes.in_memory.arrays import (
    band_axis_warnings,
    cube_of_array,
    cube_with_bands_last,
)
from hsu_app.io.cubes.in_memory.data_arrays import cube_of_data_array
from hsu_app.io.cubes.in_memory.spectral_images import cube_of_image
from hsu_app.io.cubes.opening import open_cube, with_reading_options

# Wavelengths that are all under this are in µm, since no sensor has bands under 30 nm.
_MAX_WAVELENGTH_IN_MICROMETRES = 30


def is_a(value: object, package: str, kind: str) -> bool:
    """Whether a value is an instance of the class named `kind` in a package.

    The package is not imported, since it may not be installed.
    """
    return any(
        base.__name__ == kind and base.__module__.partition(".")[0] == package
        for base in type(value).__mro__
    )


def is_path(source: object) -> bool:
    """Whether it is a path, or a list of them to be stacked."""
    paths = source if isinstance(source, list | tuple) and source else [source]
    return all(isinstance(path, str | os.PathLike) for path in paths)


def as_cube(source: Any, recipe: Recipe) -> Cube:
    """Makes a cube of a path, a list of paths, an array or the like, read as the recipe says."""
    if isinstance(source, Cube):
        return with_reading_options(source, recipe)
    if is_path(source):
        return open_cube(source, **recipe.reading())

    cube = _cube_of_labelled(source, None, recipe, keeps_order=False)
    if cube is None:
        if not hasattr(source, "__array__") and not isinstance(source, list | tuple):
            raise HsuError(
                f"A {type(source).__name__} is no cube. Pass a path, an array, a DataArray, one "
                "of spectral's images, or a Cube."
            )
        cube = cube_of_array(source, "cube", recipe)
    return with_reading_options(cube, recipe)


def from_array(values: Any, wavelengths: Any, name: str | None) -> Cube:
    """Does the work of `Cube.from_array`, which describes the arguments."""
    cube = _cube_of_labelled(values, name, Recipe(), keeps_order=True)
    if cube is None:
        cube = cube_with_bands_last(values, name or "cube")
        # Wavelengths for the last axis, and for no other, settle it.
        is_settled = wavelengths is not None and cube.bands not in cube.shape[:2]
        if not is_settled:
            cube = replace(cube, warnings=tuple(band_axis_warnings(values)))

    if wavelengths is not None:
        cube = _with_centres(cube, np.array(wavelengths, dtype=float))
    return replace(cube, warnings=tuple(map(in_python_words, cube.warnings)))


def _cube_of_labelled(
    source: Any, name: str | None, recipe: Recipe, keeps_order: bool
) -> Cube | None:
    """Makes a cube of an object that says what its axes are. None for any other."""
    if is_a(source, "xarray", "Dataset"):
        source = _only_cube_in(source, recipe.variable)
    if is_a(source, "xarray", "DataArray"):
        return cube_of_data_array(source, name, recipe, keeps_order)
    if is_a(source, "spectral", "Image"):
        return cube_of_image(source, name)
    if is_a(source, "dask", "Array") and source.ndim == 3:
        raise HsuError(
            "A bare Dask array would be loaded whole. Name its axes, and it is streamed: "
            'xarray.DataArray(values, dims=["y", "x", "band"]).'
        )
    return None


def _only_cube_in(dataset: Any, variable: str | None) -> Any:
    """The Dataset's cube of that name, or with no name its only cube."""
    names = [str(name) for name, array in dataset.data_vars.items() if array.ndim >= 3]
    if variable in names or (variable is None and len(names) == 1):
        return dataset[variable or names[0]]
    if names:
        raise HsuError(
            f"Say which of the Dataset's cubes to use, with --variable: {', '.join(names)}."
        )
    raise HsuError(
        'The Dataset holds no cube. If each variable is a band, pass its to_dataarray("band").'
    )


def _with_centres(cube: Cube, centres: Any) -> Cube:
    """The cube with these wavelengths in place of its own, and without widths."""
    if centres.shape != (cube.bands,):
        raise HsuError(f"Give one wavelength, in nm, for each of the {cube.bands} bands.")

    is_in_micrometres = 0 < np.nanmax(centres, initial=0) < _MAX_WAVELENGTH_IN_MICROMETRES
    if not is_in_micrometres:
        return replace(cube, wavelengths=centres, fwhm=None)
    warnings = list(cube.warnings)
    wavelengths, _ = to_nanometres(centres, None, "nm", warnings)  # it converts them, and warns
    return replace(cube, wavelengths=wavelengths, fwhm=None, warnings=tuple(warnings))
