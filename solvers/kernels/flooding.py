"""Finding the saddle between each peak of a map and a higher one.

Pixels are uncovered from the highest down, as if a flood were draining. Those that touch form an
island, kept as a union-find tree whose root is its summit. The pixel that joins two islands is the
saddle of the lower summit.
"""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import helper, kernel


@helper
def _summit(parents: Array, k: int) -> int:
    """Returns the highest pixel of k's island, and halves the path to it."""
    while parents[k] != k:
        parents[k] = parents[parents[k]]
        k = parents[k]
    return k


@kernel
def find_saddles(by_position: Array, runs: Array, out: Array) -> None:
    """Sets out[k] to the pixel at which pixel k is first joined to a higher one, or -1 if never.

    Pixels are numbered from the highest down, and `by_position` lists them line by line. The
    neighbours of pixel k are the runs of that list from runs[k, j, 0] up to runs[k, j, 1].
    """
    parents = np.arange(len(out))
    for k in range(len(out)):
        out[k] = -1
        summit = k
        for j in range(runs.shape[1]):
            for i in range(runs[k, j, 0], runs[k, j, 1]):
                if by_position[i] < k:
                    other_summit = _summit(parents, by_position[i])
                    if other_summit != summit:
                        lower = max(summit, other_summit)
                        summit = min(summit, other_summit)
                        parents[lower] = summit
                        out[lower] = k
