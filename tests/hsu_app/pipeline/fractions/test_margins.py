"""The range of each cover, and which material a range or a deviation belongs to."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, logit

from hsu_app import Cube, HsuError, Recipe, unmix
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.fractions.maps import Maps
from hsu_app.pipeline.fractions.margins import cover_margins, deviations, read_deviations
from solvers.pixels import Pixels
from solvers.uncertainty import FractionErrors
from tests.support import make_scene, smooth_spectra, write_tiff

PAIR = [[0], [1]]


def maps_of(first, deviation=None):
    """Of two materials, from the first one's fractions. With a deviation they are classes."""
    fractions = np.array([first, 1 - np.asarray(first)], "f4")[:, None]
    quality = np.zeros((3, *fractions.shape[1:]), "f4")
    quality[0] = 1
    variances = None if deviation is None else np.full_like(fractions, deviation**2)
    return Maps(fractions, quality, 0.0, 1.0, 0, variances=variances)


def errors_of(noise, variability, is_learned, bias=0.0):
    """Of two endmembers at a distance of 1, so that these are the deviations of each kind."""
    return FractionErrors(
        scale=1.0,
        gram=np.eye(2) / 2,
        bands=1,
        sum_to_one=True,
        noise_energy=noise**2,
        gains=np.ones(2),
        usual_variability=np.full(2, 2 * variability**2),
        bias=np.array([bias, -bias]),
        is_learned=is_learned,
    )


def of_odds(cover, z):
    """The margins of two materials, from the first one's cover."""
    below = cover - expit(logit(cover) - z)
    above = expit(logit(cover) + z) - cover
    return np.array([[below, above], [above, below]])


def given(values, W):
    spectra = [Spectrum(f"m{k}", w) for k, w in enumerate(W.T)]
    recipe = Recipe(endmembers=spectra, fully_constrained=True)
    return finish(unmix(Cube.from_array(values.astype("f4")), recipe).calibrated())


def margins_of(result):
    return result.cover_margins(result._maps)


def test_a_class_range_follows_its_equation():
    margins = cover_margins(maps_of([0.1, 0.3], 0.04), None, PAIR)
    assert_allclose(margins, of_odds(0.2, 2.5 * 0.08), rtol=1e-3)


def test_an_endmember_range_follows_its_equation():
    maps = maps_of([0.1, 0.3] * 200)
    margins = cover_margins(maps, errors_of(0.03, 0.04, False, bias=0.002), PAIR)
    from_noise = 2 * 0.03 / 20 + np.array([[0.004, 0], [0, 0.004]])
    assert_allclose(margins, of_odds(0.2, 0.75 * 0.08) + from_noise, rtol=1e-3)

    noise = 0.03 * np.sqrt(1.25)
    mixedness = 0.15 / 0.16
    z = 0.75 * 0.08 + 2 * 2 * noise + 0.6 * mixedness * 0.04**2 / (0.04**2 + noise**2)
    margins = cover_margins(maps, errors_of(0.03, 0.04, True), PAIR)
    assert_allclose(margins, of_odds(0.2, z) + 2 * noise / 20, rtol=1e-3)


def test_under_noise_alone_the_range_is_twice_the_scatter_of_repeated_scenes():
    rng = np.random.default_rng(0)
    W = smooth_spectra(rng, 48, 3)
    W[:, 2] = 0.7 * W[:, 1] + 0.3 * W[:, 2]
    clean = rng.dirichlet([30] * 3, (20, 20)) @ W.T
    scenes = clean + rng.normal(0, 0.01, (60, *clean.shape))
    results = [given(values, W) for values in scenes[:4]]
    estimates = (results[0].model.estimate(Pixels.of(each.reshape(-1, 48).T)) for each in scenes)
    scatter = np.std([estimate.fractions.mean(axis=1) for estimate in estimates], axis=0)
    # The side without the bias, which is only the simulation's own scatter here.
    margins = np.mean([margins_of(result).min(axis=1) for result in results], axis=0)
    assert scatter[2] > 2 * scatter[0]
    assert_allclose(margins, 2 * scatter, rtol=0.3)


def test_the_range_of_an_absent_endmember_reaches_zero():
    scene = make_scene(rank=4, noise=0)
    fractions = scene.fractions[..., :3] / scene.fractions[..., :3].sum(axis=2, keepdims=True)
    noise = np.random.default_rng(0).normal(0, 0.02, scene.values.shape)
    result = given(fractions @ scene.W[:, :3].T + noise, scene.W)
    cover = result.abundances[..., 3].mean()
    assert cover > 1e-3
    assert margins_of(result)[3, 0] == pytest.approx(cover)


def test_the_range_of_a_class_that_has_only_traces_reaches_zero():
    margins = cover_margins(maps_of([0.01] * 10, 0.03), None, PAIR)
    assert_allclose([margins[0, 0], margins[1, 1]], 0.01, rtol=1e-4)


def test_a_rare_materials_range_is_as_small_as_it_is_and_comes_from_its_own_pixels():
    first = np.zeros(200_000)
    first[[1234, 77_777]] = 1
    maps = maps_of(first, 0.02)
    maps.variances[:, 0, first > 0] = 0.1**2
    expected = of_odds(1e-5, 2.5 * (0.1 + 0.02))
    assert_allclose(cover_margins(maps, None, PAIR), expected, rtol=0.01)


def test_a_material_that_a_grid_misses_has_a_range_about_the_scenes_cover():
    margins = cover_margins(maps_of([0] * 10, 0.04), None, PAIR, np.array([1e-5, 1 - 1e-5]))
    assert 1e-6 < margins[0, 1] < 1e-5


def test_a_range_that_says_nothing_or_has_nothing_to_go_by_is_withheld():
    assert np.isfinite(cover_margins(maps_of([0.5], 0.21), None, PAIR)).all()
    assert np.isnan(cover_margins(maps_of([0.5], 0.23), None, PAIR)).all()
    assert np.isnan(cover_margins(maps_of([0.5]), None, PAIR)).all()
    assert np.isnan(cover_margins(maps_of([0.5], 0.1), None, [[0, 1]])).all()
    empty = maps_of([np.nan], 0.1)
    empty.quality[:] = np.nan
    assert np.isnan(cover_margins(empty, None, PAIR)).all()
    assert np.isnan(deviations(empty, None, PAIR)).all()


def test_two_classes_have_equal_deviations_even_outside_zero_to_one():
    maps = maps_of([0.4, 1.04], 0.05)
    maps.variances[1] = 0.2**2
    assert_allclose(deviations(maps, None, PAIR), 0.2, rtol=1e-3)


def test_ranges_and_deviations_follow_their_materials_through_labels():
    scene = make_scene(rank=4, noise=0)
    W = scene.W.copy()
    W[:, 3] = 0.8 * W[:, 2] + 0.2 * W[:, 3]
    noise = np.random.default_rng(0).normal(0, 0.01, scene.values.shape)
    result = given(scene.fractions @ W.T + noise, W)
    order = [2, 0, 3, 1]
    labels = [result.labels()[k] for k in order]
    moved, _ = result.labelled(labels)
    assert moved.names == ("m2", "m0", "m3", "m1")
    assert_allclose(moved.uncertainty, result.uncertainty[..., order], rtol=0.01, atol=1e-4)
    assert_allclose(margins_of(moved), margins_of(result)[order], rtol=0.01)

    labels[2] = replace(labels[2], spectrum=replace(labels[2].spectrum, name="m2"))
    joined, _ = result.labelled(labels)
    assert joined.names == ("m2", "m0", "m1")
    assert_allclose(joined.uncertainty[..., 1:], result.uncertainty[..., :2], rtol=0.01, atol=1e-4)
    assert_allclose(margins_of(joined)[1:], margins_of(result)[:2], rtol=0.01)
    errors = joined.abundances[..., 0] - scene.fractions[..., 2:].sum(axis=2)
    assert 0.9 < (np.abs(errors) <= 2 * joined.uncertainty[..., 0]).mean() < 0.995
    assert margins_of(joined)[0].sum() < margins_of(result)[2].sum() / 2


def test_the_sample_of_a_large_map_stands_for_all_of_its_valid_pixels():
    rng = np.random.default_rng(0)
    first = np.sort(rng.uniform(0.3, 0.95, 9000) ** 2)
    with_nodata = np.r_[[np.nan] * 500, first]
    maps = maps_of(with_nodata, 0.01 + 0.06 * with_nodata)
    maps.quality[:, :, :500] = np.nan
    sigma = deviations(maps, None, PAIR)[0, 0, 500:]
    spread = np.average(sigma, weights=first) + np.average(sigma, weights=1 - first)
    assert_allclose(cover_margins(maps, None, PAIR), of_odds(first.mean(), 2.5 * spread), rtol=2e-3)


def test_a_dark_pixel_or_a_poor_fit_is_less_certain():
    maps = maps_of([0.4, 0.4, 0.4])
    maps.quality[0, 0, 1] = 0.5
    maps.quality[1, 0, 2] = 0.1
    # The last has the variability (0.1² - 2 x 0.03²) / 2 besides the noise.
    expected = [0.03, 0.06, np.sqrt(0.03**2 + 0.0041)]
    assert_allclose(deviations(maps, errors_of(0.03, 0, False), PAIR)[0, 0], expected, rtol=1e-4)


def test_stored_deviations_must_have_the_shape_of_the_abundances(tmp_path):
    values = np.arange(24, dtype="f4").reshape(2, 3, 4)
    path = write_tiff(tmp_path / "uncertainty.tif", values)
    assert_allclose(read_deviations(path, (2, 3, 4)), values)
    with pytest.raises(HsuError, match=r"uncertainty\.tif belongs to another result"):
        read_deviations(path, (3, 2, 4))
