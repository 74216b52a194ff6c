"""What opening does alike for every format, and for archives."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app.core.errors import AmbiguousFile, HsuError, Reading
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.opening import open_cube, open_legacy_stack, with_reading_options
from tests import products
from tests.hsu_app.io.cubes.small_cubes import counting, cube_of, touch
from tests.support import write_envi

VALUES = counting(2, 3, 4, dtype="<i2")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, VALUES * 0.5 + 3),
        ({"scale": 4}, VALUES / 4),
        ({"offset": -10}, (VALUES - 10) * 0.5),
        ({"offset": 0}, VALUES * 0.5),
        ({"offset": -10, "scale": 4}, (VALUES - 10) / 4),
        ({"nodata": 5}, np.where(VALUES == 5, np.nan, VALUES * 0.5 + 3)),
    ],
)
def test_options_replace_the_files_scale_and_are_remembered(tmp_path, options, expected):
    path = write_envi(tmp_path / "x.img", VALUES, data_gain_values=0.5, data_offset_values=3)
    cube = open_cube(path, **options)
    assert_array_equal(cube.read(), expected)
    assert cube.reading == options


def test_later_options_join_the_earlier_and_wavelengths_are_not_given_twice():
    first = with_reading_options(cube_of(VALUES), Recipe(wavelengths=(400, 700), scale=2))
    second = with_reading_options(first, Recipe(wavelengths=(400, 700), keep_flagged=True))
    assert second.reading == {"wavelengths": (400, 700), "scale": 2, "keep_flagged": True}
    assert second.warnings == first.warnings


def test_files_are_kept_by_their_absolute_paths(tmp_path, monkeypatch):
    write_envi(tmp_path / "x.img", VALUES)
    monkeypatch.chdir(tmp_path)
    assert open_cube("x.hdr").files == (Path.cwd() / "x.img", Path.cwd() / "x.hdr")


@pytest.mark.parametrize(
    ("files", "chosen", "message"),
    [
        (["in/notes.txt"], "in", "folder with no cube"),
        (["in/a.tif", "in/b.tif"], "in", "folder with 2 images.*list of them"),
        (["x.TAR.XZ"], "x.TAR.XZ", "x.TAR.XZ is an archive.*Unpack"),
        (["x.bin"], "x.bin", "x.bin .*: ENVI, GeoTIFF, .*of Landsat, Sentinel-2, DESIS, .* x.hdr"),
    ],
)
def test_what_is_no_cube_is_refused_with_the_way_out(tmp_path, files, chosen, message):
    touch(tmp_path, *files)
    with pytest.raises(HsuError, match=message):
        open_cube(tmp_path / chosen)


def test_an_empty_stack_is_refused():
    with pytest.raises(HsuError, match="stack is empty"):
        open_cube([])


def test_format_2_read_a_stack_without_its_masks_flags_or_date(tmp_path):
    folder = tmp_path / "2024-06-09"
    masked = np.dstack([VALUES[..., 0], VALUES[..., 0] > 2]).astype("<i2")
    paths = [
        write_envi(folder / "x_1.img", masked),
        write_envi(folder / "x_2.img", VALUES[..., :1]),
        write_envi(folder / "x_CLM.img", (VALUES[..., :1] > 20).astype("<i2")),
    ]
    now, then = open_cube(paths), open_legacy_stack(paths, Recipe(scale=2))
    assert (now.name, now.bands, now.flags.pixels.sum()) == ("x_2024-06-09", 3, 1)
    assert (then.name, then.bands, then.flags, then.is_legacy_reading) == ("x", 4, None, True)
    assert (now.reading, then.reading) == ({"stack": True}, {"stack": True, "scale": 2})


def test_an_archive_stands_for_its_cube_and_passes_the_options_on(tmp_path):
    (tmp_path / "in").mkdir()
    np.save(tmp_path / "in/x.npy", VALUES.reshape(6, 4))
    touch(tmp_path, "in/._x.npy", "in/readme.txt")
    path = products.zipped(tmp_path / "in")
    cube = open_cube(path, shape=(2, 3), pixel_order="row-major")
    assert (cube.name, cube.files, cube.storage) == ("in", (path,), "NumPy, int16, in a ZIP")
    assert_array_equal(cube.source.read_once(1, 2), VALUES[1:])


def test_an_archive_of_several_cubes_offers_each(tmp_path):
    for k, name in enumerate("abcde"):
        write_envi(tmp_path / f"in/{name}.img", VALUES + k)
    path = products.zipped(tmp_path / "in")
    with pytest.raises(AmbiguousFile, match=r"holds 5 cubes.*`variable`.*a.img, in/b") as asked:
        open_cube(path)
    readings = asked.value.readings
    assert (asked.value.option, len(readings)) == ("variable", 5)
    assert readings[2] == Reading("c.img", {"variable": "in/c.img"})
    assert_array_equal(open_cube(path, **readings[2].options).read(), VALUES + 2)


def test_an_archived_cubes_lookup_table_outlives_its_unpacked_files(tmp_path):
    expected = open_cube(products.emit(tmp_path / "in")).lookup.read()
    cube = open_cube(products.zipped(tmp_path / "in"))
    cube.source.release()
    assert_array_equal(cube.lookup.read(), expected)


def test_an_archive_with_only_a_scenes_metadata_says_that_its_bands_are_missing(tmp_path):
    touch(tmp_path, "in/MTD_MSIL2A.xml")
    with pytest.raises(HsuError, match="Sentinel-2 scene in, the metadata is here but the bands"):
        open_cube(products.zipped(tmp_path / "in"))
