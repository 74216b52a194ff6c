"""Laying features on a cube's grid, and finding the pixels under them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.crs import CRS
from rasterio.warp import transform
from shapely import Point, Polygon, box

from hsu_app import Cube, HsuError
from hsu_app.core.georeference import Lookup, georeference
from hsu_app.io.features import footprints
from hsu_app.io.features.filling import CellWindow, fill_polygons
from hsu_app.io.features.footprints import footprint, runs_of
from hsu_app.io.features.layer import Features, shape_array
from hsu_app.io.features.placing import Grid, Placed, place, polygons_in, polygons_on
from hsu_app.io.features.positions import positions_of

BARE = Cube.from_array(np.ones((5, 8, 2)))
GRID = Grid((5, 8), None)
# 15° E on the equator is 500000, 0 in UTM zone 33, and so column 3.5 and row 1.5 here.
TRANSFORM = (2, 0, 499_993, 0, -4, 6)


def cube_in(code, affine=TRANSFORM):
    return replace(BARE, georeference=georeference(affine, code and CRS.from_epsg(code)))


def laid(shapes, code, cube, **fields):
    warnings = []
    features = Features(Path("p"), shape_array(shapes), {}, code and CRS.from_epsg(code), **fields)
    return place(features, cube, warnings), " ".join(warnings)


@pytest.mark.parametrize(
    ("point", "code", "cube_code", "fields", "cause"),
    [
        ((15, 0), 4326, 32633, {}, ""),
        ((5e5, 1e7), 32733, 32633, {}, ""),
        ((5e5, 0), 32633, None, {}, "The cube has no CRS, so it was taken to be in that of p"),
        ((15, 0), None, 32633, {}, "p states no CRS, and was taken to be in WGS 84"),
        ((5e5, 0), None, 32633, {}, "taken to be in the cube's"),
        ((5e5, 0), 4326, 32633, {}, "no CRS that fits it"),
        ((5e5, 0), None, 32633, {"coordinates": "cube", "position_columns": ("x", "y")}, ""),
        ((3.5, 1.5), None, 32633, {"coordinates": "pixels"}, ""),
    ],
)
def test_which_crs_a_point_is_taken_to_be_in(point, code, cube_code, fields, cause):
    placed, warning = laid([Point(point), Point(), None], code, cube_in(cube_code), **fields)
    assert_allclose(shapely.get_coordinates(placed.shapes), [[3.5, 1.5]], atol=1e-6)
    assert (placed.grid.size, list(placed.shapes[1:])) == ((5, 8), [None, None])
    assert not placed.is_out_of_reach.any()
    assert cause in warning
    assert bool(warning) == bool(cause)


def test_coordinates_could_be_degrees_up_to_360_and_90_on_a_projected_cube():
    def are_degrees(x, y, code=32633):
        return "WGS 84" in laid([Point(x, y)], None, cube_in(code))[1]

    assert are_degrees(360, -90)
    assert not any([are_degrees(-361, 0), are_degrees(0, 91), are_degrees(15, 0, 4258)])


def test_no_shapes_are_no_fault_but_impossible_ones_are():
    assert list(laid([None], None, cube_in(32633))[0].shapes) == [None]
    with pytest.raises(HsuError, match="p is damaged"):
        laid([Point(1, -1e12)], 32633, cube_in(32633))


def test_a_parallel_stays_a_parallel_in_another_crs():
    placed, _ = laid([box(12, 50, 18, 51)], 4326, cube_in(32633, (1, 0, 0, 0, 1, 0)))
    [x], [y] = transform("EPSG:4326", "EPSG:32633", [15.01], [50])
    assert placed.shapes[0].exterior.distance(Point(x, y)) < 1  # a straight edge is 4 km off


def test_polygons_are_found_at_any_depth_mended_and_clipped():
    parts = [box(-3, 1, 1, 2), box(7, 4, 20, 20)]
    nested = shapely.GeometryCollection([Point(1, 1), shapely.MultiPolygon(parts), Polygon()])
    assert polygons_in(shapely.GeometryCollection([nested])) == parts
    assert [each.bounds for each in polygons_on(GRID, nested)] == [(0, 1, 1, 2), (7, 4, 8, 5)]
    bow_tie = Polygon([(0, 0), (4, 2), (4, 0), (0, 2)])
    assert [each.area for each in polygons_on(GRID, bow_tie)] == [2, 2]


def test_a_window_is_filled_by_the_centres_of_its_finer_cells():
    polygons = [box(3.6, 1.2, 5.4, 1.6)]
    window = CellWindow.around(polygons)
    assert window == (1, 2, 3, 6)
    assert fill_polygons(polygons, window).tolist() == [[False, True, False]]
    assert_array_equal(fill_polygons(polygons, window, 2), [[0, 1, 1, 1, 1, 0], [0] * 6])
    assert_array_equal(fill_polygons([], window, 2), np.zeros((2, 6), bool), strict=True)


def pixels_under(shape, grid=GRID):
    under = footprint(grid, shape)
    return np.column_stack([under.rows, under.columns, under.weights]).round(6).tolist()


def test_points_share_their_weight_with_those_off_the_cube():
    outside = [(-0.1, 1), (1, -0.1), (8, 1), (1, 5), (9, 9), (9, 9)]
    points = shapely.MultiPoint([(0, 0), (7.9, 4.9), *outside])
    assert pixels_under(points) == [[0, 0, 0.125], [4, 7, 0.125]]


def test_a_polygon_weighs_each_pixel_by_its_share_of_the_area():
    shares = [[1, 3, 1 / 16], [1, 4, 3 / 16], [2, 3, 3 / 16], [2, 4, 9 / 16]]
    assert pixels_under(box(3.875, 1.75, 4.375, 2.75)) == shares
    assert pixels_under(box(20, 1, 21, 2)) == []
    sliver = Polygon([(3.9, 1.999), (4.9, 2.001), (4.9, 2.005), (4.8, 2.005)])
    assert pixels_under(sliver) == [[2, 4, 1]]


def runs(shapes, grid=GRID):
    found = runs_of(Placed(None, grid, shape_array(shapes)))
    return np.column_stack(list(vars(found).values())).tolist()


@pytest.mark.parametrize("cells_at_once", [1, 10, 999])
def test_runs_are_by_centres_or_else_by_overlap_and_sorted_by_row(monkeypatch, cells_at_once):
    monkeypatch.setattr(footprints, "_CELLS_AT_ONCE", cells_at_once)
    ring = box(2.2, 0.9, 6.6, 4.1).difference(box(3, 2, 5, 3))
    # Each is owner, row, start, stop and weight.
    assert runs([ring, Point(1, 1), box(0.75, 0, 1.125, 0.25)]) == [
        [2, 0, 0, 1, 1 / 16],
        [2, 0, 1, 2, 1 / 32],
        [0, 1, 2, 7, 1],
        [0, 2, 2, 3, 1],
        [0, 2, 5, 7, 1],
        [0, 3, 2, 7, 1],
    ]
    assert runs([None]) == []


@pytest.fixture
def swath():
    """A cube whose map has 2 x 4 cells. The last column and one more point off the cube."""
    rows = np.array([[0, 4, 4, 5], [-1, 1, 0, 2]])
    columns = np.array([[7, 0, 0, 1], [3, 0, 0, 8]])
    return replace(BARE, lookup=Lookup(georeference(TRANSFORM, None), lambda: (rows, columns)))


def test_a_swaths_cells_stand_for_the_pixels_that_they_show(swath):
    grid = Grid.of(swath)
    assert_array_equal(
        grid.lookup, [[[0, 4, 4, -1], [-1, 1, 0, -1]], [[7, 0, 0, -1], [-1, 0, 0, -1]]]
    )
    assert pixels_under(shapely.MultiPoint([(1.5, 0.5), (9, 0.5)]), grid) == [[4, 0, 0.5]]
    assert runs([box(0, 0, 2, 2), box(2, 1, 4, 2)], grid) == [
        [0, 0, 7, 8, 1],
        [1, 0, 0, 1, 1],
        [0, 1, 0, 1, 1],
        [0, 4, 0, 1, 0.5],
    ]


def test_the_position_of_a_pixel_is_its_centre(swath):
    def positions(cube, row=1, column=3):
        found = positions_of(cube, np.array([row]), np.array([column]))
        return {key: value.item() for key, value in found.items()}

    assert positions(cube_in(32633)) == pytest.approx({"x": 5e5, "y": 0, "lon": 15, "lat": 0})
    assert positions(cube_in(None)) == {"x": 5e5, "y": 0}
    assert positions(BARE) == positions_of(cube_in(32633), np.array([]), np.array([])) == {}
    assert positions(swath, 0, 0) == {"x": 499_998, "y": 0}
    assert positions(swath, 1, 6) == {"x": 499_994, "y": 4}  # not shown, so that of (0, 7)
