"""Which of a cube's pixels each feature covers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.features.placing import Grid, Placed, polygons_on

# A small polygon is drawn this many times finer than the grid, to find its share of each cell,
# but on no more than so many fine cells a side.
_FINEST = 32
_MOST_FINE_CELLS = 512
# A large polygon is drawn on so many cells at a time.
_CELLS_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class Footprint:
    """The pixels under one feature. Their `weights` sum to 1 if all of it lies on the cube."""

    rows: Array
    columns: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class Runs:
    """Stretches of a cube's lines, sorted by row. They take memory by outline, and not by area.

    Run i lies in feature `owners[i]`, from column `starts[i]` up to but not including `stops[i]`.
    Each of its pixels counts `weights[i]` times.
    """

    owners: Array
    rows: Array
    starts: Array
    stops: Array
    weights: Array


def footprint(grid: Grid, shape: Any) -> Footprint:
    """Of a point, several points, or a small polygon, which weighs pixels by their overlap."""
    import shapely

    if shapely.get_dimensions(shape) == 0:
        columns, rows = np.floor(shapely.get_coordinates(shape)).astype(np.int64).T
        weights = np.full(len(rows), 1 / len(rows))
    else:
        rows, columns, overlaps = _overlaps(polygons_on(grid, shape))
        weights = overlaps / max(shapely.make_valid(shape).area, 1e-300)
    rows, columns = grid.pixels_at(rows, columns)
    return Footprint(rows[rows >= 0], columns[rows >= 0], weights[rows >= 0])


def _overlaps(polygons: Sequence[Any]) -> tuple[Array, Array, Array]:
    """The rows and columns of the cells that they touch, and the area that they have in each."""
    import shapely

    if not polygons:
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
    top, bottom, left, right = _window(polygons)
    lines = bottom - top
    samples = right - left
    fineness = int(np.clip(_MOST_FINE_CELLS // max(lines, samples), 1, _FINEST))
    fine = _drawn(polygons, top, bottom, left, right, fineness)
    counts = fine.reshape(lines, fineness, samples, fineness).sum(axis=(1, 3))
    if not counts.any():  # it is smaller than even a fine cell
        point = shapely.point_on_surface(polygons[0])
        counts[min(int(point.y) - top, lines - 1), min(int(point.x) - left, samples - 1)] = 1
    rows, columns = np.nonzero(counts)
    area = shapely.area(polygons).sum()
    return rows + top, columns + left, area * counts[rows, columns] / counts.sum()


def runs_of(placed: Placed) -> Runs:
    """A polygon has the pixels whose centres it holds. If there are none, it has its overlaps."""
    grid = placed.grid
    parts = [np.zeros((5, 0))]
    for owner, shape in enumerate(placed.shapes):
        polygons = polygons_on(grid, shape)
        runs = np.hstack([np.zeros((4, 0)), *_runs_by_centres(polygons)])
        if not runs.size:
            rows, columns, overlaps = _overlaps(polygons)
            runs = np.array([rows, columns, columns + 1, overlaps])
        parts.append(np.vstack([np.full(runs.shape[1], owner), runs]))
    *whole_numbers, weights = np.hstack(parts)
    owners, rows, starts, stops = (each.astype(np.int64) for each in whole_numbers)
    runs_on_grid = Runs(owners, rows, starts, stops, weights)
    return _by_row(runs_on_grid if grid.lookup is None else _as_flown(runs_on_grid, grid))


def _runs_by_centres(polygons: Sequence[Any]) -> Iterator[Array]:
    """Each has four rows: the runs' rows, starts, stops and weights."""
    if not polygons:
        return
    top, bottom, left, right = _window(polygons)
    step = max(1, _CELLS_AT_ONCE // (right - left))
    for first in range(top, bottom, step):
        inside = _drawn(polygons, first, min(first + step, bottom), left, right)
        rows, edges = np.nonzero(np.diff(inside, axis=1, prepend=False, append=False))
        starts = edges[::2] + left
        yield np.array([rows[::2] + first, starts, edges[1::2] + left, np.ones(len(starts))])


def _as_flown(runs: Runs, grid: Grid) -> Runs:
    """From a swath's map grid to its own pixels. Cells that show one pixel share it."""
    assert grid.lookup is not None
    lengths = runs.stops - runs.starts
    run = np.repeat(np.arange(len(lengths)), lengths)
    along = np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]
    rows, columns = grid.pixels_at(runs.rows[run], runs.starts[run] + along)
    is_shown = rows >= 0
    run = run[is_shown]
    rows = rows[is_shown]
    columns = columns[is_shown]
    all_rows, all_columns = (each[grid.lookup[0] >= 0].astype(np.int64) for each in grid.lookup)
    width = all_columns.max(initial=0) + 1
    cells = np.bincount(all_rows * width + all_columns)[rows * width + columns]
    return Runs(runs.owners[run], rows, columns, columns + 1, runs.weights[run] / cells)


def _by_row(runs: Runs) -> Runs:
    order = np.argsort(runs.rows, kind="stable")
    return Runs(**{name: values[order] for name, values in vars(runs).items()})


def _window(polygons: Sequence[Any]) -> tuple[int, int, int, int]:
    """The top, bottom, left and right of the cells that hold them."""
    import shapely

    left, top, right, bottom = shapely.total_bounds(polygons)
    return math.floor(top), math.ceil(bottom), math.floor(left), math.ceil(right)


def _drawn(
    polygons: Sequence[Any], top: int, bottom: int, left: int, right: int, fineness: int = 1
) -> Array:
    """True for each cell of that window whose centre is inside, on a grid so many times finer."""
    from rasterio import Affine
    from rasterio.features import rasterize

    size = (bottom - top) * fineness, (right - left) * fineness
    window = Affine(1 / fineness, 0, left, 0, 1 / fineness, top)
    return rasterize(polygons, size, transform=window, dtype="uint8").view(bool)
