"""Plots that hsu drew, as files to fill in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import name_key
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

# The formats in which plots can be written.
SUFFIXES = (".csv", ".gpkg", ".geojson")
HOW_TO_FILL = (
    "Fill in each plot's fractions as you see them on finer imagery or on the ground, without "
    "looking at the map, and with 0 for what is absent. Do not move or choose among the plots. If "
    "you stop early, go from the top."
)


@dataclass(frozen=True, eq=False)
class DrawnPlots:
    """Random plots, ready to be written and filled in.

    table: a row for each plot, with an empty cell for each material.
    strata: how many strata they were drawn from.
    half_widths: for each material, the half width that its interval may be expected to have.
    """

    table: Table
    strata: int
    half_widths: dict[str, float]

    @classmethod
    def of(cls, draw: Draw, result: Result, tally: Tally) -> "DrawnPlots":
        """The plots of a draw. The result must be calibrated, and `tally` is of its maps."""
        deviations = result.deviations(tally.overview())
        half_widths = half_widths_for(result.names, deviations, len(draw.rows))
        return cls(_table(draw, result.cube, result.names), len(draw.sizes), half_widths)

    @property
    def expectation(self) -> str:
        """A note on the intervals that these plots may be expected to give."""
        return expectation(len(self.table.rows), self.half_widths)


def half_widths_for(names: Sequence[str], deviations: Array, count: int) -> dict[str, float]:
    """The half width of each material's interval that `count` plots may be expected to give.

    deviations: the fractions' standard deviations, with a layer for each material.
    """
    widths = expected_half_widths(deviations.reshape(len(names), -1), count)
    return dict(zip(names, widths.tolist(), strict=True))


def expectation(count: int, half_widths: Mapping[str, float]) -> str:
    """A note on the intervals that `count` plots may give, from `half_widths_for`."""
    widths = [f"± {max(100 * half, 1):.0f} for {name}" for name, half in half_widths.items()]
    return (
        f"With {count} plots, expect intervals of about {', '.join(widths)}, in points of cover. "
        "They may be twice that if the map's errors are larger than hsu estimates. Four times as "
        "many plots halve them."
    )


def drawn_plots(result: Result, count: int) -> Steps[DrawnPlots]:
    """Draws `count` random plots on the result's maps, in one pass over the cube."""
    result = yield from result.calibrated()
    drawer = PlotDrawer(count, len(result.names), result.recipe.seed)
    tally = yield from tallied(result, drawer.add)
    return DrawnPlots.of(drawer.draw(), result, tally)


def write_plots(path: Path, table: Table, cube: Cube) -> None:
    """Writes plots in the format of the path's suffix. For a GIS, each is its pixel's square."""
    import shapely

    if path.suffix.lower() not in SUFFIXES:
        raise HsuError(f"Plots cannot be written as {path.name}. Use {', '.join(SUFFIXES)}.")
    if path.suffix.lower() == ".csv":
        write_table(path, table)
        return

    georeference = Grid.of(cube).georeference
    if georeference is None:
        raise HsuError(f"{cube.name} has no map position for a GIS. Write its plots as .csv.")
    squares = []
    for plot in table.rows:
        row, column = np.floor(georeference.place(plot["x"], plot["y"]))
        corner_rows = row + np.array([0, 1, 1, 0])
        corner_columns = column + np.array([0, 0, 1, 1])
        corners = georeference.position(corner_rows, corner_columns)
        squares.append(shapely.Polygon(np.column_stack(corners)))
    write_features(path, "plots", squares, table, georeference.crs)


def _table(draw: Draw, cube: Cube, names: Sequence[str]) -> Table:
    count = len(draw.rows)
    columns: dict[str, Any] = {PLOT: np.arange(1, count + 1)}
    for name in names:
        is_taken = name_key(name) in RESERVED_TITLES
        columns[f"{name} fraction" if is_taken else name] = np.full(count, None)
    columns |= {"row": draw.rows, "column": draw.columns}
    columns |= positions_of(cube, draw.rows, draw.columns)
    # By number, as a material's name would tell whoever fills them in what the map says.
    columns |= {STRATUM: draw.strata + 1, STRATUM_PIXELS: draw.sizes[draw.strata]}
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return Table([dict(zip(columns, row, strict=True)) for row in rows])
