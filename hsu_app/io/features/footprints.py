"""Which of a cube's pixels each feature covers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.io.features.filling import CellWindow, fill_polygons
from hsu_app.io.features.placing import Grid, Placed, polygons_on

# A small polygon is filled this many times finer than the grid, to find its share of each cell. A
# judgement: it resolves about a thousandth of a cell, and the time grows as its square.
_MAX_FINENESS = 32
# A larger one is filled less finely, so as to keep within so many fine cells a side. A judgement.
_MAX_FINE_CELLS = 512
# A large polygon is filled on so many cells at a time, each of which takes a byte. A judgement.
_CELLS_AT_ONCE = 2**22
_TINY_AREA = 1e-300  # stands in for an area of 0 as a denominator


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
    """The pixels under one or more points, or under a small polygon, in the grid's coordinates.

    Points have equal weights. A polygon weighs each pixel by its share of the polygon's area.
    """
    import shapely

    if shapely.get_dimensions(shape) == 0:
        columns, rows = np.floor(shapely.get_coordinates(shape)).astype(np.int64).T
        weights = np.full(len(rows), 1 / len(rows))
    else:
        rows, columns, overlaps = _overlaps(polygons_on(grid, shape))
        weights = overlaps / max(shapely.make_valid(shape).area, _TINY_AREA)

    rows, columns = grid.pixels_at(rows, columns)
    is_on_cube = rows >= 0
    return Footprint(rows[is_on_cube], columns[is_on_cube], weights[is_on_cube])


def _overlaps(polygons: Sequence[Any]) -> tuple[Array, Array, Array]:
    """The rows and columns of the cells that polygons touch, and their area in each."""
    import shapely

    if not polygons:
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
    window = CellWindow.around(polygons)
    lines, samples = window.size
    fineness = int(np.clip(_MAX_FINE_CELLS // max(lines, samples), 1, _MAX_FINENESS))
    fine = fill_polygons(polygons, window, fineness)
    counts = fine.reshape(lines, fineness, samples, fineness).sum(axis=(1, 3))

    if not counts.any():  # it is smaller than even a fine cell
        point = shapely.point_on_surface(polygons[0])
        row = min(int(point.y) - window.top, lines - 1)
        column = min(int(point.x) - window.left, samples - 1)
        counts[row, column] = 1

    rows, columns = np.nonzero(counts)
    overlaps = shapely.area(polygons).sum() * counts[rows, columns] / counts.sum()
    return rows + window.top, columns + window.left, overlaps


def runs_of(placed: Placed) -> Runs:
    """The pixels of every polygon, as runs.

    A polygon has the pixels whose centres it holds. If there are none, it has those that it
    overlaps, each weighted by the overlap.
    """
    grid = placed.grid
    parts: list[Runs] = []
    for owner, shape in enumerate(placed.shapes):
        polygons = polygons_on(grid, shape)
        if polygons:
            by_centres = list(_runs_by_centres(owner, polygons))
            parts += by_centres or [_runs_by_overlaps(owner, polygons)]

    runs = _joined(parts)
    if grid.lookup is not None:
        runs = _in_sensor_geometry(runs, grid)
    return _sorted_by_row(runs)


def _runs_by_centres(owner: int, polygons: Sequence[Any]) -> Iterator[Runs]:
    """Yields the runs of cells whose centres are inside, for each strip of lines that has any."""
    window = CellWindow.around(polygons)
    _, samples = window.size
    step = max(1, _CELLS_AT_ONCE // samples)
    for top in range(window.top, window.bottom, step):
        strip = window._replace(top=top, bottom=min(top + step, window.bottom))
        inside = fill_polygons(polygons, strip)
        # Along a line, the edges come in pairs: where a run starts, and where it stops.
        rows, edges = np.nonzero(np.diff(inside, axis=1, prepend=False, append=False))
        if count := len(rows) // 2:
            yield Runs(
                owners=np.full(count, owner),
                rows=rows[::2] + top,
                starts=edges[::2] + window.left,
                stops=edges[1::2] + window.left,
                weights=np.ones(count),
            )


def _runs_by_overlaps(owner: int, polygons: Sequence[Any]) -> Runs:
    rows, columns, overlaps = _overlaps(polygons)
    return Runs(np.full(len(rows), owner), rows, columns, columns + 1, overlaps)


def _joined(parts: Sequence[Runs]) -> Runs:
    """All the runs one after another. There may be none."""
    no_indices = np.zeros(0, np.int64)
    parts = [Runs(no_indices, no_indices, no_indices, no_indices, np.zeros(0)), *parts]
    names = [field.name for field in fields(Runs)]
    return Runs(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def _in_sensor_geometry(runs: Runs, grid: Grid) -> Runs:
    """Moves runs from a swath's map grid to its own pixels. Cells that show one pixel share it."""
    lengths = runs.stops - runs.starts
    run_of_cell = np.repeat(np.arange(len(lengths)), lengths)
    cells_before_run = np.cumsum(lengths) - lengths
    step_in_run = np.arange(len(run_of_cell)) - cells_before_run[run_of_cell]
    rows, columns = grid.pixels_at(runs.rows[run_of_cell], runs.starts[run_of_cell] + step_in_run)

    is_shown = rows >= 0
    run_of_cell = run_of_cell[is_shown]
    rows = rows[is_shown]
    columns = columns[is_shown]
    weights = runs.weights[run_of_cell] / _times_shown(grid, rows, columns)
    return Runs(runs.owners[run_of_cell], rows, columns, columns + 1, weights)


def _times_shown(grid: Grid, rows: Array, columns: Array) -> Array:
    """For each of these pixels of a swath, how many cells of its map grid show it."""
    assert grid.lookup is not None
    shows_pixel = grid.lookup[0] >= 0
    all_rows, all_columns = (each[shows_pixel].astype(np.int64) for each in grid.lookup)
    width = all_columns.max(initial=0) + 1
    return np.bincount(all_rows * width + all_columns)[rows * width + columns]


def _sorted_by_row(runs: Runs) -> Runs:
    order = np.argsort(runs.rows, kind="stable")
    return Runs(**{name: values[order] for name, values in vars(runs).items()})
