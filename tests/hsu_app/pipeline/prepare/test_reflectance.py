from dataclasses import replace

import numpy as np
import pytest

from hsu_app import Cube, HsuError
from hsu_app.io.cubes.quality import RADIANCE_WARNING
from hsu_app.pipeline.prepare.reflectance import check_reflectance, is_radiance

CUBE = Cube.from_array(np.ones((1, 1, 2)), name="x")
NM = np.array([400, 870, 940, 1035, 1045, 1130, 1240])


def check(low, high, cube=CUBE):
    """A few values lie far beyond the low and the high ones, and one is missing."""
    values = np.repeat([-9, low, (low + high) / 2, high, 9e9, np.nan], [45, 10, 934, 6, 4, 1])
    check_reflectance(cube, np.arange(2), values.reshape(2, -1))


@pytest.mark.parametrize(("low", "high"), [(-0.049, 1.19), (0, 0.021)])
def test_reflectance_may_be_dark_or_pass_its_ends_a_little(low, high):
    check(low, high)


@pytest.mark.parametrize(
    ("low", "high", "message"),
    [
        (0, 1.21, r"x has values up to 1.21\. .* scale.100;"),
        (0, 119, "scale.100;"),
        (0, 121, "scale.1000;"),
        (0, 8000, "× 10000, give scale.10000;"),
        (0, 0.019, "from 0 to 0.019. Check its scale and offset"),
        (-0.051, 0.5, "from -0.051 to 0.5. Check"),
    ],
)
def test_other_ranges_are_refused_with_the_likely_scale(low, high, message):
    with pytest.raises(HsuError, match=message):
        check(low, high)


def test_a_product_that_says_it_is_radiance_is_refused():
    with pytest.raises(HsuError, match=r"holds radiance.*or use linear mixing"):
        check(0, 0.5, replace(CUBE, warnings=(RADIANCE_WARNING,)))


@pytest.mark.parametrize(
    ("spectrum", "shift", "expected"),
    [
        ([4, 1.28, 2, 2, 1.28, 4], 0, True),
        ([4, 1.32, 2, 2, 1.28, 4], 0, False),
        ([4, 1.28, 2, 2, 1.32, 4], 0, False),
        ([4, 1.28, 2], 14.5, True),
        ([4, 1.28, 2], -14.5, True),
        ([4, 1.28, 2], 15.5, False),
        ([4, 1.28], 0, False),
    ],
)
def test_radiance_dips_under_0_65_of_both_windows_at_each_vapour_band(spectrum, shift, expected):
    cube = replace(CUBE, wavelengths=NM + shift)
    sample = np.outer(spectrum, [0.5, np.nan, 2])
    assert is_radiance(cube, 1 + np.arange(len(spectrum)), sample) == expected
