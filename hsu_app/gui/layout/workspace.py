"""All that lies between the menus and the status bar."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QStackedWidget, QWidget

from hsu_app.gui.file_actions import FileActions
from hsu_app.gui.layout.panels import Panels
from hsu_app.gui.layout.remedies import Remedies
from hsu_app.gui.layout.sidebar import Sidebar
from hsu_app.gui.layout.stage import Stage
from hsu_app.gui.layout.tools import Tool, ToolPane
from hsu_app.gui.panels.assessment import AssessmentLine, AssessmentPanel, Offer
from hsu_app.gui.panels.fault import FaultBanner
from hsu_app.gui.panels.status import Banner
from hsu_app.gui.widgets.basic import column
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.offers import public_scene_like
from hsu_app.workbench.trust import trust_in


class Workspace(QWidget):
    """The welcome page until a cube is open, and then the sidebar and the stage.

    fault, banner: the strips for an uncaught exception, and for any other message.
    line: the assessment in one line, which the window puts in its status bar.
    assessment: the assessment in full, which is one of the `tools`.
    """

    def __init__(self, bench: Workbench, panels: Panels, files: FileActions) -> None:
        super().__init__()
        self._bench = bench
        self._session = bench.session
        self._panels = panels
        self._files = files
        self.fault = FaultBanner(bench.session)
        self.banner = Banner(bench.session)
        self.line = AssessmentLine()
        # The remedies need the tools, of which this is one, so they are looked up late.
        self.assessment = AssessmentPanel(lambda remedy: self.remedies.offer_for(remedy))
        self.tools = ToolPane(bench.jobs, self._tool_panels())
        self.remedies: Remedies = Remedies(bench, panels, self.tools, files)
        self.sidebar = Sidebar(bench, panels, self.tools, self.export)
        self._arrange()
        self._connect()

    def _tool_panels(self) -> dict[Tool, QWidget]:
        panels = self._panels
        return {
            Tool.ASSESSMENT: self.assessment,
            Tool.METHOD: panels.method,
            Tool.CLASS_METHOD: panels.class_method,
            Tool.BANDS: panels.bands,
            Tool.REGIONS: panels.regions,
            Tool.LIBRARY: panels.library,
            Tool.UNEXPLAINED: panels.unexplained,
            Tool.SCATTER: panels.scatter,
            Tool.CONVERGENCE: panels.convergence,
            Tool.HISTORY: panels.history,
            Tool.PLOTS: panels.plots,
            Tool.ZONES: panels.zones,
            Tool.REFERENCE: panels.reference,
            Tool.CUBES: panels.cubes,
        }

    def _arrange(self) -> None:
        spectra = QWidget()
        self._spectra_layout = column(self._panels.spectra)
        self._spectra_layout.setStretch(0, 1)
        spectra.setLayout(self._spectra_layout)
        self.stage = Stage(self._panels.maps, spectra, self.tools)

        self._work_page = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        self._work_page.addWidget(self.sidebar)
        self._work_page.addWidget(self.stage)
        self._work_page.setStretchFactor(1, 1)

        self._pages = QStackedWidget()
        self._pages.addWidget(self._panels.welcome)
        self._pages.addWidget(self._work_page)
        self._main_layout = column(self.fault, self.banner, self._pages)
        self._main_layout.setStretchFactor(self._pages, 1)
        self.setLayout(self._main_layout)

    def _connect(self) -> None:
        bench = self._bench
        session = self._session
        session.cube_changed.connect(self._on_cube_changed)
        session.opened.connect(lambda _: self._offer_wavelengths())
        bench.folder.run_started.connect(lambda: self.tools.open(Tool.CUBES))
        bench.matcher.loaded.connect(self._reveal_library)
        bench.reference_scorer.loaded.connect(self._reveal_reference)
        self.tools.changed.connect(self._unfold_for_a_tool)
        self._panels.spectra.enlarge.clicked.connect(self.toggle_large_spectra)
        self.line.clicked.connect(lambda: self.tools.toggle(Tool.ASSESSMENT))

        self._panels.maps.look_changed.connect(self._show_trust)
        for event in (session.frame_changed, session.history_changed, bench.jobs.changed):
            event.connect(self._show_trust)
        for search_runner in bench.search_runners.by_title.values():
            search_runner.changed.connect(self._show_trust)

    def export(self) -> None:
        """Asks where to export the result, with the anomalies ticked if they are on screen."""
        self._files.export(with_anomalies=self._panels.maps.look.kind == ANOMALIES.title)

    def toggle_maps_only(self) -> None:
        """Hides everything but the maps, or brings it back."""
        is_on = not self.stage.shows_only_maps
        self.sidebar.setVisible(not is_on)
        self.stage.show_only_maps(is_on)
        self._place_banner()

    def toggle_large_spectra(self) -> None:
        """Gives the spectra most of the stage, or takes it back."""
        self.show_all_parts()
        self.stage.enlarge_spectra(not self.stage.has_large_spectra)

    def show_all_parts(self) -> None:
        """Brings back whatever "Maps only" has hidden."""
        if self.stage.shows_only_maps:
            self.toggle_maps_only()

    def dismiss(self) -> None:
        """Hides the message, or else closes the open tool."""
        if self.banner.isVisible():
            self.banner.hide()
        else:
            self.tools.close_tool()

    def focus_next_part(self) -> None:
        """Moves the focus on: to the jobs' switch, the table, the maps, any tool, and round."""
        panels = self._panels
        tables = (panels.materials.table, panels.minerals.table, panels.target.table)
        focus_widget_of: dict[QWidget, QWidget] = {
            self.sidebar: self.sidebar.switch,
            **{table: table for table in tables},
            panels.maps: panels.maps.grid,
            self.tools: self.tools.choice,
        }
        parts = [part for part in focus_widget_of if part.isVisible()]
        if not parts:
            return

        # The last that holds the focus counts, since the tables lie within the sidebar.
        focused = self.window().focusWidget() or self
        holders = [index for index, part in enumerate(parts) if part.isAncestorOf(focused)]
        following = (holders[-1] + 1) % len(parts) if holders else 0
        focus_widget_of[parts[following]].setFocus(Qt.FocusReason.TabFocusReason)

    def _place_banner(self) -> None:
        """Puts the banner above the spectra, so that the maps stay put under the pointer.

        While the spectra are hidden, it goes above everything.
        """
        was_hidden = self.banner.isHidden()
        if self.stage.shows_only_maps:
            self._main_layout.insertWidget(1, self.banner)
        else:
            self._spectra_layout.insertWidget(0, self.banner)
        self.banner.setHidden(was_hidden)

    def _unfold_for_a_tool(self) -> None:
        if self.tools.current is not None:
            self.show_all_parts()

    def _on_cube_changed(self) -> None:
        self.stage.begin_scene()
        if self._pages.currentWidget() is not self._work_page:
            self._pages.setCurrentWidget(self._work_page)
            self._place_banner()
            self.sidebar.switch.setFocus()

        # A recipe that has plots or zones opens their tool.
        recipe = self._session.recipe
        has_cover = self._bench.jobs.current in Tool.PLOTS.jobs and (recipe.plots or recipe.zones)
        if has_cover and self.tools.current is None:
            self.tools.open(Tool.PLOTS if recipe.plots else Tool.ZONES)

    def _offer_wavelengths(self) -> None:
        """Offers a public scene's wavelengths for a cube that has its size and lacks them."""
        session = self._session
        assert session.preview is not None
        if (scene := public_scene_like(session.preview.cube)) is not None:
            self.banner.offer(
                f"This file states no wavelengths. It has the size of {scene.title}, a public "
                "scene. If it is that one, hsu knows them roughly.",
                Offer("Use them", lambda: session.reread(wavelengths=scene.name)),
            )

    def _reveal_library(self) -> None:
        if self._bench.jobs.current is Job.MATERIALS and self._session.preview is not None:
            self.tools.open(Tool.LIBRARY)

    def _reveal_reference(self) -> None:
        if self._bench.reference_scorer.scored is not None:
            self.tools.open(Tool.REFERENCE)

    def _show_trust(self) -> None:
        trust = trust_in(self._bench, self._panels.maps.look.kind)
        self.line.show_trust(trust)
        self.assessment.show_trust(trust)
