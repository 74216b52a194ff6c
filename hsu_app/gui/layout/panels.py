"""Every panel of the window, made once and joined to those that it needs."""

from hsu_app.gui.file_actions import FileActions
from hsu_app.gui.panels.area import AreaPanel
from hsu_app.gui.panels.bands import BandsPanel
from hsu_app.gui.panels.classes import ClassesPanel
from hsu_app.gui.panels.cubes import CubesPanel
from hsu_app.gui.panels.curve_plots import ConvergencePlot
from hsu_app.gui.panels.history import HistoryPanel
from hsu_app.gui.panels.library import LibraryPanel
from hsu_app.gui.panels.maps.panel import MapsPanel
from hsu_app.gui.panels.materials import MaterialsPanel
from hsu_app.gui.panels.method import ClassMethodPanel, MethodPanel
from hsu_app.gui.panels.minerals import MineralsPanel
from hsu_app.gui.panels.pinned import PinnedPanel
from hsu_app.gui.panels.plots import PlotsPanel
from hsu_app.gui.panels.reference import ReferencePanel
from hsu_app.gui.panels.regions import RegionsPanel
from hsu_app.gui.panels.scatter_plot import ScatterPlot
from hsu_app.gui.panels.settings import SettingsPanel
from hsu_app.gui.panels.spectra import SpectraPanel
from hsu_app.gui.panels.target import TargetPanel
from hsu_app.gui.panels.unexplained import UnexplainedPanel
from hsu_app.gui.panels.welcome import Welcome
from hsu_app.gui.panels.zones import ZonesPanel
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.pixel_probe import Pixel


class Panels:
    """Holds each panel as an attribute. `Workspace` and `Sidebar` place them."""

    def __init__(self, bench: Workbench, files: FileActions) -> None:
        self._bench = bench
        self.welcome = Welcome(files.choose_cube, files.open)
        self.maps = MapsPanel(bench)
        self.spectra = SpectraPanel(bench, lambda: self.maps.shows_fractions)
        self._make_sidebar_panels()
        self._make_tool_panels(files)
        self._connect()

    def _make_sidebar_panels(self) -> None:
        bench = self._bench
        session = bench.session
        maps = self.maps
        self.pinned = PinnedPanel(bench, lambda: maps.shows_fractions)
        self.settings = SettingsPanel(session)
        self.materials = MaterialsPanel(bench)
        self.classes = ClassesPanel(bench, maps.pointer, self.materials)
        self.minerals = MineralsPanel(session, bench.search_runners[MINERALS], bench.pixel_probe)
        # The library's is a tool, but the target's panel needs it.
        self.library = LibraryPanel(session, bench.matcher, self.materials)
        self.target = TargetPanel(bench, maps, self.library.choose_targets)

    def _make_tool_panels(self, files: FileActions) -> None:
        bench = self._bench
        session = bench.session
        maps = self.maps
        self.method = MethodPanel(session)
        self.class_method = ClassMethodPanel(session)
        self.bands = BandsPanel(session)
        self.unexplained = UnexplainedPanel(bench, maps.go_to, maps.show_anomalies)
        self.scatter = ScatterPlot(session)
        self.convergence = ConvergencePlot(session)
        self.history = HistoryPanel(session)
        self.plots = PlotsPanel(session, bench.plot_checker, self._go_to_plot)
        self.zones = ZonesPanel(session, bench.zone_counter)
        self.reference = ReferencePanel(session, bench.reference_scorer)
        self.cubes = CubesPanel(bench.folder, files.open_in_folder, files.run_folder)

        self.area = AreaPanel(session, maps.pointer)
        loaders = {
            "A mask…": self.area.choose_mask,
            "Examples of classes…": self.classes.choose_library,
            "Plots…": self.plots.choose_file,
            "Zones…": self.zones.choose_file,
        }
        self.regions = RegionsPanel(bench, self.area, loaders, maps.go_to)

    def _connect(self) -> None:
        self.maps.removal_wanted.connect(self.regions.remove_regions)
        self.maps.look_changed.connect(self.spectra.plot.refresh)
        self.maps.look_changed.connect(self.pinned.refresh)
        self.materials.selection_changed.connect(self._emphasise_the_selected)

    def _emphasise_the_selected(self) -> None:
        self.spectra.plot.emphasise([material.name for material in self.materials.selected()])

    def _go_to_plot(self, pixel: Pixel) -> None:
        """Goes to a reference plot. Whoever is filling it in must not see what the map says."""
        sheet = self._bench.plot_checker.sheet
        if sheet is not None and sheet.is_editable:
            self.maps.go_to_without_maps(pixel)
        else:
            self.maps.go_to(pixel)
