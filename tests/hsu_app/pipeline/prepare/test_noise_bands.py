import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import Cube, Recipe, load, save, unmix
from hsu_app.core.progress import finish
from hsu_app.pipeline.prepare.neighbours import Neighbours
from hsu_app.pipeline.prepare.scene import prepare_again, scene_key
from tests.support import make_scene


def with_noise(values, bands, size, shared=False):
    values = values.copy()
    shape = (*values.shape[:2], 1 if shared else len(bands))
    values[..., bands] += np.random.default_rng(0).normal(0, size, shape)
    return values


def left_out(values, **fields):
    result = unmix(Cube.from_array(values), Recipe(rank=3, **fields))
    return sorted(set(range(values.shape[2])) - set(result.band_indices))


@pytest.mark.parametrize("method", ["normalized-maxvol", "spa"])
def test_they_are_named_and_the_maps_are_as_if_they_were_excluded(scene, tmp_path, method):
    cube = scene.cube(with_noise(scene.values, [20, 21, 40], 0.6))
    result = unmix(cube, Recipe(rank=3, method=method))
    excluded = unmix(cube, Recipe(rank=3, method=method, exclude_bands=[(21, 22), (41, 41)]))
    assert "mostly noise: 21-22, 41." in result.warnings[0]
    assert_allclose(result.abundances, excluded.abundances, atol=1e-5)
    assert_allclose(load(save(result, tmp_path / "out"), cube).abundances, result.abundances)


@pytest.mark.parametrize(
    ("bands", "size", "shared"),
    [([5], 0.2, False), (list(range(30)), 3.0, False), (list(range(10, 16)), 2.0, True)],
    ids=["one", "most", "sharing their noise"],
)
def test_they_are_found(scene, bands, size, shared):
    assert left_out(with_noise(scene.values, bands, size, shared)) == bands


def test_they_are_found_among_few_bands_and_in_a_list_of_spectra(scene):
    assert left_out(with_noise(scene.values[..., ::8], [2], 2.0)) == [2]
    assert left_out(with_noise(scene.values, [7], 0.5).reshape(-1, 1, 48)) == [7]


def test_noise_that_would_not_show_in_the_maps_stays(scene):
    assert left_out(with_noise(scene.values, [5], 0.03)) == []
    assert left_out(with_noise(scene.values, list(range(48)), 0.1)) == []


def test_a_broad_band_that_shows_other_ground_stays(scene):
    values = scene.values[..., ::4].copy()
    values[..., 5] = 0.5 + 0.4 * np.sin(np.arange(40) / 4)
    assert left_out(values) == []


def test_they_stay_on_request(scene):
    assert left_out(with_noise(scene.values, [5], 0.6), keep_noisy_bands=True) == []


def test_coherence_is_0_for_noise_and_near_1_for_ground():
    rng = np.random.default_rng(0)
    line = np.stack([rng.random(4001), np.linspace(0, 1, 4001)])
    assert_allclose(Neighbours(line[:, :-1], line[:, 1:]).coherence(), [0, 1], atol=0.05)


def test_bands_that_show_only_scattered_materials_stay():
    scene = make_scene(60, 40, rank=4)
    only_one_is_smooth = np.argsort(scene.fractions[..., 0].ravel())
    assert left_out(scene.values.reshape(-1, 48)[only_one_is_smooth].reshape(60, 40, 48)) == []


@pytest.mark.parametrize(("nm", "is_left_out"), [(1900, True), (2200, False)])
def test_a_smooth_spike_is_an_artefact_only_where_water_vapour_absorbs(scene, nm, is_left_out):
    band = int(np.abs(scene.wavelengths - nm).argmin())
    values = scene.values.copy()
    values[..., band] += 2.5 * scene.fractions[..., 0]
    result = unmix(scene.cube(values), Recipe(rank=3))
    assert (band + 1 not in result.bands) == is_left_out


def test_a_rank_that_needs_the_noisy_bands_keeps_them(scene):
    values = scene.values[..., ::8].copy()
    values[..., 2] = np.random.default_rng(0).normal(0.3, 0.3, values.shape[:2])
    cube = Cube.from_array(values)
    assert [len(unmix(cube, Recipe(rank=rank)).bands) for rank in (3, 6)] == [5, 6]


def test_keeping_them_is_another_scene_and_an_opened_result_is_measured_on_its_own_bands(scene):
    values = scene.values.copy()
    values[..., 20] = np.random.default_rng(0).normal(0.3, 0.5, values.shape[:2])
    cube = scene.cube(values)
    assert scene_key(cube, Recipe()) != scene_key(cube, Recipe(keep_noisy_bands=True))
    assert 20 in finish(prepare_again(cube, Recipe())).bands


def test_a_spike_outside_the_area_that_is_learned_from_is_left_out_too(scene):
    band = int(np.abs(scene.wavelengths - 1900).argmin())
    values = scene.values.copy()
    values[:, 12:, band] += 4 * scene.fractions[:, 12:, 0]
    left = [(0, 0), (12, 0), (12, len(values)), (0, len(values))]
    assert band + 1 not in unmix(scene.cube(values), Recipe(rank=3, region=left)).bands
