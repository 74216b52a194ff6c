"""`--rank auto`: how many materials a scene holds, with a plausible range and warnings.

`counting` counts the ordinary ones. Black ground and cloud are added here.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array, unit_columns
from hsu_app.pipeline.learn.counting import COLOUR_BANDS, count_materials
from hsu_app.pipeline.prepare.cloud import Cloud
from hsu_app.pipeline.prepare.scene import Scene

# With fewer pixels than this, a material on 2 % of them has too few to count.
MIN_PIXELS_TO_COUNT = 200
# The errors are listed for this many ranks beyond the suggested one, to show how they level off.
_FURTHER_RANKS = 4
# A pixel is unexplained if its residual is this many times the usual one. A judgement: lower, and
# the varieties of common materials would raise the warning.
_UNEXPLAINED_RATIO = 6.0
# The usual squared residual is at least this share of a pixel's squared norm, or in a noiseless
# scene rounding would count.
_RESIDUAL_FLOOR = 1e-8
# Two unexplained pixels are alike if their residuals have this cosine, which is 26°. A judgement:
# residuals of noise are nearly at right angles.
_ALIKE_COSINE = 0.9
# This many that are alike are no accident. A judgement: fewer may be one glint.
_MIN_GROUP_PIXELS = 5


@dataclass(frozen=True)
class RankSuggestion:
    """The number of materials that a scene seems to hold. Reports store these fields by name.

    errors: entry k is the least relative error that k + 1 materials could leave.
    reason: a sentence for the user.
    plausible: the lowest and the highest rank that the scene could be said to have.
    unexplained_share: of the pixels, that are alike and that so many materials fit badly.
    """

    rank: int
    errors: tuple[float, ...]
    reason: str
    plausible: tuple[int, int]
    warnings: tuple[str, ...] = ()
    unexplained_share: float = 0.0


def suggest_rank(scene: Scene) -> RankSuggestion:
    """Counts the scene's materials, with one each for its black ground and its cloud."""
    has_cloud = cloud_to_set_apart(scene) is not None
    ground = scene.clear_ground if has_cloud else scene.without_black_ground
    count = count_materials(ground)
    set_apart = int(scene.black_ground is not None) + int(has_cloud)
    max_rank = min(most_materials(len(scene.bands)), scene.pool.count, limits.MAX_RANK)
    rank = min(count.rank + set_apart, max_rank)

    # Few pixels leave the rank in doubt either way, and an unexplained group upwards.
    is_small = scene.pool.count < MIN_PIXELS_TO_COUNT
    unexplained = _unexplained_share(ground, count.rank)
    lowest = min(count.lowest + set_apart, rank - 1 if is_small else rank)
    highest = max(count.highest + set_apart, rank + 1 if is_small or unexplained > 0 else rank)

    return RankSuggestion(
        rank=rank,
        errors=tuple(least_errors(scene)[: rank + _FURTHER_RANKS].tolist()),
        reason=_reason(rank, count.is_exact),
        plausible=(max(lowest, 1), min(highest, max_rank)),
        warnings=_warnings(rank, scene.pool.count, unexplained),
        unexplained_share=unexplained,
    )


def most_materials(bands: int) -> int:
    """The highest rank that is suggested on so many bands.

    As many materials as bands fit any pixel, so one band is left to show the misfit.
    """
    return bands if bands <= COLOUR_BANDS else bands - 1


def cloud_to_set_apart(scene: Scene) -> Cloud | None:
    """The scene's cloud, unless that is just the brightest material of a linear mixture."""
    if scene.cloud is None:
        return None
    with_cloud = count_materials(scene.without_black_ground)
    if with_cloud.is_exact and with_cloud.rank <= count_materials(scene.clear_ground).rank + 1:
        return None
    return scene.cloud


def least_errors(scene: Scene) -> Array:
    """Entry k is the least ‖X − WH‖ / ‖X‖ that any k + 1 materials could leave.

    That is the error of the truncated SVD: the root of the share of the powers that it drops.
    """
    shares_from_here_on = np.cumsum(scene.powers[::-1])[::-1] / scene.powers.sum()
    return np.sqrt(np.r_[shares_from_here_on[1:], 0])


def _unexplained_share(scene: Scene, rank: int) -> float:
    """The share of the pixels in the largest group that the leading directions miss in one way."""
    pool = scene.pool
    basis = scene.axes[:, :rank]
    coordinates = pool.times(basis.T)
    squared_residuals = pool.compare(basis, coordinates)[0]
    usual = max(float(squared_residuals.mean()), _RESIDUAL_FLOOR * pool.energy / pool.count)
    unexplained = np.flatnonzero(squared_residuals > _UNEXPLAINED_RATIO**2 * usual)

    directions = unit_columns(pool.take(unexplained) - basis @ coordinates[:, unexplained])
    are_alike = directions.T @ directions > _ALIKE_COSINE
    largest_group = int(are_alike.sum(axis=1).max(initial=0))
    return largest_group / pool.count if largest_group >= _MIN_GROUP_PIXELS else 0.0


def _reason(rank: int, is_exact: bool) -> str:
    if is_exact:
        return f"{rank} materials and noise explain the scene."
    return f"More than {rank} materials would probably only split one into varieties."


def _warnings(rank: int, pixels: int, unexplained: float) -> tuple[str, ...]:
    if pixels < MIN_PIXELS_TO_COUNT:
        return (
            f"{pixels} pixels are too few to count the materials. Check that {rank} is right, or "
            "use a larger area.",
        )
    return (unexplained_note(unexplained),) if unexplained else ()


def unexplained_note(share: float) -> str:
    """The warning that this share of the pixels are alike, and fit none of the materials."""
    return (
        f"A small group of pixels ({100 * share:.2g}%) fits none of the materials. It may be one "
        "more. Look for it in the RMSE map or the Unexplained list, or try one more material."
    )
