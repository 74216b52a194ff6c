"""Endmembers that need no learning: those that the user brings, black ground and cloud."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array, angles
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import is_shade_name
from hsu_app.core.methods import AUTO, DEFAULT_METHOD
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.identify.resampling import on_bands, resampling_notes
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.learn.rank import cloud_of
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
# Black ground has at most this share of the brightest material's norm.
_MOST_BLACK_SHARE = 0.2
# A given spectrum is the cloud if its opacity is this near to 1.
_SAME_OPACITY = 0.3
# A fit is poor from this relative error,
_POOR_ERROR = 0.1
# if that is also this many times the least that so many spectra could leave.
_POOR_RATIO = 3.0
# A spectrum that is this far from the scene's leading directions is not in the scene.
_FOREIGN_DEGREES = 15.0

_BLACK_GROUND_NOTE = (
    "{:.1%} of the pixels are nearly black. They are the darkest material, which may be water, "
    "deep shadow or both."
)
_CLOUD_NOTE = (
    "Some pixels are far brighter than the rest, as cloud or salt is. They are the brightest "
    "material. Where it is thin, it may be taken for pale ground."
)


@dataclass(frozen=True, eq=False)
class Known:
    """spectra: on the scene's bands and in the cube's units. The given ones come first.
    shade: which of them is shade or black ground.
    lit: those that are neither that nor cloud, in the pool's units. The solvers see only these.
    is_black_ground: whether the shade is the latter, and so is only in plainly dark pixels.
    has_cloud: whether one of the spectra is the scene's cloud.
    """

    spectra: Array
    shade: int | None
    lit: Array
    notes: tuple[str, ...] = ()
    is_black_ground: bool = False
    has_cloud: bool = False

    @property
    def apart(self) -> int:
        """How many of the spectra the solvers do not see."""
        return self.spectra.shape[1] - self.lit.shape[1]

    def to_learn_from(self, scene: Scene) -> Scene:
        """Without the pixels of black ground and cloud, if these spectra stand for them."""
        if self.has_cloud:
            return scene.clear
        return scene if self.shade is None else scene.lit


def known_endmembers(scene: Scene, recipe: Recipe) -> Known:
    known = _given(scene, recipe)
    if scene.black_ground is not None and known.shade is None:
        if not _may_add_to(known, recipe):
            return known
        spectra = np.column_stack([known.spectra, scene.outward(scene.black_ground.spectrum)])
        known = replace(
            known,
            spectra=spectra,
            shade=len(recipe.endmembers),
            notes=(*known.notes, _BLACK_GROUND_NOTE.format(scene.black_ground.share)),
            is_black_ground=True,
        )
    if (cloud := cloud_of(scene)) is None or not _may_set_apart(recipe):
        return known
    is_cloud = np.abs(cloud.opacity(known.lit) - 1) < _SAME_OPACITY
    if is_cloud.any():
        is_all_there_is = is_cloud.all() and recipe.rank in (AUTO, known.spectra.shape[1])
        if is_all_there_is:
            return known
        return replace(known, lit=known.lit[:, ~is_cloud], has_cloud=True)
    if not _may_add_to(known, recipe):
        return known
    spectra = np.column_stack([known.spectra, scene.outward(cloud.spectrum)])
    return replace(known, spectra=spectra, notes=(*known.notes, _CLOUD_NOTE), has_cloud=True)


def _may_set_apart(recipe: Recipe) -> bool:
    """Like refinement, that is no part of the thesis's methods; `--no-refine` turns both off."""
    return recipe.method == DEFAULT_METHOD and bool(recipe.refine)


def _may_add_to(known: Known, recipe: Recipe) -> bool:
    """Whether the rank has room for one more spectrum, and for some ordinary ground."""
    has_ground = known.lit.shape[1] > 0
    if recipe.rank == AUTO:
        return _may_set_apart(recipe) and not has_ground
    room = recipe.rank - known.spectra.shape[1]
    return _may_set_apart(recipe) and room >= (1 if has_ground else 2)


def _given(scene: Scene, recipe: Recipe) -> Known:
    if not recipe.endmembers:
        return Known(nothing := np.zeros((len(scene.bands), 0)), None, nothing)
    names = [spectrum.name for spectrum in recipe.endmembers]
    known = on_bands(recipe.endmembers, scene.cube)[scene.bands]
    notes = resampling_notes(recipe.endmembers, scene.cube)
    if not recipe.shared_endmembers and (len(names) > 1 or not _shades(known, names, scene)):
        known = at_scale_of(scene, known, "given endmembers", notes)
    black = _given_black_ground(known, names, scene, recipe)
    shade, *others = _shades(known, names, scene) or [None]
    if black is not None and shade in (None, black) and not others:
        lit = scene.inward(np.delete(known, black, axis=1))
        notes += _poor_fit(scene.lit, recipe, lit, black)
        return Known(known, black, lit, tuple(notes), is_black_ground=True)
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


def _given_black_ground(known: Array, names: list[str], scene: Scene, recipe: Recipe) -> int | None:
    """Which spectrum is black ground, as one is that was locked or comes from an earlier result."""
    norms = np.linalg.norm(scene.inward(known), axis=0)
    darkest = int(norms.argmin())
    if recipe.black_below is not None:
        # It was black where it was learned, and this cube may have none of it, or nothing else.
        return darkest if norms[darkest] < _MOST_BLACK_SHARE * norms.max() else None
    if scene.black_ground is None or is_shade_name(names[darkest]) or _is_flat(known)[darkest]:
        return None
    return darkest if norms[darkest] < scene.black_ground.ceiling else None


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
