"""What PRISMA, NEON, AVIRIS and Tanager say, assume or refuse when a file is not as usual."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.opening import open_cube
from hsu_app.io.cubes.quality import RADIANCE_WARNING
from tests import products
from tests.hsu_app.io.cubes.small_cubes import assert_warns
from tests.products import NM, TRUTH, layer

OVERLAP, NO_MASK = "overlap from 930 to 980 nm", "no cloud mask"
PRISMA = "HDFEOS/SWATHS/PRS_L2D_HCO"
NEON = "SJER/Reflectance"
MAP_INFO = f"{NEON}/Metadata/Coordinate_System/Map_Info"
TANAGER = "HDFEOS/GRIDS/HYP"


def edited(path, changes):
    """Opens it with variables, or attributes such as "group@name", replaced. None removes one."""
    with h5py.File(path, "r+") as file:
        for place, value in changes.items():
            name, _, attribute = place.partition("@")
            owner, key = (file[name or "/"].attrs, attribute) if attribute else (file, name)
            owner.pop(key, None)
            if value is not None:
                owner[key] = value
    return open_cube(path)


@pytest.mark.parametrize(
    ("name", "kind", "storage", "patterns"),
    [
        ("prisma", "L2D", "PRISMA L2D, uint16", [OVERLAP, NO_MASK, "1 defective value in 1 pixel"]),
        ("neon", None, "NEON HDF5, int16", []),
        ("aviris", "reflectance", "AVIRIS NetCDF, ", ["water's were left out"]),
        ("aviris", "radiance", "AVIRIS NetCDF, ", ["geometry", RADIANCE_WARNING]),
        ("tanager", "GRIDS", "Tanager HDF5, ", ["cloud, 10 pixels .*cirrus, 3 pixels"]),
    ],
)
def test_a_whole_product_says_no_more_than_it_must(tmp_path, name, kind, storage, patterns):
    path = getattr(products, name)(tmp_path, *filter(None, [kind]))
    cube = open_cube(path)
    assert (cube.name, cube.files) == (path.stem, (path,))
    assert cube.storage.startswith(storage)
    assert (cube.lookup is not None) == (kind == "radiance")
    assert_warns(cube, *patterns)


@pytest.mark.parametrize("level", ["L2B", "L2C"])
def test_only_prismas_level_2b_is_radiance_and_only_2d_has_a_grid(tmp_path, level):
    corner = {"@Product_ULcorner_easting": 1, "@Product_ULcorner_northing": 2, "@Epsg_Code": 32633}
    cube = edited(products.prisma(tmp_path, level), corner)
    assert (RADIANCE_WARNING in cube.warnings) == (level == "L2B")
    assert (cube.georeference, cube.lookup is None) == (None, False)


@pytest.mark.parametrize("missing", ["@Epsg_Code", "@Product_ULcorner_northing"])
def test_prisma_without_its_corner_falls_back_on_positions_and_then_on_nothing(tmp_path, missing):
    path = products.prisma(tmp_path)
    assert edited(path, {missing: None}).lookup is not None
    cube = edited(path, {f"{PRISMA}/Geolocation Fields/Longitude": None})
    assert (cube.georeference, cube.lookup) == (None, None)
    assert "no map" in cube.warnings[0]


def test_prismas_invalid_and_saturated_values_are_flagged_and_negative_ones_are_not(tmp_path):
    codes = np.zeros((18, 17, 26), "u1")
    codes[4, -1, :5] = range(5)  # the last that is stored is the shortest wavelength
    matrix = f"{PRISMA}/Data Fields/VNIR_PIXEL_L2_ERR_MATRIX"
    cube = edited(path := products.prisma(tmp_path), {matrix: codes})
    assert np.argwhere(np.isnan(cube.read(4, 5)[0])).tolist() == [[1, 0], [3, 0]]
    assert edited(path, {matrix: codes[1:]}).flags is None


@pytest.mark.parametrize("widths", [None, [9, 9]])
def test_prisma_without_a_width_for_each_band_has_none(tmp_path, widths):
    assert edited(products.prisma(tmp_path), {"@List_Fwhm_Swir": widths}).fwhm is None


@pytest.mark.parametrize(
    ("changes", "what"),
    [
        ({"@List_Cw_Vnir": None}, "List_Cw_Vnir"),
        ({"@List_Cw_Swir": [1000, 2000]}, "List_Cw_Swir"),
        ({"@L2ScaleVnirMin": None}, "L2ScaleVnirMin and Max"),
        ({"@L2ScaleVnirMax": 0}, "L2ScaleVnirMin and Max"),
        ({"@L2ScaleSwirMax": 1e30}, "L2ScaleSwirMin and Max"),
        ({"@List_Cw_Vnir": [0] * 17, "@List_Cw_Swir": [0] * 27}, "its two cubes"),
        ({f"{PRISMA}/Data Fields/VNIR_Cube": np.ones((2, 17, 3), "u2")}, "its two cubes"),
    ],
)
def test_a_damaged_prisma_file_is_refused_by_its_fault(tmp_path, changes, what):
    with pytest.raises(HsuError, match=f"PRISMA file, but {what} cannot"):
        edited(products.prisma(tmp_path), changes)


def test_prismas_full_scale_is_the_top_of_each_detectors_range(tmp_path):
    cube = open_cube(products.prisma(tmp_path))
    assert_allclose(cube.decode(np.full(40, 65535, "u2"))[[0, -1]], [0.9, 1], rtol=1e-6)


def test_a_named_variable_of_prismas_level_1_is_read_as_it_is(tmp_path):
    cube = open_cube(products.prisma(tmp_path, "L1"), variable="VNIR_Cube", shape=(18, 26))
    assert (cube.shape, cube.gain) == ((18, 26, 17), 1)


@pytest.mark.parametrize(("scale", "gain"), [(0.5, 2), (None, 1), (0, 1), (1e30, 1)])
def test_neons_scale_is_a_divisor_and_is_missed(tmp_path, scale, gain):
    cube = edited(products.neon(tmp_path), {f"{NEON}/Reflectance_Data@Scale_Factor": scale})
    assert cube.gain == gain
    assert_warns(cube, *["no Scale_Factor.*--scale"] * (gain == 1))


@pytest.mark.parametrize(("stated", "nodata"), [(7, 7), (None, -9999)])
def test_neons_nodata(tmp_path, stated, nodata):
    changes = {f"{NEON}/Reflectance_Data@Data_Ignore_Value": stated}
    assert edited(products.neon(tmp_path), changes).nodata == (nodata,)


def test_neons_band_windows_are_the_files_or_else_the_usual_ones(tmp_path):
    first, second = (f"{NEON}@Band_Window_{number}_Nanometers" for number in (1, 2))
    centres = f"{NEON}/Metadata/Spectral_Data/Wavelength"
    nm = np.r_[1339.5, 1340, 1445, 1445.5, 1789.5, 1790, 1955, 1955.5, 2000:2032]
    cube = edited(
        path := products.neon(tmp_path), {centres: nm, first: [1, 2, 3], second: [0, 1400]}
    )
    assert (cube.bad_bands, cube.warnings) == ((0, 1), ())

    cube = edited(path, {second: None})
    assert cube.bad_bands == (1, 2, 5, 6)
    assert_warns(cube, "usual ones were left out")

    cube = edited(path, {centres: nm[1:]})
    assert (cube.wavelengths, cube.bad_bands) == (None, ())
    assert_warns(cube, "lacks a wavelength for each of its 40 bands")


def test_neons_widths_are_dropped_if_they_do_not_fit(tmp_path):
    assert (
        edited(products.neon(tmp_path), {f"{NEON}/Metadata/Spectral_Data/FWHM": [5]}).fwhm is None
    )


def test_neons_tie_point_counts_from_1(tmp_path):
    cube = edited(products.neon(tmp_path), {MAP_INFO: "UTM, 3, 5, 1000, 5000, 2, 7"})
    assert cube.georeference.transform == (2, 0, 1000 - 2 * 2, 0, -7, 5000 + 4 * 7)


@pytest.mark.parametrize(
    "text",
    [None, "UTM, 1, 1, 1000, 5000, 2", "UTM, 1, 1, 0, 0, 2, 2, 33, North, WGS-84, m, rotation=9"],
)
def test_neon_has_no_map_if_map_info_is_missing_short_or_rotated(tmp_path, text):
    cube = edited(products.neon(tmp_path), {MAP_INFO: text})
    assert cube.georeference is None
    assert_warns(cube, "Map_Info is missing or not understood")


def test_neons_crs_is_the_first_that_is_understood(tmp_path):
    group = f"{NEON}/Metadata/Coordinate_System"
    cube = edited(path := products.neon(tmp_path), {f"{group}/EPSG Code": "none"})
    assert cube.georeference.crs is None
    assert_warns(cube, "no CRS")
    assert (
        "32633"
        in edited(path, {f"{group}/Coordinate_System_String": products.WKT}).georeference.crs
    )


def test_aviris_loses_waters_bands_only_if_it_lists_no_bad_ones(tmp_path):
    nm = np.r_[1339.5, 1340, 1440, 1440.5, 1799.5, 1800, 1975, 1975.5, 2000:2032]
    path = products.aviris(tmp_path)
    assert edited(path, {"reflectance/wavelength": nm}).bad_bands == (1, 2, 5, 6)
    assert_warns(edited(path, {"reflectance/wavelength": 400.5 + np.arange(40)}))
    cube = edited(path, {"reflectance/wavelength": nm, "reflectance/good_wavelengths": nm != 2000})
    assert (cube.bad_bands, cube.warnings) == ((8,), ())


@pytest.mark.parametrize(
    ("kind", "size", "has_lookup"),
    [("reflectance", (18, 26), False), ("reflectance", (9, 9), True), ("radiance", (18, 26), True)],
)
def test_aviris_reflectance_of_its_tables_size_is_on_the_map(tmp_path, kind, size, has_lookup):
    table = {f"geolocation_lookup_table/{name}": np.ones(size, int) for name in ("line", "sample")}
    cube = edited(products.aviris(tmp_path, kind), table | {f"{kind}/{kind}@_FillValue": None})
    assert (cube.lookup is not None, cube.georeference is None) == (has_lookup, has_lookup)
    assert "32633" in (cube.georeference or cube.lookup.georeference).crs
    assert np.isnan(cube.read()[0, 0]).all()


@pytest.mark.parametrize("kind", ["GRIDS", "SWATHS"])
def test_tanagers_radiance_without_masks(tmp_path, kind):
    fields = f"HDFEOS/{kind}/HYP/Data Fields"
    stored = np.where(layer((3, 4)), -9999, TRUTH.transpose(2, 0, 1))
    radiance = f"{fields}/toa_radiance"
    changes = {fields: None, radiance: stored, f"{radiance}@wavelengths": NM}
    cube = edited(products.tanager(tmp_path, kind), changes)
    assert np.argwhere(np.isnan(cube.read()[..., 0])).tolist() == [[3, 4]]
    assert cube.warnings[-1] == RADIANCE_WARNING
    assert NO_MASK in cube.warnings[-2]


def test_fill_in_tanagers_masks_is_nodata_and_no_cloud(tmp_path):
    changes = {f"{TANAGER}/Data Fields/beta_cloud_mask": layer((3, 4), value=255)}
    cube = edited(products.tanager(tmp_path), changes)
    assert np.argwhere(cube.outside).tolist() == [[0, 0], [3, 4]]
    assert cube.flags.summary.startswith("cirrus, 3 pixels")


def test_tanager_without_its_crs_or_a_corner(tmp_path):
    cube = edited(path := products.tanager(tmp_path), {f"{TANAGER}@epsg_code": None})
    assert cube.georeference.crs is None
    assert_warns(cube, "no CRS", "Left out")
    cube = edited(path, {"HDFEOS INFORMATION/StructMetadata.0": "UpperLeftPointMtrs=(1,2)"})
    assert (cube.georeference, cube.lookup) == (None, None)
    assert_warns(cube, "no map", "Left out")
