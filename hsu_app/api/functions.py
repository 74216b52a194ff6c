"""The functions of the Python API that join the pipeline to the files."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsu_app.api.layers import Layers
from hsu_app.api.result import Unmixing
from hsu_app.api.running import run
from hsu_app.api.settings import cube_and_recipe
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.python_wording import in_python_words
from hsu_app.core.recipe import SEARCH_FIELDS, Recipe
from hsu_app.core.sought import USGS
from hsu_app.core.table import Table
from hsu_app.io.cubes import opening
from hsu_app.io.cubes.in_memory.sources import as_cube
from hsu_app.io.plots import read_plots
from hsu_app.pipeline.applying import check_nothing_is_learned
from hsu_app.pipeline.cover.adjusting import checked
from hsu_app.pipeline.cover.comparison import compared
from hsu_app.pipeline.cover.tally import tallied
from hsu_app.pipeline.cover.zones import Zones
from hsu_app.pipeline.prepare.scene import prepare
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.pipeline.searches.findings import SearchKind
from hsu_app.pipeline.searches.kinds import readied
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.pipeline.searches.targets import TARGETS
from hsu_app.results.applying import recipe_to_apply, result_steps
from hsu_app.results.drawn_plots import HOW_TO_FILL, drawn_plots, write_plots
from hsu_app.results.export import export
from hsu_app.results.plot_findings import adjusted_table
from hsu_app.results.stored import read_recipe, read_result


def open_cube(
    path: str | Path | Sequence[str | Path],
    *,
    variable: str | None = None,
    shape: tuple[int, int] | None = None,
    pixel_order: str | None = None,
    nodata: float | None = None,
    scale: float | None = None,
    offset: float | None = None,
    wavelengths: str | Path | Sequence[float] | None = None,
    keep_flagged: bool = False,
) -> Cube:
    """Opens a cube. Its pixels are read when they are needed.

    path: the image, its header or metadata file, or a product's folder, ZIP or tar. A list of
        files is stacked, as the bands of one cube.
    variable: the array that is the cube, in a file that holds several.
    shape: the image's (lines, samples), for a file that does not state them.
    pixel_order: "column-major" or "row-major", for a list of pixels.
    nodata: one more stored value that marks missing data.
    scale: what to divide the stored values by, in place of the file's own scaling.
    offset: what to add to the stored values before they are scaled, in place of the file's own.
    wavelengths: each band's centre in nm, or the first and the last, or a file that has them.
    keep_flagged: do not leave out the clouds and defects that a product flags.

    What had to be assumed is in the cube's `warnings`. Raises `HsuError` if the file cannot be
    read, or if it can be read in several ways and no argument says which.
    """
    cube = opening.open_cube(
        path,
        variable=variable,
        shape=shape,
        pixel_order=pixel_order,
        nodata=nodata,
        scale=scale,
        offset=offset,
        wavelengths=wavelengths,
        keep_flagged=keep_flagged,
    )
    return replace(cube, warnings=tuple(map(in_python_words, cube.warnings)))


def unmix(
    source: Any = None, recipe: Recipe | None = None, *, cube: Any = None, **fields: Any
) -> Unmixing:
    """Learns a cube's materials, or maps the given ones or classes.

    source: a path, an array, a DataArray, one of spectral's images, or a `Cube`. `cube` is its
        earlier name.
    recipe: the settings; by default those that hsu chooses.
    fields: changes to that, by the names of a `Recipe`'s fields, as in `unmix(path, rank=4)`.
        `endmembers`, `classes` and `find` also take arrays, a dict of those, or another result.

    The same cube and settings always give the same result. Raises `HsuError` if they do not suit
    one another.
    """
    if (source is None) == (cube is None):
        raise HsuError("Pass one cube to unmix, as the first argument.")
    source = cube if source is None else source
    if (folder := fields.pop("apply", None)) is not None:
        check_nothing_is_learned(fields)
        given = Recipe(variable=fields.get("variable")) if recipe is None else recipe
        recipe = recipe_to_apply(folder, given, source)
    return Unmixing.of(run(result_steps(*cube_and_recipe(source, recipe, fields))))


def save(
    result: Unmixing, folder: str | Path, *, overwrite: bool = False, also: Iterable[str] = ()
) -> Path:
    """Writes a result folder, whole or not at all, and returns its path.

    The maps are streamed, so the cube need not fit in memory. `also` names optional files with
    the words of `--also`. An earlier result is replaced only with `overwrite`, and any other
    folder never.
    """
    run(export(result.plain, Path(folder), overwrite=overwrite, also=tuple(also)))
    return Path(folder)


def load(folder: str | Path, cube: Any = None) -> Unmixing:
    """Opens a result folder, of this release or an earlier one, without solving again.

    The cube is looked for where it was, and beside the folder. Give `cube`, as for `unmix`, if
    it has moved or was an array. Raises `HsuError` if the result was made from another cube.
    If the result's mask has changed or is gone, its `warnings` say so.
    """
    if isinstance(cube, str | os.PathLike):
        cube = Path(cube)
    elif cube is not None and not isinstance(cube, Cube):
        cube = as_cube(cube, read_recipe(Path(folder)).changed(wavelengths=None))
    return Unmixing.of(read_result(Path(folder), cube))


def draw_plots(result: Unmixing, count: int, path: str | Path) -> Table:
    """Draws `count` plots at random, and writes them to a new .csv, .gpkg or .geojson file.

    Fill in their fractions, and give the file to `adjusted_cover`. The table has the same rows, and
    its notes say how wide an interval to expect. The recipe's seed decides the draw.
    """
    count = Recipe(draw_plots=count).draw_plots or 0
    if os.path.lexists(path):
        raise HsuError(f"{path} exists, and may be filled in. Remove it, or choose another name.")
    drawn = run(drawn_plots(result, count))
    write_plots(Path(path), drawn.table, result.cube)
    return _worded(Table(drawn.table.rows, (HOW_TO_FILL, drawn.expectation)))


def adjusted_cover(result: Unmixing, plots: str | Path | None = None) -> Table:
    """Each class's cover and area as reference plots adjust them, with 95 % intervals.

    `plots` is a vector file or a table; by default the recipe's. The rows are those of
    `adjusted_cover.csv`. Read the notes: they say which plots were not used, and whether the plots
    look random. Raises `HsuError` if too few can be used.
    """
    found = read_plots(_given_or(plots, result.recipe.plots, "plots"), result.cube)
    comparison = run(compared(result, found))
    return _worded(adjusted_table(run(checked(result, comparison)), result))


def cover_by_zone(result: Unmixing, zones: str | Path | None = None) -> Table:
    """Each material's cover and area in each polygon, with the polygon's attributes.

    `zones` is a vector file; by default the recipe's. The rows are those of `zones.csv`.
    """
    sums = Zones(_given_or(zones, result.recipe.zones, "zones"), result.cube, result.names)
    run(tallied(result, sums.add))
    return _worded(sums.table())


def map_minerals(source: Any, library: str | Path | None = None, **fields: Any) -> Layers:
    """Each mineral's strength in each pixel: the depth of its absorption, and not its abundance.

    `library` is a path or "usgs"; by default that of a result's recipe, or else "usgs". A result
    also brings its bands and its mask. Raises `HsuError` if the cube lacks the wavelengths.
    """
    if library is not None and not isinstance(library, str | Path):
        raise HsuError('`library` must be the path of a library, or "usgs".')
    source, recipe = _searched(source, fields)
    source = source if library is None else _to_be_read_again(source)
    return _layers(MINERALS, source, recipe.changed(minerals=library or recipe.minerals or USGS))


def find_targets(
    source: Any,
    spectra: Any = None,
    *,
    detector: str | None = None,
    share: float | None = None,
    **fields: Any,
) -> Layers:
    """For each spectrum, a score and a fill in each pixel, and a ranked list of places.

    `spectra` are as `unmix` takes them for `find`. `detector` and `share` are a recipe's `detector`
    and `find_share`. Each is by default that of a result's recipe.
    """
    given = {"find": spectra, "detector": detector, "find_share": share}
    source, recipe = _searched(source, fields | {k: v for k, v in given.items() if v is not None})
    if not recipe.find:
        raise HsuError("There is nothing to find. Pass a spectrum or a library as `spectra`.")
    return _layers(TARGETS, source if spectra is None else _to_be_read_again(source), recipe)


def find_anomalies(source: Any, **fields: Any) -> Layers:
    """How odd each pixel is, and a ranked list of the oddest places."""
    return _layers(ANOMALIES, *_searched(source, fields))


def _to_be_read_again(source: Cube | Unmixing) -> Cube | Unmixing:
    """A library that is passed may have been edited since a result stored its searches."""
    return replace(source, searches={}) if isinstance(source, Unmixing) else source


def _searched(source: Any, fields: Mapping[str, Any]) -> tuple[Cube | Unmixing, Recipe]:
    """A result stays one, as it brings its bands, its mask and its settings."""
    if not isinstance(source, Unmixing):
        return cube_and_recipe(source, None, fields)
    if others := sorted(set(fields) - set(SEARCH_FIELDS)):
        raise HsuError(f"A result brings its own {others[0]}. To change it, pass its `cube`.")
    return source, cube_and_recipe(source.cube, source.recipe, fields)[1]


def _worded(table: Table) -> Table:
    return Table(table.rows, tuple(map(in_python_words, table.notes)))


def _layers(job: SearchKind, source: Cube | Unmixing, recipe: Recipe) -> Layers:
    if isinstance(source, Unmixing):
        search = run(replace(source, recipe=recipe).with_searches([job])).searches[job.name]
        findings = run(search.run(source.cube, source.mapped_area))
    else:
        # The scene's cube also knows of any fill that the file does not declare.
        scene = run(prepare(source, recipe))
        search = run(readied([job], scene.cube, recipe, (), {}, scene))[job.name]
        findings = run(search.run(scene.cube, scene.surveys[0].area if recipe.clip else None))
    table = findings.table(recipe.find_share)
    notes = tuple(map(in_python_words, (*table.notes, *search.notes)))
    return Layers(table.rows, notes, findings=findings, share=recipe.find_share)


def _given_or(given: str | Path | None, in_recipe: str | None, name: str) -> Path:
    if (path := given or in_recipe) is None:
        raise HsuError(f"The result's recipe has no {name}. Pass their file as `{name}`.")
    return Path(path)
