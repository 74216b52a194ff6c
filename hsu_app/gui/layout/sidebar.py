"""The switch between the jobs, and the current one's controls and results."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, QSize
from PySide6.QtWidgets import QTabBar, QWidget

from hsu_app.gui.layout.panels import Panels
from hsu_app.gui.layout.tools import Tool, ToolPane
from hsu_app.gui.widgets.basic import (
    button,
    column,
    fill_menu,
    ignore_passing_wheel,
    make,
    menu_button,
    row,
    scrolling,
    tooltip,
)
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import FRACTION_JOBS, QUESTIONS, Job

_WIDTH = 22  # in ems
_CHECKS = (Tool.UNEXPLAINED, Tool.SCATTER, Tool.CONVERGENCE, Tool.HISTORY, Tool.REFERENCE)


class Sidebar(QWidget):
    def __init__(
        self, bench: Workbench, panels: Panels, tools: ToolPane, export: Callable[[], None]
    ) -> None:
        super().__init__()
        self._bench = bench
        self._panels = panels
        self._tools = tools
        self.switch = make(QTabBar, accessibleName="Job", expanding=True, usesScrollButtons=False)
        self.switch.setObjectName("jobs")
        self.switch.setDrawBase(False)
        for place, job in enumerate(Job):
            self.switch.addTab(job.value)
            self.switch.setTabToolTip(place, tooltip(QUESTIONS[job]))
        self.switch.currentChanged.connect(lambda place: bench.jobs.choose(list(Job)[place]))
        ignore_passing_wheel(self.switch)

        def opener(text: str, tool: Tool, tip: str) -> QWidget:
            return button(text, partial(tools.toggle, tool), tip)

        self.library = opener("Identify…", Tool.LIBRARY, "Compare the materials with a library")
        self.class_method = opener("Method…", Tool.CLASS_METHOD, "Regression or MESMA")
        self.check = menu_button("Check", {}, "Look more closely at the result")
        self.cover = menu_button("Cover", {}, "Figures for a report")  # `Menus` fills it
        self.bands = opener("Bands…", Tool.BANDS, "Leave out bands")
        self.regions = opener("Regions…", Tool.REGIONS, "Masks, examples, plots and zones")
        self.export = button("Export…", export, "Write the maps as GeoTIFF, with a report")
        self._next_steps = QWidget()
        self._next_steps.setLayout(row(self.library, self.class_method, self.check, self.cover))
        self._arrange()
        panels.settings.more_wanted.connect(partial(tools.toggle, Tool.METHOD))
        for event in (bench.jobs.changed, bench.session.recipe_changed):
            event.connect(self._follow)
        self._follow()

    def _arrange(self) -> None:
        panels = self._panels
        page = QWidget()
        results = panels.materials, panels.minerals, panels.target
        layout = column(panels.settings, panels.classes, *results, None)
        for result in results:
            layout.setStretchFactor(result, 1000)
        page.setLayout(layout)
        # The buttons come last, so that a pin does not move them.
        whole = column(self.switch, scrolling(page), panels.pinned, self._next_steps, margin=5)
        self.setLayout(whole)
        whole.setStretch(1, 1)
        whole.addLayout(row(self.bands, self.regions, self.export))
        self.setMinimumWidth(self.sizeHint().width())

    def sizeHint(self) -> QSize:
        return QSize(_WIDTH * self.fontMetrics().height(), 0)

    def _entries(self, tools: tuple[Tool, ...]) -> dict[str, Callable[[], object]]:
        job = self._bench.jobs.current
        return {tool.title: partial(self._tools.enter, tool) for tool in tools if job in tool.jobs}

    def _follow(self) -> None:
        jobs = self._bench.jobs
        job = jobs.current
        panels = self._panels
        with QSignalBlocker(self.switch):
            self.switch.setCurrentIndex(list(Job).index(job))
        has_fractions = job in FRACTION_JOBS and jobs.has_maps
        shown = {
            panels.settings: job is Job.MATERIALS,
            panels.classes: job is Job.CLASSES,
            panels.minerals: job is Job.MINERALS,
            panels.target: job is Job.TARGET,
            panels.materials: has_fractions,
            self._next_steps: has_fractions,
            self.library: job is Job.MATERIALS,
            self.class_method: job is Job.CLASSES,
        }
        for widget in sorted(shown, key=shown.__getitem__):  # those that go make room first
            widget.setVisible(shown[widget])
        checks = self._entries(_CHECKS)
        if list(checks) != [action.text() for action in self.check.menu().actions()]:
            fill_menu(self.check.menu(), checks)
