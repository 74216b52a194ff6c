"""What the CF conventions say of a variable's values, bands and place."""

from pathlib import Path

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_array_equal
from rasterio.crs import CRS

from hsu_app import HsuError
from hsu_app.io.containers.netcdf import cf_bands, cf_map, cf_values
from hsu_app.io.containers.netcdf.swaths import lookup_from_positions, lookup_from_table
from hsu_app.io.containers.netcdf.variables import CLASSIC, Attributes, Container, Variable


class Held(Container):
    """A file in memory. It begins with `cube`, of 2 lines, 4 samples and 3 bands."""

    def __init__(self, kind="HDF5", dtype="i2", **attributes):
        super().__init__(Path("x.nc"), kind)
        self.values = {}
        self.cube = self.add("g/cube", np.zeros((2, 4, 3), dtype), **attributes)

    def add(self, name, values, **attributes):
        values = self.values[name] = np.asarray(values)
        axes = ("y", "x", "band")[: values.ndim]
        variable = Variable(name, values.shape, values.dtype, axes, Attributes(attributes))
        self.variables[name] = variable
        return variable

    def window(self, variable, index):
        return self.values[variable.name][index]

    def fields(self, read, argument):
        """The fields that `read` gives for the cube, in plain values, and its warnings."""
        warnings = []
        found = read(self, self.cube, argument, warnings)
        return {key: np.asarray(v).tolist() for key, v in found.items()}, " ".join(warnings)


@pytest.mark.parametrize(
    ("attributes", "changes", "cause"),
    [
        ({"scale_factor": [2, 3, 4], "add_offset": "5"}, {"gain": [2, 3, 4], "offset": 5}, ""),
        ({"scale_factor": 99}, {"gain": 99}, ""),
        ({"scale_factor": 100}, {"gain": 100}, "as a divisor"),
        ({"scale_factor": 100, "dtype": "f4"}, {"gain": 100}, ""),
        ({"_FillValue": -1, "missing_value": [-1, -2, nan]}, {"nodata": [-1, -2]}, ""),
        ({"nodata": 3, "data_ignore_value": 4}, {"nodata": [3, 4]}, ""),
        ({"_Unsigned": "True", "_FillValue": -2, "nodata": 0}, {"nodata": [65534, 0]}, ""),
        ({"_Unsigned": "true", "_FillValue": -2, "dtype": "f4"}, {"nodata": [-2]}, ""),
        ({"valid_range": [2, 7]}, {"valid_range": [2, 7]}, "outside 2 to 7"),
        ({"valid_min": 2, "valid_range": 5}, {"valid_range": [2, inf]}, "outside"),
        ({"valid_max": 7}, {"valid_range": [-inf, 7]}, "outside"),
        ({"valid_max": 9, "scale_factor": 0.09}, {"gain": 0.09}, "cannot be of stored values"),
        ({"valid_max": 9, "scale_factor": 0.1}, {"gain": 0.1, "valid_range": [-inf, 9]}, "to 9"),
        ({"valid_max": 10, "scale_factor": 0.01}, {"gain": 0.01, "valid_range": [-inf, 10]}, "10"),
        ({"Slope": 2, "no_data_value": 1, "units": "1"}, {}, "'slope', 'no_data_value' in x.nc"),
    ],
)
def test_how_values_are_stored(attributes, changes, cause):
    found, warning = Held(**attributes).fields(cf_bands.value_fields, 3)
    assert found == {"gain": 1, "offset": 0, "nodata": [], "valid_range": None} | changes
    assert cause in warning
    assert bool(warning) == bool(cause)


def test_a_scale_on_the_file_is_reported_unless_the_variable_has_its_own():
    for own in ({}, {"scale_factor": 2}):
        file = Held(**own)
        file.groups[""] = Attributes({"Reflectance_Scale_Factor": 9})
        assert ("'reflectance_scale_factor'" in file.fields(cf_bands.value_fields, 3)[1]) != bool(
            own
        )


@pytest.mark.parametrize("offset", ["high", [1, 2], 1e30, nan])
def test_an_unusable_offset_is_refused(offset):
    with pytest.raises(HsuError, match=r"add_offset of g/cube in x.nc is not a number"):
        Held(add_offset=offset).fields(cf_bands.value_fields, 3)


def test_netcdfs_default_fill_is_nodata_except_in_bytes_or_where_one_is_named():
    def nodata(*arguments, **attributes):
        file = Held(*arguments, **attributes)
        return cf_values.encoding_of(file, file.cube).nodata

    fills = {"i2": 1 - 2**15, "u2": 2**16 - 1, "i4": 1 - 2**31, "u4": 2**32 - 1}
    fills |= {"i8": 2 - 2**63, "u8": 2**64 - 2, "f4": 15 * 2.0**119, "f8": 15 * 2.0**119}
    for dtype, fill in fills.items():
        assert nodata(CLASSIC, dtype) == (fill,)
    for mark in ("_NCProperties", "_Netcdf4Dimid", "_Netcdf4Coordinates"):
        assert nodata(**{mark: 0}) == (-32767,)
    assert nodata(CLASSIC, "i1") == nodata(CLASSIC, _Unsigned="true") == nodata() == ()
    assert nodata(CLASSIC, _FillValue=5) == (5,)


def test_a_list_is_decoded_whole():
    file = Held()
    rule = {"scale_factor": 2, "add_offset": 3, "_FillValue": 9, "valid_range": [5, -56]}
    variable = file.add("v", np.int8([4, 5, 9, -56, -55]), _Unsigned="true", **rule)
    assert_array_equal(cf_values.listed(file, variable), [nan, 13, nan, 403, nan])  # −56 is 200
    assert cf_values.listed(file, file.add("t", [b"1.5", b"2"])).tolist() == [1.5, 2]


@pytest.mark.parametrize(
    ("centres", "widths", "flags"),
    [
        ("wavelength", "fwhm", "good_wavelengths"),
        ("Sensor_Wavelengths", "sensor_fwhms", "bbl"),
        ("radiation_wavelength", "bandwidth", "goodbands"),
        ("central_wave_len", "band_widths", "good_band"),
        ("band_centers", "FWHM", "BBL"),
        ("wvl", "fwhm", "bbl"),
        ("lambda", "fwhm", "bbl"),
    ],
)
def test_lists_of_the_usual_names_describe_the_bands(centres, widths, flags):
    file = Held()
    file.add(f"other/{centres}", [0.4, 0.5, 0.7], units="um")
    file.add(widths, [[0.01, 0.02, 0.03]])
    file.add(flags, [1, 0, 1])
    found = {"wavelengths": [400, 500, 700], "fwhm": [10, 20, 30], "bad_bands": [1]}
    assert file.fields(cf_bands.band_fields, 2) == (found | {"band_names": []}, "")


def test_the_wavelengths_nearest_to_the_variable_win():
    def first(file):
        found, warning = file.fields(cf_bands.band_fields, 2)
        assert not warning
        return found["wavelengths"][0]

    file = Held()
    file.groups[""] = Attributes({"wl": "{1, 3, 5}", "wl_units": "um"})
    assert first(file) == 1000
    file.groups["g"] = Attributes({"wl": [2, 4, 6], "wavelength_units": "um"})
    assert first(file) == 2000
    file.add("far/k", [2500, 2000, 1000], standard_name="wavenumber", unit="cm-1")
    assert first(file) == 4000
    file.add("g/wl", [500, 600, 700], units="nm")
    file.add("g/wavelength", np.ones((3, 3)))
    assert first(file) == 500
    file.cube = file.add("g/cube", np.ones((2, 4, 3)), wl=[300, 350, 400], wl_units="nm")
    assert first(file) == 300
    names = [each.name for each in cf_bands.wavelength_lists(file, file.cube)]
    assert names == ["wl", "g/wl", "far/k", "wl", "wl"]


@pytest.mark.parametrize(
    ("name", "values", "changes", "cause"),
    [
        ("band", [0.4, 0.5, 0.7], {"wavelengths": [400, 500, 700]}, "of 'band' were taken for"),
        ("band", [1, 2, 3], {}, ""),
        ("band", [0.4, 0.5, 0.7, 0.9], {}, ""),
        ("band", ["a", "QA", "b"], {"band_names": ["a", "QA", "b"], "bad_bands": [1]}, "Left out"),
        (
            "band",
            ["1 um", "2 um", "4 um"],
            {"band_names": ["1 um", "2 um", "4 um"], "wavelengths": [1000, 2000, 4000]},
            "",
        ),
        ("wl", [0.4, 0.5], {}, "wl has 2 values for 3 bands"),
        ("centri", [0.4, 0.5, 0.7], {}, "'centri' in x.nc was not understood"),
    ],
)
def test_other_lists_along_the_bands(name, values, changes, cause):
    file = Held()
    file.add(name, values, units="um")
    found, warning = file.fields(cf_bands.band_fields, 2)
    assert found == {"wavelengths": None, "fwhm": None, "bad_bands": [], "band_names": []} | changes
    assert cause in warning
    assert warning.endswith(".") == bool(cause)
    assert "unit" not in warning


def test_the_expected_unit_serves_only_where_none_is_stated():
    for attributes, first in (({}, 40), ({"wl_units": "nm"}, 400)):
        file = Held(wl=[400, 500, 700], **attributes)
        file.add("band", [0.6, 0.7, 0.8])
        assert cf_bands.band_fields(file, file.cube, 2, [], "å")["wavelengths"][0] == first


XS, YS = [105, 115, 125, 135], [290, 270]
GRID = (10, 0, 100, 0, -20, 300)


def place_of(xs=XS, ys=YS, units="", **attributes):
    file = Held(**attributes)
    file.add("x", [9, 8, 7, 6])  # the cube's own group comes first
    file.add("g/x", xs, units=units)
    file.add("y", ys, units=units)
    found, warning = file.fields(cf_map.place_fields, (0, 1, 2))
    return found.get("georeference"), warning


@pytest.mark.parametrize(
    ("changes", "transform", "cause"),
    [
        ({}, GRID, ""),
        ({"units": "m"}, GRID, ""),
        ({"units": "km"}, np.multiply(GRID, 1000), ""),
        ({"units": "km", "epsg": 2227}, np.multiply(GRID, 1000 * 3937 / 1200), ""),  # US feet
        ({"units": "km", "epsg": ""}, GRID, "come without a CRS"),
        ({"epsg": "?"}, GRID, "CRS in x.nc was not understood"),
        ({"xs": [105, 117.4, 125, 135]}, GRID, ""),
        ({"xs": [105, 117.6, 125, 135]}, None, "not evenly spaced"),
        ({"ys": [5, 5]}, None, "not evenly spaced"),
        ({"xs": [0, 1, 2, 3]}, (1, 0, -0.5, 0, -20, 300), ""),
        ({"xs": [0, 1, 2, 3], "ys": [0.5, 1.5]}, None, ""),
        ({"xs": [1, 2, 3, 4], "ys": [0, 0], "GeoTransform": "100 10 0 300 0 -20"}, GRID, ""),
        ({"xs": [2, 3, 4, 5], "ys": [0, 1]}, (1, 0, 1.5, 0, 1, -0.5), ""),
        # A transform is kept while the coordinates lie from −0.25 to 0.75 into its pixels.
        ({"GeoTransform": "107.4 10 0 304.8 0 -20"}, (10, 0, 107.4, 0, -20, 304.8), ""),
        ({"GeoTransform": "107.6 10 0 300 0 -20"}, GRID, ""),
        ({"GeoTransform": "100 10 0 305.2 0 -20"}, GRID, ""),
        ({"GeoTransform": "100 15 0 300 0 -20"}, GRID, ""),
        ({"GeoTransform": "100 10 0 300 0 -60"}, GRID, ""),
        ({"GeoTransform": "7 10 1 9 1 -20"}, (10, 1, 7, 1, -20, 9), ""),
    ],
)
def test_a_grid_from_the_centres_of_its_pixels(changes, transform, cause):
    place, warning = place_of(**{"epsg": 32633} | changes)
    assert place is None if transform is None else place.transform == pytest.approx(transform)
    assert cause in warning
    assert bool(warning) == bool(cause)
    assert place is None or (place.crs is None) == bool(cause)


def test_longitudes_without_a_crs_are_on_wgs_84():
    place, warning = place_of(ys=[50, 40], units="degrees_east")
    assert CRS.from_wkt(place.crs).to_epsg() == 4326
    assert "WGS 84 was assumed" in warning
    assert place_of(ys=[50, 40], units="degrees_east", epsg=4258)[1] == ""


def test_each_place_where_a_crs_may_be_stated():
    keys = "crs_wkt spatial_ref esri_pe_string epsg_code epsg crs proj4 proj4_params"
    files = [Held(**{key: "EPSG:32633"}) for key in keys.split()]
    for name in ("spatial_ref", "crs", "transverse_mercator", "projection", "mine"):
        files.append(Held(grid_mapping="mine: x y", epsg=4326))
        files[-1].add(name, 0, epsg=32633)
    for group in ("g", ""):
        files.append(Held())
        files[-1].groups[group] = Attributes({"epsg": 32633})
    assert [cf_map.declared_crs(file, file.cube, []) for file in files] == [
        CRS.from_epsg(32633)
    ] * 15


def test_a_crs_from_its_parameters():
    parameters = {"longitude_of_central_meridian": [15.0], "false_easting": 7, "crs_wkt": "?"}
    # Naming the prime meridian spares pyproj a slow search for it.
    parameters |= {"horizontal_datum_name": "WGS84", "prime_meridian_name": "Greenwich"}
    warnings = []
    file = Held(grid_mapping_name="transverse_mercator", **parameters)
    found = cf_map.declared_crs(file, file.cube, warnings).to_dict()
    assert (found["proj"], found["lon_0"], found["x_0"], warnings) == ("tmerc", 15, 7, [])
    file = Held(grid_mapping_name="homemade", **parameters)
    assert cf_map.declared_crs(file, file.cube, warnings) is None
    assert "not understood" in warnings[0]


ROWS, COLUMNS = np.indices((3, 4))
# At 60° a degree of longitude is half as long, so these pixels are square.
LAT, LON = 60.01 - 0.01 * ROWS, 10 + 0.02 * COLUMNS


@pytest.mark.parametrize("west", [10, 179.97, 350])
def test_a_swath_that_is_a_grid_shows_each_pixel_once_but_for_fill(west):
    lat, lon = LAT.copy(), LON - 10 + west
    lon[(lon > 180) & (lon < 181)] -= 360
    lat[0, 0] = lon[0, 0] = 0
    lat[2, 3] = -9999
    warnings = []
    lookup = lookup_from_positions(lat, lon, warnings)
    a, b, c, d, e, f = lookup.georeference.transform
    assert (a, b, c % 360, d, e, f) == pytest.approx((0.02, 0, west - 0.01, 0, -0.01, 60.015))
    assert CRS.from_wkt(lookup.georeference.crs).to_epsg() == 4326
    assert_array_equal(lookup.read(), np.where(lat > 1, [ROWS, COLUMNS], -1))
    assert "sensor's geometry" in warnings[0]


def test_a_swaths_cells_are_as_fine_as_its_finer_axis():
    rows, columns = lookup_from_positions(60.03 - 0.03 * ROWS, LON, []).read()
    assert (rows[:, 0].tolist(), columns[1].tolist()) == ([0, 0, 1, 1, 1, 2, 2], [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("lat", "lon", "cause"),
    [
        (LAT + 30.1, LON, "are empty"),
        (LAT, LON + 351, "are empty"),
        (LAT[:1], LON[:1], "are empty"),
        (LAT[:, :1], LON[:, :1], "are empty"),
        (LAT, LAT, "form no swath"),
        (LAT, 10 + 1.22 * COLUMNS, "form no swath"),  # 2 x 183 cells for 12 pixels
        (LAT, 10 + 1.18 * COLUMNS, "sensor's geometry"),
    ],
)
def test_positions_must_form_a_swath(lat, lon, cause):
    warnings = []
    assert (lookup_from_positions(lat, lon, warnings) is None) == ("sensor" not in cause)
    assert cause in warnings[0]


@pytest.mark.parametrize("is_transposed", [False, True])
def test_layers_of_latitude_and_longitude_give_a_lookup(is_transposed):
    file = Held()
    turned = np.transpose if is_transposed else np.array
    file.cube = file.add("cube", turned(np.ones((3, 4)))[..., None])
    axes = (1, 0, 2) if is_transposed else (0, 1, 2)
    file.add("lat", [1, 2, 3])
    file.add("nav/Latitude", turned(LAT))
    assert cf_map.place_fields(file, file.cube, axes, []) == {"lookup": None}
    file.add("lon", turned(LON))
    lookup = cf_map.place_fields(file, file.cube, axes, [])["lookup"]
    assert_array_equal(lookup.read(), [ROWS, COLUMNS])


def test_a_stored_lookup_counts_from_1_with_a_minus_for_a_stand_in():
    file = Held()
    file.add("line", [[1, -3, 0], [-9999, -9998, 2**24]])
    file.add("sample", np.full((2, 3), 5.0))
    file.add("short", [[1]])
    warnings = []
    lookup = lookup_from_table(file, ["line", "sample"], "there", warnings)
    assert lookup.georeference == "there"
    assert_array_equal(lookup.read(), [[[0, 2, -1], [-1, 9997, -1]], np.full((2, 3), 4)])
    for other, place in (("absent", "there"), ("short", "there"), ("sample", None)):
        assert lookup_from_table(file, ["line", other], place, warnings) is None
    assert ["cannot be placed" in each for each in warnings] == [False, True, True]
