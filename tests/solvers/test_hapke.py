import numpy as np
import pytest

from solvers.hapke import Hapke
from solvers.pixels import Pixels


@pytest.mark.parametrize("angles", [(30, 0), (0, 0), (70, 45)])
def test_albedo_inverts_the_printed_formula(angles):
    w, (mu0, mu) = np.linspace(0, 1, 50), np.cos(np.radians(angles))
    R = w / ((1 + 2 * mu * np.sqrt(1 - w)) * (1 + 2 * mu0 * np.sqrt(1 - w)))
    np.testing.assert_allclose(Hapke(*angles).reflectance(w), R, atol=1e-12)
    np.testing.assert_allclose(Hapke(*angles).albedo(R), w, atol=1e-9)


def test_the_kernels_agree_with_numpy_and_keep_gaps():
    rng, hapke = np.random.default_rng(0), Hapke(30, 10)
    X = rng.uniform(-0.01, 1.1, (9, 77)).astype("f4")
    X[2, 5] = np.nan
    found = hapke.pixels_in_albedo(Pixels.of(X)).matrix()
    np.testing.assert_allclose(found, hapke.albedo(X.astype(float)), atol=1e-5)
    W, H = rng.uniform(0.2, 0.95, (9, 3)), rng.dirichlet([1] * 3, 77).T.astype("f4")
    fit = np.where(np.isnan(X), np.nan, hapke.reflectance(W @ H))
    expected = [np.nansum(each**2, axis=0) for each in (X - fit, X, fit)]
    np.testing.assert_allclose(hapke.compare(Pixels.of(X), W, H), expected, rtol=1e-4)


def test_weights_scale_each_bands_albedo_and_the_statistics_are_those_of_the_result():
    hapke, weights = Hapke(30, 10), np.array([0.5, 2, 3])
    X = np.random.default_rng(0).uniform(0.05, 0.9, (3, 40))
    found, expected = hapke.pixels_in_albedo(Pixels.of(X), weights), hapke.albedo(X).T * weights
    np.testing.assert_allclose(found.matrix().T, expected, atol=1e-5)
    np.testing.assert_allclose(found.highest, expected.max(axis=1), atol=1e-5)


def test_values_beyond_the_models_range_are_cut():
    hapke = Hapke(30, 10)
    assert hapke.reflectance(np.array([1.0, 1.3])).tolist() == [1, 1]
    assert hapke.albedo(np.array([1.0, 1.3])).tolist() == [1, 1]
    back = hapke.reflectance(hapke.albedo(np.array([-0.04, -0.05, -0.3])))
    np.testing.assert_allclose(back, [-0.04, -0.05, -0.05])


def test_the_slope_is_the_derivative_and_stays_finite_at_white():
    # At 60° both ways R = w / (1 + γ)² = (1 - γ) / (1 + γ), so dR/dw = 1 / (γ (1 + γ)²).
    gamma = np.sqrt(1 - np.array([0.19, 0.75, 0.998, 0.999]))
    found = Hapke(60, 60).slope(np.array([0.19, 0.75, 0.998, 1.0]))
    np.testing.assert_allclose(found, 1 / (gamma * (1 + gamma) ** 2), rtol=1e-3)


@pytest.mark.parametrize(("W", "H"), [((3, 2), (2, 5)), ((4, 3), (2, 5)), ((4, 2), (2, 6))])
def test_shapes_are_checked_before_the_kernel_runs(W, H):
    with pytest.raises(ValueError, match="do not fit"):
        Hapke(30, 0).compare(Pixels.of(np.ones((4, 5))), np.ones(W), np.ones(H))
