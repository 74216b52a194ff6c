"""MaxVol's block for H by ADMM, with Y standing in for HHᵀ inside the logdet.

The augmented Lagrangian, with Y and its multiplier Λ both r x r, is

    ½‖X - WH‖² - λ logdet(Y + δI) + ⟨Y - HHᵀ, Λ⟩ + (ρ/2)‖Y - HHᵀ‖².

Its gradient in H is (WᵀW - 2Λ - 2ρY + 2ρHHᵀ) H - WᵀX. After some steps down that,

    Y ← Φ(HHᵀ + δI - Λ/ρ) - δI,    Λ ← Λ + ρ (Y - HHᵀ),

where Φ turns each eigenvalue d into (√(d² + 4λ/ρ) + d) / 2. See the thesis, "Alternating direction
method of multipliers (ADMM) for the MaxvolMF problem".
"""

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

# The relative error to which the scale of a Bregman step is found. It is about ten times float32's
# epsilon, in which H is held.
_SCALE_TOLERANCE = 1e-6
# ρ as a share of ‖X‖² / n², the unit in which ‖Y - HHᵀ‖² grows with the data as the fit does. The
# value is a judgement: with more, H takes shorter steps, and with less, Y follows HHᵀ more slowly.
_RELATIVE_RHO = 0.05


class AdmmAbundances:
    """The block for H (r x n, in panels), with columns on the simplex. It also keeps Y and Λ.

    steps: how many to take on H in each outer iteration.
    bregman: whether they are Bregman steps, or Adgrad2's.
    """

    def __init__(
        self, X: Pixels, H: Array, steps: int, lam: float, delta: float, bregman: bool
    ) -> None:
        self.H = H
        self._X = X
        self._steps = steps
        self._lam = lam
        self._delta = delta
        self._sums = column_sums(X.count, on_simplex=True)

        self._Y = correlate(H, H)
        r = len(self._Y)
        self._rho = _default_rho(X, r, lam, delta)
        # The multiplier that makes Y optimal at the start; zero would first throw Y far off.
        self._Lambda = lam * np.linalg.inv(self._Y + delta * np.eye(r))

        self._descend: Callable[[Array, Array], Array] = self._take_bregman_steps
        if not bregman:
            adgrad = AdgradAbundances(
                X, H, steps, on_simplex=True, penalty=QUARTIC, weight=self._rho, delta=0.0
            )
            self._descend = adgrad.descend

    def update(self, W: Array) -> tuple[Array, Array]:
        """Updates H, then Y, then Λ, and returns HXᵀ and HHᵀ."""
        rho = self._rho
        K_fixed = W.T @ W - 2 * self._Lambda - 2 * rho * self._Y
        self.H = self._descend(W, K_fixed)
        HHt = correlate(self.H, self.H)

        shift = self._delta * np.eye(W.shape[1])
        d, P = np.linalg.eigh(HHt + shift - self._Lambda / rho)
        self._Y = (P * (np.sqrt(d**2 + 4 * self._lam / rho) + d) / 2) @ P.T - shift

        self._Lambda = self._Lambda + rho * (self._Y - HHt)
        return self._X.correlate(self.H), HHt

    def _take_bregman_steps(self, W: Array, K_fixed: Array) -> Array:
        """Takes the steps in the geometry of h = (α/4)‖H‖⁴ + (σ/2)‖H‖², and returns the new H.

        The Lagrangian is 1-smooth relative to h if α = 6ρ and σ = 2ρ‖Y‖ + ‖WᵀW - 2Λ‖, in spectral
        norms. A step minimises h(H) - ⟨Q, H⟩, where Q is h's gradient less the Lagrangian's.

        K_fixed: WᵀW - 2Λ - 2ρY.
        """
        self.H = copy_panels(self.H)
        H = self.H
        r = W.shape[1]
        # C takes away the mean of a column, which the simplex ignores. That allows a lower σ.
        C = np.eye(r) - 1 / r
        alpha = 6 * self._rho
        sigma = 2 * self._rho * spectral_norm(self._Y)
        sigma += spectral_norm(C @ (W.T @ W - 2 * self._Lambda) @ C)
        B = self._X.multiply(centred(W).T)

        Q = empty_panels(len(H), r)
        for _ in range(self._steps):
            HHt = correlate(H, H)
            scale = alpha * float(np.trace(HHt)) + sigma  # ∇h = scale H
            M = scale * np.eye(r) - C @ (K_fixed + 2 * self._rho * HHt)
            products.multiply(H, M.astype(np.float32), Q)
            Q += B
            self._solve_for_scale(Q, alpha, sigma, scale)
        return H

    def _solve_for_scale(self, Q: Array, alpha: float, sigma: float, guess: float) -> None:
        """Sets H to Q/s projected onto the simplex, for the s at which s = α‖H‖² + σ."""
        from scipy.optimize import brentq  # slow to import, and only needed here

        def try_scale(s: float) -> float:
            """Sets H for this s, and returns by how much α‖H‖² + σ then exceeds it."""
            np.multiply(Q, np.float32(1 / s), out=self.H)
            project_on_simplex(self.H, self._sums)
            return alpha * float(np.trace(correlate(self.H, self.H))) + sigma - s

        # ‖H‖ falls as s grows, so the root lies between any guess and its image, guess + gap.
        gap = try_scale(guess)
        if abs(gap) > _SCALE_TOLERANCE * guess:
            gap_at_image = try_scale(guess + gap)
            if gap * gap_at_image < 0:
                root = brentq(try_scale, guess, guess + gap, rtol=_SCALE_TOLERANCE)
                try_scale(root)


def _default_rho(X: Pixels, r: int, lam: float, delta: float) -> float:
    """Returns a ρ in proportion to the data, and never below the logdet's curvature.

    That curvature is λ / (y + δ)² at an eigenvalue y of HHᵀ. It is taken at y = n / 2r, which is
    half of what pure pixels with equal covers would give.
    """
    eigenvalue = X.count / (2 * r)
    return _RELATIVE_RHO * X.energy / X.count**2 + lam / (eigenvalue + delta) ** 2
