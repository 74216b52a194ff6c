"""A raster of reference fractions, read on a cube's pixels."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference, parse_crs, same_grid
from hsu_app.io.containers.arrays.layout import by
from hsu_app.io.cubes.opening import open_cube

_MOST_BANDS = 64
_MARGIN = 0.5  # beyond 0 and 1 by this much, a value is fill
_FILL_VALUES = (255, 9999, 32767, 65535)
_MOST_CLASS_CODES = 20
_LEAST_COVERED = 0.9  # of a pixel, by a reference on another grid


@dataclass(frozen=True, eq=False)
class FractionRaster:
    raster: Cube
    cube: Cube
    divisor: float
    is_resampled: bool
    empty_pixels: int  # that are 0 in every band, if there are several bands

    @property
    def names(self) -> list[str]:
        stated = self.raster.band_names or [""] * self.raster.bands
        return [name.strip("- ") or f"band {k}" for k, name in enumerate(stated, 1)]

    @property
    def notes(self) -> list[str]:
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
        """The cube's lines x samples x fractions, with NaN where nothing is known."""
        return self._averaged(start, stop) if self.is_resampled else self._stored(start, stop)

    def _stored(self, start: int, stop: int) -> Array:
        values = self.raster.read(start, stop) / np.float32(self.divisor)
        return np.where(np.abs(values - 0.5) <= 0.5 + _MARGIN, values, np.float32(np.nan))

    def _averaged(self, start: int, stop: int) -> Array:
        from rasterio import Affine
        from rasterio.warp import Resampling, reproject, transform

        own = self.raster.georeference
        place = self.cube.georeference
        assert own is not None
        assert place is not None
        own_crs, crs = _crs_pair(own, place)
        out = np.zeros((2 * self.raster.bands, stop - start, self.cube.samples), np.float32)
        edges = np.meshgrid([start, stop], np.linspace(0, self.cube.samples, 9))
        x, y = place.position(*(edge.ravel() for edge in edges))
        with gdal():
            rows = own.place(*np.array(transform(crs, own_crs, x, y)))[0]
            first = max(0, math.floor(rows.min()))
            last = min(self.raster.lines, math.ceil(rows.max()))
            if first < last:
                values = np.moveaxis(self._stored(first, last), 2, 0)
                # GDAL averages only what it is given, so a blank rim shows where the raster ends.
                rim = math.ceil(np.ptp(rows) / (stop - start) if stop - start > 8 else np.ptp(rows))
                layers = np.concatenate([np.nan_to_num(values), np.isfinite(values)])
                reproject(
                    np.pad(layers, ((0, 0), (rim, rim), (rim, rim))),
                    out,
                    src_transform=Affine(*own.from_corner(first - rim, -rim)),
                    src_crs=own_crs,
                    dst_transform=Affine(*place.from_corner(start, 0)),
                    dst_crs=crs,
                    resampling=Resampling.average,
                )
        sums, covered = np.split(out, 2)
        return np.moveaxis(sums / np.where(covered >= _LEAST_COVERED, covered, np.nan), 0, 2)


def open_fraction_raster(path: Path, cube: Cube) -> FractionRaster:
    size = cube.shape[:2]
    raster = open_cube(path, shape=size if path.suffix.lower() in (".npy", ".mat") else None)
    if raster.bands > _MOST_BANDS:
        raise HsuError(
            f"{path.name} has {raster.bands} bands, so it is no raster of fractions. Choose one "
            "with a band for each material."
        )
    fits = raster.shape[:2] == size and same_grid(raster.georeference, cube.georeference, size)
    if not fits and (raster.georeference is None or cube.georeference is None):
        raise HsuError(
            f"The reference {path.name} is {by(raster.shape[:2])}, but {cube.name} is {by(size)}. "
            "Use one of the cube's size, or give both a map position."
        )
    empty = sum(int((raster.read(*span) == 0).all(axis=2).sum()) for span in raster.blocks())
    return FractionRaster(
        raster, cube, _divisor(raster), not fits, empty if raster.bands > 1 else 0
    )


def _crs_pair(own: Georeference, place: Georeference) -> tuple[object, object]:
    """An unknown CRS is taken to be the other."""
    either = own.crs or place.crs or "EPSG:3857"
    return parse_crs(own.crs or either), parse_crs(place.crs or either)


def _divisor(raster: Cube) -> float:
    highest = 0.0
    is_whole = True
    for span in raster.blocks():
        values = raster.read(*span)
        values = values[np.isfinite(values) & ~np.isin(values, _FILL_VALUES)]
        highest = max(highest, float(values.max(initial=0)))
        is_whole = is_whole and bool((values == np.round(values)).all())
    if highest <= 1 + _MARGIN:
        return 1.0
    if raster.bands == 1 and is_whole and highest <= _MOST_CLASS_CODES:
        raise HsuError(
            f"{raster.name} looks like a map of class numbers. Give a band for each class, with "
            "1 where it is and 0 elsewhere; it may be finer than the cube."
        )
    for divisor in (100.0, 10_000.0):
        if highest <= 1.05 * divisor and (divisor == 100 or highest > divisor / 5):
            return divisor
    raise HsuError(
        f"{raster.name} has values up to {highest:g}, which are neither fractions nor percent. "
        "Scale it to run from 0 to 1."
    )
