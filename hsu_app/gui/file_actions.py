"""The File menu's flows: opening, exporting and saving, with their questions."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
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
from hsu_app.workbench.exporting import STILL_EXPORTING
from hsu_app.workbench.folder import Folder
from hsu_app.workbench.opening import (
    MayDropSpectra,
    Openable,
    Question,
    Request,
    WhereIsCube,
    WhichReading,
)
from hsu_app.workbench.session import Session

# How many recent files are remembered, which keeps their menu short.
_MOST_RECENT = 10
# The width and height that are suggested for a figure of the maps, in mm.
_MAP_FIGURE_SIZE = (180, 120)
# The width and height that are suggested for a figure of a plot, in mm.
_PLOT_FIGURE_SIZE = (180, 80)


class FileActions:
    """What the File menu's actions do. A failure is reported through the session, not raised.

    recent_changed: emitted when the list of recent files has changed.
    """

    def __init__(
        self, window: QWidget, session: Session, folder: Folder, settings: QSettings
    ) -> None:
        self._folder = folder
        self._window = window
        self._session = session
        self._settings = settings
        self.recent_changed = Event[[]]()
        session.opened.connect(self._add_to_recent)
        session.asked.connect(self._ask)

    def recent(self) -> list[Path]:
        """The files that were opened lately, the latest first."""
        stored = self._settings.value("recent") or []
        if isinstance(stored, str):  # as QSettings gives back a list of one
            stored = [stored]
        return [Path(name) for name in stored]

    def may_discard(self, action: str) -> bool:
        """Whether there is no unsaved work, or the user agrees to lose it.

        action: the verb for the button that agrees, such as "Quit".
        """
        warning = self.unsaved_warning()
        return not warning or prompts.confirm(self._window, warning, f"{action} anyway")

    def unsaved_warning(self) -> str:
        """The sentence on the work that has not been exported, or "" if there is none."""
        session = self._session
        if not session.has_unsaved_result:
            return ""
        if session.document.has_unsaved_idle_work:
            idle_work = "materials' names and locks" if session.recipe.classes else "classes"
            return f"Your {idle_work} have not been exported."
        return "The current result has not been exported."

    def open(self, source: Openable) -> None:
        """Opens a cube or a result, unless the user keeps unsaved work. A recipe is applied."""
        if isinstance(source, Path) and _is_recipe(source):
            self._apply_recipe(source)
        elif self.may_discard("Open"):
            self._session.open(source)

    def choose_cube(self) -> None:
        """Asks for a cube's file, and opens it."""
        if path := prompts.choose_file(self._window, "Open a cube", filters.CUBES):
            self.open(path)

    def open_together(self, paths: Sequence[Path]) -> None:
        """Opens files as the bands of one cube, unless they are a cube and its companions."""
        if len(paths) == 1:
            self.open(paths[0])
        elif bands := bands_among(paths):
            self.open(tuple(bands) if len(bands) > 1 else bands[0])
        else:
            self._session.report(HsuError("None of those files is a cube or a band of one."))

    def choose_bands(self) -> None:
        """Asks for a file for each band, and opens them as one cube."""
        paths = prompts.choose_files(self._window, "Choose a file for each band", filters.CUBES)
        if paths:
            self.open_together(paths)

    def choose_product(self) -> None:
        """Asks for a product's folder, and opens it."""
        if path := prompts.choose_folder(self._window, "Open a product's folder"):
            self.open(path)

    def choose_result(self) -> None:
        """Asks for a result folder, and opens it."""
        if path := prompts.choose_folder(self._window, "Open a result folder"):
            self.open(path)

    def choose_recipe(self) -> None:
        """Asks for a recipe's file, and applies it to the open cube."""
        if path := prompts.choose_file(self._window, "Apply a recipe", filters.RECIPES):
            self._apply_recipe(path)

    def choose_result_to_apply(self) -> None:
        """Asks for a result folder, and maps the open cube with its materials or classes."""
        session = self._session
        if path := prompts.choose_folder(self._window, "Map this cube with a result folder"):
            try:
                session.apply(recipe_to_apply(path, session.recipe, session.source))
            except HsuError as error:
                session.report(error)

    def change_reading(self) -> None:
        """Asks how to read the cube that was last refused, if any, or else the open one."""
        session = self._session
        refused = session.request
        if refused is None:
            dialog = OptionsDialog(self._window, session.recipe)
            prompts.ask(dialog, lambda: session.reread(**dialog.options()))
        else:
            dialog = OptionsDialog(self._window, refused.recipe)
            name = getattr(refused.source, "name", "the cube")
            dialog.setWindowTitle(f"Reading options for {name}")
            prompts.ask(dialog, lambda: session.retry(refused, **dialog.options()))

    def open_neighbour(self, step: int) -> None:
        """Opens the folder's next cube for 1, or its previous one for -1, if there is one."""
        if (place := self._folder.neighbour(step)) is not None:
            self.open_in_folder(place)

    def open_in_folder(self, place: int) -> None:
        """Opens the folder's cube with this index, after asking if that would lose work."""
        if not self._folder.would_lose_work() or self.may_discard("Open"):
            self._folder.open(place)

    def run_folder(self) -> None:
        """Asks where the results go, and unmixes all the folder's cubes with the current recipe."""
        folder = self._folder
        assert folder.path is not None
        suggested = self._exports_folder() / f"{folder.path.name} results"
        dialog = ExportDialog(self._window, suggested, self._session.recipe, len(folder.cubes))

        def run() -> None:
            self._settings.setValue("exports", str(dialog.target().parent))
            folder.run(dialog.target(), dialog.also(), dialog.replace.isChecked())

        prompts.ask(dialog, run)

    def export(self, with_anomalies: bool) -> None:
        """Asks where the result goes, and exports it. `with_anomalies` ticks their box at first."""
        session = self._session
        assert session.preview is not None
        if session.is_exporting:
            session.report(HsuError(STILL_EXPORTING))
            return

        suggested = self._exports_folder() / session.preview.cube.name
        dialog = ExportDialog(self._window, suggested, session.recipe)
        # Or replacing a reopened result would delete its anomalies.
        had_anomalies = session.frame is not None and "anomalies" in session.frame.result.searches
        dialog.extras["anomalies"].setChecked(with_anomalies or had_anomalies)
        prompts.ask(dialog, lambda: self._export_to(dialog.target(), dialog.also()))

    def _exports_folder(self) -> Path:
        """The folder that the last result was put in, or else one in the user's home."""
        return Path(str(self._settings.value("exports") or Path.home() / "hsu results"))

    def _export_to(self, folder: Path, also: list[str]) -> None:
        is_replacing = is_result(folder)
        question = f"{folder} already holds a result."
        if is_replacing and not prompts.confirm(self._window, question, "Replace"):
            return
        self._settings.setValue("exports", str(folder.parent))
        self._session.export(folder, is_replacing, also)

    def save_recipe(self) -> None:
        """Asks for a file, and writes the result's recipe to it once the solve has ended."""
        title = "Save the recipe"
        if path := prompts.choose_new_file(self._window, title, "recipe.json", filters.RECIPES):
            self._session.when_settled("Saving the recipe", partial(self._write_recipe, path))

    def _write_recipe(self, path: Path) -> None:
        assert self._session.frame is not None
        try:
            save_recipe(self._session.frame.result.recipe, path)
            self._session.informed.emit(f"Saved {path}. It also runs without the window.")
        except HsuError as error:
            self._session.report(error)

    def copy_command(self) -> None:
        """Copies the command that gives the same result, once the solve has ended."""
        self._session.when_settled("Copying the command", self._put_command_on_clipboard)

    def _put_command_on_clipboard(self) -> None:
        assert self._session.frame is not None
        result = self._session.frame.result
        try:
            command = as_command(result.cube, result.recipe)
            QApplication.clipboard().setText(command)
            self._session.informed.emit(f"Copied: {command}")
        except (HsuError, OSError) as error:
            self._session.report(error)

    def save_figure(self, drawing: Drawing, name: str) -> None:
        """Asks for a format, a size and a file, and draws there. `name` is the suggested stem."""
        width, height = _MAP_FIGURE_SIZE if isinstance(drawing, MapDrawing) else _PLOT_FIGURE_SIZE
        dialog = FigureDialog(self._window, width, height)

        def save() -> None:
            page = dialog.page()
            suffix = dialog.suffix
            path = prompts.choose_new_file(
                self._window, "Save the figure", f"{name}.{suffix}", filters.FIGURES[suffix]
            )
            if path is not None:
                steps = _write_figure(page, drawing, path)
                self._session.run(f"figure {path}", steps, self._session.informed.emit)

        prompts.ask(dialog, save)

    def _apply_recipe(self, path: Path) -> None:
        try:
            self._session.apply(read_recipe(path))
        except HsuError as error:
            self._session.report(error)

    def _add_to_recent(self, request: Request) -> None:
        if isinstance(request.source, Path):
            paths = dict.fromkeys([request.source.absolute(), *self.recent()])
            self._settings.setValue("recent", [str(path) for path in paths][:_MOST_RECENT])
            self.recent_changed.emit()

    def _ask(self, question: Question) -> None:
        """Puts a question that came up in opening a file, and opens it again with the answer."""
        if isinstance(question, MayDropSpectra):
            self._ask_to_drop_spectra(question)
        elif isinstance(question, WhereIsCube):
            self._ask_for_moved_cube(question)
        else:
            self._ask_which_reading(question)

    def _ask_to_drop_spectra(self, question: MayDropSpectra) -> None:
        if prompts.confirm(self._window, question.message, "Open without them"):
            self._session.answer(replace(question.request, may_drop_spectra=True))
        else:
            self._folder.stay()

    def _ask_for_moved_cube(self, question: WhereIsCube) -> None:
        if not prompts.confirm(self._window, question.message, "Find the cube…"):
            return
        if path := prompts.choose_file(self._window, "Where is the cube?", filters.CUBES):
            self._session.answer(replace(question.request, moved_cube=path))

    def _ask_which_reading(self, question: WhichReading) -> None:
        dialog = ReadingDialog(self._window, question)

        def answer() -> None:
            assert dialog.chosen is not None
            recipe = question.request.recipe.changed(**dialog.chosen.options)
            self._session.answer(replace(question.request, recipe=recipe))

        prompts.ask(dialog, answer)


def _write_figure(page: Page, drawing: Drawing, path: Path) -> Steps[str]:
    """Writes the figure, and returns the message that says so."""
    yield Progress("Drawing the figure", 0.0)
    page.write([drawing], [path])
    return f"Saved {path}"


def _is_recipe(path: Path) -> bool:
    """Whether it is a JSON file other than a report or a product's metadata."""
    return path.suffix == ".json" and path.name != REPORT and not product_of(path)
