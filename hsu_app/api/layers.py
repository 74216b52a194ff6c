"""A search's maps and table, as a program gets them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hsu_app.api import display
from hsu_app.api.datasets import dataset_on
from hsu_app.core.arrays import Array
from hsu_app.core.table import Table
from hsu_app.pipeline.searches.findings import Findings, Raster, View
from hsu_app.results import search_pictures
from hsu_app.results.figures.maps import MapDrawing
from hsu_app.results.layers import Picture, Style

# The longer side of each picture in a figure, in pixels. A judgement: reducing scores to it keeps
# each cell's best, where matplotlib would drop small finds in shrinking a larger picture.
_FIGURE_PICTURE_SIDE = 300
# How many maps a figure or a notebook's cell shows. A judgement: more would be too small to read.
_MOST_PICTURES = 15
# A mid grey that stands for the scene behind a map of classes, to spare reading the cube again.
_BACKDROP_RGBA = (128, 128, 128, 255)


@dataclass(frozen=True, eq=False, repr=False)
class Layers(Table):
    """The maps and the table that `map_minerals`, `find_targets` and `find_anomalies` return.

    names: the name of each layer.
    values: the maps, as lines x samples x layers.
    rows: a dict for each mineral or each of the best places, as in the search's CSV file.
    notes: what was found and what to beware of, as sentences.

    Those are public, and so are `to_xarray` and `plot`.
    """

    findings: Findings = field(kw_only=True)
    share: float = field(kw_only=True)  # of the scene that passes the threshold

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each layer, in the order of the last axis of `values`."""
        return tuple(self._main_raster.names)

    @cached_property
    def values(self) -> Array:
        """The maps as lines x samples x layers, as in the search's GeoTIFF; loaded on first use."""
        raster = self._main_raster
        blocks = [raster.of(layers) for layers in self.findings.store.blocks()]
        layers_first = np.concatenate(blocks, axis=1)
        return np.moveaxis(layers_first, 0, -1)

    def to_xarray(self) -> Any:
        """Returns a copy of the maps as an xarray Dataset, with the cube's place on the map.

        Its one variable, `minerals`, `targets` or `anomalies`, lies along y, x and `layer`. The
        notes are among its attributes. Raises `HsuError` if xarray is not installed.
        """
        variables = {self._main_raster.stem: (("y", "x", "layer"), self.values.copy())}
        attributes = {"notes": "\n".join(self.notes)}
        return dataset_on(self.findings.cube, variables, {"layer": list(self.names)}, attributes)

    def plot(self) -> Any:
        """Returns a matplotlib Figure of the maps, or of the first 15 if there are more."""
        views = self._views()
        step = self._step_for(_FIGURE_PICTURE_SIDE)
        pictures = self._pictures(views, step)
        scale = search_pictures.scale_of(views, Style())
        legend = search_pictures.legend_of(views)
        cube = self.findings.cube
        drawing = MapDrawing(cube, pictures, self.findings.quantity, scale, legend, step=step)
        return display.figure_of([drawing])

    def _repr_html_(self) -> str:
        pictures = self._pictures(self._views(), self._step_for(display.PICTURE_SIDE))
        return display.gallery_html(pictures) + super()._repr_html_()

    @property
    def _main_raster(self) -> Raster:
        return self.findings.rasters()[0]

    def _views(self) -> Sequence[View]:
        return self.findings.views(self.share)[:_MOST_PICTURES]

    def _step_for(self, longest_side: int) -> int:
        """How many of the cube's pixels lie across one pixel of a picture of that size."""
        return math.ceil(max(self.findings.cube.shape[:2]) / longest_side)

    def _pictures(self, views: Sequence[View], step: int) -> list[Picture]:
        layers = self.findings.store.reduced(step)
        has_data = np.isfinite(layers[0])
        backdrop = has_data[..., None] * np.array(_BACKDROP_RGBA, np.uint8)
        return [
            search_pictures.picture_of(view, views, layers, backdrop, Style()) for view in views
        ]
