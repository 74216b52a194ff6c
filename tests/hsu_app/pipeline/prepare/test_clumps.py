import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.pipeline.prepare.clumps import thinning_weights

NOISE = 0.25


def scattered(count):
    return np.random.default_rng(0).normal(0, 1000, (12, count))


def clump(count, deviations=0.0, direction=0):
    """Copies of one pixel, this many deviations of the noise from a common centre."""
    return np.tile(40 + NOISE * deviations * np.eye(12)[:, [direction]], count)


def weights(*groups, min_share):
    return thinning_weights(np.hstack(groups), NOISE, min_share)


@pytest.mark.parametrize(("min_share", "kept"), [(0.39, 0.195 * 300), (0.41, 200), (0.1, 20)])
def test_a_clump_keeps_half_the_least_share_of_the_others_but_twenty_pixels(min_share, kept):
    found = weights(clump(200), scattered(300), min_share=min_share)
    assert_allclose(found, np.repeat([kept / 200, 1], [200, 300]))


def test_each_clump_is_thinned_and_a_small_one_gains_nothing():
    found = weights(clump(100), clump(50, 90), clump(10, -90), scattered(40), min_share=0.04)
    assert_allclose(found, np.repeat([0.2, 0.4, 1], [100, 50, 50]))


def test_a_clump_reaches_six_deviations_in_the_ten_leading_directions():
    others = [clump(1, 5.9), clump(1, -5.9), clump(1, 6.1, 9), clump(1, 500, 10)]
    found = weights(clump(100), *others, min_share=0.3)
    assert (found[100:] < 1).tolist() == [True, True, False, True]


@pytest.mark.parametrize(
    ("count", "deviations", "has_edge"), [(49, 8.9, True), (51, 8.9, False), (51, 9.1, True)]
)
def test_a_crowd_without_an_edge_is_no_clump(count, deviations, has_edge):
    assert (weights(clump(100), clump(count, deviations), min_share=0.5)[0] < 1) == has_edge


def test_a_clump_at_the_end_of_many_pixels_is_found():
    assert weights(scattered(1200), clump(800), min_share=0.3)[-1] == pytest.approx(180 / 800)
