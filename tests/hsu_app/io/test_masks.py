import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from scipy.io import savemat

from hsu_app import HsuError, open_cube
from hsu_app.io.masks import read_mask
from tests.support import UTM, write_envi, write_tiff

VALUES = np.arange(40 * 20 * 3, dtype="i2").reshape(40, 20, 3)


def test_masks_in_each_format(tmp_path):
    cube = open_cube(write_envi(tmp_path / "cube.img", VALUES, map_info=UTM))
    inside = VALUES[..., 0] % 2 == 0
    layer = inside[..., None].astype("u1")
    np.save(tmp_path / "m.npy", inside)
    savemat(tmp_path / "m.mat", {"m": inside, "n": 1})
    Image.fromarray(np.repeat(layer * 255, 3, axis=2)).save(tmp_path / "m.png")
    write_tiff(tmp_path / "t.tif", 9 - 8 * layer, nodata=9)
    write_envi(tmp_path / "e.img", layer, map_info=UTM)
    for name in ("m.npy", "m.mat", "m.png", "t.tif", "e.hdr"):
        assert_array_equal(read_mask(str(tmp_path / name), cube), inside)
    with pytest.raises(HsuError, match="cube's size"):
        read_mask(str(write_envi(tmp_path / "e.img", layer[:9])), cube)
    with pytest.raises(HsuError, match="elsewhere"):
        read_mask(
            str(write_envi(tmp_path / "e.img", layer, map_info=UTM.replace("500000", "500900"))),
            cube,
        )
