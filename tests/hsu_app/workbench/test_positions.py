from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer
from rasterio.crs import CRS

from hsu_app import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Georeference, Lookup
from hsu_app.workbench.positions import locate, ways_to_place

PIXEL, MAP, GLOBE = "Row, column", "Map x, y", "Latitude, longitude"
BARE = Cube.from_array(np.ones((30, 40, 3), "f4"))
# Pixels of 20 m in UTM zone 19 south, which is west of Greenwich.
GRID = Georeference((20, 0, 400_000, 0, -20, 7_000_000), CRS.from_epsg(32719).to_wkt())
MAPPED = replace(BARE, georeference=GRID)
ROWS, COLUMNS = np.array([[[5, 6, -1], [7, 8, 9]], [[15, 16, -1], [17, 18, 19]]])
SWATH = replace(BARE, lookup=Lookup(GRID, lambda: (ROWS, COLUMNS)))


def test_a_cube_offers_the_ways_that_it_can_follow():
    assert ways_to_place(BARE) == [PIXEL]
    assert ways_to_place(replace(BARE, georeference=replace(GRID, crs=None))) == [PIXEL, MAP]
    assert ways_to_place(MAPPED) == ways_to_place(SWATH) == [PIXEL, MAP, GLOBE]


@pytest.mark.parametrize(
    ("cube", "way", "text", "pixel"),
    [
        (BARE, PIXEL, "0 0", (0, 0)),
        (BARE, PIXEL, "(29.9; +39.9)", (29, 39)),
        (MAPPED, MAP, "400150, 6999910", (4, 7)),
        (MAPPED, MAP, "400150 E 6999910 N", (4, 7)),
        (replace(SWATH, georeference=GRID), MAP, "400150, 6999910", (4, 7)),
        (SWATH, MAP, "400010, 6999990", (5, 15)),
        (SWATH, MAP, "400050, 6999970", (9, 19)),
    ],
)
def test_a_place_is_the_pixel_that_holds_it(cube, way, text, pixel):
    assert locate(cube, way, text) == pixel


@pytest.mark.parametrize(
    "form", ["-{0}, -{1}", "−{0} −{1}", "{0}° S, {1}° W", "{1}w {0}s", "-{1} e, -{0} n"]
)
def test_degrees_are_read_with_signs_or_compass_points_in_either_order(form):
    longitude, latitude = Transformer.from_crs(32719, 4326, True).transform(400_150, 6_999_910)
    assert locate(MAPPED, GLOBE, form.format(-latitude, -longitude)) == (4, 7)


@pytest.mark.parametrize(
    ("cube", "way", "text"),
    [
        *((BARE, PIXEL, text) for text in ("30 3", "3 40", "-0.5 3", "3 -0.5")),
        (MAPPED, MAP, "6999910, 400150"),
        (MAPPED, GLOBE, "123, 45"),
        (SWATH, MAP, "400050, 6999990"),  # a cell that the swath does not cover
        (SWATH, MAP, "400060, 6999970"),
        (SWATH, MAP, "400010, 6999960"),
        (SWATH, MAP, "399990, 6999970"),
        (SWATH, MAP, "400010, 7000010"),
    ],
)
def test_a_place_outside_is_refused_with_the_scenes_size(cube, way, text):
    with pytest.raises(HsuError, match=f"^{text} is outside.* rows 0 to 29 and columns 0 to 39"):
        locate(cube, way, f" {text} ")


@pytest.mark.parametrize("text", ["", "4", "4,5 7,5"])
def test_anything_but_two_numbers_is_refused(text):
    with pytest.raises(HsuError, match=r"two numbers \(row, column\)"):
        locate(BARE, PIXEL, text)
