"""Spectra that the user brings as endmembers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, angles, brightest
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import is_shade_name
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.identify.resampling import on_bands, resampling_notes
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.prepare.scene import Scene
from hsu_app.pipeline.prepare.units import at_scale_of

# Norms, as shares of the mean pixel's, under which a spectrum is shade: any spectrum,
_ANY_SHADE = 0.01
# a flat one,
_FLAT_SHADE = 0.1
# and one that is called so.
_NAMED_SHADE = 0.3
# A flat spectrum's standard deviation over the bands is under this share of its mean.
_FLAT_SPREAD = 0.01
# A fit is poor from this relative error,
_POOR_ERROR = 0.1
# if that is also this many times the least that so many spectra could leave.
_POOR_RATIO = 3.0
# A spectrum that is this far from the scene's leading directions is not in the scene.
_FOREIGN_DEGREES = 15.0


@dataclass(frozen=True, eq=False)
class Known:
    """The endmembers that need no learning.

    spectra: on the scene's bands and in the cube's units. The given ones come first.
    shade: which of them is shade or black ground.
    ordinary: those that are neither that nor cloud, in the pool's units. Only these reach a solver.
    is_black_ground: whether `shade` is the latter, and so is only in plainly dark pixels.
    cloud: which of them is cloud.
    """

    spectra: Array
    shade: int | None
    ordinary: Array
    notes: tuple[str, ...] = ()
    is_black_ground: bool = False
    cloud: int | None = None

    @property
    def apart(self) -> int:
        """How many of the spectra are not ordinary."""
        return self.spectra.shape[1] - self.ordinary.shape[1]

    def to_learn_from(self, scene: Scene) -> Scene:
        """Without the pixels of black ground and cloud, if these spectra stand for them."""
        if self.cloud is not None:
            return scene.clear
        return scene if self.shade is None else scene.lit


def given_endmembers(scene: Scene, recipe: Recipe) -> Known:
    """Those that an earlier result took for black ground or cloud are that again."""
    if not recipe.endmembers:
        return Known(nothing := np.zeros((len(scene.bands), 0)), None, nothing)
    names = [spectrum.name for spectrum in recipe.endmembers]
    spectra = on_bands(recipe.endmembers, scene.cube)[scene.bands]
    notes = resampling_notes(recipe.endmembers, scene.cube)
    if not recipe.shared_endmembers and (len(names) > 1 or not _shades(spectra, names, scene)):
        spectra = at_scale_of(scene, spectra, "given endmembers", notes)
    is_black_ground = recipe.black_below is not None
    if is_black_ground:
        shade: int | None = int(np.linalg.norm(spectra, axis=0).argmin())
    else:
        shade = _only_shade(spectra, names, scene, notes)
    cloud = None if recipe.cloud_above is None else brightest(spectra)
    ordinary = scene.inward(spectra[:, [k not in (shade, cloud) for k in range(len(names))]])
    notes += _poor_fit(scene, recipe, ordinary, shade)
    return Known(spectra, shade, ordinary, tuple(notes), is_black_ground, cloud)


def _only_shade(spectra: Array, names: list[str], scene: Scene, notes: list[str]) -> int | None:
    shade, *others = _shades(spectra, names, scene) or [None]
    if others:
        raise HsuError(
            f"{names[shade]} and {names[others[0]]} are both so dark that they are shade, and "
            "cannot be told apart. Keep one of them."
        )
    if shade is not None:
        notes.append(
            f"{names[shade]} is zero or nearly so, and was taken for shade: its map shows how "
            "much darker each pixel is than its materials."
        )
    return shade


def _is_flat(spectra: Array) -> Array:
    return spectra.std(axis=0) <= _FLAT_SPREAD * np.abs(spectra.mean(axis=0))


def _shades(known: Array, names: list[str], scene: Scene) -> list[Any]:
    """Clear water is nearly as dark as shade, but it has a shape, and another name."""
    sizes = np.linalg.norm(known, axis=0)
    darkness = sizes / np.linalg.norm(scene.probe, axis=0).mean()
    is_named = np.array([is_shade_name(name) for name in names])
    limit = np.select([is_named, _is_flat(known)], [_NAMED_SHADE, _FLAT_SHADE], _ANY_SHADE)
    return np.flatnonzero(darkness < limit).tolist()


def _poor_fit(scene: Scene, recipe: Recipe, known: Array, shade: int | None) -> list[str]:
    """A warning if the known spectra are not what the cube is made of."""
    count = known.shape[1]
    X = scene.packed_sample
    if count == 0 or recipe.shared_endmembers:
        return []
    advice = "Check that the spectra and the cube are both reflectance or both radiance"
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
        f"The known spectra do not fit the cube: they leave an error of {error:.0%}, where the "
        f"best {count} spectra would leave {least:.1%}. {advice}, and that no material is missing."
    ]
