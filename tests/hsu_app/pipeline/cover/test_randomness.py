"""Signs that plots were not chosen at random."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.core.progress import finish
from hsu_app.pipeline.cover import randomness
from hsu_app.pipeline.cover.randomness import Places, signs_of_choice
from solvers.survey import Design
from tests.hsu_app.pipeline.small_results import FRACTIONS, W, cube_of, result_of

CENTRES = np.indices((100, 100)).reshape(2, -1) + 0.5
ONE_PART = "lie mostly in one part of the scene"


def lattice(rows, columns):
    return np.array(np.meshgrid(rows, columns)).reshape(2, -1) + 0.5


EVERYWHERE = lattice(range(8, 100, 16), range(8, 100, 16))


def signs(centres=EVERYWHERE, on_plots=0.3, in_scene=0.3, strata=1):
    """Of two materials, from the fractions of the first."""

    def places(first, centres):
        first = np.resize(first, centres.shape[1])
        return Places(np.array([first, 1 - first]), centres)

    design = Design.of(np.arange(centres.shape[1]) % strata, np.ones(strata))
    return signs_of_choice(places(on_plots, centres), design, places(in_scene, CENTRES), "ab")


def test_the_score_is_the_weighted_mean_rank_in_standard_errors():
    # The scene's ranks are 0.5, 2, 2 and 3.5, and the plots' are 2 and 4.
    in_scene = np.array([7, 1, 5, 5])
    score = randomness._rank_score(np.array([5, 9]), in_scene, np.array([0.25, 0.75]))
    assert score == pytest.approx((3.5 - 2) / np.sqrt(1.125 * 0.625))


@pytest.mark.parametrize(("richer", "count"), [(28, 0), (29, 3), (7, 3), (8, 0)])
def test_plots_may_differ_by_three_and_a_half_standard_errors(richer, count):
    # Half of the scene is richer, so 18 ± 3 of 36 plots should be.
    found = signs(on_plots=[0.4] * richer + [0.2] * (36 - richer), in_scene=[0.2, 0.4])
    if richer > 18:
        expected = ["are too rich in a", "are too poor in b", "are more mixed than the scene"]
    else:
        expected = ["are too poor in a", "are too rich in b", "are purer than the scene"]
    assert sorted(found) == sorted(expected[:count])


@pytest.mark.parametrize(("cover", "is_told"), [(0.049, False), (0.051, True)])
def test_a_rare_material_is_not_compared(cover, is_told):
    assert ("are too rich in a" in signs(on_plots=0.3, in_scene=[0, 2 * cover])) == is_told


@pytest.mark.parametrize("rows", [range(0, 60, 7), range(35, 65, 7), [0, 7, 92, 99]])
def test_plots_to_one_side_or_near_the_middle_or_the_edges(rows):
    centres = lattice(rows, range(3, 100, 7))
    assert signs(centres) == signs(centres[::-1]) == [ONE_PART]


def test_the_strongest_sign_comes_first():
    found = signs(lattice(range(0, 60, 7), range(3, 100, 7)), on_plots=0.4, in_scene=[0.2, 0.4])
    assert (len(found), found[-1]) == (4, ONE_PART)


@pytest.mark.parametrize(
    ("gap", "strata", "is_told"), [(1.3, 1, True), (2.2, 1, False), (0.4, 2, True), (0.8, 2, False)]
)
def test_clusters_are_far_closer_than_random_plots_and_closer_still_in_strata(gap, strata, is_told):
    # Random ones would be about 5.8 apart, and the limits are 0.3 and 0.1 of that.
    twins = np.hstack([EVERYWHERE, EVERYWHERE + np.array([[gap], [0]])])
    assert signs(twins, strata=strata) == ["lie in clusters, or are repeated"] * is_told


def test_a_scene_of_one_pixel_shows_nothing():
    one = Places(np.ones((1, 1)), np.ones((2, 1)))
    assert signs_of_choice(one, Design(np.zeros(1, int), np.ones(1)), one, "a") == []


def test_the_scenes_places_are_the_mapped_pixels_where_they_lie_in_the_cube():
    values = np.full((8, 9, 6), np.nan)
    values[2, 5] = W @ FRACTIONS[2, 5]
    overview = finish(result_of(cube=cube_of(values)).whole_maps())
    places = Places.of_scene(overview, stride=3, groups=[(0, 2), (1,)])
    second = FRACTIONS[2, 5, 1]
    assert places.centres.tolist() == [[6.5], [15.5]]
    assert_allclose(places.fractions[:, 0], [1 - second, second], atol=1e-4)
