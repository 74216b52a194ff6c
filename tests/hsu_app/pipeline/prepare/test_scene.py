from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Cube, HsuError, Recipe
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.prepare.scene import (
    coverage_notes,
    have_same_bands,
    prepare,
    prepare_again,
    scene_key,
    scene_of,
)
from hsu_app.pipeline.prepare.survey import survey
from solvers.hapke import Hapke
from tests.support import make_scene

MADE = make_scene(15, 20, 24)
ALL_BUT_THE_THIRD = np.delete(np.arange(24), 2)


def prepared(values, **fields):
    return finish(prepare(MADE.cube(values), Recipe(**fields)))


def noisy(size=0.05):
    values = MADE.values.copy()
    values[..., 9] += np.random.default_rng(0).normal(0, size, (15, 20))
    return values


def assert_statistics_are_those_of_the_sample(scene):
    X = scene.sample.astype(float)
    assert_allclose(scene.moments, X @ X.T / X.shape[1], rtol=1e-5)
    assert_allclose(scene.axes * scene.powers @ scene.axes.T, scene.moments)
    assert_array_equal(scene.packed_sample.matrix(), scene.sample)
    assert_array_equal(scene.packed_small_sample.matrix(), scene.sample[:, scene.small])
    assert scene.whitened.pixels == X.shape[1] == scene.sample_with_gaps.shape[1]


@pytest.mark.parametrize("hapke", [None, Hapke(40, 10)])
def test_the_pool_the_sample_and_the_probe_hold_the_same_pixels_in_their_units(hapke):
    values = noisy(0.03)
    values[3, 4, 7] = np.nan
    mixing = {"mixing": "intimate", "incidence": 40, "emergence": 10} if hapke else {}
    scene = prepared(values, exclude_bands=[(3, 3)], keep_noisy_bands=True, **mixing)
    X = values.reshape(300, 24).T[ALL_BUT_THE_THIRD]
    in_pool = (hapke.albedo(X) if hapke else X) * scene.weights[:, None]
    is_seen = np.isfinite(X)

    assert_array_equal(scene.bands, ALL_BUT_THE_THIRD)
    assert scene.weights[8] < 0.8
    assert_allclose(scene.inward(X), in_pool, atol=1e-5)
    assert_allclose(scene.sample_with_gaps * scene.peak, in_pool, atol=1e-5)
    assert_allclose(scene.sample * scene.peak, scene.pool.matrix(), atol=1e-5)
    assert_allclose(scene.probe[is_seen], X[is_seen], atol=1e-4)
    assert scene.probe[~is_seen] == pytest.approx(MADE.values[3, 4, 7], abs=0.02)
    assert scene.neighbours.left.shape == (23, 15 * 19 - 2)
    assert_statistics_are_those_of_the_sample(scene)


def test_a_large_scene_has_a_smaller_pool_and_a_probe_from_all_over_it():
    values = np.random.default_rng(0).random((130, 200, 3)) + np.arange(130)[:, None, None]
    scene = finish(prepare(Cube.from_array(values), Recipe(keep_noisy_bands=True)))
    assert (scene.pool.count, scene.sample.shape[1], len(scene.small)) == (24_576, 6144, 2048)
    assert_allclose(scene.probe[0], np.linspace(0.5, 129.5, 2048), atol=2)
    assert scene.sample[0, scene.small].mean() * scene.peak == pytest.approx(65, abs=2)
    other = finish(prepare(Cube.from_array(values), Recipe(keep_noisy_bands=True, seed=1)))
    assert not np.array_equal(other.sample, scene.sample)


def test_faulty_pixels_are_counted_and_left_out():
    values = MADE.values.copy()
    values[2, 2, 5] = 90
    values[9, 9] = np.resize([0, 2], 24)
    scene = prepared(values, keep_noisy_bands=True)
    assert (scene.faulty_count, scene.pool.count, scene.filler) == (2, 298, None)
    assert scene.pool.matrix().max() < 1


def test_a_restricted_scene_forgets_what_was_cached_and_keeps_its_small_samples_pixels():
    scene = replace(prepared(MADE.values), small=np.array([1, 4, 7, 200]))
    assert_statistics_are_those_of_the_sample(scene)
    part = scene.restricted_to(np.arange(300) % 4 != 0)
    assert_statistics_are_those_of_the_sample(part)
    assert_array_equal(part.sample[:, part.small], scene.sample[:, [1, 7]])
    assert (part.sample.shape[1], part.pool.count) == (225, 300)


def test_black_ground_and_then_cloud_are_taken_out_of_the_pool_and_the_sample():
    values = 1000 * MADE.values
    values[:2] *= 0.01
    values[-1] = 2000 + values[-1] / 100
    scene = prepared(values)
    for part, lines in (
        (scene.without_black_ground, values[2:]),
        (scene.clear_ground, values[2:-1]),
    ):
        assert_allclose(part.probe.T, lines.reshape(-1, 24), rtol=1e-5)
        assert_allclose(part.sample * part.peak, part.pool.matrix(), rtol=1e-5)
    intimate = replace(scene, hapke=Hapke(30, 0))
    assert (intimate.black_ground, intimate.cloud, intimate.clear_ground) == (None, None, intimate)


def test_spectra_are_brought_to_other_bands_by_picking_or_interpolating():
    scene = replace(prepared(MADE.values), bands=np.array([1, 2, 5]))
    W = np.array([[1, 20], [2, 40], [8, 10]])
    assert scene.on_bands(np.array([2, 5]), W).tolist() == [[2, 40], [8, 10]]
    assert scene.on_bands(np.array([0, 3, 5]), W).tolist() == [[1, 20], [4, 30], [8, 10]]


@pytest.mark.parametrize("unit", [1e-3, 1e4])
def test_a_band_of_noise_is_judged_in_the_cubes_units_whatever_its_weight(unit):
    assert len(prepared(unit * noisy(0.045)).bands) == 24
    assert "mostly noise: 10." in prepared(unit * noisy(0.09)).warnings[0]


def test_a_spike_outside_the_area_is_found_in_albedo_too():
    values = MADE.values * 0.1
    values[:, 6:, 17] += 0.8 * np.random.default_rng(0).random((15, 14))  # at 1891 nm
    region = [(0, 0), (6, 0), (6, 15), (0, 15)]
    assert "mostly noise: 18." in prepared(values, mixing="intimate", region=region).warnings[0]


def test_intimate_mixing_checks_only_the_bands_that_are_used():
    values = MADE.values.copy()
    values[..., 0] *= 100
    with pytest.raises(HsuError, match="needs reflectance"):
        prepared(values, mixing="intimate", keep_noisy_bands=True)
    given = Spectrum("a", MADE.W[1:, 0], MADE.wavelengths[1:])
    assert len(prepared(values, mixing="intimate", endmembers=[given]).bands) == 23


def joined(*images):
    surveys = [finish(survey(Cube.from_array(each), Recipe())) for each in images]
    return finish(scene_of(surveys, Recipe()))


def with_only(bands, values):
    return np.where(np.isin(np.arange(24), bands), values, np.nan)


def test_cubes_are_joined_on_the_bands_that_all_have_with_the_warnings_of_each():
    scene = joined(with_only(range(22), MADE.values[:7]), with_only(range(1, 24), MADE.values[7:]))
    assert_allclose(scene.probe.T, MADE.values.reshape(300, 24)[:, 1:22], rtol=1e-5)
    assert [each.split(": ")[1] for each in scene.warnings] == ["23-24.", "1."]
    assert scene.cube.lines == 7
    assert_array_equal(scene.neighbours.right.T, MADE.values[:, 1:, 1:22].reshape(-1, 21))


def test_cubes_need_two_bands_in_common():
    first = with_only(range(9), MADE.values)
    assert joined(first, with_only(range(7, 24), MADE.values)).bands.tolist() == [7, 8]
    with pytest.raises(HsuError, match=r"The other cubes and .* no usable wavelengths"):
        joined(first, with_only(range(8, 24), MADE.values))


@pytest.mark.parametrize(
    ("is_shared", "called"), [(False, "given endmembers"), (True, "materials learned earlier")]
)
def test_spectra_that_cover_part_of_the_bands_are_noted(is_shared, called):
    given = Spectrum("a", MADE.W[4:, 0], MADE.wavelengths[4:])
    scene = prepared(MADE.values, endmembers=[given], shared_endmembers=is_shared)
    assert scene.warnings[0].startswith(f"The {called} cover only 20 of the cube's 24 usable")


def test_spectra_must_cover_two_bands():
    cube = Cube.from_array(MADE.values, name="x")
    assert coverage_notes("spectra", cube, 2, 2) == []
    with pytest.raises(HsuError, match="The spectra and x have no usable"):
        coverage_notes("spectra", cube, 1, 2)


def test_a_scene_is_shared_only_by_recipes_that_read_the_same_pixels(tmp_path):
    cube, mask = MADE.cube(), tmp_path / "m.npy"
    np.save(mask, np.ones((15, 20), "u1"))
    changes = [
        {},
        {"seed": 1},
        {"exclude_bands": [(1, 1)]},
        {"exclude_wavelengths": [(400, 500)]},
        {"region": [(0, 0), (6, 0), (6, 15)]},
        {"mask": mask},
        {"mask": mask, "mask_values": (1,)},
        {"mixing": "intimate"},
        {"mixing": "intimate", "incidence": 10},
        {"mixing": "intimate", "emergence": 10},
        {"endmembers": [Spectrum("a", MADE.W[4:, 0], MADE.wavelengths[4:])]},
    ]
    keys = {scene_key(cube, Recipe(**fields)) for fields in changes}
    assert len(keys) == len(changes)
    assert scene_key(cube, Recipe(rank=4, lam=2)) == scene_key(cube, Recipe())
    assert scene_key(MADE.cube(), Recipe()) not in keys
    np.save(mask, np.eye(15, 20))
    assert scene_key(cube, Recipe(mask=mask)) not in keys


def test_a_stored_results_mask_is_used_while_it_exists(tmp_path):
    recipe = Recipe(mask=tmp_path / "m.npy")
    assert finish(prepare_again(MADE.cube(), recipe)).pool.count == 300
    np.save(recipe.mask, np.indices((15, 20))[0] < 5)
    assert finish(prepare_again(MADE.cube(), recipe)).pool.count == 100


def test_bands_are_the_same_within_2_nm_or_failing_wavelengths_by_name():
    cube = Cube.from_array(np.ones((1, 1, 3)), wavelengths=[500, 600, 700])
    assert have_same_bands(cube, replace(cube, wavelengths=np.array([502, np.nan, 700])))
    assert not have_same_bands(cube, replace(cube, wavelengths=np.array([502.1, 600, 700])))
    assert not have_same_bands(cube, Cube.from_array(np.ones((1, 1, 4))))
    named = replace(cube, wavelengths=None, band_names=("B2", "B3", "B4"))
    assert have_same_bands(cube, named)
    assert have_same_bands(named, cube)
    assert not have_same_bands(named, replace(cube, band_names=("B4", "B3", "B2")))


def test_a_scene_with_too_many_gaps_to_fill_is_thinned_all_over():
    lines = np.arange(170)[:, None, None]
    values = np.random.default_rng(0).random((170, 100, 3)) + lines
    values[np.indices(values.shape).sum(axis=0) % 3 == 0] = np.nan
    scene = finish(prepare(Cube.from_array(values), Recipe(keep_noisy_bands=True)))
    assert scene.pool.count + scene.faulty_count == 16_384
    assert_allclose(scene.probe[0], np.linspace(0.5, 169.5, 2048), atol=3)


def test_cubes_whose_pixels_all_lack_the_shared_bands_are_refused():
    first, second = with_only(range(13), MADE.values), with_only(range(11, 24), MADE.values)
    for values in (first, second):
        values[:7, :, 11] = values[7:, :, 12] = np.nan
    with pytest.raises(HsuError, match="No pixel has data in the bands that are left"):
        joined(first, second)
