"""Scoring a result against ground truth."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, angles
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.table import Table
from hsu_app.io.reference_rasters import FractionRaster
from hsu_app.io.references import Reference
from hsu_app.pipeline.cover.pairing import Pair, Pairing, cheapest_pairs, pair_up, pairing_notes
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.pipeline.result import Result
from hsu_app.results.agreement import Agreement, Points

_PAIRS_OPTION = "--reference-pairs"
CONVENTION = (
    "Materials are paired by name, and the others to minimise the summed spectral angle. SAD is in "
    "degrees; MRSA is the angle between mean-removed spectra, from 0 to 100. abundance_rmse is "
    "over all entries, after multiplying each fraction by its endmember's peak and dividing by the "
    "sum, because published abundances assume endmembers of peak 1. fraction_rmse compares the "
    "fractions as written."
)
FRACTIONS_CONVENTION = (
    "Each pair says what it was paired by. The bias is the estimate minus the reference, and r2 "
    "the squared correlation."
)
# The figures that a pair may have: their headings when they are shown, and their formats.
_FIGURES = {
    "sad": ("SAD °", ".2f"),
    "mrsa": ("MRSA", ".2f"),
    "rmse": ("RMSE", ".3f"),
    "mae": ("Mean error", ".3f"),
    "bias": ("Bias", "+.3f"),
    "r2": ("r²", ".2f"),
    "within_two_deviations": ("Within 2σ", ".0%"),
    "pixels": ("Pixels", ","),
}


def scorer_for(reference: Reference, result: Result) -> "Scorer | RasterScorer":
    """Give it the fractions block by block, then ask for the `scores`."""
    pairing = pair_up(result, reference.names, result.recipe.reference_pairs, _PAIRS_OPTION)
    if reference.raster is not None:
        return RasterScorer(reference.raster, pairing)
    return Scorer(reference, result.endmembers, pairing, result.cube, result.band_indices)


class Scorer:
    """Against endmembers, and their abundances if there are any. Spectra are paired one to one."""

    def __init__(
        self, reference: Reference, endmembers: Array, pairing: Pairing, cube: Cube, bands: Array
    ) -> None:
        truth = on_bands(reference.spectra, cube)[bands]
        shared = np.isfinite(truth).all(axis=1)
        if shared.sum() < 2:
            raise HsuError(
                f"The reference shares no bands with {cube.name}. Check its wavelengths."
            )
        truth = truth[shared]
        found = endmembers[shared]
        self._sad = angles(found, truth)
        self._mrsa = angles(found - found.mean(axis=0), truth - truth.mean(axis=0)) * 100 / 180
        self.pairing = _completed_by_angle(pairing, self._sad)
        self._pairs = _by_class(self.pairing)
        self._columns = [pair.materials[0] for pair in self._pairs]
        is_complete = len(self._pairs) == len(pairing.materials) == len(pairing.classes)
        self._truth = reference.abundances if is_complete else None
        self._peaks = endmembers.max(axis=0)[self._columns]
        self._squares = np.zeros(2)  # for endmembers of peak 1, and as written
        self._entries = 0
        self._agreement = Agreement(self._pairs)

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
        found = found[valid]
        truth = truth[valid]
        weighted = found * self._peaks
        weighted /= np.maximum(weighted.sum(axis=1, keepdims=True), 1e-30)
        self._squares += [((weighted - truth) ** 2).sum(), ((found - truth) ** 2).sum()]
        self._entries += truth.size

    def scores(self) -> dict[str, Any]:
        rmse = np.sqrt(self._squares / self._entries).tolist() if self._entries else [None, None]
        pairs = [
            {
                **_named(self.pairing, pair),
                "sad": float(self._sad[pair.materials + pair.classes]),
                "mrsa": float(self._mrsa[pair.materials + pair.classes]),
                **(self._agreement.of(pair) if self._entries else {}),
            }
            for pair in self._pairs
        ]
        return {
            "sad": float(np.mean([pair["sad"] for pair in pairs])),
            "mrsa": float(np.mean([pair["mrsa"] for pair in pairs])),
            "abundance_rmse": rmse[0],
            "fraction_rmse": rmse[1],
            "pairs": pairs,
            **_left_over(self.pairing),
            "convention": CONVENTION,
        }

    def points(self) -> list[Points]:
        return [self._agreement.points(pair) for pair in self._pairs if self._entries]


def _completed_by_angle(pairing: Pairing, sad: Array) -> Pairing:
    """`sad` is materials x reference spectra."""
    single = [pair for pair in pairing.pairs if len(pair.materials + pair.classes) == 2]
    if any(pair.basis == "user" and pair not in single for pair in pairing.pairs):
        raise HsuError(
            f"Reference spectra cannot be added up. In {_PAIRS_OPTION}, give each material one."
        )
    pairing = replace(pairing, pairs=tuple(single))
    costs = np.full(sad.shape, np.inf)
    spare = np.ix_(pairing.spare_materials, pairing.spare_classes)
    costs[spare] = sad[spare]
    pairing = pairing.adding(cheapest_pairs(costs))
    if not pairing.pairs:
        raise HsuError(f"{_PAIRS_OPTION} leaves out every material. Keep at least one.")
    return pairing


class RasterScorer:
    """Against fractions alone. What has no name is paired by its fit, once all is tallied."""

    needs_maps = True

    def __init__(self, raster: FractionRaster, pairing: Pairing) -> None:
        self._raster = raster
        self._by_name = pairing
        # If no name agrees at all, the two may be in different languages.
        self._candidates = [
            Pair((k,), (j,), "fit")
            for k, j in itertools.product(pairing.spare_materials, pairing.spare_classes)
            if pairing.may_go_by_fit(k, j) or not pairing.pairs
        ]
        self._agreement = Agreement([*pairing.pairs, *self._candidates])

    def add(self, first_line: int, fractions: Array, deviations: Array | None = None) -> None:
        truth = self._raster.read(first_line, first_line + fractions.shape[1])
        _tally(self._agreement, truth, fractions, deviations)

    @property
    def pairing(self) -> Pairing:
        """A pair that has no pixel counts as none."""
        named = self._by_name
        costs = np.full((len(named.materials), len(named.classes)), np.inf)
        for pair in self._candidates:
            costs[pair.materials + pair.classes] = self._agreement.squared_error(pair)
        kept = [pair for pair in named.pairs if np.isfinite(self._agreement.squared_error(pair))]
        pairing = replace(named, pairs=tuple(kept)).adding(cheapest_pairs(costs))
        if not pairing.pairs:
            raise HsuError(
                f"The reference {self._raster.raster.name} has no value on any mapped pixel. "
                "Check its position and its nodata value."
            )
        return pairing

    def scores(self) -> dict[str, Any]:
        pairing = self.pairing
        pairs = [_named(pairing, pair) | self._agreement.of(pair) for pair in _by_class(pairing)]
        return {
            **dict.fromkeys(("sad", "mrsa", "abundance_rmse")),
            "fraction_rmse": float(np.sqrt(np.mean([pair["rmse"] ** 2 for pair in pairs]))),
            "mae": float(np.mean([pair["mae"] for pair in pairs])),
            "pairs": pairs,
            **_left_over(pairing),
            "notes": [*self._raster.notes, *pairing_notes(pairing, "the reference", _PAIRS_OPTION)],
            "convention": FRACTIONS_CONVENTION,
        }

    def points(self) -> list[Points]:
        return [self._agreement.points(pair) for pair in _by_class(self.pairing)]


def _by_class(pairing: Pairing) -> list[Pair]:
    return sorted(pairing.pairs, key=lambda pair: pair.classes)


def _named(pairing: Pairing, pair: Pair) -> dict[str, Any]:
    return {
        "material": pairing.material_of(pair),
        "reference": pairing.class_of(pair),
        "paired_by": pair.basis,
    }


def _left_over(pairing: Pairing) -> dict[str, list[str]]:
    materials = sorted([*pairing.spare_materials, *pairing.left_out])
    return {
        "unpaired": [pairing.classes[j] for j in pairing.spare_classes],
        "unpaired_materials": [pairing.materials[k] for k in materials],
    }


def _tally(agreement: Agreement, truth: Array, fractions: Array, deviations: Array | None) -> None:
    rows = len(fractions)
    spreads = None if deviations is None else deviations.reshape(rows, -1)
    agreement.add(truth.reshape(-1, truth.shape[2]).T, fractions.reshape(rows, -1), spreads)


def score_table(scores: dict[str, Any]) -> Table:
    """A row for each pair, and then one for each name that is left over."""
    empty = dict.fromkeys(scores["pairs"][0])
    rows = [
        *scores["pairs"],
        *(empty | {"material": name} for name in scores["unpaired_materials"]),
        *(empty | {"reference": name} for name in scores["unpaired"]),
    ]
    return Table(rows, tuple(scores.get("notes", ())))


def shown_scores(pairs: Sequence[dict[str, Any]]) -> list[list[str]]:
    """The headings, and the cells of each of these rows of a `score_table`."""
    keys = [key for key in _FIGURES if any(pair.get(key) is not None for pair in pairs)]
    rows = [
        [
            pair["material"] or "–",
            pair["reference"] or "–",
            *("" if pair[key] is None else format(pair[key], _FIGURES[key][1]) for key in keys),
        ]
        for pair in pairs
    ]
    return [["Map", "Reference", *(_FIGURES[key][0] for key in keys)], *rows]


def describe(scores: dict[str, Any]) -> str:
    """In one line."""
    if scores["sad"] is None:
        return f"RMSE {scores['fraction_rmse']:.3f} in {len(scores['pairs'])} class(es)"
    text = f"SAD {scores['sad']:.2f}°, MRSA {scores['mrsa']:.2f}"
    if scores["abundance_rmse"] is None:
        return text
    return f"{text}, abundance RMSE {scores['abundance_rmse']:.3f} (for endmembers of peak 1)"
