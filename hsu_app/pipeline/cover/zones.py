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

# A zone with less than this share of it mapped is said to be mapped only in part. A judgement:
# at 1, a sliver beyond the cube's edge would raise that warning.
_WHOLLY_MAPPED_SHARE = 0.99
# Decimals of a zone's mapped share, so that rounding errors in the areas leave a whole zone at 1.
_SHARE_DECIMALS = 4


class Zones:
    """The polygons of a file, which may overlap, with each material's cover and area in each.

    Give `add` the fractions block by block, and then ask for the `table`. Making one raises
    HsuError if no polygon lies on the cube. `names` are those of the materials.
    """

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
        # Each has a column for each zone. The first row is for the mapped pixels, and the others
        # for each material's fractions. The areas, in m², are summed only if pixels differ in size.
        self._pixel_sums = np.zeros((1 + len(names), len(features)))
        self._area_sums = np.zeros(self._pixel_sums.shape)

    def add(self, first_line: int, fractions: Array) -> None:
        """Takes in a block's fractions, as materials x lines x samples."""
        lines, samples = fractions.shape[1:]
        first_run, stop_run = np.searchsorted(self._runs.rows, [first_line, first_line + lines])
        if first_run == stop_run:
            return

        in_block = slice(first_run, stop_run)
        layers = np.concatenate([np.isfinite(fractions[:1]), np.nan_to_num(fractions)])
        self._add_runs(self._pixel_sums, layers, in_block, first_line)
        if self._ground is not None and self._ground.constant is None:
            areas = self._ground.at(first_line + np.arange(lines), np.arange(samples))
            self._add_runs(self._area_sums, layers * areas, in_block, first_line)

    def _add_runs(self, totals: Array, layers: Array, in_block: slice, first_line: int) -> None:
        """Adds each layer's sum along each of the block's runs to that run's zone in `totals`."""
        runs = self._runs
        rows = runs.rows[in_block] - first_line
        # With a 0 before each line's running sums, a run's sum is the difference of two of them.
        running = np.pad(layers.cumsum(axis=2, dtype=float), ((0, 0), (0, 0), (1, 0)))
        sums = running[:, rows, runs.stops[in_block]] - running[:, rows, runs.starts[in_block]]
        np.add.at(totals.T, runs.owners[in_block], (sums * runs.weights[in_block]).T)

    def table(self) -> Table:
        """A table with a row for each feature: its number, its attributes, and then the figures."""
        mapped_shares = self._mapped_shares()
        figures = self._figures(mapped_shares)

        columns: dict[str, Sequence[Any]] = {"zone": range(1, len(mapped_shares) + 1)}
        for title, cells in self._placed.features.attributes.items():
            columns[unique_name(title, [*columns, *figures])] = cells
        for title, values in figures.items():
            columns[title] = [None if np.isnan(value) else value for value in values.tolist()]

        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return Table(rows, (*self._notes, *self._notes_on(mapped_shares)))

    @property
    def _mapped_pixels(self) -> Array:
        return self._pixel_sums[0]

    def _figures(self, mapped_shares: Array) -> dict[str, Array]:
        """Each zone's figures, by their titles. A zone without mapped pixels has NaN for cover."""
        pixels = self._mapped_pixels
        figures = {"mapped_pixels": pixels, "mapped_share": mapped_shares}
        divisor = np.where(pixels > 0, pixels, np.nan)
        for name, sums in zip(self._names, self._pixel_sums[1:], strict=True):
            figures[f"{name}_cover"] = sums / divisor
        if self._ground is None:
            return figures

        pixel_area = self._ground.constant
        areas = self._area_sums if pixel_area is None else self._pixel_sums * pixel_area
        figures["mapped_area_m2"] = areas[0]
        for name, sums in zip(self._names, areas[1:], strict=True):
            title = unique_name(f"{name}_area_m2", figures)
            figures[title] = np.where(pixels > 0, sums, np.nan)
        return figures

    def _mapped_shares(self) -> Array:
        """Each zone's share that lies on the grid, times the share of that which has fractions."""
        import shapely

        areas_on_grid = []
        whole_areas = []
        for shape in self._placed.shapes:
            areas_on_grid.append(shapely.area(polygons_on(self._placed.grid, shape)).sum())
            polygons = shapely.make_valid(shape_array(polygons_in(shape)))
            whole_areas.append(shapely.area(polygons).sum())

        runs = self._runs
        pixels_in_runs = runs.weights * (runs.stops - runs.starts)
        pixels_on_grid = np.bincount(runs.owners, pixels_in_runs, minlength=len(whole_areas))
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = np.divide(areas_on_grid, whole_areas) * self._mapped_pixels / pixels_on_grid
        return np.nan_to_num(shares).round(_SHARE_DECIMALS)

    def _notes_on(self, mapped_shares: Array) -> list[str]:
        """Notes on the zones that are mapped only in part, or not at all."""
        of_all = f"of the {len(mapped_shares):,} zones in {self._placed.features.path.name}"
        is_mapped = self._mapped_pixels > 0
        notes = []
        if empty := int((~is_mapped).sum()):
            notes.append(f"{empty:,} {of_all} hold no mapped pixel, and have no figures.")
        if partial := int((is_mapped & (mapped_shares < _WHOLLY_MAPPED_SHARE)).sum()):
            notes.append(
                f"{partial:,} {of_all} are only partly mapped. Their figures are for that part, "
                "which mapped_share gives."
            )
        return notes
