from dataclasses import replace

import numpy as np
import pytest

from hsu_app import Cube
from hsu_app.core.colours import TRUE_COLOUR
from hsu_app.core.progress import finish
from hsu_app.io.cubes.opening import open_cube
from hsu_app.workbench import preview as previews
from hsu_app.workbench.preview import read_pixel, read_preview, read_thumbnail
from tests.support import write_tiff


def noise(*shape):
    return np.random.default_rng(0).uniform(0.1, 0.9, shape).astype("f4")


def preview_of(values, most_pixels=10_000, **options):
    return finish(read_preview(Cube.from_array(values, **options), most_pixels))


@pytest.mark.parametrize(("most", "stride"), [(1200, 1), (1199, 2), (300, 2), (140, 3), (139, 4)])
def test_the_grid_is_the_finest_that_has_no_more_pixels_than_allowed(most, stride):
    values = noise(30, 40, 5)
    preview = preview_of(values, most)
    assert (preview.stride, preview.unread) == (stride, [])
    np.testing.assert_array_equal(preview.values, values[::stride, ::stride])
    assert preview.values.dtype == np.float32


def test_many_bands_make_it_coarser(monkeypatch):
    monkeypatch.setattr(previews, "_MAX_PREVIEW_VALUES", 1500)
    assert [preview_of(noise(30, 40, bands)).stride for bands in (5, 6)] == [2, 3]


def test_a_long_cube_repeats_rows_until_they_are_read_even_after_a_cancellation():
    values = noise(299, 5, 4)
    values[2] = values[296, 2] = 0
    grid = values[::2, ::2]  # 150 rows, of which at most 64 are read at first
    preview = preview_of(values, 450)
    np.testing.assert_array_equal(preview.values, np.repeat(grid[::3], 3, axis=0))
    assert preview.valid.all()
    cancelled = preview.complete()
    next(cancelled)
    cancelled.close()
    assert 0 < len(preview.unread) < 100
    finish(preview.complete())
    np.testing.assert_array_equal(preview.values, grid)
    np.testing.assert_array_equal(preview.valid, grid.any(axis=2))
    assert preview.unread == []


def test_flat_pixels_and_flat_or_bad_bands_do_not_count():
    values = noise(6, 7, 5)
    values[1, 2] = 0.5
    values[:, :, 1] = 0.3
    values[4, 5] = values[2, 2, 0] = np.nan
    preview = finish(read_preview(replace(Cube.from_array(values), bad_bands=(3,))))
    assert preview.good_bands.tolist() == [0, 2, 4]
    assert np.argwhere(~preview.valid).tolist() == [[1, 2], [4, 5]]
    np.testing.assert_allclose(
        preview.mean_spectrum(), np.nanmean(values[preview.valid], axis=0), rtol=1e-5
    )
    assert np.argwhere(preview.default_picture()[..., 3] == 0).tolist() == [[1, 2], [4, 5]]


@pytest.mark.parametrize(("varying", "good"), [([2], [0, 1, 2, 3]), ([0, 2], [0, 2])])
def test_all_bands_are_good_if_fewer_than_two_vary(varying, good):
    values = np.full((6, 7, 4), 0.3, "f4")
    values[1, 1, varying] = 0.6
    assert preview_of(values).good_bands.tolist() == good


def test_a_band_without_values_has_no_mean():
    values = noise(6, 7, 4)
    values[:, :, 2] = np.nan
    assert np.isnan(preview_of(values).mean_spectrum()).tolist() == [False, False, True, False]


def test_only_true_colour_stretches_its_bands_alike():
    values = noise(20, 20, 4) * np.float32([0.2, 0.4, 0.7, 1])
    preview = preview_of(values, wavelengths=[470, 550, 650, 860])
    assert preview.colourings()[TRUE_COLOUR] == (2, 1, 0)
    low, high = np.percentile(values, [2, 98], axis=(0, 1))
    np.testing.assert_allclose(preview.contrast((2, 1, 0)), (low[0], high[2]), rtol=1e-5)
    np.testing.assert_allclose(preview.contrast((3, 2, 1)), (low[:0:-1], high[:0:-1]), rtol=1e-5)


@pytest.mark.parametrize("shape", [(31, 17), (17, 31)])
def test_a_thumbnail_is_the_picture_of_a_grid_that_fits_its_side(shape):
    values = noise(*shape, 4)
    thumbnail = finish(read_thumbnail(Cube.from_array(values), 10))
    np.testing.assert_array_equal(thumbnail, preview_of(values[::4, ::4]).default_picture())


def test_only_a_large_tiled_cubes_thumbnail_keeps_to_its_middle_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(previews, "_MAX_THUMBNAIL_VALUES", 10 * 32 * 4)
    values = noise(48, 32, 4)
    tiled = write_tiff(tmp_path / "x.tif", values, tiled=True, blockxsize=16, blockysize=16)
    thumbnail = finish(read_thumbnail(open_cube(tiled), 16))
    np.testing.assert_array_equal(thumbnail, preview_of(values[19:29:2, ::2]).default_picture())
    assert finish(read_thumbnail(Cube.from_array(values), 16)).shape == (16, 11, 4)


def test_one_pixel_is_read_as_an_image():
    values = noise(6, 7, 4)
    np.testing.assert_array_equal(read_pixel(Cube.from_array(values), 2, 5), values[2:3, 5:6])
