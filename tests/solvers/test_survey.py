import numpy as np
import pytest
from scipy import stats

from solvers.survey import Design, allocate, estimate_mean


def simple(count):
    return Design.of(np.zeros(count, int), np.ones(1))


def test_the_worked_example_of_olofsson_and_others():
    """Remote Sensing of Environment 148 (2014), table 8. Rows are the map's classes and strata."""
    counts = np.array([[66, 0, 5, 4], [0, 55, 8, 12], [1, 0, 153, 11], [2, 1, 9, 313]])
    pixels = np.array([200_000, 150_000, 3_200_000, 6_450_000])
    hectares = pixels.sum() * 0.09
    mapped, true = np.repeat(np.indices((4, 4)).reshape(2, -1), counts.ravel(), axis=1)
    published = [(21_158, 6158), (11_686, 3756), (285_770, 15_510), (581_386, 16_282)]
    for k, (area, margin) in enumerate(published):
        error = estimate_mean((true == k) - 1.0 * (mapped == k), Design.of(mapped, pixels))
        assert (pixels[k] / pixels.sum() + error.mean) * hectares == pytest.approx(area, abs=0.5)
        assert 1.96 * error.standard_error * hectares == pytest.approx(margin, abs=0.5)
        assert error.half_width * hectares == pytest.approx(margin, rel=0.01)


def test_one_stratum_gives_students_interval():
    values = np.random.default_rng(0).normal(size=12)
    found = estimate_mean(values, simple(12))
    interval = stats.ttest_1samp(values, 0).confidence_interval()
    assert (found.mean - found.half_width, found.mean + found.half_width) == pytest.approx(interval)


def test_two_strata_have_welchs_degrees_of_freedom():
    rng = np.random.default_rng(1)
    few, many = 5 * rng.normal(size=3), rng.normal(size=20)
    found = estimate_mean(np.r_[few, many], Design.of(np.repeat([0, 1], [3, 20]), np.ones(2)))
    low, high = stats.ttest_ind(few, -many, equal_var=False).confidence_interval()
    assert found.half_width == pytest.approx((high - low) / 4)


def test_a_sample_without_any_error_still_has_an_interval():
    found = estimate_mean(np.zeros(20), simple(20), unseen=1.0)
    assert found.half_width == pytest.approx(stats.t.ppf(0.975, 19) / 20)


def test_a_stratum_with_too_few_values_joins_the_next_smallest():
    design = Design.of(np.array([0, 0, 0, 1, 3, 3]), np.array([50, 10, 15, 25]))
    assert design.strata.tolist() == [0, 0, 0, 1, 1, 1]
    assert design.shares.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("sizes", "counts"),
    [([600, 300, 100], [18, 9, 3]), ([9990, 10], [28, 2]), ([27, 3], [27, 3]), ([99, 1], [29, 1])],
)
def test_allocation_is_proportional(sizes, counts):
    assert allocate(np.array(sizes), 30).tolist() == counts


@pytest.mark.parametrize("unseen", [0.5, 6.0])
def test_an_unseen_value_widens_the_interval_but_not_the_standard_error(unseen):
    design = Design.of(np.array([1, 0, 1, 0, 1]), np.array([10, 30]))
    assert design.weights.tolist() == [0.25, 0.125, 0.25, 0.125, 0.25]
    found = estimate_mean(np.array([1.0, 2, 2, 10, 3]), design, unseen)
    # The strata's W² s² / n are 32 / 32 and 3 / 16, and the mean squared weight is 7 / 160.
    variance = 1 + 3 / 16 + unseen**2 * 7 / 160
    freedom = min(variance**2 / (1 + (3 / 16) ** 2 / 2), 5 - 2)
    assert found.mean == pytest.approx(0.25 * 6 + 0.75 * 2)
    assert found.standard_error == pytest.approx(np.sqrt(1 + 3 / 16))
    assert found.half_width == pytest.approx(stats.t.ppf(0.975, freedom) * np.sqrt(variance))


@pytest.mark.parametrize(
    ("strata", "merged", "sizes"),
    [
        ([0, 0, 1, 1, 2, 2], [0, 0, 1, 1, 2, 2], [1, 2, 7]),
        ([0, 1, 1, 1, 2, 2], [1, 0, 0, 0, 1, 1], [2, 8]),
        ([0, 0, 1, 1, 1], [0, 0, 1, 1, 1], [8, 2]),
        ([2, 1, 0], [0, 0, 0], [10]),
        ([1], [0], [10]),
    ],
)
def test_strata_merge_until_each_has_two_values_or_one_is_left(strata, merged, sizes):
    given = np.array(strata), np.array([1.0, 2, 7])
    design = Design.of(*given)
    assert design.strata.tolist() == merged
    assert 10 * design.shares == pytest.approx(sizes)
    assert [each.tolist() for each in given] == [strata, [1, 2, 7]]


@pytest.mark.parametrize("sizes", [[97, 41, 23], [5, 3, 4], [50, 13, 4]])
def test_no_other_allocation_has_a_lower_variance(sizes):
    sizes = np.array(sizes)
    every = np.indices((10, 10, 10)).reshape(3, -1).T + 2
    for total in range(6, 13):
        allowed = every[(every.sum(axis=1) == total) & (every <= sizes).all(axis=1)]
        best = allowed[(sizes**2 / allowed).sum(axis=1).argmin()]
        assert allocate(sizes, total).tolist() == best.tolist()
