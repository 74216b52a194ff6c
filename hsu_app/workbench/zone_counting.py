"""Cover in the recipe's zones, for the result on screen."""

from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.table import Table
from hsu_app.pipeline.cover.tally import tallied
from hsu_app.pipeline.cover.zones import Zones
from hsu_app.pipeline.result import Result
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import Session

ZONES = "zones"


class ZoneCounter:
    """table: None until it is known. If the zones cannot be used, it has only a note of why."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._counted: object = None  # what the table is of, or will be
        self.table: Table | None = None
        self.changed = Event[[]]()
        session.frame_changed.connect(self._follow)

    def load(self, path: Path) -> None:
        """Also reads the same file again."""
        self._counted = None
        self._session.change(zones=str(path))
        self._follow()

    def _follow(self) -> None:
        session = self._session
        frame = session.frame
        zones = frame.result.recipe.zones if frame and frame.final else None
        key = (frame.result.identity, zones) if frame and zones else None
        if key is not None and key == self._counted:
            return
        self._counted = key
        session.engine.cancel(ZONES)
        self._publish(None)
        if frame and zones:
            steps = _counting(frame.result, Path(zones))
            session.engine.start(ZONES, steps, lambda _: None, self._publish, session.report, True)

    def _publish(self, table: Table | None) -> None:
        self.table = table
        self.changed.emit()


def _counting(result: Result, path: Path) -> Steps[Table]:
    yield Progress("Reading the zones", 0.0)
    try:
        zones = Zones(path, result.cube, result.names)
    except HsuError as error:
        return Table([], (error.message,))
    yield from tallied(result, zones.add)
    return zones.table()
