from pathlib import Path

import numpy as np
import pytest

from hsu_app import Cube, HsuError, open_cube
from hsu_app.batch.inputs import find_inputs
from hsu_app.io.cubes import formats
from hsu_app.io.cubes.cube_format import CubeFormat
from tests import products
from tests.hsu_app.io.cubes.products.band_scenes import LANDSAT, SENTINEL
from tests.hsu_app.io.cubes.small_cubes import counting
from tests.support import write_envi, write_tiff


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


def test_a_signature_outranks_a_wrong_suffix_and_a_header_outranks_a_signature(tmp_path):
    tiff = write_tiff(tmp_path / "a.npy", counting(2, 3, 4))
    assert open_cube(tiff).storage == "GeoTIFF, float32"
    assert open_cube(tiff.rename(tmp_path / "a.dat")).storage == "GeoTIFF, float32"
    like_a_tiff = np.frombuffer(b"II*\0ab", "u1").reshape(2, 3, 1)
    assert open_cube(write_envi(tmp_path / "b.dat", like_a_tiff)).storage == "ENVI, BSQ, uint8"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (f"{products.ENMAP}.zip", True),
        (f"{products.DESIS}-spectral_image.tif", True),
        (f"{LANDSAT}.tar.gz", True),
        (f"{SENTINEL}.zip", True),
        ("dims_op_oc_1.tar", True),
        ("PRS_L2D_STD_1.zip", True),
        ("NEON_D17.h5", True),
        ("EMIT_L1B_RAD_001.nc", True),
        ("EMIT_L1B_OBS_001.nc", False),
        ("ang20170323t202244_rfl.nc", True),
        ("ang20170323t202244_OBS.nc", False),
        ("20250510_112042_16_4001_sr.h5", True),
        ("20250510_112042_16_4001_geolocation.h5", False),
        ("my_NEON_D17.h5", False),
    ],
)
def test_the_names_under_which_products_are_delivered(name, expected):
    assert formats.is_product(name) is expected


@pytest.mark.parametrize("name", ["a.b.zip", "a.b.tar", "a.b.TAR.GZ", "a.b.tgz"])
def test_an_archive_is_named_without_its_suffixes(name):
    assert formats.is_archive(Path(name))
    assert formats.stem_of(Path(name)) == "a.b"


def test_a_file_dialog_offers_archives_headers_and_metadata_too():
    assert {".zip", ".tar", ".hdr", ".xml", ".jp2", ".he5", ".bil"} <= set(formats.all_suffixes())
