import numpy as np
import pytest
from scipy import ndimage

from solvers import peaks


def test_a_peak_is_the_top_of_what_is_joined_at_half_its_height():
    image = ndimage.gaussian_filter(np.random.default_rng(4).standard_normal((20, 27)), 0.8)
    order = np.argsort(-image, axis=None)
    rows, columns = np.unravel_index(order, image.shape)
    expected = []
    for k, pixel in enumerate(zip(rows, columns, strict=True)):
        is_high = image >= image[pixel] / 2
        # Grown by one, pixels touch if they were within two of each other.
        grown = ndimage.binary_dilation(is_high, np.ones((2, 2)))
        labels, _ = ndimage.label(grown, np.ones((3, 3)))
        if 0 < image[pixel] == image[is_high & (labels == labels[pixel])].max(initial=0):
            expected.append(k)
    assert len(expected) > 5
    scores = image[rows, columns]
    saddles = peaks.saddles_of(rows, columns, scores)
    assert peaks.distinct_peaks(scores, saddles, 0.0).tolist() == expected


def test_each_separate_patch_above_a_threshold_has_a_peak():
    ridge = np.array([1.0, 0.6, 0.6, 0.6, 0.8, 0.79, 0.6, 0.6, 0.6, 0.65])
    columns = np.argsort(-ridge, kind="stable")
    saddles = peaks.saddles_of(np.zeros(10, int), columns, ridge[columns])
    for threshold, expected in ((0.9, [0]), (0.7, [0, 4]), (0.62, [0, 4, 9]), (0.5, [0])):
        found = peaks.distinct_peaks(ridge[columns], saddles, 0.0, threshold)
        assert columns[found].tolist() == expected


def test_a_gap_is_as_rare_as_its_chance_says():
    draws = -np.sort(-np.random.default_rng(5).exponential(size=(400, 60)))
    assert 0.02 < np.mean([peaks.widest_gap(each)[1] < 0.05 for each in draws]) < 0.07
    count, chance = peaks.widest_gap(draws[0] + 10 * (np.arange(60) < 3))
    assert count == 3
    assert chance < 1e-4
    assert peaks.widest_gap(draws[0, :8]) is None
    assert peaks.widest_gap(np.ones(40))[1] == 1


@pytest.mark.parametrize(
    ("first", "second", "are_joined"),
    [
        ((0, 0), (2, 2), True),
        ((2, 2), (0, 0), True),
        ((0, 0), (0, 3), False),
        ((0, 3), (0, 0), False),
        ((0, 1), (3, 1), False),
        ((3, 1), (0, 1), False),
        ((0, 9), (1, 0), False),
        ((1, 0), (0, 9), False),
    ],
)
def test_pixels_within_two_are_neighbours_and_lines_do_not_wrap(first, second, are_joined):
    saddles = peaks.saddles_of(*np.transpose([first, second]), np.array([7.0, 5.0]))
    assert saddles.tolist() == [-np.inf, 5 if are_joined else -np.inf]


@pytest.mark.parametrize(
    ("score", "saddle", "threshold", "is_peak"),
    [
        (7, 4.9, np.inf, True),
        (7, 5, np.inf, False),
        (3.1, -np.inf, np.inf, True),
        (3, -np.inf, 2, False),
        (7, 6, 7, True),
        (7, 6, 7.1, False),
        (7, 6, 6, False),
    ],
)
def test_heights_and_dips_are_measured_from_the_base(score, saddle, threshold, is_peak):
    found = peaks.distinct_peaks(np.array([score]), np.array([saddle]), 3.0, threshold)
    assert len(found) == is_peak


def spaced(count, k, spacing):
    """Peaks whose spacings j (x_j - x_j+1) are all 2, but for the k-th."""
    ranks = np.arange(1, count)
    return 50 - np.cumsum([0, *np.where(ranks == k, spacing, 2) / ranks])


@pytest.mark.parametrize(
    ("count", "k", "later", "tried"), [(12, 1, 10, 1), (20, 4, 15, 9), (150, 100, 30, 100)]
)
def test_a_gaps_chance_is_that_of_its_equation_times_the_price_of_trying(count, k, later, tried):
    p = (1 + 60 / (2 * later)) ** -later
    price = k * sum(1 / j for j in range(1, tried + 1))
    assert peaks.widest_gap(spaced(count, k, 60)) == (k, pytest.approx(p * price, rel=1e-6))


def test_too_few_peaks_are_not_judged_and_too_many_do_not_stand_out():
    assert peaks.widest_gap(spaced(11, 1, 60)) is None
    assert peaks.widest_gap(spaced(150, 101, 60)) == (1, 1)
    assert peaks.widest_gap(np.r_[9.0, np.ones(11)]) == (1, 1)
