"""Pasting bands and boxes of cubes into another, and turning one north up."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app.core.georeference import Georeference
from hsu_app.io.cubes import assembly
from hsu_app.io.cubes.assembly import Box, Part, whole_bands, whole_box
from hsu_app.io.cubes.north_up import as_stored, north_up
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, cube_of, grid

NAN = np.nan


def assembled(parts, *shape):
    return assembly.assembled_source(parts, shape).read(0, shape[0])


def test_whole_bands_follow_each_other_as_stored():
    first, second = counting(3, 4, 2), -counting(3, 4, 3)
    parts = whole_bands([cube_of(first, gain=0.5), cube_of(second)])
    source = assembly.assembled_source(parts, (3, 4, 5))
    assert_array_equal(source.read_once(1, 3), np.dstack([first, second])[1:])
    assert_array_equal(source.read(0, 3), np.dstack([first, second]))


@pytest.mark.parametrize(
    ("box", "target", "expected"),
    [
        ((1, 3), (2, 3), [NAN, NAN, 11, 12, 13, NAN]),
        ((1, 2), (1, 4), [NAN, 11, 11, 12, 12, NAN]),
        ((0, 4), (0, 2), [11, 13, NAN, NAN, NAN, NAN]),  # a centre on an edge takes the later
        ((0, 2), (0.5, 2), [10, 11, NAN, NAN, NAN, NAN]),  # a box has its start, not its end
        ((-1, 7), (0, 7), [NAN, 10, 11, 12, 13, NAN]),
        ((0, 4), (-2, 4), [12, 13, NAN, NAN, NAN, NAN]),
        ((0, 4), (6, 4), [NAN] * 6),
    ],
)
def test_each_pixel_takes_the_source_under_its_centre(box, target, expected):
    """The boxes are a start and a length, tried along each axis in turn."""
    line = np.array([[10, 11, 12, 13]])
    across = Part(cube_of(line), 0, 0, Box(0, box[0], 1, box[1]), Box(0, target[0], 1, target[1]))
    down = Part(cube_of(line.T), 0, 0, Box(box[0], 0, box[1], 1), Box(target[0], 0, target[1], 1))
    assert_array_equal(assembled([across], 1, 6, 1).ravel(), expected)
    assert_array_equal(assembled([down], 6, 1, 1).ravel(), expected)


def test_a_later_part_covers_an_earlier_one_only_where_it_has_data():
    values = np.array([[2, 3, 4, 5, 6, NAN, 8, 9]])
    top = cube_of(values, nodata=(4,), valid_range=(3, 8), outside=values == 6)
    below, box = cube_of(np.full((1, 8), -1)), whole_box(top)
    parts = [Part(below, 0, 0, box, box), Part(top, 0, 0, box, box, nodata=(5,))]
    assert assembled(parts, 1, 8, 1).ravel().tolist() == [-1, 3, -1, -1, -1, -1, 8, -1]


@pytest.mark.parametrize(("gain", "offset"), [(2, 0), (1, 1), (3, -7)])
def test_a_parts_own_gain_and_offset_are_applied(gain, offset):
    (part,) = whole_bands([cube_of(values := counting(2, 3, 1))])
    rescaled = replace(part, gain=gain, offset=offset)
    assert_array_equal(assembled([rescaled], 2, 3, 1), gain * values + offset)
    assert (part.is_rescaled, rescaled.is_rescaled) == (False, True)


def test_parts_from_different_lines_of_one_cube():
    cube = cube_of(values := counting(4, 3, 1))
    parts = [Part(cube, 0, 0, Box(2 - top, 0, 2, 3), Box(top, 0, 2, 3)) for top in (0, 2)]
    assert_array_equal(assembled(parts, 4, 3, 1), values[[2, 3, 0, 1]])


def test_each_band_inherits_from_the_band_that_it_comes_from():
    described = cube_of(
        counting(1, 2, 3),
        wavelengths=np.array([450.0, 550, 650]),
        fwhm=np.array([10.0, 20, 30]),
        gain=np.array([2.0, 3, 4]),
        offset=0.5,
        bad_bands=(2,),
    )
    parts = whole_bands([described, cube_of(counting(1, 2))])[::-1]
    fields = assembly.inherited_fields(parts, list("abcd"), warnings := [])
    assert_array_equal(fields.pop("wavelengths"), [NAN, 650, 550, 450])
    assert_array_equal(fields.pop("fwhm"), [NAN, 30, 20, 10])
    assert_array_equal(fields.pop("gain"), [1, 4, 3, 2])
    assert_array_equal(fields.pop("offset"), [0, 0.5, 0.5, 0.5])
    assert fields == {"bad_bands": (0, 1), "band_names": ("a", "b", "c", "d")}
    assert_warns(warnings, "no wavelength: 1")


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("0.45um 0.55um 0.7um", [450, 550, 700]),
        ("Rrs_450 Rrs_550 Rrs_700", [450, 550, 700]),
        ("r_0.45 r_0.55 r_0.7", [450, 550, 700]),
        ("B1 B2 B3", None),
    ],
)
def test_names_give_the_wavelengths_that_no_part_has(names, expected):
    parts = whole_bands([cube_of(counting(1, 2, 3))])
    fields = assembly.inherited_fields(parts, names.split(), warnings := [])
    assert_array_equal(fields["wavelengths"], expected)
    assert fields["fwhm"] is None
    assert_warns(warnings, *(["names were taken for wavelengths"] if expected else []))


def test_a_band_that_is_named_as_no_light_is_bad_and_is_reported_once():
    parts = whole_bands([cube_of(counting(1, 2, 4))])
    names = ["450nm", "550nm", "NDVI", "650nm"]
    fields = assembly.inherited_fields(parts, names, warnings := [])
    assert fields["bad_bands"] == (2,)
    assert_warns(warnings, "taken for wavelengths", "NDVI")


def test_inherited_warnings_are_few_and_distinct():
    cubes = [cube_of(counting(1, 2), warnings=("a", text)) for text in "bcdefghijk"]
    assert assembly.inherited_warnings(cubes) == list("abcdefgh")


def test_turning_north_up_leaves_each_pixel_where_it_lies():
    values = counting(4, 3, 2)
    cube = cube_of(values, georeference=Georeference((30, 0, 1000, 0, 0.5, 5000)))
    turned = north_up(cube)
    assert turned.georeference.transform == (30, 0, 1000, 0, -0.5, 5002)
    assert_array_equal(turned.read(0, 3), values[::-1][:3])
    assert_array_equal(turned.source.read_once(1, 2), values[::-1][1:2])
    assert (turned.is_turned, turned.is_legacy_reading) == (True, False)

    back = as_stored(turned)
    assert back.georeference == cube.georeference
    assert_array_equal(back.read(), values)
    assert (back.is_turned, back.is_legacy_reading) == (False, True)


@pytest.mark.parametrize(
    "place",
    [None, grid(30), Georeference((30, 1, 0, 0, 30, 0)), Georeference((30, 0, 0, 1, 30, 0))],
)
def test_only_an_unrotated_grid_from_the_south_is_turned(place):
    cube = cube_of(counting(4, 3), georeference=place)
    assert north_up(cube) is cube
    assert as_stored(cube) is cube
