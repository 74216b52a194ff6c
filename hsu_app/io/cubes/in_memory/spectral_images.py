"""The images of the `spectral` package: those on disk, parts of them, and those that are loaded."""

import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.source import ArraySource, Source, detached
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.cubes.in_memory.backing_file import fields_of_bands, open_backing_file

# The package's classes for an image that is a whole file on disk.
_WHOLE_FILE_CLASSES = ("BsqFile", "BilFile", "BipFile")
_SLICE_WARNING = (
    "A slice of a loaded image knows nothing of its file, so it has no wavelengths, nodata or "
    "position. spectral's SubImage keeps them."
)


class _ImageSource(Source):
    """Reads an image that is not loaded, through its own methods."""

    def __init__(self, image: Any) -> None:
        self._image = image
        self._lock = threading.Lock()  # it may seek in one open file

    def read(self, start: int, stop: int) -> Array:
        image = self._image
        with self._lock:
            values = image.read_subregion((start, stop), (0, image.ncols))
        return np.array(values).reshape(stop - start, image.ncols, image.nbands)


def cube_of_image(image: Any, name: str | None) -> Cube:
    """Makes a cube of one of spectral's images. With no name, it takes that of its file.

    A whole file is opened by hsu's own reader, so that its result can find it again.
    """
    file = _file_of(image)
    backing = open_backing_file(file)
    lines, samples, bands = map(int, image.shape)
    shape = (lines, samples, bands)
    class_name = type(image).__name__
    if backing is not None and class_name in _WHOLE_FILE_CLASSES and backing.shape == shape:
        return _with_wavelengths_of_image(replace(backing, name=name or backing.name), image)

    is_loaded = isinstance(image, np.ndarray)
    source = ArraySource(detached(np.asarray(image))) if is_loaded else _ImageSource(image)
    cube = Cube(name or Path(file or "cube").stem, shape, source)

    # A transformed image has other quantities in the place of its file's bands.
    if backing is not None and backing.bands == bands and class_name != "TransformedImage":
        cube = _with_metadata_of_file(cube, backing, image)
    elif file is None:
        cube = replace(cube, warnings=(_SLICE_WARNING,))
    return _with_wavelengths_of_image(cube, image)


def _file_of(image: Any) -> Any:
    """The name of the image's file, or of that of the image that it is part of; else None."""
    parent = getattr(image, "parent", None)
    return getattr(image, "filename", None) or getattr(parent, "filename", None)


def _with_metadata_of_file(cube: Cube, backing: Cube, image: Any) -> Cube:
    """The cube with the nodata, position and bands of the file that the image came from."""
    # spectral has divided the values by the scale factor, the fill included, in either precision.
    scale = float(image.metadata.get("reflectance scale factor", 1))
    nodata = [value / scale for value in backing.nodata]
    nodata += [float(np.float32(value) / np.float32(scale)) for value in backing.nodata]

    georeference = backing.georeference
    is_sub_image = hasattr(image, "row_offset")
    if georeference is not None and is_sub_image:
        transform = georeference.from_corner(image.row_offset, image.col_offset)
        georeference = replace(georeference, transform=transform)
    elif cube.shape != backing.shape:
        georeference = None  # nothing says which part of the file it is

    return replace(
        cube,
        nodata=tuple(dict.fromkeys(nodata)),
        georeference=georeference,
        **fields_of_bands(backing, np.arange(cube.bands)),
    )


def _with_wavelengths_of_image(cube: Cube, image: Any) -> Cube:
    """The cube with the wavelengths that were set on the image, unless they are just its file's."""
    band_info: Any = getattr(image, "bands", None)
    centres = getattr(band_info, "centers", None)
    if centres is None or len(centres) != cube.bands:
        return cube
    in_header = [float(text) for text in image.metadata.get("wavelength", ())]
    if cube.wavelengths is not None and in_header == list(centres):
        return cube

    widths = None
    if band_info.bandwidths is not None and len(band_info.bandwidths) == cube.bands:
        widths = np.array(band_info.bandwidths, float)
    unit = band_info.band_unit or ""
    warnings = list(cube.warnings)
    wavelengths, fwhm = to_nanometres(np.array(centres, float), widths, unit, warnings)
    return replace(cube, wavelengths=wavelengths, fwhm=fwhm, warnings=tuple(warnings))
