"""What a cube format's module declares about itself, and what its reader is given."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from hsu_app.core.cube import Cube
from hsu_app.core.recipe import Recipe
from hsu_app.io.containers.netcdf.opening import open_container
from hsu_app.io.containers.netcdf.variables import Container


@dataclass(frozen=True)
class CubeFile:
    """A file to be recognised and opened, with the user's options for reading it.

    path: the file that holds the pixels.
    chosen: the file that the user chose: `path`, or one that describes it, such as a header.
    recipe: has the options, such as `variable` and `shape`.
    open_part: opens a file that this one is made of, as a VRT is of its sources.
    is_legacy_reading: whether to read it as the release that wrote results of format 1 did, for
        one of those results. Each reader that heeds this says what that release did.
    """

    path: Path
    chosen: Path
    recipe: Recipe
    open_part: Callable[[Path], Cube]
    is_legacy_reading: bool = False

    @cached_property
    def container(self) -> Container:
        """The listing of an HDF5 or NetCDF file, made once for all the formats that look at it."""
        return open_container(self.path)


@dataclass(frozen=True)
class CubeFormat:
    """A format of cubes: how to recognise its files, and how to open them.

    A file is of this format if it has a signature, or failing that a suffix, and `recognises`
    agrees. A format without signatures relies on `recognises` alone.

    name: what messages call it.
    suffixes: those of its files of pixels, in lower case.
    signatures: the bytes with which such a file may begin.
    delivered_as: for a sensor's product, a pattern for the file names that its provider uses.
    metadata_suffixes: those of files that describe a cube, and may be chosen in its place.
    image_for: gives the file of pixels that such a file describes, or None if that is not of this
        format.
    is_described: whether a file, whatever its suffix, describes a cube of this format or is what
        one describes.
    is_accessory: whether a file only accompanies such cubes, so that a batch passes over it.
    """

    name: str
    open: Callable[[CubeFile], Cube]
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()
    recognises: Callable[[CubeFile], bool] = lambda file: True
    delivered_as: str | None = None
    metadata_suffixes: tuple[str, ...] = ()
    image_for: Callable[[Path], Path | None] = lambda path: None
    is_described: Callable[[Path], bool] = lambda path: False
    is_accessory: Callable[[Path], bool] = lambda path: False
