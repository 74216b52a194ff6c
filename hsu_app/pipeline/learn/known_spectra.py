"""Spectra that the user brings as endmembers."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles, brightest
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import is_shade_name
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.identify.resampling import on_bands, resampling_notes
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.prepare.scene import Scene
from hsu_app.pipeline.prepare.units import at_scale_of

# Any spectrum is shade if its norm is under this share of the mean pixel's. This and the next two
# are judgements: higher, and clear water or asphalt would be taken for shade.
_MAX_SHADE_NORM = 0.01
# The same for a spectrum that is flat.
_MAX_FLAT_SHADE_NORM = 0.1
# The same for one that is called shade.
_MAX_NAMED_SHADE_NORM = 0.3
# A flat spectrum's standard deviation over the bands is under this share of its mean. A judgement:
# a made-up constant passes, and hardly anything measured.
_MAX_FLAT_SPREAD = 0.01
# A fit may be poor from this relative error. A judgement, which only decides a warning.
_POOR_ERROR = 0.1
# It is if that is also this many times the least that so many spectra could leave, so that noise
# is not blamed on them. A judgement too.
_POOR_RATIO = 3.0
# A spectrum that is this far from the scene's leading directions is not in the scene. A judgement,
# which only decides a warning.
_FOREIGN_DEGREES = 15.0

_CHECK_UNITS = "Check that the spectra and the cube are both reflectance or both radiance"


@dataclass(frozen=True, eq=False)
class KnownEndmembers:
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
    def set_apart_count(self) -> int:
        """How many of the spectra are not ordinary."""
        return self.spectra.shape[1] - self.ordinary.shape[1]

    def to_learn_from(self, scene: Scene) -> Scene:
        """The scene without its black ground and cloud, if these spectra stand for them."""
        if self.cloud is not None:
            return scene.clear_ground
        return scene if self.shade is None else scene.without_black_ground


def given_endmembers(scene: Scene, recipe: Recipe) -> KnownEndmembers:
    """The recipe's endmembers, on the scene's bands and at its scale.

    Those that an earlier result took for black ground or cloud are that again.
    """
    if not recipe.endmembers:
        no_spectra = np.zeros((len(scene.bands), 0))
        return KnownEndmembers(spectra=no_spectra, shade=None, ordinary=no_spectra)

    names = [spectrum.name for spectrum in recipe.endmembers]
    spectra = on_bands(recipe.endmembers, scene.cube)[scene.bands]
    notes = resampling_notes(recipe.endmembers, scene.cube)
    if not recipe.shared_endmembers and not _is_only_shade(spectra, names, scene):
        spectra = at_scale_of(scene, spectra, "given endmembers", notes)

    is_black_ground = recipe.black_below is not None
    if is_black_ground:
        shade: int | None = int(np.linalg.norm(spectra, axis=0).argmin())
    else:
        shade = _find_shade(spectra, names, scene, notes)
    cloud = None if recipe.cloud_above is None else brightest(spectra)

    is_ordinary = [k not in (shade, cloud) for k in range(len(names))]
    ordinary = scene.inward(spectra[:, is_ordinary])
    notes += _fit_warnings(scene, recipe, ordinary, shade)
    return KnownEndmembers(spectra, shade, ordinary, tuple(notes), is_black_ground, cloud)


def _is_only_shade(spectra: Array, names: list[str], scene: Scene) -> bool:
    """Whether shade is all that is given, which says nothing of the scale."""
    return len(names) == 1 and bool(_shade_columns(spectra, names, scene))


def _find_shade(spectra: Array, names: list[str], scene: Scene, notes: list[str]) -> int | None:
    """The column that is shade, if any, which is noted. Raises `HsuError` if there are two."""
    shades = _shade_columns(spectra, names, scene)
    if not shades:
        return None
    if len(shades) > 1:
        raise HsuError(
            f"{names[shades[0]]} and {names[shades[1]]} are both so dark that they are shade, and "
            "cannot be told apart. Keep one of them."
        )
    notes.append(
        f"{names[shades[0]]} is zero or nearly so, and was taken for shade: its map shows how "
        "much darker each pixel is than its materials."
    )
    return shades[0]


def _shade_columns(spectra: Array, names: list[str], scene: Scene) -> list[int]:
    """The columns that are dark enough to be shade.

    Clear water is nearly as dark, but it has a shape, and another name.
    """
    norms = np.linalg.norm(spectra, axis=0) / np.linalg.norm(scene.probe, axis=0).mean()
    is_named = np.array([is_shade_name(name) for name in names])
    is_flat = spectra.std(axis=0) <= _MAX_FLAT_SPREAD * np.abs(spectra.mean(axis=0))
    limits = np.select(
        [is_named, is_flat], [_MAX_NAMED_SHADE_NORM, _MAX_FLAT_SHADE_NORM], _MAX_SHADE_NORM
    )
    return [int(k) for k in np.flatnonzero(norms < limits)]


def _fit_warnings(scene: Scene, recipe: Recipe, ordinary: Array, shade: int | None) -> list[str]:
    """A warning if the given spectra are not what the cube is made of."""
    if ordinary.shape[1] == 0 or recipe.shared_endmembers:
        return []
    if isinstance(recipe.rank, int) and recipe.rank > len(recipe.endmembers):
        names = [spectrum.name for k, spectrum in enumerate(recipe.endmembers) if k != shade]
        return _foreign_spectra_warnings(scene, ordinary, names, recipe.rank)
    return _misfit_warnings(scene, ordinary)


def _foreign_spectra_warnings(
    scene: Scene, spectra: Array, names: list[str], rank: int
) -> list[str]:
    """A warning of the spectra that the scene's leading directions do not span.

    It is for when more are learned. Those make up for anything, so the misfit would not show it.
    """
    axes = scene.axes[:, : rank + 1]
    degrees = np.diag(angles(spectra, axes @ (axes.T @ spectra)))
    foreign = [name for name, angle in zip(names, degrees, strict=True) if angle > _FOREIGN_DEGREES]
    if not foreign:
        return []
    return [
        "These known spectra do not fit the cube, or are very rare in it: "
        f"{', '.join(foreign)}. {_CHECK_UNITS}."
    ]


def _misfit_warnings(scene: Scene, spectra: Array) -> list[str]:
    """A warning if the spectra leave far more error than the best ones would."""
    count = spectra.shape[1]
    error = np.sqrt(Fit(scene.packed_sample, spectra / scene.peak).misfit)
    least_error = np.sqrt(scene.powers[count:].sum() / scene.powers.sum())
    if error < max(_POOR_ERROR, _POOR_RATIO * least_error):
        return []
    return [
        f"The known spectra do not fit the cube: they leave an error of {error:.0%}, where the "
        f"best {count} spectra would leave {least_error:.1%}. {_CHECK_UNITS}, and that no material "
        "is missing."
    ]
