"""Quality layers: what their codes mean, and what becomes of what they flag."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes import quality
from hsu_app.io.cubes.opening import with_reading_options
from hsu_app.io.cubes.quality import Defects, QualityMasks, with_flags
from hsu_app.io.cubes.quality_codes import decode_qa_pixel, decode_scl, with_quality_bands
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, cube_of, said

BITS = [1 << bit for bit in range(16)]


def pixels(*indices):
    """A mask of 2 x 5 pixels, which are numbered along the lines."""
    return np.isin(np.arange(10), indices).reshape(2, 5)


def defects_of(is_faulty, tile_height=1):
    return Defects(lambda start, stop: is_faulty[start:stop], tile_height)


def test_flagged_pixels_are_counted_among_those_with_data():
    cube = cube_of(counting(2, 5, 3), outside=pixels(0, 1))
    masks = QualityMasks(
        left_out={"cloud": pixels(1, 2, 3), "cirrus": pixels(0), "shadow": pixels(3, 4, 5)},
        kept={"haze": pixels(0, 9), "ice": pixels(), "snow": pixels(6, 7)},
    )
    flagged = with_flags(cube, masks)
    assert flagged.flags.summary == "cloud, 2 pixels (25 %); shadow, 3 pixels (37.5 %)"
    assert flagged.flags.clear_share == 4 / 8
    assert_array_equal(flagged.flags.pixels, pixels(2, 3, 4, 5))
    assert_array_equal(np.isnan(flagged.read()[..., 1]), pixels(0, 1, 2, 3, 4, 5))
    kept = r"^Kept.*: haze, 1 pixels? \(12.5 %\), snow, 2 pixels \(25 %\)"
    assert_warns(flagged, kept, "^Left out")


def test_masks_that_cover_no_data_leave_no_trace():
    cube = cube_of(counting(2, 5, 3), outside=pixels(0))
    nothing = defects_of(np.zeros(cube.shape, bool))
    flagged = with_flags(cube, QualityMasks({"cloud": pixels(0)}), nothing)
    assert (flagged.flags, flagged.warnings, flagged.bad_bands) == (None, (), ())


@pytest.mark.parametrize("tile_height", [1, 24, 100])
def test_defects_count_only_in_clear_pixels_and_good_bands(tile_height):
    rng = np.random.default_rng(0)
    values = counting(70, 3, 11)
    is_faulty = rng.random(values.shape) < 0.1
    is_cloud = rng.random((70, 3)) < 0.2
    cube = cube_of(values, bad_bands=(9,))
    flagged = with_flags(
        cube, QualityMasks({"cloud": is_cloud}), defects_of(is_faulty, tile_height)
    )
    counted = is_faulty & ~is_cloud[..., None] & (np.arange(11) != 9)
    assert_array_equal(flagged.read(), np.where(counted | is_cloud[..., None], np.nan, values))
    count = f"; {counted.sum()} defective values in {counted.any(axis=2).sum()} pixels"
    assert flagged.flags.summary.endswith(count)


@pytest.mark.parametrize(
    ("faulty", "bands", "bad", "summary"),
    [
        (4, [1], (), "4 defective values in 4 pixels"),
        (5, [1], (1,), "band 2, mostly defective"),
        (5, [1, 2, 8], (1, 2, 8), "bands 2-3,9, mostly defective"),
    ],
)
def test_a_band_goes_whole_if_over_half_of_the_8_clear_pixels_fail(faulty, bands, bad, summary):
    cube = cube_of(counting(2, 5, 10), outside=pixels(8, 9))
    is_faulty = pixels(*range(faulty), 9)[..., None] & np.isin(np.arange(10), bands)
    flagged = with_flags(cube, QualityMasks(), defects_of(is_faulty))
    assert (flagged.bad_bands, flagged.flags.bands) == (bad, bad)
    assert flagged.flags.summary.replace(" ", "") == summary.replace(" ", "")


def test_keeping_what_is_flagged_takes_back_only_the_flags_own_bands_and_warning():
    cube = cube_of(values := counting(2, 5, 3), bad_bands=(0,), warnings=("Its own.",))
    is_faulty = np.ones(values.shape, bool) & (np.arange(3) == 2)
    flagged = with_flags(cube, QualityMasks({"cloud": pixels(3)}), defects_of(is_faulty))
    kept = with_reading_options(flagged, Recipe(keep_flagged=True))
    assert (flagged.bad_bands, kept.bad_bands) == ((0, 2), (0,))
    assert_array_equal(kept.read(), values)
    assert_warns(kept, "Its own", "^Kept although.*cloud")


def test_a_range_of_bad_bands_includes_its_ends():
    nm = np.array([1339.9, 1340, 1440, 1440.1, 1900, 2000])
    cube = cube_of(counting(1, 2, 6), wavelengths=nm, bad_bands=(5,))
    assert quality.without_ranges(cube, [(1340, 1440), (1800, 1975)]).bad_bands == (1, 2, 4, 5)
    assert quality.without_ranges(replace(cube, wavelengths=None), [(0, 9e9)]).bad_bands == (5,)


def test_vnir_bands_go_from_where_the_swir_detector_starts():
    cube = cube_of(counting(1, 2, 6), wavelengths=np.array([899.0, 900, 900, 950, 980, 1000]))
    trimmed = quality.without_overlap(cube, np.array([0, 0, 1, 1, 0, 1], bool))
    assert trimmed.bad_bands == (1, 4)
    assert_warns(trimmed, "from 900 to 980 nm.* 2 VNIR bands")
    for is_swir in (np.zeros(6, bool), np.arange(6) > 3):
        untouched = quality.without_overlap(cube, is_swir)
        assert (untouched.bad_bands, untouched.warnings) == ((), ())


def test_a_layer_is_read_as_stored_and_whole(monkeypatch):
    cube = cube_of(values := counting(3, 9000, 2), gain=0.5, nodata=(3,))
    assert_array_equal(quality.read_layer(cube), values[..., 0])
    assert_array_equal(quality.read_layer(cube, 1), values[..., 1])
    monkeypatch.setattr(limits, "MAX_LAYER_VALUES", 26_999)
    with pytest.raises(HsuError, match="scene has a layer of 27,000"):
        quality.read_layer(cube)


def places(masks):
    return {reason: np.flatnonzero(mask).tolist() for reason, mask in masks.items()}


def test_each_bit_of_landsats_qa_pixel():
    masks = decode_qa_pixel(np.array(BITS))
    assert places(masks.left_out) == {"cloud": [1, 3], "cirrus": [2], "cloud shadow": [4]}
    assert places(masks.kept) == {"snow": [5]}


def test_each_class_of_sentinels_scl():
    masks = decode_scl(np.arange(12))
    expected = {"cloud": [8, 9], "cirrus": [10], "cloud shadow": [3], "defective": [1]}
    assert (places(masks.left_out), places(masks.kept)) == (expected, {"snow": [11]})
    assert decode_scl(np.arange(13)) is None


def export(layers):
    """A line of pixels with one band of ground, and then these layers, which are bad bands."""
    codes = np.array(list(layers.values()), float).T
    values = np.c_[np.ones(len(codes)), codes][None]
    bad_bands = tuple(range(1, len(layers) + 1))
    return cube_of(values, band_names=("red", *layers), bad_bands=bad_bands)


@pytest.mark.parametrize(
    ("name", "codes", "flagged", "words"),
    [
        ("qa pixel", BITS, [1, 2, 3, 4], "snow, 1 .* cloud, 2 .*cirrus, 1 .*cloud shadow, 1 "),
        ("QA60", BITS, [10, 11], "cloud, 1 .*cirrus, 1 "),
        ("HLS.v2.Fmask", BITS, [1, 2, 3], "snow, 1 .* cloud, 2 .*cloud shadow, 1 "),
        ("S2_SCL_20m", [4, 9, np.nan], [1], "cloud, 1 "),
        ("CMASK", [0, 1, 65535], [1, 2], r"cloud \(its mask is not 0\), 2 "),
        ("CLM", [0, 0, 3], [2], "cloud"),
        ("cloud_mask", [1, 0, 0], [0], "cloud"),
        ("dataMask", [0, 1, 255], [0], "no data, 1 "),
    ],
)
def test_a_band_that_is_named_as_a_quality_layer_flags_pixels(name, codes, flagged, words):
    cube = with_quality_bands(export({name: codes}))
    assert np.flatnonzero(cube.flags.pixels).tolist() == flagged
    assert_warns([said(cube)], words)


def test_snow_is_bit_4_of_hls():
    assert_warns(with_quality_bands(export({"HLS_Fmask": [16, 0]})), "Kept.*snow, 1 ")


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("quality", [0, 1]),
        ("Fmask", [0, 4]),
        ("SCL", [4, 12]),
        ("QA60", [0, 512.5]),
        ("CLM", [0, -1]),
        ("CLM", [0, 65536]),
    ],
)
def test_codes_that_are_not_understood_flag_nothing_and_say_so(name, codes):
    cube = with_quality_bands(export({name: codes, "flags": [1, 1]}))
    assert cube.flags is None
    assert_warns(cube, f"codes of {name}, .*--mask")


def test_the_best_layer_that_is_understood_is_used_and_only_once():
    layers = {"QA60": [1024, 0, 0], "SCL": [4, 9, 4], "QA_PIXEL": [0, 0, 8.5]}
    cube = with_quality_bands(export(layers))
    assert cube.flags.pixels.tolist() == [[False, True, False]]
    assert with_quality_bands(cube).warnings == cube.warnings


def test_other_bad_bands_are_no_quality_layers():
    assert_warns(with_quality_bands(export({"NDVI": [0, 1]})))
