"""Solving with something to look at throughout.

The result comes from the ordinary pipeline, and so equals that of `--headless`. While that tries
its starts, a second descent carries on from the endmembers on screen and supplies the frames.
"""

import time
from collections.abc import Generator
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
from hsu_app.pipeline.learn.set_apart import known_endmembers
from hsu_app.pipeline.learn.simplex import STAGE as FITTING_FACES
from hsu_app.pipeline.learn.solver_input import Problem
from hsu_app.pipeline.prepare.scene import Scene, scene_key
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.solve import assembled, check_rank, ordinary_rank, solve
from hsu_app.results.applying import applied_from_disk
from hsu_app.workbench.canvas import Canvas, Frame, make_canvas
from hsu_app.workbench.preview import Preview
from solvers.pixels import Pixels

Stream: TypeAlias = Generator[Progress | Frame, None, Frame]
STOPPED = "This result was stopped before the end. Its recipe gives the finished one."
_WARM_SECONDS = 0.006
_SOLVE_SECONDS = 0.015
_SOLVING_PER_FRAME = 1.5
_PAUSES = (0.004,) * 7  # short, so that a zoomed view's detail gets its turn soon
# With more materials than this, frames are finished on half as many pixels to keep their pace.
_MANY_MATERIALS = 12


class LiveSolver:
    """For one cube, and for the worker thread only."""

    def __init__(self, preview: Preview) -> None:
        self._preview = preview
        self._key: object = None
        self._canvas: Canvas | None = None

    def canvas(self, recipe: Recipe) -> Steps[Canvas]:
        key = scene_key(self._preview.cube, recipe)
        if self._canvas is None or key != self._key:
            self._canvas = yield from make_canvas(self._preview, recipe)
            self._key = key
        return self._canvas

    def show(self, result: Result) -> Stream:
        """An earlier result, exactly as it was."""
        # Its mask's file may be gone by now. A result that is clipped to it carries its own area.
        canvas = yield from self.canvas(result.recipe.changed(mask=None))
        return (yield from _final_frame(canvas, result))

    def solve(self, recipe: Recipe, on_screen: Result | None) -> Stream:
        if recipe.apply is not None:
            result = yield from applied_from_disk(self._preview.cube, recipe, mapped_with)
            return (yield from self.show(result))
        canvas = yield from self.canvas(recipe)
        scene = canvas.scene
        if recipe.classes is not None:
            return (yield from self.show((yield from solve(scene, recipe))))
        check_rank(recipe, scene.cube.name, len(scene.bands), scene.pool.count)
        main = Stepper(solve(scene, recipe, canvas.suggestion))
        sketcher = _Sketcher(canvas, recipe, on_screen)
        try:
            shown = None
            due = 0.0
            if (first := sketcher.warm_frame()) is not None:
                yield first
                yield from _while_it_is_painted()
            while main.advance(_SOLVE_SECONDS):
                yield replace(progress := main.latest, W=None)
                if (started := time.perf_counter()) < due:
                    continue
                is_searching = progress.stage == "Trying starts"
                is_new = progress.W is not None and progress.W is not shown
                if is_new and (progress.stage != "Trying starts" or first is None):
                    frame = sketcher.frame(progress)
                    shown = progress.W
                else:
                    frame = sketcher.warm_frame() if is_searching else None
                # With many materials a frame is costly, and must not starve the solve.
                due = (now := time.perf_counter()) + _SOLVING_PER_FRAME * (now - started)
                if frame is not None:
                    yield frame
        finally:
            main.steps.close()
        return (yield from _final_frame(canvas, main.result))


def _final_frame(canvas: Canvas, result: Result) -> Steps[Frame]:
    """With all that the panels will ask of the result, so that none has to work it out."""
    result = yield from result.calibrated()
    suggestion = canvas.suggestion if result.classes is None else None
    return canvas.frame((yield from result.with_measurements(suggestion)), final=True)


class _Sketcher:
    """Frames from a solver's estimates, finished on the small sample to resemble the result."""

    def __init__(self, canvas: Canvas, recipe: Recipe, on_screen: Result | None) -> None:
        self._canvas = canvas
        self._known = known_endmembers(canvas.scene, recipe)
        self._scene = scene = self._known.to_learn_from(canvas.scene)
        self._rank = rank = ordinary_rank(canvas.scene, recipe, self._known, canvas.suggestion)
        self._small = _few_pixels(scene, rank)
        self._recipe = recipe
        self._settings = settled(recipe)
        if may_decide(recipe) and on_screen is not None and on_screen.decision:
            self._settings = recipe.changed(  # as it was last decided
                lam=on_screen.lam,
                refine=on_screen.refined and recipe.refine,
            )
        self._warm: Stepper[Descent] | None = None
        self._first: Array | None = None
        if rank > (locked := self._known.ordinary.shape[1]):
            problem = Problem.of(scene, rank, locked, small=True, reduced=True)
            W = _warm_start(problem, rank, self._known.ordinary / scene.peak, on_screen)
            if BINDINGS[recipe.method].solver is None:
                self._first = W
            else:
                self._warm = Stepper(descend(problem, self._settings, W, 2000))

    def warm_frame(self) -> Frame | None:
        if self._warm is None:
            W = self._first
            self._first = None
            return None if W is None else self.frame(Progress("", 0.0, W))
        if self._warm.finished:
            return None
        if self._warm.advance(_WARM_SECONDS):
            return self.frame(self._warm.latest)
        return self.frame(Progress("", 1.0, self._warm.result.W, self._warm.result.curve))

    def frame(self, progress: Progress) -> Frame | None:
        scene = self._scene
        W = progress.W
        settings = self._settings
        if W is None or W.shape[1] < self._rank:
            return None
        if progress.stage == FITTING_FACES:
            settings = settings.changed(refine=False)
        unrefined = W / scene.weights[:, None] if settings.refine else None
        W = finish(finished(scene, self._small, settings, W, self._known.ordinary))
        learned = Learned(
            W, np.full(W.shape[1], np.nan), settings, False, progress.curve, unrefined
        )
        result = assembled(self._canvas.scene, self._recipe, self._known, learned, [STOPPED])
        return self._canvas.frame(result, final=False)


def _while_it_is_painted() -> Steps[None]:
    """The starts take every core, and would delay the frame that answers a slider."""
    for pause in _PAUSES:
        time.sleep(pause)
        yield Progress("Trying starts", 0.0)


def _few_pixels(scene: Scene, rank: int) -> Pixels:
    """In the pool's units: enough to finish a frame on."""
    columns = scene.small[:: 1 + (rank > _MANY_MATERIALS)]
    return Pixels.of(scene.sample[:, columns] * np.float32(scene.peak))


def _warm_start(problem: Problem, rank: int, known: Array, on_screen: Result | None) -> Array:
    scene = problem.scene
    if on_screen is None:
        return starts.extreme_pixels(problem.X, known, rank, np.random.default_rng(0))
    lit = [k for k in range(on_screen.rank) if k != on_screen.shade]

    def on_these_bands(spectra: Array) -> Array:
        return np.column_stack(
            [np.interp(scene.bands, on_screen.band_indices, w) for w in spectra.T]
        )

    W = scene.inward(on_these_bands(on_screen.W[:, lit])) / scene.peak
    importance = on_screen.weights[lit]
    if on_screen.unrefined is not None:
        # Going back to the refined spectra at each move of a drag would undo the solver's work.
        unrefined = on_these_bands(on_screen.unrefined) * scene.weights[:, None]
        for k, partner in pair_closest(angles(W, unrefined)):
            W[:, k] = unit_columns(unrefined)[:, partner] * np.linalg.norm(W[:, k])
    for partner, _ in pair_closest(angles(W, known)):
        importance[partner] = -1  # a known endmember takes its place
    kept = [k for k in np.argsort(-importance) if importance[k] >= 0][: rank - known.shape[1]]
    W = np.column_stack([known, np.maximum(W[:, kept], 0)])
    while W.shape[1] < rank:
        W = np.column_stack([W, Fit(problem.X, W).worst_fitted()])
    return W
