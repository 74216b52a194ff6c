"""Cover in the recipe's zones, for the result on screen."""

from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.table import Table
from hsu_app.pipeline.cover.tally import tallied
from hsu_app.pipeline.cover.zones import Zones
from hsu_app.pipeline.result import Result
from hsu_app.workbench.engine import ignore
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import Session

_CHANNEL = "zones"


class ZoneCounter:
    """Works out the cover in each zone for each final frame, while the worker is otherwise idle.

    Attributes:
    table: None until it is known. If the zones cannot be used, it has only a note of why.

    Events, on the window's thread:
    changed: `table` was cleared for a new frame, or has been worked out.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._table_key: object = None  # what the table is of, or will be
        self.table: Table | None = None
        self.changed = Event[[]]()
        session.frame_changed.connect(self._follow)

    def load(self, path: Path) -> None:
        """Takes the zones from a file. The same file is read again."""
        self._table_key = None
        self._session.change(zones=str(path))
        self._follow()

    def _follow(self) -> None:
        session = self._session
        frame = session.frame
        zones = frame.result.recipe.zones if frame and frame.final else None
        key = (frame.result.identity, zones) if frame and zones else None
        if key is not None and key == self._table_key:
            return

        self._table_key = key
        session.engine.cancel(_CHANNEL)
        self._publish(None)
        if frame and zones:
            steps = _count_zones(frame.result, Path(zones))
            session.engine.start(
                _CHANNEL, steps, ignore, self._publish, session.report, when_idle=True
            )

    def _publish(self, table: Table | None) -> None:
        self.table = table
        self.changed.emit()


def _count_zones(result: Result, path: Path) -> Steps[Table]:
    yield Progress("Reading the zones", 0.0)
    try:
        zones = Zones(path, result.cube, result.names)
    except HsuError as error:
        return Table([], (error.message,))
    yield from tallied(result, zones.add)
    return zones.table()
