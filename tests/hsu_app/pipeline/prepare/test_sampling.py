"""Which pixels are novel or faulty, and the nested samples that are drawn of the rest."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from hsu_app.core.progress import finish
from hsu_app.pipeline.prepare import sampling
from hsu_app.pipeline.prepare.noise import band_noise
from hsu_app.pipeline.prepare.sample import Sample, draw_samples
from solvers.pixels import Pixels


def rng():
    return np.random.default_rng(0)


def mixtures(count, bands=16, copies=0):
    """Of four materials, with the noise 0.01. The first `copies` are one mixture."""
    random = rng()
    H = random.dirichlet([1] * 4, count).T
    H[:, :copies] = 0.25
    return random.uniform(1, 9, (bands, 4)) @ H + random.normal(0, 0.01, (bands, count))


def drawn_from(X):
    return finish(draw_samples(Pixels.of(X), rng()))


@pytest.mark.parametrize(("bands", "k"), [(2, 1), (9, 4), (20, 6)])
def test_novelty_adds_the_distance_within_the_main_directions_to_that_outside(bands, k):
    X = rng().normal(3, 2, (bands, 50))
    U, singular, _ = np.linalg.svd(X)
    squares, powers = (U.T @ X) ** 2, singular**2 / 50
    within = (squares[:k].T / powers[:k]).mean(axis=1)
    expected = within + squares[k:].sum(axis=0) / powers[k:].sum()
    assert_allclose(sampling.novelty(Pixels.of(X), rng()), expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("peak", "width", "level", "is_spike"),
    [
        (8.1, 1, 0.5, True),
        (7.9, 1, 0.5, False),
        (-8.1, 1, 0.5, True),
        (40.5, 1, 5, True),
        (39.5, 1, -5, False),
        (99, 5, 0.5, True),
        (99, 6, 0.5, False),
    ],
)
def test_a_spike_is_four_times_the_scene_and_eight_times_its_pixel(peak, width, level, is_spike):
    X = np.tile(np.linspace(1, 2, 21)[:, None], 50)
    X[:, 7] = np.where(np.arange(21) < width, peak, level)
    assert sampling.spiking_pixels(Pixels.of(X)).tolist() == [7] * is_spike


def isolated(*extra, count=200):
    """Which of the extra pixels are isolated from a row of pixels, 1 apart, around (0, 0)."""
    row = np.array([np.arange(count) - count / 2, np.zeros(count)])
    pool = Pixels.of(np.hstack([np.transpose(extra), row]))
    return sampling.isolated_pixels(pool, np.arange(pool.count), rng()).tolist()


def test_one_or_two_far_pixels_are_isolated_but_three_are_a_material():
    assert isolated((0, 900)) == [0]
    assert isolated((0, 900), (1, 900)) == [0, 1]
    assert isolated((0, 900), (1, 900), (2, 900)) == []


def test_a_far_pixel_is_not_isolated_if_mixtures_lead_two_thirds_of_the_way_to_it():
    assert isolated((0, 9000), *[(0, 5900)] * 3) == [0]
    assert isolated((0, 9000), *[(0, 6100)] * 3) == []


def test_a_pixel_is_not_isolated_within_the_scenes_reach_or_in_a_tiny_scene():
    assert isolated((0, 60)) == []
    assert isolated((0, 110)) == [0]
    assert isolated((0, 900), count=127) == [0]
    assert isolated((0, 900), count=126) == []


def test_squared_distances_are_those_of_scipy():
    A, B = np.hsplit(rng().normal(size=(3, 9)), [4])
    assert_allclose(sampling.squared_distances(A, B), cdist(A.T, B.T, "sqeuclidean"))


def test_strata_that_double_give_their_lowest_keys():
    ranked, keys = rng().permutation(70), rng().random(70)
    strata = zip(np.split(ranked, [10, 20, 40]), [1, 1, 2, 3], strict=True)
    expected = [k for each, count in strata for k in sorted(each, key=keys.__getitem__)[:count]]
    assert sampling.stratified(ranked, keys, 7).tolist() == sorted(expected)
    assert sampling.stratified(ranked, keys, 70).tolist() == list(range(70))


def test_a_sample_is_scaled_by_the_peak_and_the_weights_and_so_is_one_that_is_redrawn():
    X = mixtures(300)
    X[5] += rng().normal(0, 0.5, 300)
    pool = Pixels.of(X)
    first = Sample.of(pool, np.arange(200), 8.0)
    assert np.flatnonzero(first.weights < 1).tolist() == [5]
    assert_allclose(first.noise, band_noise(first.moments, 200), rtol=1e-3)

    again = first.redrawn(pool, np.arange(100, 300))
    for sample, columns in ((first, X[:, :200]), (again, X[:, 100:])):
        values = columns * first.weights[:, None] / 8
        assert_allclose(sample.values, values, rtol=1e-5)
        assert_allclose(sample.moments, values @ values.T / 200, rtol=1e-5)
        assert_allclose(sample.axes * sample.powers @ sample.axes.T, sample.moments)


def test_the_samples_are_nested_keep_a_rare_material_and_lack_an_isolated_pixel():
    X = mixtures(26_000, bands=8)
    X[0, 500:530] += 20
    X[:, 9] = [90, 0, 0, 0, 0, 0, 0, 90]
    drawn = drawn_from(X)
    pool, sample, small = drawn.pool_columns, drawn.sample_columns, drawn.small_columns
    assert (len(pool), len(sample), len(small)) == (24_576, 6144, 2048)
    assert set(small) < set(sample) < set(pool) - {9} == set(pool)
    assert drawn.isolated_count == 1
    assert np.isin(small, range(500, 530)).sum() >= 2
    assert drawn.sample.peak == pytest.approx(np.sort(X[:, sample].max(axis=0))[-8])
    assert_allclose(drawn.sample.values * drawn.sample.peak, X[:, sample], rtol=1e-5)


def test_a_clump_of_over_30_percent_is_thinned_in_the_sample_but_not_in_the_pool():
    X = mixtures(1000, copies=400)
    X[5] += rng().normal(0, 0.5, 1000)
    drawn = drawn_from(X)
    assert len(drawn.pool_columns) == 1000
    assert (drawn.sample_columns >= 400).sum() == 600
    assert (drawn.sample_columns < 400).sum() == pytest.approx(0.15 * 600, abs=30)
    assert_array_equal(drawn.small_columns, drawn.sample_columns)
    assert drawn.sample.values.shape[1] == len(drawn.sample_columns)


@pytest.mark.parametrize(("count", "copies"), [(1000, 280), (120, 100)])
def test_a_smaller_clump_stays_and_so_does_one_that_would_leave_under_60_pixels(count, copies):
    assert (drawn_from(mixtures(count, copies=copies)).sample_columns < copies).sum() == copies
