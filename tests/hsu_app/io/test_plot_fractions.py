"""The cells of plots as fractions. Each text here is one plot, with its cells between commas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.io.plot_fractions import Cells

NAN = np.nan


def cells(*plots, titles="tree grass soil"):
    texts = np.array([plot.split(",") for plot in plots], object).T
    return Cells(titles.split()[: len(texts)], texts)


@pytest.mark.parametrize(
    ("plots", "titles", "expected"),
    [
        ("1.03,0", "a b", False),
        ("1.04,0", "a b", True),
        ("103,0", "a b", True),
        ("104,0", "a b", False),
        ("60,40 0.6,0.4", "a b", False),
        ("60,40 60,40 0.6,0.4 0,0 0,0", "a b", True),
        ("60%,0.4", "a b", False),
        ("0.5,0.2", "a_pct Percent_b", True),
        ("0.5,0.2", "a% perch", False),
        ("0.5,0.48", "a% b%", False),
        ("0.5,0.46", "a% b%", True),
        ("0.5,0.54", "a% b%", True),
        ("1", "a%", True),
        ("0,0", "a% b%", False),
    ],
)
def test_most_plots_and_then_the_titles_decide_on_percent(plots, titles, expected):
    assert cells(*plots.split(), titles=titles).is_in_percent == expected


def test_a_percent_sign_holds_for_its_own_cell():
    mixed = cells("35%,0.2,0", "0.5,x,0", "0.9,0,")
    assert_allclose(mixed.shares(), [[0.35, 0.5, 0.9], [0.2, NAN, 0], [0, 0, NAN]])
    assert mixed.usual_values() == [0.5, 0.2, 0]
    assert cells("35%", "45%").usual_values() == [pytest.approx(0.4)]


def test_some_of_the_titles_are_judged_by_themselves():
    chosen = cells("20,2024,70").of([2, 0])
    assert (chosen.titles, chosen.shares().tolist()) == (["soil", "tree"], [[0.7], [0.2]])


@pytest.mark.parametrize(
    ("plots", "expected"),
    [
        ("0.5,0.52", True),
        ("0.5,0.54", False),
        ("0,0 0,0 0.9,0.9", False),
        ("0,0", False),
        ("2024,", False),
    ],
)
def test_fractions_add_up_to_no_more_than_the_whole_in_most_plots(plots, expected):
    assert cells(*plots.split()).could_be_fractions() is expected


@pytest.mark.parametrize(
    ("plot", "expected", "fault"),
    [
        ("20%,30%,", [0.2, 0.3, NAN], ""),
        ("50%,46%,", [0.5, 0.46, NAN], ""),
        ("50%,48%,NA", [0.5, 0.48, 0], ""),
        ("102%,-2%,0", [1, 0, 0], ""),
        ("104%,0,0", [NAN] * 3, "no fraction"),
        ("50%,-4%,0", [NAN] * 3, "no fraction"),
        ("90%,90%,some", [NAN] * 3, "no fraction"),
        ("50%,50%,8%", [0.5, 0.5, 0.08], ""),  # each of the three may be rounded by 3 %
        ("50%,50%,10%", [NAN] * 3, "over 100 %"),
        (",NA,", [NAN] * 3, "not filled in"),
    ],
)
def test_each_plot_has_its_fractions_or_a_fault(plot, expected, fault):
    values, faults = cells(plot, "0.1,0.2,0.7").fractions()
    assert_allclose(values.T, [expected, [0.1, 0.2, 0.7]])
    assert (bool(faults[0]), faults[1]) == (bool(fault), "")
    assert fault in faults[0]
