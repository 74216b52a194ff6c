"""`--rank auto`: how many materials a scene holds.

Counting directions that rise above the noise is exact when the mixing model holds, but on real
scenes it counts every variety of every material. There, a material must instead earn its place
by improving the fit, and a marginal one must also be found again from other starts.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.progress import Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.learn.purity import misfit
from hsu_app.pipeline.learn.search import matched_angles, try_starts
from hsu_app.pipeline.learn.solver_input import Problem
from hsu_app.pipeline.prepare.scene import Scene

_MOST_TRIED, _STARTS = 20, 4
_FEW_DIRECTIONS = 10
_CLEAR_GAP = 3.0
# Shares by which a material lowers the relative error: enough alone, or enough if it is stable
# and also explains a given share of the scene's energy.
_CLEAR_GAIN, _MARGINAL_GAIN, _MARGINAL_ENERGY = 0.3, 0.12, 5e-4
_STABLE_DEGREES = 4.0


@dataclass(frozen=True)
class RankSuggestion:
    """`errors[k]` is the relative error with k + 1 materials."""

    rank: int
    errors: tuple[float, ...]
    reason: str


class RankAdviser:
    """Counts one scene's materials when first asked, and remembers the answer."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._suggestion: RankSuggestion | None = None

    def suggest(self, seed: int) -> Steps[RankSuggestion]:
        if self._suggestion is None:
            self._suggestion = _above_noise(self._scene) or (yield from _by_gain(self._scene, seed))
        return self._suggestion


def _above_noise(scene: Scene) -> RankSuggestion | None:
    m, n = scene.sample.shape
    floor = np.sqrt(np.cumsum(scene.powers[::-1])[::-1] / scene.powers.sum())[1:]
    count = int((scene.powers > 1e-11 * scene.powers[0]).sum())
    if count == min(m, n):  # not an exactly low-rank scene
        if n < 2 * m or m < 16:
            return None
        X = scene.sample.astype(float)
        powers = _whitened_powers(X @ X.T / n)
        count = _count_above_edge(powers, n)
        if count > _FEW_DIRECTIONS and powers[count - 1] < _CLEAR_GAP * powers[count]:
            count = _count_before_plateau(scene.powers)
    if not 1 <= count <= limits.MAX_RANK:
        return None
    reason = f"{count} spectral directions rise above the noise."
    return RankSuggestion(count, tuple(floor[: count + 4].tolist()), reason)


def _whitened_powers(moments: Array) -> Array:
    """Eigenvalues after dividing each band by its noise: what the other bands cannot predict."""
    ridge = 1e-12 * np.trace(moments) * np.eye(len(moments))
    weights = np.sqrt(np.diag(np.linalg.inv(moments + ridge)))
    return np.linalg.eigvalsh(moments * np.outer(weights, weights))[::-1]


def _count_above_edge(powers: Array, pixels: int) -> int:
    """How many exceed the largest that white noise would give (Marchenko and Pastur)."""
    for count in range(len(powers) - 1):
        edge = powers[count:].mean() * (1 + np.sqrt((len(powers) - count) / pixels)) ** 2
        if powers[count] < 1.04 * edge:
            return count
    return len(powers) - 1


def _count_before_plateau(powers: Array) -> int:
    """For noise that is shared between neighbouring bands: a step down to a level stretch, or 0."""
    for count in range(2, min(_FEW_DIRECTIONS + 1, len(powers) - 5)):
        if powers[count - 1] > 1.5 * powers[count] and powers[count] < 1.7 * powers[count + 5]:
            return count
    return 0


def _by_gain(scene: Scene, seed: int) -> Steps[RankSuggestion]:
    most = min(_MOST_TRIED, *scene.sample.shape)
    errors, rank = [float(np.sqrt(scene.powers[1:].sum() / scene.powers.sum()))], 1
    nothing = np.zeros((len(scene.bands), 0))
    while len(errors) < min(max(rank + 2, 4), most):
        r = len(errors) + 1
        judge = Problem.of(scene, r, 0, small=False, reduced=True)
        steps = try_starts(judge, Recipe(seed=seed), r, nothing, _STARTS)
        span = 1 - 0.75 ** np.array([r - 2, r - 1])
        tried = yield from within(steps, *span, stage="Counting materials", W=None)
        outside = 1 - judge.X.energy / (scene.powers.sum() * judge.X.count)
        before, now = min(errors), float(np.sqrt(misfit(judge.X, tried[0].shown) + max(outside, 0)))
        errors.append(now)
        nearest = min(matched_angles(tried[0].shown, c.shown).mean() for c in tried[1:])
        marginal = now <= (1 - _MARGINAL_GAIN) * before and before**2 - now**2 >= _MARGINAL_ENERGY
        if now <= (1 - _CLEAR_GAIN) * before or (marginal and nearest <= _STABLE_DEGREES):
            rank = r
    rank = max(rank, min(2, most))
    return RankSuggestion(rank, tuple(errors), f"More than {rank} improve the fit only a little.")
