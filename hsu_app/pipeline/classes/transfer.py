"""Moving trained classes to other bands, without training them again.

The regression sees a pixel x only through its place p = P x among a few directions B, where
P B = I. If a matrix M takes spectra to the new bands, a pixel there is M B p and some noise, so its
place is recovered as (M B)⁺ x. That holds as far as the new bands tell those directions apart.
"""

from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.classes.models import ClassModel, MesmaModel, TrainedRegression
from solvers.pixels import Pixels

# The most that the move may change the fractions of the classes' own spectra, as the mean share of
# a pixel that goes to another class. It is half the error of Berlin's maps. There, dropping every
# other band shifts nothing, and broad bands shift over 0.4 and ruin the maps.
LARGEST_SHIFT = 0.05
# A direction that the new bands keep less of than this, against the best kept, is given up:
# recovering it would magnify their noise more than tenfold.
_LEAST_SINGULAR_RATIO = 0.1


def on_other_bands(model: ClassModel, resampling: Array) -> tuple[ClassModel, float]:
    """Moves a model to other bands. Returns it, and the shift that `LARGEST_SHIFT` limits.

    The shift is the mean of Σₖ |change in fₖ| / 2 over the library's own spectra.

    resampling: M, as new bands x old bands.
    """
    library = replace(model.library, spectra=resampling @ model.library.spectra)
    if isinstance(model, MesmaModel):  # whose fractions need only the library
        return MesmaModel(library, model.rules), 0.0

    moved = replace(model, library=library, trained=_moved(model.trained, resampling))
    before = _fractions_of_library(model)
    after = _fractions_of_library(moved)
    return moved, float(np.abs(after - before).sum(axis=0).mean() / 2)


def _fractions_of_library(model: ClassModel) -> Array:
    return model.estimate(Pixels.of(model.library.spectra)).fractions


def _moved(trained: TrainedRegression, resampling: Array) -> TrainedRegression:
    """The regression with its projection P and its basis B on the new bands.

    P = Uᵀ diag(w) and B = diag(1 / w) U, for orthonormal U and weights w that are one over each
    band's noise. So a band's w² is the norm of its column of P over that of its row of B. Then

        w_new = 1 / (|M| (1 / w)),    B_new = M B,    P_new = (diag(w_new) B_new)⁺ diag(w_new).
    """
    projection_norms = np.linalg.norm(trained.projection, axis=0)
    squared_weights = projection_norms / np.linalg.norm(trained.basis, axis=1)
    old_noise = 1 / np.sqrt(squared_weights)
    weights = 1 / (np.abs(resampling) @ old_noise)

    basis = resampling @ trained.basis
    projection = np.linalg.pinv(weights[:, None] * basis, _LEAST_SINGULAR_RATIO) * weights

    # A squared distance is a sum over the bands.
    new_count, old_count = resampling.shape
    usual_residual = trained.usual_residual * new_count / old_count
    return replace(trained, projection=projection, basis=basis, usual_residual=usual_residual)
