import re

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from rasterio import Affine
from rasterio.crs import CRS

from hsu_app import HsuError, Recipe, open_cube, save, unmix
from hsu_app.io.cubes.cube_format import CubeFile
from hsu_app.io.cubes.products import emit
from hsu_app.io.cubes.quality import RADIANCE_WARNING
from tests import products
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting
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


def write_granule(folder, kind="reflectance", layers=(), samples=6):
    """One line without a lookup table, and a mask whose layer k flags pixel k."""
    word = {"reflectance": "RFL", "radiance": "RAD"}[kind]
    with h5py.File(path := folder / f"my_{word}.nc", "w") as file:
        file[kind] = counting(1, 6, 3)
        file["sensor_band_parameters/wavelengths"] = [450, 550, 650]
    if layers:
        with h5py.File(folder / "my_MASK.nc", "w") as file:
            file["mask"] = np.eye(samples, len(layers))[None]
            file["sensor_band_parameters/mask_bands"] = layers
    return path


def test_each_layer_of_the_mask_is_known_by_its_name(tmp_path):
    layers = ["Water flag", "Spacecraft Flag", "SpecTf-Cloud Flag", " cirrus_flag", "Cloud flag"]
    cube = open_cube(path := write_granule(tmp_path, layers=[*layers, "Aggregate Flag"]))
    assert np.flatnonzero(cube.flags.pixels).tolist() == [1, 2, 3, 4]
    assert_warns(cube, "no map", "cloud, 2 .*cirrus, 1 .*spacecraft in view, 1 ")
    assert cube.files == (path, tmp_path / "my_MASK.nc")
    assert cube.storage.startswith("EMIT NetCDF")

    as_format_1 = CubeFile(path, path, Recipe(), open_cube, is_legacy_reading=True)
    assert emit.FORMAT.open(as_format_1).flags is None


def test_a_cloud_is_not_counted_again_as_near_one(tmp_path):
    assert_warns(
        open_cube(products.emit(tmp_path)), "geometry", "cloud, 10 .*near a cloud, 4 pixels"
    )


def test_a_mask_that_cannot_show_the_clouds_says_so(tmp_path):
    cube = open_cube(write_granule(tmp_path, layers=["Cloud flag"], samples=5))
    assert_warns(cube, "no map", "my_MASK.nc does not fit")
    cube = open_cube(write_granule(tmp_path, layers=["Dilated Cloud Mask"]))
    assert_warns(cube, "no map", "no layer called 'Cloud flag'", "near a cloud, 1 ")


def test_another_variable_of_a_granule_may_be_named(tmp_path):
    with h5py.File(path := write_granule(tmp_path), "r+") as file:
        file["other"] = -counting(1, 6, 3)
    assert_array_equal(open_cube(path, variable="/other", shape=(1, 6)).read(), -counting(1, 6, 3))


def test_a_lookup_table_without_a_crs_is_in_degrees(tmp_path):
    with h5py.File(path := products.emit(tmp_path), "r+") as file:
        del file.attrs["spatial_ref"]
    assert CRS.from_wkt(open_cube(path).lookup.georeference.crs).to_epsg() == 4326


@pytest.mark.parametrize("kind", ["reflectance", "radiance"])
def test_radiance_is_said_to_be_radiance(tmp_path, kind):
    cube = open_cube(write_granule(tmp_path, kind, ["Cloud flag"]))
    assert (RADIANCE_WARNING in cube.warnings) == (kind == "radiance")
    assert cube.flags is not None
