"""The other cubes in the open one's folder: stepping through them, and unmixing them all."""

import os
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from hsu_app.batch.inputs import Input, find_inputs, stacks_of
from hsu_app.batch.task import Task, open_input
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.materials import is_default_name
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.folders import bands_among, image_or_itself
from hsu_app.io.cubes.formats import is_product
from hsu_app.io.cubes.multispectral.finding import product_of
from hsu_app.io.cubes.multispectral.sentinel2 import enclosing_safe_folder
from hsu_app.pipeline.result import Result
from hsu_app.workbench.engine import Engine, ignore
from hsu_app.workbench.events import Event
from hsu_app.workbench.folder_run import FinishedRun, RunProgress, run_tasks
from hsu_app.workbench.idle_work import IdleWork
from hsu_app.workbench.opening import Request
from hsu_app.workbench.preview import read_thumbnail
from hsu_app.workbench.session import Session

_LIST_CHANNEL = "list"
_THUMBNAIL_CHANNEL = "thumbnail"
_RUN_CHANNEL = "run"
# The longer side of a thumbnail, in pixels. A judgement: each of its rows is a read of the file.
_THUMBNAIL_SIDE = 64


class _Listing(NamedTuple):
    """A folder and the cubes in it."""

    folder: Path
    cubes: list[Input]


class Folder:
    """The cubes beside the open one.

    Its work goes to an engine of its own, where a slow file holds up no slider.

    Attributes:
    engine: that engine.
    path: the folder. None until it has been listed, and for the demo.
    cubes: those in it.
    thumbnails: RGBA, by the cube's path, as far as they are read. None for one that cannot be.
    keeps_materials: whether the materials on screen are carried to other cubes. Views set it.
    run_progress: of the run over the folder that is under way, or else of the last.

    Events, on the window's thread:
    changed: `path`, `cubes`, `thumbnails` or `current` may have changed.
    run_started: a run over the folder has begun.
    run_changed: that run has advanced, ended or failed.
    """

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
        """Whether the folder's cubes are being unmixed."""
        return self.engine.is_busy(_RUN_CHANNEL)

    @property
    def current(self) -> int | None:
        """The index of the cube that is open, or that a step is opening or was refused.

        None if it is not among the `cubes`.
        """
        request = self._session.request
        preview = self._session.preview
        stepped_to = [request.source] if request and request.carried_from else []
        open_files = preview.cube.files if preview else ()
        for sources in (stepped_to, open_files):
            for index, cube in enumerate(self.cubes):
                if cube.path in sources or cube.stacked in sources:
                    return index
        return None

    def neighbour(self, step: int) -> int | None:
        """The index of the cube `step` places after the current one. None if there is none."""
        current = self.current
        if current is None:
            return None
        index = current + step
        return index if 0 <= index < len(self.cubes) else None

    def would_lose_work(self) -> bool:
        """Whether a step to another cube would lose unsaved work.

        Settings are carried along. A drawn region is not, nor are names unless that is wanted.
        """
        session = self._session
        if not session.has_unsaved_result:
            return False
        if session.recipe.region:
            return True
        if self.keeps_materials:
            return False
        if session.recipe.classes or session.recipe.apply:  # they are carried along
            return session.document.has_unsaved_idle_work
        shown_names = session.frame.result.names if session.frame else ()
        return not all(map(is_default_name, [*shown_names, *session.document.identities.names]))

    def open(self, place: int) -> None:
        """Steps to the cube at this index.

        Materials that are to be kept are first finished, and an export that waits is started.
        """
        session = self._session
        cube = self.cubes[place]
        shows_estimate = session.frame is not None and not session.frame.final
        is_unfinished = session.is_solving or shows_estimate
        if is_unfinished and (self.keeps_materials or session.is_exporting):
            session.when_settled("Opening the other cube", lambda: self._open(cube))
        else:
            self._open(cube)

    def stay(self) -> None:
        """Makes the open cube the current one again, after the user has given up a step."""
        self._session.request = None
        self.changed.emit()

    def want_thumbnails(self, wanted: bool) -> None:
        """Starts or stops reading thumbnails. Those nearest to the current cube come first."""
        self._wants_thumbnails = wanted
        self._read_next_thumbnail()

    def run(self, output: Path, also: Sequence[str], overwrite: bool) -> None:
        """Unmixes every cube into a folder under `output`, once the open one has settled.

        Cubes that are already done with this recipe are skipped.

        also: the optional outputs to write for each.
        """
        start = partial(self._start_run, output, also, overwrite)
        self._session.when_settled("Unmixing the folder", start)

    def cancel(self) -> None:
        """Stops the run. The cubes that are done stay, and its summary is still written."""
        self._cancelled.set()

    def _open(self, cube: Input) -> None:
        session = self._session
        assert session.preview is not None
        recipe = self._recipe_to_carry().changed(mask=None, clip=False)
        request = Request(cube.stacked or cube.path, recipe, carried_from=session.preview.cube)

        idle = session.idle_with_labels
        if not (idle.has_classes or self.keeps_materials):
            idle = IdleWork(lone_class=idle.lone_class)
        # Picked classes and kept materials exist nowhere else, so they stay unsaved work.
        has_spectra = bool(recipe.endmembers) or isinstance(recipe.classes, tuple)
        carries_work = idle != IdleWork() or has_spectra
        session.answer(request.with_work(idle, carries_work and session.has_unsaved_result))
        self.changed.emit()

    def _recipe_to_carry(self) -> Recipe:
        """The recipe for other cubes. A drawn region and a given shape belong to this one."""
        recipe = self._session.recipe
        frame = self._session.frame
        keeps_spectra = self.keeps_materials or bool(recipe.classes)
        if recipe.apply or (keeps_spectra and frame is None):
            # The spectra came from elsewhere, and stay as they are.
            recipe = recipe.changed(labels=self._session.labels)
        elif keeps_spectra and frame is not None:
            recipe = _recipe_keeping_spectra(frame.result, recipe)
        elif recipe.shared_endmembers:
            recipe = recipe.changed(endmembers=(), shared_endmembers=False, fully_constrained=None)
        return recipe.changed(region=(), shape=None, clip=recipe.clip and recipe.mask is not None)

    def _on_cube(self) -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        if self.current is None:  # it is from another folder
            self.path = None
            self.cubes = []
            self.thumbnails = {}
            self.engine.cancel(_THUMBNAIL_CHANNEL)

        self.engine.cancel(_LIST_CHANNEL)
        if cube.files:
            steps = _list_folder(self.path, cube)
            self.engine.start(_LIST_CHANNEL, steps, ignore, self._on_listed, ignore)
        self.changed.emit()

    def _on_listed(self, listing: _Listing) -> None:
        is_new_folder = listing.folder != self.path
        self.path = listing.folder
        self.cubes = listing.cubes

        days = {cube.day for cube in self.cubes if cube.stacked and cube.day}
        if is_new_folder and len(days) > 1:
            self._session.informed.emit(
                f"This is one of {len(days)} dates. Alt+Right opens the next; the File menu lists "
                "them and unmixes them all."
            )
        self.changed.emit()
        self._read_next_thumbnail()

    def _read_next_thumbnail(self) -> None:
        if not self._wants_thumbnails or self.engine.is_busy(_THUMBNAIL_CHANNEL):
            return
        missing = [i for i, cube in enumerate(self.cubes) if cube.path not in self.thumbnails]
        if not missing:
            return
        current = self.current or 0
        cube = self.cubes[min(missing, key=lambda i: abs(i - current))]

        def keep(picture: Array | None) -> None:
            self.thumbnails[cube.path] = picture
            self.changed.emit()
            self._read_next_thumbnail()

        self.engine.start(
            _THUMBNAIL_CHANNEL,
            _read_thumbnail_of(cube),
            on_yield=ignore,
            on_return=keep,
            on_error=lambda error: keep(None),
            when_idle=True,
        )

    def _start_run(self, output: Path, also: Sequence[str], overwrite: bool) -> None:
        assert self._session.frame is not None
        recipe = self._recipe_to_carry()
        recipe = recipe.changed(labels=recipe.labels or self._session.frame.result.recipe.labels)
        tasks = [
            Task(cube, output / cube.name, recipe, overwrite, resume=True, also=tuple(also))
            for cube in self.cubes
        ]

        self._cancelled = threading.Event()
        steps = run_tasks(tasks, output, self._cancelled)
        self.engine.start(_RUN_CHANNEL, steps, self._on_progress, self._on_end, self._on_failure)
        self.run_started.emit()
        self._on_progress(RunProgress(0.0, ()))

    def _on_progress(self, progress: RunProgress) -> None:
        self.run_progress = progress
        self.run_changed.emit()

    def _on_end(self, run: FinishedRun) -> None:
        self._on_progress(RunProgress(1.0, run.outcomes))
        event = self._session.failed if run.failures else self._session.informed
        event.emit(run.describe())

    def _on_failure(self, error: Exception) -> None:
        self.run_changed.emit()
        self._session.report(error)


def _recipe_keeping_spectra(result: Result, controls: Recipe) -> Recipe:
    """The recipe that maps the result's materials or classes, with their names, in other cubes."""
    settings = controls if controls.classes else result.recipe
    labelled = replace(result, recipe=settings.changed(labels=result.labels()))
    fixed = labelled.fixed_recipe()
    if settings.shared_endmembers and len(settings.endmembers) == result.rank:
        # The result has only this cube's bands of them, and the next cube may have more.
        return settings.changed(labels=fixed.labels)
    return fixed


def _list_folder(known_folder: Path | None, cube: Cube) -> Steps[_Listing]:
    """Lists the cubes beside this one, itself included.

    A product that is alone in its folder is listed with those in the folders beside it.

    known_folder: the folder that is being stepped through, if there is one.
    """
    yield Progress("Listing", 0.0)
    file = cube.files[0]
    product = product_of(file)
    folder = known_folder or enclosing_safe_folder(file) or file.parent
    if cube.stacked and product is None:
        return _Listing(folder, _dates_of_stack(cube, folder))

    cubes = _cubes_in(folder)
    is_alone = known_folder is None and len(cubes) == 1
    if is_alone and (product or is_product(image_or_itself(file).name)):
        neighbours = _cubes_in(folder.parent)
        if cubes[0].path in [neighbour.path for neighbour in neighbours]:
            return _Listing(folder.parent, neighbours)
    return _Listing(folder, cubes)


def _cubes_in(folder: Path) -> list[Input]:
    return [cube for cube in find_inputs([os.fspath(folder)]) if not cube.fault]


def _dates_of_stack(cube: Cube, folder: Path) -> list[Input]:
    """The stacks of the same bands on each date. Empty unless the cube is one of several."""
    stacks = stacks_of(bands_among(folder.iterdir()) or cube.stacked)
    has_this_cube = any(set(stack.stacked) == set(cube.stacked) for stack in stacks)
    return stacks if len(stacks) > 1 and has_this_cube else []


def _read_thumbnail_of(source: Input) -> Steps[Array]:
    cube = open_input(source, Recipe())
    try:
        return (yield from read_thumbnail(cube, _THUMBNAIL_SIDE))
    finally:
        cube.source.release()
