import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal

from hsu_app import Recipe
from hsu_app.io.cubes.quality import RADIANCE_WARNING
from hsu_app.results.figures import plots
from hsu_app.results.figures.plots import PlotDrawing, Series, spectra_drawing, value_title
from tests.hsu_app.results.tiny import NM, SPECTRA, TAGS, tiny_cube, tiny_result

X, Y = np.array([2, 3, 5]), np.array([0.7, 0.1, 0.4])


def axes_of(*series, size=(6, 3), **ranges):
    figure = Figure()
    PlotDrawing(series, "Across", "Up", **ranges).draw(figure, size)
    return figure.axes[0]


def test_each_series_is_drawn_and_those_with_names_are_in_the_legend():
    names = ["", "Talc ASDFRb AREF", "_" + "x" * 40]
    colours = ["#102030", "#405060", "#708090"]
    series = [Series(names[k], X, k * Y, colours[k]) for k in range(3)]
    axes = axes_of(*series, x_range=(1, 9), y_range=(-2, 3))
    assert_array_equal([line.get_data() for line in axes.lines], [(X, k * Y) for k in range(3)])
    assert [line.get_color() for line in axes.lines] == colours
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Across", "Up")
    assert (axes.get_xlim(), axes.get_ylim()) == ((1, 9), (-2, 3))
    assert [name for name, spine in axes.spines.items() if spine.get_visible()] == [
        "left",
        "bottom",
    ]
    legend = axes.get_legend()
    assert [text.get_text() for text in legend.texts] == ["Talc", "_" + "x" * 34 + "…"]
    assert [line.get_color() for line in legend.legend_handles] == colours[1:]
    assert legend.get_window_extent().x0 >= axes.bbox.x1


def test_each_look_has_its_line_and_marker_and_no_name_means_no_legend():
    looks = {
        plots.LINE: ("-", "None"),
        plots.DASHES: ("--", "None"),
        plots.JOINED: ("-", "o"),
        plots.DOTS: ("None", "o"),
        plots.MARKERS: ("None", "o"),
        plots.RINGS: ("None", "o"),
        plots.CROSSES: ("None", "x"),
    }
    axes = axes_of(*(Series("", X, Y, "red", look) for look in looks))
    lines = dict(zip(looks, axes.lines, strict=True))
    assert {look: (line.get_ls(), line.get_marker()) for look, line in lines.items()} == looks
    assert [look for look, line in lines.items() if line.get_mfc() == "none"] == [plots.RINGS]
    assert axes.get_legend() is None


@pytest.mark.parametrize(("count", "inches", "columns"), [(4, 1, 1), (5, 1, 2), (3, 0.2, 3)])
def test_a_legend_that_would_be_taller_than_the_plot_gains_columns(count, inches, columns):
    axes = axes_of(*(Series(str(k), X, Y, "red") for k in range(count)), size=(6, inches))
    assert axes.get_legend()._ncols == columns


@pytest.mark.parametrize(
    ("wavelengths", "axis", "title"), [(NM, NM, "Wavelength (nm)"), (None, range(1, 8), "Band")]
)
def test_a_spectrum_breaks_where_a_band_was_left_out(wavelengths, axis, title):
    drawing = spectra_drawing(tiny_result(tiny_cube(wavelengths=wavelengths)))
    assert (drawing.x_title, drawing.y_title) == (title, "Pixel value")
    for series, tag, spectrum in zip(drawing.series, TAGS, SPECTRA.T, strict=True):
        assert (series.name, series.colour, series.look) == (tag.name, tag.colour, plots.LINE)
        expected = np.array([axis, spectrum])
        expected[:, 3] = np.nan
        assert_array_equal([series.x, series.y], expected)


@pytest.mark.parametrize(
    ("cube", "mixing", "title"),
    [
        ({}, "linear", "Pixel value"),
        ({}, "intimate", "Reflectance"),
        ({"is_reflectance": True}, "linear", "Reflectance"),
        ({"warnings": (RADIANCE_WARNING,)}, "intimate", "Radiance"),
    ],
)
def test_values_are_named_only_where_the_file_or_the_model_says_what_they_are(cube, mixing, title):
    assert value_title(tiny_result(tiny_cube(**cube), recipe=Recipe(mixing=mixing))) == title
