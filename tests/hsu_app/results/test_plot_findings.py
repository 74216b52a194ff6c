"""The tables and the words for a check of a map by plots, whose figures are given here."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from hsu_app.io.plots import Strata
from hsu_app.pipeline.cover.adjusting import Adjusted, ClassCheck, PlotCheck
from hsu_app.pipeline.cover.comparison import Comparison
from hsu_app.pipeline.cover.pairing import Pair, Pairing
from hsu_app.pipeline.cover.plot_pixels import AtPlots
from hsu_app.pipeline.cover.plot_truth import Truth
from hsu_app.results import plot_findings
from hsu_app.results.plot_findings import adjusted_cells, adjusted_table, plot_warnings
from tests.hsu_app.results.tiny import tiny_classes, tiny_result

RESULT = tiny_result()
PAIRS = (Pair((0,), (1,), "name"), Pair((1, 2), (0,), "user"))
GRASS = ClassCheck(PAIRS[0], 10, 0.4, 1700.0, -0.052, 0.081, 0.11, Adjusted(0.45, 0.35, 0.6))
BARE = ClassCheck(PAIRS[1], 4, 0.6, 2300.0, 0.031, 0.07, 0.09, None)
RANDOM = "The 95 % intervals hold only if the plots were chosen at random from all that is mapped."


def make_check(count=10, unused=0, strata=None, warnings=(), notes=(), **changes):
    """Plot i lies in row i and column 2i. The first `unused` plots are not filled in."""
    faults = ["not filled in"] * unused + [""] * (count - unused)
    seen = np.tile([[0.25], [0.75]], count)
    seen[:, :unused] = np.nan
    plots = SimpleNamespace(
        names=[f"P{i}" for i in range(count)],
        file="p.csv",
        faults=[""] * count,
        strata=strata or Strata(np.zeros(count, int), np.ones(1)),
        warnings=warnings,
    )
    centres = np.arange(count) * [[1], [2]] + 0.5
    at_plots = AtPlots(np.tile([[0.5], [0.125], [0.25]], count), np.ones((6, count)), centres)
    truth = Truth(Pairing(RESULT.names, ("bare", "Grass"), PAIRS), seen, faults, notes)
    check = PlotCheck(Comparison(plots, at_plots, truth), (GRASS, BARE), (), 1000, 4000.0)
    return replace(check, **changes)


def test_the_report_has_the_design_and_a_row_for_each_pair():
    strata = Strata(np.arange(12) % 3, np.ones(3))
    entry = plot_findings.plots_in_report(make_check(12, 2, strata), RESULT)
    grass, bare = entry.pop("classes")
    assert entry == {
        "given": 12,
        "used": 10,
        "strata": 3,
        "seem_random": True,
        "summary": f"10 of the 12 plots in p.csv were used, in 3 strata. {RANDOM}",
    }
    assert grass == pytest.approx(
        {
            "material": "grass",
            "class": "Grass",
            "map_cover": 0.4,
            "adjusted_cover": 0.45,
            "adjusted_cover_low": 0.35,
            "adjusted_cover_high": 0.6,
            "adjusted_area_m2": 1900,  # the map's 1700, and 0.05 of all 4000
            "adjusted_area_low_m2": 1500,
            "adjusted_area_high_m2": 2500,
            "bias": -0.052,
            "mae": 0.081,
            "rmse": 0.11,
            "plots": 10,
            "plots_seem_random": True,
            "paired_by": "name",
        }
    )
    assert (bare["material"], bare["class"], bare["paired_by"]) == ("soil + roof", "bare", "user")
    assert [bare[key] for key in grass if key.startswith("adjusted")] == [None] * 6

    assert plot_findings.adjusted_in_report(grass) == {
        "adjusted_cover": 0.45,
        "adjusted_cover_interval": [0.35, 0.6],
        "adjusted_area_m2": pytest.approx(1900),
        "adjusted_area_interval_m2": pytest.approx([1500, 2500]),
    }
    assert list(plot_findings.adjusted_in_report(bare).values()) == [None] * 4


@pytest.mark.parametrize(
    ("map_area", "mapped_area", "covers", "areas"),
    [
        (1700.0, 4000.0, (0.99, 0, 1), [4000, 0, 4000]),
        (1500.0, 4000.0, (0.01, 0, 1), [0, 0, 4000]),
        (None, 4000.0, (0.5, 0, 1), [None] * 3),
        (1700.0, None, (0.5, 0, 1), [None] * 3),
    ],
)
def test_an_area_stays_between_nothing_and_all(map_area, mapped_area, covers, areas):
    grass = replace(GRASS, map_area=map_area, adjusted=Adjusted(*covers))
    (row,) = adjusted_table(make_check(classes=(grass,), mapped_area=mapped_area), RESULT).rows
    assert [value for key, value in row.items() if key.endswith("m2")] == areas


def test_the_summary_names_strata_from_two_and_says_if_nothing_could_be_adjusted():
    def notes(**changes):
        return adjusted_table(make_check(**changes), RESULT).notes

    assert notes() == (f"10 of the 10 plots in p.csv were used. {RANDOM}",)
    assert "used, in 2 strata." in notes(strata=Strata(np.arange(10) % 2, np.ones(2)))[0]
    assert "were used. That is too few to adjust" in notes(classes=(BARE,))[0]
    assert notes(notes=["A note."])[1:] == ("A note.",)


def test_each_plot_has_its_pixel_and_what_it_and_the_map_say():
    first, _, third = plot_findings.table_of_plots(make_check(3, unused=1)).rows
    assert third == {
        "plot": "P2",
        "not_used": "",
        "row": 2,
        "column": 4,
        "grass in plot": 0.25,
        "grass in map": 0.5,
        "soil + roof in plot": 0.75,
        "soil + roof in map": 0.375,
    }
    assert (first["not_used"], first["grass in plot"]) == ("not filled in", None)


def test_the_cells_are_in_points_of_cover():
    assert adjusted_cells(adjusted_table(make_check(), RESULT).rows) == [
        ["Class", "Map", "Adjusted", "95 % interval", "Bias", "Mean error", "Plots"],
        ["grass", "40.0%", "45.0%", "35.0 to 60.0%", "-5.2", "8.1", "10"],
        ["soil + roof as bare", "60.0%", "", "too few plots", "+3.1", "7.0", "4"],
    ]


def test_a_pair_of_the_same_name_is_named_once_however_it_was_paired():
    grass, _ = adjusted_table(make_check(), RESULT).rows
    assert adjusted_cells([grass | {"class": "grass", "paired_by": "user"}])[1][0] == "grass"


def test_plots_that_seem_chosen_are_marked_everywhere():
    check = make_check(signs_of_choice=("are pure", "lie together", "lie in a row"))
    entry = plot_findings.plots_in_report(check, RESULT)
    (warning,) = plot_warnings(check, RESULT)
    assert "they are pure and lie together. So do not quote" in warning
    assert entry["seem_random"] is False
    assert adjusted_cells(entry["classes"])[1][3] == "35.0 to 60.0% (not random)"


def test_the_gravest_warning_comes_first():
    strata = Strata(np.array([0] * 9 + [1]), np.array([5, 5]), "stratum_pixels")
    check = make_check(10, 1, strata, ["Of the file."], ["Of names."], signs_of_choice=("a",))
    fragments = ["not look random", "also examples", "fewer than 2", "add up to 10,"]
    fragments += ["1 not filled in (P0)", "Of the file.", "Of names."]
    warnings = plot_warnings(check, tiny_classes(["Pixel 3, 6"] * 4))
    for warning, fragment in zip(warnings, fragments, strict=True):
        assert fragment in warning


@pytest.mark.parametrize(
    ("examples", "warned"),
    [
        (["Pixel 3, 6", "Pixel 4, 8"], ["2"]),
        (["Pixel 3, 6", "Pixel 8, 4"], []),
        (["Pixel 3, 6", "Pixel 0, 0"], []),  # that plot is not used
    ],
)
def test_over_a_tenth_of_the_plots_may_not_be_examples_of_the_classes(examples, warned):
    warnings = plot_warnings(make_check(11, unused=1), tiny_classes(examples * 2))
    assert [each.split()[0] for each in warnings if "also examples" in each] == warned


@pytest.mark.parametrize(
    ("of_plots", "count", "warned"),
    [
        ([0, 0, 0, 1, 1], 2, []),
        ([1, 0, 0, 0, 1], 2, ["1"]),  # the first plot is not used
        ([0, 0, 0, 0, 1], 3, ["2"]),
        ([0, 0], 1, []),
    ],
)
def test_a_stratum_needs_two_usable_plots(of_plots, count, warned):
    check = make_check(len(of_plots), 1, Strata(np.array(of_plots), np.ones(count)))
    warnings = plot_warnings(check, RESULT)
    assert [each.split()[0] for each in warnings if "of the strata" in each] == warned


def warnings_on_sizes(title, total, area):
    strata = Strata(np.arange(10) % 2, np.array([0.25, 0.75]) * total, title)
    return plot_warnings(make_check(strata=strata, mapped_area=area), RESULT)


# The map has 1000 pixels and 30,000 m², which are 3 ha, 0.03 km² or 7.413 acres.
@pytest.mark.parametrize(
    ("title", "total"),
    [("stratum_pixels", 1000), *(("area", n) for n in (1000, 30_000, 3, 0.03, 7.413, 1, 100))],
)
def test_the_strata_must_add_up_to_the_map_within_2_per_cent_in_some_unit(title, total):
    counts = [len(warnings_on_sizes(title, f * total, 3e4)) for f in (0.979, 0.981, 1.019, 1.021)]
    assert counts == [1, 0, 0, 1]


def test_pixels_are_no_area_and_areas_cannot_be_checked_without_the_maps_own():
    (warning,) = warnings_on_sizes("stratum_pixels", 30_000, 3e4)
    assert "add up to 30,000, but 1,000 pixels are mapped, or 30,000 m², so" in warning
    (warning,) = warnings_on_sizes("stratum_pixels", 100, None)
    assert "1,000 pixels are mapped, so" in warning
    assert warnings_on_sizes("area", 77, None) == []
