"""Scoring a result against ground truth."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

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

# The flag that messages name for pairing materials by hand.
_PAIRS_OPTION = "--reference-pairs"
# An angle needs two bands.
_FEWEST_SHARED_BANDS = 2
# The least that a pixel's sum is taken to be, which only keeps 0 from being divided by 0.
_LEAST_SUM = 1e-30
# The `convention` of scores against endmembers.
_SPECTRA_CONVENTION = (
    "Materials are paired by name, and the others to minimise the summed spectral angle. SAD is in "
    "degrees; MRSA is the angle between mean-removed spectra, from 0 to 100. abundance_rmse is "
    "over all entries, after multiplying each fraction by its endmember's peak and dividing by the "
    "sum, because published abundances assume endmembers of peak 1. fraction_rmse compares the "
    "fractions as written."
)
# The `convention` of scores against a raster of fractions.
_FRACTIONS_CONVENTION = (
    "Each pair says what it was paired by. The bias is the estimate minus the reference, and r2 "
    "the squared correlation."
)


class _Column(NamedTuple):
    heading: str
    number_format: str


# How each figure that a pair may have is shown.
_COLUMNS = {
    "sad": _Column("SAD °", ".2f"),
    "mrsa": _Column("MRSA", ".2f"),
    "rmse": _Column("RMSE", ".3f"),
    "mae": _Column("Mean error", ".3f"),
    "bias": _Column("Bias", "+.3f"),
    "r2": _Column("r²", ".2f"),
    "within_two_deviations": _Column("Within 2σ", ".0%"),
    "pixels": _Column("Pixels", ","),
}


def scorer_for(reference: Reference, result: Result) -> "Scorer | RasterScorer":
    """The scorer that suits the reference. `add` the fractions to it, then ask for `scores`."""
    pairing = pair_up(result, reference.names, result.recipe.reference_pairs, _PAIRS_OPTION)
    if reference.raster is not None:
        return RasterScorer(reference.raster, pairing)
    return Scorer(reference, result.endmembers, pairing, result.cube, result.band_indices)


class Scorer:
    """Scores against reference endmembers, and against their abundances if there are any.

    Spectra are paired one to one. For an endmember w and its reference v, on the bands that both
    have, and with the MRSA as in the thesis:

        SAD  = arccos(wᵀv / (‖w‖ ‖v‖)), in degrees
        MRSA = (100 / π) arccos(aᵀb / (‖a‖ ‖b‖)), where a = w - mean(w) and b = v - mean(v)

    `fraction_rmse` compares each pixel's fractions h as they are. `abundance_rmse` compares
    pₖhₖ / Σⱼ pⱼhⱼ, where pₖ is the peak of endmember k. Both need every spectrum to be paired.

    endmembers: bands x materials.
    bands: the indices of those bands in the cube.
    """

    def __init__(
        self, reference: Reference, endmembers: Array, pairing: Pairing, cube: Cube, bands: Array
    ) -> None:
        truth = on_bands(reference.spectra, cube)[bands]
        is_shared = np.isfinite(truth).all(axis=1)
        if is_shared.sum() < _FEWEST_SHARED_BANDS:
            raise HsuError(
                f"The reference shares no bands with {cube.name}. Check its wavelengths."
            )
        truth = truth[is_shared]
        estimate = endmembers[is_shared]

        # Each is materials x reference spectra.
        self._sad = angles(estimate, truth)
        centred_angles = angles(estimate - estimate.mean(axis=0), truth - truth.mean(axis=0))
        self._mrsa = centred_angles * 100 / 180

        self.pairing = _completed_by_angle(pairing, self._sad)
        self._pairs = _by_class(self.pairing)
        self._material_order = [pair.materials[0] for pair in self._pairs]
        is_complete = len(self._pairs) == len(pairing.materials) == len(pairing.classes)
        self._true_abundances = reference.abundances if is_complete else None
        self._peaks = endmembers.max(axis=0)[self._material_order]

        self._squared_errors = np.zeros(2)  # for endmembers of peak 1, and as written
        self._entries = 0  # how many fractions those sums are over
        self._agreement = Agreement(self._pairs)

    @property
    def needs_maps(self) -> bool:
        """Whether there are abundances to compare, and so whether `add` does anything."""
        return self._true_abundances is not None

    def add(self, first_line: int, fractions: Array, deviations: Array | None = None) -> None:
        """Tallies a block of fractions and any deviations, each materials x lines x samples."""
        if self._true_abundances is None:
            return
        estimate = np.moveaxis(fractions[self._material_order], 0, -1)
        truth = self._true_abundances[first_line : first_line + len(estimate)]
        _tally(self._agreement, truth, fractions, deviations)

        has_both = np.isfinite(estimate + truth).all(axis=2)
        estimate = estimate[has_both]
        truth = truth[has_both]
        weighted = estimate * self._peaks
        weighted /= np.maximum(weighted.sum(axis=1, keepdims=True), _LEAST_SUM)
        self._squared_errors += [((weighted - truth) ** 2).sum(), ((estimate - truth) ** 2).sum()]
        self._entries += truth.size

    def scores(self) -> dict[str, Any]:
        """The report's `score`. The errors of the maps are None if none were compared."""
        abundance_rmse = None
        fraction_rmse = None
        if self._entries:
            abundance_rmse, fraction_rmse = np.sqrt(self._squared_errors / self._entries).tolist()
        pairs = [self._scores_of(pair) for pair in self._pairs]
        return {
            "sad": float(np.mean([pair["sad"] for pair in pairs])),
            "mrsa": float(np.mean([pair["mrsa"] for pair in pairs])),
            "abundance_rmse": abundance_rmse,
            "fraction_rmse": fraction_rmse,
            "pairs": pairs,
            **_left_over(self.pairing),
            "convention": _SPECTRA_CONVENTION,
        }

    def _scores_of(self, pair: Pair) -> dict[str, Any]:
        cell = (pair.materials[0], pair.classes[0])
        scores = _names_of(self.pairing, pair)
        scores["sad"] = float(self._sad[cell])
        scores["mrsa"] = float(self._mrsa[cell])
        if self._entries:
            scores |= self._agreement.scores(pair)
        return scores

    def points(self) -> list[Points]:
        """Some pixels of each pair, to plot. There are none if no maps were compared."""
        if not self._entries:
            return []
        return [self._agreement.points(pair) for pair in self._pairs]


def _completed_by_angle(pairing: Pairing, sad: Array) -> Pairing:
    """The one-to-one pairs, and the rest paired by `sad`, which is materials x references."""
    single = [pair for pair in pairing.pairs if len(pair.materials) == len(pair.classes) == 1]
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
    """Scores against a raster of fractions, which has no spectra.

    What cannot be paired by name is paired by its fit, once all is tallied.
    """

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
        """Tallies a block of fractions and any deviations, each materials x lines x samples."""
        truth = self._raster.read(first_line, first_line + fractions.shape[1])
        _tally(self._agreement, truth, fractions, deviations)

    @property
    def pairing(self) -> Pairing:
        """The pairs by name, and the best of the others so far. One without a pixel is dropped."""
        named = self._by_name
        error_of = self._agreement.mean_squared_error
        costs = np.full((len(named.materials), len(named.classes)), np.inf)
        for pair in self._candidates:
            costs[pair.materials[0], pair.classes[0]] = error_of(pair)
        kept = [pair for pair in named.pairs if np.isfinite(error_of(pair))]
        pairing = replace(named, pairs=tuple(kept)).adding(cheapest_pairs(costs))
        if not pairing.pairs:
            raise HsuError(
                f"The reference {self._raster.raster.name} has no value on any mapped pixel. "
                "Check its position and its nodata value."
            )
        return pairing

    def scores(self) -> dict[str, Any]:
        """The report's `score`. The figures that need spectra are None."""
        pairing = self.pairing
        pairs = [
            _names_of(pairing, pair) | self._agreement.scores(pair) for pair in _by_class(pairing)
        ]
        return {
            **dict.fromkeys(("sad", "mrsa", "abundance_rmse")),
            "fraction_rmse": float(np.sqrt(np.mean([pair["rmse"] ** 2 for pair in pairs]))),
            "mae": float(np.mean([pair["mae"] for pair in pairs])),
            "pairs": pairs,
            **_left_over(pairing),
            "notes": [*self._raster.notes, *pairing_notes(pairing, "the reference", _PAIRS_OPTION)],
            "convention": _FRACTIONS_CONVENTION,
        }

    def points(self) -> list[Points]:
        """Some pixels of each pair, to plot."""
        return [self._agreement.points(pair) for pair in _by_class(self.pairing)]


def _by_class(pairing: Pairing) -> list[Pair]:
    return sorted(pairing.pairs, key=lambda pair: pair.classes)


def _names_of(pairing: Pairing, pair: Pair) -> dict[str, Any]:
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
    """Adds a block, whose truth is lines x samples x classes and whose others are layers first."""
    count = len(fractions)
    flat_truth = truth.reshape(-1, truth.shape[2]).T
    flat_deviations = None if deviations is None else deviations.reshape(count, -1)
    agreement.add(flat_truth, fractions.reshape(count, -1), flat_deviations)


def score_table(scores: dict[str, Any]) -> Table:
    """A row for each pair, and then one for each name that is left over."""
    empty = dict.fromkeys(scores["pairs"][0])
    rows = [
        *scores["pairs"],
        *(empty | {"material": name} for name in scores["unpaired_materials"]),
        *(empty | {"reference": name} for name in scores["unpaired"]),
    ]
    return Table(rows, tuple(scores.get("notes", ())))


def score_cells(pairs: Sequence[dict[str, Any]]) -> list[list[str]]:
    """The headings, and the cells of each of these rows of a `score_table`."""
    keys = [key for key in _COLUMNS if any(pair.get(key) is not None for pair in pairs)]
    rows = [["Map", "Reference", *(_COLUMNS[key].heading for key in keys)]]
    for pair in pairs:
        cells = [pair["material"] or "–", pair["reference"] or "–"]
        for key in keys:
            value = pair[key]
            cells.append("" if value is None else format(value, _COLUMNS[key].number_format))
        rows.append(cells)
    return rows


def describe(scores: dict[str, Any]) -> str:
    """The main scores in one line."""
    if scores["sad"] is None:
        return f"RMSE {scores['fraction_rmse']:.3f} in {len(scores['pairs'])} class(es)"
    text = f"SAD {scores['sad']:.2f}°, MRSA {scores['mrsa']:.2f}"
    if scores["abundance_rmse"] is None:
        return text
    return f"{text}, abundance RMSE {scores['abundance_rmse']:.3f} (for endmembers of peak 1)"
