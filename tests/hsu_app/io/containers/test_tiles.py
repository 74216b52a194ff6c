from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app import Recipe, open_cube, save, unmix
from hsu_app.core.progress import finish
from hsu_app.io.containers.arrays import tiles
from hsu_app.io.containers.gdal import tiff
from tests.support import make_scene, write_tiff

VALUES = np.arange(50 * 37 * 9, dtype="i2").reshape(50, 37, 9)


@pytest.fixture(params=["memory", "disk", "neither"])
def room(request, monkeypatch):
    monkeypatch.setattr(tiles, "_PIECE_BYTES", 1000)
    if request.param != "memory":
        monkeypatch.setattr(tiles, "_SMALL_CUBE_BYTES", 0)
        monkeypatch.setattr(tiles, "_MAX_IN_MEMORY_BYTES", 0)
        monkeypatch.setattr(tiles, "has_scratch_room", lambda size: request.param == "disk")
    return request.param


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("tile", [(16, 16, 9), (1, 37, 1), (50, 37, 1), (7, 5, 4)], ids=str)
def test_any_lines_of_any_tiling(room, tile, order):
    times = np.zeros(VALUES.shape, int)

    def decode(window):
        times[window] += 1
        return VALUES[window].copy(order)

    source = tiles.TiledSource(decode, VALUES.shape, 2, tile, is_compressed=True)
    assert_array_equal(source.read(15, 17), VALUES[15:17])
    finish(source.load())
    for span in ((0, 50), (49, 50), (3, 33), (5, 5)):
        assert_array_equal(source.read(*span), VALUES[slice(*span)])
    assert room == "neither" or (times == 1).all()


@pytest.mark.parametrize("large", [1, 2**20])
def test_a_whole_job_decodes_each_tile_once(tmp_path, room, monkeypatch, large):
    monkeypatch.setattr(tiff, "_LARGE_TILE_BYTES", large)
    values, decoded, plain = make_scene(50, 70).values, Counter(), tiles.TiledSource.__init__

    def counting(self, decode, *arguments):
        plain(self, lambda window: decoded.update([str(window)]) or decode(window), *arguments)

    monkeypatch.setattr(tiles.TiledSource, "__init__", counting)
    layout = {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "deflate"}
    cube = open_cube(write_tiff(tmp_path / "x.tif", values, **layout))
    save(unmix(cube, Recipe(rank=3)), tmp_path / "out")
    assert_array_equal(cube.read(), values)
    assert room == "neither" or set(decoded.values()) == {1}
