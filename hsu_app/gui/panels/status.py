"""The status bar, and the banner in which errors and confirmations appear."""

import time

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QProgressBar, QStatusBar, QToolButton

from hsu_app.gui.widgets.basic import ElidedLabel, label, make, row, swatch, tooltip
from hsu_app.pipeline.assess.assessment import LEVEL_COLOURS
from hsu_app.workbench.session import Session
from hsu_app.workbench.solve_states import Settled
from hsu_app.workbench.wording import in_window_words


class Banner(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setMinimumWidth(100)
        close = make(QToolButton, text="✕", autoRaise=True, accessibleName="Dismiss")
        close.clicked.connect(self.hide)
        self.setLayout(layout := row(self.text, close, margin=6))
        layout.setStretch(0, 1)
        self._session, self.is_error, self._shown_at = session, False, 0.0
        self.hide()
        session.failed.connect(lambda message: self._say(message, True))
        session.informed.connect(lambda message: self._say(message, False))
        session.opened.connect(lambda request: self.hide())
        session.settled.connect(self._drop_error)
        self._tells_of_export = False
        session.exported.connect(lambda: setattr(self, "_tells_of_export", True))
        session.history_changed.connect(self._drop_export)

    def _drop_export(self) -> None:
        """Or it would stand above maps that were never exported."""
        if self._tells_of_export and self._session.has_unsaved_result:
            self.hide()

    def _drop_error(self) -> None:
        if self.is_error and self._session.solve_started > self._shown_at:
            self.hide()

    def _say(self, message: str, is_error: bool) -> None:
        self.is_error, tint = is_error, "213, 70, 40" if is_error else "0, 158, 115"
        self.setStyleSheet(
            f"#banner {{ background: rgba({tint}, 45); border-left: 3px solid rgb({tint}) }}"
        )
        self.text.setPalette(self.window().palette())  # a style sheet would freeze the old one
        self._shown_at = time.monotonic()
        self._tells_of_export = False
        self.text.setText(message)
        self.setAccessibleName(message)
        self.show()


class StatusBar(QStatusBar):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.activity, self.cube = ElidedLabel(), label(muted=True)
        self.bar = make(QProgressBar, maximum=100, textVisible=False, accessibleName="Progress")
        self.bar.setFixedSize(140, 10)
        self.assessment = make(QToolButton, autoRaise=True, accessibleName="Assessment")
        self.assessment.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.assessment.hide()
        self.addWidget(self.activity, 1)
        self.addPermanentWidget(self.assessment)
        self.addPermanentWidget(self.bar)
        self.addPermanentWidget(self.cube)
        session.activity_changed.connect(self._refresh)
        session.frame_changed.connect(self._show_assessment)
        session.history_changed.connect(self._show_assessment)
        session.cube_changed.connect(self._on_cube)

    def _show_assessment(self) -> None:
        frame = self._session.frame
        assessment = None if frame is None else frame.assessment
        self.assessment.setVisible(assessment is not None)
        if assessment is not None:
            self.assessment.setIcon(swatch(LEVEL_COLOURS[assessment.level]))
            self.assessment.setText(f"Assessment: {assessment.level}")
            self.assessment.setToolTip(tooltip(in_window_words(" ".join(assessment.reasons))))

    def _on_cube(self) -> None:
        assert self._session.preview is not None
        self.cube.setText("{} × {} pixels, {} bands ".format(*self._session.preview.cube.shape))

    def _refresh(self) -> None:
        frame, running = self._session.frame, list(self._session.progress.values())
        self.bar.setVisible(bool(running))
        if running:
            self.bar.setValue(round(100 * running[0].done))
            text = running[0].stage.rstrip(".") + "…"
        elif frame is None:
            text = "Stopped. F5 runs again." if self._session.preview else "Ready"
        elif isinstance(self._session.solve_state, Settled):
            text = (
                f"Done in {frame.result.seconds[1]:.1f} s. Error {frame.maps.relative_error:.2%}."
            )
        else:
            text = "Stopped before the end. F5 runs again."
        self.activity.setText(f" {text}")
