"""`--rank auto`: how many materials a scene holds.

Counting the directions that rise above the noise is exact for a linear mixture, but on real ground
it counts every variety of every material. There a direction counts only if it is large against
the changes that light alone makes. In doubt it counts: varieties can be merged afterwards, and a
class that was lost cannot be regained.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array, robust_deviation, unit_columns
from hsu_app.pipeline.learn.judging import DARKEST_NORM
from hsu_app.pipeline.learn.linearity import FEW_MATERIALS, Linearity
from hsu_app.pipeline.learn.subspace import SignalSubspace
from hsu_app.pipeline.prepare.cloud import Cloud
from hsu_app.pipeline.prepare.noise import ABOVE_NOISE
from hsu_app.pipeline.prepare.sampling import principal_axes
from hsu_app.pipeline.prepare.scene import Scene

# A direction's amplitude is its root mean square, as a share of the first direction's. It is a
# material from this share of the spread of the light, since rough ground changes a spectrum's shape
# along with its brightness. The three limits were chosen on the scenes that docs/benchmarks.md
# calls tuned on, where a change of a tenth in any of them moves no rank by more than one.
_AMPLITUDE_PER_LIGHT_SPREAD = 1 / 7
# Under even light that would be next to nothing; crops differ by 0.4 to 2 %.
_LEAST_AMPLITUDE = 0.004
# From this it is a material whatever the light.
_CLEAR_AMPLITUDE = 0.025
# Under this it is none even in a linear mixture: cubes that were denoised end in such directions.
_NEGLIGIBLE_AMPLITUDE = 0.0005
# The plausible range is that of a limit this many times higher and lower.
_PLAUSIBLE_FACTOR = 1.6
# The light is measured in this many directions. In more, varieties begin to explain it away.
_LIGHT_DIRECTIONS = 6
# A direction is faint under this many times the noise's variance.
_FAINT_VARIANCE = 10.0
# With fewer pixels than this for each band, any scene's faintest directions look like a plane.
_PIXELS_PER_BAND_FOR_A_PLANE = 5
# A colour picture has no band to spare, and none to measure its noise by.
_COLOUR_BANDS = 3
# With fewer pixels than this, a material on 2 % of them has too few to count.
FEWEST_PIXELS = 200
# A pixel is unexplained if its residual is this many times the usual one.
_UNEXPLAINED_RATIO = 6.0
# Two of them are alike if their residuals have this cosine,
_ALIKE_COSINE = 0.9
# and this many that are alike are no accident.
_SMALLEST_GROUP = 5


@dataclass(frozen=True)
class RankSuggestion:
    """errors: entry k is the least relative error that k + 1 materials could leave.
    plausible: the lowest and the highest rank that the scene could be said to have.
    unexplained_share: of the pixels, that are alike and that so many materials fit badly.
    """

    rank: int
    errors: tuple[float, ...]
    reason: str
    plausible: tuple[int, int]
    warnings: tuple[str, ...] = ()
    unexplained_share: float = 0.0


@dataclass(frozen=True)
class Count:
    """Of the materials other than black ground and cloud."""

    rank: int
    lowest: int
    highest: int
    is_exact: bool


def suggest_rank(scene: Scene) -> RankSuggestion:
    has_cloud = cloud_to_set_apart(scene) is not None
    ground = scene.clear if has_cloud else scene.lit
    count = count_materials(ground)
    by_brightness = (scene.black_ground is not None) + has_cloud
    unexplained = _unexplained_share(ground, count.rank)
    is_small = scene.pool.count < FEWEST_PIXELS
    most = min(most_materials(len(scene.bands)), scene.pool.count, limits.MAX_RANK)
    rank = min(count.rank + by_brightness, most)
    lowest = max(min(count.lowest + by_brightness, rank - is_small), 1)
    highest = max(count.highest + by_brightness, rank + (is_small or unexplained > 0))
    return RankSuggestion(
        rank=rank,
        errors=tuple(least_errors(scene)[: rank + 4].tolist()),
        reason=_reason(rank, count.is_exact),
        plausible=(lowest, min(highest, most)),
        warnings=_warnings(rank, scene.pool.count, unexplained),
        unexplained_share=unexplained,
    )


def most_materials(bands: int) -> int:
    """As many materials as bands fit any pixel, so one band is left to show the misfit."""
    return bands if bands <= _COLOUR_BANDS else bands - 1


def cloud_to_set_apart(scene: Scene) -> Cloud | None:
    """None also where it is just the brightest material of a linear mixture."""
    if scene.cloud is None:
        return None
    with_cloud = count_materials(scene.lit)
    is_linear = with_cloud.is_exact and with_cloud.rank <= count_materials(scene.clear).rank + 1
    return None if is_linear else scene.cloud


def least_errors(scene: Scene) -> Array:
    """No k + 1 materials can have a lower relative error than entry k."""
    left = np.cumsum(scene.powers[::-1])[::-1] / scene.powers.sum()
    return np.sqrt(np.r_[left[1:], 0])


def count_materials(scene: Scene) -> Count:
    above_noise = _directions_above_noise(scene)
    amplitudes, light_spread = _amplitudes_and_light(scene)
    # Noise that neighbouring bands share rises above the rest, but after a step.
    steps = filter(scene.whitened.is_step_at, range(FEW_MATERIALS, 1, -1))
    for rank in (above_noise, *steps):
        if rank <= limits.MAX_RANK and _is_linear_at(scene, rank, amplitudes):
            # A faint one may be a variety, and another may be fainter still.
            faint = _faint_directions(scene, rank)
            return Count(rank, max(rank - faint, 1), rank + (faint > 0), is_exact=True)
    limit = amplitude_limit(light_spread)
    most = len(amplitudes) if len(amplitudes) <= _COLOUR_BANDS else above_noise
    rank, lowest, highest = (
        min(count_large(amplitudes, limit * factor), most)
        for factor in (1, _PLAUSIBLE_FACTOR, 1 / _PLAUSIBLE_FACTOR)
    )
    return Count(rank, lowest, highest, is_exact=False)


def amplitude_limit(light_spread: float) -> float:
    """The amplitude from which a direction is a material."""
    limit = _AMPLITUDE_PER_LIGHT_SPREAD * light_spread
    return float(np.clip(limit, _LEAST_AMPLITUDE, _CLEAR_AMPLITUDE))


def count_large(amplitudes: Array, limit: float) -> int:
    """Varieties fill all of a few bands' directions, so the later half count only if clear."""
    first_half = len(amplitudes) // 2 + 1
    is_large = amplitudes > limit
    is_large[first_half:] &= amplitudes[first_half:] > _CLEAR_AMPLITUDE
    return max(int(is_large.sum()), min(2, len(amplitudes)))


def _directions_above_noise(scene: Scene) -> int:
    most = min(scene.sample.shape)
    is_last = (scene.whitened.structure_beyond(count) < ABOVE_NOISE for count in range(1, most))
    return next((count for count, found in enumerate(is_last, 1) if found), most)


def _amplitudes_and_light(scene: Scene) -> tuple[Array, float]:
    """Each direction's amplitude without the noise, and the robust spread of the brightness.

    A pixel is divided by the root of its norm, or dark materials would hardly count.
    """
    X = scene.sample / scene.whitened.sizes[:, None].astype(np.float32)
    bands, pixels = X.shape
    norms = np.linalg.norm(X, axis=0)
    weights = 1 / np.sqrt(norms + DARKEST_NORM * norms.mean())
    powers, axes = principal_axes(X * weights)
    if scene.noise is not None:
        largest_by_chance = (1 + np.sqrt(bands / pixels)) ** 2  # Marchenko and Pastur
        noise = np.median(scene.noise) ** 2 * np.mean(weights**2) * largest_by_chance
        powers[1:] = np.maximum(powers[1:] - noise, 0)
    Y = axes[:, : min(_LIGHT_DIRECTIONS, bands // 2 + 1)].T.astype(np.float32) @ X
    brightness = np.linalg.lstsq(Y.T, np.ones(pixels), rcond=None)[0] @ Y
    return np.sqrt(powers / powers[0]), robust_deviation(brightness)


def _is_linear_at(scene: Scene, rank: int, amplitudes: Array) -> bool:
    if rank == 1:
        return True
    if amplitudes[rank - 1] < _NEGLIGIBLE_AMPLITUDE:
        return False
    linearity = Linearity.of(SignalSubspace.of(scene, rank), is_intimate=scene.hapke is not None)
    bands, pixels = scene.sample.shape
    # A plane proves that even the faint directions are materials.
    if linearity.is_evenly_lit and pixels >= _PIXELS_PER_BAND_FOR_A_PLANE * bands:
        return True
    return linearity.is_linear and _faint_directions(scene, rank) == 0


def _faint_directions(scene: Scene, rank: int) -> int:
    limit = _FAINT_VARIANCE * scene.whitened.variance_beyond(rank)
    return int((scene.whitened.powers[:rank] < limit).sum())


def _unexplained_share(scene: Scene, rank: int) -> float:
    """Of the largest group of pixels that the leading directions all miss in the same way."""
    pool = scene.pool
    basis = scene.axes[:, :rank]
    places = pool.times(basis.T)
    squares = pool.compare(basis, places)[0]
    usual = max(float(squares.mean()), 1e-8 * pool.energy / pool.count)
    worst = np.flatnonzero(squares > _UNEXPLAINED_RATIO**2 * usual)
    ways = unit_columns(pool.take(worst) - basis @ places[:, worst])
    group = int((ways.T @ ways > _ALIKE_COSINE).sum(axis=1).max(initial=0))
    return group / pool.count if group >= _SMALLEST_GROUP else 0.0


def _reason(rank: int, is_exact: bool) -> str:
    if is_exact:
        return f"{rank} materials and noise explain the scene."
    return f"More than {rank} materials would probably only split one into varieties."


def _warnings(rank: int, pixels: int, unexplained: float) -> tuple[str, ...]:
    if pixels < FEWEST_PIXELS:
        return (
            f"{pixels} pixels are too few to count the materials. Check that {rank} is right, or "
            "use a larger area.",
        )
    return (unexplained_note(unexplained),) if unexplained else ()


def unexplained_note(share: float) -> str:
    return (
        f"A small group of pixels ({100 * share:.2g}%) fits none of the materials. It may be one "
        "more. Look for it in the RMSE map or the Unexplained list, or try one more material."
    )
