"""The factorizations of O. Vu Thanh's thesis, as generators over arrays.

X is bands x pixels (m x n), W the endmembers (m x r) and H the abundances (r x n). Only the
names in `__all__` are public.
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
