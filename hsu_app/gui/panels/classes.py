"""Classes: where their spectra come from, and how their fractions are estimated."""

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QTreeWidget, QTreeWidgetItem, QWidget

from hsu_app.core.class_methods import CLASS_METHODS, MESMA, MESMA_PARAMETERS
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.widgets.basic import (
    ElidedLabel,
    button,
    column,
    ignore_passing_wheel,
    label,
    make,
    row,
    swatch,
    tooltip,
)
from hsu_app.gui.widgets.fields import NumberField
from hsu_app.workbench.class_editing import ClassEditor
from hsu_app.workbench.session import Session

_HOW = "Choose a library, promote the materials, or name a class and pick examples on a map."


class ClassesPanel(QWidget):
    left = Signal()

    def __init__(self, session: Session, editor: ClassEditor) -> None:
        super().__init__()
        self._session, self._editor = session, editor
        self.source = label(muted=True, wrap=True)
        self.library = button(
            "Library…",
            self.choose_library,
            "A library with classes, or labelled points and polygons on this cube",
        )
        self.promote = button(
            "From materials",
            editor.promote_materials,
            "Make a class of each material on screen, from its purest pixels",
        )
        self.column = make(QComboBox, accessibleName="Column of the classes")
        self.column.textActivated.connect(
            lambda name: session.change(class_column=name, class_names=())
        )
        self._column_row = QWidget()
        self._column_row.setLayout(row(ElidedLabel("Classes by"), self.column))
        self.classes = make(QTreeWidget, rootIsDecorated=False, accessibleName="Classes")
        self.classes.setHeaderLabels(["Class", "Spectra"])
        self.classes.setFixedHeight(8 * self.fontMetrics().height())
        self.classes.header().resizeSection(0, 9 * self.fontMetrics().height())
        self.name = make(QLineEdit, accessibleName="Name of the class", placeholderText="Class")
        self.classes.itemClicked.connect(lambda item: self.name.setText(item.text(0)))
        self.name.textChanged.connect(self._enable)
        self.pick = button("Pick", lambda: None, "Click pixels of this class, or drag around some")
        self.pick.setCheckable(True)
        self.remove = button("Remove", lambda: editor.remove(self.name.text()), "Remove this class")
        self.save = button("Save…", self._save, "Save the classes' spectra as a library")
        self.leave = button("Clear", self._clear, "Go back to learning the materials")
        for narrow in (self.library, self.pick, self.remove, self.save, self.leave):
            narrow.setMinimumWidth(40)
        self.method = make(QComboBox, accessibleName="Class method")
        for method in CLASS_METHODS.values():
            self.method.addItem(method.title, method.name)
        self.method.activated.connect(
            lambda i: session.change(class_method=self.method.itemData(i))
        )
        ignore_passing_wheel(self.column, self.method)
        self.fields = {
            name: NumberField(parameter, partial(self._change, name), with_hint=False)
            for name, parameter in MESMA_PARAMETERS.items()
        }
        self.setLayout(
            column(
                label("Classes", bold=True),
                self.source,
                row(self.library, self.promote),
                self._column_row,
                self.classes,
                row(self.name, self.pick),
                row(self.remove, self.save, self.leave),
                self.method,
                *self.fields.values(),
            )
        )
        for event in (editor.changed, session.recipe_changed, session.history_changed):
            event.connect(self._refresh)
        self._refresh()

    def choose_library(self) -> None:
        if path := prompts.choose_file(
            self, "Choose a library with classes, or labelled places", filters.CLASSES
        ):
            self._editor.use_library(path)

    def _change(self, name: str, value: Any) -> None:
        self._session.change(**{name: value})

    def _clear(self) -> None:
        self.pick.setChecked(False)
        self._editor.clear()
        self.left.emit()

    def _save(self) -> None:
        if path := prompts.choose_new_file(self, "Save the classes", "classes.csv", filters.TABLES):
            self._editor.save(path)

    def _refresh(self) -> None:
        recipe, frame, counts = self._session.recipe, self._session.frame, self._editor.counts()
        model = frame.result.classes if frame and recipe.classes else None
        if isinstance(recipe.classes, str):
            self.source.setText(Path(recipe.classes).name)
        else:
            hints = (_HOW, "Now name a second class, and pick its examples.")
            self.source.setText(hints[len(counts)] if len(counts) < 2 else "From examples")
        colours = {tag.name: tag.colour for tag in frame.result.tags} if frame and model else {}
        self.classes.clear()
        for name, count in counts.items():
            item = QTreeWidgetItem(self.classes, [name, str(count)])
            item.setIcon(0, swatch(colours.get(name, "transparent")))
        self._column_row.setVisible(model is not None and isinstance(recipe.classes, str))
        if model is not None:
            with QSignalBlocker(self.column):
                self.column.clear()
                self.column.addItems(
                    list(dict.fromkeys([*model.library.columns, model.library.column]))
                )
                self.column.setCurrentText(model.library.column)
        self.method.setEnabled(recipe.classes is not None)
        self.method.setCurrentIndex(max(0, self.method.findData(recipe.class_method)))
        self.method.setToolTip(tooltip(CLASS_METHODS[self.method.currentData()].help))
        for name, field in self.fields.items():
            field.setVisible(recipe.class_method == MESMA)
            field.show_value(getattr(recipe, name))
        self.promote.setEnabled(frame is not None and frame.result.classes is None)
        self.save.setEnabled(bool(counts))
        self._counts = counts
        self._enable()

    def _enable(self) -> None:
        self.pick.setEnabled(bool(self.name.text().strip()) or self.pick.isChecked())
        self.remove.setEnabled(self.name.text() in self._counts)
