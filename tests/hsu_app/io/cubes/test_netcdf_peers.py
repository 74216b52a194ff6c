"""Files that GDAL, netCDF4 and xarray write are read as those libraries read them."""

import json
import shutil
from dataclasses import replace

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import xarray
from numpy.testing import assert_allclose

from hsu_app import HsuError, Recipe, load, open_cube, save, unmix
from hsu_app.io.cubes.north_up import as_stored
from tests.support import read_report

NM = np.linspace(450, 2400, 6)
VALUES = np.random.default_rng(0).uniform(0.05, 0.49, (6, 8, 9))
IS_MISSING = np.zeros(VALUES.shape, bool)
IS_MISSING[:, 0, :2] = IS_MISSING[3, 5, 4] = True
XS = 500_015 + 30.0 * np.arange(9)
YS = 4_099_985 - 30.0 * np.arange(8)


def north_up(cube):
    """Bands x lines x samples."""
    assert cube.georeference.transform[4] < 0
    return np.moveaxis(cube.read(), 2, 0)


def dataset(ys=YS, **variables):
    layers = variables or {"reflectance": np.where(IS_MISSING, np.nan, VALUES)}
    return xarray.Dataset(
        {name: (("wavelength", "y", "x"), values) for name, values in layers.items()},
        {
            "wavelength": ("wavelength", NM, {"units": "nm"}),
            "y": ("y", ys, {"standard_name": "projection_y_coordinate", "units": "m"}),
            "x": ("x", XS, {"standard_name": "projection_x_coordinate", "units": "m"}),
        },
    )


@pytest.mark.parametrize("fill", [None, 9])
@pytest.mark.parametrize(
    ("kind", "dtype"),
    [
        *(("NETCDF3_CLASSIC", dtype) for dtype in ("i2", "i4", "f4", "f8")),
        *(("NETCDF4", dtype) for dtype in ("i2", "u2", "i4", "u4", "i8", "f4", "f8")),
    ],
)
def test_a_masked_array_from_netcdf4(tmp_path, kind, dtype, fill):
    path = tmp_path / "cube.nc"
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for name, size in zip(("band", "y", "x"), VALUES.shape, strict=True):
            file.createDimension(name, size)
        variable = file.createVariable("rho", dtype, ("band", "y", "x"), fill_value=fill)
        variable.setncatts({"scale_factor": 1e-4, "add_offset": -0.1})
        variable[:] = np.ma.array(VALUES, mask=IS_MISSING)
    with netCDF4.Dataset(path) as file:
        expected = file["rho"][:].filled(np.nan)
    assert np.isnan(expected).sum() == IS_MISSING.sum()
    assert_allclose(np.moveaxis(open_cube(path).read(), 2, 0), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("kind", "dtype", "bottom_up"),
    [
        ("NC", "uint8", "YES"),
        ("NC", "int16", "NO"),
        ("NC", "float32", "YES"),
        ("NC4", "uint8", "NO"),
        ("NC4", "float32", "YES"),
        ("NC4C", "uint8", "YES"),
        ("NC4C", "int16", "YES"),
    ],
)
def test_a_geotiff_that_gdal_translated(tmp_path, kind, dtype, bottom_up):
    stored = np.where(IS_MISSING, 255, (500 * VALUES).round()).astype(dtype)
    grid = {"crs": "EPSG:32633", "transform": rasterio.Affine(30, 0, 500_000, 0, -30, 4_100_000)}
    sizes = {"count": 6, "height": 8, "width": 9}
    with rasterio.open(tmp_path / "a.tif", "w", dtype=dtype, nodata=255, **grid, **sizes) as file:
        file.write(stored)
        file.scales = [0.002] * 6
    options = {"FORMAT": kind, "WRITE_BOTTOMUP": bottom_up}
    rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "a.nc", driver="netCDF", **options)
    cube = open_cube(tmp_path / "a.nc")
    assert_allclose(north_up(cube), np.where(IS_MISSING, np.nan, 0.002 * stored), atol=1e-6)
    assert pyproj.CRS(cube.georeference.crs).to_epsg() == 32633


@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
@pytest.mark.parametrize(
    "packing",
    [
        {},
        {"dtype": "i2", "scale_factor": 1e-4, "add_offset": 0.2, "_FillValue": -9999},
        {"dtype": "i1", "_Unsigned": "true", "scale_factor": 0.002, "_FillValue": -1},
    ],
)
def test_xarray_may_pack_the_coordinates_too(tmp_path, engine, packing):
    path = tmp_path / "cube.nc"
    short = {"dtype": "i2", "_FillValue": -32768}
    encoding = {
        "reflectance": packing,
        "wavelength": {**short, "scale_factor": 0.1},
        "x": {**short, "scale_factor": 5.0, "add_offset": 500_000.0},
    }
    dataset().to_netcdf(path, engine=engine, encoding=encoding)
    cube = open_cube(path)
    assert_allclose(north_up(cube), xarray.load_dataset(path, engine=engine).reflectance, atol=1e-6)
    assert_allclose(cube.wavelengths, NM, atol=0.05)
    assert_allclose(cube.georeference.transform[:6], (30, 0, 500_000, 0, -30, 4_100_000))


@pytest.mark.parametrize("ys", [YS, YS[::-1]], ids=["north first", "south first"])
@pytest.mark.parametrize("engine", ["netcdf4", "scipy"])
def test_a_vrt_over_netcdf_shows_what_gdal_shows(tmp_path, ys, engine):
    dataset(ys).to_netcdf(tmp_path / "cube.nc", engine=engine)
    vrt = tmp_path / "cube.vrt"
    rasterio.shutil.copy(tmp_path / "cube.nc", vrt, driver="VRT")
    cropped = vrt.read_text().replace('rasterYSize="8"', 'rasterYSize="6"')
    vrt.write_text(cropped)
    with rasterio.open(vrt) as file:
        expected = file.read()
    assert expected.shape == (6, 6, 9)
    assert_allclose(north_up(open_cube(vrt)), expected, atol=1e-6)


@pytest.mark.parametrize("code", [3413, 3031, 3395, 6933, 3035, 5070, 2154, 32633])
def test_a_projection_that_is_given_only_by_its_parameters(tmp_path, code):
    crs = pyproj.CRS(code)
    data = dataset()
    data["crs"] = (), 0, {key: value for key, value in crs.to_cf().items() if key != "crs_wkt"}
    data.reflectance.attrs["grid_mapping"] = "crs"
    data.to_netcdf(tmp_path / "cube.nc")
    found = open_cube(tmp_path / "cube.nc").georeference.crs
    x, y = pyproj.Transformer.from_crs(found, crs, always_xy=True).transform(XS[0], YS[0])
    assert (x, y) == pytest.approx((XS[0], YS[0]), abs=0.01)


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("reflectance_masked", "sigma"),
        ("terrain_corrected", "cloudmask"),
        ("observedRho", "rho_err"),
        ("rho", "RhoUncertainty"),
        ("rho", "QA_flags"),
    ],
)
def test_only_whole_words_mark_a_variable_as_auxiliary(tmp_path, name, other):
    dataset(**{other: VALUES / 100, name: VALUES}).to_netcdf(tmp_path / "cube.nc")
    cube = open_cube(tmp_path / "cube.nc")
    assert_allclose(north_up(cube), VALUES, atol=1e-6)
    assert any(f"{name} was taken" in warning for warning in cube.warnings)


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_result_of_format_2_keeps_its_southern_line_first(tmp_path, is_zipped):
    """Its maps and its region count their lines as the file does."""
    dataset(YS[::-1]).to_netcdf(path := tmp_path / "cube.nc")
    if is_zipped:
        path = shutil.make_archive(tmp_path / "cube", "zip", tmp_path, "cube.nc")
    recipe = Recipe(rank=2, region=[(0, 0), (9, 0), (9, 5), (0, 5)], clip=True)
    result = unmix(as_stored(open_cube(path)), recipe)
    assert result.cube.georeference.transform == (30, 0, 500_000, 0, 30, 4_099_760)
    report = read_report(save(result, tmp_path / "old"))
    report["format"], report["input"]["bare"] = 2, False
    (tmp_path / "old/report.json").write_text(json.dumps(report))
    again = save(load(tmp_path / "old"), tmp_path / "again")
    for reopened in (load(again), load(tmp_path / "old", open_cube(path))):
        np.testing.assert_array_equal(reopened.abundances, result.abundances)
        assert reopened.cube.georeference == result.cube.georeference


def test_a_mask_without_a_position_is_in_the_files_order(tmp_path):
    dataset(YS[::-1]).to_netcdf(tmp_path / "cube.nc")
    np.save(tmp_path / "mask.npy", np.indices((8, 9))[0] < 5)
    recipe = Recipe(rank=2, mask=tmp_path / "mask.npy", clip=True)
    result = unmix(open_cube(tmp_path / "cube.nc"), recipe)
    assert np.isnan(result.abundances[:, 4, 0]).tolist() == [True] * 3 + [False] * 5
    assert any("southern line first" in note for note in result.warnings)


def test_a_stored_result_keeps_what_it_took_for_nodata(tmp_path):
    """Format 2 did not know NetCDF's default fill."""
    stored = np.round(VALUES * 10_000).astype("u2")
    stored[2, 3, 3] = 65535
    dataset(reflectance=stored).to_netcdf(tmp_path / "cube.nc")
    cube = open_cube(tmp_path / "cube.nc")
    assert np.isnan(cube.read()[3, 3, 2])
    folder = save(unmix(replace(cube, nodata=()), Recipe(rank=2)), tmp_path / "old")
    assert load(folder).cube.read()[3, 3, 2] == 65535


def test_a_variable_for_each_named_band_as_stac_loaders_save_them(tmp_path):
    def written(times):
        layers = dict(zip(("blue", "nir08", "red"), VALUES, strict=False))
        layers["scl"] = np.where(np.indices((8, 9))[0] == 0, 9, 4)
        variables = {k: (("time", "y", "x"), np.stack([v] * times)) for k, v in layers.items()}
        xarray.Dataset(variables, {"y": YS, "x": XS}).to_netcdf(path := tmp_path / f"{times}.nc")
        return path

    cube = open_cube(written(1))
    assert cube.band_names == ("blue", "nir08", "red", "scl")
    assert np.isnan(north_up(cube)[:, 0]).all()
    np.testing.assert_allclose(north_up(cube)[:3, 1:], VALUES[:3, 1:], rtol=1e-6)
    with pytest.raises(HsuError, match="at 2 times"):
        open_cube(written(2))


def test_a_wavelength_beyond_its_valid_range_is_missing(tmp_path):
    dataset().to_netcdf(path := tmp_path / "cube.nc")
    with netCDF4.Dataset(path, "a") as file:
        centres = file["wavelength"][:]
        file["wavelength"].valid_range = np.array([centres[0], centres[-2]])
    assert open_cube(path).bad_bands == (5,)
