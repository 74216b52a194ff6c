"""From a model's estimate to images, block by block."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Recipe
from hsu_app.core import cube as cubes
from hsu_app.core.progress import finish
from hsu_app.pipeline.fractions.blocks import join_blocks, map_blocks
from hsu_app.pipeline.fractions.endmember_model import EndmemberModel
from hsu_app.pipeline.fractions.maps import Maps, map_pixels, merged
from hsu_app.pipeline.prepare.area import Area
from solvers.pixels import Pixels
from tests.hsu_app.pipeline.small_results import FRACTIONS, W, cube_of, mesma_of, regression_of

NAN = np.nan
# It fits the first two of five bands exactly, and nothing of the others.
TWO_BANDS = EndmemberModel(2 * np.eye(5, 2), sum_to_one=False)
LINES = [
    [[3, 4, 12, 0, 0], [0, 6, NAN, 0, 8], [NAN, NAN, NAN, 1, 2]],
    [[7, 7, 7, 7, 7], [-1, -2, 2, 0, 0], [1, 2, 3, 4, 5]],
]
INSIDE = np.array([[True, True, True], [True, True, False]])


def mapped(lines, model=TWO_BANDS, inside=None):
    image = np.array(lines, float)
    pixels = Pixels.from_image(image, np.arange(image.shape[2]))
    return map_pixels(pixels, image.shape[1], model, inside)


def test_each_layer_and_sum_of_pixels_that_are_whole_gappy_sparse_flat_unfitted_or_outside():
    maps = mapped(LINES, inside=INSIDE)
    brightness, rmse, degrees = maps.quality
    assert maps.valid.tolist() == [[True, True, False], [False, True, False]]
    # The pixel that no mixture fits goes to the material that it points least away from.
    assert_allclose(maps.fractions[0], [[3 / 7, 0, NAN], [NAN, 1, NAN]], atol=1e-6)
    assert_allclose(brightness, [[3.5, 3, NAN], [NAN, 0, NAN]], atol=1e-6)
    assert_allclose(rmse**2, [[144 / 5, 64 / 4, NAN], [NAN, 9 / 5, NAN]], rtol=1e-5)
    assert_allclose(np.cos(np.radians(degrees)), [[5 / 13, 0.6, NAN], [NAN, 0, NAN]], atol=1e-5)
    assert (maps.squared_error, maps.energy) == pytest.approx((144 + 64 + 9, 169 + 100 + 9))
    assert maps.relative_error == pytest.approx(np.sqrt(217 / 278))
    assert (maps.pixels_with_gaps, maps.rejected_pixels) == (1, 0)
    assert (maps.variances, maps.details, maps.fractions.dtype) == (None, None, np.float32)


def test_a_pixel_needs_one_band_more_than_there_are_materials():
    assert mapped([[[1, 2, 3, NAN, NAN], [1, 2, NAN, NAN, NAN]]]).valid.tolist() == [[True, False]]


def test_maps_without_data_have_no_error():
    assert mapped([[[7] * 5]]).relative_error == 0


def test_a_rejected_pixel_keeps_its_details_and_one_without_data_does_not():
    model = mesma_of(trained=regression_of().trained)
    maps = mapped([[0.8 * W[:, 1], [0.9, 0, 0.9, 0, 0.9, 0], [0.3] * 6]], model)
    assert maps.rejected_pixels == 1
    assert_array_equal(maps.details[1], [[0, 1, NAN]])
    assert_allclose(maps.variances[1], [[0.05**2, NAN, NAN]], rtol=1e-3)


def test_joined_lines_are_the_maps_of_the_whole():
    lines = [*LINES, LINES[0]]
    joined = Maps.joined([mapped(lines[:1]), mapped(lines[1:])])
    for name, expected in vars(mapped(lines)).items():
        assert getattr(joined, name) == pytest.approx(expected, nan_ok=True)


def test_a_part_is_a_copy_with_the_sums_of_the_whole():
    maps = mapped(LINES)
    part = maps.at(np.s_[1:], np.s_[1:])
    assert_array_equal(part.quality, maps.quality[:, 1:, 1:])
    assert part.energy == maps.energy
    assert not np.shares_memory(part.fractions, maps.fractions)


def test_merging_adds_up_and_reorders_but_does_not_copy_in_vain():
    fractions = np.array([[0.5, 0.1], [0.2, 0.3], [0.3, 0.6]])
    assert_allclose(merged(fractions, [(0, 2), (1,)]), [[0.8, 0.7], [0.2, 0.3]])
    assert_array_equal(merged(fractions, [(1,), (0,), (2,)]), fractions[[1, 0, 2]])
    assert merged(fractions, [(0,), (1,), (2,)]) is fractions


@pytest.mark.parametrize("lines", [8, 136])  # in the longer cube, blocks are joined into fewer
def test_blocks_give_the_whole_cube_on_its_bands_inside_its_area(monkeypatch, lines):
    monkeypatch.setattr(cubes, "_BLOCK_PIXELS", 9)
    truth = np.tile(FRACTIONS, (lines // 8, 1, 1))
    values = truth @ W.T
    values[..., 1] = 9  # a band that is not used
    cube = cube_of(values)
    bands = np.array([0, 2, 3, 4, 5])
    area = Area.of(cube, Recipe(region=[(2, 3), (9, 3), (9, lines), (2, lines)]))

    blocks = map_blocks(
        cube, bands, EndmemberModel(W[bands], False), W.shape[1], area, channels=(4, 1, 0)
    )
    maps = finish(join_blocks(blocks, lines))
    truth[:3] = truth[:, :2] = NAN
    assert_allclose(np.moveaxis(maps.fractions, 0, 2), truth, atol=1e-4)
    assert_allclose(np.moveaxis(maps.channels, 0, 2), values[..., [4, 1, 0]], rtol=1e-6)
