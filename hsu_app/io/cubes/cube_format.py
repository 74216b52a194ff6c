"""What a cube format's module declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hsu_app.core.cube import Cube
from hsu_app.core.recipe import Recipe
from hsu_app.io.containers.netcdf.classic import open_container
from hsu_app.io.containers.netcdf.variables import Container


@dataclass(frozen=True)
class CubeFile:
    """`path` holds the pixels. The user chose `chosen`: that file, or one that belongs to it."""

    path: Path
    chosen: Path
    recipe: Recipe
    open_other: Callable[[Path], Cube]  # for a file that is made of others
    # To read it as results of format 1 did: the bare array, with nothing told from its values.
    is_legacy_reading: bool = False

    @cached_property
    def container(self) -> Container:
        """For HDF5 and NetCDF, which several formats look into."""
        return open_container(self.path)


@dataclass(frozen=True)
class CubeFormat:
    """A file is of this format if it has a signature, or failing that a suffix, and `recognises`
    agrees. A format without signatures relies on `recognises` alone."""

    name: str
    open: Callable[[CubeFile], Cube]
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()
    recognises: Callable[[CubeFile], bool] = lambda file: True
    # A pattern for the names under which its provider delivers it, if it is a product.
    delivered_as: str | None = None
    # Files that describe a cube, and that the user may choose in its place.
    metadata_suffixes: tuple[str, ...] = ()
    # The pixels that such a file describes; None if it is not this format's.
    image_for: Callable[[Path], Path | None] = lambda path: None
    # Whether a file, whatever its suffix, describes a cube of this format or is what one describes.
    is_described: Callable[[Path], bool] = lambda path: False
    # Whether a file only accompanies cubes of this format, so that a batch passes over it.
    is_accessory: Callable[[Path], bool] = lambda path: False
