from dataclasses import replace

import numpy as np
import pytest

from hsu_app import Cube, HsuError, Recipe
from hsu_app.pipeline.prepare.offsets import doubts_the_offset, offset_warnings

SENTINEL = "as in Sentinel-2 since 2022. If that is so, pass --offset -1000 --scale 10000"
LANDSAT = "as in Landsat Collection 2. If that is so, pass --offset -7273 --scale 36364"


def warning(stored, recipe=None, **fields):
    recipe = recipe or Recipe()
    cube = replace(Cube.from_array(np.ones((1, 1, 2)), name="x"), **{"gain": 0.25} | fields)
    warnings = offset_warnings(cube, recipe, (stored + (recipe.offset or 0)) * 0.25)
    assert doubts_the_offset(["Another note.", *warnings]) == bool(warnings)
    return " ".join(warnings)


def with_darkest(value, bands=4, count=10):
    stored = np.full((bands, 2000), 20_000.0)
    stored[1, :count] = value
    return stored


@pytest.mark.parametrize(
    ("darkest", "bands", "advice"),
    [(900, 3, SENTINEL), (2000, 13, SENTINEL), (6200, 3, LANDSAT), (10_900, 8, LANDSAT)],
)
def test_darkest_values_near_a_products_zero_are_pointed_out(darkest, bands, advice):
    stored = with_darkest(darkest, bands)
    stored[0, :2] = 5, np.nan
    assert f"no band of x is stored below about {darkest}, {advice}" in warning(stored)


@pytest.mark.parametrize(
    ("darkest", "bands"),
    [(899, 4), (2001, 4), (6199, 4), (10_901, 4), (1000, 2), (1000, 14), (7000, 9)],
)
def test_other_values_and_other_sensors_are_not(darkest, bands):
    assert not warning(with_darkest(darkest, bands))


def test_an_offset_that_is_settled_is_not_doubted_unless_a_scale_overrides_it():
    stored = with_darkest(1000)
    assert not warning(stored, is_offset_known=True)
    assert not warning(stored, offset=-0.1)
    assert not warning(stored, gain=np.full(2, 0.25))
    assert not warning(stored, Recipe(offset=0))
    assert warning(stored, Recipe(scale=4), is_offset_known=True)


def test_a_given_offset_is_doubted_if_a_thousandth_of_a_band_is_under_three_quarters_of_it():
    given = Recipe(offset=-1000)
    assert "for x: it makes 0.1% of a band" in warning(with_darkest(749, count=2), given)
    assert not warning(with_darkest(749, count=1), given)
    assert not warning(with_darkest(751), given)
    assert not warning(with_darkest(-5000), Recipe(offset=1000))
    assert not warning(with_darkest(-5000), Recipe(offset=0))


@pytest.mark.parametrize("offset", [-0.1, 0.99])
def test_an_offset_in_reflectance_is_refused_for_counts(offset):
    with pytest.raises(HsuError, match=rf"{offset} looks like a reflectance.*-1000.*; Landsat"):
        warning(np.full((4, 9), 100.5), Recipe(offset=offset))
    assert not warning(np.full((4, 9), 99.5), Recipe(offset=offset))
    assert not warning(np.full((4, 9), 100.5), Recipe(offset=-1))
