"""The session's commands, with its state, its document and the driver of its solves."""

from dataclasses import replace

import numpy as np
import pytest

from hsu_app import Recipe, unmix
from hsu_app.catalogue.samples import catalogue
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress
from hsu_app.core.spectrum import Label
from hsu_app.workbench import editing
from hsu_app.workbench.document import Document
from hsu_app.workbench.session import _fresh_recipe
from hsu_app.workbench.solve_states import Recalling, Settled, Starting, Stopped, Streaming
from tests.hsu_app.workbench.desk import heard
from tests.places import known
from tests.support import match

TOO_MANY = 49  # materials, for the scene's 48 bands


def until_estimate(desk):
    desk.until(lambda: isinstance(desk.session.solve_state, Streaming))


def test_without_a_cube_nothing_runs_and_nothing_is_unsaved(desk):
    session = desk.session
    session.change(rank=4)
    session.when_settled("The test", pytest.fail)
    assert (session.recipe.rank, session.solve_state, desk.engine.work) == (4, Stopped(), {})
    assert (session.preview, session.frame, session.request) == (None, None, None)
    assert not any([session.has_unsaved_result, session.is_solving, session.is_frame_current])
    assert not session.document.is_cube_changed


def test_opening_goes_through_an_estimate_to_the_result_of_the_command_line(desk, path):
    session, recipe, order = desk.session, Recipe(method="spa", rank=3), []
    for name in ("cube_changed", "opened", "settled"):
        getattr(session, name).connect(lambda *_, name=name: order.append(name))
    requests = heard(session.opened)
    states = heard(session.frame_changed, lambda: session.solve_state)
    session.open(path, recipe)
    assert session.request.source == path
    desk.rest()
    assert order == ["cube_changed", "opened", "settled"]
    assert (requests[0].source, session.source, session.request) == (path, path, None)
    assert list(dict.fromkeys(states)) == [Stopped(), Streaming(recipe), Settled()]
    np.testing.assert_array_equal(desk.result.W, unmix(path, recipe).W)
    assert (session.progress, session.document.history) == ({}, [desk.frame])
    assert session.document.suggestion.rank == 3
    assert (session.has_unsaved_result, session.edits.can_undo) == (False, False)


def test_the_counted_rank_goes_into_the_controls(desk, path):
    desk.open(path, rank="auto")
    assert (desk.session.recipe.rank, desk.result.recipe.rank) == (3, 3)
    assert desk.session.is_frame_current


def test_the_last_cube_stays_if_the_next_cannot_be_opened(learned, tmp_path):
    frame = learned.frame
    learned.session.open(tmp_path / "missing.img")
    assert not learned.session.is_settled
    learned.rest()
    assert "missing.img" in learned.failure()
    assert (learned.frame, learned.session.is_settled) == (frame, True)


def test_a_new_cube_keeps_the_method_and_its_parameters_but_no_more(desk, path):
    desk.session.change(method="minvol", lam=7.0, rank=5, seed=3, exclude_bands=[(1, 2)])
    desk.session.open(path)
    assert desk.session.request.recipe == Recipe(method="minvol", lam=7.0)
    assert _fresh_recipe(path, Recipe()) == Recipe()
    assert _fresh_recipe(path, Recipe(method="bssmf", lower=1, upper=2)) == Recipe(method="bssmf")


def test_a_public_scene_brings_its_rank_and_nominal_wavelengths():
    assert _fresh_recipe(catalogue()["jasper"], Recipe()) == Recipe(rank=4, wavelengths="jasper")


def test_a_refused_value_is_reported_in_the_windows_words_and_the_controls_go_back(given):
    session = given.session
    ranks = heard(session.recipe_changed, lambda: session.recipe.rank)
    session.change(rank=-1)
    assert "“Materials r” cannot be -1" in given.failure()
    session.reread(scale="much")
    assert "“Divide values by”" in given.failure()
    session.change(rank=3)  # as it is
    assert (ranks, session.edits.can_undo, given.engine.work) == ([3], False, {})


@pytest.mark.parametrize(
    ("error", "is_hsus_fault"),
    [(HsuError("No."), False), (OSError("No."), False), (MemoryError(), False), (KeyError(), True)],
)
def test_only_unexpected_errors_count_as_faults(desk, error, is_hsus_fault):
    desk.session.report(error, "One.", "Two.")
    assert desk.failure().endswith(" One. Two.")
    assert desk.faults == [error] * is_hsus_fault
    desk.faults.clear()


def test_a_drag_lets_each_solve_show_a_frame_and_ends_on_the_last_value(learned):
    session = learned.session
    ranks = heard(session.frame_changed, lambda: learned.result.rank)
    for rank in (4, 5, 2):
        session.change(rank=rank)
    assert session.solve_state.recipe.rank == 4
    learned.rest()
    assert list(dict.fromkeys(ranks)) == [4, 2]
    assert [run.result.rank for run in session.document.history] == [3, 2]


def test_other_changes_supersede_the_solve_at_once(learned):
    session = learned.session
    session.change(rank=4)
    session.change(seed=5)
    assert session.solve_state == Starting(session.recipe)


def test_a_drag_past_a_value_that_fails_says_nothing(learned):
    learned.session.change(rank=TOO_MANY)
    learned.change(rank=2)
    assert learned.result.rank == 2


def test_a_failed_solve_puts_the_controls_back_and_leaves_nothing_to_undo(learned):
    session = learned.session
    session.change(rank=TOO_MANY)
    session.when_settled("The test", pytest.fail)
    learned.rest()
    assert learned.failure().endswith("The test did not happen, because the solve failed.")
    assert (session.recipe.rank, session.is_settled, session.edits.can_undo) == (3, True, False)


def test_a_first_solve_that_fails_keeps_its_settings_to_be_mended(desk, path):
    desk.open(path, rank=TOO_MANY)
    assert "49" in desk.failure()
    assert (desk.session.recipe.rank, desk.session.solve_state) == (TOO_MANY, Stopped())


def test_classes_that_cannot_be_read_leave_the_materials_as_they_were(given, tmp_path):
    recipe, idle = given.session.recipe, given.session.document.idle
    given.change(endmembers=(), classes=str(tmp_path / "missing.csv"))
    assert "missing.csv" in given.failure()
    assert (given.session.recipe, given.session.document.idle) == (recipe, idle)


def test_materials_that_fail_are_not_swapped_back_for_the_classes_on_screen(classed):
    classed.change(classes=None, rank=TOO_MANY)
    assert "49" in classed.failure()
    assert (classed.session.recipe.classes, classed.session.solve_state) == (None, Stopped())


def test_settings_that_follow_the_solve_need_no_new_one_and_no_new_run(learned):
    session, W = learned.session, learned.result.W
    session.change(find_share=0.02)
    assert session.solve_state == Recalling(session.recipe)
    learned.rest()
    np.testing.assert_array_equal(learned.result.W, W)
    assert (learned.result.recipe.find_share, session.document.history) == (0.02, [learned.frame])


def test_stopping_drops_what_waited_and_leaves_an_estimate_that_says_so(learned):
    session = learned.session
    session.change(rank=4)
    for subject in ("Scoring", "The export", "Scoring"):
        session.when_settled(subject, pytest.fail)
    until_estimate(learned)
    session.stop()
    assert learned.failure() == (
        "Scoring did not happen, because the solve was stopped. "
        "The export did not happen, because the solve was stopped."
    )
    assert (session.solve_state, session.progress, learned.engine.work) == (Stopped(), {}, {})
    assert (learned.frame.final, learned.frame.assessment) == (False, None)
    assert "stopped before the end" in " ".join(learned.frame.warnings)


def test_stopping_a_rerun_leaves_the_result_settled(learned):
    learned.session.run_again()
    assert learned.session.is_solving
    learned.session.stop()
    assert learned.session.is_settled


def test_stopping_ends_all_visible_work_but_the_warm_up(desk, path):
    desk.session.warm_up()
    warming = set(desk.session.progress)
    desk.session.run("other", (Progress("", 0.0) for _ in range(3)), pytest.fail)
    desk.session.open(path)
    desk.session.stop()
    assert set(desk.engine.work) == set(desk.session.progress) == warming
    assert len(warming) == 1


def test_what_needs_a_result_resumes_a_stopped_solve_and_waits_for_any_that_follows(learned):
    session, ranks = learned.session, []

    def note_rank():
        ranks.append(learned.result.rank)

    session.when_settled("At once", note_rank)
    session.change(rank=4)
    session.stop()
    session.when_settled("First", note_rank)
    session.when_settled("Second", lambda: session.change(rank=2))
    session.when_settled("Third", note_rank)
    learned.rest()
    assert ranks == [3, 4, 2]


def test_what_waited_for_one_cube_is_not_done_to_the_next(learned, path):
    session = learned.session
    session.open(path, session.recipe)
    session.change(rank=4)
    session.when_settled("The test", pytest.fail)
    learned.rest()
    assert learned.failure() == "The test did not happen, because another cube was opened."


def test_a_changed_cube_is_read_again_with_its_names(learned, scene, path):
    editing.rename(learned.session, learned.result.materials[1], "soil")
    W, names = learned.result.W, learned.names
    scene.write(path, np.tile(scene.values, (2, 1, 1)))
    assert learned.session.document.is_cube_changed
    learned.session.run_again()
    learned.rest()
    assert (learned.result.cube.lines, learned.names) == (60, names)
    assert match(W, learned.result.W)[1] < 1
    assert learned.session.has_unsaved_result  # though there is nothing to undo
    assert not learned.session.document.is_cube_changed


def test_reading_options_reach_the_cube_and_outlast_a_stored_recipe(learned, scene):
    session = learned.session
    session.reread(scale=4.0)
    learned.rest()
    np.testing.assert_allclose(session.preview.values, scene.values / 4)
    assert (session.labels, session.has_unsaved_result) == ((), False)
    labels = [Label(known(scene)[1], "#112233")]
    session.apply(Recipe(method="spa", rank=3, seed=2, stack=True, labels=labels))
    learned.rest()
    assert session.recipe == Recipe(method="spa", rank=3, seed=2, scale=4.0)
    assert (learned.names[0], learned.result.tags[0].colour) == ("soil", "#112233")
    session.apply(Recipe(method="spa", rank=4))
    learned.rest()
    assert (learned.names[0], learned.result.rank) == ("soil", 4)


def test_a_stored_recipe_of_classes_brings_their_colours(classed, scene):
    labels = [Label(known(scene, ["Grass", "b", "c"])[0], "#112233")]
    classed.session.apply(classed.session.recipe.changed(labels=labels))
    classed.rest()
    assert classed.result.tags[1].colour == "#112233"
    assert classed.session.labels[1].colour == "#112233"


def test_maps_of_other_names_cannot_be_named(learned, scene):
    session = learned.session
    session.apply(session.recipe.changed(rank=4, labels=[Label(known(scene)[0], "#112233")]))
    session.stop()
    editing.rename(session, learned.result.materials[0], "road")
    assert "Press F5" in learned.failure()
    assert "road" not in learned.names


def test_going_back_to_a_run_keeps_the_names_and_the_threshold_of_now(learned):
    session = learned.session
    editing.rename(session, learned.result.materials[0], "then")
    assert session.document.history == [learned.frame]
    learned.change(rank=4)
    editing.rename(session, learned.result.materials[0], "now")
    learned.change(find_share=0.02)
    session.go_back(session.document.history[0])
    learned.rest()
    assert learned.names == ("now", "Material 2", "Material 3")
    assert (session.recipe.rank, session.recipe.find_share) == (3, 0.02)
    learned.undo()
    assert learned.result.rank == 4


def test_going_back_keeps_the_names_of_given_spectra(given):
    given.change(endmembers=(), rank=2)
    given.session.go_back(given.session.document.history[0])
    given.rest()
    assert sorted(given.names) == ["grass", "roof", "soil"]


def test_the_history_has_the_latest_run_of_each_of_fifty_solves(given):
    def run(**changes):
        recipe = given.result.recipe.changed(**changes)
        return given.frame.showing(replace(given.result, recipe=recipe))

    document = Document()
    for seed in range(52):
        document.remember(run(seed=seed))
    document.remember(again := run(seed=5, find_share=0.02))
    assert [each.settings.seed for each in document.history] == list(range(2, 52))
    assert document.history[3] is again
