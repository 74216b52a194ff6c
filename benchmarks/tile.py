"""A tile the size of Sentinel-2's, from file to maps, against one whole read of it by rasterio.

With ten bands there is little to read for each pixel, so the time goes on mapping and writing.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio

from benchmarks import scenes
from benchmarks.measure import print_table
from benchmarks.scale import run_measured
from benchmarks.speed import HSU
from hsu_app import load, open_cube

# A Sentinel-2 tile at 20 m, with the centres in nm of its ten bands that see the ground.
SIDE = 5490
WAVELENGTHS = (490, 560, 665, 705, 740, 783, 842, 865, 1610, 2190)
# In stored counts, of 10,000 for a reflectance of 1. It keeps the copies of the scene apart, so
# that neither the input nor the maps compress by repeating themselves.
NOISE = 15
# The lines whose written fractions are compared with those that are computed.
CHECKED_LINES = 600

_READ = """
import sys, time, rasterio
started = time.perf_counter()
rasterio.open(sys.argv[1], num_threads="all_cpus").read()
print(time.perf_counter() - started)
"""


def write_tile(path: Path) -> None:
    """Fills the tile with Potsdam's pixels that have data, in their order, and fresh noise."""
    potsdam = open_cube(scenes.data_folder() / "real/potsdam_mosaic.tif")
    bands = [np.abs(potsdam.wavelengths - centre).argmin() for centre in WAVELENGTHS]
    pixels = potsdam.read()[..., bands].reshape(-1, len(bands))
    pixels = 10_000 * pixels[np.isfinite(pixels).all(axis=1)]
    rng = np.random.default_rng(0)
    profile = {
        "height": SIDE,
        "width": SIDE,
        "count": len(bands),
        "dtype": "uint16",
        "nodata": 0,
        "crs": "EPSG:32633",
        "transform": rasterio.Affine(20, 0, 3e5, 0, -20, 59e5),
    }
    layout = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "deflate"}
    with rasterio.open(path, "w", **profile, **layout, predictor=2, num_threads="all_cpus") as tile:
        tile.scales = [1e-4] * len(bands)
        for band, centre in enumerate(WAVELENGTHS, 1):
            tile.update_tags(band, wavelength=centre, wavelength_units="nm")
        for top in range(0, SIDE, 512):
            bottom = min(top + 512, SIDE)
            block = pixels[np.arange(top * SIDE, bottom * SIDE) % len(pixels)]
            block += NOISE * rng.standard_normal(block.shape, np.float32)
            stored = block.clip(1, 65_535).astype(np.uint16).T.reshape(len(bands), -1, SIDE)
            tile.write(stored, window=((top, bottom), (0, SIDE)))


def largest_rounding(folder: Path) -> float:
    """The largest gap between a fraction in `abundances.tif` and the one that was computed."""
    largest = 0.0
    with rasterio.open(folder / "abundances.tif") as written:
        for top, maps in load(folder).blocks():
            if top >= CHECKED_LINES:
                break
            window = (top, top + maps.fractions.shape[1]), (0, SIDE)
            largest = max(largest, np.abs(written.read(window=window) - maps.fractions).max())
    return largest


def one_round(path: Path) -> list[float]:
    """The peer and hsu take turns, so that a busy spell slows both."""
    read = float(subprocess.check_output([sys.executable, "-c", _READ, path]))
    job, peak = run_measured(*HSU, "--headless", path, "-o", path.parent, "--overwrite", times=1)
    return [read, job, job / read, peak]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "tile.tif")
        write_tile(path)
        read, job, ratio, peak = np.median([one_round(path) for _ in range(5)], axis=0)
        folder = path.with_suffix("")
        report = json.loads((folder / "report.json").read_text())
        size = sum(file.stat().st_size for file in folder.iterdir()) / path.stat().st_size
        figures = {
            "materials": report["rank"],
            "reading s": f"{read:.2f}",
            "job s": f"{job:.2f}",
            "ratio": f"{ratio:.1f}",
            "peak MB": f"{peak:.0f}",
            "result / input": f"{size:.2f}",
            "largest rounding": f"{largest_rounding(folder):.1e}",
        }
    print_table(f"{SIDE} x {SIDE} x 10 in DEFLATE", list(figures), [list(figures.values())])
