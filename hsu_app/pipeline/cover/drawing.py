"""Drawing plots at random, stratified by the map's dominant material."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from solvers.survey import CONFIDENCE, LEAST_IN_STRATUM, allocate

_RANDOM_STREAM = 9  # beside the seed, so that the plots are independent of the solve

_TICKET = np.dtype([("number", float), ("material", int), ("row", int), ("column", int)])


@dataclass(frozen=True, eq=False)
class Draw:
    """The plots, in an order in which the first so many are always a fair sample too.

    strata: each plot's, from 0.
    sizes: each stratum's pixels.
    """

    rows: Array
    columns: Array
    strata: Array
    sizes: Array


class PlotDrawer:
    """Every pixel gets a random number, and a stratum's lowest are its plots.

    Give `add` the fractions block by block, and then ask for the `draw`.
    """

    def __init__(self, count: int, materials: int, seed: int) -> None:
        self._count = count
        self._rng = np.random.default_rng([seed, _RANDOM_STREAM])
        self._pixels = np.zeros(materials, int)
        self._tickets = np.zeros(0, _TICKET)
        self._highest_kept = np.ones(materials)

    def add(self, first_line: int, fractions: Array) -> None:
        """`fractions` is materials x lines x samples."""
        is_mapped = np.isfinite(fractions[0])
        dominant = fractions.argmax(axis=0)
        self._pixels += np.bincount(dominant[is_mapped], minlength=len(fractions))
        numbers = self._rng.random(dominant.shape)
        rows, columns = at = np.nonzero(is_mapped & (numbers < self._highest_kept[dominant]))
        new = np.rec.fromarrays([numbers[at], dominant[at], rows + first_line, columns], _TICKET)
        tickets = np.concatenate([self._tickets, new])
        tickets = tickets[np.argsort(tickets["number"])]
        kept = [tickets[tickets["material"] == k][: self._count] for k in range(len(fractions))]
        for material, own in enumerate(kept):
            if len(own) == self._count:
                self._highest_kept[material] = own["number"][-1]
        self._tickets = np.concatenate(kept)

    def draw(self) -> Draw:
        if (pixels := self._pixels.sum()) < self._count:
            raise HsuError(f"Only {pixels} pixels are mapped. Draw fewer plots than that.")
        stratum_of = _strata_of_materials(self._pixels, self._count)
        sizes = np.bincount(stratum_of, self._pixels).astype(int)
        counts = allocate(sizes, self._count)
        tickets = self._tickets[np.argsort(self._tickets["number"])]
        chosen = np.concatenate(
            [tickets[stratum_of[tickets["material"]] == h][:n] for h, n in enumerate(counts)]
        )
        # Each stratum's plots are spread evenly through the list.
        order = np.argsort(
            np.concatenate([(np.arange(n) + 0.5) / n for n in counts]), kind="stable"
        )
        chosen = chosen[order]
        return Draw(chosen["row"], chosen["column"], stratum_of[chosen["material"]], sizes)


def _strata_of_materials(pixels: Array, count: int) -> Array:
    """A material that is due enough plots is a stratum, and the others share one.

    If even together they are not due one plot, they join the smallest stratum.
    """
    due = count * pixels / pixels.sum()
    is_own = due >= LEAST_IN_STRATUM
    strata = np.where(is_own, np.cumsum(is_own) - 1, is_own.sum())
    if due[~is_own].sum() < 1 or LEAST_IN_STRATUM * (is_own.sum() + 1) > count:
        strata[~is_own] = strata[np.where(is_own, due, np.inf).argmin()]
    return strata


def expected_half_widths(deviations: Array, count: int) -> Array:
    """Of each material's interval, if its errors are as large as these say: materials x pixels."""
    from scipy.special import stdtrit

    usual_errors = np.sqrt(np.nanmean(deviations**2, axis=1))
    return stdtrit(count - 1, (1 + CONFIDENCE) / 2) * usual_errors / np.sqrt(count)
