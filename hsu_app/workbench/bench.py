"""Everything that the window shows and does, without Qt."""

from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.workbench.class_editing import ClassEditor
from hsu_app.workbench.engine import Engine
from hsu_app.workbench.folder import Folder
from hsu_app.workbench.jobs import JobSwitch
from hsu_app.workbench.library_matching import LibraryMatcher
from hsu_app.workbench.pixel_probe import PixelProbe
from hsu_app.workbench.plot_checking import PlotChecker
from hsu_app.workbench.reference_scoring import ReferenceScorer
from hsu_app.workbench.regions.layers import Regions
from hsu_app.workbench.scene_totals import SceneTotals
from hsu_app.workbench.searching import SearchRunners
from hsu_app.workbench.session import Session
from hsu_app.workbench.unexplained import Unexplained
from hsu_app.workbench.zone_counting import ZoneCounter
from hsu_app.workbench.zoom import Zoom


class Workbench:
    """The session, and the models that follow it.

    They subscribe before any panel does, and so hear of each change first.

    engine: does the work on the open cube.
    background: works on the folder's other cubes, so that the open one stays live.

    Attributes:
    session: the open cube, its settings and its result.
    class_editor: builds the classes.
    jobs: says which job the window shows.
    regions: the shapes on the maps.
    matcher: compares the materials with a library.
    folder: the other cubes beside the open one.
    zoom: the part of a large cube that is in view, in detail.
    scene_totals: cover over every pixel.
    pixel_probe: the spectra and fractions of single pixels.
    reference_scorer: scores the result against a reference.
    plot_checker: checks the result against plots.
    search_runners: look for targets, anomalies and minerals.
    zone_counter: cover in each zone.
    unexplained: the places that no material accounts for.
    """

    def __init__(self, engine: Engine, background: Engine) -> None:
        session = Session(engine)
        self.session = session
        self.class_editor = ClassEditor(session)
        self.jobs = JobSwitch(session)
        self.regions = Regions(session, self.class_editor, self.jobs)
        self.matcher = LibraryMatcher(session)
        self.folder = Folder(session, background)
        self.zoom = Zoom(session)
        self.scene_totals = SceneTotals(session)
        self.pixel_probe = PixelProbe(session, self.zoom)
        self.reference_scorer = ReferenceScorer(session)
        self.plot_checker = PlotChecker(session, self.scene_totals)
        self.search_runners = SearchRunners(session, self.zoom)
        self.zone_counter = ZoneCounter(session)
        self.unexplained = Unexplained(session, self.scene_totals, self.search_runners[ANOMALIES])
