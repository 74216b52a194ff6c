"""The File menu's flows: opening, exporting and saving, with their questions."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QBuffer, QSettings
from PySide6.QtWidgets import QApplication, QWidget

from hsu_app.core.atomic_files import write_atomically
from hsu_app.core.errors import HsuError
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.dialogs.export import ExportDialog
from hsu_app.gui.dialogs.reading import OptionsDialog, ReadingDialog
from hsu_app.io.cubes.folders import bands_among
from hsu_app.results.command import as_command
from hsu_app.results.folder import REPORT, is_result
from hsu_app.results.stored import read_recipe, save_recipe
from hsu_app.workbench.events import Event
from hsu_app.workbench.opening import Openable, Request, WhereIsCube, WhichReading
from hsu_app.workbench.session import EXPORT, Session

_MOST_RECENT = 10


class FileActions:
    def __init__(self, window: QWidget, session: Session, settings: QSettings) -> None:
        self._window, self._session, self._settings = window, session, settings
        self.recent_changed = Event[[]]()
        session.opened.connect(self._remember)
        session.asked.connect(self._ask)

    def recent(self) -> list[Path]:
        stored = self._settings.value("recent") or []
        return [Path(name) for name in ([stored] if isinstance(stored, str) else stored)]

    def may_discard(self, action: str) -> bool:
        return not self._session.has_unsaved_result or prompts.confirm(
            self._window, "The current result has not been exported.", f"{action} anyway"
        )

    def open(self, source: Openable) -> None:
        if isinstance(source, Path) and source.suffix == ".json" and source.name != REPORT:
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

    def change_reading(self) -> None:
        dialog = OptionsDialog(self._window, self._session.recipe)
        prompts.ask(dialog, lambda: self._session.reread(**dialog.options()))

    def export(self) -> None:
        assert self._session.preview is not None
        if self._session.engine.is_busy(EXPORT):
            self._session.report(HsuError("An export is still running. Wait for it, or stop it."))
            return
        parent = Path(str(self._settings.value("exports") or Path.home() / "hsu results"))
        dialog = ExportDialog(self._window, parent / self._session.preview.cube.name)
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
                self._session.informed.emit(f"Saved {path}. Use it with hsu --headless --recipe.")
            except HsuError as error:
                self._session.report(error)

        if path := prompts.choose_new_file(
            self._window, "Save the recipe", "recipe.json", filters.RECIPES
        ):
            self._session.when_settled(save)

    def copy_command(self) -> None:
        def copy() -> None:
            assert self._session.frame is not None
            result = self._session.frame.result
            try:
                QApplication.clipboard().setText(command := as_command(result.cube, result.recipe))
                self._session.informed.emit(f"Copied: {command}")
            except (HsuError, OSError) as error:
                self._session.report(error)

        self._session.when_settled(copy)

    def save_view(self, view: QWidget, name: str) -> None:
        if path := prompts.choose_new_file(
            self._window, "Save the view", f"{name}.png", filters.PICTURES
        ):
            buffer = QBuffer()
            view.grab().save(buffer, "PNG")
            try:
                write_atomically(path, bytes(buffer.data().data()))
                self._session.informed.emit(f"Saved {path}")
            except HsuError as error:
                self._session.report(error)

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

    def _ask(self, question: WhichReading | WhereIsCube) -> None:
        request = question.request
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
