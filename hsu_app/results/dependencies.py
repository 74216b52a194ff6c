"""The files besides its cube that a result depends on, and whether they are still the same."""

from pathlib import Path

from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.digests import dependency_digest, named_files


def dependency_digests(recipe: Recipe, reference: Path | None = None) -> dict[str, str | None]:
    """The digest of each file that the recipe names, by its field, and that of any reference."""
    paths = named_files(recipe)
    if reference is not None:
        paths["reference"] = reference
    return {role: dependency_digest(path) for role, path in paths.items()}
