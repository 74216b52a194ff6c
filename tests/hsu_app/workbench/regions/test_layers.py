"""The regions as they follow the recipe, are selected, and are removed."""

import os

import pytest
import shapely

from hsu_app.workbench import editing
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.region_removal import remove_regions
from hsu_app.workbench.regions.region import Layer
from tests.hsu_app.workbench.desk import heard
from tests.places import centre, known, write_vectors

AREA = ((1, 1), (39, 1), (39, 29), (1, 29))
ZONES = {"park": shapely.box(4, 4, 30, 25), "yard": shapely.box(32, 4, 36, 25)}
PLOTS = {"wide": shapely.box(8, 8, 24, 22), "small": shapely.box(10, 10, 16, 16)}


def write(path, shapes, title="name"):
    return str(write_vectors(path, shapes.values(), [{title: name} for name in shapes]))


def names(regions):
    return [region.name for region in regions]


@pytest.fixture
def drawn(desk, path, scene, tmp_path):
    plots = write(tmp_path / "plots.geojson", PLOTS | {"dot": centre(6, 27)}, "plot")
    zones = write(tmp_path / "zones.geojson", ZONES)
    return desk.open(path, endmembers=known(scene), region=AREA, plots=plots, zones=zones)


def test_a_click_means_the_nearest_edge_or_else_the_smallest_plot_around_it(drawn):
    regions = drawn.bench.regions
    clicks = {
        (27.5, 7.4): "Plot dot",
        (27.5, 7.6): None,  # inside a zone and the area only
        (30.9, 12): "park",
        (31.1, 12): "yard",
        (20, 1.5): "Drawn area",
        (13, 13): "Plot small",
        (20, 13): "Plot wide",
    }
    assert {at: getattr(regions.at(*at, reach=1), "name", None) for at in clicks} == clicks
    assert len({regions.colour_of(region) for region in regions.shown}) == 3
    for layer in Layer:
        regions.show_layer(layer, False)
    assert regions.at(13, 13, 1) is None


def test_only_what_is_shown_stays_selected(drawn, path):
    regions = drawn.bench.regions
    selections = heard(regions.selection_changed, lambda: len(regions.selected))
    shown = heard(regions.changed, lambda: (len(regions.shown), len(regions.selected)))
    regions.select(regions.shown)
    regions.select(regions.shown)
    regions.show_layer(Layer.PLOTS, False)
    regions.show_layer(Layer.ZONES, False)
    regions.show_layer(Layer.ZONES, True)
    assert list(regions.listed) == [Layer.AREA, Layer.PLOTS, Layer.ZONES]
    drawn.bench.jobs.choose(Job.TARGET)
    assert (selections, shown) == ([6], [(3, 3), (1, 1), (3, 1), (1, 1)])
    drawn.open(path, region=AREA)
    assert (names(regions.shown), regions.hidden, regions.selected) == (
        ["Drawn area"],
        set(),
        set(),
    )


def test_a_layer_is_found_again_only_when_its_file_changes(drawn, tmp_path):
    regions, file = drawn.bench.regions, tmp_path / "zones.geojson"
    changes = heard(regions.changed)
    drawn.change(seed=1)
    assert changes == []
    write(file, {"new": ZONES["park"]})
    os.utime(file, (1, 1))
    drawn.change(seed=2)
    assert names(regions.listed[Layer.ZONES]) == ["new"]
    file.unlink()
    drawn.change(seed=3, region=())
    assert list(regions.listed) == [Layer.PLOTS]


def test_removing_some_of_a_file_writes_the_others_to_a_new_one(drawn, tmp_path):
    bench, before = drawn.bench, drawn.session.recipe
    listed = bench.regions.listed
    chosen = [listed[Layer.ZONES][0], *listed[Layer.PLOTS]]
    remove_regions(bench, chosen, lambda features: None)
    remove_regions(bench, chosen, lambda features: features.path)
    assert "zones.geojson, which is in use" in drawn.failure()
    assert drawn.session.recipe == before
    remove_regions(bench, chosen, lambda features: tmp_path / "kept.gpkg")
    drawn.rest()
    assert drawn.session.recipe == before.changed(plots=None, zones=str(tmp_path / "kept.gpkg"))
    assert names(bench.regions.shown) == ["Drawn area", "yard"]
    drawn.undo()
    assert bench.regions.listed == listed


@pytest.mark.parametrize("first", [0, 1])
def test_clipping_ends_with_the_last_area(desk, path, tmp_path, first):
    mask = write(tmp_path / "mask.geojson", {"park": ZONES["park"]})
    bench = desk.open(path, region=AREA, mask=mask, clip=True).bench
    remove_regions(bench, [bench.regions.shown[first]], pytest.fail)
    desk.rest()
    assert names(bench.regions.shown) == [["park"], ["Drawn area"]][first]
    assert desk.session.recipe.clip
    remove_regions(bench, bench.regions.shown, pytest.fail)
    recipe = desk.session.recipe
    assert (recipe.clip, recipe.mask, recipe.region) == (False, None, ())


def test_picked_examples_are_drawn_in_their_classes_colour_and_can_be_removed(given):
    bench, editor = given.bench, given.bench.class_editor
    editor.add_pixel("Roof", (4, 7))
    editor.add_outline("Roof", [(10, 2), (12, 2), (12, 3), (10, 3)])
    given.rest()
    assert bench.regions.listed == {}
    bench.jobs.choose(Job.CLASSES)
    point, outline = bench.regions.shown
    assert (point.shape, outline.pixels) == (centre(4, 7), ((2, 10), (2, 11)))
    assert bench.regions.colour_of(point) == editor.colours()["Roof"]
    assert bench.regions.at(11, 2.5, 0.1) is outline
    assert editor.outlines == {("Roof", pixel): outline.shape.wkt for pixel in outline.pixels}
    remove_regions(bench, [outline], pytest.fail)
    given.rest()
    assert (bench.regions.shown, editor.counts()) == ([point], {"Roof": 1})


def test_a_files_polygons_stay_polygons_when_its_classes_are_renamed_and_edited(
    desk, path, tmp_path
):
    shapes = {"a": shapely.box(2, 3, 5, 5), "b": shapely.box(20, 9, 22, 11), "c": centre(25, 33)}
    file = write(tmp_path / "c.geojson", shapes)
    regions = desk.open(
        path, classes=file, class_column="name", exclude_bands=[(1, 4)]
    ).bench.regions

    def areas():
        return {each.name: round(each.shape.area) for each in regions.shown}

    assert areas() == {"a": 6, "b": 4, "c": 0}
    editing.rename(desk.session, desk.result.materials[0], "Lawn")
    desk.rest()
    assert areas() == {"Lawn": 6, "b": 4, "c": 0}
    desk.bench.class_editor.remove("b")
    desk.rest()
    assert areas() == {"Lawn": 6, "c": 0}
