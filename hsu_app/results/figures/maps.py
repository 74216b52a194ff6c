"""Maps with their axes, colour bar or legend, scale bar and north arrow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hsu_app.core.colours import colour_table
from hsu_app.core.cube import Cube
from hsu_app.core.georeference import Georeference, crs_title
from hsu_app.core.ground_area import pixel_width, scale_bar
from hsu_app.core.materials import Material, for_display
from hsu_app.results.figures.page import printable
from hsu_app.results.layers import LIST_ASPECT, Picture, Scale, is_list_of_spectra

# The layout is a judgement of what looks right at the page's font size. Lengths are in inches.
_SIDE_ROOM = 1.3  # of the width, for the axis's labels and the colour bar
_BOTTOM_ROOM = 0.5  # of the height, for the axis's labels
_COLUMN_GAP = 0.1  # between two maps
_TITLE_ROOM = 0.25  # above each map
_X_TICK_ROOM = 0.55  # for each number along the bottom
_Y_TICK_ROOM = 0.4  # for each number up the side
_TICK_STEPS = (2, 6)  # the fewest and the most intervals between ticks that are asked for
_LETTERS_PER_INCH = 14  # of a map's title
_SHORTEST_TITLE = 8  # in characters: no title is cut to fewer
_LONGEST_CRS_TITLE = 120  # in characters
_LEGEND_ROWS = 25  # a legend gains a column for every so many entries
_SCALE_BAR_SHARE = 0.45  # the most of a map's width that its scale bar spans


class _AxisScale(NamedTuple):
    """What an axis shows at a column or a row: factor x that + offset."""

    title: str
    factor: float = 1.0
    offset: float = 0.0
    counts_pixels: bool = False


@dataclass(frozen=True, eq=False)
class MapDrawing:
    """Maps of one part of a cube in a grid, as a `Drawing`.

    quantity: the colour bar's title, or None for no colour bar.
    materials: those of the legend, if there is one.
    corner: the row and column in the cube of the pictures' first pixel.
    step: the pictures have every `step`th pixel from there.
    """

    cube: Cube
    pictures: Sequence[Picture]
    quantity: str | None
    scale: Scale
    materials: Sequence[Material]
    corner: tuple[int, int] = (0, 0)
    step: int = 1
    height = 2.2

    def draw(self, figure: Any, size: tuple[float, float]) -> None:
        """Draws on a part of a figure that has this size in inches."""
        count = len(self.pictures)
        lines, samples = self._span
        aspect = LIST_ASPECT if self._is_list else lines / samples
        columns = max(range(1, count + 1), key=lambda n: _map_width(size, count, n, aspect))
        map_width = _map_width(size, count, columns, aspect)
        letters = max(_SHORTEST_TITLE, int(_LETTERS_PER_INCH * (size[0] - _SIDE_ROOM) / columns))
        x_scale, y_scale = _axis_scales(self.cube)

        grid = figure.subplots(math.ceil(count / columns), columns, squeeze=False).ravel()
        for i, picture in enumerate(self.pictures):
            axes = grid[i]
            is_bottom = i + columns >= count
            is_left = i % columns == 0
            self._draw_picture(axes, picture)
            axes.set_title(printable(picture.title, letters), pad=3)
            _label_axis(axes.xaxis, x_scale, is_bottom, map_width / _X_TICK_ROOM)
            _label_axis(axes.yaxis, y_scale, is_left, map_width * aspect / _Y_TICK_ROOM)
        for spare in grid[count:]:
            spare.remove()

        georeference = self.cube.georeference
        if georeference is not None:
            self._draw_scale_bar(grid[0], samples)
            _draw_north_arrow(grid[0], georeference)
            if georeference.crs is not None:
                title = printable(crs_title(georeference.crs), _LONGEST_CRS_TITLE)
                figure.supxlabel(title, fontsize=6, color="0.3")
        if self.materials:
            self._draw_legend(figure)
        if self.quantity is not None:
            self._draw_colour_bar(figure, list(grid[:count]), self.quantity)

    @property
    def _span(self) -> tuple[int, int]:
        """How many of the cube's lines and samples the pictures span."""
        height, width = self.pictures[0].rgba.shape[:2]
        return self.step * height, self.step * width

    @property
    def _is_list(self) -> bool:
        return is_list_of_spectra(*self.cube.shape[:2])

    def _draw_picture(self, axes: Any, picture: Picture) -> None:
        top, left = self.corner
        lines, samples = self._span
        bottom = top + lines
        right = left + samples
        aspect = "auto" if self._is_list else 1
        extent = (left, right, bottom, top)
        axes.imshow(picture.rgba, extent=extent, interpolation="none", aspect=aspect)
        # The last step may reach beyond the cube.
        axes.set(xlim=(left, min(right, self.cube.samples)))
        axes.set(ylim=(min(bottom, self.cube.lines), top))

    def _draw_scale_bar(self, axes: Any, samples: int) -> None:
        from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

        width = pixel_width(self.cube)
        if width is None:
            return
        length, label = scale_bar(_SCALE_BAR_SHARE * samples, width)
        bar = AnchoredSizeBar(
            axes.transData, length, label, "lower left", pad=0.2, borderpad=0.2, sep=2
        )
        bar.patch.set(alpha=0.8, linewidth=0)
        bar.txt_label._text.set_fontsize(6)
        axes.add_artist(bar)

    def _draw_legend(self, figure: Any) -> None:
        from matplotlib.patches import Patch

        names = for_display([material.name for material in self.materials])
        labels = [printable(name) for name in names]
        patches = [Patch(color=material.colour) for material in self.materials]
        columns = 1 + len(patches) // _LEGEND_ROWS
        figure.legend(patches, labels, loc="outside right center", ncols=columns)

    def _draw_colour_bar(self, figure: Any, all_axes: list[Any], title: str) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import ListedColormap, Normalize

        scale = self.scale
        if any(scale.own):
            title += ", unless a title gives its own range"
        table = ListedColormap(colour_table(scale.colour_map) / 255)
        colouring = ScalarMappable(Normalize(scale.low, scale.top), table)
        figure.colorbar(colouring, ax=all_axes, label=title, shrink=0.8, aspect=28, pad=0.015)


def _map_width(size: tuple[float, float], count: int, columns: int, aspect: float) -> float:
    """The width in inches that each of `count` maps can have in so many columns.

    aspect: a map's height over its width.
    """
    width, height = size
    rows = math.ceil(count / columns)
    cell_width = (width - _SIDE_ROOM) / columns - _COLUMN_GAP
    cell_height = (height - _BOTTOM_ROOM) / rows - _TITLE_ROOM
    return min(cell_width, cell_height / aspect)


def _axis_scales(cube: Cube) -> tuple[_AxisScale, _AxisScale]:
    """What the x and the y axis show: map coordinates, unless the grid has none or is turned."""
    in_pixels = (_AxisScale("Column", counts_pixels=True), _AxisScale("Row", counts_pixels=True))
    georeference = cube.georeference
    if georeference is None:
        return in_pixels
    x_per_column, x_per_row, x_origin, y_per_column, y_per_row, y_origin = georeference.transform
    if x_per_row != 0 or y_per_column != 0:
        return in_pixels

    if metres := georeference.metres_per_unit:
        return (
            _AxisScale("Easting (km)", x_per_column * metres / 1000, x_origin * metres / 1000),
            _AxisScale("Northing (km)", y_per_row * metres / 1000, y_origin * metres / 1000),
        )
    has_crs = georeference.crs is not None
    return (
        _AxisScale("Longitude (°)" if has_crs else "x", x_per_column, x_origin),
        _AxisScale("Latitude (°)" if has_crs else "y", y_per_row, y_origin),
    )


def _label_axis(axis: Any, scale: _AxisScale, is_shown: bool, room: float) -> None:
    """Puts ticks at round values of the scale. `room` is how many numbers fit along the axis."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    def label(pixel: float, _: int) -> str:
        return f"{round(scale.factor * pixel + scale.offset, 9):.9g}"  # without rounding errors

    low, high = sorted(scale.factor * np.array(axis.get_view_interval()) + scale.offset)
    locator = MaxNLocator(int(np.clip(room, *_TICK_STEPS)), integer=scale.counts_pixels)
    values = [value for value in locator.tick_values(low, high) if low <= value <= high]
    pixels = [(value - scale.offset) / scale.factor for value in values]

    axis.set_ticks(pixels if is_shown else [])
    axis.set_major_formatter(FuncFormatter(label))
    axis.set_tick_params(labelsize=6, length=2, pad=1)
    axis.set_label_text(scale.title if is_shown else "", fontsize=7)


def _draw_north_arrow(axes: Any, georeference: Georeference) -> None:
    # From the first pixel's corner, one unit north leads so far down and to the right.
    x, y = georeference.position(0, 0)
    down, right = georeference.place(x, y + 1)
    degrees = math.degrees(math.atan2(-down, right))

    top_right: dict[str, Any] = {
        "xy": (1, 1),
        "xycoords": "axes fraction",
        "xytext": (-9, -11),
        "textcoords": "offset points",
        "ha": "center",
        "va": "center",
        "fontsize": 6,
    }
    # The arrow is the box around a blank text, so that it turns while the letter stays upright.
    arrow = {"boxstyle": "rarrow,pad=0.15", "fc": "white", "ec": "black", "lw": 0.4}
    axes.annotate("    ", rotation=degrees, rotation_mode="anchor", bbox=arrow, **top_right)
    axes.annotate("N", **top_right)
