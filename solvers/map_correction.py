"""Correcting mapped fractions from a few places where the true ones are known.

Two steps follow one another. The first gives each class c a factor,

    g_c = k_c f_c / Σ k_j f_j,

which is exactly how a powder's cross-sections become masses, and how a wrong brightness of an
endmember distorts a map. The second adds kernel ridge regression of what is still wrong,

    g + Σ_i a_i exp(−‖z − z_i‖² / 2),

where z holds a pixel's fractions and the leading components of its spectrum, in units of the
kernel's width. The sum is then cut at 0 and scaled to 1. A step is taken only if it lowers the
error on places that it was not fitted to.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from solvers.arrays import Array

# The regression has as many coefficients as places. With fewer than this, cross-validation cannot
# tell a gain from luck.
LEAST_FOR_REGRESSION = 15
# Every pixel is compared with each place that the regression keeps, so this bounds its cost.
_MOST_KEPT = 300
# Of the spectra. Beyond these, a few dozen places hold mostly noise.
_COMPONENTS = 8
# The settings that cross-validation chooses among: the kernel's width, as a multiple of the median
# distance between places, and the ridge, against a kernel whose diagonal is 1.
_WIDTHS = (0.5, 1.0, 2.0)
_RIDGES = (0.01, 0.1, 1.0, 10.0)
# The weight of log k against the errors. It only holds the factor of an absent class at 1.
_FACTOR_PENALTY = 0.01
_FOLDS = 10
_PIXELS_AT_ONCE = 2048  # which keeps the kernel's matrix under 5 MB


@dataclass(frozen=True, eq=False)
class MapCorrection:
    """factors: k, for each class.
    projection: features x (classes + bands), from fractions and a spectrum to z.
    places: z_i, as features x places. There are none if the regression did not help.
    coefficients: a_i, as classes x places.
    """

    factors: Array
    projection: Array
    places: Array
    coefficients: Array

    @classmethod
    def of_factors(cls, factors: Array, bands: int) -> "MapCorrection":
        classes = len(factors)
        return cls(
            factors, np.zeros((0, classes + bands)), np.zeros((0, 0)), np.zeros((classes, 0))
        )

    @property
    def has_factors(self) -> bool:
        return bool((self.factors != 1).any())

    @property
    def has_regression(self) -> bool:
        return self.places.size > 0

    def apply(self, fractions: Array, project: Callable[[Array], Array]) -> Array:
        """`fractions` is classes x pixels. `project(A)` gives A X for the pixels' spectra X.

        Where that is NaN, a pixel gets only the factors.
        """
        scaled = _scaled(fractions, self.factors)
        if not self.has_regression:
            return scaled
        of_fractions, of_spectra = np.hsplit(self.projection, [len(scaled)])
        features = of_fractions @ scaled + project(of_spectra)
        parts = np.array_split(features, 1 + features.shape[1] // _PIXELS_AT_ONCE, axis=1)
        changes = np.hstack([self.coefficients @ _kernel(self.places, part) for part in parts])
        return _on_simplex(scaled + np.nan_to_num(changes))


def fit_correction(fractions: Array, spectra: Array, truth: Array) -> MapCorrection:
    """`fractions` and `truth` are classes x places, and sum to 1. `spectra` is bands x places."""

    def with_factors(fitted: Array, held_out: Array) -> Array:
        return _scaled(fractions[:, held_out], _factors(fractions[:, fitted], truth[:, fitted]))

    factors = np.ones(len(fractions))
    if _squared_error(_out_of_fold(with_factors, truth), truth) < _squared_error(fractions, truth):
        factors = _factors(fractions, truth)
    correction = MapCorrection.of_factors(factors, len(spectra))
    complete = np.flatnonzero(np.isfinite(spectra).all(axis=0))
    if len(complete) < LEAST_FOR_REGRESSION:
        return correction
    kept = np.random.default_rng(0).permutation(complete)[:_MOST_KEPT]
    scaled = _scaled(fractions, factors)
    return _with_regression(correction, scaled[:, kept], spectra[:, kept], truth[:, kept])


def cross_validated(fractions: Array, spectra: Array, truth: Array) -> Array:
    """Each place's fractions after a correction that was chosen and fitted without it."""

    def corrected(fitted: Array, held_out: Array) -> Array:
        correction = fit_correction(fractions[:, fitted], spectra[:, fitted], truth[:, fitted])
        return correction.apply(fractions[:, held_out], lambda A: A @ spectra[:, held_out])

    return _out_of_fold(corrected, truth)


def _out_of_fold(predict: Callable[[Array, Array], Array], truth: Array) -> Array:
    """`predict` is given masks of the places to fit to, and of those to predict."""
    folds = np.arange(truth.shape[1]) % _FOLDS
    predicted = np.empty(truth.shape)
    for fold in np.unique(folds):
        predicted[:, folds == fold] = predict(folds != fold, folds == fold)
    return predicted


def _factors(fractions: Array, truth: Array) -> Array:
    from scipy.optimize import least_squares

    def residuals(logarithms: Array) -> Array:
        errors = _scaled(fractions, np.exp(logarithms)) - truth
        return np.concatenate([errors.ravel(), _FACTOR_PENALTY * logarithms])

    return np.exp(least_squares(residuals, np.zeros(len(fractions))).x)


def _with_regression(
    correction: MapCorrection, fractions: Array, spectra: Array, truth: Array
) -> MapCorrection:
    """With the width and ridge whose leave-one-out error is least, if that beats no regression."""
    projection = _feature_projection(fractions, spectra)
    features = projection @ np.vstack([fractions, spectra])
    errors = truth - fractions
    usual_distance = np.sqrt(np.median(_squared_distances(features, features))) + 1e-9
    least_error = _squared_error(fractions, truth)
    for width, ridge in product(usual_distance * np.array(_WIDTHS), _RIDGES):
        places = features / width
        inverse = np.linalg.inv(_kernel(places, places) + ridge * np.eye(errors.shape[1]))
        coefficients = errors @ inverse
        # Ridge regression's errors when each place is left out in turn follow from the one fit.
        left_out = truth - coefficients / np.diag(inverse)
        if (error := _squared_error(_on_simplex(left_out), truth)) < least_error:
            least_error = error
            correction = replace(
                correction, projection=projection / width, places=places, coefficients=coefficients
            )
    return correction


def _feature_projection(fractions: Array, spectra: Array) -> Array:
    """The fractions, and the spectra's leading components with as much variance in all."""
    from scipy.linalg import block_diag

    centred = spectra - spectra.mean(axis=1, keepdims=True)
    axes = np.linalg.svd(centred, full_matrices=False)[0][:, :_COMPONENTS].T
    variance = (axes @ centred).var(axis=1).sum()
    weight = np.sqrt(fractions.var(axis=1).sum() / variance) if variance else 0.0
    return block_diag(np.eye(len(fractions)), weight * axes)


def _squared_distances(first: Array, second: Array) -> Array:
    norms = (first**2).sum(axis=0)[:, None] + (second**2).sum(axis=0)
    return np.maximum(norms - 2 * first.T @ second, 0)


def _kernel(first: Array, second: Array) -> Array:
    return np.exp(-_squared_distances(first, second) / 2)


def _scaled(fractions: Array, factors: Array) -> Array:
    return _on_simplex(factors[:, None] * fractions)


def _on_simplex(amounts: Array) -> Array:
    positive = np.maximum(amounts, 0)
    return positive / np.maximum(positive.sum(axis=0), 1e-30)


def _squared_error(fractions: Array, truth: Array) -> float:
    return float(((fractions - truth) ** 2).sum())
