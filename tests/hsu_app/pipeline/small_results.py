"""Results and models that are put together without solving, so that their answers are known."""

from dataclasses import dataclass

import numpy as np

from hsu_app import Cube, Recipe
from hsu_app.core.materials import PALETTE, Tag
from hsu_app.core.progress import finish
from hsu_app.pipeline.classes.library import ClassLibrary
from hsu_app.pipeline.classes.mixtures import class_means
from hsu_app.pipeline.classes.models import MesmaModel, RegressionModel, TrainedRegression
from hsu_app.pipeline.fractions.correction import Correction
from hsu_app.pipeline.prepare.scene import prepare
from hsu_app.pipeline.result import Result
from solvers.map_correction import MapCorrection
from solvers.mesma import Rules

NAMES = ("grass", "soil", "roof")
NM = np.array([500.0, 600, 700, 800, 900, 1000])
W = np.array(
    [
        [0.05, 0.12, 0.06, 0.45, 0.50, 0.40],
        [0.12, 0.20, 0.30, 0.28, 0.22, 0.45],
        [0.50, 0.42, 0.30, 0.20, 0.25, 0.15],
    ]
).T
# Lines x samples x materials.
FRACTIONS = np.random.default_rng(0).dirichlet([1, 1, 1], (8, 9))
RULES = Rules(-0.05, 1.05, 0.0, 0.8, max_rmse=0.025, min_gain=0.007, max_spectra=2)


def cube_of(values=None, wavelengths=NM, name="field"):
    """By default, exact mixtures of `W` in the `FRACTIONS`."""
    values = FRACTIONS @ W.T if values is None else values
    return Cube.from_array(values, wavelengths=wavelengths, name=name)


def scene_of(cube):
    return finish(prepare(cube, Recipe()))


def result_of(names=NAMES, cube=None, **fields):
    """A result that has learned `W`. Components that share a name are merged."""
    usual = {
        "cube": cube or cube_of(),
        "recipe": Recipe(),
        "band_indices": np.arange(len(W)),
        "W": W,
        "tags": tuple(map(Tag, names, PALETTE)),
        "weights": np.array([0.5, 0.2, 0.3]),
        "spread": np.full(len(names), np.nan),
    }
    return Result(**usual | fields)


def library_of(spectra=W, classes=(0, 1, 2), names=NAMES, levels=()):
    """Its spectra have the numbers 11, 12 and so on."""
    count = len(classes)
    return ClassLibrary(
        names=tuple(names),
        spectra=spectra,
        classes=np.array(classes),
        numbers=np.arange(count) + 11,
        titles=tuple(f"spectrum {k}" for k in range(count)),
        column="class",
        columns=("class", "name"),
        levels=np.array(levels, str).reshape(-1, count),
    )


@dataclass
class Proportions:
    """Stands for the networks. A pixel's fractions are the proportions of its coordinates."""

    deviations: tuple[float, ...] = (0.02, 0.05, 0.1)
    remoteness: float = 0.5

    def predict(self, Y):
        variances = np.square(self.deviations)[:, None] + 0 * Y
        return Y / Y.sum(axis=0), variances, np.full(Y.shape[1], self.remoteness)


def regression_of(library=None, usual_residual=1.0, tolerance=None, **networks):
    """A model that maps mixtures of the classes' means exactly."""
    library = library or library_of()
    means = class_means(library.spectra, library.classes)
    regression = Proportions(**networks)
    trained = TrainedRegression(np.linalg.pinv(means), means, regression, usual_residual, tolerance)
    return RegressionModel(library, trained)


def mesma_of(library=None, trained=None):
    return MesmaModel(library or library_of(), RULES, trained)


def correction_of(factors=(1, 2, 0.5), classes=(0, 1, 2), **fields):
    fitted = MapCorrection.of_factors(np.array(factors, float), len(W))
    usual = {"key": "", "fitted": fitted, "plots": 7, "error_before": 0.123, "error_after": 0.045}
    return Correction(classes=np.array(classes), **usual | fields)
