"""Short questions and messages, the dialogs for files, and what all dialogs share."""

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
DIALOG_MARGIN_PIXELS = 12  # around the contents of a dialog


def choose_file(parent: QWidget, title: str, kinds: str) -> Path | None:
    """Asks for a file that exists; None if cancelled. `kinds` is one of the `filters`."""
    name = QFileDialog.getOpenFileName(parent, title, "", f"{kinds};;All files (*)")[0]
    return Path(name) if name else None


def choose_files(parent: QWidget, title: str, kinds: str) -> list[Path]:
    """Asks for several files that exist; none if cancelled. `kinds` is one of the `filters`."""
    names = QFileDialog.getOpenFileNames(parent, title, "", f"{kinds};;All files (*)")[0]
    return [Path(name) for name in names]


def choose_folder(parent: QWidget, title: str, start: str = "") -> Path | None:
    """Asks for a folder, beginning at `start`; None if cancelled."""
    name = QFileDialog.getExistingDirectory(parent, title, start)
    return Path(name) if name else None


def choose_new_file(parent: QWidget, title: str, suggested: str, kinds: str) -> Path | None:
    """Asks for a file to write; None if cancelled. A bare name gets the suffix of `suggested`."""
    name = QFileDialog.getSaveFileName(parent, title, suggested, kinds)[0]
    if not name:
        return None
    if Path(name).suffix:
        return Path(name)

    path = Path(name + Path(suggested).suffix)  # the dialog has not checked this name
    if path.exists() and not confirm(parent, f"{path.name} exists.", "Replace"):
        return None
    return path


def ok_and_cancel(dialog: QDialog) -> QDialogButtonBox:
    """Makes the buttons that accept and reject the dialog. Enter presses OK."""
    buttons = QDialogButtonBox(BUTTONS.Ok | BUTTONS.Cancel)
    buttons.button(BUTTONS.Ok).setDefault(True)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    return buttons


def ask(dialog: QDialog, on_accept: Callable[[], object]) -> None:
    """Opens the dialog without blocking, and frees it once it is answered."""
    dialog.accepted.connect(on_accept)
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()


def later(parent: QWidget, action: Callable[[], object]) -> None:
    """Calls `action` once the event that is being handled is over, unless `parent` is gone."""
    QTimer.singleShot(0, parent, action)


def _message_box(parent: QWidget, text: str) -> QMessageBox:
    return make(
        QMessageBox, parent, windowTitle="hsu", text=text, textFormat=Qt.TextFormat.PlainText
    )


def confirm(parent: QWidget, text: str, action: str) -> bool:
    """Waits for the user to click `action` or Cancel, and returns whether it was the former."""
    return choose(parent, text, action) is not None


def choose(parent: QWidget, text: str, *actions: str, cancel: str = "Cancel") -> str | None:
    """Waits for the user to click one of the `actions`, and returns it, or None if cancelled.

    Enter and Esc both cancel, which loses nothing.
    """
    box = _message_box(parent, text)
    box.setIcon(QMessageBox.Icon.Question)
    buttons = [box.addButton(action, QMessageBox.ButtonRole.AcceptRole) for action in actions]
    box.setDefaultButton(box.addButton(cancel, QMessageBox.ButtonRole.RejectRole))
    box.exec()
    box.deleteLater()

    for action, action_button in zip(actions, buttons, strict=True):
        if action_button is box.clickedButton():
            return action
    return None


def tell(parent: QWidget, text: str, details: str = "") -> None:
    """Shows a message without blocking. Any `details` are folded away under it."""
    box = _message_box(parent, text)
    box.setDetailedText(details)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.finished.connect(box.deleteLater)
    box.open()
