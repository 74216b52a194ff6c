import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app.core import cube as cubes
from hsu_app.core.ground_area import GroundAreas
from hsu_app.core.progress import finish
from hsu_app.pipeline.cover import tally as tallies
from hsu_app.pipeline.cover.tally import Tally, tallied
from tests.hsu_app.pipeline.small_results import FRACTIONS, W, cube_of, result_of

TRUTH = np.where(np.eye(8, 9)[..., None], np.nan, FRACTIONS)
EVEN = GroundAreas(np.zeros(1), np.zeros(1), np.array([[4.0]]))
UNEVEN = GroundAreas(np.arange(8), np.arange(9), np.arange(72.0).reshape(8, 9))


@pytest.mark.parametrize("ground", [EVEN, UNEVEN])
def test_totals_and_the_overview_do_not_depend_on_the_blocks(monkeypatch, ground):
    monkeypatch.setattr(tallies, "_OVERVIEW_PIXELS", 12)  # which needs a stride of over 2
    result = result_of(cube=cube_of(TRUTH @ W.T))
    maps = finish(result.whole_maps())
    tally = Tally(result.cube, 3, ground)
    for top, bottom in [(0, 1), (1, 5), (5, 8)]:
        block = maps.at(np.s_[top:bottom], np.s_[:])
        tally.add(top, block, block.fractions)

    cover = np.nanmean(TRUTH, axis=(0, 1))
    areas = np.nansum(TRUTH * ground.areas[..., None], axis=(0, 1))
    peaks = np.nanmax(TRUTH, axis=(0, 1))
    joined = tally.merged([(1,), (0, 2)])
    for name, expected in {"cover": cover, "areas": areas, "peaks": peaks}.items():
        assert_allclose(getattr(tally, name), expected, rtol=1e-4)
        assert_allclose(getattr(joined, name), expected @ [[0, 1], [1, 0], [0, 1]], rtol=1e-4)
    assert (tally.pixels, tally.stride) == (64, 3)
    assert_array_equal(tally.overview().fractions, maps.fractions[:, ::3, ::3])


def test_one_pass_tells_its_listeners_of_each_block_of_the_merged_materials(monkeypatch):
    monkeypatch.setattr(cubes, "_BLOCK_PIXELS", 27)
    result = result_of("aba")
    heard = np.zeros((2, 8, 9))

    def listener(first_line, fractions):
        heard[:, first_line : first_line + fractions.shape[1]] += fractions

    tally = finish(tallied(result, listener, channels=[4]))
    assert_allclose(np.moveaxis(heard, 0, 2), result.abundances)
    assert_allclose(tally.cover, heard.mean(axis=(1, 2)))
    assert_allclose(tally.overview().channels[0], FRACTIONS @ W[4], rtol=1e-6)
    assert tally.areas is tally.merged([(0, 1)]).areas is None


def test_no_pixels_cover_nothing():
    assert Tally(cube_of(), 2, None).cover.tolist() == [0, 0]
