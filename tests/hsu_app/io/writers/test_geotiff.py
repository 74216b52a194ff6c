import errno
import os
import sys
import threading

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_array_equal
from rasterio.crs import CRS

from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import georeference
from hsu_app.io.writers.geotiff import GeoTiffWriter, _tile_side
from tests.support import open_raster

TRANSFORM = (2, 0.5, 500_000, 0.25, -3, 4_000_000)


def noise(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


def write(path, layers, cuts=(), names=None, place=None, **options):
    names = names or ["x"] * len(layers)
    with gdal(), GeoTiffWriter(path, layers.shape[1:], names, place, **options) as writer:
        for block in np.split(layers, cuts, axis=1):
            writer.append(block)
        writer.complete()
    return path


@pytest.mark.parametrize(
    ("lines", "cuts"), [(600, []), (600, [1, 255, 256, 256, 300]), (512, [7, 500]), (1, [])]
)
def test_blocks_of_any_height_give_the_same_image(tmp_path, lines, cuts):
    layers = noise(2, lines, 5)
    with open_raster(write(tmp_path / "a.tif", layers, cuts)) as dataset:
        assert_array_equal(dataset.read(), layers)


def test_a_map_has_its_place_names_and_tags_and_nan_for_nodata(tmp_path):
    place = georeference(TRANSFORM, CRS.from_epsg(32633))
    tags = [{"wavelength": "450"}, {"wavelength": "550"}]
    names = ["Forêt", "a\udcff"]
    path = write(tmp_path / "a.tif", noise(2, 3, 5), names=names, place=place, band_tags=tags)
    with open_raster(path) as dataset:
        assert (dataset.crs.to_epsg(), dataset.transform[:6]) == (32633, TRANSFORM)
        assert dataset.descriptions == ("Forêt", "a?")
        assert [dataset.tags(1), dataset.tags(2)] == tags
        assert dataset.dtypes == ("float32", "float32")
        assert np.isnan(dataset.nodata)
        assert (dataset.compression.name, dataset.interleaving.name) == ("deflate", "band")


def test_classes_are_bytes_with_their_colours_and_0_for_nodata(tmp_path):
    colours = {0: (0, 0, 0, 0), 1: (16, 32, 48, 255), 2: (200, 100, 50, 255)}
    path = write(tmp_path / "a.tif", np.array([[[0, 2, 1]]]), colours=colours)
    with open_raster(path) as dataset:
        assert (dataset.dtypes, dataset.nodata, dataset.crs) == (("uint8",), 0, None)
        assert dataset.read().tolist() == [[[0, 2, 1]]]
        assert {value: dataset.colormap(1)[value] for value in colours} == colours


@pytest.mark.parametrize(
    ("size", "tile", "overviews"),
    [
        ((3, 16), 16, []),
        ((17, 3), 32, []),
        ((4, 256), 256, []),
        ((8, 258), 256, [2]),
        ((510, 8), 256, [2]),
        ((512, 8), 256, [2, 4]),
        ((8, 4096), 256, [2, 4, 8, 16, 32]),
        ((8, 4097), 256, [4, 8, 16, 32]),
    ],
)
def test_tiles_fit_the_image_and_overviews_go_down_to_half_a_tile(tmp_path, size, tile, overviews):
    with open_raster(write(tmp_path / "a.tif", noise(1, *size))) as dataset:
        assert (dataset.block_shapes, dataset.overviews(1)) == ([(tile, tile)], overviews)


def test_an_overview_holds_only_values_of_the_image(tmp_path):
    """A mean of classes 1 and 3 would be class 2."""
    stripes = np.tile([1, 3], (1, 4, 150))
    path = write(tmp_path / "a.tif", stripes, colours={0: (0, 0, 0, 0)})
    with open_raster(path, overview_level=0) as overview:
        assert set(overview.read().ravel()) <= {1, 3}


@pytest.mark.parametrize(
    ("size", "bands", "side"),
    [
        ((9, 1024), 64, 256),  # 256 x 1024 x 64 values of float32 are just 64 MiB
        ((9, 1024), 65, 128),
        ((5000, 1024), 129, 64),
        ((9, 1024), 10**6, 16),  # a TIFF's tiles are multiples of 16
        ((9, 96), 10**6, 48),
    ],
)
def test_a_row_of_tiles_stays_within_64_mib_if_it_can(size, bands, side):
    assert _tile_side(size, bands) == side


@pytest.mark.parametrize("is_bigtiff", [False, True])
def test_every_overview_has_every_so_many_pixels(tmp_path, monkeypatch, is_bigtiff):
    if is_bigtiff:
        opening = rasterio.open
        monkeypatch.setattr(rasterio, "open", lambda *a, **k: opening(*a, **k | {"bigtiff": "yes"}))
    layers = noise(3, 1101, 270)
    layers[:, 500:] = np.nan  # whole tiles without data are written too
    path = write(tmp_path / "a.tif", layers, cuts=[3, 258, 701])
    monkeypatch.undo()

    with open_raster(path) as image:
        assert_array_equal(image.read(), layers)
    for level, factor in enumerate([2, 4, 8]):
        with open_raster(path, overview_level=level) as overview:
            assert_array_equal(overview.read(), layers[:, ::factor, ::factor])
    with tifffile.TiffFile(path) as tiff:
        assert tiff.is_bigtiff == is_bigtiff
        assert all(min(page.databytecounts) > 0 for page in tiff.pages)
        assert_array_equal(tiff.pages[0].asarray(), layers)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
@pytest.mark.parametrize("share", [0.001, 0.003, 0.1, 0.5, 0.9, 0.9999])
def test_a_file_that_is_cut_short_anywhere_raises_as_a_full_disk_does(tmp_path, share):
    import resource

    layers = noise(2, 600, 40)
    size = write(tmp_path / "whole.tif", layers).stat().st_size
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * size), limits[1]))
    try:
        with pytest.raises(OSError, match=r"cut\.tif was cut short|File too large") as caught:
            write(tmp_path / "cut.tif", layers)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno in (errno.ENOSPC, errno.EFBIG)


def test_advice_that_the_system_refuses_does_not_stop_the_writing(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "posix_fadvise", refuse, raising=False)
    with open_raster(write(tmp_path / "a.tif", noise(1, 3, 5))) as dataset:
        assert_array_equal(dataset.read(), noise(1, 3, 5))


@pytest.mark.parametrize("shape", [(1, 300, 5), (3, 300, 4), (3, 301, 5), (3, 299, 5)])
def test_blocks_that_do_not_make_up_the_image_are_refused_and_no_thread_stays(tmp_path, shape):
    threads = set(threading.enumerate())

    def write_block():
        with gdal(), GeoTiffWriter(tmp_path / "a.tif", (300, 5), "abc", None) as writer:
            writer.append(noise(*shape))
            writer.complete()

    with pytest.raises(ValueError, match="line") as _:  # whose traceback keeps the writer alive
        write_block()
    assert set(threading.enumerate()) <= threads


@pytest.mark.parametrize(("size", "is_bigtiff"), [((4000, 500), False), ((40_000, 500), True)])
def test_a_file_that_might_pass_4_gb_is_a_bigtiff(tmp_path, size, is_bigtiff):
    with gdal(), GeoTiffWriter(tmp_path / "a.tif", size, ["x"] * 26, None):
        pass
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert tiff.is_bigtiff == is_bigtiff


def test_the_overviews_of_long_deep_lines_have_small_tiles_too(tmp_path):
    with gdal(), GeoTiffWriter(tmp_path / "a.tif", (4, 1250), ["x"] * 425, None):
        pass
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        assert [page.tilelength for page in tiff.pages] == [16, 64, 64, 64]
