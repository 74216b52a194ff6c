import colorsys
import itertools

import numpy as np
import pytest
from PIL import Image

from hsu_app import Cube, Recipe, save, unmix
from hsu_app.core.colours import rgb
from hsu_app.core.materials import PALETTE, Tag
from hsu_app.pipeline.identify.material_colours import colours_for, recoloured_by_name

GREEN, BLUE, ORANGE = "#009e73", "#0072b2", "#e69f00"
DARK_GREEN = "#336633"
PALE_GREEN = "#99cc77"
SKY = "#56b4e9"
PINK = "#cc79a7"
RED = "#d55e00"
NM = np.array([480, 560, 660, 860, 1600, 2200.0])
SOIL = [0.1, 0.15, 0.2, 0.25, 0.33, 0.3]
GRASS = [0.04, 0.1, 0.05, 0.48, 0.3, 0.15]
LAKE = [0.05, 0.06, 0.04, 0.01, 0.005, 0.004]
ASPHALT = [0.06, 0.065, 0.07, 0.08, 0.09, 0.09]
BLUE_ROOF = [0.5, 0.4, 0.2, 0.2, 0.3, 0.3]


def test_the_spectrum_says_what_is_green_and_blue():
    W = np.array([SOIL, ASPHALT, BLUE_ROOF, LAKE, GRASS, GRASS]).T
    colours = colours_for([""] * 6, W, NM)
    assert colours == [ORANGE, "#cc79a7", "#d55e00", BLUE, GREEN, DARK_GREEN]


def test_the_name_says_it_too_and_outranks_the_spectrum():
    W = np.array([GRASS, SOIL, SOIL]).T
    assert colours_for(["Artificial grass", "Water_1", "Trees"], W, NM) == [ORANGE, BLUE, GREEN]


def test_where_nothing_is_known_the_palette_is_taken_in_turn():
    assert colours_for(["a", "b"], np.array([LAKE, GRASS]).T, None) == list(PALETTE[:2])


def test_no_colour_is_given_twice():
    colours = colours_for(["tree"] * 20, np.ones((6, 20)), None, [GREEN.upper()])
    assert len({*colours, GREEN}) == 21


def test_a_result_and_its_class_map_have_them(tmp_path):
    fractions = np.random.default_rng(0).dirichlet([0.2] * 3, (30, 30))
    cube = Cube.from_array(fractions @ [SOIL, GRASS, LAKE], wavelengths=NM)
    result = unmix(cube, Recipe(rank=3, method="spa"))
    by_infrared = np.argsort(result.endmembers[3])
    assert [result.materials[k].colour for k in by_infrared] == [BLUE, ORANGE, GREEN]
    colours = [material.colour for material in result.materials]
    with Image.open(save(result, tmp_path / "out", also=["classes"]) / "classes.tif") as picture:
        assert picture.getpalette()[3:12] == rgb(colours).ravel().tolist()


# Machado, Oliveira and Fernandes (2009), at full severity. They act on linear RGB.
VISIONS = {
    "normal": np.eye(3),
    "protanopia": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
    "deuteranopia": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.011820, 0.042940, 0.968881],
    ],
}
SRGB_TO_XYZ = np.array(
    [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
)


def least_distance(colours, vision):
    """Between any two, in CIELAB."""
    coded = rgb(colours) / 255
    linear = np.where(coded <= 0.04045, coded / 12.92, ((coded + 0.055) / 1.055) ** 2.4)
    seen = (linear @ np.transpose(VISIONS[vision])).clip(0, 1)
    xyz = seen @ SRGB_TO_XYZ.T / SRGB_TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116).T
    lab = np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])
    return min(np.linalg.norm(a - b) for a, b in itertools.combinations(lab, 2))


def test_the_simulation_confuses_what_colour_blindness_does():
    pink_and_teal = [PINK, "#44aa99"]
    assert least_distance(pink_and_teal, "deuteranopia") < 5
    assert least_distance(pink_and_teal, "normal") > 50


@pytest.mark.parametrize("vision", VISIONS)
@pytest.mark.parametrize("other", ["", "soil"])
def test_seven_materials_stay_apart_under_colour_blindness(vision, other):
    for trees, lakes in itertools.product(range(4), range(3)):
        names = ["tree"] * trees + ["lake"] * lakes + [other] * (7 - trees - lakes)
        assert least_distance(colours_for(names, np.ones((6, 7)), None), vision) >= 15, names


@pytest.mark.parametrize(
    ("before", "renamed", "chosen", "after"),
    [
        ({"Trees": ORANGE, "a": PINK}, ["Trees"], [], [GREEN, PINK]),
        ({"Lake": ORANGE, "a": BLUE}, ["Lake"], [], [BLUE, ORANGE]),
        # It has one already, be that from an earlier release's palette.
        ({"Trees": DARK_GREEN, "a": GREEN}, ["Trees"], [], [DARK_GREEN, GREEN]),
        ({"Trees": "#999933"}, ["Trees"], [], ["#999933"]),
        # A name with a claim keeps its colour, and a later colour is freed only at need.
        (
            {"Trees": PINK, "Lawn": GREEN, "a": DARK_GREEN},
            ["Trees"],
            [],
            [PALE_GREEN, GREEN, DARK_GREEN],
        ),
        ({"Lake": PINK, "Sea": BLUE, "a": SKY}, ["Lake"], [], [SKY, BLUE, ORANGE]),
        ({"Lake": GREEN, "Trees": BLUE}, ["Lake", "Trees"], [], [BLUE, GREEN]),
        ({"Trees": PINK, "Lawn": RED}, ["Trees", "Lawn"], [], [GREEN, DARK_GREEN]),
        ({"Dry grass": GREEN, "a": ORANGE}, ["Dry grass"], [], [PINK, ORANGE]),
        ({"Forest road": SKY, "Rock pond": RED}, ["Forest road", "Rock pond"], [], [ORANGE, BLUE]),
        ({"Roof": RED, "Field 3": BLUE}, ["Roof", "Field 3"], [], [RED, BLUE]),
        ({"Trees": PINK, "Roof": BLUE}, [], [], [PINK, BLUE]),
        ({"Trees": PINK, "Roof": BLUE}, ["Trees", "Roof"], [PINK.upper(), BLUE], [PINK, BLUE]),
        ({"Trees": PINK, "a": GREEN.upper()}, ["Trees"], [GREEN], [DARK_GREEN, GREEN.upper()]),
        ({"Roof": BLUE}, ["Roof"], [ORANGE], [PINK]),
    ],
)
def test_colours_follow_a_rename(before, renamed, chosen, after):
    tags = [Tag(*each) for each in before.items()]
    assert recoloured_by_name(tags, renamed, chosen) == list(map(Tag, before, after))


def test_merged_tags_share_a_colour_and_the_user_s_wins():
    tags = [Tag("Trees", PINK), Tag("a", GREEN), Tag("Trees", RED), Tag("a", GREEN)]
    assert [tag.colour for tag in recoloured_by_name(tags, ["Trees"], [])] == [GREEN, ORANGE] * 2
    assert [tag.colour for tag in recoloured_by_name(tags, ["Trees"], [RED])] == [RED, GREEN] * 2


def test_when_the_greens_run_out_there_are_more():
    tags = [Tag(f"Crop {k}", f"#ff000{k}") for k in range(8)]
    colours = [tag.colour for tag in recoloured_by_name(tags, [tag.name for tag in tags], [])]
    assert len(set(colours)) == 8
    assert all(green == max(red, green, blue) for red, green, blue in rgb(colours))


def test_blue_fabric_is_no_vegetation_but_grass_under_haze_is():
    fabric = [0.13, 0.08, 0.075, 0.38, 0.3, 0.2]
    hazy_grass = [0.11, 0.1, 0.06, 0.45, 0.28, 0.13]
    assert colours_for(["", ""], np.array([fabric, hazy_grass]).T, NM) == [ORANGE, GREEN]


@pytest.mark.parametrize(
    ("blue", "green", "red", "infrared", "colour"),
    [
        (0.05, 0.1, 0.1, 0.301, GREEN),  # an NDVI of over 0.5
        (0.05, 0.1, 0.1, 0.299, ORANGE),
        (0.2, 0.126, 0.1, 0.6, GREEN),  # under haze, a green of over 1.25 times the red
        (0.2, 0.124, 0.1, 0.6, ORANGE),
        (0.1, 0.1, 0.1, 0.059, BLUE),  # an infrared of under 0.6 times the green
        (0.1, 0.1, 0.1, 0.061, ORANGE),
        (0.5, 0.5, 0.3, 0.159, BLUE),  # and of under a fifth of the brightest
        (0.5, 0.5, 0.3, 0.161, ORANGE),
        (0.01, 0.02, 0.01, 0.159, ORANGE),  # which is too dark for a plant
    ],
)
def test_the_limits_of_vegetation_and_water(blue, green, red, infrared, colour):
    W = np.array([[blue, green, red, infrared], [0.8] * 4]).T
    for nm in ([450, 530, 630, 780], [500, 590, 690, 900]):
        assert colours_for(["", "roof"], W, np.array(nm))[0] == colour


@pytest.mark.parametrize(
    ("nm", "colour"),
    [
        ([400, 560, 660, 860], GREEN),
        ([480, 591, 660, 860], BLUE),
        ([480, 560, 691, 860], BLUE),
        ([480, 560, 660, 901], BLUE),
    ],
)
def test_a_spectrum_tells_without_blue_but_not_without_green_red_or_infrared(nm, colour):
    assert colours_for([""], np.c_[GRASS[:4]], np.array(nm)) == [colour]


@pytest.mark.parametrize(
    ("name", "colour"),
    [
        ("Lake with trees", GREEN),
        ("Grass by the river", GREEN),
        ("Roof grass", GREEN),
        ("Grass roof", ORANGE),
        ("Dead SEA", ORANGE),
        ("Seam", BLUE),  # which says nothing, and so takes the palette's first
    ],
)
def test_the_last_telling_word_decides_but_vegetation_outranks_water(name, colour):
    assert colours_for([name], np.ones((6, 1)), None) == [colour]


@pytest.mark.parametrize(
    ("name", "hue", "saturation", "is_kept"),
    [
        ("Trees", 57, 1, False),
        ("Trees", 59, 1, True),
        ("Trees", 179, 1, True),
        ("Trees", 181, 1, False),
        ("Lake", 181, 1, True),
        ("Lake", 244, 1, True),
        ("Lake", 246, 1, False),
        ("Lake", 200, 0.21, True),
        ("Lake", 200, 0.19, False),
    ],
)
def test_a_colour_is_kept_if_its_hue_reads_as_the_kind(name, hue, saturation, is_kept):
    channels = colorsys.hsv_to_rgb(hue / 360, saturation, 255)
    tags = [Tag(name, "#" + bytes(map(round, channels)).hex())]
    assert (recoloured_by_name(tags, [name], []) == tags) == is_kept
