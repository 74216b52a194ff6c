"""Fitting absorption features by generalised least squares.

Over a range of wavelengths, a pixel's log reflectance is taken to be

    x = c + h₁ z₁ + h₂ z₂ + e,    h₁, h₂ ≥ 0,

where z₁ and z₂ are two log spectra of a library, c is a smooth continuum, and e is noise and the
difference between two samples of one mineral. A filter F whitens c + e, so that the best fit is
that of least ‖F x − h₁ F z₁ − h₂ F z₂‖². Every pair is tried.

Comparing shapes once the continuum is gone follows Clark et al., J. Geophys. Res. 108(E12), 2003.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.kernels.pair_search import (
    COEFFICIENTS,
    EXPLAINED,
    FIRST,
    ROWS,
    SECOND,
    STEEP,
    search_pairs,
)
from solvers.kernels.panels import empty_panels, to_matrix, to_panels

# The squared sine of the angle between two features. Closer ones are never paired, since float32
# could not tell their coefficients apart.
_LEAST_SINE_SQUARED = 1e-3
# A share of ‖y‖² that a second class must explain besides its gain. It is a little over what
# float32 loses in a misfit, so that rounding adds no class to an exact fit.
_LEAST_SECOND_SHARE = 1e-3
# The least trace that the scatter within classes is scaled from, so that samples which are all but
# equal do not have their rounding blown up. It is the squared sine at which they count as equal.
_LEAST_SCATTER = _LEAST_SINE_SQUARED


def continuum_filter(nm: Array, weights: Array, bend: float, bend_nm: float) -> Array:
    """Returns F, (m − 2) x m, which takes away any straight line and damps broad bends.

    The noise of band i has the deviation 1 / weights[i]. The continuum is a straight line plus a
    Gaussian process with the covariance bend² exp(−(λ − λ')² / 2 bend_nm²). With D = diag(weights),
    and Q an orthonormal basis of what is orthogonal to D [1 λ],

        F = (Qᵀ (I + D K D) Q)^(−1/2) Qᵀ D.
    """
    straight_lines = np.column_stack([weights, weights * (nm - nm.mean())])
    Q = np.linalg.svd(straight_lines)[0][:, 2:]

    distances = (nm[:, None] - nm) / bend_nm
    K = bend**2 * np.exp(-(distances**2) / 2)
    covariance = np.eye(len(nm)) + K * np.outer(weights, weights)
    return _inverse_root(Q.T @ covariance @ Q) @ Q.T * weights


def variation_filter(A: Array, classes: Array, weight: float) -> Array:
    """Returns T, d x d, which damps the ways in which the columns of A differ within their classes.

    T = (I + weight V)^(−1/2). V is the mean over the classes of the scatter of their unit columns
    across their mean direction, scaled to a mean eigenvalue of 1. Without such scatter T = I.
    """
    units = A / np.linalg.norm(A, axis=0)
    scatter = np.zeros((len(A), len(A)))
    for label in np.flatnonzero(np.bincount(classes) > 1):
        members = units[:, classes == label]
        direction = np.linalg.svd(members, full_matrices=False)[0][:, 0]
        across = members - np.outer(direction, direction @ members)
        scatter += across @ across.T / (members.shape[1] - 1)

    scale = len(A) / max(np.trace(scatter), _LEAST_SCATTER)
    return _inverse_root(np.eye(len(A)) + weight * scale * scatter)


def _inverse_root(covariance: Array) -> Array:
    """Returns the symmetric C^(−1/2) of a positive definite C."""
    variances, axes = np.linalg.eigh(covariance)
    return (axes / np.sqrt(variances)) @ axes.T


def chance_fit(F: Array, odds: float) -> float:
    """Returns the share of ‖F e‖² that a given pair explains with these odds, if e is white noise.

    In d dimensions the share exceeds q with the probability (1 − q)^((d − 2) / 2). As F damps some
    directions, d is Satterthwaite's (tr F Fᵀ)² / tr (F Fᵀ)².
    """
    covariance = F @ F.T
    dimensions = np.trace(covariance) ** 2 / np.sum(covariance**2)
    return float(1 - odds ** (2 / max(dimensions - 2, 1)))


@dataclass(frozen=True, eq=False)
class Pairs:
    """The best fit to each of n pixels.

    columns: 2 x n, of the library; the same one twice where it fits best alone.
    coefficients: 2 x n, h ≥ 0; the second is 0 for a lone column.
    explained: n, 1 − ‖y − A h‖² / ‖y‖², from 0 to 1.
    """

    columns: Array
    coefficients: Array
    explained: Array


class _Tables(NamedTuple):
    """What `search_pairs` needs of a library, under the names of its arguments."""

    A: Array
    G: Array
    S: Array
    steep_G: Array
    class_ends: Array


@dataclass(frozen=True, eq=False)
class PairFit:
    """Minimises ‖y − h₁ aᵢ − h₂ aⱼ‖² over h ≥ 0 and all pairs of columns of A.

    A: d x N, with columns of length 1.
    classes: N rising integers.
    min_gain: the share of the best misfit within one class that a pair from two must take away.
    """

    A: Array
    classes: Array
    min_gain: float

    def __post_init__(self) -> None:
        if self.classes.shape != self.A.shape[1:] or not len(self.classes):
            raise ValueError("there must be columns, and a class for each")
        if (np.diff(self.classes) < 0).any():
            raise ValueError("the columns must be sorted by class")

    @cached_property
    def _tables(self) -> _Tables:
        G = self.A.T.astype(float) @ self.A
        sines_squared = 1 - G**2
        S = np.maximum(sines_squared, _LEAST_SINE_SQUARED) ** -0.5
        S[sines_squared < _LEAST_SINE_SQUARED] = 0
        return _Tables(
            A=np.ascontiguousarray(self.A.T, np.float32),
            G=G.astype(np.float32),
            S=S.astype(np.float32),
            steep_G=(STEEP * G).astype(np.float32),
            class_ends=np.searchsorted(self.classes, self.classes, "right"),
        )

    def fit(self, Y: Array) -> Pairs:
        """Finds the best pair for each column of Y (d x n, finite). Any thread may call this."""
        if Y.ndim != 2 or len(Y) != len(self.A):
            raise ValueError(f"Y must be {len(self.A)} x n, not {Y.shape}")
        if not Y.size:
            return Pairs(np.zeros((2, 0), int), np.zeros((2, 0)), np.zeros(0))

        panels = to_panels(Y)
        handicap = np.array([1 / (1 - self.min_gain), _LEAST_SECOND_SHARE], np.float32)
        work = empty_panels(1, len(self.classes) + 1)
        out = empty_panels(len(panels), ROWS)
        search_pairs(panels, *self._tables, handicap, work, out)

        result = to_matrix(out, Y.shape[1])
        columns = result[[FIRST, SECOND]].astype(int)
        return Pairs(columns, result[COEFFICIENTS : COEFFICIENTS + 2], result[EXPLAINED])
