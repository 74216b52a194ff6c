"""The status bar, and the banner in which errors and confirmations appear."""

import time

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QProgressBar, QSizePolicy, QStatusBar, QToolButton, QWidget

from hsu_app.gui.panels.assessment import Offer
from hsu_app.gui.widgets.basic import ElidedLabel, button, keep_room, label, make, row
from hsu_app.workbench.session import Session
from hsu_app.workbench.solve_states import Settled

# In ems. It is fixed, so that the assessment beside it holds still.
_ACTIVITY_WIDTH = 13
# A message that is younger than this belongs to the edit that is being made.
_FRESH_SECONDS = 2.0


class Banner(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setMinimumWidth(100)
        close = make(QToolButton, text="✕", autoRaise=True, accessibleName="Dismiss")
        close.clicked.connect(self.hide)
        self._offer: Offer | None = None
        self.action = button("", self._take_offer)
        self.setLayout(layout := row(self.text, self.action, close, margin=6))
        layout.setStretch(0, 1)
        self._session = session
        self.is_error = False
        self._shown_at = 0.0
        self.hide()
        session.failed.connect(lambda message: self._say(message, True))
        session.informed.connect(lambda message: self._say(message, False))
        session.opened.connect(lambda request: self.hide())
        session.settled.connect(self._drop_error)
        self._tells_of_export = False
        session.exported.connect(lambda: setattr(self, "_tells_of_export", True))
        session.history_changed.connect(self._drop_export)
        session.edits.changed.connect(self._drop_old_news)

    def offer(self, message: str, offer: Offer) -> None:
        self._say(message, is_error=False)
        self._offer = offer
        self.action.setText(offer.text)
        self.action.setAccessibleName(offer.text)
        self.action.show()

    def _take_offer(self) -> None:
        self.hide()
        if self._offer is not None:
            self._offer.action()

    def _drop_export(self) -> None:
        """Or it would stand above maps that were never exported."""
        if self._tells_of_export and self._session.has_unsaved_result:
            self.hide()

    def _drop_old_news(self) -> None:
        is_old = time.monotonic() - self._shown_at > _FRESH_SECONDS
        if is_old and not self.is_error and self.action.isHidden():
            self.hide()

    def _drop_error(self) -> None:
        if self.is_error and self._session.solve_started > self._shown_at:
            self.hide()

    def _say(self, message: str, is_error: bool) -> None:
        self.is_error = is_error
        tint = "213, 70, 40" if is_error else "0, 158, 115"
        self.setStyleSheet(
            f"#banner {{ background: rgba({tint}, 45); border-left: 3px solid rgb({tint}) }}"
        )
        self.text.setPalette(self.window().palette())  # a style sheet would freeze the old one
        self._shown_at = time.monotonic()
        self._tells_of_export = False
        self.action.hide()
        self.text.setText(message)
        self.setAccessibleName(message)
        self.show()


class StatusBar(QStatusBar):
    def __init__(self, session: Session, assessment: QWidget) -> None:
        super().__init__(sizeGripEnabled=False)
        self._session = session
        em = self.fontMetrics().height()
        self.activity = ElidedLabel(muted=True)
        self.activity.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        self.activity.setFixedWidth(_ACTIVITY_WIDTH * em)
        self.activity.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.bar = make(QProgressBar, maximum=100, textVisible=False, accessibleName="Progress")
        self.bar.setFixedSize(4 * em, em // 2)
        keep_room(self.bar)
        self.cube = label(muted=True)
        whole = QWidget()
        whole.setLayout(layout := row(assessment, self.activity, self.bar, self.cube))
        layout.setStretch(0, 1000)
        self.addWidget(whole, 1)
        session.activity_changed.connect(self._refresh)
        session.cube_changed.connect(self._on_cube)

    def _on_cube(self) -> None:
        assert self._session.preview is not None
        self.cube.setText("{} × {}, {} bands ".format(*self._session.preview.cube.shape))

    def _refresh(self) -> None:
        frame = self._session.frame
        running = list(self._session.progress.values())
        self.bar.setVisible(bool(running))
        if running:
            self.bar.setValue(round(100 * running[0].done))
            text = running[0].stage.rstrip(".") + "…"
        elif frame is None:
            text = "Stopped. F5 runs again." if self._session.preview else "Ready"
        elif isinstance(self._session.solve_state, Settled):
            text = f"Done in {frame.result.seconds[1]:.1f} s"
        else:
            text = "Stopped early. F5 runs again."
        self.activity.setText(text)
