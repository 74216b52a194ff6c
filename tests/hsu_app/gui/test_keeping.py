import shlex

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from hsu_app.gui.panels.materials import COVER, LOCK
from tests.support import read_raster


@pytest.fixture
def edited(analyst):
    analyst.type(analyst.window.panels.settings.rank.entry, "4")
    analyst.rename(0, "=Water, deep")
    analyst.click_cell(1, COVER)
    analyst.click_cell(3, COVER, Qt.KeyboardModifier.ControlModifier)
    analyst.click(analyst.window.panels.materials.merge)
    analyst.click_cell(0, LOCK)
    return analyst


def outputs(folder):
    return read_raster(folder / "abundances.tif").tobytes(), (
        folder / "endmembers.csv"
    ).read_bytes()


def test_command_and_recipe_reproduce_the_export(edited, hsu, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    edited.export(tmp_path / "window", "classes")
    assert (tmp_path / "window/classes.tif").is_file()
    edited.menu("Copy as command")
    edited.menu("Save recipe", tmp_path / "recipe")
    assert hsu(*shlex.split(QApplication.clipboard().text())[1:])[0] == 0
    assert hsu("--headless", "in/x.img", "-o", "again", "--recipe", "recipe.json")[0] == 0
    assert (
        outputs(tmp_path / "window")
        == outputs(tmp_path / "results/x")
        == outputs(tmp_path / "again/x")
    )
    edited.open(tmp_path / "in/x.img")
    edited.menu("Apply recipe", tmp_path / "recipe.json")
    assert edited.result.names[0] == "=Water, deep"


def test_a_plain_result_copies_as_plain_flags(analyst):
    analyst.menu("Copy as command")
    assert QApplication.clipboard().text().endswith("--method normalized-maxvol --rank 3")
    analyst.type(analyst.window.panels.settings.fields["lam"].entry, "0.5")
    analyst.menu("Copy as command")
    assert QApplication.clipboard().text().endswith("--rank 3 --lambda 0.5")
