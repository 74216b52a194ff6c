"""A library of classes from labelled points and polygons on the cube itself."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.features.footprints import footprint, runs_of
from hsu_app.io.features.placing import Placed, place
from hsu_app.io.features.reading import read_features
from hsu_app.pipeline.identify.resampling import spectrum_of

# From one polygon: enough to show its variety, and not so many that it outweighs the points.
MOST_EXAMPLES = 24
# From all polygons together. The regression mixes no more than this in any case.
_MOST_IN_ALL = 6000


def example_at(cube: Cube, values: Array, row: int, column: int) -> Spectrum:
    bands = np.setdiff1d(np.flatnonzero(np.isfinite(values)), cube.bad_bands)
    return spectrum_of(example_name(row, column), values[bands], cube, bands)


def example_name(row: int, column: int) -> str:
    return f"Pixel {row}, {column}"


def example_pixel(name: str) -> tuple[int, int] | None:
    """The row and column in an `example_name`."""
    found = re.fullmatch(r"Pixel (\d+), (\d+)", name)
    return (int(found[1]), int(found[2])) if found else None


def read_example(cube: Cube, row: int, column: int) -> Spectrum | None:
    """None for a pixel without data."""
    values = cube.read_pixels(row, row + 1, np.s_[:, column : column + 1])[0, 0]
    good = np.delete(values, cube.bad_bands)
    has_data = np.fmax.reduce(good) > np.fmin.reduce(good)
    return example_at(cube, values, row, column) if has_data else None


def examples_under(path: Path, cube: Cube, notes: list[str]) -> Steps[list[Spectrum]]:
    """The spectra of the pixels under each feature, with that feature's attributes."""
    features = read_features(path, cube)
    labels = {
        title: cells
        for title, cells in features.attributes.items()
        if title not in (*features.position_columns, "fid")
    }
    if not labels:
        raise HsuError(f"{path.name} has no attributes. Add a column that names each one's class.")
    pixels = _pixels_under(place(features, cube, notes))
    found: dict[int, list[Spectrum]] = {}
    # From the top down, so that a compressed cube's tiles are unpacked once.
    for done, (row, column, owner) in enumerate(sorted(pixels)):
        if (example := read_example(cube, row, column)) is not None:
            attributes = {title: cells[owner] for title, cells in labels.items()}
            example = replace(example, values=example.packed, attributes=attributes)
            found.setdefault(owner, []).append(example)
        yield Progress("Reading the examples", done / len(pixels))
    if not found:
        raise HsuError(
            f"Nothing in {path.name} lies on the pixels of {cube.name}. Check its CRS, or give a "
            "spectral library."
        )
    if lost := len(features) - len(found):
        notes.append(
            f"{lost} of the {len(features)} examples in {path.name} lie outside the cube or on no "
            "data, and were left out."
        )
    return [example for owner in sorted(found) for example in found[owner]]


def _pixels_under(placed: Placed) -> list[tuple[int, int, int]]:
    """The row, the column and the feature of each. A polygon's are spread evenly over it."""
    import shapely

    pixels = []
    for owner in np.flatnonzero(shapely.get_dimensions(placed.shapes) == 0).tolist():
        under = footprint(placed.grid, placed.shapes[owner])
        pixels += [(int(i), int(j), owner) for i, j in zip(under.rows, under.columns, strict=True)]
    runs = runs_of(placed)
    owners = np.unique(runs.owners).tolist()
    most = int(np.clip(_MOST_IN_ALL // max(len(owners), 1), 1, MOST_EXAMPLES))
    for owner in owners:
        own = np.flatnonzero(runs.owners == owner)
        ends = np.cumsum(runs.stops[own] - runs.starts[own])
        # The middles of equal stretches, as the first and last pixels lie on the mixed rim.
        places = np.unique(((np.arange(most) + 0.5) * ends[-1] / most).astype(int))
        run = ends.searchsorted(places, "right")
        columns = runs.stops[own[run]] - (ends[run] - places)
        pixels += [
            (int(i), int(j), owner) for i, j in zip(runs.rows[own[run]], columns, strict=True)
        ]
    return pixels
