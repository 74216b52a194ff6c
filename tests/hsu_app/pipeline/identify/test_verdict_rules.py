"""The rules under Naming in docs/mathematics.md, on rankings whose figures are given."""

from dataclasses import dataclass

import numpy as np
import pytest

from hsu_app import Cube
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.constituents import Constituent
from hsu_app.pipeline.identify.matching import AlignedLibrary, Ranking
from hsu_app.pipeline.identify.verdicts import Verdict, judge

NM = np.linspace(450, 2010, 40)
NOT_PAST_2000 = np.linspace(450, 2000, 40)
FEW_BANDS = np.array([480.0, 560, 660, 860, 1610, 2200])


@dataclass(frozen=True, eq=False)
class GivenRanking(Ranking):
    given_votes: np.ndarray
    fitted: tuple

    @property
    def votes(self):
        return self.given_votes

    def constituents(self):
        return self.fitted, 0.93


def judged(votes, c=0.9, s=1.0, *, nm=NM, is_plant=False, fitted=(), classes=None, covered=40):
    """The verdict if spectra have these `votes`, by name. Oaks and elms have a red edge.

    fitted: pairs of a mineral and the name that it earned.
    """
    spectra = []
    for name in votes:
        values = np.where(nm < 700, 0.05 if name in ("Oak", "Elm") else 0.5, 0.5)
        values[covered:] = np.nan
        spectra.append(Spectrum(name, values, nm, attributes=(classes or {}).get(name, {})))
    cube = Cube.from_array(np.ones((1, 1, len(nm))), wavelengths=nm)
    each = np.ones(len(votes))
    ranking = GivenRanking(
        library=AlignedLibrary(spectra, cube, np.arange(len(nm))),
        values=np.ones(len(nm)),
        correlations=each * c,
        angles=each * s,
        doublings=each * 0,
        allowed=each > 0,
        has_red_edge=is_plant,
        given_votes=np.array(list(votes.values()), float),
        fitted=tuple(Constituent(*pair) for pair in fitted),
    )
    return judge(ranking)


def names_of(verdict):
    return [match.name for match in verdict.matches]


@pytest.mark.parametrize(
    ("c", "s", "percent", "settings"),
    [
        (0.75, 20, 75, {}),
        (0.3, 5, 90, {}),
        (-1, 2.5, 95, {}),
        (0.98, 5, 95, {"is_plant": True}),
        (0.3, 5, 90, {"is_plant": True, "nm": FEW_BANDS}),
    ],
)
def test_each_rule_gives_a_name_at_its_limits_and_not_beyond(c, s, percent, settings):
    def verdict(c, s, percent):
        return judged({"Tar": 100 - percent, "Tile T1": percent}, c, s, **settings)

    named = verdict(c, s, percent)
    assert (named.name, named.reason, named.is_class) == ("Tile T1", "matches Tile T1.", False)
    why = "red edge like any green plant's" if settings else "Tile T1, differs from it"
    for unlike in (verdict(c - 0.005, s, 99), verdict(c, s + 0.05, 99)):
        assert unlike.name is None
        assert why in unlike.reason
    tied = verdict(c, s, percent - 0.5)
    assert tied.name is None
    assert tied.reason.endswith("library: Tile T1 is the closest, but Tar is not far behind.")
    assert names_of(tied) == ["Tile T1", "Tar"]


def test_the_most_lenient_rule_counts_but_features_need_bands_beyond_2000_nm():
    votes = {"Tile": 80, "Tar": 20}
    assert judged(votes).name == "Tile"
    assert judged(votes, nm=NOT_PAST_2000).name is None


def test_a_match_must_cover_half_of_the_bands_even_to_give_its_class():
    classes = {"Tile": {"class": "roof"}}
    votes = {"Tile": 99, "Tar": 1}
    assert judged(votes, classes=classes, covered=20).name == "Tile"
    assert judged(votes, 0.5, 10, classes=classes, covered=20).name == "roof"
    short = judged(votes, classes=classes, covered=18)
    assert short.name is None
    assert "Tile, covers only 45% of the bands" in short.reason


def test_a_mineral_gives_its_own_name_and_the_sample_is_shown_without_usgs_codes():
    found = judged({"Sericite CU1 ASDFRb AREF": 5, "Muscovite M2": 4, "Tar": 1})
    assert (found.name, found.is_class) == ("Muscovite", False)
    assert found.reason == "is muscovite, and closest to Sericite CU1."


@pytest.mark.parametrize(
    ("others", "s", "name"), [(25, 20, "White mica"), (26, 20, None), (1, 21, None)]
)
def test_a_group_needs_the_votes_and_the_likeness_that_a_mineral_would(others, s, name):
    found = judged({"Illite": 45, "Muscovite": 30, "Calcite": others}, s=s)
    assert (found.name, found.is_class) == (name, name is not None)
    assert found.reason.startswith("fits the group White mica, though" if name else "has no name")
    assert "Illite" in found.reason
    assert names_of(found) == ["Illite", "Muscovite", "Calcite"]


CLASSES = {
    "Tile": {"level_1": "built", "level_2": "roof"},
    "Slate": {"level_1": "built", "level_2": "roof"},
    "Tar": {"level_1": "built", "level_2": "road"},
    "Mud": {"level_1": "bare", "level_2": "soil"},
}


@pytest.mark.parametrize(
    ("votes", "c", "s", "name"),
    [
        ((50, 40, 9, 1), 0.5, 10, "roof"),
        ((50, 39, 1, 10), 0.5, 10, "built"),
        ((50, 38, 1, 11), 0.5, 10, None),
        ((50, 40, 9, 1), 0.49, 10, None),
        ((50, 40, 9, 1), 0.5, 10.1, None),
        ((50, 40, 9, 1), -0.5, 2.5, "roof"),
        ((50, 40, 9, 1), -0.5, 2.6, None),
    ],
)
def test_a_fair_match_gives_the_finest_class_with_90_percent_of_the_votes(votes, c, s, name):
    found = judged(dict(zip(CLASSES, votes, strict=True)), c, s, classes=CLASSES)
    assert (found.name, found.is_class) == (name, name is not None)
    assert found.reason.startswith(f"fits the class {name}, though" if name else "has no name")
    assert "Tile" in found.reason
    assert names_of(found)[:2] == ["Tile", "Slate"]


@pytest.mark.parametrize(
    ("tar", "c", "s", "settings", "name"),
    [
        (49, 0.5, 20, {}, "vegetation"),
        (50, 0.5, 20, {}, None),
        (49, 0.49, 20, {}, None),
        (49, 0.5, 20.1, {}, None),
        (49, 0.5, 20, {"is_plant": False}, None),
        (49, 0, 20, {"nm": FEW_BANDS}, "vegetation"),
    ],
)
def test_a_red_edge_among_red_edges_is_vegetation(tar, c, s, settings, name):
    found = judged({"Oak": 30, "Elm": 20, "Tar": tar}, c, s, **{"is_plant": True, **settings})
    assert found.name == name


KAOLINITE = ("Kaolinite", "Kaolinite")
CALCITE = ("Calcite", "Calcite")
TIE = {"Tar": 40, "Dickite": 30, "Calcite": 20, "Kaolinite": 10}


@pytest.mark.parametrize(
    ("fitted", "name", "words", "unsure"),
    [
        ([KAOLINITE], "Kaolinite", "kaolinite", ""),
        ([KAOLINITE, CALCITE], "Kaolinite + Calcite", "kaolinite and calcite", ""),
        ([KAOLINITE, ("Calcite", None)], "Kaolinite", "kaolinite", ""),
        ([KAOLINITE, ("Dickite", "Kaolin group")], "Kaolinite", "kaolinite", ""),
        ([("Dickite", "Kaolin group"), KAOLINITE], "Kaolin group", "kaolin group", "dickite"),
        (
            [("Kaolinite", "Kaolin group"), ("Dickite", "Kaolin group")],
            "Kaolin group",
            "kaolin group",
            "kaolinite and dickite",
        ),
    ],
)
def test_absorptions_name_what_the_votes_do_not(fitted, name, words, unsure):
    found = judged(TIE, fitted=fitted)
    doubt = unsure and f", where relatives fit nearly as well as {unsure}"
    assert (found.name, found.is_class) == (name, bool(unsure))
    assert found.reason == f"has the absorptions of {words} near 2.2 µm{doubt}."
    leading = [mineral for mineral, _ in fitted]
    assert names_of(found) == leading + [each for each in TIE if each not in leading]
    assert found.matches[0].score == 0.93


def test_absorptions_that_earn_no_name_still_lead_the_matches():
    found = judged(TIE, fitted=[("Kaolinite", None), CALCITE])
    assert found.name is None
    assert found.reason.endswith("behind. Its absorptions alone are most like those of kaolinite.")
    assert names_of(found) == ["Kaolinite", "Calcite", "Tar", "Dickite"]
    agreeing = judged({"Calcite": 6, "Tar": 5}, fitted=[("Calcite", None)])
    assert agreeing.reason.endswith("Tar is not far behind.")


@pytest.mark.parametrize(
    ("fifth", "name"), [("Mud", None), ("Dickite", "Kaolinite"), ("Talc+Opal", "Kaolinite")]
)
def test_the_five_matches_must_hold_a_relative_or_a_mixture(fifth, name):
    found = judged({"a": 9, "b": 8, "c": 7, "d": 6, fifth: 5, "Kaolinite": 1}, fitted=[KAOLINITE])
    assert found.name == name
    assert names_of(found) == (["Kaolinite", *"abcd"] if name else [*"abcd", fifth])


@pytest.mark.parametrize(
    ("winner", "fitted", "name"),
    [
        ("Dickite", [KAOLINITE], "Dickite"),
        ("Dickite", [KAOLINITE, ("Calcite", None)], "Dickite"),
        ("Dickite", [KAOLINITE, CALCITE], "Kaolinite + Calcite"),
        ("Talc", [KAOLINITE, CALCITE], "Talc"),
        ("Talc+Opal", [KAOLINITE], "Kaolinite"),
    ],
)
def test_a_mineral_that_won_the_votes_can_only_gain_a_companion(winner, fitted, name):
    assert judged({winner: 98, "Kaolinite": 1, "Calcite": 1}, fitted=fitted).name == name


@pytest.mark.parametrize(
    ("rival", "c_rival", "c_fitted", "fitted", "name", "first"),
    [
        ("Topaz", 0.891, 0.9, [KAOLINITE], None, "Topaz"),
        ("Topaz", 0.889, 0.9, [KAOLINITE], "Kaolinite", "Kaolinite"),
        ("Topaz", 0.75, 0.6, [KAOLINITE], None, "Topaz"),
        ("Topaz", 0.74, 0.6, [KAOLINITE], "Kaolinite", "Kaolinite"),
        ("Talc", 0.99, 0.9, [KAOLINITE], "Kaolinite", "Kaolinite"),  # which the fit tried
        ("Topaz", 0.99, 0.9, [KAOLINITE, CALCITE], "Kaolinite + Calcite", "Kaolinite"),
        ("Topaz", 0.99, 0.9, [KAOLINITE, ("Calcite", None)], None, "Kaolinite"),
    ],
)
def test_a_rarer_mineral_that_is_as_like_contests_the_fit(
    rival, c_rival, c_fitted, fitted, name, first
):
    votes = {rival: 5, "Kaolinite": 4, "Calcite": 1}
    found = judged(votes, np.array([c_rival, c_fitted, 0.1]), fitted=fitted)
    assert (found.name, names_of(found)[0]) == (name, first)


@pytest.mark.parametrize(
    ("name", "is_class", "current", "expected"),
    [
        (None, False, "Material 2", True),
        ("roof", True, "Material 2", True),
        ("Tile", False, "Material 2", False),
        (None, False, "My own", False),
        ("roof", True, "roof 12", True),
        ("roof", True, "Tile", False),
        ("Tile", False, "Tile", False),
    ],
)
def test_a_material_is_in_doubt_while_it_has_a_number_or_a_class(name, is_class, current, expected):
    assert Verdict(name, "", (), is_class).is_in_doubt(current) is expected
