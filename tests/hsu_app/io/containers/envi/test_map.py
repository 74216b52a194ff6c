"""The names in `map info`, what is assumed of it, and how it is written."""

import numpy as np
import pytest
from rasterio.crs import CRS

from hsu_app.core.georeference import Georeference
from hsu_app.io.containers.envi import map_syntax
from hsu_app.io.containers.envi.header import Header, read_header
from hsu_app.io.containers.envi.map_info import read_map
from hsu_app.io.containers.envi.writing import write_image, write_library

UTM = "UTM, 1, 1, 500000, 4000000, 2, 3"


def placed(map_info, wkt="", **fields):
    fields |= {"map info": map_info, "coordinate system string": wkt}
    header = Header("x.hdr", fields)
    return read_map(header), " ".join(header.warnings)


def code_of(place):
    return place.crs and CRS.from_wkt(place.crs).to_epsg()


def test_each_datum_has_its_epsg_code():
    names_by_code = {
        4326: "WGS-84|World Geodetic System 1984|GCS_WGS_1984",
        4322: "WGS 72",
        4267: "NAD27 (CONUS)|North American Datum of 1927|North America 1927",
        4269: "NAD 1983|D_North_American_1983",
        4230: "ED50|European 1950",
        4258: "ETRS89|ETRF 1989|European Terrestrial Reference System 1989",
        4277: "OSGB36|Ordnance Survey of Great Britain '36",
        4283: "GDA94|Geocentric Datum of Australia 1994",
        7844: "GDA2020|Geocentric Datum of Australia 2020",
        4202: "AGD66|Australian Geodetic 1966",
        4203: "AGD84|Australian Geodetic 1984",
        4618: "SAD69|South American 1969 mean",
        4674: "SIRGAS 2000",
        4301: "Tokyo|Tokyo mean",
        4612: "JGD2000",
        4167: "NZGD2000",
        4284: "Pulkovo 1942",
        4490: "CGCS2000|China 2000",
        4275: "NTF|Nouvelle Triangulation Francaise IGN",
        None: "Atlantis|WGS 840",
    }
    for code, names in names_by_code.items():
        assert {map_syntax.datum_code(name) for name in names.split("|")} == {code}, names


@pytest.mark.parametrize(
    ("names", "metres"),
    [
        ("m|Meters|metre", 1),
        ("Km|kilometers|Kilometre", 1000),
        ("Feet|ft|International Foot", 0.3048),
        ("US Feet|us survey foot|USft", 0.3048006096012),
        ("Yards|yard", 0.9144),
        ("Miles|mile", 1609.344),
        ("Nautical Miles|nauticalmile", 1852),
    ],
)
def test_each_unit_of_length_in_a_crs_of_metres(names, metres):
    wkt = CRS.from_epsg(3035).to_wkt()
    for name in names.split("|"):
        assert map_syntax.length_unit(name).metres == pytest.approx(metres, rel=1e-12)
    place, _ = placed(f"Arbitrary, 1, 1, 50, 40, 2, 3, units={name}", wkt)
    assert place.transform == pytest.approx(metres * np.array([2, 0, 50, 0, -3, 40]), rel=1e-12)


def test_each_unit_of_angle():
    sizes = {"Decimal Degrees": 1, "deg": 1, "arc minute": 1 / 60, "ArcSeconds": 1 / 3600}
    for name, degrees in (sizes | {"Radians": 57.29577951308232}).items():
        place, warning = placed(f"Geographic Lat/Lon, 1, 1, 1, 1, 2, 2, WGS-84, units={name}")
        assert (place.transform[0], warning) == (pytest.approx(2 * degrees, rel=1e-12), "")


@pytest.mark.parametrize(("units", "factor"), [("Feet", 1), ("Meters", 3937 / 1200)])
def test_a_crs_in_survey_feet_says_which_feet_are_meant(units, factor):
    place, _ = placed(
        f"Arbitrary, 1, 1, 6e6, 2e6, 2, 3, units={units}", CRS.from_epsg(2227).to_wkt()
    )
    assert place.transform[2] == pytest.approx(6e6 * factor, rel=1e-12)


@pytest.mark.parametrize(
    ("tail", "code", "cause"),
    [
        ("1, North, WGS-84", 32601, ""),
        ("60.0, South, WGS-84", 32760, ""),
        ("33 south, WGS-84,", 32733, ""),
        ("0, North, WGS-84", None, "projection 'UTM' is unknown"),
        ("61, North, WGS-84", None, "no CRS"),
        ("33, WGS-84", 32633, "gives no hemisphere; the northern was assumed"),
        ("33, M, WGS-84", 32733, "gives 'M' for the hemisphere; the southern was assumed"),
        ("33P, WGS-84", 32633, "the northern"),
        ("33, North", 32633, "names no datum, so WGS 84"),
        ("33, North, Atlantis", 32633, "unknown datum 'Atlantis'"),
        ("55, South, GDA94", 28355, ""),
        ("33, North, WGS-84, units=Degrees", 32633, "'units=Degrees' in 'map info' is unknown"),
    ],
)
def test_zones_and_what_is_assumed_of_them(tail, code, cause):
    place, warning = placed(f"{UTM}, {tail}")
    assert (code_of(place), place.transform) == (code, (2, 0, 5e5, 0, -3, 4e6))
    assert cause in warning
    assert bool(warning) == bool(cause)


def test_the_letter_s_is_north_only_between_32_and_40_degrees():
    for northing, code in {3.49e6: 32711, 3.51e6: 32611, 4.44e6: 32611, 4.46e6: 32711}.items():
        assert code_of(placed(f"UTM, 1, 1, 5e5, {northing}, 1, 1, 11, S, WGS-84")[0]) == code


def test_a_crs_string_that_names_another_zone_wins_with_a_warning():
    place, warning = placed(f"{UTM}, 33, North, WGS-84", CRS.from_epsg(32634).to_wkt())
    assert code_of(place) == 32634
    assert "differ; the latter (EPSG:32634) was used" in warning
    assert placed(f"{UTM}, 34", CRS.from_epsg(32634).to_wkt())[1] == ""


@pytest.mark.parametrize("projection", ["Arbitrary", "Pixel Based", "Homemade"])
def test_a_position_without_a_crs(projection):
    place, warning = placed(f"{projection}, 3, 2, 50, 40, 2, 3, units=Km")
    assert (place.transform, place.crs) == ((2, 0, 46, 0, -3, 43), None)
    assert f"'{projection}' is unknown" in warning


def test_another_projection_takes_the_datum_that_ends_its_map_info():
    albers = {"projection info": "9, 6378137, 6356752.3, 23, -96, 0, 0, 29.5, 45.5, Albers"}
    place, warning = placed("Albers, 1, 1, -9e5, 2e6, 30, 30, North America 1983, 5", **albers)
    assert (code_of(place), warning) == (5070, "")
    assert "datum 'Mu' is unknown" in placed("Albers, 1, 1, 0, 0, 30, 30, Mu", **albers)[1]


@pytest.mark.parametrize(
    ("size", "rotation", "linear", "cause"),
    [
        ("2, 3", -180, (2, 0, 0, 3), "south-up"),
        ("2, 3", 90, (0, 3, 2, 0), "not square"),
        ("2, 2", 90, (0, 2, 2, 0), ""),
    ],
)
def test_rotations(size, rotation, linear, cause):
    place, warning = placed(f"UTM, 1, 1, 7, 9, {size}, 3, North, WGS-84, rotation={rotation}")
    a, b, d, e = linear
    assert place.transform == pytest.approx((a, b, 7, d, e, 9))
    assert cause in warning
    assert bool(warning) == bool(cause)


def test_what_gives_no_position():
    assert placed("") == (None, "")
    for key in ("geo points", "rpc info"):
        assert "Tie points and RPCs are not read" in placed("", **{key: "1"})[1]
    for numbers in ("5, 4, 0, 1", "5, 4, 1, 0", "nan, 4, 1, 1", "5, 4, 1, 1, rotation=inf"):
        place, warning = placed(f"UTM, 1, 1, {numbers}")
        assert place is None
        assert "damaged" in warning


def test_a_written_image_is_bil_in_float32(tmp_path):
    layers = np.arange(40.0).reshape(2, 5, 4)
    blocks = [layers[:, :3], layers[:, 3:]]
    assert write_image(tmp_path / "x.img", blocks, ["a,{b};\n=", "c"], None) == []
    assert (tmp_path / "x.img").read_bytes() == layers.swapaxes(0, 1).astype("<f4").tobytes()
    assert (tmp_path / "x.hdr").read_text("utf-8").splitlines() == [
        *("ENVI", "lines = 5", "samples = 4", "bands = 2", "header offset = 0"),
        *("file type = ENVI Standard", "data type = 4", "interleave = bil", "byte order = 0"),
        *("data ignore value = nan", "band names = {a‚(b)； ＝, c}"),
    ]


def test_a_written_library_has_its_names_and_unit(tmp_path):
    write_library(tmp_path / "x.sli", np.ones((3, 2)), ["a", "b"], np.array([2, 5, 9]), "Index")
    header = read_header(tmp_path / "x.hdr")
    keys = ("lines", "samples", "bands", "spectra names", "wavelength", "wavelength units")
    assert [header.text(key) for key in keys] == ["2", "3", "1", "a, b", "2, 5, 9", "Index"]


@pytest.mark.parametrize(
    ("code", "linear", "expected"),
    [
        (32601, (2, 0, 0, -3), "UTM, 1, 1, 7, 9, 2.0, 3.0, 1, North, WGS-84"),
        (32760, (2, 0, 0, -3), "UTM, 1, 1, 7, 9, 2.0, 3.0, 60, South, WGS-84"),
        (32661, (2, 0, 0, -3), "Projected, 1, 1, 7, 9, 2.0, 3.0"),
        (4326, (1, 0, 0, 1), "Geographic Lat/Lon, 1, 1, 7, 9, 1.0, 1.0, rotation=180.0"),
        (None, (0, 2, 2, 0), "Arbitrary, 1, 1, 7, 9, 2.0, 2.0, rotation=90.0"),
        (None, (2, 1, 0, -3), ""),  # sheared
        (None, (-2, 0, 0, -3), ""),  # mirrored
        (None, (-2, 0, 0, 3), ""),  # a half turn
    ],
)
def test_the_map_info_that_is_written(tmp_path, code, linear, expected):
    a, b, d, e = linear
    place = Georeference((a, b, 7, d, e, 9), code and CRS.from_epsg(code).to_wkt())
    warnings = write_image(tmp_path / "x.img", [np.ones((1, 2, 2))], ["a"], place)
    assert read_header(tmp_path / "x.hdr").text("map info") == expected
    assert ["x.img has no map position" in each for each in warnings] == [True] * (not expected)
