"""The files besides its cube that a result depends on, and whether they are still the same."""

from pathlib import Path

from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.digests import dependency_digest

# The fields of a recipe that may name a file. They are also the keys of a report's `digests`.
_FILE_FIELDS = ("mask", "library", "wavelengths", "classes")


def named_files(recipe: Recipe) -> dict[str, Path]:
    """By field. Names such as "usgs" are not paths, which a recipe holds as absolute."""
    values = {field: getattr(recipe, field) for field in _FILE_FIELDS}
    return {
        field: Path(value)
        for field, value in values.items()
        if isinstance(value, str) and Path(value).is_absolute()
    }


def dependency_digests(recipe: Recipe, reference: Path | None = None) -> dict[str, str | None]:
    """Of the files that the recipe names, and of the reference."""
    paths = named_files(recipe)
    if reference is not None:
        paths["reference"] = reference
    return {role: dependency_digest(path) for role, path in paths.items()}
