"""`--info`: what was understood about a cube or a library, and what was assumed, in words."""

import argparse
from collections.abc import Sequence

import numpy as np

from hsu_app.batch.console import printable
from hsu_app.batch.inputs import Input, inputs_for
from hsu_app.batch.task import open_input
from hsu_app.cli.messages import FAILURE, SUCCESS, complain
from hsu_app.cli.sources import DEMO_INPUT, fetch_paths
from hsu_app.core.arrays import ranges_of
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import listed
from hsu_app.core.progress import finish
from hsu_app.core.ranges import format_ranges
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.facts import cube_facts
from hsu_app.io.cubes.formats import all_suffixes as cube_suffixes
from hsu_app.io.libraries.formats import may_be_library
from hsu_app.io.libraries.opening import Library, open_library
from hsu_app.pipeline.prepare.survey import survey

# The share of a solve's sample of pixels that is read. A judgement: more would be slower, and
# less would give a rougher range of values.
_SURVEY_SHARE = 0.2
# How many of a library's spectra and attributes are named, which keeps each list short.
_MOST_NAMES = 12
# The width of the column of labels, in characters: that of "Wavelengths: ".
_LABEL_WIDTH = 13


def print_info(arguments: argparse.Namespace, recipe: Recipe) -> int:
    """Describes each cube or library that the arguments name, and returns the exit status."""
    inputs = [DEMO_INPUT] if arguments.demo else inputs_for(fetch_paths(arguments), recipe)
    status = SUCCESS
    for source in inputs:
        try:
            print("\n".join(map(printable, _describe(source, recipe))))
        except HsuError as error:
            complain(printable(error.message))
            status = FAILURE
    return status


def _describe(source: Input, recipe: Recipe) -> list[str]:
    """Describes the source as a cube, or else as a library.

    If it is neither, the error is that of what its name makes it likelier to be.
    """
    try:
        return _describe_cube(open_input(source, recipe), recipe)
    except HsuError as error_as_cube:
        path = source.path
        if path is None or not (path.is_dir() or may_be_library(path)):
            raise
        try:
            return _describe_library(open_library(path, recipe.library_layout))
        except HsuError:
            if path.is_dir() or path.suffix.lower() in cube_suffixes():
                raise error_as_cube from None
            raise


def _describe_library(library: Library) -> list[str]:
    spectra = library.spectra
    names = [spectrum.name for spectrum in spectra]
    values = np.concatenate([np.frombuffer(spectrum.packed) for spectrum in spectra])
    attributes = dict.fromkeys(title for spectrum in spectra for title in spectrum.attributes)
    facts = {
        "Format": library.layout,
        "Spectra": f"{len(spectra)}: {listed(names, _MOST_NAMES)}",
        "Bands": library.bands(),
        "Values": f"{np.nanmin(values):.6g} to {np.nanmax(values):.6g}",
        "Attributes": listed(list(attributes), _MOST_NAMES) or "none",
    }
    return _as_lines(library.name, facts, library.notes)


def _describe_cube(cube: Cube, recipe: Recipe) -> list[str]:
    surveyed = finish(survey(cube, recipe, share=_SURVEY_SHARE))

    bands_used = f"{len(surveyed.bands)}"
    unused_numbers = np.setdiff1d(np.arange(cube.bands), surveyed.bands) + 1
    if len(unused_numbers):
        bands_used += f" (not {format_ranges(ranges_of(unused_numbers))})"

    values = f"{surveyed.pool.lowest.min():.6g} to {surveyed.pool.highest.max():.6g}"
    if not surveyed.whole:
        values += " in a sample"

    facts = {**cube_facts(surveyed.cube), "Bands used": bands_used, "Values": values}
    return _as_lines(cube.name, facts, [*cube.warnings, *surveyed.warnings])


def _as_lines(name: str, facts: dict[str, str], assumptions: Sequence[str]) -> list[str]:
    rows = list(facts.items())
    rows += [("Assumed", text) for text in assumptions or ["nothing"]]
    return [name, *(f"  {label + ':':<{_LABEL_WIDTH}}{text}" for label, text in rows)]
