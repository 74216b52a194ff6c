import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app.pipeline.cover.pairing import Pair
from hsu_app.results.agreement import Agreement

SINGLE = Pair((2,), (1,), "name")
SUMS = Pair((1, 0), (0, 2), "user")
FIRST = Pair((0,), (0,), "name")


def scores_of(truth, estimate, deviations=None):
    agreement = Agreement([FIRST])
    deviations = None if deviations is None else np.array([deviations])
    agreement.add(np.array([truth]), np.array([estimate]), deviations)
    return agreement.scores(FIRST)


@pytest.mark.parametrize("pair", [SINGLE, SUMS])
def test_blocks_with_gaps_give_the_textbook_figures(pair):
    rng = np.random.default_rng(1)
    truth = rng.random((3, 90))
    estimates = 0.7 * truth[[0, 2, 1]] + 0.2 * rng.random((3, 90))
    deviations = 0.1 * rng.random((3, 90))
    truth[0, 5:9] = truth[1, 40:47] = truth[:, 60] = estimates[:, [3, 70]] = np.nan
    agreement = Agreement([SINGLE, SUMS])
    for part in np.s_[:20, 20:55, 55:]:
        agreement.add(truth[:, part], estimates[:, part], deviations[:, part])

    t = sum(truth[j] for j in pair.classes)
    e = sum(estimates[k] for k in pair.materials)
    known = np.isfinite(t + e)
    errors = (e - t)[known]
    within = np.mean(abs(errors) <= 2 * deviations[2, known])
    assert agreement.scores(pair) == pytest.approx(
        {
            "pixels": known.sum(),
            "rmse": np.sqrt(np.mean(errors**2)),
            "mae": np.mean(abs(errors)),
            "bias": np.mean(errors),
            "r2": np.corrcoef(t[known], e[known])[0, 1] ** 2,
            "within_two_deviations": within if pair is SINGLE else None,
        }
    )
    assert agreement.mean_squared_error(pair) == pytest.approx(np.mean(errors**2))
    points = agreement.points(pair)
    assert points.material == pair.materials[0]
    assert_allclose([points.reference, points.estimate], [t[known], e[known]])


def test_an_error_of_just_two_deviations_is_within_them():
    scores = scores_of([0.5] * 4, [0.75, 0.25, 0.76, 0.24], [0.125] * 4)
    assert scores["within_two_deviations"] == 0.5


def test_a_constant_map_has_no_r2_but_a_faint_one_has():
    assert scores_of([0.2, 0.4, 0.9], [0.3, 0.3, 0.3])["r2"] is None
    assert scores_of([0.3, 0.3, 0.3], [0.2, 0.4, 0.9])["r2"] is None
    assert scores_of([0.2, 0.4, 0.9], [0.0002, 0.0004, 0.0009])["r2"] == pytest.approx(1)


def test_one_pixel_has_its_own_error_and_none_has_an_infinite_one():
    assert scores_of([0.25], [0.75])["rmse"] == 0.5
    assert scores_of([np.nan], [0.75])["pixels"] == 0
    agreement = Agreement([FIRST])
    assert agreement.mean_squared_error(FIRST) == agreement.mean_squared_error(SUMS) == np.inf


@pytest.mark.parametrize(("count", "step"), [(3000, 1), (3001, 2), (6001, 4), (20_000, 8)])
@pytest.mark.parametrize("blocks", [1, 13])
def test_at_most_3000_evenly_spaced_pixels_are_kept_to_plot(count, step, blocks):
    agreement = Agreement([FIRST])
    for block in np.array_split(np.arange(count, dtype=float), blocks):
        agreement.add(block[None], -block[None], None)
    points = agreement.points(FIRST)
    assert_array_equal(points.reference, np.arange(0, count, step))
    assert_array_equal(points.estimate, -points.reference)
