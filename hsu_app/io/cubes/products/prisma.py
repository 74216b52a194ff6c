"""ASI PRISMA's level 2: two detectors' cubes, each stored as line x band x sample."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, scalar_if_uniform
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Georeference, georeference_from_gdal, parse_crs
from hsu_app.io.containers.arrays.tiles import TiledSource, Window
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.containers.netcdf import hdf5
from hsu_app.io.containers.netcdf.swaths import lookup_from_positions
from hsu_app.io.containers.netcdf.variables import Attributes, Container, Variable
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.products.hdf5_products import NO_POSITION, find_cube, read_swath_positions
from hsu_app.io.cubes.quality import (
    MAX_METADATA_VALUE,
    RADIANCE_WARNING,
    Defects,
    QualityMasks,
    with_flags,
    with_warnings,
    without_overlap,
)

# The group of the hyperspectral cubes: HDFEOS/SWATHS/PRS_L2D_HCO.
_SWATH_GROUP = re.compile(r"HDFEOS/SWATHS/PRS_(?P<level>L1|L2[BCD])_HCO")
# The two detectors, as the attributes spell them. The variables have them in capitals.
_DETECTOR_NAMES = ("Vnir", "Swir")
# Which of a cube's stored axes are its lines, samples and bands.
_AXES = (0, 2, 1)
# The stored value that stands for the top of a detector's scale: the highest of 16 bits.
_FULL_SCALE = 65535
# The side of a pixel of level 2D, in metres, which is the sensor's nominal resolution.
_PIXEL_METRES = 30.0
# The error matrix's code for a value that was invalid at level 1. Its code 2, for a value that came
# out negative, is not heeded: over water and in shadow that is ordinary noise.
_INVALID_CODE = 1
# Its code for a saturated value.
_SATURATED_CODE = 3


@dataclass(frozen=True)
class _Swath:
    """The group that holds the cubes, and the product's level, such as "L2D"."""

    group: str
    level: str

    def cube_name(self, detector_name: str) -> str:
        """The path of a detector's cube in the file."""
        return f"{self.group}/Data Fields/{detector_name.upper()}_Cube"


@dataclass(frozen=True, eq=False)
class _Detector:
    """One detector's cube, with its bands in the stored order.

    errors: a code for each value of the cube; None if the file has none that fits.
    centres, widths: in nm. A band that is not in use has a centre of 0.
    """

    cube: Variable
    errors: Variable | None
    centres: Array
    widths: Array
    gain: float
    offset: float
    is_swir: bool


class _JoinedDetectors:
    """The detectors as one cube, with the bands that are in use by ascending wavelength."""

    def __init__(self, container: Container, detectors: list[_Detector]) -> None:
        self._container = container
        self._detectors = detectors
        sizes = {container.cube_shape(detector.cube, _AXES)[:2] for detector in detectors}

        centres = np.concatenate([detector.centres for detector in detectors])
        ascending = np.argsort(centres, kind="stable")
        # For each of the cube's bands, its index among those of all the detectors in turn.
        self._order = ascending[centres[ascending] > 0]
        if len(sizes) > 1 or not len(self._order):
            raise _damaged(container, "its two cubes")
        self.shape = (*sizes.pop(), len(self._order))

    def by_band(self, field: str) -> Array:
        """A field of `_Detector`, with a value for each of the cube's bands."""
        values = [
            np.broadcast_to(getattr(detector, field), len(detector.centres))
            for detector in self._detectors
        ]
        return np.concatenate(values)[self._order]

    def source(self) -> TiledSource:
        """The source of the stored values."""
        cubes = [detector.cube for detector in self._detectors]
        first = cubes[0]
        tile = (_chunk_height(first), *self.shape[1:])

        def decode(window: Window) -> Array:
            return self._read(cubes, window)

        return TiledSource(decode, self.shape, first.dtype.itemsize, tile, first.is_compressed)

    def defects(self) -> Defects | None:
        """The invalid and saturated values. None unless every detector has its error matrix."""
        errors = [detector.errors for detector in self._detectors if detector.errors is not None]
        if len(errors) < len(self._detectors):
            return None

        def read(start: int, stop: int) -> Array:
            codes = self._read(errors, (slice(start, stop), slice(0, self.shape[1]), slice(None)))
            return (codes == _INVALID_CODE) | (codes == _SATURATED_CODE)

        return Defects(read, _chunk_height(errors[0]))

    def _read(self, variables: list[Variable], window: Window) -> Array:
        """Reads a window as lines x samples x bands, from a variable for each detector."""
        lines, samples, bands = window
        parts = [
            self._container.window(variable, (lines, slice(0, variable.shape[1]), samples))
            for variable in variables
        ]
        return np.concatenate(parts, axis=1)[:, self._order[bands]].transpose(0, 2, 1)


def _open_prisma(file: CubeFile) -> Cube:
    container = file.container
    swath = _find_swath(file)
    assert swath is not None, "only a recognised file is opened"
    if swath.level == "L1":
        raise HsuError(
            f"{file.path.name} is PRISMA's level 1, and hsu reads levels 2B, 2C and 2D. Order "
            "one of those."
        )

    detectors = []
    for name in _DETECTOR_NAMES:
        if variable := find_cube(file, [swath.cube_name(name)]):  # `--variable` may choose one
            detectors.append(_read_detector(container, variable, name))
    joined = _JoinedDetectors(container, detectors)

    warnings: list[str] = []
    wavelengths, fwhm = to_nanometres(
        joined.by_band("centres"), joined.by_band("widths"), "nm", warnings
    )
    map_fields = _map_fields(container, swath, joined.shape[:2], warnings)
    if swath.level == "L2B":
        warnings.append(RADIANCE_WARNING)

    cube = Cube(
        file.path.stem,
        joined.shape,
        joined.source(),
        storage=f"PRISMA {swath.level}, {detectors[0].cube.dtype.name}",
        files=(container.path,),
        wavelengths=wavelengths,
        fwhm=fwhm,
        gain=scalar_if_uniform(joined.by_band("gain")),
        offset=scalar_if_uniform(joined.by_band("offset")),
        is_zero_padded=True,
        warnings=tuple(warnings),
        **map_fields,
    )
    cube = without_overlap(cube, joined.by_band("is_swir"))
    cube = with_warnings(cube, "PRISMA's level 2 has no cloud mask, so clouds are kept.")
    defects = joined.defects()
    return cube if defects is None else with_flags(cube, QualityMasks(), defects)


def _read_detector(container: Container, cube: Variable, name: str) -> _Detector:
    """Reads a detector's bands and scale from the file's attributes.

    A value is low + stored x (high - low) / 65535, between the ends of the detector's scale.
    """
    attributes = container.attributes()
    bands = cube.shape[1]
    centres = attributes.numbers(f"List_Cw_{name}")
    if centres is None or len(centres) != bands:
        raise _damaged(container, f"List_Cw_{name}")
    widths = attributes.numbers(f"List_Fwhm_{name}")
    if widths is None or len(widths) != bands:
        widths = np.zeros(bands)

    low = attributes.number(f"L2Scale{name}Min")
    high = attributes.number(f"L2Scale{name}Max")
    if low is None or high is None or not -MAX_METADATA_VALUE < low < high < MAX_METADATA_VALUE:
        raise _damaged(container, f"L2Scale{name}Min and Max")

    errors = container.variables.get(cube.name.replace("_Cube", "_PIXEL_L2_ERR_MATRIX"))
    if errors is not None and (errors.shape != cube.shape or not errors.is_real):
        errors = None
    gain = (high - low) / _FULL_SCALE
    return _Detector(cube, errors, centres, widths, gain, offset=low, is_swir=name == "Swir")


def _chunk_height(variable: Variable) -> int:
    return variable.chunks[0] if variable.chunks else 1


def _map_fields(
    container: Container, swath: _Swath, size: tuple[int, int], warnings: list[str]
) -> dict[str, Any]:
    """The cube's `georeference` at level 2D, or else its `lookup` from the pixels' positions."""
    if swath.level == "L2D" and (grid := _read_grid(container.attributes())):
        return {"georeference": grid}
    if positions := read_swath_positions(container, swath.group, size):
        return {"lookup": lookup_from_positions(*positions, warnings)}
    warnings.append(NO_POSITION)
    return {}


def _read_grid(attributes: Attributes) -> Georeference | None:
    """Reads the position of level 2D, whose "corner" is the centre of the first pixel."""
    crs = parse_crs(attributes.text("Epsg_Code"))
    centre_x = attributes.number("Product_ULcorner_easting")
    centre_y = attributes.number("Product_ULcorner_northing")
    if crs is None or centre_x is None or centre_y is None:
        return None
    left = centre_x - _PIXEL_METRES / 2
    top = centre_y + _PIXEL_METRES / 2
    return georeference_from_gdal((left, _PIXEL_METRES, 0, top, 0, -_PIXEL_METRES), crs)


def _damaged(container: Container, what: str) -> HsuError:
    return HsuError(
        f"{container.path.name} is a PRISMA file, but {what} cannot be understood. Download it "
        "again."
    )


def _find_swath(file: CubeFile) -> _Swath | None:
    """Finds the group with PRISMA's cubes. None if the file is to be read as something else."""
    for match in filter(None, map(_SWATH_GROUP.fullmatch, file.container.groups)):
        swath = _Swath(group=match[0], level=match["level"])
        # Level 1 is refused, but a variable that the user names is read as in any HDF5 file.
        if swath.level == "L1" and file.recipe.variable is not None:
            continue
        if find_cube(file, [swath.cube_name(name) for name in _DETECTOR_NAMES]):
            return swath
    return None


FORMAT = CubeFormat(
    "PRISMA",
    _open_prisma,
    suffixes=(".he5",),
    signatures=(hdf5.SIGNATURE,),
    recognises=lambda file: _find_swath(file) is not None,
    delivered_as=r"PRS_L.*\.(he5|zip)",
)
