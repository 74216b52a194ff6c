"""The job of finding what is odd. It has no settings, so any result can run it."""

from collections.abc import Generator
from contextlib import closing

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Progress, Steps
from hsu_app.pipeline.detect.anomaly_model import AnomalyModel
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.searches.findings import Findings, Request, SearchKind
from hsu_app.pipeline.searches.scores import scored

_NAME = "anomalies"


def _model_for(request: Request, notes: list[str]) -> Steps[AnomalyModel]:
    yield Progress("Learning what is usual", 0.0)
    return AnomalyModel.of(request.scene)


def _search(model: AnomalyModel, cube: Cube, area: Area | None) -> Steps[Findings]:
    def blocks() -> Generator[tuple[int, Array], None, None]:
        with closing(model.blocks(cube)) as strips:
            for top, scores in strips:
                yield top, scores[None]

    return (yield from scored(_NAME, ["Anomaly"], False, blocks(), model.standing, cube, area))


ANOMALIES = SearchKind(
    _NAME,
    "Anomalies",
    lambda *_: (),
    lambda recipe: recipe,
    _model_for,
    AnomalyModel.from_arrays,
    _search,
)
