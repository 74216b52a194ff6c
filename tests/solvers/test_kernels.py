"""Each kernel against plain NumPy, below and above the size at which threads start."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import solvers
from benchmarks import printed
from solvers.adgrad import AdgradAbundances
from solvers.alternation import logdet
from solvers.kernels.adgrad_steps import NORMALIZED_VOLUME, VOLUME
from solvers.kernels.jit import SERIAL_PIXELS
from solvers.kernels.panels import to_matrix, to_panels
from solvers.kernels.projections import project_on_simplex
from solvers.pixels import Pixels, column_sums
from tests.solvers.twins import finite_differences
from tests.support import run_process

SIZES = [(7, 1, 1), (20, 33, 4), (31, 700, 7), (12, SERIAL_PIXELS + 45, 5)]


def problem(m, n, r):
    rng = np.random.default_rng(n)
    W, H = rng.random((m, r)), rng.dirichlet([0.5] * r, n).T
    return W @ H + 0.01 * rng.random((m, n)), W + 0.1 * rng.random((m, r)), H


@pytest.mark.parametrize("size", SIZES)
def test_products(size):
    X, W, H = problem(*size)
    pixels = Pixels.of(X)
    assert_allclose(pixels.times(W.T), W.T @ X, rtol=1e-5)
    assert_allclose(pixels.weighted_sums(H), X @ H.T, rtol=1e-5)
    expected = [(A**2).sum(axis=0) for A in (X - W @ H, X, W @ H)]
    assert_allclose(pixels.compare(W, H), expected, rtol=1e-4)


@pytest.mark.parametrize("size", SIZES)
def test_simplex_projection(size):
    V = 2 * np.random.default_rng(1).standard_normal(size[:0:-1])
    panels = to_panels(V)
    project_on_simplex(panels, column_sums(V.shape[1], True))
    assert_allclose(to_matrix(panels, V.shape[1]), printed.on_simplex(V), atol=1e-6)
    assert panels.sum() == pytest.approx(V.shape[1], rel=1e-5)  # the padding stays empty


@pytest.mark.parametrize("size", SIZES[1:])
def test_minvol_follows_the_printed_algorithm(size):
    X, W, H = problem(*size)
    W, H = W / W.sum(axis=0), H * W.sum(axis=0)[:, None]
    ours = solvers.minvol(X, W, H, lam=3.0, iterations=4)
    for iterate, (W_printed, H_printed) in zip(
        ours, printed.minvol(X, W, H, 3.0, 0.1), strict=False
    ):
        assert_allclose(iterate.W, W_printed, atol=1e-4)
        assert_allclose(iterate.H, H_printed, atol=5e-3)
        cost = ((X - iterate.W @ iterate.H) ** 2).sum() + 3.0 * logdet(iterate.W.T @ iterate.W, 0.1)
        assert iterate.objective == pytest.approx(cost / 2, abs=1e-6 * (X**2).sum())


@pytest.mark.parametrize("size", SIZES[1:])
@pytest.mark.parametrize("normalized", [False, True])
def test_adgrad_steps_follow_numpy(size, normalized):
    X, W, H = problem(*size)
    penalty, lam = NORMALIZED_VOLUME if normalized else VOLUME, 0.01 * X.shape[1]
    ours = AdgradAbundances(Pixels.of(X), to_panels(H), 5, not normalized, penalty, lam, 0.5)
    plain = printed.Adaptive(H, np.linalg.norm(W.T @ W, 2))
    for current in (W, 0.97 * W):  # the second round must renew the old gradient

        def gradient(V, W=current):
            g = W.T @ (W @ V - X) - lam * printed.volume_gradient(V, 0.5, normalized)
            return g if normalized else g - g.mean(axis=0)

        ours.update(current)
        plain.steps(gradient, printed.nonnegative if normalized else printed.on_simplex, 5)
        assert_allclose(to_matrix(ours.H, X.shape[1]), plain.value, atol=2e-4)


@pytest.mark.parametrize("normalized", [False, True])
def test_the_printed_gradient_is_that_of_the_volume(normalized):
    def volume(H):
        return logdet(np.corrcoef(np.hstack([H, -H])) if normalized else H @ H.T, 0.3)

    H = np.random.default_rng(2).random((4, 9))
    expected = finite_differences(volume, H)
    assert_allclose(printed.volume_gradient(H, 0.3, normalized), expected, atol=1e-6)


def test_minvol_steps_down_its_gradient():
    X, W, H = problem(6, 9, 3)
    W, K = W + 1, lambda W: H @ H.T + 2 * np.linalg.inv((W.T @ W) + 0.1 * np.eye(3))
    slope = finite_differences(lambda W: ((X - W @ H) ** 2).sum() / 2 + logdet(W.T @ W, 0.1), W)
    stepped = next(solvers.minvol(X, W, H, lam=2.0, simplex="H", inner=1)).W
    assert_allclose(stepped, W - slope / np.linalg.norm(K(W), 2), atol=1e-5)


_DIGEST = """
import hashlib, numpy as np, solvers
from concurrent.futures import ThreadPoolExecutor
X = np.random.default_rng(0).random((9, 30000))
def solve(_):
    *_, end = solvers.normalized_maxvol(X, X[:, :3], lam=9.0, iterations=20)
    return hashlib.sha256(end.H.tobytes()).hexdigest()
print(*set(ThreadPoolExecutor(3).map(solve, range(3))))
"""


def test_threads_change_nothing_and_may_call_together():
    one = run_process(sys.executable, "-c", _DIGEST, NUMBA_NUM_THREADS=1)
    many = run_process(
        sys.executable, "-c", _DIGEST, NUMBA_NUM_THREADS=3, NUMBA_THREADING_LAYER="workqueue"
    )
    assert len(one.stdout.split()) == 1, one.stderr
    assert many.stdout == one.stdout, many.stderr


def test_runs_on_a_plain_processor_with_nowhere_to_cache(tmp_path):
    (blocked := tmp_path / "file").touch()
    code = (
        "import numpy as np, solvers; from solvers.kernels.lanes import LANES;"
        "print(LANES, solvers.nnls(np.ones((2, 40)) * [[3], [-1]], np.eye(2)).sum())"
    )
    nowhere = {"HOME": blocked, "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": blocked}
    ran = run_process(
        sys.executable, "-c", code, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="", **nowhere
    )
    assert ran.stdout.split() == ["16", "120.0"], ran.stderr


def test_each_processor_has_its_own_cache_and_a_damaged_one_is_mended(tmp_path):
    code = (
        "import numpy as np; from solvers.kernels.titan_steps import next_beta as kernel;"
        "print(kernel(np.array([1.0, 1.0]), 1.0), len(kernel.stats.cache_hits))"
    )

    def run(**settings):
        return run_process(sys.executable, "-c", code, NUMBA_CACHE_DIR=tmp_path, **settings).stdout

    assert run() == "0.0 0\n"
    (own,) = tmp_path.glob("*/*")
    assert run(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == "0.0 0\n"
    (other,) = set(tmp_path.glob("*/*")) - {own}
    assert other.parent != own.parent
    stored = own.read_bytes()
    for damaged in (other.read_bytes(), stored[:500] + bytes(8) + stored[508:]):
        own.write_bytes(damaged)
        assert run() == "0.0 0\n"
    assert run() == "0.0 1\n"
