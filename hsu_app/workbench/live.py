"""Solving with something to look at throughout.

The result comes from the ordinary pipeline, and so equals that of `--headless`. While that tries
its starts, a second descent carries on from the endmembers on screen and supplies the frames.
"""

import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from hsu_app.core.arrays import Array, angles, pair_closest, unit_columns
from hsu_app.core.progress import Progress, Stepper, Steps, finish
from hsu_app.core.recipe import Recipe
from hsu_app.pipeline.applying import mapped_with
from hsu_app.pipeline.learn import starts
from hsu_app.pipeline.learn.bindings import BINDINGS
from hsu_app.pipeline.learn.decision import may_decide
from hsu_app.pipeline.learn.descent import Descent, descend
from hsu_app.pipeline.learn.judging import Fit
from hsu_app.pipeline.learn.learning import Learned, finished, settled
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.pipeline.learn.set_apart import known_endmembers
from hsu_app.pipeline.learn.simplex import STAGE as FITTING_FACES
from hsu_app.pipeline.learn.solver_input import Problem
from hsu_app.pipeline.prepare.scene import Scene, scene_key
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.solve import assemble_result, check_rank, ordinary_rank, solve
from hsu_app.results.applying import applied_from_disk
from hsu_app.workbench.canvas import Canvas, Frame, make_canvas
from hsu_app.workbench.preview import Preview
from hsu_app.workbench.warming_up import wait_for_kernels
from solvers.kernels.stand_ins import is_standing_in
from solvers.pixels import Pixels

# A solve as the window sees it: it yields progress and estimates, and returns the final frame.
Stream: TypeAlias = Generator[Progress | Frame, None, Frame]

# The note that every estimate carries, in case the solve is stopped on it.
_STOPPED_NOTE = "This result was stopped before the end. Its recipe gives the finished one."

# The timings and sizes below are judgements. They set the pace of the estimates, which
# `python -m benchmarks window` measures, and have no effect on the result.

# Seconds that the warm descent runs for each frame. More delays the answer to a slider; less
# makes each frame a smaller step.
_WARM_SLICE_SECONDS = 0.006
# The most iterations of the warm descent. It only bounds one that does not converge.
_MAX_WARM_ITERATIONS = 2000
# Seconds that the pipeline runs between yields, about one refresh of a 60 Hz screen. More delays
# cancelling and the other channels.
_SOLVE_SLICE_SECONDS = 0.015
# Seconds of solving for each second spent on a frame, so that frames take at most 40 % of the
# time. More gives fewer frames and an earlier result.
_SOLVING_PER_FRAME = 1.5
# Seconds in each pause while the first frame is painted. It is short, so that a zoomed view's
# detail gets its turn soon.
_PAINT_PAUSE_SECONDS = 0.004
# The number of those pauses. Fewer lets the starts delay the painting; more delays every result.
_PAINT_PAUSES = 7
# With more materials than this, frames are finished on half as many pixels to keep their pace,
# and the first run makes no estimate without its kernels.
_MANY_MATERIALS = 12


class LiveSolver:
    """Makes the frames of one cube. Its generators are for the worker thread only."""

    def __init__(self, preview: Preview) -> None:
        self._preview = preview
        self._scene_key: object = None
        self._canvas: Canvas | None = None

    def canvas(self, recipe: Recipe) -> Steps[Canvas]:
        """The canvas for a recipe. The last is used again if the recipe prepares the same scene."""
        yield from wait_for_kernels()
        return (yield from self._canvas_at_once(recipe))

    def _canvas_at_once(self, recipe: Recipe) -> Steps[Canvas]:
        """The same without waiting. One that the kernels' stand-ins made goes when they do."""
        key = (scene_key(self._preview.cube, recipe), is_standing_in())
        if self._canvas is None or key != self._scene_key:
            self._canvas = yield from make_canvas(self._preview, recipe)
            self._scene_key = key
        return self._canvas

    def suggest_rank(self, recipe: Recipe) -> Steps[RankSuggestion]:
        """Counts the materials in the scene that the recipe prepares."""
        canvas = yield from self.canvas(recipe)
        return canvas.suggestion

    def show(self, result: Result) -> Stream:
        """Makes the final frame of a result that is already solved, exactly as it was."""
        # Its mask's file may be gone by now. A result that is clipped to it carries its own area.
        canvas = yield from self.canvas(result.recipe.changed(mask=None))
        return (yield from _final_frame(canvas, result))

    def solve(self, recipe: Recipe, on_screen: Result | None) -> Stream:
        """Solves a recipe. Classes and applied results have no estimates, but only a final frame.

        on_screen: the result that the estimates carry on from. It has no effect on the last frame.
        """
        if is_standing_in() and _suits_the_stand_ins(recipe):
            yield from self._first_estimate(recipe, on_screen)
        yield from wait_for_kernels()

        if recipe.apply is not None:
            result = yield from applied_from_disk(self._preview.cube, recipe, mapped_with)
            return (yield from self.show(result))

        canvas = yield from self.canvas(recipe)
        scene = canvas.scene
        if recipe.classes is not None:
            result = yield from solve(scene, recipe)
            return (yield from self.show(result))

        check_rank(recipe, scene.cube.name, len(scene.bands), scene.pool.count)
        pipeline = Stepper(solve(scene, recipe, canvas.suggestion))
        sketcher = _Sketcher(canvas, recipe, on_screen)
        try:
            yield from _run_with_estimates(pipeline, sketcher)
        finally:
            pipeline.steps.close()
        return (yield from _final_frame(canvas, pipeline.result))

    def _first_estimate(
        self, recipe: Recipe, on_screen: Result | None
    ) -> Iterator[Progress | Frame]:
        """Yields a frame that needs no descent, and so no kernel that lacks a stand-in."""
        canvas = yield from self._canvas_at_once(recipe)
        scene = canvas.scene
        check_rank(recipe, scene.cube.name, len(scene.bands), scene.pool.count)
        if (frame := _Sketcher(canvas, recipe, on_screen).start_frame()) is not None:
            yield frame


def _suits_the_stand_ins(recipe: Recipe) -> bool:
    """Whether it learns few materials. With many, one step would hold up the worker for seconds."""
    given_rank = recipe.rank if isinstance(recipe.rank, int) else 0
    has_few = max(given_rank, len(recipe.endmembers)) <= _MANY_MATERIALS
    return has_few and recipe.apply is None and recipe.classes is None


def _run_with_estimates(
    pipeline: Stepper[Result], sketcher: "_Sketcher"
) -> Iterator[Progress | Frame]:
    """Runs the pipeline to its end, and yields its progress with frames in between."""
    first_frame = sketcher.warm_frame()
    if first_frame is not None:
        yield first_frame
        yield from _pause_for_painting()

    shown_W = None
    next_frame_due = 0.0
    while pipeline.advance(_SOLVE_SLICE_SECONDS):
        progress = pipeline.latest
        yield replace(progress, W=None)
        started = time.perf_counter()
        if started < next_frame_due:
            continue

        is_trying_starts = progress.stage == starts.TRYING_STARTS
        prefers_warm_descent = is_trying_starts and first_frame is not None
        has_new_estimate = progress.W is not None and progress.W is not shown_W
        frame = None
        if has_new_estimate and not prefers_warm_descent:
            frame = sketcher.frame(progress)
            shown_W = progress.W
        elif is_trying_starts:
            frame = sketcher.warm_frame()

        # With many materials a frame is costly, and must not starve the solve.
        ended = time.perf_counter()
        next_frame_due = ended + _SOLVING_PER_FRAME * (ended - started)
        if frame is not None:
            yield frame


def _final_frame(canvas: Canvas, result: Result) -> Steps[Frame]:
    """Makes the last frame, with all that the panels will ask of its result worked out."""
    result = yield from result.calibrated()
    suggestion = canvas.suggestion if result.classes is None else None
    result = yield from result.with_measurements(suggestion)
    return canvas.frame(result, final=True)


class _Sketcher:
    """Makes frames from a solver's estimates, finished on a few pixels to resemble the result.

    It also runs the warm descent: the one that carries on from the endmembers on screen.
    """

    def __init__(self, canvas: Canvas, recipe: Recipe, on_screen: Result | None) -> None:
        known = known_endmembers(canvas.scene, recipe)
        scene = known.to_learn_from(canvas.scene)
        rank = ordinary_rank(canvas.scene, recipe, known, canvas.suggestion)
        self._canvas = canvas
        self._recipe = recipe
        self._known = known
        self._scene = scene
        self._rank = rank
        self._pixels = _few_pixels(scene, rank)
        self._settings = _likely_settings(recipe, on_screen)

        self._warm_descent: Stepper[Descent] | None = None
        self._unshown_start: Array | None = None
        locked_count = known.ordinary.shape[1]
        if rank > locked_count:
            problem = Problem.of(scene, rank, locked_count, small=True, reduced=True)
            W = _warm_start(problem, rank, known.ordinary / scene.peak, on_screen)
            self._unshown_start = W
            if BINDINGS[recipe.method].solver is not None:
                steps = descend(problem, self._settings, W, _MAX_WARM_ITERATIONS)
                self._warm_descent = Stepper(steps)

    def start_frame(self) -> Frame | None:
        """The frame of the warm descent's start. None if it has been shown, or all is locked."""
        W = self._unshown_start
        self._unshown_start = None
        return None if W is None else self.frame(Progress("", 0.0, W))

    def warm_frame(self) -> Frame | None:
        """Advances the warm descent, and returns its frame. None once there is nothing new."""
        descent = self._warm_descent
        if descent is None:
            return self.start_frame()
        if descent.finished:
            return None
        if descent.advance(_WARM_SLICE_SECONDS):
            return self.frame(descent.latest)
        return self.frame(Progress("", 1.0, descent.result.W, descent.result.curve))

    def frame(self, progress: Progress) -> Frame | None:
        """The frame of the estimate in `progress`. None if there is none, or it lacks materials."""
        W = progress.W
        if W is None or W.shape[1] < self._rank:
            return None
        settings = self._settings
        if progress.stage == FITTING_FACES:
            settings = settings.changed(refine=False)

        unrefined = W / self._scene.weights[:, None] if settings.refine else None
        W = finish(finished(self._scene, self._pixels, settings, W, self._known.ordinary))
        learned = Learned(
            W=W,
            spread=np.full(W.shape[1], np.nan),
            settings=settings,
            converged=False,
            curve=progress.curve,
            unrefined=unrefined,
        )
        result = assemble_result(
            self._canvas.scene, self._recipe, self._known, learned, [_STOPPED_NOTE]
        )
        return self._canvas.frame(result, final=False)


def _likely_settings(recipe: Recipe, on_screen: Result | None) -> Recipe:
    """The recipe with what the pipeline is yet to decide taken as it was last decided."""
    if may_decide(recipe) and on_screen is not None and on_screen.decision:
        return recipe.changed(lam=on_screen.lam, refine=on_screen.refined and recipe.refine)
    return settled(recipe)


def _pause_for_painting() -> Steps[None]:
    """Holds back the starts, which take every core and would delay the answer to a slider."""
    for _ in range(_PAINT_PAUSES):
        time.sleep(_PAINT_PAUSE_SECONDS)
        yield Progress(starts.TRYING_STARTS, 0.0)


def _few_pixels(scene: Scene, rank: int) -> Pixels:
    """Enough pixels to finish a frame on, in the pool's units."""
    step = 2 if rank > _MANY_MATERIALS else 1
    columns = scene.small[::step]
    return Pixels.of(scene.sample[:, columns] * np.float32(scene.peak))


def _warm_start(problem: Problem, rank: int, known: Array, on_screen: Result | None) -> Array:
    """The W that the warm descent starts from, bands x `rank`, in the sample's units.

    The known endmembers come first, and then the most abundant of those on screen. If these are
    too few, the pixels that they fit worst are added.

    known: bands x the number of locked endmembers.
    """
    if on_screen is None:
        return starts.extreme_pixels(problem.X, known, rank, np.random.default_rng(0))

    components = [k for k in range(on_screen.rank) if k != on_screen.shade]
    W = _endmembers_on_screen(problem.scene, on_screen, components)
    abundances = on_screen.weights[components]
    for k, _ in pair_closest(angles(W, known)):
        abundances[k] = -1  # a known endmember takes its place
    by_abundance = [k for k in np.argsort(-abundances) if abundances[k] >= 0]
    kept = by_abundance[: rank - known.shape[1]]

    W = np.column_stack([known, np.maximum(W[:, kept], 0)])
    while W.shape[1] < rank:
        W = np.column_stack([W, Fit(problem.X, W).worst_fitted()])
    return W


def _endmembers_on_screen(scene: Scene, on_screen: Result, components: list[int]) -> Array:
    """These columns of the result's W, on the scene's bands and in its sample's units.

    Each has the direction that it had before refinement. Going back to the refined spectra at
    each move of a drag would undo the solver's work.
    """

    def on_scene_bands(spectra: Array) -> Array:
        columns = [np.interp(scene.bands, on_screen.band_indices, w) for w in spectra.T]
        return np.column_stack(columns)

    W = scene.inward(on_scene_bands(on_screen.W[:, components])) / scene.peak
    if on_screen.unrefined is not None:
        unrefined = on_scene_bands(on_screen.unrefined) * scene.weights[:, None]
        directions = unit_columns(unrefined)
        for k, partner in pair_closest(angles(W, unrefined)):
            W[:, k] = directions[:, partner] * np.linalg.norm(W[:, k])
    return W
