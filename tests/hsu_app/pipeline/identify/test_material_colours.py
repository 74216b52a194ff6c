import numpy as np

from hsu_app import Cube, Recipe, unmix
from hsu_app.core.materials import PALETTE
from hsu_app.pipeline.identify.material_colours import colours_for

GREEN, BLUE, ORANGE = "#009e73", "#0072b2", "#e69f00"
NM = np.array([480, 560, 660, 860, 1600, 2200.0])
SOIL = [0.1, 0.15, 0.2, 0.25, 0.33, 0.3]
GRASS = [0.04, 0.1, 0.05, 0.48, 0.3, 0.15]
LAKE = [0.05, 0.06, 0.04, 0.01, 0.005, 0.004]
ASPHALT = [0.06, 0.065, 0.07, 0.08, 0.09, 0.09]
BLUE_ROOF = [0.5, 0.4, 0.2, 0.2, 0.3, 0.3]


def test_the_spectrum_says_what_is_green_and_blue():
    W = np.array([SOIL, ASPHALT, BLUE_ROOF, LAKE, GRASS, GRASS]).T
    colours = colours_for([""] * 6, W, NM)
    assert colours == [ORANGE, "#cc79a7", "#d55e00", BLUE, GREEN, "#999933"]


def test_the_name_says_it_too_and_outranks_the_spectrum():
    W = np.array([GRASS, SOIL, SOIL]).T
    assert colours_for(["Artificial grass", "Water_1", "Trees"], W, NM) == [ORANGE, BLUE, GREEN]


def test_where_nothing_is_known_the_palette_is_taken_in_turn():
    assert colours_for(["a", "b"], np.array([LAKE, GRASS]).T, None) == list(PALETTE[:2])


def test_no_colour_is_given_twice():
    colours = colours_for(["tree"] * 20, np.ones((6, 20)), None, [GREEN.upper()])
    assert len({*colours, GREEN}) == 21


def test_a_result_has_them():
    fractions = np.random.default_rng(0).dirichlet([0.2] * 3, (30, 30))
    cube = Cube.from_array(fractions @ [SOIL, GRASS, LAKE], wavelengths=NM)
    result = unmix(cube, Recipe(rank=3, method="spa"))
    by_infrared = np.argsort(result.endmembers[3])
    assert [result.materials[k].colour for k in by_infrared] == [BLUE, ORANGE, GREEN]
