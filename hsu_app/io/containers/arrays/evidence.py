"""Figures that tell, from an array's values alone, which way round it lies.

`layout.py` decides by them. They are heuristics of hsu's own, and the constants are judgements.
"""

import numpy as np

from hsu_app.core.arrays import Array

# A value of this size or more is fill, such as float32's lowest number, and not a measurement.
_MIN_FILL_MAGNITUDE = 1e17
_USUAL_FILLS = (-9999, -32768)  # as files often have them without saying so
# So many slices along an axis are compared. More would cost time, as their square.
_MAX_SLICES = 24
# So many images should span all the bands of a scene. Too many would span any axis's slices.
_MAX_SPANNING_IMAGES = 6
# The mean of n random steps is about 1/√n of their size. Up to so many times that is chance.
_CHANCE_DEVIATIONS = 3
# A floor under the unspanned share, so that rounding does not decide between noiseless axes.
_MIN_UNSPANNED = 1e-6
_TINY = 1e-300  # stands in for a denominator of 0

# The most bands that a field spectrum is expected to have. A longer axis holds pixels.
_MAX_FIELD_BANDS = 5000
_MIN_FIELD_SPECTRA = 3  # a second difference needs three
# The most `_curvature` that a finely sampled spectrum has. White noise has √6, or about 2.4.
_MAX_SPECTRUM_CURVATURE = 0.1
# The other axis must have over so many times as much. Less would take a smooth scene for a list.
_MIN_CURVATURE_RATIO = 5


def spectral_evidence(sample: Array) -> Array:
    """For each axis of a 3-D array, how much it behaves as bands do. Only the ratios matter.

    From one band to the next, all pixels step the same way; and a few images span all the bands.
    So the evidence is `_step_agreement` over `_unspanned_share`.
    """
    with np.errstate(all="ignore"):
        values = sample.astype(float)
        is_fill = ~(np.abs(values) < _MIN_FILL_MAGNITUDE) | np.isin(values, _USUAL_FILLS)
        values[is_fill] = np.nan
    if min(values.shape) <= 1 or np.isnan(values).all():
        return np.ones(3)

    filled = np.nan_to_num(values, nan=np.nanmean(values))
    evidence = []
    for axis in range(values.ndim):
        agreement = _step_agreement(values, axis)
        evidence.append(agreement / max(_unspanned_share(filled, axis), _MIN_UNSPANNED))
    return np.array(evidence)


def _step_agreement(values: Array, axis: int) -> float:
    """How far all values change the same way along an axis, from chance up to 1.

    With dₖ the differences between slices k + 1 and k, it is the median over k of

        |mean(dₖ)| / mean(|dₖ|).
    """
    differences = np.diff(np.moveaxis(values, axis, 0), axis=0)
    steps = np.nan_to_num(differences).reshape(values.shape[axis] - 1, -1)
    moving = steps[steps.any(axis=1)]
    agreements = np.abs(moving.mean(axis=1)) / np.abs(moving).mean(axis=1)
    agreement = np.median(agreements) if len(agreements) else 0.0
    chance = min(1.0, _CHANCE_DEVIATIONS / np.sqrt(steps.shape[1]))
    return float(max(agreement, chance))


def _unspanned_share(values: Array, axis: int) -> float:
    """The share of the slices along an axis that a few images do not explain.

    With σᵢ the singular values of some evenly spaced slices as rows, largest first, it is

        √(Σ_{i>r} σᵢ² / Σᵢ σᵢ²)

    for r images, which are at most half of those slices.
    """
    count = min(*values.shape, _MAX_SLICES)
    picked = np.linspace(0, values.shape[axis] - 1, count).round().astype(int)
    slices = values.take(picked, axis).swapaxes(0, axis).reshape(count, -1)
    powers = np.maximum(np.linalg.eigvalsh(slices @ slices.T)[::-1], 0)
    rank = min(_MAX_SPANNING_IMAGES, count // 2)
    return float(np.sqrt(powers[rank:].sum() / max(powers.sum(), _TINY)))


def roughness(probe: Array, run: int) -> float:
    """The mean of |x[j + run] − x[j]| over the pixels j of `probe`, which is bands x pixels.

    It is lowest if `run` is the length of a stored row or column, as those pixels are neighbours.
    """
    if run >= probe.shape[1]:
        return np.inf
    return float(np.abs(probe[:, run:] - probe[:, :-run]).mean())


def is_list_of_long_spectra(X: Array) -> bool:
    """Whether the long axis of a matrix, its second, is far too smooth to be a run of pixels."""
    short, long = X.shape
    if not _MIN_FIELD_SPECTRA <= short < long <= _MAX_FIELD_BANDS:
        return False
    values = np.nan_to_num(X.astype(float), posinf=0, neginf=0)
    across = _curvature(values, axis=0)
    along = _curvature(values, axis=1)
    return bool(along < _MAX_SPECTRUM_CURVATURE and _MIN_CURVATURE_RATIO * along < across)


def _curvature(values: Array, axis: int) -> float:
    """The mean of |x[i − 1] − 2 x[i] + x[i + 1]| along an axis, over that of |x − mean(x)|."""
    bend = np.abs(np.diff(values, 2, axis)).mean()
    spread = np.abs(values - values.mean(axis, keepdims=True)).mean()
    return bend / max(spread, _TINY)
