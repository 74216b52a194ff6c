"""Strange pixels, gaps and MESMA's layers, by the equations of docs/mathematics.md."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app.pipeline.classes import models
from hsu_app.pipeline.classes.mixtures import Tolerance, brightness_of, class_means
from hsu_app.pipeline.classes.models import TrainedRegression, mixer_for, unmodelled_notes
from solvers.class_regression import Regression
from solvers.network import Network
from solvers.pixels import Pixels
from tests.hsu_app.pipeline.small_results import (
    Proportions,
    W,
    library_of,
    mesma_of,
    regression_of,
)

FRACTIONS = np.array([[0.5, 0.2, 0.3]]).T
# A spectrum of norm 1 that is at right angles to all mixtures of W.
ASIDE = np.linalg.svd(W)[0][:, 3:4]


def compared(errors, norms):
    return np.square([errors, norms, norms])


def test_class_means_are_in_the_order_of_the_classes():
    spectra = np.array([[1.0, 2, 4], [5, 7, 6]])
    assert class_means(spectra, np.array([1, 0, 1])).tolist() == [[2, 2.5], [7, 5.5]]


def test_brightness_is_the_best_multiple_of_the_mixture_and_never_negative():
    mixture = W @ FRACTIONS
    pixels = Pixels.of(np.c_[0.7 * mixture + ASIDE, -mixture])
    assert_allclose(brightness_of(pixels, W, FRACTIONS.repeat(2, axis=1)), [0.7, 0], atol=1e-5)


def test_a_tolerance_has_each_classs_spread_and_twice_the_scenes_median_error():
    # The first class lies at a sine of 0.6 from its mean of norm 4. The second has one spectrum.
    spectra = np.array([[4.0, 3], [1, 2], [4, -3]]).T
    comparison = compared(errors=[0.1, 0.3, 5], norms=[4, 2, 100])
    tolerance = Tolerance.of(spectra, np.array([0, 1, 0]), comparison)
    assert_allclose(tolerance.as_array(), [2.4, 0, 2 * 0.3, 2 * 0.05], atol=1e-6)
    assert Tolerance.of(spectra, np.array([0, 1, 0]), compared([0], [3])).relative == 0.01


def test_a_classs_spread_is_wide_enough_for_its_rarest_variety():
    spectra = np.array([[4.0, 0]] * 30 + [[4, 3], [4, -3]]).T
    (spread,) = Tolerance.of(spectra, np.zeros(32, int), compared([1], [1])).spreads
    assert spread == pytest.approx(4 * 0.6 / 3)


def test_the_expected_error_joins_that_of_the_classes_and_that_of_the_scene():
    tolerance = Tolerance(np.array([2.0, 10]), usual=4, relative=0.1)
    abundances = np.array([[0.5, 0.2], [0, 0.5]]).T
    # They expect hypot(3, 4), and hypot(5, 12) in the bright pixel.
    ratios = tolerance.error_ratios(abundances, compared(errors=[10, 39], norms=[20, 120]))
    assert_allclose(ratios, [2, 3], rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "strangeness"),
    [
        (regression_of(remoteness=0.99), 0),
        (regression_of(remoteness=1.2), 0.2),
        (regression_of(remoteness=5), 1),
        # The pixel lies 0.09 from the library's span, and as far from its mixture.
        (regression_of(usual_residual=0.031**2), 0),
        (regression_of(usual_residual=0.02**2), 0.5),
        (regression_of(tolerance=Tolerance(np.zeros(3), usual=0.025, relative=0)), 0.2),
        (regression_of(tolerance=Tolerance(np.full(3, 0.025), usual=0, relative=0)), 0.5),
    ],
)
def test_a_strange_pixels_deviation_is_at_least_its_share_of_045(model, strangeness):
    estimate = model.estimate(Pixels.of(0.8 * W @ FRACTIONS + 0.09 * ASIDE))
    expected = np.maximum([0.02, 0.05, 0.1], 0.45 * strangeness)
    assert_allclose(np.sqrt(estimate.variances[:, 0]), expected, rtol=1e-3)
    assert_allclose(estimate.fractions, FRACTIONS, atol=1e-5)
    assert_allclose([estimate.brightness[0], estimate.comparison[0, 0]], [0.8, 0.09**2], rtol=1e-3)


@pytest.mark.parametrize("step", [0.01, 0])
def test_the_usual_distance_from_the_span_is_its_ninth_decile_or_one_percent(step):
    X = W @ FRACTIONS + ASIDE * step * np.arange(11)
    mixer = replace(mixer_for(library_of(), X, 0), projection=np.linalg.pinv(W), basis=W)
    trained = models._calibrated(Proportions(), mixer, Pixels.of(X))
    distance = 9 * step or 0.01 * np.linalg.norm(X[:, 0])
    assert trained.usual_residual == pytest.approx(distance**2, rel=1e-3)
    assert trained.tolerance.usual == pytest.approx(2 * 5 * step, abs=1e-5)


def test_the_seed_picks_what_the_mixer_is_fitted_to():
    X = np.random.default_rng(0).random((6, 20))
    first, again, other = (mixer_for(library_of(), X, seed).residuals for seed in (4, 4, 5))
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_gaps_are_filled_from_the_library_and_do_not_count_in_the_error():
    whole = 0.8 * W @ FRACTIONS + 0.02 * ASIDE
    x = np.where(np.arange(6)[:, None] == 2, np.nan, whole)
    model = regression_of()
    fitted = model.fitted(Pixels.of(x))

    # The expected value of the missing band, if pixels vary as the library does, with 1 % of noise.
    seen = [0, 1, 3, 4, 5]
    covariance = W @ W.T / 3 + 1e-4 * (W**2).mean() * np.eye(6)
    whole[2] = covariance[2, seen] @ np.linalg.solve(covariance[np.ix_(seen, seen)], whole[seen])
    assert_allclose(fitted, W @ np.linalg.lstsq(W, whole)[0], atol=1e-5)
    squared_error = model.estimate(Pixels.of(x)).comparison[0]
    assert_allclose(squared_error, np.nansum((x - fitted) ** 2), rtol=1e-3)


def test_three_bands_are_enough_for_a_class():
    x = 0.8 * W[:, 1:2]
    x[[1, 3, 4]] = np.nan
    model = mesma_of()
    assert model.least_bands == 3
    assert_allclose(model.estimate(Pixels.of(x)).fractions[:, 0], [0, 1, 0], atol=1e-5)
    assert_allclose(model.fitted(Pixels.of(x)), 0.8 * W[:, 1:2], atol=2e-3)


def test_mesma_gives_fractions_shade_numbers_and_the_error_of_its_fit():
    fit = W @ np.array([[0.2], [0], [0.6]])
    X = np.c_[fit + 0.03 * ASIDE, [0.9, 0, 0.9, 0, 0.9, 0]]
    model = mesma_of()
    estimate = model.estimate(Pixels.of(X))
    nothing = [np.nan] * 3
    assert_allclose(estimate.fractions.T, [[0.25, 0, 0.75], nothing], atol=1e-5)
    assert_allclose(estimate.brightness, [0.8, np.nan], atol=1e-5)
    energy = (fit**2).sum()
    assert_allclose(estimate.comparison[:, 0], [0.03**2, energy + 0.03**2, energy], atol=1e-6)
    assert_allclose(estimate.details.T, [[0.2, 0, 11, 0, 13], [np.nan, 1, 0, 0, 0]], atol=1e-5)
    assert model.detail_names[:3] == ["shade", "unmodelled", "grass spectrum"]
    assert_allclose(model.fitted(Pixels.of(X)), np.c_[fit, 2 * nothing], atol=1e-5)
    assert estimate.variances is None


def test_mesmas_variance_is_the_regressions_and_the_squared_gap_between_the_two():
    # The second class gains too little to be in MESMA's model.
    pixels = Pixels.of(0.8 * W @ np.array([[0.95], [0.05], [0]]))
    estimate = mesma_of(trained=regression_of().trained).estimate(pixels)
    assert_allclose(estimate.fractions[:, 0], [1, 0, 0])
    expected = [0.02**2 + 0.05**2, 0.05**2 + 0.05**2, 0.1**2]
    assert_allclose(estimate.variances[:, 0], expected, rtol=1e-3)


def test_unmodelled_pixels_are_told_as_a_share_of_all():
    assert unmodelled_notes(0, 7) == []
    (note,) = unmodelled_notes(3, 5)
    assert note.startswith("37.5% of the pixels fit no model")


@pytest.fixture
def trained():
    """Two networks that have learned nothing, for 6 bands, 4 directions and 3 classes."""
    rng = np.random.default_rng(0)
    networks = (Network.random(4, 3, rng), Network.random(4, 3, rng))
    regression = Regression(rng.random((4, 1), "f4"), rng.random((4, 4), "f4"), 2.5, networks)
    tolerance = Tolerance(np.array([0.1, 0.2, 0.3]), usual=0.4, relative=0.5)
    return TrainedRegression(rng.random((4, 6)), rng.random((6, 4)), regression, 0.7, tolerance)


def test_a_regression_comes_back_from_its_arrays(trained):
    arrays = trained.arrays()
    assert arrays["limits"].tolist() == [2.5, 0.7]
    assert arrays["tolerance"].tolist() == [0.1, 0.2, 0.3, 0.4, 0.5]
    again = TrainedRegression.from_arrays(arrays, bands=6, classes=3)
    np.testing.assert_equal(again.arrays(), arrays)
    np.testing.assert_equal(*(vars(each.estimate(Pixels.of(W), W)) for each in (again, trained)))

    older = replace(trained, tolerance=None).arrays()
    assert TrainedRegression.from_arrays(older, bands=6, classes=3).tolerance is None


@pytest.mark.parametrize(("bands", "classes"), [(5, 3), (6, 2)])
def test_arrays_of_another_model_are_refused(trained, bands, classes):
    with pytest.raises(ValueError, match=r"^$"):
        TrainedRegression.from_arrays(replace(trained, tolerance=None).arrays(), bands, classes)
