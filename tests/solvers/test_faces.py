import numpy as np
import pytest

from solvers import faces
from solvers.faces import Cloud, Faces
from solvers.kernels.face_steps import face_cost
from solvers.kernels.panels import TILE, empty_panels
from tests.solvers.helpers import call_helper

CORNERS = np.array([[0.0, 1.0, 0.3], [0.0, 0.1, 0.9], [1.0, 1.0, 1.0]])


def cloud_of(fractions, known=0, noise=0.01):
    Y = CORNERS @ fractions
    Y[:2] += np.random.default_rng(1).normal(0, noise, Y[:2].shape)
    return Cloud(Y, np.ones(Y.shape[1]), np.array([1, 1, 0]) * noise**2, CORNERS[:, :known])


@pytest.mark.parametrize("known", [0, 1])
def test_corners_are_found_where_no_pixel_is_near_one(known):
    fractions = np.random.default_rng(0).dirichlet([1] * 3, 6000).T
    cloud = cloud_of(fractions[:, fractions.max(axis=0) < 0.75], known)
    start = CORNERS @ (0.7 * np.eye(3) + 0.1)
    start[:, :known] = CORNERS[:, :known]
    found = faces.fit(cloud, Faces.through(start), (0.03, 0.01, 0.003))
    np.testing.assert_allclose(found.corners, CORNERS, atol=0.02)
    np.testing.assert_allclose(found.corners[:, :known], CORNERS[:, :known], atol=1e-9)


def test_the_gradient_is_that_of_the_cost():
    rng = np.random.default_rng(0)
    cloud = cloud_of(rng.dirichlet([0.5] * 3, 300).T, noise=0.03)
    B, on_face, step = np.linalg.inv(CORNERS), np.array([0.1, 0.3, 0.01]), rng.normal(size=(3, 3))
    gradient = np.empty((3, 3))
    scratch = empty_panels(TILE, 3), gradient, np.empty(3)
    ahead, behind, _ = (
        call_helper(face_cost, *cloud.packed, cloud.noise, B + h * step, on_face, *scratch)
        for h in (1e-3, -1e-3, 0)
    )
    assert (ahead - behind) / 2e-3 == pytest.approx((gradient * step).sum(), rel=0.01)
