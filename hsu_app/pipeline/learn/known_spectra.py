"""Spectra that the user brings as endmembers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, angles
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import is_shade_name
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.identify.resampling import on_bands, resampling_notes
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.prepare.scene import Scene
from hsu_app.pipeline.prepare.units import at_scale_of

# Shade is darker than these shares of the mean pixel.
_ANY_SHADE, _FLAT_SHADE, _NAMED_SHADE = 0.01, 0.1, 0.3
_FLAT = 0.01
# A fit is poor from this relative error, if that is also this many times the least possible.
_POOR_ERROR, _POOR_RATIO = 0.1, 3.0
_FOREIGN_DEGREES = 15.0


@dataclass(frozen=True, eq=False)
class Known:
    spectra: Array  # as they were given, on the scene's bands and in the cube's units
    shade: int | None  # which of them is shade
    lit: Array  # the others, in the pool's units
    notes: tuple[str, ...] = ()

    @property
    def shades(self) -> int:
        return int(self.shade is not None)


def known_endmembers(scene: Scene, recipe: Recipe) -> Known:
    if not recipe.endmembers:
        return Known(nothing := np.zeros((len(scene.bands), 0)), None, nothing)
    names = [spectrum.name for spectrum in recipe.endmembers]
    known = on_bands(recipe.endmembers, scene.cube)[scene.bands]
    notes = resampling_notes(recipe.endmembers, scene.cube)
    if not recipe.shared_endmembers and (len(names) > 1 or not _shades(known, names, scene)):
        known = at_scale_of(scene, known, "given endmembers", notes)
    shade, *others = _shades(known, names, scene) or [None]
    if others:
        raise HsuError(
            f"{names[shade]} and {names[others[0]]} are both so dark that they are shade, and "
            "cannot be told apart. Keep one of them."
        )
    if shade is not None:
        notes.append(
            f"{names[shade]} is zero or nearly so, and was taken for shade: it has the share "
            "that the other fractions leave of 1."
        )
    lit = scene.inward(known if shade is None else np.delete(known, shade, axis=1))
    return Known(known, shade, lit, (*notes, *_poor_fit(scene, recipe, lit, shade)))


def _shades(known: Array, names: list[str], scene: Scene) -> list[Any]:
    """Clear water is nearly as dark as shade, but it has a shape, and another name."""
    sizes = np.linalg.norm(known, axis=0)
    darkness = sizes / np.linalg.norm(scene.probe, axis=0).mean()
    is_flat = known.std(axis=0) <= _FLAT * np.abs(known.mean(axis=0))
    is_named = np.array([is_shade_name(name) for name in names])
    limit = np.select([is_named, is_flat], [_NAMED_SHADE, _FLAT_SHADE], _ANY_SHADE)
    return np.flatnonzero(darkness < limit).tolist()


def _poor_fit(scene: Scene, recipe: Recipe, known: Array, shade: int | None) -> list[str]:
    """A warning if the known spectra are not what the cube is made of."""
    count, X = known.shape[1], scene.packed_sample
    if count == 0 or recipe.shared_endmembers:
        return []
    advice = "Check that both hold the same quantity (radiance against reflectance?)"
    if isinstance(recipe.rank, int) and recipe.rank > len(recipe.endmembers):
        # The learned ones will make up for anything, so ask if the scene's directions span each.
        axes = scene.axes[:, : recipe.rank + 1]
        off = np.diag(angles(known, axes @ (axes.T @ known)))
        names = [spectrum.name for k, spectrum in enumerate(recipe.endmembers) if k != shade]
        foreign = [name for name, angle in zip(names, off, strict=True) if angle > _FOREIGN_DEGREES]
        if not foreign:
            return []
        return [
            "These known spectra do not fit the cube, or are very rare in it: "
            f"{', '.join(foreign)}. {advice}."
        ]
    error = np.sqrt(Fit(X, known / scene.peak).misfit)
    least = np.sqrt(scene.powers[count:].sum() / scene.powers.sum())
    if error < max(_POOR_ERROR, _POOR_RATIO * least):
        return []
    return [
        f"The known spectra do not fit the cube: they leave an error of {error:.0%}, where "
        f"{count} could reach {least:.1%}. {advice}, and that no material is missing."
    ]
