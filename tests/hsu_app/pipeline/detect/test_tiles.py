from types import SimpleNamespace

import numpy as np
import pytest

from hsu_app import Cube
from hsu_app.pipeline.detect.tiles import read_tiles
from hsu_app.pipeline.prepare.area import Area


def tiles_of(lines, samples, has_data=np.s_[:], mask=None):
    """Of a cube whose two bands hold each pixel's row, and its column and a half."""
    values = np.full((lines, samples, 2), np.nan, "f4")
    values[has_data] = (np.moveaxis(np.mgrid[:lines, :samples], 0, 2) + np.array([0, 0.5]))[
        has_data
    ]
    surveys = [SimpleNamespace(area=Area(samples, mask))]
    scene = SimpleNamespace(cube=Cube.from_array(values), bands=np.arange(2), surveys=surveys)
    return list(read_tiles(scene))


def test_a_cube_of_up_to_65536_pixels_is_one_tile():
    assert [tile.shape for tile in tiles_of(128, 512)] == [(128, 512, 2)]


@pytest.mark.parametrize(
    ("lines", "samples", "shape"),
    [(129, 512, (64, 64)), (20, 3300, (20, 64)), (3300, 20, (64, 20))],
)
def test_a_larger_cube_gives_sixteen_whole_tiles(lines, samples, shape):
    assert [tile.shape[:2] for tile in tiles_of(lines, samples)] == [shape] * 16


def test_the_tiles_are_spread_evenly_down_and_across():
    rows, columns = np.array([tile[32, 32] for tile in tiles_of(1024, 400)]).T
    assert rows.tolist() == list(range(32, 1024, 64))
    assert np.diff([0, *np.sort(columns), 400]).max() < 45


def test_more_lines_are_tried_until_the_tiles_spread_over_a_small_area_of_data():
    tiles = tiles_of(1000, 140, has_data=np.s_[700:720, 60:70])
    rows, columns = np.array([tile[32, 32] for tile in tiles]).T
    assert min(len(set(rows)), len(set(columns))) >= 8
    assert np.isfinite(rows).all()
    assert tiles_of(80, 900, has_data=np.s_[:0]) == []


def test_the_tiles_keep_to_the_area():
    mask = np.zeros((300, 300), bool)
    mask[100:250, 200:230] = True
    tiles = tiles_of(300, 300, mask=mask)
    assert all(np.isfinite(tile[32, 32]).all() for tile in tiles)
    assert np.nanmin(tiles, axis=(0, 1, 2)).tolist() == [100, 200.5]
    assert np.nanmax(tiles, axis=(0, 1, 2)).tolist() == [249, 229.5]
