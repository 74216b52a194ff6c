import numpy as np
import pytest
import spectral
from scipy import ndimage

from benchmarks import target_scenes
from benchmarks.targets import auc
from hsu_app import Cube
from hsu_app.pipeline.detect.anomaly_model import AnomalyModel
from hsu_app.pipeline.detect.tiles import read_tiles
from solvers import anomalies
from tests.hsu_app.pipeline.detect.planting import (
    foreign,
    is_at,
    places_of,
    plant,
    reopened,
    scene_of,
)
from tests.support import make_scene


def joined(strips):
    firsts, parts = zip(*strips, strict=True)
    assert list(firsts) == np.cumsum([0, *map(len, parts[:-1])]).tolist()
    return np.vstack(parts)


def scores_of(values):
    scene = scene_of(values)
    return joined(AnomalyModel.of(scene).blocks(scene.cube))


def test_a_faint_patch_is_found_where_rx_misses_it():
    values = make_scene(80, 80, 120).values
    values[29:32, 39:42] += 0.0025 * np.random.default_rng(1).standard_normal(120)
    for row in range(5, 80, 15):  # noisy pixels
        values[row, 10] += 0.004 * np.random.default_rng(row).standard_normal(120)
    assert is_at(places_of(scores_of(values))[0], 30, 40)
    assert not any(is_at(place, 30, 40) for place in places_of(spectral.rx(values))[:3])


def test_a_small_object_of_a_common_material_is_found():
    scene = make_scene(80, 80)
    values = scene.values
    noise = np.random.default_rng(1).normal(0, 0.002, values.shape)
    values[:, :40] = scene.W[:, 0] + noise[:, :40]
    values[28:34, 15:21] = scene.W[:, 1] + noise[28:34, 15:21]
    scores = scores_of(values)
    assert scores[29:33, 16:20].min() > np.quantile(scores, 0.98)


def test_a_lone_pixel_that_is_odd_outside_the_leading_components_is_found():
    values = make_scene(80, 80, rank=6).values
    values[30, 40] += 0.02 * (-1) ** np.arange(48)
    assert is_at(places_of(scores_of(values))[0], 30, 40, within=0)


def test_a_flat_scene_without_noise_has_finite_scores():
    values = np.tile(foreign(8, 1), (80, 80, 1)).astype("f4")
    plant(values, foreign(8, 2), 30, 40, 1.0)
    scores = scores_of(values)
    assert np.isfinite(scores).all()
    assert is_at(places_of(scores)[0], 30, 40)


def test_one_odd_pixel_is_found_and_stands_out():
    values = make_scene(80, 80).values
    plant(values, foreign(48), 30, 40, 0.3, radius=0)
    scene = scene_of(values)
    model = AnomalyModel.of(scene)
    places = places_of(joined(model.blocks(scene.cube)))
    assert is_at(places[0], 30, 40, within=0)
    assert model.standing(places).count == 1
    assert model.standing(places[1:]).count == 0


@pytest.mark.parametrize("step", [1, 64])
def test_no_seam_shows(step, monkeypatch):
    values = make_scene(150, 70, 20).values
    values[np.random.default_rng(0).random(values.shape) < 0.002] = np.nan
    values[60:70, :30] = np.nan
    model = AnomalyModel.of(scene_of(values))
    module = "hsu_app.pipeline.detect.anomaly_model"
    with monkeypatch.context() as patch:
        patch.setattr(f"{module}._OBJECT_STRIP_PIXELS", 10**6)
        patch.setattr(f"{module}._PATCH_STRIP_PIXELS", 10**6)
        whole = joined(model.scores([model.whiten(values)]))
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    monkeypatch.setattr(f"{module}._OBJECT_STRIP_PIXELS", 70 * (step + 12))
    monkeypatch.setattr(f"{module}._PATCH_STRIP_PIXELS", 70 * 3)
    model = reopened(model)
    blocks = (model.whiten(values[first : first + step]) for first in range(0, 150, step))
    np.testing.assert_array_equal(joined(model.scores(blocks)), whole)


def test_the_stream_reads_each_line_once_and_holds_few(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    scene = scene_of(np.tile(make_scene(80, 100, 4).values, (8, 10, 1)))
    model = AnomalyModel.of(scene)
    lines = []
    read = Cube.read
    monkeypatch.setattr(
        Cube, "read", lambda cube, *span: lines.extend(range(*span)) or read(cube, *span)
    )
    for first, _ in model.blocks(scene.cube):
        assert len(lines) < first + 400
    assert lines == list(range(640))


def test_borders_and_gaps_are_not_anomalies():
    rng = np.random.default_rng(2)
    values = make_scene(120, 120).values
    rows, columns = np.mgrid[:120, :120]
    is_cloud = ndimage.gaussian_filter(rng.standard_normal((120, 120)), 3) > 0.08
    values[is_cloud] = np.nan
    values[rows > columns + 70] = 0
    is_empty = is_cloud | (rows > columns + 70)
    has_gap = ~is_empty & (rng.random((120, 120)) < 0.03)
    values[has_gap, 10:20] = np.nan
    scores = scores_of(values)
    np.testing.assert_array_equal(np.isnan(scores), is_empty)
    is_border = ndimage.binary_dilation(is_empty, np.ones((3, 3)), border_value=1) & ~is_empty
    is_high = scores > np.nanquantile(scores, 0.95)
    assert is_high[is_border].mean() < 0.08
    assert is_high[has_gap].mean() < 0.08
    assert scores[is_border | has_gap].max() < 1.3 * np.nanmax(scores[~is_border & ~has_gap])


def test_tiles_find_a_small_area_of_data_in_a_large_cube():
    values = np.full((900, 90, 6), np.nan, "f4")
    values[700:720, 45:85] = make_scene(20, 40, 6).values
    tiles = list(read_tiles(scene_of(values)))
    assert tiles
    assert all(tile.shape == (64, 64, 6) and np.isfinite(tile).any() for tile in tiles)
    assert np.nanquantile(scores_of(values), 0.95) == pytest.approx(1.2, abs=0.4)


@pytest.mark.parametrize(
    "shape",
    [
        {"bands": 4, "rank": 2},
        {"lines": 6, "samples": 7},
        {"lines": 200, "samples": 1},
        {"noise": 0.0},
    ],
)
def test_few_bands_few_pixels_and_no_noise(shape):
    values = make_scene(**shape).values
    column = values.shape[1] // 2
    values[3, column] = 0.1 + 0.8 * (np.arange(values.shape[2]) % 2)
    scores = scores_of(values)
    assert np.isfinite(scores).all()
    assert is_at(places_of(scores)[0], 3, column)


def test_the_unit_does_not_matter():
    values = make_scene().values
    np.testing.assert_allclose(scores_of(values * 2.0**14), scores_of(values * 2.0**-20), rtol=1e-3)


def test_the_abu_targets_are_found(data):
    found = [
        auc(scores_of(cube.read()), is_target) for _, cube, is_target in target_scenes.abu_scenes()
    ]
    assert np.mean(found) > 0.98


def test_the_score_is_the_sum_of_three_measures_over_their_usual_levels():
    values = make_scene(26, 30, 8).values
    plant(values, foreign(8), 12, 14, 0.05)
    scene = scene_of(values)
    model = AnomalyModel.of(scene)
    pixels = values.reshape(-1, 8).astype(float)
    z = ((pixels - pixels.mean(axis=0)) @ model.whitening.T).reshape(26, 30, -1)
    distance = np.linalg.norm(z, axis=2)
    np.testing.assert_allclose(distance**2, spectral.rx(values), rtol=0.01)

    def mean_direction(side):
        window = np.ones((side, side, 1))
        counts = ndimage.convolve(np.ones((26, 30, 1)), window, mode="constant")
        return ndimage.convolve(z / distance[..., None], window, mode="constant") / counts, counts

    (near, counts), (around, _) = mean_direction(3), mean_direction(9)
    patches = ((near - around) ** 2 * counts / 9).sum(axis=2)
    objects = anomalies.object_contrast(np.moveaxis(z[..., :3], 2, 0).astype("f4"), 12)
    objects, patches, distance = (x / np.quantile(x, 0.95) for x in (objects, patches, distance))
    expected = objects + (patches / 1.7) ** 4 + (distance / 3) ** 2
    scores = joined(model.blocks(scene.cube))
    np.testing.assert_allclose(scores, expected, rtol=2e-3)
    assert scores.dtype == np.float32
    assert list(model.scores([])) == []


@pytest.mark.parametrize(("lines", "samples", "length"), [(3, 3, 2), (4, 15, 7), (30, 3, 12)])
def test_in_a_tiny_cube_the_paths_are_half_as_long_as_it_is(lines, samples, length):
    assert AnomalyModel.of(scene_of(make_scene(lines, samples, 4).values)).path_length == length


def test_many_bands_are_added_up_into_64():
    assert AnomalyModel.of(scene_of(make_scene(20, 20, 70).values)).whitening.shape == (64, 70)
