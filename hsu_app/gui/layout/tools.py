"""The panels that take no room until they are asked for. One is open at a time."""

from collections.abc import Mapping
from enum import Enum

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication, QComboBox, QStackedWidget, QToolButton, QWidget

from hsu_app.gui.widgets.basic import column, ignore_passing_wheel, make, row, scrolling
from hsu_app.workbench.jobs import FRACTION_JOBS, Job, JobSwitch

_ALL_JOBS = tuple(Job)
_MATERIALS_ONLY = (Job.MATERIALS,)
_MARGIN_PIXELS = 4  # around the whole pane


class Tool(Enum):
    """A panel that opens on demand, with its `title` and the `jobs` that it serves."""

    ASSESSMENT = ("Assessment and notes", _ALL_JOBS)
    METHOD = ("Methods and settings", _MATERIALS_ONLY)
    CLASS_METHOD = ("Class method", (Job.CLASSES,))
    BANDS = ("Bands", _ALL_JOBS)
    REGIONS = ("Regions", _ALL_JOBS)
    LIBRARY = ("Library", _MATERIALS_ONLY)
    UNEXPLAINED = ("Unexplained places", _MATERIALS_ONLY)
    SCATTER = ("Scatter of the pixels", _MATERIALS_ONLY)
    CONVERGENCE = ("Convergence", _MATERIALS_ONLY)
    HISTORY = ("Earlier runs", FRACTION_JOBS)
    PLOTS = ("Cover from plots", FRACTION_JOBS)
    ZONES = ("Cover in zones", FRACTION_JOBS)
    REFERENCE = ("Score against a reference", FRACTION_JOBS)
    CUBES = ("Cubes in this folder", _ALL_JOBS)

    def __init__(self, title: str, jobs: tuple[Job, ...]) -> None:
        self.title = title
        self.jobs = jobs


class ToolPane(QWidget):
    """Shows the open tool, under a list of the others. `Stage` shows and hides the pane.

    current: the tool that is open, if any.
    changed: emitted when one is opened or closed.
    choice, dismiss: the list of the job's tools, and the button that closes the open one.
    """

    changed = Signal()

    def __init__(self, jobs: JobSwitch, panels: Mapping[Tool, QWidget]) -> None:
        super().__init__()
        self._jobs = jobs
        self.current: Tool | None = None
        self._make_heading_controls()
        self._stack = QStackedWidget()
        self._pages = {tool: scrolling(panel) for tool, panel in panels.items()}
        self._arrange()
        jobs.changed.connect(self._follow_job)
        self.hide()

    def _make_heading_controls(self) -> None:
        self.choice = make(QComboBox, accessibleName="Panel")
        self.choice.setMaxVisibleItems(len(Tool))
        self.choice.activated.connect(lambda index: self.open(self._tools_of_job()[index]))
        ignore_passing_wheel(self.choice)
        self.dismiss = make(QToolButton, text="✕", autoRaise=True, accessibleName="Close the panel")
        self.dismiss.clicked.connect(self.close_tool)

    def _arrange(self) -> None:
        heading = row(self.choice, self.dismiss)
        heading.setStretchFactor(self.choice, 1)
        self.setLayout(column(heading, self._stack, margin=_MARGIN_PIXELS))
        for page in self._pages.values():
            self._stack.addWidget(page)

    def open(self, tool: Tool) -> None:
        """Shows the tool, switching to a job that it serves. The keyboard's focus stays put."""
        if self._jobs.current not in tool.jobs:
            job = self._jobs.fraction_job if tool.jobs == FRACTION_JOBS else tool.jobs[0]
            self._jobs.choose(job)
        self.current = tool
        self._stack.setCurrentWidget(self._pages[tool])
        self._list_tools()
        self.changed.emit()

    def enter(self, tool: Tool) -> None:
        """Opens the tool, and puts the focus on its first control."""
        self.open(tool)
        self.dismiss.setFocus()
        self.focusNextChild()
        if not self.isAncestorOf(QApplication.focusWidget() or self):  # it has no controls
            self.dismiss.setFocus()

    def toggle(self, tool: Tool) -> None:
        """Closes the tool if it is on screen, and otherwise enters it."""
        if tool is self.current and self.isVisible():
            self.close_tool()
        else:
            self.enter(tool)

    def close_tool(self) -> None:
        """Closes whichever tool is open."""
        self.current = None
        self.changed.emit()

    def _tools_of_job(self) -> list[Tool]:
        return [tool for tool in Tool if self._jobs.current in tool.jobs]

    def _list_tools(self) -> None:
        self.choice.clear()
        self.choice.addItems([tool.title for tool in self._tools_of_job()])
        self.choice.setCurrentText(self.current.title if self.current else "")

    def _follow_job(self) -> None:
        """Lists the new job's tools, or closes the open one if it does not serve that job."""
        if self.current in self._tools_of_job():
            self._list_tools()
        elif self.current is not None:
            self.close_tool()
