"""Everything that decides a result, checked once and stored as JSON."""

import math
import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from hsu_app.core.errors import RecipeError
from hsu_app.core.methods import AUTO, DEFAULT_METHOD, METHODS, PARAMETERS, Parameter
from hsu_app.core.spectrum import Label, Spectrum

FORMAT = 1
READING_FIELDS = (
    "variable",
    "shape",
    "pixel_order",
    "nodata",
    "scale",
    "wavelengths",
    "keep_flagged",
)
NOMINAL_SCENES = ("samson", "jasper", "urban", "cuprite")
USGS = "usgs"  # in place of a library's path
# Stored only when set, so that a recipe without them is as the first release wrote it.
_LATER_SWITCHES = ("keep_flagged", "stack")
PIXEL_ORDERS = ("column-major", "row-major")
Ranges = tuple[tuple[float, float], ...]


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
    endmembers: known spectra, as `read_library` returns them.

    `region`, `labels` and `shared_endmembers` are filled in by hsu, and are not public.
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
    fully_constrained: bool = False
    variable: str | None = None
    shape: tuple[int, int] | None = None
    pixel_order: str | None = None
    nodata: float | None = None
    scale: float | None = None
    wavelengths: str | tuple[float, ...] | None = None
    keep_flagged: bool = False
    stack: bool = False
    exclude_bands: Ranges = ()
    exclude_wavelengths: Ranges = ()
    mask: str | None = None
    region: tuple[tuple[float, float], ...] = ()  # a polygon of (column, row)
    clip: bool = False
    endmembers: tuple[Spectrum, ...] = ()
    shared_endmembers: bool = False  # they were learned from a batch that held this cube
    library: str | None = None
    labels: tuple[Label, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.method, str) or self.method not in METHODS:
            raise RecipeError(f"There is no method {self.method!r}. Use {', '.join(METHODS)}.")
        for field in fields(self):
            try:
                value = self._checked(field.name, getattr(self, field.name))
            except (TypeError, ValueError, OverflowError):
                raise RecipeError(
                    f"{option(field.name)} cannot be {getattr(self, field.name)!r}. "
                    f"Give {_expectation(self.method, field.name)}."
                ) from None
            object.__setattr__(self, field.name, value)
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise RecipeError("--lower must be less than --upper.")
        if self.rank != AUTO and self.rank < len(self.endmembers):
            raise RecipeError(
                f"The rank is {self.rank}, but {len(self.endmembers)} endmembers are given. "
                "Raise the rank or leave it out, or give fewer."
            )

    def _checked(self, name: str, value: Any) -> Any:
        if name in PARAMETERS:
            parameter = METHODS[self.method].parameter(name)
            if parameter is None and value is not None:
                raise RecipeError(f"{option(name)} does not apply to {self.method}. Leave it out.")
            return None if parameter is None else _checked_parameter(parameter, value)
        may_be_none = name in (*READING_FIELDS, "mask", "library") and name != "keep_flagged"
        if name == "method" or (value is None and may_be_none):
            return value
        return _CHECKS[name][0](value)

    def number(self, name: str) -> float:
        return float(getattr(self, name))

    def changed(self, **changes: Any) -> "Recipe":
        """A copy with these fields changed. Another method starts from its own defaults."""
        if changes.get("method", self.method) != self.method:
            changes = dict.fromkeys(PARAMETERS) | changes
        return replace(self, **changes)

    def reading(self) -> dict[str, Any]:
        """The arguments for `open_cube`."""
        return {name: getattr(self, name) for name in READING_FIELDS}

    def to_dict(self) -> dict[str, Any]:
        """What `json` can store and `from_dict` can read."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values["endmembers"] = tuple(spectrum.to_dict() for spectrum in self.endmembers)
        values["labels"] = tuple(
            {"spectrum": each.spectrum.to_dict(), "colour": each.colour} for each in self.labels
        )
        stored = {_key(name): v for name, v in values.items() if v is not None and v != ()}
        unset = [name for name in _LATER_SWITCHES if not stored[name]]
        return {"format": FORMAT, **{key: v for key, v in stored.items() if key not in unset}}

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


def _require(condition: bool, value: Any) -> Any:
    if not condition:
        raise ValueError
    return value


def _number(value: Any, kind: type = float, low: float = -math.inf, high: float = math.inf) -> Any:
    _require(isinstance(value, numbers.Real) and not isinstance(value, bool), value)
    _require(kind is float or value == int(value), value)
    return _require(math.isfinite(value) and low <= value <= high, kind(value))


def _checked_parameter(parameter: Parameter, value: Any) -> Any:
    if value is None or (value == AUTO and parameter.can_be_auto):
        return parameter.default if value is None else AUTO
    if parameter.choices:
        return _require(value in parameter.choices, value)
    if parameter.kind is bool:
        return _flag(value)
    return _number(value, parameter.kind, *parameter.limits)


def _flag(value: Any) -> Any:
    return _require(isinstance(value, bool), value)


def _ranges(pairs: Any, kind: type, lowest: float) -> Ranges:
    checked = tuple((_number(a, kind, lowest), _number(b, kind, a)) for a, b in pairs)
    return tuple(sorted(set(checked)))


def _shape(value: Any) -> tuple[int, int]:
    lines, samples = value
    return _number(lines, int, 1), _number(samples, int, 1)


def _wavelengths(value: Any) -> str | tuple[float, ...]:
    if isinstance(value, str) and value.lower() in NOMINAL_SCENES:
        return value.lower()
    if isinstance(value, str) and re.fullmatch(
        r"[\d.\s]+([-:–]|[,;][\d.\s,;]*)[\d.\s]+(nm)?", value
    ):
        value = [float(text) for text in re.findall(r"[\d.]+", value)]
    if isinstance(value, str | os.PathLike):
        return os.path.abspath(_require(bool(os.fsdecode(value).strip()), os.fsdecode(value)))
    centres = tuple(_number(centre, float, 1e-3) for centre in value)
    return _require(len(set(centres)) > 1, centres)


def _library(value: Any) -> str:
    name = os.fsdecode(value)
    return USGS if name.lower() == USGS and not os.path.exists(name) else os.path.abspath(name)


def _polygon(corners: Any) -> Any:
    checked = tuple((_number(x), _number(y)) for x, y in corners)
    return _require(len(checked) == 0 or len(checked) >= 3, checked)


def _spectrum(value: Any) -> Spectrum:
    return value if isinstance(value, Spectrum) else Spectrum(**value)


def _label(value: Any) -> Label:
    if isinstance(value, Label):
        return value
    return Label(**{**value, "spectrum": _spectrum(dict(value).get("spectrum"))})


_CHECKS: dict[str, tuple[Any, str]] = {
    "rank": (lambda v: v if v == AUTO else _number(v, int, 1), "a whole number from 1, or auto"),
    "seed": (lambda v: _number(v, int, 0), "a whole number from 0"),
    "fully_constrained": (_flag, "true or false"),
    "variable": (lambda v: _require(isinstance(v, str), v), "a name"),
    "shape": (_shape, "the lines and samples, like 100x120"),
    "pixel_order": (lambda v: _require(v in PIXEL_ORDERS, v), " or ".join(PIXEL_ORDERS)),
    "nodata": (_number, "a finite number; NaN is always taken as missing"),
    "scale": (lambda v: _number(v, float, 1e-30), "a number above 0 to divide the values by"),
    "wavelengths": (_wavelengths, "a range in nm like 401:889, a list of centres, or a file"),
    "keep_flagged": (_flag, "true or false"),
    "stack": (_flag, "true or false"),
    "exclude_bands": (lambda v: _ranges(v, int, 1), "rising ranges of band numbers from 1"),
    "exclude_wavelengths": (lambda v: _ranges(v, float, 0), "rising ranges in nm"),
    "mask": (lambda v: os.path.abspath(os.fsdecode(v)), "the path of an image"),
    "library": (_library, "the path of a spectral library"),
    "region": (_polygon, "three or more corners, each a column and a row"),
    "shared_endmembers": (_flag, "true or false"),
    "clip": (_flag, "true or false"),
    "endmembers": (lambda v: tuple(map(_spectrum, v)), "a list of spectra"),
    "labels": (lambda v: tuple(map(_label, v)), "a list of labels as the window saves them"),
}


def _expectation(method: str, name: str) -> str:
    parameter = METHODS[method].parameter(name)
    if parameter is None:
        return _CHECKS[name][1]
    if parameter.choices or parameter.kind is bool:
        return " or ".join(parameter.choices or ("true", "false"))
    low, high = parameter.limits
    wanted = "a whole number" if parameter.kind is int else "a number"
    wanted += f" from {low:g} to {high:g}" if math.isfinite(low) else ""
    if parameter.can_be_auto:
        return wanted + ", or auto"
    return wanted + (f" (auto needs {DEFAULT_METHOD})" if name == "lam" else "")
