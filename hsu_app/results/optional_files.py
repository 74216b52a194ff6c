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

# The height of the blocks in which maps are copied. A judgement, which bounds the memory.
_LINES_AT_ONCE = 256
# In bytes: the 2 GB that one variable may have in a MATLAB file of version 5, as scipy writes.
_LARGEST_MAT_VARIABLE = 2**31


def write_optional(result: Result, stage: Path, also: Sequence[str]) -> Steps[list[str]]:
    """Writes the files that `also` names into the folder `stage`, and returns any warnings.

    A cube with a lookup table always gets its abundances on the map's grid as well.
    """
    notes: list[str] = []
    if result.cube.lookup is not None:
        _write_ortho(result, result.cube.lookup, stage)
    if "envi" in also:
        yield Progress("Writing", 0.0)
        path = stage / "abundances.img"
        notes += envi.write_image(
            path, _read_fractions(stage), result.names, result.cube.georeference
        )
    if "library" in also:
        _write_library(result, stage)
    if "classes" in also:
        yield Progress("Writing", 0.1)
        _write_classes(result, stage)
    if "mat" in also:
        yield Progress("Writing", 0.2)
        _write_matlab(result, stage)
    if "filled" in also:
        yield from _write_filled(result, stage)
    return notes


def class_colours(colours: Sequence[str]) -> dict[int, tuple[int, ...]]:
    """A GeoTIFF's RGBA for classes that count from 1 and have these colours. 0 is transparent."""
    table: dict[int, tuple[int, ...]] = {0: (0, 0, 0, 0)}
    for number, colour in enumerate(rgb(list(colours)).tolist(), 1):
        table[number] = (*colour, 255)
    return table


def _write_library(result: Result, stage: Path) -> None:
    path = stage / "endmembers.sli"
    if result.wavelengths is None:
        envi.write_library(path, result.endmembers, result.names, result.bands, "Index")
    else:
        envi.write_library(path, result.endmembers, result.names, result.wavelengths, "Nanometers")


def _read_fractions(stage: Path) -> Iterator[Array]:
    """Yields the abundances just written, in blocks of materials x lines x samples."""
    with opened(stage / "abundances.tif") as dataset:
        for top in range(0, dataset.height, _LINES_AT_ONCE):
            bottom = min(top + _LINES_AT_ONCE, dataset.height)
            yield dataset.read(window=((top, bottom), (0, dataset.width)))


def _write_classes(result: Result, stage: Path) -> None:
    """Writes each pixel's dominant material as a number from 1, with a legend for a GIS."""
    cube = result.cube
    with GeoTiffWriter(
        stage / "classes.tif",
        cube.shape[:2],
        ["dominant material"],
        cube.georeference,
        colours=class_colours([material.colour for material in result.materials]),
        band_tags=[{f"class_{k}": name for k, name in enumerate(result.names, 1)}],
    ) as writer:
        for block in _read_fractions(stage):
            has_data = np.isfinite(block[:1])
            writer.append(np.where(has_data, block.argmax(axis=0) + 1, 0))
        writer.complete()
    write_class_styles(stage / "classes.tif", result.materials)


def _write_matlab(result: Result, stage: Path) -> None:
    from scipy.io import savemat

    value_count = result.cube.lines * result.cube.samples * len(result.names)
    if value_count * np.dtype(np.float32).itemsize >= _LARGEST_MAT_VARIABLE:
        raise HsuError("These maps exceed a MATLAB file's 2 GB. Export them without that file.")

    with opened(stage / "quality.tif") as dataset:
        brightness = dataset.read(1)
    fractions = np.concatenate(list(_read_fractions(stage)), axis=1)
    content = {
        "abundances": np.moveaxis(fractions, 0, 2),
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
    """Writes the cube with its missing values taken from the model. Measured ones stay."""
    cube = result.cube
    wavelengths = () if result.wavelengths is None else result.wavelengths
    tags = [{"wavelength": f"{nm:.10g}", "wavelength_units": "Nanometers"} for nm in wavelengths]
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
    """Writes the abundances on the map's grid, where the lookup gives each cell's pixel."""
    fractions = np.concatenate(list(_read_fractions(stage)), axis=1)
    rows, columns = lookup.read()
    lines, samples = fractions.shape[1:]
    inside = (rows >= 0) & (rows < lines) & (columns >= 0) & (columns < samples)
    path = stage / "abundances_ortho.tif"
    with GeoTiffWriter(path, rows.shape, result.names, lookup.georeference) as writer:
        for top in range(0, len(rows), _LINES_AT_ONCE):
            part = slice(top, top + _LINES_AT_ONCE)
            # A cell outside the cube reads pixel (0, 0), and is then blanked.
            taken = fractions[:, rows[part] * inside[part], columns[part] * inside[part]]
            writer.append(np.where(inside[part], taken, np.nan))
        writer.complete()
