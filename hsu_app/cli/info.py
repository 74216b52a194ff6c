"""What was understood about a cube and what was assumed, in words."""

import numpy as np

from hsu_app.core.arrays import ranges_of
from hsu_app.core.cube import Cube
from hsu_app.core.progress import finish
from hsu_app.core.ranges import format_ranges
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.facts import stated_facts
from hsu_app.pipeline.prepare.survey import survey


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
    assumed = [*cube.warnings, *seen.warnings]
    return [
        cube.name,
        *(f"  {label + ':':<13}{text}" for label, text in facts.items()),
        *(f"  {'Assumed:':<13}{text}" for text in assumed or ["nothing"]),
    ]
