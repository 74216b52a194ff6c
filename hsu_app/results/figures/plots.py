"""Curves and clouds of points, with labelled axes and a legend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.materials import for_display
from hsu_app.core.recipe_values import INTIMATE
from hsu_app.io.cubes.quality import RADIANCE_WARNING
from hsu_app.pipeline.result import Result
from hsu_app.results.figures.page import printable

# The looks that a series may have.
LINE = "line"
DASHES = "dashes"
DOTS = "dots"
MARKERS = "markers"
JOINED = "joined"
RINGS = "rings"
CROSSES = "crosses"
# Matplotlib's arguments for each look, with sizes in points.
_LOOKS: dict[str, dict[str, Any]] = {
    LINE: {"linewidth": 1.1},
    DASHES: {"linewidth": 0.9, "linestyle": "--"},
    DOTS: {"linestyle": "", "marker": "o", "markersize": 1.5, "markeredgewidth": 0, "alpha": 0.6},
    JOINED: {"linewidth": 1.1, "marker": "o", "markersize": 3},
    RINGS: {"linestyle": "", "marker": "o", "markersize": 4, "markerfacecolor": "none"},
    CROSSES: {"linestyle": "", "marker": "x", "markersize": 4},
    MARKERS: {"linestyle": "", "marker": "o", "markersize": 6},
}
# In characters: where a name in the legend is cut. A judgement, which leaves the plot its room.
_LONGEST_NAME = 36
# How many of the legend's entries are taken to fit an inch of height, at the page's font size.
_LEGEND_ROWS_PER_INCH = 6
# So many rows of that height go to the axis and its labels.
_ROWS_FOR_AXIS = 2


@dataclass(frozen=True, eq=False)
class Series:
    """One curve or cloud of points. If its name is empty, it is not in the legend."""

    name: str
    x: Array
    y: Array
    colour: str
    look: str = LINE


@dataclass(frozen=True, eq=False)
class PlotDrawing:
    """Series on one pair of axes, as a `Drawing`. A range of None fits the data."""

    series: Sequence[Series]
    x_title: str
    y_title: str
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    height = 1.0

    def draw(self, figure: Any, size: tuple[float, float]) -> None:
        """Draws on a part of a figure that has this size in inches."""
        axes = figure.subplots()
        named = {}
        for each in self.series:
            (line,) = axes.plot(each.x, each.y, color=each.colour, **_LOOKS[each.look])
            if each.name:
                named[line] = each.name
        axes.set(xlabel=self.x_title, ylabel=self.y_title, xlim=self.x_range, ylim=self.y_range)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92", linewidth=0.5)
        if named:
            _draw_legend(axes, named, height_inches=size[1])


def _draw_legend(axes: Any, named: dict[Any, str], height_inches: float) -> None:
    """Names these lines to the right of the axes, in as many columns as they need."""
    names = [printable(name, _LONGEST_NAME) for name in for_display(list(named.values()))]
    rows = max(_LEGEND_ROWS_PER_INCH * height_inches - _ROWS_FOR_AXIS, 1)
    columns = 1 + int((len(names) - 1) / rows)
    axes.legend(
        list(named),
        names,
        ncols=columns,
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        labelspacing=0.3,
    )


def spectrum_line(result: Result, values: Array) -> tuple[Array, Array]:
    """The x and y of a spectrum on the result's bands, with NaN where bands were left out."""
    order = result.line_order
    return np.append(result.spectral_axis, np.nan)[order], np.append(values, np.nan)[order]


def value_title(result: Result) -> str:
    """The title of an axis of the cube's values.

    Files seldom say what they hold, so it is named only where they do, or where it had to be.
    """
    if RADIANCE_WARNING in result.cube.warnings:
        return "Radiance"
    is_known = result.cube.is_reflectance or result.recipe.mixing == INTIMATE
    return "Reflectance" if is_known else "Pixel value"


def spectra_drawing(result: Result) -> PlotDrawing:
    """The plot of the result's endmembers."""
    series = [
        Series(material.name, *spectrum_line(result, spectrum), material.colour)
        for material, spectrum in zip(result.materials, result.endmembers.T, strict=True)
    ]
    axis = "Band" if result.wavelengths is None else "Wavelength (nm)"
    return PlotDrawing(series, axis, value_title(result))
