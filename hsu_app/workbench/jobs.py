"""The analyst's four jobs, and which of them the window is showing."""

from enum import Enum

from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.pipeline.searches.targets import TARGETS
from hsu_app.results.layers import KINDS
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import Session


class Job(Enum):
    """One of the things that the window is used for. The value is its title."""

    MATERIALS = "Materials"
    CLASSES = "Classes"
    MINERALS = "Minerals"
    TARGET = "Target"


# The question that each job answers, and how.
QUESTIONS = {
    Job.MATERIALS: "What is here? Find the scene's own materials, and map their fractions",
    Job.CLASSES: "How much of my classes? Map fractions from a library or from examples",
    Job.MINERALS: "Which minerals, where? Map them by their absorptions",
    Job.TARGET: "Where is this thing? Find a spectrum, or anything odd",
}
# The kinds of map that each job can show. It begins with the first.
MAP_KINDS = {
    Job.MATERIALS: (*KINDS, ANOMALIES.title),
    Job.CLASSES: KINDS,
    Job.MINERALS: (MINERALS.title,),
    Job.TARGET: (TARGETS.title, ANOMALIES.title),
}
# The jobs whose maps come from the solve, and not from a search.
FRACTION_JOBS = (Job.MATERIALS, Job.CLASSES)


class JobSwitch:
    """Says which job the window shows, and brings a job forward when it is given something new.

    A recipe holds materials or classes, so going from one to the other is an edit. Minerals and
    targets are sought beside either, and going to them changes nothing.

    Attributes:
    current: the job on screen.

    Events, on the window's thread:
    changed: `current` has changed, by the user's choice or with the recipe or the cube.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._asked: dict[Job, object] = {}  # what `_asked_for` gave for the last recipe
        self.current = Job.MATERIALS
        self.changed = Event[[]]()
        session.cube_changed.connect(self._on_cube)
        session.recipe_changed.connect(self._follow_recipe)

    def choose(self, job: Job) -> None:
        """Shows a job. If its materials or classes were set aside, they are mapped again."""
        session = self._session
        can_resume = job is Job.MATERIALS or session.document.idle.has_classes
        if job in FRACTION_JOBS and job is not self.fraction_job and can_resume:
            session.resume_idle_job()
        self._show(job)

    @property
    def frame(self) -> Frame | None:
        """The session's frame, if its fractions are this job's."""
        frame = self._session.frame
        if frame is None:
            return None
        owner = Job.MATERIALS if frame.result.classes is None else Job.CLASSES
        return frame if owner is self.current else None

    @property
    def has_maps(self) -> bool:
        """Whether the recipe asks for this job's maps. Materials need no asking."""
        return self.current is Job.MATERIALS or self.current in self._asked

    @property
    def fraction_job(self) -> Job:
        """The job whose fractions the recipe asks for: materials or classes."""
        return Job.MATERIALS if self._session.recipe.classes is None else Job.CLASSES

    def _asked_for(self) -> dict[Job, object]:
        """The settings that the recipe gives each job that it asks for."""
        recipe = self._session.recipe
        given = {
            Job.CLASSES: recipe.classes,
            Job.MINERALS: recipe.minerals,
            Job.TARGET: recipe.find,
        }
        return {job: settings for job, settings in given.items() if settings}

    def _on_cube(self) -> None:
        """Carries the job on if its settings are, as in stepping through a folder."""
        has_lone_class = bool(self._session.document.idle.lone_class)
        if self.current not in self._asked_for():
            self._show(Job.CLASSES if has_lone_class else self.fraction_job)

    def _follow_recipe(self) -> None:
        """Brings forward a job that is given something new: by a menu, a recipe or undo."""
        before = self._asked
        self._asked = self._asked_for()
        newly_asked = [job for job, settings in self._asked.items() if settings != before.get(job)]
        if newly_asked:
            self._show(newly_asked[0])
        elif self.current is Job.CLASSES and self._session.document.idle.has_classes:
            self._show(Job.MATERIALS)

    def _show(self, job: Job) -> None:
        if job is not self.current:
            self.current = job
            self.changed.emit()
