import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu
from shiboken6 import isValid

from hsu_app.core.colours import colour_table
from hsu_app.core.spectrum import Spectrum
from hsu_app.gui.dialogs.maps import GoToDialog, LimitsDialog
from hsu_app.gui.layout.tools import Tool
from hsu_app.gui.panels.materials import AREA, COVER
from hsu_app.workbench import preview
from tests.hsu_app.gui.driver import pixels_of
from tests.support import make_scene, read_raster, read_report

KEY = Qt.Key
ROW, COLUMN = 2002, 122  # the middle of a 3 x 3 target that the preview's grid misses


@pytest.fixture(scope="module")
def flight_line(tmp_path_factory):
    scene = make_scene(3000, 300, 24)
    scene.values[ROW - 1 : ROW + 2, COLUMN - 1 : COLUMN + 2] = 0.4 + 0.3 * np.sin(np.arange(24))
    return scene.write(tmp_path_factory.mktemp("line") / "line.img"), scene


@pytest.fixture
def pilot(user, flight_line, monkeypatch):
    monkeypatch.setattr(preview, "_MAX_PREVIEW_VALUES", 36_000 * 24)
    user.open(flight_line[0])
    assert user.session.preview.stride == 5
    return user


def colour_of(fraction):
    return colour_table()[int(255.99 * fraction)]


def test_a_small_target_is_listed_seen_clicked_and_made_a_material(pilot, flight_line, tmp_path):
    window, places = pilot.window, pilot.window.panels.unexplained.places
    pilot.tool(Tool.UNEXPLAINED)
    pilot.until(places.topLevelItemCount)
    pilot.click(places.viewport(), places.visualItemRect(places.topLevelItem(0)).center())
    pilot.rest()
    assert np.abs(np.subtract(pilot.session.document.pinned, (ROW, COLUMN))).max() <= 1
    assert window.bench.zoom.detail.window.step == 1

    pilot.click(window.panels.unexplained.adopt)
    pilot.rest()
    assert (pilot.result.rank, pilot.result.names[3][:5]) == (4, "Pixel")
    pilot.export(tmp_path / "out")
    exported = read_raster(tmp_path / "out/abundances.tif")
    assert np.argwhere(exported[..., 3] > 0.5).mean(axis=0).tolist() == [ROW, COLUMN]

    pilot.session.pin(None)
    pilot.until(places.topLevelItemCount)
    assert abs(int(places.topLevelItem(0).text(0)) - ROW) > 3  # it is explained now
    for row, column in np.mgrid[ROW - 2 : ROW + 3, COLUMN - 2 : COLUMN + 3].reshape(2, -1).T:
        seen = pilot.colour_at(4, row, column)
        assert np.abs(seen - colour_of(exported[row, column, 3])).max() <= 3, (row, column)
    grid = window.panels.maps.grid
    for pixel in ((ROW + 1, COLUMN - 1), (ROW + 2, COLUMN - 1)):
        pilot.mouse(grid, grid.tiles[4].view, [(pixel[1] + 0.5, pixel[0] + 0.5)])
        assert pilot.session.document.pinned == pixel
        np.testing.assert_array_equal(window.bench.pixel_probe.pinned().fractions, exported[pixel])
        assert pilot.pinned_texts()[0].startswith("1. Row {}, column {}".format(*pixel))


def test_a_click_far_out_gives_the_true_pixel_and_cover_becomes_exact(pilot, flight_line, tmp_path):
    pilot.export(tmp_path / "out")
    exported, window = read_raster(tmp_path / "out/abundances.tif"), pilot.window
    pilot.session.pin((1001, 33))
    pilot.wait()
    np.testing.assert_array_equal(window.bench.pixel_probe.pinned().fractions, exported[1001, 33])
    np.testing.assert_array_equal(
        window.bench.pixel_probe.pinned().spectrum, flight_line[1].values[1001, 33]
    )
    assert f"{exported[1001, 33].max():.0%}" in window.panels.maps.readout.text()
    pilot.until(lambda: window.bench.scene_totals.count)
    materials = read_report(tmp_path / "out")["materials"]
    cover, areas, is_exact = window.bench.scene_totals.totals(pilot.session.frame)
    assert (is_exact, cover.tolist()) == (True, [material["cover"] for material in materials])
    assert areas.tolist() == [material["area_m2"] for material in materials]
    assert [
        window.panels.materials.table.horizontalHeaderItem(i).text() for i in (COVER, AREA)
    ] == [
        "Cover (range)",
        "km²",
    ]


def test_the_detail_follows_the_sliders_and_panels_fill_the_view(pilot):
    grid, zoom = pilot.window.panels.maps.grid, pilot.window.bench.zoom
    pilot.window.panels.maps.go_to((700, 50))
    pilot.rest()
    boxes = [tile.view.geometry() for tile in grid.tiles[:4]]
    assert sum(box.width() * box.height() for box in boxes) > 0.75 * grid.width() * grid.height()
    before = zoom.detail
    pilot.type(pilot.window.panels.settings.fields["lam"].entry, "30")
    assert zoom.detail.blocks[0] is before.blocks[0]
    window = zoom.detail.window
    np.testing.assert_array_equal(
        np.moveaxis(zoom.detail.maps[0].fractions, 0, 2),
        pilot.result.abundances[window.top : window.bottom, window.left : window.right],
    )
    pilot.keys(KEY.Key_0)
    assert (zoom.detail, pilot.window.panels.maps.overview.isVisible()) == (None, False)


def test_keys_the_overview_and_going_to_a_place(pilot):
    maps, grid = pilot.window.panels.maps, pilot.window.panels.maps.grid
    for way, text in (("Row, column", "1500, 40"), ("Map x, y", "500081.0 3996999")):
        pilot.session.pin(None)
        pilot.keys(KEY.Key_G)
        dialog = pilot.dialog(GoToDialog)
        dialog.way.setCurrentText(way)
        pilot.type(dialog.entry, text)
        assert pilot.session.document.pinned == (1500, 40)
        pilot.window.activateWindow()
    length, words = maps.scale_bar.measure()
    assert length * grid.scale * 2 == pytest.approx(float(words.removesuffix(" m")), rel=0.02)
    before = grid.seen
    pilot.keys(KEY.Key_Down, KEY.Key_Minus)
    assert grid.seen.center().y() == pytest.approx(
        before.center().y() + before.height() / 4, abs=0.5
    )
    assert grid.seen.width() == pytest.approx(2 * before.width(), rel=0.02)
    pilot.click(maps.overview, QPoint(5, maps.overview.height() // 5))
    assert grid.seen.center().y() == pytest.approx(600, abs=30)


def test_one_large_map_over_the_scene(analyst):
    maps, grid = analyst.window.panels.maps, analyst.window.panels.maps.grid
    scene, alone = analyst.colour_at(0, 4, 7), analyst.colour_at(2, 4, 7)
    analyst.click(grid.viewport(), grid.tiles[2].heading.center().toPoint())
    assert (grid.tiles[0].text, grid.tiles[1].view.isVisible()) == ("Material 2", False)
    assert grid.tiles[0].view.width() > 0.95 * grid.width()
    analyst.tick(maps.large.over)
    maps.large.opacity.setValue(25)
    np.testing.assert_allclose(analyst.colour_at(0, 4, 7), 0.75 * scene + 0.25 * alone, atol=2)
    analyst.keys(KEY.Key_BracketRight)
    assert grid.tiles[0].text == "Material 3"
    analyst.keys(KEY.Key_Return)
    assert [tile.view.isVisible() for tile in grid.tiles] == [True] * 4
    area = grid.width() * grid.height()
    analyst.menu("Maps only")
    assert grid.width() * grid.height() > 1.8 * area
    analyst.menu("Maps only")
    assert analyst.window.panels.materials.isVisible()


def test_a_faint_material_shows_and_the_stretch_can_be_set(user, scene, tmp_path):
    faint = scene.fractions * [0.04, 1, 1] + 1e-3
    faint[..., 1:] *= (1 - faint[..., :1]) / faint[..., 1:].sum(axis=2, keepdims=True)
    user.open(scene.write(tmp_path / "x.img", (faint @ scene.W.T).astype("f4")))
    user.session.change(endmembers=[Spectrum(f"m{k}", w) for k, w in enumerate(scene.W.T)], rank=3)
    user.wait()
    tile, legend = 1 + user.result.names.index("m0"), user.window.panels.maps.legend
    peak = np.unravel_index(faint[..., 0].argmax(), (30, 40))
    assert user.window.panels.maps.grid.tiles[tile].text == "0–0.041: m0"
    np.testing.assert_allclose(user.colour_at(tile, *peak), colour_of(1), atol=6)
    for name in ("The same for all", "Grey"):
        legend.choices[name].trigger()
    np.testing.assert_allclose(user.colour_at(tile, *peak), 10, atol=1)
    legend.limits.trigger()
    user.type(user.dialog(LimitsDialog).entries[1], "0,082")
    np.testing.assert_allclose(user.colour_at(tile, *peak), 127, atol=2)


def test_the_context_menu_acts_on_what_was_clicked(analyst):
    grid = analyst.window.panels.maps.grid

    def choose(text):
        grid.customContextMenuRequested.emit(grid.tiles[3].view.geometry().center().toPoint())
        menu = analyst.dialog(QMenu)
        next(action for action in menu.actions() if action.text().startswith(text)).trigger()
        menu.close()

    choose("Copy")
    assert "% Material" in QApplication.clipboard().text()
    choose("Enlarge")
    assert grid.tiles[0].text == "Material 3"


def test_the_maps_still_follow_the_settings_after_a_context_menu(analyst):
    maps = analyst.window.panels.maps
    maps.grid.customContextMenuRequested.emit(maps.grid.rect().center())
    # Not `analyst.dialog`: its `findChildren` makes PySide give every menu a new owner, and so
    # undoes the very fault.
    menu = QApplication.activePopupWidget()
    QTest.keyClick(menu, Qt.Key.Key_Escape)
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not isValid(menu)
    analyst.session.change(rank=2)
    analyst.wait()
    assert sum(tile.view.isVisible() for tile in maps.grid.tiles) == 1 + 2
    assert maps.legend.limits.text() == "From … to …"


def test_a_list_of_spectra_fills_its_maps(user, scene, tmp_path):
    user.open(scene.write(tmp_path / "x.img", scene.values.reshape(-1, 1, 48), map_info=None))
    assert (pixels_of(user.window.panels.maps.grid) != 255).any(axis=2).mean() > 0.4
