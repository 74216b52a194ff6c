import re

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from rasterio import Affine
from rasterio.crs import CRS

from hsu_app import HsuError, Recipe, open_cube, save, unmix
from tests import products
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


@pytest.mark.parametrize("renamed", ["*RFL_*", "*MASK*", "*"])
def test_newer_names_share_only_the_time(tmp_path, renamed):
    products.emit(tmp_path)
    for path in list(tmp_path.glob(renamed)):
        path.rename(path.with_name(re.sub(r"(T\d{6})_\d+_\d+", r"\1", path.name)))
    (cube,) = tmp_path.glob("*RFL_*")
    assert np.isnan(open_cube(cube).read()[products.CLOUD]).all()


def test_only_the_same_granules_mask_is_used(tmp_path):
    path = products.emit(tmp_path)
    (mask,) = tmp_path.glob("*MASK*")
    with pytest.raises(HsuError, match="EMIT_L2A_RFL"):
        open_cube(mask)
    mask = mask.rename(str(mask).replace("MASK_001", "MASK_002"))
    assert np.isnan(open_cube(path).read()[products.CLOUD]).all()
    mask.rename(str(mask).replace("_013", "_014"))
    cube = open_cube(path)
    assert np.isfinite(cube.read()[products.CLOUD]).all()
    assert "clouds are kept" in cube.warnings[-1]


@pytest.mark.parametrize("with_coordinates", [False, True])
def test_as_the_tutorial_saves_it_after_orthorectifying(tmp_path, with_coordinates):
    with h5py.File(tmp_path / "ortho.nc", "w") as file:
        cube = file.create_dataset("reflectance", data=products.TRUTH)
        file.update(wavelengths=products.NM, fwhm=products.FWHM, good_wavelengths=np.arange(40) > 0)
        file.attrs.update(
            geotransform=[10, 0.5, 0, 50, 0, -0.5], spatial_ref=CRS.from_epsg(4326).wkt
        )
        if with_coordinates:
            file.update(latitude=49.75 - 0.5 * np.arange(18), longitude=10.25 + 0.5 * np.arange(26))
            for dimension, name in zip(
                cube.dims, ("latitude", "longitude", "wavelengths"), strict=True
            ):
                dimension.attach_scale(file[name])
    cube = open_cube(tmp_path / "ortho.nc")
    assert_array_equal(cube.read(), products.TRUTH)
    assert_array_equal(cube.wavelengths, products.NM)
    assert (cube.bad_bands, cube.lookup) == ((0,), None)
    assert cube.georeference.transform == (0.5, 0, 10, 0, -0.5, 50)
    assert CRS.from_wkt(cube.georeference.crs).to_epsg() == 4326
