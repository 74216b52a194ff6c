"""Hyperspectral unmixing. Only the names in `__all__` are public.

They are imported on first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hsu_app.core.version import __version__ as __version__

if TYPE_CHECKING:
    from hsu_app.api.functions import (
        adjusted_cover,
        cover_by_zone,
        draw_plots,
        find_anomalies,
        find_targets,
        load,
        map_minerals,
        open_cube,
        save,
        unmix,
    )
    from hsu_app.api.result import Unmixing
    from hsu_app.core.cube import Cube
    from hsu_app.core.errors import HsuError
    from hsu_app.core.recipe import Recipe
    from hsu_app.io.libraries.opening import read_library

__all__ = [
    "Cube",
    "HsuError",
    "Recipe",
    "Unmixing",
    "adjusted_cover",
    "cover_by_zone",
    "draw_plots",
    "find_anomalies",
    "find_targets",
    "load",
    "map_minerals",
    "open_cube",
    "read_library",
    "save",
    "unmix",
]
_MODULES = {
    "Cube": "core.cube",
    "HsuError": "core.errors",
    "Recipe": "core.recipe",
    "Unmixing": "api.result",
    "read_library": "io.libraries.opening",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'api.functions')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
