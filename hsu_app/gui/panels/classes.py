"""Where the classes' spectra come from: a file, the materials, or examples on the maps."""

from pathlib import Path

from PySide6.QtCore import QSignalBlocker, Qt, QTimer
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from hsu_app.core.materials import counted
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.panels.maps.pointer import Mode, Pointer
from hsu_app.gui.panels.materials import MaterialsPanel
from hsu_app.gui.panels.sizes import MAX_NAME_IN_SENTENCE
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

_INTRODUCTION = (
    "Load a library or labelled places, or start from the materials. Or name a class, and pick "
    "its examples on the scene."
)
# The hint keeps this many lines, so that the buttons beneath it stay where they are.
_HINT_LINES = 3


class _NameEntry(QLineEdit):
    """A field whose text a click selects, so that what is typed next replaces it."""

    def focusInEvent(self, event: QFocusEvent) -> None:
        """Selects the text if the focus came by a click."""
        super().focusInEvent(event)
        if event.reason() == Qt.FocusReason.MouseFocusReason:
            QTimer.singleShot(0, self, self.selectAll)  # after the click has placed the cursor


class ClassesPanel(QWidget):
    """The controls that load classes, make them of the materials, or pick their examples."""

    def __init__(self, bench: Workbench, pointer: Pointer, materials: MaterialsPanel) -> None:
        super().__init__()
        self._session = bench.session
        self._editor = bench.class_editor
        self._pointer = pointer
        self._materials = materials
        self._example_counts: dict[str, int] = {}  # by the name of the class

        self._make_buttons()
        self._make_fields()
        self._lay_out()
        self._connect()
        self._refresh()

    def _make_buttons(self) -> None:
        self.library = button(
            "From a file…",
            self.choose_library,
            "A library with classes, or labelled points and polygons on this cube",
        )
        self.promote = button(
            "From materials",
            self._editor.promote_materials,
            "Make a class of each material, from its purest pixels",
        )
        self.pick = button("Pick", self._toggle_picking, "Click its pixels, or drag around some")
        self.pick.setCheckable(True)
        self.remove = button("Remove class", self._remove_class, "The one that is named above")
        self.save = button("Save…", self._save, "Save the classes' spectra as a library")
        self.clear = button("Start over", self._clear, "Remove all the classes")

    def _make_fields(self) -> None:
        self.hint = label(muted=True, wrap=True)
        self.hint.setMinimumHeight(_HINT_LINES * self.fontMetrics().lineSpacing())
        self.name = make(
            _NameEntry, accessibleName="Name of the class", placeholderText="Name of a class"
        )
        self.column = make(QComboBox, accessibleName="Column of the classes")
        self.column.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        ignore_passing_wheel(self.column)

    def _lay_out(self) -> None:
        self._column_row = QWidget()
        self._column_row.setLayout(row(ElidedLabel("Classes by"), self.column))
        self.setLayout(
            column(
                self.hint,
                row(self.library, self.promote),
                row(self.name, self.pick),
                self._column_row,
                row(self.remove, self.save, self.clear),
            )
        )

    def _connect(self) -> None:
        session = self._session
        pointer = self._pointer
        self.name.textChanged.connect(self._enable_buttons)
        self.name.textChanged.connect(pointer.pick_for)
        self.name.textEdited.connect(self._materials.select)
        self.name.returnPressed.connect(self.start_picking)
        self.column.textActivated.connect(
            lambda name: session.change(class_column=name, class_names=())
        )

        pointer.naming_begun.connect(self._begin_name)
        pointer.mode_changed.connect(lambda: self.pick.setChecked(pointer.mode is Mode.PICK))
        self._materials.table.itemSelectionChanged.connect(self._show_selected_name)
        session.cube_changed.connect(self.name.clear)
        for event in (self._editor.changed, session.recipe_changed, session.history_changed):
            event.connect(self._refresh)

    def choose_library(self) -> None:
        """Asks for a library or a file of labelled places, and takes the classes from it."""
        if path := prompts.choose_file(
            self.window(), "Choose a library with classes, or labelled places", filters.CLASSES
        ):
            self._pointer.set_mode(Mode.PIN)
            self.name.clear()
            self._editor.use_library(path)

    def ask_for_name(self) -> None:
        """Puts the keyboard in the field of the class's name."""
        self.name.setFocus()
        self.name.selectAll()

    def start_picking(self) -> None:
        """Makes clicks on the maps add examples, or asks for the name if there is none."""
        if self.name.text().strip():
            self._pointer.set_mode(Mode.PICK)
            self._pointer.focus_maps()
        else:
            self.ask_for_name()

    def pick_for_the_scarcest(self) -> None:
        """Starts picking for the class with the fewest examples."""
        if self._example_counts:
            self.name.setText(min(self._example_counts, key=self._example_counts.__getitem__))
            self._materials.select(self.name.text())
        self.start_picking()

    def _begin_name(self, letter: str) -> None:
        self.ask_for_name()
        self.name.insert(letter)

    def _toggle_picking(self) -> None:
        self._pointer.set_mode(Mode.PICK if self.pick.isChecked() else Mode.PIN)

    def _show_selected_name(self) -> None:
        selected = self._materials.selected()
        if len(selected) == 1 and selected[0].name in self._example_counts:
            self.name.setText(selected[0].name)

    def _remove_class(self) -> None:
        self._editor.remove(self.name.text())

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
        self._example_counts = self._editor.counts()
        self.hint.setText(self._hint_text())

        self._column_row.setVisible(model is not None and isinstance(recipe.classes, str))
        if model is not None:
            columns = dict.fromkeys([*model.library.columns, model.library.column])
            with QSignalBlocker(self.column):
                self.column.clear()
                self.column.addItems(list(columns))
                self.column.setCurrentText(model.library.column)

        self.promote.setEnabled(frame is not None and frame.result.classes is None)
        for widget in (self.remove, self.save, self.clear):
            widget.setVisible(bool(self._example_counts or recipe.classes))
        self._enable_buttons()

    def _hint_text(self) -> str:
        """The sentence that says what to do next."""
        classes = self._session.recipe.classes
        if isinstance(classes, str):
            return f"From {Path(classes).name}. To add examples, name a class and pick them."
        if len(self._example_counts) == 1:
            ((name, count),) = self._example_counts.items()
            return (
                f"{name[:MAX_NAME_IN_SENTENCE]} has {counted(count, 'example')}. "
                "Pick more, and then type the name of the next class."
            )
        if self._example_counts:
            return "To add examples, select a class or type a new name, and pick them."
        return _INTRODUCTION

    def _enable_buttons(self) -> None:
        self.pick.setEnabled(bool(self.name.text().strip()) or self.pick.isChecked())
        self.remove.setEnabled(self.name.text() in self._example_counts)
        self.save.setEnabled(bool(self._example_counts))
