"""Opening a cube in whichever format it is."""

from dataclasses import replace
from pathlib import Path

from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, cannot_read
from hsu_app.core.recipe import Recipe
from hsu_app.io.containers.text import existing_file
from hsu_app.io.cubes.cube_format import CubeFile
from hsu_app.io.cubes.formats import format_names, format_of, image_for


def open_cube(
    path: str | Path,
    *,
    variable: str | None = None,
    shape: tuple[int, int] | None = None,
    pixel_order: str | None = None,
    nodata: float | None = None,
    scale: float | None = None,
) -> Cube:
    """Opens a cube, given its pixels' file or its header. Pixels are read when they are needed.

    variable: the array that is the cube, in a file that holds several.
    shape: the image's (lines, samples), for a file that does not state them.
    pixel_order: "column-major" or "row-major", for a list of pixels.
    nodata: one more stored value that marks missing data.
    scale: what to divide the stored values by, in place of the file's own scaling.

    What had to be assumed is in the cube's `warnings`. Raises `HsuError` if the file cannot be
    read, or if it can be read in several ways and no argument says which.
    """
    asked = Recipe(
        variable=variable, shape=shape, pixel_order=pixel_order, nodata=nodata, scale=scale
    )
    try:
        cube = _open(existing_file(path), asked)
    except OSError as error:
        raise cannot_read(path, error) from error
    return with_reading(replace(cube, files=tuple(f.absolute() for f in cube.files)), asked)


def with_reading(cube: Cube, recipe: Recipe) -> Cube:
    """The cube with the recipe's nodata and scale, noting in `reading` how it was opened."""
    if recipe.nodata is not None and recipe.nodata not in cube.nodata:
        cube = replace(cube, nodata=(*cube.nodata, recipe.nodata))
    if recipe.scale is not None:
        cube = replace(cube, gain=1 / recipe.scale, offset=0.0)
    given = {name: value for name, value in recipe.reading().items() if value is not None}
    return replace(cube, reading={**cube.reading, **given})


def _open(chosen: Path, recipe: Recipe) -> Cube:
    image = image_for(chosen)
    if (known := format_of(image)) is None:
        raise HsuError(
            f"{image.name} is not a cube that hsu reads ({format_names()}). "
            f"If it is ENVI data, put its header {image.stem}.hdr beside it."
        )
    return known.open(CubeFile(image, chosen, recipe))
