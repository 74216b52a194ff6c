import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app import Cube, Recipe, unmix


def read_only_view(values):
    view = values.view()
    view.flags.writeable = False
    return view


@pytest.mark.parametrize(
    "given",
    [lambda values: values, lambda values: values[::2], read_only_view, memoryview],
    ids=["array", "slice", "read-only view", "buffer"],
)
def test_reusing_the_array_does_not_change_the_result(scene, given):
    values = scene.values.copy()
    expected = unmix(Cube.from_array(given(scene.values)), Recipe(rank=3)).abundances
    result = unmix(Cube.from_array(given(values)), Recipe(rank=3))
    values[:] = values[::-1].copy()
    assert_array_equal(result.abundances, expected)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_memory_mapped_array_is_not_copied(scene, tmp_path, mode):
    np.save(tmp_path / "cube.npy", scene.values)
    values = np.load(tmp_path / "cube.npy", mmap_mode=mode)
    assert np.shares_memory(Cube.from_array(values[2:]).read(), values)
    in_memory = values.copy()  # which is still of the class memmap
    assert not np.shares_memory(Cube.from_array(in_memory).read(), in_memory)


def test_a_read_only_array_is_not_copied(scene):
    locked = scene.values.copy()
    locked.flags.writeable = False
    from_bytes = np.frombuffer(locked.tobytes(), "f4").reshape(locked.shape)
    for values in (locked, locked[2:], from_bytes, scene.cube().read()):
        assert np.shares_memory(Cube.from_array(values).read(), values)
