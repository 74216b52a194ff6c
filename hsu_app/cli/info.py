"""What was understood about a cube or a library, and what was assumed, in words."""

from collections.abc import Sequence

import numpy as np

from hsu_app.batch.inputs import Input
from hsu_app.batch.task import open_input
from hsu_app.core.arrays import ranges_of
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import listed
from hsu_app.core.progress import finish
from hsu_app.core.ranges import format_ranges
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.facts import stated_facts
from hsu_app.io.cubes.formats import all_suffixes as cube_suffixes
from hsu_app.io.libraries.formats import may_be_library
from hsu_app.io.libraries.opening import Library, open_library
from hsu_app.pipeline.prepare.survey import survey


def describe(source: Input, recipe: Recipe) -> list[str]:
    try:
        return describe_cube(open_input(source, recipe), recipe)
    except HsuError as fault_as_a_cube:
        if source.path is None or not (source.path.is_dir() or may_be_library(source.path)):
            raise
        try:
            return describe_library(open_library(source.path, recipe.library_layout))
        except HsuError:
            if source.path.is_dir() or source.path.suffix.lower() in cube_suffixes():
                raise fault_as_a_cube from None
            raise


def describe_library(library: Library) -> list[str]:
    spectra = library.spectra
    values = np.concatenate([np.frombuffer(spectrum.packed) for spectrum in spectra])
    attributes = dict.fromkeys(title for spectrum in spectra for title in spectrum.attributes)
    facts = {
        "Format": library.layout,
        "Spectra": f"{len(spectra)}: {listed([spectrum.name for spectrum in spectra], 12)}",
        "Bands": library.bands(),
        "Values": f"{np.nanmin(values):.6g} to {np.nanmax(values):.6g}",
        "Attributes": listed(list(attributes), 12) or "none",
    }
    return _lines(library.name, facts, library.notes)


def describe_cube(cube: Cube, recipe: Recipe) -> list[str]:
    seen = finish(survey(cube, recipe, share=0.2))
    unused = np.setdiff1d(np.arange(cube.bands), seen.bands) + 1
    values = f"{seen.pool.lowest.min():.6g} to {seen.pool.highest.max():.6g}"
    facts = {
        **stated_facts(seen.cube),
        "Bands used": f"{len(seen.bands)}"
        + (f" (not {format_ranges(ranges_of(unused))})" if len(unused) else ""),
        "Values": values + ("" if seen.whole else " in a sample"),
    }
    return _lines(cube.name, facts, [*cube.warnings, *seen.warnings])


def _lines(name: str, facts: dict[str, str], assumed: Sequence[str]) -> list[str]:
    return [
        name,
        *(f"  {label + ':':<13}{text}" for label, text in facts.items()),
        *(f"  {'Assumed:':<13}{text}" for text in assumed or ["nothing"]),
    ]
