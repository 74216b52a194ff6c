"""hsu and its peers in turn, with the same threads."""

import itertools
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numba
import numpy as np
from scipy import optimize

import solvers
from benchmarks import peers, printed, scenes
from benchmarks.measure import print_table, race, score
from hsu_app import Recipe, unmix
from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.threads import single_threaded_blas
from hsu_app.io.containers.envi.writing import write_image
from solvers.alternation import logdet
from solvers.pixels import Pixels

HSU = [sys.executable, "-m", "hsu_app"]


def main() -> None:
    urban = scenes.resampled_urban()
    for scene in (urban, scenes.minerals(12, 0.1, 1, 35, 0, (250, 190))):
        size = f"{scene.cube.bands} x {scene.X.shape[1]}, r = {scene.rank}"
        headings = ["", "ms", "peer ms", "ratio", "reads of X", "two threads / one", "agreement"]
        print_table(f"Kernels, {size}", headings, _kernels(scene.X, scene.rank))
        headings = ["", "s", "ratio", "SAD °", "abundance RMSE"]
        print_table(f"Whole solve, {size}", headings, _whole(scene))
    headings = ["r", "MinVol ms", "Normalized MaxVol ms", "NNLS ms", "whole solve s"]
    print_table("Growth with r, 162 x 94249", headings, _growth(urban))
    print_table("Whole processes", ["", "s", "imports s", "ratio"], _processes())


def _on_threads(work: Callable[[], object], threads: int | None = None) -> Callable[[], None]:
    usual = numba.get_num_threads()

    def run() -> None:
        numba.set_num_threads(min(threads or usual, usual))
        with single_threaded_blas():  # as in the pipeline
            work()
        numba.set_num_threads(usual)

    return run


def _compare(
    ours: Callable[[], object], peer: Callable[[], object], X: Pixels, repeats: int
) -> list[str]:
    read = partial(X.multiply, np.ones((1, X.bands)))
    contenders = [_on_threads(ours), _on_threads(read), _on_threads(ours, 1), _on_threads(ours, 2)]
    rounds = [
        [*race(*contenders, rounds=1, repeats=10), *race(peer, rounds=1, repeats=repeats)]
        for _ in range(12)
    ]
    taken, one_read, one, two, theirs = np.min(rounds, axis=0)
    figures = 1e3 * taken, 1e3 * theirs, theirs / taken, taken / one_read
    return [*(f"{figure:.{0 if figure > 30 else 1}f}" for figure in figures), f"{one / two:.2f}"]


def _kernels(X: Array, r: int) -> Iterator[list[str]]:
    pixels = Pixels.of(X)
    *_, picked = solvers.spa(pixels, r)
    W = np.maximum(picked.W, 0)
    energy = pixels.energy
    (m, n) = X.shape
    for name, solver, start, fit, lam, delta in (
        ("MinVol", solvers.minvol, W / W.sum(axis=0), solvers.nnls, 5e-4 * energy, 0.1 / m),
        ("MaxVol", solvers.maxvol, W, solvers.fcls, 5e-3 * energy, 0.01 * n / r),
        (
            "Normalized MaxVol",
            solvers.normalized_maxvol,
            unit_columns(W),
            solvers.nnls,
            4e-3 * energy,
            0.5,
        ),
    ):
        H = fit(pixels, start).astype(float)
        normalized = solver is solvers.normalized_maxvol
        peer = (
            printed.minvol if name == "MinVol" else partial(printed.maxvol, normalized=normalized)
        )
        ours = solver(pixels, start, H, lam=lam, delta=delta, iterations=10**6)
        theirs = peer(X, start, H, lam, delta)
        *_, (iterate, (W_peer, H_peer)) = itertools.islice(zip(ours, theirs, strict=False), 30)
        factor = W_peer if name == "MinVol" else unit_columns(H_peer.T) if normalized else H_peer.T
        volume = (0.5 if name == "MinVol" else -1) * lam * logdet(factor.T @ factor, delta)
        gap = iterate.objective / (((X - W_peer @ H_peer) ** 2).sum() / 2 + volume) - 1
        yield [
            name,
            *_compare(partial(next, ours), partial(next, theirs), pixels, 10),
            f"{abs(gap):.0e}",
        ]

    spectra = np.ascontiguousarray(X.T)
    single = X.astype(np.float32)

    def by_scipy() -> list[Array]:
        return [optimize.nnls(W, x)[0] for x in spectra]

    gap = np.abs(solvers.nnls(X, W) - np.transpose(by_scipy())).max()
    yield [
        "Exact NNLS",
        *_compare(partial(solvers.nnls, single, W), by_scipy, pixels, 1),
        f"{gap:.0e}",
    ]


def _default(scene: scenes.Scene, rank: int) -> tuple[Array, Array]:
    result = unmix(scene.cube, Recipe(rank=rank))
    return result.endmembers, result.abundances.reshape(-1, rank).T


def _whole(scene: scenes.Scene) -> Iterator[list[str]]:
    X = scene.X
    r = scene.rank
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cube.img")
        write_image(path, [scene.cube.read().transpose(2, 0, 1)], ["band"] * len(X), None)
        contenders = {
            "hsu, default": partial(_default, scene, r),
            "scikit-learn NMF": partial(peers.scikit_nmf, X, r),
            "SMACC and unmixing": partial(peers.smacc, X, r),
        }
        if not peers.OTB_MISSING:
            contenders["Orfeo VCA and unmixing"] = partial(peers.orfeo, path, r)
        scores = [score(scene, *work()) for work in contenders.values()]
        times = race(*contenders.values(), rounds=6)
    for name, taken, found in zip(contenders, times, scores, strict=True):
        accuracy = f"{found['sad']:.1f}", f"{found['abundance_rmse']:.3f}"
        yield [name, f"{taken:.2f}", f"{taken / times[0]:.1f}", *accuracy]
    if peers.OTB_MISSING:
        yield ["Orfeo VCA and unmixing", f"skipped: {peers.OTB_MISSING}", "", "", ""]


def _growth(scene: scenes.Scene) -> Iterator[list[str]]:
    pixels = Pixels.of(scene.X)
    for r in (3, 6, 12, 20, 30):
        *_, picked = solvers.spa(pixels, r)
        models = solvers.minvol, solvers.normalized_maxvol
        steps = [
            partial(next, solve(pixels, picked.W, lam=1e-3 * pixels.energy)) for solve in models
        ]
        times = race(
            *map(_on_threads, [*steps, partial(solvers.nnls, pixels, picked.W)]), repeats=3
        )
        (whole,) = race(partial(_default, scene, r), rounds=2)
        yield [str(r), *(f"{1e3 * taken:.1f}" for taken in times), f"{whole:.2f}"]


def _processes() -> Iterator[list[str]]:
    run = partial(subprocess.run, check=True, capture_output=True, text=True)
    imports = [sys.executable, "-c", "import numpy, scipy.io, numba, rasterio"]
    with tempfile.TemporaryDirectory() as folder:
        samson = [*HSU, "--headless", str(scenes.data("samson_1.mat")), "-o", folder, "--overwrite"]
        commands = {
            "Samson, `-r 3`": [*samson, "-r", "3"],
            "Samson, rank auto": samson,
            "`hsu --help`": [*HSU, "--help"],
        }
        *times, peer = race(*(partial(run, c) for c in (*commands.values(), imports)), rounds=9)
        for name, taken in zip(commands, times, strict=True):
            yield [name, f"{taken:.2f}", f"{peer:.2f}", f"{taken / peer:.2f}"]
