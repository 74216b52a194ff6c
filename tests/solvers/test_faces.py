"""The faces' likelihood against its equation, and what a fit makes of it."""

from dataclasses import replace
from itertools import combinations
from math import perm

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import helmert
from scipy.special import expit

from solvers import faces
from solvers.faces import Cloud, Faces
from tests.solvers.twins import finite_differences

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


def weighted_cloud():
    rng = np.random.default_rng(0)
    cloud = cloud_of(rng.dirichlet([0.3, 0.6, 2], 600).T, noise=0.04)
    return replace(cloud, weights=rng.uniform(1, 9, 600))


def plain_terms(cloud, B, on_face, blur):
    """The edge and the layer of each p_k, as faces x pixels."""
    variances = B**2 @ (cloud.noise + blur**2)
    steepness = 1.75 * np.sqrt(1 / variances + 1 / 0.2**2)  # σ levels off at 0.2
    S = expit(steepness[:, None] * (B @ cloud.Y))
    edge = (1 - on_face)[:, None] * S
    return edge, (on_face / crowding(on_face) * steepness)[:, None] * S * (1 - S)


def crowding(on_face):
    return np.array([max(np.delete(1 - on_face, k).sum(), 1) for k in range(len(on_face))])


def plain_normaliser(on_face):
    """Adds up the inside, the faces, and all the places where several of them meet."""
    r, layers = len(on_face), on_face / crowding(on_face)
    return sum(
        perm(r - 1, j) * np.where(np.isin(range(r), met), layers, 1 - on_face).prod()
        for j in range(r)
        for met in combinations(range(r), j)
    )


def plain_cost(cloud, B, on_face, blur):
    p = np.add(*plain_terms(cloud, B, on_face, blur))
    density = abs(np.linalg.det(B)) * p.prod(axis=0) / plain_normaliser(on_face)
    return -np.average(np.log(density), weights=cloud.weights)


@pytest.mark.parametrize("on_face", [[0, 0, 0], [0.3, 0.1, 0.02], [0.7, 0.6, 0.1]])
def test_a_fit_ends_where_the_printed_cost_is_level(on_face):
    cloud, start = weighted_cloud(), Faces(np.linalg.inv(CORNERS), np.array(on_face, float))
    found = faces.fit(cloud, start, [0.02])

    def cost(B):
        return plain_cost(cloud, B, start.on_face, 0.02)

    assert found.cost == pytest.approx(cost(found.B), abs=1e-4)
    assert_array_equal(start.B, np.linalg.inv(CORNERS))
    assert_allclose(found.B.sum(axis=0), start.B.sum(axis=0), atol=1e-9)
    slope = finite_differences(cost, found.B)
    assert_allclose(slope - slope.mean(axis=0), 0, atol=5e-3)


@pytest.mark.parametrize("on_face", [[0.4, 0.1], [0.1, 0.7, 0.3, 0.85, 0.02]])
def test_the_normaliser_holds_for_any_number_of_materials(on_face):
    on_face = np.array(on_face)
    assert faces._log_normaliser(on_face) == pytest.approx(np.log(plain_normaliser(on_face)))


def test_the_share_on_each_face_becomes_the_pixels_chance_of_being_there():
    cloud, on_face = weighted_cloud(), np.array([0.3, 0.1, 0.02])
    found = faces.fit(cloud, Faces(np.linalg.inv(CORNERS), on_face), [0.02])
    for _ in range(4):
        edge, layer = plain_terms(cloud, found.B, on_face, 0.02)
        chance = np.average(layer / (edge + layer), axis=1, weights=cloud.weights)
        on_face = np.maximum(chance - 0.004, 0.001)
    assert_allclose(found.on_face, on_face, atol=1e-5)
    assert found.on_face[2] == 0.001


def test_no_face_holds_more_than_nine_tenths():
    fractions = np.random.default_rng(0).dirichlet([1] * 3, 300).T
    fractions[0, 9:] = 0
    cloud = cloud_of(fractions / fractions.sum(axis=0))
    assert faces.fit(cloud, Faces.through(CORNERS, 0.5), [0.001]).on_face[0] == 0.9


@pytest.mark.parametrize("on_face", [0.0, 0.1])
def test_each_blur_goes_on_from_the_last(on_face):
    cloud, start = weighted_cloud(), Faces.through(CORNERS, on_face)
    halfway = faces.fit(cloud, start, [0.1])
    together, in_turn = faces.fit(cloud, start, [0.1, 0.02]), faces.fit(cloud, halfway, [0.02])
    assert_array_equal(together.B, in_turn.B)
    assert together.on_face.any() == bool(on_face)
    assert faces.fit(cloud, halfway, []).cost == halfway.cost < start.cost


def test_faces_through_corners_give_each_corner_one_material():
    through = Faces.through(CORNERS)
    assert_allclose(through.B @ CORNERS, np.eye(3), atol=1e-12)
    assert through.on_face.tolist() == [0, 0, 0]


def test_a_part_of_a_cloud_keeps_its_pixels_weights():
    cloud = weighted_cloud()
    part = cloud.part(np.array([7, 2]))
    assert_array_equal(part.Y, cloud.Y[:, [7, 2]])
    assert_array_equal(part.weights, cloud.weights[[7, 2]])


def test_the_bias_correction_moves_each_face_out_by_its_own_noise():
    B = np.array([[3.0, 4, 0], [0, 2, 1], [-30, 0, 1]])
    cloud = Cloud(np.eye(3), np.ones(3), np.array([1, 1, 0]) * 0.02**2, CORNERS[:, :0])
    assert_allclose(cloud.scatter(B), [0.1, 0.04, 0.6])

    # σ² (1 - π)⁴ Σ (1 - π_j) for each face. The last σ counts as 0.15.
    shifts = np.array([0.1**2 * 0.5**4 * 1.8, 0.04**2 * 0.8**4 * 1.5, 0.15**2 * 1.3])
    moved = faces.unbiased(cloud, Faces(B, np.array([0.5, 0.2, 0]), cost=7.0))
    y = np.array([0.3, -0.2, 1.1])
    f = B @ y
    assert_allclose(moved.B @ y, (f + shifts * f.sum()) / (1 + shifts.sum()))
    assert (moved.on_face.tolist(), moved.cost) == ([0.5, 0.2, 0], 7)


def test_the_bias_correction_brings_a_noisy_simplex_back_to_its_size():
    rng = np.random.default_rng(0)
    corners = np.vstack([helmert(5), np.ones(5)])  # of a regular simplex
    noise = np.array([0.05] * 4 + [0])
    Y = corners @ rng.dirichlet([1] * 5, 8000).T + rng.normal(0, noise, (8000, 5)).T
    cloud = Cloud(Y, np.ones(8000), noise**2, corners[:, :0])
    found = faces.fit(cloud, Faces.through(corners), [1e-3])

    def width(simplex):
        return (np.linalg.det(simplex.corners) / np.linalg.det(corners)) ** (1 / 4)

    assert width(found) < 0.975
    assert width(faces.unbiased(cloud, found)) == pytest.approx(1, abs=0.015)
