"""Everything that the window shows and does, without Qt."""

from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.workbench.class_editing import ClassEditor
from hsu_app.workbench.engine import Engine
from hsu_app.workbench.folder import Folder
from hsu_app.workbench.jobs import JobSwitch
from hsu_app.workbench.library_matching import Matcher
from hsu_app.workbench.pixel_probe import PixelProbe
from hsu_app.workbench.plot_checking import PlotChecker
from hsu_app.workbench.reference_scoring import Referee
from hsu_app.workbench.regions.layers import Regions
from hsu_app.workbench.scene_totals import SceneTotals
from hsu_app.workbench.searching import SearchRunners
from hsu_app.workbench.session import Session
from hsu_app.workbench.unexplained import Unexplained
from hsu_app.workbench.zone_counting import ZoneCounter
from hsu_app.workbench.zoom import Zoom


class Workbench:
    """The session, and the models that follow it. They hear of a change before any panel does."""

    def __init__(self, engine: Engine, background: Engine) -> None:
        """`background` works on the folder's other cubes, so that the open one stays live."""
        self.session = session = Session(engine)
        self.class_editor = ClassEditor(session)
        self.jobs = JobSwitch(session)
        self.regions = Regions(session, self.class_editor, self.jobs)
        self.matcher = Matcher(session)
        self.folder = Folder(session, background)
        self.zoom = Zoom(session)
        self.scene_totals = SceneTotals(session)
        self.pixel_probe = PixelProbe(session, self.zoom)
        self.referee = Referee(session)
        self.plot_checker = PlotChecker(session, self.scene_totals)
        self.search_runners = SearchRunners(session, self.zoom)
        self.zone_counter = ZoneCounter(session)
        self.unexplained = Unexplained(session, self.scene_totals, self.search_runners[ANOMALIES])
