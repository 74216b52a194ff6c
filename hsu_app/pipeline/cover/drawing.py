"""Drawing plots at random, stratified by the map's dominant material."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from solvers.survey import CONFIDENCE, LEAST_IN_STRATUM, allocate

# Joins the recipe's seed, so that the plots are independent of the solve.
_RANDOM_STREAM = 9
# A pixel that may become a plot: its random number from 0 to 1, its dominant material, its place.
_CANDIDATE = np.dtype([("number", float), ("material", int), ("row", int), ("column", int)])


@dataclass(frozen=True, eq=False)
class Draw:
    """The plots, in an order in which the first so many are always a fair sample too.

    rows, columns: each plot's pixel, from 0.
    strata: each plot's stratum, from 0.
    sizes: how many pixels each stratum has.
    """

    rows: Array
    columns: Array
    strata: Array
    sizes: Array


class PlotDrawer:
    """Draws `count` plots in one pass over the maps.

    Every pixel gets a random number, and a stratum's lowest are its plots. Give `add` the fractions
    block by block, and then ask for the `draw`.
    """

    def __init__(self, count: int, materials: int, seed: int) -> None:
        self._count = count
        self._rng = np.random.default_rng([seed, _RANDOM_STREAM])
        self._pixel_counts = np.zeros(materials, int)  # by dominant material
        # The strata are known only at the end, so each material keeps enough for the whole draw.
        self._candidates = np.zeros(0, _CANDIDATE)
        self._highest_kept = np.ones(materials)

    def add(self, first_line: int, fractions: Array) -> None:
        """Takes in a block's fractions, as materials x lines x samples."""
        is_mapped = np.isfinite(fractions[0])
        dominant = fractions.argmax(axis=0)
        self._pixel_counts += np.bincount(dominant[is_mapped], minlength=len(fractions))

        numbers = self._rng.random(dominant.shape)
        rows, columns = np.nonzero(is_mapped & (numbers < self._highest_kept[dominant]))
        fields = [numbers[rows, columns], dominant[rows, columns], rows + first_line, columns]
        new = np.rec.fromarrays(fields, _CANDIDATE)
        self._keep_lowest(np.concatenate([self._candidates, new]))

    def _keep_lowest(self, candidates: Array) -> None:
        """Keeps those of each material that have the lowest numbers."""
        candidates = _by_number(candidates)
        kept = []
        for material in range(len(self._highest_kept)):
            lowest = candidates[candidates["material"] == material][: self._count]
            if len(lowest) == self._count:
                self._highest_kept[material] = lowest["number"][-1]
            kept.append(lowest)
        self._candidates = np.concatenate(kept)

    def draw(self) -> Draw:
        """Chooses the plots. Raises HsuError if fewer pixels than that were mapped."""
        pixels = self._pixel_counts.sum()
        if pixels < self._count:
            raise HsuError(f"Only {pixels} pixels are mapped. Draw fewer plots than that.")

        stratum_of_material = _strata_of_materials(self._pixel_counts, self._count)
        sizes = np.bincount(stratum_of_material, self._pixel_counts).astype(int)
        counts = allocate(sizes, self._count)

        candidates = _by_number(self._candidates)
        strata = stratum_of_material[candidates["material"]]
        chosen = np.concatenate(
            [candidates[strata == stratum][:count] for stratum, count in enumerate(counts)]
        )

        # Each stratum's plots are spread evenly through the list.
        positions = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
        chosen = chosen[np.argsort(positions, kind="stable")]
        return Draw(chosen["row"], chosen["column"], stratum_of_material[chosen["material"]], sizes)


def _by_number(candidates: Array) -> Array:
    return candidates[np.argsort(candidates["number"])]


def _strata_of_materials(pixel_counts: Array, count: int) -> Array:
    """Each material's stratum, from 0, for a draw of `count` plots.

    A material that is due enough plots is a stratum, and the rare ones share one. They join the
    smallest stratum instead if even together they are not due one plot, or if there are too few
    plots for one more stratum.
    """
    due = count * pixel_counts / pixel_counts.sum()
    is_common = due >= LEAST_IN_STRATUM
    common_count = is_common.sum()
    strata = np.where(is_common, np.cumsum(is_common) - 1, common_count)

    has_room = LEAST_IN_STRATUM * (common_count + 1) <= count
    if due[~is_common].sum() < 1 or not has_room:
        smallest = np.where(is_common, due, np.inf).argmin()
        strata[~is_common] = strata[smallest]
    return strata


def expected_half_widths(deviations: Array, count: int) -> Array:
    """The half-width to expect of each material's interval from n = `count` plots.

    It is t √(mean σ²) / √n, where t is Student's for n - 1 degrees of freedom.

    deviations: σ, the model's own standard deviations, as materials x pixels.
    """
    from scipy.special import stdtrit

    t = stdtrit(count - 1, (1 + CONFIDENCE) / 2)
    usual_errors = np.sqrt(np.nanmean(deviations**2, axis=1))
    return t * usual_errors / np.sqrt(count)
