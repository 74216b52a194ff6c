"""Layers of other pixel sizes on a scene's grid, and the cube that is made of them."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Georeference
from hsu_app.io.cubes.assembly import assembled_source
from hsu_app.io.cubes.multispectral import finding, grids
from hsu_app.io.cubes.opening import open_cube
from tests.hsu_app.io.cubes.products.band_scenes import LANDSAT, mtl
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, cube_of, grid
from tests.support import write_tiff

GRID = cube_of(counting(3, 4), "grid", georeference=grid(30))


def on_grid(layer, onto=GRID):
    part = grids.part_on_grid(onto, layer, 0)
    return assembled_source([part], onto.shape).read(0, onto.lines)[..., 0]


def test_finer_pixels_are_averaged_and_a_pixel_with_a_missing_part_is_missing():
    fine = np.random.default_rng(0).integers(10, 999, (7, 11)).astype("u2")
    fine[0, 0] = 5
    outside = np.arange(77).reshape(7, 11) == 4 * 11 + 7
    layer = cube_of(fine, nodata=(-1, 5), outside=outside, georeference=grid(10, 1030, 4970))
    # It starts one pixel in and down, and its last line and two samples make no whole pixel.
    expected = np.full((3, 4), np.nan)
    expected[1:, 1:] = fine[:6, :9].reshape(2, 3, 3, 3).mean(axis=(1, 3))
    expected[1, 1] = expected[2, 3] = np.nan
    assert_allclose(on_grid(layer), expected, rtol=1e-6)


def test_what_is_left_over_after_the_last_whole_block_covers_nothing():
    layer = cube_of(np.ones((8, 11)), georeference=grid(10))
    assert np.isfinite(on_grid(layer)).tolist() == [[1, 1, 1, 0], [1, 1, 1, 0], [0, 0, 0, 0]]


def test_coarser_pixels_are_repeated():
    layer = cube_of(np.array([[2, 3], [4, 5]]), georeference=grid(60, 970, 5000))
    assert_array_equal(on_grid(layer), [[2, 3, 3, np.nan], [2, 3, 3, np.nan], [4, 5, 5, np.nan]])


def test_without_a_position_a_layer_covers_the_same_ground():
    layer = cube_of(fine := counting(6, 8))
    assert_allclose(on_grid(layer), fine.reshape(3, 2, 4, 2).mean(axis=(1, 3)))
    assert (grids.pixel_size(layer), grids.pixel_size(GRID)) == (1 / 8, 30)


def test_a_rotated_layer_is_fine_on_its_own_grid():
    rotated = replace(GRID, georeference=Georeference((30, 2, 0, 2, -30, 0)))
    assert_array_equal(on_grid(rotated, rotated), counting(3, 4))


def test_codes_are_taken_from_the_nearest_pixel_with_their_fill():
    codes = np.dstack([np.zeros((600, 2)), counting(600, 2)]).astype("u2")
    layer = cube_of(codes, nodata=(5,), outside=np.ones((600, 2), bool), georeference=grid(15))
    tall = cube_of(counting(301, 2), georeference=grid(30))
    expected = np.pad(codes[1::2, 1:, 1], ((0, 1), (0, 1)))
    assert_array_equal(grids.codes_on_grid(tall, layer, 1), expected, strict=True)


@pytest.mark.parametrize(
    "place",
    [
        grid(30, 1120, 5000),
        grid(30, 940, 5000),
        grid(30, 1000, 4910),
        grid(30, 1000, 5060),
        Georeference((30, 0, 1000, 0, 30, 4970)),
        Georeference((30, 1, 1000, 0, -30, 5000)),
        Georeference((30, 0, 1000, 1, -30, 5000)),
    ],
    ids=["east", "west", "south", "north", "flipped", "sheared", "rotated"],
)
def test_a_layer_that_only_touches_the_grid_or_is_askew_is_refused(place):
    with pytest.raises(HsuError, match="band has another CRS or lies elsewhere than grid"):
        on_grid(cube_of(counting(2, 2), "band", georeference=place))


def write_bands(folder, values, layers=("SR_B2", "SR_B4"), scale=1, offset=0):
    def describe(file):
        file.scales, file.offsets = [scale] * file.count, [offset] * file.count

    values = np.atleast_3d(np.array(values, "f4"))
    return [write_tiff(folder / f"{LANDSAT}_{layer}.TIF", values, describe) for layer in layers]


@pytest.mark.parametrize(
    ("median", "stated", "scaling", "note"),
    [
        (2.9, {}, (1, 0, True), "reflectance already"),
        (3, {}, (1, 0, True), "too low"),
        (9000, {"scale": 0.5}, (0.5, 0, False), "band files' own"),
        (9000, {"scale": 0.5, "offset": 3}, (0.5, 3, True), "band files' own"),
    ],
)
def test_the_pixels_and_the_band_files_have_a_say_in_the_scale(
    tmp_path, median, stated, scaling, note
):
    cube = open_cube(write_bands(tmp_path, [[0, 0, 0, 1, median, 20_000]], **stated))
    assert (cube.gain, cube.offset, cube.is_offset_known) == scaling
    assert_warns(cube, "no file for B1, B3, B5, B6, B7", note, "no QA_PIXEL")


def test_the_darker_of_the_first_and_the_last_band_decides(tmp_path):
    write_bands(tmp_path, [[9000, 9000]], ["SR_B2"])
    write_bands(tmp_path, [[0.1, 0.2]], ["SR_B4"])
    assert open_cube(tmp_path).gain == 1
    write_bands(tmp_path, [[0, 0]], ["SR_B4"])
    assert open_cube(tmp_path).gain == 2.75e-5


def test_a_chosen_stack_has_the_metadatas_scale_and_knows_its_files(tmp_path):
    layers = ("SR_B4", "QA_PIXEL", "SR_B2", "B9")
    paths = write_bands(tmp_path, [[1 << 14, 1 + (1 << 14)]], layers, scale=0.5)
    (metadata := tmp_path / f"{LANDSAT}_MTL.txt").write_text(mtl("txt", 3e-5))
    cube = open_cube(paths)
    assert (cube.gain, cube.bad_bands, cube.band_names) == (3e-5, (1, 3), ("B4", "", "B2", "B9"))
    assert (cube.stacked, cube.files) == (tuple(paths), (*paths, metadata))
    assert (cube.storage, cube.outside.tolist()) == ("Landsat 9, 4 band files", [[False, True]])
    assert_warns(cube, "ground's reflectance: QA_PIXEL, B9", "MTL file were applied")
    assert_warns(open_cube(paths, offset=0), "ground's reflectance")


def test_a_file_of_several_bands_among_a_scenes_is_refused(tmp_path):
    write_bands(tmp_path, np.ones((1, 2, 2)), ["SR_B2"])
    write_bands(tmp_path, np.ones((1, 2, 3)), ["SR_B4"])
    with pytest.raises(HsuError, match=r"SR_B4\.TIF is named as one band, but holds several"):
        open_cube(tmp_path)


def test_files_are_a_product_if_two_see_the_ground_and_all_are_of_one_scene(tmp_path):
    layers = ("SR_B2_clip", "SR_B3_clip", "SR_B2", "SR_B3", "SR_B4", "ST_B10")
    clipped, _, blue, green, _, thermal = write_bands(tmp_path, [[1]], layers)
    assert [scene.name for scene in finding.products_in(tmp_path)] == [LANDSAT, f"{LANDSAT}_clip"]
    assert finding.product_made_of([blue, green, thermal]).name == LANDSAT
    for others in ([thermal], [green, clipped], [green, tmp_path / "dem.tif"]):
        assert finding.product_made_of([blue, *others]) is None
