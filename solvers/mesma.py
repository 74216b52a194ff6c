"""Multiple endmember spectral mixture analysis (Roberts et al., Remote Sens. Environ. 65, 1998).

A model is a set M of up to three spectra of a library E, each of another class. A pixel x is fitted
by every model, by least squares without constraints:

    f = argmin ‖x - E_M f‖,    shade = 1 - Σf,    RMSE = ‖x - E_M f‖ / √m.

It gets the model of least RMSE among those that meet the `Rules`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Array
from solvers.kernels.model_search import FRACTIONS, RMSE, ROWS, SPECTRA, search_models
from solvers.kernels.panels import empty_panels, to_matrix
from solvers.pixels import Pixels


@dataclass(frozen=True)
class Rules:
    """What a model must meet.

    min_fraction, max_fraction: the limits of each spectrum's fraction.
    min_shade, max_shade: those of 1 minus the sum of the fractions.
    max_rmse: in the units of the pixels.
    min_gain: by how much its RMSE must be under that of the best model with one spectrum fewer.
    max_spectra: 1, 2 or 3.
    """

    min_fraction: float
    max_fraction: float
    min_shade: float
    max_shade: float
    max_rmse: float
    min_gain: float
    max_spectra: int


@dataclass(frozen=True, eq=False)
class Choice:
    """The model of each of n pixels.

    spectra: classes x n. Each is a column of the library, or -1 for a class that is not used.
    fractions: classes x n, and 0 for such a class. With the shade they sum to 1.
    rmse: n values. It is infinite for a pixel without a model, which uses no class.
    """

    spectra: Array
    fractions: Array
    rmse: Array


def count_models(classes: Array, max_spectra: int) -> int:
    """Returns how many sets of up to that many spectra have no two of a class."""
    by_size = [1] + [0] * max_spectra  # the sets of each size, among the classes so far
    for count in np.bincount(classes).tolist():
        for size in range(max_spectra, 0, -1):
            by_size[size] += count * by_size[size - 1]
    return sum(by_size[1:])


@dataclass(frozen=True, eq=False)
class Mesma:
    """A library and the rules by which its models are chosen.

    E: the library, m bands x N spectra.
    classes: the class of each spectrum, counted from 0.
    """

    E: Array
    classes: Array
    rules: Rules

    def __post_init__(self) -> None:
        if self.classes.shape != self.E.shape[1:] or self.rules.max_spectra not in (1, 2, 3):
            raise ValueError("each spectrum needs a class, and a model has 1 to 3 spectra")

    def choose(self, X: Pixels) -> Choice:
        """Finds each pixel's model. X must have no missing entry."""
        if X.bands != len(self.E):
            raise ValueError(f"X must have {len(self.E)} bands, not {X.bands}")

        work = empty_panels(2, max(self.E.shape[1] + 1, ROWS), np.float64)
        out = empty_panels(len(X.panels), ROWS, np.float64)
        search_models(
            X.panels,
            self._sorted_spectra,
            self._gram,
            self._class_ends,
            self.rules.max_spectra,
            _limits_of(self.rules),
            work,
            out,
        )
        return self._decode(to_matrix(out, X.count))

    def _decode(self, result: Array) -> Choice:
        """Turns the kernel's result (ROWS x n) into a row for each class."""
        spectra = np.full((self.classes.max() + 1, result.shape[1]), -1)
        fractions = np.zeros(spectra.shape)
        base = self.E.shape[1] + 1
        digits = result[SPECTRA].astype(np.int64)
        for row in range(FRACTIONS, ROWS):
            digits, number = np.divmod(digits, base)  # a spectrum counted from 1, or 0 for none
            pixels = np.flatnonzero(number)
            chosen = self._order[number[pixels] - 1]
            spectra[self.classes[chosen], pixels] = chosen
            fractions[self.classes[chosen], pixels] = result[row, pixels]
        return Choice(spectra, fractions, result[RMSE])

    @cached_property
    def _order(self) -> Array:
        """The columns of E, sorted by class."""
        return np.argsort(self.classes, kind="stable")

    @cached_property
    def _sorted_spectra(self) -> Array:
        """The spectra in that order, as N x m."""
        return np.ascontiguousarray(self.E.T[self._order], float)

    @cached_property
    def _gram(self) -> Array:
        return self._sorted_spectra @ self._sorted_spectra.T

    @cached_property
    def _class_ends(self) -> Array:
        """For each sorted spectrum, the first one of the next class."""
        classes = np.sort(self.classes)
        return np.searchsorted(classes, classes, "right")


def _limits_of(rules: Rules) -> Array:
    """Returns the limits in the order in which `kernels.model_search` reads them."""
    fraction = (rules.min_fraction, rules.max_fraction)
    shade = (rules.min_shade, rules.max_shade)
    return np.array([*fraction, *shade, rules.max_rmse, rules.min_gain], float)
