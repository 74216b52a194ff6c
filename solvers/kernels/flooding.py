"""How far below each peak of a map lies the pass to a higher one."""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import helper, kernel


@helper
def _summit(parents: Array, k: int) -> int:
    while parents[k] != k:
        parents[k] = parents[parents[k]]
        k = parents[k]
    return k


@kernel
def passes(by_position: Array, runs: Array, out: Array) -> None:
    """out[k] = the pixel at which pixel k is first joined to a higher one, or -1 if it never is.

    Pixels are numbered from the highest down, and `by_position` lists them line by line. The
    neighbours of pixel k are the runs of that list from runs[k, j, 0] up to runs[k, j, 1].
    """
    parents = np.arange(len(out))
    for k in range(len(out)):
        out[k] = -1
        own = k
        for j in range(runs.shape[1]):
            for i in range(runs[k, j, 0], runs[k, j, 1]):
                if by_position[i] < k:
                    other = _summit(parents, by_position[i])
                    if other != own:
                        lower = max(own, other)
                        own = min(own, other)
                        parents[lower] = own
                        out[lower] = k
