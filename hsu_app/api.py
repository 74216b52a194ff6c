"""The functions of the Python API that join the pipeline to the files."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import finish
from hsu_app.core.recipe import Recipe
from hsu_app.core.sought import USGS, Sought
from hsu_app.core.table import Table
from hsu_app.io.cubes.opening import with_reading
from hsu_app.io.plots import read_plots
from hsu_app.pipeline.cover.adjusting import checked
from hsu_app.pipeline.cover.comparison import compared
from hsu_app.pipeline.cover.tally import tallied
from hsu_app.pipeline.cover.zones import Zones
from hsu_app.pipeline.prepare.scene import prepare
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.pipeline.searches.findings import Job
from hsu_app.pipeline.searches.jobs import readied
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.pipeline.searches.targets import TARGETS
from hsu_app.pipeline.solve import unmix_steps
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.results.drawn_plots import HOW_TO_FILL, drawn_plots, write_plots
from hsu_app.results.export import export
from hsu_app.results.plot_findings import adjusted_table
from hsu_app.results.search_layers import Layers
from hsu_app.results.stored import read_result


def unmix(cube: Cube, recipe: Recipe | None = None) -> Unmixing:
    """Learns the cube's materials, as `recipe` says or else with the defaults.

    The result has their spectra and their maps. The same cube and recipe always give the same
    result. Raises `HsuError` if the recipe does not suit the cube.
    """
    recipe = recipe or Recipe()
    cube = with_reading(cube, recipe)
    return finish(unmix_steps(cube, recipe.changed(**cube.reading)))


def save(
    result: Unmixing, folder: str | Path, *, overwrite: bool = False, also: Iterable[str] = ()
) -> Path:
    """Writes a result folder, whole or not at all, and returns its path.

    The maps are streamed, so the cube need not fit in memory. `also` names optional files with
    the words of `--also`. An earlier result is replaced only with `overwrite`, and any other
    folder never.
    """
    finish(export(result, Path(folder), overwrite=overwrite, also=tuple(also)))
    return Path(folder)


def load(folder: str | Path, cube: Cube | None = None) -> Unmixing:
    """Opens a result folder, of this release or an earlier one, without solving again.

    The cube is looked for where it was, and beside the folder. Give `cube` if it has moved or
    was an array. Raises `HsuError` if that is not the cube that the result was made from.
    If the result's mask has changed or is gone, its `warnings` say so.
    """
    return read_result(Path(folder), cube)


def draw_plots(result: Unmixing, count: int, path: str | Path) -> Table:
    """Draws `count` plots at random, and writes them to a new .csv, .gpkg or .geojson file.

    Fill in their fractions, and give the file to `adjusted_cover`. The table has the same rows, and
    its notes say how wide an interval to expect. The recipe's seed decides the draw.
    """
    count = Recipe(draw_plots=count).draw_plots or 0
    if os.path.lexists(path):
        raise HsuError(f"{path} exists, and may be filled in. Remove it, or choose another name.")
    drawn = finish(drawn_plots(result, count))
    write_plots(Path(path), drawn.table, result.cube)
    return Table(drawn.table.rows, (HOW_TO_FILL, drawn.expectation))


def adjusted_cover(result: Unmixing, plots: str | Path | None = None) -> Table:
    """Each class's cover and area as reference plots adjust them, with 95 % intervals.

    `plots` is a vector file or a table; by default the recipe's. The rows are those of
    `adjusted_cover.csv`. Read the notes: they say which plots were not used, and whether the plots
    look random. Raises `HsuError` if too few can be used.
    """
    found = read_plots(_given_or(plots, result.recipe.plots, "plots"), result.cube)
    comparison = finish(compared(result, found))
    return adjusted_table(finish(checked(result, comparison)), result)


def cover_by_zone(result: Unmixing, zones: str | Path | None = None) -> Table:
    """Each material's cover and area in each polygon, with the polygon's attributes.

    `zones` is a vector file; by default the recipe's. The rows are those of `zones.csv`.
    """
    sums = Zones(_given_or(zones, result.recipe.zones, "zones"), result.cube, result.names)
    finish(tallied(result, sums.add))
    return sums.table()


def map_minerals(source: Cube | Unmixing, library: str | Path | None = None) -> Layers:
    """Each mineral's strength in each pixel: the depth of its absorption, and not its abundance.

    `library` is a path or "usgs"; by default that of a result's recipe, or else "usgs". A result
    also brings its bands and its mask. Raises `HsuError` if the cube lacks the wavelengths.
    """
    if library is not None and not isinstance(library, str | Path):
        raise HsuError('`library` must be the path of a library, or "usgs".')
    recipe = _recipe_of(source)
    source = source if library is None else _to_be_read_again(source)
    return _layers(MINERALS, source, recipe.changed(minerals=library or recipe.minerals or USGS))


def find_targets(
    source: Cube | Unmixing,
    spectra: Sought | Path | Sequence[Sought | Path] | None = None,
    *,
    detector: str | None = None,
    share: float | None = None,
) -> Layers:
    """For each spectrum, a score and a fill in each pixel, and a ranked list of places.

    `spectra` are those of `read_library`, or texts as `--find` takes them. `detector` and `share`
    are `--detector` and `--find-share`. Each is by default that of a result's recipe.
    """
    given = {"find": spectra, "detector": detector, "find_share": share}
    recipe = _recipe_of(source).changed(**{k: v for k, v in given.items() if v is not None})
    if not recipe.find:
        raise HsuError("There is nothing to find. Pass a spectrum or a library as `spectra`.")
    return _layers(TARGETS, source if spectra is None else _to_be_read_again(source), recipe)


def find_anomalies(source: Cube | Unmixing) -> Layers:
    """How odd each pixel is, and a ranked list of the oddest places."""
    return _layers(ANOMALIES, source, _recipe_of(source))


def _to_be_read_again(source: Cube | Unmixing) -> Cube | Unmixing:
    """A library that is passed may have been edited since a result stored its searches."""
    return replace(source, searches={}) if isinstance(source, Unmixing) else source


def _recipe_of(source: Cube | Unmixing) -> Recipe:
    return source.recipe if isinstance(source, Unmixing) else Recipe(**source.reading)


def _layers(job: Job, source: Cube | Unmixing, recipe: Recipe) -> Layers:
    if isinstance(source, Unmixing):
        search = finish(replace(source, recipe=recipe).with_searches([job])).searches[job.name]
        findings = finish(search.run(source.cube, source.mapped_area))
    else:
        # The scene's cube also knows of any fill that the file does not declare.
        scene = finish(prepare(source, recipe))
        search = finish(readied([job], scene.cube, recipe, (), {}, scene))[job.name]
        findings = finish(search.run(scene.cube, None))
    table = findings.table(recipe.find_share)
    return Layers(table.rows, (*table.notes, *search.notes), findings=findings)


def _given_or(given: str | Path | None, in_recipe: str | None, name: str) -> Path:
    if (path := given or in_recipe) is None:
        raise HsuError(f"The result's recipe has no {name}. Pass their file as `{name}`.")
    return Path(path)
