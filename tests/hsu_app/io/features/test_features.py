import numpy as np
import openpyxl
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from rasterio.features import rasterize
from rasterio.warp import transform

from hsu_app import HsuError, open_cube
from hsu_app.core.table import Table
from hsu_app.io.features.footprints import footprint, runs_of
from hsu_app.io.features.layer import Features, number_in, shape_array
from hsu_app.io.features.placing import Grid, Placed, place
from hsu_app.io.features.reading import read_features
from hsu_app.io.features.recognising import holds_places
from hsu_app.io.writers.features import write_features
from tests.places import centre, on_map, write_vectors

GRID = Grid((30, 40), None)


@pytest.fixture
def cube(scene, tmp_path):
    return open_cube(scene.write(tmp_path / "cube.img"))


def pixels_of(path, cube):
    shapes = place(read_features(path, cube), cube, []).shapes
    return np.floor(shapely.get_coordinates(shapes)[:, ::-1]).tolist()


@pytest.mark.parametrize("code", [32633, 4326, 3857])
@pytest.mark.parametrize("suffix", [".geojson", ".shp", ".gpkg"])
def test_points_keep_their_attributes_in_any_crs(tmp_path, cube, suffix, code):
    rows = [{"name": "Forêt", "share": 0.25}, {"name": "", "share": None}]
    path = write_vectors(tmp_path / f"p{suffix}", [centre(3, 7), centre(29, 0)], rows, code)
    attributes = read_features(path, cube).attributes
    assert (attributes["name"], attributes["share"]) == (["Forêt", ""], ["0.25", ""])
    assert pixels_of(path, cube) == [[3, 7], [29, 0]]


LON, LAT = (each[0] for each in transform("EPSG:32633", "EPSG:4326", [500_015], [3_999_993]))


@pytest.mark.parametrize(
    "text",
    [
        "row,column,a\n3,7,1",
        "Col\tRow\ta\r\n7\t3\t1\r\n\r\n",
        "\ufeffsep=;\nX;Y;a\n500015,0;3999993,0;1\n;;",
        "# Field survey\n# Easting (m), Northing (m), a\n500015, 3999993, 1\n# the end",
        f'"a","Latitude","Longitude"\n1,{LAT},{LON}',
        f"x y a\n{LON}  {LAT} 1 ",
        "x;y;a\n500.015;3.999.993;1",
        f"lon,lat,x,y,a\n{LON:.2f},{LAT:.2f},500015,3999993,1",
        f"lon,lat,x,y,a\n{LON},{LAT},1669792,4300621,1",
        "row,column,x,y,a\n0,0,500015,3999993,1",
    ],
)
def test_tables_as_people_write_them(tmp_path, cube, text):
    (path := tmp_path / "p.csv").write_text(text, "utf-8")
    assert pixels_of(path, cube) == [[3, 7]]
    assert read_features(path, cube).attributes["a"] == ["1"]


def test_a_workbook_is_read_from_its_titles_on(tmp_path, cube):
    book = openpyxl.Workbook()
    for row in (["Survey"], [], ["x", "y", "a"], [500_015, 3_999_993, 0.5]):
        book.active.append(row)
    book.active["C4"].number_format = "0%"
    book.save(path := tmp_path / "p.xlsx")
    assert read_features(path, cube).attributes["a"] == ["50%"]
    assert pixels_of(path, cube) == [[3, 7]]


def test_a_cube_without_a_position_takes_rows_and_columns(tmp_path, scene):
    (path := tmp_path / "p.csv").write_text("x,y,row,column\n500001,3999999,3,7")
    assert pixels_of(path, scene.cube()) == [[3, 7]]
    path.write_text("x,y\n7,3")
    with pytest.raises(HsuError, match="no map position"):
        pixels_of(path, scene.cube())


@pytest.mark.parametrize(
    ("text", "message"),
    [("a,b\n1,2", "x and y, lon and lat"), ("x,y,a\n1,2,0,5", "more cells than"), ("", "no col")],
)
def test_tables_that_are_refused(tmp_path, cube, text, message):
    (path := tmp_path / "p.csv").write_text(text)
    with pytest.raises(HsuError, match=message):
        read_features(path, cube)


def test_one_impossible_position_does_not_lose_the_others(tmp_path, cube):
    (path := tmp_path / "p.csv").write_text(f"lon,lat\n15,361.5\n{LON},{LAT}\n?,")
    placed = place(read_features(path, cube), cube, [])
    assert placed.is_out_of_reach.tolist() == [True, False, False]
    assert pixels_of(path, cube) == [[3, 7]]


@pytest.mark.parametrize(
    ("cell", "number"),
    [("0,35", 0.35), ("1.234,5", 1234.5), ("1,234.5", 1234.5), ("35 %", 35), ("−２", -2)],
)
def test_numbers_in_any_locale(cell, number):
    assert number_in(cell) == number


def test_a_small_polygon_weighs_its_pixels_by_overlap():
    under = footprint(GRID, shapely.box(7.75, 3, 8.75, 4))
    assert (under.rows.tolist(), under.columns.tolist()) == ([3, 3], [7, 8])
    assert under.weights == pytest.approx([0.25, 0.75])
    assert footprint(GRID, shapely.box(39, 3, 43, 4)).weights.sum() == pytest.approx(0.25)
    assert footprint(GRID, shapely.box(7.5, 3.5, 7.501, 3.501)).weights == pytest.approx([1])


@given(st.integers(0, 10**6))
def test_runs_are_the_pixels_whose_centres_are_inside(seed):
    corners = np.random.default_rng(seed).uniform(-10, 50, (6, 2))
    shapes = shape_array([None, shapely.Polygon(corners)])
    runs = runs_of(Placed(Features(None, shapes, {}), GRID, shapes))
    painted = np.zeros(GRID.size)
    for row, start, stop in zip(runs.rows, runs.starts, runs.stops, strict=True):
        painted[row, start:stop] += 1
    expected = rasterize([shapely.make_valid(shapes[1])], GRID.size)
    assert not expected.any() or np.array_equal(painted, expected)
    assert set(runs.owners) <= {1}


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson"])
def test_what_is_written_reads_back(tmp_path, cube, suffix):
    table = Table([{"n": 1, 'a "b"': None, "N": "=x"}])
    path = tmp_path / f"p{suffix}"
    write_features(path, "plots", [on_map(centre(3, 7))], table, cube.georeference.crs)
    assert pixels_of(path, cube) == [[3, 7]]
    assert [*read_features(path, cube).attributes.values()][-3:] == [["1"], [""], ["=x"]]


@pytest.mark.parametrize(
    ("text", "are_places"),
    [
        ("x,y,class\n1,2,a", True),
        ("row,column,level_1,level_2,level_3\n1,2,a,b,c", True),
        ("x,y,class,B2,B3,B4\n1,2,a,0.1,0.2,0.3", False),
        ("lon,lat,450,550,650\n1,2,0.1,0.2,0.3", False),
        ("wavelength,a\n450,0.1", False),
    ],
)
def test_a_library_with_positions_is_still_a_library(tmp_path, cube, text, are_places):
    (path := tmp_path / "p.csv").write_text(text)
    assert holds_places(path, cube) is are_places


def test_cells_of_a_swaths_grid_share_the_pixel_that_they_show():
    lookup = np.array([[0, 0, 0, -1]] * 2), np.array([[0, 0, 1, -1]] * 2)
    shapes = shape_array([shapely.box(1, 0, 4, 2)])
    runs = runs_of(Placed(Features(None, shapes, {}), Grid((2, 4), None, lookup), shapes))
    assert np.bincount(runs.starts, runs.weights).tolist() == [0.5, 1]
