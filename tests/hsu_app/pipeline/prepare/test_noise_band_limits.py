"""Each of the three tests for a band of noise, on both sides of the limits in the manual."""

import numpy as np
import pytest

from hsu_app.pipeline.prepare.neighbours import Neighbours
from hsu_app.pipeline.prepare.noise_bands import find_noise_bands


def unpredictable(noise, quiet=0.01, bands=24):
    """The bands that go, if all have the level 2 and the first ones have this noise."""
    no_pairs = Neighbours(np.zeros((bands, 0)), np.zeros((bands, 0)))
    noise = np.r_[noise, np.full(bands - len(noise), quiet)]
    return np.flatnonzero(find_noise_bands(np.full(bands, 2.0), noise, no_pairs, None, None))


@pytest.mark.parametrize(
    ("case", "left_out"),
    [
        ({"noise": [0.81, 0.79], "quiet": 0.2}, [0]),
        ({"noise": [5], "bands": 23}, []),
        ({"noise": [5] * 17}, list(range(17))),
        ({"noise": [5] * 19}, []),
        ({"noise": [5, 0.101, 0.099]}, [0, 1]),  # 5 % of the level
        ({"noise": [0.305]}, [0]),  # the energy of the others is 92, and √0.092 = 0.303
        ({"noise": [0.301]}, []),
        ({"noise": [0.215, 0.215]}, [0, 1]),
    ],
)
def test_noise_four_times_the_lower_quartile_goes_if_it_does_harm(case, left_out):
    assert unpredictable(**case).tolist() == left_out


def incoherent(coherence, ground_coherence=0.9, size=1.0, pairs=4000):
    """The bands that go, of eleven that show ground and a last one of its own."""
    rng = np.random.default_rng(0)

    def pair(coherence, rows):
        # For a correlation c, neighbours differ √(1 − c) times as much as any two pixels.
        c = 1 - (1 - coherence) ** 2
        left, other = rng.standard_normal((2, rows, pairs))
        return np.array([left, c * left + np.sqrt(1 - c**2) * other])

    both = np.concatenate([pair(ground_coherence, 11), size * pair(coherence, 1)], axis=1)
    is_noise = find_noise_bands(np.ones(12), None, Neighbours(*both), None, None)
    return np.flatnonzero(is_noise).tolist()


@pytest.mark.parametrize(
    ("case", "left_out"),
    [
        ({"coherence": 0.14}, [11]),
        ({"coherence": 0.22}, []),
        ({"coherence": 0, "ground_coherence": 0.33, "size": 9}, [11]),
        ({"coherence": 0, "ground_coherence": 0.26, "size": 9}, []),
        # The ground's step between neighbours is 0.1 × 2/√π = 0.113.
        ({"coherence": 0, "size": 0.24}, [11]),
        ({"coherence": 0, "size": 0.21}, []),
        ({"coherence": 0, "pairs": 59}, []),
    ],
)
def test_a_rough_band_with_under_a_fifth_of_the_grounds_coherence_goes(case, left_out):
    assert incoherent(**case) == left_out


def spiking(spread=9.0, height=9.0, nm=1400, bands=24, where=(12,), is_outside=False):
    """The bands that go, if some have this many times the spread and the high values of others."""
    ramp = np.linspace(-0.5, 0.5, 51) / 0.34  # the 16th and the 84th percentile are ∓1
    pixels = np.tile(2 + 0.5 * (ramp - 1), (bands, 1))
    plain = Neighbours(pixels.copy(), pixels.copy())
    pixels[list(where)] = 2 * height + 0.5 * spread * (ramp - 1)
    seen = (plain, pixels) if is_outside else (Neighbours(pixels, pixels), None)
    is_noise = find_noise_bands(np.full(bands, 2.0), None, *seen, np.full(bands, nm))
    return np.flatnonzero(is_noise).tolist()


@pytest.mark.parametrize(
    ("case", "left_out"),
    [
        ({"spread": 2.55, "height": 1.52}, [12]),
        ({"spread": 2.45}, []),
        ({"height": 1.48}, []),
        ({"nm": 1339}, []),
        ({"nm": 1340}, [12]),
        ({"nm": 1960}, [12]),
        ({"nm": 1961}, []),
        ({"bands": 23}, []),
        ({"where": [0, 23]}, [0, 23]),
        ({"where": range(10, 14)}, [10, 11, 12, 13]),
        ({"where": range(10, 15)}, [11, 12, 13]),
        ({"where": range(12, 24)}, []),
        ({"is_outside": True}, [12]),
    ],
)
def test_a_narrow_bright_spike_in_a_water_absorption_goes(case, left_out):
    assert spiking(**case) == left_out
