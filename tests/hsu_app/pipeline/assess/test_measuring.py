"""The figures of an assessment, against their definitions."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.optimize import nnls

from hsu_app.pipeline.assess import measuring
from hsu_app.pipeline.assess.library_fit import Confusion
from hsu_app.pipeline.assess.measuring import Measurements, measure_classes, measure_endmembers
from hsu_app.pipeline.fractions.endmember_model import EndmemberModel
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.pipeline.prepare.neighbours import Neighbours
from solvers.pixels import Pixels
from tests.hsu_app.pipeline.learn.test_nuisances import cloud, ground, lake
from tests.hsu_app.pipeline.small_results import (
    W,
    cube_of,
    library_of,
    mesma_of,
    regression_of,
    scene_of,
)
from tests.support import make_scene

SUGGESTION = RankSuggestion(4, (), "", (3, 5), unexplained_share=0.007)
BANDS = np.arange(6)


def norms(columns):
    return np.linalg.norm(columns, axis=0)


def fit(X, spectra):
    return np.column_stack([nnls(spectra, x)[0] for x in X.T])


def scene_with(X):
    """A scene whose probe is just these pixels. It has too few to measure noise or coherence."""
    scene = scene_of(cube_of())
    few = Neighbours(X[:, :2], X[:, :2])
    return replace(scene, pool=Pixels.of(X), weights=np.ones(6), neighbours=few)


def measured(X, spectra=W, **model):
    model = EndmemberModel(spectra, sum_to_one=False, **model)
    return measure_endmembers(scene_with(X), BANDS, model, SUGGESTION)


@pytest.fixture(scope="module")
def noisy():
    """A scene under uneven light, with a known noise, and a fourth material that is not fitted."""
    truth = make_scene(12, 14, bands=16, rank=4, noise=0.003)
    light = np.random.default_rng(1).uniform(0.5, 0.9, (12, 14, 1))
    spectra = np.c_[truth.W[:, :3], 0.7 * truth.W[:, 0] + 0.3 * truth.W[:, 3]]
    mixtures = 0.9 * truth.fractions @ spectra.T + 0.1 * truth.values
    scene = scene_of(cube_of(light * mixtures, truth.wavelengths))
    scene = replace(scene, noise=0.001 * scene.weights / scene.peak)
    bands = np.arange(2, 14)
    return scene, bands, scene.probe[bands].astype(float), truth.W[bands, :3]


def coherence_of_maps(scene, bands, spectra):
    left, right = (fit(side[bands], spectra) for side in vars(scene.neighbours).values())
    maps = Neighbours(left / left.sum(axis=0), right / right.sum(axis=0))
    return np.average(maps.coherence(), weights=np.maximum(maps.left.mean(axis=1), 0.02))


def test_the_figures_of_endmembers_follow_their_definitions(noisy):
    scene, bands, X, spectra = noisy
    found = measure_endmembers(scene, bands, EndmemberModel(spectra, False), SUGGESTION)

    H = fit(X, spectra)
    brightness = H.sum(axis=0)
    noise = 0.001 * np.sqrt(12)
    beyond_noise = norms(X - spectra @ H) ** 2 - noise**2
    gain = np.median(norms(np.linalg.pinv(spectra).T)) / np.median(brightness)
    shapes = Neighbours(*(side / norms(side) for side in vars(scene.neighbours).values()))
    expected = {
        "pixels": X.shape[1],
        "bands": 12,
        "misfit": np.sqrt(beyond_noise.mean() / (norms(X) ** 2).mean()),
        "brightness_spread": brightness.std(),
        "pure_share": (H.max(axis=0) > 0.9 * brightness).mean(),
        "noise_share": noise / np.sqrt(X.var(axis=1).sum()),
        "scene_coherence": np.median(shapes.coherence()),
        "map_coherence": coherence_of_maps(scene, bands, spectra),
        "noise_in_fractions": gain * 0.001,
        "ambiguity": gain * np.sqrt(np.median(beyond_noise.clip(0))),
        "overshoot": norms(spectra).max() / norms(X).max(),
        "floor": np.percentile(X, 1, axis=1).min() / X.mean(),
        "suggested_rank": 4,
        "unexplained_share": 0.007,
    }
    assert min(expected.values()) > 0
    assert {name: getattr(found, name) for name in expected} == pytest.approx(expected, rel=2e-3)
    assert (found.has_cloud, found.stray_black_share, found.dark_as_bright_share) == (False, 0, 0)
    assert (found.deviation, found.unmodelled_share, found.commonest_class_share) == (None, 0, 0)


def test_a_librarys_misfit_is_beyond_the_noise_too(noisy):
    scene, bands, X, spectra = noisy
    found = measure_classes(scene, bands, regression_of(library_of(spectra)), seed=0)
    squared_error = (norms(X - spectra @ fit(X, spectra)) ** 2).mean() - 12 * 0.001**2
    assert found.misfit == pytest.approx(np.sqrt(squared_error / (norms(X) ** 2).mean()), rel=2e-3)
    assert (found.pixels, found.bands) == (X.shape[1], 12)
    assert found.map_coherence == pytest.approx(coherence_of_maps(scene, bands, spectra), abs=0.03)


def test_what_cannot_be_measured_is_none():
    found = measured(W @ np.array([[0.5, 0.3, 0.2], [0, 0.9, 0]]).T)
    assert (found.noise_share, found.noise_in_fractions) == (None, None)
    assert (found.scene_coherence, found.map_coherence) == (None, None)
    assert (found.misfit, found.ambiguity) == pytest.approx((0, 0), abs=1e-4)


def test_pixels_that_are_mostly_shade_say_nothing_of_purity():
    with_shade = np.c_[np.zeros(6), W]
    X = W @ np.array([[1, 0, 0], [0.51, 0, 0], [0, 0.49, 0], [0, 0, 0.45]]).T
    assert measured(X, with_shade, shade=0).pure_share == 1 / 2
    assert measured(X[:, 2:], with_shade, shade=0).pure_share == 0


def test_the_drift_is_how_far_the_purest_pixels_would_move_the_fractions():
    X = np.repeat(W, 20, axis=1)
    assert measured(X).drift == pytest.approx(0, abs=1e-4)
    # With spectra that lie beyond them, pure pixels are mapped as 0.9, 0.05 and 0.05.
    mixing = 0.85 * np.eye(3) + 0.05
    beyond = W @ np.linalg.inv(mixing)
    assert measured(X, beyond).drift == pytest.approx(0.2 / 3, rel=0.01)
    with_shade = np.c_[beyond[:, 0], np.zeros(6), beyond[:, 1:]]
    assert measured(X, with_shade, shade=1).drift == pytest.approx(0.2 / 3, rel=0.01)


@pytest.mark.parametrize(
    ("norm", "misfit", "share"), [(0.19, 0.36, 0.25), (0.21, 0.9, 0), (0.05, 0.34, 0)]
)
def test_dark_ground_is_under_a_fifth_as_bright_as_its_material_and_unlike_it(norm, misfit, share):
    spectra = 2 * np.eye(6, 3)
    dark = 2 * norm * np.array([np.sqrt(1 - misfit**2), 0, 0, 0, 0, misfit])
    assert measured(np.c_[spectra, dark], spectra).dark_as_bright_share == share


@pytest.fixture(scope="module")
def with_a_lake():
    return scene_of(cube_of(lake(ground(0))[::2, ::2, ::8], None))


@pytest.mark.parametrize(("darkest", "is_stray"), [(0.19, False), (0.21, True)])
def test_black_ground_needs_a_spectrum_under_a_fifth_of_the_others(with_a_lake, darkest, is_stray):
    scene = with_a_lake
    usual = np.median(norms(scene.without_black_ground.probe[BANDS]))
    spectra = usual * np.eye(6, 3) * [1, darkest, 2]
    found = measure_endmembers(scene, BANDS, EndmemberModel(spectra, False), SUGGESTION)
    assert found.stray_black_share == pytest.approx(is_stray / 6, abs=0.01)
    as_classes = measure_classes(scene, BANDS, mesma_of(library_of(spectra)), seed=0)
    assert as_classes.stray_black_share == found.stray_black_share


def test_cloud_is_among_the_figures():
    scene = scene_of(cube_of(cloud(ground(0)), None))
    assert measure_endmembers(scene, BANDS, EndmemberModel(W, False), SUGGESTION).has_cloud is True


def test_the_deviation_of_classes_is_weighted_by_their_cover():
    fractions = np.array([[0.91, 0.09, 0], [0.89, 0, 0.11], [0.6, 0.31, 0.09], [0, 0, 1]]).T
    light = np.array([1, 0.6, 1, 0.6])
    found = measure_classes(scene_with(light * (W @ fractions)), BANDS, regression_of(), seed=0)
    assert found.deviation == pytest.approx(0.6 * 0.02 + 0.1 * 0.05 + 0.3 * 0.1, rel=1e-4)
    assert found.brightness_spread == pytest.approx(0.2, rel=1e-4)
    assert (found.pure_share, found.commonest_class_share, found.unmodelled_share) == (0.5, 0.75, 0)


def test_pixels_that_mesma_cannot_model_are_counted_and_then_left_out():
    odd = np.array([0.9, 0, 0.9, 0, 0.9, 0])
    X = np.c_[0.9 * W[:, 1], 0.5 * W[:, 1], 0.7 * W[:, 2], odd]
    model = mesma_of(trained=regression_of().trained)
    found = measure_classes(scene_with(X), BANDS, model, seed=0)
    assert (found.unmodelled_share, found.commonest_class_share) == (1 / 4, 2 / 3)
    assert found.brightness_spread == pytest.approx(np.std([0.9, 0.5, 0.7]), rel=1e-4)
    assert found.deviation == pytest.approx((2 * 0.05 + 0.1) / 3, rel=1e-3)

    found = measure_classes(scene_with(np.c_[odd, odd]), BANDS, model, seed=0)
    assert (found.unmodelled_share, found.deviation) == (1, None)
    assert (found.commonest_class_share, found.brightness_spread) == (0, 0)


def test_maps_without_fractions_have_no_coherence(noisy):
    scene, bands, _, spectra = noisy
    found = measure_classes(scene, bands, mesma_of(library_of(spectra / 100)), seed=0)
    assert (found.map_coherence, found.unmodelled_share) == (None, 1)


def test_the_floor_is_never_negative_and_needs_a_positive_mean():
    assert measuring._floor(np.array([[-0.1, -0.1], [0.5, 0.7]])) == 0
    assert measuring._floor(np.array([[-0.5, -0.1], [0.1, 0.5 - 1e-6]])) is None


def test_noise_is_at_most_all_of_the_differences():
    assert measuring._noise_share(np.array([[1.0, 3.0]]), noise=5) == 1


def test_figures_come_back_from_a_report_unless_they_are_damaged():
    figures = Measurements(7, 5, 0.1, 0.2, 0.3, has_cloud=True, confusions=(Confusion(2, 0, 0.4),))
    stored = json.loads(json.dumps(asdict(figures)))
    assert Measurements.from_dict(stored) == figures
    del stored["confusions"]
    assert Measurements.from_dict(stored) == replace(figures, confusions=())
    with pytest.raises(ValueError, match=r"^$"):
        Measurements.from_dict(stored | {"misfit": "small"})
