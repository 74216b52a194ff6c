"""How far off each pixel's fractions, and each material's cover, may be.

Class models put their variances in the maps. For endmembers they follow from `errors`.
"""

from collections.abc import Sequence

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.fractions.maps import Maps
from solvers.uncertainty import FractionErrors

Groups = Sequence[Sequence[int]]
_MOST_PIXELS = 4000


def deviations(maps: Maps, errors: FractionErrors | None, groups: Groups) -> Array:
    if errors is None:
        assert maps.variances is not None
        return np.sqrt(maps.variances)
    found = errors.deviations(*_columns(maps, slice(None)), groups)
    return found.astype(np.float32).reshape(-1, *maps.valid.shape)


def cover_margins(maps: Maps, errors: FractionErrors | None, groups: Groups) -> Array:
    """NaN if there is nothing to go by."""
    valid = np.flatnonzero(maps.valid)
    some = valid[:: 1 + len(valid) // _MOST_PIXELS]
    if len(some) and errors is not None:
        return errors.margins(*_columns(maps, some), groups)
    if len(some) and maps.variances is not None:
        # The pixels share the library's faults, so about half of each one's error is common to all.
        return np.sqrt(maps.variances.reshape(len(groups), -1)[:, some]).mean(axis=1, dtype=float)
    return np.full(len(groups), np.nan)


def _columns(maps: Maps, pixels: Array | slice) -> tuple[Array, Array, Array]:
    brightness, rmse, _ = maps.quality.reshape(3, -1)[:, pixels]
    return maps.fractions.reshape(len(maps.fractions), -1)[:, pixels], brightness, rmse**2
