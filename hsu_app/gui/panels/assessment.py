"""How far to trust the result: the line that is always in sight, and the reasons that it opens."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QAbstractButton, QBoxLayout, QLabel, QPushButton, QSizePolicy, QWidget

from hsu_app.gui.panels.sizes import PANEL_MARGIN
from hsu_app.gui.widgets.basic import button, column, label, menu_text, row, tooltip
from hsu_app.pipeline.assess.assessment import LEVEL_COLOURS
from hsu_app.pipeline.assess.remedies import Remedy
from hsu_app.workbench.trust import Trust

_MAX_BUTTON_ROW_WIDTH = 14  # in ems
_LINE_PADDING = 6  # what the line's height has beyond its text's, in pixels
_FINDING_GAP = 4  # below each finding, in pixels
_TEXT_INDENT = 1.5  # which leaves room for the dot, in ems
_DOT_WIDTH = 0.75  # in ems


class Offer(NamedTuple):
    """A remedy as a button."""

    text: str
    action: Callable[[], None]


class AssessmentLine(QAbstractButton):
    """The assessment in one line, as a button that opens its reasons."""

    def __init__(self) -> None:
        super().__init__()
        self._trust = Trust(None, "")
        self.setAccessibleName("Assessment")
        self.setEnabled(False)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(self.fontMetrics().height() + _LINE_PADDING)

    def show_trust(self, trust: Trust) -> None:
        """Shows an assessment. The button is blank and disabled if that has no line."""
        self._trust = trust
        self.setText(menu_text(trust.line))
        self.setAccessibleDescription(trust.line)
        reasons = " ".join(finding.sentence for finding in trust.findings)
        self.setToolTip(tooltip(reasons or trust.line))
        self.setEnabled(bool(trust.line))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        """Paints a dot in the level's colour, the line, and the link that follows it."""
        if self._trust.line:
            with QPainter(self) as painter:
                self._paint_text(painter)
                self._paint_dot(painter)

    def _paint_text(self, painter: QPainter) -> None:
        metrics = self.fontMetrics()
        em = metrics.height()
        link = self._trust.link
        text_left = int(_TEXT_INDENT * em)
        room = self.width() - text_left - metrics.horizontalAdvance(link) - em
        text = metrics.elidedText(self._trust.line, Qt.TextElideMode.ElideRight, room)
        link_left = text_left + metrics.horizontalAdvance(text) + em // 2

        middle = Qt.AlignmentFlag.AlignVCenter
        painter.drawText(self.rect().adjusted(text_left, 0, 0, 0), middle, text)
        painter.setPen(self.palette().link().color())
        painter.drawText(self.rect().adjusted(link_left, 0, 0, 0), middle, link)

    def _paint_dot(self, painter: QPainter) -> None:
        em = self.fontMetrics().height()
        size = int(_DOT_WIDTH * em)
        colour = LEVEL_COLOURS.get(self._trust.level or "")
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour) if colour else self.palette().mid().color())
        painter.drawEllipse(QRect(em // 2, (self.height() - size) // 2, size, size))


class AssessmentPanel(QWidget):
    """The findings with their remedies, and the notes on what hsu decided.

    offer_for: gives a remedy's button, or None if it is to have none.
    """

    def __init__(self, offer_for: Callable[[Remedy], Offer | None]) -> None:
        super().__init__()
        self._offer_for = offer_for
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAccessibleName("Reasons and notes")
        self._shown: object = None  # what the content was made from
        self._content = QWidget()
        self._layout = column(self._content, None, margin=PANEL_MARGIN)
        self.setLayout(self._layout)

    @property
    def text(self) -> str:
        """All the text but that of the buttons, with a line for each paragraph."""
        return "\n".join(each.text() for each in self._content.findChildren(QLabel))

    def show_trust(self, trust: Trust) -> None:
        """Shows an assessment. The widgets are made anew only if something has changed."""
        offers = self._offers_for(trust)
        button_texts = [[offer.text for offer in group] for group in offers]
        if (trust, button_texts) != self._shown:
            self._shown = (trust, button_texts)
            self._replace_content(self._layout_for(trust, offers))

    def _layout_for(self, trust: Trust, offers: list[list[Offer]]) -> QBoxLayout:
        """The heading, each finding above its buttons, and the notes."""
        layout = column()
        if trust.level:
            layout.addWidget(label(f"These maps are {trust.level}", bold=True))
        if not trust.findings:
            layout.addWidget(_paragraph(trust.summary))

        for finding, group in zip(trust.findings, offers, strict=True):
            layout.addWidget(_paragraph(finding.sentence))
            if group:
                layout.addLayout(self._buttons(group))
            layout.addSpacing(_FINDING_GAP)

        if trust.notes:
            layout.addWidget(label("What hsu decided and assumed", bold=True))
            for note in trust.notes:
                layout.addWidget(_paragraph(note))
        return layout

    def _replace_content(self, layout: QBoxLayout) -> None:
        old = self._content
        self._content = QWidget()
        self._content.setLayout(layout)
        self._layout.replaceWidget(old, self._content)
        old.hide()
        old.deleteLater()

        # New widgets would otherwise come last in the whole window's tab order.
        for before, after in itertools.pairwise([self, *self._content.findChildren(QPushButton)]):
            self.setTabOrder(before, after)

    def _offers_for(self, trust: Trust) -> list[list[Offer]]:
        """Each finding's offers, without those that an earlier finding has."""
        seen: set[Remedy] = set()
        offers = []
        for finding in trust.findings:
            new = [remedy for remedy in finding.remedies if remedy not in seen]
            seen.update(new)
            offers.append(list(filter(None, map(self._offer_for, new))))
        return offers

    def _buttons(self, offers: list[Offer]) -> QBoxLayout:
        """A row of buttons, or a column if a row would widen a narrow panel."""
        buttons = [button(menu_text(offer.text), offer.action) for offer in offers]
        width = sum(each.sizeHint().width() for each in buttons)
        if width <= _MAX_BUTTON_ROW_WIDTH * self.fontMetrics().height():
            return row(*buttons, None)
        return column(*(row(each, None) for each in buttons))


def _paragraph(text: str) -> QLabel:
    paragraph = label(text, wrap=True)
    paragraph.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    paragraph.setMinimumWidth(1)  # or a long path would widen the panel
    return paragraph
