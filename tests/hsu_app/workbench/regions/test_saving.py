import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

from hsu_app import Recipe
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import finish
from hsu_app.io.cubes.opening import open_cube
from hsu_app.io.features.placing import place
from hsu_app.io.features.reading import read_features
from hsu_app.workbench.regions import finding, saving
from hsu_app.workbench.regions.region import Layer, Region
from hsu_app.workbench.regions.saving import save_regions, suffixes_for
from tests.places import centre, read_rows, write_rows, write_vectors
from tests.support import open_raster, read_raster, write_envi

BOX = shapely.box(2, 3, 12, 9)
DRAWN = Region(Layer.AREA, "Drawn area", BOX, is_drawn=True)
SKETCH = Region(Layer.AREA, "m.img", BOX)
LAWN = Region(Layer.EXAMPLES, "Lawn", BOX, pixels=((3, 2), (8, 11)))
ROOF = Region(Layer.EXAMPLES, "Roof", centre(4, 7), pixels=((4, 7),))
VECTORS = (".gpkg", ".geojson")


@pytest.fixture
def cube(path):
    return open_cube(path)


def loaded(path, cube):
    """The shapes in the cube's pixels, and their attributes."""
    features = read_features(path, cube)
    shapes = shapely.transform(place(features, cube, []).shapes, lambda xy: xy.round(2))
    return shapes, {key: list(cells) for key, cells in features.attributes.items() if key != "fid"}


@pytest.mark.parametrize(
    ("regions", "on_a_map", "without"),
    [
        ([LAWN, ROOF], VECTORS, (".csv",)),
        ([DRAWN], VECTORS, (".tif",)),
        ([DRAWN, SKETCH], (".tif",), (".tif",)),
    ],
)
def test_the_formats_depend_on_the_regions_and_the_map(cube, regions, on_a_map, without):
    assert suffixes_for(regions, cube) == on_a_map
    assert suffixes_for(regions, replace(cube, georeference=None)) == without


def test_an_outline_leaves_out_the_pixels_of_other_classes(cube, tmp_path):
    outside = replace(ROOF, shape=centre(2, 7), pixels=((2, 7),))
    save_regions([LAWN, ROOF, outside], cube, Recipe(), tmp_path / "c.GPKG")
    shapes, attributes = loaded(tmp_path / "c.GPKG", cube)
    assert attributes == {"class": ["Lawn", "Roof", "Roof"]}
    assert shapely.equals(shapes, [BOX - shapely.box(7, 4, 8, 5), ROOF.shape, outside.shape]).all()
    assert shapes[0].geom_type == "Polygon"
    assert read_features(tmp_path / "c.GPKG", cube).crs.to_epsg() == 32633


def test_an_outline_that_crosses_itself_is_mended(cube, tmp_path):
    bow = replace(DRAWN, shape=shapely.Polygon([(0, 0), (8, 4), (8, 0), (0, 4)]))
    save_regions([bow], cube, Recipe(), tmp_path / "a.gpkg")
    (shape,), attributes = loaded(tmp_path / "a.gpkg", cube)
    assert (shape.is_valid, round(shape.area, 6), attributes) == (
        True,
        16,
        {"name": ["Drawn area"]},
    )


def test_examples_without_a_map_are_a_table_of_pixels(cube, tmp_path):
    save_regions([LAWN, ROOF], replace(cube, georeference=None), Recipe(), tmp_path / "c.csv")
    lines = (tmp_path / "c.csv").read_text("utf-8-sig").split()
    assert lines == ["row,column,class", "3,2,Lawn", "8,11,Lawn", "4,7,Roof"]


@pytest.mark.parametrize(
    ("regions", "inside"),
    [([DRAWN], np.s_[3:9, 2:12]), ([SKETCH], np.s_[5:]), ([DRAWN, SKETCH], np.s_[5:9, 2:12])],
)
def test_a_raster_holds_the_pixels_of_just_the_chosen_areas(cube, tmp_path, regions, inside):
    codes, expected = np.zeros((2, 30, 40, 1), "u1")
    codes[5:] = expected[inside] = 1
    mask = write_envi(tmp_path / "m.img", codes)
    recipe = Recipe(region=tuple(BOX.exterior.coords), mask=str(mask))
    save_regions(regions, replace(cube, georeference=None), recipe, tmp_path / "a.tif")
    np.testing.assert_array_equal(read_raster(tmp_path / "a.tif"), expected, strict=True)


def test_a_raster_has_the_cubes_place_on_the_map(cube, tmp_path):
    save_regions([SKETCH], cube, Recipe(), tmp_path / "a.tif")
    with open_raster(tmp_path / "a.tif") as image:
        assert image.transform[:6] == (2, 0, 500_000, 0, -2, 4_000_000)
        assert image.crs.to_epsg() == 32633


def test_some_of_a_files_features_keep_their_numbers_attributes_and_crs(cube, tmp_path):
    rows = [{"code": f"00{k}", "share": k + 0.5} for k in range(3)]
    shapes = [shapely.box(k, 3, 12, 9) for k in range(3)]
    file = write_vectors(tmp_path / "z.gpkg", shapes, rows, 32634)
    zones = finish(finding.zone_regions(cube, file))
    assert suffixes_for(zones, cube) == VECTORS
    assert suffixes_for([zones[0], DRAWN], cube) == (".tif",)
    save_regions(zones[:0:-1], cube, Recipe(), tmp_path / "kept.gpkg")
    kept, attributes = loaded(tmp_path / "kept.gpkg", cube)
    assert attributes == {"id": ["2", "3"], "code": ["001", "002"], "share": ["1.5", "2.5"]}
    assert shapely.equals(kept, shapes[1:]).all()
    assert read_features(tmp_path / "kept.gpkg", cube).crs.to_epsg() == 32634
    save_regions(zones[1:], cube, Recipe(), tmp_path / "kept.geojson")
    first = json.loads((tmp_path / "kept.geojson").read_text("utf-8"))["features"][0]
    assert first["properties"] == {"id": 2, "code": "001", "share": 1.5}


@pytest.mark.parametrize(("title", "added"), [("plot", {}), ("note", {"id": "2"})])
def test_a_table_stays_a_table_and_is_never_written_over(cube, tmp_path, title, added):
    rows = [{title: name, "row": "4", "column": "7", "grass": "1"} for name in "AB"]
    file = write_rows(tmp_path / "p.csv", rows)
    second, recipe = finish(finding.plot_regions(cube, file))[1:], Recipe(plots=str(file))
    for _ in range(2):  # another file may be replaced
        save_regions(second, cube, recipe, tmp_path / "kept.csv")
    assert read_rows(tmp_path / "kept.csv") == [added | rows[1]]
    with pytest.raises(HsuError, match=r"p\.csv, which is in use"):
        save_regions(second, cube, recipe, file)
    with pytest.raises(HsuError, match=r"as kept\.gpkg\. Use \.csv\."):
        save_regions(second, cube, recipe, tmp_path / "kept.gpkg")
    assert read_rows(file) == rows


def test_an_area_is_not_saved_over_the_cube_or_in_another_format(cube, tmp_path):
    (tiff := tmp_path / "x.tif").touch()
    with pytest.raises(HsuError, match="in use"):
        save_regions([SKETCH], replace(cube, files=(tiff,)), Recipe(), tiff)
    with pytest.raises(HsuError, match=r"Use \.gpkg or \.geojson\."):
        save_regions([DRAWN], cube, Recipe(), tmp_path / "a.shp")


@pytest.mark.parametrize(
    ("cells", "typed"),
    [
        (["7", "", "-3"], [7, None, -3]),
        (["7.0", "0.25"], [7.0, 0.25]),
        ([str(2**53 - 1)], [2**53 - 1]),
        *((cells, cells) for cells in (["007"], ["1.50"], ["7", "x"], [str(-(2**53))])),
    ],
)
def test_a_column_becomes_numbers_only_if_nothing_is_lost(cells, typed):
    assert repr(saving._typed(cells)) == repr(typed)
