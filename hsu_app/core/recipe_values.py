"""What each field of a Recipe may hold.

A check returns the value in its tidied form. For a wrong one it raises ValueError, TypeError or
OverflowError, which `Recipe` turns into a message.
"""

import math
import numbers
import os
import re
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, NamedTuple

from hsu_app.core.class_methods import CLASS_METHODS
from hsu_app.core.methods import AUTO, DEFAULT_METHOD, Parameter
from hsu_app.core.sought import DETECTORS, Sought, parse_sought
from hsu_app.core.sought import USGS as USGS
from hsu_app.core.spectrum import ClassedSpectra, Label, Spectrum

Ranges = tuple[tuple[float, float], ...]  # the first and the last of each

# The public scenes whose names may stand for their wavelengths.
NOMINAL_SCENES = ("samson", "jasper", "urban", "cuprite")
PIXEL_ORDERS = ("column-major", "row-major")

LINEAR = "linear"
INTIMATE = "intimate"
MIXING_MODELS = (LINEAR, INTIMATE)

ROWS = "rows"  # a spectrum in each row
COLUMNS = "columns"  # a spectrum in each column
LONG = "long"  # a value in each row
LIBRARY_LAYOUTS = (ROWS, COLUMNS, LONG)

# With fewer plots, their scatter is itself so uncertain that the interval says little.
MIN_PLOTS = 10
# Far more plots than anyone fills in. A judgement.
MAX_DRAWN_PLOTS = 10_000

# The limits below are judgements that refuse only what cannot be meant.
# A wavelength must be positive, in nm or in µm.
_MIN_WAVELENGTH = 1e-3
# A scale must be positive, and stay so in float32.
_MIN_SCALE = 1e-30
# A share of the scene must be positive: this is one pixel in a billion.
_MIN_FIND_SHARE = 1e-9
# Targets are the exception, so they cover at most half of the scene.
_MAX_FIND_SHARE = 0.5
# The lowest brightness at which black ground may begin.
_MIN_BLACK_BRIGHTNESS = 0.01
# In degrees from the vertical. At 90 the cosine that the model of mixing needs is 0.
_MAX_ANGLE = 85
# One range of a mask's codes may span all those of a 16-bit image.
_MAX_CODES_IN_A_RANGE = 2**16
# A triangle has this many.
_MIN_POLYGON_CORNERS = 3

# Matches "401:889", "401-889 nm" and "450, 550, 650".
_TYPED_WAVELENGTHS = re.compile(r"[\d.\s]+([-:–]|[,;][\d.\s,;]*)[\d.\s]+(nm)?")
# Matches "4", "-1" and "4-7".
_CODE_OR_RANGE = re.compile(r"(-?\d{1,9})(?:-(\d{1,9}))?")


class FieldCheck(NamedTuple):
    """A field's check, and what it expects, in words that follow "Give" in a message."""

    check: Callable[[Any], Any]
    expectation: str


def checked_parameter(parameter: Parameter, value: Any) -> Any:
    """Checks the value of a method's parameter. None becomes its default."""
    if value is None:
        return parameter.default
    if value == AUTO and parameter.can_be_auto:
        return AUTO
    if parameter.choices:
        return _choice(value, parameter.choices)
    if parameter.kind is bool:
        return _flag(value)
    return _number(value, parameter.kind, *parameter.limits)


def expectation(parameter: Parameter) -> str:
    """Says what a method's parameter may be: "a whole number from 1 to 1000"."""
    if parameter.choices:
        return " or ".join(parameter.choices)
    if parameter.kind is bool:
        return "true or false"

    words = "a whole number" if parameter.kind is int else "a number"
    low, high = parameter.limits
    if math.isfinite(low):
        words += f" from {low:g} to {high:g}"
    if parameter.can_be_auto:
        words += ", or auto"
    elif parameter.name == "lam":
        words += f" (auto needs {DEFAULT_METHOD})"
    return words


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


def _number(value: Any, kind: type = float, low: float = -math.inf, high: float = math.inf) -> Any:
    """Checks for a finite number from `low` to `high`, and a whole one if `kind` is int."""
    _require(isinstance(value, numbers.Real) and not isinstance(value, bool))
    _require(kind is float or value == int(value))
    _require(math.isfinite(value) and low <= value <= high)
    return kind(value)


def _flag(value: Any) -> Any:
    _require(isinstance(value, bool))
    return value


def _choice(value: Any, choices: Collection[str]) -> Any:
    _require(value in choices)
    return value


def _any_text(value: Any) -> Any:
    _require(isinstance(value, str))
    return value


def _text(value: Any) -> Any:
    """Checks for a text that is not blank."""
    _require(isinstance(value, str) and bool(value.strip()))
    return value


def _path(value: Any) -> str:
    return os.path.abspath(os.fsdecode(value))


def _rank(value: Any) -> Any:
    return value if value == AUTO else _number(value, int, 1)


def _shape(value: Any) -> tuple[int, int]:
    lines, samples = value
    return _number(lines, int, 1), _number(samples, int, 1)


def _ranges(pairs: Any, kind: type, lowest: float) -> Ranges:
    """Checks for rising pairs, and returns each once and in order."""
    checked = set()
    for first, last in pairs:
        checked.add((_number(first, kind, low=lowest), _number(last, kind, low=first)))
    return tuple(sorted(checked))


def _wavelengths(value: Any) -> str | tuple[float, ...]:
    """Returns a public scene's name, a path, or centres, which may have been typed as a text."""
    if isinstance(value, str) and value.lower() in NOMINAL_SCENES:
        return value.lower()
    if isinstance(value, str) and _TYPED_WAVELENGTHS.fullmatch(value):
        value = [float(text) for text in re.findall(r"[\d.]+", value)]
    if isinstance(value, str | os.PathLike):
        return _path(_text(os.fsdecode(value)))

    centres = tuple(_number(centre, low=_MIN_WAVELENGTH) for centre in value)
    _require(len(set(centres)) > 1)
    return centres


def _mask_codes(value: Any) -> tuple[int, ...]:
    """Checks one whole number, several, or a text of them, and returns each once and in order."""
    if isinstance(value, str):
        codes = _parse_codes(value)
    elif isinstance(value, numbers.Real):
        codes = [_number(value, int)]
    else:
        codes = [_number(code, int) for code in value]
    return tuple(sorted(set(codes)))


def _parse_codes(text: str) -> list[int]:
    """Returns [1, 4, 5, 6] for "1, 4-6"."""
    codes: list[int] = []
    for piece in filter(None, re.split(r"[,;\s]+", text)):
        match = _CODE_OR_RANGE.fullmatch(piece)
        if match is None:
            raise ValueError
        first, last = match.groups()
        piece_codes = range(int(first), int(last or first) + 1)
        _require(0 < len(piece_codes) <= _MAX_CODES_IN_A_RANGE)
        codes += piece_codes
    return codes


def _library(value: Any) -> str:
    """Returns a path, or "usgs" unless a file has that name."""
    name = os.fsdecode(value)
    if name.lower() == USGS and not os.path.exists(name):
        return USGS
    return os.path.abspath(name)


def _report_path(value: Any) -> str:
    """Returns the path of a result folder's report, whose digest stands for the whole result's."""
    path = _path(value)
    return path if path.lower().endswith(".json") else os.path.join(path, "report.json")


def _polygon(corners: Any) -> tuple[tuple[float, float], ...]:
    checked = tuple((_number(x), _number(y)) for x, y in corners)
    _require(not checked or len(checked) >= _MIN_POLYGON_CORNERS)
    return checked


def _spectrum(value: Any) -> Spectrum:
    """Takes a spectrum, or the dict in which one is stored."""
    return value if isinstance(value, Spectrum) else Spectrum(**value)


def _spectra(values: Any) -> tuple[Spectrum, ...]:
    return tuple(map(_spectrum, values))


def _label(value: Any) -> Label:
    """Takes a label, or the dict in which one is stored."""
    if isinstance(value, Label):
        return value
    arguments = {**value}
    arguments["spectrum"] = _spectrum(arguments.get("spectrum"))
    return Label(**arguments)


def _labels(values: Any) -> tuple[Label, ...]:
    return tuple(map(_label, values))


def _classes(value: Any) -> str | ClassedSpectra:
    if isinstance(value, str | os.PathLike):
        return _library(value)
    spectra = value if isinstance(value, ClassedSpectra) else ClassedSpectra(_spectra(value))
    _require(len(spectra) > 0)
    return spectra


def _class_names(value: Any) -> tuple[tuple[str, str], ...]:
    return tuple(sorted((_text(old), _text(new)) for old, new in dict(value).items()))


def _name_pairs(value: Any) -> tuple[str, ...]:
    """Returns a text for each pair such as "impervious=roof+pavement".

    One text may hold several, between semicolons or commas. Names may hold those too.
    """
    texts = [value] if isinstance(value, str) else value
    pairs: list[str] = []
    for text in map(_text, texts):
        pieces = re.split("[;,]", text.strip(" ;,"))
        is_list = all("=" in piece for piece in pieces)
        pairs += pieces if is_list else [text]
    _require(all("=" in pair for pair in pairs))
    return tuple(pair.strip() for pair in pairs)


def _target(value: Any) -> Sought:
    if isinstance(value, str | os.PathLike):
        return str(parse_sought(_text(os.fsdecode(value))))
    return _spectrum(value)


def _targets(value: Any) -> tuple[Sought, ...]:
    is_single = isinstance(value, str | os.PathLike | Spectrum)
    return tuple(map(_target, [value] if is_single else value))


def _one_of(choices: Collection[str]) -> FieldCheck:
    return FieldCheck(partial(_choice, choices=choices), " or ".join(choices))


_FLAG = FieldCheck(_flag, "true or false")
# Of the light or of the view.
_ANGLE = FieldCheck(
    partial(_number, low=0, high=_MAX_ANGLE), f"an angle from 0 to {_MAX_ANGLE} degrees"
)
_NAME_PAIRS = FieldCheck(
    _name_pairs, "names of the map and of the file, like impervious=roof+pavement"
)

# In the order of `Recipe`'s fields. The parameters of methods have `checked_parameter` instead.
FIELD_CHECKS = {
    "rank": FieldCheck(_rank, "a whole number from 1, or auto"),
    "seed": FieldCheck(partial(_number, kind=int, low=0), "a whole number from 0"),
    "fully_constrained": _FLAG,
    "mixing": _one_of(MIXING_MODELS),
    "incidence": _ANGLE,
    "emergence": _ANGLE,
    "variable": FieldCheck(_any_text, "a name"),
    "shape": FieldCheck(_shape, "the lines and samples, like 100x120"),
    "pixel_order": _one_of(PIXEL_ORDERS),
    "nodata": FieldCheck(_number, "a finite number; NaN is always taken as missing"),
    "scale": FieldCheck(
        partial(_number, low=_MIN_SCALE), "a number above 0 to divide the values by"
    ),
    "offset": FieldCheck(_number, "a number to add to the stored values, like -1000"),
    "wavelengths": FieldCheck(
        _wavelengths, "a range in nm like 401:889, a list of centres, or a file"
    ),
    "keep_flagged": _FLAG,
    "stack": _FLAG,
    "exclude_bands": FieldCheck(
        partial(_ranges, kind=int, lowest=1), "rising ranges of band numbers from 1"
    ),
    "exclude_wavelengths": FieldCheck(
        partial(_ranges, kind=float, lowest=0), "rising ranges in nm"
    ),
    "keep_noisy_bands": _FLAG,
    "mask": FieldCheck(_path, "the path of an image"),
    "mask_values": FieldCheck(_mask_codes, "whole numbers, like 4,5 or 4-7"),
    "region": FieldCheck(_polygon, "three or more corners, each a column and a row"),
    "clip": _FLAG,
    "endmembers": FieldCheck(_spectra, "a list of spectra"),
    "shared_endmembers": _FLAG,
    "black_below": FieldCheck(
        partial(_number, low=_MIN_BLACK_BRIGHTNESS, high=1),
        f"a brightness from {_MIN_BLACK_BRIGHTNESS} to 1",
    ),
    "cloud_above": FieldCheck(partial(_number, low=0, high=1), "a fraction from 0 to 1"),
    "library": FieldCheck(_library, "the path of a spectral library"),
    "library_layout": FieldCheck(
        partial(_choice, choices=LIBRARY_LAYOUTS), "rows, columns or long"
    ),
    "labels": FieldCheck(_labels, "a list of labels as the window saves them"),
    "classes": FieldCheck(_classes, "the path of a spectral library, or its spectra"),
    "class_column": FieldCheck(_text, "the name of one of the library's attributes"),
    "class_method": _one_of(CLASS_METHODS),
    "class_names": FieldCheck(_class_names, "pairs of a class and its new name"),
    "plots": FieldCheck(_path, "the path of a vector file or a table"),
    "plot_pairs": _NAME_PAIRS,
    "correct_map": _FLAG,
    "draw_plots": FieldCheck(
        partial(_number, kind=int, low=MIN_PLOTS, high=MAX_DRAWN_PLOTS),
        f"a whole number from {MIN_PLOTS} to {MAX_DRAWN_PLOTS:,}; 30 to 60 is usual",
    ),
    "zones": FieldCheck(_path, "the path of a file of polygons"),
    "reference_pairs": _NAME_PAIRS,
    "minerals": FieldCheck(_library, "the path of a spectral library, or usgs"),
    "find": FieldCheck(
        _targets, "a library, LIBRARY:NAME, material:NAME, or a pixel as ROW,COLUMN"
    ),
    "detector": _one_of(DETECTORS),
    "find_share": FieldCheck(
        partial(_number, low=_MIN_FIND_SHARE, high=_MAX_FIND_SHARE),
        f"a share of the scene up to {_MAX_FIND_SHARE}",
    ),
    "apply": FieldCheck(_report_path, "the path of a result folder"),
}
