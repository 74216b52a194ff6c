"""The subspace of a linear mixture, its rare materials, and the simplex that is fitted in it."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.core.progress import finish
from hsu_app.pipeline.learn import rare, simplex
from hsu_app.pipeline.learn.linearity import Linearity
from hsu_app.pipeline.learn.simplex_frame import SimplexFrame
from hsu_app.pipeline.learn.subspace import SignalSubspace
from solvers.faces import Cloud
from tests.hsu_app.pipeline.learn.scenes import mixed, scene_with
from tests.support import match

X, W, H = mixed(count=600)
NONE_GIVEN = W[:, :0]


def rng():
    return np.random.default_rng(0)


def test_a_subspaces_brightness_and_axes_count_each_pixel_by_its_weight():
    Y, weights = rng().normal(2, 1, (3, 9)), rng().integers(1, 5, 9)
    subspace, repeated = SignalSubspace(None, Y, weights), np.repeat(Y, weights, axis=1)
    centre, variances, axes = subspace.centred_axes()
    assert_allclose(subspace.brightness_vector(), np.linalg.pinv(repeated.T).sum(axis=1))
    assert_allclose(centre[:, 0], repeated.mean(axis=1))
    assert_allclose(axes * variances @ axes.T, np.cov(repeated, ddof=0))


@pytest.mark.parametrize(("copies", "kept"), [(45, 20), (35, 35)])
def test_a_clump_is_thinned_from_2_percent(copies, kept):
    pixels = mixed(4, 2000, noise=0.001)[0]
    pixels[:, :copies] = pixels[:, :1]
    weights = SignalSubspace.of(scene_with(pixels), 4).thinned().weights
    assert (weights[:copies].sum(), weights[copies:].min()) == pytest.approx((kept, 1))


def test_linearity_is_measured_as_the_manual_says():
    U, singular, _ = np.linalg.svd(X, full_matrices=False)
    p = singular**2 / 600
    nu = [p[k] / (1 + np.sqrt((30 - k) / 600)) ** 2 for k in range(4)]
    T = [nu[k] * (30 - k) * (1 - k / 600) / p[k:].sum() for k in range(4)]
    L = np.linalg.eigvalsh(np.cov(U[:, :3].T @ X, ddof=0))[0] / nu[3]
    found = Linearity.of(SignalSubspace.of(scene_with(X), 3), is_intimate=True)
    expected = Linearity(3, 30, T[3], T[2], True, L, p[2] / nu[3], True)
    assert vars(found) == pytest.approx(vars(expected), rel=1e-3)


@pytest.mark.parametrize("sum_to_one", [False, True])
def test_a_frame_has_uncorrelated_unit_coordinates_that_give_the_spectra_back(sum_to_one):
    scene = scene_with(X, noise=np.linspace(0.95, 1.05, 30))
    frame = SimplexFrame.of(SignalSubspace.of(scene, 3), W * [2, 0.3, 5], 1, sum_to_one)
    Y = frame.pixels.Y
    assert_allclose(Y @ Y.T / 600, np.eye(3), atol=1e-4)
    assert_allclose(frame.spectra(Y), X / 4, atol=0.012)
    assert_allclose(frame.spectra(frame.start), W / 4, atol=0.003)
    assert_allclose(frame.brightness_vector @ frame.start, 1, atol=1e-3)
    assert_allclose(frame.pixels.known, frame.start[:, :1])
    assert not frame.spectra(-frame.start).any()
    # The noise of each coordinate is what the true fractions leave of it.
    assert_allclose(frame.pixels.noise, (Y - frame.start @ H).var(axis=1), rtol=0.35, atol=1e-9)


def test_drawn_pixels_are_weighted_by_the_inverse_of_their_chance():
    pixels = Cloud(np.arange(5.0)[None], np.array([1, 9, 1, 1, 0.1]), np.ones(1), np.ones((1, 0)))
    keys = np.array([0.5, 0.1, 0.2, 0.25, 3])
    drawn = simplex._priority_sample(pixels, keys, 2)
    assert (drawn.Y.tolist(), drawn.weights.tolist()) == ([[1, 2]], [9, 4])
    assert simplex._priority_sample(pixels, keys, 5) is pixels


def test_extreme_corners_follow_the_known_ones_at_a_brightness_of_1():
    corners = np.array([[2, 1, 0], [0, 3, 1], [1, 0, 4.0]])
    pixels = Cloud(2 * corners @ np.hstack([H, np.eye(3)]), None, None, corners[:, 1:2])
    found = simplex._extreme_corners(pixels, np.linalg.inv(corners).sum(axis=0), rng())
    order = match(corners, found)[0]
    assert order[1] == 0
    assert_allclose(found[:, order], corners, atol=1e-12)


def test_pure_is_nine_tenths_less_one_and_a_half_scatters():
    first = np.array([0.871, 0.869, 0.159, 0.161, 0.5])
    assert simplex._pure_share(3 * np.array([first, 1 - first]), np.array([0.02, 0.04])) == 0.4


@pytest.mark.parametrize(("scatter", "depth"), [(0.001, 0.05), (0.1, 0.2), (0.4, 0.5)])
def test_support_is_the_weight_along_the_median_face_over_that_of_even_mixtures(scatter, depth):
    fractions = depth + 0.001 * np.array([[-1, 1, 1], [-1, -1, 1], [-1, -1, -1]])
    support = simplex._face_support(fractions, np.full(3, scatter), np.array([1, 2, 7]))
    assert support == pytest.approx(0.3 / (1 - (1 - depth) ** 2))


@pytest.mark.parametrize(
    ("case", "is_moved"),
    [
        ({}, True),
        ({"pure": 30, "mixtures": 0}, False),
        ({"mixtures": 31}, False),
        ({"offset": 3.1}, False),
        ({"scatter": 0.021}, False),
        ({"locked": 2}, False),
    ],
)
def test_an_endmember_moves_to_a_clear_clump_of_pure_pixels_on_its_corner(case, is_moved):
    usual = {"pure": 31, "mixtures": 30, "offset": 2.9, "scatter": 0.019, "locked": 1}
    pure, mixtures, offset, scatter, locked = (usual | case).values()
    centre = np.array([offset * scatter, 0.8, -0.01])
    fractions = np.repeat([centre, [0.3, 0.5, 0.2], [0.6, 0.2, 0.2]], [pure, mixtures, 90], 0).T
    expected = np.eye(3)
    expected[:, 1] = centre / 0.8 if is_moved else [0, 1, 0]
    covariance = np.diag([scatter, 0.001, 0.005]) ** 2
    assert_allclose(simplex._corner_fractions(fractions, covariance, locked), expected)


def test_a_clumps_mode_is_the_peak_of_its_density_at_twice_the_noises_variance():
    values = np.array([0, 0.1, 0.2, 0.3, 1.1, 2])
    grid = np.linspace(0, 2, 2001)
    density = np.exp(-((grid[:, None] - values) ** 2) / (2 * 2 * 0.3**2)).sum(axis=1)
    clump, rows = np.array([values, 50 * values]), np.array([True, False])
    mode = simplex._mode(clump, rows, np.array([[0.3**2]]))
    assert_allclose(mode, grid[density.argmax()] * np.array([1, 50]), rtol=0.01)


def fitted(pixels, rank, given=NONE_GIVEN):
    split = rare.split_materials(scene_with(pixels), rank, given)
    return finish(simplex.fit_simplex(split, given, 0))


@pytest.mark.parametrize("given", [0, 1])
def test_the_simplex_of_even_mixtures_has_their_corners_their_noise_and_few_pure_pixels(given):
    found = fitted(X, 3, W[:, :given])
    # Fractions that sum to 1 are the least-squares fit by the centred spectra.
    scatter = 0.01 * np.linalg.norm(np.linalg.pinv(W - W.mean(1, keepdims=True), 1e-9), axis=1)
    assert_allclose(found.W[:, match(W, found.W)[0]], W, atol=0.06)
    assert found.scatter == pytest.approx(scatter.max(), rel=0.1)
    assert found.pure_share == pytest.approx((H.max(axis=0) > 0.9).mean(), abs=0.01)
    assert (found.mixtures_fade_out, found.curve[-1][0]) == (False, 20)
    assert (found.spread < 1).tolist() == [True] * 3


def test_noise_neither_shrinks_nor_swells_the_simplex():
    pixels, truth, _ = mixed(6, 8000, noise=0.25)
    found = fitted(pixels, 6).W
    corners = np.linalg.pinv(truth) @ found[:, match(truth, found)[0]]
    assert np.diag(corners).mean() == pytest.approx(1, abs=0.02)


TARGETS = np.array([np.resize([1.0, 7], 30), np.resize([6.0, 6, 1], 30)]).T


def with_targets(first, second=0):
    pixels = X.copy()
    pixels[:, : first + second] += np.repeat(TARGETS, [first, second], axis=1)
    pixels[:, : first + second] -= (W @ H)[:, : first + second]
    return pixels


def test_rare_materials_are_the_means_of_their_purest_pixels_and_leave_the_common_ones():
    pixels = with_targets(4, 3)
    pixels[:, 7] = 0.995 * pixels[:, 7] + 0.005 * TARGETS[:, 0]
    split = rare.split_materials(scene_with(pixels), 5, NONE_GIVEN)
    order = match(TARGETS, split.rare_spectra)[0]
    assert_allclose(split.rare_spectra[:, order], TARGETS, atol=0.025)
    assert (split.rare_count, split.subspace.rank, split.linearity.rank) == (2, 3, 3)
    assert_allclose(split.common.sample * 4, pixels[:, 8:], rtol=1e-6)
    assert not split.linearity.is_intimate


@pytest.mark.parametrize(
    ("targets", "rank", "given", "is_given_rare", "found"),
    [
        ((11, 0), 4, NONE_GIVEN, [], 1),
        ((14, 0), 4, NONE_GIVEN, [], 0),  # over 2 % of the pixels
        ((0, 0), 4, NONE_GIVEN, [], 0),
        ((0, 0), 4, TARGETS[:, :1], [True], 0),
        ((0, 0), 4, W[:, :1], [False], 0),
        ((4, 3), 5, np.column_stack([W[:, 0], TARGETS[:, 1]]), [False, True], 1),
        ((4, 0), 4, W[:, :2], [False] * 2, 1),
        ((4, 0), 4, W, [False] * 3, 0),  # nothing common would be left to learn
    ],
)
def test_a_material_is_rare_if_it_is_given_or_in_2_percent(
    targets, rank, given, is_given_rare, found
):
    scene = replace(scene_with(with_targets(*targets)), noise=np.linspace(0.99, 1.01, 30))
    split = rare.split_materials(scene, rank, given)
    assert (split.is_given_rare.tolist(), split.rare_spectra.shape[1]) == (is_given_rare, found)
    assert split.subspace.rank == rank - split.rare_count == rank - found - sum(is_given_rare)
    assert split.common_given_count == is_given_rare.count(False)


def test_the_farthest_spectra_are_foreign_from_3_degrees():
    turns = np.radians([3.1, 2.9, 40, 20])
    spectra, basis = np.array([np.cos(turns), np.sin(turns)]), np.eye(2)[:, :1]
    assert rare._foreign_spectra(spectra, basis, 4).tolist() == [True, False, True, True]
    assert rare._foreign_spectra(spectra, basis, 1).tolist() == [False, False, True, False]


def test_the_purest_pixels_lie_ten_deviations_out_and_within_three_of_the_farthest():
    deviations = np.array([[30, 27.1, 26.9, 0, 0], [0, 1, 0, 10.1, 1]])
    groups = rare._purest_groups(deviations, np.zeros((2, 0)))
    assert [np.flatnonzero(group).tolist() for group in groups] == [[0, 1], [3]]
    assert len(rare._purest_groups(0.98 * deviations, np.zeros((2, 0)))) == 1
