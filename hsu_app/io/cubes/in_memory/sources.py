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
    cube_of_array,
    cube_with_bands_last,
    doubts_on_the_last_axis,
)
from hsu_app.io.cubes.in_memory.data_arrays import cube_of_data_array
from hsu_app.io.cubes.in_memory.spectral_images import cube_of_image
from hsu_app.io.cubes.opening import open_cube, with_reading


def is_a(value: object, package: str, kind: str) -> bool:
    """Without importing the package, which may not be installed."""
    return any(
        each.__name__ == kind and each.__module__.partition(".")[0] == package
        for each in type(value).__mro__
    )


def is_path(source: object) -> bool:
    """Whether it is a path, or a list of them to be stacked."""
    paths = source if isinstance(source, list | tuple) and source else [source]
    return all(isinstance(path, str | os.PathLike) for path in paths)


def as_cube(source: Any, recipe: Recipe) -> Cube:
    """Read as the recipe says."""
    if isinstance(source, Cube):
        cube = source
    elif is_path(source):
        return open_cube(source, **recipe.reading())
    elif (labelled := _labelled(source, None, recipe, keeps_order=False)) is not None:
        cube = labelled
    elif hasattr(source, "__array__") or isinstance(source, list | tuple):
        cube = cube_of_array(source, "cube", recipe)
    else:
        raise HsuError(
            f"A {type(source).__name__} is no cube. Pass a path, an array, a DataArray, one of "
            "spectral's images, or a Cube."
        )
    return with_reading(cube, recipe)


def from_array(values: Any, wavelengths: Any, name: str | None) -> Cube:
    """See `Cube.from_array`."""
    cube = _labelled(values, name, Recipe(), keeps_order=True)
    if cube is None:
        cube = cube_with_bands_last(values, name or "cube")
        # Wavelengths for the last axis, and for no other, settle it.
        if wavelengths is None or cube.bands in cube.shape[:2]:
            cube = replace(cube, warnings=tuple(doubts_on_the_last_axis(values)))
    if wavelengths is not None:
        cube = _with_centres(cube, np.array(wavelengths, dtype=float))
    return replace(cube, warnings=tuple(map(in_python_words, cube.warnings)))


def _labelled(source: Any, name: str | None, recipe: Recipe, keeps_order: bool) -> Cube | None:
    """None if it is not an object that says what its axes are."""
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
    names = [str(name) for name, each in dataset.data_vars.items() if each.ndim >= 3]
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
    if centres.shape != (cube.bands,):
        raise HsuError(f"Give one wavelength, in nm, for each of the {cube.bands} bands.")
    # No sensor has bands under 30 nm, so such numbers are in µm.
    if not 0 < np.nanmax(centres, initial=0) < 30:
        return replace(cube, wavelengths=centres, fwhm=None)
    warnings = list(cube.warnings)
    nm = to_nanometres(centres, None, "nm", warnings)[0]
    return replace(cube, wavelengths=nm, fwhm=None, warnings=tuple(warnings))
