import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import Cube
from hsu_app.pipeline.minerals.screening import Screen, bridge_gaps


def screen_of(nm=(500, 670, 800), peak=0.5):
    """For a cube whose first band is left out."""
    cube = Cube.from_array(np.ones((1, 1, len(nm))), wavelengths=nm)
    return Screen.of(cube, np.arange(1, len(nm)), np.full((len(nm) - 1, 4), peak))


@pytest.mark.parametrize(("peak", "darkest"), [(0.2, 0.03), (1.5, 0.03), (1.6, 0.08), (9000, 450)])
def test_ground_is_dark_under_0_03_and_on_another_scale_the_brightest_count_as_0_6(peak, darkest):
    means = darkest * np.array([0.99, 1.01])
    assert screen_of(peak=peak).is_dark(means).tolist() == [True, False]


@pytest.mark.parametrize(
    ("nm", "red_edge"),
    [
        ([670, 500, 640, 830], (2, 3)),
        ([670, 770, 700], (2, 1)),
        ([670, 639, 800], ()),
        ([670, 669, 831], ()),
    ],
)
def test_the_red_edge_needs_bands_within_30_nm_of_670_and_800(nm, red_edge):
    assert screen_of(nm).red_edge == red_edge


def test_a_pixel_is_green_if_its_infrared_is_over_two_and_a_half_times_its_red():
    pixels = np.array([[[9, 0.1, 0.251], [9, 0.1, 0.249], [9, -0.1, 0.2], [9, np.nan, 0.5]]])
    assert screen_of().is_green(pixels).tolist() == [[True, False, False, False]]
    assert screen_of((500, 600, 700)).is_green(pixels).tolist() == [[False] * 4]


@pytest.mark.parametrize("missing", [[], [7], [0, 1], [18, 19], [1, 18], [5, 6]])
def test_gaps_in_up_to_a_tenth_of_the_bands_are_bridged_by_straight_lines(missing):
    rng = np.random.default_rng(0)
    nm = 2000 + rng.uniform(0.2, 9, 20).cumsum()
    values = rng.uniform(0.1, 0.6, (20, 3))
    expected = values.copy()
    expected[:, 1] = np.interp(nm, np.delete(nm, missing), np.delete(values[:, 1], missing))
    values[missing, 1] = np.nan
    assert_allclose(bridge_gaps(values, nm), expected.mean(axis=0))
    assert_allclose(values, expected)


def test_a_pixel_with_more_gaps_or_with_one_value_has_no_mean():
    values = np.full((20, 4), 0.3)
    values[1, [0, 1, 3]] = 0.5
    values[5:8, 0] = np.inf
    values[5, 1] = np.inf
    assert_allclose(bridge_gaps(values, np.arange(20.0)), [np.nan, 0.31, np.nan, 0.31])
