"""Cover and area in each polygon of a file, summed as the maps go by."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.ground_area import ground_areas
from hsu_app.core.materials import unique_name
from hsu_app.core.table import Table
from hsu_app.io.features.footprints import runs_of
from hsu_app.io.features.layer import shape_array
from hsu_app.io.features.placing import place, polygons_in, polygons_on
from hsu_app.io.features.reading import read_features

# A zone with less than this share of it mapped is said to be mapped only in part.
_WHOLLY_MAPPED = 0.99


class Zones:
    """Zones may overlap. Give `add` the fractions block by block, and then ask for the `table`."""

    def __init__(self, path: Path, cube: Cube, names: Sequence[str]) -> None:
        features = read_features(path, cube, only_polygons=True)
        if not polygons_in(features.shapes):
            raise HsuError(
                f"{path.name} holds no polygon, so it has no zones. Buffer its points or lines."
            )
        self._notes: list[str] = []
        self._placed = place(features, cube, self._notes)
        self._runs = runs_of(self._placed)
        if not len(self._runs.rows):
            raise HsuError(
                f"No polygon of {path.name} lies on {cube.name}. Check its CRS, or choose another."
            )
        self._names = names
        self._ground = ground_areas(cube)
        # The first row counts the mapped pixels, and the others sum each material's fractions.
        self._pixels = np.zeros((1 + len(names), len(features)))
        self._areas = np.zeros(self._pixels.shape)

    def add(self, first_line: int, fractions: Array) -> None:
        """`fractions` is materials x lines x samples."""
        lines, samples = fractions.shape[1:]
        here = slice(*np.searchsorted(self._runs.rows, [first_line, first_line + lines]))
        if here.start == here.stop:
            return
        layers = np.concatenate([np.isfinite(fractions[:1]), np.nan_to_num(fractions)])
        self._add_runs(self._pixels, layers, here, first_line)
        if self._ground is not None and self._ground.constant is None:
            areas = self._ground.at(first_line + np.arange(lines), np.arange(samples))
            self._add_runs(self._areas, layers * areas, here, first_line)

    def _add_runs(self, totals: Array, layers: Array, here: slice, first_line: int) -> None:
        runs = self._runs
        running = np.pad(layers.cumsum(axis=2, dtype=float), ((0, 0), (0, 0), (1, 0)))
        rows = runs.rows[here] - first_line
        sums = running[:, rows, runs.stops[here]] - running[:, rows, runs.starts[here]]
        np.add.at(totals.T, runs.owners[here], (sums * runs.weights[here]).T)

    def table(self) -> Table:
        """A row for each feature: its number, its attributes, and then the figures."""
        mapped_shares = self._mapped_shares()
        columns: dict[str, Sequence[Any]] = {}
        figures = self._figures(mapped_shares)
        attributes = self._placed.features.attributes
        columns["zone"] = range(1, len(mapped_shares) + 1)
        for title, cells in attributes.items():
            columns[unique_name(title, [*columns, *figures])] = cells
        for title, values in figures.items():
            columns[title] = [None if np.isnan(value) else value for value in values.tolist()]
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return Table(rows, (*self._notes, *self._notes_on(mapped_shares)))

    def _figures(self, mapped_shares: Array) -> dict[str, Array]:
        pixels = self._pixels[0]
        divisor = np.where(pixels > 0, pixels, np.nan)
        figures = {"mapped_pixels": pixels, "mapped_share": mapped_shares}
        for name, sums in zip(self._names, self._pixels[1:], strict=True):
            figures[f"{name}_cover"] = sums / divisor
        if self._ground is not None:
            constant = self._ground.constant
            areas = self._areas if constant is None else self._pixels * constant
            figures["mapped_area_m2"] = areas[0]
            for name, sums in zip(self._names, areas[1:], strict=True):
                title = unique_name(f"{name}_area_m2", figures)
                figures[title] = np.where(pixels > 0, sums, np.nan)
        return figures

    def _mapped_shares(self) -> Array:
        """Of each zone: the share that lies on the grid, times the share of that with fractions."""
        import shapely

        placed = self._placed
        on_grid = [shapely.area(polygons_on(placed.grid, shape)).sum() for shape in placed.shapes]
        whole = [
            shapely.area(shapely.make_valid(shape_array(polygons_in(shape)))).sum()
            for shape in placed.shapes
        ]
        runs = self._runs
        pixels = np.bincount(runs.owners, runs.weights * (runs.stops - runs.starts), len(whole))
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = np.divide(on_grid, whole) * self._pixels[0] / pixels
        return np.nan_to_num(shares).round(4)

    def _notes_on(self, mapped_shares: Array) -> list[str]:
        of_all = f"of the {len(mapped_shares):,} zones in {self._placed.features.path.name}"
        is_mapped = self._pixels[0] > 0
        notes = []
        if empty := int((~is_mapped).sum()):
            notes.append(f"{empty:,} {of_all} hold no mapped pixel, and have no figures.")
        if partial := int((is_mapped & (mapped_shares < _WHOLLY_MAPPED)).sum()):
            notes.append(
                f"{partial:,} {of_all} are only partly mapped. Their figures are for that part, "
                "which mapped_share gives."
            )
        return notes
