"""The status bar, and the banner in which errors and confirmations appear."""

import time

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QProgressBar, QSizePolicy, QStatusBar, QToolButton, QWidget

from hsu_app.gui.panels.assessment import Offer
from hsu_app.gui.panels.banner_style import ERROR_TINT, NEWS_TINT, banner_row, banner_style_sheet
from hsu_app.gui.panels.sizes import FILLING_STRETCH
from hsu_app.gui.widgets.basic import ElidedLabel, button, keep_room, label, make, row
from hsu_app.workbench.session import Session
from hsu_app.workbench.solve_states import Settled

_ACTIVITY_WIDTH = 13  # in ems. It is fixed, so that the assessment beside it holds still.
_PROGRESS_WIDTH = 4  # in ems
# A message that is younger than this belongs to the edit that is being made, and survives it. A
# judgement: with less an edit could hide its own message, and with more old news would linger.
_FRESH_SECONDS = 2.0


class Banner(QFrame):
    """The latest error or piece of news. It hides when that is out of date."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.is_error = False
        self._offer: Offer | None = None
        self._shown_at = 0.0  # by `time.monotonic`
        self._is_about_export = False

        self.setObjectName("banner")
        self._make_widgets()
        self.setLayout(banner_row(self.text, self.action, self._dismiss))
        self._connect()
        self.hide()

    def _make_widgets(self) -> None:
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.action = button("", self._take_offer)
        self._dismiss = make(QToolButton, text="✕", autoRaise=True, accessibleName="Dismiss")

    def _connect(self) -> None:
        session = self._session
        self._dismiss.clicked.connect(self.hide)
        session.failed.connect(lambda message: self._say(message, is_error=True))
        session.informed.connect(lambda message: self._say(message, is_error=False))
        session.opened.connect(lambda request: self.hide())
        session.settled.connect(self._drop_error)
        session.exported.connect(self._on_exported)
        session.history_changed.connect(self._drop_export)
        session.edits.changed.connect(self._drop_old_news)

    def offer(self, message: str, offer: Offer) -> None:
        """Shows a message with a button that acts on it."""
        self._say(message, is_error=False)
        self._offer = offer
        self.action.setText(offer.text)
        self.action.setAccessibleName(offer.text)
        self.action.show()

    def _take_offer(self) -> None:
        self.hide()
        if self._offer is not None:
            self._offer.action()

    def _on_exported(self) -> None:
        self._is_about_export = True

    def _drop_export(self) -> None:
        """Hides the news of an export, which must not stand above maps that were not exported."""
        if self._is_about_export and self._session.has_unsaved_result:
            self.hide()

    def _drop_old_news(self) -> None:
        """Hides old news at the next edit. Errors and offers stay."""
        is_old = time.monotonic() - self._shown_at > _FRESH_SECONDS
        if is_old and not self.is_error and self.action.isHidden():
            self.hide()

    def _drop_error(self) -> None:
        """Hides an error once a solve that began after it has settled."""
        if self.is_error and self._session.solve_started > self._shown_at:
            self.hide()

    def _say(self, message: str, is_error: bool) -> None:
        self.is_error = is_error
        tint = ERROR_TINT if is_error else NEWS_TINT
        self.setStyleSheet(banner_style_sheet(self.objectName(), tint))
        self.text.setPalette(self.window().palette())  # a style sheet would freeze the old one
        self._shown_at = time.monotonic()
        self._is_about_export = False
        self.action.hide()
        self.text.setText(message)
        self.setAccessibleName(message)
        self.show()


class StatusBar(QStatusBar):
    """The assessment's line, the work in hand with its progress, and the cube's size."""

    def __init__(self, session: Session, assessment: QWidget) -> None:
        super().__init__(sizeGripEnabled=False)
        self._session = session
        self._make_widgets()
        self._lay_out(assessment)
        session.activity_changed.connect(self._refresh)
        session.cube_changed.connect(self._on_cube)

    def _make_widgets(self) -> None:
        em = self.fontMetrics().height()
        self.activity = ElidedLabel(muted=True)
        self.activity.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        self.activity.setFixedWidth(_ACTIVITY_WIDTH * em)
        self.activity.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.bar = make(QProgressBar, maximum=100, textVisible=False, accessibleName="Progress")
        self.bar.setFixedSize(_PROGRESS_WIDTH * em, em // 2)
        keep_room(self.bar)
        self.cube = label(muted=True)

    def _lay_out(self, assessment: QWidget) -> None:
        content = QWidget()
        layout = row(assessment, self.activity, self.bar, self.cube)
        content.setLayout(layout)
        layout.setStretch(0, FILLING_STRETCH)
        self.addWidget(content, 1)

    def _on_cube(self) -> None:
        assert self._session.preview is not None
        lines, samples, bands = self._session.preview.cube.shape
        self.cube.setText(f"{lines} × {samples}, {bands} bands ")

    def _refresh(self) -> None:
        frame = self._session.frame
        running = list(self._session.progress.values())
        self.bar.setVisible(bool(running))
        if running:
            self.bar.setValue(round(100 * running[0].done))
            text = running[0].stage.rstrip(".") + "…"
            if self._session.is_export_waiting:
                text = f"The export waits for the maps. {text}"
        elif frame is None:
            text = "Stopped. F5 runs again." if self._session.preview else "Ready"
        elif isinstance(self._session.solve_state, Settled):
            _, solving_seconds = frame.result.seconds
            text = f"Done in {solving_seconds:.1f} s"
        else:
            text = "Stopped early. F5 runs again."
        self.activity.setText(text)
