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
