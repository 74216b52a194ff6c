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
from hsu_app.io.cubes.in_memory.backing_file import bands_of, origin_of

_WHOLE_FILES = ("BsqFile", "BilFile", "BipFile")
_SLICED = (
    "A slice of a loaded image knows nothing of its file, so it has no wavelengths, nodata or "
    "position. spectral's SubImage keeps them."
)


class _ImageSource(Source):
    def __init__(self, image: Any) -> None:
        self._image = image
        self._lock = threading.Lock()  # it may seek in one open file

    def read(self, start: int, stop: int) -> Array:
        image = self._image
        with self._lock:
            values = image.read_subregion((start, stop), (0, image.ncols))
        return np.array(values).reshape(stop - start, image.ncols, image.nbands)


def cube_of_image(image: Any, name: str | None) -> Cube:
    """A whole file is opened by hsu's own reader, so that its result can find it again."""
    file = getattr(image, "filename", None) or getattr(
        getattr(image, "parent", 0), "filename", None
    )
    origin = origin_of(file)
    shape = tuple(map(int, image.shape))
    if origin is not None and type(image).__name__ in _WHOLE_FILES and origin.shape == shape:
        return _with_its_wavelengths(replace(origin, name=name or origin.name), image)
    is_loaded = isinstance(image, np.ndarray)
    source = ArraySource(detached(np.asarray(image))) if is_loaded else _ImageSource(image)
    lines, samples, bands = shape
    cube = Cube(name or Path(file or "cube").stem, (lines, samples, bands), source)
    # A transformed image has other quantities in the place of its file's bands.
    is_transformed = type(image).__name__ == "TransformedImage"
    if origin is not None and origin.bands == bands and not is_transformed:
        cube = _as_in_its_file(cube, origin, image)
    elif file is None:
        cube = replace(cube, warnings=(_SLICED,))
    return _with_its_wavelengths(cube, image)


def _as_in_its_file(cube: Cube, origin: Cube, image: Any) -> Cube:
    """`spectral` has divided the values by the scale factor, the fill included."""
    scale = float(image.metadata.get("reflectance scale factor", 1))
    nodata = [value / scale for value in origin.nodata]
    nodata += [float(np.float32(value) / np.float32(scale)) for value in origin.nodata]
    place = origin.georeference
    is_part = hasattr(image, "row_offset")
    if place is not None and is_part:
        place = replace(place, transform=place.from_corner(image.row_offset, image.col_offset))
    return replace(
        cube,
        nodata=tuple(dict.fromkeys(nodata)),
        georeference=place if is_part or cube.shape == origin.shape else None,
        **bands_of(origin, np.arange(cube.bands)),
    )


def _with_its_wavelengths(cube: Cube, image: Any) -> Cube:
    """Those that were set on the image, if they are not simply its file's."""
    bands = getattr(image, "bands", None)
    centres = getattr(bands, "centers", None)
    if centres is None or len(centres) != cube.bands:
        return cube
    in_header = [float(each) for each in image.metadata.get("wavelength", ())]
    if cube.wavelengths is not None and in_header == list(centres):
        return cube
    assert bands is not None
    warnings = list(cube.warnings)
    widths = bands.bandwidths
    widths = np.array(widths, float) if widths is not None and len(widths) == cube.bands else None
    nm, fwhm = to_nanometres(np.array(centres, float), widths, bands.band_unit or "", warnings)
    return replace(cube, wavelengths=nm, fwhm=fwhm, warnings=tuple(warnings))
