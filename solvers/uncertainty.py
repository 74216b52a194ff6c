"""How far least-squares fractions are likely to be from the true ones.

Three things move them, each in proportion to how alike the endmembers are:

- noise, which is the part of the residuals that has no structure;
- variability, of which only the part outside the endmembers' span is seen. As much is taken to
  lie within;
- wrong endmembers, which show as pixels beyond the faces of their simplex, and as a brightness
  that depends on the material.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.arrays import Array

_MOST_STRUCTURE = 8  # directions
_COVERAGE = 0.955
# Only a residual this many times the noise's counts as a pixel's own variability.
_NOISE_TOLERANCE = 2.0
_VARIABILITY_WITHIN = 0.5
_LEAK_QUANTILE, _LEAK_SIGMAS, _LEAK_SHARE = 0.98, 2.3, 0.6
_LEAST_MISPLACED, _MISPLACED, _FILLING, _MOST_SCATTER = 0.001, 0.15, 6.0, 0.1
# A fraction lies between 0 and 1, however little the pixel tells.
LARGEST_DEVIATION, _LEAST_DEVIATION = 0.45, 1e-4


@dataclass(frozen=True, eq=False)
class FractionErrors:
    """The matrices are r x r. Energies are means over the bands."""

    noise: Array  # the covariance of h
    confusion: Array  # the same, for each unit of energy that is variability
    leaks: Array  # the variance of the share of j that is taken for k, at [k, j]
    light: Array  # how much brighter each material is in the scene than its endmember
    bias: Array  # of each mean fraction, from noise meeting the constraints
    noise_energy: float
    variable_energy: Array  # in a pure pixel of each material
    is_learned: bool = False

    @classmethod
    def of(
        cls,
        X: Array,
        W: Array,
        R: Array,
        sum_to_one: bool,
        solve: Callable[[Array], Array],
        rng: np.random.Generator,
    ) -> "FractionErrors":
        """X is a sample, `solve` gives the H of any such pixels, and R holds X's residuals."""
        (m, r), H = W.shape, solve(X).astype(float)
        brightness = np.maximum(H.sum(axis=0), 1e-9)
        F, (variances, variable_energy) = H / brightness, _noise_and_structure(R, r)
        centring = np.eye(r) - sum_to_one / r
        inverse = centring @ np.linalg.pinv(W @ centring, rcond=1e-7)
        errors = cls(
            (inverse * variances) @ inverse.T,
            _VARIABILITY_WITHIN * m * inverse @ inverse.T,
            np.zeros((r, r)),
            np.zeros(r),
            np.zeros(r),
            float(variances.mean()),
            (F**2 @ variable_energy) / np.maximum((F**2).sum(axis=1), 1e-3),
        )
        each = [[k] for k in range(r)]
        scatter = np.sqrt(np.add(*errors._variances(F, brightness, (R**2).mean(axis=0), each)))
        free = H + inverse @ (X - W @ H)
        beyond, largest = -free / brightness - _LEAK_SIGMAS * scatter, F.argmax(axis=0)
        leaks = np.zeros((r, r))
        for j in np.unique(largest):
            leaks[:, j] = np.quantile(beyond[:, largest == j], _LEAK_QUANTILE, axis=1)
        light = np.linalg.solve(F @ F.T + np.eye(r), F @ (brightness / brightness.mean() - 1))
        # The constraints make the errors smaller, and lopsided; noise on known pixels says how.
        again = solve(W @ H + np.sqrt(variances)[:, None] * rng.standard_normal(X.shape))
        missed = again / np.maximum(again.sum(axis=0), 1e-9) - F
        expected = np.sqrt(_bounded(errors._variances(F, brightness, 0 * brightness, each)[0]))
        gains = np.quantile(np.abs(missed) / expected, _COVERAGE, axis=1) / 2
        return replace(
            errors,
            noise=errors.noise * np.outer(gains, gains),
            leaks=(_LEAK_SHARE * np.clip(leaks, 0, 1)) ** 2,
            light=light,
            bias=missed.mean(axis=1),
        )

    def reordered(self, order: Sequence[int]) -> "FractionErrors":
        both, places = np.ix_(order, order), list(order)
        squares = {name: getattr(self, name)[both] for name in ("noise", "confusion", "leaks")}
        return replace(
            self,
            **squares,
            **{name: getattr(self, name)[places] for name in ("light", "bias", "variable_energy")},
        )

    def deviations(
        self, F: Array, brightness: Array, energy: Array, groups: Sequence[Sequence[int]]
    ) -> Array:
        """Of each group's summed fraction, for pixels with these fractions and residuals."""
        noise, lasting = self._variances(F, brightness, energy, groups)
        return np.sqrt(_bounded(noise + lasting + self._misplacement(noise) ** 2))

    def margins(
        self, F: Array, brightness: Array, energy: Array, groups: Sequence[Sequence[int]]
    ) -> Array:
        """Half the width of an interval for each group's mean. Only noise averages out."""
        noise, lasting = map(_bounded, self._variances(F, brightness, energy, groups))
        bias = np.array([self.bias[list(group)].sum() for group in groups])
        averaged = 4 * (
            noise.mean(axis=1) / F.shape[1] + bias**2 + self._misplacement(noise).mean(axis=1) ** 2
        )
        return np.sqrt(averaged + np.sqrt(lasting).mean(axis=1) ** 2)

    def _misplacement(self, noise: Array) -> Array:
        """A learned face is off by a part of the noise, and by more as the noise on any face
        fills the simplex.
        """
        scatter = np.sqrt(np.minimum(noise, _MOST_SCATTER**2))
        share = _MISPLACED + _FILLING * scatter.max(axis=0)
        return self.is_learned * (_LEAST_MISPLACED + scatter * share)

    def _variances(
        self, F: Array, brightness: Array, energy: Array, groups: Sequence[Sequence[int]]
    ) -> tuple[Array, Array]:
        """From noise, and from all else."""
        members = np.array([np.isin(np.arange(len(F)), group) for group in groups], np.float32)
        shares, dimming = members @ F, 1 / np.maximum(brightness, np.float32(1e-6)) ** 2

        def of_shares(covariance: Array) -> Array:
            own, joint = (members @ covariance * members).sum(axis=1), members @ covariance.sum(1)
            own, joint = own[:, None].astype(np.float32), joint[:, None].astype(np.float32)
            return (own - shares * (2 * joint - shares * np.float32(covariance.sum()))) * dimming

        own_energy = np.maximum(energy - _NOISE_TOLERANCE * self.noise_energy, 0)
        lasting = of_shares(self.confusion) * (
            (own_energy + self.variable_energy.astype(np.float32) @ F) / 2
        )
        # A leak counts for a group if it crosses the group's boundary, either way.
        crossing = members @ self.leaks * (1 - members) + (1 - members) @ self.leaks * members
        lasting += (np.sqrt(crossing).astype(np.float32) @ F) ** 2
        lit = self.light[:, None].astype(np.float32) * F
        lasting += (members @ lit - shares * lit.sum(axis=0)) ** 2
        return np.maximum(of_shares(self.noise), 0), np.maximum(lasting, 0)


def _bounded(variances: Array) -> Array:
    return variances / (1 + variances / LARGEST_DEVIATION**2) + _LEAST_DEVIATION**2


def _noise_and_structure(R: Array, rank: int) -> tuple[Array, Array]:
    """Each band's noise variance, and the energy of the structure in each pixel's residual."""
    m, n = R.shape
    sizes = np.sqrt((R**2).mean(axis=1, keepdims=True)) + 1e-30
    wide = (R / sizes).astype(float)
    narrow = wide if m <= n else wide.T
    powers, axes = (part[..., ::-1] for part in np.linalg.eigh(narrow @ narrow.T / n))
    freedom, count = max(m - rank, 1), 0
    edge = 1.2 * (1 + np.sqrt(freedom / n)) ** 2  # of white noise's eigenvalues
    while count < min(_MOST_STRUCTURE, freedom - 1, n - 1):
        if powers[count] < edge * powers[count:].sum() / (freedom - count):
            break
        count += 1
    structure = axes[:, :count] @ (axes[:, :count].T @ narrow)
    structure = sizes * (structure if m <= n else structure.T)
    variances = ((R - structure) ** 2).mean(axis=1) * m / (freedom - count)
    return variances, (structure**2).mean(axis=0)
