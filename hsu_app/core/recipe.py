"""Everything that decides a result, checked once and stored as JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from hsu_app.core.class_methods import MESMA, MESMA_PARAMETERS, REGRESSION
from hsu_app.core.errors import RecipeError
from hsu_app.core.methods import AUTO, DEFAULT_METHOD, METHODS, PARAMETERS, Parameter
from hsu_app.core.recipe_values import (
    CHECKS,
    INTIMATE,
    LINEAR,
    Ranges,
    checked_parameter,
    expectation,
)
from hsu_app.core.sought import DEFAULT_DETECTOR, DEFAULT_SHARE, Sought
from hsu_app.core.spectrum import Label, Spectrum

FORMAT = 1
READING_FIELDS = (
    "variable",
    "shape",
    "pixel_order",
    "nodata",
    "scale",
    "offset",
    "wavelengths",
    "keep_flagged",
)
# Those that hsu decides from the scene unless they are given.
DECIDABLE = ("lam", "refine", "fully_constrained")
CLASS_FIELDS = ("class_column", "class_method", "class_names", *MESMA_PARAMETERS)
# How shared endmembers were mapped where they were learned. They go with those endmembers.
_LIMIT_FIELDS = ("black_below", "cloud_above")
# What decides the materials or classes. An applied result brings its own.
LEARNING_FIELDS = (
    *("method", "rank", *PARAMETERS, "fully_constrained", "mixing", "incidence", "emergence"),
    *("endmembers", "shared_endmembers", *_LIMIT_FIELDS, "library", "classes", *CLASS_FIELDS),
)
_PLOT_OPTIONS = ("plot_pairs", "correct_map")
# What is done with the maps once they are made.
COVER_FIELDS = ("plots", *_PLOT_OPTIONS, "draw_plots", "zones", "reference_pairs")
_TARGET_OPTIONS = ("detector", "find_share")
# What is sought in the cube besides its materials.
SEARCH_FIELDS = ("minerals", "find", *_TARGET_OPTIONS)
# A change of these needs no new solve.
AFTER_SOLVE_FIELDS = (*COVER_FIELDS, *SEARCH_FIELDS)
_OPTIONAL = (
    *READING_FIELDS[:-1],
    *_LIMIT_FIELDS,
    *("mask", "library", "library_layout", "classes", "class_column", "class_method"),
    *("plots", "draw_plots", "zones", "minerals", "apply"),
)
# Stored only when they differ from these, which the first release did not know.
_LATER_DEFAULTS = {
    "keep_flagged": False,
    "keep_noisy_bands": False,
    "stack": False,
    "correct_map": False,
    "detector": DEFAULT_DETECTOR,
    "find_share": DEFAULT_SHARE,
    "mixing": LINEAR,
    "incidence": 30.0,
    "emergence": 0.0,
}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Everything that decides a result. A wrong value raises `HsuError` at once.

    The fields are the command line's options with underscores, and `lam` for `--lambda`.
    A method's parameter left at None takes that method's default.

    rank: how many materials, or "auto".
    lam: the weight of the volume, as a percentage of ‖X‖².
    lower, upper: BSSMF's bounds, in the cube's units.
    shape: (lines, samples), for a file that does not state them.
    wavelengths: each band's centre in nm, or the first and the last, or a file that has them.
    exclude_bands: (first, last) pairs of band numbers, which count from 1; both ends included.
    exclude_wavelengths: (shortest, longest) pairs in nm.
    mask, library: paths of files. The library may also be a folder, or "usgs".
    mask_values: the codes of a raster mask that count as inside.
    endmembers: known spectra, as `read_library` returns them.
    classes: the path of a library or of labelled points and polygons, or a library's spectra.
    plots, zones: paths of files.
    plot_pairs, reference_pairs: texts such as "impervious=roof+pavement".
    minerals: a library's path, or "usgs".
    find: spectra, or texts as `--find` takes them.
    apply: the folder of a result, whose materials or trained classes are mapped as they are.
    incidence, emergence: in degrees, for `mixing="intimate"`.

    `lam`, `refine` and `fully_constrained` read as their defaults if they are not given, but hsu
    may then choose otherwise for a scene.

    `region`, `labels`, `class_names`, `automatic`, `shared_endmembers`, `black_below` and
    `cloud_above` are filled in by hsu, and are not public.
    """

    method: str = DEFAULT_METHOD
    rank: int | Literal["auto"] = AUTO
    seed: int = 0
    lam: float | Literal["auto"] | None = None
    delta: float | None = None
    refine: bool | None = None
    simplex: str | None = None
    algorithm: str | None = None
    variant: str | None = None
    self_tune: bool | None = None
    lower: float | None = None
    upper: float | None = None
    runs: int | None = None
    nu: int | None = None
    kappa: float | None = None
    fully_constrained: bool | None = None
    automatic: tuple[str, ...] = ()  # those of DECIDABLE that were not given
    mixing: str = LINEAR
    incidence: float = 30.0
    emergence: float = 0.0
    variable: str | None = None
    shape: tuple[int, int] | None = None
    pixel_order: str | None = None
    nodata: float | None = None
    scale: float | None = None
    offset: float | None = None
    wavelengths: str | tuple[float, ...] | None = None
    keep_flagged: bool = False
    stack: bool = False
    exclude_bands: Ranges = ()
    exclude_wavelengths: Ranges = ()
    keep_noisy_bands: bool = False
    mask: str | None = None
    mask_values: tuple[int, ...] = ()
    region: tuple[tuple[float, float], ...] = ()  # a polygon of (column, row)
    clip: bool = False
    endmembers: tuple[Spectrum, ...] = ()
    shared_endmembers: bool = False  # they come from this cube or its batch, and have its scale
    black_below: float | None = None  # if the darkest of those is black ground: where it begins
    cloud_above: float | None = None  # if the brightest is cloud: the abundance at which it does
    library: str | None = None
    library_layout: str | None = None
    labels: tuple[Label, ...] = ()
    classes: str | tuple[Spectrum, ...] | None = None
    class_column: str | None = None
    class_method: str | None = None
    class_names: tuple[tuple[str, str], ...] = ()  # classes that share a new name are merged
    mesma_min_fraction: float | None = None
    mesma_max_fraction: float | None = None
    mesma_min_shade: float | None = None
    mesma_max_shade: float | None = None
    mesma_max_rmse: float | None = None
    mesma_min_gain: float | None = None
    mesma_max_spectra: int | None = None
    mesma_max_models: int | None = None
    plots: str | None = None
    plot_pairs: tuple[str, ...] = ()
    correct_map: bool = False
    draw_plots: int | None = None
    zones: str | None = None
    reference_pairs: tuple[str, ...] = ()
    minerals: str | None = None
    find: tuple[Sought, ...] = ()
    detector: str = DEFAULT_DETECTOR
    find_share: float = DEFAULT_SHARE
    apply: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.method, str) or self.method not in METHODS:
            raise RecipeError(f"There is no method {self.method!r}. Use {', '.join(METHODS)}.")
        self._note_what_is_automatic()
        if self.classes is not None and self.class_method is None:
            object.__setattr__(self, "class_method", REGRESSION)
        for name in (field.name for field in fields(self)):
            try:
                object.__setattr__(self, name, self._checked(name, getattr(self, name)))
            except (TypeError, ValueError, OverflowError):
                parameter = self._parameter(name)
                raise RecipeError(
                    f"{option(name)} cannot be {repr(getattr(self, name))[:80]}. "
                    f"Give {CHECKS[name][1] if parameter is None else expectation(parameter)}."
                ) from None
        self._check_together()

    def _note_what_is_automatic(self) -> None:
        defaults: dict[str, Any] = {"fully_constrained": self.mixing == INTIMATE}
        if self.method == DEFAULT_METHOD:
            defaults |= {p.name: p.default for p in METHODS[self.method].parameters}
        listed = self.automatic if isinstance(self.automatic, tuple | list) else ()
        # One that is listed but has another value was since edited, and so is given.
        automatic = tuple(
            name
            for name in DECIDABLE
            if name in defaults
            and getattr(self, name) in (None, defaults[name] if name in listed else None)
        )
        object.__setattr__(self, "automatic", automatic)
        for name in automatic:
            object.__setattr__(self, name, defaults[name])

    def _parameter(self, name: str) -> Parameter | None:
        if name in MESMA_PARAMETERS:
            return MESMA_PARAMETERS[name] if self.class_method == MESMA else None
        return METHODS[self.method].parameter(name)

    def _checked(self, name: str, value: Any) -> Any:
        if name in PARAMETERS or name in MESMA_PARAMETERS:
            if (parameter := self._parameter(name)) is not None:
                return checked_parameter(parameter, value)
            if value is not None and name in MESMA_PARAMETERS:
                raise RecipeError(f"{option(name)} needs --class-method {MESMA}.")
            if value is not None:
                raise RecipeError(f"{option(name)} does not apply to {self.method}. Leave it out.")
            return None
        if name in ("method", "automatic") or (value is None and name in _OPTIONAL):
            return value
        return CHECKS[name][0](value)

    def _check_together(self) -> None:
        for low, high in (
            ("lower", "upper"),
            ("mesma_min_fraction", "mesma_max_fraction"),
            ("mesma_min_shade", "mesma_max_shade"),
        ):
            given = None not in (getattr(self, low), getattr(self, high))
            if given and self.number(low) >= self.number(high):
                raise RecipeError(f"{option(low)} must be less than {option(high)}.")
        if self.rank != AUTO and self.rank < len(self.endmembers):
            raise RecipeError(
                f"The rank is {self.rank}, but {len(self.endmembers)} endmembers are given. "
                "Raise the rank or leave it out, or give fewer."
            )
        if not self.endmembers and (self.black_below, self.cloud_above) != (None, None):
            raise RecipeError("black_below and cloud_above need endmembers. Leave them out.")
        if self.mask_values and self.mask is None:
            raise RecipeError("--mask-values needs --mask.")
        if self.plots is None:
            if stray := [name for name in _PLOT_OPTIONS if getattr(self, name)]:
                raise RecipeError(f"{option(stray[0])} needs --plots.")
        elif self.draw_plots is not None:
            raise RecipeError("Give --draw-plots first, and --plots once they are filled in.")
        if self.classes is None:
            if stray := [name for name in CLASS_FIELDS if getattr(self, name)]:
                raise RecipeError(f"{option(stray[0])} needs --classes.")
        elif self.endmembers:
            raise RecipeError("Give classes or known endmembers, not both.")
        elif self.mixing == INTIMATE:
            raise RecipeError(
                "Classes are mixed linearly. For an intimate mixture, give a spectrum of each "
                "material with --endmembers."
            )

    def number(self, name: str) -> float:
        return float(getattr(self, name))

    def changed(self, **changes: Any) -> "Recipe":
        """A copy with these fields changed. Another method starts from its own defaults.

        One that asks for other materials or classes no longer applies a result.
        """
        fresh: dict[str, Any] = dict.fromkeys(self.automatic) | {"automatic": ()}
        if changes.get("method", self.method) != self.method:
            fresh |= dict.fromkeys(PARAMETERS)
        if changes.get("class_method", self.class_method) != self.class_method:
            fresh |= dict.fromkeys(MESMA_PARAMETERS)
        if changes.get("classes", self.classes) is None:
            fresh |= dict.fromkeys(CLASS_FIELDS) | {"class_names": ()}
        if changes.get("plots") is not None:
            fresh |= {"draw_plots": None}
        elif "plots" in changes or changes.get("draw_plots") is not None:
            fresh |= {"plots": None, "plot_pairs": (), "correct_map": False}
        if "mask" in changes and changes["mask"] is None:
            fresh |= {"mask_values": ()}
        if "endmembers" in changes:
            fresh |= dict.fromkeys(_LIMIT_FIELDS)
        changed = replace(self, **fresh | changes)
        is_relearned = any(
            getattr(changed, name) != getattr(self, name)
            for name in changes
            if name in LEARNING_FIELDS
        )
        is_released = self.apply is not None and is_relearned and "apply" not in changes
        return replace(changed, apply=None) if is_released else changed

    def reading(self) -> dict[str, Any]:
        """The arguments for `open_cube`."""
        return {name: getattr(self, name) for name in READING_FIELDS}

    def followed_as(self, other: "Recipe") -> "Recipe":
        """The same solve, with what follows it in the other: its plots, zones and searches."""
        return replace(self, **{name: getattr(other, name) for name in AFTER_SOLVE_FIELDS})

    def to_dict(self) -> dict[str, Any]:
        """What `json` can store and `from_dict` can read."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values["endmembers"] = tuple(spectrum.to_dict() for spectrum in self.endmembers)
        values["find"] = tuple(
            each.to_dict() if isinstance(each, Spectrum) else each for each in self.find
        )
        values["labels"] = tuple(
            {"spectrum": each.spectrum.to_dict(), "colour": each.colour} for each in self.labels
        )
        if isinstance(self.classes, tuple):
            values["classes"] = tuple(
                spectrum.to_dict() | {"attributes": dict(spectrum.attributes)}
                for spectrum in self.classes
            )
        stored = {
            _key(name): value
            for name, value in values.items()
            if value not in (None, (), _LATER_DEFAULTS.get(name))
        }
        return {"format": FORMAT, **stored}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Recipe":
        """The recipe that `to_dict` stored, in this release or an earlier one."""
        if not isinstance(stored, Mapping):
            raise RecipeError("A recipe is a JSON object. Save one from the window as a model.")
        if format_number(stored) != FORMAT:
            raise RecipeError(
                f"The recipe has format {stored['format']!r}, and this hsu reads format {FORMAT}. "
                "Upgrade hsu."
            )
        names = {_key(field.name): field.name for field in fields(cls)}
        if unknown := sorted(set(stored) - set(names) - {"format"}):
            raise RecipeError(
                f"The recipe has an unknown setting {unknown[0]!r}. Check its spelling, or "
                "upgrade hsu."
            )
        return cls(**{names[key]: value for key, value in stored.items() if key != "format"})


def format_number(stored: Mapping[str, Any]) -> float | None:
    """Other programs may write 1 as 1.0 or "1"."""
    try:
        return float(str(stored.get("format", 1)))
    except ValueError:
        return None


def option(name: str) -> str:
    return "--" + _key(name).replace("_", "-")


def _key(name: str) -> str:
    return "lambda" if name == "lam" else name
