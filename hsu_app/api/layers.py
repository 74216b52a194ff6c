"""A search's maps and table, as a program gets them."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hsu_app.api import display
from hsu_app.api.datasets import dataset_on
from hsu_app.core.arrays import Array
from hsu_app.core.table import Table
from hsu_app.pipeline.searches.findings import Findings
from hsu_app.results import search_pictures
from hsu_app.results.figures.maps import MapDrawing
from hsu_app.results.layers import Picture, Style

# In pixels: the longer side of each picture of a figure, which keeps its small finds.
_FIGURE_SIDE = 300
_MOST_PICTURES = 15
# Of the scene behind a map of classes, for which the cube would have to be read again.
_BACKDROP = (128, 128, 128, 255)


@dataclass(frozen=True, eq=False, repr=False)
class Layers(Table):
    """What `map_minerals`, `find_targets` and `find_anomalies` give.

    rows, notes: the minerals or the best places, as in the job's CSV file, and what was found.

    Those, and the members that have a docstring, are public.
    """

    findings: Findings = field(kw_only=True)
    share: float = field(kw_only=True)

    @property
    def names(self) -> tuple[str, ...]:
        """Of the layers of `values`."""
        return tuple(self.findings.rasters()[0].names)

    @cached_property
    def values(self) -> Array:
        """Lines x samples x layers, as in the job's GeoTIFF. They are loaded on first use."""
        raster = self.findings.rasters()[0]
        blocks = [raster.of(layers) for layers in self.findings.store.blocks()]
        return np.moveaxis(np.concatenate(blocks, axis=1), 0, -1)

    def to_xarray(self) -> Any:
        """A Dataset whose `minerals`, `targets` or `anomalies` lies along y, x and `layer`."""
        variables = {self.findings.rasters()[0].stem: (("y", "x", "layer"), self.values.copy())}
        notes = {"notes": "\n".join(self.notes)}
        return dataset_on(self.findings.cube, variables, {"layer": list(self.names)}, notes)

    def plot(self) -> Any:
        """A matplotlib Figure of the maps."""
        views = self.findings.views(self.share)[:_MOST_PICTURES]
        step, pictures = self._pictures(_FIGURE_SIDE)
        scale = search_pictures.scale_of(views, Style())
        legend = search_pictures.legend_of(views)
        cube = self.findings.cube
        return display.figure_of(
            [MapDrawing(cube, pictures, self.findings.quantity, scale, legend, step=step)]
        )

    def _pictures(self, longest_side: int) -> tuple[int, list[Picture]]:
        """How many of the cube's pixels lie across one of a picture's, and the pictures."""
        step = math.ceil(max(self.findings.cube.shape[:2]) / longest_side)
        layers = self.findings.store.reduced(step)
        backdrop = np.isfinite(layers[0])[..., None] * np.array(_BACKDROP, np.uint8)
        views = self.findings.views(self.share)[:_MOST_PICTURES]
        return step, [
            search_pictures.picture_of(v, views, layers, backdrop, Style()) for v in views
        ]

    def _repr_html_(self) -> str:
        return display.gallery(self._pictures(display.PICTURE_SIDE)[1]) + super()._repr_html_()
