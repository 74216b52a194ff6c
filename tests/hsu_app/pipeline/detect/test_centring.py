import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import HsuError
from hsu_app.pipeline.detect.centring import background_pixels, centred_pixels
from solvers.background import Background
from tests.hsu_app.pipeline.detect.planting import scene_of

VALUES = np.random.default_rng(0).uniform(100, 900, (4, 5, 8)).astype("f4")


def test_the_background_is_in_the_cubes_units_and_needs_nine_pixels():
    pixels = background_pixels(scene_of(VALUES[:3, :3]))
    assert_allclose(np.sort(pixels), np.sort(VALUES[:3, :3].reshape(9, 8).T), rtol=1e-5)
    with pytest.raises(HsuError, match=r"only 8 pixels, and it takes 9.*larger"):
        background_pixels(scene_of(VALUES[:2, :4]))


@pytest.mark.parametrize(("count", "needed"), [(7, 4), (6, 3), (2, 2)])
def test_a_pixel_needs_half_of_the_bands_and_at_least_two(count, needed):
    bands = np.arange(8 - count, 8)
    X = VALUES[..., bands].reshape(20, count).T
    values = VALUES.copy()
    values[0, 1, bands[needed:]] = np.nan
    values[0, 2, bands[needed - 1 :]] = np.nan
    values[1, 0] = 7
    pixels, has_data = centred_pixels(values, bands, Background.of(X))
    assert np.argwhere(~has_data).tolist() == [[0, 2], [1, 0]]
    assert_allclose(pixels.matrix()[:, 6:], (X - X.mean(axis=1)[:, None])[:, 6:], atol=1e-3)


def test_a_cube_that_lacks_the_last_band_is_refused():
    background = Background.of(VALUES[0, :, :2].T)
    with pytest.raises(HsuError, match=r"uses band 9, and this cube has 8 bands.*anew"):
        centred_pixels(VALUES, np.array([3, 8]), background)
