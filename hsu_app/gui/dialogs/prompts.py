"""The questions that the window asks."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QMessageBox,
    QWidget,
)

from hsu_app.gui.widgets.basic import make

BUTTONS = QDialogButtonBox.StandardButton


def choose_file(parent: QWidget, title: str, kinds: str) -> Path | None:
    name = QFileDialog.getOpenFileName(parent, title, "", f"{kinds};;All files (*)")[0]
    return Path(name) if name else None


def choose_files(parent: QWidget, title: str, kinds: str) -> list[Path]:
    names = QFileDialog.getOpenFileNames(parent, title, "", f"{kinds};;All files (*)")[0]
    return [Path(name) for name in names]


def choose_folder(parent: QWidget, title: str, start: str = "") -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title, start)
    return Path(name) if name else None


def choose_new_file(parent: QWidget, title: str, suggested: str, kinds: str) -> Path | None:
    name = QFileDialog.getSaveFileName(parent, title, suggested, kinds)[0]
    if not name or Path(name).suffix:
        return Path(name) if name else None
    path = Path(name + Path(suggested).suffix)  # the dialog has not checked this name
    return path if not path.exists() or confirm(parent, f"{path.name} exists.", "Replace") else None


def ok_and_cancel(dialog: QDialog) -> QDialogButtonBox:
    buttons = QDialogButtonBox(BUTTONS.Ok | BUTTONS.Cancel)
    buttons.button(BUTTONS.Ok).setDefault(True)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons


def ask(dialog: QDialog, on_accept: Callable[[], object]) -> None:
    """Opens it without blocking, and frees it once it is answered."""
    dialog.accepted.connect(on_accept)
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def later(parent: QWidget, action: Callable[[], object]) -> None:
    """Once the event that is being handled is over."""
    QTimer.singleShot(0, parent, action)


def _message(parent: QWidget, text: str) -> QMessageBox:
    return make(
        QMessageBox, parent, windowTitle="hsu", text=text, textFormat=Qt.TextFormat.PlainText
    )


def confirm(parent: QWidget, text: str, action: str) -> bool:
    return choose(parent, text, action) is not None


def choose(parent: QWidget, text: str, *actions: str, cancel: str = "Cancel") -> str | None:
    """The action that was clicked. Enter and Esc both cancel, which loses nothing."""
    box = _message(parent, text)
    box.setIcon(QMessageBox.Icon.Question)
    buttons = [box.addButton(action, QMessageBox.ButtonRole.AcceptRole) for action in actions]
    box.setDefaultButton(box.addButton(cancel, QMessageBox.ButtonRole.RejectRole))
    box.exec()
    box.deleteLater()
    chosen = (
        text for text, each in zip(actions, buttons, strict=True) if each is box.clickedButton()
    )
    return next(chosen, None)


def tell(parent: QWidget, text: str, details: str = "") -> None:
    box = _message(parent, text)
    box.setDetailedText(details)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.finished.connect(box.deleteLater)
    box.open()
