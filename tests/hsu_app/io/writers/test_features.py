"""GeoPackages and GeoJSON, read as their standards say and not by hsu's own readers."""

import json
import sqlite3
from contextlib import closing

import pytest
import shapely
from rasterio.crs import CRS

from hsu_app.core.table import Table
from hsu_app.io.writers.features import write_features

UTM_33 = CRS.from_epsg(32633).to_wkt()
# It is like UTM zone 33, but has no name and so no code of its own.
CUSTOM = CRS.from_proj4("+proj=tmerc +lon_0=15.5 +k=0.9996 +x_0=500000 +datum=WGS84").to_wkt()
POINTS = [shapely.Point(500_000, 0), shapely.Point(500_030, 70)]
TABLE = Table([{"name": "Forêt", "score": 0.5}, {"name": "b", "score": None}])


def query(path, sql):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(sql).fetchall()


@pytest.fixture
def package(tmp_path):
    def write(shapes=POINTS, table=TABLE, wkt=UTM_33):
        write_features(tmp_path / "a.GPKG", "my places", shapes, table, wkt)
        return tmp_path / "a.GPKG"

    return write


def test_a_geopackage_says_what_it_is_and_lists_its_layer(package):
    path = package()
    assert path.read_bytes()[68:72] == b"GPKG"  # SQLite's application id
    assert query(path, "PRAGMA user_version") == [(10200,)]
    columns = "table_name, data_type, identifier, min_x, min_y, max_x, max_y, srs_id"
    assert query(path, f"SELECT {columns} FROM gpkg_contents") == [
        ("my places", "features", "my places", 500_000, 0, 500_030, 70, 32633)
    ]
    assert query(path, "SELECT * FROM gpkg_geometry_columns") == [
        ("my places", "geom", "POINT", 32633, 0, 0)
    ]


def test_each_feature_has_the_standards_header_its_shape_and_its_row(package):
    header = b"GP\0\1" + (32633).to_bytes(4, "little")
    assert query(package(), 'SELECT * FROM "my places"') == [
        (1, header + POINTS[0].wkb, "Forêt", 0.5),
        (2, header + POINTS[1].wkb, "b", None),
    ]


@pytest.mark.parametrize(
    ("wkt", "number", "added"),
    [
        (None, -1, []),
        (CRS.from_epsg(4326).to_wkt(), 4326, []),
        (UTM_33, 32633, [(32633, "EPSG", 32633, UTM_33)]),
        (CUSTOM, 100_000, [(100_000, "NONE", 100_000, CUSTOM)]),
    ],
    ids=["unknown", "wgs84", "utm", "custom"],
)
def test_the_crs_is_listed_after_the_three_that_the_standard_requires(package, wkt, number, added):
    path = package(wkt=wkt)
    columns = "srs_id, organization, organization_coordsys_id, definition"
    assert query(path, f"SELECT {columns} FROM gpkg_spatial_ref_sys ORDER BY srs_id") == [
        (-1, "NONE", -1, "undefined"),
        (0, "NONE", 0, "undefined"),
        (4326, "EPSG", 4326, CRS.from_epsg(4326).to_wkt()),
        *added,
    ]
    assert query(path, "SELECT srs_id FROM gpkg_contents") == [(number,)]
    (blob,), _ = query(path, 'SELECT geom FROM "my places"')
    assert int.from_bytes(blob[4:8], "little", signed=True) == number


def test_columns_have_their_values_types_and_names_that_sqlite_tells_apart(package):
    titles = ["Tree", "tree", "TREE", "fid", "Geom", 'a "b"']
    values = [[1, 1, None, "x", None, 0.5], [None, 2.5, None, 3, "y", 1.5]]
    table = Table([dict(zip(titles, row, strict=True)) for row in values])
    path = package([POINTS[0], shapely.box(0, 0, 2, 3)], table)
    assert query(path, "SELECT name, type FROM pragma_table_info('my places')") == [
        ("fid", "INTEGER"),
        ("geom", "GEOMETRY"),
        ("Tree", "INTEGER"),
        ("tree 2", "REAL"),
        ("TREE 3", "REAL"),
        ("fid 2", "TEXT"),
        ("Geom 2", "TEXT"),
        ('a "b"', "REAL"),
    ]


@pytest.mark.parametrize(
    ("wkt", "position"), [(UTM_33, [15, 0]), (None, [500_000, 0])], ids=["utm", "none"]
)
def test_geojson_is_in_longitude_and_latitude_if_the_crs_is_known(tmp_path, wkt, position):
    """Zone 33's false easting lies on 15° east."""
    path = tmp_path / "a.geojson"
    write_features(path, "places", POINTS[:1], Table([{"name": "Forêt\udcff", "n": None}]), wkt)
    point = {"type": "Point", "coordinates": pytest.approx(position, abs=1e-9)}
    feature = {"type": "Feature", "properties": {"name": "Forêt?", "n": None}, "geometry": point}
    assert json.loads(path.read_bytes()) == {"type": "FeatureCollection", "features": [feature]}
