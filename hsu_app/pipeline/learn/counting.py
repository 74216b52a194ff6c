"""Counting a scene's materials from its principal directions.

Counting the directions that rise above the noise is exact for a linear mixture, but on real ground
it counts every variety of every material. There a direction counts only if it is large against
the changes that light alone makes. In doubt it counts: varieties can be merged afterwards, and a
class that was lost cannot be regained.

A direction's *amplitude* is its root mean square, as a share of the first direction's.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array, robust_deviation
from hsu_app.pipeline.learn.judging import padded_norms
from hsu_app.pipeline.learn.linearity import FEW_MATERIALS, Linearity
from hsu_app.pipeline.learn.subspace import SignalSubspace
from hsu_app.pipeline.prepare.noise import MIN_SIGNAL_STRUCTURE, marchenko_pastur_edge
from hsu_app.pipeline.prepare.pca import principal_axes
from hsu_app.pipeline.prepare.scene import Scene

# A direction is a material if its amplitude passes this share of the spread of the brightness,
# since rough ground changes a spectrum's shape along with its brightness. This limit and the next
# two were chosen on the scenes that docs/benchmarks.md calls tuned on, where a change of a tenth in
# any of them moves no rank by more than one.
_AMPLITUDE_PER_BRIGHTNESS_SPREAD = 1 / 7
# The limit goes no lower. Under even light it would be next to nothing; crops differ by 0.4 to 2 %.
_MIN_AMPLITUDE = 0.004
# From this amplitude a direction is a material whatever the light.
_CLEAR_AMPLITUDE = 0.025
# Under this it is none even in a linear mixture: cubes that were denoised end in such directions.
_NEGLIGIBLE_AMPLITUDE = 0.0005
# The plausible range is that of a limit this many times higher and lower. A judgement, which
# changes no rank.
_PLAUSIBLE_FACTOR = 1.6
# The brightness is measured in this many directions. In more, varieties begin to explain it away.
_BRIGHTNESS_DIRECTIONS = 6
# A direction is faint under this many times the noise's variance. A judgement: lower, and the
# varieties of a noisy real scene could pass for a linear mixture.
_FAINT_VARIANCE = 10.0
# With fewer pixels than this for each band, any scene's faintest directions look like a plane.
_PIXELS_PER_BAND_FOR_A_PLANE = 5
# A colour picture has no band to spare, and none to measure its noise by.
COLOUR_BANDS = 3


@dataclass(frozen=True)
class MaterialCount:
    """The number of materials other than black ground and cloud.

    lowest, highest: the plausible range.
    is_exact: whether so many materials and noise explain the scene.
    """

    rank: int
    lowest: int
    highest: int
    is_exact: bool


def count_materials(scene: Scene) -> MaterialCount:
    """Counts exactly if the scene is a linear mixture at some rank, and else by amplitude."""
    above_noise = _directions_above_noise(scene)
    amplitudes, brightness_spread = amplitudes_and_brightness_spread(scene)

    # Noise that neighbouring bands share rises above the rest, but after a step.
    steps = [rank for rank in range(FEW_MATERIALS, 1, -1) if scene.whitened.is_step_at(rank)]
    for rank in (above_noise, *steps):
        if rank <= limits.MAX_RANK and _is_linear_at(scene, rank, amplitudes):
            # A faint one may be a variety, and another may be fainter still.
            faint = _faint_directions(scene, rank)
            highest = rank + 1 if faint else rank
            return MaterialCount(rank, max(rank - faint, 1), highest, is_exact=True)

    limit = amplitude_limit(brightness_spread)
    max_rank = len(amplitudes) if len(amplitudes) <= COLOUR_BANDS else above_noise

    def count_at(factor: float) -> int:
        return min(count_large(amplitudes, limit * factor), max_rank)

    return MaterialCount(
        rank=count_at(1),
        lowest=count_at(_PLAUSIBLE_FACTOR),
        highest=count_at(1 / _PLAUSIBLE_FACTOR),
        is_exact=False,
    )


def amplitude_limit(brightness_spread: float) -> float:
    """The amplitude from which a direction is a material."""
    limit = _AMPLITUDE_PER_BRIGHTNESS_SPREAD * brightness_spread
    return float(np.clip(limit, _MIN_AMPLITUDE, _CLEAR_AMPLITUDE))


def count_large(amplitudes: Array, limit: float) -> int:
    """How many amplitudes pass the limit, but at least two.

    Varieties fill all of a few bands' directions, so the later half count only if they are clear.
    """
    first_half = len(amplitudes) // 2 + 1
    is_large = amplitudes > limit
    is_large[first_half:] &= amplitudes[first_half:] > _CLEAR_AMPLITUDE
    return max(int(is_large.sum()), min(2, len(amplitudes)))


def amplitudes_and_brightness_spread(scene: Scene) -> tuple[Array, float]:
    """Each direction's amplitude without the noise, and the robust spread of the brightness.

    A whitened pixel x is first divided by √‖x‖, or dark materials would hardly count. If those
    have the powers p₀ ≥ p₁ ≥ …, and noise alone could give q, then amplitude k is √((pₖ − q) / p₀).
    The brightness is Yᵀd, for the leading coordinates Y and the d that minimises ‖Yᵀd − 1‖.
    """
    X = scene.sample / scene.whitened.band_scales[:, None].astype(np.float32)
    bands, pixels = X.shape
    weights = 1 / np.sqrt(padded_norms(np.linalg.norm(X, axis=0)))
    powers, axes = principal_axes(X * weights)
    if scene.noise is not None:
        noise_variance = np.median(scene.noise) ** 2 * np.mean(weights**2)
        q = noise_variance * marchenko_pastur_edge(bands, pixels)
        powers[1:] = np.maximum(powers[1:] - q, 0)

    directions = min(_BRIGHTNESS_DIRECTIONS, bands // 2 + 1)
    Y = axes[:, :directions].T.astype(np.float32) @ X
    d = np.linalg.lstsq(Y.T, np.ones(pixels), rcond=None)[0]
    return np.sqrt(powers / powers[0]), robust_deviation(d @ Y)


def _directions_above_noise(scene: Scene) -> int:
    """The fewest directions that leave only white noise."""
    all_directions = min(scene.sample.shape)
    for count in range(1, all_directions):
        if scene.whitened.structure_beyond(count) < MIN_SIGNAL_STRUCTURE:
            return count
    return all_directions


def _is_linear_at(scene: Scene, rank: int, amplitudes: Array) -> bool:
    """Whether the scene is surely a linear mixture of so many materials."""
    if rank == 1:
        return True
    if amplitudes[rank - 1] < _NEGLIGIBLE_AMPLITUDE:
        return False
    linearity = Linearity.of(SignalSubspace.of(scene, rank), is_intimate=scene.hapke is not None)
    bands, pixels = scene.sample.shape
    # A plane proves that even the faint directions are materials.
    if linearity.has_even_light and pixels >= _PIXELS_PER_BAND_FOR_A_PLANE * bands:
        return True
    return linearity.is_linear and _faint_directions(scene, rank) == 0


def _faint_directions(scene: Scene, rank: int) -> int:
    """How many of the leading `rank` directions are faint."""
    limit = _FAINT_VARIANCE * scene.whitened.variance_beyond(rank)
    return int((scene.whitened.powers[:rank] < limit).sum())
