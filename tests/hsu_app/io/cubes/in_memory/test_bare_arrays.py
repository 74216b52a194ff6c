"""Arrays, lists and the images of `spectral` as cubes."""

from pathlib import Path

import numpy as np
import pytest
import spectral
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app.core.errors import HsuError
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.in_memory.sources import as_cube, from_array, is_a, is_path
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, cube_of
from tests.support import UTM, make_scene, write_envi

CUBE = make_scene(20, 31, 12).values
NOISE = np.random.default_rng(0).random((4, 3, 6), "f4")
NM = [450, 550, 650]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.ones((2, 3)), r"not float64 of shape \(2, 3\)"),
        (np.ones((2, 3, 4), complex), "not complex128"),
        ([[[1, 2]], [[3]]], "real array"),
        (np.ones((2, 0, 4)), r"empty \(2x0x4\)"),
    ],
)
def test_what_is_no_real_array_of_three_axes_is_refused(values, message):
    with pytest.raises(HsuError, match=message):
        from_array(values, None, None)


def test_masked_entries_are_missing_and_later_writes_change_nothing():
    values = NOISE.copy()
    cubes = [from_array(values, None, None), as_cube(values, Recipe(shape=(4, 3)))]
    masked = from_array(np.ma.masked_greater(values, 0.5), None, "mine")
    values[:] = 0
    assert_array_equal(masked.read(), np.where(NOISE > 0.5, np.nan, NOISE))
    assert_array_equal([cube.read() for cube in cubes], [NOISE, NOISE])
    assert [cube.name for cube in (*cubes, masked)] == ["cube", "cube", "mine"]


def test_bands_that_seem_not_to_come_last_are_warned_of_unless_wavelengths_settle_it():
    turned = CUBE.transpose(0, 2, 1)
    assert_warns(from_array(turned, None, None), r"axis 1, of length 12.*moveaxis\(values, 1, -1\)")
    assert_warns(from_array(turned, 400.5 + np.arange(31), None))
    assert_warns(from_array(turned[:, :, :20], 400.5 + np.arange(20), None), "axis 1")
    assert_warns(from_array(CUBE, None, None))


@pytest.mark.parametrize(("longest", "factor"), [(29.5, 1000), (30, 1)])
def test_wavelengths_under_30_are_micrometres(longest, factor):
    cube = from_array(NOISE.transpose(0, 2, 1), [0.5, 2, longest], None)
    assert cube.wavelengths.tolist() == [0.5 * factor, 2 * factor, longest * factor]
    assert_warns(cube, *["micrometres"] * (factor > 1))


def test_one_wavelength_is_needed_for_each_band():
    with pytest.raises(HsuError, match="each of the 6 bands"):
        from_array(NOISE, NM, None)


@pytest.mark.parametrize("recipe", [Recipe(wavelengths=NM), Recipe(shape=(4, 6))])
def test_the_recipe_tells_which_axis_of_noise_holds_the_bands(recipe):
    assert_array_equal(as_cube(NOISE, recipe).read(), NOISE.transpose(0, 2, 1))


def test_a_range_of_wavelengths_does_not_mean_two_bands():
    assert as_cube(NOISE[:2], Recipe(wavelengths=(400, 900))).shape == (2, 3, 6)


@pytest.mark.parametrize(("order", "letter"), [("row-major", "C"), ("column-major", "F")])
def test_a_list_of_spectra_is_folded_as_the_recipe_says(order, letter):
    spectra = NOISE.reshape(12, 6, order=letter).tolist()
    cube = as_cube(spectra, Recipe(shape=(4, 3), pixel_order=order, scale=2))
    assert_array_equal(cube.read(), NOISE / 2)


def test_a_path_and_a_cube_get_the_recipes_options_too(tmp_path):
    for source in (write_envi(tmp_path / "x.img", NOISE), cube_of(NOISE)):
        assert_array_equal(as_cube(source, Recipe(scale=2)).read(), NOISE / 2)


def test_what_kind_of_thing_a_source_is():
    sources = ["a", Path("a"), ("a", Path("b")), [], ["a", 1]]
    assert list(map(is_path, sources)) == [True, True, True, False, False]
    assert is_a(np.ma.array([1]), "numpy", "ndarray")
    assert not is_a(NOISE, "xarray", "ndarray")
    assert not is_a(NOISE, "numpy", "matrix")
    with pytest.raises(HsuError, match="A dict is no cube"):
        as_cube({}, Recipe())


COUNTS = counting(4, 5, 3, dtype="<i2")
REFLECTANCE = np.where(COUNTS == 23, np.nan, COUNTS / 10)


@pytest.fixture
def image(tmp_path):
    fields = {"wavelength": NM, "fwhm": [7, 8, 9], "wavelength_units": "nm", "bbl": [1, 0, 1]}
    fields |= {"reflectance_scale_factor": 10, "data_ignore_value": 23, "map_info": UTM}
    write_envi(tmp_path / "x.img", COUNTS, band_names=list("abc"), **fields)
    return spectral.open_image(str(tmp_path / "x.hdr"))


def test_a_whole_image_is_read_from_its_file(image, tmp_path):
    cube = from_array(image, None, "mine")
    assert (cube.name, cube.files[0]) == ("mine", tmp_path / "x.img")
    assert from_array(image, None, None).name == "x"
    assert from_array(image, [400, 500, 600], None).fwhm is None


def test_a_loaded_image_keeps_all_that_its_file_says(image):
    cube = from_array(image.load(), None, None)
    assert_allclose(cube.read(), REFLECTANCE, rtol=1e-6)
    assert_array_equal([cube.wavelengths, cube.fwhm], [NM, [7, 8, 9]])
    assert (cube.name, cube.bad_bands, cube.band_names) == ("x", (1,), ("a", "b", "c"))
    assert (cube.georeference.transform[2], cube.warnings) == (500_000, ())


def test_a_part_of_an_image_keeps_its_place(image):
    cube = from_array(spectral.io.spyfile.SubImage(image, (1, 4), (2, 4)), None, None)
    assert_allclose(cube.read(), REFLECTANCE[1:, 2:4], rtol=1e-6)
    assert_allclose(cube.read(1, 3), REFLECTANCE[2:, 2:4], rtol=1e-6)
    assert cube.georeference.transform == (2, 0, 500_004, 0, -2, 3_999_998)


def test_a_transformed_image_does_not_have_its_files_bands(image):
    cube = from_array(spectral.io.spyfile.TransformedImage(np.eye(3)[::-1], image), None, None)
    assert (cube.bad_bands, cube.nodata) == ((), ())


@pytest.mark.parametrize(("widths", "fwhm"), [([0.01, 0.02, 0.03], [10, 20, 30]), ([1], None)])
def test_wavelengths_that_were_set_on_an_image_stand_with_their_unit(image, widths, fwhm):
    image.bands.centers, image.bands.bandwidths = [0.5, 0.6, 0.7], widths
    image.bands.band_unit = "um"
    cube = from_array(image, None, None)
    assert (cube.wavelengths.tolist(), cube.warnings) == ([500, 600, 700], ())
    assert_array_equal(cube.fwhm, fwhm)


def test_a_unit_that_is_guessed_for_an_images_wavelengths_is_said(image):
    image.bands.centers, image.bands.bandwidths, image.bands.band_unit = [0.5, 0.6, 0.7], None, None
    assert_warns(from_array(image, None, None), "no stated unit.*micrometres")
