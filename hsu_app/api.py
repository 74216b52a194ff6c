"""The functions of the Python API that join the pipeline to the files."""

from collections.abc import Iterable
from pathlib import Path

from hsu_app.cube import Cube
from hsu_app.io.cubes import with_reading
from hsu_app.pipeline.solve import unmix_steps
from hsu_app.pipeline.steps import finish
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.recipe import Recipe
from hsu_app.results.export import export
from hsu_app.results.stored import read_result


def unmix(cube: Cube, recipe: Recipe | None = None) -> Unmixing:
    """Learns the cube's materials. The same cube and recipe always give the same result."""
    recipe = recipe or Recipe()
    cube = with_reading(cube, recipe)
    return finish(unmix_steps(cube, recipe.changed(**cube.reading)))


def save(
    result: Unmixing, folder: str | Path, *, overwrite: bool = False, also: Iterable[str] = ()
) -> Path:
    """Writes a result folder, whole or not at all. `also` takes the words of `--also`."""
    finish(export(result, Path(folder), overwrite=overwrite, also=tuple(also)))
    return Path(folder)


def load(folder: str | Path, cube: Cube | None = None) -> Unmixing:
    """Opens a result folder without solving again. Give the cube if it has moved."""
    return read_result(Path(folder), cube)
