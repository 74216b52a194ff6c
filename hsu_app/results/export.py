"""Writing a result folder, in one pass over the cube."""

import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hsu_app.core.arrays import Array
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
from hsu_app.pipeline.cover.tally import Tally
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
from hsu_app.results.rounding import is_rounded, round_fractions, round_quality
from hsu_app.results.scoring import RasterScorer, Scorer, score_table, scorer_for
from hsu_app.results.search_files import write_searches

# The share of the progress that the maps take if searches or optional files follow. A judgement,
# which moves only the progress bar.
_MAPS_PROGRESS = 0.6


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
    """Writes a result folder, and returns its report. Closing the steps early leaves nothing.

    also: the optional outputs to write, from `OPTIONAL_OUTPUTS`.
    reference: ground truth to score the result against.
    figure_size: the width and height of any figure, in mm.
    digests: the `dependency_digests` from before the solve. By default they are taken now.
    """
    _check_request(result, folder, also)
    started = time.perf_counter()
    digests = dict(dependency_digests(result.recipe) if digests is None else digests)
    digests |= result.digests  # those files may have been edited since the solve

    result = yield from within(_completed(result, also), 0.0, 0.0)
    cube = result.cube
    tally = Tally(cube, len(result.materials), ground_areas(cube))
    scorer = None if reference is None else scorer_for(reference, result)
    cover_files = yield from within(CoverFiles.begin(result), 0.0, 0.0)
    figure = Page(figure_size) if "figure" in also else None

    with staged(folder, overwrite, cube.files) as stage, gdal():
        writer = _FolderWriter(result, stage, also, figure, tally, scorer, cover_files, digests)
        return (yield from writer.write_all(started))


def _check_request(result: Result, folder: Path, also: Sequence[str]) -> None:
    if unknown := sorted(set(also) - set(OPTIONAL_OUTPUTS)):
        raise HsuError(
            f"There is no export called {unknown[0]!r}. Use {', '.join(OPTIONAL_OUTPUTS)}."
        )
    if result.recipe.apply and Path(result.recipe.apply).parent.resolve() == folder.resolve():
        raise HsuError(f"{folder} holds the result that is being applied. Choose another folder.")


def _completed(result: Result, also: Sequence[str]) -> Steps[Result]:
    """The result with all that is worked out only on demand, and that its files need."""
    result = yield from corrected(result)
    result = yield from result.with_searches(kinds_asked_for(result.recipe, also))
    # Classes are calibrated only if that is needed, since for MESMA it is much of the work.
    if "uncertainty" in also or result.classes is None or result.recipe.draw_plots:
        result = yield from result.calibrated()
    return (yield from result.with_measurements())


@dataclass
class _FolderWriter:
    """Writes a result's files into an empty folder, and gathers what its report says of them.

    stage: the folder.
    figure: the page for figures, or None if none are asked for.
    tally, scorer, cover_files: these are given the maps as they are written.
    digests: the report's, which gain that of any class model.
    notes: the warnings that arise from writing.
    """

    result: Result
    stage: Path
    also: Sequence[str]
    figure: Page | None
    tally: Tally
    scorer: Scorer | RasterScorer | None
    cover_files: CoverFiles
    digests: dict[str, str | None]
    notes: list[str] = field(default_factory=list)

    def write_all(self, started: float) -> Steps[dict[str, Any]]:
        """Writes every file, and returns the report. `started` is the export's `perf_counter`."""
        result = self.result
        after_maps = _MAPS_PROGRESS if self.also or result.searches else 1.0
        yield from within(result.cube.source.load(), 0.0, 0.0)
        yield from within(self._write_maps(), 0.0, after_maps)
        overview = self.tally.overview()
        _check_anything_mapped(result, self.tally, overview)
        self.notes += _notes_on_maps(result, self.tally, overview)

        self._write_model()
        yield from within(self.cover_files.write(self.stage, self.tally), after_maps, after_maps)
        searches = yield from within(self._write_pictures_and_searches(overview), after_maps, 1.0)
        optional_files = write_optional(result, self.stage, self.also)
        self.notes += yield from within(optional_files, _MAPS_PROGRESS, 1.0)
        score = self._write_scores()
        self.notes += self.cover_files.notes

        report = self._report(overview, score, searches)
        write_table(self.stage / "cover.csv", cover_table(report))
        self._write_report(report, started)
        return report

    def _write_maps(self) -> Steps[None]:
        """Unmixes the cube block by block, and gives each block to all that need it."""
        result = self.result
        cube = result.cube
        scores_deviations = self.scorer is not None and result.is_calibrated
        needs_deviations = "uncertainty" in self.also or scores_deviations
        with ExitStack() as stack:
            writers = {}
            for stem, names in self._band_names().items():
                path = self.stage / f"{stem}.tif"
                writer = GeoTiffWriter(path, cube.shape[:2], names, cube.georeference)
                writers[stem] = stack.enter_context(writer)
            _, channels = scene_bands(result)
            blocks = stack.enter_context(closing(result.blocks(channels)))

            for first_line, maps in blocks:
                fractions = merged(maps.fractions, result.groups)
                deviations = result.deviations(maps) if needs_deviations else None
                for stem, block in self._layers(maps, fractions, deviations).items():
                    if stem in writers and block is not None:
                        writers[stem].append(block)

                self.tally.add(first_line, maps, fractions)
                self.cover_files.add(first_line, fractions)
                if self.scorer is not None:
                    self.scorer.add(first_line, fractions, deviations)
                yield Progress("Writing", 0.9 * first_line / cube.lines)

            for writer in writers.values():
                writer.complete()
                yield Progress("Writing", 0.95)

    def _layers(
        self, maps: Maps, fractions: Array, deviations: Array | None
    ) -> dict[str, Array | None]:
        """A block as it is written to each GeoTIFF, by its stem."""
        quality = maps.quality
        if is_rounded(self.result.cube):
            quality = round_quality(quality)
            fractions = round_fractions(fractions)
            deviations = None if deviations is None else round_fractions(deviations)
        return {
            "abundances": fractions,
            "quality": quality,
            "uncertainty": deviations,
            "mesma": maps.details,
        }

    def _band_names(self) -> dict[str, Sequence[str]]:
        """The names of the bands of each GeoTIFF of maps, by its stem."""
        result = self.result
        names: dict[str, Sequence[str]] = {"abundances": result.names, "quality": QUALITY_NAMES}
        if "uncertainty" in self.also:
            names["uncertainty"] = result.names
        if isinstance(result.classes, MesmaModel):
            names["mesma"] = result.classes.detail_names
        return names

    def _write_model(self) -> None:
        """Writes the endmembers, and any class model."""
        result = self.result
        path = self.stage / "endmembers.csv"
        write_endmembers(path, result.names, result.endmembers, result.bands, result.wavelengths)
        if result.classes is not None:
            self.digests["class_model"] = write_class_model(self.stage, result.classes)

    def _write_pictures_and_searches(self, overview: Maps) -> Steps[dict[str, Any]]:
        """Writes all that shows the picture of the scene, and returns the report's `searches`."""
        result = self.result
        scene = scene_picture(result, overview)
        remarks = self.cover_files.remarks()
        write_pictures(result, self.stage, scene, overview, self.tally, remarks, self.figure)

        stride = self.tally.stride
        entries = yield from write_searches(result, self.stage, scene, stride, self.figure)
        for search in result.searches.values():
            self.notes += search.notes
        return entries

    def _write_scores(self) -> dict[str, Any] | None:
        """Writes the scores against any reference, and returns them for the report."""
        if self.scorer is None:
            return None
        score = self.scorer.scores()
        write_table(self.stage / "scores.csv", score_table(score))
        self.notes += score.get("notes", [])
        return score

    def _report(
        self, overview: Maps, score: dict[str, Any] | None, searches: dict[str, Any]
    ) -> dict[str, Any]:
        """The report, but for its list of files and its times."""
        result = self.result
        entries = {
            "relative_error": overview.relative_error,
            "score": score,
            "also": sorted(set(self.also)),
            **self.cover_files.entries,
        }
        if searches:
            entries["searches"] = searches
        margins = result.cover_margins(overview, self.tally.cover)
        new_notes = [note for note in dict.fromkeys(self.notes) if note not in result.warnings]

        report = build_report(result, self.tally, margins, entries, new_notes)
        report["digests"] = self.digests
        add_adjusted_cover(report)
        return report

    def _write_report(self, report: dict[str, Any], started: float) -> None:
        """Completes the report and writes it, after all the other files are on the disk."""
        report["files"] = sorted(path.name for path in self.stage.iterdir())
        sync_files(self.stage)
        read_seconds, solve_seconds = self.result.seconds
        report["seconds"] = {
            "read": read_seconds,
            "solve": solve_seconds,
            "write": time.perf_counter() - started,
        }
        (self.stage / REPORT).write_bytes(to_json(report))


def _check_anything_mapped(result: Result, tally: Tally, overview: Maps) -> None:
    if tally.pixels > 0:
        return
    if overview.rejected_pixels:
        raise HsuError(unmodelled_notes(overview.rejected_pixels, tally.pixels)[0])
    raise HsuError(f"No pixel of {result.cube.name} has enough bands to fit. Lower the rank.")


def _notes_on_maps(result: Result, tally: Tally, overview: Maps) -> list[str]:
    notes = unmodelled_notes(overview.rejected_pixels, tally.pixels)
    if overview.pixels_with_gaps:
        notes.append(
            f"Pixels with missing values ({overview.pixels_with_gaps:,} in all) were unmixed from "
            "the bands that were observed."
        )
    if tally.areas is None and result.cube.georeference is not None:
        notes.append("There are no areas, because the cube's CRS is unknown or cannot be measured.")
    return notes
