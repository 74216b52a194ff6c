"""Small widgets that several panels use. Text from files and users is never taken as markup."""

import html
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QColor, QIcon, QImage, QPainter, QPaintEvent, QPalette, QPixmap
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QMenu,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from hsu_app.core.arrays import Array

W = TypeVar("W", bound=QWidget)


def make(kind: type[W], *arguments: Any, **properties: Any) -> W:
    """PySide takes any Qt property as a keyword, but its type stubs list only a few."""
    return kind(*arguments, **properties)


def label(text: str = "", *, muted: bool = False, bold: bool = False, wrap: bool = False) -> QLabel:
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    if muted:
        widget.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    if bold:
        font = widget.font()
        font.setBold(True)
        widget.setFont(font)
    return widget


class ElidedLabel(QLabel):
    """One line that gives way, rather than widening the window."""

    def __init__(self, text: str = "", muted: bool = False) -> None:
        super().__init__(text, textFormat=Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        if muted:
            self.setForegroundRole(QPalette.ColorRole.PlaceholderText)

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


def button(text: str, on_click: Callable[[], object], tip: str = "") -> QPushButton:
    widget = QPushButton(text, autoDefault=False)
    widget.setAccessibleName(text.rstrip("…"))
    widget.setToolTip(tooltip(tip))
    widget.clicked.connect(lambda: on_click())
    return widget


def checkbox(text: str, on_click: Callable[[bool], object], tip: str = "") -> QCheckBox:
    widget = make(QCheckBox, text, accessibleName=text, toolTip=tooltip(tip))
    widget.clicked.connect(lambda is_ticked: on_click(is_ticked))
    return widget


def menu_button(text: str, entries: Mapping[str, Callable[[], object]], tip: str) -> QPushButton:
    widget = make(QPushButton, text, autoDefault=False, accessibleName=text, toolTip=tooltip(tip))
    widget.setMenu(QMenu(widget))
    fill_menu(widget.menu(), entries)
    return widget


def fill_menu(menu: QMenu, entries: Mapping[str, Callable[[], object]]) -> None:
    menu.clear()
    for text, action in entries.items():
        menu.addAction(menu_text(text)).triggered.connect(lambda _=False, action=action: action())


def keep_room(widget: QWidget) -> None:
    """Also while it is hidden, so that its neighbours do not move when it appears."""
    policy = widget.sizePolicy()
    policy.setRetainSizeWhenHidden(True)
    widget.setSizePolicy(policy)


def scrolling(widget: QWidget) -> QScrollArea:
    """Up and down only."""
    scroller = make(QScrollArea, widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
    scroller.setWidget(widget)
    scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return scroller


def notes_box(name: str) -> QPlainTextEdit:
    """For sentences that may be long, and that can be copied."""
    box = make(QPlainTextEdit, readOnly=True, accessibleName=name, tabChangesFocus=True)
    box.setFrameShape(QFrame.Shape.NoFrame)
    box.setMinimumHeight(3 * box.fontMetrics().height())
    return box


def tooltip(text: str) -> str:
    """Also makes Qt wrap it."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def menu_text(text: str) -> str:
    return text.replace("&", "&&").replace("\t", " ")


def row(*items: QWidget | QBoxLayout | None, margin: int = 0) -> QBoxLayout:
    """None stands for a stretch."""
    return _filled(QHBoxLayout(), items, margin)


def column(*items: QWidget | QBoxLayout | None, margin: int = 0) -> QBoxLayout:
    return _filled(QVBoxLayout(), items, margin)


def _filled(
    layout: QBoxLayout, items: tuple[QWidget | QBoxLayout | None, ...], margin: int
) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(5)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QWidget):
            layout.addWidget(
                item, isinstance(item, ElidedLabel) and isinstance(layout, QHBoxLayout)
            )
        else:
            layout.addLayout(item)
    return layout


def swatch(colour: str) -> QIcon:
    pixmap = QPixmap(QSize(24, 24))
    pixmap.fill(QColor(colour))
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon


def pixmap_of(picture: Array) -> QPixmap:
    data = np.ascontiguousarray(picture)
    height, width = data.shape[:2]
    image = QImage(data.data, width, height, 4 * width, QImage.Format.Format_RGBA8888)
    return QPixmap.fromImage(image.copy())


class _WheelNeedsFocus(QObject):
    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if (
            event.type() == QEvent.Type.Wheel
            and isinstance(watched, QWidget)
            and not watched.hasFocus()
        ):
            event.ignore()
            return True
        return False


def ignore_passing_wheel(*widgets: QWidget) -> None:
    """Scrolling the panel must not change a setting that slides under the pointer."""
    for widget in widgets:
        widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        widget.installEventFilter(_WheelNeedsFocus(widget))
