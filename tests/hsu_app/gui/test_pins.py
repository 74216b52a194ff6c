import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from hsu_app.workbench import pins
from tests.hsu_app.gui.driver import NO_KEY, count_colour, pixels_of

SHIFT = Qt.KeyboardModifier.ShiftModifier


def click_on(user, row, column, key=NO_KEY):
    grid = user.window.panels.maps.grid
    user.mouse(grid, grid.tiles[0].view, [(column + 0.5, row + 0.5)], key=key)


def test_several_pixels_are_drawn_with_the_materials_and_marked_on_the_maps(analyst):
    panel = analyst.window.panels.spectra
    click_on(analyst, 1, 1)
    click_on(analyst, 4, 7)
    click_on(analyst, 20, 30, SHIFT)
    analyst.click(analyst.window.panels.pinned.keep)
    click_on(analyst, 10, 2)
    drawn = {series.name: series.y for series in panel.plot.series}
    pixels = [(4, 7), (20, 30), (10, 2)]
    names = ["Row {}, column {}".format(*pixel) for pixel in pixels]
    assert list(drawn) == [*analyst.result.names, *names, "Its fit"]
    for name, pixel in zip(names, pixels, strict=True):
        np.testing.assert_allclose(drawn[name], analyst.result.cube.read()[pixel])
    colours = [entry.colour for entry in analyst.window.panels.pinned.entries]
    assert len({*colours, *(each.colour for each in analyst.result.materials)}) == 6
    assert all(count_colour(analyst.window.panels.maps.grid, each) > 80 for each in colours[:2])
    analyst.window.panels.pinned.key.setCurrentRow(0)
    analyst.click(analyst.window.panels.pinned.unpin)
    assert [entry.pixel for entry in analyst.window.panels.pinned.entries] == pixels[1:]
    analyst.menu("Unpin all pixels")
    assert not analyst.window.panels.pinned.isVisible()


def test_the_oldest_pin_makes_way(analyst):
    for column in range(8):
        click_on(analyst, 3, 4 * column, SHIFT)
    columns = [pin.pixel[1] for pin in pins.pins_of(analyst.session)]
    assert columns == [8, 12, 16, 20, 24, 28]
    assert "oldest has made way" in analyst.banner


def test_a_pins_ring_lies_around_its_pixel(analyst):
    grid = analyst.window.panels.maps.grid
    before = pixels_of(grid)
    click_on(analyst, 5, 30)
    rows, columns = np.nonzero((pixels_of(grid) != before).any(axis=2))
    centre = grid.tiles[0].view.mapViewToScene(QPointF(30.5, 5.5))
    is_on_scene = np.hypot(rows - centre.y(), columns - centre.x()) < 12
    assert is_on_scene.mean() == pytest.approx(1 / 4, abs=0.03)


def test_a_pin_moves_none_of_the_sidebars_buttons(analyst):
    check = analyst.window.workspace.sidebar.check
    before = check.mapToGlobal(check.rect().center())
    click_on(analyst, 1, 1)
    assert check.mapToGlobal(check.rect().center()) == before


def test_a_double_click_leaves_the_pin_where_it_was(analyst):
    click_on(analyst, 1, 1)
    click_on(analyst, 5, 5)
    analyst.window.panels.maps.grid.double_clicked.emit()
    assert analyst.session.document.pinned == (1, 1)
