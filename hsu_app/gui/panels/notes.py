"""What was assumed about the cube, and what to doubt in the result."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPlainTextEdit

from hsu_app.workbench.session import Session
from hsu_app.workbench.wording import in_window_words


class NotesPanel(QPlainTextEdit):
    counted = Signal(int)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setAccessibleName("Notes")
        self.setPlaceholderText("Nothing was assumed, and nothing is in doubt.")
        self._session = session
        session.history_changed.connect(self._refresh)

    def _refresh(self) -> None:
        frame, preview = self._session.frame, self._session.preview
        notes = frame.warnings if frame else preview.cube.warnings if preview else ()
        decision = frame.result.decision if frame else ""
        self.setPlainText("\n\n".join(map(in_window_words, filter(None, [decision, *notes]))))
        self.counted.emit(len(notes))
