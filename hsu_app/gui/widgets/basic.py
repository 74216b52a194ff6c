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

_SPACING_PIXELS = 5  # between the items of a row or a column
_NOTES_HEIGHT_LINES = 3  # at least
_SWATCH_SIZE = QSize(24, 24)  # in pixels; it is scaled down where it is shown


def make(kind: type[W], *arguments: Any, **properties: Any) -> W:
    """Makes a widget with any Qt properties as keywords, and keeps its type.

    PySide's constructors take them all, but its type stubs list only a few.
    """
    return kind(*arguments, **properties)


def label(text: str = "", *, muted: bool = False, bold: bool = False, wrap: bool = False) -> QLabel:
    """Makes a label of plain text. A `muted` one has the colour of hints."""
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    if muted:
        widget.setForegroundRole(QPalette.ColorRole.PlaceholderText)
    if bold:
        font = widget.font()
        font.setBold(True)
        widget.setFont(font)
    return widget


class ElidedLabel(QLabel):
    """One line of text that is cut short, rather than widening the window."""

    def __init__(self, text: str = "", muted: bool = False) -> None:
        super().__init__(text, textFormat=Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        if muted:
            self.setForegroundRole(QPalette.ColorRole.PlaceholderText)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paints as much of the text as fits, and then an ellipsis."""
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), text)


def button(text: str, on_click: Callable[[], object], tip: str = "") -> QPushButton:
    """Makes a button that is never a dialog's default, with `tip` as its tooltip."""
    widget = QPushButton(text, autoDefault=False)
    widget.setAccessibleName(text.rstrip("…"))
    widget.setToolTip(tooltip(tip))
    widget.clicked.connect(lambda: on_click())
    return widget


def checkbox(text: str, on_click: Callable[[bool], object], tip: str = "") -> QCheckBox:
    """Makes a check box. `on_click` gets its new state, only when the user changes it."""
    widget = make(QCheckBox, text, accessibleName=text, toolTip=tooltip(tip))
    widget.clicked.connect(lambda is_ticked: on_click(is_ticked))
    return widget


def menu_button(text: str, entries: Mapping[str, Callable[[], object]], tip: str) -> QPushButton:
    """Makes a button that opens a menu of the `entries`, as `fill_menu` takes them."""
    widget = make(QPushButton, text, autoDefault=False, accessibleName=text, toolTip=tooltip(tip))
    widget.setMenu(QMenu(widget))
    fill_menu(widget.menu(), entries)
    return widget


def fill_menu(menu: QMenu, entries: Mapping[str, Callable[[], object]]) -> None:
    """Replaces the menu's items. `entries` has what each one does, by its text."""
    menu.clear()
    for text, action in entries.items():
        item = menu.addAction(menu_text(text))
        item.triggered.connect(lambda _=False, action=action: action())


def keep_room(widget: QWidget) -> None:
    """Keeps a hidden widget's room, so that its neighbours do not move when it appears."""
    policy = widget.sizePolicy()
    policy.setRetainSizeWhenHidden(True)
    widget.setSizePolicy(policy)


def scrolling(widget: QWidget) -> QScrollArea:
    """Wraps the widget in an area that scrolls up and down only."""
    scroller = make(QScrollArea, widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
    scroller.setWidget(widget)
    scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return scroller


def notes_box(name: str) -> QPlainTextEdit:
    """Makes a box for sentences to read and copy. `name` is for screen readers."""
    box = make(QPlainTextEdit, readOnly=True, accessibleName=name, tabChangesFocus=True)
    box.setFrameShape(QFrame.Shape.NoFrame)
    box.setMinimumHeight(_NOTES_HEIGHT_LINES * box.fontMetrics().height())
    return box


def tooltip(text: str) -> str:
    """Makes a tooltip of plain text: escaped, and as a paragraph so that Qt wraps it."""
    return f"<p>{html.escape(text)}</p>" if text else ""


def menu_text(text: str) -> str:
    """Escapes a text for a menu or a button, where "&" and a tab would mark shortcuts."""
    return text.replace("&", "&&").replace("\t", " ")


def row(*items: QWidget | QBoxLayout | None, margin: int = 0) -> QBoxLayout:
    """Lays the items out from left to right. None is a stretch, and `margin` is in pixels."""
    return _filled(QHBoxLayout(), items, margin)


def column(*items: QWidget | QBoxLayout | None, margin: int = 0) -> QBoxLayout:
    """Lays the items out from top to bottom. None is a stretch, and `margin` is in pixels."""
    return _filled(QVBoxLayout(), items, margin)


def _filled(
    layout: QBoxLayout, items: tuple[QWidget | QBoxLayout | None, ...], margin: int
) -> QBoxLayout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(_SPACING_PIXELS)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QWidget):
            # In a row an elided label asks for no width, so it is given what is left.
            stretches = isinstance(item, ElidedLabel) and isinstance(layout, QHBoxLayout)
            layout.addWidget(item, 1 if stretches else 0)
        else:
            layout.addLayout(item)
    return layout


def swatch(colour: str) -> QIcon:
    """Makes a square icon of this colour, which is not tinted when its row is selected."""
    pixmap = QPixmap(_SWATCH_SIZE)
    pixmap.fill(QColor(colour))
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon


def pixmap_of(picture: Array) -> QPixmap:
    """Copies an RGBA picture, of height x width x 4 bytes, into a pixmap."""
    data = np.ascontiguousarray(picture)
    height, width = data.shape[:2]
    bytes_per_line = 4 * width
    image = QImage(data.data, width, height, bytes_per_line, QImage.Format.Format_RGBA8888)
    return QPixmap.fromImage(image.copy())  # as the image only borrows the array


class _WheelNeedsFocus(QObject):
    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        is_wheel = event.type() == QEvent.Type.Wheel
        if is_wheel and isinstance(watched, QWidget) and not watched.hasFocus():
            event.ignore()
            return True
        return False


def ignore_passing_wheel(*widgets: QWidget) -> None:
    """Makes the widgets ignore the wheel unless they have the focus.

    Scrolling a panel must not change a setting that slides under the pointer.
    """
    for widget in widgets:
        widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        widget.installEventFilter(_WheelNeedsFocus(widget))
