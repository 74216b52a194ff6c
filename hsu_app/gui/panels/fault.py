"""The banner that says that hsu itself has failed. No other message takes its place."""

import traceback

from PySide6.QtWidgets import QApplication, QFrame

from hsu_app.core.version import __version__
from hsu_app.gui.dialogs import prompts
from hsu_app.gui.panels.banner_style import ERROR_TINT, banner_row, banner_style_sheet
from hsu_app.gui.widgets.basic import button, label
from hsu_app.workbench.session import Session

_WARNING = (
    "Something went wrong inside hsu, so parts of the window may be out of date. Your work is "
    "kept. If Redraw does not clear this message, export the result and start hsu again."
)
# How many different tracebacks are kept. A judgement: the first faults are the cause, and a broken
# panel can add one for every frame.
_MAX_TRACES = 3


class FaultBanner(QFrame):
    """Appears after an unexpected exception, and offers its traceback and a redraw."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._traces: list[str] = []
        self.setObjectName("fault")
        self.setAccessibleName(_WARNING)
        self.setStyleSheet(banner_style_sheet(self.objectName(), ERROR_TINT))

        self.text = label(_WARNING, wrap=True)
        self.details = button("Details…", self._show_details, "What to send with a report")
        self.redraw = button("Redraw", self._redraw, "Show the result afresh in every panel")
        self.setLayout(banner_row(self.text, self.details, self.redraw))

        self.hide()
        session.faulted.connect(self._on_fault)

    def _on_fault(self, error: BaseException) -> None:
        trace = "".join(traceback.format_exception(error))
        if trace not in self._traces and len(self._traces) < _MAX_TRACES:
            self._traces.append(trace)
        self.text.setPalette(self.window().palette())  # a style sheet would freeze the old one
        self.show()

    def _redraw(self) -> None:
        """Shows the result afresh. A panel that is still broken brings the banner back."""
        self.hide()
        self._session.redraw()

    def _show_details(self) -> None:
        details = "\n".join([f"hsu {__version__}", *self._traces])
        QApplication.clipboard().setText(details)
        prompts.tell(self, "The details have been copied. Please send them with a report.", details)
