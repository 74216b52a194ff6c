import math
import tracemalloc

import numpy as np
import pytest

from hsu_app.pipeline.detect import collector
from hsu_app.pipeline.detect.collector import Place, ScoreCollector
from hsu_app.pipeline.detect.standing_out import Standing


def summarise(scores, step):
    collecting = ScoreCollector(scores.shape[1])
    for first in range(0, len(scores), step):
        collecting.add(first, scores[first : first + step])
    return collecting.summary()


@pytest.fixture
def noise(monkeypatch):
    monkeypatch.setattr(collector, "_TAIL_PIXELS", 1000)
    scores = np.random.default_rng(0).standard_normal((203, 151)).astype("f4")
    scores[50:70, :40] = np.nan
    return scores


def test_shares_are_exact_in_the_tail_and_close_below_it(noise):
    summary = summarise(noise, 8)
    known = np.sort(noise[np.isfinite(noise)])[::-1]
    assert summary.pixels == len(known)
    for count in (1, 17, 999):
        assert summary.threshold_for(count / len(known)) == known[count - 1]
        assert summary.share_above(float(known[count - 1])) == count / len(known)
    for count in (1001, 5000, 15_000, 29_000):
        assert summary.threshold_for(count / len(known)) == pytest.approx(known[count], abs=0.01)
        assert summary.share_above(known[count]) == pytest.approx(count / len(known), abs=5e-4)
    assert summary.share_above(1e300) == 0
    assert summary.share_above(-math.inf) == 1


def test_blocks_leave_no_trace_even_among_equal_scores(noise):
    scores = noise.round(1)
    whole = summarise(scores, 1000)
    parts = summarise(scores, 3)
    np.testing.assert_array_equal(parts.tail_pixels, whole.tail_pixels)
    assert parts.places == whole.places


def test_an_object_is_one_place_whatever_its_size(noise):
    scores = 0.1 * noise
    scores[100:103, 10:140] += 5  # a long roof with a rough top
    scores[100:103, 60] = 0  # and a joint across it
    scores[101, 130] = 7
    scores[20, 150] = 6
    scores[21, 0] = 4  # the next pixel in memory
    scores[20, 146] = 3
    places = summarise(scores, 4).places
    assert places[:4] == (Place(101, 130, 7), Place(20, 150, 6), Place(21, 0, 4), Place(20, 146, 3))
    assert Standing.of(places).count == 4
    assert "best 4 places stand" in Standing.of(places).sentence


def test_a_map_without_scores_or_without_relief():
    empty = summarise(np.full((5, 5), np.nan, "f4"), 2)
    assert (empty.places, empty.share_above(0)) == ((), 0)
    assert math.isnan(empty.threshold_for(0.1))
    assert summarise(np.ones((5, 5), "f4"), 2).places == ()
    assert "too few" in Standing.of(()).sentence


def test_memory_is_bounded_though_the_scores_keep_rising():
    collecting = ScoreCollector(1000)
    tracemalloc.start()
    for first in range(0, 4000, 8):
        collecting.add(first, np.full((8, 1000), first, "f4"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25e6


def test_the_tail_is_the_highest_finite_scores_and_of_equal_ones_the_earliest(monkeypatch):
    monkeypatch.setattr(collector, "_TAIL_PIXELS", 4)
    scores = np.array([[2, 1, 2], [np.inf, 2, 7], [2, np.nan, 0], [-1, 2, 2], [3, 2, 1]], "f4")
    summary = summarise(scores, 1)
    assert summary.tail.tolist() == [7, 3, 2, 2]
    assert summary.tail_pixels.tolist() == [5, 12, 0, 2]
    assert summary.pixels == 13
    assert summary.share_above(2) == 9 / 13


def test_a_share_is_rounded_to_pixels_from_one_to_all():
    summary = summarise(np.arange(10, dtype="f4").reshape(2, 5) - 3, 1)
    shares = (0, 0.24, 0.26, 1, 2)
    assert [summary.threshold_for(share) for share in shares] == [6, 5, 4, -3, -3]
    assert [summary.share_above(level) for level in (7, 6, -2.5, -3)] == [0, 0.1, 0.9, 1]


@pytest.mark.parametrize("sign", [1, -1])
def test_below_the_tail_a_threshold_is_right_to_under_one_percent_at_any_size(monkeypatch, sign):
    monkeypatch.setattr(collector, "_TAIL_PIXELS", 3)
    scores = np.sort(sign * np.geomspace(1e-20, 1e20, 20, dtype="f4")).repeat(2)[::-1]
    summary = summarise(scores.reshape(8, 5), 2)
    for count in range(5, 40, 2):
        threshold = summary.threshold_for(count / 40)
        assert threshold == pytest.approx(scores[count - 1], rel=0.008, abs=0)
        assert summary.share_above(threshold) == pytest.approx(count / 40, abs=1e-4)


@pytest.mark.parametrize(("dip", "count"), [(5.9, 2), (6.1, 1)])
def test_a_peak_is_a_place_if_a_dip_halves_it_or_the_threshold_cuts_it_off(dip, count):
    scores = np.full((1, 30), 2, "f4")
    scores[0, 3:9] = [12, dip, dip, dip, dip, 10]  # half way from the median to 10 is 6
    summary = summarise(scores, 1)
    both = (Place(0, 3, 12), Place(0, 8, 10))
    assert summary.places == both[:count]
    assert summary.places_at(7) == both


def test_a_thousand_places_are_the_most():
    scores = np.zeros((4, 4004), "f4")
    scores[0, ::4] = np.arange(1, 1002)
    assert [place.score for place in summarise(scores, 4).places] == list(range(1001, 1, -1))
