"""The pixels that need no fit: those without data, dark ones, and green plants."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.pipeline.prepare.units import BRIGHTEST_REFLECTANCE, peak_of

# In reflectance, as a mean over the range that is fitted. Water and deep shade are darker, and
# basalt is two or three times as bright.
_DARKEST_GROUND = 0.03
# In reflectance. A cube on another scale is taken to have this in its brightest spectra, as scenes
# of land do to within a factor of two.
_USUAL_PEAK = 0.6

# In nm: chlorophyll's absorption in the red.
_RED_NM = 670.0
# In nm: the plateau of leaves beyond the red edge.
_INFRARED_NM = 800.0
# In nm. A band further than this from either does not stand for it. A judgement: with much more,
# a band on the red edge between them could be taken.
_FURTHEST_NM = 30.0
# Infrared over red, above which a pixel is green. That is an NDVI of 0.43. Iron oxides stay under
# 2.
_GREEN_RATIO = 2.5

# The share of a range's bands that a pixel may lack. It is about the width of one absorption.
_MOST_MISSING = 0.1


@dataclass(frozen=True)
class Screen:
    """The tests for dark and green pixels, on one cube's bands and scale.

    darkest: the least mean that ground may have, in the cube's units.
    red_edge: the cube's red and near-infrared band, from 0; empty if it lacks either.
    """

    darkest: float
    red_edge: tuple[int, ...]

    @classmethod
    def of(cls, cube: Cube, bands: Array, sample: Array) -> "Screen":
        """The tests for a cube that has wavelengths. `sample` is those bands x pixels."""
        assert cube.wavelengths is not None
        peak = peak_of(sample)
        unit = 1.0 if peak <= BRIGHTEST_REFLECTANCE else peak / _USUAL_PEAK
        distances = np.abs(cube.wavelengths[bands, None] - [_RED_NM, _INFRARED_NM])
        has_both = distances.min(axis=0).max() <= _FURTHEST_NM
        red_edge = bands[distances.argmin(axis=0)].tolist() if has_both else []
        return cls(_DARKEST_GROUND * unit, tuple(red_edge))

    def is_green(self, spectra: Array) -> Array:
        """Whether each spectrum is green vegetation. The last axis has all the cube's bands."""
        if not self.red_edge:
            return np.zeros(spectra.shape[:-1], bool)
        red, infrared = self.red_edge
        return spectra[..., infrared] / _GREEN_RATIO > np.abs(spectra[..., red])

    def is_dark(self, means: Array) -> Array:
        """Whether each mean over the range that is fitted is too dark to show a mineral."""
        return means < self.darkest


def bridge_gaps(values: Array, nm: Array) -> Array:
    """Fills in, by straight lines, the columns that lack a few of their bands.

    `values` is bands x pixels at rising wavelengths, and is changed in place. Returns each column's
    mean, which is NaN where it lacks too many, or is fill: one value in every band.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        means = values.mean(axis=0)
    gappy = np.flatnonzero(~np.isfinite(means))
    means[gappy] = np.nan

    is_known = np.isfinite(values[:, gappy])
    is_mendable = is_known.mean(axis=0) >= 1 - _MOST_MISSING
    mendable = gappy[is_mendable]
    mended = _interpolated(values, mendable, is_known[:, is_mendable], nm)
    values[:, mendable] = mended
    means[mendable] = mended.mean(axis=0)

    means[_constant_columns(values)] = np.nan
    return means


def _interpolated(values: Array, columns: Array, is_known: Array, nm: Array) -> Array:
    """These columns, with each gap on the line between the known bands on either side of it.

    `is_known` is bands x these columns. A gap at either end takes the nearest known value.
    """
    count = len(nm)
    rows = np.arange(count)[:, None]
    before = np.maximum.accumulate(np.where(is_known, rows, -1), axis=0)
    after = np.minimum.accumulate(np.where(is_known, rows, count)[::-1], axis=0)[::-1]
    before = np.where(before < 0, after, before)
    after = np.where(after == count, before, after)

    span = nm[after] - nm[before]
    share = (nm[:, None] - nm[before]) / np.where(span > 0, span, np.inf)
    return (1 - share) * values[before, columns] + share * values[after, columns]


def _constant_columns(values: Array) -> Array:
    """The indices of the columns that have one value in every band."""
    candidates = np.flatnonzero(values[0] == values[-1])  # a cheap test, which few pass
    is_constant = (values[:, candidates] == values[0, candidates]).all(axis=0)
    return candidates[is_constant]
