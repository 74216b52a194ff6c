import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.pipeline.identify.band_response import assumed_widths, band_response


def response(samples, bands, widths=None, sample_widths=None):
    """A width is one number for all."""
    return band_response(
        tuple(map(float, samples)),
        sample_widths and (sample_widths,) * len(samples),
        tuple(map(float, bands)),
        widths and (widths,) * len(bands),
    )


@pytest.mark.parametrize("own_width", [None, 9.0])
def test_the_weights_are_the_integral_of_a_gaussian_over_straight_lines(own_width):
    samples = np.array([1012, 1000, 1003, 1008, 1019, 1023, 1030, 1050, 1054, 1060, 1067, 1072])
    # The nearest samples to these bands are 3, 4 and 6 nm from their closest neighbours.
    found = response(samples, [1002, 1024, 1061], 16.0, own_width)
    x = np.linspace(1000, 1072, 14401)[:-1] + 0.0025
    order = np.argsort(samples)
    for band, (centre, h) in enumerate([(1002, 3), (1024, 4), (1061, 6)]):
        variance = (16**2 - (own_width or 0) ** 2) / (8 * np.log(2)) - h**2 / 6
        density = np.exp(-((x - centre) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        density[(x > 1030) & (x < 1050)] = 0  # a gap
        lines = [np.interp(x, samples[order], row[order]) for row in np.eye(len(samples))]
        assert_allclose(found.weights[band], lines @ density * 0.005, atol=2e-6)


@pytest.mark.parametrize(
    ("sigma", "is_blurred", "is_notable"),
    [(0.9, False, False), (1.1, True, False), (2.4, True, False), (2.6, True, True)],
)
def test_a_band_blurs_from_a_tenth_of_the_spacing_and_notably_from_a_quarter(
    sigma, is_blurred, is_notable
):
    width = np.sqrt(8 * np.log(2) * (sigma**2 + 10**2 / 6))
    found = response([530, 520, 510, 500], [511], width)
    assert np.allclose(found.weights, [[0, 0.1, 0.9, 0]]) != is_blurred
    assert found.depends_on_widths == is_notable


@pytest.mark.parametrize(
    ("samples", "is_same"),
    [
        ([500.019, 510, 520, 530], True),
        ([500.021, 510, 520, 530], False),
        ([530, 510], True),
        ([500, 510, 520], True),
        ([480, 490, 500, 510, 520, 530], True),
        ([470, 480, 490, 500, 510, 520, 530], False),
    ],
)
def test_a_spectrum_on_the_sensors_own_bands_is_not_blurred_again(samples, is_same):
    found = response(samples, [500, 510, 520, 530], 30.0)
    assert found.depends_on_widths != is_same
    if is_same:
        assert_allclose(found.weights, np.round(samples) == np.c_[[500, 510, 520, 530]])


@pytest.mark.parametrize(("samples", "between"), [([500, 510, 530], 0), ([500, 520, 540], 1)])
def test_samples_on_every_other_band_are_a_coarser_spectrum_and_not_a_subset(samples, between):
    bands = np.arange(500, 550, 10)
    weights = response(samples, bands, 1.0).weights
    assert_allclose(weights[~np.isin(bands, samples)].sum(axis=1), between)


@pytest.mark.parametrize(
    ("steps", "place", "sample_width", "is_bridged"),
    [
        ([10] * 4 + [25] + [10] * 4, 4, None, True),
        ([10] * 4 + [26] + [10] * 4, 4, None, False),
        ([1] * 4 + [12] + [1] * 4, 4, None, True),
        ([1] * 4 + [13] + [1] * 4, 4, None, False),
        ([5] * 4 + [30] + [5] * 4, 4, 25.1, True),  # the samples nearly touch
        ([5] * 4 + [30] + [5] * 4, 4, 24.9, False),
        # An instrument may change its step, in either direction.
        ([2] * 9 + [20] * 3, 9, None, True),
        ([20] * 3 + [2] * 9, 2, None, True),
        ([2] * 6 + [20] * 2 + [2] * 6, 6, None, False),
        ([2] * 6 + [20] * 2 + [2] * 6, 7, None, False),
        ([300], 0, None, True),
        # Up to 15 uneven samples, over 24 nm apart, are separate bands.
        ([25] * 13 + [63], 3, None, False),
        ([25] * 14 + [63], 3, None, True),
        ([24] * 13 + [63], 3, None, True),
        ([25] * 13 + [62], 3, None, True),
    ],
)
def test_a_spectrum_runs_straight_except_across_a_gap(steps, place, sample_width, is_bridged):
    samples = 500 + np.cumsum([0, *steps])
    centre = samples[place] + 0.4 * steps[place]
    expected = np.zeros(len(samples))
    expected[place : place + 2] = np.array([0.6, 0.4]) * is_bridged
    assert_allclose(response(samples, [centre], 0.5, sample_width).weights[0], expected)


@pytest.mark.parametrize(("width", "sample_width"), [(10.0, None), (1.0, 10.0)])
def test_an_end_stands_for_a_band_within_three_tenths_of_a_width(width, sample_width):
    weights = response([500, 520, 540], [496.9, 497.1, 542.9, 543.1], width, sample_width).weights
    assert_allclose(weights, [[0, 0, 0], [1, 0, 0], [0, 0, 1], [0, 0, 0]])


@pytest.mark.parametrize(
    ("centres", "widths"),
    [
        ([600], [30]),
        ([500, 510, 520, 530, 900, 910, 920, 930], [10] * 8),
        ([500, 510, 520, 518, 528, 538], [10] * 6),
        ([500, 504, 508, 512, 524, 536, 548], [4, 4, 4, 4, 12, 12, 12]),
        ([480, 560, 660, 860], [24, 28, 33, 43]),
    ],
)
def test_bands_are_assumed_as_wide_as_they_are_apart_up_to_5_percent(centres, widths):
    assert_allclose(assumed_widths(np.array(centres, float)), widths)
