import numpy as np
import pytest

from hsu_app.pipeline.detect.collector import Place
from hsu_app.pipeline.detect.standing_out import Standing


def twelve_places(chance):
    """Ten spacings of 0.01 come after the first, which alone is tried: p = (1 + s / 0.1)⁻¹⁰."""
    spacings = np.r_[0.1 * (chance**-0.1 - 1), [0.01] * 10]
    scores = 0.5 - np.r_[0, np.cumsum(spacings / np.arange(1, 12))]
    return [Place(k, 0, score) for k, score in enumerate(scores)]


@pytest.mark.parametrize(("chance", "count"), [(0.0099, 1), (0.0101, 0)])
def test_a_gap_stands_out_if_its_chance_is_under_one_percent(chance, count):
    places = twelve_places(chance)
    expected = Standing(count, pytest.approx(chance))
    assert Standing.of([*places, Place(20, 0, 0), Place(30, 0, -3)]) == expected
    assert Standing.of([Place(0, 0, each.score**2) for each in places], np.sqrt) == expected
    assert Standing.of(places[1:]) == Standing(0, None)


@pytest.mark.parametrize(
    ("count", "chance", "opening"),
    [
        (0, None, "There are too few distinct places"),
        (0, 0.3, "No place stands clearly apart"),
        (1, 0.001, "The best place stands clearly apart"),
        (2, 0.001, "The best 2 places stand clearly apart"),
    ],
)
def test_the_sentence_says_how_many_stand_out(count, chance, opening):
    assert Standing(count, chance).sentence.startswith(opening)
