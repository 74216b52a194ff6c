import h5py
import numpy as np
from numpy.testing import assert_array_equal
from rasterio import Affine
from rasterio.crs import CRS

from hsu_app import Recipe, open_cube, save, unmix
from tests.support import open_raster, read_raster


def test_emit_is_unmixed_as_flown_and_also_put_on_the_map(tmp_path, scene):
    values, good = scene.values.copy(), np.arange(48) % 12 > 0
    values[..., ~good], values[0, 0] = -0.01, -9999
    glt_x, glt_y = np.meshgrid(np.arange(41), np.arange(31), indexing="ij")
    with h5py.File(tmp_path / "emit.nc", "w") as file:
        file.create_dataset("reflectance", data=values, chunks=(4, 40, 48)).attrs["_FillValue"] = [
            -9999.0
        ]
        file.update({"location/glt_x": glt_x, "location/glt_y": glt_y})
        file["sensor_band_parameters/wavelengths"] = scene.wavelengths
        file["sensor_band_parameters/good_wavelengths"] = good.astype("u1")
        file.attrs["geotransform"] = [10, 0.5, 0, 50, 0, -0.5]
        file.attrs["spatial_ref"] = np.bytes_(CRS.from_epsg(4326).to_wkt())
    result = unmix(open_cube(tmp_path / "emit.nc"), Recipe(rank=3))
    assert_array_equal(result.wavelengths, scene.wavelengths[good])
    assert np.isnan(result.abundances[0, 0]).all()
    folder = save(result, tmp_path / "out")
    ortho = read_raster(folder / "abundances_ortho.tif")
    assert_array_equal(ortho[1:, 1:], result.abundances.transpose(1, 0, 2))
    assert np.isnan(ortho[0]).all()
    with (
        open_raster(folder / "abundances_ortho.tif") as on_map,
        open_raster(folder / "abundances.tif") as flown,
    ):
        assert (on_map.crs.to_epsg(), on_map.transform) == (4326, Affine(0.5, 0, 10, 0, -0.5, 50))
        assert flown.crs is None
