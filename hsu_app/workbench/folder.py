"""The other cubes in the open one's folder: stepping through them, and unmixing them all."""

import os
import threading
from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hsu_app.batch.inputs import Input, find_inputs, stacks_of
from hsu_app.batch.processes import after_death
from hsu_app.batch.run import make_writable
from hsu_app.batch.summary import write_summary
from hsu_app.batch.task import FAILED, Outcome, Task, as_listed, open_input, task_steps
from hsu_app.batch.worker import Worker, WorkerDied
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.materials import is_default_name
from hsu_app.core.progress import Progress, Stepper, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.core.threads import thread_count
from hsu_app.io.cubes.folders import bands_among, image_or_itself
from hsu_app.io.cubes.formats import is_product
from hsu_app.io.cubes.multispectral.finding import product_of
from hsu_app.io.cubes.multispectral.sentinel2 import safe_around
from hsu_app.workbench.engine import Engine
from hsu_app.workbench.events import Event
from hsu_app.workbench.idle_work import IdleWork
from hsu_app.workbench.opening import Request
from hsu_app.workbench.preview import read_thumbnail
from hsu_app.workbench.session import Session
from hsu_app.workbench.wording import in_window_words

LIST = "list"
THUMBNAIL = "thumbnail"
RUN = "run"
_THUMBNAIL_SIDE = 64


@dataclass(frozen=True)
class RunProgress:
    done: float
    outcomes: tuple[Outcome, ...]


class Folder:
    """Its work goes to an engine of its own, where a slow file holds up no slider."""

    def __init__(self, session: Session, engine: Engine) -> None:
        self._session = session
        self.engine = engine
        self.path: Path | None = None
        self.cubes: list[Input] = []
        self.thumbnails: dict[Path | None, Array | None] = {}
        self.keeps_materials = False
        self.run_progress = RunProgress(0.0, ())
        self._wants_thumbnails = False
        self._cancelled = threading.Event()
        self.changed = Event[[]]()
        self.run_started = Event[[]]()
        self.run_changed = Event[[]]()
        session.cube_changed.connect(self._on_cube)

    @property
    def is_running(self) -> bool:
        return self.engine.is_busy(RUN)

    @property
    def current(self) -> int | None:
        """The place of the cube that is open, or is being opened, or was refused."""
        request = self._session.request
        preview = self._session.preview
        files = preview.cube.files if preview else ()
        asked = [request.source] if request and request.carried_from else []
        for paths in (asked, files):
            for i, cube in enumerate(self.cubes):
                if cube.path in paths or cube.stacked in paths:
                    return i
        return None

    def neighbour(self, step: int) -> int | None:
        place = None if self.current is None else self.current + step
        return place if place is not None and 0 <= place < len(self.cubes) else None

    def would_lose_work(self) -> bool:
        """Settings are carried along; a region is not, nor are names unless that is wanted."""
        session = self._session
        if not session.has_unsaved_result:
            return False
        if session.recipe.classes or session.recipe.apply:  # they are carried along
            is_lost = session.document.has_unsaved_idle_work
        else:
            shown = session.frame.result.names if session.frame else ()
            is_lost = not all(map(is_default_name, [*shown, *session.document.identities.names]))
        return (is_lost and not self.keeps_materials) or bool(session.recipe.region)

    def open(self, place: int) -> None:
        """Materials that are to be kept are first finished, and an export that waits is started."""
        session = self._session
        is_unfinished = session.is_solving or (
            session.frame is not None and not session.frame.final
        )
        if is_unfinished and (self.keeps_materials or session.is_exporting):
            cube = self.cubes[place]
            session.when_settled("Opening the other cube", lambda: self._open(cube))
        else:
            self._open(self.cubes[place])

    def _open(self, cube: Input) -> None:
        session = self._session
        assert session.preview is not None
        recipe = self._carried().changed(mask=None, clip=False)
        request = Request(cube.stacked or cube.path, recipe, carried_from=session.preview.cube)
        # Picked classes and kept materials exist nowhere else, so they stay unsaved work.
        idle = session.idle_with_labels
        if not (idle.has_classes or self.keeps_materials):
            idle = IdleWork(lone_class=idle.lone_class)
        is_carried = idle != IdleWork() or recipe.endmembers or isinstance(recipe.classes, tuple)
        session.answer(request.with_work(idle, bool(is_carried) and session.has_unsaved_result))
        self.changed.emit()

    def stay(self) -> None:
        """On the open cube, after the user has thought better of a step."""
        self._session.request = None
        self.changed.emit()

    def want_thumbnails(self, wanted: bool) -> None:
        self._wants_thumbnails = wanted
        self._next_thumbnail()

    def run(self, output: Path, also: Sequence[str], overwrite: bool) -> None:
        """Cubes that are already done with this recipe are skipped."""

        def start() -> None:
            assert self._session.frame is not None
            recipe = self._carried()
            self._cancelled = threading.Event()
            recipe = recipe.changed(
                labels=recipe.labels or self._session.frame.result.recipe.labels
            )
            tasks = [
                Task(cube, output / cube.name, recipe, overwrite, True, tuple(also))
                for cube in self.cubes
            ]
            steps = _running(tasks, output, self._cancelled)
            self.engine.start(RUN, steps, self._on_progress, self._on_end, self._on_failure)
            self.run_started.emit()
            self._on_progress(RunProgress(0.0, ()))

        self._session.when_settled("Unmixing the folder", start)

    def cancel(self) -> None:
        self._cancelled.set()

    def _carried(self) -> Recipe:
        """A drawn region and a stated size belong to one cube."""
        recipe = self._session.recipe
        frame = self._session.frame
        is_kept = self.keeps_materials or bool(recipe.classes)
        if recipe.apply or (is_kept and frame is None):  # they came from elsewhere, and stay so
            recipe = recipe.changed(labels=self._session.labels)
        elif is_kept and frame is not None:
            result = frame.result
            settings = recipe if recipe.classes else result.recipe
            recipe = replace(result, recipe=settings.changed(labels=result.labels())).fixed_recipe()
            if settings.shared_endmembers and len(settings.endmembers) == result.rank:
                # The result has only this cube's bands of them, and the next cube may have more.
                recipe = settings.changed(labels=recipe.labels)
        elif recipe.shared_endmembers:
            recipe = recipe.changed(endmembers=(), shared_endmembers=False, fully_constrained=None)
        return recipe.changed(region=(), shape=None, clip=recipe.clip and recipe.mask is not None)

    def _on_cube(self) -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        if self.current is None:
            self.path = None
            self.cubes = []
            self.thumbnails = {}
            self.engine.cancel(THUMBNAIL)
        self.engine.cancel(LIST)
        if cube.files:
            steps = _listing(self.path, cube)
            self.engine.start(LIST, steps, lambda _: None, self._on_listed, lambda _: None)
        self.changed.emit()

    def _on_listed(self, listed: tuple[Path, list[Input]]) -> None:
        is_new = listed[0] != self.path
        self.path, self.cubes = listed
        days = {cube.day for cube in self.cubes if cube.stacked and cube.day}
        if is_new and len(days) > 1:
            self._session.informed.emit(
                f"This is one of {len(days)} dates. Alt+Right opens the next; the File menu lists "
                "them and unmixes them all."
            )
        self.changed.emit()
        self._next_thumbnail()

    def _next_thumbnail(self) -> None:
        waiting = [i for i, cube in enumerate(self.cubes) if cube.path not in self.thumbnails]
        if not (self._wants_thumbnails and waiting) or self.engine.is_busy(THUMBNAIL):
            return
        current = self.current or 0
        cube = self.cubes[min(waiting, key=lambda i: abs(i - current))]

        def keep(picture: Array | None) -> None:
            self.thumbnails[cube.path] = picture
            self.changed.emit()
            self._next_thumbnail()

        self.engine.start(
            THUMBNAIL, _thumbnail(cube), lambda _: None, keep, lambda _: keep(None), True
        )

    def _on_progress(self, progress: RunProgress) -> None:
        self.run_progress = progress
        self.run_changed.emit()

    def _on_end(self, ended: tuple[RunProgress, int, Path]) -> None:
        progress, total, summary = ended
        self._on_progress(progress)
        counts = Counter(as_listed(outcome).status for outcome in progress.outcomes)
        counts["not run"] = total - len(progress.outcomes)
        said = ", ".join(f"{count} {status}" for status, count in counts.items() if count)
        failures = [o for o in progress.outcomes if o.status == FAILED]
        first = (
            f" {failures[0].task.source.name}: {in_window_words(failures[0].message)}"
            if failures
            else ""
        )
        (self._session.failed if failures else self._session.informed).emit(
            f"{said}; see {summary}.{first}"
        )

    def _on_failure(self, error: Exception) -> None:
        self.run_changed.emit()
        self._session.report(error)


def _listing(known: Path | None, cube: Cube) -> Steps[tuple[Path, list[Input]]]:
    """A product that is alone in its folder is listed with those in the folders beside it."""
    yield Progress("Listing", 0.0)

    def cubes_in(folder: Path) -> list[Input]:
        return [cube for cube in find_inputs([os.fspath(folder)]) if not cube.fault]

    file = cube.files[0]
    scene = product_of(file)
    folder = known or safe_around(file) or file.parent
    if cube.stacked and scene is None:  # the same bands on other dates, if there are any
        stacks = stacks_of(bands_among(folder.iterdir()) or cube.stacked)
        is_series = stacks[1:] and any(set(each.stacked) == set(cube.stacked) for each in stacks)
        return folder, stacks if is_series else []
    cubes = cubes_in(folder)
    if known is None and len(cubes) == 1 and (scene or is_product(image_or_itself(file).name)):
        around = cubes_in(folder.parent)
        if cubes[0].path in [cube.path for cube in around]:
            return folder.parent, around
    return folder, cubes


def _thumbnail(source: Input) -> Steps[Array]:
    cube = open_input(source, Recipe())
    try:
        return (yield from read_thumbnail(cube, _THUMBNAIL_SIDE))
    finally:
        cube.source.release()


def _running(
    tasks: Sequence[Task], output: Path, cancelled: threading.Event
) -> Generator[RunProgress, None, tuple[RunProgress, int, Path]]:
    make_writable(output)
    outcomes: tuple[Outcome, ...] = ()
    # In a process of its own, or a library that crashes on a damaged file would close the window.
    worker = Worker(thread_count(), on_compiling=lambda: None)
    try:
        for task in tasks:
            job = Stepper(_on_worker(task, worker))
            while not cancelled.is_set() and job.advance(0.05):
                yield RunProgress((len(outcomes) + job.latest.done) / len(tasks), outcomes)
            if not job.finished:
                break
            outcomes = (*outcomes, job.result)
    finally:
        worker.close()
        summary, *_ = write_summary(
            output, tasks, {outcome.task.folder: outcome for outcome in outcomes}
        )
    return RunProgress(1.0, outcomes), len(tasks), summary


def _on_worker(task: Task, worker: Worker) -> Steps[Outcome]:
    try:
        return (yield from worker.steps(task_steps, task))
    except WorkerDied as error:
        return after_death(task, error)
