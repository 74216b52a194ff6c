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

# A polygon must be mapped on this share of its area, or the map says too little of it.
_LEAST_MAPPED = 0.9


@dataclass(frozen=True, eq=False)
class AtPlots:
    """Means over each plot, which is a column. All is NaN for one where nothing is mapped.

    fractions: a row for each material.
    spectra: a row for each band used.
    centres: the row and the column, with a pixel's centre half a pixel in.
    """

    fractions: Array
    spectra: Array
    centres: Array

    @property
    def is_mapped(self) -> Array:
        return np.isfinite(self.fractions[0])


def map_at_plots(result: Result, plots: Plots) -> Steps[AtPlots]:
    count = len(plots.footprints)
    sizes = len(result.materials), len(result.band_indices), 2
    found = AtPlots(*(np.full((size, count), np.nan) for size in sizes))
    placed = [(i, each) for i, each in enumerate(plots.footprints) if each is not None]
    # From the top down, so that a compressed cube's tiles are unpacked once.
    for done, (i, footprint) in enumerate(sorted(placed, key=lambda each: each[1].rows[0])):
        fractions, spectra = _pixels_of(result, footprint)
        is_mapped = np.isfinite(fractions[0])
        weights = footprint.weights[is_mapped]
        if weights.sum() >= _LEAST_MAPPED:
            centres = np.array([footprint.rows, footprint.columns]) + 0.5
            found.fractions[:, i] = np.average(fractions[:, is_mapped], 1, weights)
            found.spectra[:, i] = np.average(spectra[:, is_mapped], 1, weights)
            found.centres[:, i] = np.average(centres[:, is_mapped], 1, weights)
        yield Progress("Reading the plots", done / len(placed))
    return found


def _pixels_of(result: Result, footprint: Footprint) -> tuple[Array, Array]:
    """Their fractions and their spectra, with a column for each."""
    rows = footprint.rows
    columns = footprint.columns
    top = int(rows.min())
    left = int(columns.min())
    bottom = int(rows.max()) + 1
    window = result.cube.read_pixels(top, bottom, np.s_[:, left : int(columns.max()) + 1])
    spectra = window[rows - top, columns - left][:, result.band_indices].T
    inside = None
    if result.mapped_area is not None:
        inside = result.mapped_area.inside(np.arange(top, bottom))[rows - top, columns]
    maps = map_pixels(Pixels.of(spectra), len(rows), result.model, inside)
    return merged(maps.fractions, result.groups)[:, 0], spectra
