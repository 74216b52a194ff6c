"""Plots that hsu drew, as files to fill in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import plain_name
from hsu_app.core.progress import Steps
from hsu_app.core.table import Table
from hsu_app.io.features.placing import Grid
from hsu_app.io.features.positions import positions_of
from hsu_app.io.plots import PLOT, RESERVED_TITLES, STRATUM, STRATUM_PIXELS
from hsu_app.io.writers.features import write_features
from hsu_app.io.writers.tables import write_table
from hsu_app.pipeline.cover.drawing import Draw, PlotDrawer, expected_half_widths
from hsu_app.pipeline.cover.tally import Tally, tallied
from hsu_app.pipeline.result import Result

SUFFIXES = (".csv", ".gpkg", ".geojson")
HOW_TO_FILL = (
    "Fill in each plot's fractions as you see them on finer imagery or on the ground, without "
    "looking at the map, and with 0 for what is absent. Do not move or choose among the plots. If "
    "you stop early, go from the top."
)


@dataclass(frozen=True, eq=False)
class DrawnPlots:
    """table: a row for each plot, with an empty cell for each material.
    half_widths: for each material, that which its interval may be expected to have.
    """

    table: Table
    strata: int
    half_widths: dict[str, float]

    @classmethod
    def of(cls, draw: Draw, result: Result, tally: Tally) -> "DrawnPlots":
        """The result is calibrated, and `tally` is of its maps."""
        deviations = result.deviations(tally.overview())
        half_widths = half_widths_for(result.names, deviations, len(draw.rows))
        return cls(_table(draw, result.cube, result.names), len(draw.sizes), half_widths)

    @property
    def expectation(self) -> str:
        return expectation(len(self.table.rows), self.half_widths)


def half_widths_for(names: Sequence[str], deviations: Array, count: int) -> dict[str, float]:
    """`deviations` has a layer for each material."""
    widths = expected_half_widths(deviations.reshape(len(names), -1), count)
    return dict(zip(names, widths.tolist(), strict=True))


def expectation(count: int, half_widths: Mapping[str, float]) -> str:
    each = (f"± {max(100 * half, 1):.0f} for {name}" for name, half in half_widths.items())
    return (
        f"With {count} plots, expect intervals of about {', '.join(each)}, in points of cover. "
        "They may be twice that if the map's errors are larger than hsu estimates. Four times as "
        "many plots halve them."
    )


def drawn_plots(result: Result, count: int) -> Steps[DrawnPlots]:
    result = yield from result.calibrated()
    drawer = PlotDrawer(count, len(result.names), result.recipe.seed)
    tally = yield from tallied(result, drawer.add)
    return DrawnPlots.of(drawer.draw(), result, tally)


def write_plots(path: Path, table: Table, cube: Cube) -> None:
    """The suffix gives the format. For a GIS, each plot is the square of its pixel."""
    import shapely

    if path.suffix.lower() not in SUFFIXES:
        raise HsuError(f"Plots cannot be written as {path.name}. Use {', '.join(SUFFIXES)}.")
    if path.suffix.lower() == ".csv":
        write_table(path, table)
        return
    if (place := Grid.of(cube).georeference) is None:
        raise HsuError(f"{cube.name} has no map position for a GIS. Write its plots as .csv.")
    squares = []
    for plot in table.rows:
        row, column = np.floor(place.place(plot["x"], plot["y"]))
        corners = place.position(row + np.array([0, 1, 1, 0]), column + np.array([0, 0, 1, 1]))
        squares.append(shapely.Polygon(np.column_stack(corners)))
    write_features(path, "plots", squares, table, place.crs)


def _table(draw: Draw, cube: Cube, names: Sequence[str]) -> Table:
    count = len(draw.rows)
    columns: dict[str, Any] = {PLOT: np.arange(1, count + 1)}
    for name in names:
        is_taken = plain_name(name) in RESERVED_TITLES
        columns[f"{name} fraction" if is_taken else name] = np.full(count, None)
    columns |= {"row": draw.rows, "column": draw.columns}
    columns |= positions_of(cube, draw.rows, draw.columns)
    # By number, as a material's name would tell whoever fills them in what the map says.
    columns |= {STRATUM: draw.strata + 1, STRATUM_PIXELS: draw.sizes[draw.strata]}
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return Table([dict(zip(columns, row, strict=True)) for row in rows])
