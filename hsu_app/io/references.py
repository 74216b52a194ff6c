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
from hsu_app.io.containers.matlab.names import small_variables, stated_size
from hsu_app.io.features.recognising import holds_places
from hsu_app.io.libraries.opening import open_library
from hsu_app.io.reference_rasters import FractionRaster, open_fraction_raster

_TABLES = (".csv", ".txt", ".sli", ".gpkg", ".xlsx")  # a header beside one is not its own


@dataclass(frozen=True)
class Reference:
    spectra: tuple[Spectrum, ...]
    abundances: Array | None  # lines x samples x spectra
    raster: FractionRaster | None = None  # in place of both

    @property
    def names(self) -> list[str]:
        return self.raster.names if self.raster else [each.name for each in self.spectra]


def read_reference(path: Path, cube: Cube, recipe: Recipe) -> Reference:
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
    file = MatFile(path)
    count = len(spectra)
    pixels = size[0] * size[1]
    for variable in file.variables:
        if variable.shape in ((*size, count), (count, *size)):
            values = file.load(variable)
            return Reference(
                spectra, values if values.shape[:2] == size else np.moveaxis(values, 0, 2)
            )
        if variable.shape in ((count, pixels), (pixels, count)):
            values = file.load(variable)
            H = values if len(values) == count else values.T
            usual = stated_size(small_variables(file))[1]
            return Reference(
                spectra, array_layout.as_image(path.name, H, size, recipe.pixel_order, usual, [])
            )
    return Reference(spectra, None)


def _is_raster(path: Path, size: tuple[int, int]) -> bool:
    suffix = path.suffix.lower()
    if suffix == ".mat":
        shapes = [variable.shape for variable in MatFile(path).variables]
        return len(shapes) == 1 and len(shapes[0]) == 3 and shapes[0][:2] == size
    if suffix in (".tif", ".tiff", ".vrt", ".npy", ".nc") or path.is_dir():
        return not path.is_dir()
    header = path if suffix == ".hdr" else None if suffix in _TABLES else header_beside(path)
    return header is not None and not is_library(read_header(header))
