"""Stepping through a folder, and unmixing all of it."""

from pathlib import Path

import numpy as np
import pytest

from hsu_app import Recipe
from hsu_app.batch.inputs import Input
from hsu_app.batch.task import Outcome, Task
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Spectrum
from hsu_app.workbench import editing, folder_run
from hsu_app.workbench.folder_run import FinishedRun
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.preview import read_thumbnail
from tests.hsu_app.io.cubes.products.band_scenes import LANDSAT, write_landsat
from tests.hsu_app.workbench.desk import heard
from tests.places import known, read_rows
from tests.support import read_report, write_tiff

REGION = ((0, 0), (30, 0), (30, 20), (0, 20))


@pytest.fixture
def flight(desk, scene, path):
    """x is open. Before it lie v, and w, which has no data; after it lies y."""
    scene.write(path.with_name("v.img"), scene.values[10:])
    scene.write(path.with_name("w.img"), np.zeros_like(scene.values))
    scene.write(path.with_name("y.img"), scene.values[::-1])
    return desk.open(path)


def step(desk, place):
    desk.bench.folder.open(place)
    desk.rest()


def test_the_current_cube_is_the_open_one_or_the_one_that_a_step_was_refused(flight, scene, path):
    folder = flight.bench.folder
    assert (folder.path, [cube.name for cube in folder.cubes]) == (path.parent, list("vwxy"))
    assert [folder.neighbour(by) for by in (-3, -2, 1, 2)] == [None, 0, 3, None]
    assert (folder.thumbnails, flight.notices, folder.is_running) == ({}, [], False)
    step(flight, 1)
    assert "w" in flight.failure()
    assert (folder.current, flight.result.cube.name) == (1, "x")
    folder.stay()
    assert folder.current == 2
    flight.session.open(scene.write(path.parent.with_name("other") / "z.img"))
    flight.until(lambda: flight.session.request is None)
    assert (folder.path, folder.cubes, folder.current, folder.neighbour(1)) == (
        None,
        [],
        None,
        None,
    )


def test_thumbnails_spread_from_the_current_cube_while_they_are_wanted(flight, path):
    folder = flight.bench.folder
    path.with_name("v.img").unlink()
    folder.want_thumbnails(True)
    assert flight.background.urgent == []
    folder.want_thumbnails(False)
    flight.rest()
    assert list(folder.thumbnails) == [path]
    expected = finish(read_thumbnail(flight.result.cube, 64))
    np.testing.assert_array_equal(folder.thumbnails[path], expected)
    folder.want_thumbnails(True)
    flight.rest()
    is_read = [(file.stem, picture is not None) for file, picture in folder.thumbnails.items()]
    assert is_read == [("x", True), ("w", True), ("y", True), ("v", False)]


def test_a_step_carries_settings_but_not_this_cubes_area_names_or_locks(flight):
    session, folder = flight.session, flight.bench.folder
    flight.change(seed=4)
    assert not folder.would_lose_work()
    editing.rename(session, flight.result.materials[0], "soil")
    assert folder.would_lose_work()
    editing.set_locked(session, flight.result.materials[0], True)
    folder.keeps_materials = True
    assert not folder.would_lose_work()
    flight.change(region=REGION, clip=True, fully_constrained=True)
    assert folder.would_lose_work()
    folder.keeps_materials = False
    step(flight, 3)
    assert session.recipe == Recipe(method="spa", rank=3, seed=4)
    assert (flight.result.cube.name, "soil" in flight.names) == ("y", False)
    assert (session.has_unsaved_result, folder.would_lose_work()) == (False, False)


def test_kept_materials_are_finished_first_and_stay_unsaved_work(flight):
    session, folder = flight.session, flight.bench.folder
    folder.keeps_materials = True
    editing.rename(session, flight.result.materials[1], "soil")
    results = heard(session.settled, lambda: flight.result)
    session.change(rank=2)
    step(flight, 0)
    step(flight, 3)
    assert [result.cube.name for result in results] == ["x", "v", "y"]
    assert results[2].tags == results[0].tags
    np.testing.assert_allclose(results[2].W, results[0].W, rtol=1e-5)
    assert session.has_unsaved_result


def test_a_step_waits_for_the_solve_only_if_an_export_does(flight, tmp_path):
    session, folder = flight.session, flight.bench.folder
    session.change(rank=2)
    session.export(tmp_path / "out")
    step(flight, 3)
    assert (read_report(tmp_path / "out")["rank"], flight.result.cube.name) == (2, "y")
    session.change(rank=4)
    folder.open(0)
    assert session.request.source.name == "v.img"


def test_classes_go_along_whether_they_are_mapped_or_set_aside(flight, scene):
    session, folder = flight.session, flight.bench.folder
    classes = tuple(
        Spectrum(each.name, each.values, each.wavelengths, attributes={"class": each.name})
        for each in known(scene)
    )
    flight.change(classes=classes, class_column="class")
    editing.recolour(session, flight.result.materials[0], "#123456")
    assert not folder.would_lose_work()
    folder.open(3)
    request = session.request
    assert (request.recipe.classes, request.recipe.labels[0].colour) == (classes, "#123456")
    assert (request.has_unsaved_work, request.idle.recipe) == (True, None)
    session.stop()
    flight.bench.jobs.choose(Job.MATERIALS)
    step(flight, 3)
    assert (session.document.idle.recipe.classes, session.has_unsaved_result) == (classes, True)


def test_a_stack_is_listed_with_its_other_dates_and_says_so_once(desk, scene, tmp_path):
    files = tuple(
        write_tiff(tmp_path / f"field_B{band}_{day}.tif", scene.values[:, :, [8 * band]])
        for day in ("2024-05-01", "2024-06-01")
        for band in (1, 2, 3, 4)
    )
    folder = desk.open(files[:4]).bench.folder
    step(desk, 1)
    assert (desk.session.source, folder.current) == (files[4:], 1)
    assert ["one of 2 dates" in notice for notice in desk.notices] == [True]
    desk.open(files[:3])  # other bands than the dates have
    assert folder.cubes == []


def test_a_product_that_is_alone_in_its_folder_is_listed_with_those_beside_it(desk, tmp_path):
    for name in (LANDSAT, LANDSAT.replace("20240609", "20240625")):
        (tmp_path / name).mkdir()
        write_landsat(tmp_path / name, name)
    folder = desk.open(tmp_path / LANDSAT).bench.folder
    assert (folder.path, len(folder.cubes), folder.current) == (tmp_path, 2, 0)


@pytest.fixture
def in_this_process(monkeypatch):
    """Starting a worker's process takes seconds."""

    class Worker:
        def __init__(self, threads, on_compiling):
            assert threads >= 1
            on_compiling()

        def steps(self, function, task):
            if task.source.name == "y":
                raise folder_run.WorkerDied("It was killed.")
            return function(task)

        def close(self):
            pass

    monkeypatch.setattr(folder_run, "Worker", Worker)


def test_a_run_unmixes_each_cube_with_the_names_and_goes_on_after_failures(
    flight, in_this_process, tmp_path
):
    folder, out = flight.bench.folder, tmp_path / "out"
    progress = heard(folder.run_changed, lambda: folder.run_progress)
    editing.rename(flight.session, flight.result.materials[0], "soil")
    folder.run(out, ["envi"], overwrite=False)
    assert folder.is_running
    flight.rest()
    assert flight.failure().startswith(f"2 done, 2 failed; see {out / 'summary.csv'}. w: ")
    assert [row["status"] for row in read_rows(out / "summary.csv")] == ["done", "failed"] * 2
    assert "soil" in (out / "v/endmembers.csv").read_text("utf-8")
    assert list(out.glob("x/*.hdr"))
    assert (progress[0].done, progress[-1].done, len(progress[-1].outcomes)) == (0, 1, 4)
    assert all(len(each.outcomes) <= 4 * each.done <= len(each.outcomes) + 1 for each in progress)
    folder.run(out, ["envi"], overwrite=False)
    flight.rest()
    assert flight.failure().startswith("2 skipped, 2 failed")


def test_a_cancelled_run_still_has_its_summary_and_one_that_cannot_write_says_so(
    flight, in_this_process, tmp_path
):
    folder, summary = flight.bench.folder, tmp_path / "out/summary.csv"
    folder.run(summary.parent, [], overwrite=False)
    folder.cancel()
    flight.rest()
    assert (flight.notices, len(read_rows(summary))) == ([f"4 not run; see {summary}."], 4)
    folder.run(summary, [], overwrite=False)
    flight.rest()
    assert "summary.csv" in flight.failure()


def test_a_runs_message_gives_the_first_failure_in_the_windows_words():
    def outcome(name, status, message=""):
        return Outcome(Task(Input(name, None), Path(name), Recipe()), status, message)

    outcomes = (
        outcome("a", "done"),
        outcome("b", "failed", "Pass --rank 2."),
        outcome("c", "failed"),
    )
    assert FinishedRun(outcomes, 7, Path("s.csv")).describe() == (
        "1 done, 2 failed, 4 not run; see s.csv. b: Set “Materials r” to 2."
    )
