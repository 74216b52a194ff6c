"""Which spectra are shade, black ground or cloud, and which given ones are warned of."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import HsuError, Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.learn.known_spectra import KnownEndmembers, given_endmembers
from hsu_app.pipeline.learn.set_apart import black_below, cloud_above, known_endmembers
from tests.hsu_app.pipeline.learn.scenes import mixed, scene_with, varied
from tests.support import make_scene

X, W, _ = mixed()
WEIGHTS = np.linspace(0.5, 1, 30)
FLAT = np.ones(30)


def recipe_with(columns, **fields):
    return Recipe(endmembers=[Spectrum(*each) for each in columns.items()], **fields)


def dark(share, ripple=0.5):
    """A spectrum with this share of the mean pixel's norm."""
    shape = np.resize([1 + ripple, 1 - ripple], 30)
    return share * np.linalg.norm(X, axis=0).mean() * shape / np.linalg.norm(shape)


@pytest.mark.parametrize(
    ("name", "ripple", "limit"),
    [("water", 0.011, 0.01), ("water", 0.009, 0.1), ("Shadow", 0.5, 0.3), ("shade", 0, 0.3)],
)
def test_shade_is_darker_than_a_limit_that_depends_on_its_name_and_shape(name, ripple, limit):
    def known(share):
        columns = {"a": W[:, 0], name: dark(share, ripple), "b": W[:, 1], "c": W[:, 2]}
        return given_endmembers(scene_with(X, WEIGHTS), recipe_with(columns))

    under, over = known(0.99 * limit), known(1.01 * limit)
    assert (under.shade, under.set_apart_count, under.is_black_ground) == (1, 1, False)
    assert_allclose(under.ordinary, W * WEIGHTS[:, None], rtol=1e-6)
    assert [note.split(" is zero or nearly so")[0] for note in under.notes] == [name]
    assert (over.shade, over.set_apart_count, over.notes) == (None, 0, ())


def test_shade_alone_is_not_rescaled_and_two_are_refused():
    known = given_endmembers(scene_with(X), recipe_with({"s": dark(0.001)}))
    assert_allclose(known.spectra[:, 0], dark(0.001))
    with pytest.raises(HsuError, match="s and t are both so dark"):
        given_endmembers(scene_with(X), recipe_with({"a": W[:, 0], "s": 0 * FLAT, "t": 0 * FLAT}))


def test_shared_spectra_keep_their_scale_and_roles_without_a_note():
    columns = {"a": 900 * FLAT, "cloud": 5000 * FLAT, "lake": 100 * FLAT}
    recipe = recipe_with(columns, shared_endmembers=True, black_below=0.5, cloud_above=0.2)
    known = given_endmembers(scene_with(X), recipe)
    assert (known.shade, known.is_black_ground, known.cloud, known.notes) == (2, True, 1, ())
    assert_allclose(known.ordinary[:, 0], 900)


@pytest.mark.parametrize(
    ("scatter", "error", "figures"),
    [
        (0, 0.099, None),
        (0, 0.101, "error of 10%, where the best 1 spectra would leave 0.0%"),
        (0.05, 0.149, None),
        (0.05, 0.151, "error of 15%, where the best 1 spectra would leave 5.0%"),
    ],
)
def test_an_error_of_a_tenth_and_three_times_the_least_is_warned_of(scatter, error, figures):
    along = np.sqrt(1 - scatter**2)
    pixels = np.array([[along] * 4, [scatter, -scatter] * 2, [0] * 4])
    cosine = np.sqrt(1 - error**2) / along
    recipe = recipe_with({"a": [cosine, 0, np.sqrt(1 - cosine**2)]}, rank=1)
    notes = given_endmembers(scene_with(pixels), recipe).notes
    assert [figures in note for note in notes] == [True] * bool(figures)


def test_if_more_are_learned_spectra_15_degrees_from_the_leading_directions_are_named():
    pixels = np.diag(np.linspace(1, 0.3, 8))  # the directions are the bands, in order

    def leaning(band, degrees):
        return np.eye(8)[0] + np.tan(np.radians(degrees)) * np.eye(8)[band]

    columns = {"s": np.zeros(8), "a": leaning(6, 15.5), "b": leaning(6, 14.5), "c": leaning(5, 40)}
    notes = given_endmembers(scene_with(pixels), recipe_with(columns, rank=5)).notes
    assert "are very rare in it: a. Check" in notes[1]


GROUND = varied(make_scene(15, 20, 30)).reshape(300, 30).T
LAKE = np.full((30, 20), 0.002)
CLOUD = np.full((30, 30), 1.3)
BOTH = scene_with(np.hstack([GROUND, LAKE, CLOUD]), WEIGHTS)
LAND = {"a": GROUND[:, 0]}


@pytest.mark.parametrize(
    ("columns", "fields", "shade", "cloud"),
    [
        ({}, {}, 0, 1),
        ({}, {"rank": 3}, 0, 1),
        ({}, {"rank": 2}, 0, None),
        ({}, {"rank": 1}, None, None),
        ({}, {"refine": False}, None, None),
        ({}, {"method": "minvol"}, None, None),
        (LAND, {}, None, None),
        (LAND, {"rank": 2}, 1, None),
        (LAND, {"rank": 3}, 1, 2),
        (LAND | {"shade": 0 * FLAT}, {"rank": 3}, 1, 2),
        (LAND | {"mine": CLOUD[:, 0]}, {"rank": 5}, 2, None),
        ({"water": dark(0.004)}, {"rank": 5}, None, None),
    ],
)
def test_black_ground_and_then_cloud_get_a_material_if_there_is_room(columns, fields, shade, cloud):
    known = known_endmembers(BOTH, recipe_with(columns, **fields))
    assert (known.shade, known.cloud) == (shade, cloud)
    learned_from = 350 if shade is None else 330 if cloud is None else 300
    assert known.to_learn_from(BOTH).pool.count == pytest.approx(learned_from, abs=3)


def test_their_spectra_are_in_the_cubes_units_and_each_has_a_note():
    known = known_endmembers(BOTH, Recipe())
    assert_allclose(known.spectra, np.column_stack([LAKE[:, 0], CLOUD[:, 0]]), rtol=1e-6)
    assert known.is_black_ground
    assert known.notes[0].startswith("5.7% of the pixels are nearly black")
    assert "as cloud or salt" in known.notes[1]


@pytest.mark.parametrize(
    ("norm", "abundance", "pixels", "fields", "is_black"),
    [
        (0.099, 0.26, 6, {}, True),
        (0.101, 0.26, 6, {}, False),
        (0.099, 0.24, 6, {}, False),
        (0.099, 0.9, 4, {}, False),
        (0.099, 0.9, 6, {"fully_constrained": True}, False),
        (0.099, 0.9, 6, {"shared_endmembers": True}, False),
    ],
)
def test_a_dark_spectrum_is_black_if_a_tenth_of_the_brighter_pixels_would_hold_a_quarter(
    norm, abundance, pixels, fields, is_black
):
    land = np.array([np.linspace(1.2, 0.8, 100), np.zeros(100), np.zeros(100)])
    land[1, :pixels] = abundance * norm
    recipe = recipe_with({"land": [1, 0, 0], "w": [0, norm, 0]}, **fields)
    known = known_endmembers(scene_with(land), recipe)
    assert (known.shade, known.is_black_ground) == (1 if is_black else None, is_black)
    assert known.ordinary.shape == (3, 2 - is_black)
    assert [note.split(" is too dark")[0] for note in known.notes] == ["w"] * is_black


@pytest.mark.parametrize(
    ("darkest", "brightest", "limit"),
    [(0.7, 1.1, 0.9 * (0.9 / 1.036) ** 3), (0.1, 1.1, 0.25), (1.2, 1.3, 1)],
)
def test_black_ground_begins_three_deviations_down_in_log_brightness(darkest, brightest, limit):
    scene = scene_with(W[:, :1] * np.linspace(darkest, brightest, 101))
    known = KnownEndmembers(0 * W[:, :1], 0, W[:, :0], is_black_ground=True)
    assert black_below(scene, Recipe(), known, W) == pytest.approx(limit, rel=1e-3)
    assert black_below(scene, recipe_with(LAND, black_below=0.4), known, W) == 0.4
    assert black_below(scene, Recipe(), KnownEndmembers(0 * W[:, :1], 0, W[:, :0]), W) is None


@pytest.mark.parametrize(("most", "limit"), [(0.2, 0.196), (0.7, 0.6)])
def test_cloud_begins_above_what_98_percent_of_clear_pixels_seem_to_hold(most, limit):
    cloud, weights = 9 * FLAT[:, None], WEIGHTS[:, None]
    scene = scene_with(W[:, :1] + cloud * np.linspace(0, most, 101), WEIGHTS)
    known = KnownEndmembers(cloud, None, W[:, :0], cloud=0)
    assert cloud_above(scene, Recipe(), known, W * weights) == pytest.approx(limit, rel=1e-3)
    assert cloud_above(scene, recipe_with(LAND, cloud_above=0.4), known, W * weights) == 0.4
    assert cloud_above(scene, Recipe(), known, 1.01 * cloud * weights) is None
