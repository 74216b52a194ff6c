"""Ground truth: endmembers, with abundances where a MATLAB file has them, or fractions alone."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.containers.arrays import layout as array_layout
from hsu_app.io.containers.envi.data import header_beside, is_library
from hsu_app.io.containers.envi.header import read_header
from hsu_app.io.containers.files.paths import existing_file
from hsu_app.io.containers.matlab.matfile import MatFile
from hsu_app.io.containers.matlab.names import size_and_pixel_order, small_variables
from hsu_app.io.features.recognising import holds_places
from hsu_app.io.libraries.opening import open_library
from hsu_app.io.reference_rasters import FractionRaster, open_fraction_raster

# Suffixes of files that hold spectra. An image's header beside one of them is not its own.
_LIBRARY_SUFFIXES = (".csv", ".txt", ".sli", ".gpkg", ".xlsx")
_RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".npy", ".nc")


@dataclass(frozen=True)
class Reference:
    """The truth that a result is scored against.

    abundances: lines x samples x spectra, or None if the file has none.
    raster: fractions without spectra, in place of both the other fields.
    """

    spectra: tuple[Spectrum, ...]
    abundances: Array | None
    raster: FractionRaster | None = None

    @property
    def names(self) -> list[str]:
        """The names of the reference's materials."""
        return self.raster.names if self.raster else [each.name for each in self.spectra]


def read_reference(path: Path, cube: Cube, recipe: Recipe) -> Reference:
    """Reads a raster of fractions, or a library of spectra with any abundances beside them.

    recipe: gives the layout of a library and the order of a matrix's pixels, if they were chosen.
    """
    path = existing_file(path) if not path.is_dir() else path
    size = cube.shape[:2]
    if _is_raster(path, size):
        return Reference((), None, open_fraction_raster(path, cube))
    if holds_places(path, cube):
        raise HsuError(
            f"{path.name} holds points or polygons, and no spectra. Those are reference plots: "
            "give the file with --plots."
        )

    spectra = open_library(path, recipe.library_layout, cube).spectra
    if path.suffix.lower() != ".mat":
        return Reference(spectra, None)
    return Reference(spectra, _matlab_abundances(path, len(spectra), size, recipe.pixel_order))


def _matlab_abundances(
    path: Path, count: int, size: tuple[int, int], pixel_order: str | None
) -> Array | None:
    """The first array that has `count` values for each pixel, as lines x samples x count."""
    file = MatFile(path)
    pixels = size[0] * size[1]
    for variable in file.variables:
        if variable.shape in ((*size, count), (count, *size)):
            values = file.load(variable)
            return values if values.shape[:2] == size else np.moveaxis(values, 0, 2)
        if variable.shape in ((count, pixels), (pixels, count)):
            values = file.load(variable)
            H = values if len(values) == count else values.T
            _, usual_order = size_and_pixel_order(small_variables(file))
            return array_layout.as_image(path.name, H, size, pixel_order, usual_order, [])
    return None


def _is_raster(path: Path, size: tuple[int, int]) -> bool:
    """Whether the file holds an image, and not spectra. `size` is the cube's."""
    suffix = path.suffix.lower()
    if suffix == ".mat":
        shapes = [variable.shape for variable in MatFile(path).variables]
        return len(shapes) == 1 and shapes[0][:-1] == size
    if path.is_dir() or suffix in _LIBRARY_SUFFIXES:
        return False
    if suffix in _RASTER_SUFFIXES:
        return True
    header = path if suffix == ".hdr" else header_beside(path)
    return header is not None and not is_library(read_header(header))
