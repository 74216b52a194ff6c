"""`--rank auto`: how many materials a scene holds.

Counting directions that rise above the noise is exact when the mixing model holds, but on real
scenes it counts every variety of every material. There, a material must instead earn its place
by improving the fit, and a marginal one must also be found again from other starts.
"""

from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array, unit_columns
from hsu_app.core.progress import Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.core.recipe_values import INTIMATE, LINEAR
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.learn.linearity import FEW_MATERIALS, Linearity
from hsu_app.pipeline.learn.search import matched_angles, try_starts
from hsu_app.pipeline.learn.solver_input import Problem
from hsu_app.pipeline.learn.subspace import SignalSubspace
from hsu_app.pipeline.prepare.noise import ABOVE_NOISE
from hsu_app.pipeline.prepare.scene import Scene

_MOST_TRIED, _STARTS = 20, 4
# Shares by which a material lowers the relative error: enough alone, or enough if it is stable.
# Each must also explain a share of the scene's energy.
_CLEAR_GAIN, _MARGINAL_GAIN = 0.3, 0.12
_CLEAR_ENERGY, _MARGINAL_ENERGY = 5e-5, 5e-4
_STABLE_DEGREES = 4.0
_STRONG = 10.0  # times the noise
_MUCH_LEFT = 0.1  # of the variation between pixels
_FEWEST_PIXELS, _NOISELESS = 200, 1e-10
# A group is unexplained if its residuals are this many times the usual, and point the same way.
_UNEXPLAINED, _SAME_WAY, _SMALLEST_GROUP = 6.0, 0.9, 5
_TOO_CLEAN = (
    "The scene is too clean to count its materials, as ever fainter variations can be fitted. "
    "The count stops where they become very faint."
)


@dataclass(frozen=True)
class RankSuggestion:
    """`errors[k]` is the relative error with k + 1 materials."""

    rank: int
    errors: tuple[float, ...]
    reason: str
    plausible: tuple[int, int]
    warnings: tuple[str, ...] = ()


class RankAdviser:
    """Counts one scene's materials when first asked, and remembers the answer."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._suggestion: RankSuggestion | None = None

    def suggest(self, seed: int) -> Steps[RankSuggestion]:
        if self._suggestion is None:
            scene = self._scene
            found, W = _above_noise(scene), None
            if found is None:
                found, W = yield from _by_gain(scene, seed)
                found = _with_faint_materials(found, scene)
            W = W if W is not None and W.shape[1] == found.rank else None
            self._suggestion = _doubted(found, scene, W)
        return self._suggestion


def least_errors(scene: Scene) -> Array:
    """No k + 1 materials can have a lower relative error than entry k."""
    left = np.cumsum(scene.powers[::-1])[::-1] / scene.powers.sum()
    return np.sqrt(np.r_[left[1:], 0])


def _directions(scene: Scene) -> int:
    """How many rise above the noise."""
    found, most = scene.whitened, min(scene.sample.shape)
    return next((k for k in range(1, most) if found.structure_beyond(k) < ABOVE_NOISE), most)


def _above_noise(scene: Scene) -> RankSuggestion | None:
    """The count at which the mixing model holds, if there is one."""
    found, mixing = scene.whitened, LINEAR if scene.hapke is None else INTIMATE
    for count in (_directions(scene), *filter(found.is_step_at, range(FEW_MATERIALS, 1, -1))):
        if count > limits.MAX_RANK:
            continue
        evidence = Linearity.of(SignalSubspace.of(scene, count), mixing == INTIMATE)
        faint = int((found.powers[:count] < _STRONG * found.variance_beyond(count)).sum())
        if count == 1 or evidence.is_evenly_lit or (evidence.is_linear and not faint):
            # A faint one may be a variety, and another may be fainter still.
            plausible = (max(count - faint, 1), count + 1) if faint else (count, count)
            errors = tuple(least_errors(scene)[: count + 4].tolist())
            reason = f"{count} materials and noise explain the scene."
            return RankSuggestion(count, errors, reason, plausible)
    return None


def _by_gain(scene: Scene, seed: int) -> Steps[tuple[RankSuggestion, Array | None]]:
    most = min(
        _MOST_TRIED, len(scene.bands), max(2, int(np.sqrt(scene.pool.count))), scene.pool.count
    )
    errors, nothing, W = [float(least_errors(scene)[0])], np.zeros((len(scene.bands), 0)), None
    low = rank = high = min(2, most)
    while len(errors) < min(max(rank + 2, 4), most):
        r = len(errors) + 1
        judge = Problem.of(scene, r, 0, small=False, reduced=True)
        steps = try_starts(judge, Recipe(seed=seed), r, nothing, _STARTS)
        span = 1 - 0.75 ** np.array([r - 2, r - 1])
        tried = yield from within(steps, *span, stage="Counting materials", W=None)
        outside = 1 - judge.X.energy / (scene.powers.sum() * judge.X.count)
        before = min(errors)
        errors.append(now := float(np.sqrt(Fit(judge.X, tried[0].shown).misfit + max(outside, 0))))
        gain, energy = 1 - now / max(before, 1e-30), before**2 - now**2
        nearest = min(matched_angles(tried[0].shown, c.shown).mean() for c in tried[1:])
        is_clear = gain >= _CLEAR_GAIN and energy >= _CLEAR_ENERGY
        is_marginal = gain >= _MARGINAL_GAIN and energy >= _MARGINAL_ENERGY
        if r == 2 or is_clear or (is_marginal and nearest <= _STABLE_DEGREES):
            rank, W = r, tried[0].shown
        low, high = r if is_clear else low, r if gain >= _MARGINAL_GAIN else high
    reason = f"More than {rank} improve the fit only a little."
    plausible = max(min(low, rank - 1), min(2, most)), min(max(high, rank + 1), most)
    return RankSuggestion(rank, tuple(errors), reason, plausible), W


def _with_faint_materials(found: RankSuggestion, scene: Scene) -> RankSuggestion:
    """Where few directions rise above the noise, it hides whether the last are mere varieties."""
    count, squares = _directions(scene), least_errors(scene) ** 2
    if not found.rank < count <= FEW_MATERIALS:
        return found
    found = replace(found, plausible=(found.plausible[0], max(found.plausible[1], count)))
    variation = squares - squares[count - 1]
    if variation[found.rank - 1] < _MUCH_LEFT * variation[0]:
        return found
    return replace(found, rank=count, reason=f"{count} spectral directions rise above the noise.")


def _doubted(found: RankSuggestion, scene: Scene, W: Array | None) -> RankSuggestion:
    warnings, (low, high), count = list[str](), found.plausible, scene.pool.count
    if count < _FEWEST_PIXELS:
        warnings = [
            f"{count} pixels are too few to count the materials. Check that {found.rank} is right."
        ]
        low, high = max(min(low, found.rank - 1), 1), max(high, found.rank + 1)
    elif (
        low < high
        and scene.noise is not None
        and np.median(scene.noise) ** 2 < _NOISELESS * scene.powers.sum()
    ):
        warnings.append(_TOO_CLEAN)
    elif share := _unexplained_share(scene, found.rank, W):
        warnings.append(
            f"About {100 * share:.2g}% of the pixels are alike, and {found.rank} materials fit "
            "them badly: they may be one more. Raise the rank, or look for them in the RMSE map."
        )
        high = max(high, found.rank + 1)
    if found.rank >= 2 * low + 1 and not warnings:
        warnings.append(
            f"The scene is too noisy to count its materials: there may be {low} to {high}."
        )
    return replace(found, plausible=(low, high), warnings=tuple(warnings))


def _unexplained_share(scene: Scene, rank: int, W: Array | None) -> float:
    """Without W, the fit is that of the leading directions."""
    X, basis = scene.pool, scene.axes[:, :rank] if W is None else W
    H = X.times(basis.T) if W is None else Fit(X, W).H
    squares = X.compare(basis, H)[0]
    usual = max(float(squares.mean()), 1e-8 * X.energy / X.count)
    worst = np.flatnonzero(squares > _UNEXPLAINED**2 * usual)
    ways = unit_columns(X.take(worst) - basis @ H[:, worst])
    group = int((ways.T @ ways > _SAME_WAY).sum(axis=1).max(initial=0))
    return group / X.count if group >= _SMALLEST_GROUP else 0.0
