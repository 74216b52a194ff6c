"""What a scene's values are: whether they are reflectance, and on which scale."""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.pipeline.prepare.scene import Scene

_SCALE_MISMATCH = 7.0
_BRIGHTEST_REFLECTANCE = 1.5


def at_scale_of(scene: Scene, spectra: Array, called: str, notes: list[str]) -> Array:
    """Divided by a power of ten if they are far off the cube's scale."""
    ratio = float(np.abs(spectra).mean() / np.abs(scene.probe).mean())
    if ratio == 0:
        raise HsuError(f"The {called} are zero in all the bands used. Use other spectra.")
    if 1 / _SCALE_MISMATCH < ratio < _SCALE_MISMATCH:
        return spectra
    factor = 10.0 ** round(np.log10(ratio))
    notes.append(
        f"The scale of the {called} is {ratio:.3g} times the cube's, so they were "
        f"divided by {factor:g}. Check that both hold the same quantity, such as reflectance."
    )
    return spectra / factor


def likely_unit(scene: Scene) -> float:
    """The power of ten that would stand for a reflectance of 1."""
    bright = np.quantile(scene.probe.max(axis=0), 0.98) / _BRIGHTEST_REFLECTANCE
    return float(10 ** max(0, np.ceil(np.log10(max(bright, 1e-30)))))
