"""An outline around whatever has the keyboard's focus. Several of Qt's widgets show none."""

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent, QPen, QRegion
from PySide6.QtWidgets import QApplication, QWidget

# How often the ring catches up with a widget that scrolls or changes its size.
_FOLLOW_MILLISECONDS = 100
_THICKNESS_PIXELS = 2  # of the ring
_OUTSET_PIXELS = 1  # how much of that lies outside the widget
_MODIFIER_KEYS = (Qt.Key.Key_Shift, Qt.Key.Key_Control, Qt.Key.Key_Alt, Qt.Key.Key_Meta)
_COMMAND_MODIFIERS = Qt.KeyboardModifier.AltModifier | Qt.KeyboardModifier.ControlModifier


class FocusRing(QWidget):
    """Outlines the widget that has the focus, while the keyboard is being used to get about.

    It shows from such a key until the next click, so that it does not follow the mouse.
    """

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()
        self._timer = QTimer(self, interval=_FOLLOW_MILLISECONDS)
        self._timer.timeout.connect(self._follow)
        self._is_wanted = False
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paints the ring in the theme's accent."""
        with QPainter(self) as painter:
            # Half of the pen falls outside the ring, and is cut off.
            painter.setPen(QPen(self.palette().highlight(), 2 * _THICKNESS_PIXELS))
            painter.drawRect(self.rect())

    def watch_input(self) -> None:
        """Starts to watch keys and clicks. Call it once the window is shown.

        It watches the native window, which hears each key before any shortcut does.
        """
        self.window().windowHandle().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Turns the ring off on a click and on again on a key, and lets both through."""
        if event.type() == QEvent.Type.MouseButtonPress:
            self._is_wanted = False
            self._follow()
        elif isinstance(event, QKeyEvent) and _is_navigation(event):
            self._is_wanted = True
            self._follow()
        return False

    def _follow(self) -> None:
        """Moves the ring to the widget that has the focus, or hides it."""
        focused = QApplication.focusWidget()
        if not self._is_wanted or focused is None or focused.window() is not self.window():
            self.hide()
            self._timer.stop()
            return

        part = _visible_part(focused)
        in_window = QRect(focused.mapTo(self.window(), part.topLeft()), part.size())
        self.setGeometry(_grown(in_window, _OUTSET_PIXELS))
        hole = _grown(self.rect(), -_THICKNESS_PIXELS)
        self.setMask(QRegion(self.rect()) - QRegion(hole))
        self.setVisible(focused.isVisible())
        self.raise_()
        self._timer.start()


def _visible_part(widget: QWidget) -> QRect:
    """The part of a widget that is not scrolled out of sight, in its own coordinates."""
    part = widget.rect()
    ancestor = widget.parentWidget()
    while ancestor is not None:
        part &= QRect(widget.mapFrom(ancestor, QPoint()), ancestor.size())
        ancestor = ancestor.parentWidget()
    return part


def _grown(box: QRect, pixels: int) -> QRect:
    return box.adjusted(-pixels, -pixels, pixels, pixels)


def _is_navigation(event: QKeyEvent) -> bool:
    """Whether the key is neither typing nor a modifier, which may be held for a click."""
    is_command = event.modifiers() & _COMMAND_MODIFIERS
    is_typing = event.text() != "" and event.text().isprintable() and not is_command
    return event.key() not in _MODIFIER_KEYS and not is_typing
