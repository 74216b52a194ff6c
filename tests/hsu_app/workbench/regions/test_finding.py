from dataclasses import replace

import numpy as np
import pytest
import shapely

from hsu_app import Recipe
from hsu_app.core.georeference import Lookup
from hsu_app.core.progress import finish
from hsu_app.io.cubes.opening import open_cube
from hsu_app.workbench.preview import read_preview
from hsu_app.workbench.regions import finding
from hsu_app.workbench.regions.finding import Example
from hsu_app.workbench.regions.region import Layer, Region
from tests.places import centre, write_rows, write_vectors
from tests.support import write_envi

PARK, YARD = shapely.box(2, 3, 12, 9), shapely.box(35, 20, 45, 26)
ELSEWHERE = shapely.box(2, 32, 12, 38)
TRIANGLE = ((1, 2), (9, 2), (1, 7))


@pytest.fixture
def cube(path):
    return open_cube(path)


@pytest.fixture
def preview(cube):
    return finish(read_preview(cube))


def same(first, second):
    return shapely.hausdorff_distance(first, second) < 1e-6


def test_zones_are_the_polygons_on_the_cube_named_by_their_first_text(cube, tmp_path):
    names = ["far", "park", "point", ""]
    rows = [{"empty": "", "code": 7, "title": name, "more": "x"} for name in names]
    file = write_vectors(tmp_path / "z.geojson", [ELSEWHERE, PARK, centre(4, 7), YARD], rows)
    park, yard = finish(finding.zone_regions(cube, file))
    assert (park.layer, park.name, park.number, park.is_drawn) == (Layer.ZONES, "park", 1, False)
    assert (yard.name, yard.number, yard.features.path) == ("Polygon 4", 3, file)
    assert same([park.shape, yard.shape], [PARK, YARD]).all()


def test_plots_have_their_files_names(cube, tmp_path):
    rows = [{"plot": "A", "row": 4, "column": 37, "grass": 1}]
    (plot,) = finish(finding.plot_regions(cube, write_rows(tmp_path / "p.csv", rows)))
    assert (plot.layer, plot.name, plot.shape) == (Layer.PLOTS, "Plot A", centre(4, 37))


def test_the_area_is_what_was_drawn_and_the_masks_polygons(preview, tmp_path):
    drawn = Region(Layer.AREA, "Drawn area", shapely.Polygon(TRIANGLE), is_drawn=True)
    assert finish(finding.area_regions(preview, Recipe(region=TRIANGLE))) == [drawn]
    mask = write_vectors(tmp_path / "m.geojson", [PARK], [{"code": 7}])
    first, park = finish(finding.area_regions(preview, Recipe(region=TRIANGLE, mask=str(mask))))
    assert (first, park.layer, park.name) == (drawn, Layer.AREA, "Polygon 1")


def test_a_raster_masks_largest_islands_are_traced_on_the_previews_grid(
    cube, tmp_path, monkeypatch
):
    monkeypatch.setattr(finding, "_MAX_ISLANDS", 2)
    codes = np.zeros((30, 40, 1), "u1")
    codes[0:3, 0:3] = codes[6:12, 9:18] = codes[21:24, 3:9] = 2
    codes[15:, 24:] = 5
    recipe = Recipe(mask=str(write_envi(tmp_path / "m.img", codes)), mask_values=[2])
    (region,) = finish(finding.area_regions(finish(read_preview(cube, 140)), recipe))
    assert (region.layer, region.name) == (Layer.AREA, "m.img")
    assert [island.bounds for island in region.shape.geoms] == [(9, 6, 18, 12), (3, 21, 9, 24)]


def test_shapes_on_a_swath_lie_where_its_lookup_table_puts_them(cube, tmp_path):
    rows, columns = np.indices((30, 40))
    rows, columns = np.where(columns < 30, [29 - rows, columns + 5], -1)
    swath = replace(
        cube, georeference=None, lookup=Lookup(cube.georeference, lambda: (rows, columns))
    )
    shapes = [shapely.box(2.2, 3.2, 12.2, 9.2), shapely.box(32, 3, 38, 9), centre(4, 7)]
    file = write_vectors(tmp_path / "p.geojson", shapes, [{"grass": 1}] * 3)
    polygon, point = finish(finding.plot_regions(swath, file))
    assert polygon.shape.bounds == (7.5, 20.5, 17.5, 26.5)
    assert point.shape.equals(centre(25, 12))


@pytest.mark.parametrize("most_pixels", [1200, 140])
def test_only_examples_with_this_cubes_spectra_are_drawn(cube, scene, most_pixels):
    def example(row, column, name="a", outline="", scale=1.0):
        values = scale * scene.values[row % 30, column % 40].astype(float)
        values[5] = np.nan
        return Example((row, column), name, values, outline)

    examples = [
        example(4, 7, scale=1.00009),
        example(4, 8, scale=1.00011),
        example(4, 9, scale=np.nan),
        example(30, 7),
        example(4, 40),
        example(5, 3, outline=PARK.wkt),
        example(6, 3, "b", PARK.wkt),
        example(7, 3, outline=PARK.wkt),
    ]
    assert finish(finding.example_regions(finish(read_preview(cube, most_pixels)), examples)) == [
        Region(Layer.EXAMPLES, "a", centre(4, 7), pixels=((4, 7),)),
        Region(Layer.EXAMPLES, "a", PARK, pixels=((5, 3), (7, 3))),
        Region(Layer.EXAMPLES, "b", PARK, pixels=((6, 3),)),
    ]


def test_a_files_polygon_outlines_only_the_examples_of_its_own_class(preview, scene, tmp_path):
    rows = [{"id": 1, "kind": "dry  grass"}, {"id": 2, "kind": "ROOF"}]
    file = write_vectors(tmp_path / "c.geojson", [PARK, YARD], rows)
    classes = {(3, 2): "Lawn", (8, 11): "Lawn", (4, 7): "Roof", (9, 11): "Lawn", (22, 37): "Roof"}
    examples = [Example(pixel, name, scene.values[pixel]) for pixel, name in classes.items()]
    regions = finish(finding.example_regions(preview, examples, file, {"dry grass": "Lawn"}))
    assert [each.pixels for each in regions[:2]] == [((3, 2), (8, 11)), ((4, 7),)]
    assert same([each.shape for each in regions], [PARK, centre(4, 7), centre(9, 11), YARD]).all()
