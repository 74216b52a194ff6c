import csv
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from hsu_app import Cube, HsuError, Recipe, load, open_cube, save, unmix
from hsu_app.catalogue.demo import make_demo
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.assess.assessment import Case, assess, findings_on
from hsu_app.pipeline.assess.doubts import Doubt
from hsu_app.pipeline.assess.library_fit import Confusion
from hsu_app.pipeline.assess.likeness import Likeness, likeness_of
from hsu_app.pipeline.assess.measuring import Measurements
from hsu_app.pipeline.assess.remedies import Remedy, Step
from hsu_app.pipeline.classes.labelled_places import read_example
from tests.hsu_app.pipeline.learn.scenes import mixtures, solved, varied
from tests.hsu_app.pipeline.learn.test_nuisances import cloud, ground, lake, noise_bands
from tests.support import make_scene, read_report

SOUND = Measurements(
    pixels=5000,
    bands=50,
    misfit=0.03,
    brightness_spread=0.2,
    pure_share=0.5,
    noise_share=0.05,
    scene_coherence=0.8,
    map_coherence=0.8,
    noise_in_fractions=0.03,
    ambiguity=0.1,
    drift=0.01,
    suggested_rank=3,
)
LEARNED = Case(SOUND, ["a", "b", "c"], has_classes=False, is_learned=True, is_learned_here=True)
LEARNED = replace(LEARNED, likeness=Likeness(("a", "c"), closest_degrees=5, widest_degrees=30))
BY_DEFAULT = replace(LEARNED, is_default_method=True)
GIVEN = replace(LEARNED, is_learned=False, is_learned_here=False)
CLASSES = replace(GIVEN, has_classes=True)


def assessed(case, **figures):
    return assess(replace(case, measured=replace(SOUND, **figures)))


def assert_opens_with_a_headline(reason):
    """The window shows the first sentence alone, on one line, and has no files to point at."""
    headline, _, rest = reason.partition(". ")
    assert len(headline) <= 80
    assert "--" not in headline
    assert rest
    assert ".tif" not in reason


def measured(result):
    return finish(result.with_measurements()).measurements


@pytest.mark.parametrize(
    ("case", "figure", "good", "doubtful", "poor", "words"),
    [
        (LEARNED, "noise_share", 0.75, 0.85, 0.95, "is noise"),
        (LEARNED, "noise_in_fractions", 0.05, 0.07, 0.16, "by about 7%"),
        (LEARNED, "map_coherence", 0.42, 0.38, 0.22, "speckled"),
        (LEARNED, "misfit", 0.07, 0.09, 0.16, "leave 9%"),
        (GIVEN, "misfit", 0.07, 0.09, 0.16, "none is missing"),
        (CLASSES, "misfit", 0.04, 0.05, 0.13, "an error of 5%"),
        (LEARNED, "misfit", 0.07, 0.09, 0.16, "the RMSE map"),
        (LEARNED, "overshoot", 1.2, 1.4, 1.9, "1.4 times as bright"),
        (LEARNED, "brightness_spread", 0.45, 0.55, 0.95, "varies by 55%"),
        (LEARNED, "stray_black_share", 0, 0.04, 0.06, "Use the default method"),
        (GIVEN, "stray_black_share", 0, 0.04, 0.06, "Add a spectrum of water"),
        (LEARNED, "dark_as_bright_share", 0.015, 0.03, 0.06, "Use the default method"),
        (BY_DEFAULT, "dark_as_bright_share", 0.015, 0.03, 0.06, "Try --rank 4"),
        (GIVEN, "dark_as_bright_share", 0.015, 0.03, 0.06, "Add a spectrum"),
        (LEARNED, "has_cloud", False, True, None, "as cloud is"),
        (LEARNED, "suggested_rank", 2, 4, 1, "Try --rank 4"),
        (LEARNED, "unexplained_share", 0.002, 0.004, None, "pixels (0.4%) fits none"),
        (LEARNED, "bands", 5, 4, None, "4 bands are too few"),
        (LEARNED, "pixels", 200, 199, None, "only 199 pixels"),
        (LEARNED, "pure_share", 0.31, 0.29, None, "may be mixtures themselves"),
        (CLASSES, "pure_share", 0.31, 0.29, None, "seldom seen alone"),
        (LEARNED, "ambiguity", 0.24, 0.26, None, "a and c are the closest"),
        (LEARNED, "drift", 0.035, 0.045, None, "not those of their purest"),
        (CLASSES, "deviation", 0.1, 0.12, 0.26, "unsure by about 12%"),
        (CLASSES, "unmodelled_share", 0.09, 0.11, 0.41, "about 11% of the pixels"),
        (CLASSES, "commonest_class_share", 0.96, 0.98, None, "largest in 98% of the pixels"),
        (CLASSES, "confusions", (), (Confusion(2, 0, 0.4),), None, "c is hard to tell from a"),
    ],
)
def test_each_figure_on_both_sides_of_its_limits(case, figure, good, doubtful, poor, words):
    assert assessed(case, **{figure: good}).level == "good"
    found = assessed(case, **{figure: doubtful})
    assert (found.level, len(found.reasons)) == ("doubtful", 1)
    assert words in found.reasons[0]
    assert_opens_with_a_headline(found.reasons[0])
    assert poor is None or assessed(case, **{figure: poor}).level == "poor"


@pytest.mark.parametrize(
    ("case", "figures"),
    [
        (LEARNED, {"pure_share": 0, "drift": 0.1, "ambiguity": 0.02}),
        (LEARNED, {"scene_coherence": 0.1, "map_coherence": 0.0}),
        (GIVEN, {"pure_share": 0, "drift": 0.1, "pixels": 5, "suggested_rank": 9}),
        (GIVEN, {"suggested_rank": 1, "noise_share": 1, "noise_in_fractions": 0.01}),
        (replace(GIVEN, doubts=[Doubt("a", "collapsed", "a is not found.")]), {}),
    ],
)
def test_what_is_no_fault_in_its_place(case, figures):
    assert assessed(case, **figures).level == "good"


@pytest.mark.parametrize(
    ("likeness", "ambiguity", "level", "words"),
    [
        ({"widest_degrees": 12}, 0.65, "poor", "one kind of ground, and"),
        ({"widest_degrees": 12}, 0.55, "doubtful", "a and c"),
        ({"widest_degrees": 14}, 0.65, "doubtful", "a and c"),
        ({"closest_degrees": 14}, 0.3, "doubtful", "Fewer materials"),
        ({"merged_gain_ratio": 0.5}, 0.45, "good", "against the ground"),
        ({"white": "b"}, 0.1, "doubtful", "b is far brighter"),
        ({"white": "b"}, 0.0, "good", "against the ground"),
    ],
)
def test_what_the_spectra_say_of_each_other(likeness, ambiguity, level, words):
    case = replace(LEARNED, likeness=replace(LEARNED.likeness, **likeness))
    found = assessed(case, ambiguity=ambiguity)
    assert found.level == level
    assert words in found.reasons[0]
    assert_opens_with_a_headline(found.reasons[0])


def test_a_white_material_outshines_the_others_in_every_band_and_by_far():
    others = np.array([[0.1, 0.2, 0.3, 0.2], [0.3, 0.2, 0.1, 0.2]]).T
    spectra = [[0.45] * 4, [0.35] * 4, [0.1, 0.9, 0.9, 0.9]]
    found = [likeness_of(np.c_[others, each], "abc", None).white for each in spectra]
    assert found == ["c", None, None]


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


def test_a_bright_spectrum_is_no_fault_if_it_was_given_or_the_scene_is_clean():
    assert assessed(GIVEN, overshoot=2).level == "good"
    assert assessed(LEARNED, overshoot=2, ambiguity=0.01, misfit=0).level == "good"
    assert assessed(LEARNED, overshoot=2, ambiguity=0.01).level == "poor"


def test_merged_materials_are_not_counted_by_their_parts():
    merged = replace(LEARNED, names=["a", "a", "c"])
    reasons = assessed(merged, pure_share=0.1, unexplained_share=0.01).reasons
    assert len(reasons) == 2
    assert not any("3 materials" in reason for reason in reasons)


def test_dark_ground_counts_only_if_it_is_unlike_its_materials():
    scene = make_scene(50, 50)
    given = [Spectrum(str(k), column) for k, column in enumerate(scene.W.T)]
    water = np.exp(-np.arange(48) / 6)
    water *= np.linalg.norm(scene.values, axis=2).mean() / np.linalg.norm(water)
    for strip, share in ((0.1 * water, 0.2), (0.1 * scene.values[:10], 0), (water, 0)):
        values = scene.values.copy()
        values[:10] = strip + np.random.default_rng(0).normal(0, 1e-3, (10, 50, 48))
        found = measured(solved(values, endmembers=given))
        assert found.dark_as_bright_share == pytest.approx(share, abs=0.03)


def test_black_ground_is_told_once():
    assert len(assessed(LEARNED, stray_black_share=0.2, dark_as_bright_share=0.2).reasons) == 1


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


def test_enough_picked_pixels_or_a_library_s_spectra_are_not_too_few(scene):
    enough = picked(scene, dict.fromkeys("abc", 5))
    library = [
        Spectrum(name, scene.W[:, k], attributes={"class": name}) for k, name in enumerate("abc")
    ]
    for classes in (enough, library, [*library, enough[0]]):
        reasons = solved(scene.values, classes=classes).assessment.reasons
        assert not any("Too few" in reason for reason in reasons)


def test_the_gravest_reason_comes_first():
    case = replace(LEARNED, doubts=[Doubt("a", "unstable", "a is unstable.")])
    found = assessed(case, noise_in_fractions=0.07, brightness_spread=2)
    assert found.level == "poor"
    assert [reason.split()[0] for reason in found.reasons] == ["Brightness", "Noise", "a"]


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


@pytest.mark.parametrize("bands", [6, 60])
@pytest.mark.parametrize("fields", [{}, {"rank": 3}, {"method": "spa"}])
@pytest.mark.parametrize("mean", [0, 5])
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
