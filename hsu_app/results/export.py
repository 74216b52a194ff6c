"""Writing a result folder, in one pass over the cube."""

import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.core.ground_area import ground_areas
from hsu_app.core.optional_outputs import FIGURE_SIZE, OPTIONAL_OUTPUTS
from hsu_app.core.progress import Progress, Steps, within
from hsu_app.io.references import Reference
from hsu_app.io.writers.endmembers_csv import write_endmembers
from hsu_app.io.writers.geotiff import GeoTiffWriter
from hsu_app.io.writers.tables import write_table
from hsu_app.pipeline.classes.models import MesmaModel, unmodelled_notes
from hsu_app.pipeline.cover.correcting import corrected
from hsu_app.pipeline.cover.tally import Listener, Tally
from hsu_app.pipeline.fractions.maps import QUALITY_NAMES, Maps, merged
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.searches.kinds import kinds_asked_for
from hsu_app.results.class_files import write_class_model
from hsu_app.results.cover_files import CoverFiles, add_adjusted_cover, cover_table
from hsu_app.results.dependencies import dependency_digests
from hsu_app.results.figures.page import Page
from hsu_app.results.folder import REPORT, staged, sync_files
from hsu_app.results.optional_files import write_optional
from hsu_app.results.pictures import scene_bands, scene_picture, write_pictures
from hsu_app.results.report import build_report, to_json
from hsu_app.results.scoring import RasterScorer, Scorer, score_table, scorer_for
from hsu_app.results.search_files import write_searches


def export(
    result: Result,
    folder: Path,
    *,
    overwrite: bool = False,
    also: Sequence[str] = (),
    reference: Reference | None = None,
    figure_size: tuple[float, float] = FIGURE_SIZE,
    digests: Mapping[str, str | None] | None = None,
) -> Steps[dict[str, Any]]:
    """Returns the report. Closing the generator early leaves nothing behind.

    `digests` are the `dependency_digests` from before the solve. By default they are taken now.
    """
    if unknown := sorted(set(also) - set(OPTIONAL_OUTPUTS)):
        raise HsuError(
            f"There is no export called {unknown[0]!r}. Use {', '.join(OPTIONAL_OUTPUTS)}."
        )
    if result.recipe.apply and Path(result.recipe.apply).parent.resolve() == folder.resolve():
        raise HsuError(f"{folder} holds the result that is being applied. Choose another folder.")
    started = time.perf_counter()
    digests = dict(dependency_digests(result.recipe) if digests is None else digests)
    digests |= result.digests  # those files may have been edited since the solve
    result = yield from within(corrected(result), 0.0, 0.0)
    result = yield from within(result.with_searches(kinds_asked_for(result.recipe, also)), 0.0, 0.0)
    # For MESMA it is much of the work.
    if "uncertainty" in also or result.classes is None or result.recipe.draw_plots:
        result = yield from within(result.calibrated(), 0.0, 0.0)
    result = yield from within(result.with_measurements(), 0.0, 0.0)
    cube = result.cube
    tally = Tally(result.cube, len(result.materials), ground_areas(result.cube))
    scorer = None if reference is None else scorer_for(reference, result)
    cover_files = yield from within(CoverFiles.begun(result), 0.0, 0.0)
    with staged(folder, overwrite, cube.files) as stage, gdal():
        yield from within(cube.source.load(), 0.0, 0.0)
        mapping = _write_maps(result, stage, "uncertainty" in also, tally, scorer, cover_files.add)
        mapped = 0.6 if also or result.searches else 1.0
        yield from within(mapping, 0.0, mapped)
        overview = tally.overview()
        notes = _notes_on_maps(result, tally, overview)
        spectra = result.endmembers, result.bands, result.wavelengths
        write_endmembers(stage / "endmembers.csv", result.names, *spectra)
        if result.classes is not None:
            digests["class_model"] = write_class_model(stage, result.classes)
        yield from within(cover_files.write(stage, tally), mapped, mapped)
        scene = scene_picture(result, overview)
        figure = Page(figure_size) if "figure" in also else None
        write_pictures(result, stage, scene, overview, tally, cover_files.remarks(), figure)
        searching = write_searches(result, stage, scene, tally.stride, figure)
        searches = yield from within(searching, mapped, 1.0)
        notes += [note for search in result.searches.values() for note in search.notes]
        notes += yield from within(write_optional(result, stage, also), 0.6, 1.0)
        score = scorer and scorer.scores()
        if score:
            write_table(stage / "scores.csv", score_table(score))
        facts = {
            "relative_error": overview.relative_error,
            "score": score,
            "also": sorted(set(also)),
            **cover_files.entries,
            **({"searches": searches} if searches else {}),
        }
        notes += [*(score or {}).get("notes", []), *cover_files.notes]
        margins = result.cover_margins(overview, tally.cover)
        notes = [note for note in dict.fromkeys(notes) if note not in result.warnings]
        report = build_report(result, tally, margins, facts, notes)
        report["digests"] = digests
        add_adjusted_cover(report)
        write_table(stage / "cover.csv", cover_table(report))
        report["files"] = sorted(path.name for path in stage.iterdir())
        sync_files(stage)
        times = (*result.seconds, time.perf_counter() - started)
        report["seconds"] = dict(zip(("read", "solve", "write"), times, strict=True))
        (stage / REPORT).write_bytes(to_json(report))
    return report


def _notes_on_maps(result: Result, tally: Tally, overview: Maps) -> list[str]:
    if tally.pixels == 0 and not overview.rejected_pixels:
        raise HsuError(f"No pixel of {result.cube.name} has enough bands to fit. Lower the rank.")
    notes = unmodelled_notes(overview.rejected_pixels, tally.pixels)
    if tally.pixels == 0:
        raise HsuError(notes[0])
    if overview.pixels_with_gaps:
        notes.append(
            f"Pixels with missing values ({overview.pixels_with_gaps:,} in all) were unmixed from "
            "the bands that were observed."
        )
    if tally.areas is None and result.cube.georeference is not None:
        notes.append("There are no areas, because the cube's CRS is unknown or cannot be measured.")
    return notes


def _write_maps(
    result: Result,
    stage: Path,
    with_uncertainty: bool,
    tally: Tally,
    scorer: Scorer | RasterScorer | None,
    listener: Listener,
) -> Steps[None]:
    cube = result.cube
    layers: dict[str, Sequence[str]] = {"abundances": result.names, "quality": QUALITY_NAMES}
    if with_uncertainty:
        layers["uncertainty"] = result.names
    if isinstance(result.classes, MesmaModel):
        layers["mesma"] = result.classes.detail_names
    needs_deviations = with_uncertainty or (scorer is not None and result.is_calibrated)
    with ExitStack() as stack:
        writers = {
            file: stack.enter_context(
                GeoTiffWriter(stage / f"{file}.tif", cube.shape[:2], names, cube.georeference)
            )
            for file, names in layers.items()
        }
        for first_line, maps in stack.enter_context(closing(result.blocks(scene_bands(result)[1]))):
            fractions = merged(maps.fractions, result.groups)
            deviations = result.deviations(maps) if needs_deviations else None
            blocks = {"abundances": fractions, "quality": maps.quality}
            for file, block in (
                blocks | {"uncertainty": deviations, "mesma": maps.details}
            ).items():
                if file in writers and block is not None:
                    writers[file].append(block)
            tally.add(first_line, maps, fractions)
            listener(first_line, fractions)
            if scorer is not None:
                scorer.add(first_line, fractions, deviations)
            yield Progress("Writing", 0.9 * first_line / cube.lines)
        for writer in writers.values():
            writer.complete()
            yield Progress("Writing", 0.95)
