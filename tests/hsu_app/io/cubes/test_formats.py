import numpy as np
import pytest

from hsu_app import Cube, HsuError, open_cube
from hsu_app.batch.inputs import find_inputs
from hsu_app.io.cubes import formats
from hsu_app.io.cubes.cube_format import CubeFormat


def test_one_entry_is_all_that_a_new_format_needs(tmp_path, monkeypatch):
    toy = CubeFormat("Toy", lambda file: Cube.from_array(np.ones((2, 3, 4))), (".toy",), (b"TOY",))
    monkeypatch.setattr(formats, "FORMATS", (*formats.FORMATS, toy))
    (tmp_path / "a.toy").write_bytes(b"TOY")
    (tmp_path / "b.other").write_bytes(b"?")
    assert open_cube(tmp_path / "a.toy").shape == (2, 3, 4)
    assert [found.name for found in find_inputs([str(tmp_path)])] == ["a"]
    assert ".toy" in formats.all_suffixes()
    with pytest.raises(HsuError, match="or Toy"):
        open_cube(tmp_path / "b.other")
