"""The order, dates, names and masks of files that are stacked."""

from datetime import date
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from scipy.io import savemat

from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.opening import open_cube
from hsu_app.io.cubes.stack import by_day, in_stack_order, open_stack, stack_name
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, cube_of, touch

BAND = counting(2, 3, dtype="u1")
JUNE, JULY = date(2024, 6, 9), date(2024, 7, 1)


def paths_of(names):
    return [Path(name) for name in names.split()]


def stacked(folder, values_by_name):
    """Stacks files that are only names, each standing for a cube of these values."""
    cubes = {}
    for name, values in values_by_name.items():
        (path,) = touch(folder, f"{name}.tif")
        cubes[path] = cube_of(values, path.stem, files=(path,))
    return open_stack(list(cubes), cubes.get)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("B1 B10 B2", "B1 B2 B10"),
        ("B10_x B1_x B2_x", "B1_x B2_x B10_x"),
        ("a_10 A_2 a_3", "A_2 a_3 a_10"),  # as a shell sorts if it passes over case
        ("B1 B2 B10", "B1 B2 B10"),
        ("B2 B10 B1", "B2 B10 B1"),
    ],
)
def test_only_an_alphabetical_order_is_mended(given, expected):
    ordered = in_stack_order(paths_of(given), warnings := [])
    assert ordered == paths_of(expected)
    assert len(warnings) == (given != expected)


def test_a_file_that_is_given_twice_is_refused():
    with pytest.raises(HsuError, match="given twice"):
        in_stack_order(paths_of("a b c/../a"), [])


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("a b", {None: "a b"}),
        ("a_20240609 mask", {JUNE: "a_20240609 mask"}),
        ("20240609/a 20240701/a mask", {None: "20240609/a 20240701/a mask"}),
        (
            "20240701/a mask 20240701/a_20240609 20240701/b",
            {JUNE: "mask 20240701/a_20240609", JULY: "20240701/a mask 20240701/b"},
        ),
    ],
)
def test_files_are_grouped_by_date_unless_each_date_has_one(names, expected):
    groups = by_day(paths_of(names))
    assert list(groups.items()) == [(day, paths_of(its)) for day, its in expected.items()]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("lake_B01.tif lake_B02.tif", "lake"),
        ("lake-band1.tif lake-band2.tif", "lake"),
        ("lake_11.tif lake_12.tif", "lake"),
        ("crab1.tif crab2.tif", "crab"),
        ("B1.tif B2.tif", "stack"),
    ],
)
def test_a_stack_is_named_by_what_its_files_share(names, expected):
    assert stack_name(paths_of(names)) == expected


@pytest.mark.parametrize(
    ("names", "name", "patterns"),
    [
        ("20240609/x_B1 20240609/x_B2", "x_2024-06-09", []),
        ("x_20240609_B1 x_20240609_B2", "x_20240609", []),
        ("20240609/x_B1 20240609/x_B2 20240701/x_B1", "x", ["of 2 dates"]),
        ("a_B1 a_B2 b_B1", "stack", ["named as the same band"]),
        ("a_B1 b_B1 c_B1", "stack", []),
    ],
)
def test_a_stacks_date_is_in_its_name_and_mixed_dates_are_warned_of(
    tmp_path, names, name, patterns
):
    cube = stacked(tmp_path, dict.fromkeys(names.split(), BAND))
    assert cube.name == name
    assert_warns(cube, *patterns)


def test_a_stack_knows_its_files_and_names_its_bands_after_them(tmp_path):
    cube = stacked(tmp_path, {"a": counting(2, 3, 2), "b": BAND})
    assert (cube.shape, cube.storage) == ((2, 3, 3), "stack of 2 files")
    assert cube.band_names == ("a #1", "a #2", "b")
    assert cube.files == cube.stacked == (tmp_path / "a.tif", tmp_path / "b.tif")


@pytest.mark.parametrize("mark", [1, 255, 65535])
def test_a_second_band_that_only_marks_the_data_is_a_mask(tmp_path, mark):
    cube = stacked(tmp_path, {"a": np.dstack([BAND, np.where(BAND > 3, mark, 0)]), "b": BAND})
    assert_array_equal(cube.read(), np.dstack([np.where(BAND > 3, BAND, np.nan), BAND]))
    assert_warns(cube, "taken as its mask")


@pytest.mark.parametrize("others", [[[0, 2, 2]], [[0, 7, 255]], [[0, 1, 1], [0, 1, 1]]])
def test_any_other_second_band_is_a_band(tmp_path, others):
    values = np.dstack([BAND[:1], *others])
    assert_array_equal(stacked(tmp_path, {"a": values}).read(), values)


def test_grey_pictures_and_lone_matrices_are_bands(tmp_path):
    Image.fromarray(np.dstack([BAND] * 3)).save(tmp_path / "a.png")
    savemat(tmp_path / "b.mat", {"image": BAND + 1, "axis": np.arange(9)})
    np.save(tmp_path / "c.npy", BAND > 3)
    cube = open_cube(paths := sorted(tmp_path.iterdir()))
    assert_array_equal(cube.read(), np.dstack([BAND, BAND + 1, BAND > 3]))
    assert (cube.files, cube.band_names) == (tuple(paths), ("a", "b", "c"))


def test_a_colour_picture_is_no_band(tmp_path):
    Image.fromarray(np.dstack([BAND, BAND, BAND + 1])).save(tmp_path / "a.png")
    with pytest.raises(HsuError, match=r"a\.png is a colour picture"):
        open_cube([tmp_path / "a.png"])
