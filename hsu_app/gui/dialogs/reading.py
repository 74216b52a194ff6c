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

from hsu_app.core.arrays import Array
from hsu_app.core.errors import Reading
from hsu_app.core.recipe import Recipe
from hsu_app.core.recipe_values import PIXEL_ORDERS
from hsu_app.gui.dialogs import filters
from hsu_app.gui.dialogs.prompts import BUTTONS, DIALOG_MARGIN_PIXELS, choose_file, ok_and_cancel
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
from hsu_app.io.containers.arrays.layout import format_shape
from hsu_app.workbench.opening import WhichReading
from hsu_app.workbench.wording import READING_TITLES

# The recipe's fields that are typed as a number, and all that are typed in a plain text field.
_NUMBER_FIELDS = ("nodata", "offset", "scale")
_TYPED_FIELDS = (*_NUMBER_FIELDS, "variable", "shape")
_THUMBNAIL_SIZE = QSize(190, 190)  # in pixels, at most
_LEAST_THUMBNAIL_SIZE = QSize(16, 16)  # in pixels, so that a thin strip can still be seen
_CHOICES_PER_ROW = 3  # of thumbnails
_WAVELENGTHS_WIDTH_LETTERS = 16  # at least, in widths of an "m"


class ReadingDialog(QDialog):
    """Offers a thumbnail of each way to read an ambiguous file.

    choices: a button for each way.
    chosen: the way that was clicked; None until then.
    """

    def __init__(self, parent: QWidget, question: WhichReading) -> None:
        super().__init__(parent)
        self.setWindowTitle("How should this file be read?")
        self.chosen: Reading | None = None
        self.choices = [
            self._make_choice(reading, thumbnail) for reading, thumbnail in question.choices
        ]
        self.setStyleSheet("QToolButton:focus { border: 2px solid palette(highlight) }")
        self._arrange(question.question)
        self.choices[0].setFocus()

    def _make_choice(self, reading: Reading, thumbnail: Array | None) -> QToolButton:
        choice = make(QToolButton, text=menu_text(reading.label), accessibleName=reading.label)
        choice.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        choice.setIconSize(_THUMBNAIL_SIZE)
        if thumbnail is not None:
            choice.setIcon(_icon_of(thumbnail))
        choice.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        choice.clicked.connect(partial(self._choose, reading))
        return choice

    def _arrange(self, heading: str) -> None:
        grid = QGridLayout()
        for index, choice in enumerate(self.choices):
            grid.addWidget(choice, index // _CHOICES_PER_ROW, index % _CHOICES_PER_ROW)

        cancel = QDialogButtonBox(BUTTONS.Cancel)
        cancel.rejected.connect(self.reject)
        cancel.button(BUTTONS.Cancel).setAutoDefault(False)

        layout = column(label(heading, bold=True), margin=DIALOG_MARGIN_PIXELS)
        layout.addLayout(grid)
        layout.addWidget(cancel)
        self.setLayout(layout)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Lets Enter take the choice that has the focus."""
        focused = self.focusWidget()
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if is_enter and isinstance(focused, QAbstractButton):
            focused.click()
        else:
            super().keyPressEvent(event)

    def _choose(self, reading: Reading, _checked: bool = False) -> None:
        self.chosen = reading
        self.accept()


class OptionsDialog(QDialog):
    """Asks for options that override what a file says, or what was assumed about it.

    entries: the text field of each of the recipe's fields that has a plain one, by name.
    """

    def __init__(self, parent: QWidget, recipe: Recipe) -> None:
        super().__init__(parent)
        self.setWindowTitle("Reading options")
        self.entries: dict[str, QLineEdit] = {}
        form = QFormLayout()
        self._add_typed_fields(form, recipe)
        self._add_wavelengths(form, recipe)
        self._add_pixel_order(form, recipe)
        self.flagged = make(QCheckBox, READING_TITLES["keep_flagged"], checked=recipe.keep_flagged)
        form.addRow("", self.flagged)
        self.buttons = ok_and_cancel(self)
        form.addRow(self.buttons)
        self.setLayout(form)

    def _add_typed_fields(self, form: QFormLayout, recipe: Recipe) -> None:
        for name in _TYPED_FIELDS:
            title = READING_TITLES[name]
            text = _field_as_text(recipe, name)
            entry = make(QLineEdit, text, placeholderText="as in the file", accessibleName=title)
            self.entries[name] = entry
            form.addRow(title, entry)

    def _add_wavelengths(self, form: QFormLayout, recipe: Recipe) -> None:
        tip = "The first and last centre in nm, all the centres, or a file that has them"
        self.wavelengths = make(
            QLineEdit,
            _wavelengths_as_text(recipe.wavelengths),
            placeholderText="as in the file, or 401:889",
            accessibleName="Wavelengths",
            toolTip=tooltip(tip),
        )
        width = self.fontMetrics().horizontalAdvance("m" * _WAVELENGTHS_WIDTH_LETTERS)
        self.wavelengths.setMinimumWidth(width)
        self.browse = button("File…", self._choose_wavelengths, "A list, header or library")
        form.addRow(READING_TITLES["wavelengths"], row(self.wavelengths, self.browse))

    def _add_pixel_order(self, form: QFormLayout, recipe: Recipe) -> None:
        self.order = make(QComboBox, accessibleName="Pixel order")
        self.order.addItems(["as detected", *PIXEL_ORDERS])
        self.order.setCurrentText(recipe.pixel_order or "")
        form.addRow(READING_TITLES["pixel_order"], self.order)

    def options(self) -> dict[str, Any]:
        """The recipe's fields for reading as they were entered, with None for an empty one."""
        typed = {name: _parse_field(name, entry.text()) for name, entry in self.entries.items()}
        is_order_detected = self.order.currentIndex() == 0
        return typed | {
            "wavelengths": self.wavelengths.text().strip() or None,
            "keep_flagged": self.flagged.isChecked(),
            "pixel_order": None if is_order_detected else self.order.currentText(),
        }

    def _choose_wavelengths(self) -> None:
        if path := choose_file(self, "Take the wavelengths from", filters.WAVELENGTHS):
            self.wavelengths.setText(str(path))


def _icon_of(thumbnail: Array) -> QIcon:
    height, width = thumbnail.shape[:2]
    size = QSize(width, height).scaled(_THUMBNAIL_SIZE, Qt.AspectRatioMode.KeepAspectRatio)
    return QIcon(pixmap_of(thumbnail).scaled(size.expandedTo(_LEAST_THUMBNAIL_SIZE)))


def _field_as_text(recipe: Recipe, name: str) -> str:
    value = getattr(recipe, name)
    if value is None:
        return ""
    return format_shape(value) if name == "shape" else str(value)


def _wavelengths_as_text(wavelengths: str | tuple[float, ...] | None) -> str:
    if not isinstance(wavelengths, tuple):
        return wavelengths or ""
    is_first_and_last = len(wavelengths) == 2
    separator = ":" if is_first_and_last else ", "
    return separator.join(f"{nm:.12g}" for nm in wavelengths)


def _parse_field(name: str, text: str) -> Any:
    """The value of a typed field. What cannot be parsed stays a text, for the recipe to explain."""
    text = text.strip()
    if name in _NUMBER_FIELDS:
        with suppress(ValueError):
            return float(text)
    if name == "shape":
        sizes = re.findall(r"\d+", text)
        if len(sizes) == 2:
            return tuple(map(int, sizes))
    return text or None
