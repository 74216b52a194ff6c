"""hsu and its peers in turn, with the same threads."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from scipy import optimize

import solvers
from benchmarks import peers, printed, scenes
from benchmarks.measure import print_table, score, seconds
from hsu_app import Recipe, Unmixing, unmix
from hsu_app.arrays import Array
from hsu_app.io.envi_writer import write_image
from hsu_app.pipeline.steps import single_threaded_blas
from solvers.pixels import Pixels

HSU = [sys.executable, "-m", "hsu_app"]


def main() -> None:
    urban = scenes.resampled_urban()
    cuprite = scenes.minerals(12, 0.1, 1, 35, 0, (250, 190))
    columns = [
        "ms",
        "NumPy ms",
        "ratio",
        "reads of X",
        "two threads / one",
        "objective, ours / NumPy",
    ]
    for scene in (urban, cuprite):
        size = f"{scene.cube.bands} x {scene.X.shape[1]}, r = {scene.rank}"
        print_table(
            f"One outer iteration, {size}", ["", *columns], _iterations(scene.X, scene.rank)
        )
        print_table(
            f"Exact NNLS, {size}",
            ["ms", "SciPy ms", "ratio", "two threads / one", "largest difference"],
            [_nnls(scene.X, scene.rank)],
        )
        print_table(
            f"Whole solve, {size}", ["", "s", "ratio", "SAD °", "abundance RMSE"], _whole(scene)
        )
    print_table(
        "Growth with r, 162 x 94249",
        ["r", "MinVol ms", "Normalized MaxVol ms", "NNLS ms", "whole solve s"],
        _growth(urban),
    )
    print_table("Whole processes", ["", "s", "peer s", "ratio"], _processes())


def _ours(work: Callable[[], object], repeats: int = 15, threads: int | None = None) -> float:
    usual = numba.get_num_threads()
    numba.set_num_threads(threads or usual)
    try:
        with single_threaded_blas():  # as in the pipeline
            return seconds(work, repeats)
    finally:
        numba.set_num_threads(usual)


def _scaling(work: Callable[[], object]) -> str:
    if numba.get_num_threads() < 2:
        return "one core"
    return f"{np.median([_ours(work, 9, 1) / _ours(work, 9, 2) for _ in range(3)]):.2f}"


def _iterations(X: Array, r: int) -> Iterator[list[str]]:
    pixels = Pixels.of(X)
    *_, picked = solvers.spa(pixels, r)
    W, energy, n = np.maximum(picked.W, 0), pixels.energy, X.shape[1]
    one_read = _ours(partial(pixels.multiply, W.T[:1]))
    sums, units = W / W.sum(axis=0), W / np.linalg.norm(W, axis=0)
    models: dict[str, tuple[Any, ...]] = {
        "MinVol": (solvers.minvol, printed.minvol, sums, solvers.nnls, 5e-4 * energy, 0.1 / len(X)),
        "MaxVol": (
            solvers.maxvol,
            partial(printed.maxvol, normalized=False),
            W,
            solvers.fcls,
            5e-3 * energy,
            0.01 * n / r,
        ),
        "Normalized MaxVol": (
            solvers.normalized_maxvol,
            partial(printed.maxvol, normalized=True),
            units,
            solvers.nnls,
            4e-3 * energy,
            0.5,
        ),
    }
    for name, (solver, peer, start, fit, lam, delta) in models.items():
        H = fit(pixels, start).astype(float)
        run = partial(solver, pixels, lam=lam, delta=delta)
        ours, theirs = run(start, H), peer(X, start, H, lam, delta)
        our_time, their_time = _ours(partial(next, ours)), seconds(partial(next, theirs), 15)
        # Both have now made 16 iterations. With no inner steps, ours only evaluates the cost.
        costs = next(ours).objective, next(run(*next(theirs), inner=0)).objective
        yield [
            name,
            f"{1e3 * our_time:.1f}",
            f"{1e3 * their_time:.0f}",
            f"{their_time / our_time:.0f}",
            f"{our_time / one_read:.1f}",
            _scaling(partial(next, ours)),
            " / ".join(f"{cost:.6g}" for cost in costs),
        ]


def _nnls(X: Array, r: int) -> list[str]:
    pixels, by_scipy = Pixels.of(X), []
    *_, picked = solvers.spa(pixels, r)
    spectra, single = np.ascontiguousarray(X.T), X.astype(np.float32)
    theirs = seconds(
        lambda: by_scipy.extend(optimize.nnls(picked.W, x)[0] for x in spectra), 1, False
    )
    ours = _ours(partial(solvers.nnls, single, picked.W))  # packing X included
    difference = np.abs(solvers.nnls(X, picked.W) - np.transpose(by_scipy)).max()
    scaling = _scaling(partial(solvers.nnls, pixels, picked.W))
    return [
        f"{1e3 * ours:.1f}",
        f"{1e3 * theirs:.0f}",
        f"{theirs / ours:.0f}",
        scaling,
        f"{difference:.0e}",
    ]


def _default(scene: scenes.Scene, rank: int, **settings: Any) -> tuple[Array, Array]:
    result: Unmixing = unmix(scene.cube, Recipe(rank=rank, **settings))
    return result.endmembers, result.abundances.reshape(-1, rank).T


def _whole(scene: scenes.Scene) -> Iterator[list[str]]:
    X, r, base = scene.X, scene.rank, 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cube.img")
        write_image(path, [scene.cube.read().transpose(2, 0, 1)], ["band"] * len(X), None)
        contenders: dict[str, tuple[Callable[[], tuple[Array, Array]], int]] = {
            "hsu, default": (partial(_default, scene, r), 5),
            "scikit-learn NMF": (partial(peers.scikit_nmf, X, r), 1),
            "SMACC and unmixing": (partial(peers.smacc, X, r), 3),
            "Orfeo VCA and unmixing": (partial(peers.orfeo, path, r), 3),
        }
        for name, (work, repeats) in contenders.items():
            if "Orfeo" in name and peers.OTB_MISSING:
                yield [name, f"skipped: {peers.OTB_MISSING}", "", "", ""]
                continue
            scores = score(scene, *work())
            taken = seconds(work, repeats, warm_up=False)
            base = base or taken
            yield [
                name,
                f"{taken:.2f}",
                f"{taken / base:.1f}",
                f"{scores['sad']:.1f}",
                f"{scores['abundance_rmse']:.3f}",
            ]


def _growth(scene: scenes.Scene) -> Iterator[list[str]]:
    pixels = Pixels.of(scene.X)
    for r in (3, 6, 12, 20, 30):
        *_, picked = solvers.spa(pixels, r)
        runs = [
            solve(pixels, picked.W, lam=1e-3 * pixels.energy)
            for solve in (solvers.minvol, solvers.normalized_maxvol)
        ]
        steps = [*(partial(next, run) for run in runs), partial(solvers.nnls, pixels, picked.W)]
        whole = seconds(partial(_default, scene, r), 1, False)
        yield [str(r), *(f"{1e3 * _ours(step, 5):.1f}" for step in steps), f"{whole:.2f}"]


def _processes() -> Iterator[list[str]]:
    run = partial(subprocess.run, check=True, capture_output=True, text=True)
    imports = partial(run, [sys.executable, "-c", "import numpy, scipy.io, numba, rasterio"])
    with tempfile.TemporaryDirectory() as folder:
        samson = [*HSU, "--headless", str(scenes.data("samson_1.mat")), "-o", folder, "--overwrite"]
        for name, command in (
            ("Samson, `-r 3`", [*samson, "-r", "3"]),
            ("Samson, `--rank auto`", samson),
            ("`hsu --help`", [*HSU, "--help"]),
        ):
            ours, theirs = seconds(partial(run, command), 9), seconds(imports, 9)
            yield [name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]
        started = time.perf_counter()
        first = run(
            [*HSU, "--headless", "--demo", "-o", folder],
            env=os.environ | {"NUMBA_CACHE_DIR": folder},
        )
        said = "announced" if "Compiling" in first.stderr else "not announced"
        yield [
            f"First run on the demo, compiling ({said})",
            f"{time.perf_counter() - started:.1f}",
            "",
            "",
        ]
