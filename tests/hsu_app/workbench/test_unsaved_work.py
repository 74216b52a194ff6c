import json
from pathlib import Path

import pytest

from hsu_app import Recipe
from hsu_app.core.errors import HsuError
from hsu_app.core.spectrum import Spectrum
from hsu_app.workbench import editing
from hsu_app.workbench.idle_work import IdleWork
from hsu_app.workbench.opening import Request
from hsu_app.workbench.unsaved_work import read_work, unsaved_work, write_work

EXAMPLES = (Spectrum("tiles", [0.25, 0.5], attributes={"class": "roof"}),)


@pytest.mark.parametrize(
    ("source", "recipe", "idle"),
    [
        (None, Recipe(rank=4), IdleWork()),
        (Path("a.img"), Recipe(seed=2), IdleWork(lone_class=EXAMPLES)),
        ((Path("a.tif"), Path("b.tif")), Recipe(stack=True), IdleWork(Recipe(classes="c.csv"))),
    ],
)
def test_work_is_read_as_it_was_written(tmp_path, source, recipe, idle):
    work = Request(source, recipe, idle=idle, has_unsaved_work=True)
    write_work(work, tmp_path / "work.json")
    assert read_work(tmp_path / "work.json") == work


def test_a_file_from_before_work_was_set_aside_is_still_read(tmp_path):
    content = {"files": ["a.img"], "recipe": {"rank": 4}, "lone_class": {}}
    (tmp_path / "work.json").write_text(json.dumps(content))
    work = read_work(tmp_path / "work.json")
    assert work == Request(Path("a.img"), Recipe(rank=4), has_unsaved_work=True)


@pytest.mark.parametrize("text", ['{"files": []}', '{"files": 3}'])
def test_a_damaged_file_is_refused_by_name(tmp_path, text):
    (tmp_path / "work.json").write_text(text)
    with pytest.raises(HsuError, match=r"work\.json is damaged"):
        read_work(tmp_path / "work.json")


def test_names_and_a_first_class_come_back_and_are_still_unsaved(learned):
    session = learned.session
    assert unsaved_work(session) is None
    editing.rename(session, learned.result.materials[1], "soil")
    session.drop_classes(EXAMPLES)
    tags = learned.result.tags
    session.answer(unsaved_work(session))
    learned.rest()
    assert (learned.result.tags, session.document.idle.lone_class) == (tags, EXAMPLES)
    assert (session.has_unsaved_result, session.edits.can_undo) == (True, False)
    assert learned.bench.jobs.current.value == "Classes"
