"""How far off each pixel's fractions, and each material's cover, may be.

Class models put their variances in the maps. For endmembers they follow from `errors`.
`solvers.uncertainty` has the equations for a pixel, and `cover_margins` those for the cover.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.gdal import tiff
from hsu_app.pipeline.fractions.maps import Maps, merged
from solvers.uncertainty import (
    FractionErrors,
    Groups,
    group_variances,
    odds_range,
    shared_variances,
)

# Names these equations in a report. A folder without it holds deviations that they do not give.
UNCERTAINTY_METHOD = "pairwise transfers"

# The four weights of `cover_margins` are in log-odds of cover for each unit of what they multiply.
# They were chosen on the tuning scenes of benchmarks/ranges.py, for ranges that hold nine times in
# ten.

# Weighs a class's spread. At a cover of 50 %, 2 would make the margin its pixels' mean deviation.
_CLASS_WEIGHT = 2.5
# Weighs an endmember's spread from variability, much of which cancels between pixels.
_VARIABILITY_WEIGHT = 0.75
# Weighs a learned endmember's spread from noise, which misplaces it for all pixels alike.
_LEARNED_NOISE_WEIGHT = 2.0
# Weighs a learned endmember's mixedness. Too small a λ puts endmembers beyond the pixels, which
# lowers the residuals and raises the mixedness. At this weight the two about cancel on real scenes.
_MIXEDNESS_WEIGHT = 0.6
# A range that takes in more than half of all possible covers says nothing.
_WIDEST_RANGE = 0.5
# Pixels that stand for the scene. A mean of this many is known to a few percent of its size.
_SAMPLE_PIXELS = 4000
# How many times noise's standard error and its bias widen a range: the usual two deviations.
_NOISE_MULTIPLE = 2
# Stands in for 0 in a divisor: far less than one pixel's share of any cube.
_TINY = 1e-20


def deviations(maps: Maps, errors: FractionErrors | None, groups: Groups) -> Array:
    """The standard deviation of each group's summed fraction, as groups x lines x samples.

    errors: those of the endmembers. None for classes, whose variances are in the maps.
    groups: for each material, the indices of its components.
    """
    variances = _variances(maps, slice(None), errors, groups)
    return np.sqrt(variances).astype(np.float32).reshape(-1, *maps.valid.shape)


def read_deviations(path: Path, shape: tuple[int, ...]) -> Array:
    """Reads the deviations that a result's folder holds.

    shape: that of its abundances, lines x samples x materials. Raises HsuError for any other.
    """
    with tiff.opened(path) as dataset:
        if (dataset.height, dataset.width, dataset.count) != shape:
            raise HsuError(f"{path} belongs to another result. Put this result's own back.")
        return np.moveaxis(dataset.read(), 0, -1)


def cover_margins(
    maps: Maps, errors: FractionErrors | None, groups: Groups, cover: Array | None = None
) -> Array:
    """How far the model's own range reaches below and above each group's cover, as groups x 2.

    Both are NaN if the range says nothing, or if there is nothing to go by. If the maps are only
    a grid over the scene, pass the whole scene's `cover`.

    An error that all pixels share multiplies the odds of the cover by up to e^±z:

        classes             z = a S
        given endmembers    z = a S_V
        learned endmembers  z = a S_V + b S_N + c M S_V² / (S_V² + S_N²)

    S is `_Sample.spread`, from variability (V) or noise (N), and M is `_Sample.mixedness`. Their
    weights are this module's constants. The range also takes in the cover without its traces.
    Noise then adds twice its standard error on both sides, and twice its bias on one.
    """
    has_variances = errors is not None or maps.variances is not None
    if not has_variances or not maps.valid.any() or len(groups) < 2:
        return np.full((len(groups), 2), np.nan)

    sample = _Sample.of(maps, groups)
    cover = np.clip(sample.cover if cover is None else cover, 0, 1)
    systematic = np.sqrt(_variances(maps, sample.pixels, errors, groups, with_noise=False))
    if errors is None:
        log_factor = _CLASS_WEIGHT * sample.spread(systematic)
        margins = np.zeros((len(groups), 2))
    else:
        noise = np.sqrt(_variances(maps, sample.pixels, errors, groups, with_variability=False))
        log_factor = _endmember_log_factor(sample, systematic, noise, errors.is_learned)
        standard_error = np.sqrt(sample.mean(noise**2) / maps.valid.sum())
        margins = _noise_margins(standard_error, merged(errors.bias, groups))

    low, high = odds_range(cover, log_factor)
    without_traces = cover * sample.share_without_traces(systematic)
    without_traces /= max(without_traces.sum(), _TINY)
    margins[:, 0] += cover - np.minimum(low, without_traces)
    margins[:, 1] += np.maximum(high, without_traces) - cover

    room = np.column_stack([cover, 1 - cover])  # a cover lies between 0 and 1
    margins = np.clip(margins, 0, room)
    margins[margins.sum(axis=1) > _WIDEST_RANGE] = np.nan
    return margins


def _noise_margins(standard_error: Array, bias: Array) -> Array:
    """What noise adds below and above each cover, as groups x 2.

    A cover that is biased upwards has its truth below it, and the reverse.
    """
    one_sided_bias = np.maximum(np.column_stack([bias, -bias]), 0)
    return _NOISE_MULTIPLE * (standard_error[:, None] + one_sided_bias)


@dataclass(frozen=True, eq=False)
class _Sample:
    """Pixels that stand for the maps. Each group has an equal part of them, however rare it is.

    pixels: their indices in the flattened maps.
    weights: the share of the scene that each stands for.
    fractions: groups x pixels.
    cover: each group's mean fraction over all of the maps.
    """

    pixels: Array
    weights: Array
    fractions: Array
    cover: Array

    @classmethod
    def of(cls, maps: Maps, groups: Groups) -> "_Sample":
        """Draws the sample, without any randomness. Small maps are taken whole.

        A pixel's importance is q = Σₖ fₖ / Fₖ, where Fₖ is group k's sum over the maps. Pixels
        are taken at even steps along the running sum of q, and are weighted by 1 / q.
        """
        valid = np.flatnonzero(maps.valid)
        flattened = maps.fractions.reshape(len(maps.fractions), -1)
        fractions = merged(flattened[:, valid], groups)
        cover = fractions.mean(axis=1, dtype=float)
        fractions = np.clip(fractions, 0, 1)
        if len(valid) <= _SAMPLE_PIXELS:
            return cls(valid, np.full(len(valid), 1 / len(valid)), fractions, cover)

        totals = np.maximum(fractions.sum(axis=1), _TINY)
        importance = (1 / totals) @ fractions
        running_sum = np.cumsum(importance, dtype=float)
        steps = (np.arange(_SAMPLE_PIXELS) + 0.5) / _SAMPLE_PIXELS
        chosen = np.searchsorted(running_sum, steps * running_sum[-1])
        weights = 1 / importance[chosen].astype(float)
        return cls(valid[chosen], weights / weights.sum(), fractions[:, chosen], cover)

    def mean(self, values: Array, by: Array | None = None) -> Array:
        """Each group's mean over the scene, with each pixel weighted `by` that, if it is given."""
        weights = self.weights if by is None else self.weights * (by + _TINY)
        return np.asarray((weights * values).sum(axis=1) / weights.sum(axis=-1))

    def spread(self, deviations: Array) -> Array:
        """S = Σ f σ / Σ f + Σ (1 - f) σ / Σ (1 - f): σ where the group is, plus where it is not."""
        return self.mean(deviations, self.fractions) + self.mean(deviations, 1 - self.fractions)

    def mixedness(self) -> Array:
        """M = mean(f (1 - f)) / (c (1 - c)): 0 if every pixel is pure, and 1 if all are alike."""
        others = 1 - self.fractions
        return self.mean(others, self.fractions) / np.maximum(self.mean(others), _TINY)

    def share_without_traces(self, deviations: Array) -> Array:
        """The share of each group's cover that is not in traces: fractions below their deviation.

        Fractions are never negative, so an absent material's errors add up instead of cancelling.
        """
        return self.mean(self.fractions >= deviations, self.fractions)


def _endmember_log_factor(
    sample: _Sample, variability: Array, noise: Array, is_learned: bool
) -> Array:
    """The z of `cover_margins`, from the sample's deviations of each kind (groups x pixels)."""
    variability_spread = sample.spread(variability)
    log_factor = _VARIABILITY_WEIGHT * variability_spread
    if not is_learned:
        return log_factor

    noise_spread = sample.spread(noise)
    # Where there is only noise, the faces of the simplex fix the endmembers without pure pixels.
    variability_share = variability_spread**2 / (variability_spread**2 + noise_spread**2)
    log_factor += _LEARNED_NOISE_WEIGHT * noise_spread
    return log_factor + _MIXEDNESS_WEIGHT * sample.mixedness() * variability_share


def _variances(
    maps: Maps,
    pixels: Array | slice,
    errors: FractionErrors | None,
    groups: Groups,
    with_noise: bool = True,
    with_variability: bool = True,
) -> Array:
    """The variance of each group's fraction in these pixels, as groups x pixels.

    pixels: indices in the flattened maps.
    with_noise, with_variability: which causes to count. A class's variance is not told apart into
        the two, and is always given whole.
    """
    F = maps.fractions.reshape(len(maps.fractions), -1)[:, pixels]
    if errors is None:
        assert maps.variances is not None
        F = np.maximum(F, 0)  # MESMA's may lie a little outside 0 to 1
        F /= F.sum(axis=0)
        transfers = shared_variances(F, maps.variances.reshape(len(F), -1)[:, pixels])
    else:
        brightness, rmse, _ = maps.quality.reshape(len(maps.quality), -1)[:, pixels]
        transfers = errors.transfers(F, brightness, rmse, with_noise, with_variability)
    return group_variances(F, transfers, groups)
