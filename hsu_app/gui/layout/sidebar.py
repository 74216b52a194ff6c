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

_WIDTH_EMS = 22  # an em is the height of a line of text
_MARGIN_PIXELS = 5  # around the whole sidebar
# A job's results take nearly all the spare height, beside the stretch of 1 that follows them.
_RESULTS_STRETCH = 1000
# What the Check button offers, so far as the current job has them.
_CHECK_TOOLS = (Tool.UNEXPLAINED, Tool.SCATTER, Tool.CONVERGENCE, Tool.HISTORY, Tool.REFERENCE)


class Sidebar(QWidget):
    """The window's left column: the jobs' switch, the job's panels, the pins and the buttons.

    export: what the Export button does.
    """

    def __init__(
        self, bench: Workbench, panels: Panels, tools: ToolPane, export: Callable[[], None]
    ) -> None:
        super().__init__()
        self._bench = bench
        self._panels = panels
        self._tools = tools
        self.switch = self._make_job_switch()
        self._make_buttons(export)
        self._arrange()

        panels.settings.more_wanted.connect(partial(tools.toggle, Tool.METHOD))
        for event in (bench.jobs.changed, bench.session.recipe_changed):
            event.connect(self._show_current_job)
        self._show_current_job()

    def _make_job_switch(self) -> QTabBar:
        switch = make(QTabBar, accessibleName="Job", expanding=True, usesScrollButtons=False)
        switch.setObjectName("jobs")  # for the style sheet
        switch.setDrawBase(False)
        for index, job in enumerate(Job):
            switch.addTab(job.value)
            switch.setTabToolTip(index, tooltip(QUESTIONS[job]))
        switch.currentChanged.connect(lambda index: self._bench.jobs.choose(list(Job)[index]))
        ignore_passing_wheel(switch)
        return switch

    def _make_buttons(self, export: Callable[[], None]) -> None:
        def opener(text: str, tool: Tool, tip: str) -> QWidget:
            return button(text, partial(self._tools.toggle, tool), tip)

        self.library = opener("Identify…", Tool.LIBRARY, "Compare the materials with a library")
        self.class_method = opener("Method…", Tool.CLASS_METHOD, "Regression or MESMA")
        self.check = menu_button("Check", {}, "Look more closely at the result")
        self.cover = menu_button("Cover", {}, "Figures for a report")  # `Menus` fills it
        self.bands = opener("Bands…", Tool.BANDS, "Leave out bands")
        self.regions = opener("Regions…", Tool.REGIONS, "Masks, examples, plots and zones")
        self.export = button("Export…", export, "Write the maps as GeoTIFF, with a report")
        self._next_steps = QWidget()
        self._next_steps.setLayout(row(self.library, self.class_method, self.check, self.cover))

    def _arrange(self) -> None:
        panels = self._panels
        page = QWidget()
        results = (panels.materials, panels.minerals, panels.target)
        layout = column(panels.settings, panels.classes, *results, None)
        for result in results:
            layout.setStretchFactor(result, _RESULTS_STRETCH)
        page.setLayout(layout)

        # The buttons come last, so that a pin does not move them.
        scroller = scrolling(page)
        whole = column(
            self.switch, scroller, panels.pinned, self._next_steps, margin=_MARGIN_PIXELS
        )
        self.setLayout(whole)
        whole.setStretchFactor(scroller, 1)
        whole.addLayout(row(self.bands, self.regions, self.export))
        self.setMinimumWidth(self.sizeHint().width())

    def sizeHint(self) -> QSize:
        """A width that goes by the font, and not by the job that is shown."""
        return QSize(_WIDTH_EMS * self.fontMetrics().height(), 0)

    def _show_current_job(self) -> None:
        jobs = self._bench.jobs
        job = jobs.current
        panels = self._panels
        with QSignalBlocker(self.switch):
            self.switch.setCurrentIndex(list(Job).index(job))

        has_fractions = job in FRACTION_JOBS and jobs.has_maps
        is_shown = {
            panels.settings: job is Job.MATERIALS,
            panels.classes: job is Job.CLASSES,
            panels.minerals: job is Job.MINERALS,
            panels.target: job is Job.TARGET,
            panels.materials: has_fractions,
            self._next_steps: has_fractions,
            self.library: job is Job.MATERIALS,
            self.class_method: job is Job.CLASSES,
        }
        hidden_first = sorted(is_shown, key=is_shown.__getitem__)  # to make room for the others
        for widget in hidden_first:
            widget.setVisible(is_shown[widget])
        self._list_checks(job)

    def _list_checks(self, job: Job) -> None:
        """Fills the Check button's menu with the job's tools, unless it has them already."""
        tools = [tool for tool in _CHECK_TOOLS if job in tool.jobs]
        entries = {tool.title: partial(self._tools.enter, tool) for tool in tools}
        menu = self.check.menu()
        if list(entries) != [action.text() for action in menu.actions()]:
            fill_menu(menu, entries)
