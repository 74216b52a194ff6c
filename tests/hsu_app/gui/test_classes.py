import numpy as np
import pytest

from hsu_app import Recipe, load, open_cube, unmix
from hsu_app.gui.layout.tools import Tool
from hsu_app.results.layers import UNCERTAINTY
from tests.hsu_app.gui.driver import count_colour
from tests.support import read_raster, write_envi


@pytest.fixture
def planner(user, town, tmp_path):
    user.open(town.write(tmp_path / "town.img"))
    return user


def test_a_library_gives_the_maps_of_the_command_line(planner, town, tmp_path):
    planner.menu("Map classes of a library", library := town.write_library(tmp_path / "x.csv"))
    assert planner.result.names == town.names
    planner.export(tmp_path / "out", "uncertainty")
    expected = unmix(open_cube(tmp_path / "town.img"), Recipe(classes=str(library)))
    np.testing.assert_array_equal(read_raster(tmp_path / "out/abundances.tif"), expected.abundances)
    planner.select(planner.window.panels.classes.column, "surface")
    planner.wait()
    assert planner.result.names == ("dry", "wet")
    planner.select(planner.window.panels.class_method.method, "MESMA")
    planner.wait()
    assert planner.result.method == "mesma"
    planner.open(tmp_path / "out")
    np.testing.assert_array_equal(planner.result.abundances, expected.abundances)


@pytest.mark.parametrize("with_wavelengths", [True, False])
def test_examples_become_classes_and_a_library(user, town, tmp_path, with_wavelengths):
    write = town.write if with_wavelengths else lambda path: write_envi(path, town.values)
    user.open(write(tmp_path / "town.img"))
    panel, grid, names = (
        user.window.panels.classes,
        user.window.panels.maps.grid,
        ("=Roof, flat", "Grass", "Sea"),
    )
    user.menu("Build classes from the scene")
    for k, name in enumerate(names):
        user.type(panel.name, name)
        if not panel.pick.isChecked():
            user.click(panel.pick)
        for row, column in np.argwhere(town.fractions[..., k] > 0.99)[[0, -1]]:
            user.mouse(grid, grid.tiles[0].view, [(column + 0.5, row + 0.5)])
    assert user.result.names == names
    assert (user.result.abundances.argmax(2) == town.fractions.argmax(2)).mean() > 0.8
    user.will_choose(tmp_path / "saved.csv")
    user.click(panel.save)
    again = unmix(open_cube(tmp_path / "town.img"), Recipe(classes=str(tmp_path / "saved.csv")))
    assert again.names == names
    np.testing.assert_array_equal(again.abundances, user.result.abundances)
    user.export(tmp_path / "out")
    assert load(tmp_path / "out").recipe.classes == user.result.recipe.classes


def test_learned_materials_are_promoted_and_an_outline_adds_examples(analyst):
    before, panel, grid = (
        analyst.result,
        analyst.window.panels.classes,
        analyst.window.panels.maps.grid,
    )
    analyst.menu("Build classes from the scene")
    analyst.click(panel.promote)
    assert analyst.result.tags == before.tags
    assert np.abs(analyst.result.abundances - before.abundances).mean() < 0.05
    counts = analyst.window.bench.class_editor.counts()
    analyst.type(panel.name, "Material 2")
    analyst.mouse(grid, grid.tiles[0].view, [(2, 2), (5, 2), (5, 4), (2, 4)])
    assert analyst.window.bench.class_editor.counts()["Material 2"] == counts["Material 2"] + 6
    analyst.click(panel.clear)
    np.testing.assert_array_equal(analyst.result.W, before.W)


def test_uncertainty_is_mapped_and_listed(analyst):
    maps = analyst.window.panels.maps
    analyst.select(maps.kind, UNCERTAINTY)
    assert maps.grid.tiles[1].text == "± Material 1"
    analyst.mouse(maps.grid, maps.grid.tiles[1].view, [(7.5, 4.5)])
    shares, deviations = analyst.result.abundances[4, 7], analyst.result.uncertainty[4, 7]
    k = shares.argmax()
    (listed,) = analyst.pinned_texts()
    assert f"\n{100 * shares[k]:.0f} ± {100 * deviations[k]:.0f}% Material {k + 1}" in listed


def test_estimates_are_plotted_against_a_reference(analyst, scene, tmp_path):
    truth = write_envi(tmp_path / "truth.img", scene.fractions.astype("f4"))
    analyst.menu("Load a reference", truth)
    assert analyst.window.panels.reference.isVisible()
    panel = analyst.window.panels.reference
    panel.table.selectRow([row[0] for row in panel.table.texts.rows].index("Material 2"))
    [cloud] = panel.plot.clouds
    assert np.abs(np.subtract(*cloud.getData())).max() < 0.03
    assert "Bias" in panel.table.texts.headings
    assert count_colour(panel, analyst.result.materials[1].colour) > 20


def test_intimate_mixing_is_a_tick_away(analyst):
    analyst.tool(Tool.METHOD)
    analyst.tick(analyst.window.panels.method.intimate)
    analyst.type(analyst.window.panels.method.angles["incidence"].entry, "45")
    expected = unmix(analyst.result.cube, Recipe(rank=3, mixing="intimate", incidence=45))
    np.testing.assert_allclose(np.sort(analyst.result.W), np.sort(expected.W))
