"""A drawing of maps, by the artists that it adds to a figure."""

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.crs import CRS

from hsu_app.core.georeference import Georeference, georeference
from hsu_app.core.materials import Material
from hsu_app.results.figures.maps import MapDrawing, _axis_scales, _map_width
from hsu_app.results.layers import Picture, Scale
from tests.hsu_app.results.tiny import PLACE, tiny_cube

RGBA = np.random.default_rng(0).integers(0, 256, (6, 8, 4), np.uint8)
PICTURE = Picture("grass", RGBA)
SCALE = Scale(0.25, 2.0, (None,), "Grey")
UTM = CRS.from_epsg(32633)
UNPLACED = tiny_cube(georeference=None)


def drawn(cube, pictures=(PICTURE,), quantity=None, materials=(), scale=SCALE, size=(6, 4), **more):
    figure = Figure()
    MapDrawing(cube, pictures, quantity, scale, materials, **more).draw(figure, size)
    return figure


def ticks(axis):
    """Each number's text, by its place in pixels."""
    places = axis.get_ticklocs().round(6)
    return dict(zip(places, axis.get_major_formatter().format_ticks(places), strict=True))


def test_a_map_without_a_place_has_whole_rows_and_columns_and_nothing_else():
    figure = drawn(UNPLACED, size=(9, 9))
    (axes,) = figure.axes
    (image,) = axes.images
    assert_array_equal(image.get_array(), RGBA)
    assert (image.get_interpolation(), axes.get_aspect()) == ("none", 1)
    assert (axes.get_title(), axes.get_xlabel(), axes.get_ylabel()) == ("grass", "Column", "Row")
    assert ticks(axes.xaxis) == {0: "0", 2: "2", 4: "4", 6: "6", 8: "8"}
    assert ticks(axes.yaxis) == {row: str(row) for row in range(7)}
    assert [*axes.texts, *axes.artists, *figure.texts, *figure.legends] == []


@pytest.mark.parametrize(
    ("shape", "limits"), [((100, 100, 7), (20, 44, 28, 10)), ((27, 42, 7), (20, 42, 27, 10))]
)
def test_a_reduced_part_lies_at_its_place_and_ends_with_the_cube(shape, limits):
    (axes,) = drawn(tiny_cube(shape=shape), corner=(10, 20), step=3).axes
    assert tuple(axes.images[0].get_extent()) == (20, 44, 28, 10)
    assert (*axes.get_xlim(), *axes.get_ylim()) == pytest.approx(limits)
    bar = axes.artists[0]  # 45 % of 24 pixels of 2 m is 21.6 m
    assert bar.txt_label.get_text() == "20 m"
    assert bar.size_bar.get_children()[0].get_width() == pytest.approx(10, rel=1e-3)


def test_a_list_of_spectra_fills_its_axes_and_has_no_half_columns():
    cube = tiny_cube(shape=(6, 1, 7), georeference=None)
    (axes,) = drawn(cube, [Picture("a", RGBA[:, :1])]).axes
    assert (axes.get_aspect(), ticks(axes.xaxis)) == ("auto", {0: "0", 1: "1"})


def test_a_placed_map_has_ticks_at_round_coordinates_and_names_its_crs():
    place = georeference((30, 0, 499_970, 0, -20, 4_000_010), UTM)
    figure = drawn(tiny_cube(georeference=place), size=(9, 9))
    (axes,) = figure.axes
    for axis, metres, start in ((axes.xaxis, 30, 499_970), (axes.yaxis, -20, 4_000_010)):
        pixels, texts = zip(*ticks(axis).items(), strict=True)
        kilometres = (start + metres * np.array(pixels)) / 1000
        assert_allclose(list(map(float, texts)), kilometres, rtol=0, atol=1e-6)
        assert len(texts) >= 3
        assert all(len(text.partition(".")[2]) <= 2 for text in texts)
    assert (*axes.get_xlim(), *axes.get_ylim()) == pytest.approx((0, 8, 6, 0), abs=1e-6)
    assert figure.get_supxlabel() == "WGS 84 / UTM zone 33N (EPSG:32633)"


@pytest.mark.parametrize(
    ("place", "x", "y"),
    [
        (PLACE, ("Easting (km)", 0.002, 500), ("Northing (km)", -0.002, 4000)),
        (
            Georeference((10, 0, 2000, 0, -20, 5000), "in feet", 0.3048),
            ("Easting (km)", 0.003048, 0.6096),
            ("Northing (km)", -0.006096, 1.524),
        ),
        (
            Georeference((0.5, 0, 15, 0, -0.25, 48), "in degrees"),
            ("Longitude (°)", 0.5, 15),
            ("Latitude (°)", -0.25, 48),
        ),
        (Georeference((2, 0, 15, 0, -3, 48)), ("x", 2, 15), ("y", -3, 48)),
        (Georeference((2, 1, 15, 0, -3, 48)), ("Column", 1, 0), ("Row", 1, 0)),
        (Georeference((2, 0, 15, 1, -3, 48)), ("Column", 1, 0), ("Row", 1, 0)),
    ],
)
def test_axes_show_map_coordinates_unless_the_grid_is_turned(place, x, y):
    counts_pixels = x[0] == "Column"
    expected = [pytest.approx((*each, counts_pixels)) for each in (x, y)]
    assert [tuple(scale) for scale in _axis_scales(tiny_cube(georeference=place))] == expected


@pytest.mark.parametrize(
    ("transform", "degrees"),
    [((2, 0, 70, 0, -2, 30), 90), ((2, 0, 70, 0, 2, 30), 270), ((1, -1, 70, -1, -1, 30), 135)],
)
def test_the_arrow_points_north_and_an_unknown_crs_has_no_scale_bar(transform, degrees):
    figure = drawn(tiny_cube(georeference=Georeference(transform)))
    arrow, letter = figure.axes[0].texts
    assert (arrow.get_rotation(), letter.get_rotation()) == (pytest.approx(degrees), 0)
    assert type(arrow.get_bbox_patch().get_boxstyle()).__name__ == "RArrow"
    assert (letter.get_text(), letter.xycoords, letter.xy) == ("N", "axes fraction", (1, 1))
    assert [*figure.axes[0].artists, *figure.texts] == []


def test_only_the_outer_maps_have_numbers_and_only_the_first_a_scale_bar():
    pictures = [Picture(title * 60, RGBA) for title in "abc"]
    all_axes = drawn(tiny_cube(), pictures, size=(6.3, 5)).axes
    assert [axes.get_subplotspec().get_geometry()[:3] for axes in all_axes] == [
        (2, 2, place) for place in range(3)
    ]
    # Each column has 2.5 inches, of 14 letters each.
    assert [axes.get_title() for axes in all_axes] == [title * 34 + "…" for title in "abc"]
    assert [(axes.get_xlabel()[:4], axes.get_ylabel()[:5]) for axes in all_axes] == [
        ("", "North"),
        ("East", ""),
        ("East", "North"),
    ]
    has_ticks = [(bool(ticks(axes.xaxis)), bool(ticks(axes.yaxis))) for axes in all_axes]
    assert has_ticks == [(False, True), (True, False), (True, True)]
    assert [(len(axes.artists), len(axes.texts)) for axes in all_axes] == [(1, 2), (0, 0), (0, 0)]


@pytest.mark.parametrize(("lines", "grid"), [(2, (2, 1)), (6, (1, 2))])
def test_wide_maps_are_stacked_and_others_stand_side_by_side(lines, grid):
    figure = drawn(UNPLACED, [Picture("a", RGBA[:lines])] * 2, size=(7, 4))
    assert figure.axes[0].get_gridspec().get_geometry() == grid


def test_a_map_is_as_wide_as_the_tighter_of_its_cells_sides_allows():
    """Of 7.3 x 5 inches, 6 x 4.5 are left for the grid, with 0.1 beside and 0.25 above a map."""
    assert _map_width((7.3, 5), 5, 3, aspect=0.5) == pytest.approx(6 / 3 - 0.1)
    assert _map_width((7.3, 5), 5, 3, aspect=4) == pytest.approx((4.5 / 2 - 0.25) / 4)


@pytest.mark.parametrize(
    ("own", "title"), [((None,), "RMSE"), ((0.1,), "RMSE, unless a title gives its own range")]
)
def test_the_colour_bar_has_the_scales_ends_and_colours(own, title):
    _, bar = drawn(UNPLACED, quantity="RMSE", scale=Scale(0.25, 2, own, "Magma")).axes
    assert (bar.get_ylabel(), bar.get_ylim()) == (title, (0.25, 2))
    colours = bar.collections[-1].to_rgba(np.array([0.25, 2]))
    assert [to_hex(colour) for colour in colours] == ["#000004", "#fcfdbf"]
    assert colours[0, 2] == 4 / 255


def test_the_legend_has_each_materials_colour_and_short_name():
    materials = [Material("_a\tb", "#102030", ()), Material("Talc ASDFRb AREF", "#aabbcc", ())]
    (legend,) = drawn(UNPLACED, materials=materials).legends
    assert [text.get_text() for text in legend.texts] == ["_a b", "Talc"]
    assert [to_hex(each.get_facecolor()) for each in legend.legend_handles] == [
        "#102030",
        "#aabbcc",
    ]
