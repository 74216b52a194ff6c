import itertools
import subprocess
import sys

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.crs import CRS
from scipy.io import netcdf_file

from hsu_app import HsuError, open_cube
from hsu_app.core.errors import AmbiguousFile
from tests.products import DN, NM, TRUTH, WKT

X, Y = 500_015 + 30.0 * np.arange(26), 4_499_985 - 30.0 * np.arange(18)


def write_netcdf(
    path, values=TRUTH, order=(0, 1, 2), classic=False, x=X, y=Y, mapping=None, **attributes
):
    names, axes = ["y", "x", "wavelength"], [y, x, NM / 1000]
    mapping = {"crs_wkt": WKT} if mapping is None else mapping
    attributes["grid_mapping"] = "crs"
    if classic:
        with netcdf_file(path, "w") as file:
            for name, axis in zip(names, axes, strict=True):
                file.createDimension(name, len(axis))
                file.createVariable(name, "d", [name])[:] = axis
            cube = file.createVariable("rho", values.dtype, [names[i] for i in order])
            cube[:], file.variables["wavelength"].units = values.transpose(order), "um"
            for owner, stated in (
                (cube, attributes),
                (file.createVariable("crs", "i", []), mapping),
            ):
                for key, value in stated.items():
                    setattr(owner, key, value)
        return path
    with h5py.File(path, "w") as file:
        file.update(zip(names, axes, strict=True))
        cube = file.create_dataset("rho", data=values.transpose(order), compression="gzip")
        for dimension, i in zip(cube.dims, order, strict=True):
            dimension.attach_scale(file[names[i]])
        file["wavelength"].attrs["units"] = "um"
        cube.attrs.update(attributes)
        file.create_dataset("crs", (), "i").attrs.update(mapping)
    return path


@pytest.mark.parametrize("classic", [False, True])
@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_dimensions_and_cf_attributes(tmp_path, order, classic):
    stored = DN.copy()
    stored[3, 4, 5] = -1
    stated = {"scale_factor": 1e-4, "add_offset": 0.5, "_FillValue": np.int16(-1)}
    cube = open_cube(write_netcdf(tmp_path / "x.nc", stored, order, classic, **stated))
    assert_allclose(cube.read(), np.where(stored == -1, np.nan, TRUTH + 0.5), atol=1e-4)
    assert_allclose(cube.wavelengths, NM)
    assert cube.georeference.transform == (30, 0, 500_000, 0, -30, 4_500_000)
    assert CRS.from_wkt(cube.georeference.crs).to_epsg() == 32633
    assert cube.warnings == ()


def test_coordinates_outrank_the_transform_that_a_crop_left_stale(tmp_path):
    mapping = {"spatial_ref": WKT, "GeoTransform": "499700 30 0 4500600 0 -30"}
    cube = open_cube(write_netcdf(tmp_path / "x.nc", y=Y[::-1], mapping=mapping))
    assert cube.georeference.transform == (30, 0, 500_000, 0, -30, 4_500_000)


def test_uneven_coordinates_give_no_map(tmp_path):
    cube = open_cube(write_netcdf(tmp_path / "x.nc", x=X + np.arange(26) ** 2))
    assert cube.georeference is None
    assert "not evenly spaced" in cube.warnings[0]


def test_a_crs_from_its_parameters(tmp_path):
    mapping = {
        "grid_mapping_name": "transverse_mercator",
        "longitude_of_central_meridian": 15.0,
        "scale_factor_at_central_meridian": 0.9996,
        "false_easting": 500_000.0,
    }
    crs = CRS.from_wkt(open_cube(write_netcdf(tmp_path / "x.nc", mapping=mapping)).georeference.crs)
    assert crs.to_epsg() == 32633


def test_valid_range_and_unsigned_values(tmp_path):
    stored = (TRUTH * 60_000).astype("u2")
    stated = {"_Unsigned": "true", "valid_range": np.array([0, 40_000], "u2").view("i2")}
    cube = open_cube(write_netcdf(tmp_path / "x.nc", stored.view("i2"), classic=True, **stated))
    assert_array_equal(cube.read(), np.where(stored > 40_000, np.nan, stored))


@pytest.mark.parametrize("stated", [{"Scale": 10000}, {"ignore_value": 7}, {"scale_factor": 10000}])
def test_attributes_that_may_be_misread_give_a_warning(tmp_path, stated):
    (warning,) = open_cube(write_netcdf(tmp_path / "x.nc", DN, **stated)).warnings
    assert next(iter(stated)).lower() in warning


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (0, 2, 1)])
def test_without_names_the_values_tell_the_bands(tmp_path, order):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file["a/data"], file["a/cloud_mask"] = TRUTH.transpose(order)[None], TRUTH
    cube = open_cube(tmp_path / "x.h5")
    assert_array_equal(cube.read(), TRUTH)
    assert "By its values" in cube.warnings[0]


def test_several_cubes_or_dates_are_asked_about(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.update(toa=TRUTH, boa=TRUTH + 1, dates=np.stack([TRUTH, TRUTH]).astype("f2")[..., :15])
    with pytest.raises(AmbiguousFile, match=r"`variable`.*boa.*toa"):
        open_cube(tmp_path / "x.h5")
    assert_array_equal(open_cube(tmp_path / "x.h5", variable="/boa").read(), TRUTH + 1)
    with pytest.raises(HsuError, match="more than one cube"):
        open_cube(tmp_path / "x.h5", variable="dates")


def test_a_variable_for_each_band(tmp_path):
    with h5py.File(tmp_path / "x.nc", "w") as file:
        for band, nm in enumerate((443, 560, 865, 1610)):
            file.create_dataset(f"Rrs_{nm}", data=DN[..., band]).attrs["scale_factor"] = 1e-4
    cube = open_cube(tmp_path / "x.nc")
    assert_allclose(cube.read(), TRUTH[..., :4], atol=1e-4)
    assert cube.wavelengths.tolist() == [443, 560, 865, 1610]


@pytest.mark.parametrize("options", [{}, {"shuffle": True}, {"fletcher32": True}], ids=str)
@pytest.mark.parametrize("dtype", ["<i2", ">f4"])
def test_gzip_chunks_read_as_h5py_reads_them(tmp_path, options, dtype):
    values = np.random.default_rng(0).integers(0, 999, (70, 90, 33)).astype(dtype)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        cube = file.create_dataset(
            "x",
            values.shape,
            dtype,
            chunks=(32, 40, 16),
            compression="gzip",
            fillvalue=5,
            **options,
        )
        cube[:64] = values[:64]
        expected = cube[()]
    assert_array_equal(open_cube(tmp_path / "x.h5", shape=(70, 90)).read(), expected)


def test_a_locked_file_is_not_called_damaged(tmp_path, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    for name in ("x.nc", "x.mat"):
        path = write_netcdf(tmp_path / name)
        hold = "import h5py, sys; f = h5py.File(sys.argv[1], 'r+'); print(flush=True); input()"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", hold, path], **pipes) as holder:
            holder.stdout.readline()
            with pytest.raises(HsuError, match="locked by another program"):
                open_cube(path)
            holder.communicate(b"\n")
