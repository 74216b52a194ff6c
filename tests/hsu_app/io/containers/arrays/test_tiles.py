from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app import HsuError, Recipe, open_cube, save, unmix
from hsu_app.core.progress import finish
from hsu_app.io.containers.arrays import tiles
from hsu_app.io.containers.arrays.piece_stores import MemoryStore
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


@pytest.mark.parametrize(("room", "large"), [("memory", 1), ("disk", 2**20)], indirect=["room"])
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
    assert set(decoded.values()) == {1}


@pytest.mark.parametrize(
    ("gib", "free_gib", "is_compressed", "store"),
    [
        (1 / 32, 0, False, "whole"),
        (1 / 31, 99, False, "latest"),
        (2, 8, True, "whole"),
        (2, 7.9, True, "disk"),
        (2.1, 99, True, "disk"),
        (9, 99, True, "latest"),
    ],
)
def test_where_a_cube_is_kept(monkeypatch, gib, free_gib, is_compressed, store):
    monkeypatch.setattr(tiles, "free_memory", lambda: free_gib * 2**30)
    monkeypatch.setattr(tiles, "has_scratch_room", lambda size: size < 5 * 2**30)
    shape = (int(gib * 1024), 1024, 512)  # a line is 1 MiB
    kept = tiles.TiledSource(None, shape, 2, (16, 16, 512), is_compressed)._planned()._store
    assert isinstance(kept, MemoryStore) == (store != "disk")
    assert kept.keeps_all == (store != "latest")


def test_pieces_are_decoded_when_needed_and_again_only_after_release(room):
    windows = []

    def decode(window):
        windows.append(window)
        return VALUES[window].copy()

    source = tiles.TiledSource(decode, VALUES.shape, 2, (16, 99, 9), is_compressed=True)
    for _ in range(2):
        assert_array_equal(source.read(17, 20), VALUES[17:20])
    assert (source.tile_height, windows) == (16, [np.s_[16:32, 0:37, 0:9]])
    finish(source.load())
    assert len(windows) == (1 if room == "neither" else 4)
    source.release()
    windows.clear()
    source.read(17, 20)
    assert_array_equal(source.read_once(17, 20), VALUES[17:20])
    assert windows == [np.s_[16:32, 0:37, 0:9], np.s_[17:20, 0:37, 0:9]]


def test_a_full_store_drops_its_oldest_piece():
    store = MemoryStore(16)
    for corner in range(3):
        store.put((corner,), np.array([corner], float))
    assert [store.get((corner,), slice(1)) for corner in range(3)] == [None, 1, 2]


@pytest.mark.parametrize(
    ("allowed", "refused", "message"),
    [
        ((2**30, 1), (2**30 + 1, 1), "claims to unpack to 1,073,741,825"),
        ((5 * 10**9, 10**7), (5 * 10**9 + 1, 10**7), "500 times its size"),
        ((1, 1, 2**31), (1, 1, 2**31 + 1), "tiles of 2,147,483,649 bytes"),
    ],
)
def test_the_limits_on_packing(allowed, refused, message):
    tiles.check_packing("x", *allowed)
    with pytest.raises(HsuError, match=message):
        tiles.check_packing("x", *refused)
