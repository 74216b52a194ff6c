"""The main window: it places the panels, and remembers where they were."""

import gc
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QDockWidget,
    QFrame,
    QMainWindow,
    QScrollArea,
    QStackedWidget,
    QTabBar,
    QTabWidget,
    QWidget,
)

from hsu_app.gui import theme
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.file_actions import FileActions
from hsu_app.gui.menus import Menus, MenuTargets
from hsu_app.gui.panels.classes import ClassesPanel
from hsu_app.gui.panels.cubes import CubesPanel
from hsu_app.gui.panels.curve_plots import ConvergencePlot
from hsu_app.gui.panels.drawing import Drawing
from hsu_app.gui.panels.fault import FaultBanner
from hsu_app.gui.panels.history import HistoryPanel
from hsu_app.gui.panels.inputs import InputPanel
from hsu_app.gui.panels.library import LibraryPanel
from hsu_app.gui.panels.maps.panel import MapsPanel
from hsu_app.gui.panels.materials import MaterialsPanel
from hsu_app.gui.panels.minerals import MineralsPanel
from hsu_app.gui.panels.notes import NotesPanel
from hsu_app.gui.panels.pixel import PixelPanel
from hsu_app.gui.panels.plots import PlotsPanel
from hsu_app.gui.panels.reference import ReferencePanel
from hsu_app.gui.panels.scatter_plot import ScatterPlot
from hsu_app.gui.panels.settings import SettingsPanel
from hsu_app.gui.panels.spectra import SpectraPanel
from hsu_app.gui.panels.status import Banner, StatusBar
from hsu_app.gui.panels.target import TargetPanel
from hsu_app.gui.panels.unexplained import UnexplainedPanel
from hsu_app.gui.panels.welcome import Welcome
from hsu_app.gui.panels.zones import ZonesPanel
from hsu_app.gui.recovery import Recovery
from hsu_app.gui.widgets.basic import column, make
from hsu_app.gui.widgets.focus_ring import FocusRing
from hsu_app.gui.widgets.plot import Plot
from hsu_app.gui.widgets.shortcuts import ShortcutsFirst
from hsu_app.gui.worker import Worker
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.pipeline.searches.targets import TARGETS
from hsu_app.workbench.census import Census
from hsu_app.workbench.class_editing import ClassEditor
from hsu_app.workbench.folder import Folder
from hsu_app.workbench.library_matching import Matcher
from hsu_app.workbench.plot_checking import PlotChecker
from hsu_app.workbench.reference_scoring import Referee
from hsu_app.workbench.searching import Searchers
from hsu_app.workbench.session import Session
from hsu_app.workbench.spots import Pixel, Spots
from hsu_app.workbench.unexplained import Unexplained
from hsu_app.workbench.zone_counting import ZoneCounter
from hsu_app.workbench.zoom import Zoom

_AREA = Qt.DockWidgetArea
_PLACES = {
    "Cubes": _AREA.LeftDockWidgetArea,
    "Settings": _AREA.LeftDockWidgetArea,
    "Search": _AREA.LeftDockWidgetArea,
    "Cover": _AREA.LeftDockWidgetArea,
    "Spectra": _AREA.BottomDockWidgetArea,
    "Inspect": _AREA.BottomDockWidgetArea,
    "Materials": _AREA.RightDockWidgetArea,
    "Check": _AREA.RightDockWidgetArea,
}
_LAYOUT_VERSION = 3


class Window(QMainWindow):
    def __init__(self, settings: QSettings, unsaved_folder: Path | None = None) -> None:
        """Work is kept against a crash in `unsaved_folder`, or else beside the settings' file."""
        super().__init__(animated=False)
        self.setWindowTitle("hsu")
        self.setAcceptDrops(True)
        self._settings, self._must_ask, self._worker = settings, True, Worker(self)
        self._is_showing_fault = False
        self.session = session = Session(self._worker.engine)
        self.matcher, self.folder = Matcher(session), Folder(session, self._worker.background)
        self.files = FileActions(self, session, self.folder, settings)
        self.zoom, self.census = Zoom(session), Census(session)
        self.spots, self._folded = Spots(session, self.zoom), list[QDockWidget]()
        self.referee, self.class_editor = Referee(session), ClassEditor(session)
        self.plot_checker = PlotChecker(session, self.census)
        self.searchers = Searchers(session, self.zoom)
        self._searched_for: dict[str, object] = {}
        self.zone_counter = ZoneCounter(session)
        unsaved_folder = unsaved_folder or Path(settings.fileName()).with_name("unsaved")
        self.recovery = Recovery(self, session, unsaved_folder)
        self._build_panels()
        self._build_docks()
        self.status = StatusBar(session)
        self.setStatusBar(self.status)
        self.status.assessment.clicked.connect(lambda: self.bring_forward(self.notes))
        targets = MenuTargets(
            session=session,
            files=self.files,
            matcher=self.matcher,
            referee=self.referee,
            folder=self.folder,
            show_cubes=self.show_cubes,
            fold_panels=self.fold_panels,
            classes=self.classes,
            show_classes=self.show_classes,
            welcome=self.welcome,
            maps=self.maps,
            library=self.library,
            minerals=self.minerals,
            target=self.target,
            show_anomalies=self.show_anomalies,
            plots=self.plots,
            zones=self.zones,
            show_wide=self.show_wide,
            views=self.views,
            docks=self.docks,
            reset_layout=self.reset_layout,
            set_theme=self.set_theme,
            bring_forward=self.bring_forward,
        )
        self.menus = Menus(self, targets)
        self.menus.toolbar.hide()
        self._shortcuts = ShortcutsFirst(self, self.menus.actions.values())
        self.focus_ring = FocusRing(self)
        self.folder.run_started.connect(self.show_cubes)
        session.cube_changed.connect(self._on_cube)
        session.cube_changed.connect(gc.collect)  # the worker leaves old objects alone
        session.pin_changed.connect(self._reveal_pixel)
        self.matcher.loaded.connect(lambda: self.bring_forward(self.library))
        self.referee.changed.connect(self._offer_reference)
        self.referee.loaded.connect(self._reveal_reference)
        session.recipe_changed.connect(self._follow_classes)
        session.recipe_changed.connect(self._follow_searches)
        self.set_theme(str(settings.value("theme") or ""), remember=False)
        if not self.restoreGeometry(self._stored("geometry")):
            self.resize((self.screen().availableSize() * 0.95).boundedTo(QSize(1500, 900)))
        session.warm_up()

    def _build_panels(self) -> None:
        session = self.session
        self.welcome, self.maps = (
            Welcome(self.files.choose_cube, self.files.open),
            MapsPanel(session, self.zoom, self.spots, self.census, self.searchers),
        )
        self.settings, self.inputs = SettingsPanel(session), InputPanel(session)
        self.spectra, self.pixel = (
            SpectraPanel(session, self.matcher),
            PixelPanel(session, self.spots),
        )
        self.scatter, self.convergence = ScatterPlot(session), ConvergencePlot(session)
        self.materials = MaterialsPanel(session, self.census)
        unexplained = Unexplained(session, self.census, self.searchers[ANOMALIES])
        self.unexplained = UnexplainedPanel(
            session, unexplained, self.spots, self.maps.go_to, self.show_anomalies
        )
        self.cubes = CubesPanel(self.folder, self.files.open_in_folder, self.files.run_folder)
        self.classes = ClassesPanel(session, self.class_editor)
        self.reference = ReferencePanel(session, self.referee)
        self.plots = PlotsPanel(session, self.plot_checker, self._go_to_plot)
        self.zones = ZonesPanel(session, self.zone_counter)
        self.library = LibraryPanel(session, self.matcher, self.materials)
        self.minerals = MineralsPanel(session, self.searchers[MINERALS], self.spots)
        sources = self.materials, self.library
        self.target = TargetPanel(session, self.searchers, self.spots, sources, self.maps.go_to)
        self.history, self.notes, self.banner = (
            HistoryPanel(session),
            NotesPanel(session),
            Banner(session),
        )
        self.fault = FaultBanner(session)
        self.views: dict[str, MapsPanel | Plot] = {
            "Maps": self.maps,
            "Spectra": self.spectra.plot,
            "Scatter": self.scatter,
            "Pixel": self.pixel.plot,
            "Convergence": self.convergence,
            "Reference": self.reference.plot,
            "Absorption": self.minerals.plot,
        }
        self.drawing = Drawing(session, self.class_editor, self.maps, self.inputs, self.classes)
        self.classes.left.connect(self.classes.hide)
        self._pages, centre = QStackedWidget(), QWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self.maps)
        centre.setLayout(layout := column(self.fault, self.banner, self._pages))
        layout.setStretch(2, 1)
        self.setCentralWidget(centre)

    def _build_docks(self) -> None:
        controls = QWidget()
        controls.setLayout(
            layout := column(self.classes, self.settings, self.inputs, None, margin=8)
        )
        self.classes.hide()
        layout.setSpacing(12)
        scroller = _scrolling(controls)
        checks = _tabs(
            {
                "Library": self.library,
                "Unexplained": self.unexplained,
                "History": self.history,
                "Notes": self.notes,
            }
        )
        self.notes.counted.connect(lambda n: checks.setTabText(3, f"Notes ({n})" if n else "Notes"))
        self._inspect = inspect = _tabs(
            {
                "Scatter": self.scatter,
                "Pixel": self.pixel,
                "Convergence": self.convergence,
                "Reference": self.reference,
            }
        )
        self._offer_reference()
        search = _tabs({"Minerals": _scrolling(self.minerals), "Target": _scrolling(self.target)})
        cover = _tabs({"Plots": _scrolling(self.plots), "Zones": self.zones})
        self.docks: dict[str, QDockWidget] = {}
        for name, widget in zip(
            _PLACES,
            (self.cubes, scroller, search, cover, self.spectra, inspect, self.materials, checks),
            strict=True,
        ):
            self.docks[name] = dock = make(QDockWidget, name, self, objectName=name)
            dock.setWidget(widget)
            self.addDockWidget(_PLACES[name], dock)
            dock.hide()
            dock.visibilityChanged.connect(lambda: QTimer.singleShot(0, self, self._skip_idle_tabs))
        self.docks["Cubes"].visibilityChanged.connect(self._make_room_for_cubes)
        self.setCorner(Qt.Corner.BottomLeftCorner, _AREA.LeftDockWidgetArea)

    def reset_layout(self) -> None:
        for name, dock in self.docks.items():
            dock.setFloating(False)
            self.addDockWidget(_PLACES[name], dock)
            dock.show()
        self.splitDockWidget(self.docks["Cubes"], self.docks["Settings"], Qt.Orientation.Horizontal)
        for name in ("Search", "Cover"):
            self.tabifyDockWidget(self.docks["Settings"], self.docks[name])
        for name in ("Cubes", "Search", "Cover"):
            self.docks[name].hide()
        self._folded.clear()
        self.menus.toolbar.show()
        em, docks = self.fontMetrics().height(), self.docks
        left, right = 18 * em, max(25 * em, self.width() // 5)
        across = {
            "Settings": left,
            "Materials": right,
            "Spectra": self.width() - left - 30 * em,
            "Inspect": 30 * em,
        }
        down = {"Spectra": int(0.32 * self.height()), "Materials": 200, "Check": 170}
        for sizes, direction in (
            (across, Qt.Orientation.Horizontal),
            (down, Qt.Orientation.Vertical),
        ):
            self.resizeDocks([docks[name] for name in sizes], list(sizes.values()), direction)

    def fold_panels(self) -> None:
        """Gives the maps the whole window, or brings back what that hid."""
        shown = [dock for dock in self.docks.values() if dock.isVisible()]
        for dock in self._folded or shown:
            dock.setVisible(bool(self._folded))
        self._folded = [] if self._folded else shown

    def show_cubes(self) -> None:
        self.docks["Cubes"].show()

    def show_wide(self, panel: QWidget) -> None:
        """Its tables need more room than the settings, whose place it takes."""
        is_cover = self.docks["Cover"].isAncestorOf(panel)
        dock = self.docks["Cover" if is_cover else "Search"]
        width = max(dock.width(), (27 if is_cover else 22) * self.fontMetrics().height())
        self.bring_forward(panel)
        QTimer.singleShot(
            0, self, lambda: self.resizeDocks([dock], [width], Qt.Orientation.Horizontal)
        )

    def _skip_idle_tabs(self) -> None:
        """Qt parks the tabs of a lone dock outside the window, where Tab would still reach them."""
        for tabs in self.findChildren(QTabBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
            is_parked = not self.rect().intersects(tabs.geometry())
            tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus if is_parked else Qt.FocusPolicy.TabFocus)

    def _make_room_for_cubes(self, is_shown: bool) -> None:
        """Or they and the settings would share one column's width."""
        em = self.fontMetrics().height()
        widths = {"Cubes": 12 * em, "Settings": 18 * em} if is_shown else {"Settings": 18 * em}
        docks = [self.docks[name] for name in widths]
        QTimer.singleShot(
            0, self, lambda: self.resizeDocks(docks, [*widths.values()], Qt.Orientation.Horizontal)
        )

    def set_theme(self, name: str, remember: bool = True) -> None:
        name = name if name in theme.THEMES else theme.system_theme()
        theme.apply_to_widgets(theme.THEMES[name])
        self.setStyleSheet(theme.style_sheet(theme.THEMES[name]))
        self.maps.grid.apply_theme(theme.THEMES[name])
        for plot in self.findChildren(Plot):
            plot.apply_theme(theme.THEMES[name])
        self.banner.hide()
        self.menus.actions[f"{name} theme"].setChecked(True)
        if remember:
            self._settings.setValue("theme", name)

    def bring_forward(self, widget: QWidget) -> None:
        for tabs in self.findChildren(QTabWidget):
            for i in range(tabs.count()):
                if (page := tabs.widget(i)) is widget or (page and page.isAncestorOf(widget)):
                    tabs.setCurrentIndex(i)
        for dock in self.docks.values():
            if dock.isAncestorOf(widget) and self.session.preview is not None:
                dock.show()
                dock.raise_()

    def show_fault(self, error: BaseException) -> None:
        """For an exception that nothing caught."""
        if self._is_showing_fault:  # saying so, or saving the work, has failed too
            return
        self._is_showing_fault = True
        try:
            self.session.faulted.emit(error)
            self.recovery.save()
        finally:
            self._is_showing_fault = False

    def quit_without_asking(self) -> None:
        self.recovery.abandon()
        self._must_ask = False
        for dialog in self.findChildren(QDialog):
            dialog.reject()
        self.close()
        QApplication.quit()

    def closeEvent(self, event: QCloseEvent) -> None:
        agreed = True
        if self._must_ask and (self.session.is_exporting or self.folder.is_running):
            agreed = prompts.confirm(self, "An export is still running.", "Abandon it and quit")
        if agreed and self._must_ask:
            agreed = self.files.may_discard("Quit")
        if not agreed:
            event.ignore()
            return
        if self._must_ask:
            self.recovery.close()
        self._must_ask = False
        self._settings.setValue("geometry", self.saveGeometry())
        if self._folded:
            self.fold_panels()
        if self.session.preview is not None:
            self._settings.setValue("layout", self.saveState(_LAYOUT_VERSION))
        self._settings.sync()
        self._worker.close()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.acceptProposedAction()
        # Later, so that a question does not hold up the program that the file came from.
        if (library := filters.library_among(paths)) is not None:
            QTimer.singleShot(0, self, lambda: self.matcher.load(library))
        else:
            QTimer.singleShot(0, self, lambda: self.files.open_together(paths))

    def _stored(self, key: str) -> QByteArray:
        value = self._settings.value(key)
        return value if isinstance(value, QByteArray) else QByteArray()

    def _on_cube(self) -> None:
        assert self.session.preview is not None
        self.setWindowTitle(f"{self.session.preview.cube.name} – hsu".replace("[*]", "[*][*]"))
        if self._pages.currentWidget() is self.welcome:
            self._pages.setCurrentWidget(self.maps)
            if not self.restoreState(self._stored("layout"), _LAYOUT_VERSION):
                self.reset_layout()
        if self.session.recipe.plots or self.session.recipe.zones:
            self.show_wide(self.plots if self.session.recipe.plots else self.zones)

    def show_anomalies(self) -> None:
        self.searchers[ANOMALIES].want()
        self.maps.show_kind(ANOMALIES.title)

    def _follow_searches(self) -> None:
        """A search that is newly asked for shows its panel and its maps."""
        for job, panel in ((MINERALS, self.minerals), (TARGETS, self.target)):
            settings = job.settings(self.session.recipe, ()) if self.session.preview else None
            if settings not in (None, self._searched_for.get(job.name)):
                self.show_wide(panel)
                self.maps.show_kind(job.title)
            self._searched_for[job.name] = settings

    def show_classes(self) -> None:
        self.classes.show()
        self.bring_forward(self.classes)

    def _follow_classes(self) -> None:
        has_classes = self.session.recipe.classes is not None
        self.settings.setVisible(not has_classes)
        if has_classes or self.session.document.idle_examples:
            self.classes.show()

    def _offer_reference(self) -> None:
        if self.session.frame is None:
            self._inspect.setTabVisible(self._inspect.indexOf(self.reference), False)

    def _reveal_reference(self) -> None:
        if self.referee.scored is not None:
            self._inspect.setTabVisible(self._inspect.indexOf(self.reference), True)
            self.bring_forward(self.reference)

    def _go_to_plot(self, pixel: Pixel) -> None:
        """Whoever fills in a plot must not see what the map says of it."""
        sheet = self.plot_checker.sheet
        if sheet is None or not sheet.is_editable:
            self.maps.go_to(pixel)
            return
        if self._inspect.currentWidget() is self.pixel:
            self._inspect.setCurrentWidget(self.scatter)
        self.maps.go_to_unseen(pixel)

    def _reveal_pixel(self) -> None:
        if self.session.document.pinned and not (self._folded or self.maps.shows_only_scene):
            self.bring_forward(self.pixel)


def _tabs(pages: dict[str, QWidget]) -> QTabWidget:
    tabs = QTabWidget(documentMode=True)
    tabs.setAccessibleName(", ".join(pages))
    for name, page in pages.items():
        tabs.addTab(page, name)
    return tabs


def _scrolling(widget: QWidget) -> QScrollArea:
    scroller = make(QScrollArea, widgetResizable=True, frameShape=QFrame.Shape.NoFrame)
    scroller.setWidget(widget)
    scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    scroller.setMinimumWidth(widget.minimumSizeHint().width() + 20)
    return scroller
