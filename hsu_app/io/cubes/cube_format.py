"""What a cube format's module declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from hsu_app.core.cube import Cube
from hsu_app.core.recipe import Recipe


@dataclass(frozen=True)
class CubeFile:
    """`path` holds the pixels. The user chose `chosen`: that file, or one that belongs to it."""

    path: Path
    chosen: Path
    recipe: Recipe


@dataclass(frozen=True)
class CubeFormat:
    """A file is of this format if it has a signature, or failing that a suffix, and `recognises`
    agrees. A format without signatures relies on `recognises` alone."""

    name: str
    open: Callable[[CubeFile], Cube]
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()
    recognises: Callable[[Path], bool] = lambda path: True
    # Files that describe a cube, and that the user may choose in its place.
    metadata_suffixes: tuple[str, ...] = ()
    # The pixels that such a file describes; None if it is not this format's.
    image_for: Callable[[Path], Path | None] = lambda path: None
    # Whether a file, whatever its suffix, is what a metadata file beside it describes.
    is_described: Callable[[Path], bool] = lambda path: False
    # Whether a file only accompanies cubes of this format, so that a batch passes over it.
    is_accessory: Callable[[Path], bool] = lambda path: False
