"""The functions of the Python API that join the pipeline to the files."""

from collections.abc import Iterable
from pathlib import Path

from hsu_app.core.cube import Cube
from hsu_app.core.progress import finish
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.opening import with_reading
from hsu_app.pipeline.solve import unmix_steps
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.results.export import export
from hsu_app.results.stored import read_result


def unmix(cube: Cube, recipe: Recipe | None = None) -> Unmixing:
    """Learns the cube's materials, as `recipe` says or else with the defaults.

    The result has their spectra and their maps. The same cube and recipe always give the same
    result. Raises `HsuError` if the recipe does not suit the cube.
    """
    recipe = recipe or Recipe()
    cube = with_reading(cube, recipe)
    return finish(unmix_steps(cube, recipe.changed(**cube.reading)))


def save(
    result: Unmixing, folder: str | Path, *, overwrite: bool = False, also: Iterable[str] = ()
) -> Path:
    """Writes a result folder, whole or not at all, and returns its path.

    The maps are streamed, so the cube need not fit in memory. `also` names optional files with
    the words of `--also`. An earlier result is replaced only with `overwrite`, and any other
    folder never.
    """
    finish(export(result, Path(folder), overwrite=overwrite, also=tuple(also)))
    return Path(folder)


def load(folder: str | Path, cube: Cube | None = None) -> Unmixing:
    """Opens a result folder, of this release or an earlier one, without solving again.

    The cube is looked for where it was, and beside the folder. Give `cube` if it has moved or
    was an array. Raises `HsuError` if that is not the cube that the result was made from.
    If the result's mask has changed or is gone, its `warnings` say so.
    """
    return read_result(Path(folder), cube)
