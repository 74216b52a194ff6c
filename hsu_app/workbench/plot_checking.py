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
from hsu_app.workbench.events import Event
from hsu_app.workbench.plot_sheet import PlotSheet
from hsu_app.workbench.scene_totals import SceneTotals
from hsu_app.workbench.session import Session

PLOTS = "plots"
_DRAW = "draw plots"


@dataclass(frozen=True, eq=False)
class Findings:
    """result: the one that was checked, with the correction that it should have.
    fault: why there is no `table`, if there is none.
    """

    result: Result
    sheet: PlotSheet | None = None
    table: Table | None = None
    pairing: Pairing | None = None
    fault: str = ""


class PlotChecker:
    """sheet: the plots, which stay while the result changes.
    findings: None until the result on screen has been checked.
    """

    def __init__(self, session: Session, scene_totals: SceneTotals) -> None:
        self._session = session
        self._scene_totals = scene_totals
        self._checked: object = None  # what the findings are of, or will be
        self.sheet: PlotSheet | None = None
        self.findings: Findings | None = None
        self.changed = Event[[]]()
        scene_totals.changed.connect(self._follow)
        session.history_changed.connect(self._follow)

    def load(self, path: Path) -> None:
        """Also reads the same file again."""
        self._checked = None
        self.sheet = None
        if self._session.recipe.plots != str(path.absolute()):
            self._session.change(plots=str(path), plot_pairs=())
        self._follow()

    def draw(self, count: int, path: Path) -> None:
        def start() -> None:
            assert self._session.frame is not None
            result = self._session.frame.result
            self._session.run(_DRAW, _drawing(result, count, path), partial(load, result))

        def load(result: Result, kept: Path | None) -> None:
            if kept is not None:
                self._session.informed.emit(f"The earlier {path.name} is kept as {kept.name}.")
            if self._session.frame and self._session.frame.result.cube is result.cube:
                self._session.change(correct_map=False)
                self.load(path)

        self._session.when_settled("Drawing the plots", start)

    def check_again(self) -> None:
        """After the plots' file was changed."""
        self._checked = None
        self._follow()

    def _follow(self) -> None:
        session = self._session
        frame = session.frame
        count = self._scene_totals.count
        if self.sheet and str(self.sheet.plots.features.path) != session.recipe.plots:
            self.sheet = None
        is_wanted = frame is not None and (session.recipe.plots or frame.result.own_correction)
        if frame is None or count is None or not (is_wanted and session.is_settled):
            self._forget()
            return
        result = frame.result
        if (key := (result.identity, frame.settings)) != self._checked:
            self._forget()
            self._checked = key
            steps = _checking(result, count.tally.merged(result.groups))
            session.engine.start(PLOTS, steps, lambda _: None, self._publish, session.report)

    def _forget(self) -> None:
        self._session.engine.cancel(PLOTS)
        self._checked = None
        self.findings = None
        self.changed.emit()

    def _publish(self, findings: Findings) -> None:
        frame = self._session.frame
        if frame is None or not self._session.is_settled:  # a slider has moved since
            self._checked = None
            return
        self.sheet = findings.sheet
        self.findings = findings
        self.changed.emit()
        if (correction := findings.result.correction) is not frame.result.correction:
            self._session.show(replace(frame.result, correction=correction))


def _drawing(result: Result, count: int, path: Path) -> Steps[Path | None]:
    """Returns the new name of any file that was there."""
    drawn = yield from drawn_plots(result.uncorrected, count)
    kept = None
    if path.exists():  # it may hold days of work
        names = (path.with_stem(f"{path.stem} ({n})") for n in itertools.count(2))
        kept = path.rename(next(name for name in names if not name.exists()))
    write_plots(path, drawn.table, result.cube)
    return kept


def _checking(result: Result, tally: Tally) -> Steps[Findings]:
    """`tally` is of the result as it is."""
    yield Progress("Reading the plots", 0.0)
    if result.recipe.plots is None:
        return Findings(result.uncorrected)
    sheet = None
    try:
        sheet = PlotSheet(read_plots(Path(result.recipe.plots), result.cube), result.cube)
        comparison = yield from compared(result, sheet.plots)
        wanted = yield from corrected(result)
        if wanted.correction is not result.correction:  # it is checked once that is on screen
            return Findings(wanted, sheet)
        check = yield from checked(result, comparison, tally)
    except HsuError as error:
        is_gone = not Path(result.recipe.plots).exists()  # then a stored correction stays
        return Findings(result if is_gone else result.uncorrected, sheet, fault=error.message)
    return Findings(result, sheet, adjusted_table(check, result), comparison.truth.pairing)
