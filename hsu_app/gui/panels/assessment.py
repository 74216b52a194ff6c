"""How far to trust the result: the line that is always in sight, and the reasons that it opens."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractButton, QBoxLayout, QLabel, QPushButton, QSizePolicy, QWidget

from hsu_app.gui.widgets.basic import button, column, label, menu_text, row, tooltip
from hsu_app.pipeline.assess.assessment import LEVEL_COLOURS
from hsu_app.pipeline.assess.remedies import Remedy
from hsu_app.workbench.trust import Trust

_WIDEST_ROW = 14  # of buttons, in ems


class Offer(NamedTuple):
    """A remedy as a button."""

    text: str
    action: Callable[[], None]


class AssessmentLine(QAbstractButton):
    def __init__(self) -> None:
        super().__init__()
        self._trust = Trust(None, "")
        self.setAccessibleName("Assessment")
        self.setEnabled(False)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(self.fontMetrics().height() + 6)

    def show_trust(self, trust: Trust) -> None:
        self._trust = trust
        self.setText(menu_text(trust.line))
        self.setAccessibleDescription(trust.line)
        self.setToolTip(tooltip(" ".join(each.sentence for each in trust.findings) or trust.line))
        self.setEnabled(bool(trust.line))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._trust.line:
            return
        metrics = self.fontMetrics()
        em = metrics.height()
        link = self._trust.link
        left = 3 * em // 2
        room = self.width() - left - metrics.horizontalAdvance(link) - em
        text = metrics.elidedText(self._trust.line, Qt.TextElideMode.ElideRight, room)
        colour = LEVEL_COLOURS.get(self._trust.level or "")
        middle = Qt.AlignmentFlag.AlignVCenter
        with QPainter(self) as painter:
            painter.drawText(self.rect().adjusted(left, 0, 0, 0), middle, text)
            painter.setPen(self.palette().link().color())
            left += metrics.horizontalAdvance(text) + em // 2
            painter.drawText(self.rect().adjusted(left, 0, 0, 0), middle, link)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colour) if colour else self.palette().mid().color())
            size = 3 * em // 4
            painter.drawEllipse(QRect(em // 2, (self.height() - size) // 2, size, size))


class AssessmentPanel(QWidget):
    def __init__(self, offer_for: Callable[[Remedy], Offer | None]) -> None:
        super().__init__()
        self._offer_for = offer_for
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAccessibleName("Reasons and notes")
        self._shown: object = None
        self._content = QWidget()
        self._layout = column(self._content, None, margin=3)
        self.setLayout(self._layout)

    @property
    def text(self) -> str:
        return "\n".join(each.text() for each in self._content.findChildren(QLabel))

    def show_trust(self, trust: Trust) -> None:
        offers = self._offers_for(trust)
        shown = trust, [[offer.text for offer in some] for some in offers]
        if shown == self._shown:
            return
        self._shown = shown
        heading = f"These maps are {trust.level}" if trust.level else ""
        layout = column(label(heading, bold=True)) if heading else column()
        if not trust.findings:
            layout.addWidget(_paragraph(trust.summary))
        for finding, some in zip(trust.findings, offers, strict=True):
            layout.addWidget(_paragraph(finding.sentence))
            if some:
                layout.addLayout(self._buttons(some))
            layout.addSpacing(4)
        if trust.notes:
            layout.addWidget(label("What hsu decided and assumed", bold=True))
            for note in trust.notes:
                layout.addWidget(_paragraph(note))
        old = self._content
        self._content = QWidget()
        self._content.setLayout(layout)
        self._layout.replaceWidget(old, self._content)
        old.hide()
        old.deleteLater()
        # New widgets would come last of the whole window's.
        for before, after in itertools.pairwise([self, *self._content.findChildren(QPushButton)]):
            self.setTabOrder(before, after)

    def _offers_for(self, trust: Trust) -> list[list[Offer]]:
        """For each finding, those that no earlier one has."""
        seen: set[Remedy] = set()
        offers = []
        for finding in trust.findings:
            new = [remedy for remedy in finding.remedies if remedy not in seen]
            seen.update(new)
            offers.append(list(filter(None, map(self._offer_for, new))))
        return offers

    def _buttons(self, offers: list[Offer]) -> QBoxLayout:
        """Side by side, unless they would widen a narrow panel."""
        buttons = [button(menu_text(offer.text), offer.action) for offer in offers]
        width = sum(each.sizeHint().width() for each in buttons)
        if width <= _WIDEST_ROW * self.fontMetrics().height():
            return row(*buttons, None)
        return column(*(row(each, None) for each in buttons))


def _paragraph(text: str) -> QLabel:
    paragraph = label(text, wrap=True)
    paragraph.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    paragraph.setMinimumWidth(1)  # or a long path would widen the panel
    return paragraph
