"""Where the classes' spectra come from: a file, the materials, or examples on the maps."""

from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from hsu_app.core.materials import counted
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.panels.maps.pointer import Mode, Pointer
from hsu_app.gui.panels.materials import MaterialsPanel
from hsu_app.gui.widgets.basic import (
    ElidedLabel,
    button,
    column,
    ignore_passing_wheel,
    label,
    make,
    row,
)
from hsu_app.workbench.bench import Workbench

_HOW = (
    "Load a library or labelled places, or start from the materials. Or name a class, and pick "
    "its examples on the scene."
)
# The hint keeps this many lines, so that the buttons beneath it stay where they are.
_HINT_LINES = 3


class _NameEntry(QLineEdit):
    """A click selects the name, so that what is typed next replaces it."""

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        if event.reason() == Qt.FocusReason.MouseFocusReason:
            QTimer.singleShot(0, self, self.selectAll)  # after the click has placed the cursor


class ClassesPanel(QWidget):
    def __init__(self, bench: Workbench, pointer: Pointer, table: MaterialsPanel) -> None:
        super().__init__()
        self._session = session = bench.session
        self._editor = editor = bench.class_editor
        self._pointer = pointer
        self._table = table
        self._counts: dict[str, int] = {}
        self.hint = label(muted=True, wrap=True)
        self.hint.setMinimumHeight(_HINT_LINES * self.fontMetrics().lineSpacing())
        self.library = button(
            "From a file…",
            self.choose_library,
            "A library with classes, or labelled points and polygons on this cube",
        )
        self.promote = button(
            "From materials",
            editor.promote_materials,
            "Make a class of each material, from its purest pixels",
        )
        self.name = make(
            _NameEntry, accessibleName="Name of the class", placeholderText="Name of a class"
        )
        self.name.textChanged.connect(self._enable)
        self.name.textChanged.connect(pointer.pick_for)
        self.name.textEdited.connect(table.select)
        self.name.returnPressed.connect(self.start_picking)
        self.pick = button("Pick", self._toggle_picking, "Click its pixels, or drag around some")
        self.pick.setCheckable(True)
        self.column = make(QComboBox, accessibleName="Column of the classes")
        self.column.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.column.textActivated.connect(
            lambda name: session.change(class_column=name, class_names=())
        )
        ignore_passing_wheel(self.column)
        self._column_row = QWidget()
        self._column_row.setLayout(row(ElidedLabel("Classes by"), self.column))
        self.remove = button(
            "Remove class", lambda: editor.remove(self.name.text()), "The one that is named above"
        )
        self.save = button("Save…", self._save, "Save the classes' spectra as a library")
        self.clear = button("Start over", self._clear, "Remove all the classes")
        self.setLayout(
            column(
                self.hint,
                row(self.library, self.promote),
                row(self.name, self.pick),
                self._column_row,
                row(self.remove, self.save, self.clear),
            )
        )
        pointer.naming_begun.connect(self._begin_name)
        session.cube_changed.connect(self.name.clear)
        pointer.mode_changed.connect(lambda: self.pick.setChecked(pointer.mode is Mode.PICK))
        table.table.itemSelectionChanged.connect(self._name_the_selected)
        for event in (editor.changed, session.recipe_changed, session.history_changed):
            event.connect(self._refresh)
        self._refresh()

    def choose_library(self) -> None:
        if path := prompts.choose_file(
            self.window(), "Choose a library with classes, or labelled places", filters.CLASSES
        ):
            self._pointer.set_mode(Mode.PIN)
            self.name.clear()
            self._editor.use_library(path)

    def ask_for_name(self) -> None:
        self.name.setFocus()
        self.name.selectAll()

    def start_picking(self) -> None:
        if self.name.text().strip():
            self._pointer.set_mode(Mode.PICK)
            self._pointer.take_the_keyboard()
        else:
            self.ask_for_name()

    def pick_for_the_scarcest(self) -> None:
        """The class with the fewest examples."""
        if self._counts:
            self.name.setText(min(self._counts, key=self._counts.__getitem__))
            self._table.select(self.name.text())
        self.start_picking()

    def _begin_name(self, letter: str) -> None:
        self.ask_for_name()
        self.name.insert(letter)

    def _toggle_picking(self) -> None:
        self._pointer.set_mode(Mode.PICK if self.pick.isChecked() else Mode.PIN)

    def _name_the_selected(self) -> None:
        if len(selected := self._table.selected()) == 1 and selected[0].name in self._counts:
            self.name.setText(selected[0].name)

    def _clear(self) -> None:
        self._pointer.set_mode(Mode.PIN)
        self._editor.clear()

    def _save(self) -> None:
        if path := prompts.choose_new_file(self, "Save the classes", "classes.csv", filters.TABLES):
            self._editor.save(path)

    def _refresh(self) -> None:
        recipe = self._session.recipe
        frame = self._session.frame
        model = frame.result.classes if frame and recipe.classes else None
        self._counts = self._editor.counts()
        self.hint.setText(self._next_step())
        self._column_row.setVisible(model is not None and isinstance(recipe.classes, str))
        if model is not None:
            with QSignalBlocker(self.column):
                self.column.clear()
                self.column.addItems(
                    list(dict.fromkeys([*model.library.columns, model.library.column]))
                )
                self.column.setCurrentText(model.library.column)
        self.promote.setEnabled(frame is not None and frame.result.classes is None)
        for widget in (self.remove, self.save, self.clear):
            widget.setVisible(bool(self._counts or recipe.classes))
        self._enable()

    def _next_step(self) -> str:
        classes = self._session.recipe.classes
        if isinstance(classes, str):
            return f"From {Path(classes).name}. To add examples, name a class and pick them."
        if len(self._counts) == 1:
            ((name, count),) = self._counts.items()
            return (
                f"{name[:30]} has {counted(count, 'example')}. Pick more, and then type the name "
                "of the next class."
            )
        if self._counts:
            return "To add examples, select a class or type a new name, and pick them."
        return _HOW

    def _enable(self) -> None:
        self.pick.setEnabled(bool(self.name.text().strip()) or self.pick.isChecked())
        self.remove.setEnabled(self.name.text() in self._counts)
        self.save.setEnabled(bool(self._counts))
