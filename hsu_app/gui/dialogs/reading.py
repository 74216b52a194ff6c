"""Asking how a file should be read."""

import re
from contextlib import suppress
from functools import partial
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QIcon, QKeyEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QGridLayout,
    QLineEdit,
    QToolButton,
    QWidget,
)

from hsu_app.core.errors import Reading
from hsu_app.core.recipe import Recipe
from hsu_app.core.recipe_values import PIXEL_ORDERS
from hsu_app.gui.dialogs import filters
from hsu_app.gui.dialogs.prompts import BUTTONS, choose_file, ok_and_cancel
from hsu_app.gui.widgets.basic import (
    button,
    column,
    label,
    make,
    menu_text,
    pixmap_of,
    row,
    tooltip,
)
from hsu_app.io.containers.arrays.layout import by
from hsu_app.workbench.opening import WhichReading
from hsu_app.workbench.wording import READING_TITLES

_TYPED = ("nodata", "offset", "scale", "variable", "shape")
_THUMBNAIL = QSize(190, 190)


class ReadingDialog(QDialog):
    """Offers a thumbnail of each way to read an ambiguous file."""

    def __init__(self, parent: QWidget, question: WhichReading) -> None:
        super().__init__(parent)
        self.setWindowTitle("How should this file be read?")
        self.chosen: Reading | None = None
        self.choices = list[QToolButton]()
        grid = QGridLayout()
        for i, (reading, thumbnail) in enumerate(question.choices):
            choice = make(QToolButton, text=menu_text(reading.label), accessibleName=reading.label)
            choice.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            choice.setIconSize(_THUMBNAIL)
            if thumbnail is not None:
                size = QSize(*thumbnail.shape[1::-1]).scaled(
                    _THUMBNAIL, Qt.AspectRatioMode.KeepAspectRatio
                )
                choice.setIcon(QIcon(pixmap_of(thumbnail).scaled(size.expandedTo(QSize(16, 16)))))
            choice.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            choice.clicked.connect(partial(self._choose, reading))
            grid.addWidget(choice, *divmod(i, 3))
            self.choices.append(choice)
        self.setStyleSheet("QToolButton:focus { border: 2px solid palette(highlight) }")
        cancel = QDialogButtonBox(BUTTONS.Cancel)
        cancel.rejected.connect(self.reject)
        cancel.button(BUTTONS.Cancel).setAutoDefault(False)
        layout = column(label(question.question, bold=True), margin=12)
        layout.addLayout(grid)
        layout.addWidget(cancel)
        self.setLayout(layout)
        self.choices[0].setFocus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter takes the choice that has the focus."""
        focused = self.focusWidget()
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and isinstance(
            focused, QAbstractButton
        ):
            focused.click()
        else:
            super().keyPressEvent(event)

    def _choose(self, reading: Reading, _checked: bool = False) -> None:
        self.chosen = reading
        self.accept()


class OptionsDialog(QDialog):
    """Overrides what the file says, or what was assumed about it."""

    def __init__(self, parent: QWidget, recipe: Recipe) -> None:
        super().__init__(parent)
        self.setWindowTitle("Reading options")
        self.entries = dict[str, QLineEdit]()
        form = QFormLayout()
        for name in _TYPED:
            title = READING_TITLES[name]
            value = getattr(recipe, name)
            text = "" if value is None else by(value) if name == "shape" else str(value)
            self.entries[name] = make(
                QLineEdit, text, placeholderText="as in the file", accessibleName=title
            )
            form.addRow(title, self.entries[name])
        given = recipe.wavelengths
        if isinstance(given, tuple):
            given = (":" if len(given) == 2 else ", ").join(f"{nm:.12g}" for nm in given)
        self.wavelengths = make(
            QLineEdit,
            given or "",
            placeholderText="as in the file, or 401:889",
            accessibleName="Wavelengths",
            toolTip=tooltip(
                "The first and last centre in nm, all the centres, or a file that has them"
            ),
        )
        self.wavelengths.setMinimumWidth(self.fontMetrics().horizontalAdvance("m" * 16))
        self.browse = button("File…", self._choose_wavelengths, "A list, header or library")
        form.addRow(READING_TITLES["wavelengths"], row(self.wavelengths, self.browse))
        self.order = make(QComboBox, accessibleName="Pixel order")
        self.order.addItems(["as detected", *PIXEL_ORDERS])
        self.order.setCurrentText(recipe.pixel_order or "")
        form.addRow(READING_TITLES["pixel_order"], self.order)
        self.flagged = make(QCheckBox, READING_TITLES["keep_flagged"], checked=recipe.keep_flagged)
        form.addRow("", self.flagged)
        self.buttons = ok_and_cancel(self)
        form.addRow(self.buttons)
        self.setLayout(form)

    def options(self) -> dict[str, Any]:
        """What cannot be parsed is passed on as text, for the recipe to explain."""
        typed: dict[str, Any] = {name: e.text().strip() or None for name, e in self.entries.items()}
        for name in ("nodata", "offset", "scale"):
            with suppress(TypeError, ValueError):
                typed[name] = float(typed[name])
        if typed["shape"] and len(sizes := re.findall(r"\d+", typed["shape"])) == 2:
            typed["shape"] = tuple(map(int, sizes))
        return typed | {
            "wavelengths": self.wavelengths.text().strip() or None,
            "keep_flagged": self.flagged.isChecked(),
            "pixel_order": self.order.currentText() if self.order.currentIndex() else None,
        }

    def _choose_wavelengths(self) -> None:
        if path := choose_file(self, "Take the wavelengths from", filters.WAVELENGTHS):
            self.wavelengths.setText(str(path))
