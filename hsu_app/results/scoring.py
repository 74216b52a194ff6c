"""Scoring a result against ground truth."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, angles
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import is_default_name, plain_name
from hsu_app.io.reference_rasters import FractionRaster
from hsu_app.io.references import Reference
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.results.agreement import Agreement, Points

CONVENTION = (
    "Materials are paired to minimise the summed spectral angle. SAD is in degrees; MRSA is the "
    "angle between mean-removed spectra, from 0 to 100. abundance_rmse is over all entries, after "
    "multiplying each fraction by its endmember's peak and dividing by the sum, because published "
    "abundances assume endmembers of peak 1. fraction_rmse compares the fractions as written."
)

FRACTIONS_CONVENTION = (
    "A band of the reference goes with the material of its name, or else with the one that fits it "
    "best. The bias is the estimate minus the reference, and r2 the squared correlation."
)


def scorer_for(reference: Reference, result: Unmixing) -> "Scorer | RasterScorer":
    """Give it the fractions block by block, then ask for the `scores`."""
    if reference.raster is not None:
        return RasterScorer(reference.raster, result.names)
    return Scorer(reference, result.endmembers, result.names, result.cube, result.band_indices)


class Scorer:
    """Against endmembers, and their abundances if there are any."""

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
        self._places = list(zip(rows.tolist(), self._columns.tolist(), strict=True))
        self._agreement = Agreement(self._places)

    @property
    def needs_maps(self) -> bool:
        return self._truth is not None

    def add(self, first_line: int, fractions: Array, deviations: Array | None = None) -> None:
        """`fractions` is materials x lines x samples."""
        if self._truth is None:
            return
        found = np.moveaxis(fractions[self._columns], 0, -1)
        truth = self._truth[first_line : first_line + len(found)]
        _tally(self._agreement, truth, fractions, deviations)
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
            "pairs": [
                pair | (self._agreement.of(place) if self._entries else {})
                for pair, place in zip(self._pairs, self._places, strict=True)
            ],
            "convention": CONVENTION,
        }

    def points(self) -> list[Points]:
        return [self._agreement.points(place) for place in self._places if self._entries]


class RasterScorer:
    """Against fractions alone."""

    needs_maps = True

    def __init__(self, raster: FractionRaster, names: Sequence[str]) -> None:
        self._raster, self._names = raster, names
        plain = [plain_name(name) for name in names]
        named = {
            plain.index(plain_name(name)): j
            for j, name in enumerate(raster.names)
            if plain_name(name) in plain and not is_default_name(name)
        }
        self._named = {(j, k) for k, j in named.items()}
        bands = set(range(len(raster.names))) - set(named.values())
        others = itertools.product(bands, set(range(len(names))) - set(named))
        self._agreement = Agreement([*self._named, *others])

    def add(self, first_line: int, fractions: Array, deviations: Array | None = None) -> None:
        truth = self._raster.read(first_line, first_line + fractions.shape[1])
        _tally(self._agreement, truth, fractions, deviations)

    def scores(self) -> dict[str, Any]:
        places, names = self._places(), self._raster.names
        pairs = [
            {
                "material": self._names[k],
                "reference": names[j],
                "paired_by": "name" if (j, k) in self._named else "fit",
                **self._agreement.of((j, k)),
            }
            for j, k in places
        ]
        return {
            **dict.fromkeys(("sad", "mrsa", "abundance_rmse")),
            "fraction_rmse": float(np.sqrt(np.mean([pair["rmse"] ** 2 for pair in pairs]))),
            "mae": float(np.mean([pair["mae"] for pair in pairs])),
            "pairs": pairs,
            "unpaired": [name for j, name in enumerate(names) if j not in dict(places)],
            "notes": self._raster.notes,
            "convention": FRACTIONS_CONVENTION,
        }

    def points(self) -> list[Points]:
        return [self._agreement.points(place) for place in self._places()]

    def _places(self) -> list[tuple[int, int]]:
        from scipy.optimize import linear_sum_assignment

        bands, materials = range(len(self._raster.names)), range(len(self._names))
        costs = np.array(
            [[self._agreement.squared_error((j, k)) for k in materials] for j in bands]
        )
        rows, columns = linear_sum_assignment(np.minimum(costs, 1e6))
        places = [(j, k) for j, k in zip(rows, columns, strict=True) if np.isfinite(costs[j, k])]
        if not places:
            raise HsuError(
                f"The reference {self._raster.raster.name} has no value on any mapped pixel. "
                "Check its position and its nodata value."
            )
        return [(int(j), int(k)) for j, k in places]


def _tally(agreement: Agreement, truth: Array, fractions: Array, deviations: Array | None) -> None:
    rows = len(fractions)
    spreads = None if deviations is None else deviations.reshape(rows, -1)
    agreement.add(truth.reshape(-1, truth.shape[2]).T, fractions.reshape(rows, -1), spreads)


def describe(scores: dict[str, Any]) -> str:
    if scores["sad"] is None:
        return "; ".join(map(describe_pair, scores["pairs"]))
    text = f"SAD {scores['sad']:.2f}°, MRSA {scores['mrsa']:.2f}"
    if scores["abundance_rmse"] is None:
        return text
    return f"{text}, abundance RMSE {scores['abundance_rmse']:.3f} (for endmembers of peak 1)"


def describe_pair(pair: dict[str, Any]) -> str:
    against = "" if pair.get("paired_by") == "name" else f" against {pair['reference']}"
    return (
        f"{pair['material']}{against}: RMSE {pair['rmse']:.3f}, mean error {pair['mae']:.3f}, "
        f"bias {pair['bias']:+.3f}"
    )
