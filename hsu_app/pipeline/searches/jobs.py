"""The list of searches, and getting them ready for a cube."""

from collections.abc import Iterable, Mapping, Sequence

from hsu_app.core.cube import Cube
from hsu_app.core.progress import Steps, within
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.prepare.scene import Scene, prepare
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.pipeline.searches.findings import Job, Request, Search
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.pipeline.searches.targets import TARGETS

JOBS = {job.name: job for job in (MINERALS, TARGETS, ANOMALIES)}


def jobs_of(recipe: Recipe, also: Iterable[str] = ()) -> list[Job]:
    """Those that the recipe has settings for, and those without any that are named in `also`."""
    return [job for job in JOBS.values() if job.settings(recipe, ()) or job.name in also]


def readied(
    jobs: Sequence[Job],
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
    for job in jobs:
        settings = job.settings(recipe, materials)
        search = earlier.get(job.name)
        if search is None or search.settings != settings:
            scene = scene or (yield from within(prepare(cube, recipe), 0.0, 0.5))
            notes: list[str] = []
            model = yield from job.model_for(Request(scene, recipe, materials), notes)
            search = Search(job, settings, model, tuple(notes))
        searches[job.name] = search
    return searches
