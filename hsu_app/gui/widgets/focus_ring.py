"""An outline around whatever has the keyboard's focus. Several of Qt's widgets show none."""

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent, QPen, QRegion
from PySide6.QtWidgets import QApplication, QWidget


class FocusRing(QWidget):
    """From a key that steers until the next click, so that it does not follow the mouse about."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()
        self._timer = QTimer(self, interval=100)  # the widget may scroll or change its size
        self._timer.timeout.connect(self._follow)
        self._is_wanted = False
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._follow)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(QPen(self.palette().highlight(), 4))
            painter.drawRect(self.rect())

    def watch_input(self) -> None:
        """Once the window is shown. Its native window hears each key before any shortcut does."""
        self.window().windowHandle().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.MouseButtonPress:
            self._is_wanted = False
            self._follow()
        elif isinstance(event, QKeyEvent) and _steers(event):
            self._is_wanted = True
            self._follow()
        return False

    def _follow(self) -> None:
        focused = QApplication.focusWidget()
        if not self._is_wanted or focused is None or focused.window() is not self.window():
            self.hide()
            self._timer.stop()
            return
        seen = focused.rect()
        ancestor = focused.parentWidget()
        while ancestor is not None:  # a part of it may be scrolled out of sight
            seen &= QRect(focused.mapFrom(ancestor, QPoint()), ancestor.size())
            ancestor = ancestor.parentWidget()
        box = QRect(focused.mapTo(self.window(), seen.topLeft()), seen.size())
        self.setGeometry(box.adjusted(-1, -1, 1, 1))
        self.setMask(QRegion(self.rect()) - QRegion(self.rect().adjusted(2, 2, -2, -2)))
        self.setVisible(focused.isVisible())
        self.raise_()
        self._timer.start()


def _steers(event: QKeyEvent) -> bool:
    """Not typing, nor a key that is held for a click."""
    held = (Qt.Key.Key_Shift, Qt.Key.Key_Control, Qt.Key.Key_Alt, Qt.Key.Key_Meta)
    is_command = event.modifiers() & (
        Qt.KeyboardModifier.AltModifier | Qt.KeyboardModifier.ControlModifier
    )
    is_typing = event.text() != "" and event.text().isprintable() and not is_command
    return event.key() not in held and not is_typing
