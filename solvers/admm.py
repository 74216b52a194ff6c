"""MaxVol's block for H by ADMM, with Y standing in for HHᵀ inside the logdet."""

from collections.abc import Callable

import numpy as np

from solvers.adgrad import AdgradAbundances
from solvers.arrays import Array
from solvers.kernels import products
from solvers.kernels.adgrad_steps import QUARTIC
from solvers.kernels.panels import copy_panels, empty_panels
from solvers.kernels.projections import project_on_simplex
from solvers.pixels import Pixels, column_sums, correlate
from solvers.titan import centred, spectral_norm


class AdmmAbundances:
    """Updates H (by a Bregman or an Adgrad step), then Y, then the multiplier Λ."""

    def __init__(
        self, X: Pixels, H: Array, steps: int, lam: float, delta: float, bregman: bool
    ) -> None:
        self.H = H
        self._X = X
        self._steps = steps
        self._lam = lam
        self._delta = delta
        self._Y = correlate(H, H)
        r = len(self._Y)
        self._rho = default_rho(X, r, lam, delta)
        # The multiplier that makes Y optimal at the start; zero would first throw Y far off.
        self._Lambda = lam * np.linalg.inv(self._Y + delta * np.eye(r))
        self._sums = column_sums(X.count, on_simplex=True)
        self._descend: Callable[[Array, Array], Array] = self._bregman_steps
        if not bregman:
            self._descend = AdgradAbundances(X, H, steps, True, QUARTIC, self._rho, 0.0).descend

    def update(self, W: Array) -> tuple[Array, Array]:
        rho = self._rho
        shift = self._delta * np.eye(W.shape[1])
        self.H = self._descend(W, W.T @ W - 2 * self._Lambda - 2 * rho * self._Y)
        HHt = correlate(self.H, self.H)
        d, P = np.linalg.eigh(HHt + shift - self._Lambda / rho)
        self._Y = (P * (np.sqrt(d**2 + 4 * self._lam / rho) + d) / 2) @ P.T - shift
        self._Lambda = self._Lambda + rho * (self._Y - HHt)
        return self._X.correlate(self.H), HHt

    def _bregman_steps(self, W: Array, K_fixed: Array) -> Array:
        """Steps in the geometry of (α/4)‖H‖⁴ + (σ/2)‖H‖², for which the Lagrangian is 1-smooth."""
        H = self.H = copy_panels(self.H)
        r = W.shape[1]
        C = np.eye(r) - 1 / r
        alpha = 6 * self._rho
        sigma = 2 * self._rho * spectral_norm(self._Y)
        sigma += spectral_norm(C @ (W.T @ W - 2 * self._Lambda) @ C)
        B = self._X.multiply(centred(W).T)
        Q = empty_panels(len(H), r)
        for _ in range(self._steps):
            HHt = correlate(H, H)
            scale = alpha * float(np.trace(HHt)) + sigma
            M = scale * np.eye(r) - C @ (K_fixed + 2 * self._rho * HHt)
            products.multiply(H, M.astype(np.float32), Q)
            Q += B
            self._solve_for_scale(Q, alpha, sigma, scale)
        return H

    def _solve_for_scale(self, Q: Array, alpha: float, sigma: float, guess: float) -> None:
        """H <- [Q/s] on the simplex, where s = α‖H‖² + σ."""
        from scipy.optimize import brentq  # slow to import, and only needed here

        def excess(s: float) -> float:
            np.multiply(Q, np.float32(1 / s), out=self.H)
            project_on_simplex(self.H, self._sums)
            return alpha * float(np.trace(correlate(self.H, self.H))) + sigma - s

        # ‖H‖ falls as s grows, so the root lies between any guess and its image.
        gap = excess(guess)
        if abs(gap) > 1e-6 * guess and gap * excess(guess + gap) < 0:
            excess(brentq(excess, guess, guess + gap, rtol=1e-6))


def default_rho(X: Pixels, r: int, lam: float, delta: float) -> float:
    """ρ in proportion to the data, and never below the logdet's curvature at a spread-out H."""
    return 0.05 * X.energy / X.count**2 + lam / (X.count / (2 * r) + delta) ** 2
