"""A legend that stands above a plot, where it hides no curve."""

from collections.abc import Mapping

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

# The width at which a name is cut short, in ems: heights of a line of text.
_LONGEST_NAME_EMS = 16
_MOST_ROWS = 3  # any further entries are not seen
_LINE_WIDTH_PIXELS = 2  # as the solid curves have it
_DASHED_WIDTH_PIXELS = 1  # as the dashed curves have it


class Legend(QWidget):
    """Names a plot's curves, in rows that wrap. It is hidden while it has no entries.

    entries: by name, each line's colour and whether it is dashed.
    """

    def __init__(self) -> None:
        super().__init__()
        self.entries: Mapping[str, tuple[str, bool]] = {}
        self.hide()

    def show_entries(self, entries: Mapping[str, tuple[str, bool]]) -> None:
        """Replaces the entries, unless they are the same and in the same order."""
        if list(entries.items()) != list(self.entries.items()):
            self.entries = entries
            self.setAccessibleName(", ".join(entries))
            self.setVisible(bool(entries))
            self._fit_height()
            self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Takes as many rows as the new width needs."""
        self._fit_height()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paints each entry's line and name."""
        looks = self.entries.values()
        with QPainter(self) as painter:
            for (text, box), (colour, is_dashed) in zip(self._boxes(), looks, strict=True):
                self._paint_entry(painter, box, text, _pen_for(colour, is_dashed))

    def _paint_entry(self, painter: QPainter, box: QRect, text: str, pen: QPen) -> None:
        """Paints a line that is an em long, and a third of an em after it the text."""
        em = self.fontMetrics().height()
        painter.setPen(pen)
        painter.drawLine(box.left(), box.center().y(), box.left() + em, box.center().y())
        painter.setPen(self.palette().text().color())
        painter.drawText(box.adjusted(4 * em // 3, 0, 0, 0), text)

    def _boxes(self) -> list[tuple[str, QRect]]:
        """Each entry's text and place, filling one row after another."""
        metrics = self.fontMetrics()
        em = metrics.height()
        margin = em // 2
        boxes = []
        left = margin
        top = 0
        for name in self.entries:
            text = metrics.elidedText(name, Qt.TextElideMode.ElideRight, _LONGEST_NAME_EMS * em)
            width = metrics.horizontalAdvance(text) + 2 * em  # for the line and the gaps
            if left > margin and left + width > self.width():
                left = margin
                top += em
            boxes.append((text, QRect(left, top, width, em)))
            left += width
        return boxes

    def _fit_height(self) -> None:
        needed = max((box.bottom() + 1 for _, box in self._boxes()), default=0)
        self.setFixedHeight(min(needed, _MOST_ROWS * self.fontMetrics().height()))


def _pen_for(colour: str, is_dashed: bool) -> QPen:
    if is_dashed:
        return QPen(QColor(colour), _DASHED_WIDTH_PIXELS, Qt.PenStyle.DashLine)
    return QPen(QColor(colour), _LINE_WIDTH_PIXELS, Qt.PenStyle.SolidLine)
