import pytest

from hsu_app import HsuError, Recipe, load, read_library, save, unmix
from hsu_app.pipeline.cover.pairing import pair_up, pairing_notes
from tests.places import known


def pairs_of(result, classes, given=(), may_be_cut=False):
    pairing = pair_up(
        result, classes, Recipe(reference_pairs=given).reference_pairs, "--pairs", may_be_cut
    )
    return {pairing.material_of(pair): pairing.class_of(pair) for pair in pairing.pairs}


@pytest.mark.parametrize(
    "title", ["Band 2: grass", "b2_grass", "Grass (%)", "grass_fraction", "grassCover", "GRASSES"]
)
def test_a_name_is_found_in_its_wrapping(mapped, title):
    assert pairs_of(mapped(), ["Band 1", title]) == {"grass": title}


def test_a_name_within_another_is_not_that_name(mapped):
    assert pairs_of(mapped(), ["dry grass", "non-soil", "roofs"]) == {"roof": "roofs"}


def test_of_two_columns_for_a_class_only_an_exact_one_is_taken(mapped):
    assert pairs_of(mapped(), ["grass_pct", "grass", "soil_pct", "soil_frac"]) == {"grass": "grass"}


def test_a_shapefiles_short_titles(mapped, scene):
    result = mapped(endmembers=known(scene, ["low vegetation", "impervious a", "impervious b"]))
    titles = ["low_vegeta", "impervious"]
    assert pairs_of(result, titles, may_be_cut=True) == {"low vegetation": "low_vegeta"}
    assert pairs_of(result, titles) == {}


def test_the_users_pairs_come_first_and_may_be_sums(mapped):
    found = pairs_of(mapped(), ["grass", "a", "b", "roof"], "Grass + soil = a+b; roof=")
    assert found == {"grass + soil": "a + b"}


def test_names_may_hold_the_signs_of_a_pair(mapped, scene):
    result = mapped(endmembers=known(scene, ["Calcite+Talc", "n=1", "x"]))
    assert pairs_of(result, ["a, b"], ["Calcite+Talc+n=1=a, b"]) == {"Calcite+Talc + n=1": "a, b"}


@pytest.mark.parametrize(
    ("given", "message"),
    [("gras=a", "grass, soil, roof"), ("grass=a;soil=a", "second time"), ("grass", "impervious=")],
)
def test_wrong_pairs_are_refused(mapped, given, message):
    with pytest.raises(HsuError, match=message):
        pairs_of(mapped(), ["a"], given)


def test_what_is_left_over_is_said(mapped):
    pairing = pair_up(mapped(), ["grass", "water"], (), "--pairs")
    (note,) = pairing_notes(pairing, "f.tif", "--pairs")
    assert "soil, roof in the map; water in f.tif" in note


def test_class_levels_add_up_either_side(town, tmp_path):
    library = read_library(town.write_library(tmp_path / "library.csv"))
    coarse = unmix(town.cube(), Recipe(classes=library, class_column="surface"))
    coarse = load(save(coarse, tmp_path / "stored"), town.cube())
    assert pairs_of(coarse, town.names) == {"dry": "Roof + Grass", "wet": "Water"}
    assert pairs_of(coarse, ["Roof", "Water"]) == {"wet": "Water"}  # roofs are not all that is dry
    fine = unmix(town.cube(), Recipe(classes=library, class_column="class"))
    assert pairs_of(fine, ["dry", "Water"]) == {"Roof + Grass": "dry", "Water": "Water"}
