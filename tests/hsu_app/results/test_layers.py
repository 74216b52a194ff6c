"""How maps and the views of searches are scaled, coloured and titled."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app.core.materials import Material, Tag
from hsu_app.core.progress import finish
from hsu_app.pipeline.fractions.maps import Maps
from hsu_app.pipeline.searches.findings import View
from hsu_app.results import layers, search_pictures
from hsu_app.results.layers import Scale, Style, scale_for
from tests.hsu_app.results.tiny import MERGED_TAGS, tiny_classes, tiny_result

# Two pixels with data, and one without.
FRACTIONS = np.array([[[0.5, 0, np.nan]], [[0.25, 1, np.nan]], [[0.25, 0, np.nan]]], "f4")
QUALITY = np.array([[[1, 2, np.nan]], [[3, 4, np.nan]], [[5, 6, np.nan]]], "f4")
MAPS = Maps(FRACTIONS, QUALITY, 1.0, 2.0, 0)
CLEAR = [0, 0, 0, 0]


def grey(level):
    return [level, level, level, 255]


def maps_with_peaks(*peaks):
    return np.array([[[0, peak, np.nan]] for peak in peaks])


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("Abundances", [[[0.75, 0, np.nan]], [[0.25, 1, np.nan]]]),
        ("Dominant", [[[0.75, 0, np.nan]], [[0.25, 1, np.nan]]]),
        ("RMSE", [[[3, 4, np.nan]]]),
        ("Angle", [[[5, 6, np.nan]]]),
        ("Uncertainty", np.full((2, 1, 3), np.nan)),  # it is not calibrated
    ],
)
def test_each_kind_shows_its_own_values_after_merging(kind, expected):
    values = layers.values_of(kind, tiny_result(tags=MERGED_TAGS), MAPS)
    assert values.shape == np.shape(expected)
    assert_array_equal(values, expected)


def test_calibrated_endmembers_show_their_uncertainty():
    result = finish(tiny_result().calibrated())
    values = layers.values_of("Uncertainty", result, finish(result.whole_maps()))
    assert_array_equal(np.moveaxis(values, 0, 2), result.uncertainty)
    assert np.isfinite(values).sum() == 3 * 47


def test_classes_show_their_uncertainty_only_on_maps_that_were_made_with_it():
    result = tiny_classes()
    result = replace(result, classes=replace(result.classes, trained=object()))
    assert np.isnan(layers.values_of("Uncertainty", result, MAPS)).all()
    maps = replace(MAPS, variances=np.full_like(FRACTIONS, 0.04))
    assert_array_equal(layers.values_of("Uncertainty", result, maps), result.deviations(maps))


@pytest.mark.parametrize(
    ("stretch", "own"),
    [
        ("Automatic", (None, None, 0.00011, 0.012, 0.2, None, None)),
        ("Each map's own range", (None, None, 0.00011, 0.012, 0.2, 0.2, 0.88)),
        ("The same for all", (None,) * 7),
    ],
)
def test_a_map_under_a_fifth_of_the_scale_is_stretched_unless_it_is_empty(stretch, own):
    values = maps_with_peaks(np.nan, 0.0001, 0.00011, 0.0123, 0.199, 0.2, 0.876)
    assert scale_for("Abundances", [values], Style(stretch, "Magma")) == Scale(0, 1, own, "Magma")


def test_no_map_has_its_own_range_under_limits_beside_another_run_or_in_a_composite():
    faint = maps_with_peaks(0.1, 0.05)
    style = Style(colour_map="Grey", limits=(0.25, 0.5))
    assert scale_for("RMSE", [faint], style) == Scale(0.25, 0.5, (None, None), "Grey")
    common = Scale(0, 1, (None, None), "Viridis")
    assert scale_for("Abundances", [faint, faint], Style()) == common
    assert scale_for("Composite", [faint], Style()) == common


def test_a_part_of_a_map_is_scaled_by_the_whole_scenes_peaks():
    part = maps_with_peaks(0.1, 0.01)
    peaks = np.array([0.9, 0.15])
    assert scale_for("Abundances", [part], Style(), peaks).own == (None, 0.15)
    # Those are peaks of fractions, and say nothing of their errors.
    assert scale_for("Uncertainty", [part], Style(), peaks).own == (None, 0.01)


@pytest.mark.parametrize("kind", ["RMSE", "Angle", "Uncertainty"])
def test_errors_are_topped_by_the_99th_percentile_of_all_runs(kind):
    errors = np.append(np.arange(101.0) / 3, np.nan).reshape(1, 6, 17)
    errors[0, 5, 15] = 1e6
    assert scale_for(kind, [errors], Style()).top == 33
    assert scale_for(kind, [errors[:, :3], errors[:, 3:]], Style()).top == 33
    assert scale_for(kind, [errors * 0], Style()).top == 1
    assert scale_for(kind, [errors * np.nan], Style()).top == 1


def test_an_error_is_faint_or_empty_beside_the_top_of_errors():
    errors = np.array([50, 9, 11, 0.004, 0.006]).reshape(5, 1, 1) * np.ones((2, 3))
    scale = scale_for("Uncertainty", [errors], Style())
    assert (scale.top, scale.own) == (50, (None, 9, None, None, 0.006))


@pytest.mark.parametrize(
    ("kind", "own", "titles"),
    [
        ("Abundances", (None, 0.04), ["grass", "0–0.04: soil", "roof"]),
        ("Uncertainty", (0.5, None, None), ["0–0.5: ± grass", "± soil", "± roof"]),
        ("Dominant", (), ["Dominant material"]),
        ("Composite", (), ["Composite"]),
        ("RMSE", (None,), ["RMSE"]),
        ("Angle", (None,), ["Angle to the fit"]),
    ],
)
def test_titles_begin_with_any_range_of_their_own(kind, own, titles):
    assert layers.titles_of(kind, tiny_result(), Scale(0, 1, own, "Grey")) == titles


def test_the_dominant_map_of_classes_is_called_so():
    titles = layers.titles_of("Dominant", tiny_classes(), Scale(0, 1, (), "Grey"))
    assert titles == ["Dominant class"]


def test_each_map_is_coloured_on_its_own_scale_and_has_its_swatch():
    scale = Scale(0.125, 1.125, (None, 0.375, None), "Grey")
    pictures = layers.pictures_of("Abundances", tiny_result(), FRACTIONS, scale)
    assert [(each.title, each.colour, each.rgba.tolist()) for each in pictures] == [
        ("grass", "#00a000", [[grey(95), grey(0), CLEAR]]),  # 3/8 of the way
        ("0–0.375: soil", "#c86400", [[grey(127), grey(255), CLEAR]]),
        ("roof", "#2040f0", [[grey(31), grey(0), CLEAR]]),
    ]


@pytest.mark.parametrize(
    ("kind", "mixed"), [("Dominant", [0, 160, 0, 255]), ("Composite", [58, 121, 60, 255])]
)
def test_a_mixed_pixel_has_its_largest_materials_colour_or_their_mean(kind, mixed):
    (picture,) = layers.pictures_of(kind, tiny_result(), FRACTIONS, Scale(0, 1, (), "Grey"))
    assert picture.rgba.tolist() == [[mixed, [200, 100, 0, 255], CLEAR]]
    assert picture.colour is None


@pytest.mark.parametrize(
    ("size", "is_list"),
    [((1, 5), True), ((5, 1), True), ((2, 5), False), ((3, 300), False), ((301, 3), True)],
)
def test_a_cube_is_a_list_if_it_is_one_pixel_wide_or_100_times_as_long(size, is_list):
    assert layers.is_list_of_spectra(*size) is is_list


# The views of searches

CLAY, IRON = Tag("clay", "#102030"), Tag("iron", "#ff8000")
CLASSES = View("Minerals", lambda stored: stored[0], legend=[CLAY, IRON])
SCORE = View("Score: tarp", lambda stored: stored[1], (2, 10), colour="#abcdef")
FILL = View("Fill: tarp: old", lambda stored: stored[1], (0, 8))
VIEWS = [CLASSES, SCORE, FILL]
STORED = np.array([[[1, np.nan, 0]], [[4, 6, np.nan]]], "f4")
SCENE = np.array([[[9, 9, 9, 255], [50, 100, 240, 255], CLEAR]], np.uint8)


def shown(view, style):
    picture = search_pictures.picture_of(view, VIEWS, STORED, SCENE, style)
    return picture.title, picture.colour, picture.rgba[0].tolist()


def test_classes_lie_over_the_scene_in_dark_grey():
    before = SCENE.copy()
    backdrop = grey(58)  # 45 % of the mean of 50, 100 and 240
    expected = [[255, 128, 0, 255], backdrop, [16, 32, 48, 255]]
    assert shown(CLASSES, Style()) == ("Minerals", None, expected)
    assert_array_equal(SCENE, before)


@pytest.mark.parametrize(("limits", "levels"), [(None, (63, 127)), ((4, 6), (0, 255))])
def test_the_users_limits_hold_for_the_first_view_of_values_and_not_for_others(limits, levels):
    style = Style(colour_map="Grey", limits=limits)
    assert shown(SCORE, style) == ("Score: tarp", "#abcdef", [*map(grey, levels), CLEAR])
    assert shown(FILL, style) == ("Fill (0–8): tarp: old", None, [grey(127), grey(191), CLEAR])
    assert search_pictures.scale_of(VIEWS, style) == Scale(*limits or (2, 10), (8,), "Grey")


def test_a_legend_has_each_entry_once():
    other = replace(CLASSES, legend=[IRON, Tag("salt", "#ffffff")])
    assert search_pictures.legend_of([*VIEWS, other]) == [
        Material("clay", "#102030", ()),
        Material("iron", "#ff8000", ()),
        Material("salt", "#ffffff", ()),
    ]
