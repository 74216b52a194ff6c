import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.pipeline.prepare.black_ground import (
    find_black_ground,
    is_a_group,
    some_pixels,
    typical_norm,
)
from solvers.pixels import Pixels

LAND_NORM = 5


def group(count, norm, degrees=0):
    """Pixels with this share of the land's norm, at this angle from it."""
    turn = np.radians(degrees)
    return np.tile(LAND_NORM * norm * np.array([[np.cos(turn)], [np.sin(turn)], [0]]), count)


def beside_land(*groups):
    return find_black_ground(Pixels.of(np.hstack([group(200, 1), *groups])))


def test_the_typical_norm_has_half_of_the_sum_below_it():
    assert typical_norm(np.array([9, 0.1, 0.1, 7, 0.1, 5, 0.1])) == 7
    assert typical_norm(np.array([13, 0.1, 0.1, 7, 0.1, 5, 0.1])) == 13


@pytest.mark.parametrize(("least", "total"), [(8, 100), (20, 4000)])
def test_a_group_is_eight_pixels_and_half_a_percent(least, total):
    assert is_a_group(np.arange(total) < least)
    assert not is_a_group(np.arange(total) < least - 1)


def test_black_ground_has_the_median_spectrum_without_negatives_and_holds_its_shore():
    black = beside_land(group(30, 0.02, -60), group(20, 0.035))
    assert_allclose(black.spectrum, [0.05, 0, 0], atol=1e-7)
    assert (black.ceiling, black.share) == pytest.approx((0.2, 0.2))
    assert black.holds(np.hstack([group(1, 0.079), group(1, 0.081)])).tolist() == [True, False]


@pytest.mark.parametrize(
    ("groups", "ceiling"),
    [
        ([(20, 0.039)], 0.04),
        ([(20, 0.041)], 0.06),
        ([(20, 0.061)], 0.09),
        ([(20, 0.099)], 0.13),
        ([(21, 0.095), (19, 0.17)], 0.18),
        ([(21, 0.095), (19, 0.24)], 0.25),
        ([(21, 0.03), (10, 0.079)], 0.04),
        ([(20, 0.03), (10, 0.079)], 0.09),
        ([(20, 0.03), (10, 0.081)], 0.04),
    ],
)
def test_the_ceiling_is_the_lowest_with_over_twice_the_pixels_of_its_shore(groups, ceiling):
    black = beside_land(*(group(*each) for each in groups))
    assert black.ceiling == pytest.approx(LAND_NORM * ceiling)


@pytest.mark.parametrize(
    ("dark", "is_black"),
    [
        ((8, 0.02), True),
        ((7, 0.02), False),
        ((20, 0.101), False),
        ((20, 0.08, 29.5), True),  # 0.08 sin 30° = 0.04
        ((20, 0.08, 30.5), False),
        ((20, 0.039, 170), True),
        ((20, 0.0401, 170), False),
    ],
)
def test_too_few_pixels_grey_ones_and_those_with_a_direction_are_not_black(dark, is_black):
    assert (beside_land(group(*dark)) is not None) == is_black


def test_a_direction_is_not_its_own_if_a_hundredth_of_the_land_shares_it():
    assert beside_land(group(20, 0.08, 60), group(4, 1, 60)) is not None
    assert beside_land(group(20, 0.08, 60), group(1, 1, 60)) is None


def test_a_lake_needs_a_group_of_brighter_pixels_beside_it():
    assert find_black_ground(Pixels.of(np.hstack([group(7, 1), group(20, 0.02)]))) is None


def test_some_pixels_are_evenly_spaced_among_the_wanted_ones():
    numbered = Pixels.of(np.tile(np.arange(2000.0), (2, 1)))
    assert_allclose(some_pixels(numbered, np.arange(2000) < 799)[0], np.arange(799))
    assert_allclose(some_pixels(numbered, np.arange(2000) >= 1000)[0], np.arange(1000, 2000, 2))
