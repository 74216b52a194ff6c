"""What hsu decides when it is given no λ, and the sentence that says so.

If r materials and noise explain a scene, the pixels' simplex has sharp faces, and those give the
materials whether or not any pixel is pure. If more is going on, the faces mislead, and it is safer
to rely on the purest pixels.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.methods import AUTO, DEFAULT_METHOD
from hsu_app.core.recipe import Recipe
from hsu_app.core.recipe_values import INTIMATE, LINEAR
from hsu_app.pipeline.learn.enclosing import Enclosed
from hsu_app.pipeline.learn.purity import nearly_pure
from hsu_app.pipeline.learn.span import Span
from hsu_app.pipeline.prepare.noise import ABOVE_NOISE

# Structure, as `Whitened` measures it: of plain noise, and of what even light still excuses.
_PLAIN, _NEARLY_PLAIN = 1.3, 2.0
# Brightness is even if it varies this little against the noise, or against the faintest material.
_EVEN, _NEGLIGIBLE = 1.5, {LINEAR: 1 / 15, INTIMATE: 1 / 3}
_SHARP_SCATTER = 0.06
_LEAST_SUPPORT = 0.7
_MANY_PURE, _FEW_PURE = 0.3, 0.15
STEADY_LIGHT = 0.03
FEW_MATERIALS = 12


def may_decide(recipe: Recipe) -> bool:
    is_refining_given = recipe.refine and "refine" not in recipe.automatic
    is_open = "lam" in recipe.automatic and not is_refining_given
    return recipe.method == DEFAULT_METHOD and (recipe.lam == AUTO or is_open)


@dataclass(frozen=True)
class Evidence:
    """`doubt` says why it is too weak to go by, if it is."""

    rank: int
    follows_model: bool = False
    is_evenly_lit: bool = False
    doubt: str = ""

    @classmethod
    def of(cls, span: Span, mixing: str) -> "Evidence":
        rank, found = len(span.Y), span.directions
        if rank < 2 or min(len(found.sizes), found.pixels) < 2 * rank + 4:
            return cls(
                rank, doubt="there are too few materials, bands or pixels to judge the noise"
            )
        structure, last = found.structure_beyond(rank), found.structure_beyond(rank - 1)
        if last < ABOVE_NOISE:
            return cls(rank, doubt=f"fewer than {rank} materials rise above the noise")
        light, faintest = span.spread()[1][-1] / span.noise, found.powers[rank - 1] / span.noise
        # A real scene's directions fade into the noise one by one, and then look like plain noise.
        stands_out = last > _NEARLY_PLAIN and found.is_step_at(rank) | (structure < _PLAIN)
        is_complete = stands_out or (structure < _NEARLY_PLAIN and rank <= FEW_MATERIALS)
        is_even = is_complete and light < min(_EVEN, np.sqrt(faintest))
        is_even = bool(is_even or max(light, 1) < _NEGLIGIBLE[mixing] * faintest)
        return cls(rank, is_even or (structure < _PLAIN and stands_out), is_even)

    def after(self, enclosed: Enclosed) -> "Evidence":
        """Noise can hide variability, which then passes for changes of light."""
        is_sharp = self.is_evenly_lit or enclosed.scatter.max() <= _SHARP_SCATTER
        if is_sharp and np.isfinite(enclosed.W).all() and enclosed.W.any(axis=0).all():
            return self
        return Evidence(self.rank, doubt="it is too noisy to show where its mixtures end")


def said_of_faces(enclosed: Enclosed, light: str) -> str:
    pure, rank = nearly_pure(np.maximum(enclosed.fractions, 0)), len(enclosed.scatter)
    kind = "mostly pure" if pure >= _MANY_PURE else "highly mixed"
    sentence = (
        f"The scene was judged {kind} ({pure:.0%} of its pixels are nearly pure), and since {rank} "
        "materials and noise explain it, they were placed around the pixels and not refined"
    )
    if enclosed.support < _LEAST_SUPPORT:
        sentence += ", though its mixtures fade out, so the true materials may be more extreme"
    return f"{sentence}{light}."


def said_of_rare(of_the_rest: str, count: int, is_learned: bool) -> str:
    rare = "one rare material" if count == 1 else f"{count} rare materials"
    if is_learned:
        rare += ", for which the purest pixels stand"
    return f"Apart from {rare}, t{of_the_rest[1:]}"


def said_of_low_lambda(rank: int, light: str) -> str:
    return (
        f"The scene was treated as highly mixed, with a low λ and no refinement, because {rank} "
        f"materials and noise explain it{light}."
    )


def said_of_purity(evidence: Evidence, pure: float, is_refined: bool, light: str) -> str:
    """`pure` is the share of the pixels that are nearly so."""
    refined = " and refined" * is_refined
    if evidence.doubt:
        return (
            f"hsu cannot tell how mixed the scene is, because {evidence.doubt}, so it made the "
            f"safe choice: the scene was taken for mostly pure{refined}{light}."
        )
    varied = f"it holds more than {evidence.rank} unvarying materials and noise"
    if pure < _FEW_PURE:
        return (
            f"The scene was taken for mostly pure{refined} as the safe choice, because {varied}, "
            f"but only {pure:.0%} of its pixels are nearly pure, so the true materials may be more "
            f"extreme{light}."
        )
    return (
        f"The scene was judged mostly pure{refined}, because {pure:.0%} of its pixels are nearly "
        f"pure and {varied}{light}."
    )


def said_of_light(recipe: Recipe, is_fixed: bool, spread: float) -> str:
    if "fully_constrained" not in recipe.automatic:
        return ""
    if not is_fixed and spread >= STEADY_LIGHT:
        return f"; brightness is free, as it varies by {spread:.0%}"
    if not is_fixed:
        return "; brightness is free, to allow for the given spectra's own"
    reason = "as intimate mixing has it" if recipe.fully_constrained else "as the light is even"
    return f"; brightness is fixed, {reason}"
