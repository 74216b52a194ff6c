"""Checking the result on screen against the recipe's plots, and correcting it if that is asked."""

import itertools
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.table import Table
from hsu_app.io.plots import read_plots
from hsu_app.pipeline.cover.adjusting import checked
from hsu_app.pipeline.cover.comparison import compared
from hsu_app.pipeline.cover.correcting import corrected
from hsu_app.pipeline.cover.pairing import Pairing
from hsu_app.pipeline.cover.tally import Tally
from hsu_app.pipeline.result import Result
from hsu_app.results.drawn_plots import drawn_plots, write_plots
from hsu_app.results.plot_findings import adjusted_table
from hsu_app.workbench.engine import ignore
from hsu_app.workbench.events import Event
from hsu_app.workbench.plot_sheet import PlotSheet
from hsu_app.workbench.scene_totals import SceneTotals
from hsu_app.workbench.session import Session

# The engine's channel for the check.
PLOTS = "plots"
_DRAW_CHANNEL = "draw plots"


@dataclass(frozen=True, eq=False)
class PlotFindings:
    """What came of checking a result against the plots.

    result: the one that was checked, with the correction that it should have.
    sheet: the plots. None if there are none, or they cannot be read.
    table: the cover as the plots adjust it.
    pairing: which of the plots' classes goes with which material.
    fault: why there is no `table`, if the plots were refused.
    """

    result: Result
    sheet: PlotSheet | None = None
    table: Table | None = None
    pairing: Pairing | None = None
    fault: str = ""


class PlotChecker:
    """Checks each settled result against the plots, once its `SceneTotals` are known.

    If the result should have another correction, the checker has the session show it with that.

    Attributes:
    sheet: the plots, which stay while the result changes.
    findings: None until the result on screen has been checked.

    Events, on the window's thread:
    changed: `findings` were cleared or have arrived. `sheet` may have changed with them.
    """

    def __init__(self, session: Session, scene_totals: SceneTotals) -> None:
        self._session = session
        self._scene_totals = scene_totals
        self._findings_key: object = None  # what the findings are of, or will be
        self.sheet: PlotSheet | None = None
        self.findings: PlotFindings | None = None
        self.changed = Event[[]]()
        scene_totals.changed.connect(self._follow)
        session.history_changed.connect(self._follow)

    def load(self, path: Path) -> None:
        """Takes the plots from a file. The same file is read again."""
        self._findings_key = None
        self.sheet = None
        if self._session.recipe.plots != str(path.absolute()):
            self._session.change(plots=str(path), plot_pairs=())
        self._follow()

    def draw(self, count: int, path: Path) -> None:
        """Draws `count` plots from the settled result, writes them to `path`, and loads them."""
        session = self._session

        def start() -> None:
            assert session.frame is not None
            result = session.frame.result
            steps = _draw_plots(result, count, path)
            session.run(_DRAW_CHANNEL, steps, partial(on_drawn, result))

        def on_drawn(result: Result, backup: Path | None) -> None:
            if backup is not None:
                session.informed.emit(f"The earlier {path.name} is kept as {backup.name}.")
            if session.frame and session.frame.result.cube is result.cube:
                session.change(correct_map=False)
                self.load(path)

        session.when_settled("Drawing the plots", start)

    def check_again(self) -> None:
        """Checks the same result again, after the plots' file was changed."""
        self._findings_key = None
        self._follow()

    def _follow(self) -> None:
        """Starts the check that the result on screen needs, or drops findings that are stale."""
        session = self._session
        frame = session.frame
        totals = self._scene_totals.count
        if self.sheet and str(self.sheet.plots.features.path) != session.recipe.plots:
            self.sheet = None
        if frame is None or totals is None or not session.is_settled:
            self._forget()
            return
        result = frame.result
        # A correction whose plots were removed still needs the check, which takes it away.
        if not (session.recipe.plots or result.own_correction):
            self._forget()
            return

        key = (result.identity, frame.settings)
        if key != self._findings_key:
            self._forget()
            self._findings_key = key
            steps = _check_plots(result, totals.tally.merged(result.groups))
            session.engine.start(PLOTS, steps, ignore, self._publish, session.report)

    def _forget(self) -> None:
        self._session.engine.cancel(PLOTS)
        self._findings_key = None
        self.findings = None
        self.changed.emit()

    def _publish(self, findings: PlotFindings) -> None:
        frame = self._session.frame
        if frame is None or not self._session.is_settled:  # a slider has moved since
            self._findings_key = None
            return
        self.sheet = findings.sheet
        self.findings = findings
        self.changed.emit()

        correction = findings.result.correction
        if correction is not frame.result.correction:
            self._session.show(replace(frame.result, correction=correction))


def _draw_plots(result: Result, count: int, path: Path) -> Steps[Path | None]:
    """Draws plots and writes them. Returns the new name of any file that was there."""
    drawn = yield from drawn_plots(result.uncorrected, count)
    backup = None
    if path.exists():  # it may hold days of work
        names = (path.with_stem(f"{path.stem} ({number})") for number in itertools.count(2))
        backup = path.rename(next(name for name in names if not name.exists()))
    write_plots(path, drawn.table, result.cube)
    return backup


def _check_plots(result: Result, tally: Tally) -> Steps[PlotFindings]:
    """Checks a result against its recipe's plots. `tally` is of the result as it is."""
    yield Progress("Reading the plots", 0.0)
    if result.recipe.plots is None:
        return PlotFindings(result.uncorrected)

    sheet = None
    try:
        sheet = PlotSheet(read_plots(Path(result.recipe.plots), result.cube), result.cube)
        comparison = yield from compared(result, sheet.plots)
        wanted = yield from corrected(result)
        if wanted.correction is not result.correction:  # it is checked once that is on screen
            return PlotFindings(wanted, sheet)
        check = yield from checked(result, comparison, tally)
    except HsuError as error:
        is_gone = not Path(result.recipe.plots).exists()  # then a stored correction stays
        return PlotFindings(result if is_gone else result.uncorrected, sheet, fault=error.message)
    return PlotFindings(result, sheet, adjusted_table(check, result), comparison.truth.pairing)
