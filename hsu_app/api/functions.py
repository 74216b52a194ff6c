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
from hsu_app.pipeline.searches.kinds import prepare_searches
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

    Returns a `Cube`, whose `shape` is (lines, samples, bands). What had to be assumed is in its
    `warnings`. Raises `HsuError` if the file cannot be read, or if it can be read in several ways
    and no argument says which.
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

    source: a path or a list of them to stack, an array such as lines x samples x bands, a
        DataArray, one of spectral's images, or a `Cube`.
    recipe: the settings; by default those that hsu chooses.
    cube: another name for `source`. Give one of the two.
    fields: changes to the recipe, by the names of its fields, as in `unmix(path, rank=4)`.
        `help(hsu_app.Recipe)` lists them. `endmembers`, `classes` and `find` also take arrays on
        the cube's bands, a dict of those by name, or another result.

    Returns an `Unmixing`, whose `abundances` are lines x samples x materials and whose
    `endmembers` are bands used x materials. The same cube and settings always give the same
    result. Raises `HsuError` if they do not suit one another.
    """
    if (source is None) == (cube is None):
        raise HsuError("Pass one cube to unmix, as the first argument.")
    if source is None:
        source = cube

    folder_to_apply = fields.pop("apply", None)
    if folder_to_apply is not None:
        check_nothing_is_learned(fields)
        if recipe is None:
            recipe = Recipe(variable=fields.get("variable"))
        recipe = recipe_to_apply(folder_to_apply, recipe, source)

    cube, recipe = cube_and_recipe(source, recipe, fields)
    return Unmixing.of(run(result_steps(cube, recipe)))


def save(
    result: Unmixing, folder: str | Path, *, overwrite: bool = False, also: Iterable[str] = ()
) -> Path:
    """Writes a result folder, whole or not at all.

    result: what `unmix`, `load` or `transform` returned.
    folder: the folder to make.
    overwrite: replace an earlier result there. Any other folder is never replaced.
    also: optional files, by the words of `--also`: "envi", "library", "classes", "uncertainty",
        "anomalies", "figure", "mat" and "filled".

    Returns the folder's path. The maps are streamed, so the cube need not fit in memory. Raises
    `HsuError` if the folder may not or cannot be written.
    """
    run(export(result.pipeline_result, Path(folder), overwrite=overwrite, also=tuple(also)))
    return Path(folder)


def load(folder: str | Path, cube: Any = None) -> Unmixing:
    """Opens a result folder, of this release or an earlier one, without solving again.

    folder: one that `save`, the window or `--headless` wrote.
    cube: the result's cube, in any form that `unmix` takes. Give it if it has moved or was an
        array. By default it is looked for where it was, and beside the folder.

    Returns an `Unmixing`, whose maps are computed from the cube again. If its mask has changed or
    is gone, its `warnings` say so. Raises `HsuError` if the result was made from another cube.
    """
    if isinstance(cube, str | os.PathLike):
        cube = Path(cube)
    elif cube is not None and not isinstance(cube, Cube):
        cube = as_cube(cube, read_recipe(Path(folder)).changed(wavelengths=None))
    return Unmixing.of(read_result(Path(folder), cube))


def draw_plots(result: Unmixing, count: int, path: str | Path) -> Table:
    """Draws reference plots at random, to be filled in and given to `adjusted_cover`.

    result: the maps to check. Its recipe's seed decides the draw.
    count: how many plots. Each is one pixel.
    path: a new .csv file to write them to; or .gpkg or .geojson, if the cube has a map position.

    Returns a table with the file's `rows`: for each plot its `row` and `column` from 0, its
    `stratum`, and an empty fraction for each material. Its `notes` say how wide an interval to
    expect. Raises `HsuError` if the file exists.
    """
    count = Recipe(draw_plots=count).draw_plots or 0  # the recipe checks the number
    if os.path.lexists(path):
        raise HsuError(f"{path} exists, and may be filled in. Remove it, or choose another name.")

    drawn = run(drawn_plots(result, count))
    write_plots(Path(path), drawn.table, result.cube)
    return _with_python_notes(Table(drawn.table.rows, (HOW_TO_FILL, drawn.expectation)))


def adjusted_cover(result: Unmixing, plots: str | Path | None = None) -> Table:
    """Estimates each class's cover and area from reference plots, with 95 % intervals.

    result: the maps whose cover is adjusted.
    plots: a vector file or a table with the plots' true fractions; by default the recipe's.

    Returns a table with the `rows` of `adjusted_cover.csv`, one for each class. They have
    `map_cover`, `adjusted_cover`, `adjusted_cover_low` and `adjusted_cover_high` as shares from 0
    to 1, the adjusted areas in m², and the map's `bias`, `mae` and `rmse` on the plots. Read the
    `notes`: they say which plots were not used, and whether the plots look random. Raises
    `HsuError` if too few can be used.
    """
    path = _file_given_or_in_recipe(plots, result.recipe.plots, "plots")
    comparison = run(compared(result, read_plots(path, result.cube)))
    check = run(checked(result, comparison))
    return _with_python_notes(adjusted_table(check, result))


def cover_by_zone(result: Unmixing, zones: str | Path | None = None) -> Table:
    """Sums each material's cover and area in each of a file's polygons.

    result: the maps to sum.
    zones: a vector file of polygons; by default the recipe's.

    Returns a table with the `rows` of `zones.csv`, one for each polygon: its number from 1 as
    `zone`, its attributes, its `mapped_pixels`, and each material's `<name>_cover` as a share from
    0 to 1. Areas are added if the pixels' size is known. Raises `HsuError` if there is no file.
    """
    path = _file_given_or_in_recipe(zones, result.recipe.zones, "zones")
    zone_sums = Zones(path, result.cube, result.names)
    run(tallied(result, zone_sums.add))
    return _with_python_notes(zone_sums.table())


def map_minerals(source: Any, library: str | Path | None = None, **fields: Any) -> Layers:
    """Maps each mineral's strength: the depth of its absorption, and not its abundance.

    source: as for `unmix`; or a result, which brings its bands, its mask and its settings.
    library: a library's path, or "usgs"; by default that of a result's recipe, or else "usgs".
    fields: settings of a `Recipe`, as for `unmix`. A result takes only those of searches.

    Returns `Layers`, whose `values` are lines x samples x minerals, with a layer for each mineral
    that some pixel has, and whose `rows` are those of `minerals.csv`. Raises `HsuError` if the
    cube lacks the wavelengths.
    """
    if library is not None and not isinstance(library, str | Path):
        raise HsuError('`library` must be the path of a library, or "usgs".')

    source, recipe = _source_and_recipe(source, fields)
    if library is not None:
        source = _without_stored_searches(source)
    recipe = recipe.changed(minerals=library or recipe.minerals or USGS)
    return _run_search(MINERALS, source, recipe)


def find_targets(
    source: Any,
    spectra: Any = None,
    *,
    detector: str | None = None,
    share: float | None = None,
    **fields: Any,
) -> Layers:
    """Scores each pixel for known spectra, and ranks the likeliest places.

    source: as for `unmix`; or a result, which brings its bands, its mask and its settings.
    spectra: what to find, as `unmix` takes it for `find`: a library or its path, arrays on the
        cube's bands, a pixel as (row, column), or a text as for `--find`.
    detector: "hsu", "ace" or "matched-filter"; the recipe's `detector`.
    share: the share of the scene that passes the threshold; the recipe's `find_share`.
    fields: settings of a `Recipe`, as for `unmix`. A result takes only those of searches.

    `spectra`, `detector` and `share` are by default those of a result's recipe.

    Returns `Layers`, whose `values` are lines x samples x layers. Each spectrum has two: a score,
    where higher is likelier, and a fill, the share of the pixel that it covers. The `rows` are the
    places of `targets.csv`. Raises `HsuError` if there is nothing to find.
    """
    arguments = {"find": spectra, "detector": detector, "find_share": share}
    given = {name: value for name, value in arguments.items() if value is not None}
    source, recipe = _source_and_recipe(source, fields | given)
    if not recipe.find:
        raise HsuError("There is nothing to find. Pass a spectrum or a library as `spectra`.")

    if spectra is not None:
        source = _without_stored_searches(source)
    return _run_search(TARGETS, source, recipe)


def find_anomalies(source: Any, **fields: Any) -> Layers:
    """Scores how odd each pixel is, and ranks the oddest places.

    source: as for `unmix`; or a result, which brings its bands, its mask and its settings.
    fields: settings of a `Recipe`, as for `unmix`. A result takes only those of searches.

    Returns `Layers`, whose `values` are lines x samples x 1, where higher is odder. The `rows` are
    the places of `anomalies.csv`, the oddest first, each with its `row` and `column` from 0.
    """
    source, recipe = _source_and_recipe(source, fields)
    return _run_search(ANOMALIES, source, recipe)


def _source_and_recipe(source: Any, fields: Mapping[str, Any]) -> tuple[Cube | Unmixing, Recipe]:
    """What to search, and how. A result stays one, as it brings its bands, mask and settings."""
    if not isinstance(source, Unmixing):
        return cube_and_recipe(source, None, fields)

    fixed_by_result = sorted(set(fields) - set(SEARCH_FIELDS))
    if fixed_by_result:
        raise HsuError(
            f"A result brings its own {fixed_by_result[0]}. To change it, pass its `cube`."
        )
    _, recipe = cube_and_recipe(source.cube, source.recipe, fields)
    return source, recipe


def _without_stored_searches(source: Cube | Unmixing) -> Cube | Unmixing:
    """Drops a result's searches, since a library that is passed may have been edited since."""
    return replace(source, searches={}) if isinstance(source, Unmixing) else source


def _run_search(kind: SearchKind, source: Cube | Unmixing, recipe: Recipe) -> Layers:
    """Makes the search's model, and runs it over the whole cube."""
    if isinstance(source, Unmixing):
        result = run(replace(source, recipe=recipe).with_searches([kind]))
        search = result.searches[kind.name]
        cube = source.cube
        area = source.mapped_area
    else:
        scene = run(prepare(source, recipe))
        cube = scene.cube  # which also knows of any fill that the file does not declare
        search = run(prepare_searches([kind], cube, recipe, (), {}, scene))[kind.name]
        area = scene.surveys[0].area if recipe.clip else None
    findings = run(search.run(cube, area))

    table = findings.table(recipe.find_share)
    notes = tuple(map(in_python_words, (*table.notes, *search.notes)))
    return Layers(table.rows, notes, findings=findings, share=recipe.find_share)


def _with_python_notes(table: Table) -> Table:
    """The same table, with notes that name Python's keywords in place of the command's flags."""
    return Table(table.rows, tuple(map(in_python_words, table.notes)))


def _file_given_or_in_recipe(given: str | Path | None, in_recipe: str | None, name: str) -> Path:
    path = given or in_recipe
    if path is None:
        raise HsuError(f"The result's recipe has no {name}. Pass their file as `{name}`.")
    return Path(path)
