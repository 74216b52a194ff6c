from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import Cube, HsuError, Recipe
from hsu_app.core.flags import Flags
from hsu_app.core.progress import finish
from hsu_app.pipeline.prepare.survey import chosen_bands, holds_data, survey
from solvers.pixels import Pixels

# With this share of the usual pool, a survey wants its least number of pixels, which is 256.
TINY_SHARE = 1e-6


def noise(*shape):
    return np.random.default_rng(0).uniform(0.2, 0.3, shape)


def surveyed(values, share=1.0, **fields):
    return finish(survey(Cube.from_array(values, name="x"), Recipe(**fields), share))


def chosen(**fields):
    cube = Cube.from_array(noise(2, 3, 8), wavelengths=np.arange(400, 1200, 100), name="x")
    return chosen_bands(replace(cube, bad_bands=(1,)), Recipe(**fields)).tolist()


def test_bad_bands_and_ranges_with_both_their_ends_are_ruled_out():
    assert chosen() == [0, 2, 3, 4, 5, 6, 7]
    assert chosen(exclude_bands=[(4, 5), (8, 20)]) == [0, 2, 5, 6]
    assert chosen(exclude_wavelengths=[(700, 800), (1001, 1100)]) == [0, 2, 5, 6]
    assert chosen(exclude_bands=[(4, 8)], exclude_wavelengths=[(50, 100)]) == [0, 2]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"exclude_bands": [(9, 9)]}, "x has 8 bands, so band 9 cannot"),
        ({"exclude_bands": [(3, 8)]}, "x is left with 1 band, .* Exclude fewer"),
        ({"exclude_wavelengths": [(1.34, 1.46)]}, r"in nm: 1340-1460\."),
    ],
)
def test_an_exclusion_that_does_not_suit_the_cube_is_refused(fields, message):
    with pytest.raises(HsuError, match=message):
        chosen(**fields)


@pytest.mark.parametrize(("bands", "least", "needed"), [(9, 4, 4), (100, 2, 5), (3, 7, 3)])
def test_a_pixel_needs_data_in_a_twentieth_of_the_bands_and_two_values(bands, least, needed):
    X = noise(bands, 3)
    X[needed:, 0] = X[needed - 1 :, 1] = np.nan
    X[:, 2] = 0.4
    assert holds_data(Pixels.of(X), least).tolist() == [True, False, False]


def test_the_pool_has_the_areas_pixels_without_fill_on_the_living_bands():
    values = noise(4, 6, 7)
    values[1, 2] = 0
    values[..., 2], values[..., 3] = 0.7, np.nan
    found = surveyed(values, region=[(0, 0), (4, 0), (4, 4), (0, 4)], exclude_bands=[(7, 7)])
    expected = np.delete(values[:, :4].reshape(16, 7), 6, axis=0)[:, [0, 1, 4, 5]]
    assert (found.bands.tolist(), found.whole) == ([0, 1, 4, 5], True)
    assert_allclose(found.pool.matrix().T, expected, rtol=1e-6)
    assert found.warnings == ("Bands left out because they are empty or constant: 3-4.",)
    assert found.neighbours.left.shape == (7, 4 * 3)
    assert found.neighbours_everywhere.left.shape == (7, 4 * 5)


def test_a_single_pixel_keeps_the_bands_that_it_has():
    assert surveyed(np.array([[[0.1, np.nan, 0.3]]])).bands.tolist() == [0, 2]


def test_a_share_of_the_pool_is_read_but_at_least_256_pixels():
    assert surveyed(noise(16, 16, 3), TINY_SHARE).whole
    assert not surveyed(noise(1, 257, 3), TINY_SHARE).whole
    first, second = (surveyed(noise(30, 40, 3), 0.004, seed=seed).pool for seed in (0, 1))
    assert first.count == pytest.approx(400, abs=25)
    assert first.energy != second.energy
    assert surveyed(noise(30, 40, 512), 0.01).pool.count == pytest.approx(2**15 / 100, abs=20)


def test_a_cube_of_mostly_fill_is_scanned_for_evenly_spaced_pixels_of_the_area():
    values = np.zeros((301, 100, 3))
    values[:, 40:44] = np.arange(301 * 4).reshape(301, 4, 1) * 0.75 + [1, 2, 4]
    values[:, 40:43] = np.arange(301 * 3).reshape(301, 3, 1) + np.array([1, 2, 4])
    found = surveyed(values, TINY_SHARE, region=[(0, 0), (43, 0), (43, 301), (0, 301)])
    assert_allclose(found.pool.matrix()[0] - 1, np.arange(0, 903, 4))


@pytest.mark.parametrize(
    ("levels", "named"),
    [
        ([1, 15.2, 1, 1, 1, 1], "2"),
        ([1, 14.8, 1, 1, 1, 1], None),
        ([1, -400, 1, 1, 20, 1], "2, 5"),
        ([1, 20, 1, 20, 20, 1], None),
    ],
)
def test_up_to_a_third_of_the_bands_are_pointed_out_at_15_times_the_rest(levels, named):
    warnings = surveyed((1 + noise(3, 4, 6) / 100) * levels).warnings
    assert [each.split(" times")[0] for each in warnings] == (
        [f"Some bands ({named}) hold values over 15"] if named else []
    )


def test_a_cube_of_thirteen_bands_is_checked_for_an_offset():
    assert "seem to carry an offset" in surveyed(5000 * noise(3, 4, 13)).warnings[0]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.full((2, 3, 4), 7), r"x holds nothing but fill or nodata \(7 in every band\)\."),
        (np.full((2, 3, 4), np.nan), r"nothing but fill or nodata\. Choose"),
        (noise(2, 3, 1), "x has a single band, .* them all"),
        (np.dstack([noise(2, 3, 1), np.ones((2, 3, 2))]), "Nothing varies in x"),
    ],
)
def test_a_cube_without_data_is_refused_with_the_cause(values, message):
    with pytest.raises(HsuError, match=message):
        surveyed(values)


def test_a_cube_that_is_all_flagged_says_so():
    cube = replace(Cube.from_array(noise(2, 3, 4)), flags=Flags("cloud", np.ones((2, 3), bool)))
    with pytest.raises(HsuError, match=r"No clear pixel .* flags cloud\. .*keep.flagged"):
        finish(survey(cube, Recipe()))


def test_fill_that_turns_up_is_declared_and_may_leave_nothing():
    values = noise(3, 4, 5)
    values[..., 1] = values[0, 0, 3] = -9999
    found = surveyed(values)
    assert (found.cube.nodata, found.bands.tolist()) == ((-9999,), [0, 2, 3, 4])
    assert np.isnan(found.pool.matrix()).sum() == 1
    with pytest.raises(HsuError, match="nothing but fill or nodata"):
        surveyed(np.where(np.eye(4), noise(1, 4, 4), -9999))
