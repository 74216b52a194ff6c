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
_LEAST_FOR_REGRESSION = 15
# Every pixel is compared with each place that the regression keeps, so this bounds its cost.
_MAX_PLACES = 300
# The leading components of the spectra in z. Beyond these, a few dozen places hold mostly noise.
_COMPONENTS = 8
# The kernel's widths that cross-validation chooses among, as multiples of the median distance
# between places. The grid is a judgement; a finer one gives luck more chances.
_WIDTHS = (0.5, 1.0, 2.0)
# Likewise the ridges, against a kernel whose diagonal is 1.
_RIDGES = (0.01, 0.1, 1.0, 10.0)
# The weight of log k against the errors. It only holds the factor of an absent class at 1.
_FACTOR_PENALTY = 0.01
# The folds of cross-validation. It is the customary number, and fits each to 90 % of the places.
_FOLDS = 10
# The pixels that are corrected at once, which keeps the kernel's matrix under 5 MB.
_PIXELS_AT_ONCE = 2048
# Added to the median distance between places. It only prevents 0 / 0 where most are the same.
_DISTANCE_OFFSET = 1e-9
# The least sum that fractions are divided by. It only keeps a pixel of zeros at 0.
_LEAST_SUM = 1e-30


@dataclass(frozen=True, eq=False)
class MapCorrection:
    """A fitted correction, in the letters of the module's docstring.

    factors: k, for each class.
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
        """Makes a correction by these factors alone, for spectra of so many bands."""
        classes = len(factors)
        return cls(
            factors,
            projection=np.zeros((0, classes + bands)),
            places=np.zeros((0, 0)),
            coefficients=np.zeros((classes, 0)),
        )

    @property
    def has_factors(self) -> bool:
        """Whether the first step changes anything."""
        return bool((self.factors != 1).any())

    @property
    def has_regression(self) -> bool:
        """Whether there is a second step."""
        return self.places.size > 0

    def apply(self, fractions: Array, project: Callable[[Array], Array]) -> Array:
        """Returns the corrected `fractions`, which are classes x pixels.

        `project(A)` gives A X for the pixels' spectra X. Where that is NaN, a pixel gets only the
        factors.
        """
        scaled = _apply_factors(fractions, self.factors)
        if not self.has_regression:
            return scaled

        of_fractions, of_spectra = np.hsplit(self.projection, [len(scaled)])
        features = of_fractions @ scaled + project(of_spectra)
        parts = np.array_split(features, 1 + features.shape[1] // _PIXELS_AT_ONCE, axis=1)
        changes = np.hstack([self.coefficients @ _kernel(self.places, part) for part in parts])
        return _normalised(scaled + np.nan_to_num(changes))


def fit_correction(fractions: Array, spectra: Array, truth: Array) -> MapCorrection:
    """Fits whichever of the two steps lower the error on places that are held out.

    `fractions` and `truth` are classes x places, and sum to 1. `spectra` is bands x places.
    """

    def with_factors(fitted: Array, held_out: Array) -> Array:
        return _apply_factors(
            fractions[:, held_out], _fit_factors(fractions[:, fitted], truth[:, fitted])
        )

    factors = np.ones(len(fractions))
    error_with_factors = _squared_error(_out_of_fold(with_factors, truth), truth)
    if error_with_factors < _squared_error(fractions, truth):
        factors = _fit_factors(fractions, truth)
    correction = MapCorrection.of_factors(factors, len(spectra))

    complete = np.flatnonzero(np.isfinite(spectra).all(axis=0))
    if len(complete) < _LEAST_FOR_REGRESSION:
        return correction
    kept = np.random.default_rng(0).permutation(complete)[:_MAX_PLACES]
    scaled = _apply_factors(fractions, factors)
    return _with_regression(correction, scaled[:, kept], spectra[:, kept], truth[:, kept])


def cross_validated(fractions: Array, spectra: Array, truth: Array) -> Array:
    """Returns each place's fractions after a correction that was chosen and fitted without it."""

    def corrected(fitted: Array, held_out: Array) -> Array:
        correction = fit_correction(fractions[:, fitted], spectra[:, fitted], truth[:, fitted])
        return correction.apply(fractions[:, held_out], lambda A: A @ spectra[:, held_out])

    return _out_of_fold(corrected, truth)


def _out_of_fold(predict: Callable[[Array, Array], Array], truth: Array) -> Array:
    """Returns a prediction for each place, made from the other folds.

    `predict` is given masks of the places to fit to, and of those to predict.
    """
    folds = np.arange(truth.shape[1]) % _FOLDS
    predicted = np.empty(truth.shape)
    for fold in np.unique(folds):
        predicted[:, folds == fold] = predict(folds != fold, folds == fold)
    return predicted


def _fit_factors(fractions: Array, truth: Array) -> Array:
    """Returns the k that minimises ‖g − truth‖² + ‖_FACTOR_PENALTY log k‖²."""
    from scipy.optimize import least_squares

    def residuals(logarithms: Array) -> Array:
        errors = _apply_factors(fractions, np.exp(logarithms)) - truth
        return np.concatenate([errors.ravel(), _FACTOR_PENALTY * logarithms])

    return np.exp(least_squares(residuals, np.zeros(len(fractions))).x)


def _with_regression(
    correction: MapCorrection, fractions: Array, spectra: Array, truth: Array
) -> MapCorrection:
    """Adds the regression whose leave-one-out error is least, if that beats no regression.

    With K the kernel's matrix, the coefficients are a = (truth − fractions) (K + ridge I)⁻¹.
    """
    projection = _feature_projection(fractions, spectra)
    features = projection @ np.vstack([fractions, spectra])
    errors = truth - fractions
    usual_distance = np.sqrt(np.median(_squared_distances(features, features))) + _DISTANCE_OFFSET

    least_error = _squared_error(fractions, truth)
    for width, ridge in product(usual_distance * np.array(_WIDTHS), _RIDGES):
        places = features / width
        inverse = np.linalg.inv(_kernel(places, places) + ridge * np.eye(errors.shape[1]))
        coefficients = errors @ inverse
        # Ridge regression's errors when each place is left out in turn follow from the one fit.
        left_out = truth - coefficients / np.diag(inverse)
        error = _squared_error(_normalised(left_out), truth)
        if error < least_error:
            least_error = error
            correction = replace(
                correction, projection=projection / width, places=places, coefficients=coefficients
            )
    return correction


def _feature_projection(fractions: Array, spectra: Array) -> Array:
    """Returns the matrix that makes features of a pixel's fractions and spectrum, stacked.

    They are the fractions, and the spectra's leading components with as much variance in all.
    """
    from scipy.linalg import block_diag

    centred = spectra - spectra.mean(axis=1, keepdims=True)
    axes = np.linalg.svd(centred, full_matrices=False)[0][:, :_COMPONENTS].T
    variance = (axes @ centred).var(axis=1).sum()
    weight = np.sqrt(fractions.var(axis=1).sum() / variance) if variance else 0.0
    return block_diag(np.eye(len(fractions)), weight * axes)


def _squared_distances(first: Array, second: Array) -> Array:
    """Returns ‖a − b‖² for each column a of the first and b of the second."""
    norms = (first**2).sum(axis=0)[:, None] + (second**2).sum(axis=0)
    return np.maximum(norms - 2 * first.T @ second, 0)


def _kernel(first: Array, second: Array) -> Array:
    """Returns exp(−‖a − b‖² / 2) for each column a of the first and b of the second."""
    return np.exp(-_squared_distances(first, second) / 2)


def _apply_factors(fractions: Array, factors: Array) -> Array:
    """Returns g, the fractions after the first step."""
    return _normalised(factors[:, None] * fractions)


def _normalised(amounts: Array) -> Array:
    """Cuts each column at 0, and scales it to a sum of 1."""
    positive = np.maximum(amounts, 0)
    return positive / np.maximum(positive.sum(axis=0), _LEAST_SUM)


def _squared_error(fractions: Array, truth: Array) -> float:
    return float(((fractions - truth) ** 2).sum())
