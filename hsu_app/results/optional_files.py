"""A result folder's optional files. Most are made from the abundances just written."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.colours import rgb
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Lookup
from hsu_app.core.progress import Progress, Steps
from hsu_app.io.containers.envi import writing as envi
from hsu_app.io.containers.gdal.tiff import opened
from hsu_app.io.writers.class_styles import write_class_styles
from hsu_app.io.writers.geotiff import GeoTiffWriter
from hsu_app.pipeline.result import Result
from solvers.pixels import Pixels

_LINES_AT_ONCE = 256
_LARGEST_MAT_VARIABLE = 2**31


def write_optional(result: Result, stage: Path, also: Sequence[str]) -> Steps[list[str]]:
    """Returns any warnings."""
    notes: list[str] = []
    if result.cube.lookup is not None:
        _write_ortho(result, result.cube.lookup, stage)
    if "envi" in also:
        yield Progress("Writing", 0.0)
        place = result.cube.georeference
        notes += envi.write_image(stage / "abundances.img", _fractions(stage), result.names, place)
    if "library" in also:
        axis = (
            (result.bands, "Index")
            if result.wavelengths is None
            else (result.wavelengths, "Nanometers")
        )
        envi.write_library(stage / "endmembers.sli", result.endmembers, result.names, *axis)
    if "classes" in also:
        yield Progress("Writing", 0.1)
        _write_classes(result, stage)
    if "mat" in also:
        yield Progress("Writing", 0.2)
        _write_matlab(result, stage)
    if "filled" in also:
        yield from _write_filled(result, stage)
    return notes


def _fractions(stage: Path) -> Iterator[Array]:
    with opened(stage / "abundances.tif") as dataset:
        for top in range(0, dataset.height, _LINES_AT_ONCE):
            bottom = min(top + _LINES_AT_ONCE, dataset.height)
            yield dataset.read(window=((top, bottom), (0, dataset.width)))


def _write_classes(result: Result, stage: Path) -> None:
    cube = result.cube
    table = rgb([material.colour for material in result.materials]).tolist()
    with GeoTiffWriter(
        stage / "classes.tif",
        cube.shape[:2],
        ["dominant material"],
        cube.georeference,
        colours={0: (0, 0, 0, 0)} | {k: (*colour, 255) for k, colour in enumerate(table, 1)},
        band_tags=[{f"class_{k}": name for k, name in enumerate(result.names, 1)}],
    ) as writer:
        for block in _fractions(stage):
            writer.append(np.where(np.isfinite(block[:1]), block.argmax(axis=0) + 1, 0))
        writer.complete()
    write_class_styles(stage / "classes.tif", result.materials)


def _write_matlab(result: Result, stage: Path) -> None:
    from scipy.io import savemat

    if 4 * result.cube.lines * result.cube.samples * len(result.names) >= _LARGEST_MAT_VARIABLE:
        raise HsuError("These maps exceed a MATLAB file's 2 GB. Export them without that file.")
    with opened(stage / "quality.tif") as dataset:
        brightness = dataset.read(1)
    content = {
        "abundances": np.moveaxis(np.concatenate(list(_fractions(stage)), axis=1), 0, 2),
        "brightness": brightness,
        "endmembers": result.endmembers,
        "names": np.array(result.names, dtype=object),
        "band_numbers": result.bands.astype(float),
    }
    if result.wavelengths is not None:
        content["wavelengths"] = result.wavelengths
    with open(stage / "unmixing.mat", "wb") as file:
        savemat(file, content)


def _write_filled(result: Result, stage: Path) -> Steps[None]:
    """Measured values stay as they are; the model supplies only the missing ones."""
    cube = result.cube
    known = () if result.wavelengths is None else result.wavelengths
    tags = [{"wavelength": f"{nm:.10g}", "wavelength_units": "Nanometers"} for nm in known]
    names = [f"band {number}" for number in result.bands]
    with (
        GeoTiffWriter(
            stage / "filled.tif", cube.shape[:2], names, cube.georeference, band_tags=tags
        ) as writer,
        closing(result.blocks()) as blocks,
    ):
        for top, maps in blocks:
            values = cube.read(top, top + len(maps.valid))
            measured = values.transpose(2, 0, 1)[result.band_indices]
            fit = result.model.fitted(Pixels.from_image(values, result.band_indices))
            filled = np.where(np.isfinite(measured), measured, fit.reshape(measured.shape))
            writer.append(np.where(maps.valid, filled, np.nan))
            yield Progress("Writing", 0.3 + 0.7 * top / cube.lines)
        writer.complete()


def _write_ortho(result: Result, lookup: Lookup, stage: Path) -> None:
    fractions = np.concatenate(list(_fractions(stage)), axis=1)
    rows, columns = lookup.read()
    lines, samples = fractions.shape[1:]
    inside = (rows >= 0) & (rows < lines) & (columns >= 0) & (columns < samples)
    path = stage / "abundances_ortho.tif"
    with GeoTiffWriter(path, rows.shape, result.names, lookup.georeference) as writer:
        for top in range(0, len(rows), _LINES_AT_ONCE):
            part = slice(top, top + _LINES_AT_ONCE)
            taken = fractions[:, rows[part] * inside[part], columns[part] * inside[part]]
            writer.append(np.where(inside[part], taken, np.nan))
        writer.complete()
