"""Opening the library that a recipe names."""

from pathlib import Path

from hsu_app.catalogue.downloads import fetch_usgs
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe_values import USGS
from hsu_app.io.libraries.opening import Library, open_library


def open_recipe_library(name: str | Path, layout: str | None, cube: Cube | None) -> Steps[Library]:
    """Opens a recipe's `library`: a path, or the word for USGS's, which is fetched if need be.

    layout, cube: as `open_library` takes them.
    """
    path = (yield from fetch_usgs()) if name == USGS else Path(name)
    yield Progress("Reading the library", 0.0)
    return open_library(path, layout, cube)
