import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import save, unmix
from hsu_app.pipeline.fractions import blocks
from hsu_app.results import rounding
from tests.support import read_raster


@pytest.mark.parametrize(("layer", "bits"), [(0, 11), (1, 8), (2, 8)])
def test_quality_of_any_size_keeps_so_many_bits(layer, bits):
    sizes = 10.0 ** np.arange(-16, 20, 4)
    values = (np.random.default_rng(0).random((3, 999, 9)) * sizes).astype("f4")
    values[:, 0, :3] = 0, 90, np.nan
    rounded = rounding.round_quality(values)[layer]
    assert_array_equal(rounded[0, :3], [0, 90, np.nan])
    assert 0.5 < np.abs(rounded[1:] / values[layer, 1:] - 1).max() * 2**bits <= 1.001
    assert not (rounded[1:].view("u4") % 2 ** (24 - bits)).any()


@pytest.mark.parametrize("is_large", [False, True])
def test_only_large_maps_are_rounded_and_stay_right_to_1e_4(scene, tmp_path, monkeypatch, is_large):
    monkeypatch.setattr(rounding, "MAX_UNROUNDED_PIXELS", 30 * 40 - is_large)
    values = scene.values.copy()
    values[0, 0] = np.nan
    result = unmix(scene.cube(values), rank=3)
    folder = save(result, tmp_path / "out", also=["uncertainty"])

    for name in ("abundances", "uncertainty"):
        written = read_raster(folder / f"{name}.tif")
        assert written.dtype == np.float32
        assert_allclose(written, getattr(result, name), rtol=0, atol=6.2e-5 * is_large)
        assert (np.nan_to_num(written) * 2**13 % 1 == 0).all() == is_large
    rmse = read_raster(folder / "quality.tif")[..., 1]
    assert_allclose(rmse, result.rmse, rtol=4e-3 * is_large)
    assert np.array_equal(rmse, result.rmse, equal_nan=True) != is_large


def test_many_light_blocks_are_mapped_together_and_alike(scene, monkeypatch):
    result = unmix(scene.cube(), rank=3)
    monkeypatch.setattr("hsu_app.core.cube._BLOCK_PIXELS", 40)
    monkeypatch.setattr(blocks, "_ENOUGH_BLOCKS", 8)
    assert [top for top, _ in result.blocks()] == list(range(0, 30, 4))
    monkeypatch.setattr(blocks, "_LIGHT_BLOCK_VALUES", 2 * 40 * 48)
    parts = [maps.fractions for _, maps in result.blocks()]
    assert len(parts) == 15
    monkeypatch.undo()
    assert_array_equal(np.moveaxis(np.concatenate(parts, axis=1), 0, 2), result.abundances)
