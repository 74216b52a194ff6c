"""Maps with their axes, colour bar or legend, scale bar and north arrow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hsu_app.core.colours import colour_table
from hsu_app.core.cube import Cube
from hsu_app.core.georeference import crs_title
from hsu_app.core.ground_area import pixel_width, scale_bar
from hsu_app.core.materials import Material, for_display
from hsu_app.results.figures.page import printable
from hsu_app.results.layers import Picture, Scale, is_a_list

_LETTERS_AN_INCH = 14


@dataclass(frozen=True, eq=False)
class MapDrawing:
    """The pictures have every `step`th pixel from `corner`, which is a row and a column.

    quantity: the colour bar's title, or None for no colour bar.
    materials: those of the legend, if there is one.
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
        (top, left) = self.corner
        count = len(self.pictures)
        lines, samples = (self.step * length for length in self.pictures[0].rgba.shape[:2])
        is_list = is_a_list(*self.cube.shape[:2])
        aspect = 2 if is_list else lines / samples

        def width(columns: int) -> float:
            rows = math.ceil(count / columns)
            return min((size[0] - 1.3) / columns - 0.1, ((size[1] - 0.5) / rows - 0.25) / aspect)

        columns = max(range(1, count + 1), key=width)
        grid = figure.subplots(math.ceil(count / columns), columns, squeeze=False).ravel()
        for i, axes in enumerate(grid):
            if i >= count:
                axes.remove()
                continue
            picture = self.pictures[i]
            extent = (left, left + samples, top + lines, top)
            axes.imshow(
                picture.rgba, extent=extent, interpolation="none", aspect="auto" if is_list else 1
            )
            axes.set(xlim=(left, min(left + samples, self.cube.samples)))
            axes.set(ylim=(min(top + lines, self.cube.lines), top))
            letters = max(8, int(_LETTERS_AN_INCH * (size[0] - 1.3) / columns))
            axes.set_title(printable(picture.title, letters), pad=3)
            self._label(axes, i % columns == 0, i + columns >= count, width(columns), aspect)
        if self.cube.georeference is not None:
            self._orient(grid[0], samples)
            if self.cube.georeference.crs is not None:
                title = printable(crs_title(self.cube.georeference.crs), 120)
                figure.supxlabel(title, fontsize=6, color="0.3")
        self._explain(figure, list(grid[:count]))

    def _label(
        self, axes: Any, is_left: bool, is_bottom: bool, inches: float, aspect: float
    ) -> None:
        from matplotlib.ticker import FuncFormatter, MaxNLocator

        place = self.cube.georeference
        names = ("Column", "Row")
        (a, c, e, f) = (1.0, 0.0, 1.0, 0.0)
        if place is not None and place.transform[1] == place.transform[3] == 0:
            a, _, c, _, e, f = place.transform
            names = ("x", "y") if place.crs is None else ("Longitude (°)", "Latitude (°)")
            if place.metres_per_unit:
                a, c, e, f = (value * place.metres_per_unit / 1000 for value in (a, c, e, f))
                names = ("Easting (km)", "Northing (km)")
        for axis, name, is_shown, factor, offset, room in (
            (axes.xaxis, names[0], is_bottom, a, c, inches / 0.55),
            (axes.yaxis, names[1], is_left, e, f, inches * aspect / 0.4),
        ):
            low, high = sorted(factor * np.array(axis.get_view_interval()) + offset)
            locator = MaxNLocator(int(np.clip(room, 2, 6)), integer=name in ("Column", "Row"))
            ticks = [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
            axis.set_ticks([(tick - offset) / factor for tick in ticks] if is_shown else [])
            axis.set_major_formatter(
                FuncFormatter(lambda at, _, k=factor, m=offset: f"{round(k * at + m, 9):.9g}")
            )
            axis.set_tick_params(labelsize=6, length=2, pad=1)
            axis.set_label_text(name if is_shown else "", fontsize=7)

    def _orient(self, axes: Any, samples: int) -> None:
        from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

        place = self.cube.georeference
        assert place is not None
        if (width := pixel_width(self.cube)) is not None:
            bar = AnchoredSizeBar(
                axes.transData, *scale_bar(0.45 * samples, width), "lower left", 0.2, 0.2, 2
            )
            bar.patch.set(alpha=0.8, linewidth=0)
            bar.txt_label._text.set_fontsize(6)
            axes.add_artist(bar)
        x, y = place.position(0, 0)
        down, right = place.place(x, y + 1)
        turn = math.degrees(math.atan2(-down, right))
        backing = {"boxstyle": "rarrow,pad=0.15", "fc": "white", "ec": "black", "lw": 0.4}
        corner = {"xy": (1, 1), "xycoords": "axes fraction", "textcoords": "offset points"}
        corner |= {"xytext": (-9, -11), "ha": "center", "va": "center", "fontsize": 6}  # type: ignore[dict-item]
        axes.annotate("    ", rotation=turn, rotation_mode="anchor", bbox=backing, **corner)
        axes.annotate("N", **corner)

    def _explain(self, figure: Any, all_axes: list[Any]) -> None:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import ListedColormap, Normalize
        from matplotlib.patches import Patch

        if self.materials:
            names = map(printable, for_display([material.name for material in self.materials]))
            patches = [Patch(color=material.colour) for material in self.materials]
            figure.legend(
                patches, list(names), loc="outside right center", ncols=1 + len(patches) // 25
            )
        if (title := self.quantity) is None:
            return
        scale = self.scale
        table = ListedColormap(colour_table(scale.colour_map) / 255)
        if any(scale.own):
            title += ", unless a title gives its own range"
        shown = ScalarMappable(Normalize(scale.low, scale.top), table)
        figure.colorbar(shown, ax=all_axes, label=title, shrink=0.8, aspect=28, pad=0.015)
