"""Cubes larger than memory should need: time and peak memory of whole `--headless` processes."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import scenes
from benchmarks.measure import print_table
from benchmarks.speed import HSU

SAMPLES, BANDS, LINES = 1000, 162, 6200  # 4.0 GB of float32
_READ = """
import sys, numpy as np
with open(sys.argv[1], "rb") as file:
    while len(np.fromfile(file, "<f4", 2**24).astype(np.float32, copy=False)):
        pass
"""
_IN_A_NOTEBOOK = """
import sys, hsu_app, rioxarray
cube = rioxarray.open_rasterio(sys.argv[1], chunks={"band": -1, "y": 100})
hsu_app.save(hsu_app.unmix(cube, rank=6), sys.argv[2], overwrite=True)
"""
# A child's peak memory starts from its parent's, so a small process stands between.
_MEASURE = """
import os, subprocess, sys, time
started = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
megabytes = usage.ru_maxrss * 1024 / 1e6
print(time.perf_counter() - started, megabytes, os.waitstatus_to_exitcode(status))
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        headings = [
            "",
            "s",
            "NumPy read s",
            "ratio",
            "peak MB",
            "s at a tenth",
            "time x",
            "memory x",
        ]
        print_table(
            f"{LINES} x {SAMPLES} x {BANDS}, float32, r = 6", headings, _layouts(Path(folder))
        )
        print_table("Refusing a false header", ["", "s"], _refusal(Path(folder)))


def run_measured(*command: object, status: int = 0, times: int = 3) -> tuple[float, float]:
    """The median seconds and the largest peak MB of several runs."""
    runs = []
    for _ in range(times):
        measured = subprocess.check_output([sys.executable, "-c", _MEASURE, *map(str, command)])
        runs.append([float(word) for word in measured.split()])
        assert runs[-1][2] == status, command
    return statistics.median(run[0] for run in runs), max(run[1] for run in runs)


def _header(path: Path, lines: int, samples: int, interleave: str) -> None:
    path.with_suffix(".hdr").write_text(
        f"ENVI\nlines = {lines}\nsamples = {samples}\nbands = {BANDS}\ndata type = 4\n"
        f"interleave = {interleave}\nbyte order = 0\n"
    )


def write_cube(path: Path, lines: int, interleave: str) -> Path:
    """No tile of the output repeats another, so compression gets no unfair help."""
    block = scenes.resampled_urban(310, SAMPLES).cube.read()
    rng = np.random.default_rng(0)
    stored = np.ascontiguousarray(
        block.transpose({"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}[interleave])
    )
    gains = rng.uniform(0.9, 1.1, lines // len(block)).astype(np.float32)
    with open(path, "wb") as file:
        for plane in stored if interleave == "bsq" else [stored]:
            for gain in gains:
                (plane * gain).tofile(file)
        file.flush()
        os.fsync(file.fileno())
    _header(path, lines, SAMPLES, interleave)
    return path


def _layouts(folder: Path) -> Iterator[list[str]]:
    path = folder / "cube.img"
    headless = [*HSU, "--headless", path, "-o", folder / "out", "-r", 6, "--overwrite"]
    with_dask = [sys.executable, "-c", _IN_A_NOTEBOOK, path, folder / "from dask"]
    for title, interleave, job in (
        ("BSQ", "bsq", headless),
        ("BIL", "bil", headless),
        ("BIP", "bip", headless),
        ("BSQ, by rioxarray and Dask", "bsq", with_dask),
    ):
        write_cube(path, LINES // 10, interleave)
        small = run_measured(*job)
        write_cube(path, LINES, interleave)
        read = run_measured(sys.executable, "-c", _READ, path)[0]
        large = run_measured(*job)
        figures = (
            large[0],
            read,
            large[0] / read,
            large[1],
            small[0],
            large[0] / small[0],
            large[1] / small[1],
        )
        yield [title, *(f"{figure:.{0 if figure > 99 else 2}f}" for figure in figures)]


def _refusal(folder: Path) -> Iterator[list[str]]:
    path = folder / "small.img"
    np.random.default_rng(0).random(2 * BANDS, np.float32).tofile(path)
    _header(path, 1, 2, "bip")
    yield ["`--info` on a small cube", f"{run_measured(*HSU, '--info', path)[0]:.2f}"]
    _header(path, 10**6, 10**6, "bip")
    for name, flags in (
        ("`--info`", ["--info"]),
        ("`--headless`", ["--headless", "-o", folder / "no"]),
    ):
        yield [
            f"{name}, 10¹² pixels claimed",
            f"{run_measured(*HSU, path, *flags, status=1)[0]:.2f}",
        ]
