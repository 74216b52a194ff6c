"""Scenes with real targets, and scenes in which minerals are planted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.io import loadmat
from scipy.ndimage import binary_erosion

from benchmarks.scenes import data
from hsu_app import Cube, open_cube, read_library
from hsu_app.core.arrays import Array
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.resampling import on_bands

MINERALS = (
    "Alunite",
    "Buddingtonite",
    "Calcite",
    "Chlorite",
    "Dolomite",
    "Goethite",
    "Gypsum",
    "Hematite",
    "Jarosite",
    "Kaolinite",
    "Montmorillonite",
    "Muscovite",
)
# How often each mineral is planted in a scene, each time as another sample in another place.
_PLANTINGS = 2
# The constants were chosen with other seeds.
_SEED = 100
# In pixels. Nothing is planted closer to the edge of the data.
_MARGIN = 2
_ABU = {
    "airport 1": "targets/abu_airport_1.npz",
    "airport 2": "targets/abu_airport_2.npz",
    "airport 4": "suite/abu_airport4.npz",
    "beach 2": "targets/abu_beach_2.npz",
    "urban 1": "layouts/abu-urban-1_v5.mat",
    "urban 3": "suite/abu_urban3.npz",
    "urban 4": "targets/abu_urban_4.npz",
}
# Each host's file, its nominal wavelengths if it states none, and the value of a reflectance of 1.
_HOSTS = {
    "Jasper": ("scenes/jasperRidge2_R198.mat", "jasper", 1),
    "Urban": ("scenes/urban_undersampled4.mat", "urban", 1000),
    "Samson": ("scenes/samson_1.mat", "samson", 1),
    "Berlin": ("sensors/berlin_enmap.bsq", None, 10_000),
    "Potsdam": ("real/potsdam_mosaic.tif", None, 10_000),
    "Cuprite": ("targets/cuprite_crop.npz", None, 10_000),
}
HOSTS = tuple(_HOSTS)


@dataclass(frozen=True)
class Planting:
    """A cube with a sample of a mineral on 3 x 3 pixels, and another sample of that mineral."""

    cube: Cube
    row: int
    column: int
    planted: Spectrum
    other: Spectrum


def abu_scenes() -> Iterator[tuple[str, Cube, Array]]:
    """Each one's name, its cube and its authors' mask of the targets."""
    for name, file in _ABU.items():
        if file.endswith(".mat"):
            stored = loadmat(data(f"../{file}"))
            yield name, Cube.from_array(stored["data"]), stored["map"] > 0
        else:
            stored = np.load(data(f"../{file}"))
            yield name, Cube.from_array(stored["cube"]), stored["targets"] > 0


def hysu() -> tuple[Cube, Array, Sequence[Spectrum]]:
    """The cube, a model-labelled mask for each of five large targets, and their field spectra."""
    masks = np.load(data("../targets/hysu_masks.npz"))["targets"]
    spectra = read_library(data("../libraries/DLR_HySU_SVC.hdr"))[: len(masks)]
    return open_cube(data("DLR_HySU_HS_full.tif")), masks, spectra


def host(name: str) -> Cube:
    """In reflectance, without its empty bands."""
    file, nominal, unit = _HOSTS[name]
    if file.endswith(".npz"):
        stored = np.load(data(f"../{file}"))
        cube = Cube.from_array(stored["cube"], wavelengths=stored["wavelengths"])
    else:
        cube = open_cube(data(f"../{file}"), wavelengths=nominal)
    values = cube.read()
    if np.nanmedian(values) > 1:  # the file does not state its scale
        values = values / unit
    has_data = np.isfinite(values).any(axis=(0, 1))
    return Cube.from_array(values[..., has_data], wavelengths=cube.wavelengths[has_data])


def plantings(cube: Cube, library: Sequence[Spectrum], fill: float) -> Iterator[Planting]:
    """One mineral at a time, at random, mixed linearly with the ground."""
    rng = np.random.default_rng(_SEED)
    has_data = np.isfinite(cube.read()).all(axis=2)
    centres = np.argwhere(binary_erosion(has_data, np.ones((3, 3)), _MARGIN))
    for mineral in MINERALS * _PLANTINGS:
        samples = [spectrum for spectrum in library if spectrum.name.startswith(mineral)]
        placed = on_bands(samples, cube)
        whole = np.flatnonzero(np.isfinite(placed).all(axis=0))
        planted, other = rng.choice(whole, 2, replace=False)
        row, column = rng.choice(centres)
        values = cube.read().copy()
        patch = values[row - 1 : row + 2, column - 1 : column + 2]
        patch += fill * (placed[:, planted] - patch)
        changed = Cube.from_array(values, wavelengths=cube.wavelengths)
        yield Planting(changed, int(row), int(column), samples[planted], samples[other])
