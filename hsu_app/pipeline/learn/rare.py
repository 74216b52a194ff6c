"""Materials that nearly every pixel lacks. Too few pixels lie on their faces to place them."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, unit_columns
from hsu_app.pipeline.learn.span import Span
from hsu_app.pipeline.prepare.sampling import principal_axes
from hsu_app.pipeline.prepare.scene import Scene

_RARE = 0.02  # of the pixels
_FLAT = 1.5  # times the noise's variance
# In standard deviations of the noise: a pixel is the material's purest, holds some, or is as pure.
_DISTINCT, _PRESENT, _AS_PURE = 10.0, 4.0, 3.0
_FOREIGN = np.sin(np.radians(3))


@dataclass(frozen=True, eq=False)
class Rare:
    is_given: Array  # for each known spectrum, whether it is one of them
    found: Array  # the purest pixels of the others, in the pool's units
    rest: Scene  # without the pixels that hold any

    @property
    def count(self) -> int:
        return int(self.is_given.sum()) + self.found.shape[1]


def set_apart(scene: Scene, span: Span, known: Array) -> Rare | None:
    """They lie along directions in which all the other pixels have only noise."""
    Y, directions, rank = span.Y, span.directions, len(span.Y)
    leverage = (Y**2 / np.maximum(directions.powers[:rank, None], span.noise)).sum(axis=0)
    powers, axes = principal_axes(Y[:, leverage <= np.quantile(leverage, 1 - _RARE)])
    common = int((powers > _FLAT * span.noise).sum())
    if not 2 <= common < rank or len(powers) < rank:
        return None
    spectra = unit_columns(known / directions.sizes[:, None])
    bulk = directions.axes[:, :rank] @ axes[:, :common]
    outside = np.linalg.norm(spectra - bulk @ (bulk.T @ spectra), axis=0)
    is_given = (outside > _FOREIGN) & (np.argsort(np.argsort(-outside)) < rank - common)
    apart = axes[:, common:].T @ Y / np.sqrt(span.noise)
    given = (directions.axes[:, :rank] @ axes[:, common:]).T @ spectra[:, is_given]
    groups = _purest_groups(apart, given)
    if len(groups) + is_given.sum() < rank - common or common < (~is_given).sum():
        return None
    found = np.zeros((len(known), len(groups)))
    for k, group in enumerate(groups):
        found[:, k] = np.maximum(scene.sample[:, group].mean(axis=1), 0) * scene.peak
    return Rare(is_given, found, scene.among(np.abs(apart).max(axis=0) < _PRESENT))


def _purest_groups(apart: Array, given: Array) -> list[Array]:
    """As SPA picks them, each with the pixels that only noise tells from it."""
    groups, spanned = [], given
    while spanned.shape[1] < len(apart):
        basis = np.linalg.qr(spanned)[0]
        sizes = np.linalg.norm(apart - basis @ (basis.T @ apart), axis=0)
        if sizes.max() < _DISTINCT:
            break
        purest = apart[:, sizes.argmax(), None]
        groups.append(np.abs(apart - purest).max(axis=0) < _AS_PURE)
        spanned = np.hstack([spanned, purest])
    return groups
