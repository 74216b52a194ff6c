"""Which variable of a MATLAB file is the cube, and what the small ones say of it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from hsu_app.core.errors import AmbiguousFile, HsuError, Reading
from hsu_app.io.cubes.opening import open_cube
from tests.hsu_app.io.cubes.small_cubes import assert_warns
from tests.support import make_scene

CUBE = make_scene(6, 9, 5).values
NM = [450, 550, 650, 750, 850]


@pytest.fixture
def opened(tmp_path):
    def save_and_open(content, **options):
        savemat(tmp_path / "x.mat", content)
        return open_cube(tmp_path / "x.mat", **options)

    return save_and_open


def test_the_largest_array_is_the_cube_unless_another_is_over_half_as_large(opened, tmp_path):
    cube = opened({"half": np.ones((15, 9)), "Y": CUBE, "vector": np.arange(20_000)})
    assert (cube.name, cube.storage) == ("x", "MATLAB, variable Y, float32")
    assert cube.files == (tmp_path / "x.mat",)

    with pytest.raises(AmbiguousFile, match=r"x.mat .*of Y \(6x9x5\), over \(17x8\)\.") as asked:
        opened({"over": np.ones((17, 8)), "Y": CUBE, "small": np.ones((2, 3))})
    assert asked.value.option == "variable"
    assert asked.value.readings[1] == Reading("over (17x8)", {"variable": "over"})


@pytest.mark.parametrize("stored", [CUBE, CUBE.transpose(2, 0, 1)])
def test_a_stated_size_picks_the_array_and_its_axes(opened, stored):
    content = {"Y": stored, "larger": np.ones((40, 50)), "map": np.ones((6, 9))}
    for cube in (opened(content | {"nRow": 6, "nCol": 9}), opened(content, shape=(6, 9))):
        assert_array_equal(cube.read(), CUBE)
        assert_warns(cube)


def test_a_size_that_fits_nothing_is_passed_over_and_a_given_one_wins(opened):
    assert_array_equal(opened({"Y": CUBE, "nRow": 7, "nCol": 9}).read(), CUBE)
    matrix = {"Y": CUBE.reshape(54, 5).T, "nRow": 9, "nCol": 6}
    assert_array_equal(opened(matrix, shape=(6, 9), pixel_order="row-major").read(), CUBE)


def test_the_number_of_wavelengths_finds_the_bands_in_noise(opened):
    noise = np.random.default_rng(0).random((6, 5, 9), "f4")
    assert_array_equal(opened({"Y": noise, "wl": NM}).read(), noise.transpose(0, 2, 1))


def test_an_unknown_variable_is_refused_with_the_known_ones(opened):
    with pytest.raises(HsuError, match=r"x.mat has no array 'Z'.*`variable`.* Y \(6x9x5\)"):
        opened({"Y": CUBE}, variable="Z")


@pytest.mark.parametrize(
    ("total", "other", "is_truth"),
    [
        (1.019, (30, 4), True),
        (0.981, (4, 30), True),
        (1.021, (30, 4), False),
        (1, (30, 3), False),
        (1, (4, 4), False),
        (1, (2, 4, 3), False),
    ],
)
def test_abundances_beside_their_endmembers_are_no_cube(opened, total, other, is_truth):
    content = {"A": np.full((4, 100), total / 4), "M": np.ones(other), "nRow": 10, "nCol": 10}
    if is_truth:
        with pytest.raises(HsuError, match=r"x\.mat holds endmembers and abundances.*`reference`"):
            opened(content)
    assert opened(content, variable="A" if is_truth else None).shape == (10, 10, 4)


@pytest.mark.parametrize(
    ("content", "bad_bands"),
    [
        ({"bbl": [1, 0, 1, 1, 0]}, (1, 4)),
        ({"bbl": [1, 0, 1, 1]}, ()),
        ({"SlectBands": [1, 2, 5]}, (2, 3)),
        ({"SlectBands": [1, 2, 6]}, ()),
        ({"SlectBands": [1, 2, 4, 8, 9]}, ()),
        ({"wl": [0, *NM[1:]], "bbl": [1, 1, 0, 1, 1], "SlectBands": [1, 2, 3, 4]}, (0, 2, 4)),
    ],
)
def test_lists_of_bands_count_only_if_they_fit(opened, content, bad_bands):
    assert opened({"Y": CUBE} | content).bad_bands == bad_bands


@pytest.mark.parametrize(("width", "nm"), [(0.49, 490), (0.5, 0.5), (12, 12)])
def test_widths_under_a_half_are_micrometres(opened, width, nm):
    cube = opened({"Y": CUBE, "wl": NM, "fwhm": [width] * 5})
    assert_allclose(cube.fwhm, [nm] * 5)
    assert_warns(cube, "no stated unit")


@pytest.mark.parametrize(
    ("stated", "gain"), [(0.5, 2), (4000, 0.00025), (0, 1), (np.inf, 1), ([2, 4], 1)]
)
def test_max_value_is_the_scale_if_it_is_one_positive_number(opened, stated, gain):
    assert opened({"Y": CUBE, "maxValue": stated}).gain == gain


def test_variables_that_seem_to_matter_and_are_not_applied_are_named(opened):
    content = {"Y": CUBE, "scale_factor": 100, "NoData": -1, "wl": NM, "again": NM, "year": 2020}
    assert_warns(opened(content), "no stated unit", "^'scale_factor', 'nodata' in x.mat")
    assert_warns(opened({"Y": CUBE, "other": NM[:4], "weights": [3, 1, 4, 1, 5]}))


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("band_axis", [0, 1, 2])
def test_a_npy_file_in_any_layout_is_read_piece_by_piece(tmp_path, order, band_axis):
    np.save(path := tmp_path / "x.npy", np.array(np.moveaxis(CUBE, 2, band_axis), order=order))
    cube = open_cube(path, shape=(6, 9))
    assert_array_equal(cube.read(1, 4), CUBE[1:4])
    assert (cube.name, cube.storage, cube.files) == ("x", "NumPy, float32", (path,))
