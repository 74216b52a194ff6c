"""The factorizations of O. Vu Thanh's thesis, as generators over arrays.

X is bands x pixels (m x n), W the endmembers (m x r) and H the abundances (r x n). ‖·‖ is the
Frobenius norm, except in a Lipschitz constant L, where it is the spectral norm. Only the names in
`__all__` are public.

"The thesis" is Olivier Vu Thanh, Low-Rank Matrix Factorizations with Volume-based Constraints and
Regularizations, Université de Mons. Its sections and algorithms are cited by their titles.

    the models           models, weighted, separable, polytopes
    their algorithms     alternation, titan, adgrad, admm
    known endmembers     least_squares, hapke
    mixed scenes         faces
    classes              class_regression, network, mesma
    errors and cover     uncertainty, survey, map_correction
    searches             background, targets, anomalies, peaks, feature_fit
    storage and speed    pixels, kernels

The first two rows are from the thesis.
"""

from solvers.alternation import Iterate
from solvers.least_squares import fcls, nnls
from solvers.models import bssmf, maxvol, minvol, nmf, normalized_maxvol
from solvers.polytopes import Box, L1Ball, Simplex
from solvers.separable import Selection, randspa, spa, vca
from solvers.weighted import minvol_completion, polytopic, weighted_bssmf

__all__ = [
    "Box",
    "Iterate",
    "L1Ball",
    "Selection",
    "Simplex",
    "bssmf",
    "fcls",
    "maxvol",
    "minvol",
    "minvol_completion",
    "nmf",
    "nnls",
    "normalized_maxvol",
    "polytopic",
    "randspa",
    "spa",
    "vca",
    "weighted_bssmf",
]
