"""Work that the recipe cannot hold, because a recipe has materials or classes, and never both."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from hsu_app.core.materials import is_default_name
from hsu_app.core.recipe import CLASS_FIELDS, Recipe
from hsu_app.core.spectrum import Spectrum

# The recipe's fields that only materials use, and only classes. The two share all the others.
_MATERIALS_OWN = ("endmembers", "shared_endmembers", "black_below", "cloud_above", "mixing")
_CLASSES_OWN = ("classes", *CLASS_FIELDS)


@dataclass(frozen=True)
class IdleWork:
    """recipe: the last that had classes while materials are mapped, and the reverse.
    lone_class: examples that wait for a second class.
    """

    recipe: Recipe | None = None
    lone_class: tuple[Spectrum, ...] = ()

    @property
    def has_classes(self) -> bool:
        return self.recipe is not None and self.recipe.classes is not None


def own_settings(recipe: Recipe) -> dict[str, Any]:
    """The changes that give another recipe this one's materials or classes in place of its own."""
    plain = Recipe()
    applied = {"apply": recipe.apply}
    if recipe.classes is None:
        return (
            applied | {"classes": None} | {name: getattr(recipe, name) for name in _MATERIALS_OWN}
        )
    without_materials = {name: getattr(plain, name) for name in _MATERIALS_OWN}
    return applied | without_materials | {name: getattr(recipe, name) for name in _CLASSES_OWN}


def handiwork(recipe: Recipe, names: Iterable[str]) -> tuple[object, ...]:
    """What of these materials or classes exists in no file; empty if there is nothing.

    `names` are those that materials were given.
    """
    if recipe.classes is None:
        given = frozenset(name for name in names if not is_default_name(name))
        return (recipe.endmembers, given) if recipe.endmembers or given else ()
    is_edited = isinstance(recipe.classes, tuple) or recipe.class_names
    return (recipe.classes, recipe.class_names) if is_edited else ()
