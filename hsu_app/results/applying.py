"""Applying a stored result, whose own cube need not exist any more."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsu_app.core.cube import Cube
from hsu_app.core.progress import Steps
from hsu_app.core.recipe import SEARCH_FIELDS, Recipe
from hsu_app.io.cubes.folders import image_or_itself
from hsu_app.pipeline.applying import applied, recipe_applying
from hsu_app.pipeline.solve import unmix_steps
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.results.stored import read_without_cube


def result_steps(cube: Cube, recipe: Recipe, also: Sequence[str] = ()) -> Steps[Unmixing]:
    """The recipe's result: learned from the cube, or applied to it. `also` is as in an export."""
    if recipe.apply is None:
        return (yield from unmix_steps(cube, recipe, also))
    earlier, whole = to_apply(recipe)
    labels = recipe.labels
    result = yield from applied(earlier, cube, whole)
    if not labels or labels == result.recipe.labels:
        return result
    # They were renamed in the window, after they were applied.
    result = replace(result, recipe=result.recipe.changed(labels=labels))
    if result.classes is not None:
        return result.recoloured({label.name: label.colour for label in labels})
    return result.labelled(labels)[0]


def to_apply(recipe: Recipe) -> tuple[Unmixing, Recipe]:
    """The result that the recipe names as it is on disk now, and the recipe with its materials."""
    assert recipe.apply is not None
    earlier = read_without_cube(Path(recipe.apply))
    whole = recipe_applying(earlier, recipe, is_own=False)
    if recipe.endmembers or recipe.classes:  # it has had the searches once, and may have ended them
        whole = replace(whole, **{name: getattr(recipe, name) for name in SEARCH_FIELDS})
    return earlier, whole


def with_applied(recipe: Recipe, source: Any) -> Recipe:
    """With all that the result that it names brings along, for the cube at these paths."""
    if recipe.apply is None:
        return recipe
    earlier = read_without_cube(Path(recipe.apply))
    return recipe_applying(earlier, recipe, is_made_from(earlier.cube, source))


def is_made_from(cube: Cube, source: Any) -> bool:
    """Whether `source`, which may be a path or several, leads to the cube's first file."""
    first = source[0] if isinstance(source, list | tuple) and source else source
    if not isinstance(first, str | os.PathLike) or not cube.files:
        return False
    own = [path.resolve() for path in (*cube.files, *cube.stacked)]
    return Path(first).resolve() in own or image_or_itself(Path(first)).resolve() in own
