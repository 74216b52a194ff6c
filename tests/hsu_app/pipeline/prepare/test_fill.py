from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app import Cube
from hsu_app.pipeline.prepare.fill import blanked, declare_fill
from solvers.pixels import Pixels

BANDS = np.array([0, 2, 3, 4])
MEASURED = [10, 30, 20, 50, 40]


def stored_with(spectrum, copies, pixels=200):
    stored = np.random.default_rng(0).uniform(100, 200, (1, pixels, 5))
    stored[0, :copies] = spectrum
    return stored


def declared(stored, gain=(2, 3, 4, 5, 6), offset=7):
    """How many values then read as missing, and the warnings."""
    cube = replace(Cube.from_array(stored), gain=np.array(gain), offset=offset, nodata=(-1.0,))
    warnings = []
    after = declare_fill(cube, Pixels.from_image(cube.read(), BANDS), BANDS, warnings)
    assert_array_equal(blanked(cube.read(), after), after.read())
    assert -1 in after.nodata
    return np.isnan(after.read()).sum(), " ".join(warnings)


@pytest.mark.parametrize("value", [-9999, -32768])
def test_a_customary_value_is_nodata_even_in_one_band_of_one_pixel(value):
    stored = stored_with(MEASURED, 0)
    stored[0, 77, 3] = value
    missing, warning = declared(stored)
    assert missing == 1
    assert f"value {value} is not declared as nodata" in warning


@pytest.mark.parametrize("spectrum", [0, 255, 32767, 65535, [-5, -4, -8, -3, -2]])
def test_copies_of_a_limit_of_storage_or_of_nothing_positive_are_fill(spectrum):
    missing, warning = declared(stored_with(spectrum, 12))
    assert missing == 12 * 5
    assert warning.startswith("6.0% of the pixels hold exactly the same spectrum, which is no")


@pytest.mark.parametrize(("highest", "missing"), [(0, 55), (0.01, 0)])
def test_zero_is_not_positive(highest, missing):
    assert declared(stored_with([highest, -2, -3, -4, -5], 11), offset=0)[0] == missing


@pytest.mark.parametrize(
    ("spectrum", "least", "pixels"), [([-5, -4, -8, -3, -2], 6, 200), (MEASURED, 20, 4000)]
)
def test_it_takes_six_copies_and_half_a_percent(spectrum, least, pixels):
    assert declared(stored_with(spectrum, least, pixels))[1]
    assert declared(stored_with(spectrum, least - 1, pixels)) == (0, "")


@pytest.mark.parametrize(("copies", "is_doubted"), [(31, True), (30, False)])
def test_a_measurement_is_doubted_if_it_has_over_ten_times_the_copies_of_any(copies, is_doubted):
    stored = stored_with(MEASURED, copies)
    stored[0, -3:] = stored[0, -1]
    missing, warning = declared(stored)
    assert (missing, "leave it out with a mask" in warning) == (0, is_doubted)


def test_pixels_that_share_only_their_extremes_are_no_copies():
    stored = stored_with([1, 0, 0, 0, 9000], 0)
    stored[0, :50, [0, 4]] = [[1], [9000]]
    assert declared(stored) == (0, "")


def test_copies_may_have_a_gap_but_a_scene_of_one_spectrum_has_no_fill():
    assert "10.0%" in declared(stored_with([10, 30, np.nan, 50, 40], 20))[1]
    assert declared(stored_with(MEASURED, 200)) == (0, "")
