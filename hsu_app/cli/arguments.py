"""The command line's grammar. It imports nothing heavy, so that `--help` is instant."""

import argparse
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from hsu_app.catalogue.samples import catalogue
from hsu_app.core.class_methods import CLASS_METHODS, MESMA_PARAMETERS, REGRESSION
from hsu_app.core.errors import RecipeError
from hsu_app.core.methods import AUTO, DEFAULT_METHOD, METHODS, PARAMETERS, Parameter
from hsu_app.core.optional_outputs import FIGURE_SIZE, OPTIONAL_OUTPUTS, check_figure_size
from hsu_app.core.ranges import parse_ranges, parse_wavelength_ranges
from hsu_app.core.recipe import option
from hsu_app.core.recipe_values import LIBRARY_LAYOUTS, MIXING_MODELS, PIXEL_ORDERS, Ranges
from hsu_app.core.sought import DEFAULT_DETECTOR, DEFAULT_FIND_SHARE, DETECTORS
from hsu_app.core.version import __version__

# The `add_argument` of the parser, or of one of its groups.
_AddArgument: TypeAlias = Callable[..., argparse.Action]

# Gives a flag a `--no-` twin and None as its default, so that either overrides `--recipe`.
_SWITCH = argparse.BooleanOptionalAction
# Matches the start of "-3.4e38" or "-.5". argparse's own pattern takes the former for an option.
_NEGATIVE_NUMBER = re.compile(r"-\.?\d")
# Matches two whole numbers, as in "100x120", "100,120" or "100 120".
_NUMBER_PAIR = re.compile(r"\s*(\d+)\s*[xX×, ]\s*(\d+)\s*")


def build_parser() -> argparse.ArgumentParser:
    """Makes the parser of all the options.

    An option whose `dest` is the name of a Recipe's field sets that field, unless it is None.
    """
    parser = argparse.ArgumentParser(
        prog="hsu",
        usage="hsu [CUBE] [options]\n       hsu --headless CUBE... -o DIR [options]\n"
        "       hsu --info CUBE...",
        description="Hyperspectral unmixing: find a cube's materials and map their fractions.",
        epilog="Exit status: 0 all done, 1 a cube failed, 2 wrong usage.",
        allow_abbrev=False,  # or a new option could break a script that abbreviates an old one
    )
    parser._negative_number_matcher = _NEGATIVE_NUMBER

    _add_general(parser.add_argument)
    _add_method(parser.add_argument_group("method").add_argument)
    _add_reading(parser.add_argument_group("reading").add_argument)
    _add_materials(parser.add_argument_group("known materials").add_argument)
    _add_classes(parser.add_argument_group("classes").add_argument)
    _add_searches(parser.add_argument_group("minerals and targets").add_argument)
    _add_cover(parser.add_argument_group("cover and its checks").add_argument)
    _add_batch(parser.add_argument_group("with --headless").add_argument)
    return parser


def _add_general(add: _AddArgument) -> None:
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


def _add_method(add: _AddArgument) -> None:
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
    add(
        "--incidence",
        type=float,
        metavar="DEGREES",
        help="intimate mixing: the light's angle from overhead (default 30)",
    )
    add("--emergence", type=float, metavar="DEGREES", help="and the sensor's (default 0)")
    add("--seed", type=int, metavar="S", help="one seed gives one result (default 0)")
    add(
        "--apply",
        metavar="RESULT",
        help="map with this result folder's materials or trained classes, learning nothing",
    )
    add("--recipe", metavar="FILE", help="start from a saved recipe or a report.json")


def _parameter_options(parameter: Parameter) -> dict[str, Any]:
    """The keywords of `add_argument` for a parameter of the methods."""
    options = {"help": _parameter_help(parameter)}
    if parameter.kind is bool:
        return options | {"action": _SWITCH}
    if parameter.choices:
        return options | {"choices": parameter.choices, "type": str.lower}
    parse = _or_auto(parameter.kind) if parameter.can_be_auto else parameter.kind
    return options | {"type": parse, "metavar": _metavar_of(parameter)}


def _parameter_help(parameter: Parameter) -> str:
    """The parameter's help, and then the methods that have it, each with its default."""
    methods = []
    for method in METHODS.values():
        if in_method := method.parameter(parameter.name):
            default = in_method.default
            methods.append(method.name if default is None else f"{method.name}: {default}")
    automatic = " Left out, or auto, lets hsu decide." if parameter.can_be_auto else ""
    return f"{parameter.help}{automatic} ({'; '.join(methods)})"


def _metavar_of(parameter: Parameter) -> str:
    return "N" if parameter.kind is int else "X"


def _add_reading(add: _AddArgument) -> None:
    add(
        "--variable",
        metavar="NAME",
        help="which variable of a MATLAB, NetCDF or HDF5 file is the cube",
    )
    add(
        "--shape",
        type=_parse_shape,
        metavar="LINESxSAMPLES",
        help="the image's size, if the file has none",
    )
    add("--pixel-order", choices=PIXEL_ORDERS, help="how a list of pixels runs through the image")
    add("--nodata", type=_parse_nodata, metavar="X", help="a stored value that marks missing data")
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
    add(
        "--exclude-bands",
        type=_parse_band_ranges,
        action="extend",
        metavar="RANGES",
        help="band numbers from 1, like 1-5,104-113",
    )
    add(
        "--exclude-wavelengths",
        type=_parse_wavelength_ranges,
        action="extend",
        metavar="RANGES",
        help="in nm, like 1340-1460; or water",
    )
    add("--keep-noisy-bands", action=_SWITCH, help="also use the bands that hold mostly noise")
    add(
        "--mask",
        metavar="FILE",
        help="learn only inside these polygons, or where this image is not 0",
    )
    add("--mask-values", metavar="CODES", help="the image's codes that are inside, like 4,5")
    add("--clip", action=_SWITCH, help="leave the pixels outside the mask unmapped")


def _add_materials(add: _AddArgument) -> None:
    add(
        "--endmembers",
        dest="endmembers_file",  # the recipe's `endmembers` are its spectra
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


def _add_classes(add: _AddArgument) -> None:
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
            metavar=_metavar_of(parameter),
            help=f"{parameter.help} (default {parameter.default})",
        )


def _add_searches(add: _AddArgument) -> None:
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
        type=_parse_share,
        metavar="X",
        help=f"the share of the scene that passes its threshold (default {DEFAULT_FIND_SHARE})",
    )


def _add_cover(add: _AddArgument) -> None:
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
    add(
        "--plot-pairs",
        action="append",
        metavar="MAP=FILE",
        help="which classes go together, like impervious=roof+road",
    )
    add("--correct-map", action=_SWITCH, help="let the plots correct the maps too")
    add("--zones", metavar="FILE", help="give the cover and area in each of these polygons")
    add(
        "--reference",
        metavar="FILE",
        help="score the result against true spectra, or a raster of fractions",
    )
    add(
        "--reference-pairs",
        action="append",
        metavar="MAP=FILE",
        help="as --plot-pairs, for the reference",
    )


def _add_batch(add: _AddArgument) -> None:
    add("-o", "--output", metavar="DIR", help="each cube's results go to DIR/<name>/")
    add(
        "--also",
        type=_parse_optional_outputs,
        action="extend",
        metavar="LIST",
        help=f"more files: {','.join(OPTIONAL_OUTPUTS)}",
    )
    add(
        "--figure-size",
        type=_parse_figure_size,
        metavar="WIDTHxHEIGHT",
        help="of --also figure, in mm (default {:g}x{:g})".format(*FIGURE_SIZE),
    )
    add("--overwrite", action="store_true", help="replace earlier results")
    add("--resume", action="store_true", help="skip cubes already done with the same recipe")
    add(
        "--shared-endmembers",
        dest="share_endmembers",  # the recipe's `shared_endmembers` is set once they are learned
        action="store_true",
        help="learn one set of materials from all cubes",
    )
    add("--jobs", type=int, metavar="N", help="how many cubes to work on at once (default 1)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _or_auto(kind: type) -> Callable[[str], Any]:
    """Makes a parser of a number of this kind, or of "auto"."""

    # argparse puts this function's name into its message: "invalid number value".
    def number(text: str) -> Any:
        return AUTO if text.lower() == AUTO else kind(text)

    return number


def _parse_share(text: str) -> float:
    divisor = 100 if "%" in text else 1
    try:
        return float(text.rstrip("% ")) / divisor
    except ValueError:
        raise argparse.ArgumentTypeError("give a share like 0.001 or 0.1%") from None


def _parse_nodata(text: str) -> float | None:
    try:
        return None if text.lower() == "nan" else float(text)  # NaN is always missing
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def _parse_pair(text: str, advice: str) -> tuple[int, int]:
    match = _NUMBER_PAIR.fullmatch(text)
    if not match:
        raise argparse.ArgumentTypeError(advice)
    return int(match[1]), int(match[2])


def _parse_shape(text: str) -> tuple[int, int]:
    return _parse_pair(text, "give lines and samples, like 100x120")


def _parse_figure_size(text: str) -> tuple[int, int]:
    size = _parse_pair(text, "give the width and height in mm, like 180x120")
    with _as_argument_error():
        check_figure_size(size)
    return size


def _parse_band_ranges(text: str) -> Ranges:
    with _as_argument_error():
        return parse_ranges(text)


def _parse_wavelength_ranges(text: str) -> Ranges:
    with _as_argument_error():
        return parse_wavelength_ranges(text)


def _parse_optional_outputs(text: str) -> list[str]:
    words = [word.strip() for word in text.split(",")]
    if set(words) - set(OPTIONAL_OUTPUTS):
        raise argparse.ArgumentTypeError(f"choose among {', '.join(OPTIONAL_OUTPUTS)}")
    return words


@contextmanager
def _as_argument_error() -> Iterator[None]:
    """Hands a `RecipeError` to argparse, which names the option in its message."""
    try:
        yield
    except RecipeError as error:
        raise argparse.ArgumentTypeError(error.message) from None
