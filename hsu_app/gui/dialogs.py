"""The questions that the window asks."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QGridLayout,
    QLineEdit,
    QMessageBox,
    QToolButton,
    QWidget,
)

from hsu_app.errors import Reading
from hsu_app.extras import EXTRAS
from hsu_app.gui.widgets import button, column, label, make, menu_text, pixmap_of, row
from hsu_app.io.layout import by
from hsu_app.recipe import PIXEL_ORDERS, Recipe
from hsu_app.workbench.opening import WhichReading

CUBES = (
    "Cubes (*.hdr *.img *.dat *.bsq *.bil *.bip *.raw *.rfl *.cube *.tif *.tiff *.mat *.npy *.nc)"
)
LIBRARIES = "Spectra (*.sli *.lib *.hdr *.csv *.tsv *.txt *.mat)"
MASKS = "Masks (*.tif *.tiff *.png *.hdr *.img *.npy *.mat)"
RECIPES = "Recipes (*.json)"
PICTURES = "PNG pictures (*.png)"
_OPTIONS = {
    "nodata": "Nodata value",
    "scale": "Divide values by",
    "variable": "Variable",
    "shape": "Lines x samples",
}
_THUMBNAIL = QSize(190, 190)
_BUTTONS = QDialogButtonBox.StandardButton


def choose_file(parent: QWidget, title: str, kinds: str) -> Path | None:
    name = QFileDialog.getOpenFileName(parent, title, "", f"{kinds};;All files (*)")[0]
    return Path(name) if name else None


def choose_folder(parent: QWidget, title: str, start: str = "") -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, start)
    return Path(name) if name else None


def choose_new_file(parent: QWidget, title: str, suggested: str, kinds: str) -> Path | None:
    name = QFileDialog.getSaveFileName(parent, title, suggested, kinds)[0]
    if not name or Path(name).suffix:
        return Path(name) if name else None
    path = Path(name + Path(suggested).suffix)  # the dialog has not checked this name
    return path if not path.exists() or confirm(parent, f"{path.name} exists.", "Replace") else None


def ask(dialog: QDialog, on_accept: Callable[[], object]) -> None:
    """Opens it without blocking, and frees it once it is answered."""
    dialog.accepted.connect(on_accept)
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def _message(parent: QWidget, text: str) -> QMessageBox:
    return make(
        QMessageBox, parent, windowTitle="hsu", text=text, textFormat=Qt.TextFormat.PlainText
    )


def confirm(parent: QWidget, text: str, action: str) -> bool:
    box = _message(parent, text)
    box.setIcon(QMessageBox.Icon.Question)
    accept = box.addButton(action, QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    box.deleteLater()
    return box.clickedButton() is accept


def tell(parent: QWidget, text: str) -> None:
    box = _message(parent, text)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.finished.connect(box.deleteLater)
    box.open()


class ReadingDialog(QDialog):
    """Offers a thumbnail of each way to read an ambiguous file."""

    def __init__(self, parent: QWidget, question: WhichReading) -> None:
        super().__init__(parent)
        self.setWindowTitle("How should this file be read?")
        self.chosen: Reading | None = None
        self.choices, grid = list[QToolButton](), QGridLayout()
        for i, (reading, thumbnail) in enumerate(question.choices):
            choice = make(QToolButton, text=menu_text(reading.label), accessibleName=reading.label)
            choice.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            choice.setIconSize(_THUMBNAIL)
            if thumbnail is not None:
                size = QSize(*thumbnail.shape[1::-1]).scaled(
                    _THUMBNAIL, Qt.AspectRatioMode.KeepAspectRatio
                )
                choice.setIcon(QIcon(pixmap_of(thumbnail).scaled(size.expandedTo(QSize(16, 16)))))
            choice.clicked.connect(partial(self._choose, reading))
            grid.addWidget(choice, *divmod(i, 3))
            self.choices.append(choice)
        cancel = QDialogButtonBox(_BUTTONS.Cancel)
        cancel.rejected.connect(self.reject)
        layout = column(label(question.question, bold=True), margin=12)
        layout.addLayout(grid)
        layout.addWidget(cancel)
        self.setLayout(layout)

    def _choose(self, reading: Reading, _checked: bool = False) -> None:
        self.chosen = reading
        self.accept()


class OptionsDialog(QDialog):
    """Overrides what the file says, or what was assumed about it."""

    def __init__(self, parent: QWidget, recipe: Recipe) -> None:
        super().__init__(parent)
        self.setWindowTitle("Reading options")
        self.entries, form = dict[str, QLineEdit](), QFormLayout()
        for name, title in _OPTIONS.items():
            value = getattr(recipe, name)
            text = "" if value is None else by(value) if name == "shape" else str(value)
            self.entries[name] = make(
                QLineEdit, text, placeholderText="as in the file", accessibleName=title
            )
            form.addRow(title, self.entries[name])
        self.order = make(QComboBox, accessibleName="Pixel order")
        self.order.addItems(["as detected", *PIXEL_ORDERS])
        self.order.setCurrentText(recipe.pixel_order or "")
        form.addRow("Pixel order", self.order)
        self.buttons = QDialogButtonBox(_BUTTONS.Ok | _BUTTONS.Cancel)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        form.addRow(self.buttons)
        self.setLayout(form)

    def options(self) -> dict[str, Any]:
        """What cannot be parsed is passed on as text, for the recipe to explain."""
        typed: dict[str, Any] = {name: e.text().strip() or None for name, e in self.entries.items()}
        for name in ("nodata", "scale"):
            with suppress(TypeError, ValueError):
                typed[name] = float(typed[name])
        if typed["shape"] and len(sizes := re.findall(r"\d+", typed["shape"])) == 2:
            typed["shape"] = tuple(map(int, sizes))
        return typed | {
            "pixel_order": self.order.currentText() if self.order.currentIndex() else None
        }


class ExportDialog(QDialog):
    def __init__(self, parent: QWidget, suggested: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.folder = make(QLineEdit, str(suggested), accessibleName="Folder")
        self.folder.setMinimumWidth(400)
        self.extras = {
            key: make(QCheckBox, text, accessibleName=text) for key, text in EXTRAS.items()
        }
        self.buttons = QDialogButtonBox(_BUTTONS.Cancel)
        self.export = self.buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        self.export.setDefault(True)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.folder.textChanged.connect(lambda text: self.export.setEnabled(bool(text.strip())))
        always = "It gets the maps as GeoTIFF, the spectra as CSV, a quicklook and a report."
        layout = column(
            label("Result folder", bold=True),
            row(self.folder, button("Browse…", self._browse)),
            label(always, muted=True, wrap=True),
            margin=12,
        )
        layout.addSpacing(8)
        layout.addLayout(column(label("Also", bold=True), *self.extras.values(), self.buttons))
        self.setLayout(layout)

    def target(self) -> Path:
        return Path(self.folder.text().strip()).expanduser().absolute()

    def also(self) -> list[str]:
        return [key for key, box in self.extras.items() if box.isChecked()]

    def _browse(self) -> None:
        if parent := choose_folder(self, "Put the result folder in", str(self.target().parent)):
            self.folder.setText(str(parent / self.target().name))
