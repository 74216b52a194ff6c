"""Multiple endmember spectral mixture analysis (Roberts et al., Remote Sens. Environ. 65, 1998)."""

from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Array
from solvers.kernels.model_search import FRACTIONS, ROWS, SPECTRA, search_models
from solvers.kernels.panels import empty_panels, to_matrix
from solvers.pixels import Pixels


@dataclass(frozen=True)
class Rules:
    """What a model must meet. Shade is 1 minus the sum of its fractions."""

    min_fraction: float
    max_fraction: float
    min_shade: float
    max_shade: float
    max_rmse: float
    min_gain: float  # in RMSE, over the best model with one spectrum fewer
    max_spectra: int


@dataclass(frozen=True, eq=False)
class Choice:
    """Classes x n. A pixel without a model has no spectra, no fractions and an infinite RMSE."""

    spectra: Array  # columns of the library, or -1
    fractions: Array
    rmse: Array


def count_models(classes: Array, max_spectra: int) -> int:
    """How many sets of up to that many spectra have no two of a class."""
    by_size = [1] + [0] * max_spectra
    for count in np.bincount(classes).tolist():
        for size in range(max_spectra, 0, -1):
            by_size[size] += count * by_size[size - 1]
    return sum(by_size[1:])


@dataclass(frozen=True, eq=False)
class Mesma:
    """E is the library (m x N), and `classes` count from 0."""

    E: Array
    classes: Array
    rules: Rules

    def __post_init__(self) -> None:
        if self.classes.shape != self.E.shape[1:] or self.rules.max_spectra not in (1, 2, 3):
            raise ValueError("each spectrum needs a class, and a model has 1 to 3 spectra")

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.classes, kind="stable")

    @cached_property
    def _library(self) -> tuple[Array, Array, Array]:
        rows = np.ascontiguousarray(self.E.T[self._order], float)
        classes = np.sort(self.classes)
        return rows, rows @ rows.T, np.searchsorted(classes, classes, "right")

    def choose(self, X: Pixels) -> Choice:
        """X must have no missing entry."""
        if X.bands != len(self.E):
            raise ValueError(f"X must have {len(self.E)} bands, not {X.bands}")
        count = self.E.shape[1]
        (*limits, sizes) = astuple(self.rules)
        work = empty_panels(2, max(count + 1, ROWS), np.float64)
        out = empty_panels(len(X.panels), ROWS, np.float64)
        search_models(X.panels, *self._library, sizes, np.array(limits, float), work, out)
        found = to_matrix(out, X.count)
        spectra = np.full((self.classes.max() + 1, X.count), -1)
        fractions = np.zeros(spectra.shape)
        digits = found[SPECTRA].astype(np.int64)
        for row in range(FRACTIONS, ROWS):
            digits, number = np.divmod(digits, count + 1)
            pixels = np.flatnonzero(number)
            chosen = self._order[number[pixels] - 1]
            spectra[self.classes[chosen], pixels] = chosen
            fractions[self.classes[chosen], pixels] = found[row, pixels]
        return Choice(spectra, fractions, found[0])
