"""From a recipe to searches that are ready to run, and what is sought as a target."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Cube, HsuError, Recipe
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.detect.target_model import TargetModel
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.prepare.scene import prepare
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.pipeline.searches.kinds import kinds_asked_for, prepare_searches
from hsu_app.pipeline.searches.minerals import MINERALS
from hsu_app.pipeline.searches.targets import TARGETS
from tests import minerals
from tests.support import make_scene

GROUND = make_scene(9, 12, 6)
NM = GROUND.wavelengths
CUBE = GROUND.cube()
TARGET = np.array([0.7, 0.1, 0.6, 0.2, 0.5, 0.3])
MATERIALS = [Spectrum(name, TARGET) for name in ("Material 12", "Material 1 b", "Tile", "Red tile")]


@pytest.fixture(scope="module")
def prepared():
    """Gives the search for targets that a recipe's settings ask for."""
    scene = finish(prepare(CUBE, Recipe()))

    def search(*find, materials=MATERIALS, earlier=None, detector="ace"):
        recipe = Recipe(find=find, detector=detector)
        kept = {"targets": earlier} if earlier else {}
        return finish(prepare_searches([TARGETS], CUBE, recipe, materials, kept, scene))["targets"]

    return search


def write_library(path, spectra, nm=NM):
    rows = [["name", *nm], *([name, *values] for name, values in spectra.items())]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return str(path)


def test_a_recipe_asks_for_minerals_and_targets_and_only_an_export_for_anomalies(tmp_path):
    both = Recipe(find=["1,2"], minerals=write_library(tmp_path / "rocks.csv", {"Talc": TARGET}))
    assert kinds_asked_for(Recipe()) == []
    assert kinds_asked_for(Recipe(), ["minerals", "targets", "anomalies"]) == [ANOMALIES]
    assert kinds_asked_for(both) == [MINERALS, TARGETS]
    assert kinds_asked_for(MINERALS.left_out_of(both)) == [TARGETS]
    assert kinds_asked_for(TARGETS.left_out_of(both)) == [MINERALS]
    assert ANOMALIES.left_out_of(both) == both


def test_an_earlier_search_is_kept_only_while_all_that_decides_it_is_the_same(prepared):
    pixel = prepared("1,2")
    assert prepared("1,2", materials=[], earlier=pixel) is pixel
    assert prepared("2,1", earlier=pixel).model.names == ("Pixel 2, 1",)
    assert prepared("1,2", detector="hsu", earlier=pixel).model.models[0].detector == "hsu"
    tile = prepared("material:Tile")
    assert prepared("material:Tile", earlier=tile) is tile
    moved = prepared("material:Tile", materials=[Spectrum("Tile", TARGET[::-1])], earlier=tile)
    assert_allclose(moved.model.spectra(6)[:, 0], TARGET[::-1])


@pytest.mark.parametrize(
    ("words", "names"),
    [
        ("TILE", ("Tile",)),
        ("ILE", ("Tile", "Red tile")),
        ("tile red", ("Red tile",)),
        ("1", ("Material 1 b",)),
    ],
)
def test_a_spectrum_is_sought_by_its_very_name_or_else_by_words_in_it(prepared, words, names):
    assert prepared(f"material:{words}").model.names == names


@pytest.mark.parametrize(
    ("find", "materials", "message"),
    [
        ("material:2", MATERIALS, "no '2' among the cube's materials.*Material 12, Material 1 b"),
        ("material:t.le", MATERIALS, "no 't.le'"),
        ("material:Tile", [], "none, as it was not unmixed"),
        ("9,0", [], "no data at row 9, column 0.*from 0 to 8, and its columns to 11"),
        ("0,12", [], "no data at row 0, column 12"),
    ],
)
def test_what_is_not_there_is_refused_with_the_choices(prepared, find, materials, message):
    with pytest.raises(HsuError, match=message):
        prepared(find, materials=materials)


def test_a_library_gives_up_to_32_spectra(prepared, tmp_path):
    names = [*(f"tile {k}" for k in range(32)), "tar"]
    path = write_library(tmp_path / "town.csv", dict.fromkeys(names, TARGET))
    assert prepared(f"{path}:tile").model.names == tuple(names[:32])
    with pytest.raises(HsuError, match=r"more than 32 spectra.*'LIBRARY:tile 0'"):
        prepared(path)
    with pytest.raises(HsuError, match="no 'slate' in town"):
        prepared(f"{path}:slate")


def test_only_a_spectrum_from_a_cube_keeps_its_scale(prepared):
    glint = Spectrum("glint", 100 * TARGET, NM, bands=range(1, 7))
    search = prepared(glint, Spectrum("percent", 100 * TARGET, NM), "8,11")
    expected = [100 * TARGET, TARGET, GROUND.values[8, 11]]
    assert_allclose(search.model.spectra(6).T, expected)
    assert ["'percent'" in note for note in search.notes] == [True]


def test_spectra_keep_their_order_and_none_loses_bands_to_a_shorter_one(prepared, monkeypatch):
    told = ("Read as nm.",)
    whole = Spectrum("t", TARGET, NM, notes=told)
    short = Spectrum("t", TARGET[1:], NM[1:], notes=told)
    spectra = [whole, short, Spectrum("other", TARGET[::-1], NM)]
    search = prepared(*spectra)
    targets = TARGETS.restore_model(search.model.arrays())
    assert targets.names == ("t", "t 2", "other")
    assert [model.names for model in targets.models] == [("t", "other"), ("t 2",)]
    assert search.notes.count(told[0]) == 1
    assert_allclose(targets.spectra(6).T, [TARGET, [np.nan, *TARGET[1:]], TARGET[::-1]])

    scene = finish(prepare(CUBE, Recipe()))
    alone = [TargetModel.of(scene, [each], "ace").map(GROUND.values) for each in spectra]
    layers = np.concatenate([layer for maps in alone for layer in (maps.scores, maps.fills)])
    assert_allclose(targets.layers(GROUND.values), layers, atol=1e-5)

    monkeypatch.setattr(Cube, "blocks", lambda cube: [(0, 4), (4, 9)])
    inside = np.arange(108).reshape(9, 12) > 20
    found = finish(search.run(CUBE, Area(12, inside)))
    assert (found.stem, found.names, found.has_fill) == ("targets", targets.names, True)
    assert_allclose(found.store.read(0, 9), np.where(inside, layers, np.nan), atol=1e-5)


def test_anomalies_are_sought_in_the_recipes_scene_and_within_an_area():
    search = finish(prepare_searches([ANOMALIES], CUBE, Recipe(), [], {}))["anomalies"]
    ((_, scores),) = ANOMALIES.restore_model(search.model.arrays()).blocks(CUBE)
    inside = np.arange(108).reshape(9, 12) > 20
    found = finish(search.run(CUBE, Area(12, inside)))
    assert (found.stem, found.names, found.has_fill) == ("anomalies", ["Anomaly"], False)
    assert_array_equal(found.store.read(0, 9), [np.where(inside, scores, np.nan)])


def test_minerals_come_from_the_recipes_library_and_follow_it(tmp_path):
    nm = np.arange(2000.0, 2450, 10)
    shares = np.linspace(0.1, 0.4, 12).reshape(3, 4, 1)
    values = (1 - shares) * minerals.ground(nm) + shares * minerals.mineral("Calcite", nm)
    cube = Cube.from_array(values, wavelengths=nm)
    searches = {}
    for name in ("Calcite", "Talc"):
        path = write_library(tmp_path / f"{name}.csv", {name: minerals.mineral("Calcite", nm)}, nm)
        searches = finish(prepare_searches([MINERALS], cube, Recipe(minerals=path), [], searches))
        (row,) = finish(searches["minerals"].run(cube, None)).table(0.5).rows
        assert (row["mineral"], row["pixels"]) == (name, 12)
        assert "iron oxides near 1 µm are not mapped" in searches["minerals"].notes[0]
