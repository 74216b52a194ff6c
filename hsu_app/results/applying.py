"""Applying a stored result, whose own cube need not exist any more.

`recipe_to_apply` is called once, when the user names the result. Its recipe holds all that the
result brings along, and can be stored and edited. `result_steps` runs such a recipe.
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsu_app.core.cube import Cube
from hsu_app.core.progress import Steps
from hsu_app.core.recipe import LEARNING_FIELDS, Recipe
from hsu_app.io.cubes.digests import dependency_digest
from hsu_app.io.cubes.folders import image_or_itself
from hsu_app.pipeline.applying import applied, recipe_for_applying
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.solve import unmix_steps
from hsu_app.results.report import cube_stamps, read_json
from hsu_app.results.stored import read_without_cube

# The recipe's fields that describe what was learned, and so come from the result that is applied.
_MODEL_FIELDS = (*LEARNING_FIELDS, "automatic")
# Takes an earlier result, a cube and a recipe to the result for that cube.
Applier = Callable[[Result, Cube, Recipe], Steps[Result]]


def recipe_to_apply(folder: str | Path, recipe: Recipe, source: Any) -> Recipe:
    """The recipe with all that the result in `folder` brings along, for the cube at `source`."""
    if recipe.apply is not None:  # its searches came with the result that was applied before
        recipe = recipe.changed(find=(), minerals=None)
    recipe = recipe.changed(apply=folder)
    assert recipe.apply is not None

    report = Path(recipe.apply)
    earlier = read_without_cube(report)
    is_same_cube = (
        is_made_from(earlier.cube, source)
        and recipe.variable in (None, earlier.recipe.variable)
        and cube_stamps(earlier.cube) == read_json(report)["input"].get("files")
    )
    return recipe_for_applying(earlier, recipe, is_same_cube)


def result_steps(cube: Cube, recipe: Recipe, also: Sequence[str] = ()) -> Steps[Result]:
    """The recipe's result: learned from the cube, or applied to it. `also` is as in an export."""
    if recipe.apply is None:
        return (yield from unmix_steps(cube, recipe, also))
    result = yield from applied_from_disk(cube, recipe, applied)
    labels = recipe.labels
    if not labels or labels == result.labels():
        return result
    # They may have been renamed in the window, after they were applied.
    if result.classes is not None:
        return result.recoloured({label.name: label.colour for label in labels})
    return result.labelled(labels)[0]


def applied_from_disk(cube: Cube, recipe: Recipe, apply: Applier) -> Steps[Result]:
    """Applies the result that the recipe names, as it is on disk now, by means of `apply`."""
    assert recipe.apply is not None
    report = Path(recipe.apply)
    digest = dependency_digest(report)
    earlier = read_without_cube(report)
    current = recipe_for_applying(earlier, recipe, is_own=False)

    notes = []
    if recipe.endmembers or recipe.classes:  # it is from `recipe_to_apply`
        if current.endmembers != recipe.endmembers or current.classes != recipe.classes:
            notes.append(f"The result in {report.parent} has changed since this recipe was made.")
        current = replace(recipe, **{name: getattr(current, name) for name in _MODEL_FIELDS})

    result = yield from apply(earlier, cube, current)
    return replace(
        result, digests={**result.digests, "apply": digest}, notes=(*notes, *result.notes)
    )


def is_made_from(cube: Cube, source: Any) -> bool:
    """Whether `source`, which may be a path or several, leads to the cube's first file."""
    first = source[0] if isinstance(source, list | tuple) and source else source
    if not isinstance(first, str | os.PathLike) or not cube.files:
        return False
    cube_paths = [path.resolve() for path in (*cube.files, *cube.stacked)]
    return (
        Path(first).resolve() in cube_paths or image_or_itself(Path(first)).resolve() in cube_paths
    )
