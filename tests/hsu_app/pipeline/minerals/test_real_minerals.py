import numpy as np
import pytest

from benchmarks.minerals import cuprite, mapped, recalls
from hsu_app import Recipe, open_cube, read_library, unmix
from hsu_app.io.references import read_reference
from hsu_app.pipeline.identify.verdicts import identify


@pytest.fixture(scope="module")
def usgs(data):
    return read_library(data / "libraries/s07_AV95_envi.sli")


@pytest.mark.parametrize("move", [-20, 0, 20])
def test_cuprites_map_agrees_with_tetracorders(usgs, move):
    assert np.mean(recalls(usgs, move)) >= 0.75


def test_cuprites_materials_are_named_after_its_minerals(usgs):
    cube, _ = cuprite()
    result = unmix(cube, Recipe(rank=8))
    verdicts = identify(result.W, usgs, cube, result.band_indices)
    names = {name for each in verdicts if each.name for name in each.name.split(" + ")}
    assert {"Alunite", "Kaolinite"} <= names
    assert names <= {"Alunite", "Kaolinite", "Kaolin group", "Montmorillonite"}


def test_jaspers_trees_and_water_have_no_minerals(data, usgs):
    cube = open_cube(data / "scenes/jasperRidge2_R198.mat", wavelengths="jasper")
    fractions = read_reference(data / "scenes/end4.mat", cube, Recipe()).abundances
    for maps in mapped(usgs, cube)[1]:
        assert np.mean(maps.dominant[fractions[..., :2].max(axis=2) > 0.5] >= 0) < 0.005
