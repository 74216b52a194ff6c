"""Every method, described once. Flags, sliders and tooltips all derive from this table.

The solvers are imported only when one is called, so that `hsu --help` stays instant.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from hsu_app.arrays import Array
    from hsu_app.pipeline.problem import Problem
    from hsu_app.recipe import Recipe
    from solvers import Iterate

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


Solver = Callable[["Problem", "Array", "Array | None", "Recipe"], Iterator["Iterate"]]


@dataclass(frozen=True)
class Method:
    """A method with no `solver` picks its endmembers among the pixels."""

    name: str
    title: str
    help: str
    parameters: tuple[Parameter, ...] = ()
    solver: Solver | None = None
    # Whether the solver's W is in the cube's units, rather than of arbitrary brightness.
    keeps_scale: Callable[["Recipe"], bool] = lambda recipe: False
    presets: dict[str, dict[str, Any]] = field(default_factory=dict)
    # Whether an iteration is slow, given whether entries are missing. Then fewer are made.
    is_slow: Callable[["Recipe", bool], bool] = lambda recipe, gaps: False

    def parameter(self, name: str) -> Parameter | None:
        return next((known for known in self.parameters if known.name == name), None)


def _nmf(problem: "Problem", W: "Array", H: "Array | None", recipe: "Recipe") -> Any:
    import solvers

    return solvers.nmf(problem.X, W, H, **problem.options)


def _minvol(problem: "Problem", W: "Array", H: "Array | None", recipe: "Recipe") -> Any:
    import solvers

    on_w = recipe.simplex == "w"
    # Columns that sum to 1 have a squared norm near 1/m, so δ shrinks with them.
    delta = recipe.number("delta") / (len(W) if on_w else 1)
    lam = problem.absolute(recipe)
    simplex: Any = "W" if on_w else "H"
    return solvers.minvol(problem.X, W, H, lam=lam, delta=delta, simplex=simplex, **problem.options)


def _completion(problem: "Problem", W: "Array", H: "Array | None", recipe: "Recipe") -> Any:
    import solvers

    lam, delta, gamma = problem.absolute(recipe), recipe.number("delta"), None
    if recipe.variant == "frobenius":
        # Each row of H settles at a squared norm of λ/γ; this makes that norm physical.
        gamma = lam * W.shape[1] / problem.X.count
    else:
        delta /= len(W)
    tuning: dict[str, Any] = {"gamma": gamma, "self_tune": bool(recipe.self_tune)}
    return solvers.minvol_completion(
        problem.observed, W, H, lam=lam, delta=delta, **tuning, **problem.options
    )


def _maxvol(problem: "Problem", W: "Array", H: "Array | None", recipe: "Recipe") -> Any:
    import solvers

    lam = problem.absolute(recipe)
    algorithm: Any = recipe.algorithm
    delta = recipe.number("delta") * problem.X.count / W.shape[1]  # HHᵀ grows as n/r
    return solvers.maxvol(
        problem.X, W, H, lam=lam, delta=delta, algorithm=algorithm, **problem.options
    )


def _normalized(problem: "Problem", W: "Array", H: "Array | None", recipe: "Recipe") -> Any:
    import solvers

    lam, delta = problem.absolute(recipe), recipe.number("delta")
    return solvers.normalized_maxvol(problem.X, W, H, lam=lam, delta=delta, **problem.options)


def _bssmf(problem: "Problem", W: "Array", H: "Array | None", recipe: "Recipe") -> Any:
    import solvers

    lower, upper = problem.bounds(recipe)
    if problem.has_gaps:
        return solvers.weighted_bssmf(
            problem.observed, W, H, lower=lower, upper=upper, **problem.options
        )
    return solvers.bssmf(problem.X, W, H, lower=lower, upper=upper, **problem.options)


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
    "How much overlap between materials is let pass. Higher softens the effect of λ.",
    float,
    limits=(1e-6, 10_000.0),
    slider=(0.001, 10.0),
)
_REFINE = Parameter(
    "refine",
    "Refine on pure pixels",
    "Replace each material by the typical spectrum of its purest pixels. "
    "This damps the effect of λ. Turn it off if no pixel is pure.",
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

PURE, MIXED = "Mostly pure pixels", "Highly mixed"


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
            (*_volume(0.4, 0.5, can_be_auto=True), _REFINE),
            _normalized,
            presets={PURE: {"lam": 0.4, "refine": True}, MIXED: {"lam": 0.001, "refine": False}},
        ),
        Method(
            "maxvol",
            "MaxVol",
            "Finds crisp maps whose fractions sum to one. It leans towards materials of equal "
            "cover.",
            (*_volume(0.5, 0.01), _ALGORITHM),
            _maxvol,
            lambda recipe: True,
            {PURE: {"lam": 0.5}, MIXED: {"lam": 0.001}},
            lambda recipe, gaps: recipe.algorithm == "admm-bregman",
        ),
        Method(
            "minvol",
            "MinVol",
            "Finds the tightest set of spectra that encloses the pixels. It needs no pure "
            "pixels, but dims dark materials.",
            (*_volume(0.05, 0.1), _SIMPLEX),
            _minvol,
            lambda recipe: recipe.simplex == "h",
            {PURE: {"lam": 0.05}, MIXED: {"lam": 0.001}},
        ),
        Method(
            "minvol-completion",
            "MinVol completion",
            "MinVol fitted to the observed values alone, for cubes with many missing.",
            (*_volume(0.05, 0.1), _VARIANT, _SELF_TUNE),
            _completion,
            presets={PURE: {"lam": 0.05}, MIXED: {"lam": 0.001}},
            is_slow=lambda recipe, gaps: True,
        ),
        Method(
            "bssmf",
            "BSSMF",
            "Keeps every spectrum between a lowest and a highest value.",
            (_LOWER, _UPPER),
            _bssmf,
            lambda recipe: True,
            is_slow=lambda recipe, gaps: gaps,
        ),
        Method("nmf", "NMF", "The closest fit, with no preference among equal fits.", (), _nmf),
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
