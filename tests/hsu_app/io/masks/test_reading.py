"""What counts as inside a mask, what is said of it, and how it reaches a swath's pixels."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from rasterio import Affine
from scipy.io import savemat

from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Lookup
from hsu_app.io.masks.grids import in_sensor_geometry
from hsu_app.io.masks.reading import read_mask
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, cube_of, grid
from tests.products import WKT
from tests.support import write_envi, write_tiff

INSIDE = np.array([[0, 1, 1], [0, 0, 1]], "u1")
CUBE = cube_of(counting(2, 3, 4))
PLACED = replace(CUBE, georeference=grid(30, crs=WKT))
SQUARE = [[[1030, 5000], [1090, 5000], [1090, 4970], [1030, 4970], [1030, 5000]]]


def mask_and_warnings(path, cube=CUBE, codes=()):
    return read_mask(str(path), cube, warnings := [], codes), warnings


def write_raster(path, values, size=30, x=1000, y=5000, **profile):
    transform = Affine(size, 0, x, 0, -size, y)
    return write_tiff(path, np.atleast_3d(values), transform=transform, **profile)


def write_shapes(path, *shapes):
    features = [{"type": "Feature", "geometry": shape} for shape in shapes]
    crs = {"properties": {"name": "EPSG:32633"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, "crs": crs}))
    return path


@pytest.mark.parametrize(
    ("name", "values", "pattern"),
    [
        ("m", [0, 7, np.nan], None),
        ("m", [0, -1, 2.5], "m.npy holds the codes -1, 0, 2.5, .*--mask-values"),
        ("m", range(21), "codes 0, 1, .*, 11 and 9 more"),
        ("m", range(22), None),
        ("my_Clouds", [0, 1], "not 0 in my_Clouds.npy .*--mask-values 0"),
        ("cmask", [0, 1], "--mask-values 0"),
        ("cloud_free", [0, 1], None),
        ("no_cloud", [0, 1], None),
    ],
)
def test_all_but_0_is_inside_with_a_warning_for_codes_or_cloud(tmp_path, name, values, pattern):
    values = np.array([values], float)
    np.save(path := tmp_path / f"{name}.npy", values[..., None])
    inside, warnings = mask_and_warnings(path, cube_of(values))
    assert_array_equal(inside, np.nan_to_num(values) != 0)
    assert_warns(warnings, *filter(None, [pattern]))


def test_a_coloured_picture_is_inside_where_it_is_neither_black_nor_transparent(tmp_path):
    colours = [
        [[0, 0, 0, 255], [1, 0, 0, 1], [0, 0, 9, 255]],
        [[9, 9, 9, 0], [0] * 4, [0, 9, 0, 9]],
    ]
    Image.fromarray(np.array(colours, "u1")).save(tmp_path / "m.png")
    assert_array_equal(mask_and_warnings(tmp_path / "m.png")[0], INSIDE)


def test_a_grey_picture_has_codes(tmp_path):
    Image.fromarray(4 + INSIDE).save(tmp_path / "m.png")
    assert_array_equal(mask_and_warnings(tmp_path / "m.png", codes=[5])[0], INSIDE)


def test_only_a_mask_without_a_position_is_turned_with_its_cube(tmp_path):
    turned = replace(PLACED, is_turned=True)
    inside, warnings = mask_and_warnings(write_envi(tmp_path / "m.img", INSIDE[..., None]), turned)
    assert_array_equal(inside, INSIDE[::-1])
    assert_warns(warnings, "scene stores its southern line first")
    inside, warnings = mask_and_warnings(write_raster(tmp_path / "m.tif", INSIDE), turned)
    assert (inside.tolist(), warnings) == (INSIDE.tolist(), [])


@pytest.mark.parametrize(
    ("crs", "ending"), [(WKT, r"position\.$"), (None, "the same CRS")], ids=["CRS", "none"]
)
def test_a_finer_mask_gives_each_pixel_its_value_at_the_centre(tmp_path, crs, ending):
    fine = np.kron(1 - INSIDE, np.ones((3, 3), "u1"))
    fine[1::3, 1::3] = INSIDE
    inside, warnings = mask_and_warnings(
        write_raster(tmp_path / "m.tif", fine, 10, crs=crs), PLACED
    )
    assert_array_equal(inside, INSIDE.astype(bool), strict=True)
    assert_warns(warnings, f"m.tif is on another grid.*{ending}")


def test_an_empty_mask_on_another_grid_is_empty_and_not_elsewhere(tmp_path):
    path = write_raster(tmp_path / "m.tif", np.zeros((1, 1), "u1"), 90)
    assert_array_equal(mask_and_warnings(path, PLACED)[0], np.zeros((2, 3), bool), strict=True)


def test_points_beside_polygons_are_counted_and_ignored(tmp_path):
    point = {"type": "Point", "coordinates": [1015, 4985]}
    polygon = {"type": "Polygon", "coordinates": SQUARE}
    path = write_shapes(tmp_path / "m.geojson", point, polygon, None, point)
    inside, warnings = mask_and_warnings(path, PLACED)
    assert inside.tolist() == [[0, 1, 1], [0, 0, 0]]
    assert_warns(warnings, "m.geojson were ignored: 2 in all")


@pytest.mark.parametrize(
    ("name", "cube", "codes", "message"),
    [
        ("m.KMZ", PLACED, (), "m.KMZ is KML"),
        ("m.geojson", PLACED, (1,), "polygons and no codes"),
        ("m.geojson", CUBE, (), "scene has no map position"),
    ],
)
def test_polygons_that_cannot_be_used(tmp_path, name, cube, codes, message):
    path = write_shapes(tmp_path / name, {"type": "Polygon", "coordinates": SQUARE})
    with pytest.raises(HsuError, match=message):
        mask_and_warnings(path, cube, codes)


def test_images_of_the_wrong_shape_are_refused_with_both_shapes(tmp_path):
    np.save(tmp_path / "m.npy", INSIDE.T)
    savemat(tmp_path / "two.mat", {"a": INSIDE, "b": INSIDE, "c": INSIDE.T})
    savemat(tmp_path / "none.mat", {"c": INSIDE.T})
    write_raster(tmp_path / "m.tif", np.ones((2, 3, 2), "u1"), 60)
    for name, message in {
        "m.npy": "is 3x2, but scene is 2x3",
        "two.mat": "holds 2 arrays of 2x3",
        "none.mat": "holds 0 arrays",
        "m.tif": "is 2x3x2, but",
    }.items():
        with pytest.raises(HsuError, match=f"{name} {message}"):
            mask_and_warnings(tmp_path / name, PLACED)


def test_a_raster_of_a_swaths_size_is_still_taken_through_its_lookup_table(tmp_path):
    rows, columns = np.indices((2, 3))
    swath = replace(CUBE, lookup=Lookup(grid(30), lambda: (rows, 2 - columns)))
    inside, _ = mask_and_warnings(write_raster(tmp_path / "m.tif", INSIDE), swath)
    assert_array_equal(inside, INSIDE[:, ::-1])


@pytest.mark.parametrize("is_transposed", [False, True])
def test_a_pixel_that_the_map_skips_follows_one_under_3_pixels_away(is_transposed):
    # Of a line of 10 pixels, the map shows 0 and 5. Its other cells point to none.
    table = np.array([[0, 0, 0, 0, 1, -1]]), np.array([[0, 5, -1, 10, 0, 0]])
    step = -1 if is_transposed else 1
    lookup = Lookup(grid(30), lambda: table[::step])
    inside = in_sensor_geometry(np.array([[0, 1, 1, 1, 1, 1]], bool), lookup, (1, 10)[::step])
    assert np.flatnonzero(inside).tolist() == [3, 4, 5, 6, 7]
