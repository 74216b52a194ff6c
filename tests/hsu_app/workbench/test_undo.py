from dataclasses import replace

import pytest

from hsu_app import Recipe
from hsu_app.core.materials import Tag
from hsu_app.core.spectrum import Spectrum
from hsu_app.workbench import editing
from hsu_app.workbench.identities import Identities
from hsu_app.workbench.idle_work import IdleWork
from hsu_app.workbench.undo import Edits, Snapshot
from tests.hsu_app.workbench.desk import heard

START = Snapshot(Recipe(), (), IdleWork(), Identities(), None)


class Seed:
    """The smallest thing that can be edited: a recipe's seed."""

    def __init__(self):
        self.value = 0
        self.edits = Edits(self.capture, self.restore)

    def capture(self):
        return replace(START, recipe=Recipe(seed=self.value))

    def restore(self, snapshot):
        self.value = snapshot.recipe.seed

    def set(self, *values):
        for value in values:
            with self.edits.one():
                self.value = value

    def all_undone(self):
        values = []
        while self.edits.can_undo:
            self.edits.undo()
            values.append(self.value)
        return values


@pytest.fixture
def seed():
    return Seed()


def test_undo_and_redo_walk_the_edits_and_stop_at_the_ends(seed):
    edits = seed.edits
    seed.set(4, 7)
    menu = heard(edits.changed, lambda: (seed.value, edits.can_undo, edits.can_redo))
    for move in [edits.undo] * 3 + [edits.redo] * 3:
        move()
    assert menu == [(4, True, True), (0, False, True), (4, True, True), (7, True, False)]


def test_a_new_edit_ends_redo_but_one_that_changes_nothing_does_not(seed):
    seed.set(4, 7)
    seed.edits.undo()
    seed.set(4)
    assert seed.edits.can_redo
    seed.set(9)
    assert not seed.edits.can_redo
    assert seed.all_undone() == [4, 0]


def test_a_drag_is_one_edit_and_cannot_be_undone_halfway(seed):
    seed.edits.end()  # a release without a press
    seed.set(2)
    seed.edits.begin()
    seed.set(3, 4)
    seed.edits.undo()
    assert seed.value == 4
    seed.edits.end()
    assert seed.all_undone() == [2, 0]


def test_clearing_forgets_both_ways(seed):
    seed.set(4, 7)
    seed.edits.undo()
    seed.edits.clear()
    seed.value = 5
    seed.edits.end()
    assert (seed.edits.can_undo, seed.edits.can_redo) == (False, False)
    seed.set(6)
    assert (seed.all_undone(), seed.edits.can_redo) == ([5], True)


def test_a_drag_that_outlasts_the_clearing_is_undone_only_to_there(seed):
    with seed.edits.one():
        seed.value = 4
        seed.edits.clear()
        seed.value = 7
    assert seed.all_undone() == [4]


def test_an_edit_that_was_put_back_is_forgotten(seed):
    seed.set(4, 7, 9)
    seed.value = 7
    seed.edits.drop_refused()
    assert seed.all_undone() == [4, 0]


def test_only_the_newest_edits_are_kept(seed, monkeypatch):
    monkeypatch.setattr("hsu_app.workbench.undo._MAX_UNDO_STEPS", 2)
    seed.set(4, 5, 6, 7)
    assert seed.all_undone() == [6, 5]


@pytest.mark.parametrize(
    ("change", "is_edit"),
    [
        ({"tags": (Tag("soil", "#112233"),)}, True),
        ({"recipe": Recipe(rank=4)}, True),
        ({"idle": IdleWork(lone_class=(Spectrum("a", [1, 2]),))}, True),
        ({"identities": Identities()}, True),
        ({"identities": START.identities.copy()}, False),
        ({"result": "solved meanwhile"}, False),
    ],
)
def test_what_counts_as_an_edit(change, is_edit):
    assert START.is_equivalent_to(replace(START, **change)) is not is_edit


def test_the_edits_of_one_cube_cannot_be_undone_in_the_next(learned, path):
    learned.change(rank=4)
    learned.change(rank=2)
    learned.undo()
    learned.open(path)
    assert (learned.session.edits.can_undo, learned.session.edits.can_redo) == (False, False)
    assert len(learned.session.document.history) == 1


def test_undo_brings_back_the_very_result_with_its_names_of_that_time(learned):
    states = [learned.result]
    editing.rename(learned.session, learned.result.materials[1], "soil")
    states.append(learned.result)
    learned.change(rank=4)
    states.append(learned.result)
    for move, state in [(learned.undo, 1), (learned.undo, 0), (learned.redo, 1), (learned.redo, 2)]:
        move()
        assert learned.result.W is states[state].W
        assert learned.result.tags == states[state].tags
        assert learned.session.recipe.rank == states[state].rank
        assert learned.session.is_frame_current


def test_an_undone_name_does_not_return_with_the_next_solve(learned):
    editing.rename(learned.session, learned.result.materials[1], "soil")
    learned.undo()
    learned.change(seed=1)
    assert "soil" not in learned.names


def test_undoing_faster_than_the_maps_come_loses_no_name(learned):
    editing.rename(learned.session, learned.result.materials[0], "soil")
    editing.rename(learned.session, learned.result.materials[0], "road")
    learned.session.edits.undo()
    learned.session.edits.undo()
    editing.rename(learned.session, learned.result.materials[1], "too late")
    learned.session.stop()  # which does not stop an undo
    learned.rest()
    assert learned.names == ("Material 1", "Material 2", "Material 3")
    learned.redo()
    assert learned.names == ("soil", "Material 2", "Material 3")


def test_settings_that_never_settled_are_solved_when_undo_returns_to_them(learned):
    learned.session.change(rank=4)
    learned.change(rank=2)
    learned.undo()
    assert (learned.session.recipe.rank, learned.result.rank) == (4, 4)
