import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.pipeline.identify.continuum import continuum_removed

NAN = np.nan


@pytest.mark.parametrize(
    ("axis", "values", "expected"),
    [
        # The hull has its corners at (1, 2), (3, 6) and (7, 4).
        ([1, 2, 3, 5, 7], [2, 3, 6, 2, 4], [1, 3 / 4, 1, 2 / 5, 1]),
        ([7, 2, 3, 1, 5], [4, 3, 6, 2, 2], [1, 3 / 4, 1, 1, 2 / 5]),
        ([1, 2, 3, 5, 7], [NAN, 3, NAN, 2, 8], [NAN, 1, NAN, 2 / 6, 1]),
        ([1, 2, 3], [4, 1, 6], [1, 1 / 5, 1]),
        ([1, 1, 3], [2, 8, 5], [1 / 4, 1, 1]),
        ([1, 2, 3], [-1, 0.2, 0.5], [NAN, 1, 1]),
        ([1, 2], [NAN, NAN], [NAN, NAN]),
    ],
)
def test_a_spectrum_is_divided_by_its_upper_hull(axis, values, expected):
    assert_allclose(continuum_removed(np.array(axis), np.array(values, float)), expected)


@pytest.mark.parametrize(
    ("bands", "width", "ratio", "is_cut"),
    [
        (24, 1, 1.31, True),
        (24, 1, 1.29, False),
        (24, 2, 3, True),
        (24, 3, 3, False),
        (23, 1, 3, False),
    ],
)
def test_a_narrow_spike_does_not_lift_the_hull(bands, width, ratio, is_cut):
    values = np.full(bands, 0.4)
    values[10 : 10 + width] *= ratio
    removed = continuum_removed(np.arange(bands), values)
    assert removed[5] == pytest.approx(1 if is_cut else 2 / (1 + ratio))
    assert removed[10] == pytest.approx(1)
