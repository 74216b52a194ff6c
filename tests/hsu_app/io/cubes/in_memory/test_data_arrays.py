"""DataArrays as cubes, made by hand as xarray and rioxarray give them."""

import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Georeference
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.in_memory.sources import as_cube, from_array
from tests.hsu_app.io.cubes.small_cubes import assert_warns, said
from tests.support import UTM, write_envi

STORED = np.random.default_rng(0).integers(1000, 9000, (5, 8, 6)).astype("<i2")
NM = np.array([450, 550, 650, 750, 850, 950])
XS, YS = 500_001 + 2.0 * np.arange(8), 3_999_999 - 2.0 * np.arange(5)


def labelled(values=STORED, name=None, **attributes):
    return xarray.DataArray(values, dims=["y", "x", "band"], name=name, attrs=attributes)


def read(data, **recipe):
    return as_cube(data, Recipe(**recipe))


def test_axes_labels_and_wavelengths_come_from_the_coordinates():
    data = labelled(name="lake", wavelength_units="um", header_offset=128)
    data = data.assign_coords(x=XS, y=YS, wavelength=("band", NM / 1000))
    data = data.expand_dims("time", 1).transpose("band", "time", "x", "y")
    cube = read(data)
    assert_array_equal(cube.read(1, 4), STORED[1:4])
    assert_array_equal(cube.wavelengths, NM)
    assert_array_equal(np.r_[cube.coordinates], np.r_[YS, XS])
    assert cube.georeference.transform == (2, 0, 500_000, 0, -2, 4_000_000)
    assert (cube.name, cube.storage, cube.files) == ("lake", "DataArray", ())
    assert all("CRS" in warning for warning in cube.warnings)


def test_a_wavelengths_own_unit_outranks_the_arrays():
    data = labelled(wavelength_units="um").assign_coords(wavelength=("band", NM, {"units": "nm"}))
    cube = read(data)
    assert_array_equal(cube.wavelengths, NM)
    assert (cube.name, cube.coordinates, cube.warnings) == ("cube", (None, None), ())


def test_from_array_keeps_x_before_y_and_so_loses_the_position():
    cube = from_array(labelled().assign_coords(x=XS, y=YS).transpose("x", "y", "band"), None, "a")
    assert_array_equal(cube.read(), STORED.transpose(1, 0, 2))
    assert (cube.name, cube.georeference) == ("a", None)
    assert "Transpose it" in cube.warnings[-1]
    assert_warns(from_array(labelled().transpose("x", "y", "band"), None, None))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (labelled()[0], "holds int16 along x, band"),
        (labelled() > 0, "holds bool along y, x, band"),
        (labelled().expand_dims(time=2), "time, y, x, band, which is more than one cube"),
        (xarray.Dataset({"a": labelled(), "b": labelled()}), "which of.*: a, b"),
        (xarray.Dataset({"a": labelled()[0]}), "holds no cube"),
    ],
)
def test_what_is_not_one_cube_is_refused(data, message):
    with pytest.raises(HsuError, match=message):
        read(data)


def test_a_datasets_only_cube_or_the_named_one():
    one = xarray.Dataset({"a": labelled(), "map": labelled()[..., 0]})
    assert (read(one).name, read(one.assign(b=labelled()), variable="b").name) == ("a", "b")
    with pytest.raises(HsuError, match="which of"):
        read(one, variable="map")


def test_the_centres_of_a_rotated_grid_outrank_its_stale_transform():
    rotated = Georeference((3, 1, 700, 2, -5, 900))
    xc, yc = rotated.position(*np.indices((5, 8)) + 0.5)
    data = labelled().assign_coords(x=XS, y=YS, xc=(("y", "x"), xc), yc=(("x", "y"), yc.T))
    assert read(data).georeference.transform == pytest.approx(rotated.transform)


@pytest.mark.parametrize(
    ("value", "is_scaled_already"),
    [(1.99, True), (2, False), (99.5, True), (99, False), (100.5, False), (-1, False)],
)
def test_a_scale_is_dropped_for_values_under_2_or_fractions_it_would_blacken(
    value, is_scaled_already
):
    values = np.full((5, 8, 6), float(value))
    values[:2], values[2] = 5000, np.nan  # the first line with data from the middle down decides
    cube = read(labelled(values, reflectance_scale_factor=10_000))
    assert cube.gain == (1 if is_scaled_already else 1e-4)
    assert_warns(cube, *["scaled already"] * is_scaled_already)


def test_values_that_were_scaled_have_their_fill_scaled_too_and_no_offset():
    values = np.where(STORED < 2000, -8, 1.5)
    cube = read(labelled(values / 4, scale_factor=0.25, add_offset=3, _FillValue=-8))
    assert_array_equal(cube.read(), np.where(values < 0, np.nan, values / 4))


def test_whole_numbers_are_always_scaled():
    assert read(labelled(np.ones((5, 8, 6), "u2"), scale_factor=0.25)).gain == 0.25


@pytest.fixture
def data(tmp_path):
    """As rioxarray opens a file: with its bands numbered, and the first band's wavelength."""
    fields = {"wavelength": NM, "fwhm": NM / 50, "wavelength_units": "nm", "map_info": UTM}
    fields |= {"bbl": [1, 1, 1, 0, 1, 1], "band_names": list("abcdef")}
    fields |= {"data_gain_values": NM / 100, "data_offset_values": NM / 10}
    path = write_envi(tmp_path / "x.img", STORED, **fields)
    data = labelled(wavelength="450").assign_coords(band=np.arange(1, 7), x=XS, y=YS)
    data.encoding["source"] = str(path)
    return data


def test_selected_bands_get_all_that_their_file_says_of_them(data):
    cube = read(data.isel(band=(chosen := [4, 3, 0])))
    assert_allclose(cube.read(), (STORED * (NM / 100) + NM / 10)[..., chosen], rtol=1e-6)
    assert_allclose([cube.wavelengths, cube.fwhm], [NM[chosen], NM[chosen] / 50])
    assert (cube.name, cube.bad_bands, cube.band_names) == ("x", (1,), ("e", "d", "a"))
    assert "numbered" not in said(cube)


def test_bands_that_were_numbered_anew_are_told_by_a_crops_values(data):
    crop = data.isel(band=[2, 3, 4], y=slice(2, 5), x=slice(3, 8)).assign_coords(band=[1, 2, 3])
    crop[..., 1] = 7  # a constant band goes with its neighbours
    assert read(crop).wavelengths.tolist() == [650, 750, 850]


def test_without_a_position_the_values_are_compared_from_the_files_corner(data):
    part = data.isel(band=[5, 1]).drop_vars(["x", "y"]).assign_coords(band=[0, 1])
    assert read(part).wavelengths.tolist() == [950, 550]


@pytest.mark.parametrize("change", ["values", "few pixels", "elsewhere"])
def test_bands_that_cannot_be_checked_go_by_their_numbers_and_say_so(data, change):
    part = data.isel(band=[2, 3, 4]).assign_coords(band=[1, 2, 5])
    part = {
        "values": part.copy(data=part.values + np.eye(5, 8, dtype="i2")[..., None] * 99),
        "few pixels": part.isel(x=[0]).drop_vars(["x", "y"]),
        "elsewhere": part.assign_coords(y=YS + 100),
    }[change]
    cube = read(part)
    assert cube.wavelengths.tolist() == [450, 550, 850]
    assert_warns(cube.warnings[-1:], "taken for the file's 1-2, ?5, .*--wavelengths")


@pytest.mark.parametrize("numbers", [[0, 1], [6, 7], [1.0, 2.0]])
def test_numbers_that_are_not_the_files_give_nothing(data, numbers):
    part = data.isel(band=[0, 1]).assign_coords(band=numbers, y=YS + 100)
    assert (read(part).band_names, read(part).gain) == ((), 1)


def test_the_users_own_wavelengths_and_a_scale_that_is_there_already_stand(data):
    cube = read(data.assign_attrs(wavelength=list(NM + 5), scale_factor=0.5))
    assert_array_equal(cube.wavelengths, NM + 5)
    assert (cube.bad_bands, cube.gain) == ((3,), 0.5)
    data.encoding["scale_factor"] = 0.5  # xarray has applied it
    assert read(data).gain == 1


def test_if_the_file_cannot_be_read_rioxarrays_attributes_are_used(data, tmp_path):
    (tmp_path / "x.hdr").unlink()
    data.attrs.update(long_name=tuple(f"{nm} nm" for nm in NM), bbl="{1, 1, 1, 0, 1, 1}")
    assert "numbered" not in said(read(data))
    cube = read(data.isel(band=[5, 3]))
    assert (cube.band_names, cube.wavelengths.tolist()) == (("950 nm", "750 nm"), [950, 750])
    assert cube.bad_bands == (1,)
    assert "as they are numbered" in said(cube)
