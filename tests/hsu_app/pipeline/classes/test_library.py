"""Sorting a library into classes, and bringing it to a scene's bands."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import HsuError, Recipe
from hsu_app.core import limits
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.writers.class_library_csv import OUTLINE
from hsu_app.pipeline.classes.columns import check_class_count, choose_column, possible_columns
from hsu_app.pipeline.classes.library import class_labels, class_library
from tests.hsu_app.pipeline.small_results import cube_of, scene_of
from tests.support import make_scene

GROUND = make_scene(8, 9, bands=20)


def described(**columns):
    """Spectra with these attributes. A dash stands for none."""
    rows = (zip(columns, row, strict=True) for row in zip(*columns.values(), strict=True))
    attributes = ({title: cell for title, cell in row if cell != "-"} for row in rows)
    return [Spectrum("s", [1.0], attributes=each) for each in attributes]


def column_of(spectra, given=None):
    notes = []
    return choose_column(spectra, given, possible_columns(spectra), notes), " ".join(notes)


def test_a_column_is_possible_if_it_gives_two_classes_or_more():
    spectra = described(**{OUTLINE: "aabb"}, name="aabb", one="aa--", two="ab--", site="abcd")
    assert possible_columns(spectra) == ("two", "site", "name")


def test_no_column_gives_more_classes_than_a_result_can_have():
    most = [str(k) for k in range(limits.MAX_MATERIALS)]
    assert possible_columns(described(fits=[*most, "0"], over=[*most, "x"])) == ("fits", "name")
    check_class_count(most, "fits", ["fits"])
    with pytest.raises(HsuError, match=f"By over, the library has {len(most) + 1} class"):
        check_class_count([*most, "x"], "over", ["over"])


@pytest.mark.parametrize(
    ("columns", "column", "note"),
    [
        ({"site": "aabb", "Type": "abcd"}, "Type", "the column Type. The library also has site;"),
        ({"id": "abcc", "site": "aabb"}, "site", "the column site. The library also has id;"),
        ({"id": "abcc"}, "name", "the spectra's names. The library also has id; choose with --"),
        ({"class": "aaaa", "site": "aabb"}, "site", ""),
        ({"class": "aaaa"}, "name", ""),
    ],
)
def test_a_title_of_classes_goes_first_then_large_groups_then_names(columns, column, note):
    found, said = column_of(described(**columns))
    assert found == column
    assert note in said if note else not said


def test_a_given_column_is_found_as_it_is_spelt_or_nearly():
    spectra = described(Site="ab", site="ba", lone="aa")
    found = [column_of(spectra, given) for given in ("site", "SITE", "Name", "lone")]
    assert found == [("site", ""), ("Site", ""), ("name", ""), ("lone", "")]
    with pytest.raises(HsuError, match=r"no column called kind\. Choose among Site, site, name\."):
        column_of(spectra, "kind")


@pytest.mark.parametrize(
    ("possible", "advice"),
    [(["class", "site", "name"], r"another column: site\."), (["class", "name"], "Add a column")],
)
def test_one_class_is_refused_with_the_way_out(possible, advice):
    with pytest.raises(HsuError, match=rf"By class, .* has 1 class.* and 2 to .*{advice}"):
        check_class_count(["a"], "class", possible)


def test_labels_lose_their_codes_and_spare_spaces_and_take_the_users_names():
    spectra = [Spectrum(name, [1.0]) for name in (" Dry Grass 1", "dry grass WS2", "Soil")]
    spectra.append(Spectrum("Pixel 3, 4", [1.0], attributes={"name": "soil", "cover": " a   b "}))
    assert class_labels(spectra, "name", {"Soil": "bare"}) == ["Dry Grass"] * 2 + ["bare"] * 2
    assert class_labels(spectra, "cover", {}) == ["", "", "", "a b"]


def spectrum(name, label, material=0, factor=1.0, gaps=(), **attributes):
    values = factor * GROUND.W[:, material]
    values[list(gaps)] = np.nan
    return Spectrum(name, values, attributes={"class": label} | attributes)


def sorted_out(spectra, **fields):
    notes = []
    scene = scene_of(cube_of(GROUND.values, None))
    library, is_covered = class_library(spectra, scene, Recipe(classes="x.csv", **fields), notes)
    return library, is_covered, " ".join(notes)


def test_a_library_keeps_each_usable_spectrum_with_its_class_number_and_levels():
    spectra = [
        spectrum("lawn", "grass", 0, site="north"),
        spectrum("lost", "", 1, site="north"),
        spectrum("dark", "Shadow", 1, site="north"),
        spectrum("clay", "soil", 1, site="south"),
        spectrum("zero", "soil", 1, 0, site="south"),
        spectrum("reed", "Grass", 0, 0.8, site="south"),
    ]
    library, is_covered, said = sorted_out(spectra, class_names=[("soil", "bare")])
    assert (library.names, library.titles) == (("grass", "bare"), ("lawn", "clay", "reed"))
    assert (library.classes.tolist(), library.counts) == ([0, 1, 0], [2, 1])
    assert library.numbers.tolist() == [1, 4, 6]
    assert (library.column, library.columns) == ("class", ("class", "site", "name"))
    assert library.levels.tolist() == [["grass", "soil", "grass"], ["north", "south", "south"]]
    assert_allclose(library.means, GROUND.W[:, :2] * [0.9, 1])
    assert is_covered.all()
    assert "1 spectra were left out, as they have no class: lost." in said
    assert "2 spectra were left out, as hsu allows for shade itself: dark, zero." in said
    assert sorted_out(spectra, class_column="site")[0].names == ("north", "south")


def ten(*gaps):
    """Ten spectra in two classes, of which the first few lack these bands."""
    gaps = [*gaps, *[()] * (10 - len(gaps))]
    return [spectrum(f"s{k}", "ab"[k % 2], k % 2, gaps=each) for k, each in enumerate(gaps)]


def test_a_band_is_used_if_nine_spectra_in_ten_have_it_and_a_gap_is_bridged():
    library, is_covered, said = sorted_out(ten([3, 7], [7]))
    assert np.flatnonzero(~is_covered).tolist() == [7]
    assert "classes' spectra cover only 19 of the cube's 20" in said
    expected = GROUND.W[:, 0].copy()
    expected[3] = (expected[2] + expected[4]) / 2
    assert_allclose(library.spectra[:, 0], expected[is_covered])


def test_a_spectrum_is_kept_if_it_has_nine_bands_in_ten():
    library, is_covered, said = sorted_out(ten([3, 7], [4, 8, 12]))
    assert (is_covered.all(), library.numbers[:2].tolist()) == (True, [1, 3])
    assert "1 spectra were left out, as they lack too many of the bands: s1." in said


def test_a_band_of_zeros_was_not_measured_and_other_units_are_converted():
    values = 10_000 * GROUND.W.T
    values[:, 5] = 0
    library, is_covered, said = sorted_out(list(map(Spectrum, "abc", values)))
    assert np.flatnonzero(~is_covered).tolist() == [5]
    assert_allclose(library.spectra, GROUND.W[is_covered])
    assert "classes' spectra" in said
    assert "divided by 10000" in said


def test_a_library_with_nothing_usable_is_refused_for_its_classes():
    with pytest.raises(HsuError, match="By class, the library has 0 class"):
        sorted_out([spectrum("a", ""), spectrum("b", "shade")], class_column="class")
