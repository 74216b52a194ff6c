"""One thing that is drawn on the maps."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from hsu_app.io.features.layer import Features

# The colour of the area to learn from, also while it is being drawn.
AREA_COLOUR = "#ff3b6b"


class Layer(Enum):
    """A kind of region. The value is its title."""

    AREA = "Area to learn from"
    EXAMPLES = "Examples of the classes"
    PLOTS = "Plots"
    ZONES = "Zones"


@dataclass(frozen=True)
class Region:
    """A shape on the maps.

    name: what the list calls it. That of an example is its class.
    shape: one of shapely's, in the cube's (column, row). A pixel's centre is at 0.5.
    number: its place among the `features` of its file, if it is one of those.
    pixels: of an example, the row and column of each pixel that it gave its class.
    is_drawn: whether it is the area that was drawn in the window.
    """

    layer: Layer
    name: str
    shape: Any
    number: int | None = None
    features: Features | None = field(default=None, compare=False, repr=False)
    pixels: tuple[tuple[int, int], ...] = ()
    is_drawn: bool = False
