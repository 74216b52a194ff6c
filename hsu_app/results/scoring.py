"""Scoring a result against published ground truth."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, angles
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.references import Reference
from hsu_app.pipeline.identify.resampling import on_bands

CONVENTION = (
    "Materials are paired to minimise the summed spectral angle. SAD is in degrees; MRSA is the "
    "angle between mean-removed spectra, from 0 to 100. abundance_rmse is over all entries, after "
    "multiplying each fraction by its endmember's peak and dividing by the sum, because published "
    "abundances assume endmembers of peak 1. fraction_rmse compares the fractions as written."
)


class Scorer:
    """Give it the fractions block by block, then ask for the `scores`."""

    def __init__(
        self,
        reference: Reference,
        endmembers: Array,
        names: Sequence[str],
        cube: Cube,
        bands: Array,
    ) -> None:
        from scipy.optimize import linear_sum_assignment

        truth = on_bands(reference.spectra, cube)[bands]
        shared = np.isfinite(truth).all(axis=1)
        if shared.sum() < 2:
            raise HsuError(
                f"The reference shares no bands with {cube.name}. Check its wavelengths."
            )
        truth, found = truth[shared], endmembers[shared]
        sad = angles(truth, found)
        mrsa = angles(truth - truth.mean(axis=0), found - found.mean(axis=0)) * 100 / 180
        rows, self._columns = linear_sum_assignment(sad)
        self._pairs = [
            {
                "material": names[k],
                "reference": reference.spectra[j].name,
                "sad": sad[j, k],
                "mrsa": mrsa[j, k],
            }
            for j, k in zip(rows, self._columns, strict=True)
        ]
        self._truth = reference.abundances if sad.shape[0] == sad.shape[1] else None
        self._peaks = endmembers.max(axis=0)[self._columns]
        self._squares, self._entries = np.zeros(2), 0

    def add(self, first_line: int, fractions: Array) -> None:
        """`fractions` is materials x lines x samples."""
        if self._truth is None:
            return
        found = np.moveaxis(fractions[self._columns], 0, -1)
        truth = self._truth[first_line : first_line + len(found)]
        valid = np.isfinite(found + truth).all(axis=2)
        found, truth = found[valid], truth[valid]
        weighted = found * self._peaks
        weighted /= np.maximum(weighted.sum(axis=1, keepdims=True), 1e-30)
        self._squares += [((weighted - truth) ** 2).sum(), ((found - truth) ** 2).sum()]
        self._entries += truth.size

    def scores(self) -> dict[str, Any]:
        rmse = np.sqrt(self._squares / self._entries).tolist() if self._entries else [None, None]
        return {
            "sad": float(np.mean([pair["sad"] for pair in self._pairs])),
            "mrsa": float(np.mean([pair["mrsa"] for pair in self._pairs])),
            "abundance_rmse": rmse[0],
            "fraction_rmse": rmse[1],
            "pairs": self._pairs,
            "convention": CONVENTION,
        }


def describe(scores: dict[str, Any]) -> str:
    text = f"SAD {scores['sad']:.2f}°, MRSA {scores['mrsa']:.2f}"
    if scores["abundance_rmse"] is None:
        return text
    return f"{text}, abundance RMSE {scores['abundance_rmse']:.3f} (for endmembers of peak 1)"
