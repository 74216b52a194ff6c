"""Scoring the result on screen against a reference."""

from contextlib import closing
from pathlib import Path

from hsu_app.core.progress import Progress, Steps
from hsu_app.io.references import read_reference
from hsu_app.pipeline.fractions.maps import merged
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.results.scoring import Scorer, describe
from hsu_app.workbench.session import ASIDE, Session


def score(session: Session, path: Path) -> None:
    def start() -> None:
        assert session.frame is not None
        session.run(ASIDE, _scoring(session.frame.result, path), session.informed.emit)

    session.when_settled(start)


def _scoring(result: Unmixing, path: Path) -> Steps[str]:
    cube = result.cube
    reference = read_reference(path, cube.shape[:2], result.recipe.pixel_order)
    scorer = Scorer(reference, result.endmembers, result.names, cube, result.band_indices)
    if reference.abundances is not None:
        with closing(result.blocks()) as blocks:
            for top, maps in blocks:
                scorer.add(top, merged(maps.fractions, result.groups))
                yield Progress("Scoring", top / cube.lines)
    return f"Against {path.name}: {describe(scorer.scores())}"
