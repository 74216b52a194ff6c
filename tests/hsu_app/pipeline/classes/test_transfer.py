"""Moving trained classes to other bands."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.pipeline.classes.transfer import on_other_bands
from solvers.pixels import Pixels
from tests.hsu_app.pipeline.small_results import RULES, W, library_of, mesma_of, regression_of

# Four new bands from six. The last is extrapolated, so it has a negative weight.
RESAMPLING = np.array(
    [
        [0.75, 0.25, 0, 0, 0, 0],
        [0, 0, 1, 0, 0, 0],
        [0, 0, 0, 0.5, 0.5, 0],
        [0, 0, 0, 0, -0.5, 1.5],
    ]
)


def with_directions(projection, basis, model=None):
    model = model or regression_of()
    return replace(model, trained=replace(model.trained, projection=projection, basis=basis))


def test_each_new_band_is_weighted_by_the_noise_of_the_old_ones_in_it():
    noise = np.array([1, 3, 2, 1, 1.5, 1])[:, None]
    U = np.linalg.qr(W / noise)[0]
    moved, _ = on_other_bands(with_directions((U / noise).T, U * noise), RESAMPLING)

    new_noise = np.array([0.75 + 0.25 * 3, 2, (1 + 1.5) / 2, 0.5 * 1.5 + 1.5])
    basis = RESAMPLING @ (U * noise)
    x = np.array([0.3, 0.1, 0.5, 0.2])
    weighted_fit = np.linalg.lstsq(basis / new_noise[:, None], x / new_noise)[0]
    assert_allclose(moved.trained.basis, basis)
    assert_allclose(moved.trained.projection @ x, weighted_fit)


def test_mixtures_on_the_new_bands_have_the_fractions_that_they_had():
    moved, shift = on_other_bands(regression_of(usual_residual=0.3), RESAMPLING)
    fractions = np.array([[0.5, 0.2, 0.3]]).T
    estimate = moved.estimate(Pixels.of(RESAMPLING @ W @ fractions))
    assert_allclose(estimate.fractions, fractions, atol=1e-5)
    assert_allclose(moved.library.spectra, RESAMPLING @ W)
    assert shift == pytest.approx(0, abs=1e-5)
    assert moved.trained.usual_residual == pytest.approx(0.3 * 4 / 6)


@pytest.mark.parametrize(("kept", "shift"), [(0.11, 0), (0.09, (0.1 + 0.2 + 0.6) / 3)])
def test_a_direction_with_under_a_tenth_left_is_given_up_and_shifts_the_fractions(kept, shift):
    # The third direction lies mostly in a band that is dropped.
    U = np.array([[1, 0, 0], [0, 1, 0], [0, 0, kept], [0, 0, np.sqrt(1 - kept**2)]])
    fractions = np.array([[0.8, 0.1, 0.1], [0.1, 0.7, 0.2], [0.3, 0.1, 0.6]]).T
    model = with_directions(U.T, U, regression_of(library_of(U @ fractions)))
    assert on_other_bands(model, np.eye(3, 4))[1] == pytest.approx(shift, abs=1e-5)


def test_mesma_needs_only_its_library_moved_and_must_be_calibrated_anew():
    moved, shift = on_other_bands(mesma_of(trained=regression_of().trained), RESAMPLING)
    assert_allclose(moved.library.spectra, RESAMPLING @ W)
    assert (moved.rules, moved.trained, shift) == (RULES, None, 0)
