"""The thesis's algorithms as printed, in NumPy float64: the peer for speed and for tests.

Products with X are formed once for each block, as the thesis advises.
"""

from collections.abc import Callable, Iterator

import numpy as np

from solvers.arrays import Array
from solvers.polytopes import Simplex

Map = Callable[[Array], Array]
on_simplex: Map = Simplex().project


def nonnegative(V: Array) -> Array:
    return np.maximum(V, 0)


class _Inertial:
    def __init__(self, value: Array) -> None:
        self.value = self.old = value
        self.alpha = 1.0
        self.L = np.inf

    def step(self, gradient: Map, L: float, project: Map) -> None:
        alpha = self.alpha
        self.alpha = (1 + np.sqrt(1 + 4 * self.alpha**2)) / 2
        beta = min((alpha - 1) / self.alpha, 0.9999 * np.sqrt(self.L / L))
        bar = self.value + beta * (self.value - self.old)
        self.old = self.value
        self.value = project(bar - gradient(bar) / L)
        self.L = L


def minvol(
    X: Array, W0: Array, H0: Array, lam: float, delta: float, inner: int = 10
) -> Iterator[tuple[Array, Array]]:
    W = _Inertial(W0)
    H = _Inertial(H0)
    while True:
        XHt = X @ H.value.T
        HHt = H.value @ H.value.T
        for _ in range(inner):
            K = HHt + lam * np.linalg.inv(W.value.T @ W.value + delta * np.eye(len(HHt)))
            W.step(lambda V, K=K, C=XHt: V @ K - C, float(np.linalg.norm(K, 2)), on_simplex)
        WtW = W.value.T @ W.value
        WtX = W.value.T @ X
        for _ in range(inner):
            H.step(lambda V, K=WtW, B=WtX: K @ V - B, float(np.linalg.norm(WtW, 2)), nonnegative)
        yield W.value, H.value


class Adaptive:
    """One block of Adgrad2."""

    def __init__(self, value: Array, L: float) -> None:
        self.value = self.bar = self.old_bar = value
        self.gamma = 0.5 / L
        self.Gamma = L
        self.theta = 1e9
        self.Theta = 1e9

    def steps(self, gradient: Map, project: Map, count: int) -> None:
        old_gradient = gradient(self.old_bar)
        for _ in range(count):
            g = gradient(self.bar)
            moved = np.linalg.norm(self.bar - self.old_bar)
            changed = np.linalg.norm(g - old_gradient)
            if moved > 0 and changed > 0:
                gamma = min(self.gamma * np.sqrt(1 + self.theta / 2), moved / changed / 2)
                Gamma = min(self.Gamma * np.sqrt(1 + self.Theta / 2), changed / moved / 2)
                self.theta, self.Theta = gamma / self.gamma, Gamma / self.Gamma
                self.gamma = gamma
                self.Gamma = Gamma
            new = project(self.bar - self.gamma * g)
            root = np.sqrt(self.gamma * self.Gamma)
            self.old_bar = self.bar
            old_gradient = g
            self.bar = new + (1 - root) / (1 + root) * (new - self.value)
            self.value = new


def volume_gradient(H: Array, delta: float, normalized: bool) -> Array:
    """The gradient of the logdet."""
    norms = np.linalg.norm(H, axis=1, keepdims=True) if normalized else np.ones((len(H), 1))
    unit = H / norms if normalized else H
    gram = unit @ unit.T
    P = np.linalg.inv(gram + delta * np.eye(len(H)))
    return (2 * (P - normalized * np.diag(np.diag(P @ gram))) / norms) @ unit


def maxvol(
    X: Array, W0: Array, H0: Array, lam: float, delta: float, normalized: bool, inner: int = 10
) -> Iterator[tuple[Array, Array]]:
    W = Adaptive(W0, float(np.linalg.norm(H0 @ H0.T, 2)))
    H = Adaptive(H0, float(np.linalg.norm(W0.T @ W0, 2)))
    while True:
        XHt = X @ H.value.T
        HHt = H.value @ H.value.T
        W.steps(lambda V, K=HHt, C=XHt: V @ K - C, nonnegative, inner)
        WtW = W.value.T @ W.value
        WtX = W.value.T @ X

        def gradient(V: Array, K: Array = WtW, B: Array = WtX) -> Array:
            return K @ V - B - lam * volume_gradient(V, delta, normalized)

        H.steps(gradient, nonnegative if normalized else on_simplex, inner)
        yield W.value, H.value
