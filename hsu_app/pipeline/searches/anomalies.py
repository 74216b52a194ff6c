"""The search for what is odd. It has no settings, so any result can run it."""

from collections.abc import Generator
from contextlib import closing

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.detect.anomaly_model import AnomalyModel
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.searches.findings import Findings, ModelInputs, SearchKind
from hsu_app.pipeline.searches.scores import collect_scores


def _make_model(inputs: ModelInputs, notes: list[str]) -> Steps[AnomalyModel]:
    yield Progress("Learning what is usual", 0.0)
    return AnomalyModel.of(inputs.scene)


def _search(model: AnomalyModel, cube: Cube, area: Area | None) -> Steps[Findings]:
    def blocks() -> Generator[tuple[int, Array], None, None]:
        with closing(model.blocks(cube)) as strips:
            for top, scores in strips:
                yield top, scores[None]

    steps = collect_scores(
        ANOMALIES.name, ["Anomaly"], blocks(), model.standing, cube, area, has_fill=False
    )
    return (yield from steps)


ANOMALIES = SearchKind(
    name="anomalies",
    title="Anomalies",
    needs_settings=False,
    is_asked_for_by=lambda recipe: False,
    settings=lambda recipe, materials: (),
    left_out_of=lambda recipe: recipe,
    make_model=_make_model,
    restore_model=AnomalyModel.from_arrays,
    search=_search,
)
