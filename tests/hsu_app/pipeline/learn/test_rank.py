import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from hsu_app import Cube, Recipe
from hsu_app.core.progress import finish
from hsu_app.pipeline.learn.counting import (
    amplitude_limit,
    amplitudes_and_brightness_spread,
    count_large,
)
from hsu_app.pipeline.prepare.scene import prepare
from tests.hsu_app.pipeline.learn.scenes import mixtures, solved, varied
from tests.support import make_scene, smooth_spectra


@pytest.mark.parametrize("rank", [3, 7])
@pytest.mark.parametrize("kind", ["white", "none", "shared", "shaded"])
def test_rank_auto_counts_linear_mixtures(rank, kind):
    values, W, H = mixtures(rank, 0.5, 1, 30)
    light = np.random.default_rng(0).uniform(0.5, 1, (4000, 1)) if kind == "shaded" else 1
    noise = {"none": 0, "shared": gaussian_filter1d(values - H @ W.T, 1.5)}.get(
        kind, values - H @ W.T
    )
    found = solved((light * H @ W.T + noise).reshape(1, -1, 100), method="spa").suggestion
    assert found.plausible[0] <= found.rank == rank <= found.plausible[1]


def test_rank_auto_is_modest_about_few_pixels(scene):
    result = solved(varied(scene)[::5, ::6], method="spa")
    assert result.rank <= 6
    assert any("42 pixels are too few" in warning for warning in result.warnings)


def test_rank_auto_is_modest_about_a_scene_without_noise(scene):
    result = solved(np.tanh(2 * scene.fractions @ scene.W.T), method="spa")
    assert result.rank <= 6


def test_rank_auto_points_out_what_it_leaves_unexplained():
    scene = make_scene(100, 100)
    values = varied(scene)
    values[:3, :3] += 0.12 * np.sin(np.arange(48))
    result = solved(values, method="spa")
    assert result.rank < result.suggestion.plausible[1]
    assert any("group of pixels (0.09%) fits none" in warning for warning in result.warnings)


def test_the_limit_follows_the_light_between_a_floor_and_a_ceiling():
    limits = [amplitude_limit(spread) for spread in (0, 0.07, 0.14, 0.5)]
    assert limits == pytest.approx([0.004, 0.01, 0.02, 0.025])


def test_the_later_half_of_a_few_bands_counts_only_if_it_is_clear():
    assert count_large(np.array([1, 0.2, 0.02, 0.02, 0.02, 0.02]), 0.01) == 4
    assert count_large(np.array([1, 0.2, 0.1, 0.05, 0.03, 0.02]), 0.01) == 5
    assert count_large(np.array([1, 0.2, 0.009, 0.008, 0.007, 0.006]), 0.01) == 2


@pytest.mark.parametrize("bands", [4, 6, 8, 12])
def test_varieties_do_not_fill_a_few_bands(scene, bands):
    values = varied(scene).reshape(30, 40, bands, -1).mean(axis=3)
    assert 3 <= solved(values, method="spa").rank <= min(bands - 1, 5)


def test_crops_that_differ_little_are_told_apart_under_even_light():
    rng = np.random.default_rng(0)
    ground = smooth_spectra(rng, 100, 2)
    crops = ground[:, :1] * (1 + 0.25 * (smooth_spectra(rng, 100, 3) - 0.4))
    H = rng.dirichlet([0.2] * 4, 3000)
    varieties = rng.normal(0, 0.002, (3000, 30)) @ (smooth_spectra(rng, 100, 30).T - 0.4) / 2
    values = H @ np.c_[ground[:, 1], crops].T + varieties + rng.normal(0, 1e-4, (3000, 100))
    assert solved(values[None], method="spa").rank in (4, 5)


def test_a_small_scene_does_not_count_every_faint_variety():
    rng = np.random.default_rng(0)
    H = rng.dirichlet([0.3] * 3, 247)
    varieties = rng.normal(0, 0.0015, (247, 6)) * 0.8 ** np.arange(6)
    values = H @ smooth_spectra(rng, 100, 3).T + varieties @ (smooth_spectra(rng, 100, 6).T - 0.4)
    values += rng.normal(0, 0.0008, values.shape)
    assert solved(values.reshape(13, 19, 100), method="spa").rank == 3


def test_noise_adds_nothing_to_a_directions_amplitude():
    values, W, H = mixtures(3, 0.5, 1, 15)
    noisy, clean = (
        amplitudes_and_brightness_spread(finish(prepare(Cube.from_array(each), Recipe())))[0]
        for each in (values, (H @ W.T + 1e-3 * (values - H @ W.T)))
    )
    assert noisy[3:].max() < 0.006
    assert noisy[:3] == pytest.approx(clean[:3], rel=0.2)


def test_a_colour_picture_may_have_three_materials():
    H = np.random.default_rng(0).dirichlet([0.2] * 3, (40, 40))
    assert solved(H @ (np.diag([1, 0.5, 0.2]) + 0.2), method="spa").rank == 3
