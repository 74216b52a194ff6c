import numpy as np
import pytest
from PySide6.QtGui import QColor

from hsu_app.gui.dialogs.figure import FigureDialog
from hsu_app.gui.dialogs.library_browser import LibraryBrowser
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.pipeline.searches.targets import TARGETS
from hsu_app.workbench import preview
from hsu_app.workbench.jobs import Job
from tests import outcrop
from tests.hsu_app.gui.driver import count_colour
from tests.places import read_rows
from tests.support import make_scene, read_raster, read_report

MARK = "#ff3b6b"


@pytest.fixture
def files(user, tmp_path):
    paths = outcrop.write_outcrop(tmp_path)
    user.open(paths[0])
    return paths


def searched(user, job):
    user.until(lambda: user.window.bench.search_runners[job].searched)
    user.rest()
    return user.window.bench.search_runners[job].searched


def test_minerals_are_mapped_clicked_exported_and_reopened(user, files, tmp_path):
    panel, grid = user.window.panels.minerals, user.window.panels.maps.grid
    user.menu("Map the minerals of a library", files[1])
    first = searched(user, MINERALS)
    assert panel.isVisible()
    assert panel.table.texts.rows[0][:2] == ["Kaolinite", "16.7%"]
    assert user.colour_at(1, 6, 10).tolist() == [*QColor(panel.table.texts.colours[0]).getRgb()[:3]]
    user.mouse(grid, grid.tiles[1].view, [(25.5, 24.5)])
    assert "Hematite" in panel.caption.text()
    assert "Hematite" in user.window.panels.maps.readout.text()
    pixel, library = panel.plot.series
    assert pixel.x[pixel.y.argmin()] == pytest.approx(860, abs=40)
    np.testing.assert_allclose(pixel.y, library.y, atol=0.03)
    user.session.change(rank=3)
    user.wait()
    assert searched(user, MINERALS) is first
    user.menu("Maps", tmp_path / "figure.png")
    user.dialog(FigureDialog).accept()
    user.wait()
    assert (tmp_path / "figure.png").exists()
    user.export(tmp_path / "out")
    user.click(panel.remove)
    assert [tile.text for tile in grid.tiles if tile.view.isVisible()] == ["Scene"]
    files[1].unlink()
    user.will_answer("Open anyway")
    user.menu("Open result", tmp_path / "out")
    assert searched(user, MINERALS).findings.table(0) == first.findings.table(0)


def test_a_cube_without_the_wavelengths_says_so(analyst, tmp_path):
    analyst.menu("Map the minerals of a library", outcrop.write_outcrop(tmp_path)[1])
    analyst.session.change(exclude_wavelengths=[(700, 2500)])
    analyst.until(
        lambda: "does not show the absorptions" in analyst.window.panels.minerals.state.text()
    )
    assert analyst.window.bench.search_runners[MINERALS].searched is None


def test_a_target_from_a_library_and_a_threshold_that_moves_live(user, files, tmp_path):
    panel, grid = user.window.panels.target, user.window.panels.maps.grid
    user.menu("Find spectra of a library", files[2])
    browser = user.dialog(LibraryBrowser)
    browser.table.selectRow(0)
    user.click(browser.seek)
    first = searched(user, TARGETS)
    best = [tuple(map(int, row[:2])) for row in panel.table.texts.rows[:2]]
    assert set(best) == set(outcrop.TARGETS)
    marked = count_colour(grid, MARK)
    panel.slider.setSliderDown(True)
    panel.slider.setValue(-40)
    assert "the best 1 % of the scene" in panel.threshold.text()
    assert count_colour(grid, MARK) / marked == pytest.approx(12, rel=0.35)
    assert user.session.recipe.find_share == 0.001
    panel.slider.setSliderDown(False)
    user.wait()
    assert (user.session.recipe.find_share, searched(user, TARGETS)) == (0.01, first)
    panel.table.selectRow(1)
    assert user.session.document.pinned == best[1]
    user.export(tmp_path / "out")
    exported = [[row["row"], row["column"]] for row in read_rows(tmp_path / "out/targets.csv")]
    assert exported == [row[:2] for row in panel.table.texts.rows]
    user.menu("Undo")
    assert "the best 0.1 % of the scene" in panel.threshold.text()


def test_a_clicked_pixel_and_a_material_are_found(user, files):
    panel = user.window.panels.target
    user.switch_to(Job.TARGET)
    user.click(panel.pixel)
    assert "Click a pixel" in user.banner
    user.session.pin((5, 33))
    user.click(panel.pixel)
    assert searched(user, TARGETS).findings.names == ("Pixel 5, 33",)
    drawn = {series.name: series.y for series in user.window.panels.spectra.plot.series}
    np.testing.assert_allclose(drawn["Pixel 5, 33"], user.result.cube.read()[5, 33], rtol=1e-6)
    panel.material.menu().aboutToShow.emit()
    panel.material.menu().actions()[1].trigger()
    user.wait()
    assert searched(user, TARGETS).findings.names == ("Pixel 5, 33", "Material 2")


def test_one_odd_pixel_shows_on_a_large_scene_at_every_zoom(user, tmp_path, monkeypatch):
    monkeypatch.setattr(preview, "_MAX_PREVIEW_VALUES", 20_000 * 24)
    scene = make_scene(1500, 200, 24)
    scene.values[1001, 77] = 0.4 + 0.3 * np.sin(np.arange(24))
    user.open(scene.write(tmp_path / "line.img"))
    user.session.change(find_share=1e-6)
    user.menu("Map the anomalies")
    searched(user, ANOMALIES)
    grid = user.window.panels.maps.grid
    for _ in range(6):
        user.until(lambda: count_colour(grid, MARK) > 0)
        grid.go_to(1001, 77)
        user.keys("+")
    user.until(lambda: grid.tiles[1].detail.isVisible())
    assert user.colour_at(1, 1001, 77).tolist() == [*QColor(MARK).getRgb()[:3]]
    assert user.colour_at(1, 1001, 79).tolist() != [*QColor(MARK).getRgb()[:3]]
    user.export(tmp_path / "out", "anomalies")
    assert np.nanargmax(read_raster(tmp_path / "out/anomalies.tif")) == 1001 * 200 + 77
    assert "anomalies" in read_report(tmp_path / "out")["searches"]


def test_a_library_is_kept_to_its_minerals_in_one_click(user, files):
    rows = zip(files[1].read_text().splitlines(), files[2].read_text().splitlines(), strict=True)
    files[1].write_text("\n".join(f"{a},{b.split(',')[1]}" for a, b in rows))
    user.menu("Load library", files[1])
    matcher = user.window.bench.matcher
    assert len(matcher.candidates) == 8
    user.tick(user.window.panels.library.only_minerals)
    assert "tarp" not in [each.name for each in matcher.candidates]
    assert (len(matcher.candidates), user.window.panels.library.only_minerals.isChecked()) == (
        7,
        True,
    )


def test_the_export_is_what_is_shown_until_the_library_is_chosen_again(user, files, tmp_path):
    user.menu("Map the minerals of a library", files[1])
    searched(user, MINERALS)
    files[1].write_text(files[1].read_text().replace("Kaolinite", "Dickite"))
    user.export(tmp_path / "out")
    assert read_rows(tmp_path / "out/minerals.csv")[0]["mineral"] == "Kaolinite"
    user.will_answer("Open anyway")
    user.menu("Open result", tmp_path / "out")
    assert searched(user, MINERALS).findings.found[0].tag.name == "Kaolinite"
    user.menu("Map the minerals of a library", files[1])
    assert searched(user, MINERALS).findings.found[0].tag.name == "Dickite"


def test_a_refused_search_does_not_hold_up_the_export(user, files, tmp_path):
    user.menu("Map the minerals of a library", files[2])
    user.until(lambda: user.window.bench.search_runners[MINERALS].fault)
    user.export(tmp_path / "out")
    assert "The minerals were left out" in user.banner
    assert read_report(tmp_path / "out")["recipe"].get("minerals") is None


def test_a_search_follows_the_clip(user, files, tmp_path):
    user.menu("Map the minerals of a library", files[1])
    assert searched(user, MINERALS).findings.table(0).rows[0]["pixels"] == 200
    np.save(tmp_path / "mask.npy", np.indices((30, 40))[0] >= 4)
    user.session.change(mask=str(tmp_path / "mask.npy"), clip=True)
    user.wait()
    assert searched(user, MINERALS).findings.table(0).rows[0]["pixels"] == 160


def test_reopened_anomalies_are_shown_and_exported_again(user, files, tmp_path):
    user.export(tmp_path / "out", "anomalies")
    user.menu("Open result", tmp_path / "out")
    searched(user, ANOMALIES)
    user.export(tmp_path / "again")
    assert (tmp_path / "again/anomalies.tif").exists()
