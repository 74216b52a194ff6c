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
from hsu_app.io.cubes.cube_format import CubeFile
from hsu_app.io.cubes.formats import format_of, image_for
from hsu_app.io.cubes.opening import open_cube
from hsu_app.io.cubes.products import emit

_FORMATS = {
    known.name: known
    for known in (envi.FORMAT, geotiff.FORMAT, matlab.FORMAT, npy.FORMAT, emit.FORMAT)
}


def open_as_before(path: Path, stored: dict[str, Any], recipe: Recipe) -> Cube:
    """`stored` is the report's `input`."""
    storage = stored["storage"]
    known = _FORMATS.get(re.split("[, ]", storage)[0])
    variable = re.search("variable (.*), ", storage)
    reading = recipe.changed(shape=stored["shape"][:2], variable=variable and variable[1])
    try:
        file = CubeFile(
            image_for(existing_file(path)), path, reading, open_cube, is_legacy_reading=True
        )
        now = format_of(file)
        is_alike = (
            known and now and (set(known.signatures) & set(now.signatures) or not now.signatures)
        )
        cube = known.open(file) if known and is_alike else open_cube(path, **recipe.reading())
    except OSError as error:
        raise cannot_read(path, error) from error
    if cube.wavelengths is not None and np.isnan(cube.wavelengths).any():
        cube = replace(cube, wavelengths=None, fwhm=None)
    return replace(
        cube, is_legacy_reading=True, files=tuple(name.absolute() for name in cube.files)
    )
