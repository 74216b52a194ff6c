"""Features as each format stores them, and the cells of their attributes."""

import json
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import openpyxl
import pytest
import shapefile
import shapely
from rasterio.crs import CRS

from hsu_app import Cube, HsuError
from hsu_app.core import limits
from hsu_app.core.georeference import georeference
from hsu_app.io.features import layer
from hsu_app.io.features.reading import read_features
from hsu_app.io.features.recognising import holds_places
from hsu_app.io.features.tables import read_table

CUBE = Cube.from_array(np.ones((2, 3, 4)))
UTM = georeference((2, 0, 5e5, 0, -2, 0), CRS.from_epsg(32633))
POINT = shapely.Point(3, 7)


def points_of(features):
    return [shape and (shape.x, shape.y) for shape in features.shapes]


def test_cells_become_columns_of_text():
    columns = layer.by_column(["a", "blob", "a"], [[1, b"x", " b "], [None]])
    assert list(columns.values()) == [["1", ""], ["b", ""]]
    assert all(map(layer.is_blank, ("", "-", "NA", "N/A", "#N/A", "NaN", "NULL")))
    assert not any(map(layer.is_blank, ("0", "none")))


def test_numbers_in_cells():
    assert layer.numbers_in(["1'234.5", "1 234,5", "1,492"]).tolist() == [1234.5, 1234.5, 1.492]
    assert np.isnan(layer.numbers_in(["inf", "1_000", "", "a"])).all()
    counts = layer.whole_numbers_in(["1,492", "2,000,000", "0,492", "1,49"])
    assert counts.tolist() == [1492, 2e6, 0.492, 1.49]
    assert layer.is_numeric(["1", "2", "a", "NA", ""])
    assert not layer.is_numeric(["1", "a"])


@pytest.fixture
def table(tmp_path):
    def read(text, place=UTM):
        (tmp_path / "p.csv").write_text(text)
        return read_table(tmp_path / "p.csv", place)

    return read


@pytest.mark.parametrize(
    ("pairs", "kind", "point"),
    [
        ("x,y|Easting [m],NORTHING|POINT_X,POINT_Y|xcoord,ycoord", "cube", (3.9, 7.2)),
        ("lon,lat|long,lat|lng,lat|Longitude (E),Latitude", "file", (3.9, 7.2)),
        ("column,row|col,row", "pixels", (3.5, 7.5)),
    ],
)
def test_each_pair_of_titles_for_a_position(table, pairs, kind, point):
    for pair in pairs.split("|"):
        features = table(f"{pair}\n3.9,7.2\n5,NA")
        assert (features.coordinates, points_of(features)) == (kind, [point, None])
        assert features.position_columns == tuple(pair.split(","))
        assert features.crs == (CRS.from_epsg(4326) if kind == "file" else None)


def test_x_and_y_are_preferred_to_degrees_that_are_the_same_but_for_rounding(table):
    def kind(lon, place=UTM):  # 500000, 0 is 15° E on the equator
        return table(f"col,row,x,y,lon,lat\n1,1,5e5,0,{lon},0\n1,1,,,9,9", place).coordinates

    assert [kind(15.005), kind(14.993), kind("")] == ["cube", "file", "file"]
    assert [kind(15, None), kind(15, georeference(UTM.transform, None))] == ["pixels", "file"]


def test_comments_and_empty_columns_are_dropped_but_not_a_plot_called_12(table):
    features = table("id|x|y|a|\n#12|1|2||\n# note|5|6\n#alone\n'=b|4,499,985|500,015\n")
    expected = {"id": ["#12", "=b"], "x": ["1", "4,499,985"], "y": ["2", "500,015"], "a": ["", ""]}
    assert features.attributes == expected
    assert points_of(features) == [(1, 2), (4_499_985, 500_015)]


def test_titles_are_sought_in_thirty_lines_and_a_stray_quote_is_refused(table):
    assert len(table("note\n" * 29 + "x,y\n1,2")) == 1
    with pytest.raises(HsuError, match="has no columns that place its rows"):
        table("note\n" * 30 + "x,y\n1,2")
    with pytest.raises(HsuError, match="is not a table"):
        table('x,y,a\n1,2,"open\n3,4,b')


def test_the_first_sheet_with_positions_is_read_as_far_as_its_titles_go(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    book.save(path := tmp_path / "p.XLSX")
    with pytest.raises(HsuError, match=r"No sheet of p.XLSX"):
        read_features(path, CUBE)
    sheet = book.create_sheet()
    for row in (["x", "y", " a "], [3, 7, None, "remark"], [], [4, 8, "=1+1"]):
        sheet.append(row)
    book.save(path)
    assert read_features(path, CUBE).attributes == {"x": ["3", "4"], "y": ["7", "8"], "a": ["", ""]}


def test_a_workbook_with_entities_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in (["x", "y"], [3, 7]):
        book.active.append(row)
    book.save(tmp_path / "plain.xlsx")
    path = tmp_path / "p.xlsx"
    with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain, zipfile.ZipFile(path, "w") as changed:
        for name in plain.namelist():
            content = plain.read(name)
            if name.endswith("sheet1.xml"):
                content = b'<!DOCTYPE a [<!ENTITY y "7">]>' + content.replace(b">7<", b">&y;<")
            changed.writestr(name, content)
    with pytest.raises(HsuError, match="defines XML entities"):
        read_features(path, CUBE)


def test_geojson_may_be_nested_or_bare_and_is_in_degrees_unless_it_says_otherwise(tmp_path):
    def read(content):
        (tmp_path / "p.json").write_text(json.dumps(content))
        return read_features(tmp_path / "p.json", CUBE)

    point = POINT.__geo_interface__
    lost = {"type": "Feature", "geometry": None, "properties": {"a": ["é"], "b": {"c": 1}}}
    inner = {"type": "FeatureCollection", "features": [lost]}
    features = read({"type": "FeatureCollection", "features": [inner, point]})
    assert (points_of(features), features.crs.to_epsg()) == ([None, (3, 7)], 4326)
    assert features.attributes == {"a": ['["é"]', ""], "b": ['{"c": 1}', ""]}
    assert read(point | {"crs": {"properties": {"code": 3035}}}).crs.to_epsg() == 3035
    with pytest.raises(HsuError, match=r"CRS of p.json is not understood"):
        read(point | {"crs": {"properties": {"name": "mine"}}})


def write_shapefile(path, names, encoding="utf-8"):
    with shapefile.Writer(path, encoding=encoding) as writer:
        writer.field("name", "C", 9)
        for x, name in enumerate(names):
            writer.record(name)
            writer.point(x, 7) if name else writer.null()
    return path


@pytest.mark.parametrize(
    ("name", "encoding", "declared"),
    [
        ("Лес", "cp1251", "ANSI 1251\n"),
        ("Лес", "cp1251", "1251"),
        ("Лес", "utf-8", "mine"),
        ("Forêt", "latin-1", "UTF-8"),
    ],
)
def test_a_shapefiles_text_is_as_declared_or_utf_8_or_latin_1(tmp_path, name, encoding, declared):
    path = write_shapefile(tmp_path / "p.shp", [name], encoding)
    (tmp_path / "p.CPG").write_text(declared)
    assert read_features(path, CUBE).attributes == {"name": [name]}


def test_a_shapefiles_rows_stay_with_their_shapes(tmp_path):
    path = write_shapefile(tmp_path / "p.shp", ["gone", "", "kept"])
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b" gone", b"*gone"))  # the mark of a deleted row
    features = read_features(path, CUBE)
    assert (points_of(features), features.attributes) == ([None, (2, 7)], {"name": ["", "kept"]})
    write_shapefile(tmp_path / "q.shp", ["a"]).with_suffix(".dbf").replace(table)
    with pytest.raises(HsuError, match=r"3 shapes, but p.dbf has 1 rows"):
        read_features(path, CUBE)
    table.unlink()
    path.with_suffix(".prj").write_text(UTM.crs)
    features = read_features(path, CUBE)
    assert (len(features), features.attributes, features.crs.to_epsg()) == (3, {}, 32633)
    path.write_bytes(path.read_bytes()[:-28])  # the last point, whole
    with pytest.raises(HsuError, match=r"p.shp is damaged"):
        read_features(path, CUBE)


@pytest.mark.parametrize("names", [["in/a.SHP", "._a.shp"], ["a.shp", "b.shp"], ["a.txt"]])
def test_a_zip_must_hold_one_shapefile(tmp_path, names):
    shapes = write_shapefile(tmp_path / "p.shp", ["a"])
    with zipfile.ZipFile(path := tmp_path / "p.zip", "w") as archive:
        for name in names:
            archive.write(shapes, name)
    assert holds_places(path, CUBE) == ("a.txt" not in names)
    if "in/a.SHP" in names:
        features = read_features(path, CUBE)
        assert (features.path, points_of(features)) == (path, [(0, 7)])
    else:
        with pytest.raises(HsuError, match=r"holds [02] shapefiles"):
            read_features(path, CUBE)


def write_geopackage(path, kinds, blobs=(), crs=("EPSG", 32633, None)):
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(
            "PRAGMA synchronous = OFF;"
            "CREATE TABLE gpkg_spatial_ref_sys"
            " (srs_id, organization, organization_coordsys_id, definition);"
            "CREATE TABLE gpkg_geometry_columns"
            " (table_name, column_name, geometry_type_name, srs_id);"
            "INSERT INTO gpkg_geometry_columns VALUES ('dropped', 'geom', 'POLYGON', 1)"
        )
        database.execute("INSERT INTO gpkg_spatial_ref_sys VALUES (1, ?, ?, ?)", crs)
        for kind in kinds:
            database.execute(
                "INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, 1)", [kind] * 2
            )
            database.execute(f"CREATE TABLE {kind} (a, Geom, b)")
            rows = [(kind, blob) for blob in blobs]
            database.executemany(f"INSERT INTO {kind} VALUES (?, ?, 2)", rows)
    return path


@pytest.mark.parametrize("crs", [("epsg", 32633, None), ("EPSG", 1, UTM.crs), ("x", 4326, UTM.crs)])
def test_a_geopackages_shapes_follow_an_envelope_of_any_kind(tmp_path, crs):
    blobs = [
        b"GP\0" + bytes([code << 1 | 1]) + bytes(4 + 8 * doubles) + POINT.wkb
        for code, doubles in enumerate((0, 4, 6, 6, 8))
    ]
    path = write_geopackage(tmp_path / "p.gpkg", ["point"], [*blobs, None], crs)
    features = read_features(path, CUBE, only_polygons=True)
    assert (points_of(features), features.crs.to_epsg()) == ([(3, 7)] * 5 + [None], 32633)
    assert features.attributes == {"a": ["point"] * 6, "b": ["2"] * 6}


def test_a_geopackage_must_have_one_layer_of_the_kind_that_is_needed(tmp_path):
    path = write_geopackage(tmp_path / "p.gpkg", ["multipoint", "polygon", "linestring"], [None])
    assert read_features(path, CUBE, only_polygons=True).attributes["a"] == ["polygon"]
    with pytest.raises(HsuError, match="one layer of features, and has multipoint, polygon, line"):
        read_features(path, CUBE)
    with pytest.raises(HsuError, match="one layer of polygons, and has none"):
        read_features(write_geopackage(tmp_path / "q.gpkg", []), CUBE, only_polygons=True)


def test_files_of_another_kind_or_too_large_are_refused(tmp_path, monkeypatch):
    for name in ("p.kml", "p.tsv", "p.txt"):
        (tmp_path / name).write_text("x\ty\n3\t7")
    with pytest.raises(HsuError, match=r"no points or polygons from .*p.kml.*or as a CSV table"):
        read_features(tmp_path / "p.kml", CUBE)
    with pytest.raises(HsuError, match=r"no polygons from .*GeoPackage\.$"):
        read_features(tmp_path / "p.tsv", CUBE, only_polygons=True)
    monkeypatch.setattr(limits, "MAX_VECTOR_BYTES", 7)
    assert [len(read_features(tmp_path / name, CUBE)) for name in ("p.tsv", "p.txt")] == [1, 1]
    monkeypatch.setattr(limits, "MAX_VECTOR_BYTES", 6)
    with pytest.raises(HsuError, match="7 bytes, and the limit is 6"):
        read_features(tmp_path / "p.txt", CUBE)


def feature(**properties):
    geometry = POINT.__geo_interface__
    return json.dumps({"type": "Feature", "geometry": geometry, "properties": properties})


@pytest.mark.parametrize(
    ("name", "text", "are_places"),
    [
        ("p.csv", "x,y,cover2020,cover2021\n1,2,3,4", True),
        ("p.csv", "x,y,Red,NIR,blue\n1,2,3,4,5", False),
        ("p.csv", "x,y\na,b", False),
        ("p.geojson", feature(B1=1, B2=2, B3=3), True),
        ("p.geojson", feature(profiles={"y": [1, 2]}), False),
        ("p.geojson", "damaged", True),
        ("p.shp", "damaged", True),
        ("p.gpkg", "damaged", False),
        ("p.kml", "x,y\n1,2", False),
    ],
)
def test_places_are_told_from_spectra(tmp_path, name, text, are_places):
    assert not holds_places(tmp_path / name, CUBE)
    (tmp_path / name).write_text(text)
    assert holds_places(tmp_path / name, CUBE) is are_places
