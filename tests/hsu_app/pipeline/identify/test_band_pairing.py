from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app import Cube, HsuError, Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.resampling import on_bands, resampling_notes

NAN = np.nan


def placed(in_table, in_cube, wavelengths=None):
    """For each of the cube's bands, the place in the table that it gets, from 1."""
    spectrum = Spectrum("grass", range(1, len(in_table.split()) + 1), band_names=in_table.split())
    names = in_cube.split(",")
    cube = Cube.from_array(np.ones((2, 2, len(names))), wavelengths=wavelengths)
    cube = replace(cube, band_names=tuple(names))
    return on_bands([spectrum], cube)[:, 0], resampling_notes([spectrum], cube)[0]


@pytest.mark.parametrize(
    ("in_table", "in_cube", "places"),
    [
        ("B2 B3 B4 B8", "B4,B3,B2,B8", [3, 2, 1, 4]),
        ("B11 B2 B8 B8A", "T33_B02_10m,T33_B08_10m,T33_B8A_20m,T33_B11_20m", [2, 3, 4, 1]),
        ("SR_B4 SR_B5 ST_B10", "Band 5,Band 4,Band 3", [2, 1, NAN]),
        ("Red RedEdge NIR Blue", "blue,Red edge,red,Near infrared", [4, 2, 1, 3]),
        ("swir22 swir16 nir", "NIR,SWIR 1,SWIR 2", [3, 2, 1]),
        ("NIR b4_LC08", "B4,nir08", [2, 1]),
        ("VV VH", "vh,vv", [2, 1]),
        ("B2 B3 B4", "B1,B2,B3,B4", [NAN, 1, 2, 3]),
    ],
)
def test_named_bands_are_paired_by_name(in_table, in_cube, places):
    found, note = placed(in_table, in_cube)
    assert_array_equal(found, places)
    assert "by name" in note


def test_colours_meet_the_bands_that_have_their_wavelengths():
    found, _ = placed("Red NIR Blue Yellow", "B2,B3,B4,B8,B8A", [492, 560, 665, 833, 865])
    assert_array_equal(found, [3, NAN, 1, 2, NAN])


@pytest.mark.parametrize("in_cube", [",,", "Band 1,Band 2,Band 3", "a.tif,b.tif,c.tif"])
def test_a_cube_without_names_takes_them_in_order_and_b2_before_b11(in_cube):
    assert_array_equal(placed("B4 B3 B2", in_cube)[0], [1, 2, 3])
    found, note = placed("B11 B2 B8", in_cube)
    assert_array_equal(found, [2, 3, 1])
    assert "in this order: B2, B8, B11" in note


@pytest.mark.parametrize(
    ("in_table", "in_cube", "cause"),
    [
        ("Red Green Blue", "B2,B3,B4", "fewer than two"),
        ("B1 B2 B3", "B2,B3,B4", "counting"),
        ("B2 B3 B4", "B1,B2,B3", "counting"),
        ("B2 B3", "may_B2,may_B3,june_B2,june_B3", "B2 does not stand for one band"),
    ],
)
def test_names_that_do_not_agree_are_never_taken_in_order(in_table, in_cube, cause):
    with pytest.raises(HsuError, match=cause):
        placed(in_table, in_cube)


def test_a_recipe_keeps_the_names():
    recipe = Recipe(endmembers=[Spectrum("grass", [1, 2], band_names=["B4", "B8"])])
    assert Recipe.from_dict(recipe.to_dict()).endmembers[0].band_names == ("B4", "B8")


def test_every_colour_meets_landsats_band():
    found, _ = placed(
        "SWIR2 SWIR1 NIR Red Green Blue Coastal", ",,,,,,", [443, 482, 561, 655, 865, 1609, 2201]
    )
    assert_array_equal(found, [7, 6, 5, 4, 3, 2, 1])


def test_a_band_that_is_left_out_is_no_rival():
    cube = Cube.from_array(np.ones((2, 2, 3)))
    cube = replace(cube, band_names=("QA_B2", "B2", "B3"), bad_bands=(0,))
    spectrum = Spectrum("grass", [3, 2], band_names=["B3", "B2"])
    assert_array_equal(on_bands([spectrum], cube)[:, 0], [NAN, 2, 3])


def bare_cube(bands, **fields):
    return replace(Cube.from_array(np.ones((1, 1, bands))), name="field", **fields)


@pytest.mark.parametrize(
    ("values", "bands", "expected"),
    [
        ([5, 6], (4, 1), [6, NAN, NAN, 5]),
        ([5, 6, 7], None, [5, NAN, 6, 7]),
        ([5, 6, 7], (1, 2, 5), [5, NAN, 6, 7]),  # the numbers are another cube's
        ([5, 6, 7, 8], None, [5, 6, 7, 8]),
    ],
)
def test_unnamed_values_go_to_their_numbers_or_the_good_bands_or_all(values, bands, expected):
    spectra = [Spectrum("x", values, bands=bands)]
    cube = bare_cube(4, bad_bands=(1,))
    assert_array_equal(on_bands(spectra, cube)[:, 0], expected)
    assert resampling_notes(spectra, cube) == []


@pytest.mark.parametrize(
    ("in_table", "in_cube", "lacking"),
    [((500, 600), None, "field"), (None, np.array([500.0, 600, 700]), "the spectrum")],
)
def test_where_only_one_has_wavelengths_the_counts_must_agree(in_table, in_cube, lacking):
    spectra = [Spectrum("x", [5, 6], in_table)]
    with pytest.raises(HsuError, match=f"2 values and field has 3 bands.*as {lacking} has no wave"):
        on_bands(spectra, bare_cube(3, wavelengths=in_cube))
    (note,) = resampling_notes(spectra, bare_cube(3, wavelengths=in_cube, bad_bands=(0,)))
    assert "lined up by band number" in note


def test_the_note_and_the_refusal_name_the_bands():
    assert placed("B2 B3", "B3,B2")[1].endswith(" by name.")
    assert placed("B2 B3 B5 B6", "B3,B2")[1].endswith(" by name; it has none for B5, B6.")
    with pytest.raises(HsuError, match=r"bands Red, B2, and .* has B2, B3\. .*cube's names"):
        placed("Red B2", "B2,B3")
    with pytest.raises(HsuError, match="B02 does not stand for one band"):
        placed("B2 B02 B3", "B2,B3")


@pytest.mark.parametrize(
    ("colour", "shortest", "longest"),
    [
        ("coastal", 420, 455),
        ("blue", 455, 515),
        ("green", 515, 585),
        ("yellow", 585, 625),
        ("red", 625, 690),
        ("rededge", 690, 738),
        ("nir", 760, 900),
        ("cirrus", 1350, 1400),
        ("swir1", 1500, 1750),
        ("swir2", 2050, 2350),
    ],
)
def test_a_colour_stands_for_a_band_only_within_its_range(colour, shortest, longest):
    for nm, place in [(shortest - 1, NAN), (shortest, 3), (longest - 1, 3), (longest, NAN)]:
        found, _ = placed(f"VV VH {colour}", "VV,VH,", [5000, 6000, nm])
        assert_array_equal(found, [1, 2, place])


def test_a_band_that_is_named_after_a_colour_goes_before_one_at_its_wavelength():
    assert_array_equal(placed("red green", "red,x,green", [700, 660, 560])[0], [1, NAN, 2])
