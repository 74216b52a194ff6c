"""What each method is: its name, help and parameters. Flags, sliders and tooltips derive from it.

`pipeline/learn/bindings.py` says how each one's solver is called.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

AUTO: Literal["auto"] = "auto"  # in place of a value that hsu is to choose
DEFAULT_METHOD = "normalized-maxvol"

# The presets: two kinds of scene.
PURE = "Mostly pure pixels"
MIXED = "Highly mixed"

# The next three were chosen on the scenes that docs/benchmarks.md calls tuned on.
# Normalized MaxVol's λ for mostly pure pixels, in percent of ‖X‖². It is also its default.
PURE_LAMBDA = 0.4
# Its λ for a highly mixed scene.
MIXED_LAMBDA = 0.001
# Its default δ.
_DEFAULT_DELTA = 0.5
# Refinement is gone this many powers of ten from PURE_LAMBDA, which is short of MIXED_LAMBDA.
_FADING_DECADES = 2.0
# This only keeps the logarithm finite where λ is 0.
_MIN_STRENGTH = 1e-30


@dataclass(frozen=True)
class Parameter:
    """A setting of a method, from which its flag, its control and its check are made.

    name: the Recipe's field.
    label: what the window calls it.
    help: its tooltip, and the help of its flag.
    kind: float, int, bool or str.
    default: None if it depends on the cube or the rank.
    limits: the lowest and the highest value that may be typed.
    slider: the ends of its slider, which is logarithmic, or None if it has none.
    choices: the texts that it may be, if `kind` is str.
    can_be_auto: whether it may be `AUTO`, which leaves it to hsu.
    """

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
    """A way to find materials or to map classes, as the user chooses it.

    name: what a recipe and the command line call it.
    title: what the window calls it.
    help: what it suits, and where it fails.
    presets: changes to a recipe, by the kind of scene that they suit.
    """

    name: str
    title: str
    help: str
    parameters: tuple[Parameter, ...] = ()
    presets: dict[str, dict[str, Any]] = field(default_factory=dict)

    def parameter(self, name: str) -> Parameter | None:
        """Returns its parameter of this name, or None if it has none."""
        return next((each for each in self.parameters if each.name == name), None)


# All `limits` here are judgements, which refuse only what cannot be meant.
# λ, in percent of ‖X‖². Its help holds for every volume method, and each has its own below.
_LAMBDA = Parameter(
    "lam",
    "Purity λ",
    "Higher maps more pixels as one pure material, but fits them less closely. Lower suits scenes "
    "where every pixel is a mixture. MinVol starts to lose materials above about 0.3.",
    kind=float,
    limits=(0.0, 10_000.0),
)
# δ, in logdet(… + δI), likewise. It must be positive to keep that finite.
_DELTA = Parameter(
    "delta",
    "Tolerance δ",
    "Higher lets more pixels stay mixtures, much as a lower λ does. It seldom needs changing.",
    kind=float,
    limits=(1e-6, 10_000.0),
)
# The sliders' ranges were measured on Samson, Jasper, Urban and Potsdam; see docs/materials.md.
# Normalized MaxVol keeps all its materials over these.
_NORMALIZED_LAMBDA = replace(
    _LAMBDA,
    help="Higher maps more pixels as one pure material, but fits them less closely. Lower suits "
    "scenes where every pixel is a mixture.",
    slider=(0.0001, 100.0),
    can_be_auto=True,
)
# Both kinds of MaxVol share this.
_MAXVOL_DELTA = replace(
    _DELTA,
    help="Higher lets more pixels stay mixtures, much as a lower λ does. Below 0.1 it makes "
    "little difference.",
    slider=(0.001, 10.0),
)
# Beyond 3, MaxVol's maps get little crisper, and Potsdam's spectra close in on each other.
_MAXVOL_LAMBDA = replace(
    _LAMBDA,
    help="Higher maps more pixels as one pure material, but pushes the materials towards equal "
    "cover, whatever is on the ground. Lower suits scenes where every pixel is a mixture.",
    slider=(0.0001, 3.0),
)
# At 1, MinVol has a duplicate on Potsdam and nearly loses a material of Jasper.
_MINVOL_LAMBDA = replace(
    _LAMBDA,
    help="Higher pulls the spectra towards each other, so more pixels are mapped as pure. Above "
    "about 0.3, materials start to merge or vanish. Lower suits scenes where every pixel is a "
    "mixture.",
    slider=(0.0001, 0.3),
)
# At 0.001, it has duplicates on Potsdam even with the default λ.
_MINVOL_DELTA = replace(
    _DELTA,
    help="Higher keeps similar materials apart, and lets more pixels stay mixtures. Lower pulls "
    "them together, and with a high λ can merge them.",
    slider=(0.01, 10.0),
)
_REFINE = Parameter(
    "refine",
    "Refine on pure pixels",
    "Give each material the typical spectrum of its purest pixels, which suits ground that varies. "
    "Unless you set this, it is applied less the further λ and δ are from their defaults.",
    kind=bool,
    default=True,
)
# The default is twice the thesis's 30, as the best of 30 still varies much with the seed.
_RUNS = Parameter(
    "runs",
    "Tries",
    "How many sets of pixels to try. The best fit is kept, so more is steadier but slower.",
    kind=int,
    default=60,
    limits=(1, 1000),
)
# RandSPA's ν: how many random directions each step projects the pixels onto.
_NU = Parameter(
    "nu",
    "Directions ν",
    "Fewer makes the tries differ more from each other. More makes them more like "
    "SPA. The default is one more than the number of materials.",
    kind=int,
    limits=(1, 10_000),
)
# RandSPA's κ: the condition number of QQᵀ, for those directions Q. The default is the thesis's.
_KAPPA = Parameter(
    "kappa",
    "Bias κ",
    "Higher makes the tries differ more from each other, as VCA's do. It seldom needs changing.",
    kind=float,
    default=1.5,
    limits=(1.0, 1e6),
    slider=(1.0, 100.0),
)
_SIMPLEX = Parameter(
    "simplex",
    "Sum to one",
    "Choose w if slopes or shade make the same ground lighter and darker. Choose h only if the "
    "light is even, and keep λ low: every pixel is then taken to be fully lit.",
    kind=str,
    default="w",
    choices=("w", "h"),
)
_ALGORITHM = Parameter(
    "algorithm",
    "Algorithm",
    "Three ways to compute much the same maps. adgrad2 is usually the quickest.",
    kind=str,
    default="adgrad2",
    choices=("adgrad2", "admm-bregman", "admm-adgrad"),
)
_VARIANT = Parameter(
    "variant",
    "Variant",
    "simplex works as MinVol does. frobenius copes better when most of the cube's values are "
    "missing.",
    kind=str,
    default="simplex",
    choices=("simplex", "frobenius"),
)
_SELF_TUNE = Parameter(
    "self_tune",
    "Self-tune λ",
    "Lower λ automatically as the fit improves, so that its starting value matters less.",
    kind=bool,
    default=False,
)
_LOWER = Parameter(
    "lower",
    "Lowest value",
    "No spectrum may go below this, in the cube's units (default: each band's minimum).",
    kind=float,
)
_UPPER = Parameter(
    "upper",
    "Highest value",
    "No spectrum may go above this, in the cube's units (default: each band's maximum).",
    kind=float,
)

# MinVol's defaults, which MinVol completion shares.
_MINVOL_PARAMETERS = (replace(_MINVOL_LAMBDA, default=0.05), replace(_MINVOL_DELTA, default=0.1))

# Every method by its name, in the order in which they are offered. docs/mathematics.md has their
# objectives and defaults.
METHODS = {
    method.name: method
    for method in (
        Method(
            "normalized-maxvol",
            "Normalized MaxVol",
            "The best first choice. Finds materials that each have ground of their own, be they "
            "common or rare.",
            (
                replace(_NORMALIZED_LAMBDA, default=PURE_LAMBDA),
                replace(_MAXVOL_DELTA, default=_DEFAULT_DELTA),
                _REFINE,
            ),
            presets={
                PURE: {"lam": PURE_LAMBDA, "refine": None},
                MIXED: {"lam": MIXED_LAMBDA, "refine": None},
            },
        ),
        Method(
            "maxvol",
            "MaxVol",
            "Makes crisp maps, but tends to give the materials equal cover, so it can miss rare "
            "ones.",
            (
                replace(_MAXVOL_LAMBDA, default=0.5),
                replace(_MAXVOL_DELTA, default=0.01),
                _ALGORITHM,
            ),
            presets={PURE: {"lam": 0.5}, MIXED: {"lam": 0.001}},
        ),
        Method(
            "minvol",
            "MinVol",
            "Finds the most similar spectra that can still be mixed to give every pixel. It needs "
            "no pure pixels, but often gets dark materials, such as water, wrong.",
            (*_MINVOL_PARAMETERS, _SIMPLEX),
            presets={PURE: {"lam": 0.05}, MIXED: {"lam": 0.001}},
        ),
        Method(
            "minvol-completion",
            "MinVol completion",
            "MinVol for cubes with many missing values. It uses only those that were measured.",
            (*_MINVOL_PARAMETERS, _VARIANT, _SELF_TUNE),
            presets={PURE: {"lam": 0.05}, MIXED: {"lam": 0.001}},
        ),
        Method(
            "bssmf",
            "BSSMF",
            "Keeps every spectrum between a lowest and a highest value, such as reflectances of 0 "
            "and 1.",
            (_LOWER, _UPPER),
        ),
        Method(
            "nmf",
            "NMF",
            "Seeks only a close fit. Many sets of spectra fit equally well, so these may not be "
            "real materials.",
        ),
        Method(
            "spa",
            "SPA",
            "Takes the most extreme pixels for the materials. It is quick, but may pick odd pixels "
            "and miss dark ground, such as water.",
        ),
        Method(
            "randspa",
            "RandSPA",
            "Tries many sets of extreme pixels, and keeps the one that fits best. It needs pure "
            "pixels, and may miss dark ground.",
            (_RUNS, _NU, _KAPPA),
        ),
        Method(
            "vca",
            "VCA",
            "Vertex component analysis, the classic way to pick extreme pixels. It keeps the best "
            "of many tries, and needs pure pixels.",
            (_RUNS,),
        ),
    )
}


def _all_parameters() -> dict[str, Parameter]:
    parameters: dict[str, Parameter] = {}
    for method in METHODS.values():
        for parameter in method.parameters:
            parameters.setdefault(parameter.name, parameter)

    for general in (_LAMBDA, _DELTA):
        parameters[general.name] = replace(parameters[general.name], help=general.help)
    return parameters


# Each parameter as the first method to use it has it, but with help that holds for them all.
PARAMETERS = _all_parameters()


def refinement_at(lam: float, delta: float) -> float:
    """Returns how much to refine: 1 at the default λ and δ, and 0 far from them.

    Refinement would otherwise undo the sliders' work. For maps that overlap by a small cosine c,
    the penalty -λ logdet(H̃H̃ᵀ + δI) grows as λc² / (1 + δ)², where H̃ is the abundances (materials
    x pixels) with unit rows. So the two set one strength together, which is s₀ at their defaults:

        s = λ / (1 + δ)²
        refinement = max(0, 1 - |log10(s / s₀)| / 2)
    """
    strength = lam / (1 + delta) ** 2
    default_strength = PURE_LAMBDA / (1 + _DEFAULT_DELTA) ** 2
    decades = abs(math.log10(max(strength, _MIN_STRENGTH) / default_strength))
    return max(0.0, 1 - decades / _FADING_DECADES)
