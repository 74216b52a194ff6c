"""The list of searches, and getting them ready for a cube."""

from collections.abc import Iterable, Mapping, Sequence

from hsu_app.core.cube import Cube
from hsu_app.core.progress import Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.prepare.scene import Scene, prepare
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.pipeline.searches.findings import Request, Search, SearchKind
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.pipeline.searches.targets import TARGETS

SEARCH_KINDS = {kind.name: kind for kind in (MINERALS, TARGETS, ANOMALIES)}


def kinds_asked_for(recipe: Recipe, also: Iterable[str] = ()) -> list[SearchKind]:
    """Those that the recipe has settings for, and those without any that are named in `also`."""
    return [
        kind for kind in SEARCH_KINDS.values() if kind.settings(recipe, ()) or kind.name in also
    ]


def readied(
    jobs: Sequence[SearchKind],
    cube: Cube,
    recipe: Recipe,
    materials: Sequence[Spectrum],
    earlier: Mapping[str, Search],
    scene: Scene | None = None,
) -> Steps[dict[str, Search]]:
    """An `earlier` one is kept if it has the same settings, so its library need not exist any more.

    Pass the recipe's `scene` to spare sampling the cube again.
    """
    searches = {}
    for kind in jobs:
        settings = kind.settings(recipe, materials)
        search = earlier.get(kind.name)
        if search is None or search.settings != settings:
            scene = scene or (yield from within(prepare(cube, recipe), 0.0, 0.5))
            notes: list[str] = []
            model = yield from kind.model_for(Request(scene, recipe, materials), notes)
            search = Search(kind, settings, model, tuple(notes))
        searches[kind.name] = search
    return searches
