"""The kinds of search, and getting them ready for a cube."""

from collections.abc import Iterable, Mapping, Sequence

from hsu_app.core.cube import Cube
from hsu_app.core.progress import Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.prepare.scene import Scene, prepare
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.pipeline.searches.findings import ModelInputs, Search, SearchKind
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.pipeline.searches.targets import TARGETS

SEARCH_KINDS = {kind.name: kind for kind in (MINERALS, TARGETS, ANOMALIES)}


def kinds_asked_for(recipe: Recipe, also: Iterable[str] = ()) -> list[SearchKind]:
    """The kinds that the recipe asks for, and those in `also` that need no settings."""
    return [
        kind
        for kind in SEARCH_KINDS.values()
        if kind.is_asked_for_by(recipe) or (kind.name in also and not kind.needs_settings)
    ]


def prepare_searches(
    kinds: Sequence[SearchKind],
    cube: Cube,
    recipe: Recipe,
    materials: Sequence[Spectrum],
    earlier: Mapping[str, Search],
    scene: Scene | None = None,
) -> Steps[dict[str, Search]]:
    """A search of each kind that is ready to run, by its name.

    materials: those that the cube was unmixed into, if it was.
    earlier: one of these is kept if its settings are the same, so its library may be gone.
    scene: the recipe's, if it is at hand. That spares sampling the cube again.
    """
    searches = {}
    for kind in kinds:
        settings = kind.settings(recipe, materials)
        search = earlier.get(kind.name)
        if search is None or search.settings != settings:
            if scene is None:
                scene = yield from within(prepare(cube, recipe), 0.0, 0.5)
            notes: list[str] = []
            model = yield from kind.make_model(ModelInputs(scene, recipe, materials), notes)
            search = Search(kind, settings, model, tuple(notes))
        searches[kind.name] = search
    return searches
