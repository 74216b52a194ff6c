import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.pipeline.identify.features import FeatureFilter, has_red_edge


def local_lines(nm, values, sigma):
    """At each band, the value of the straight line that is fitted with Gaussian weights."""
    return np.array(
        [np.polyfit(nm - at, values, 1, w=np.exp(-(((nm - at) / sigma) ** 2) / 4))[1] for at in nm]
    )


def naive_features(nm, values, stretch):
    known = np.isfinite(values)
    filled = np.interp(nm, nm[known], values[known]).clip(0)
    logs = np.log(filled / filled.mean() + 0.05)
    parts = []
    for narrow, wide in stretch * np.array([(4, 40), (15, 60)]):
        detail = known * (local_lines(nm, logs, narrow) - local_lines(nm, logs, wide))
        detail = np.sign(detail) * np.abs(detail) ** 0.6
        parts.append(detail / np.linalg.norm(detail))
    return np.concatenate(parts) / np.sqrt(2)


@pytest.mark.parametrize(("step", "stretch"), [(5, 1), (50, 2.5)])
def test_features_are_the_compressed_detail_of_the_log_spectrum(step, stretch):
    rng = np.random.default_rng(0)
    # Each band has a close neighbour, so that even the narrowest line is well defined.
    nm = 600 + np.cumsum(np.r_[0, np.tile([step, step / 5, step, step, step / 5], 5), step / 5])
    spectra = rng.uniform(0.1, 0.7, (len(nm), 2))
    spectra[[4, 11], 0] = np.nan
    spectra[7, 1] = -0.2
    shuffled = rng.permutation(len(nm))
    expected = np.column_stack([naive_features(nm, each, stretch) for each in spectra.T])
    assert_allclose(FeatureFilter(nm[shuffled])(spectra[shuffled]), expected, atol=2e-3)


@pytest.mark.parametrize(("bands", "features"), [(23, 0), (24, 48)])
def test_features_need_24_bands(bands, features):
    nm = 500 + 10.0 * np.arange(bands)
    assert FeatureFilter(nm)(np.ones((bands, 3))).shape == (features, 3)


def test_a_flat_black_or_missing_spectrum_has_no_features():
    nm = np.r_[500 + 10.0 * np.arange(30), 2400]
    assert not FeatureFilter(nm)(np.tile([0.3, 0, np.nan], (31, 1))).any()


@pytest.mark.parametrize(
    ("green", "red", "infrared", "expected"),
    [
        (0.1, 0.1, 0.251, True),  # over 2.5 times the red
        (0.1, 0.1, 0.249, False),
        (0.2, 0.1, 0.401, True),  # over twice the green
        (0.2, 0.1, 0.399, False),
        (0.1, 0.124, 0.6, True),  # and the red under 1.25 times the green
        (0.1, 0.126, 0.6, False),
        (np.nan, 0.05, 0.6, False),
    ],
)
def test_a_red_edge_is_dark_in_the_red_and_then_bright(green, red, infrared, expected):
    nm = np.array([534, 535, 576, 649, 650, 690, 691, 769, 770, 800, 900, 901])
    far = 9.0  # in the bands just outside the three ranges
    values = [far, green, far, far, red / 2, red * 1.5, far, far, 0, np.nan, 2 * infrared, far]
    assert has_red_edge(np.array(values)[:, None], nm).tolist() == [expected]


def test_without_wavelengths_nothing_has_a_red_edge():
    assert has_red_edge(np.ones((5, 2)), None).tolist() == [False, False]
