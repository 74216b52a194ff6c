import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose
from rasterio.crs import CRS
from rasterio.warp import transform as reproject

from hsu_app import open_cube
from hsu_app.core.georeference import Georeference
from hsu_app.io.containers.envi.writing import write_image
from tests.support import write_envi


@pytest.fixture
def placed(tmp_path):
    def open_with(map_info, **fields):
        values = np.zeros((2, 3, 2), "u1")
        return open_cube(
            write_envi(tmp_path / "x.img", values, map_info=f"{{{map_info}}}", **fields)
        )

    return open_with


def epsg(cube):
    return CRS.from_wkt(cube.georeference.crs).to_epsg()


@pytest.mark.parametrize(
    "map_info",
    [
        "UTM, 1, 1, 724440.1, 4077192.2, 1.1, 1.1, 12, North, WGS-84, units=Meters, rotation=75.0",
        "UTM, 1, 1, 5e5, 4e6, 2, 2, 12, North, WGS-84, rotation=-66",
        "UTM, 1, 1, 5e5, 4e6, 2, 3, 12, North, WGS-84, rotation=180",
        "UTM, 2.5, 1.5, 5e5, 4e6, 2, 3, 55, South, WGS-84",
        "UTM, 1, 1, 440720, 3751320, 60, 60, 11, North, North America 1927",
        "UTM, 1, 1, 440720, 3751320, 60, 60, 11, North, North America 1983, units=Feet",
        "Geographic Lat/Lon, 1, 1, 10.5, 50.25, 0.001, 0.001, WGS-84, units=Degrees",
    ],
)
def test_equals_gdal_where_gdal_is_right(placed, map_info):
    cube = placed(map_info)
    with rasterio.open(cube.files[0]) as dataset:
        assert cube.georeference.transform == tuple(dataset.transform)[:6]
        assert CRS.from_wkt(cube.georeference.crs).to_dict() in (
            dataset.crs.to_dict(),
            {"init": f"epsg:{dataset.crs.to_epsg()}"},
        )


@pytest.mark.parametrize("rotation", ["rotation = 30", "ROTATION=30", "rotation  30.0"])
def test_rotation_holds_the_tie_point_and_does_not_shear(placed, rotation):
    place = placed(f"utm, 3, 2, 5e5, 4e6, 2, 5, 33, north, wgs84, {rotation}").georeference
    a, b, _, d, e, _ = place.transform
    assert_allclose(place.position(1, 2), (5e5, 4e6), rtol=1e-14)
    assert_allclose([a, d, a * b + d * e, b * d - a * e], [3**0.5, 1, 0, 10], atol=1e-12)


@pytest.mark.parametrize(
    ("tail", "northing", "code", "warns"),
    [
        ("33, SOUTH, WGS-84", 7e6, 32733, False),
        ("15, T, WGS-84, units  meters", 4.8e6, 32615, True),
        ("56, H, WGS-84", 6.2e6, 32756, True),
        ("11, S, WGS-84", 3.8e6, 32611, True),
        ("35, S, WGS-84", 7.2e6, 32735, True),
        ("33, North", 5e6, 32633, True),
        ("33N, WGS-84", 5e6, 32633, False),
        ("17, North, NAD83", 4e6, 26917, False),
    ],
)
def test_hemisphere_and_datum(placed, tail, northing, code, warns):
    cube = placed(f"UTM, 1, 1, 500000, {northing}, 1, 1, {tail}")
    assert (epsg(cube), bool(cube.warnings)) == (code, warns)


def test_decimal_commas(placed):
    cube = placed("UTM, 1,0, 1,0, 500000,5, 4000000,0, 0,7, 0,7, 32, North, WGS-84")
    assert cube.georeference.transform == (0.7, 0, 500000.5, 0, -0.7, 4e6)


@pytest.mark.parametrize(
    "damage", [("6378137.0", "637813..0"), ("500000.0", "50000.0"), ("PROJCS[", "P")]
)
def test_a_damaged_crs_string_falls_back_on_map_info(placed, damage):
    wkt = CRS.from_epsg(32610).to_wkt(version="WKT1_ESRI").replace(*damage)
    cube = placed(
        "UTM, 1, 1, 6e5, 4e6, 1, 1, 10, North, WGS-84", coordinate_system_string=f"{{{wkt}}}"
    )
    assert epsg(cube) == 32610
    assert "damaged" in cube.warnings[0]


def test_a_sound_crs_string_names_the_datum(placed):
    wkt = CRS.from_epsg(25832).to_wkt(version="WKT1_ESRI")
    assert (
        epsg(placed("UTM, 1, 1, 6e5, 5e6, 1, 1, 32, North", coordinate_system_string=f"{{{wkt}}}"))
        == 25832
    )


def test_projection_info(placed):
    info = "{9, 6378206.4, 6356583.8, 23.0, -96.0, 0., 0., 29.5, 45.5, Albers}"
    crs = CRS.from_wkt(
        placed("Albers, 1, 1, -9e5, 2e6, 30, 30", projection_info=info).georeference.crs
    )
    assert (crs.to_dict()["proj"], crs.to_dict()["lat_2"]) == ("aea", 45.5)


def test_damaged_map_info_is_dropped_with_a_warning(placed):
    cube = placed("UTM, 1, 1, x")
    assert cube.georeference is None
    assert "map info" in cube.warnings[0]


@pytest.mark.parametrize("code", [32733, 3035, 4326])
@pytest.mark.parametrize("linear", [(2, 0, 0, -3), (2, 0, 0, 3), (3, 4, 4, -3)])
def test_what_we_write_gdal_reads_back(tmp_path, code, linear):
    a, b, d, e = linear
    place = Georeference((a, b, 12.0, d, e, 45.0), CRS.from_epsg(code).to_wkt())
    write_image(tmp_path / "x.img", [np.ones((2, 3, 4))], ["a, {b}\nlines = 9", "水"], place)
    with rasterio.open(tmp_path / "x.img") as dataset:
        assert_allclose(tuple(dataset.transform)[:6], place.transform, atol=1e-12)
        assert (dataset.shape, dataset.descriptions[1]) == ((3, 4), "水")
        assert dataset.crs.to_authority()[1] in (str(code), "CRS84")
    assert_allclose(
        open_cube(tmp_path / "x.img").georeference.transform, place.transform, atol=1e-12
    )


@pytest.mark.parametrize(
    ("datum", "utm", "degrees"),
    [
        *(
            (name, 26711, 4267)
            for name in ("North American 1927", "NAD 1927", "NAD27", "North America 1927")
        ),
        *(
            (name, 26911, 4269)
            for name in ("North American 1983", "NAD 1983", "D_North_American_1983")
        ),
        ("WGS-72", 32211, 4322),
    ],
)
def test_datums_however_they_are_spelled(placed, datum, utm, degrees):
    for info, code in (
        (f"UTM, 1, 1, 500000, 4000000, 30, 30, 11, North, {datum}", utm),
        (f"Geographic Lat/Lon, 1, 1, -117, 36, 0.1, 0.1, {datum}", degrees),
    ):
        cube = placed(info)
        assert (CRS.from_wkt(cube.georeference.crs).to_epsg(), cube.warnings) == (code, ())


@pytest.mark.parametrize(
    ("datum", "code"), [("ETRS89", 25833), ("European 1950", 23033), ("Atlantis", 32633)]
)
def test_other_datums(placed, datum, code):
    cube = placed(f"UTM, 1, 1, 500000, 4000000, 30, 30, 33, North, {datum}")
    assert CRS.from_wkt(cube.georeference.crs).to_epsg() == code
    assert bool(cube.warnings) == (datum == "Atlantis")


@pytest.mark.parametrize(
    ("units", "size"),
    [
        ("Miles", 1609.344),
        ("Km", 1000),
        ("Feet", 0.3048),
        ("US Feet", 1200 / 3937),
        ("Nautical Miles", 1852),
        ("Seconds", 1 / 3600),
        ("Minutes", 1 / 60),
        ("Radians", 180 / np.pi),
    ],
)
def test_units(placed, units, size):
    is_angle = units in ("Seconds", "Minutes", "Radians")
    x, y, code = (15, 36, 4326) if is_angle else (500_000, 4_000_000, 32633)
    name, zone = ("Geographic Lat/Lon", "") if is_angle else ("UTM", "33, North, ")
    place = placed(
        f"{name}, 1, 1, {x / size}, {y / size}, 1, 1, {zone}WGS-84, units={units}"
    ).georeference
    corner = reproject(place.crs, f"EPSG:{code}", *([value] for value in place.position(0, 1)))
    assert np.ravel(corner) == pytest.approx([x + size, y], abs=1e-3)


def test_an_unknown_unit_gives_a_warning(placed):
    assert (
        "Furlongs" in placed("UTM, 1, 1, 5, 4, 1, 1, 33, North, WGS-84, units=Furlongs").warnings[0]
    )


def test_writing_what_gdal_would_shear_gives_a_warning(tmp_path):
    place = Georeference((1.6, 3, 0, 1.2, -4, 0))
    (warning,) = write_image(tmp_path / "x.img", [np.ones((1, 2, 2))], ["a"], place)
    assert "sheared" in warning
