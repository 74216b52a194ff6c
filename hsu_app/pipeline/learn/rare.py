"""Materials that nearly every pixel lacks. Too few pixels lie on their faces to place them.

They lie along directions in which all the other pixels have only noise. A *deviation* is a distance
along such a direction, in standard deviations of the noise.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.pipeline.learn.linearity import Linearity
from hsu_app.pipeline.learn.subspace import SignalSubspace
from hsu_app.pipeline.prepare.pca import principal_axes
from hsu_app.pipeline.prepare.scene import Scene

# A material is rare if at most this share of the pixels holds any of it. A judgement: a commoner
# one is left to the fit of the faces.
_RARE_SHARE = 0.02
# Along a rare material's direction, the other pixels have at most this times the noise's variance.
# Noise alone has 1, and the margin is a judgement.
_MAX_EMPTY_VARIANCE = 1.5
# A material's purest pixel lies at least this many deviations out, which is far beyond chance.
_PUREST_DEVIATIONS = 10.0
# A pixel holds some of it from this many, which noise reaches once in 16,000 pixels.
_PRESENT_DEVIATIONS = 4.0
# A pixel within this many of the purest is as pure, since noise could make the difference.
_AS_PURE_DEVIATIONS = 3.0
# A given spectrum is no mixture of the common materials if it is this far from their subspace. A
# judgement: lower, and a common material's spectrum from a library could pass for rare.
_FOREIGN_DEGREES = 3.0


@dataclass(frozen=True, eq=False)
class MaterialSplit:
    """A scene's materials, divided into common and rare ones. Most scenes have no rare ones.

    common, subspace, linearity: of the pixels that hold no rare material.
    is_given_rare: for each given spectrum.
    rare_spectra: the purest pixels of the other rare materials, in the pool's units.
    """

    common: Scene
    subspace: SignalSubspace
    linearity: Linearity
    is_given_rare: Array
    rare_spectra: Array

    @classmethod
    def of(
        cls, common: Scene, rank: int, is_given_rare: Array, rare_spectra: Array
    ) -> "MaterialSplit":
        """Measures the `common` pixels, taking them to hold `rank` materials."""
        subspace = SignalSubspace.of(common, rank)
        linearity = Linearity.of(subspace, is_intimate=common.hapke is not None)
        return cls(common, subspace, linearity, is_given_rare, rare_spectra)

    @property
    def rare_count(self) -> int:
        """The number of rare materials, given or found."""
        return int(self.is_given_rare.sum()) + self.rare_spectra.shape[1]

    @property
    def common_given_count(self) -> int:
        """The number of given spectra that are common."""
        return int((~self.is_given_rare).sum())


def split_materials(scene: Scene, rank: int, given: Array) -> MaterialSplit:
    """Sets rare materials apart, but only if that leaves a linear mixture with something to learn.

    given: bands x spectra, in the pool's units.
    """
    none_rare = MaterialSplit.of(scene, rank, np.zeros(given.shape[1], bool), given[:, :0])
    # A given target may be too rare to raise a direction above the noise.
    if not none_rare.linearity.is_linear and given.size == 0:
        return none_rare
    split = _find_rare_materials(scene, none_rare.subspace, given)
    if split is None:
        return none_rare
    has_more_to_learn = split.subspace.rank > split.common_given_count
    return split if split.linearity.is_linear and has_more_to_learn else none_rare


def _find_rare_materials(
    scene: Scene, subspace: SignalSubspace, given: Array
) -> MaterialSplit | None:
    """The split, or None unless there are empty directions, and a material for each of them."""
    common_axes, rare_axes = _common_and_rare_axes(subspace)
    common_rank = common_axes.shape[1]
    rare_rank = subspace.rank - common_rank
    if common_rank < 2 or rare_rank == 0 or rare_axes.shape[1] < rare_rank:
        return None

    to_bands = subspace.whitened.axes[:, : subspace.rank]
    given = unit_columns(given / subspace.whitened.band_scales[:, None])
    is_given_rare = _foreign_spectra(given, to_bands @ common_axes, rare_rank)
    given_directions = (to_bands @ rare_axes).T @ given[:, is_given_rare]

    deviations = rare_axes.T @ subspace.Y / np.sqrt(subspace.noise_variance)
    groups = _purest_groups(deviations, given_directions)
    if len(groups) + is_given_rare.sum() < rare_rank:
        return None

    spectra = np.zeros((len(given), len(groups)))
    for k, group in enumerate(groups):
        spectra[:, k] = np.maximum(scene.sample[:, group].mean(axis=1), 0) * scene.peak
    holds_none = np.abs(deviations).max(axis=0) < _PRESENT_DEVIATIONS
    return MaterialSplit.of(scene.restricted_to(holds_none), common_rank, is_given_rare, spectra)


def _common_and_rare_axes(subspace: SignalSubspace) -> tuple[Array, Array]:
    """The principal axes of all but the most unusual pixels: those with signal, and the others.

    A pixel y is as unusual as its leverage, Σ yᵢ² / pᵢ for the directions' powers p.
    """
    variances = np.maximum(subspace.whitened.powers[: subspace.rank], subspace.noise_variance)
    leverage = (subspace.Y**2 / variances[:, None]).sum(axis=0)
    is_usual = leverage <= np.quantile(leverage, 1 - _RARE_SHARE)

    powers, axes = principal_axes(subspace.Y[:, is_usual])
    with_signal = int((powers > _MAX_EMPTY_VARIANCE * subspace.noise_variance).sum())
    return axes[:, :with_signal], axes[:, with_signal:]


def _foreign_spectra(spectra: Array, basis: Array, max_count: int) -> Array:
    """Whether each unit spectrum lies outside the basis. Only the farthest `max_count` can."""
    sines = _distances_from_span(spectra, basis)
    is_among_farthest = np.argsort(np.argsort(-sines)) < max_count
    return (sines > np.sin(np.radians(_FOREIGN_DEGREES))) & is_among_farthest


def _purest_groups(deviations: Array, given_directions: Array) -> list[Array]:
    """A mask for each pixel that SPA picks, of the pixels that only noise tells from it.

    deviations: rare directions x pixels.
    given_directions: rare directions x the materials that need no pick.
    """
    groups = []
    spanned = given_directions
    while spanned.shape[1] < len(deviations):
        distances = _distances_from_span(deviations, np.linalg.qr(spanned)[0])
        if distances.max() < _PUREST_DEVIATIONS:
            break
        purest = deviations[:, distances.argmax(), None]
        groups.append(np.abs(deviations - purest).max(axis=0) < _AS_PURE_DEVIATIONS)
        spanned = np.hstack([spanned, purest])
    return groups


def _distances_from_span(A: Array, Q: Array) -> Array:
    """‖a − QQᵀa‖ for each column a of A, where Q has orthonormal columns."""
    return np.linalg.norm(A - Q @ (Q.T @ A), axis=0)
