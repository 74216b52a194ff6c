"""The thesis's noiseless completion experiment, and its test of the three MaxVol algorithms."""

from collections import deque
from collections.abc import Iterator

import numpy as np

import solvers
from benchmarks.measure import print_table
from hsu_app.core.threads import single_threaded_blas
from solvers.alternation import logdet

RUNS = 20
DELTA = 1.0
MODELS = ("NMF", "MinVol", "MinVol, self-tuned", "Frobenius variant, self-tuned")


def main() -> None:
    with single_threaded_blas():
        headings = ["r", "missing", "λ and γ", *MODELS]
        print_table(f"RMSE of the missing entries, mean of {RUNS} runs", headings, _rows())
        print_table("MaxVol on 50 x 500, r = 5, λ = δ = 1", ["algorithm", "objective"], _maxvol())


def _rows() -> Iterator[list[object]]:
    for r, missing, boost in ((5, 0.8, 1), (10, 0.8, 1), (5, 0.9, 1), (10, 0.9, 1), (10, 0.9, 100)):
        errors = np.mean([_errors(r, missing, boost, seed) for seed in range(RUNS)], axis=0)
        weights = "as printed" if boost == 1 else f"x {boost}"
        yield [r, f"{missing:.0%}", weights, *(f"{error:.2f}" for error in errors)]


def _last(iterates: Iterator[solvers.Iterate]) -> solvers.Iterate:
    return deque(iterates, 1)[0]


def _errors(r: int, missing: float, boost: float, seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    X = rng.random((200, r)) @ (rng.random((r, 200)) * (rng.random((r, 200)) >= 0.8))
    X /= X.mean()
    hidden = rng.random(X.shape) < missing
    seen = np.where(hidden, np.nan, X)
    W = rng.random((200, r))
    H = rng.random((r, 200))
    start = _last(
        solvers.minvol_completion(seen, W / W.sum(axis=0), H, lam=0, iterations=500, inner=1)
    )
    residual = boost * max(start.residual, 1e-6)
    lam = residual / abs(logdet(start.W.T @ start.W, DELTA))
    gamma = 0.01 * residual / (start.H**2).sum()
    errors = []
    for model in (
        {"lam": 0},
        {"lam": lam},
        {"lam": lam, "self_tune": True},
        {"lam": lam, "gamma": gamma, "self_tune": True},
    ):
        end = _last(
            solvers.minvol_completion(
                seen, start.W, start.H, delta=DELTA, iterations=50, inner=20, **model
            )
        )
        errors.append(float(np.sqrt(((end.W @ end.H - X)[hidden] ** 2).mean())))
    return errors


def _maxvol() -> Iterator[list[str]]:
    rng = np.random.default_rng(0)
    X = rng.random((50, 5)) @ rng.dirichlet([0.2] * 5, 500).T
    W = rng.random((50, 5))
    for name in ("adgrad2", "admm-bregman", "admm-adgrad"):
        end = _last(solvers.maxvol(X, W, lam=1, delta=1, algorithm=name, iterations=500, inner=20))
        H = end.H.astype(float)
        yield [name, f"{((X - end.W @ H) ** 2).sum() / 2 - logdet(H @ H.T, 1):.7f}"]
