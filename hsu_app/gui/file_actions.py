"""The File menu's flows: opening, exporting and saving, with their questions."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication, QWidget

from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.dialogs.export import ExportDialog
from hsu_app.gui.dialogs.figure import FigureDialog
from hsu_app.gui.dialogs.reading import OptionsDialog, ReadingDialog
from hsu_app.io.cubes.folders import bands_among
from hsu_app.io.cubes.multispectral.finding import product_of
from hsu_app.results.applying import recipe_to_apply
from hsu_app.results.command import as_command
from hsu_app.results.figures.maps import MapDrawing
from hsu_app.results.figures.page import Drawing, Page
from hsu_app.results.folder import REPORT, is_result
from hsu_app.results.stored import read_recipe, save_recipe
from hsu_app.workbench.events import Event
from hsu_app.workbench.folder import Folder
from hsu_app.workbench.opening import MayDropSpectra, Openable, Question, Request, WhereIsCube
from hsu_app.workbench.session import STILL_EXPORTING, Session

_MOST_RECENT = 10


class FileActions:
    def __init__(
        self, window: QWidget, session: Session, folder: Folder, settings: QSettings
    ) -> None:
        self._folder = folder
        self._window = window
        self._session = session
        self._settings = settings
        self.recent_changed = Event[[]]()
        session.opened.connect(self._remember)
        session.asked.connect(self._ask)

    def recent(self) -> list[Path]:
        stored = self._settings.value("recent") or []
        return [Path(name) for name in ([stored] if isinstance(stored, str) else stored)]

    def may_discard(self, action: str) -> bool:
        session = self._session
        said = "The current result has not been exported."
        if session.document.has_unsaved_idle_work:
            other = "materials' names and locks" if session.recipe.classes else "classes"
            said = f"Your {other} have not been exported."
        return not session.has_unsaved_result or prompts.confirm(
            self._window, said, f"{action} anyway"
        )

    def open(self, source: Openable) -> None:
        if isinstance(source, Path) and _is_recipe(source):
            self._apply_recipe(source)
        elif self.may_discard("Open"):
            self._session.open(source)

    def choose_cube(self) -> None:
        if path := prompts.choose_file(self._window, "Open a cube", filters.CUBES):
            self.open(path)

    def open_together(self, paths: Sequence[Path]) -> None:
        """Several files are the bands of one cube, unless they are a cube and its companions."""
        if len(paths) == 1:
            self.open(paths[0])
        elif bands := bands_among(paths):
            self.open(tuple(bands) if len(bands) > 1 else bands[0])
        else:
            self._session.report(HsuError("None of those files is a cube or a band of one."))

    def choose_bands(self) -> None:
        if paths := prompts.choose_files(
            self._window, "Choose a file for each band", filters.CUBES
        ):
            self.open_together(paths)

    def choose_product(self) -> None:
        if path := prompts.choose_folder(self._window, "Open a product's folder"):
            self.open(path)

    def choose_result(self) -> None:
        if path := prompts.choose_folder(self._window, "Open a result folder"):
            self.open(path)

    def choose_recipe(self) -> None:
        if path := prompts.choose_file(self._window, "Apply a recipe", filters.RECIPES):
            self._apply_recipe(path)

    def choose_result_to_apply(self) -> None:
        session = self._session
        if path := prompts.choose_folder(self._window, "Map this cube with a result folder"):
            try:
                session.apply(recipe_to_apply(path, session.recipe, session.source))
            except HsuError as error:
                session.report(error)

    def change_reading(self) -> None:
        """Of the cube that was last refused, if any; otherwise of the one that is open."""
        session = self._session
        refused = self._session.request
        dialog = OptionsDialog(self._window, refused.recipe if refused else session.recipe)
        if refused is None:
            prompts.ask(dialog, lambda: session.reread(**dialog.options()))
        else:
            dialog.setWindowTitle(
                f"Reading options for {getattr(refused.source, 'name', 'the cube')}"
            )
            prompts.ask(dialog, lambda: session.retry(refused, **dialog.options()))

    def step_through(self, step: int) -> None:
        if (place := self._folder.neighbour(step)) is not None:
            self.open_in_folder(place)

    def open_in_folder(self, place: int) -> None:
        if not self._folder.would_lose_work() or self.may_discard("Open"):
            self._folder.open(place)

    def run_folder(self) -> None:
        def run() -> None:
            self._settings.setValue("exports", str(dialog.target().parent))
            self._folder.run(dialog.target(), dialog.also(), dialog.replace.isChecked())

        assert self._folder.path is not None
        dialog = ExportDialog(
            self._window,
            self._exports() / f"{self._folder.path.name} results",
            self._session.recipe,
            len(self._folder.cubes),
        )
        prompts.ask(dialog, run)

    def _exports(self) -> Path:
        return Path(str(self._settings.value("exports") or Path.home() / "hsu results"))

    def export(self, with_anomalies: bool) -> None:
        assert self._session.preview is not None
        if self._session.is_exporting:
            self._session.report(HsuError(STILL_EXPORTING))
            return
        suggested = self._exports() / self._session.preview.cube.name
        dialog = ExportDialog(self._window, suggested, self._session.recipe)
        # Or replacing a reopened result would delete its anomalies.
        frame = self._session.frame
        had_anomalies = frame is not None and "anomalies" in frame.result.searches
        dialog.extras["anomalies"].setChecked(with_anomalies or had_anomalies)
        prompts.ask(dialog, lambda: self._export_to(dialog.target(), dialog.also()))

    def _export_to(self, folder: Path, also: list[str]) -> None:
        replacing = is_result(folder)
        if not replacing or prompts.confirm(
            self._window, f"{folder} already holds a result.", "Replace"
        ):
            self._settings.setValue("exports", str(folder.parent))
            self._session.export(folder, replacing, also)

    def save_recipe(self) -> None:
        def save() -> None:
            assert path is not None
            assert self._session.frame is not None
            try:
                save_recipe(self._session.frame.result.recipe, path)
                self._session.informed.emit(f"Saved {path}. It also runs without the window.")
            except HsuError as error:
                self._session.report(error)

        if path := prompts.choose_new_file(
            self._window, "Save the recipe", "recipe.json", filters.RECIPES
        ):
            self._session.when_settled("Saving the recipe", save)

    def copy_command(self) -> None:
        def copy() -> None:
            assert self._session.frame is not None
            result = self._session.frame.result
            try:
                QApplication.clipboard().setText(command := as_command(result.cube, result.recipe))
                self._session.informed.emit(f"Copied: {command}")
            except (HsuError, OSError) as error:
                self._session.report(error)

        self._session.when_settled("Copying the command", copy)

    def save_figure(self, drawing: Drawing, name: str) -> None:
        def save() -> None:
            page = dialog.page()
            suffix = dialog.suffix
            path = prompts.choose_new_file(
                self._window, "Save the figure", f"{name}.{suffix}", filters.FIGURES[suffix]
            )
            if path is not None:
                self._session.run(
                    f"figure {path}", _drawn(page, drawing, path), self._session.informed.emit
                )

        dialog = FigureDialog(self._window, 180, 120 if isinstance(drawing, MapDrawing) else 80)
        prompts.ask(dialog, save)

    def _apply_recipe(self, path: Path) -> None:
        try:
            self._session.apply(read_recipe(path))
        except HsuError as error:
            self._session.report(error)

    def _remember(self, request: Request) -> None:
        if isinstance(request.source, Path):
            paths = dict.fromkeys([request.source.absolute(), *self.recent()])
            self._settings.setValue("recent", [str(path) for path in paths][:_MOST_RECENT])
            self.recent_changed.emit()

    def _ask(self, question: Question) -> None:
        request = question.request
        if isinstance(question, MayDropSpectra):
            if prompts.confirm(self._window, question.message, "Open without them"):
                self._session.answer(replace(request, may_drop_spectra=True))
            else:
                self._folder.stay()
            return
        if isinstance(question, WhereIsCube):
            if prompts.confirm(self._window, question.message, "Find the cube…") and (
                path := prompts.choose_file(self._window, "Where is the cube?", filters.CUBES)
            ):
                self._session.answer(replace(request, moved_cube=path))
            return
        dialog = ReadingDialog(self._window, question)

        def answer() -> None:
            assert dialog.chosen is not None
            self._session.answer(
                replace(request, recipe=request.recipe.changed(**dialog.chosen.options))
            )

        prompts.ask(dialog, answer)


def _drawn(page: Page, drawing: Drawing, path: Path) -> Steps[str]:
    yield Progress("Drawing the figure", 0.0)
    page.write([drawing], [path])
    return f"Saved {path}"


def _is_recipe(path: Path) -> bool:
    """A report and a product's metadata are JSON too."""
    return path.suffix == ".json" and path.name != REPORT and not product_of(path)
