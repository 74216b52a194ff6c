"""A raster of reference fractions, read on a cube's pixels."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import same_grid
from hsu_app.io.containers.arrays.layout import format_shape
from hsu_app.io.containers.gdal.warping import crs_pair
from hsu_app.io.cubes.opening import open_cube

# Where no origin is given, the figures below are judgements.
# A raster with more bands than this is taken for a cube that was chosen by mistake.
_MAX_BANDS = 64
# A value this far beyond 0 or 1 is still a fraction, as unconstrained estimates overshoot. One that
# is further out is fill.
_FRACTION_MARGIN = 0.5
# Fill that files often do not declare: 9999, and the highest uint8, int16 and uint16.
_FILL_VALUES = (255, 9999, 32767, 65535)
# One band of whole numbers up to this is taken for class numbers, and not for low percentages.
_MAX_CLASS_CODE = 20
_PERCENT = 100.0  # the value of a whole pixel, in percent
_TEN_THOUSANDTHS = 10_000.0  # and in the other scale that is recognised
# The highest value may be so many times that of a whole pixel, on either scale.
_MAX_OVERSHOOT = 1.05
# Ten-thousandths are assumed only if a value is above this. Lower ones could be on any scale.
_MIN_HIGHEST_TEN_THOUSANDTHS = 2000
# The least share of a pixel that a reference on another grid must cover. With less, the average
# would stand for only a part of the pixel.
_MIN_COVERED_SHARE = 0.9
# The points along a block's edge that are brought into the raster's CRS, where the edge may curve.
_EDGE_POINTS = 9
# A block of up to so many lines is too thin for its extent to tell the size of one pixel.
_MAX_THIN_BLOCK_LINES = 8


@dataclass(frozen=True, eq=False)
class FractionRaster:
    """A raster with a band of fractions for each material, and the cube that it is a reference for.

    divisor: the stored value that stands for a fraction of 1.
    is_resampled: whether it is on another grid than the cube.
    empty_pixels: how many are 0 in every band, if there are several bands.
    """

    raster: Cube
    cube: Cube
    divisor: float
    is_resampled: bool
    empty_pixels: int

    @property
    def names(self) -> list[str]:
        """Each band's name, or else its number."""
        names = self.raster.band_names or [""] * self.raster.bands
        return [name.strip("- ") or f"band {number}" for number, name in enumerate(names, 1)]

    @property
    def notes(self) -> list[str]:
        """The sentences that tell the user how the raster was read."""
        notes = []
        if self.divisor != 1:
            notes.append(f"In the reference, {self.divisor:g} was taken for a fraction of 1.")
        if self.is_resampled:
            notes.append("The reference is on another grid, and was averaged over each pixel.")
        if self.empty_pixels:
            notes.append(
                f"{self.empty_pixels:,} pixels of the reference are 0 in every band, and were "
                "scored as that. If nothing is known there, make them nodata."
            )
        return notes

    def read(self, start: int, stop: int) -> Array:
        """These lines of the cube as lines x samples x fractions, with NaN where none is known."""
        return self._averaged(start, stop) if self.is_resampled else self._stored(start, stop)

    def _stored(self, start: int, stop: int) -> Array:
        """These lines of the raster's own grid as fractions, with NaN for fill."""
        values = self.raster.read(start, stop) / np.float32(self.divisor)
        is_fraction = np.abs(values - 0.5) <= 0.5 + _FRACTION_MARGIN
        return np.where(is_fraction, values, np.float32(np.nan))

    def _averaged(self, start: int, stop: int) -> Array:
        """The mean of the known fractions over each pixel in these lines of the cube.

        With f the raster's fractions and k = 1 where they are known, both 0 elsewhere, it is
        mean(f) / mean(k) over the pixel. mean(k) is also the share of it that is covered.
        """
        from rasterio import Affine
        from rasterio.warp import Resampling, reproject, transform

        raster_place = self.raster.georeference
        cube_place = self.cube.georeference
        assert raster_place is not None
        assert cube_place is not None
        raster_crs, cube_crs = crs_pair(raster_place, cube_place)
        means = np.zeros((2 * self.raster.bands, stop - start, self.cube.samples), np.float32)

        # The top and bottom edges of the block tell which of the raster's lines lie under it.
        edges = np.meshgrid([start, stop], np.linspace(0, self.cube.samples, _EDGE_POINTS))
        x, y = cube_place.position(*(edge.ravel() for edge in edges))
        with gdal():
            edge_rows, _ = raster_place.place(*np.array(transform(cube_crs, raster_crs, x, y)))
            first = max(0, math.floor(edge_rows.min()))
            last = min(self.raster.lines, math.ceil(edge_rows.max()))
            if first < last:
                rim = _rim_width(edge_rows, stop - start)
                reproject(
                    self._layers_to_average(first, last, rim),
                    means,
                    src_transform=Affine(*raster_place.from_corner(first - rim, -rim)),
                    src_crs=raster_crs,
                    dst_transform=Affine(*cube_place.from_corner(start, 0)),
                    dst_crs=cube_crs,
                    resampling=Resampling.average,
                )

        mean_fractions, covered = np.split(means, 2)
        covered = np.where(covered >= _MIN_COVERED_SHARE, covered, np.nan)
        return np.moveaxis(mean_fractions / covered, 0, 2)

    def _layers_to_average(self, first: int, last: int, rim: int) -> Array:
        """The layers of f and then those of k, each lines x samples with a rim of zeros.

        GDAL averages only what it is given, so the rim shows it where the raster ends.
        """
        values = np.moveaxis(self._stored(first, last), 2, 0)
        layers = np.concatenate([np.nan_to_num(values), np.isfinite(values)])
        return np.pad(layers, ((0, 0), (rim, rim), (rim, rim)))


def _rim_width(edge_rows: Array, cube_lines: int) -> int:
    """A number of the raster's cells that spans one pixel of the cube or more.

    edge_rows: the raster's rows along the edges of a block of so many `cube_lines`.
    """
    extent = np.ptp(edge_rows)
    return math.ceil(extent / cube_lines if cube_lines > _MAX_THIN_BLOCK_LINES else extent)


def open_fraction_raster(path: Path, cube: Cube) -> FractionRaster:
    """Opens a raster with a band for each material, of the cube's size or with a map position."""
    size = cube.shape[:2]
    raster = open_cube(path, shape=size if path.suffix.lower() in (".npy", ".mat") else None)
    if raster.bands > _MAX_BANDS:
        raise HsuError(
            f"{path.name} has {raster.bands} bands, so it is no raster of fractions. Choose one "
            "with a band for each material."
        )

    raster_size = raster.shape[:2]
    is_same_grid = raster_size == size and same_grid(raster.georeference, cube.georeference, size)
    if not is_same_grid and (raster.georeference is None or cube.georeference is None):
        raise HsuError(
            f"The reference {path.name} is {format_shape(raster_size)}, but {cube.name} is "
            f"{format_shape(size)}. Use one of the cube's size, or give both a map position."
        )
    empty_pixels = _count_empty_pixels(raster) if raster.bands > 1 else 0
    return FractionRaster(raster, cube, _divisor(raster), not is_same_grid, empty_pixels)


def _count_empty_pixels(raster: Cube) -> int:
    blocks = (raster.read(start, stop) for start, stop in raster.blocks())
    return sum(int((block == 0).all(axis=2).sum()) for block in blocks)


def _divisor(raster: Cube) -> float:
    """The value that stands for a whole pixel, judged by the highest that is not fill."""
    highest = 0.0
    are_whole_numbers = True
    for start, stop in raster.blocks():
        values = raster.read(start, stop)
        values = values[np.isfinite(values) & ~np.isin(values, _FILL_VALUES)]
        highest = max(highest, float(values.max(initial=0)))
        are_whole_numbers = are_whole_numbers and bool((values == np.round(values)).all())

    if highest <= 1 + _FRACTION_MARGIN:
        return 1.0
    if raster.bands == 1 and are_whole_numbers and highest <= _MAX_CLASS_CODE:
        raise HsuError(
            f"{raster.name} looks like a map of class numbers. Give a band for each class, with "
            "1 where it is and 0 elsewhere; it may be finer than the cube."
        )
    if highest <= _MAX_OVERSHOOT * _PERCENT:
        return _PERCENT
    if _MIN_HIGHEST_TEN_THOUSANDTHS < highest <= _MAX_OVERSHOOT * _TEN_THOUSANDTHS:
        return _TEN_THOUSANDTHS
    raise HsuError(
        f"{raster.name} has values up to {highest:g}, which are neither fractions nor percent. "
        "Scale it to run from 0 to 1."
    )
