"""Spectra that the user brings as endmembers."""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.pipeline.prepare.scene import Scene

_SCALE_MISMATCH = 7.0


def known_endmembers(scene: Scene, recipe: Recipe) -> tuple[Array, list[str]]:
    """In the cube's units, with any warnings."""
    if not recipe.endmembers:
        return np.zeros((len(scene.bands), 0)), []
    known, notes = on_bands(recipe.endmembers, scene.cube)[scene.bands], []
    if (scene.cube.wavelengths is None) != (recipe.endmembers[0].wavelengths is None):
        notes.append(
            "Only one of the cube and the endmembers has wavelengths, so they were lined up by "
            "band number."
        )
    ratio = float(np.abs(known).mean() / (np.abs(scene.sample).mean() * scene.peak))
    if ratio == 0:
        raise HsuError("The given endmembers are zero in all the bands used. Use other spectra.")
    if not (1 / _SCALE_MISMATCH < ratio < _SCALE_MISMATCH or recipe.shared_endmembers):
        factor = 10.0 ** round(np.log10(ratio))
        known = known / factor
        notes.append(
            f"The scale of the given endmembers is {ratio:.3g} times the cube's, so they were "
            f"divided by {factor:g}. Check that both hold the same quantity, such as reflectance."
        )
    return known, notes
