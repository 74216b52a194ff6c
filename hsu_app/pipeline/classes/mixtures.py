"""The mixture that class fractions stand for, and how far from it a pixel may lie."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles
from solvers.pixels import Pixels

# A ratio of errors. A pixel starts to be strange at this many times the expected one, and is wholly
# so at twice that: the usual three deviations.
STRANGE_RATIO = 3.0
# The error that is expected whatever the classes' spread, as a multiple of the scene's median. It
# is about the ninth decile of real scenes, but strange pixels hardly move a median.
_USUAL_TO_MEDIAN = 2.0
# The least error to expect, as a share of a pixel's norm. A judgement: without it, a scene that has
# no noise would make the slightest error strange.
_LEAST_RELATIVE_ERROR = 0.01


def class_means(spectra: Array, classes: Array) -> Array:
    """The classes' means as bands x classes, from bands x spectra and each one's class from 0."""
    return np.column_stack(
        [spectra[:, classes == k].mean(axis=1) for k in range(classes.max() + 1)]
    )


def brightness_of(pixels: Pixels, means: Array, fractions: Array) -> Array:
    """The b >= 0 that minimises ‖x - b M f‖ in each pixel x: b = max(xᵀ M f, 0) / ‖M f‖².

    means: M, as bands x classes.
    fractions: each pixel's f, as classes x pixels.
    """
    gram = (means.T @ means).astype(np.float32)
    inner_products = (pixels.times(means.T) * fractions).sum(axis=0)
    squared_mixture_norms = (gram @ fractions * fractions).sum(axis=0)
    return np.maximum(inner_products, 0) / squared_mixture_norms


@dataclass(frozen=True, eq=False)
class Tolerance:
    """The error ‖x - M a‖ to expect of a pixel that holds only the library's classes.

    With a = brightness x fractions, its square is (Σ aₖ spreadₖ)² + max(usual, relative ‖x‖)².

    spreads: how far each class's spectra lie from the line through their mean, in the cube's units.
    usual: what noise and the library's own faults leave in this scene, in the cube's units.
    relative: the same as a share of a pixel's norm, which matters in bright pixels.
    """

    spreads: Array
    usual: float
    relative: float

    @classmethod
    def of(cls, spectra: Array, classes: Array, comparison: Array) -> "Tolerance":
        """Measures it on a library (bands x spectra, with their `classes`) and a scene.

        comparison: of a sample of the scene with its mixtures, by `Pixels.compare`.
        """
        means = class_means(spectra, classes)
        spreads = [_spread(spectra[:, classes == k], mean) for k, mean in enumerate(means.T)]

        errors, norms, _ = np.sqrt(comparison)
        usual = _USUAL_TO_MEDIAN * float(np.median(errors))
        relative = _USUAL_TO_MEDIAN * float(np.median(errors / np.maximum(norms, 1e-30)))
        return cls(np.array(spreads), usual, max(relative, _LEAST_RELATIVE_ERROR))

    def error_ratios(self, abundances: Array, comparison: Array) -> Array:
        """Each pixel's error over the expected one.

        abundances: a, as classes x pixels.
        comparison: of those pixels with their mixtures, by `Pixels.compare`.
        """
        errors, norms = np.sqrt(comparison[:2])
        of_classes = self.spreads.astype(np.float32) @ abundances
        of_scene = np.maximum(np.float32(self.relative) * norms, np.float32(self.usual))
        return errors / np.maximum(np.hypot(of_classes, of_scene), np.float32(1e-30))

    def as_array(self) -> Array:
        """The fields in one array, as they are stored."""
        return np.array([*self.spreads, self.usual, self.relative])

    @classmethod
    def from_array(cls, stored: Array, classes: int) -> "Tolerance":
        """Reads what `as_array` gave. Raises ValueError if it is not for that many classes."""
        *spreads, usual, relative = stored.reshape(classes + 2).astype(float).tolist()
        return cls(np.array(spreads), usual, relative)


def _spread(members: Array, mean: Array) -> float:
    """How far a class's spectra lie from the line through their mean m, in the cube's units.

    With θ each one's angle to m, it is ‖m‖ times the root mean square of sin θ; or more, if one of
    them would otherwise be strange.
    """
    sines = np.sin(np.radians(angles(members, mean[:, None])))
    spread = max(np.sqrt((sines**2).mean()), sines.max() / STRANGE_RATIO)
    return float(spread * np.linalg.norm(mean))
