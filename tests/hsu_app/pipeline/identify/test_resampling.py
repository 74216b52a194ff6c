import numpy as np
from numpy.testing import assert_allclose

from hsu_app import Cube
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.resampling import on_bands


def test_resampling_keeps_band_order_and_does_not_bridge_gaps():
    fine = np.r_[np.arange(400.0, 900), np.arange(1200.0, 1500)]
    nm = np.array([500, 510, 505, 515, 1050, 1055, 1300, 1305])
    cube = Cube.from_array(np.ones((1, 1, 8)), wavelengths=nm)
    found = on_bands([Spectrum("slope", tuple(fine / 1000), tuple(fine))], cube)[:, 0]
    assert_allclose(found, np.where(np.isin(nm, [1050, 1055]), np.nan, nm / 1000), atol=1e-3)
