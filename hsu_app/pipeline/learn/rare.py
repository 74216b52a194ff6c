"""Materials that nearly every pixel lacks. Too few pixels lie on their faces to place them."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.pipeline.learn.linearity import Linearity
from hsu_app.pipeline.learn.subspace import SignalSubspace
from hsu_app.pipeline.prepare.sampling import principal_axes
from hsu_app.pipeline.prepare.scene import Scene

# A material is rare if at most this share of the pixels holds any of it.
_RARE_SHARE = 0.02
# Along a rare material's direction, the other pixels have at most this times the noise's variance.
_MAX_EMPTY_VARIANCE = 1.5
# Distances along such a direction, in standard deviations of the noise. A material's purest pixel
# lies far beyond chance,
_PUREST_DEVIATIONS = 10.0
# a pixel holds some of it from here, which noise reaches once in 16,000 pixels,
_PRESENT_DEVIATIONS = 4.0
# and a pixel this near to the purest is as pure.
_AS_PURE_DEVIATIONS = 3.0
# A given spectrum is no mixture of the common materials if it is this far from their subspace.
_FOREIGN_DEGREES = 3.0


@dataclass(frozen=True, eq=False)
class Division:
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
    def of(cls, common: Scene, rank: int, is_given_rare: Array, rare_spectra: Array) -> "Division":
        subspace = SignalSubspace.of(common, rank)
        linearity = Linearity.of(subspace, is_intimate=common.hapke is not None)
        return cls(common, subspace, linearity, is_given_rare, rare_spectra)

    @property
    def rare_count(self) -> int:
        return int(self.is_given_rare.sum()) + self.rare_spectra.shape[1]


def divide(scene: Scene, rank: int, given: Array) -> Division:
    """Rare materials are set apart only if that leaves a linear mixture with something to learn."""
    whole = Division.of(scene, rank, np.zeros(given.shape[1], bool), given[:, :0])
    # A given target may be too rare to raise a direction above the noise.
    if not whole.linearity.is_linear and given.size == 0:
        return whole
    divided = _without_rare_materials(whole, given)
    common_given = int((~divided.is_given_rare).sum())
    is_of_use = divided.linearity.is_linear and divided.subspace.rank > common_given
    return divided if is_of_use else whole


def _without_rare_materials(whole: Division, given: Array) -> Division:
    """They lie along directions in which all the other pixels have only noise."""
    scene = whole.common
    subspace = whole.subspace
    common_axes, rare_axes = _common_and_rare_axes(subspace)
    common_rank = common_axes.shape[1]
    rare_rank = subspace.rank - common_rank
    if common_rank < 2 or rare_rank == 0 or rare_axes.shape[1] < rare_rank:
        return whole
    to_bands = subspace.directions.axes[:, : subspace.rank]
    given = unit_columns(given / subspace.directions.sizes[:, None])
    is_given_rare = _foreign_spectra(given, to_bands @ common_axes, rare_rank)
    deviations = rare_axes.T @ subspace.Y / np.sqrt(subspace.noise_variance)
    groups = _purest_groups(deviations, (to_bands @ rare_axes).T @ given[:, is_given_rare])
    if len(groups) + is_given_rare.sum() < rare_rank:
        return whole
    spectra = np.zeros((len(given), len(groups)))
    for k, group in enumerate(groups):
        spectra[:, k] = np.maximum(scene.sample[:, group].mean(axis=1), 0) * scene.peak
    common = scene.among(np.abs(deviations).max(axis=0) < _PRESENT_DEVIATIONS)
    return Division.of(common, common_rank, is_given_rare, spectra)


def _common_and_rare_axes(subspace: SignalSubspace) -> list[Array]:
    """The principal axes of all but the most unusual pixels: those with signal, and the others."""
    variances = np.maximum(subspace.directions.powers[: subspace.rank], subspace.noise_variance)
    leverage = (subspace.Y**2 / variances[:, None]).sum(axis=0)
    usual = subspace.Y[:, leverage <= np.quantile(leverage, 1 - _RARE_SHARE)]
    powers, axes = principal_axes(usual)
    return np.hsplit(axes, [int((powers > _MAX_EMPTY_VARIANCE * subspace.noise_variance).sum())])


def _foreign_spectra(spectra: Array, basis: Array, most: int) -> Array:
    """Which of the unit spectra lie outside the basis; at most that many, the farthest first."""
    sines = np.linalg.norm(spectra - basis @ (basis.T @ spectra), axis=0)
    places = np.argsort(np.argsort(-sines))
    return (sines > np.sin(np.radians(_FOREIGN_DEGREES))) & (places < most)


def _purest_groups(deviations: Array, given: Array) -> list[Array]:
    """Pixels as SPA picks them, each with those that only noise tells from it."""
    groups = []
    spanned = given
    while spanned.shape[1] < len(deviations):
        basis = np.linalg.qr(spanned)[0]
        sizes = np.linalg.norm(deviations - basis @ (basis.T @ deviations), axis=0)
        if sizes.max() < _PUREST_DEVIATIONS:
            break
        purest = deviations[:, sizes.argmax(), None]
        groups.append(np.abs(deviations - purest).max(axis=0) < _AS_PURE_DEVIATIONS)
        spanned = np.hstack([spanned, purest])
    return groups
