"""Everything that decides a result, checked once and stored as JSON."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from hsu_app.core.class_methods import MESMA, MESMA_PARAMETERS, REGRESSION
from hsu_app.core.errors import RecipeError
from hsu_app.core.methods import AUTO, DEFAULT_METHOD, METHODS, PARAMETERS, Parameter
from hsu_app.core.recipe_values import (
    FIELD_CHECKS,
    INTIMATE,
    LINEAR,
    Ranges,
    checked_parameter,
    expectation,
)
from hsu_app.core.sought import DEFAULT_DETECTOR, DEFAULT_FIND_SHARE, Sought
from hsu_app.core.spectrum import Label, Spectrum

# The version of the stored form. A new one needs a migration in `Recipe.from_dict`.
_FORMAT = 1
# A message quotes this many characters of a wrong value.
_QUOTED_LENGTH = 80
# The angle of the light in degrees from the vertical, as is usual for laboratory spectra.
_DEFAULT_INCIDENCE = 30.0
# The angle of the view: from straight above.
_DEFAULT_EMERGENCE = 0.0

# The groups below are names of `Recipe`'s fields.

# What overrides a file's own description, or is None.
_FILE_OVERRIDES = ("variable", "shape", "pixel_order", "nodata", "scale", "offset", "wavelengths")
# How the cube is read: the keywords of `open_cube`.
READING_FIELDS = (*_FILE_OVERRIDES, "keep_flagged")
# What hsu decides from the scene unless it is given.
DECIDABLE = ("lam", "refine", "fully_constrained")
# What needs `classes`.
CLASS_FIELDS = ("class_column", "class_method", "class_names", *MESMA_PARAMETERS)
# How shared endmembers were mapped where they were learned. They go with those endmembers.
_THRESHOLD_FIELDS = ("black_below", "cloud_above")
# What decides the materials or classes. An applied result brings its own.
LEARNING_FIELDS = (
    "method",
    "rank",
    *PARAMETERS,
    "fully_constrained",
    "mixing",
    "incidence",
    "emergence",
    "endmembers",
    "shared_endmembers",
    *_THRESHOLD_FIELDS,
    "library",
    "classes",
    *CLASS_FIELDS,
)
# What needs `plots`.
_PLOT_OPTIONS = ("plot_pairs", "correct_map")
# What is done with the maps once they are made.
COVER_FIELDS = ("plots", *_PLOT_OPTIONS, "draw_plots", "zones", "reference_pairs")
# What is sought in the cube besides its materials, and how.
SEARCH_FIELDS = ("minerals", "find", "detector", "find_share")
# A change of these needs no new solve.
AFTER_SOLVE_FIELDS = (*COVER_FIELDS, *SEARCH_FIELDS)
# What may be None, besides the parameters of methods.
_OPTIONAL_FIELDS = (
    *_FILE_OVERRIDES,
    *_THRESHOLD_FIELDS,
    "mask",
    "library",
    "library_layout",
    "classes",
    "class_column",
    "class_method",
    "plots",
    "draw_plots",
    "zones",
    "minerals",
    "apply",
)
# The lower and the upper end of each range.
_BOUND_PAIRS = (
    ("lower", "upper"),
    ("mesma_min_fraction", "mesma_max_fraction"),
    ("mesma_min_shade", "mesma_max_shade"),
)
# Fields that the first release did not know. They are stored only if they differ from these.
_LATER_DEFAULTS = {
    "keep_flagged": False,
    "keep_noisy_bands": False,
    "stack": False,
    "correct_map": False,
    "detector": DEFAULT_DETECTOR,
    "find_share": DEFAULT_FIND_SHARE,
    "mixing": LINEAR,
    "incidence": _DEFAULT_INCIDENCE,
    "emergence": _DEFAULT_EMERGENCE,
}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Everything that decides a result. A wrong value raises `HsuError` at once.

    The fields are the command line's options with underscores, and `lam` for `--lambda`. A recipe
    cannot be altered: `changed` gives another. Paths are made absolute.

    The method:

    method: "normalized-maxvol", "maxvol", "minvol", "minvol-completion", "bssmf", "nmf", "spa",
        "randspa" or "vca".
    rank: how many materials, or "auto".
    seed: of the random starts. One seed gives one result on one kind of processor.
    fully_constrained: whether each pixel's brightness is fixed at 1.
    mixing: "linear", or "intimate" for powders and soils.
    incidence, emergence: the angles of the light and of the view in degrees, for "intimate".

    Its parameters. One left at None takes the method's default, and another method's is refused:

    lam: λ, the weight of the volume, as a percentage of ‖X‖². Higher maps more pixels as pure.
        The default method also takes "auto".
    delta: δ, in the volume's logdet(… + δI). Higher lets more pixels stay mixtures.
    refine: whether the default method gives each material the spectrum of its purest pixels.
    simplex: what sums to one in MinVol: "w" for each spectrum, or "h" for each pixel's fractions.
    algorithm: MaxVol's: "adgrad2", "admm-bregman" or "admm-adgrad".
    variant: MinVol completion's: "simplex", or "frobenius" if most values are missing.
    self_tune: whether MinVol completion lowers λ as the fit improves.
    lower, upper: BSSMF's bounds, in the cube's units; by default each band's extremes.
    runs: how many sets of pixels RandSPA or VCA tries.
    nu: RandSPA's number of random directions, ν; by default one more than the rank.
    kappa: RandSPA's bias, κ. Higher makes its tries differ more.

    `lam`, `refine` and `fully_constrained` read as their defaults if they are not given, but hsu
    may then choose otherwise for a scene.

    Reading the cube. None leaves each to the file:

    variable: the name of the cube, in a file that holds several.
    shape: (lines, samples), for a file that does not state them.
    pixel_order: "column-major" or "row-major", for a file that lists its pixels in a matrix.
    nodata: one more stored value that marks missing data.
    scale: what stored values are divided by, in place of the file's scale, gains and offsets.
    offset: what is added to stored values before they are scaled, in place of the file's.
    wavelengths: each band's centre in nm, or the first and the last, or a file that has them.
    keep_flagged: whether the clouds and defects that a product flags are kept.
    stack: whether the files that are given are the bands of one cube.

    The bands and pixels to use:

    exclude_bands: (first, last) pairs of band numbers, which count from 1; both ends included.
    exclude_wavelengths: (shortest, longest) pairs in nm.
    keep_noisy_bands: whether bands that hold mostly noise are used too.
    mask: the path of polygons or an image. Materials are learned only inside it.
    mask_values: the codes of a raster mask that count as inside.
    clip: whether the pixels outside the mask are left as nodata, and not mapped.

    Known spectra:

    endmembers: spectra to unmix with, as `read_library` returns them. If the rank is higher, the
        others are learned.
    library: what to name the materials from: the path of a file or a folder, or "usgs".
    library_layout: "rows", "columns" or "long", for a table that could be read in two ways.
    apply: the folder of a result, whose materials or trained classes are mapped as they are.

    Classes, which have many spectra each:

    classes: the path of a library or of labelled points and polygons, or a library's spectra.
    class_column: the attribute that gives each one's class.
    class_method: "regression", which is the default, or "mesma".
    mesma_min_fraction, mesma_max_fraction: MESMA rejects a fit with a fraction outside these.
    mesma_min_shade, mesma_max_shade: the same for its share of shade.
    mesma_max_rmse: the same for its error, in reflectance.
    mesma_min_gain: by how much one more spectrum must lower a pixel's RMSE.
    mesma_max_spectra: how many spectra one pixel may mix besides shade, from 1 to 3.
    mesma_max_models: a library that gives more combinations of spectra is refused.

    Cover:

    draw_plots: how many random plots to choose, for someone to fill in.
    plots: the path of reference plots, by which the cover is adjusted.
    correct_map: whether those plots correct the maps too.
    zones: the path of polygons, in each of which the cover is totalled.
    plot_pairs, reference_pairs: which of the map's classes go with which of the plots' or the
        reference's, as texts such as "impervious=roof+pavement".

    Minerals and targets:

    minerals: the library to map minerals from: its path, or "usgs".
    find: the targets to score each pixel for: spectra, or texts as `--find` takes them.
    detector: "hsu", "ace" or "matched-filter".
    find_share: the share of the scene that passes the threshold, up to 0.5.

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
    incidence: float = _DEFAULT_INCIDENCE
    emergence: float = _DEFAULT_EMERGENCE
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
    labels: tuple[Label, ...] = ()  # the names and colours that were given to materials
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
    find_share: float = DEFAULT_FIND_SHARE
    apply: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.method, str) or self.method not in METHODS:
            raise RecipeError(f"There is no method {self.method!r}. Use {', '.join(METHODS)}.")
        self._fill_in_automatic_fields()
        if self.classes is not None and self.class_method is None:
            object.__setattr__(self, "class_method", REGRESSION)

        for field in fields(self):
            self._check_and_tidy(field.name)

        self._check_bounds()
        self._check_endmembers()
        self._check_mask()
        self._check_plots()
        self._check_classes()

    def changed(self, **changes: Any) -> "Recipe":
        """Returns a copy with these fields changed, as in `recipe.changed(rank=5)`.

        Whatever depended on an old value is dropped with it, so another method starts from its own
        defaults. A copy that asks for other materials or classes no longer applies a result.
        """
        changed = replace(self, **self._resets_for(changes) | changes)
        learns_anew = any(
            getattr(changed, name) != getattr(self, name)
            for name in changes
            if name in LEARNING_FIELDS
        )
        if learns_anew and self.apply is not None and "apply" not in changes:
            return replace(changed, apply=None)
        return changed

    def to_dict(self) -> dict[str, Any]:
        """Returns the recipe in a form that `json` can store and `from_dict` can read."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values |= self._spectra_as_dicts()

        stored: dict[str, Any] = {"format": _FORMAT}
        for name, value in values.items():
            if value not in (None, (), _LATER_DEFAULTS.get(name)):
                stored[_stored_key(name)] = value
        return stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Recipe":
        """Returns the recipe that `to_dict` stored, in this release or an earlier one.

        stored: what `to_dict` returned, or the "recipe" of a result's `report.json`.

        Raises `HsuError` if it is of a later format, or has an unknown or wrong setting.
        """
        if not isinstance(stored, Mapping):
            raise RecipeError("A recipe is a JSON object. Save one from the window as a model.")
        if format_number(stored) != _FORMAT:
            raise RecipeError(
                f"The recipe has format {stored['format']!r}, and this hsu reads format {_FORMAT}. "
                "Upgrade hsu."
            )

        name_of_key = {_stored_key(field.name): field.name for field in fields(cls)}
        settings = {key: value for key, value in stored.items() if key != "format"}
        unknown = sorted(set(settings) - set(name_of_key))
        if unknown:
            raise RecipeError(
                f"The recipe has an unknown setting {unknown[0]!r}. Check its spelling, or "
                "upgrade hsu."
            )
        return cls(**{name_of_key[key]: value for key, value in settings.items()})

    def number(self, name: str) -> float:
        """Returns a field that is known to hold a number, whatever else its type allows."""
        return float(getattr(self, name))

    def reading(self) -> dict[str, Any]:
        """Returns the keyword arguments for `open_cube`."""
        return {name: getattr(self, name) for name in READING_FIELDS}

    def with_after_solve_of(self, other: "Recipe") -> "Recipe":
        """Returns a recipe for the same solve, but with the other's plots, zones and searches."""
        return replace(self, **{name: getattr(other, name) for name in AFTER_SOLVE_FIELDS})

    def _fill_in_automatic_fields(self) -> None:
        """Gives the decidable fields that were left out their defaults, and lists them."""
        defaults: dict[str, Any] = {"fully_constrained": self.mixing == INTIMATE}
        if self.method == DEFAULT_METHOD:
            defaults |= {each.name: each.default for each in METHODS[self.method].parameters}
        already_listed = self.automatic if isinstance(self.automatic, tuple | list) else ()

        automatic = []
        for name in DECIDABLE:
            if name not in defaults:
                continue
            # One that is listed but has another value was since edited, and so is given.
            left_out_values = (None, defaults[name]) if name in already_listed else (None,)
            value = getattr(self, name)
            # An array cannot be compared here, and is refused with the other wrong values.
            if not hasattr(value, "__len__") and value in left_out_values:
                automatic.append(name)
                object.__setattr__(self, name, defaults[name])
        object.__setattr__(self, "automatic", tuple(automatic))

    def _check_and_tidy(self, name: str) -> None:
        """Replaces a field's value by its tidied form, or raises `RecipeError`."""
        value = getattr(self, name)
        try:
            object.__setattr__(self, name, self._checked(name, value))
        except (TypeError, ValueError, OverflowError):
            parameter = self._parameter(name)
            wanted = FIELD_CHECKS[name].expectation if parameter is None else expectation(parameter)
            raise RecipeError(
                f"{option(name)} cannot be {repr(value)[:_QUOTED_LENGTH]}. Give {wanted}."
            ) from None

    def _checked(self, name: str, value: Any) -> Any:
        if name in PARAMETERS or name in MESMA_PARAMETERS:
            return self._checked_parameter(name, value)
        is_checked_already = name in ("method", "automatic")
        if is_checked_already or (value is None and name in _OPTIONAL_FIELDS):
            return value
        return FIELD_CHECKS[name].check(value)

    def _checked_parameter(self, name: str, value: Any) -> Any:
        parameter = self._parameter(name)
        if parameter is not None:
            return checked_parameter(parameter, value)
        if value is None:
            return None
        if name in MESMA_PARAMETERS:
            raise RecipeError(f"{option(name)} needs --class-method {MESMA}.")
        raise RecipeError(f"{option(name)} does not apply to {self.method}. Leave it out.")

    def _parameter(self, name: str) -> Parameter | None:
        """Returns the parameter of this name, if the chosen method or class method has one."""
        if name in MESMA_PARAMETERS:
            return MESMA_PARAMETERS[name] if self.class_method == MESMA else None
        return METHODS[self.method].parameter(name)

    def _check_bounds(self) -> None:
        for low, high in _BOUND_PAIRS:
            are_given = getattr(self, low) is not None and getattr(self, high) is not None
            if are_given and self.number(low) >= self.number(high):
                raise RecipeError(f"{option(low)} must be less than {option(high)}.")

    def _check_endmembers(self) -> None:
        if self.rank != AUTO and self.rank < len(self.endmembers):
            raise RecipeError(
                f"The rank is {self.rank}, but {len(self.endmembers)} endmembers are given. "
                "Raise the rank or leave it out, or give fewer."
            )
        has_thresholds = self.black_below is not None or self.cloud_above is not None
        if has_thresholds and not self.endmembers:
            raise RecipeError("black_below and cloud_above need endmembers. Leave them out.")

    def _check_mask(self) -> None:
        if self.mask is None:
            self._refuse_any_of(["mask_values"], lacking="mask")

    def _check_plots(self) -> None:
        if self.plots is None:
            self._refuse_any_of(_PLOT_OPTIONS, lacking="plots")
        elif self.draw_plots is not None:
            raise RecipeError("Give --draw-plots first, and --plots once they are filled in.")

    def _check_classes(self) -> None:
        if self.classes is None:
            self._refuse_any_of(CLASS_FIELDS, lacking="classes")
        elif self.endmembers:
            raise RecipeError("Give classes or known endmembers, not both.")
        elif self.mixing == INTIMATE:
            raise RecipeError(
                "Classes are mixed linearly. For an intimate mixture, give a spectrum of each "
                "material with --endmembers."
            )

    def _refuse_any_of(self, names: Iterable[str], lacking: str) -> None:
        """Raises `RecipeError` if one of these fields is set, as it needs the one that is not."""
        for name in names:
            if getattr(self, name):
                raise RecipeError(f"{option(name)} needs {option(lacking)}.")

    def _resets_for(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Returns blank values for the fields that these changes make meaningless."""
        # What was automatic is filled in afresh, as its default may depend on the changes.
        resets: dict[str, Any] = dict.fromkeys(self.automatic)
        resets["automatic"] = ()

        if changes.get("method", self.method) != self.method:
            resets |= dict.fromkeys(PARAMETERS)
        if changes.get("class_method", self.class_method) != self.class_method:
            resets |= dict.fromkeys(MESMA_PARAMETERS)
        if changes.get("classes", self.classes) is None:
            resets |= dict.fromkeys(CLASS_FIELDS)
            resets["class_names"] = ()

        # Plots are either to be drawn or filled in, and the one replaces the other.
        if changes.get("plots") is not None:
            resets["draw_plots"] = None
        elif "plots" in changes or changes.get("draw_plots") is not None:
            resets |= {"plots": None, "plot_pairs": (), "correct_map": False}

        if "mask" in changes and changes["mask"] is None:
            resets["mask_values"] = ()
        if "endmembers" in changes:
            resets |= dict.fromkeys(_THRESHOLD_FIELDS)
        return resets

    def _spectra_as_dicts(self) -> dict[str, Any]:
        """Returns the fields that hold spectra, in the form in which they are stored."""
        values: dict[str, Any] = {}
        values["endmembers"] = tuple(spectrum.to_dict() for spectrum in self.endmembers)
        values["find"] = tuple(
            target.to_dict() if isinstance(target, Spectrum) else target for target in self.find
        )
        values["labels"] = tuple(
            {"spectrum": label.spectrum.to_dict(), "colour": label.colour} for label in self.labels
        )
        if isinstance(self.classes, tuple):
            values["classes"] = tuple(
                spectrum.to_dict() | {"attributes": dict(spectrum.attributes)}
                for spectrum in self.classes
            )
        return values


def format_number(stored: Mapping[str, Any]) -> float | None:
    """Returns the "format" of a stored recipe or report: 1 if it has none, None if it is no number.

    Other programs may write 1 as 1.0 or "1".
    """
    try:
        return float(str(stored.get("format", 1)))
    except ValueError:
        return None


def option(name: str) -> str:
    """Returns the command line's flag for a field: `--exclude-bands` for `exclude_bands`."""
    return "--" + _stored_key(name).replace("_", "-")


def _stored_key(name: str) -> str:
    """Returns a field's name outside Python, where "lambda" is not reserved."""
    return "lambda" if name == "lam" else name
