"""The maps get the room, and nothing moves under the pointer."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QCursor

from hsu_app.core.errors import HsuError
from hsu_app.gui.layout.tools import Tool
from hsu_app.workbench.jobs import Job
from tests.support import make_scene

SCREEN = 1366 * 768


def boxes(user):
    """Of the pictures, in the window."""
    grid = user.window.panels.maps.grid
    corner = grid.mapTo(user.window, QPoint())
    views = [tile.view for tile in grid.tiles if tile.view.isVisible()]
    return [view.geometry().translated(corner).toRect() for view in views]


@pytest.mark.parametrize(
    ("lines", "samples", "rank", "is_beside"),
    [(40, 40, 3, True), (48, 40, 5, True), (12, 120, 3, False)],
)
def test_the_spectra_go_where_they_leave_the_maps_most_room(
    user, tmp_path, lines, samples, rank, is_beside
):
    user.open(make_scene(lines, samples, rank=rank).write(tmp_path / "x.img"))
    grid = user.window.panels.maps.grid
    assert user.window.workspace.stage.is_beside == is_beside
    assert len(boxes(user)) * lines * samples / grid.scale**2 > SCREEN / 4
    plot = user.window.panels.spectra.plot
    assert plot.width() * plot.height() > SCREEN / 8


def test_nothing_moves_while_examples_are_picked(analyst, scene):
    panel, grid = analyst.window.panels.classes, analyst.window.panels.maps.grid
    analyst.switch_to(Job.CLASSES)
    analyst.type(panel.name, "class 0")
    before, button = boxes(analyst), panel.pick.mapTo(analyst.window, QPoint())
    for k in range(3):
        panel.name.setText(f"class {k}")
        row, column = np.argwhere(scene.fractions[..., k] == scene.fractions[..., k].max())[0]
        analyst.mouse(grid, grid.tiles[0].view, [(column + 0.5, row + 0.5)])
        assert boxes(analyst) == before
        assert panel.pick.mapTo(analyst.window, QPoint()) == button
    assert (analyst.result.rank, len(before)) == (3, 2)
    analyst.click(panel.pick)
    assert len(boxes(analyst)) == 4


@pytest.mark.parametrize("size", [(40, 40), (12, 120)])
def test_neither_a_pin_nor_a_message_moves_the_maps(user, tmp_path, size):
    user.open(make_scene(*size).write(tmp_path / "x.img"))
    before = boxes(user)
    user.session.pin((3, 4))
    user.session.report(HsuError("Something is wrong. " * 10))
    user.wait()
    assert (boxes(user), bool(user.banner)) == (before, True)


def test_a_panel_takes_room_only_while_it_is_open(user, tmp_path):
    user.open(make_scene(40, 40).write(tmp_path / "x.img"))
    tools, plot = user.window.workspace.tools, user.window.panels.spectra.plot
    maps, size = boxes(user), plot.size()
    assert not tools.isVisible()
    for tool in (each for each in Tool if Job.MATERIALS in each.jobs):
        user.tool(tool)
        assert (boxes(user), tools.choice.currentText()) == (maps, tool.title)
        assert plot.height() < size.height() / 2 < tools.height()
    user.click(tools.dismiss)
    assert (boxes(user), plot.size()) == (maps, size)


def test_the_spectra_can_be_made_large_and_small_again(user, tmp_path):
    user.open(make_scene(40, 40).write(tmp_path / "x.img"))
    panel, before = user.window.panels.spectra, boxes(user)
    user.click(panel.enlarge)
    assert panel.plot.width() * panel.plot.height() > SCREEN / 3
    user.click(panel.enlarge)
    assert boxes(user) == before


def test_a_message_is_seen_with_the_maps_alone(analyst):
    analyst.menu("Maps only")
    analyst.session.report(HsuError("Look here."))
    assert analyst.banner == "Look here."
    analyst.menu("Maps only")
    assert analyst.banner == "Look here."


@pytest.mark.parametrize("is_pointed_at", [True, False])
def test_the_spectra_change_sides_only_while_the_pointer_is_elsewhere(
    user, tmp_path, monkeypatch, is_pointed_at
):
    user.open(make_scene(40, 40).write(tmp_path / "x.img"))
    stage = user.window.workspace.stage
    place = stage.mapToGlobal(QPoint(50, 50) if is_pointed_at else QPoint(-50, 50))
    monkeypatch.setattr(QCursor, "pos", lambda: place)
    user.session.change(rank=1)  # two squares are larger side by side
    user.wait()
    assert stage.is_beside == is_pointed_at
