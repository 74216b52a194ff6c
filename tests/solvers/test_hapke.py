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
    residuals = np.nansum((X - hapke.reflectance(W @ H)) ** 2, axis=0)
    np.testing.assert_allclose(hapke.compare(Pixels.of(X), W, H)[0], residuals, rtol=1e-4)
