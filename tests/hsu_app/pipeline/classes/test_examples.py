"""Which of a scene's pixels become further examples of a class."""

import numpy as np
import pytest

from hsu_app.pipeline.classes.examples import purest_pixels


def fan(degrees):
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def chosen(first, library_degrees=(-60, -60), seed=0):
    """The pixels lie 0.1° apart from 0° up, and have these fractions of the first class."""
    fractions = np.array([first, 1 - np.array(first)])
    pixels = fan(0.1 * np.arange(len(first)))
    rng = np.random.default_rng(seed)
    return sorted(purest_pixels(pixels, fractions, fan(library_degrees), np.arange(2), rng))


def test_a_class_gives_the_purest_quarter_of_the_pixels_that_it_dominates():
    first = [*np.linspace(0.6, 0.99, 40), *np.linspace(0.01, 0.4, 20)]
    assert chosen(first) == list(range(30, 45))


@pytest.mark.parametrize(
    ("first", "count"),
    [
        ([0.9] * 5 + [0.6] * 45, 5),
        ([0.89] * 5 + [0.6] * 45, 0),  # none is pure
        ([0.9] * 5 + [0.6] * 46, 0),  # under a tenth of the scene is
        ([0.9] * 4 + [0.6] * 16, 0),  # fewer than five are
        ([0.9] * 5 + [0.7, 0.69] + [0.6] * 43, 6),  # an example holds 0.7 of its class
    ],
)
def test_examples_need_a_scene_and_a_class_with_enough_pure_pixels(first, count):
    assert chosen(first) == list(range(count))


@pytest.mark.parametrize(("degrees", "count"), [(-0.07, 0), (-0.09, 8)])
def test_only_a_class_whose_spectra_are_from_elsewhere_gets_examples(degrees, count):
    # A pixel is 0.1° from the next, so the limit is 0.18° to the second nearest, which is at 0.1°.
    assert len(chosen([0.95] * 8, library_degrees=(degrees, -60))) == count


def test_at_most_thirty_are_drawn_at_random():
    assert len(chosen([0.95] * 50)) == 30
    assert chosen([0.95] * 50, seed=1) != chosen([0.95] * 50)
