import numpy as np
import pytest

from hsu_app import HsuError, Recipe, load, read_library, save, unmix
from hsu_app.pipeline.cover.pairing import (
    Pair,
    Pairing,
    as_text,
    cheapest_pairs,
    pair_up,
    pairing_notes,
)
from tests.hsu_app.pipeline.small_results import library_of, mesma_of, result_of


def pairs_of(result, classes, given=(), may_be_cut=False):
    pairing = pair_up(
        result, classes, Recipe(reference_pairs=given).reference_pairs, "--pairs", may_be_cut
    )
    return {pairing.material_of(pair): pairing.class_of(pair) for pair in pairing.pairs}


@pytest.mark.parametrize(
    "title", ["Band 2: grass", "b2_grass", "Grass (%)", "grass_fraction", "grassCover", "GRASSES"]
)
def test_a_name_is_found_in_its_wrapping(title):
    assert pairs_of(result_of(), ["Band 1", title]) == {"grass": title}


def test_a_name_within_another_is_not_that_name():
    assert pairs_of(result_of(), ["dry grass", "non-soil", "roofs"]) == {"roof": "roofs"}


def test_of_two_columns_for_a_class_only_an_exact_one_is_taken():
    assert pairs_of(result_of(), ["grass_pct", "grass", "soil_pct", "soil_frac"]) == {
        "grass": "grass"
    }


def test_a_shapefiles_short_titles():
    result = result_of(["low vegetation", "impervious a", "impervious b"])
    titles = ["low_vegeta", "impervious"]
    assert pairs_of(result, titles, may_be_cut=True) == {"low vegetation": "low_vegeta"}
    assert pairs_of(result, titles) == {}


def test_the_users_pairs_come_first_and_may_be_sums():
    found = pairs_of(result_of(), ["grass", "a", "b", "roof"], "Grass + soil = a+b; roof=")
    assert found == {"grass + soil": "a + b"}


def test_names_may_hold_the_signs_of_a_pair():
    result = result_of(["Calcite+Talc", "n=1", "x"])
    assert pairs_of(result, ["a, b"], ["Calcite+Talc+n=1=a, b"]) == {"Calcite+Talc + n=1": "a, b"}


@pytest.mark.parametrize(
    ("given", "message"),
    [("gras=a", "grass, soil, roof"), ("grass=a;soil=a", "second time"), ("grass", "impervious=")],
)
def test_wrong_pairs_are_refused(given, message):
    with pytest.raises(HsuError, match=message):
        pairs_of(result_of(), ["a"], given)


def test_class_levels_add_up_either_side(town, tmp_path):
    library = read_library(town.write_library(tmp_path / "library.csv"))
    coarse = unmix(
        town.cube(), Recipe(classes=library, class_column="surface", class_method="mesma")
    )
    coarse = load(save(coarse, tmp_path / "stored"), town.cube())
    assert pairs_of(coarse, town.names) == {"dry": "Roof + Grass", "wet": "Water"}
    assert pairs_of(coarse, ["Roof", "Water"]) == {"wet": "Water"}  # roofs are not all that is dry
    fine = unmix(town.cube(), Recipe(classes=library, class_column="class", class_method="mesma"))
    assert pairs_of(fine, ["dry", "Water"]) == {"Roof + Grass": "dry", "Water": "Water"}


def test_a_word_for_an_amount_is_no_part_of_a_name():
    words = "abundance area cover f fc frac fraction fractional of pct perc percent percentage "
    words += "proportion ref reference share true"
    for word in words.split():
        assert pairs_of(result_of(), [f"soil {word}"]) == {"soil": f"soil {word}"}


def test_plurals_are_their_singulars():
    found = pairs_of(result_of(["bush", "beach", "moss"]), ["mos", "beaches", "Layer 3 bushes"])
    assert found == {"bush": "Layer 3 bushes", "beach": "beaches"}


def test_the_strictest_comparison_that_finds_a_name_decides():
    result = result_of(["Tree", "tree", "trees"])
    found = pairs_of(result, ["tree", "TREES", "TREE"])
    assert found == {"tree": "tree", "trees": "TREES"}


def test_numbers_alone_are_no_names():
    assert pairs_of(result_of(["Material 1", "Band 1", "cover"]), ["Material 1", "Band 2"]) == {}


def test_only_a_title_of_ten_characters_can_have_been_cut():
    assert pairs_of(result_of(["vegetation low", "b", "c"]), ["vegetatio"], may_be_cut=True) == {}


def test_each_pair_says_what_it_rests_on_and_they_are_in_the_maps_order():
    given = [as_text(["roof"], ["tiles", "tar"]), as_text(["soil"], [])]
    assert given == ["roof=tiles+tar", "soil="]
    pairing = pair_up(result_of(), ["tar", "soil", "grass", "tiles"], given, "--pairs")
    assert pairing.pairs == (Pair((0,), (2,), "name"), Pair((2,), (3, 0), "user"))
    assert (pairing.left_out, pairing.spare_materials) == ({1}, [])
    assert (pairing.paired_classes, pairing.spare_classes) == ([2, 3, 0], [1])


@pytest.mark.parametrize("given", [["soil+soil=a"], ["soil=a+a"], ["soil=", "soil=a"]])
def test_a_name_is_in_one_pair_and_there_only_once(given):
    with pytest.raises(HsuError, match=r"^`pairs` soil.* uses a name a second time"):
        pair_up(result_of(), ["a"], given, "--pairs")


def of_classes(*levels):
    """The map's three classes have two spectra each."""
    return result_of(classes=mesma_of(library_of(classes=(0, 0, 1, 1, 2, 2), levels=levels)))


def test_classes_that_cut_across_the_materials_are_paired_as_a_whole():
    pairing = pair_up(of_classes(list("xyyzzz")), ["z", "y", "x"], (), "--pairs")
    assert pairing.pairs == (Pair((0, 1, 2), (0, 1, 2), "class level"),)


def test_a_name_at_two_levels_means_the_finer_and_no_spectrum_counts_twice():
    result = of_classes(list("ppqqrs"), list("pppptt"))
    assert pairs_of(result, ["p"]) == {"grass": "p"}
    assert pairs_of(result, ["t", "r", "s"]) == {}


def test_a_level_is_found_under_a_shapefiles_short_title():
    result = of_classes(["permeable ground"] * 4 + [""] * 2)
    assert pairs_of(result, ["permeable_"], may_be_cut=True) == {"grass + soil": "permeable_"}


@pytest.mark.parametrize(
    ("material", "title", "may"),
    [
        ("Material 2", "soil", True),
        ("soil", "Band 3", True),
        ("soil", "4", True),
        ("a", "c", False),
    ],
)
def test_only_what_has_no_name_may_go_by_fit(material, title, may):
    assert Pairing(("x", material), (title,)).may_go_by_fit(1, 0) == may


def test_the_cheapest_pairs_are_as_many_as_are_allowed():
    costs = np.array([[1, 20, np.inf], [30, np.inf, np.inf], [np.inf] * 3])
    assert cheapest_pairs(costs) == [Pair((0,), (1,), "fit"), Pair((1,), (0,), "fit")]
    assert cheapest_pairs(np.array([[5.0, 2, 3]])) == [Pair((0,), (1,), "fit")]


def test_notes_tell_what_was_not_paired_by_name_and_what_is_left_over():
    pairs = (Pair((0, 1), (0,), "class level"), Pair((2,), (1,), "fit"), Pair((3,), (2,), "fit"))
    pairing = Pairing(tuple("abcde"), tuple("vwxyz"), pairs)
    by_level, by_fit, spare = pairing_notes(pairing, "f.tif", "--pairs", ignored=[3])
    assert by_level.endswith("f.tif were paired by the library's class levels: a + b with v.")
    assert "by their fit: c with w; d with x. " in by_fit
    assert "compared: e in the map; z in f.tif. To pair" in spare
    assert pairing_notes(pairing, "f.tif", "--pairs", [3, 4])[-1].endswith(": e in the map.")
    assert pairing_notes(Pairing(("a",), ("a",), (Pair((0,), (0,), "name"),)), "f", "-p") == []
