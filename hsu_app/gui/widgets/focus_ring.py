"""An outline around whatever has the keyboard's focus. Several of Qt's widgets show none."""

from PySide6.QtCore import QRect, Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent, QPen, QRegion
from PySide6.QtWidgets import QApplication, QWidget


class FocusRing(QWidget):
    """Only once the Tab key has been used, so that it does not follow the mouse about."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()
        self._timer = QTimer(self, interval=100)  # the widget may scroll or change its size
        self._timer.timeout.connect(self._follow)
        self._is_wanted = False
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._on_focus)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(QPen(self.palette().highlight(), 4))
            painter.drawRect(self.rect())

    def _on_focus(self) -> None:
        by_key = self.window().testAttribute(Qt.WidgetAttribute.WA_KeyboardFocusChange)
        self._is_wanted = by_key and not QApplication.mouseButtons()
        self._follow()

    def _follow(self) -> None:
        focused = QApplication.focusWidget()
        if not self._is_wanted or focused is None or focused.window() is not self.window():
            self.hide()
            self._timer.stop()
            return
        box = QRect(focused.mapTo(self.window(), focused.rect().topLeft()), focused.size())
        self.setGeometry(box.adjusted(-1, -1, 1, 1))
        self.setMask(QRegion(self.rect()) - QRegion(self.rect().adjusted(2, 2, -2, -2)))
        self.setVisible(focused.isVisible())
        self.raise_()
        self._timer.start()
