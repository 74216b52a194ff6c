"""Examples, masks, plots and zones: seen on the maps, selected, removed, saved and loaded."""

import numpy as np
import pytest
import shapely
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from hsu_app.gui.layout.tools import Tool
from hsu_app.io.features.placing import Grid, Placed
from hsu_app.io.features.reading import read_features
from hsu_app.workbench import preview
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.regions.finding import _as_flown
from hsu_app.workbench.regions.region import Layer
from tests.hsu_app.gui.driver import count_colour
from tests.places import on_map, plot_rows, random_pixels, read_rows, write_rows, write_vectors
from tests.support import make_scene, read_raster, write_envi

SELECTED = "#00e5ff"
SQUARE = [(2, 2), (5, 2), (5, 4), (2, 4)]


def regions(user, layer):
    return user.window.bench.regions.listed.get(layer, [])


def stroke(user, *points):
    grid = user.window.panels.maps.grid
    user.mouse(grid, grid.tiles[0].view, points)


def pick_some(user):
    """An outline of 6 pixels and a single pixel of one class, and a pixel of another."""
    panel = user.window.panels.classes
    user.switch_to(Job.CLASSES)
    user.type(panel.name, "Roof")
    stroke(user, *SQUARE)
    stroke(user, (30.5, 20.5))
    user.type(panel.name, "Grass")
    stroke(user, (10.5, 25.5))
    user.click(panel.pick)


def save(user, path):
    user.tool(Tool.REGIONS)
    user.will_choose(path)
    user.click(user.window.panels.regions.save)


def test_examples_are_marked_in_their_classes_colours_and_only_in_their_job(analyst):
    pick_some(analyst)
    roof, grass = (QColor(each.colour).getRgb()[:3] for each in analyst.result.materials)
    for tile in range(3):
        assert tuple(analyst.colour_at(tile, 20, 30)) == roof
        assert tuple(analyst.colour_at(tile, 25, 10)) == grass
    assert [len(each.pixels) for each in regions(analyst, Layer.EXAMPLES)] == [6, 1, 1]
    assert analyst.result.classes.library.columns == ("class", "name")
    analyst.switch_to(Job.MATERIALS)
    assert tuple(analyst.colour_at(0, 20, 30)) != roof


def test_a_click_selects_an_example_and_delete_removes_it(analyst):
    pick_some(analyst)
    editor, grid = analyst.window.bench.class_editor, analyst.window.panels.maps.grid
    stroke(analyst, (3.5, 3.1))
    assert count_colour(grid, SELECTED) > 50
    analyst.keys(Qt.Key.Key_Delete)
    assert (editor.counts(), count_colour(grid, SELECTED)) == ({"Roof": 1, "Grass": 1}, 0)
    stroke(analyst, (20.5, 10.5))
    analyst.keys(Qt.Key.Key_Delete)
    analyst.menu("Undo")
    assert editor.counts() == {"Roof": 7, "Grass": 1}
    assert len(regions(analyst, Layer.EXAMPLES)) == 3


def test_a_pixel_that_is_picked_again_changes_its_class(analyst):
    pick_some(analyst)
    analyst.type(analyst.window.panels.classes.name, "Grass")
    stroke(analyst, (30.5, 20.5))
    assert analyst.window.bench.class_editor.counts() == {"Roof": 6, "Grass": 2}


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson"])
def test_examples_go_to_a_gis_and_come_back(analyst, tmp_path, suffix):
    pick_some(analyst)
    before = {(each.name, each.pixels) for each in regions(analyst, Layer.EXAMPLES)}
    save(analyst, path := tmp_path / f"examples{suffix}")
    if suffix == ".gpkg":
        outline = read_features(path, analyst.result.cube).shapes[0]
        assert outline.hausdorff_distance(on_map(shapely.Polygon(SQUARE))) < 0.3
    analyst.click(analyst.window.panels.classes.clear)
    analyst.menu("Map classes of a library", path)
    assert {(each.name, each.pixels) for each in regions(analyst, Layer.EXAMPLES)} == before
    stroke(analyst, (30.5, 20.5))
    analyst.keys(Qt.Key.Key_Delete)
    assert [len(each.pixels) for each in regions(analyst, Layer.EXAMPLES)] == [6, 1]


def test_a_cube_without_a_position_saves_a_table_and_an_image(user, scene, tmp_path):
    user.open(write_envi(tmp_path / "bare.img", scene.values))
    user.session.change(region=[(0, 0), (20, 0), (20, 25), (0, 25)])
    user.wait()
    drawn = user.session.frame.inside
    save(user, tmp_path / "area.gpkg")
    assert "Use .tif" in user.banner
    save(user, tmp_path / "area.tif")
    user.session.change(region=(), mask=str(tmp_path / "area.tif"))
    user.wait()
    np.testing.assert_array_equal(user.session.frame.inside, drawn)
    assert [each.shape.bounds for each in regions(user, Layer.AREA)] == [(0, 0, 20, 25)]
    user.session.change(mask=None)
    pick_some(user)
    before = user.result.abundances
    save(user, tmp_path / "examples.csv")
    user.menu("Map classes of a library", tmp_path / "examples.csv")
    np.testing.assert_allclose(user.result.abundances, before, atol=1e-6)


def test_a_drawn_area_is_saved_as_a_mask_and_removed_with_its_clip(analyst, tmp_path):
    analyst.session.change(region=[(2, 2), (30, 2), (30, 20), (2, 20)], clip=True)
    analyst.wait()
    drawn = analyst.session.frame.inside
    save(analyst, tmp_path / "area.gpkg")
    stroke(analyst, (15, 10))
    assert not analyst.window.bench.regions.selected  # a click inside is for the pixel
    stroke(analyst, (15, 20))
    analyst.click(analyst.window.panels.regions.remove)
    assert (analyst.session.recipe.region, analyst.session.recipe.clip) == ((), False)
    analyst.will_choose(tmp_path / "area.gpkg")
    analyst.click(analyst.window.panels.area.load)
    np.testing.assert_array_equal(analyst.session.frame.inside, drawn)


def test_removing_a_zone_leaves_its_file_alone_and_keeps_the_others_attributes(analyst, tmp_path):
    shapes = [shapely.box(10 * k + 1, 1, 10 * k + 9, 20) for k in range(3)]
    rows = [{"name": name, "code": f"00{k}", "yield": k + 0.5} for k, name in enumerate("ABC")]
    path = write_vectors(tmp_path / "fields.gpkg", shapes, rows)
    content = path.read_bytes()
    analyst.menu("Load zones", path)
    analyst.tool(Tool.REGIONS)
    tree = analyst.window.panels.regions.tree
    layer = tree.topLevelItem(0)
    assert [layer.child(k).text(0) for k in range(3)] == ["A", "B", "C"]
    stroke(analyst, (11, 10))
    assert tree.selectedItems() == [layer.child(1)]
    analyst.keys(Qt.Key.Key_Delete)  # and the same file is chosen
    assert ("does not change fields.gpkg" in analyst.banner, path.read_bytes()) == (True, content)
    analyst.will_choose(rest := tmp_path / "rest.gpkg")
    analyst.keys(Qt.Key.Key_Delete)
    kept = read_features(rest, analyst.result.cube).attributes
    assert (kept["code"], kept["yield"]) == (["000", "002"], ["0.5", "2.5"])
    assert [each.shape.bounds[0] for each in regions(analyst, Layer.ZONES)] == [1, 21]
    tree.topLevelItem(0).setSelected(True)
    analyst.click(analyst.window.panels.regions.remove)
    assert (analyst.session.recipe.zones, rest.exists()) == (None, True)


def test_plots_are_marked_hidden_and_removed(analyst, scene, tmp_path):
    pixels = [tuple(each) for each in random_pixels(12)]
    analyst.menu(
        "Load plots", write_rows(tmp_path / "plots.csv", plot_rows(scene.fractions, pixels))
    )
    grid, (row, column) = analyst.window.panels.maps.grid, pixels[3]
    assert analyst.colour_at(2, row, column).tolist() == [0xFF, 0x9D, 0xF0]
    stroke(analyst, (column + 0.5, row + 0.5))
    analyst.will_choose(tmp_path / "rest.csv")
    analyst.keys(Qt.Key.Key_Delete)
    before = read_rows(tmp_path / "plots.csv")
    assert read_rows(tmp_path / "rest.csv") == [
        {"id": str(k + 1), **each} for k, each in enumerate(before) if k != 3
    ]
    analyst.tool(Tool.REGIONS)
    analyst.window.panels.regions.tree.topLevelItem(0).setCheckState(0, Qt.CheckState.Unchecked)
    analyst.until(lambda: count_colour(grid, "#ff9df0") == 0)


def test_examples_carried_from_another_cube_are_not_marked_on_this_one(analyst, tmp_path):
    pick_some(analyst)
    classes = analyst.session.recipe
    analyst.session.open(make_scene(seed=1).write(tmp_path / "other.img"), classes)
    analyst.wait()
    assert (analyst.result.names, regions(analyst, Layer.EXAMPLES)) == (("Roof", "Grass"), [])


def test_a_pixel_of_another_class_inside_an_outline_stays_that_classs(analyst, tmp_path):
    pick_some(analyst)
    analyst.type(analyst.window.panels.classes.name, "Grass")
    stroke(analyst, (3.5, 2.5))
    save(analyst, path := tmp_path / "examples.gpkg")
    analyst.menu("Map classes of a library", path)
    assert analyst.window.bench.class_editor.counts() == {"Roof": 6, "Grass": 2}
    content = path.read_bytes()
    save(analyst, path)
    assert ("in use" in analyst.banner, path.read_bytes()) == (True, content)


def test_a_point_inside_another_classs_polygon_is_drawn_as_a_point(analyst, tmp_path):
    shapes = [shapely.box(2, 2, 8, 6), shapely.Point(4.5, 3.5)]
    path = write_vectors(tmp_path / "x.gpkg", shapes, [{"class": "Roof"}, {"class": "Grass"}])
    analyst.menu("Map classes of a library", path)
    areas = {each.name: round(each.shape.area) for each in regions(analyst, Layer.EXAMPLES)}
    assert areas == {"Roof": 24, "Grass": 0}


def test_a_mask_is_saved_as_the_very_pixels_that_are_used(user, scene, tmp_path, monkeypatch):
    monkeypatch.setattr(preview, "_MAX_PREVIEW_VALUES", 48 * 300)
    user.open(scene.write(tmp_path / "x.img"))
    mask = np.random.default_rng(0).random((30, 40)) < 0.7
    mask[:, 30:] = False
    np.save(tmp_path / "m.npy", mask)
    user.session.change(mask=str(tmp_path / "m.npy"), region=[(0, 0), (40, 0), (40, 20), (0, 20)])
    user.wait()
    assert (user.session.preview.stride, regions(user, Layer.AREA)[1].shape.bounds[2]) == (2, 30)
    save(user, tmp_path / "area.tif")
    mask[20:] = False
    np.testing.assert_array_equal(read_raster(tmp_path / "area.tif")[..., 0], mask)


def test_saved_plots_keep_their_numbers_and_their_crs(analyst, tmp_path):
    points = [shapely.Point(5.5 + 8 * k, 10.5) for k in range(4)]
    path = write_vectors(tmp_path / "plots.gpkg", points, [{"clay": 0.5}] * 4, code=4326)
    analyst.menu("Load plots", path)
    before = regions(analyst, Layer.PLOTS)
    analyst.window.bench.regions.select(before[1:3])
    save(analyst, some := tmp_path / "some.gpkg")
    assert read_features(some, analyst.result.cube).crs.to_epsg() == 4326
    analyst.menu("Load plots", some)
    after = regions(analyst, Layer.PLOTS)
    assert [each.name for each in after] == ["Plot 2", "Plot 3"]
    assert after[0].shape.distance(points[1]) < 1e-3


def test_regions_are_found_again_for_another_cube(analyst, tmp_path):
    zones = write_vectors(tmp_path / "z.gpkg", [shapely.box(1, 1, 9, 9)], [{"name": "A"}])
    analyst.menu("Load zones", zones)
    analyst.session.reread(nodata=-5.0)
    analyst.until(lambda: analyst.session.recipe.nodata and regions(analyst, Layer.ZONES))


def test_a_place_on_a_swaths_map_goes_to_the_pixel_that_it_shows():
    rows, columns = np.indices((4, 6))
    placed = Placed(None, Grid((4, 6), None, (rows + 10, columns + 20)), None)
    assert _as_flown(shapely.Point(5.5, 1.5), placed).geoms[0].coords[0] == (25.5, 11.5)
