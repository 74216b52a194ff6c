import numpy as np
from numpy.testing import assert_array_equal

from hsu_app.pipeline.searches import layer_store
from hsu_app.pipeline.searches.layer_store import LayerStore


def test_each_cell_shows_its_most_notable_pixel_with_that_pixels_other_layers(monkeypatch):
    monkeypatch.setattr(layer_store, "_MOST_BYTES_IN_MEMORY", 100)
    monkeypatch.setattr(layer_store, "_VALUES_AT_ONCE", 200)
    layers = np.random.default_rng(0).normal(size=(4, 11, 8)).astype("f4")
    layers[:, :3, :4] = np.nan
    store = LayerStore(4, 8, set_size=2)
    for top in range(0, 11, 4):
        store.append(layers[:, top : top + 4])
    assert_array_equal(store.reduced(1), layers)
    assert_array_equal(store.at(7, 2), layers[:, 7, 2])
    reduced = store.reduced(3)
    assert reduced.shape == (4, 4, 3)
    for first, i, j in np.ndindex(2, 4, 3):
        cell = layers[2 * first : 2 * first + 2, 3 * i : 3 * i + 3, 3 * j : 3 * j + 3].reshape(
            2, -1
        )
        best = np.nan_to_num(cell[0], nan=-9).argmax()
        assert_array_equal(reduced[2 * first : 2 * first + 2, i, j], cell[:, best])
    assert_array_equal(store.reduced(3, slice(3, 9), slice(3, 6)), reduced[:, 1:3, 1:2])


def test_layers_that_are_no_scores_are_sampled_and_read_in_blocks_of_whole_cells(monkeypatch):
    monkeypatch.setattr(layer_store, "_VALUES_AT_ONCE", 50)  # five lines
    layers = np.arange(110).reshape(2, 11, 5)
    store = LayerStore(2, 5)
    store.append(layers)
    assert_array_equal(store.reduced(3), layers[:, ::3, ::3])
    assert_array_equal(store.reduced(2, slice(1, 8), slice(1, 5)), layers[:, 1:8:2, 1:5:2])
    assert_array_equal(np.hstack(list(store.blocks())), layers)
    assert [block.shape[1] for block in store.blocks(1, 10, multiple=2)] == [4, 4, 1]
    assert [block.shape[1] for block in store.blocks(multiple=7)] == [7, 4]
