"""A legend that stands above a plot, where it hides no curve."""

from collections.abc import Mapping

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

_LONGEST_NAME = 16  # in ems
_MOST_ROWS = 3
# In pixels, as the curves have them.
_WIDTH = 2
_DASHED_WIDTH = 1


class Legend(QWidget):
    """entries: by name, each line's colour and whether it is dashed."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: Mapping[str, tuple[str, bool]] = {}
        self.hide()

    def show_entries(self, entries: Mapping[str, tuple[str, bool]]) -> None:
        if list(entries.items()) != list(self.entries.items()):
            self.entries = entries
            self.setAccessibleName(", ".join(entries))
            self.setVisible(bool(entries))
            self._fit_height()
            self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_height()

    def paintEvent(self, event: QPaintEvent) -> None:
        em = self.fontMetrics().height()
        with QPainter(self) as painter:
            for (text, box), (colour, is_dashed) in zip(
                self._boxes(), self.entries.values(), strict=True
            ):
                style = Qt.PenStyle.DashLine if is_dashed else Qt.PenStyle.SolidLine
                painter.setPen(QPen(QColor(colour), _DASHED_WIDTH if is_dashed else _WIDTH, style))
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
            text = metrics.elidedText(name, Qt.TextElideMode.ElideRight, _LONGEST_NAME * em)
            width = metrics.horizontalAdvance(text) + 2 * em
            if left > margin and left + width > self.width():
                left = margin
                top += em
            boxes.append((text, QRect(left, top, width, em)))
            left += width
        return boxes

    def _fit_height(self) -> None:
        needed = max((box.bottom() + 1 for _, box in self._boxes()), default=0)
        self.setFixedHeight(min(needed, _MOST_ROWS * self.fontMetrics().height()))
