"""The files of a result's searches: their rasters, tables and pictures, and their models."""

import math
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.digests import digest_of_named_arrays
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps, within
from hsu_app.core.table import Table
from hsu_app.io.features.placing import Grid
from hsu_app.io.writers.class_styles import write_class_styles
from hsu_app.io.writers.features import write_features
from hsu_app.io.writers.geotiff import GeoTiffWriter
from hsu_app.io.writers.tables import write_table
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.searches.findings import Findings, Raster, Search
from hsu_app.pipeline.searches.kinds import SEARCH_KINDS
from hsu_app.results import search_pictures
from hsu_app.results.figures.maps import MapDrawing
from hsu_app.results.figures.page import FORMATS, Page
from hsu_app.results.layers import Picture, Style
from hsu_app.results.optional_files import class_colours
from hsu_app.results.quicklook import SEARCH_PICTURE_SIDE, write_search_quicklook

# The most views on a sheet. With the scene they fill a sheet of four by four: five targets, or all
# the pictures of minerals.
_MOST_PICTURES = 15
# The share of a search's progress that running it takes, before its rasters are written.
# A judgement, which moves only the progress bar.
_RUN_PROGRESS = 0.8


def write_searches(
    result: Result, stage: Path, scene: Picture, stride: int, figure: Page | None
) -> Steps[dict[str, Any]]:
    """Runs the result's searches, writes their files, and returns the report's `searches`.

    stage: the folder to write into.
    scene: the picture of the scene, which has every `stride`th pixel.
    figure: the page for figures, or None if none are asked for.
    """
    entries = {}
    for name, search in result.searches.items():
        findings = yield from within(
            search.run(result.cube, result.mapped_area), 0.0, _RUN_PROGRESS
        )
        yield from within(_write_rasters(findings, stage), _RUN_PROGRESS, 1.0)

        table = findings.table(result.recipe.find_share)
        write_findings_table(stage / f"{name}.csv", table, result.cube)
        if "x" in table.columns:
            write_findings_table(stage / f"{name}.gpkg", table, result.cube)
        _write_pictures(result, findings, table, stage / name, scene, stride, figure)

        arrays = search.model.arrays()
        np.savez(stage / _model_file(name), **arrays)  # type: ignore[arg-type]
        entries[name] = {
            "summary": table.notes,
            "notes": search.notes,
            "model_digest": digest_of_named_arrays(arrays),
        }
    return entries


def write_findings_table(path: Path, table: Table, cube: Cube) -> None:
    """Writes a search's table as CSV, or as points for a GIS if the suffix asks for that."""
    import shapely

    if path.suffix.lower() not in (".gpkg", ".geojson"):
        write_table(path, table)
        return
    georeference = Grid.of(cube).georeference
    if georeference is None or not table.rows:
        raise HsuError(f"There are no places with a map position for {path.name}. Save a .csv.")
    points = [shapely.Point(row["x"], row["y"]) for row in table.rows]
    write_features(path, "places", points, table, georeference.crs)


def _write_rasters(findings: Findings, stage: Path) -> Steps[None]:
    with ExitStack() as stack:
        writers = {
            raster: stack.enter_context(_writer(raster, findings.cube, stage))
            for raster in findings.rasters()
        }
        lines = 0
        for layers in findings.store.blocks():
            for raster, writer in writers.items():
                writer.append(raster.of(layers))
            lines += layers.shape[1]
            yield Progress("Writing", lines / findings.cube.lines)
        for raster, writer in writers.items():
            writer.complete()
            if raster.legend:
                write_class_styles(stage / f"{raster.stem}.tif", raster.legend)


def _writer(raster: Raster, cube: Cube, stage: Path) -> GeoTiffWriter:
    colours = class_colours([tag.colour for tag in raster.legend]) if raster.legend else None
    path = stage / f"{raster.stem}.tif"
    return GeoTiffWriter(path, cube.shape[:2], raster.names, cube.georeference, colours=colours)


def _write_pictures(
    result: Result,
    findings: Findings,
    table: Table,
    stem: Path,
    scene: Picture,
    stride: int,
    figure: Page | None,
) -> None:
    """Writes a search's quicklook, and its figure if there is a page for one.

    No picture is larger than its room on the sheet, since shrinking it would lose small finds.
    """
    skip = math.ceil(max(scene.rgba.shape[:2]) / SEARCH_PICTURE_SIDE)
    layers = findings.store.reduced(stride * skip)
    backdrop = scene.rgba[::skip, ::skip]
    views = findings.views(result.recipe.find_share)[:_MOST_PICTURES]
    pictures = [
        Picture(scene.title, backdrop),
        *(search_pictures.picture_of(view, views, layers, backdrop, Style()) for view in views),
    ]

    scale = search_pictures.scale_of(views, Style())
    legend = search_pictures.legend_of(views)
    title = f"{result.cube.name}: {stem.name}"
    write_search_quicklook(
        stem.with_suffix(".png"), title, table.notes, pictures, legend, (findings.quantity, scale)
    )
    if figure is not None:
        drawing = MapDrawing(
            result.cube, pictures, findings.quantity, scale, legend, step=stride * skip
        )
        figure.write([drawing], [Path(f"{stem}_figure.{suffix}") for suffix in FORMATS])


def read_searches(folder: Path, entries: Mapping[str, Any], result: Result) -> dict[str, Search]:
    """Restores the report's `searches`, for the result that was restored from that report."""
    searches = {}
    for name, entry in entries.items():
        kind = SEARCH_KINDS[name]
        arrays = _read_arrays(folder / _model_file(name), entry["model_digest"])
        settings = kind.settings(result.recipe, result.material_spectra)
        model = kind.restore_model(arrays)
        searches[name] = Search(kind, settings, model, tuple(entry["notes"]))
    return searches


def _model_file(name: str) -> str:
    return f"{name}_model.npz"


def _read_arrays(path: Path, digest: str) -> dict[str, Array]:
    """Reads a model's arrays. Raises `HsuError` unless they have this digest."""
    try:
        with open(path, "rb") as file:
            arrays = dict(np.load(file, allow_pickle=False))
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        arrays = {}
    if digest_of_named_arrays(arrays) != digest:
        raise HsuError(
            f"{path} is missing, damaged or of another result. Put this result's own back, or "
            "unmix the cube again with the report as the recipe."
        )
    return arrays
