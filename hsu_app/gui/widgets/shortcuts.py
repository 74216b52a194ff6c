"""Menu shortcuts that work while the cursor is in a text field."""

from collections.abc import Iterable

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QLineEdit, QWidget

# On X11 a text field takes these for Emacs's moves and deletions, which few expect.
_EMACS_KEYS = ("Ctrl+E", "Ctrl+D", "Ctrl+K", "Ctrl+B")


class MenuShortcutFilter(QObject):
    """Lets the `actions` have their shortcuts where the window's text fields would take them."""

    def __init__(self, window: QWidget, actions: Iterable[QAction]) -> None:
        super().__init__(window)
        self._window = window
        self._keys = {action.shortcut().toString() for action in actions} & set(_EMACS_KEYS)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._watch_text_field)

    def _watch_text_field(self, _: QWidget | None, focused: QWidget | None) -> None:
        if isinstance(focused, QLineEdit) and focused.window() is self._window:
            focused.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Keeps the field from hearing, and so from claiming, such a key."""
        if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
            return False
        return QKeySequence(event.keyCombination()).toString() in self._keys
