"""Writing a result folder, in one pass over the cube."""

import math
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.core.ground_area import ground_areas
from hsu_app.core.optional_outputs import OPTIONAL_OUTPUTS
from hsu_app.core.progress import Progress, Steps, within
from hsu_app.io.references import Reference
from hsu_app.io.writers.endmembers_csv import write_endmembers
from hsu_app.io.writers.geotiff import GeoTiffWriter
from hsu_app.pipeline.fractions.maps import QUALITY_NAMES, Maps, merged
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.results.folder import REPORT, staged, sync_files
from hsu_app.results.optional_files import write_optional
from hsu_app.results.quicklook import write_quicklook
from hsu_app.results.report import build_report, to_json
from hsu_app.results.scoring import Scorer

_QUICKLOOK_PIXELS = 250_000


class _Tally:
    """What the report and the quicklook need to know of the maps as they go by."""

    def __init__(self, result: Unmixing) -> None:
        self._stride = math.ceil(
            math.sqrt(result.cube.lines * result.cube.samples / _QUICKLOOK_PIXELS)
        )
        self.thumbnails: list[Array] = []
        self.cover = np.zeros(len(result.materials))
        self._ground = ground_areas(result.cube)
        self.areas = None if self._ground is None else np.zeros(len(result.materials))
        self.squared_error = self.energy = 0.0
        self.pixels = self.pixels_with_gaps = 0

    def add(self, first_line: int, maps: Maps, fractions: Array) -> None:
        stride, valid = self._stride, maps.valid
        self.thumbnails.append(fractions[:, -first_line % stride :: stride, ::stride].copy())
        self.cover += (fractions if valid.all() else np.nan_to_num(fractions)).sum((1, 2), float)
        if self._ground is not None:
            rows, columns = first_line + np.arange(len(valid)), np.arange(valid.shape[1])
            self.areas += self._ground.covered(fractions, rows, columns)
        self.squared_error += maps.squared_error
        self.energy += maps.energy
        self.pixels += int(valid.sum())
        self.pixels_with_gaps += maps.pixels_with_gaps


def export(
    result: Unmixing,
    folder: Path,
    *,
    overwrite: bool = False,
    also: Sequence[str] = (),
    reference: Reference | None = None,
) -> Steps[dict[str, Any]]:
    """Returns the report. Closing the generator early leaves nothing behind."""
    if unknown := sorted(set(also) - set(OPTIONAL_OUTPUTS)):
        raise HsuError(
            f"There is no export called {unknown[0]!r}. Use {', '.join(OPTIONAL_OUTPUTS)}."
        )
    started = time.perf_counter()
    cube, tally = result.cube, _Tally(result)
    scorer = None
    if reference is not None:
        scorer = Scorer(reference, result.endmembers, result.names, cube, result.band_indices)
    with staged(folder, overwrite, cube.files) as stage, gdal():
        yield from within(cube.source.load(), 0.0, 0.0)
        yield from within(_write_maps(result, stage, tally, scorer), 0.0, 0.6 if also else 1.0)
        if tally.pixels == 0:
            raise HsuError(f"No pixel of {cube.name} has enough bands to fit. Lower the rank.")
        spectra = result.endmembers, result.bands, result.wavelengths
        write_endmembers(stage / "endmembers.csv", result.names, *spectra)
        error = math.sqrt(tally.squared_error / tally.energy) if tally.energy else 0.0
        title = f"{cube.name}: {result.recipe.method}, relative error {error:.2%}"
        thumbnail = np.concatenate(tally.thumbnails, axis=1)
        write_quicklook(stage / "quicklook.png", title, result.materials, thumbnail, *spectra)
        notes = yield from within(write_optional(result, stage, also), 0.6, 1.0)
        if tally.pixels_with_gaps:
            notes.append(
                f"{tally.pixels_with_gaps} pixel(s) have missing values, and were unmixed from "
                "the bands that were observed."
            )
        if tally.areas is None and cube.georeference is not None:
            notes.append(
                "There are no areas, because the cube's CRS is unknown or cannot be measured."
            )
        facts = {
            "relative_error": error,
            "score": scorer and scorer.scores(),
            "also": sorted(set(also)),
        }
        report = build_report(result, tally.cover, tally.areas, tally.pixels, facts, notes)
        sync_files(stage)
        times = (*result.seconds, time.perf_counter() - started)
        report["seconds"] = dict(zip(("read", "solve", "write"), times, strict=True))
        (stage / REPORT).write_bytes(to_json(report))
    return report


def _write_maps(result: Unmixing, stage: Path, tally: _Tally, scorer: Scorer | None) -> Steps[None]:
    cube = result.cube
    with ExitStack() as stack:
        abundances, quality = (
            stack.enter_context(
                GeoTiffWriter(stage / name, cube.shape[:2], names, cube.georeference)
            )
            for name, names in (("abundances.tif", result.names), ("quality.tif", QUALITY_NAMES))
        )
        for first_line, maps in stack.enter_context(closing(result.blocks())):
            fractions = merged(maps.fractions, result.groups)
            abundances.append(fractions)
            quality.append(maps.quality)
            tally.add(first_line, maps, fractions)
            if scorer is not None:
                scorer.add(first_line, fractions)
            yield Progress("Writing", 0.9 * first_line / cube.lines)
        for writer in (abundances, quality):
            writer.complete()
            yield Progress("Writing", 0.95)
