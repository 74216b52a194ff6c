from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from hsu_app import Cube, HsuError
from hsu_app.pipeline.minerals.screening import Screen
from hsu_app.pipeline.minerals.suitability import check_reflectance, likely_shift


def cube_at(nm):
    return Cube.from_array(np.ones((1, 1, len(nm))), wavelengths=nm)


def refusal(words):
    return pytest.raises(HsuError, match=f"needs reflectance.*{words}") if words else nullcontext()


@pytest.mark.parametrize(
    ("low", "count", "peak", "words"),
    [
        (-4.9, 7, 50, None),
        (-5.123, 7, 50, "from -5.12 to 50. Check its scale and offset"),
        (-40, 4, 50, None),
        (0, 7, 0, "from 0 to 0"),
    ],
)
def test_a_twentieth_of_the_values_may_lie_a_tenth_of_the_peak_below_zero(low, count, peak, words):
    sample = np.full((2, 50), float(peak))
    sample[0, :count] = low
    with refusal(words):
        check_reflectance(cube_at([500, 600]), np.arange(2), sample)


@pytest.mark.parametrize(
    ("first", "second", "shift", "words"),
    [
        (0.64, 0.84, 8, "radiance.*Correct it for the atmosphere"),
        (0.64, 0.84, -8, "radiance"),
        (0.66, 0.1, 0, None),
        (0.1, 0.86, 0, None),
        (0.1, 0.1, 8.5, None),
    ],
)
def test_both_of_carbon_dioxides_bands_betray_radiance(first, second, shift, words):
    nm = np.array([2008, 2035, 2060, 2100]) + shift
    sample = np.outer([0.3 * first, 0.3, 0.5 * second, 0.5], [1, 2, 0.5])
    with refusal(words):
        check_reflectance(cube_at(nm), np.arange(4), sample)


NM = np.arange(2100.0, 2310, 10)


def shift_found(fits, pixels=20, darkest=0.03):
    """By a library whose fit to every pixel is given for each shift, and is else 0.1."""

    def fit(values):
        # The pixels hold their wavelengths, so the first value tells the shift.
        quality = np.array([fits.get(value - 2200, 0.1) for value in values[0]])
        return SimpleNamespace(fit=quality, is_found=quality > 0.5)

    library = SimpleNamespace(nm=np.array([2200.0, 2210]), fit=fit)
    sample = np.zeros((len(NM), 50))
    sample[:, :pixels] = NM[:, None]
    return likely_shift(library, Screen(darkest, ()), cube_at(NM), np.arange(len(NM)), sample)


@pytest.mark.parametrize(
    ("fits", "shift"),
    [
        ({0: 0.6, 10: 0.8, -60: 0.9}, -60),
        ({60: 0.71}, 60),
        ({60: 0.69}, None),
        ({70: 0.9, -70: 0.9}, None),
        ({0: 0.8, 20: 0.831}, 20),
        ({0: 0.8, 20: 0.829}, None),
    ],
)
def test_a_shift_must_fit_well_and_leave_under_85_percent_of_the_misfit(fits, shift):
    assert shift_found(fits) == shift


def test_a_shift_needs_twenty_bright_pixels_with_a_mineral():
    assert shift_found({20: 0.9}, pixels=19) is None
    assert shift_found({20: 0.9}, darkest=3000) is None
