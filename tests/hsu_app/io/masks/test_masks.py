import json
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
import shapefile
import shapely
from numpy.testing import assert_array_equal
from PIL import Image
from rasterio import Affine
from rasterio.crs import CRS
from rasterio.features import rasterize
from rasterio.warp import transform_geom
from scipy.io import savemat

from hsu_app import Cube, HsuError, Recipe, open_cube, unmix
from hsu_app.io.masks.reading import read_mask
from tests import products
from tests.products import DN, GRID
from tests.support import UTM, write_envi, write_tiff

VALUES = np.arange(40 * 20 * 3, dtype="i2").reshape(40, 20, 3)


def test_masks_in_each_format(tmp_path):
    cube = open_cube(write_envi(tmp_path / "cube.img", VALUES, map_info=UTM))
    inside = VALUES[..., 0] % 2 == 0
    layer = inside[..., None].astype("u1")
    np.save(tmp_path / "m.npy", inside)
    savemat(tmp_path / "m.mat", {"m": inside, "n": 1})
    Image.fromarray(np.repeat(layer * 255, 3, axis=2)).save(tmp_path / "m.png")
    write_tiff(tmp_path / "t.tif", 9 - 8 * layer, nodata=9)
    write_envi(tmp_path / "e.img", layer, map_info=UTM)
    for name in ("m.npy", "m.mat", "m.png", "t.tif", "e.hdr"):
        assert_array_equal(read_mask(str(tmp_path / name), cube, []), inside)
    with pytest.raises(HsuError, match="cube's size"):
        read_mask(str(write_envi(tmp_path / "e.img", layer[:9])), cube, [])
    with pytest.raises(HsuError, match="elsewhere"):
        read_mask(
            str(write_envi(tmp_path / "e.img", layer, map_info=UTM.replace("500000", "500900"))),
            cube,
            [],
        )


ROWS, COLUMNS = np.indices((18, 26)) + 0.5
TRIANGLE = (ROWS / 18 + COLUMNS / 26.3 < 1) & ~((abs(ROWS - 3) < 1) & (abs(COLUMNS - 3) < 1))


def triangle(code):
    """Half of the scene, with a hole of four pixels."""
    rings = [[(0, 0), (26.3, 0), (0, 18), (0, 0)], [(2, 2), (2, 4), (4, 4), (4, 2), (2, 2)]]
    corners = [[(500_000 + 30 * x, 4_500_000 - 30 * y) for x, y in ring] for ring in rings]
    return transform_geom(GRID["crs"], f"EPSG:{code}", {"type": "Polygon", "coordinates": corners})


def write_geojson(path, polygon, code):
    features = [{"type": "Feature", "geometry": geometry} for geometry in (polygon, None)]
    crs = {"crs": {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}}
    content = {"type": "FeatureCollection", "features": features} | ({} if code == 4326 else crs)
    path.write_text(json.dumps(content), "utf-8-sig")


def write_shapefile(path, polygon, code):
    with shapefile.Writer(path) as writer:
        writer.field("id", "N")
        writer.record(1)
        writer.shape(polygon)
    path.with_suffix(".prj").write_text(CRS.from_epsg(code).to_wkt(version="WKT1_ESRI"))


def write_geopackage(path, polygon, code):
    blob = b"GP\0\x03" + struct.pack("<i4d", 7, 0, 0, 0, 0) + shapely.geometry.shape(polygon).wkb
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript(
            f"""PRAGMA page_size = 512;
            CREATE TABLE gpkg_spatial_ref_sys
                (srs_id, organization, organization_coordsys_id, definition);
            INSERT INTO gpkg_spatial_ref_sys VALUES (7, 'EPSG', {code}, 'undefined');
            CREATE TABLE gpkg_geometry_columns
                (table_name, column_name, geometry_type_name, srs_id);
            INSERT INTO gpkg_geometry_columns VALUES ('my area', 'geom', 'POLYGON', 7);
            CREATE TABLE "my area" (geom);"""
        )
        database.execute('INSERT INTO "my area" VALUES (?), (NULL)', [blob])


WRITERS = {".geojson": write_geojson, ".shp": write_shapefile, ".gpkg": write_geopackage}


@pytest.fixture
def placed(tmp_path):
    return open_cube(write_tiff(tmp_path / "cube.tif", DN, **GRID))


@pytest.mark.parametrize("code", [32633, 4326, 3035])
@pytest.mark.parametrize("suffix", WRITERS)
def test_polygons_in_any_crs(tmp_path, placed, suffix, code):
    WRITERS[suffix](path := tmp_path / f"m{suffix}", triangle(code), code)
    assert_array_equal(read_mask(str(path), placed, warnings := []), TRIANGLE)
    assert warnings == []


@pytest.mark.parametrize("code", [32633, 4326])
def test_a_zipped_shapefile_without_a_crs(tmp_path, placed, code):
    write_shapefile(tmp_path / "area" / "m.shp", triangle(code), code)
    (tmp_path / "area" / "m.prj").unlink()
    path = products.zipped(tmp_path / "area")
    assert_array_equal(read_mask(str(path), placed, warnings := []), TRIANGLE)
    assert "states no CRS" in warnings[0]


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"type": "Point", "coordinates": [15, 40]}, "no polygon"),
        (
            {"type": "Polygon", "coordinates": [[[14, 30], [15, 30], [15, 31], [14, 30]]]},
            "elsewhere",
        ),
    ],
)
def test_shapes_that_cover_nothing(tmp_path, placed, shape, message):
    write_geojson(tmp_path / "m.geojson", shape, 4326)
    with pytest.raises(HsuError, match=message):
        read_mask(str(tmp_path / "m.geojson"), placed, [])


def test_a_raster_one_pixel_off_is_moved_and_says_so(tmp_path, placed):
    moved = GRID | {"transform": Affine(30, 0, 500_030, 0, -30, 4_500_000)}
    path = write_tiff(tmp_path / "m.tif", TRIANGLE[..., None].astype("u1"), **moved)
    result = unmix(placed, Recipe(rank=3, mask=path, clip=True))
    assert_array_equal(np.isfinite(result.brightness), np.pad(TRIANGLE, ((0, 0), (1, 0)))[:, :-1])
    assert "another grid" in result.warnings[0]


def test_a_raster_in_another_crs(tmp_path, placed):
    grid = Affine(1e-5, 0, 14.999, 0, -1e-5, 40.652)
    fine = rasterize([triangle(4326)], (800, 1200), transform=grid, dtype="uint8")
    path = write_tiff(tmp_path / "m.tif", fine[..., None], crs="EPSG:4326", transform=grid)
    assert (read_mask(str(path), placed, []) != TRIANGLE).sum() <= 1


def test_polygons_reach_a_cube_in_its_sensors_geometry(tmp_path):
    box = shapely.box(10.001, 49.99, 10.006, 49.999).__geo_interface__
    write_geojson(tmp_path / "m.geojson", box, 4326)
    inside = read_mask(str(tmp_path / "m.geojson"), open_cube(products.emit(tmp_path)), [])
    assert_array_equal(inside, products.layer(np.s_[:5, :9]))


@pytest.mark.parametrize("suffix", [".tif", ".npy"])
def test_the_codes_that_count_as_inside(tmp_path, suffix):
    codes = np.array([[0, 4, 5], [9, 4, 0]], "u1")
    cube, path = Cube.from_array(np.ones((2, 3, 4))), tmp_path / f"scl{suffix}"
    np.save(path, codes) if suffix == ".npy" else write_tiff(path, codes[:, :, None], nodata=0)
    assert_array_equal(read_mask(str(path), cube, warnings := []), codes > 0)
    assert "--mask-values" in warnings[0]
    for given, inside in (("4-5", (codes == 4) | (codes == 5)), (0, codes == 0)):
        wanted = Recipe(mask=path, mask_values=given).mask_values
        assert_array_equal(read_mask(str(path), cube, warnings := [], wanted), inside)
        assert not warnings
    with pytest.raises(HsuError, match="It holds 0, 4, 5, 9"):
        read_mask(str(path), cube, [], (7,))
    with pytest.raises(HsuError, match="needs `mask`"):
        Recipe(mask_values=[4])
