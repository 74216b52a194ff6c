"""What hsu decided for a scene, as data, and the one place where that is put into words."""

from dataclasses import dataclass
from enum import Enum, auto

from hsu_app.core.methods import AUTO, DEFAULT_METHOD
from hsu_app.core.recipe import Recipe

# The share of nearly pure pixels from which a scene is mostly pure. Samson and Jasper have 50 %,
# towns 15 to 25 %, and even mixtures of three materials 3 %.
MANY_PURE = 0.3


class Strategy(Enum):
    """The ways to get endmembers. `choose_strategy` picks one, and `learning` carries it out."""

    ALL_GIVEN = auto()  # the user brought them all
    PICKED_PIXELS = auto()  # SPA, RandSPA or VCA
    AS_SET = auto()  # an iterative method, with the λ that was given or is its default
    FACES = auto()  # the corners of the most likely simplex
    CRISP = auto()  # Normalized MaxVol at its default λ, unrefined
    TYPICAL = auto()  # the same, and then refined on the purest pixels


class Obstacle(Enum):
    """Why it cannot be told whether a scene is a linear mixture."""

    TOO_SMALL = auto()  # too few materials, bands or pixels to measure the noise
    RANK_ABOVE_SIGNAL = auto()  # the last direction is only noise
    TOO_NOISY = auto()  # noise blurs the faces, or their fit failed


class Light(Enum):
    """Whether each pixel's brightness is fixed at 1, and why."""

    AS_GIVEN = auto()  # the recipe settles it, or has a spectrum of shade
    INTIMATE = auto()  # fixed, as Hapke's model has no shade
    EVEN = auto()  # fixed, as it hardly varies
    VARIES = auto()  # divided out
    GIVEN_SPECTRA_DIFFER = auto()  # divided out, as given spectra are not at the scene's brightness


@dataclass(frozen=True)
class Decision:
    """What was chosen for a scene, and the findings that the user is told of.

    rank: the materials that the strategy was applied to, without the rare ones.
    pure_share: of the pixels, that are nearly pure.
    obstacle: None if it could be told whether the scene is a linear mixture.
    rare_materials: how many were taken from their purest pixels, beside a simplex.
    mixtures_fade_out: whether fewer pixels reach the faces than even mixtures would put there.
    brightness_spread: the standard deviation of the pixels' brightness.
    """

    strategy: Strategy
    rank: int
    pure_share: float = 0.0
    obstacle: Obstacle | None = None
    rare_materials: int = 0
    mixtures_fade_out: bool = False
    light: Light = Light.AS_GIVEN
    brightness_spread: float = 0.0


_REFINED_SENTENCE = "Each material is the typical spectrum of its purest pixels."
_UNREFINED_SENTENCE = "Each material's spectrum is close to those of its purest pixels."
_FADING_SENTENCE = (
    "The true materials may be purer than these, so high fractions may be overstated."
)
_OBSTACLE_CAUSES = {
    Obstacle.TOO_SMALL: "there are too few materials, bands or pixels to measure the noise",
    Obstacle.RANK_ABOVE_SIGNAL: "fewer than {rank} materials rise above the noise",
    Obstacle.TOO_NOISY: "it is too noisy",
}


def may_decide(recipe: Recipe) -> bool:
    """Whether the recipe leaves it to hsu how to find the materials."""
    is_refining_given = recipe.refine and "refine" not in recipe.automatic
    is_left_open = "lam" in recipe.automatic and not is_refining_given
    return recipe.method == DEFAULT_METHOD and (recipe.lam == AUTO or is_left_open)


def in_words(decision: Decision, is_refined: bool) -> str:
    """Says what was found, and what it means for the maps. Empty if nothing was decided."""
    sentences = [*_materials_sentences(decision, is_refined), _light_sentence(decision)]
    return " ".join(filter(None, sentences))


def _materials_sentences(decision: Decision, is_refined: bool) -> list[str]:
    pure = f"{decision.pure_share:.0%} of its pixels are nearly pure"
    kind = "mostly pure" if decision.pure_share >= MANY_PURE else "highly mixed"
    match decision.strategy:
        case Strategy.FACES:
            return [
                f"The scene is {kind}: {pure}. Its {decision.rank} materials hardly vary, so "
                "their spectra were worked out from the mixtures, and need not match any one "
                "pixel.",
                _rare_materials_sentence(decision.rare_materials),
                _FADING_SENTENCE if decision.mixtures_fade_out else "",
            ]
        case Strategy.CRISP:
            return [
                f"The scene is mostly pure: {pure}. It is also noisy, so the spectra of its "
                f"{decision.rank} materials were taken from those pixels."
            ]
        case Strategy.TYPICAL:
            how = _REFINED_SENTENCE if is_refined else _UNREFINED_SENTENCE
            if decision.obstacle is not None:
                cause = _OBSTACLE_CAUSES[decision.obstacle].format(rank=decision.rank)
                return [f"hsu cannot tell how mixed the scene is, because {cause}.", how]
            return ["The materials vary from place to place in this scene.", how]
        case _:
            return []


def _rare_materials_sentence(count: int) -> str:
    if count == 0:
        return ""
    if count == 1:
        return "One more material is rare, and was taken from its purest pixels."
    return f"{count} more materials are rare, and were taken from their purest pixels."


def _light_sentence(decision: Decision) -> str:
    return {
        Light.AS_GIVEN: "",
        Light.INTIMATE: "Intimate mixing takes every pixel to be equally lit.",
        Light.EVEN: "The light is even, so no allowance was made for shade.",
        Light.VARIES: (
            f"Brightness varies by {decision.brightness_spread:.0%}, as with slopes or shade; the "
            "fractions allow for that."
        ),
        Light.GIVEN_SPECTRA_DIFFER: (
            "The given spectra are brighter or darker than the scene; the fractions allow for that."
        ),
    }[decision.light]
