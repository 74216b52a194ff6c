import random

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QColorDialog

from hsu_app.gui.layout.tools import Tool
from hsu_app.gui.panels.materials import COVER, LOCK
from hsu_app.workbench.jobs import Job


class Nearly(list):
    """Maps that were worked out with their materials in another order differ by rounding."""

    def __eq__(self, other):
        return list(self) == pytest.approx(list(other), abs=1e-5)


def on_screen(user):
    result, window = user.result, user.window
    table = window.panels.materials.table
    controls = (
        window.panels.settings.rank.entry,
        window.panels.settings.fields["lam"].entry,
        window.panels.bands.ranges,
    )
    return (
        result.recipe,
        result.tags,
        result.W.tobytes(),
        Nearly(user.session.frame.maps.quality[1, ::5, ::5].ravel().tolist()),
        [
            (table.item(i, 0).text(), table.item(i, LOCK).checkState())
            for i in range(table.rowCount())
        ],
        [control.text() for control in controls],
    )


def edits(user, rng, monkeypatch):
    window, grid, plot = user.window, user.window.panels.maps.grid, user.window.panels.spectra.plot

    def some_row():
        return rng.randrange(window.panels.materials.table.rowCount())

    def recolour():
        monkeypatch.setattr(QColorDialog, "getColor", lambda *a: QColor(rng.randrange(2**24)))
        user.click_cell(some_row(), COVER)
        user.click(window.panels.materials.colour)

    def merge():
        user.click_cell(0, COVER)
        user.click_cell(
            window.panels.materials.table.rowCount() - 1, COVER, Qt.KeyboardModifier.ControlModifier
        )
        if window.panels.materials.merge.isEnabled():
            user.click(window.panels.materials.merge)

    def draw():
        user.tool(Tool.REGIONS)
        user.click(window.panels.area.draw)
        user.mouse(grid, grid.tiles[0].view, [(1, 1), (rng.randint(25, 39), 1), (30, 28), (1, 28)])

    def exclude():
        start = rng.randint(500, 2200)
        user.mouse(plot, plot.plotItem.vb, [(start, 0.3), (start + 60, 0.3), (start + 120, 0.3)])

    return [
        lambda: user.type(
            window.panels.settings.fields["lam"].entry, f"{rng.uniform(0.01, 3):.2f}"
        ),
        lambda: user.type(window.panels.settings.rank.entry, str(rng.randint(3, 5))),
        lambda: user.rename(some_row(), f"name {rng.random():.4f}"),
        lambda: user.click_cell(some_row(), LOCK),
        recolour,
        merge,
        draw,
        exclude,
    ]


@pytest.mark.parametrize("seed", range(3))
def test_any_edits_undo_to_the_start_and_redo_to_the_end(analyst, monkeypatch, seed):
    rng, seen = random.Random(seed), [on_screen(analyst)]
    for edit in rng.sample(2 * edits(analyst, rng, monkeypatch), 16):
        edit()
        if (now := on_screen(analyst)) != seen[-1]:
            seen.append(now)
    assert len(seen) > 12
    for before in seen[-2::-1]:
        analyst.menu("Undo")
        assert on_screen(analyst) == before
    assert not analyst.window.menus.actions["Undo"].isEnabled()
    assert not analyst.session.has_unsaved_result
    for _ in seen[1:]:  # without waiting for the maps
        analyst.window.menus.actions["Redo"].trigger()
    analyst.wait()
    assert on_screen(analyst) == seen[-1]


def test_a_drag_is_one_edit_and_a_refused_setting_is_none(analyst):
    start, slider = on_screen(analyst), analyst.window.panels.settings.fields["lam"].slider
    slider.setSliderDown(True)
    for position in range(-60, 0, 10):
        slider.setValue(position)
    slider.setSliderDown(False)
    analyst.wait()
    analyst.type(analyst.window.panels.bands.ranges, "1-9000")
    analyst.menu("Undo")
    assert on_screen(analyst) == start


def test_a_name_that_was_undone_does_not_come_back(analyst):
    analyst.rename(0, "Clay")
    analyst.menu("Undo")
    analyst.type(analyst.window.panels.settings.fields["delta"].entry, "0.6")
    assert "Clay" not in analyst.result.names
    assert not analyst.window.menus.actions["Redo"].isEnabled()


def test_classes_undo_too(analyst):
    start = on_screen(analyst)
    analyst.menu("Build classes from the scene")
    analyst.click(analyst.window.panels.classes.promote)
    promoted = on_screen(analyst)
    analyst.rename(1, "Grass")
    analyst.menu("Undo")
    assert on_screen(analyst) == promoted
    analyst.menu("Undo")
    analyst.switch_to(Job.MATERIALS)
    assert on_screen(analyst) == start
