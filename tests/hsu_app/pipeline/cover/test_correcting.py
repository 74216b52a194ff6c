import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import HsuError, adjusted_cover, load, save
from tests.places import plot_rows, random_pixels, write_rows
from tests.support import read_raster, read_report


@pytest.fixture
def masses(scene):
    weighed = scene.fractions * [1, 2, 0.5]
    return weighed / weighed.sum(axis=2, keepdims=True)


def test_a_few_weighed_samples_correct_the_map_but_give_no_interval(
    mapped, scene, masses, tmp_path
):
    mixed = np.argwhere(scene.fractions.min(axis=2) > 0.05)[::7][:5].tolist()
    plots = write_rows(tmp_path / "plots.csv", plot_rows(masses, mixed))
    result = mapped(plots=plots, correct_map=True)
    assert np.abs(result.abundances - masses).mean() < 0.003
    report = read_report(save(result, tmp_path / "out"))
    assert [each["adjusted_cover"] for each in report["materials"]] == [None] * 3
    assert_allclose(
        [each["cover"] for each in report["materials"]], masses.mean((0, 1)), atol=0.003
    )
    assert "(grass 0.50, soil 1.00, roof 0.25)" in " ".join(report["warnings"])
    with pytest.raises(HsuError, match="a correction needs at least 3"):
        mapped(plots=write_rows(plots, plot_rows(masses, mixed[:2])), correct_map=True)


def test_a_regression_is_stored_and_leaves_the_interval_alone(mapped, scene, tmp_path):
    grass = 0.2 + 0.6 * scene.fractions[..., :1]
    plots = write_rows(tmp_path / "plots.csv", plot_rows(grass, random_pixels(40), ["grass"]))
    result = mapped(plots=plots, correct_map=True)
    assert result.correction.fitted.has_regression
    assert result.correction.error_after < 0.2 * result.correction.error_before
    assert np.abs(result.abundances[..., :1] - grass).mean() < 0.02
    assert_allclose(result.abundances.sum(axis=2), 1, atol=1e-5)
    both = scene.fractions[..., 1:].min(axis=2) > 0.1
    ratios = (np.divide(*each.abundances[both][:, 1:].T) for each in (result, mapped()))
    assert_allclose(*ratios, rtol=1e-4)
    assert adjusted_cover(result).rows == adjusted_cover(mapped(plots=plots)).rows
    folder = save(result, tmp_path / "out")
    write_rows(plots, plot_rows(grass / 2, random_pixels(40), ["grass"]))
    again = read_raster(save(result, tmp_path / "again") / "abundances.tif")
    assert np.abs(again[..., :1] - grass / 2).mean() < 0.02
    plots.unlink()
    again = save(load(folder), tmp_path / "again", overwrite=True)
    assert_allclose(read_raster(again / "abundances.tif"), result.abundances, atol=1e-6)
    assert "is gone" in " ".join(read_report(again)["warnings"])
    assert_allclose(load(folder).abundances, read_raster(folder / "abundances.tif"), atol=1e-6)


def test_a_correction_follows_its_materials_when_they_are_reordered(mapped, masses, tmp_path):
    plots = write_rows(tmp_path / "plots.csv", plot_rows(masses, random_pixels(12)))
    result = mapped(plots=plots, correct_map=True)
    turned = result.labelled(result.labels()[1:] + result.labels()[:1])[0]
    assert turned.names == ("soil", "roof", "grass")
    assert_allclose(turned.abundances, np.roll(result.abundances, -1, axis=2), atol=1e-5)


def test_plots_that_show_only_noise_leave_the_maps_alone(mapped, scene, tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.05, scene.fractions.shape)
    seen = np.clip(scene.fractions[..., :1] + noise[..., :1], 0, 1)
    plots = write_rows(tmp_path / "plots.csv", plot_rows(seen, random_pixels(12), ["grass"]))
    result = mapped(plots=plots, correct_map=True)
    assert_allclose(result.abundances, mapped().abundances, atol=1e-6)
    assert "the maps have none" in repr(adjusted_cover(result))
