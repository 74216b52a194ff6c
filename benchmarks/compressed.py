"""Compressed cubes: the whole job and the window's first maps, against one whole read of the file.

Run it on a screen, or under xvfb-run.
"""

import gc
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import rasterio

from benchmarks import scenes
from benchmarks.measure import print_table
from benchmarks.scale import run_measured
from benchmarks.speed import HSU

SIDE, BANDS, LONG = 1200, 218, 7700  # the long one is 4.0 GB of int16
TILES = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "deflate", "predictor": 2}
LAYOUTS = {
    "DEFLATE, 512-pixel tiles": ("tiles.tif", TILES),
    "LZW strips, by band": ("strips.tif", {"compress": "lzw", "interleave": "band"}),
    "HDF5, gzip chunks": (
        "chunks.h5",
        {"compression": "gzip", "compression_opts": 1, "chunks": (64, 64, 32)},
    ),
}
_READ = """
import sys, time, h5py, rasterio
started = time.perf_counter()
if sys.argv[1].endswith(".h5"):
    h5py.File(sys.argv[1])["reflectance"][()]
else:
    rasterio.open(sys.argv[1], num_threads="all_cpus").read()
print(time.perf_counter() - started)
"""
_FIRST_MAPS = "import sys; from benchmarks.compressed import first_maps; first_maps(*sys.argv[1:])"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        headings = ["", "read s", "job s", "ratio", "`seconds` / job", "peak MB"]
        headings += ["first maps / read", "longest silence s"]
        print_table(f"{SIDE} x {SIDE} x {BANDS}, int16, r = 6", headings, _jobs(Path(name)))
        print_table(
            f"{LONG} x {SIDE} x {BANDS}, 4 GB", ["", "job s", "peak MB"], _large(Path(name))
        )


def _rows(lines: int) -> Iterator[tuple[int, np.ndarray]]:
    """Urban's pixels with fresh noise in each row of tiles, so that none repeats."""
    pixels = scenes.resampled_urban(512, SIDE).cube.read()
    pixels = pixels[..., np.linspace(0, pixels.shape[2] - 1, BANDS).round().astype(int)]
    pixels = pixels * np.float32(6000 / pixels.max())
    rng = np.random.default_rng(0)
    for top in range(0, lines, 512):
        block = pixels[: lines - top]
        yield top, (block + 8 * rng.standard_normal(block.shape, np.float32)).astype("i2")


def write(folder: Path, name: str, options: dict[str, object], lines: int) -> Path:
    path = folder / name
    if path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            cube = file.create_dataset("reflectance", (lines, SIDE, BANDS), "i2", **options)
            for top, block in _rows(lines):
                cube[top : top + len(block)] = block
        return path
    profile = {
        "height": lines,
        "width": SIDE,
        "count": BANDS,
        "dtype": "int16",
        "bigtiff": "if_safer",
    }
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 5e5, 0, -30, 45e5)}
    with rasterio.open(path, "w", **profile, **place, **options, num_threads="all_cpus") as dataset:
        for top, block in _rows(lines):
            dataset.write(block.transpose(2, 0, 1), window=((top, top + len(block)), (0, SIDE)))
    return path


def _printed(script: str, *arguments: object) -> list[float]:
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return list(map(float, subprocess.check_output(command).split()))


def _job(path: Path) -> tuple[float, float]:
    job = [*HSU, "--headless", path, "-o", path.parent / "out", "-r", 6, "--overwrite"]
    return run_measured(*job, times=1)


def _round(path: Path) -> list[float]:
    """The peer and hsu take turns, so that a busy spell slows both."""
    (read,) = _printed(_READ, path)
    (job, peak) = _job(path)
    report = json.loads((path.parent / "out" / path.stem / "report.json").read_text())
    maps, silence = _printed(_FIRST_MAPS, path)
    return [
        read,
        job,
        job / read,
        sum(report["seconds"].values()) / job,
        peak,
        maps / read,
        silence,
    ]


def _jobs(folder: Path) -> Iterator[list[str]]:
    for title, layout in LAYOUTS.items():
        path = write(folder, *layout, SIDE)
        figures = np.median([_round(path) for _ in range(3)], axis=0)
        yield [title, *(f"{figure:.{0 if figure > 99 else 2}f}" for figure in figures)]
        path.unlink()


def _large(folder: Path) -> Iterator[list[str]]:
    for title, layout in LAYOUTS.items():
        path = write(folder, *layout, LONG)
        yield [title, *(f"{figure:.0f}" for figure in _job(path))]
        path.unlink()


def first_maps(path: str) -> None:
    """Prints the seconds until they are painted, and the longest wait for a word of progress."""
    from hsu_app.cli.dispatch import choose_threading

    choose_threading()
    from PySide6.QtCore import QSettings
    from PySide6.QtWidgets import QApplication

    from benchmarks.window import Watch, run_until
    from hsu_app.gui.window import Window

    application = QApplication([])
    window = Window(QSettings(f"{path}.ini", QSettings.Format.IniFormat))
    window.show()
    gc.freeze()  # as the application does
    run_until(lambda: not window.session.progress)
    watch = Watch(window)
    heard = [time.perf_counter()]
    window.session.activity_changed.connect(lambda: heard.append(time.perf_counter()))
    window.session.open(Path(path))
    run_until(lambda: watch.painted)
    print(watch.painted[0] - heard[0], np.diff(heard).max())
    window.quit_without_asking()
    del application
