"""The estimates that are shown during a solve, and while the kernels are being compiled."""

from dataclasses import replace
from itertools import takewhile

import numpy as np
import pytest

from hsu_app import Recipe, unmix
from hsu_app.core.arrays import angles
from hsu_app.core.progress import Progress, finish
from hsu_app.pipeline.compiling import COMPILING
from hsu_app.pipeline.learn import starts
from hsu_app.pipeline.learn.solver_input import Problem
from hsu_app.workbench import live, warming_up
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.live import LiveSolver
from hsu_app.workbench.preview import read_preview
from solvers.kernels.stand_ins import standing_in
from tests.places import known
from tests.support import match


@pytest.fixture
def solver(scene, monkeypatch):
    monkeypatch.setattr(live, "_PAINT_PAUSE_SECONDS", 0)
    return LiveSolver(finish(read_preview(scene.cube())))


def test_a_canvas_serves_until_the_scene_changes(solver):
    first = finish(solver.canvas(Recipe(rank=3)))
    assert finish(solver.canvas(Recipe(rank=4, method="spa"))) is first
    assert finish(solver.canvas(Recipe(exclude_bands=[(1, 9)]))).scene.bands[0] == 9


def test_estimates_resemble_the_result_and_have_no_effect_on_it(solver, scene, frame):
    recipe, yielded = Recipe(rank=3), []
    final = finish(solver.solve(recipe, frame.result), yielded.append)
    np.testing.assert_array_equal(final.result.W, unmix(scene.cube(), recipe).W)
    assert (final.final, final.result.is_calibrated) == (True, True)
    assert final.result.measurements is not None
    estimate = next(each for each in yielded if isinstance(each, Frame))
    assert (estimate.final, estimate.result.converged) == (False, False)
    assert estimate.result.recipe == recipe
    assert match(scene.W, estimate.result.W)[1] < 5
    assert all(each.W is None for each in yielded if isinstance(each, Progress))


def test_only_a_first_estimate_is_made_while_numpy_stands_in_for_the_kernels(solver, scene):
    recipe = Recipe(method="spa", rank=3)
    steps = solver.solve(recipe, None)
    with standing_in():
        before = list(takewhile(lambda each: each != Progress(COMPILING, 0.0), steps))
        assert next(solver.canvas(recipe)).stage == COMPILING
    (estimate,) = (each for each in before if isinstance(each, Frame))
    final = finish(steps)
    assert match(scene.W, estimate.result.W)[1] < 5
    assert final.plane is not estimate.plane
    np.testing.assert_array_equal(final.result.W, unmix(scene.cube(), recipe).W)


def test_loading_the_kernels_is_not_called_compiling(monkeypatch):
    loading = [Progress("Loading", 0.5)]
    monkeypatch.setattr(warming_up, "missing_from_the_cache", lambda kernels: [])
    monkeypatch.setattr(warming_up, "compile_kernels", lambda: iter(loading))
    assert list(warming_up.warm_up_kernels()) == loading


def warm_start(canvas, on_screen, rank, locked=()):
    scene = canvas.scene
    given = scene.inward(on_screen.W[:, list(locked)]) / scene.peak
    problem = Problem.of(scene, rank, len(locked), small=True, reduced=True)
    W = live._warm_start(problem, rank, given, on_screen)
    return W * scene.peak / scene.weights[:, None]


@pytest.mark.parametrize(
    ("rank", "locked", "shade", "kept"),
    [
        (3, [], None, [1, 2, 0]),
        (2, [], None, [1, 2]),
        (3, [2], None, [2, 1, 0]),
        (2, [0], None, [0, 1]),
        (2, [], 1, [2, 0]),
        (4, [], None, [1, 2, 0]),
    ],
)
def test_a_solve_carries_on_from_locks_and_then_the_most_abundant_on_screen(
    canvas, frame, scene, rank, locked, shade, kept
):
    on_screen = replace(frame.result, weights=np.array([0.0, 0.7, 0.3]), shade=shade)
    W = warm_start(canvas, on_screen, rank, locked)
    assert W.shape == (48, rank)
    np.testing.assert_allclose(W[:, : len(kept)], scene.W[:, kept], rtol=1e-4)


def test_it_carries_on_from_the_directions_before_refinement(canvas, frame, scene):
    unrefined = scene.W * np.linspace(0.95, 1.05, 48)[:, None]
    weights = np.array([0.5, 0.3, 0.2])
    on_screen = replace(frame.result, weights=weights, unrefined=7 * unrefined[:, ::-1])
    W = warm_start(canvas, on_screen, 3)
    assert angles(W, unrefined).diagonal().max() < 0.05
    np.testing.assert_allclose(W, scene.W, rtol=0.1)


def test_estimates_take_what_hsu_last_decided_unless_it_is_given(frame):
    decided = replace(frame.result, decision="So.", lam=7.0, refined=False)
    likely = live._likely_settings(Recipe(), decided)
    assert (likely.lam, likely.refine) == (7, False)
    assert live._likely_settings(Recipe(), replace(decided, refined=True)).refine
    assert live._likely_settings(Recipe(lam=3.0, refine=True), decided).lam == 3
    for on_screen in (None, replace(decided, decision="")):
        assert live._likely_settings(Recipe(), on_screen).lam not in (7, "auto")


def test_a_sketch_needs_all_its_materials_and_something_to_learn(canvas, scene):
    sketcher = live._Sketcher(canvas, Recipe(method="spa", rank=3), None)
    assert [sketcher.warm_frame() is None for _ in range(2)] == [False, True]
    W = canvas.scene.inward(scene.W) / canvas.scene.peak
    assert sketcher.frame(Progress("", 0.5, W[:, :2])) is None
    sketch = sketcher.frame(Progress("", 0.5, W, ((1, 0.5),))).result
    assert (match(scene.W, sketch.W)[1] < 0.05, sketch.curve) == (True, ((1, 0.5),))
    assert live._Sketcher(canvas, Recipe(endmembers=known(scene)), None).warm_frame() is None


def test_the_warm_descent_supplies_the_frames_only_while_the_starts_are_tried(monkeypatch):
    for seconds in ("_PAINT_PAUSE_SECONDS", "_SOLVE_SLICE_SECONDS", "_SOLVING_PER_FRAME"):
        monkeypatch.setattr(live, seconds, 0)

    class Sketcher:
        def warm_frame(self):
            return "warm"

        def frame(self, progress):
            return progress.W

    stages = [(starts.TRYING_STARTS, "a"), ("Solving", "b"), ("Solving", "b"), ("Solving", None)]
    pipeline = live.Stepper(Progress(stage, 0.5, W) for stage, W in [*stages, ("Refining", "c")])
    yielded = live._run_with_estimates(pipeline, Sketcher())
    assert [each for each in yielded if not isinstance(each, Progress)] == [
        "warm",
        "warm",
        "b",
        "c",
    ]


def test_the_warm_descent_shows_its_last_step_and_then_nothing(canvas, scene, monkeypatch):
    monkeypatch.setattr(live, "_MAX_WARM_ITERATIONS", 30)
    sketcher = live._Sketcher(canvas, Recipe(method="minvol", rank=3), None)
    *_, last = iter(sketcher.warm_frame, None)
    assert match(scene.W, last.result.W)[1] < 5
    assert 0 < last.result.curve[-1][0] <= 30
    assert sketcher.warm_frame() is None
