import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Recipe, load, open_cube, save, unmix
from hsu_app.pipeline.prepare import survey
from tests.support import make_scene, match, smooth_spectra


def test_dead_bands_go_before_pixels_are_judged(scene):
    values = scene.values.copy()
    values[..., 3], values[..., 9], values[5, 5, :4] = np.nan, -0.01, -0.02
    values[0], values[1], values[2, :, :] = 0, -9999, -0.005
    values[3, :, 10:] = values[3, :, :9] = 0  # fill everywhere but in the constant band
    result = unmix(scene.cube(values), Recipe(rank=3))
    assert set(range(1, 49)) - set(result.bands) == {4, 10}
    assert_array_equal(np.isnan(result.brightness), np.indices((30, 40))[0] < 4)
    assert "4, 10" in result.warnings[0]


def test_undeclared_fill_inside_pixels_is_missing_data(scene):
    values = scene.values.copy()
    values[:, 7, 20:23] = -9999
    result = unmix(scene.cube(values), Recipe(rank=3))
    assert result.relative_error < 0.01
    assert "-9999" in result.warnings[0]


@pytest.mark.parametrize("fault", ["one band", "many bands", "bright", "noise"])
def test_a_faulty_pixel_is_not_a_material(scene, fault):
    values, rng = scene.values.copy(), np.random.default_rng(0)
    values[4, 4] = {
        "one band": np.where(np.arange(48) == 5, 6.5, values[4, 4]),
        "many bands": np.where(np.arange(48) > 9, 6.5, values[4, 4]),
        "bright": 300 * values[4, 4],
        "noise": 3 * rng.random(48),
    }[fault]
    clean, result = (unmix(scene.cube(v), Recipe(rank=3)) for v in (scene.values, values))
    assert_allclose(result.endmembers, clean.endmembers, atol=2e-3)
    assert np.isfinite(result.abundances).all()


@pytest.fixture
def small_pool(monkeypatch):
    monkeypatch.setattr(survey, "POOL_PIXELS", 20_000)


@pytest.mark.parametrize(("seed", "target"), [(0, np.s_[700:711, 20:31]), (1, np.s_[601:603, :60])])
def test_a_target_on_a_thousandth_of_a_large_cube_is_found(small_pool, seed, target):
    large, rng = make_scene(1200, 100, 32, seed=seed), np.random.default_rng(seed)
    rare = smooth_spectra(np.random.default_rng(99), 32, 1)
    large.values[target] = rare.T + rng.normal(0, 0.002, large.values[target].shape)
    large.values[3, 3] = 9 * rng.random(32)
    result = unmix(large.cube(), Recipe(rank=4, seed=seed))
    assert match(np.hstack([large.W, rare]), result.W)[1] < 1.5


def test_a_sliver_of_data_in_a_sea_of_fill_is_found(small_pool, scene):
    values = np.zeros((3000, 40, 48), "f4")
    values[1000:1030] = scene.values
    assert match(scene.W, unmix(scene.cube(values), Recipe(rank=3)).W)[1] < 1


def test_learning_from_a_region_or_mask_maps_everything_unless_clipped(scene, tmp_path):
    values = scene.values.copy()
    values[:, 30:] = values[:, 30:, ::-1]
    np.save(tmp_path / "m.npy", np.indices((30, 40))[1] < 30)
    drawn = unmix(scene.cube(values), Recipe(rank=3, region=[(0, 0), (30, 0), (30, 30), (0, 30)]))
    masked = unmix(scene.cube(values), Recipe(rank=3, mask=tmp_path / "m.npy", clip=True))
    assert_array_equal(drawn.W, masked.W)
    assert match(scene.W, drawn.W)[1] < 1
    assert np.isfinite(drawn.abundances).all()
    assert_array_equal(np.isnan(masked.brightness), np.indices((30, 40))[1] >= 30)


def test_excluded_bands_play_no_part(scene):
    values = scene.values.copy()
    values[..., [0, 1, 47]] = np.random.default_rng(0).normal(0, 50, (30, 40, 3))
    recipe = Recipe(rank=3, exclude_bands=[(1, 2)], exclude_wavelengths=[(2390, 2500)])
    assert_array_equal(unmix(scene.cube(values), recipe).W, unmix(scene.cube(), recipe).W)


@pytest.mark.parametrize("is_negative", [True, False])
def test_one_spectrum_repeated_is_fill_or_is_doubted(scene, tmp_path, is_negative):
    values = scene.values.copy()
    values[:4] = np.linspace(0.005, 0.02, 48) * (-1 if is_negative else 1)
    result = unmix(open_cube(scene.write(tmp_path / "x.img", values)), Recipe(rank=3))
    assert "13.3% of the pixels hold exactly the same spectrum" in result.warnings[0]
    for each in (result, load(save(result, tmp_path / "out"))):
        assert np.isnan(each.brightness).sum() == (160 if is_negative else 0)


@pytest.mark.parametrize("fill", [0, -9999])
def test_fill_is_found_through_each_bands_gain_and_offset(scene, tmp_path, fill):
    stored = (scene.values * 1e4).astype("i2")
    stored[:4] = fill
    gains, offsets = np.linspace(1, 2, 48), np.linspace(5, 9, 48)
    path = scene.write(
        tmp_path / "x.img", stored, data_gain_values=gains, data_offset_values=offsets
    )
    assert np.isnan(unmix(open_cube(path), Recipe(rank=3)).brightness).sum() == 160


def test_the_note_on_faulty_pixels_suits_the_method(scene):
    values = scene.values.copy()
    values[4, 4] *= 300

    def note(**settings):
        notes = unmix(scene.cube(values), Recipe(**settings)).warnings
        return " ".join(each for each in notes if each.startswith("Saturated"))

    assert note(rank=3).endswith("were not used to find the materials.")
    assert "may have been picked" in note(rank=3, method="spa")
    assert not note(endmembers=unmix(scene.cube(scene.values), Recipe(rank=3)).material_spectra)
