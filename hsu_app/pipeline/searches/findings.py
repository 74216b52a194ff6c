"""What a search needs, and what it gives. Nothing here knows any one job."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.materials import Tag
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.core.table import Table
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.prepare.scene import Scene
from hsu_app.pipeline.searches.layer_store import LayerStore


@dataclass(frozen=True, eq=False)
class Raster:
    """A GeoTIFF. `of` takes a block of the stored layers to its bands.

    With a `legend`, its one band holds classes that count from 1, with 0 for none.
    """

    stem: str
    names: Sequence[str]
    of: Callable[[Array], Array]
    legend: Sequence[Tag] = ()


@dataclass(frozen=True, eq=False)
class View:
    """A picture. `of` takes the stored layers to lines x samples.

    Those are values between its `limits`; or with a `legend`, places in that, and NaN for none.
    """

    title: str
    of: Callable[[Array], Array]
    limits: tuple[float, float] = (0.0, 1.0)
    legend: Sequence[Tag] = ()
    colour: str | None = None


class Findings(ABC):
    """A search's layers of a whole cube. A `share` is that of the scene above a threshold."""

    cube: Cube
    store: LayerStore
    quantity: str  # what the first of its views without a legend shows

    @abstractmethod
    def rasters(self) -> list[Raster]:
        """The first is the job's own."""

    @abstractmethod
    def views(self, share: float) -> list[View]: ...

    @abstractmethod
    def table(self, share: float) -> Table:
        """Its rows are places if they have a `row` and a `column`. Its notes say what was found."""

    @abstractmethod
    def said_of(self, row: int, column: int) -> str:
        """A few words on one pixel."""


class Storable(Protocol):
    def arrays(self) -> dict[str, Array]:
        """All that it takes to restore it. None needs pickling."""


@dataclass(frozen=True, eq=False)
class Request:
    """`materials` are those that the cube was unmixed into, if it was."""

    scene: Scene
    recipe: Recipe
    materials: Sequence[Spectrum] = ()


@dataclass(frozen=True)
class SearchKind:
    """name: the stem of its files, and its key in a report.
    title: its name in the window.
    settings: all that decides its model besides the scene; None if a recipe does not ask for it.
        A job that has no settings gives (), and runs only when it is named in `also`.
    left_out_of: the recipe that no longer asks for it.
    model_for: makes the model, and adds what it had to assume to the notes.
    restored: the model from its `arrays`.
    search: applies a model to a cube, within an area if one is given.
    """

    name: str
    title: str
    settings: Callable[[Recipe, Sequence[Spectrum]], object]
    left_out_of: Callable[[Recipe], Recipe]
    model_for: Callable[[Request, list[str]], Steps[Storable]]
    restored: Callable[[Mapping[str, Array]], Storable]
    search: Callable[[Any, Cube, Area | None], Steps[Findings]]


@dataclass(frozen=True, eq=False)
class Search:
    """A job that is ready to run. Its `settings` are those that the model was made with."""

    kind: SearchKind
    settings: object
    model: Storable = field(repr=False)
    notes: tuple[str, ...] = ()

    def run(self, cube: Cube, area: Area | None) -> Steps[Findings]:
        return self.kind.search(self.model, cube, area)


def stream_into(
    store: LayerStore,
    blocks: Generator[tuple[int, Array], None, None],
    cube: Cube,
    area: Area | None,
    listener: Callable[[int, Array], None],
    stage: str,
) -> Steps[None]:
    """`blocks` has each one's first line and layers. They are NaN outside the area."""
    with closing(blocks):
        for top, layers in blocks:
            if area is not None:
                inside = area.inside(top + np.arange(layers.shape[1]))
                layers = np.where(inside, layers, np.float32(np.nan))
            store.append(layers)
            listener(top, layers)
            yield Progress(stage, top / cube.lines)
