"""What each field of a Recipe may hold. A check returns the tidied value, or raises ValueError."""

import math
import numbers
import os
import re
from typing import Any

from hsu_app.core.class_methods import CLASS_METHODS
from hsu_app.core.methods import AUTO, DEFAULT_METHOD, Parameter
from hsu_app.core.sought import DETECTORS, Sought, parse_sought
from hsu_app.core.sought import USGS as USGS
from hsu_app.core.spectrum import ClassedSpectra, Label, Spectrum

NOMINAL_SCENES = ("samson", "jasper", "urban", "cuprite")
LINEAR, INTIMATE = MIXING_MODELS = ("linear", "intimate")
ROWS, COLUMNS, LONG = LIBRARY_LAYOUTS = ("rows", "columns", "long")
PIXEL_ORDERS = ("column-major", "row-major")
# With fewer plots, their scatter is itself so uncertain that the interval says little.
LEAST_PLOTS = 10
MOST_DRAWN_PLOTS = 10_000
Ranges = tuple[tuple[float, float], ...]


def _require(condition: bool, value: Any) -> Any:
    if not condition:
        raise ValueError
    return value


def _number(value: Any, kind: type = float, low: float = -math.inf, high: float = math.inf) -> Any:
    _require(isinstance(value, numbers.Real) and not isinstance(value, bool), value)
    _require(kind is float or value == int(value), value)
    return _require(math.isfinite(value) and low <= value <= high, kind(value))


def checked_parameter(parameter: Parameter, value: Any) -> Any:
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


def _codes(value: Any) -> tuple[int, ...]:
    if not isinstance(value, str):
        given = [value] if isinstance(value, numbers.Real) else value
        return tuple(sorted({_number(code, int) for code in given}))
    codes: list[int] = []
    for piece in filter(None, re.split(r"[,;\s]+", value)):
        found = re.fullmatch(r"(-?\d{1,9})(?:-(\d{1,9}))?", piece)
        first, last = _require(found is not None, found).groups()
        span = range(int(first), int(last or first) + 1)
        codes += _require(0 < len(span) <= 2**16, span)
    return _codes(codes)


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


def _classes(value: Any) -> str | ClassedSpectra:
    if isinstance(value, str | os.PathLike):
        return _library(value)
    spectra = value if isinstance(value, ClassedSpectra) else ClassedSpectra(map(_spectrum, value))
    return _require(len(spectra) > 0, spectra)


def _text(value: Any) -> Any:
    return _require(isinstance(value, str) and bool(value.strip()), value)


def _path(value: Any) -> str:
    return os.path.abspath(os.fsdecode(value))


def _report(value: Any) -> str:
    """Of a result folder. Its digest stands for the whole result's."""
    path = _path(value)
    return path if path.lower().endswith(".json") else os.path.join(path, "report.json")


def _pairs(value: Any) -> tuple[str, ...]:
    """One text may hold several, between semicolons or commas. Names may hold those too."""
    pairs: list[str] = []
    for text in map(_text, [value] if isinstance(value, str) else value):
        pieces = re.split("[;,]", text.strip(" ;,"))
        pairs += pieces if all("=" in piece for piece in pieces) else [text]
    return _require(all("=" in pair for pair in pairs), tuple(pair.strip() for pair in pairs))


def _sought(value: Any) -> tuple[Sought, ...]:
    def checked(each: Any) -> Sought:
        if isinstance(each, str | os.PathLike):
            return str(parse_sought(_text(os.fsdecode(each))))
        return _spectrum(each)

    is_one = isinstance(value, str | os.PathLike | Spectrum)
    return tuple(map(checked, [value] if is_one else value))


_PAIRS = (_pairs, "names of the map and of the file, like impervious=roof+pavement")
CHECKS: dict[str, tuple[Any, str]] = {
    "rank": (lambda v: v if v == AUTO else _number(v, int, 1), "a whole number from 1, or auto"),
    "seed": (lambda v: _number(v, int, 0), "a whole number from 0"),
    "fully_constrained": (_flag, "true or false"),
    "variable": (lambda v: _require(isinstance(v, str), v), "a name"),
    "shape": (_shape, "the lines and samples, like 100x120"),
    "pixel_order": (lambda v: _require(v in PIXEL_ORDERS, v), " or ".join(PIXEL_ORDERS)),
    "nodata": (_number, "a finite number; NaN is always taken as missing"),
    "scale": (lambda v: _number(v, float, 1e-30), "a number above 0 to divide the values by"),
    "offset": (_number, "a number to add to the stored values, like -1000"),
    "wavelengths": (_wavelengths, "a range in nm like 401:889, a list of centres, or a file"),
    "keep_flagged": (_flag, "true or false"),
    "keep_noisy_bands": (_flag, "true or false"),
    "stack": (_flag, "true or false"),
    "exclude_bands": (lambda v: _ranges(v, int, 1), "rising ranges of band numbers from 1"),
    "exclude_wavelengths": (lambda v: _ranges(v, float, 0), "rising ranges in nm"),
    "mask": (_path, "the path of an image"),
    "mask_values": (_codes, "whole numbers, like 4,5 or 4-7"),
    "plots": (_path, "the path of a vector file or a table"),
    "zones": (_path, "the path of a file of polygons"),
    "apply": (_report, "the path of a result folder"),
    "minerals": (_library, "the path of a spectral library, or usgs"),
    "find": (_sought, "a library, LIBRARY:NAME, material:NAME, or a pixel as ROW,COLUMN"),
    "detector": (lambda v: _require(v in DETECTORS, v), " or ".join(DETECTORS)),
    "find_share": (lambda v: _number(v, float, 1e-9, 0.5), "a share of the scene up to 0.5"),
    "plot_pairs": _PAIRS,
    "reference_pairs": _PAIRS,
    "correct_map": (_flag, "true or false"),
    "draw_plots": (
        lambda v: _number(v, int, LEAST_PLOTS, MOST_DRAWN_PLOTS),
        f"a whole number from {LEAST_PLOTS} to {MOST_DRAWN_PLOTS:,}; 30 to 60 is usual",
    ),
    "library": (_library, "the path of a spectral library"),
    "library_layout": (lambda v: _require(v in LIBRARY_LAYOUTS, v), "rows, columns or long"),
    "region": (_polygon, "three or more corners, each a column and a row"),
    "shared_endmembers": (_flag, "true or false"),
    "black_below": (lambda v: _number(v, float, 0.01, 1), "a brightness from 0.01 to 1"),
    "cloud_above": (lambda v: _number(v, float, 0, 1), "a fraction from 0 to 1"),
    "clip": (_flag, "true or false"),
    "endmembers": (lambda v: tuple(map(_spectrum, v)), "a list of spectra"),
    "mixing": (lambda v: _require(v in MIXING_MODELS, v), " or ".join(MIXING_MODELS)),
    "incidence": (lambda v: _number(v, float, 0, 85), "an angle from 0 to 85 degrees"),
    "emergence": (lambda v: _number(v, float, 0, 85), "an angle from 0 to 85 degrees"),
    "classes": (_classes, "the path of a spectral library, or its spectra"),
    "class_column": (_text, "the name of one of the library's attributes"),
    "class_method": (lambda v: _require(v in CLASS_METHODS, v), " or ".join(CLASS_METHODS)),
    "class_names": (
        lambda v: tuple(sorted((_text(old), _text(new)) for old, new in dict(v).items())),
        "pairs of a class and its new name",
    ),
    "labels": (lambda v: tuple(map(_label, v)), "a list of labels as the window saves them"),
}


def expectation(parameter: Parameter) -> str:
    if parameter.choices or parameter.kind is bool:
        return " or ".join(parameter.choices or ("true", "false"))
    low, high = parameter.limits
    wanted = "a whole number" if parameter.kind is int else "a number"
    wanted += f" from {low:g} to {high:g}" if math.isfinite(low) else ""
    if parameter.can_be_auto:
        return wanted + ", or auto"
    return wanted + (f" (auto needs {DEFAULT_METHOD})" if parameter.name == "lam" else "")
