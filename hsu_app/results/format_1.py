"""Cubes as results of format 1 read them.

Those took every file as a bare array: they knew no products, pages, flags or scales from beside the
file, and took the bands to come last. Their endmembers fit only that reading.
"""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.cube import Cube
from hsu_app.core.errors import cannot_read
from hsu_app.core.recipe import Recipe
from hsu_app.io.containers.files.paths import existing_file
from hsu_app.io.cubes import envi, geotiff, matlab, npy
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.formats import format_of, image_for
from hsu_app.io.cubes.opening import open_cube
from hsu_app.io.cubes.products import emit

# The formats that could be read then, by the first word of a report's `storage`.
_FORMATS = {
    known.name: known
    for known in (envi.FORMAT, geotiff.FORMAT, matlab.FORMAT, npy.FORMAT, emit.FORMAT)
}


def open_as_format_1(path: Path, stored: dict[str, Any], recipe: Recipe) -> Cube:
    """Opens a cube as it was read for a result of format 1. `stored` is the report's `input`."""
    storage = stored["storage"]
    format_then = _FORMATS.get(re.split("[, ]", storage)[0])
    match = re.search("variable (.*), ", storage)
    variable = match[1] if match else None
    reading = recipe.changed(shape=stored["shape"][:2], variable=variable)

    try:
        image = image_for(existing_file(path))
        file = CubeFile(image, path, reading, open_cube, is_legacy_reading=True)
        format_now = format_of(file)
        if format_then and format_now and _may_read(format_then, format_now):
            cube = format_then.open(file)
        else:
            cube = open_cube(path, **recipe.reading())
    except OSError as error:
        raise cannot_read(path, error) from error

    if cube.wavelengths is not None and np.isnan(cube.wavelengths).any():
        cube = replace(cube, wavelengths=None, fwhm=None)
    files = tuple(name.absolute() for name in cube.files)
    return replace(cube, is_legacy_reading=True, files=files)


def _may_read(format_then: CubeFormat, format_now: CubeFormat) -> bool:
    """Whether the old reader suits a file of today's format, whose signature may rule it out."""
    if not format_now.signatures:
        return True
    return not set(format_then.signatures).isdisjoint(format_now.signatures)
