"""Spectra that the user brings: as endmembers, or to name what was found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hsu_app.arrays import Array, pair_closest
from hsu_app.errors import HsuError
from hsu_app.labels import unique_name
from hsu_app.pipeline.scene import Scene
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.recipe import Recipe, Spectrum
from hsu_app.spectra import angles_to_library, on_bands

# A library's name is not adopted for a material further from it than this.
_NAMING_DEGREES = 15.0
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


def named_from(library: Sequence[Spectrum], result: Unmixing, skip: int = 0) -> Unmixing:
    """Each component after the first `skip` takes the name of its own closest spectrum."""
    tags, unnamed = list(result.tags), result.rank - skip
    between = angles_to_library(result.W[:, skip:], library, result.cube, result.band_indices)[0]
    for k, j in pair_closest(between):
        if between[k, j] <= _NAMING_DEGREES:
            others = (tag.name for i, tag in enumerate(tags) if i != skip + k)
            tags[skip + k] = replace(tags[skip + k], name=unique_name(library[j].name, others))
            unnamed -= 1
    note = (
        f"{unnamed} material(s) have no spectrum of their own in the library within "
        f"{_NAMING_DEGREES:g}°, and were not named."
    )
    return replace(result, tags=tuple(tags), notes=(*result.notes, *[note] * bool(unnamed)))
