import numpy as np
import pytest

from hsu_app import Cube
from hsu_app.pipeline.identify.verdicts import identify
from tests.minerals import NM, absorbing, entry, ground, library, mineral

# Without the bands near 2.2 µm, only the votes can give a name.
SHORT = np.flatnonzero(NM < 2100)
NOISE = np.random.default_rng(0).normal(0, 0.001, len(NM))


def verdict(values, spectra, bands=None):
    bands = np.arange(len(NM)) if bands is None else bands
    cube = Cube.from_array(np.ones((1, 1, len(NM))), wavelengths=NM)
    return identify((values + NOISE)[bands, None], spectra, cube, bands)[0]


@pytest.mark.parametrize("bands", [None, SHORT])
def test_varieties_and_synonyms_do_not_split_the_vote(bands):
    names = {"Alunite_K CU98-5C": -2, "Natroalunite GDS84": 2}
    varieties = [entry(name, mineral("Alunite", shift=shift)) for name, shift in names.items()]
    found = verdict(mineral("Alunite"), [*varieties, *library()[2:]], bands)
    assert (found.name, found.is_class) == ("Alunite", False)
    assert sum(match.name in names for match in found.matches) == 1


@pytest.mark.parametrize("bands", [None, SHORT])
def test_relatives_that_tie_give_their_group(bands):
    twins = [
        entry("Illite I1", mineral("Muscovite", shift=-1)),
        entry("Muscovite M1", mineral("Muscovite", shift=1)),
    ]
    found = verdict(mineral("Muscovite"), [*twins, *library()[:2]], bands)
    assert (found.name, found.is_class) == ("White mica", True)
    assert found.is_in_doubt("Material 1")


def test_strangers_that_tie_give_no_name():
    twins = [
        entry("Talc T1", mineral("Calcite", shift=-1)),
        entry("Calcite C1", mineral("Calcite", shift=1)),
    ]
    assert verdict(mineral("Calcite"), [*twins, *library()[:2]]).name is None


def test_a_mixture_is_named_after_both_its_minerals():
    found = verdict(ground(Kaolinite=0.3, Calcite=0.2), library())
    assert found.name == "Kaolinite + Calcite"
    assert [match.name[:4] for match in found.matches[:2]] == ["Kaol", "Calc"]
    scores = [match.score for match in found.matches]
    assert scores == sorted(scores, reverse=True)


@pytest.mark.parametrize("name", ["Kaolinite+others CU1", "Kaolinite_Tuff CU1"])
def test_a_field_mixture_does_not_outvote_its_mineral(name):
    dusty = ground(Kaolinite=0.3)
    assert verdict(dusty, [entry(name, dusty), *library()]).name == "Kaolinite"


def test_mud_that_ties_with_a_mineral_does_not_keep_its_name_from_it():
    mud = entry("Playa mud P1", mineral("Kaolinite"))
    assert verdict(mineral("Kaolinite"), [mud, *library()]).name == "Kaolinite"


def test_what_is_made_keeps_its_name_though_it_holds_a_mineral():
    paper = mineral("Kaolinite") * absorbing([(1200, 30, 0.3), (1550, 40, 0.4)])
    assert verdict(paper, [entry("Paper P1", paper), *library()]).name == "Paper P1"
