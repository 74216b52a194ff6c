"""Spectra that the user brings as endmembers."""

import numpy as np

from hsu_app.core.arrays import Array, angles
from hsu_app.core.errors import HsuError
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.identify.resampling import on_bands, resampling_notes
from hsu_app.pipeline.learn.purity import misfit
from hsu_app.pipeline.prepare.scene import Scene

_SCALE_MISMATCH = 7.0
# A fit is poor from this relative error, if that is also this many times the least possible.
_POOR_ERROR, _POOR_RATIO = 0.1, 3.0
_FOREIGN_DEGREES = 15.0


def known_endmembers(scene: Scene, recipe: Recipe) -> tuple[Array, list[str]]:
    """In the cube's units, with any warnings."""
    if not recipe.endmembers:
        return np.zeros((len(scene.bands), 0)), []
    known = on_bands(recipe.endmembers, scene.cube)[scene.bands]
    notes = resampling_notes(recipe.endmembers, scene.cube)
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


def poor_fit(scene: Scene, recipe: Recipe, known: Array) -> list[str]:
    """A warning if the known spectra are not what the cube is made of."""
    count, X = known.shape[1], scene.packed_sample
    if count == 0 or recipe.shared_endmembers:
        return []
    advice = "Check that both hold the same quantity (radiance against reflectance?)"
    if isinstance(recipe.rank, int) and recipe.rank > count:
        # The learned ones will make up for anything, so ask if the scene's directions span each.
        axes = scene.axes[:, : recipe.rank + 1]
        off = np.diag(angles(known, axes @ (axes.T @ known)))
        foreign = [
            s.name
            for s, angle in zip(recipe.endmembers, off, strict=True)
            if angle > _FOREIGN_DEGREES
        ]
        if not foreign:
            return []
        return [
            "These known spectra do not fit the cube, or are very rare in it: "
            f"{', '.join(foreign)}. {advice}."
        ]
    error = np.sqrt(misfit(X, known / scene.peak))
    least = np.sqrt(scene.powers[count:].sum() / scene.powers.sum())
    if error < max(_POOR_ERROR, _POOR_RATIO * least):
        return []
    return [
        f"The known spectra do not fit the cube: they leave an error of {error:.0%}, where "
        f"{count} could reach {least:.1%}. {advice}, and that no material is missing."
    ]
