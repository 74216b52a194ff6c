"""What a search needs, and what it gives. Nothing here knows any one kind of search."""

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
    """A GeoTIFF that a search writes.

    stem: the file's name, without its suffix.
    names: those of its bands.
    of: takes a block of the stored layers to its bands x lines x samples.
    legend: if there is one, its one band holds classes that count from 1, with 0 for none.
    """

    stem: str
    names: Sequence[str]
    of: Callable[[Array], Array]
    legend: Sequence[Tag] = ()


@dataclass(frozen=True, eq=False)
class View:
    """A picture that a search offers.

    of: takes the stored layers to the picture's values, lines x samples.
    limits: the values at the two ends of its colour scale.
    legend: if there is one, the values are indices into it, with NaN for none.
    colour: that of the swatch beside its title, if it has one.
    """

    title: str
    of: Callable[[Array], Array]
    limits: tuple[float, float] = (0.0, 1.0)
    legend: Sequence[Tag] = ()
    colour: str | None = None


class Findings(ABC):
    """A search's layers of a whole cube, and the ways to present them.

    quantity: what the first of its views without a legend shows, as a colour bar's title.

    A `share` sets the threshold of scores: it is the share of the scene that passes.
    """

    cube: Cube
    store: LayerStore
    quantity: str

    @abstractmethod
    def rasters(self) -> list[Raster]:
        """The GeoTIFFs to write. The first is the main one, and is named after the search."""

    @abstractmethod
    def views(self, share: float) -> list[View]:
        """The pictures, in the order in which they are shown."""

    @abstractmethod
    def table(self, share: float) -> Table:
        """What was found, in rows and in notes. A row with a `row` and a `column` is a place."""

    @abstractmethod
    def describe_pixel(self, row: int, column: int) -> str:
        """A few words on one pixel."""


class Storable(Protocol):
    """A search's model, which can be saved with a result."""

    def arrays(self) -> dict[str, Array]:
        """All that it takes to restore the model. No array needs pickling."""


@dataclass(frozen=True, eq=False)
class ModelInputs:
    """What a search's model is made from.

    materials: those that the cube was unmixed into, if it was.
    """

    scene: Scene
    recipe: Recipe
    materials: Sequence[Spectrum] = ()


@dataclass(frozen=True)
class SearchKind:
    """One kind of search: when it runs, how its model is made, and how that is applied.

    name: the stem of its files, and its key in a report.
    title: its name in the window.
    needs_settings: whether only a recipe can ask for it, by giving it a library or spectra. If
        not, it runs when it is named among an export's `also`.
    is_asked_for_by: whether a recipe asks for it.
    settings: all that decides its model besides the scene, from a recipe and the cube's materials.
        The value is only ever compared, to tell whether an earlier model still serves.
    left_out_of: takes a recipe to one that no longer asks for it.
    make_model: makes the model, and adds what it had to assume to a list of notes.
    restore_model: makes the model from its `arrays`.
    search: applies a model to a cube, within an area if one is given.
    """

    name: str
    title: str
    needs_settings: bool
    is_asked_for_by: Callable[[Recipe], bool]
    settings: Callable[[Recipe, Sequence[Spectrum]], object]
    left_out_of: Callable[[Recipe], Recipe]
    make_model: Callable[[ModelInputs, list[str]], Steps[Storable]]
    restore_model: Callable[[Mapping[str, Array]], Storable]
    search: Callable[[Any, Cube, Area | None], Steps[Findings]]


@dataclass(frozen=True, eq=False)
class Search:
    """A search that has its model, and so is ready to run.

    settings: what `kind.settings` gave when the model was made.
    notes: what had to be assumed to make the model.
    """

    kind: SearchKind
    settings: object
    model: Storable = field(repr=False)
    notes: tuple[str, ...] = ()

    def run(self, cube: Cube, area: Area | None) -> Steps[Findings]:
        """Searches the cube, or only the area if one is given."""
        return self.kind.search(self.model, cube, area)


def stream_into(
    store: LayerStore,
    blocks: Generator[tuple[int, Array], None, None],
    cube: Cube,
    area: Area | None,
    listener: Callable[[int, Array], None],
    stage: str,
) -> Steps[None]:
    """Appends each block to the store and gives it to the listener, with NaN outside the area.

    blocks: each one's first line, and its layers x lines x samples.
    stage: the title of the progress.
    """
    with closing(blocks):
        for top, layers in blocks:
            if area is not None:
                inside = area.inside(top + np.arange(layers.shape[1]))
                layers = np.where(inside, layers, np.float32(np.nan))
            store.append(layers)
            listener(top, layers)
            yield Progress(stage, top / cube.lines)
