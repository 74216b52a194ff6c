import numpy as np
import pytest

from benchmarks.ground_truth import map_errors

TRUTH = np.array([[[1.0, 0.0], [0.5, 0.5], [0.0, 1.0], [np.nan, np.nan]]])


def test_varieties_are_merged_before_they_are_scored():
    varieties = np.array([[[0, 0.7, 0.3], [0.5, 0.1, 0.4], [1, 0, 0], [1, 0, 0]]])
    errors = map_errors(varieties, TRUTH)
    assert (errors.fractions, errors.cover) == pytest.approx((0, 0))


def test_errors_that_cancel_leave_the_cover_right():
    blurred = np.array([[[0.7, 0.3], [0.5, 0.5], [0.3, 0.7], [0, 1]]])
    errors = map_errors(blurred, TRUTH)
    assert (errors.fractions, errors.cover) == pytest.approx((0.2, 0))


def test_a_lost_class_counts_in_full():
    errors = map_errors(np.ones((1, 4, 1)), TRUTH)
    assert (errors.fractions, errors.cover) == pytest.approx((0.5, 0.5))


def test_a_truth_of_one_class_leaves_room_for_the_rest():
    assert map_errors(TRUTH, TRUTH[..., :1]).fractions == 0
