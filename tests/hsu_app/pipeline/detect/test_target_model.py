import numpy as np
import pytest
import spectral

from hsu_app.core.errors import HsuError
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.detect.collector import Place
from hsu_app.pipeline.detect.standing_out import Standing
from hsu_app.pipeline.detect.target_model import DETECTORS, TargetModel, _check_distinct
from solvers.background import Background
from tests.hsu_app.pipeline.detect.planting import (
    foreign,
    is_at,
    places_of,
    plant,
    reopened,
    scene_of,
)
from tests.support import make_scene

TARGET = foreign(48)
SOUGHT = [Spectrum("target", TARGET)]


@pytest.fixture
def ground():
    return make_scene(60, 70)


def test_the_classical_detectors_equal_spectrals(ground):
    scene = scene_of(ground.values)
    values = ground.values.astype(float)
    both = [TARGET, foreign(48, 10)]
    spectra = [Spectrum("target", each) for each in both]
    ace = TargetModel.of(scene, spectra, "ace").map(ground.values)
    matched = TargetModel.of(scene, spectra, "matched-filter").map(ground.values)
    for k, target in enumerate(both):
        np.testing.assert_allclose(ace.scores[k], spectral.ace(values, target), atol=1e-4)
        expected = spectral.matched_filter(values, target).reshape(60, 70)
        np.testing.assert_allclose(matched.scores[k], expected, atol=1e-5)
        np.testing.assert_allclose(ace.fills[k], np.clip(expected, 0, 1), atol=1e-5)


@pytest.mark.parametrize("detector", DETECTORS)
def test_a_library_in_percent_on_part_of_the_range_finds_its_target(ground, detector):
    plant(ground.values, TARGET, 20, 30, 0.3)
    nm = np.arange(800.0, 2000, 2)
    spectrum = Spectrum("t", 100 * np.interp(nm, ground.wavelengths, TARGET), tuple(nm))
    model = TargetModel.of(scene_of(ground.values, ground.wavelengths), [spectrum], detector)
    maps = model.map(ground.values)
    places = places_of(maps.scores[0])
    assert is_at(places[0], 20, 30)
    assert model.standing(places).count == 1
    assert maps.fills[0, 20, 30] == pytest.approx(0.3, abs=0.05)
    assert (
        800 < ground.wavelengths[model.bands].min() < ground.wavelengths[model.bands].max() < 2000
    )
    assert "divided by 100" in " ".join(model.notes)
    assert "cover only" in " ".join(model.notes)
    again = reopened(model)
    assert (again.names, again.notes) == (model.names, model.notes)
    np.testing.assert_array_equal(again.map(ground.values).scores, maps.scores)
    np.testing.assert_array_equal(again.map(ground.values).fills, maps.fills)


@pytest.mark.parametrize("detector", DETECTORS)
def test_an_absent_target_does_not_stand_out(ground, detector):
    model = TargetModel.of(scene_of(ground.values), SOUGHT, detector)
    standing = model.standing(places_of(model.map(ground.values).scores[0]))
    assert standing.count == 0
    assert "tell whether" in standing.sentence


def test_objects_that_only_resemble_the_spectrum_are_found(ground):
    plant(ground.values, TARGET, 20, 30, 1.0, radius=2)
    rough = [Spectrum("rough", TARGET + 0.02 * np.random.default_rng(0).standard_normal(48))]
    scene = scene_of(ground.values)
    scores = TargetModel.of(scene, rough).map(ground.values).scores[0]
    inside = scores[18:23, 28:33]
    assert (scores >= inside.min()).sum() == inside.size
    classical = TargetModel.of(scene, rough, "ace").map(ground.values).scores[0]
    assert (classical >= classical[18:23, 28:33].min()).sum() > 2 * inside.size


def test_the_fill_of_a_common_target_is_not_shifted(ground):
    ground.values[:20] = TARGET
    ground.values[:20] += np.random.default_rng(1).normal(0, 0.002, (20, 70, 48))
    plant(ground.values, TARGET, 40, 30, 0.4)
    fills = TargetModel.of(scene_of(ground.values), SOUGHT).map(ground.values).fills[0]
    assert fills[40, 30] == pytest.approx(0.4, abs=0.02)
    assert fills[:20].min() > 0.97
    assert fills[50:].max() < 0.03


def test_a_clicked_glint_keeps_its_scale(ground):
    plant(ground.values, 30 * TARGET, 20, 30, 1.0)
    clicked = [Spectrum("glint", ground.values[20, 30].tolist())]
    model = TargetModel.of(scene_of(ground.values), clicked, keep_scale=True)
    np.testing.assert_array_equal(model.spectra[:, 0], ground.values[20, 30])


def test_gaps_are_bridged_and_empty_pixels_get_no_score(ground):
    plant(ground.values, TARGET, 20, 30, 0.5)
    model = TargetModel.of(scene_of(ground.values), SOUGHT)
    values = ground.values.copy()
    values[10:30, :, 5:9] = np.nan
    values[0] = np.nan
    values[1] = 0
    values[2, :, :30] = np.nan
    given = values.copy()
    maps = model.map(values)
    np.testing.assert_array_equal(values, given)
    assert np.isnan(maps.scores[0, :3]).all()
    assert np.isnan(maps.fills[0, :3]).all()
    assert np.isfinite(maps.scores[0, 3:]).all()
    assert is_at(places_of(maps.scores[0])[0], 20, 30)
    assert maps.fills[0, 20, 30] == pytest.approx(0.5, abs=0.1)


def test_streaming_equals_one_block(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    scene = scene_of(make_scene(130, 190, 12).values)
    model = TargetModel.of(scene, [Spectrum("target", foreign(12))])
    firsts, parts = zip(*model.blocks(scene.cube), strict=True)
    assert firsts == (0, 32, 64, 96, 128)
    whole = model.map(scene.cube.read())
    np.testing.assert_array_equal(np.hstack([part.scores for part in parts]), whole.scores)


@pytest.mark.parametrize(
    "shape",
    [
        {"bands": 4, "rank": 2},
        {"lines": 5, "samples": 6},
        {"noise": 0.0},
    ],
)
def test_few_bands_few_pixels_and_no_noise(shape):
    values = make_scene(**shape).values
    target = foreign(values.shape[2]) if values.shape[2] > 4 else np.array([0.9, 0.1, 0.9, 0.1])
    plant(values, target, 2, 3, 0.5, radius=0)
    scene = scene_of(values)
    for detector in DETECTORS:
        maps = TargetModel.of(scene, [Spectrum("t", target)], detector).map(values)
        assert np.isfinite(maps.scores).all()
    maps = TargetModel.of(scene, [Spectrum("t", target)]).map(values)
    assert is_at(places_of(maps.scores[0])[0], 2, 3, within=0)
    assert maps.fills[0, 2, 3] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("detector", ["hsu", "ace"])
def test_a_repeated_band_changes_nothing_much(ground, detector):
    plant(ground.values, TARGET, 20, 30, 0.3)
    bands = np.r_[:48, 10, 11]
    model = TargetModel.of(
        scene_of(ground.values[..., bands]), [Spectrum("t", TARGET[bands])], detector
    )
    plain = TargetModel.of(scene_of(ground.values), SOUGHT, detector).map(ground.values)
    np.testing.assert_allclose(model.map(ground.values[..., bands]).scores, plain.scores, atol=0.05)


def test_what_cannot_work_is_refused(ground):
    scene = scene_of(ground.values, ground.wavelengths)
    mean = ground.values.mean(axis=(0, 1), dtype=float)
    for spectra, detector, message in [
        (SOUGHT, "sam", "no detector 'sam'"),
        ([], "hsu", "no spectrum"),
        (SOUGHT * 33, "hsu", "limit is 32"),
        ([Spectrum("thermal", [1, 2], (8000, 9000))], "hsu", "no usable wavelengths"),
        ([Spectrum("dark", [0] * 48)], "hsu", "zero in all"),
        ([Spectrum("mean", mean)], "ace", "'mean' cannot be told"),
    ]:
        with pytest.raises(HsuError, match=message):
            TargetModel.of(scene, spectra, detector)


def test_many_bands_are_binned_and_still_find_a_trace():
    values = make_scene(50, 50, 500).values
    target = foreign(500)
    plant(values, target, 20, 30, 0.02, radius=0)
    model = TargetModel.of(scene_of(values), [Spectrum("t", target)])
    assert model.background.compact_whitening[0].shape == (224, 500)
    maps = model.map(values)
    assert is_at(places_of(maps.scores[0])[0], 20, 30, within=0)
    assert maps.fills[0, 20, 30] == pytest.approx(0.02, abs=0.005)


@pytest.fixture(scope="module")
def small():
    return scene_of(make_scene(9, 12, 6).values, np.arange(500.0, 1100, 100))


@pytest.mark.parametrize(
    ("detector", "rescale"),
    [("hsu", lambda x: x / np.sqrt(1 - x**2)), ("ace", np.sqrt), ("matched-filter", np.log)],
)
def test_each_detectors_scores_are_judged_on_their_own_scale(small, detector, rescale):
    scores = np.r_[0.9, np.linspace(0.6, 0.2, 14)]
    places = [Place(k, 0, score) for k, score in enumerate(scores)]
    model = TargetModel.of(small, [Spectrum("t", foreign(6))], detector)
    assert model.standing(places).chance == pytest.approx(Standing.of(places, rescale).chance)


def test_each_spectrum_is_scaled_alone_and_only_the_bands_that_all_cover_are_used(small):
    target = foreign(6)
    spectra = [
        Spectrum("percent", 100 * target),
        Spectrum("short", target[1:], range(600, 1100, 100)),
    ]
    model = TargetModel.of(small, spectra)
    assert model.bands.tolist() == [1, 2, 3, 4, 5]
    np.testing.assert_allclose(model.spectra.T, [target[1:]] * 2)
    assert ["'percent'" in note for note in model.notes if "divided" in note] == [True]
    np.testing.assert_equal(reopened(model).arrays(), model.arrays())


def test_32_spectra_are_the_most(small):
    spectra = [Spectrum("t", foreign(6))] * 32
    assert len(TargetModel.of(small, spectra, "ace", keep_scale=True).names) == 32


@pytest.mark.parametrize("detector", ["hsu", "ace"])
def test_a_spectrum_must_lie_a_thousandth_of_a_deviation_from_the_mean(small, detector):
    pixels = small.cube.read().reshape(-1, 6).astype(float)
    variances, axes = np.linalg.eigh(np.cov(pixels.T))

    def model_at(deviations):
        values = pixels.mean(axis=0) + deviations * np.sqrt(variances[-1]) * axes[:, -1]
        return TargetModel.of(small, [Spectrum("near", values)], detector, keep_scale=True)

    assert model_at(0.0012).names == ("near",)
    with pytest.raises(HsuError, match="'near' cannot be told from the scene's mean"):
        model_at(0.0008)


def test_a_background_without_variance_is_refused():
    with pytest.raises(HsuError, match=r"all alike.*larger area"):
        _check_distinct(Background.of(np.ones((3, 16))), np.ones((3, 1)), ["t"], "hsu")
