"""The panels that take no room until they are asked for. One is open at a time."""

from collections.abc import Mapping
from enum import Enum

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication, QComboBox, QStackedWidget, QToolButton, QWidget

from hsu_app.gui.widgets.basic import column, ignore_passing_wheel, make, row, scrolling
from hsu_app.workbench.jobs import FRACTION_JOBS, Job, JobSwitch

_ALL = tuple(Job)
_MATERIALS = (Job.MATERIALS,)


class Tool(Enum):
    """Each has a title, and the jobs that it serves."""

    ASSESSMENT = ("Assessment and notes", _ALL)
    METHOD = ("Methods and settings", _MATERIALS)
    CLASS_METHOD = ("Class method", (Job.CLASSES,))
    BANDS = ("Bands", _ALL)
    REGIONS = ("Regions", _ALL)
    LIBRARY = ("Library", _MATERIALS)
    UNEXPLAINED = ("Unexplained places", _MATERIALS)
    SCATTER = ("Scatter of the pixels", _MATERIALS)
    CONVERGENCE = ("Convergence", _MATERIALS)
    HISTORY = ("Earlier runs", FRACTION_JOBS)
    PLOTS = ("Cover from plots", FRACTION_JOBS)
    ZONES = ("Cover in zones", FRACTION_JOBS)
    REFERENCE = ("Score against a reference", FRACTION_JOBS)
    CUBES = ("Cubes in this folder", _ALL)

    def __init__(self, title: str, jobs: tuple[Job, ...]) -> None:
        self.title = title
        self.jobs = jobs


class ToolPane(QWidget):
    """current: the one that is open, if any."""

    changed = Signal()

    def __init__(self, jobs: JobSwitch, panels: Mapping[Tool, QWidget]) -> None:
        super().__init__()
        self._jobs = jobs
        self.current: Tool | None = None
        self.choice = make(QComboBox, accessibleName="Panel")
        self.choice.setMaxVisibleItems(len(Tool))
        self.choice.activated.connect(lambda place: self.open(self._offered()[place]))
        ignore_passing_wheel(self.choice)
        self.dismiss = make(QToolButton, text="✕", autoRaise=True, accessibleName="Close the panel")
        self.dismiss.clicked.connect(self.close_tool)
        self._stack = QStackedWidget()
        self._pages = {tool: scrolling(panel) for tool, panel in panels.items()}
        heading = row(self.choice, self.dismiss)
        heading.setStretch(0, 1)
        self.setLayout(column(heading, self._stack, margin=4))
        for page in self._pages.values():
            self._stack.addWidget(page)
        jobs.changed.connect(self._follow_job)
        self.hide()

    def open(self, tool: Tool) -> None:
        """In a job that it serves. The keyboard goes to it only if `enter` is called too."""
        if self._jobs.current not in tool.jobs:
            self._jobs.choose(
                self._jobs.fraction_job if tool.jobs == FRACTION_JOBS else tool.jobs[0]
            )
        self.current = tool
        self._stack.setCurrentWidget(self._pages[tool])
        self._list()
        self.changed.emit()

    def enter(self, tool: Tool) -> None:
        self.open(tool)
        self.dismiss.setFocus()
        self.focusNextChild()
        if not self.isAncestorOf(QApplication.focusWidget() or self):  # it has no controls
            self.dismiss.setFocus()

    def toggle(self, tool: Tool) -> None:
        if tool is self.current and self.isVisible():
            self.close_tool()
        else:
            self.enter(tool)

    def close_tool(self) -> None:
        self.current = None
        self.changed.emit()

    def _offered(self) -> list[Tool]:
        return [tool for tool in Tool if self._jobs.current in tool.jobs]

    def _list(self) -> None:
        self.choice.clear()
        self.choice.addItems([tool.title for tool in self._offered()])
        self.choice.setCurrentText(self.current.title if self.current else "")

    def _follow_job(self) -> None:
        if self.current in self._offered():
            self._list()
        elif self.current is not None:
            self.close_tool()
