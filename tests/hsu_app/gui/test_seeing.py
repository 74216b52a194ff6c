import re

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QComboBox,
    QLabel,
    QLineEdit,
    QSlider,
    QSpinBox,
)

from hsu_app.core.colours import colour_table
from hsu_app.gui.layout.tools import Tool
from hsu_app.gui.panels.materials import AREA, COVER
from hsu_app.gui.theme import THEMES
from hsu_app.results.layers import KINDS
from hsu_app.workbench import preview
from tests.hsu_app.gui.driver import count_colour, pixels_of
from tests.support import make_scene, read_raster, read_report


def test_the_empty_window_invites_and_opens_the_demo(user):
    assert user.window.panels.welcome.isVisible()
    assert not user.window.menus.actions["Export"].isEnabled()
    user.click(user.window.panels.welcome.demo_button)
    assert user.window.panels.maps.isVisible()
    assert user.window.panels.materials.table.rowCount() == 5


def test_maps_show_the_right_value_in_the_right_place(user, scene, tmp_path):
    values = scene.values.copy()
    values[2:6, 30:36] = 0
    user.open(scene.write(tmp_path / "x.img", values))
    for k in range(3):
        for row, column in ((4, 7), (25, 33)):
            expected = colour_table()[int(255.99 * user.result.abundances[row, column, k])]
            assert np.abs(user.colour_at(k + 1, row, column) - expected).max() <= 2
    assert user.colour_at(1, 4, 33).tolist() == [255, 255, 255]  # nodata is see-through
    assert np.divide(*user.window.panels.maps.grid.tiles[1].view.viewPixelSize()) == pytest.approx(
        1
    )
    assert count_colour(user.window.panels.maps.legend.bar, "#fde725") > 5


def test_each_kind_of_map_and_each_colouring_draws_something_else(analyst):
    maps, seen = analyst.window.panels.maps, set()
    for kind in KINDS:
        analyst.menu(kind)
        seen.add(pixels_of(maps.grid).tobytes())
    analyst.select(maps.colours.choice, "Custom bands")
    maps.colours.boxes[0].setValue(40)
    seen.add(pixels_of(maps.grid).tobytes())
    assert len(seen) == len(KINDS) + 1
    analyst.menu("Dominant")
    assert all(
        count_colour(maps.grid, material.colour) > 500 for material in analyst.result.materials
    )


@pytest.mark.parametrize("theme", THEMES)
def test_plots_really_draw_in_each_theme(analyst, theme):
    window = analyst.window
    analyst.menu(f"{theme} theme")
    analyst.until(lambda: analyst.session.document.suggestion)
    analyst.tool(Tool.SCATTER)
    for plot in (window.panels.spectra.plot, window.panels.scatter):
        assert count_colour(plot, THEMES[theme].canvas) > 5000
        assert all(
            count_colour(plot, material.colour) > 30 for material in analyst.result.materials
        )
    plots = {
        Tool.CONVERGENCE: window.panels.convergence,
        Tool.METHOD: window.panels.method.rank_plot,
    }
    for tool, plot in plots.items():
        analyst.tool(tool)
        assert count_colour(plot, THEMES[theme].accent) > 20


def test_zooming_one_map_zooms_all(analyst):
    grid = analyst.window.panels.maps.grid
    place = grid.tiles[2].view.geometry().center()
    turn = (QPoint(), QPoint(0, 360), Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
    wheel = QWheelEvent(place, grid.mapToGlobal(place), *turn, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(grid.viewport(), wheel)
    ranges = np.array([tile.view.viewRange() for tile in grid.tiles])
    assert np.ptp(ranges[0, 0]) < 30
    assert np.ptp(ranges, axis=0).max() < 0.5
    analyst.menu("Fit maps")
    assert grid.tiles[0].view.viewRect().width() >= 40


def test_hover_reads_out_and_a_click_pins(analyst):
    window, grid = analyst.window, analyst.window.panels.maps.grid
    analyst.mouse(grid, grid.tiles[1].view, [(7.5, 4.5)], pressed=False)
    top = analyst.result.abundances[4, 7]
    for part in (
        "Row 4, column 7",
        "x 500015.0, y 3999991.0",
        f"{top.max():.0%} Material {top.argmax() + 1}",
    ):
        assert part in window.panels.maps.readout.text()
    analyst.mouse(grid, grid.tiles[1].view, [(7.5, 4.5)])
    plot = window.panels.spectra.plot
    *_, measured, fitted = (curve.yData for curve in plot.curves if curve.isVisible())
    np.testing.assert_allclose(measured, analyst.result.cube.read()[4, 7])
    np.testing.assert_allclose(fitted, analyst.result.W @ top, rtol=1e-4)
    np.testing.assert_allclose(fitted, measured, atol=0.01)
    assert count_colour(plot, THEMES["Light"].text) > 20


def test_the_table_gives_the_cover_area_and_range_of_the_export(analyst, tmp_path):
    analyst.export(tmp_path / "out")
    table = analyst.window.panels.materials.table

    def numbers(text):
        return [float(each) for each in re.findall(r"[\d.]+", text.replace(",", ""))]

    for row, material in enumerate(read_report(tmp_path / "out")["materials"]):
        covers = 100 * np.array([material["cover"], *material["cover_interval"]])
        areas = [material["area_m2"], *material["area_interval_m2"]]
        assert numbers(table.item(row, COVER).text()) == pytest.approx(
            covers, abs=np.ptp(covers) / 8
        )
        assert numbers(table.item(row, AREA).toolTip()) == pytest.approx(
            areas, abs=np.ptp(areas) / 8
        )
        assert numbers(table.item(row, AREA).text()) == pytest.approx(areas[:1], abs=0.5)


def test_a_large_cube_is_previewed_but_exported_whole(user, tmp_path, monkeypatch):
    monkeypatch.setattr(preview, "_MAX_PREVIEW_VALUES", 20_000)
    user.open(make_scene(211, 31, 20).write(tmp_path / "x.img"))
    assert user.session.preview.stride == 3
    user.export(tmp_path / "out")
    shown = np.moveaxis(user.session.frame.fractions, 0, 2)
    np.testing.assert_allclose(
        read_raster(tmp_path / "out/abundances.tif")[::3, ::3], shown, atol=1e-6
    )


def test_twelve_materials_fit_a_small_screen(analyst):
    analyst.type(analyst.window.panels.settings.rank.entry, "12")
    grid = analyst.window.panels.maps.grid
    assert (analyst.window.width(), analyst.window.height()) == (1366, 720)
    boxes = [tile.view.geometry() for tile in grid.tiles]
    assert len(boxes) == 13
    assert all(grid.rect().contains(box.toRect()) and box.height() > 60 for box in boxes)
    assert len({material.colour for material in analyst.result.materials}) == 12


def test_controls_have_accessible_names_and_labels_take_no_markup(analyst):
    window = analyst.window
    for kind in (QSlider, QComboBox, QSpinBox, QLineEdit, QAbstractItemView):
        shown = [
            w for w in window.findChildren(kind) if w.isVisible() and not w.inherits("QHeaderView")
        ]
        assert all(widget.accessibleName() for widget in shown)
    texts = [label for label in window.findChildren(QLabel) if label.text()]
    assert {label.textFormat() for label in texts} == {Qt.TextFormat.PlainText}


def test_long_names_are_shown_from_where_they_differ(analyst):
    for row, word in enumerate(("Bitumen", "Grass")):
        analyst.rename(row, f"Mean field {word} spectrum, resampled to the sensor's bands")
    titles = [tile.text.split()[0] for tile in analyst.window.panels.maps.grid.tiles[1:]]
    assert titles == ["Bitumen", "Grass", "Material"]
