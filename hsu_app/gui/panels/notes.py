"""How far to trust the result, and what was decided and assumed on the way to it."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPlainTextEdit

from hsu_app.pipeline.assess.assessment import GOOD
from hsu_app.workbench.session import Session
from hsu_app.workbench.wording import in_window_words


class NotesPanel(QPlainTextEdit):
    counted = Signal(int)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setAccessibleName("Notes")
        self.setPlaceholderText("Nothing was assumed.")
        self._session = session
        session.history_changed.connect(self._refresh)

    def _refresh(self) -> None:
        frame = self._session.frame
        preview = self._session.preview
        notes = frame.warnings if frame else preview.cube.warnings if preview else ()
        paragraphs = []
        doubts = 0
        if frame is not None and (assessment := frame.assessment) is not None:
            reasons = (f"• {reason}" for reason in assessment.reasons)
            paragraphs.append("\n".join([f"Assessment: {assessment.level}", *reasons]))
            doubts = 0 if assessment.level == GOOD else len(assessment.reasons)
            notes = [note for note in notes if note not in assessment.reasons]
        if frame is not None and frame.result.decision:
            paragraphs.append(frame.result.decision)
        self.setPlainText("\n\n".join(map(in_window_words, [*paragraphs, *notes])))
        self.counted.emit(len(notes) + doubts)
