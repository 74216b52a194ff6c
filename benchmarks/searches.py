"""Minerals, targets and anomalies on a 4 GB cube, against the default unmixing of the same cube."""

import os
import statistics
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import scenes
from benchmarks.measure import print_table
from benchmarks.scale import run_measured
from benchmarks.speed import HSU

_SAMPLES = 1000
_BLOCK_LINES = 100
_BLOCKS = 53  # 4.0 GB of 188 bands in float32
_NOISE = 0.002  # in reflectance, so that no pixel repeats another
_ROUNDS = 3


def main() -> None:
    library = scenes.data("../libraries/s07_AV95_envi.sli")
    target = "--find", f"{library}:Alunite GDS84 Na03 BECK"
    jobs = {
        "the default unmixing": (),
        "`--minerals`": ("--minerals", library),
        "`--find`": target,
        "`--find --detector ace`": (*target, "--detector", "ace"),
        "`--also anomalies`": ("--also", "anomalies"),
    }
    with tempfile.TemporaryDirectory() as folder:
        cube = _write_cube(Path(folder, "cube.img"))
        command = *HSU, "--headless", cube, "-o", Path(folder, "out"), "--overwrite"
        # In turns, so that a busy spell slows all alike. The first round also compiles.
        rounds = [
            [run_measured(*command, *options, times=1) for options in jobs.values()]
            for _ in range(1 + _ROUNDS)
        ][1:]
    rows = [
        [
            title,
            f"{statistics.median(runs[k][0] for runs in rounds):.1f}",
            f"{statistics.median(runs[k][0] / runs[0][0] for runs in rounds):.2f}",
            f"{max(runs[k][1] for runs in rounds):.0f}",
        ]
        for k, title in enumerate(jobs)
    ]
    print_table("Whole processes", ["", "s", "ratio", "peak MB"], rows)


def _write_cube(path: Path) -> Path:
    """Cuprite's crop over and over, by line. Nearly every pixel has a mineral, which is slowest."""
    stored = np.load(scenes.data("../targets/cuprite_crop.npz"))
    crop = stored["cube"].astype(np.float32) / 10_000
    padding = (0, _BLOCK_LINES - crop.shape[0]), (0, _SAMPLES - crop.shape[1]), (0, 0)
    block = np.ascontiguousarray(np.pad(crop, padding, "symmetric").swapaxes(1, 2))
    rng = np.random.default_rng(0)
    with open(path, "wb") as file:
        for _ in range(_BLOCKS):
            (block + np.float32(_NOISE) * rng.standard_normal(block.shape, np.float32)).tofile(file)
        file.flush()
        os.fsync(file.fileno())
    path.with_suffix(".hdr").write_text(
        f"ENVI\nlines = {_BLOCKS * _BLOCK_LINES}\nsamples = {_SAMPLES}\nbands = {crop.shape[2]}\n"
        "data type = 4\ninterleave = bil\nbyte order = 0\nwavelength units = nm\n"
        f"wavelength = {{{', '.join(map(str, stored['wavelengths']))}}}\n"
    )
    return path
