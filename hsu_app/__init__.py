"""Hyperspectral unmixing. Only the names in `__all__` are public.

They are imported on first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hsu_app.api import load, save, unmix
    from hsu_app.cube import Cube
    from hsu_app.errors import HsuError
    from hsu_app.io.cubes import open_cube
    from hsu_app.io.libraries import read_library
    from hsu_app.pipeline.unmixing import Unmixing
    from hsu_app.recipe import Recipe

__version__ = "0.1.0"
__all__ = [
    "Cube",
    "HsuError",
    "Recipe",
    "Unmixing",
    "load",
    "open_cube",
    "read_library",
    "save",
    "unmix",
]
_MODULES = {
    "Cube": "cube",
    "HsuError": "errors",
    "Recipe": "recipe",
    "Unmixing": "pipeline.unmixing",
    "open_cube": "io.cubes",
    "read_library": "io.libraries",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
