"""The command line's grammar. It imports nothing heavy, so that `--help` is instant."""

import argparse
import re
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from hsu_app.catalogue.samples import catalogue
from hsu_app.core.class_methods import CLASS_METHODS, MESMA_PARAMETERS, REGRESSION
from hsu_app.core.errors import RecipeError
from hsu_app.core.methods import AUTO, DEFAULT_METHOD, METHODS, PARAMETERS, Parameter
from hsu_app.core.optional_outputs import FIGURE_SIZE, OPTIONAL_OUTPUTS, check_figure_size
from hsu_app.core.ranges import parse_ranges, parse_wavelength_ranges
from hsu_app.core.recipe import Recipe, option
from hsu_app.core.recipe_values import LIBRARY_LAYOUTS, MIXING_MODELS, PIXEL_ORDERS, Ranges
from hsu_app.core.sought import DEFAULT_DETECTOR, DEFAULT_SHARE, DETECTORS
from hsu_app.core.version import __version__

_SWITCH = argparse.BooleanOptionalAction


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hsu",
        usage="hsu [CUBE] [options]\n       hsu --headless CUBE... -o DIR [options]\n"
        "       hsu --info CUBE...",
        description="Hyperspectral unmixing: find a cube's materials and map their fractions.",
        epilog="Exit status: 0 all done, 1 a cube failed, 2 wrong usage.",
        allow_abbrev=False,  # or a new option could break a script that abbreviates an old one
    )
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # lets `--nodata -3.4e38` through
    add = parser.add_argument
    add(
        "cubes",
        nargs="*",
        metavar="CUBE",
        help="a cube, or a product's folder or archive; with --headless also folders and patterns",
    )
    add("--headless", action="store_true", help="write results without opening the window")
    add(
        "--info",
        action="store_true",
        help="print what is understood and assumed about a cube or library",
    )
    add("--demo", action="store_true", help="use the built-in synthetic scene")
    add("--sample", type=str.lower, choices=list(catalogue()), help="use a public scene")
    add("--version", action="version", version=f"hsu {__version__}")
    _add_method(parser.add_argument_group("method").add_argument)
    _add_reading(parser.add_argument_group("reading").add_argument)
    _add_materials(parser.add_argument_group("known materials").add_argument)
    _add_classes(parser.add_argument_group("classes").add_argument)
    _add_searches(parser.add_argument_group("minerals and targets").add_argument)
    _add_cover(parser.add_argument_group("cover and its checks").add_argument)
    _add_batch(parser.add_argument_group("with --headless").add_argument)
    return parser


def recipe_changes(arguments: argparse.Namespace) -> dict[str, Any]:
    """The Recipe's fields that were given as flags."""
    given = {field.name: getattr(arguments, field.name, None) for field in fields(Recipe)}
    return {name: value for name, value in given.items() if value is not None}


def _add_method(add: Any) -> None:
    add(
        "--method",
        choices=list(METHODS),
        metavar="NAME",
        help=f"{', '.join(METHODS)} (default {DEFAULT_METHOD})",
    )
    add("-r", "--rank", type=_or_auto(int), metavar="N", help="how many materials (default auto)")
    for parameter in PARAMETERS.values():
        add(option(parameter.name), dest=parameter.name, **_parameter_options(parameter))
    add("--fully-constrained", action=_SWITCH, help="fix every pixel's brightness at 1")
    add(
        "--mixing",
        choices=MIXING_MODELS,
        type=str.lower,
        help="intimate is for powders and soils, and needs reflectance (default linear)",
    )
    angle = {"type": float, "metavar": "DEGREES"}
    add(
        "--incidence", help="intimate mixing: the light's angle from overhead (default 30)", **angle
    )
    add("--emergence", help="and the sensor's (default 0)", **angle)
    add("--seed", type=int, metavar="S", help="one seed gives one result (default 0)")
    add(
        "--apply",
        metavar="RESULT",
        help="map with this result folder's materials or trained classes, learning nothing",
    )
    add("--recipe", metavar="FILE", help="start from a saved recipe or a report.json")


def _parameter_options(parameter: Parameter) -> dict[str, Any]:
    users = {m.name: p for m in METHODS.values() if (p := m.parameter(parameter.name))}
    defaults = (name if p.default is None else f"{name}: {p.default}" for name, p in users.items())
    automatic = " Left out, or auto, lets hsu decide." if parameter.can_be_auto else ""
    options = {"help": f"{parameter.help}{automatic} ({'; '.join(defaults)})"}
    if parameter.kind is bool:
        return options | {"action": _SWITCH}
    if parameter.choices:
        return options | {"choices": parameter.choices, "type": str.lower}
    kind = _or_auto(parameter.kind) if parameter.can_be_auto else parameter.kind
    return options | {"type": kind, "metavar": "N" if parameter.kind is int else "X"}


def _add_reading(add: Any) -> None:
    add(
        "--variable",
        metavar="NAME",
        help="which variable of a MATLAB, NetCDF or HDF5 file is the cube",
    )
    add(
        "--shape",
        type=_shape,
        metavar="LINESxSAMPLES",
        help="the image's size, if the file has none",
    )
    add("--pixel-order", choices=PIXEL_ORDERS, help="how a list of pixels runs through the image")
    add("--nodata", type=_nodata, metavar="X", help="a stored value that marks missing data")
    add("--scale", type=float, metavar="X", help="divide by this instead of the file's own scale")
    add("--offset", type=float, metavar="X", help="add this to the stored values, before the scale")
    add(
        "--wavelengths",
        metavar="FIRST:LAST|FILE",
        help="for a cube that lacks them: evenly spaced in nm, or from a list, header or library",
    )
    add("--keep-flagged", action=_SWITCH, help="keep the clouds and defects that the product flags")
    add(
        "--stack", action=_SWITCH, help="the CUBE arguments are the bands of one cube for each date"
    )
    ranges = {"action": "extend", "metavar": "RANGES"}
    add("--exclude-bands", type=_ranges, help="band numbers from 1, like 1-5,104-113", **ranges)
    add(
        "--exclude-wavelengths", type=_wavelengths, help="in nm, like 1340-1460; or water", **ranges
    )
    add("--keep-noisy-bands", action=_SWITCH, help="also use the bands that hold mostly noise")
    add(
        "--mask",
        metavar="FILE",
        help="learn only inside these polygons, or where this image is not 0",
    )
    add("--mask-values", metavar="CODES", help="the image's codes that are inside, like 4,5")
    add("--clip", action=_SWITCH, help="leave the pixels outside the mask unmapped")


def _add_materials(add: Any) -> None:
    add(
        "--endmembers",
        dest="known",
        metavar="LIBRARY",
        help="unmix with these spectra; a higher rank learns the rest",
    )
    add(
        "--library",
        metavar="LIBRARY",
        help="name the materials that clearly match a spectrum of this file or folder, or of usgs",
    )
    add(
        "--library-layout",
        choices=LIBRARY_LAYOUTS,
        type=str.lower,
        help="where a table has its spectra, if it could be read in two ways",
    )


def _add_classes(add: Any) -> None:
    add(
        "--classes",
        metavar="FILE",
        help="map the classes of a library, or of labelled points and polygons on the cube",
    )
    add("--class-column", metavar="NAME", help="the library's attribute that holds the classes")
    add(
        "--class-method",
        choices=list(CLASS_METHODS),
        type=str.lower,
        help=f"how their fractions are estimated (default {REGRESSION})",
    )
    for parameter in MESMA_PARAMETERS.values():
        add(
            option(parameter.name),
            type=parameter.kind,
            metavar="N" if parameter.kind is int else "X",
            help=f"{parameter.help} (default {parameter.default})",
        )


def _add_searches(add: Any) -> None:
    add(
        "--minerals",
        metavar="LIBRARY",
        help="map the minerals of usgs, or of this library, by their absorptions",
    )
    add(
        "--find",
        action="append",
        metavar="SPECTRA",
        help="score each pixel for a library's spectra, for LIBRARY:NAME or material:NAME, or for "
        "the pixel at ROW,COLUMN",
    )
    add(
        "--detector",
        choices=list(DETECTORS),
        type=str.lower,
        help=f"how --find scores (default {DEFAULT_DETECTOR})",
    )
    add(
        "--find-share",
        type=_share,
        metavar="X",
        help=f"the share of the scene that passes its threshold (default {DEFAULT_SHARE})",
    )


def _add_cover(add: Any) -> None:
    pairs = {"action": "append", "metavar": "MAP=FILE"}
    add(
        "--draw-plots",
        type=int,
        metavar="N",
        help="choose N plots at random, to be filled in and given to --plots",
    )
    add(
        "--plots",
        metavar="FILE",
        help="adjust the cover by these reference plots, and give it a 95 %% interval",
    )
    add("--plot-pairs", help="which classes go together, like impervious=roof+road", **pairs)
    add("--correct-map", action=_SWITCH, help="let the plots correct the maps too")
    add("--zones", metavar="FILE", help="give the cover and area in each of these polygons")
    add(
        "--reference",
        metavar="FILE",
        help="score the result against true spectra, or a raster of fractions",
    )
    add("--reference-pairs", help="as --plot-pairs, for the reference", **pairs)


def _add_batch(add: Any) -> None:
    add("-o", "--output", metavar="DIR", help="each cube's results go to DIR/<name>/")
    add(
        "--also",
        type=_optional_outputs,
        action="extend",
        metavar="LIST",
        help=f"more files: {','.join(OPTIONAL_OUTPUTS)}",
    )
    add(
        "--figure-size",
        type=_figure_size,
        metavar="WIDTHxHEIGHT",
        help="of --also figure, in mm (default {:g}x{:g})".format(*FIGURE_SIZE),
    )
    add("--overwrite", action="store_true", help="replace earlier results")
    add("--resume", action="store_true", help="skip cubes already done with the same recipe")
    add(
        "--shared-endmembers",
        dest="share",
        action="store_true",
        help="learn one set of materials from all cubes",
    )
    add("--jobs", type=int, metavar="N", help="how many cubes to work on at once (default 1)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _or_auto(kind: type) -> Any:
    def number(text: str) -> Any:
        return AUTO if text.lower() == AUTO else kind(text)

    return number


def _share(text: str) -> float:
    try:
        return float(text.rstrip("% ")) / (100 if "%" in text else 1)
    except ValueError:
        raise argparse.ArgumentTypeError("give a share like 0.001 or 0.1%") from None


def _nodata(text: str) -> float | None:
    try:
        return None if text.lower() == "nan" else float(text)  # NaN is always missing
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def _shape(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(\d+)\s*[xX×, ]\s*(\d+)\s*", text)):
        raise argparse.ArgumentTypeError("give lines and samples, like 100x120")
    return int(found[1]), int(found[2])


def _figure_size(text: str) -> tuple[int, int]:
    try:
        check_figure_size(size := _shape(text))
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError("give the width and height in mm, like 180x120") from None
    except RecipeError as error:
        raise argparse.ArgumentTypeError(error.message) from None
    return size


def _ranges(text: str, parse: Callable[[str], Ranges] = parse_ranges) -> Ranges:
    try:
        return parse(text)
    except RecipeError as error:
        raise argparse.ArgumentTypeError(error.message) from None


def _wavelengths(text: str) -> Ranges:
    return _ranges(text, parse_wavelength_ranges)


def _optional_outputs(text: str) -> list[str]:
    words = [word.strip() for word in text.split(",")]
    if set(words) - set(OPTIONAL_OUTPUTS):
        raise argparse.ArgumentTypeError(f"choose among {', '.join(OPTIONAL_OUTPUTS)}")
    return words
