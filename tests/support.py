"""Scenes and files that the tests make for themselves."""

import json
import os
import subprocess
import sys
import time
import warnings
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.optimize import linear_sum_assignment

from hsu_app import Cube
from hsu_app.core.arrays import angles

ROOT = Path(__file__).parents[1]
HSU = [sys.executable, "-m", "hsu_app"]
UTM = "{UTM, 1, 1, 500000, 4000000, 2, 2, 33, North, WGS-84}"
ENVI_TYPES = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}


@dataclass
class Scene:
    values: np.ndarray
    W: np.ndarray
    fractions: np.ndarray
    wavelengths: np.ndarray

    def cube(self, values=None):
        return Cube.from_array(
            self.values if values is None else values, wavelengths=self.wavelengths
        )

    def write(self, path, values=None, **fields):
        fields = {
            "wavelength": self.wavelengths,
            "wavelength_units": "nm",
            "map_info": UTM,
        } | fields
        return write_envi(path, self.values if values is None else values, **fields)


def smooth_spectra(rng, bands, count):
    W = gaussian_filter1d(rng.standard_normal((bands, count)), bands / 16, axis=0)
    return 0.05 + 0.7 * (W - W.min(axis=0)) / np.ptp(W, axis=0)


def make_scene(lines=30, samples=40, bands=48, rank=3, noise=0.002, seed=0):
    rng = np.random.default_rng(seed)
    W = smooth_spectra(rng, bands, rank)
    fields = gaussian_filter(rng.standard_normal((lines, samples, rank)), (2.5, 2.5, 0))
    fractions = np.exp(5 * fields / fields.std())
    fractions /= fractions.sum(axis=2, keepdims=True)
    values = fractions @ W.T + noise * rng.standard_normal((lines, samples, bands))
    return Scene(values.astype("f4"), W, fractions, np.linspace(450, 2400, bands).round(1))


def last(iterator):
    return deque(iterator, 1)[0]


def match(truth, found):
    """The order of `found` that fits `truth`, and the largest angle between them in degrees."""
    between = angles(truth, found)
    rows, columns = linear_sum_assignment(between)
    return columns, between[rows, columns].max()


def write_envi(path, values, interleave="bsq", extra="", **fields):
    """A field of None is left out. Returns the data file's path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    axes = {"bsq": (2, 0, 1), "bil": (0, 2, 1)}.get(str(interleave).lower()[:3], (0, 1, 2))
    path.write_bytes(bytes(fields.get("header_offset") or 0) + values.transpose(axes).tobytes())
    fields = {
        **dict(zip(("lines", "samples", "bands"), values.shape, strict=True)),
        "data_type": ENVI_TYPES[values.dtype.str[1:]],
        "byte_order": int(values.dtype.str[0] == ">"),
        "interleave": interleave,
        **fields,
    }
    text = "ENVI\n"
    for key, value in fields.items():
        if isinstance(value, list | np.ndarray):
            value = "{" + ", ".join(map(str, value)) + "}"
        text += "" if value is None else f"{key.replace('_', ' ')} = {value}\n"
    path.with_suffix(".hdr").write_text(text + extra, "utf-8")
    return path


def open_raster(path, mode="r", **profile):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.open(path, mode, **profile)


def read_raster(path):
    with open_raster(path) as dataset:
        return np.moveaxis(dataset.read(), 0, 2)


def read_report(folder):
    return json.loads((folder / "report.json").read_text("utf-8"))


def snapshot(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def environment(**changes):
    merged = os.environ | {"PYTHONPATH": str(ROOT)} | changes
    return {name: str(value) for name, value in merged.items() if value is not None}


def run_process(*command, **changes):
    return subprocess.run(
        list(map(str, command)),
        capture_output=True,
        text=True,
        env=environment(**changes),
        timeout=240,
    )


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.002)


def write_tiff(path, values, describe=lambda dataset: None, **profile):
    sizes = dict(zip(("height", "width", "count"), values.shape, strict=True))
    with open_raster(path, "w", driver="GTiff", dtype=values.dtype, **sizes, **profile) as dataset:
        describe(dataset)
        dataset.write(values.transpose(2, 0, 1))
    return path


@dataclass
class Town:
    """Shaded mixtures of classes that vary, and a library of other spectra of those classes."""

    values: np.ndarray
    fractions: np.ndarray
    wavelengths: np.ndarray
    spectra: np.ndarray
    names = ("Roof", "Grass", "Water")

    def cube(self, values=None):
        values = self.values if values is None else values
        return Cube.from_array(values, wavelengths=self.wavelengths)

    def write(self, path, values=None):
        values = self.values if values is None else values
        return write_envi(
            path, values, wavelength=self.wavelengths, wavelength_units="nm", map_info=UTM
        )

    def write_library(self, path, scale=1):
        rows = [["name", "class", "surface", *self.wavelengths]]
        for name, spectra in zip(self.names, self.spectra * scale, strict=True):
            surface = "wet" if name == "Water" else "dry"
            rows += [[f"s{name[0]}{k}", name, surface, *each] for k, each in enumerate(spectra)]
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        return path


def make_town(seed=0):
    rng, plain = np.random.default_rng(seed), make_scene(seed=seed)
    means = plain.W.T * [[1], [1], [0.12]]
    changes = smooth_spectra(rng, 48, 4).T - 0.4

    def varied(*shape):
        return means * (1 + 0.2 * rng.standard_normal((*shape, 3, 4)) @ changes)

    light = np.where(np.arange(40) < 10, 0.4, rng.uniform(0.8, 1, (30, 40)))[..., None]
    values = light * np.einsum("ijk,ijkm->ijm", plain.fractions, varied(30, 40))
    values += rng.normal(0, 0.001, values.shape)
    return Town(values.astype("f4"), plain.fractions, plain.wavelengths, varied(12).swapaxes(0, 1))
