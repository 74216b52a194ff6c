"""What is read from a file that is given as the wavelengths, and what is said of it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.given_wavelengths import with_wavelengths
from hsu_app.io.cubes.opening import open_cube
from hsu_app.io.cubes.wavelength_files import read_wavelengths
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, cube_of
from tests.support import write_envi

CUBE = cube_of(counting(2, 3, 4))
NM = [450, 550, 650, 750]


def given(wavelengths, /, **fields):
    wavelengths = str(wavelengths) if isinstance(wavelengths, Path) else wavelengths
    return with_wavelengths(replace(CUBE, **fields), wavelengths, open_cube)


def test_given_wavelengths_replace_the_files_and_drop_its_widths():
    cube = given((400, 1000), wavelengths=np.array(NM), fwhm=np.ones(4))
    assert (cube.wavelengths.tolist(), cube.fwhm) == ([400, 600, 800, 1000], None)
    assert_warns(cube, "evenly from 400 to 1000", "replace those that the file states")


def test_two_numbers_for_two_bands_are_no_range():
    cube = with_wavelengths(cube_of(counting(1, 3, 2)), (650, 860), open_cube)
    assert (cube.wavelengths.tolist(), cube.warnings) == ([650, 860], ())


def test_a_band_that_is_given_no_wavelength_is_left_out(tmp_path):
    write_envi(
        tmp_path / "x.img", counting(1, 1, 5), wavelength=[0, 0, *NM[1:]], wavelength_units="nm"
    )
    cube = given(tmp_path / "x.hdr", bad_bands=(3,), sensor_bands=np.array([0, 2, 3, 4]))
    assert cube.bad_bands == (0, 3)
    assert_warns(cube, "taken from x.hdr", r"no wavelength: 1\.")


def test_a_whole_sensors_list_is_cut_to_the_bands_that_were_kept(tmp_path):
    write_envi(tmp_path / "x.img", counting(1, 1, 5), wavelength=[*NM, 850], fwhm=[5, 6, 7, 8, 9])
    cube = given(tmp_path / "x.hdr", sensor_bands=np.array([0, 1, 3, 4]))
    assert_array_equal([cube.wavelengths, cube.fwhm], [[450, 550, 750, 850], [5, 6, 8, 9]])
    with pytest.raises(HsuError, match=r"x\.hdr has 5 wavelengths, and scene has 4 bands"):
        given(tmp_path / "x.hdr", sensor_bands=np.array([0, 1, 3, 5]))


def test_a_file_without_wavelengths_is_refused(tmp_path):
    write_envi(tmp_path / "x.img", counting(1, 1, 4))
    savemat(tmp_path / "x.mat", {"weights": [3, 1, 4, 1]})
    for name in ("x.hdr", "x.mat"):
        with pytest.raises(HsuError, match=f"{name} holds no wavelengths"):
            given(tmp_path / name)


@pytest.mark.parametrize(
    ("bands", "own", "first", "note"),
    [(156, None, 401, "are nominal"), (155, None, None, "not used"), (156, 7, 7, "not used")],
)
def test_a_public_scenes_wavelengths_are_only_for_a_bare_cube_of_its_bands(bands, own, first, note):
    cube = cube_of(counting(1, 2, bands), wavelengths=own and np.full(bands, own))
    cube = with_wavelengths(cube, "samson", open_cube)
    assert (None if cube.wavelengths is None else cube.wavelengths[0]) == first
    assert_warns(cube, note)


@pytest.mark.parametrize(
    "content",
    [
        {"a": [300, 400, 500, 600], "wavelength": NM},
        {"a": [3, 1, 4, 1], "centri": NM},
        {"wl": [350, 450, 550, 600, 650, 750], "SlectBands": [2, 3, 5, 6]},
        {"wl": NM, "SlectBands": [2, 3, 5, 6]},
    ],
)
def test_a_matlab_files_likeliest_vector(tmp_path, content):
    savemat(tmp_path / "x.mat", content)
    cube = given(tmp_path / "x.mat")
    assert cube.wavelengths.tolist() == NM
    assert_warns(cube, "no stated unit", "taken from x.mat")


def from_text(folder, text):
    (folder / "x.txt").write_text(text)
    return *read_wavelengths(folder / "x.txt", 4, open_cube, warnings := []), warnings


@pytest.mark.parametrize(
    "text",
    [
        "# in nm\n[450, 550, 650, 750]",
        'NM\n"450"\n"550"\n"650"\n"750"',
        "nm\n1 2 3 4\n450 550 650 750",
    ],
)
def test_a_list_with_its_unit_needs_no_warning(tmp_path, text):
    centres, widths, warnings = from_text(tmp_path, text)
    assert (centres.tolist(), widths, warnings) == (NM, None, [])


@pytest.mark.parametrize(
    ("count", "columns", "are_widths"),
    [
        # Over 40 bands are a spectrometer's, which are 0.5 to 3 times as wide as they are apart.
        (41, "5.1", True),
        (41, "5", False),
        (41, "29.9 0.2", True),
        (41, "30", False),
        # A camera's are 0.003 to 0.45 of their centres, here of 500 to 530 nm.
        (40, "30", True),
        (4, "1.6", True),
        (4, "1.58", False),
        (4, "224", True),
        (4, "226", False),
        (4, "100 100", False),
    ],
)
def test_the_column_after_the_centres_is_widths_if_it_could_be(
    tmp_path, count, columns, are_widths
):
    rows = "".join(f"{500 + 10 * band} {columns}\n" for band in range(count))
    _, widths, warnings = from_text(tmp_path, f"nm\n{rows}")
    assert_array_equal(widths, float(columns.split()[0]) if are_widths else None)
    assert_warns(warnings, "taken for the bands' widths" if are_widths else "not used.*fwhm")


@pytest.mark.parametrize("name", ["other.hdr", "other.img"])
def test_what_was_assumed_of_another_files_wavelengths_is_passed_on(tmp_path, name):
    fields = {"wl": [0.45, 0.55, 0.65, 0.75], "fwhm": [10] * 4}
    # These concern only that file's own pixels.
    fields |= {"byte_order": None, "scale_factor": 100, "reflectance_scale_factor": -1}
    write_envi(tmp_path / "other.img", counting(1, 1, 4), **fields)
    cube = given(tmp_path / name)
    assert_array_equal([cube.wavelengths, cube.fwhm], [NM, [10] * 4])
    patterns = ["to mean 'wavelength'", "taken for micrometres", "swapped", f"taken from {name}"]
    assert_warns(cube, *patterns)
