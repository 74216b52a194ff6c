import numpy as np
import pytest

from hsu_app import HsuError, Recipe, load, save, unmix
from hsu_app.core.spectrum import Spectrum
from solvers.hapke import Hapke
from tests.support import make_scene, match, read_raster


def known(scene, W):
    return [Spectrum(f"m{k}", w, scene.wavelengths) for k, w in enumerate(W.T)]


@pytest.mark.parametrize(("level", "constrained"), [(0.0, True), (0.001, False), (0.0, None)])
def test_shade_gets_what_the_others_leave(scene, tmp_path, level, constrained):
    shade = np.random.default_rng(0).uniform(0, 0.6, (30, 40, 1))
    spectra = known(scene, np.insert(scene.W, 1, level, axis=1))
    cube = scene.cube(scene.values * (1 - shade) + level * shade)
    result = unmix(cube, Recipe(endmembers=spectra, fully_constrained=constrained))
    truth = np.insert(scene.fractions * (1 - shade), [1], shade, axis=2)
    assert np.abs(result.abundances - truth).max() < 0.02
    np.testing.assert_allclose(result.brightness, 1, atol=0.02)
    assert any("m1 is zero or nearly so" in warning for warning in result.warnings)
    np.testing.assert_array_equal(
        load(save(result, tmp_path / "x"), cube).abundances, result.abundances
    )


def test_materials_are_learned_beside_shade(scene):
    result = unmix(scene.cube(), Recipe(endmembers=known(scene, 0 * scene.W[:, :1]), rank=4))
    assert not result.endmembers[:, 0].any()
    assert match(scene.W, result.endmembers[:, 1:])[1] < 1


def test_spectra_that_are_not_the_cubes_quantity_get_a_warning(scene):
    sunlight = np.exp(-scene.wavelengths / 400) * 8
    result = unmix(scene.cube(scene.values * sunlight), Recipe(endmembers=known(scene, scene.W)))
    assert any("both reflectance or both radiance" in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def powders(scene):
    hapke, noise = Hapke(40, 10), np.random.default_rng(0).normal(0, 0.001, scene.values.shape)
    return hapke.reflectance(scene.fractions @ hapke.albedo(scene.W).T) + noise


INTIMATE = {"mixing": "intimate", "incidence": 40, "emergence": 10}


def test_known_powders_are_unmixed_in_albedo_and_reported_in_reflectance(scene, powders, tmp_path):
    cube, spectra = scene.cube(powders), known(scene, scene.W)
    result = unmix(cube, Recipe(endmembers=spectra, **INTIMATE))
    assert np.abs(result.abundances - scene.fractions).max() < 0.02
    assert np.abs(unmix(cube, Recipe(endmembers=spectra)).abundances - scene.fractions).max() > 0.1
    np.testing.assert_allclose(result.endmembers, scene.W, atol=1e-6)
    assert result.rmse.mean() == pytest.approx(0.001, rel=0.1)
    folder = save(result, tmp_path / "x")
    np.testing.assert_array_equal(
        load(folder, cube).abundances, read_raster(folder / "abundances.tif")
    )


@pytest.mark.parametrize("method", ["normalized-maxvol", "minvol", "spa"])
def test_unknown_powders_are_learned(scene, powders, method):
    result = unmix(scene.cube(powders), Recipe(rank=3, method=method, **INTIMATE))
    order, angle = match(scene.W, result.endmembers)
    assert angle < 3
    assert np.abs(result.abundances[..., order] - scene.fractions).mean() < 0.03


@pytest.mark.parametrize(("factor", "message"), [(10_000, "scale=10000"), (1e-3, "its scale")])
def test_intimate_mixing_refuses_what_is_not_reflectance(scene, factor, message):
    with pytest.raises(HsuError, match=f"needs reflectance.*{message}"):
        unmix(scene.cube(scene.values * factor), Recipe(rank=3, mixing="intimate"))


@pytest.mark.parametrize("constrained", [True, False])
@pytest.mark.parametrize("noise", [0.002, 0.03])
def test_twice_the_uncertainty_covers_most_errors_but_not_all(noise, constrained):
    scene = make_scene(50, 50, rank=4, noise=noise)
    recipe = Recipe(endmembers=known(scene, scene.W), fully_constrained=constrained)
    result = unmix(scene.cube(), recipe)
    assert (
        0.9 < (np.abs(result.abundances - scene.fractions) <= 2 * result.uncertainty).mean() < 0.985
    )


def test_materials_that_are_alike_are_less_certain(scene):
    W = np.column_stack([scene.W[:, :2], 0.93 * scene.W[:, 1] + 0.07 * scene.W[:, 2]])
    values = scene.fractions @ W.T + np.random.default_rng(0).normal(0, 0.004, scene.values.shape)
    result = unmix(scene.cube(values), Recipe(endmembers=known(scene, W)))
    distinct, *alike = result.uncertainty.mean(axis=(0, 1))
    assert min(alike) > 3 * distinct
