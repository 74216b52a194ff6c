"""What each method is: its name, help and parameters. Flags, sliders and tooltips derive from it.

`pipeline/learn/bindings.py` says how each one's solver is called.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

AUTO: Literal["auto"] = "auto"


@dataclass(frozen=True)
class Parameter:
    """`name` is the Recipe's field. A `slider` is logarithmic; `limits` bound typed values."""

    name: str
    label: str
    help: str
    kind: type
    default: Any = None
    limits: tuple[float, float] = (float("-inf"), float("inf"))
    slider: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    can_be_auto: bool = False


@dataclass(frozen=True)
class Method:
    """`presets` are named changes to a recipe."""

    name: str
    title: str
    help: str
    parameters: tuple[Parameter, ...] = ()
    presets: dict[str, dict[str, Any]] = field(default_factory=dict)

    def parameter(self, name: str) -> Parameter | None:
        return next((known for known in self.parameters if known.name == name), None)


_LAMBDA = Parameter(
    "lam",
    "Purity λ",
    "Higher makes the maps crisper and pulls the materials towards the scene's own pixels. "
    "Lower suits scenes where every pixel is a mixture.",
    float,
    limits=(0.0, 10_000.0),
    slider=(0.0001, 100.0),
)
_DELTA = Parameter(
    "delta",
    "Tolerance δ",
    "How much overlap is let pass. Higher softens λ's effect.",
    float,
    limits=(1e-6, 10_000.0),
    slider=(0.001, 10.0),
)
_REFINE = Parameter(
    "refine",
    "Refine on pure pixels",
    "Replace each material by the typical spectrum of its purest pixels. "
    "Unless you set this, it fades as λ and δ leave their defaults.",
    bool,
    True,
)
_RUNS = Parameter(
    "runs", "Tries", "How many random tries to make; the best fit is kept.", int, 60, (1, 1000)
)
_NU = Parameter(
    "nu",
    "Directions ν",
    "Random directions looked along for each pick (default r + 1). Fewer gives more varied "
    "tries; more resists noise.",
    int,
    limits=(1, 10_000),
)
_KAPPA = Parameter(
    "kappa",
    "Bias κ",
    "How strongly one random direction is favoured. 1 treats all alike.",
    float,
    1.5,
    (1.0, 1e6),
    (1.0, 100.0),
)
_SIMPLEX = Parameter(
    "simplex",
    "Sum to one",
    "w: each spectrum sums to one, so pixels may be lighter or darker. "
    "h: each pixel's fractions do, which suits even lighting.",
    str,
    "w",
    choices=("w", "h"),
)
_ALGORITHM = Parameter(
    "algorithm",
    "Algorithm",
    "Three routes to the same answer. adgrad2 is usually the quickest.",
    str,
    "adgrad2",
    choices=("adgrad2", "admm-bregman", "admm-adgrad"),
)
_VARIANT = Parameter(
    "variant",
    "Variant",
    "What fixes the spectra's size: summing to one (simplex), or a cost on large abundances "
    "(frobenius), which copes better when most entries are missing.",
    str,
    "simplex",
    choices=("simplex", "frobenius"),
)
_SELF_TUNE = Parameter(
    "self_tune", "Self-tune λ", "Let λ follow the misfit as the fit improves.", bool, False
)
_LOWER = Parameter(
    "lower",
    "Lowest value",
    "No spectrum may go below this, in the cube's units (default: each band's minimum).",
    float,
)
_UPPER = Parameter(
    "upper",
    "Highest value",
    "No spectrum may go above this, in the cube's units (default: each band's maximum).",
    float,
)

PURE = "Mostly pure pixels"
MIXED = "Highly mixed"
# Normalized MaxVol's λ for those two kinds of scene, in percent of ‖X‖², and its default δ. They
# were chosen on the scenes that docs/benchmarks.md calls tuned on.
PURE_LAMBDA = 0.4
MIXED_LAMBDA = 0.001
_DEFAULT_DELTA = 0.5
# Refinement is gone this many powers of ten from PURE_LAMBDA, which is short of MIXED_LAMBDA.
_FADING_DECADES = 2.0


def refinement_at(lam: float, delta: float) -> float:
    """From 1 at the default λ and δ to 0 far from them, as refinement would undo the sliders' work.

    For maps that overlap by a small cosine c, the penalty -λ logdet(H̃H̃ᵀ + δI) grows as
    λc² / (1 + δ)². So λ / (1 + δ)² is the strength that the two set together.
    """
    strength = lam / (1 + delta) ** 2
    default_strength = PURE_LAMBDA / (1 + _DEFAULT_DELTA) ** 2
    decades = abs(math.log10(max(strength, 1e-30) / default_strength))
    return max(0.0, 1 - decades / _FADING_DECADES)


def _volume(lam: float, delta: float, can_be_auto: bool = False) -> tuple[Parameter, ...]:
    return replace(_LAMBDA, default=lam, can_be_auto=can_be_auto), replace(_DELTA, default=delta)


METHODS = {
    method.name: method
    for method in (
        Method(
            "normalized-maxvol",
            "Normalized MaxVol",
            "Finds materials whose maps overlap little, whatever their share of the scene. "
            "The best first choice.",
            (*_volume(PURE_LAMBDA, _DEFAULT_DELTA, can_be_auto=True), _REFINE),
            presets={
                PURE: {"lam": PURE_LAMBDA, "refine": None},
                MIXED: {"lam": MIXED_LAMBDA, "refine": None},
            },
        ),
        Method(
            "maxvol",
            "MaxVol",
            "Finds crisp maps whose fractions sum to one. It leans towards materials of equal "
            "cover.",
            (*_volume(0.5, 0.01), _ALGORITHM),
            presets={PURE: {"lam": 0.5}, MIXED: {"lam": 0.001}},
        ),
        Method(
            "minvol",
            "MinVol",
            "Finds the tightest set of spectra that encloses the pixels. It needs no pure "
            "pixels, but dims dark materials.",
            (*_volume(0.05, 0.1), _SIMPLEX),
            presets={PURE: {"lam": 0.05}, MIXED: {"lam": 0.001}},
        ),
        Method(
            "minvol-completion",
            "MinVol completion",
            "MinVol fitted to the observed values alone, for cubes with many missing.",
            (*_volume(0.05, 0.1), _VARIANT, _SELF_TUNE),
            presets={PURE: {"lam": 0.05}, MIXED: {"lam": 0.001}},
        ),
        Method(
            "bssmf",
            "BSSMF",
            "Keeps every spectrum between a lowest and a highest value.",
            (_LOWER, _UPPER),
        ),
        Method("nmf", "NMF", "The closest fit, with no preference among equal fits."),
        Method("spa", "SPA", "Picks the most extreme pixels. Quick, but easily led by odd ones."),
        Method(
            "randspa",
            "RandSPA",
            "Picks extreme pixels along random directions, and keeps the best of many tries.",
            (_RUNS, _NU, _KAPPA),
        ),
        Method("vca", "VCA", "RandSPA along a single direction for each pick.", (_RUNS,)),
    )
}
DEFAULT_METHOD = "normalized-maxvol"
# Each parameter as the first method to use it has it.
PARAMETERS: dict[str, Parameter] = {}
for _method in METHODS.values():
    PARAMETERS |= {p.name: p for p in _method.parameters if p.name not in PARAMETERS}
