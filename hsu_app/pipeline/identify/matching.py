"""Comparing materials with the spectra of a library."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.resampling import on_bands

# A match on a sliver of the spectrum says little.
_LEAST_OVERLAP = 0.5


@dataclass(frozen=True)
class Match:
    spectrum: Spectrum
    angle: float  # degrees
    values: Array  # on the bands that were compared, with NaN where the library has none


def angles_over_shared_bands(materials: Array, others: Array) -> Array:
    """Degrees, materials x others, where `others` may hold NaN; infinite with too little shared."""
    known, filled = np.isfinite(others), np.nan_to_num(others)
    sizes = np.sqrt((materials**2).T @ known) * np.linalg.norm(filled, axis=0)
    result = np.degrees(np.arccos(np.clip(materials.T @ filled / np.maximum(sizes, 1e-300), -1, 1)))
    return np.where(known.mean(axis=0) >= _LEAST_OVERLAP * known.mean(axis=0).max(), result, np.inf)


def angles_to_library(
    endmembers: Array, library: Sequence[Spectrum], cube: Cube, bands: Array
) -> tuple[Array, Array]:
    """Angles (endmembers x library), and the library on the given bands."""
    aligned = on_bands(library, cube)[bands]
    if np.isfinite(aligned).sum(axis=0).max() < min(3, len(bands)):
        raise HsuError(
            f"The library's wavelengths do not overlap those of {cube.name}. "
            "Check their units, or use a library that covers the same range."
        )
    return angles_over_shared_bands(endmembers, aligned), aligned


def best_matches(
    endmembers: Array, library: Sequence[Spectrum], cube: Cube, bands: Array, count: int = 5
) -> list[list[Match]]:
    """For each endmember, the closest spectra of the library by angle."""
    between, aligned = angles_to_library(endmembers, library, cube, bands)
    return [
        [
            Match(library[j], float(row[j]), aligned[:, j])
            for j in np.argsort(row, kind="stable")[:count]
            if np.isfinite(row[j])
        ]
        for row in between
    ]
