"""Moving trained classes to other bands, without training them again.

The regression sees a pixel x only through its place p = P x among a few directions B, where
P B = I. If a matrix M takes spectra to the new bands, a pixel there is M B p and some noise, so its
place is recovered as (M B)⁺ x. That holds as far as the new bands tell those directions apart.
"""

from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.classes.models import ClassModel, MesmaModel, Trained
from solvers.pixels import Pixels

# The most that the move may change the fractions of the classes' own spectra, as the mean share of
# a pixel that goes to another class. It is half the error of Berlin's maps. There, dropping every
# other band shifts nothing, and broad bands shift over 0.4 and ruin the maps.
LARGEST_SHIFT = 0.05
# A direction that the new bands keep less of than this, against the best kept, is given up:
# recovering it would magnify their noise more than tenfold.
_LEAST_KEPT = 0.1


def on_other_bands(model: ClassModel, resampling: Array) -> tuple[ClassModel, float]:
    """`resampling` is new bands x old bands. Also returns the shift; see `LARGEST_SHIFT`."""
    library = replace(model.library, spectra=resampling @ model.library.spectra)
    if isinstance(model, MesmaModel):  # whose fractions need only the library
        return MesmaModel(library, model.rules), 0.0
    moved = replace(model, library=library, trained=_moved(model.trained, resampling))
    before, after = (
        each.estimate(Pixels.of(each.library.spectra)).fractions for each in (model, moved)
    )
    return moved, float(np.abs(after - before).sum(axis=0).mean() / 2)


def _moved(trained: Trained, resampling: Array) -> Trained:
    # P = Uᵀ diag(w) and B = diag(1 / w) U, for orthonormal U and a weight w on each band.
    squares = np.linalg.norm(trained.projection, axis=0) / np.linalg.norm(trained.basis, axis=1)
    weights = 1 / (np.abs(resampling) @ (1 / np.sqrt(squares)))  # each is one over a band's noise
    basis = resampling @ trained.basis
    projection = np.linalg.pinv(weights[:, None] * basis, _LEAST_KEPT) * weights
    usual_residual = trained.usual_residual * len(resampling) / resampling.shape[1]
    return replace(trained, projection=projection, basis=basis, usual_residual=usual_residual)
