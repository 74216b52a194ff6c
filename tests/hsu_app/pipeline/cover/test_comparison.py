"""Plots beside a map whose fractions are known: what is read, adjusted, corrected and refused."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy import stats

from hsu_app import HsuError, Recipe, open_cube
from hsu_app.core.progress import finish
from hsu_app.io.plots import read_plots
from hsu_app.pipeline.cover.adjusting import adjust, checked, unseen_error
from hsu_app.pipeline.cover.comparison import compared
from hsu_app.pipeline.cover.correcting import corrected, correction_notes
from hsu_app.pipeline.cover.pairing import Pair, Pairing
from hsu_app.pipeline.cover.plot_pixels import map_at_plots
from hsu_app.pipeline.cover.plot_truth import pair_by_fit
from hsu_app.pipeline.cover.tally import tallied
from solvers.map_correction import MapCorrection
from solvers.survey import Design
from tests.hsu_app.pipeline.small_results import FRACTIONS, W, correction_of, result_of
from tests.places import plot_rows, random_pixels, write_rows, write_vectors
from tests.support import UTM, write_envi

PIXELS = random_pixels(12, size=(8, 9))
AT_PLOTS = np.array([FRACTIONS[pixel] for pixel in PIXELS]).T
UNNAMED = ("Material 1", "Material 2", "Material 3")


def rows_of(**columns):
    """A plot on each of the `PIXELS`. A column is a list, or one value for all."""
    cells = {title: np.broadcast_to(np.array(each, object), 12) for title, each in columns.items()}
    return [
        {"row": row, "column": column} | {title: each[k] for title, each in cells.items()}
        for k, (row, column) in enumerate(PIXELS)
    ]


@pytest.fixture
def compare(tmp_path):
    def comparison(rows, result=None):
        result = result or result_of()
        path = write_rows(tmp_path / "plots.csv", rows)
        return finish(compared(result, read_plots(path, result.cube)))

    return comparison


def on_the_map(tmp_path, values=FRACTIONS @ W.T):
    """A cube whose pixels are 2 m wide."""
    return open_cube(write_envi(tmp_path / "x.img", values, map_info=UTM))


def test_a_plot_is_the_mean_of_its_mapped_pixels_if_they_are_nine_tenths_of_it(tmp_path):
    values = FRACTIONS @ W.T
    values[2, 5] = np.nan
    bands = np.array([0, 2, 3, 4, 5])
    result = result_of("aba", on_the_map(tmp_path, values), W=W[bands], band_indices=bands)
    # Without data are 0.125 of 1.375, and 0.25 of 1.5.
    boxes = [shapely.box(3.75, 2, 5.125, 3), shapely.box(3.75, 2, 5.25, 3)]
    path = write_vectors(tmp_path / "p.geojson", boxes, [{"a": 0}] * 2)
    found = finish(map_at_plots(result, read_plots(path, result.cube)))

    first, second, third = [0.2, 0.8] @ FRACTIONS[2, 3:5]
    assert found.is_mapped.tolist() == [True, False]
    assert_allclose(found.fractions[:, 0], [first + third, second], atol=1e-4)
    assert_allclose(found.spectra[:, 0], [0.2, 0.8] @ values[2, 3:5][:, bands], atol=1e-5)
    assert_allclose(found.centres.T, [[2.5, 4.3], [np.nan, np.nan]], atol=1e-5)


def test_sums_are_compared_on_both_sides_and_before_any_correction(compare):
    recipe = Recipe(plots="p.csv", plot_pairs="grass+roof=a+b")
    rows = rows_of(a=10, b=25, soil=[""] + [30] * 11)
    found = compare(rows, result_of(recipe=recipe, correction=correction_of()))
    assert_allclose(found.mapped, [AT_PLOTS[0] + AT_PLOTS[2], AT_PLOTS[1]], atol=1e-4)
    assert_allclose(found.truth.fractions, [[0.35] * 12, [np.nan] + [0.3] * 11])
    assert found.is_known.sum(axis=1).tolist() == [12, 11]
    percent, blank = found.truth.notes
    assert percent == "The values in plots.csv were read as percent."
    assert blank.startswith("soil is blank in 1 plot, ")


def test_labels_of_no_material_count_as_none_of_them(compare):
    found = compare(rows_of(seen=["grass"] * 6 + ["lake"] * 5 + [""]))
    assert_allclose(found.truth.fractions, [[1] * 6 + [0] * 5 + [np.nan]])
    assert found.faults == [""] * 11 + ["not filled in"]
    assert "labelled lake (5 in all)" in found.truth.notes[1]


def test_the_labels_that_name_most_materials_are_read_and_equal_ones_are_no_conflict(compare):
    both = ["grass", "soil"] * 6
    found = compare(rows_of(reference=["grass", "x"] * 6, first=both, second=both))
    assert found.truth.notes == ["The plots' classes were read from first."]
    assert found.truth.pairing.pairs[2] == Pair((2,), (), "name")


def test_labels_that_are_as_good_as_each_other_but_differ_are_refused(compare):
    with pytest.raises(HsuError, match="both first and second name the map's classes"):
        compare(rows_of(first=["grass", "soil"] * 6, second=["soil", "grass"] * 6))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"lawn": 0.5}, r"grass, soil, roof\. It has values under lawn\. .*`plot_pairs`"),
        ({"soil": ""}, r"No plot in plots\.csv is filled in.*\(grass, soil, roof\)"),
    ],
)
def test_plots_that_say_nothing_of_the_materials_are_refused(compare, columns, message):
    with pytest.raises(HsuError, match=message):
        compare(rows_of(**columns))


def test_unnamed_materials_go_only_with_labels_whose_title_says_that_they_are_classes(compare):
    labels = np.array(["x", "y", "z"])[AT_PLOTS.argmax(axis=0)]
    found = compare(rows_of(by=["Al", "Bo"] * 6, land_type=labels), result_of(UNNAMED))
    assert found.truth.pairing.pairs == tuple(Pair((k,), (k,), "fit") for k in range(3))
    with pytest.raises(HsuError, match=r"Material 3\. It has values under by\. "):
        compare(rows_of(by=labels, empty=""), result_of(UNNAMED))


@pytest.mark.parametrize(
    ("columns", "paired"),
    [
        ({"a": 100 * AT_PLOTS[1], "year": 2020}, ["a"]),
        ({"a": AT_PLOTS[1], "height": 30}, ["a"]),
        ({"grass": AT_PLOTS[0], "a": AT_PLOTS[1]}, ["grass", "a"]),
        ({"grass": AT_PLOTS[0], "height": 30}, ["grass"]),  # or grass would be read as percent
    ],
)
def test_years_and_heights_are_not_taken_for_classes(compare, columns, paired):
    truth = compare(rows_of(**columns), result_of(["grass", *UNNAMED[1:]])).truth
    assert [truth.pairing.class_of(pair) for pair in truth.pairing.pairs] == paired
    assert_allclose(truth.fractions[-1], AT_PLOTS[int("a" in paired)])
    assert "year" not in " ".join(truth.notes)


def test_a_wrong_pair_is_refused_with_the_files_columns(compare):
    result = result_of(recipe=Recipe(plots="p.csv", plot_pairs="grass=lawn"))
    with pytest.raises(HsuError, match=r"`plot_pairs` cannot be grass=lawn.* the file: a\."):
        compare(rows_of(a=0.5, seen="x"), result)


@pytest.mark.parametrize(("extra", "materials"), [(0.011, (0, 1)), (0.010, (1,))])
def test_a_further_material_joins_if_it_removes_a_tenth_of_the_squared_error(extra, materials):
    # The second material alone is 0.2 short, and √0.9 of that is 0.1897.
    mapped = np.array([[extra] * 2, [0.4] * 2, [0.6] * 2])
    pairing = Pairing((*UNNAMED[:2], "soil"), ("x", "open", "blank"))
    seen = np.array([[0.0, 0], [0.6, np.nan], [np.nan, np.nan]])
    assert pair_by_fit(pairing, [1, 2], mapped, seen).pairs == (Pair(materials, (1,), "fit"),)


@pytest.mark.parametrize(
    ("count", "outside", "correct", "message"),
    [
        (3, 0, False, r"Only 3 of the 3 .* at least 10\. Fill in .* with correct_map=True\.$"),
        (2, 0, False, r"an interval needs at least 10\. Fill in more; 30 to 60 is usual\.$"),
        (2, 0, True, r"a correction needs at least 3\. Add more\.$"),
        (8, 4, False, r"Only 4 of the 8 .* 4 outside the cube \(1, 2, 3 and 1 more\).*usual\.$"),
        (7, 4, False, "Check their CRS"),
        (4, 4, False, "^None of the 4 plots in plots.csv can be used"),
    ],
)
def test_too_few_plots_are_refused_with_the_likeliest_cure(
    compare, count, outside, correct, message
):
    rows = [row | {"row": 99} if k < outside else row for k, row in enumerate(rows_of(soil=0.5))]
    with pytest.raises(HsuError, match=message):
        compare(rows[:count], result_of(recipe=Recipe(plots="p.csv", correct_map=correct)))


@pytest.mark.parametrize(
    ("pairs", "truth", "unseen"),
    [
        ([Pair((0,), (0,), "name")], [0, 1], 1),
        ([Pair((0,), (0,), "name")], [0, 0.5], 0.15),
        ([Pair((0,), (0,), "fit"), Pair((1, 2), (1,), "user")], [0.5], 0.15),
        ([Pair((0,), (0,), "fit"), Pair((1,), (1,), "name")], [0.5], 0.5),  # one is spare
        ([Pair((0, 1), (0,), "fit"), Pair((2,), (1,), "fit")], [0.5], 0.5),
    ],
)
def test_the_error_to_allow_for_in_a_missed_plot(pairs, truth, unseen):
    assert unseen_error(Pairing(UNNAMED, ("a", "b"), tuple(pairs)), np.array(truth)) == unseen


@pytest.mark.parametrize(
    ("cover", "middle", "below", "above"), [(0.5, 0.4, 1, 1), (0.05, 0, 0, 1), (1.2, 1, 1, 0)]
)
def test_an_adjusted_cover_and_its_interval_are_cut_at_0_and_1(cover, middle, below, above):
    found = adjust(cover, np.full(10, 0.1), Design(np.zeros(10, int), np.ones(1)), unseen=0.5)
    half = stats.t.ppf(0.975, 9) * 0.5 / 10
    expected = (middle, middle - below * half, middle + above * half)
    assert (found.cover, found.low, found.high) == pytest.approx(expected)


def test_a_class_needs_ten_plots_for_an_interval_and_is_checked_uncorrected(compare, tmp_path):
    result = result_of(cube=on_the_map(tmp_path), correction=correction_of())
    comparison = compare(rows_of(grass=[""] * 2 + [0.2] * 10, soil=[0.3] * 9 + [""] * 3), result)
    check = finish(checked(result, comparison, finish(tallied(result))))
    grass, soil = check.classes
    assert (check.mapped_pixels, check.mapped_area) == (72, pytest.approx(288))
    assert (grass.plots, soil.plots, soil.adjusted) == (10, 9, None)
    cover = FRACTIONS[..., 0].mean()
    assert (grass.map_cover, grass.map_area) == pytest.approx((cover, 288 * cover), rel=1e-4)
    assert grass.adjusted.cover == pytest.approx(cover - AT_PLOTS[0, 2:].mean() + 0.2, abs=1e-4)


def test_plots_in_which_no_class_has_ten_values_are_refused(compare):
    comparison = compare(rows_of(grass=[0.2, ""] * 6, soil=["", 0.3] * 6))
    with pytest.raises(HsuError, match=r"No class has a value in 10 of the plots in plots\.csv"):
        finish(checked(result_of(), comparison))


def to_correct(tmp_path, rows, names=("grass", "soil", "roof"), **fields):
    recipe = Recipe(plots=write_rows(tmp_path / "plots.csv", rows), correct_map=True)
    return result_of(names, recipe=recipe, **fields)


def test_materials_without_a_partner_are_corrected_as_one_class(tmp_path):
    weighed = FRACTIONS * [1, 3, 1]
    weighed /= weighed.sum(axis=2, keepdims=True)
    rows = plot_rows(weighed[..., 1:2], PIXELS[:3], ["soil"])
    result = finish(corrected(to_correct(tmp_path, rows)))
    correction = result.correction
    assert (correction.classes.tolist(), correction.plots) == ([1, 0, 1], 3)
    assert_allclose(result.abundances, weighed, atol=0.005)
    errors = [abs(weighed[pixel][1] - FRACTIONS[pixel][1]) for pixel in PIXELS[:3]]
    assert correction.error_before == pytest.approx(np.mean(errors), abs=1e-4)
    assert correction.error_after < 0.005

    # It is fitted again only if the plots, the names or the pairs have changed.
    assert finish(corrected(result)) is result
    merged = replace(result, tags=result_of(["grass", "soil", "soil"]).tags)
    assert finish(corrected(merged)).correction.classes.tolist() == [1, 0, 0]
    paired = replace(result, recipe=result.recipe.changed(plot_pairs="grass=soil"))
    assert finish(corrected(paired)).correction.classes.tolist() == [0, 1, 1]
    write_rows(tmp_path / "plots.csv", plot_rows(weighed, PIXELS[:4]))
    again = finish(corrected(result)).correction
    assert (again.plots, len(again.fitted.factors)) == (4, 3)
    (tmp_path / "plots.csv").unlink()
    assert finish(corrected(result)) is result
    unasked = replace(result, recipe=result.recipe.changed(correct_map=False))
    assert finish(corrected(unasked)).correction is None


def test_a_correction_needs_three_whole_plots_and_no_borrowed_one(tmp_path):
    rows = rows_of(grass=0.2, soil=[0.3] * 2 + [""] * 10)
    with pytest.raises(HsuError, match=r"Only 2 plots in plots\.csv .* a correction needs 3"):
        finish(corrected(to_correct(tmp_path, rows)))
    with pytest.raises(HsuError, match="corrected already"):
        finish(corrected(to_correct(tmp_path, rows, correction=correction_of(is_borrowed=True))))


def test_the_note_on_a_correction_has_its_steps_and_its_errors():
    def notes(**fields):
        return " ".join(correction_notes(result_of("aab", correction=correction_of(**fields))))

    said = notes(factors=(4, 1), classes=(1, 1, 0))
    assert "7 plots corrected the maps, with a factor for each material (a 0.25, b 1.00). " in said
    assert "from 12.3 to 4.5 points" in said
    regression = MapCorrection(np.ones(3), np.ones((1, 9)), np.ones((1, 1)), np.ones((3, 1)))
    assert "maps, with a regression on the spectra." in notes(fitted=regression)
    assert ") and a regression" in notes(fitted=replace(regression, factors=np.arange(3)))
    assert "the maps have none" in notes(factors=(1, 1, 1))
    assert notes(is_borrowed=True) == ""
