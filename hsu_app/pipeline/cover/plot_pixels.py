"""What the cube and the map show at each plot."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Progress, Steps
from hsu_app.io.features.footprints import Footprint
from hsu_app.io.plots import Plots
from hsu_app.pipeline.fractions.maps import map_pixels, merged
from hsu_app.pipeline.result import Result
from solvers.pixels import Pixels

# A polygon must be mapped on this share of its area, or the map says too little of it. A judgement:
# at 1, a single pixel without data would cost the whole plot.
_LEAST_MAPPED_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class AtPlots:
    """The means over each plot, which is a column. All is NaN for one that is too little mapped.

    fractions: a row for each material.
    spectra: a row for each band used.
    centres: the row and the column, with a pixel's centre half a pixel in.
    """

    fractions: Array
    spectra: Array
    centres: Array

    @property
    def is_mapped(self) -> Array:
        """A mask of the plots that have fractions."""
        return np.isfinite(self.fractions[0])


def map_at_plots(result: Result, plots: Plots) -> Steps[AtPlots]:
    """Maps only the pixels under the plots, and takes each plot's means, weighted by overlap."""
    count = len(plots.footprints)
    means = AtPlots(
        fractions=np.full((len(result.materials), count), np.nan),
        spectra=np.full((len(result.band_indices), count), np.nan),
        centres=np.full((2, count), np.nan),
    )

    footprints = {i: each for i, each in enumerate(plots.footprints) if each is not None}
    # From the top down, so that a compressed cube's tiles are unpacked once.
    top_down = sorted(footprints, key=lambda i: footprints[i].rows[0])
    for done, i in enumerate(top_down):
        footprint = footprints[i]
        fractions, spectra = _pixels_of(result, footprint)
        is_mapped = np.isfinite(fractions[0])
        weights = footprint.weights[is_mapped]
        if weights.sum() >= _LEAST_MAPPED_SHARE:
            centres = np.array([footprint.rows, footprint.columns]) + 0.5
            means.fractions[:, i] = np.average(fractions[:, is_mapped], axis=1, weights=weights)
            means.spectra[:, i] = np.average(spectra[:, is_mapped], axis=1, weights=weights)
            means.centres[:, i] = np.average(centres[:, is_mapped], axis=1, weights=weights)
        yield Progress("Reading the plots", done / len(footprints))
    return means


def _pixels_of(result: Result, footprint: Footprint) -> tuple[Array, Array]:
    """The fractions and the spectra of a plot's pixels, with a column for each pixel."""
    rows = footprint.rows
    columns = footprint.columns
    top = int(rows.min())
    bottom = int(rows.max()) + 1
    left = int(columns.min())
    right = int(columns.max()) + 1
    window = result.cube.read_pixels(top, bottom, np.s_[:, left:right])
    spectra = window[rows - top, columns - left][:, result.band_indices].T

    inside = None
    if result.mapped_area is not None:
        inside = result.mapped_area.inside(np.arange(top, bottom))[rows - top, columns]
    # The pixels are mapped as if they were one line.
    maps = map_pixels(Pixels.of(spectra), len(rows), result.model, inside)
    return merged(maps.fractions, result.groups)[:, 0], spectra
