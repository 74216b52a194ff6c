"""A library of classes from labelled points and polygons on the cube itself."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.features.footprints import Runs, footprint, runs_of
from hsu_app.io.features.placing import Placed, place
from hsu_app.io.features.reading import read_features
from hsu_app.pipeline.classes.library import ClassLibrary
from hsu_app.pipeline.identify.resampling import spectrum_of

# The most pixels that one polygon gives. A judgement: enough to show its variety, and not so many
# that it outweighs the points.
MOST_EXAMPLES = 24
# The pixels that all polygons share, though each gives at least one. A judgement, which bounds the
# time to read them and the size of the library.
_MOST_POLYGON_EXAMPLES = 6000
# Matches an `example_name`, such as "Pixel 12, 340".
_EXAMPLE_NAME = re.compile(r"Pixel (\d+), (\d+)")


class _LabelledPixel(NamedTuple):
    """A pixel of the cube, and the index of the feature that it lies under."""

    row: int
    column: int
    feature: int


def example_at(cube: Cube, values: Array, row: int, column: int) -> Spectrum:
    """A pixel's spectrum, named after its place, without its gaps and the cube's bad bands.

    values: one for each of the cube's bands.
    """
    bands = np.setdiff1d(np.flatnonzero(np.isfinite(values)), cube.bad_bands)
    return spectrum_of(example_name(row, column), values[bands], cube, bands)


def example_name(row: int, column: int) -> str:
    """The name of a spectrum that was picked at this pixel."""
    return f"Pixel {row}, {column}"


def example_pixel(name: str) -> tuple[int, int] | None:
    """The row and column in an `example_name`, or None for any other name."""
    match = _EXAMPLE_NAME.fullmatch(name)
    return (int(match[1]), int(match[2])) if match else None


def picked_counts(library: ClassLibrary) -> dict[str, int]:
    """For each class that has nothing but picked pixels, how many different ones it has."""
    pixels: dict[str, set[tuple[int, int] | None]] = {name: set() for name in library.names}
    for title, k in zip(library.titles, library.classes, strict=True):
        pixels[library.names[k]].add(example_pixel(title))
    return {name: len(picked) for name, picked in pixels.items() if None not in picked}


def read_example(cube: Cube, row: int, column: int) -> Spectrum | None:
    """Reads one pixel as an example. None if it has no data, or the same value in every band."""
    values = cube.read_pixels(row, row + 1, np.s_[:, column : column + 1])[0, 0]
    good_values = np.delete(values, cube.bad_bands)
    has_data = np.fmax.reduce(good_values) > np.fmin.reduce(good_values)
    return example_at(cube, values, row, column) if has_data else None


def examples_under(path: Path, cube: Cube, notes: list[str]) -> Steps[list[Spectrum]]:
    """Reads the pixels under each feature of a file, as spectra with that feature's attributes.

    They are in the features' order. Raises HsuError if there are no attributes or no such pixels.
    """
    features = read_features(path, cube)
    labels = {
        title: cells
        for title, cells in features.attributes.items()
        if title not in (*features.position_columns, "fid")
    }
    if not labels:
        raise HsuError(f"{path.name} has no attributes. Add a column that names each one's class.")

    placed = place(features, cube, notes)
    pixels = [*_pixels_under_points(placed), *_pixels_under_polygons(placed)]
    by_feature: dict[int, list[Spectrum]] = {}
    # From the top down, so that a compressed cube's tiles are unpacked once.
    for done, pixel in enumerate(sorted(pixels)):
        example = read_example(cube, pixel.row, pixel.column)
        if example is not None:
            attributes = {title: cells[pixel.feature] for title, cells in labels.items()}
            example = replace(example, values=example.packed, attributes=attributes)
            by_feature.setdefault(pixel.feature, []).append(example)
        yield Progress("Reading the examples", done / len(pixels))

    if not by_feature:
        raise HsuError(
            f"Nothing in {path.name} lies on the pixels of {cube.name}. Check its CRS, or give a "
            "spectral library."
        )
    if lost := len(features) - len(by_feature):
        notes.append(
            f"{lost} of the {len(features)} examples in {path.name} lie outside the cube or on no "
            "data, and were left out."
        )
    return [example for feature in sorted(by_feature) for example in by_feature[feature]]


def _pixels_under_points(placed: Placed) -> list[_LabelledPixel]:
    import shapely

    pixels = []
    is_point = shapely.get_dimensions(placed.shapes) == 0
    for feature in np.flatnonzero(is_point).tolist():
        under = footprint(placed.grid, placed.shapes[feature])
        pixels += _labelled(under.rows, under.columns, feature)
    return pixels


def _pixels_under_polygons(placed: Placed) -> list[_LabelledPixel]:
    runs = runs_of(placed)
    features = np.unique(runs.owners).tolist()
    fair_share = _MOST_POLYGON_EXAMPLES // max(len(features), 1)
    count = int(np.clip(fair_share, 1, MOST_EXAMPLES))

    pixels = []
    for feature in features:
        pixels += _spread_over_polygon(runs, feature, count)
    return pixels


def _spread_over_polygon(runs: Runs, feature: int, count: int) -> list[_LabelledPixel]:
    """Up to `count` of a polygon's pixels, evenly spaced along its runs laid end to end."""
    is_in_feature = runs.owners == feature
    rows = runs.rows[is_in_feature]
    stops = runs.stops[is_in_feature]
    ends = np.cumsum(stops - runs.starts[is_in_feature])

    # The middles of equal stretches, as the first and last pixels lie on the mixed rim.
    offsets = np.unique(((np.arange(count) + 0.5) * ends[-1] / count).astype(int))
    run = ends.searchsorted(offsets, "right")
    columns = stops[run] - (ends[run] - offsets)
    return _labelled(rows[run], columns, feature)


def _labelled(rows: Array, columns: Array, feature: int) -> list[_LabelledPixel]:
    return [
        _LabelledPixel(int(row), int(column), feature)
        for row, column in zip(rows, columns, strict=True)
    ]
