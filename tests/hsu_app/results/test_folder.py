"""A folder that appears whole or not at all, and never costs the user a file of their own."""

import errno
import json
import os
import sys
from pathlib import Path

import pytest

from hsu_app import HsuError
from hsu_app.core.digests import digest_of_bytes_in
from hsu_app.results import folder as folders
from hsu_app.results.folder import check_target, is_result, recover, staged

# No system gives a process so high a number.
ENDED_PROCESS = 2**30 + 1
OLD = {"report.json": "{}", "endmembers.csv": "old"}
NEW = {"report.json": "{ }", "endmembers.csv": "new"}
# The names that every result has had to itself, and those that a user's file may have too.
RESERVED = [
    *("abundances.tif", "quality.tif", "quicklook.png", "abundances.img", "abundances.hdr"),
    *("endmembers.sli", "endmembers.hdr", "classes.tif", "unmixing.mat", "filled.tif"),
    *("abundances_ortho.tif", "abundances.tif.aux.xml", "quality.tif.ovr", "mesma.tif.ovr"),
]
SHARED = [
    *("uncertainty.tif", "mesma.tif", "class_model.npz", "cover.csv", "classes.qml"),
    *("figure.png", "figure.pdf", "figure.svg", "scores.csv", "zones.csv", "adjusted_cover.csv"),
    *("checked_plots.csv", "minerals.tif", "targets.csv", "anomalies.gpkg", "targets.png"),
    *("minerals_model.npz", "minerals_figure.png", "targets_figure.pdf", "anomalies_figure.svg"),
    *("mineral_fit.tif", "mineral_classes_1um.tif", "mineral_classes_2um.qml"),
]


def fill(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def replace_result(target, files=NEW):
    with staged(target, overwrite=True) as stage:
        fill(stage, files)
    assert list(target.parent.iterdir()) == [target]
    return contents(target)


@pytest.fixture
def target(tmp_path):
    return tmp_path / "results" / "x"


@pytest.fixture
def cannot_swap(monkeypatch):
    """As on Windows, where the old folder has to be renamed first."""
    monkeypatch.setattr(folders, "_exchange", lambda *paths: False)


def test_a_result_has_both_a_report_and_endmembers(tmp_path):
    assert is_result(fill(tmp_path / "both", OLD))
    for name in OLD:
        assert not is_result(fill(tmp_path / f"only {name}", {name: ""}))


@pytest.mark.parametrize("is_there", [False, True])
def test_a_new_or_empty_folder_is_filled_only_at_the_end(target, is_there):
    if is_there:
        target.mkdir(parents=True)
    with staged(target, overwrite=False) as stage:
        assert (stage.parent, stage.name[0], contents(stage)) == (target.parent, ".", {})
        fill(stage, NEW)
        assert not is_result(target)
    assert (contents(target), list(target.parent.iterdir())) == (NEW, [target])


def test_what_may_not_be_replaced_is_refused_with_the_reason(target, tmp_path):
    fill(target, OLD)
    for path in (tmp_path, target / "report.json"):
        with pytest.raises(HsuError, match="is not a result of hsu"):
            check_target(path, overwrite=True)
    with pytest.raises(HsuError, match=r"already holds a result\. Pass overwrite=True"):
        check_target(target, overwrite=False)
    inputs = [tmp_path / "a.img", target / "filled.tif"]
    with pytest.raises(HsuError, match="input is inside"), staged(target, True, inputs):
        pytest.fail("the work began")
    check_target(target, overwrite=True, inputs=inputs[:1])


def test_a_result_that_appears_meanwhile_is_not_replaced_without_consent(target):
    with pytest.raises(HsuError, match="already holds"), staged(target, overwrite=False):
        fill(target, OLD)
    assert (contents(target), list(target.parent.iterdir())) == (OLD, [target])


@pytest.mark.parametrize(
    ("file", "raised", "message"),
    [
        ("out.tif", HsuError, "Cannot write to .*x: No room"),
        (None, HsuError, "Cannot write"),
        ("cube.img", OSError, "cube.img"),  # a failure to read is not one to write
    ],
)
def test_a_failure_leaves_the_earlier_result_and_nothing_else(target, file, raised, message):
    def fail():
        with staged(target, True, [Path("cube.img")]) as stage:
            fill(stage, dict.fromkeys(["abundances.tif", "cover.csv", "plots.csv"], "half"))
            raise OSError(errno.ENOSPC, "No room", file)

    fill(target, OLD)
    with pytest.raises(raised, match=message):
        fail()
    assert (contents(target), list(target.parent.iterdir())) == (OLD, [target])


def test_files_that_the_report_lists_go_with_the_old_result(target):
    report = json.dumps({"files": [*SHARED, "notes.txt"]})
    files = dict.fromkeys([*RESERVED, *SHARED, "notes.txt"], "old")
    fill(target, OLD | files | {"report.json": report})
    assert replace_result(target) == NEW | {"notes.txt": "old"}


@pytest.mark.parametrize("report", ["{}", "not JSON", "[]", '{"files": 3}'])
def test_files_that_it_does_not_list_are_the_users(target, report):
    mine = dict.fromkeys([*SHARED, "plots.csv"], "mine")
    fill(target, OLD | dict.fromkeys(RESERVED, "old") | mine | {"report.json": report})
    assert replace_result(target) == NEW | mine


def test_a_users_file_whose_name_is_taken_gets_the_next_number(target, cannot_swap):
    fill(target, OLD | {"figure.png": "mine", "cover.csv": "my own"})
    new = NEW | {"figure.png": "new", "cover.csv": "new", "cover (2).csv": "taken"}
    assert replace_result(target, new) == new | {
        "figure (2).png": "mine",
        "cover (3).csv": "my own",
    }


@pytest.mark.parametrize(
    "edits", [{}, {"plots.csv": "filled in"}, {"plots.gpkg": "drawn", "plots.gpkg-wal": "edits"}]
)
def test_drawn_plots_are_kept_once_they_are_edited(target, edits):
    fill(target, OLD | {"plots.csv": "drawn", "plots.gpkg": "drawn"})
    digests = {name: digest_of_bytes_in(target / name) for name in ("plots.csv", "plots.gpkg")}
    fill(target, edits | {"report.json": json.dumps({"drawn_plots": {"digests": digests}})})
    assert replace_result(target) == NEW | edits


def test_the_old_result_is_put_back_if_the_new_one_cannot_take_its_name(
    target, cannot_swap, monkeypatch
):
    def rename(source, destination):
        if source.name.startswith(".") and source.suffix != ".old":
            raise OSError(errno.EIO, "Failed")
        os.rename(source, destination)

    fill(target, OLD)
    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(HsuError, match="Failed"):
        replace_result(target)
    assert (contents(target), list(target.parent.iterdir())) == (OLD, [target])


@pytest.mark.skipif(sys.platform != "linux", reason="needs renameat2")
def test_linux_swaps_two_folders_in_one_step(tmp_path, monkeypatch):
    old, new = fill(tmp_path / "a", OLD), fill(tmp_path / "b", NEW)
    monkeypatch.chdir(tmp_path)
    assert not folders._exchange(old, tmp_path / "missing")
    assert folders._exchange(Path("a"), Path("b"))
    assert (contents(old), contents(new)) == (NEW, OLD)


def leftover(target, files, process=ENDED_PROCESS, suffix=""):
    return fill(target.with_name(f"{folders._stage_prefix(target)}{process}-0a1b{suffix}"), files)


@pytest.mark.parametrize("report", [{}, {"report.json": ""}])
def test_what_a_killed_process_was_writing_is_removed(target, report):
    leftover(target, {"abundances.tif": "", "cover.csv": "", "plots.csv": ""} | report)
    check_target(target, overwrite=False)
    assert list(target.parent.iterdir()) == []


@pytest.mark.parametrize(("in_place", "expected"), [(None, OLD), (NEW, NEW)])
def test_a_result_that_was_set_aside_comes_back_unless_the_new_one_is_there(
    target, in_place, expected
):
    leftover(target, OLD | {"notes.txt": "mine"}, suffix=".old")
    if in_place:
        fill(target, in_place)
    recover(target)
    assert contents(target) == expected | {"notes.txt": "mine"}
    assert list(target.parent.iterdir()) == [target]


def test_the_work_of_other_processes_results_and_hosts_is_left_alone(target, monkeypatch):
    kept = [
        leftover(target, NEW, os.getpid()),
        leftover(target, NEW, "unknown"),
        leftover(target.with_name("y"), NEW),
    ]
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr("socket.gethostname", lambda: "another host")
        kept.append(leftover(target, NEW))
    with staged(target, overwrite=False) as stage:
        recover(target)
        assert stage.is_dir()
    assert [contents(folder) for folder in kept] == [NEW] * 4
