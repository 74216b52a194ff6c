import numpy as np
import pytest
from rasterio import Affine

from hsu_app import Recipe, open_cube, save, unmix
from hsu_app.core.ground_area import ground_areas
from tests.products import DN
from tests.support import read_report, write_tiff

RADIUS, E = 6378137.0, 0.0818191908426


def between(south, north, degrees_wide):
    """The exact area of a box of latitudes and longitudes on WGS 84."""
    sines = np.sin(np.radians([south, north]))
    zones = sines / (1 - (E * sines) ** 2) + np.arctanh(E * sines) / E
    return np.radians(degrees_wide) * RADIUS**2 * (1 - E**2) / 2 * np.diff(zones)[0]


def mercator(y):
    return np.degrees(np.arctan(np.sinh(y / RADIUS)))


@pytest.mark.parametrize(
    ("crs", "transform", "area"),
    [
        ("EPSG:4326", (3e-4, 0, 15, 0, -3e-4, 60), between(60 - 18 * 3e-4, 60, 26 * 3e-4)),
        ("EPSG:4326", (1, 0, 170, 0, -1, 80), between(62, 80, 26)),
        (
            "EPSG:3857",
            (60, 0, 0, 0, -60, 8.4e6),
            between(mercator(8.4e6 - 1080), mercator(8.4e6), np.degrees(1560 / RADIUS)),
        ),
        ("EPSG:32633", (30, 0, 5e5, 0, -30, 45e5), 18 * 26 * 900),
        ("EPSG:2227", (10, 0, 6e6, 0, -10, 2e6), 18 * 26 * (10 * 1200 / 3937) ** 2),
        ("+proj=eqc +R=3396190", (18, 0, 0, 0, -18, 3396190 * np.pi / 3), 18 * 26 * 18**2 / 2),
    ],
)
def test_the_materials_areas_add_up_to_the_ground(tmp_path, crs, transform, area):
    cube = open_cube(write_tiff(tmp_path / "x.tif", DN, crs=crs, transform=Affine(*transform)))
    report = read_report(save(unmix(cube, Recipe(rank=3)), tmp_path / "out"))
    assert sum(material["area_m2"] for material in report["materials"]) == pytest.approx(area, 2e-4)


def test_each_pixel_counts_for_its_own_ground(tmp_path):
    path = write_tiff(tmp_path / "x.tif", DN, crs="EPSG:4326", transform=Affine(1, 0, 0, 0, -1, 80))
    fractions = np.zeros((2, 18, 26))
    fractions[0, :9], fractions[1, 9:] = 1, 1
    found = ground_areas(open_cube(path)).covered(fractions, np.arange(18), np.arange(26))
    assert found == pytest.approx([between(71, 80, 26), between(62, 71, 26)], 2e-4)


def test_without_a_crs_a_note_says_why_there_are_none(tmp_path):
    cube = open_cube(write_tiff(tmp_path / "x.tif", DN, transform=Affine(2, 0, 5, 0, -2, 5)))
    report = read_report(save(unmix(cube, Recipe(rank=3)), tmp_path / "out"))
    assert report["materials"][0]["area_m2"] is None
    assert "no areas" in report["warnings"][-1]
