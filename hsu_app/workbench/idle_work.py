"""Work that the recipe cannot hold, because a recipe has materials or classes, and never both."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from hsu_app.core.materials import is_default_name
from hsu_app.core.recipe import CLASS_FIELDS, Recipe
from hsu_app.core.spectrum import Spectrum

# The recipe's fields that only materials use.
_MATERIAL_SETTINGS = ("endmembers", "shared_endmembers", "black_below", "cloud_above", "mixing")
# The recipe's fields that only classes use. Materials and classes share all the others.
_CLASS_SETTINGS = ("classes", *CLASS_FIELDS)


@dataclass(frozen=True)
class IdleWork:
    """The materials or classes that are set aside.

    recipe: while materials are mapped, the last that had classes; and the reverse.
    lone_class: examples that wait for a second class.
    """

    recipe: Recipe | None = None
    lone_class: tuple[Spectrum, ...] = ()

    @property
    def has_classes(self) -> bool:
        """Whether the recipe that is set aside is one of classes."""
        return self.recipe is not None and self.recipe.classes is not None

    def changes_to_resume(self) -> dict[str, Any]:
        """The changes that give a recipe these materials or classes in place of its own.

        If nothing is set aside, they give it the default materials.
        """
        recipe = self.recipe or Recipe()
        changes: dict[str, Any] = {"apply": recipe.apply}
        if recipe.classes is None:
            return changes | {"classes": None} | _settings_of(recipe, _MATERIAL_SETTINGS)
        default_materials = _settings_of(Recipe(), _MATERIAL_SETTINGS)
        return changes | default_materials | _settings_of(recipe, _CLASS_SETTINGS)


def _settings_of(recipe: Recipe, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(recipe, name) for name in names}


def manual_edits(recipe: Recipe, names: Iterable[str]) -> tuple[object, ...]:
    """A key for what of these materials or classes exists in no file. Empty if there is nothing.

    names: those of the materials.
    """
    if recipe.classes is None:
        given_names = frozenset(name for name in names if not is_default_name(name))
        is_edited = bool(recipe.endmembers or given_names)
        return (recipe.endmembers, given_names) if is_edited else ()
    is_edited = isinstance(recipe.classes, tuple) or bool(recipe.class_names)
    return (recipe.classes, recipe.class_names) if is_edited else ()
