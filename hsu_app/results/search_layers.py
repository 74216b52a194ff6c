"""A search's maps and table, as Python gets them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.table import Table
from hsu_app.pipeline.searches.findings import Findings


@dataclass(frozen=True, eq=False, repr=False)
class Layers(Table):
    """What `map_minerals`, `find_targets` and `find_anomalies` give.

    rows, notes: the minerals or the best places, as in the job's CSV file, and what was found.

    Those and the properties that have a docstring are public.
    """

    findings: Findings = field(kw_only=True)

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
