"""Writing the result on screen to a folder."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.io.plots import read_plots
from hsu_app.io.references import read_reference
from hsu_app.pipeline.cover.comparison import compared
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.searches.kinds import kinds_asked_for
from hsu_app.results.dependencies import dependency_digests
from hsu_app.results.export import export
from hsu_app.workbench.session_state import SessionState
from hsu_app.workbench.solve_driver import SolveDriver
from hsu_app.workbench.wording import in_window_words

STILL_EXPORTING = "An export is still running. Wait for it, or stop it."
_CUBE_CHANGED = (
    "The cube has changed on disk, so an export would not be what is on screen. Press F5 to read "
    "it again; your names are kept."
)
_CHANNEL = "export"
# What the export is called while it waits for the solve.
_SUBJECT = "The export"


class Exporter:
    """Runs a session's exports, one at a time. It fires the session's events, and has none itself.

    Attributes:
    annotators: each adds what another model knows of a result, before it is exported.
    """

    def __init__(self, session: SessionState, driver: SolveDriver) -> None:
        self._session = session
        self._driver = driver
        self.annotators: list[Callable[[Result], Result]] = []

    @property
    def is_writing(self) -> bool:
        """Whether an export is on the worker."""
        return self._session.engine.is_busy(_CHANNEL)

    @property
    def is_waiting(self) -> bool:
        """Whether an export waits for the solve."""
        return self._driver.is_waiting(_SUBJECT)

    @property
    def is_busy(self) -> bool:
        """Whether an export is on the worker, or waits for the solve."""
        return self.is_writing or self.is_waiting

    def export(self, folder: Path, overwrite: bool, also: Sequence[str]) -> None:
        """Exports once the solve has settled. See `Session.export`."""
        if self.is_busy:
            self._session.report(HsuError(STILL_EXPORTING))
        else:
            self._driver.when_settled(_SUBJECT, partial(self._start, folder, overwrite, also))
            self._session.activity_changed.emit()

    def stop(self) -> None:
        """Stops the export that is being written, and says so."""
        self._session.activity.cancel(_CHANNEL)
        self._session.failed.emit("The export was stopped, and nothing was written.")

    def _start(self, folder: Path, overwrite: bool, also: Sequence[str]) -> None:
        session = self._session
        document = session.document  # another cube may be open by the time that the export ends
        assert document.frame is not None
        if document.is_cube_changed:
            session.report(HsuError(_CUBE_CHANGED))
            return

        result = document.frame.result
        for annotate in self.annotators:
            result = annotate(result)

        def on_written(omissions: list[str]) -> None:
            document.note_export(folder, result)
            sentences = [f"Exported to {folder}", *map(in_window_words, omissions)]
            session.informed.emit(". ".join(sentences))
            session.exported.emit()

        steps = _write_result(result, folder, overwrite, also, document.reference)
        session.activity.run(_CHANNEL, steps, on_written, session.report)


def _write_result(
    result: Result, folder: Path, overwrite: bool, also: Sequence[str], reference: Path | None
) -> Steps[list[str]]:
    """Writes the folder, and returns a sentence for each thing that had to be left out.

    Unfilled plots and refused searches hold up no maps.
    """
    yield Progress("Writing", 0.0)
    omissions = []
    plots_fault = yield from _why_plots_cannot_be_used(result)
    if plots_fault is not None:
        omissions.append(f"It has no figures from the plots. {plots_fault}")
        result = replace(result.uncorrected, recipe=result.recipe.changed(plots=None))

    for kind in kinds_asked_for(result.recipe):
        try:
            searched = yield from result.with_searches([kind])
            result = replace(result, searches={**result.searches, **searched.searches})
        except HsuError as error:
            omissions.append(f"The {kind.name} were left out: {error.message}")
            result = replace(result, recipe=kind.left_out_of(result.recipe))

    truth = None
    if reference is not None:
        truth = read_reference(reference, result.cube, result.recipe)
    digests = dependency_digests(result.recipe, reference)
    steps = export(result, folder, overwrite=overwrite, also=also, reference=truth, digests=digests)
    yield from steps
    return omissions


def _why_plots_cannot_be_used(result: Result) -> Steps[str | None]:
    """The message with which the recipe's plots are refused. None if they are not, or are none."""
    if result.recipe.plots is not None and result.own_correction is None:
        try:
            yield from compared(result, read_plots(Path(result.recipe.plots), result.cube))
        except HsuError as error:
            return error.message
    return None
