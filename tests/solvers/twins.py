"""The solvers' steps as their docstrings print them, in NumPy's float64."""

import numpy as np

from benchmarks.printed import on_simplex


def norm(A):
    return np.linalg.norm(A, 2)


def logdet(gram, delta):
    return np.log(np.linalg.det(gram + delta * np.eye(len(gram))))


def finite_differences(function, point):
    steps = 1e-6 * np.eye(point.size).reshape(-1, *point.shape)
    slopes = [(function(point + step) - function(point - step)) / 2e-6 for step in steps]
    return np.reshape(slopes, point.shape)


def small_problem():
    """X, and a W and H that fit it badly. Some of X is negative, so that constraints are met."""
    rng = np.random.default_rng(0)
    W = rng.random((7, 3)) * [0.6, 1.0, 1.7]
    H = rng.dirichlet([0.4] * 3, 45).T
    X = W @ H - 0.15 + rng.normal(0, 0.03, (7, 45))
    return X, W + 0.2 * rng.random(W.shape), 0.7 * H + 0.3 * rng.dirichlet([1] * 3, 45).T


class Titan:
    """One factor, with its inertia."""

    def __init__(self, value, project):
        self.value = self.old = value
        self.project = project
        self.alpha = 1.0
        self.L = np.inf

    def extrapolated(self, L):
        alpha = (1 + np.sqrt(1 + 4 * self.alpha**2)) / 2
        beta = min((self.alpha - 1) / alpha, 0.9999 * np.sqrt(self.L / L))
        self.alpha, self.L = alpha, L
        return self.value + beta * (self.value - self.old)

    def move_to(self, point):
        self.old, self.value = self.value, self.project(point)

    def steps_as_W(self, X, H, inner, lam=0.0, delta=1.0, balanced=False):
        for _ in range(inner):
            K = H @ H.T + lam * np.linalg.inv(self.value.T @ self.value + delta * np.eye(len(H)))
            D = np.diag(K) if balanced else np.ones(len(K))
            L = norm(K / np.sqrt(np.outer(D, D)))
            W = self.extrapolated(L)
            self.move_to(W - (W @ K - X @ H.T) / D / L)

    def steps_as_H(self, X, W, inner):
        V = W - W.mean(axis=1, keepdims=True) if self.project is on_simplex else W
        L = norm(V.T @ V)
        for _ in range(inner):
            H = self.extrapolated(L)
            self.move_to(H - W.T @ (W @ H - X) / L)


def correlated(rng, bands, count):
    return rng.standard_normal((bands, bands)) @ rng.standard_normal((bands, count)) + 5
