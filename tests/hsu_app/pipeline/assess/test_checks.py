"""Each check of docs/trust.md, on figures that are just inside and just outside its limits."""

from dataclasses import replace

import pytest

from hsu_app.pipeline.assess.assessment import Case, assess, findings_on, library_warnings
from hsu_app.pipeline.assess.doubts import Doubt
from hsu_app.pipeline.assess.library_fit import Confusion
from hsu_app.pipeline.assess.likeness import Likeness
from hsu_app.pipeline.assess.measuring import Measurements, Origin

SOUND = Measurements(
    pixels=5000,
    bands=50,
    misfit=0.02,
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
LIKENESS = Likeness(("a", "c"), closest_degrees=5, widest_degrees=30)
LEARNED = Case(SOUND, "abc", False, is_learned=True, is_learned_here=True, likeness=LIKENESS)
BY_DEFAULT = replace(LEARNED, is_default_method=True)
PICKED = replace(LEARNED, picks_pixels=True)
SHARED = replace(LEARNED, is_learned_here=False)
GIVEN = replace(SHARED, is_learned=False)
CLASSES = replace(GIVEN, has_classes=True, likeness=None)


def having(case, **figures):
    return replace(case, measured=replace(case.measured, **figures))


def alike(case, **likeness):
    return replace(case, likeness=replace(LIKENESS, **likeness))


def applied(misfit=None, floor=None, brightness=1.0):
    return replace(SHARED, origin=Origin("May", misfit, floor, brightness))


def steps(finding):
    """Its remedies in words, such as "MERGE a c, SET_RANK 2"."""
    parts = ([each.step.name, str(each.rank or ""), *each.names] for each in finding.remedies)
    return ", ".join(" ".join(filter(None, words)) for words in parts)


def assert_only_finding(case, level, words, remedies):
    (finding,) = findings_on(case)
    assert (finding.level, steps(finding)) == (level, remedies)
    assert words in finding.sentence
    # The window shows the first sentence alone, on one line, and has no files to point at.
    headline, _, rest = finding.sentence.partition(". ")
    assert len(headline) <= 80
    assert "--" not in headline
    assert rest
    assert ".tif" not in finding.sentence


def assert_good(case):
    assert_only_finding(case, "good", "No problem was found", "DRAW_PLOTS")


DEFAULT, AREA, RESIDUAL = "USE_DEFAULT_METHOD", "CHOOSE_AREA", "SHOW_RESIDUAL"


@pytest.mark.parametrize(
    ("case", "figure", "doubtful", "poor", "words", "remedies"),
    [
        (LEARNED, "noise_share", 0.8, 0.9, "is noise", "EXCLUDE_BANDS"),
        (LEARNED, "noise_in_fractions", 0.06, 0.15, "by about 6%", "SET_RANK 2"),
        (GIVEN, "noise_in_fractions", 0.06, 0.15, "by about 6%", ""),
        (LEARNED, "misfit", 0.08, 0.15, "than noise. Look at the RMSE map", RESIDUAL),
        (GIVEN, "misfit", 0.08, 0.15, "8% of the signal", RESIDUAL),
        (GIVEN, "misfit", 0.08, 0.15, "none is missing", RESIDUAL),
        (CLASSES, "misfit", 0.045, 0.12, "only roughly.", f"PICK_EXAMPLES, {RESIDUAL}"),
        (LEARNED, "overshoot", 1.3, 1.8, "1.3 times as bright", DEFAULT),
        (LEARNED, "brightness_spread", 0.5, 0.9, "varies by 50%", AREA),
        (LEARNED, "stray_black_share", 0, 0.05, "Use the default method,", f"{DEFAULT}, {AREA}"),
        (GIVEN, "stray_black_share", 0, 0.05, "Add a spectrum of water,", AREA),
        (LEARNED, "dark_as_bright_share", 0.02, 0.05, "cover. Use the default method", DEFAULT),
        (BY_DEFAULT, "dark_as_bright_share", 0.02, 0.05, "Try --rank 4", "SET_RANK 4"),
        (GIVEN, "dark_as_bright_share", 0.02, 0.05, "Add a spectrum", RESIDUAL),
        (LEARNED, "unexplained_share", 0.003, None, "(0.31%) fits none", "LIST_UNEXPLAINED"),
        (LEARNED, "ambiguity", 0.25, None, "a and c are the closest", "MERGE a c"),
        (LEARNED, "drift", 0.04, None, "not those of their purest", DEFAULT),
        (CLASSES, "deviation", 0.11, 0.25, "unsure by about 11%", ""),
        (CLASSES, "unmodelled_share", 0.1, 0.4, "about 10% of", "USE_DEFAULT_CLASS_METHOD"),
        (CLASSES, "commonest_class_share", 0.97, None, "in 97%", "MAP_MINERALS, PICK_EXAMPLES"),
    ],
)
def test_a_figure_may_reach_its_limits_but_not_pass_them(
    case, figure, doubtful, poor, words, remedies
):
    assert_good(having(case, **{figure: doubtful}))
    assert_only_finding(having(case, **{figure: doubtful + 1e-4}), "doubtful", words, remedies)
    assert assess(having(case, **{figure: poor or 1})).level == "doubtful"
    assert poor is None or assess(having(case, **{figure: poor + 1e-4})).level == "poor"


@pytest.mark.parametrize(
    ("case", "words", "remedies"),
    [
        # Speckle: the maps keep under half of the scene's coherence.
        (having(LEARNED, map_coherence=0.39), "speckled", "EXCLUDE_BANDS, SET_RANK 2"),
        (having(GIVEN, map_coherence=0.25), "speckled", "EXCLUDE_BANDS"),
        (having(GIVEN, scene_coherence=0.21, map_coherence=0.1), "speckled", "EXCLUDE_BANDS"),
        (having(GIVEN, noise_share=0.85, noise_in_fractions=0.02), "very noisy", "EXCLUDE_BANDS"),
        (having(GIVEN, noise_share=0.85, noise_in_fractions=None), "very noisy", "EXCLUDE_BANDS"),
        # The cube.
        (replace(GIVEN, seems_offset=True), "Check --offset", "CHANGE_READING"),
        (replace(GIVEN, clear_share=0.19), "Only 19% of the scene is clear", ""),
        (having(LEARNED, pixels=199), "only 199 pixels", AREA),
        # The number of materials.
        (having(LEARNED, suggested_rank=5), "hold 5 materials, not 3", "SET_RANK 5"),
        (having(LEARNED, bands=4), "4 bands are too few to find more than 3", ""),
        (having(LEARNED, bands=3, suggested_rank=2), "too few to check 3", "DRAW_PLOTS"),
        # Purity.
        (having(SHARED, pure_share=0.29), "nearly pure. The materials may", "MAP_CLASSES"),
        (having(LEARNED, pure_share=0.29, ambiguity=0.03), "Only 29%", "MAP_CLASSES"),
        (having(CLASSES, pure_share=0.29, ambiguity=None), "seldom seen alone", "DRAW_PLOTS"),
        # Alike materials.
        (having(alike(LEARNED, widest_degrees=12.9), ambiguity=0.6), "a and c", "MERGE a c"),
        (having(alike(LEARNED, widest_degrees=13), ambiguity=0.61), "a and c", "MERGE a c"),
        (having(alike(LEARNED, closest_degrees=12.9), ambiguity=0.3), "a and c", "MERGE a c"),
        (having(alike(LEARNED, closest_degrees=13), ambiguity=0.3), "Fewer mat", "SET_RANK 2"),
        (having(alike(LEARNED, merged_gain_ratio=0.5), ambiguity=0.52), "a and c", "MERGE a c"),
        # Cloud, and what looks like it.
        (having(PICKED, has_cloud=True), "Some pixels are far brighter", AREA),
        (having(alike(PICKED, white="b"), has_cloud=True), "b is far brighter", AREA),
        (alike(BY_DEFAULT, white="b"), "b is far brighter than the rest, as cloud is", AREA),
        (alike(SHARED, white="b"), "as cloud is", AREA),
        (alike(PICKED, white="b"), "b is far brighter than the rest, and may be one odd", DEFAULT),
        (alike(LEARNED, white="b"), "b is far brighter than the rest, perhaps through", DEFAULT),
        (having(alike(LEARNED, white="b"), overshoot=1.5), "1.5 times as bright", DEFAULT),
        (having(LEARNED, overshoot=1.5, ambiguity=0.01, misfit=0.01), "1.5 times", DEFAULT),
        (having(LEARNED, overshoot=1.5, misfit=0), "1.5 times", DEFAULT),
        # Black ground is dark ground too, and is told once.
        (having(GIVEN, stray_black_share=0.01, dark_as_bright_share=0.2), "1.0% of the", AREA),
        # Classes.
        (having(CLASSES, confusions=(Confusion(2, 0, 0.4),)), "c is hard to tell", "MERGE a c"),
        (having(CLASSES, confusions=(Confusion(0, 1, 0.4),)), "mapped as 40% b", "MERGE b a"),
        (replace(CLASSES, picked_counts={"a": 4, "b": 5, "c": 1}), "for a, c.", "PICK_EXAMPLES"),
        (replace(CLASSES, picked_counts={"a": 4}), "places; 15 is better", "PICK_EXAMPLES"),
        # Single materials.
        (
            replace(LEARNED, doubts=[Doubt("c", "duplicate", "A. B", "a")]),
            "A",
            "MERGE a c, SET_RANK 2",
        ),
        (replace(LEARNED, doubts=[Doubt("c", "collapsed", "A. B")]), "A. B", "SET_RANK 2"),
        (replace(GIVEN, doubts=[Doubt("c", "unstable", "A. B")]), "A. B", ""),
        # An applied result.
        (having(applied(), misfit=0.031), "from May leaves 3.1% of it unexplained. It", RESIDUAL),
        (having(applied(0.04), misfit=0.069), "unexplained, against 4.0% there.", RESIDUAL),
        (having(applied(floor=0.3), floor=0.51), "brighter than that of May", "CHANGE_READING"),
        (having(applied(floor=0.3), floor=0.09), "much darker than", "CHANGE_READING"),
        (applied(brightness=3), "is 3 times as bright as May", "CHANGE_READING"),
        (applied(brightness=1 / 3), "0.33 times", "CHANGE_READING"),
    ],
)
def test_a_doubt_gives_its_cause_and_what_to_try(case, words, remedies):
    assert_only_finding(case, "doubtful", words, remedies)


@pytest.mark.parametrize(
    "case",
    [
        having(LEARNED, map_coherence=0.41),
        having(LEARNED, map_coherence=None),
        having(LEARNED, scene_coherence=None),
        having(LEARNED, scene_coherence=0.2, map_coherence=0),
        having(LEARNED, noise_share=1, noise_in_fractions=0.019),
        having(LEARNED, pixels=200, bands=5, pure_share=0.3),
        having(CLASSES, pure_share=0.3),
        having(LEARNED, suggested_rank=None),
        having(LEARNED, suggested_rank=2, unexplained_share=0.1),
        replace(LEARNED, clear_share=0.2),
        having(alike(LEARNED, merged_gain_ratio=0.5), ambiguity=0.48),
        # A clean scene needs no pure pixels, and its spectra may lie beyond all of them.
        having(alike(LEARNED, white="b"), ambiguity=0.029, pure_share=0, drift=0.1, bands=4),
        having(LEARNED, ambiguity=0.029, overshoot=2, misfit=0.009),
        # What was not learned is not at fault for how it was learned.
        having(alike(GIVEN, white="b"), pure_share=0, drift=0.1, pixels=5, suggested_rank=9),
        having(SHARED, suggested_rank=1, overshoot=2, drift=0.1),
        having(PICKED, overshoot=2),
        replace(GIVEN, doubts=[Doubt("a", "collapsed", "a is not found.")]),
        having(applied(), misfit=0.03, floor=0.9),
        having(applied(0.04), misfit=0.067),
        having(applied(floor=0.3), floor=0.49),
        having(applied(floor=0.3), floor=0.11),
        applied(floor=0.9, brightness=2.99),
        applied(brightness=0.34),
    ],
)
def test_what_is_just_within_bounds_or_no_fault_in_its_place(case):
    assert_good(case)


@pytest.mark.parametrize(
    ("case", "words", "remedies"),
    [
        # Whatever else is wrong follows from having nothing to unmix, and is not said.
        (having(LEARNED, suggested_rank=1, misfit=1), "no materials", f"EXCLUDE_BANDS, {AREA}"),
        (having(GIVEN, map_coherence=0.23), "speckled", "EXCLUDE_BANDS"),
        (having(CLASSES, misfit=0.13), "the cube poorly.", f"PICK_EXAMPLES, {RESIDUAL}"),
        (
            having(alike(LEARNED, widest_degrees=12.9), ambiguity=0.61),
            "All the materials are much alike",
            f"{AREA}, EXCLUDE_BANDS",
        ),
    ],
)
def test_what_is_poor(case, words, remedies):
    assert_only_finding(case, "poor", words, remedies)


@pytest.mark.parametrize(("misfit", "level"), [(0.15, "doubtful"), (0.151, "poor")])
def test_an_applied_result_is_poor_with_an_error_over_15_percent(misfit, level):
    first = findings_on(having(applied(0.01), misfit=misfit))[0]
    assert first.level == level
    assert "does not fit this cube" in first.sentence


def test_two_materials_are_not_told_to_become_one():
    case = having(replace(LEARNED, names="ab"), suggested_rank=2, noise_in_fractions=0.07)
    assert_only_finding(case, "doubtful", "Noise alone", "")


def test_the_gravest_reason_comes_first_and_the_mask_last():
    doubts = [Doubt("a", "unstable", "a is unstable.")]
    case = replace(LEARNED, doubts=doubts, maps_beyond_mask=True)
    case = having(case, noise_in_fractions=0.07, brightness_spread=2)
    found = assess(case)
    assert found.level == "poor"
    assert [reason.split()[0] for reason in found.reasons] == ["Brightness", "Noise", "a", "The"]
    last = findings_on(case)[-1]
    assert (last.level, steps(last)) == ("good", "CLIP")
    assert "only inside the mask" in last.sentence


def test_an_absent_given_spectrum_hides_no_later_doubt():
    doubts = [Doubt("a", "collapsed", "a is not found."), Doubt("c", "duplicate", "Twins.", "b")]
    assert assess(replace(GIVEN, doubts=doubts)).reasons == ("Twins.",)


def test_merged_materials_are_not_counted_by_their_parts():
    merged = having(replace(LEARNED, names="aac"), pure_share=0.1, unexplained_share=0.01)
    reasons = assess(merged).reasons
    assert len(reasons) == 2
    assert not any("3 materials" in reason for reason in reasons)


def test_a_library_is_blamed_for_its_own_faults_and_not_the_scenes():
    case = having(CLASSES, brightness_spread=2, deviation=0.3)
    assert library_warnings(case) == []
    case = having(case, misfit=0.05, commonest_class_share=1, confusions=(Confusion(0, 1, 0.3),))
    assert [warning[:9] for warning in library_warnings(case)] == [
        "The class",
        "One class",
        "a is hard",
    ]
