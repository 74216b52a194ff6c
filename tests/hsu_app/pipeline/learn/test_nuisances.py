"""Something is added beside a scene, and the maps of the scene itself must hardly move."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import Cube, Recipe, load, save, unmix
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.learn.purity import at_scene_brightness
from solvers.pixels import Pixels
from tests.hsu_app.pipeline.learn.scenes import mixtures, solved, varied
from tests.support import make_scene, match

LINES = 50


def ground(seed):
    return varied(make_scene(LINES, 50, seed=seed))


def lake(values, lines=10):
    """Corrected water: about zero, with more noise than signal."""
    water = np.random.default_rng(1).normal(0.003, 0.004, (lines, *values.shape[1:]))
    return np.concatenate([values, water])


def cloud(values):
    """Three times as bright as a material, and close to its direction, with a thinning edge."""
    rng = np.random.default_rng(2)
    white = 0.9 * values[0, 0] / values[0, 0].mean() + 0.1
    white *= 3 * values.mean()
    opacity = np.array([0.1, 0.4, 0.8, 1, 1, 1])[:, None, None]
    return np.concatenate([values, opacity * white + (1 - opacity) * rng.permutation(values[:6])])


def noise_bands(values):
    noise = np.random.default_rng(3).normal(0.3, 0.5, (*values.shape[:2], 5))
    return np.concatenate([values[..., :20], noise, values[..., 20:]], axis=2)


NUISANCES = {
    "lake": (lake, 1),
    "pond": (lambda values: lake(values, 1), 1),
    "sea": (lambda values: lake(values, 150), 1),
    "cloud": (cloud, 1),
    "lake and cloud": (lambda values: lake(cloud(values)), 2),
    "noise bands": (noise_bands, 0),
    "fill": (lambda values: np.concatenate([values, np.full_like(values[:12], -9999)]), 0),
    "units": (lambda values: values * 1e4, 0),
}


def moved(before, after):
    """The largest mean change in any material's map, on the scene's own lines."""
    changes = np.abs(before.abundances[..., None] - after.abundances[:LINES, :, None])
    return changes.mean(axis=(0, 1)).min(axis=1).max()


@cache
def undisturbed(seed):
    return solved(ground(seed))


@pytest.mark.parametrize(("name", "seed"), [(name, k % 3) for k, name in enumerate(NUISANCES)])
def test_a_nuisance_leaves_the_rest_alone(name, seed):
    add, more_materials = NUISANCES[name]
    before, after = undisturbed(seed), solved(add(ground(seed)))
    assert after.rank == before.rank + more_materials
    assert moved(before, after) < 0.01


def test_a_black_lake_is_a_material_with_its_own_map_and_a_note():
    result = solved(lake(ground(0)), rank=4)
    water = result.abundances[..., 0]
    assert water[LINES:].min() > 0.95
    assert water[:LINES].mean() < 0.005
    assert any("16.7% of the pixels are nearly black" in note for note in result.warnings)


def test_a_shore_is_part_water():
    values = lake(ground(0))
    values[LINES] += 0.2 * values[0]
    shore = solved(values, rank=4).abundances[LINES, :, 0]
    assert shore.mean() == pytest.approx(0.8, abs=0.05)


def test_dark_water_that_has_a_shape_is_learned_like_any_material():
    values = lake(ground(0))
    values[LINES:] += 0.15 * np.exp(-np.arange(48) / 8)
    result = solved(values, rank=4)
    assert result.shade is None
    assert result.abundances[LINES:, :, 0].mean() > 0.9


def test_a_cloud_is_the_last_material():
    result = solved(cloud(ground(0)))
    assert result.abundances[-1, :, -1].min() > 0.95
    assert any("as cloud or salt" in note for note in result.warnings)


@pytest.mark.parametrize("locked", [0, -1])
def test_locking_the_lake_or_the_cloud_changes_no_map(locked):
    values = lake(cloud(ground(0)))
    first = solved(values, rank=5)
    spectrum = Spectrum("mine", first.W[:, locked])
    limits = first.black_and_cloud_fields([range(5)[locked]])
    again = solved(values, rank=5, endmembers=[spectrum], shared_endmembers=True, **limits)
    order = match(first.W, again.W)[0]
    assert_allclose(again.abundances[..., order], first.abundances, atol=0.01)


def test_both_are_mapped_alike_once_stored_or_in_another_cube(tmp_path):
    values = lake(cloud(ground(0))).astype("f4")
    result = solved(values)
    stored = load(save(result, tmp_path / "out"), result.cube)
    assert_allclose(stored.abundances, result.abundances, atol=1e-5)
    recipe = Recipe.from_dict(result.fixed_recipe().to_dict())
    for lines in (slice(LINES), slice(LINES, None)):
        part = unmix(Cube.from_array(values[lines]), recipe)
        assert_allclose(part.abundances, result.abundances[lines], atol=1e-3)


def test_dark_pixels_do_not_dim_the_material_that_they_resemble():
    scene = make_scene()
    X = scene.values.reshape(-1, 48).T
    X = np.hstack([X, np.tile(0.01 * scene.W[:, :1], 2000)])
    assert_allclose(at_scene_brightness(Pixels.of(X), 7 * scene.W), scene.W, rtol=0.1)


def test_a_bright_material_of_a_linear_mixture_is_no_cloud():
    values, W, H = mixtures(3, 0.5, 1, 40)
    share = np.random.default_rng(0).permutation(np.linspace(-12, 2, 4000).clip(0, 1))[:, None]
    result = solved(values + share * (1.4 - H @ W.T))
    assert (result.rank, result.cloud_above) == (4, None)
    assert_allclose(result.abundances[0, :, -1], share[:, 0], atol=0.02)


@pytest.mark.parametrize(
    "dim",
    [np.linspace(0.01, 0.6, 500).reshape(10, 50, 1), np.full((10, 50, 1), 0.15)],
    ids=["fading", "grey"],
)
def test_ground_in_shade_is_not_black(dim):
    values = ground(0)
    assert solved(np.concatenate([values, dim * values[:10]]), rank=3).shade is None


def test_the_light_is_still_judged_beside_a_lake():
    result = solved(lake(make_scene(LINES, 50).values))
    assert (result.shade, result.sum_to_one) == (0, True)


def with_shore(water):
    """The last line is 30 % water."""
    scene = make_scene(LINES, 50, noise=1e-4)
    light = np.random.default_rng(0).uniform(0.7, 1.2, (LINES, 50, 1))
    land = scene.values * light
    lines = [land, np.tile(water, (10, 50, 1)), 0.7 * scene.values[:1] + 0.3 * water]
    return np.concatenate(lines), list(map(Spectrum, "abcw", [*scene.W.T, water]))


def test_a_given_dark_spectrum_that_can_be_fitted_keeps_its_meaning():
    values, spectra = with_shore(0.03 * np.exp(-np.arange(48) / 10))
    result = solved(values, endmembers=spectra)
    assert result.shade is None
    assert result.abundances[-1, :, 3].mean() == pytest.approx(0.3, abs=0.02)


def test_a_given_dark_spectrum_that_would_flood_the_land_is_taken_for_black():
    water = 0.03 * np.exp(-np.arange(48) / 10)
    values = lake(ground(0))
    values[LINES:] += water
    spectra = list(map(Spectrum, "abcw", [*make_scene().W.T, water]))
    result, plain = (solved(values, endmembers=spectra, refine=way) for way in (None, False))
    assert (
        result.abundances[:LINES, :, 3].mean() < 0.02 < 0.06 < plain.abundances[:LINES, :, 3].mean()
    )
    assert any(note.startswith("w is too dark") for note in result.warnings)


def test_a_thesis_methods_materials_are_mapped_again_as_they_were():
    values, _ = with_shore(0.03 * np.exp(-np.arange(48) / 10))
    result = solved(values, rank=4, method="vca")
    again = unmix(result.cube, result.fixed_recipe())
    assert_allclose(again.abundances, result.abundances, atol=2e-3)


def test_the_limits_go_with_their_endmembers_and_tell_maps_apart():
    result = solved(lake(cloud(ground(0))))
    recipe = result.fixed_recipe().changed(endmembers=())
    assert (recipe.black_below, recipe.cloud_above) == (None, None)
    assert result.maps_key != replace(result, black_below=0.9).maps_key
    assert result.maps_key != replace(result, cloud_above=0.5).maps_key
