import csv
import multiprocessing

import numpy as np
import pytest

from hsu_app import load
from hsu_app.gui.dialogs.export import ExportDialog
from tests.support import make_scene, write_envi, write_tiff


@pytest.fixture
def browser(user, scene, tmp_path):
    scene.write(tmp_path / "in/a.img")
    scene.write(tmp_path / "in/b.img", scene.values[::-1, :25].copy())
    write_envi(tmp_path / "in/c.img", make_scene(bands=20, rank=2).values)
    scene.write(tmp_path / "in/d.img").write_bytes(b"cut short")
    user.open(tmp_path / "in/a.hdr")
    user.menu("Cubes in this folder")
    user.until(lambda: len(user.window.bench.folder.thumbnails) == 4)
    return user


def run_all(user, folder):
    user.window.menus.actions["Unmix the whole folder"].trigger()
    dialog = user.dialog(ExportDialog)
    dialog.folder.setText(str(folder))
    dialog.export.click()


def statuses(user, folder):
    user.until(lambda: not user.window.bench.folder.is_running)
    return [
        row["status"] for row in csv.DictReader((folder / "summary.csv").read_text().splitlines())
    ]


def test_settings_are_carried_and_materials_if_wanted(browser):
    panel = browser.window.panels.cubes
    assert [panel.cubes.item(i).text() for i in range(4)] == list("abcd")
    assert panel.cubes.item(1).icon().actualSize(panel.cubes.iconSize()).height() == 56
    browser.type(browser.window.panels.settings.fields["lam"].entry, "0.7")
    browser.menu("Bands")
    browser.tick(browser.window.panels.bands.water)
    browser.menu("Cubes in this folder")
    browser.menu("Next cube")
    first = browser.result
    assert (first.cube.name, first.lam, len(first.bands) < 48, browser.questions) == (
        "b",
        0.7,
        True,
        [],
    )
    browser.rename(1, "Clay")
    browser.tick(panel.keep)
    browser.menu("Previous cube")
    assert (browser.result.cube.name, browser.result.names[1]) == ("a", "Clay")
    np.testing.assert_allclose(browser.result.W, first.W, rtol=1e-6)
    third = panel.cubes.visualItemRect(panel.cubes.item(2)).center()
    browser.click(panel.cubes.viewport(), third)
    assert (browser.result.cube.name, panel.cubes.currentRow()) == ("a", 0)
    assert "cannot be carried to c" in browser.questions[-1]
    browser.will_answer("Open without them")
    browser.click(panel.cubes.viewport(), third)
    assert (browser.result.cube.name, browser.result.rank, browser.result.lam) == ("c", 2, 0.7)
    browser.menu("Next cube")
    assert "d.img" in browser.banner
    browser.menu("Previous cube")
    assert (browser.result.cube.name, panel.cubes.currentRow()) == ("c", 2)


def test_names_are_not_lost_without_a_question(browser):
    browser.rename(1, "Clay")
    browser.will_answer()
    browser.menu("Next cube")
    assert (browser.result.cube.name, len(browser.questions)) == ("a", 1)


def test_the_recipe_runs_on_the_whole_folder(browser, tmp_path):
    browser.rename(0, "Clay")
    run_all(browser, tmp_path / "out")
    assert statuses(browser, tmp_path / "out")[::3] == ["done", "failed"]
    assert "summary.csv" in browser.banner
    np.testing.assert_array_equal(load(tmp_path / "out/a").abundances, browser.result.abundances)
    assert "Clay" in load(tmp_path / "out/b").names
    assert "done, error" in browser.window.panels.cubes.cubes.item(1).text()
    run_all(browser, tmp_path / "out")
    assert statuses(browser, tmp_path / "out")[:2] == ["skipped"] * 2


def test_a_cancelled_run_leaves_a_summary_and_nothing_half_done(browser, tmp_path):
    browser.window.bench.folder.run_started.connect(browser.window.panels.cubes.cancel.click)
    run_all(browser, tmp_path / "out")
    assert "not run" in statuses(browser, tmp_path / "out")
    assert all(
        (path / "report.json").exists() for path in (tmp_path / "out").iterdir() if path.is_dir()
    )


def test_a_process_that_dies_fails_one_cube_and_spares_the_window(browser, tmp_path):
    run_all(browser, tmp_path / "out")
    browser.until(multiprocessing.active_children)
    (child,) = multiprocessing.active_children()
    child.kill()
    assert statuses(browser, tmp_path / "out") == ["failed", "done", "done", "failed"]
    assert "killed" in browser.banner


def test_bands_of_several_dates_are_stepped_through(user, scene, tmp_path):
    paths = [
        write_tiff(tmp_path / f"field_B{band}_{day}.tif", scene.values[:, :, [8 * band]])
        for day in ("2024-05-01", "2024-06-01")
        for band in range(1, 6)
    ]
    user.window.files.open_together(paths)
    user.wait()
    user.until(lambda: len(user.window.bench.folder.cubes) == 2)
    assert (user.result.cube.name, user.result.cube.bands) == ("field_2024-05-01", 5)
    user.menu("Next cube")
    user.until(lambda: user.result.cube.name == "field_2024-06-01")


@pytest.mark.parametrize("are_bands", [False, True])
def test_a_folder_opens_its_first_cube_and_lists_them_all(user, scene, tmp_path, are_bands):
    (folder := tmp_path / "flight").mkdir()
    for day in ("2024-05-01", "2024-06-01"):
        for band in range(5) if are_bands else ():
            write_tiff(folder / f"field_B{band + 1}_{day}.tif", scene.values[:, :, [8 * band]])
        if not are_bands:
            write_tiff(folder / f"field_{day}.tif", scene.values)
    user.window.files.open(folder)
    user.wait()
    user.until(lambda: len(user.window.bench.folder.cubes) == 2)
    assert user.result.cube.name == "field_2024-05-01"
