"""The scenes that the benchmarks run on. Real ones come from HSU_DATA_DIR."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hsu_app import Cube, open_cube, read_library
from hsu_app.core.arrays import Array, angles
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.references import Reference, read_reference
from hsu_app.pipeline.identify.resampling import on_bands

_WITH_REFERENCE = {
    "Samson": ("samson_1.mat", "end3.mat"),
    "Jasper": ("jasperRidge2_R198.mat", "end4.mat"),
    **{
        f"Urban {r}": ("urban_undersampled4.mat", f"urban_undersampled4_end{r}.mat")
        for r in (4, 5, 6)
    },
    "Moffett": ("moffett_with_reference.mat", "moffett_with_reference.mat"),
    "HySU": ("DLR_HySU_HS_large_targets.tif", "../libraries/DLR_HySU_HS_library.hdr"),
}
REAL = tuple(_WITH_REFERENCE)


@dataclass(frozen=True)
class Scene:
    cube: Cube
    reference: Reference
    whereabouts: Array | None = None  # lines x samples x materials: where each is nearly pure

    @property
    def rank(self) -> int:
        return len(self.reference.spectra)

    @property
    def X(self) -> Array:
        return np.ascontiguousarray(self.cube.read().reshape(-1, self.cube.bands).T, dtype=float)

    @property
    def M(self) -> Array:
        """The reference's spectra on the cube's bands."""
        return on_bands(self.reference.spectra, self.cube)


def scene_of(
    values: Array, M: Array, A: Array | None, wavelengths: Array | None, where: Array | None = None
) -> Scene:
    cube = Cube.from_array(values.astype(np.float32), wavelengths=wavelengths)
    spectra = tuple(Spectrum(f"reference {k}", w) for k, w in enumerate(M.T, 1))
    return Scene(cube, Reference(spectra, A), where)


def data_folder() -> Path:
    return Path(os.environ.get("HSU_DATA_DIR", "."))


def data(name: str) -> Path:
    path = data_folder() / "scenes" / name
    if not path.exists():
        sys.exit(f"{path} is missing. Set HSU_DATA_DIR as docs/benchmarks.md describes.")
    return path


def real(name: str) -> Scene:
    cube = open_cube(data(_WITH_REFERENCE[name][0]))
    return Scene(cube, read_reference(data(_WITH_REFERENCE[name][1]), cube, Recipe()))


def converted(name: str) -> Scene:
    """One of the scenes in `suite/`."""
    stored = dict(np.load(data(f"../suite/{name}.npz")))
    M = stored["M"]
    where = None
    if "labels" in stored:
        labels = stored["labels"]
        X = np.nan_to_num(stored["cube"])
        codes = [code for code in np.unique(labels) if code > 0]
        means = np.column_stack([X[labels == code].mean(axis=0) for code in codes])
        nearest = angles(np.nan_to_num(M), means).argmin(axis=1)
        where = labels[..., None] == np.array(codes)[nearest]
    return scene_of(stored["cube"], M, stored.get("A"), stored.get("wavelengths"), where)


def resampled_urban(lines: int = 307, samples: int = 307) -> Scene:
    """Urban's full size, from random draws of its 77 x 77 pixels with a little noise."""
    small = real("Urban 6")
    rng = np.random.default_rng(0)
    rows, columns = rng.integers(0, 77, (2, lines, samples))
    values = small.cube.read()[rows, columns] / 1000
    values = np.abs(values + 0.002 * rng.standard_normal(values.shape, np.float32))
    assert small.reference.abundances is not None
    truth = Reference(small.reference.spectra, small.reference.abundances[rows, columns])
    return Scene(Cube.from_array(values), truth)


def minerals(
    rank: int,
    concentration: float,
    purest: float,
    decibels: float,
    seed: int,
    size: tuple[int, int] = (100, 100),
) -> Scene:
    """Dirichlet mixtures of Cuprite's reference minerals, with white noise."""
    rng = np.random.default_rng(seed)
    library = read_library(data("Cuprite_GT_nEnd12.mat"))
    spectra = [Spectrum(library[k].name, library[k].values) for k in rng.permutation(12)[:rank]]
    H = rng.dirichlet([concentration] * rank, 4 * size[0] * size[1])
    H = H[H.max(axis=1) <= purest][: size[0] * size[1]].reshape(*size, rank)
    X = H @ np.array([spectrum.values for spectrum in spectra], float)
    X += rng.standard_normal(X.shape) * np.sqrt((X**2).mean()) * 10 ** (-decibels / 20)
    return Scene(Cube.from_array(X.astype(np.float32)), Reference(tuple(spectra), H))
