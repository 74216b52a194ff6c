from dataclasses import replace

import pytest

from solvers import warm_ups
from solvers.kernels.stand_ins import is_standing_in
from solvers.warm_ups import FOR_EVERYTHING, WarmUp


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Where the marks go. The kernels themselves stay in the usual cache."""
    monkeypatch.setattr(warm_ups, "cache_folder", lambda: tmp_path)
    return tmp_path


def test_each_warm_up_runs_and_leaves_a_mark_of_its_own():
    for warm_up in FOR_EVERYTHING:
        assert not warm_up.is_cached
        replace(warm_up, is_basic=False).compile()  # on the stand-ins, to save compiling
        assert warm_up.is_cached


@pytest.mark.parametrize(("options", "expected"), [({}, True), ({"is_basic": True}, False)])
def test_only_a_basic_warm_up_compiles_the_kernels_that_have_stand_ins(options, expected):
    seen = []
    WarmUp(lambda: seen.append(is_standing_in()), **options).compile()
    assert seen == [expected]
    assert not is_standing_in()


def test_one_that_fails_leaves_no_mark():
    warm_up = WarmUp(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        warm_up.compile()
    assert not warm_up.is_cached


@pytest.mark.parametrize("name", [None, "gone"])
def test_with_nowhere_to_write_nothing_counts_as_cached(name, folder, monkeypatch):
    monkeypatch.setattr(warm_ups, "cache_folder", lambda: name and folder / name)
    warm_up = WarmUp(dict)
    warm_up.compile()
    assert not warm_up.is_cached
