"""The assessment of whole results. test_checks.py has each limit by itself."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from hsu_app import Cube, HsuError, Recipe, load, open_cube, save, unmix
from hsu_app.catalogue.demo import make_demo
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.assess.assessment import findings_on
from hsu_app.pipeline.assess.remedies import Remedy, Step
from hsu_app.pipeline.classes.labelled_places import read_example
from tests.hsu_app.pipeline.learn.scenes import mixtures, solved, varied
from tests.hsu_app.pipeline.learn.test_nuisances import cloud, ground, lake, noise_bands
from tests.support import make_scene, read_report


def measured(result):
    return finish(result.with_measurements()).measurements


def test_classes_with_no_dark_one_are_poor_on_a_lake():
    scene = make_scene(50, 50)
    library = [Spectrum(name, spectrum) for name, spectrum in zip("abc", scene.W.T, strict=True)]
    water = Spectrum("water", np.linspace(0.04, 0, 48))
    for classes, is_stray in ((library, True), ([*library, water], False)):
        reasons = solved(lake(scene.values), classes=classes).assessment.reasons
        assert any("nearly black" in reason for reason in reasons) == is_stray


def findings(result):
    return findings_on(finish(result.with_measurements()).assessment_case)


@pytest.mark.parametrize("method", ["spa", "randspa"])
def test_a_lake_that_is_mapped_as_a_bright_material_is_told_first(data, method):
    jasper = open_cube(data / "scenes/jasperRidge2_R198.mat")
    first = findings(unmix(jasper, Recipe(method=method)))[0]
    assert first.sentence.startswith("Dark ground, such as water, is mapped as a bright material.")
    assert (first.level, first.remedies) == ("poor", (Remedy(Step.USE_DEFAULT_METHOD),))


def test_an_extreme_pixel_is_not_called_cloud(data):
    found = findings(unmix(open_cube(data / "scenes/jasperRidge2_R198.mat"), Recipe(method="vca")))
    assert "one odd pixel" in found[0].sentence
    assert found[0].remedies == (Remedy(Step.USE_DEFAULT_METHOD),)
    assert not any("Dark ground" in finding.sentence for finding in found)


@pytest.mark.parametrize(
    ("lam", "level", "words"),
    [(0.0001, "poor", "times as bright as any pixel"), (0.3, "doubtful", "through the settings")],
)
def test_a_spectrum_that_the_settings_made_too_bright_is_not_called_cloud(data, lam, level, words):
    samson = open_cube(data / "scenes/samson_1.mat")
    found = findings(unmix(samson, Recipe(method="minvol", lam=lam)))
    assert words in found[0].sentence
    assert "λ" in found[0].sentence
    assert (found[0].level, found[0].remedies) == (level, (Remedy(Step.USE_DEFAULT_METHOD),))
    assert not any("as cloud is" in finding.sentence for finding in found)


def picked(scene, counts):
    """The purest pixels of each material, as if they had been clicked."""
    cube = Cube.from_array(scene.values)
    examples = []
    for k, (name, count) in enumerate(counts.items()):
        purest = np.argsort(-scene.fractions[..., k], axis=None)[:count]
        for row, column in zip(*np.unravel_index(purest, cube.shape[:2]), strict=True):
            examples.append(replace(read_example(cube, row, column), attributes={"class": name}))
    return examples


def test_classes_with_few_picked_pixels_are_doubtful_and_named(scene, tmp_path):
    examples = picked(scene, {"grass": 4, "soil": 5, "roof": 1})
    # Clicking a pixel again shows nothing new.
    result = solved(scene.values, classes=[*examples, examples[0]])
    first = findings(result)[0]
    assert first.sentence.startswith("Too few pixels were picked for grass, roof. ")
    assert "at least 5" in first.sentence
    assert (first.level, first.remedies) == ("doubtful", (Remedy(Step.PICK_EXAMPLES),))
    assert load(save(result, tmp_path / "out"), result.cube).assessment == result.assessment


def test_the_figures_of_a_known_scene():
    scene = make_scene(50, 50, noise=0.02)
    light = np.random.default_rng(0).normal(1, 0.1, (50, 50, 1))
    clean = scene.fractions @ scene.W.T
    values = scene.values + (light - 1) * clean
    given = [Spectrum(str(k), column) for k, column in enumerate(scene.W.T)]
    result = solved(values, endmembers=given)
    found = measured(result)
    variation = np.sqrt(values.var(axis=(0, 1)).sum())
    gain = np.median(np.linalg.norm(np.linalg.pinv(scene.W), axis=1))
    assert found.noise_share == pytest.approx(0.02 * np.sqrt(48) / variation, rel=0.1)
    assert found.noise_in_fractions == pytest.approx(0.02 * gain, rel=0.1)
    assert found.brightness_spread == pytest.approx(0.1, rel=0.15)
    assert found.pure_share == pytest.approx((scene.fractions.max(axis=2) > 0.9).mean(), abs=0.05)
    assert found.misfit < 0.01 < 0.04 < result.relative_error
    assert (found.ambiguity, found.suggested_rank) == (0, 3)
    assert found.map_coherence > found.scene_coherence > 0.3


def test_the_demo_and_clean_mixtures_are_good():
    assert unmix(make_demo().cube).assessment.level == "good"
    assert solved(mixtures(5, 1, 0.75, 35)[0]).assessment.level == "good"


@pytest.mark.parametrize(
    ("bands", "fields", "mean"),
    [
        (6, {}, 0),
        (60, {}, 0),
        (60, {}, 5),
        (6, {"rank": 3}, 5),
        (6, {"method": "spa"}, 0),
        (60, {"method": "spa"}, 5),
    ],
)
def test_pure_noise_is_poor(bands, fields, mean):
    noise = np.random.default_rng(0).normal(mean, 1, (40, 40, bands))
    assert solved(noise, **fields).assessment.level == "poor"


@pytest.mark.parametrize(
    ("values", "fields", "level", "words"),
    [
        (ground(0), {}, "good", "against the ground"),
        (lake(ground(0)), {}, "good", "against the ground"),
        (cloud(ground(0)), {}, "doubtful", "far brighter than the rest"),
        (ground(0) * np.linspace(0.5, 1.3, 50)[:, None], {}, "good", "against the ground"),
        (ground(0), {"region": [(0, 0), (40, 0), (40, 40), (0, 40)]}, "good", "only inside"),
        (ground(0)[..., ::16], {"rank": 3}, None, "3 bands"),
        (ground(0), {"rank": 2}, "poor", "Try rank=3"),
        (lake(ground(0)), {"method": "minvol"}, "poor", "16.7% of the pixels are nearly black"),
        (cloud(ground(0)), {"method": "minvol"}, None, "as cloud is"),
        (noise_bands(ground(0)), {"keep_noisy_bands": True}, None, "Noise alone"),
        (ground(0), {"rank": 9}, None, "mixed up"),
    ],
)
def test_faults_are_found_in_whole_results(values, fields, level, words):
    found = solved(values, **fields).assessment
    assert found.level == level if level else found.level != "good"
    assert any(words in reason for reason in found.reasons)


def test_merging_alike_materials_settles_the_doubt_about_them():
    scene = make_scene()
    spectra = [*scene.W.T[:2], scene.W[:, 0] * (1 + 0.05 * np.sin(np.arange(48) / 5))]
    rng = np.random.default_rng(0)
    varieties = rng.normal(0, 0.01, (30, 40, 2)) @ np.cos(np.outer([1, 2], np.arange(48)))
    values = scene.fractions @ np.array(spectra) + varieties + rng.normal(0, 1e-3, (30, 40, 48))
    apart = solved(values, endmembers=list(map(Spectrum, "abc", spectra)))
    merged = replace(apart, tags=(*apart.tags[:2], apart.tags[0]))
    assert any("a and c are the closest" in reason for reason in apart.assessment.reasons)
    assert not any("mixed up" in reason for reason in merged.assessment.reasons)


def test_it_is_in_every_output(scene, hsu, tmp_path):
    path = scene.write(tmp_path / "x.img", varied(scene).astype("f4"))
    other = scene.write(tmp_path / "y.img")
    said = hsu("--headless", path, other, "-o", tmp_path / "out", "-r", 2)[1]
    stored = read_report(tmp_path / "out/x")["assessment"]
    with open(tmp_path / "out/summary.csv", encoding="utf-8") as file:
        row, _ = csv.DictReader(file)
    assert stored["level"] == row["assessment"] == "poor"
    assert "assessment: poor" in said
    for reason in stored["reasons"]:
        assert reason in said
        assert reason in row["reasons"]
    opened = load(tmp_path / "out/x")
    assert opened.measurements is not None
    assert list(opened.pipeline_result.assessment.reasons) == stored["reasons"]
    margin = np.asarray(Image.open(tmp_path / "out/x/quicklook.png"))[:150, :30]
    assert (margin == (0xD5, 0x5E, 0x00)).all(axis=2).any()


def test_damaged_figures_are_refused(scene, tmp_path):
    cube = Cube.from_array(scene.values)
    report = save(unmix(cube, Recipe(rank=3)), tmp_path / "out") / "report.json"
    report.write_text(report.read_text("utf-8").replace('"pixels": 1200', '"pixels": "x"'), "utf-8")
    with pytest.raises(HsuError, match="damaged"):
        load(report, cube)
