import numpy as np
import pytest

from hsu_app import HsuError, Recipe, adjusted_cover, draw_plots, open_cube, unmix
from hsu_app.io.plots import read_plots
from hsu_app.pipeline.cover.drawing import PlotDrawer, expected_half_widths
from tests import products
from tests.places import fill_in


def drawn(fractions, count, seed, lines=7):
    drawer = PlotDrawer(count, len(fractions), seed)
    for top in range(0, fractions.shape[1], lines):
        drawer.add(top, fractions[:, top : top + lines])
    return drawer.draw()


def stripes(*lines):
    """Each material dominates so many lines of ten pixels."""
    dominant = np.repeat(np.arange(len(lines)), lines)[:, None] + np.zeros(10, int)
    return np.equal.outer(np.arange(len(lines)), dominant).astype("f4")


def test_strata_are_the_dominant_materials_and_the_rare_ones_share_one():
    fractions = stripes(60, 0, 30, 5, 5, 20)
    fractions[:, 100:] = np.nan
    draw = drawn(fractions, 20, 0)
    assert draw.sizes.tolist() == [600, 300, 100]
    assert np.bincount(draw.strata).tolist() == [12, 6, 2]
    assert draw.strata.tolist() == np.digitize(draw.rows, [60, 90]).tolist()
    assert np.bincount(draw.strata[:10]).tolist() == [6, 3, 1]
    assert len({*zip(draw.rows, draw.columns, strict=True)}) == 20
    assert drawn(stripes(99, 1), 20, 0).sizes.tolist() == [1000]


def test_every_pixel_is_as_likely_whatever_the_blocks():
    fractions = stripes(20, 10)
    rows = np.concatenate([drawn(fractions, 12, seed, 16).rows for seed in range(250)])
    assert np.abs(np.bincount(rows) - 100).max() < 35
    assert drawn(fractions, 12, 0, lines=1).rows.tolist() == drawn(fractions, 12, 0).rows.tolist()


def test_the_width_to_expect():
    deviations = np.array([[0.1, 0.1, np.nan], [0.1, 0.7, np.nan]])
    assert expected_half_widths(deviations, 25) == pytest.approx([0.0413, 0.2064], abs=1e-4)


@pytest.mark.parametrize("suffix", [".csv", ".gpkg", ".geojson"])
def test_drawn_plots_read_back_on_their_pixels(mapped, tmp_path, suffix):
    result = mapped()
    table = draw_plots(result, 20, path := tmp_path / f"plots{suffix}")
    plots = read_plots(path, result.cube)
    for row, under in zip(table.rows, plots.footprints, strict=True):
        assert (under.rows.tolist(), under.columns.tolist()) == ([row["row"]], [row["column"]])
    assert plots.strata.sizes.sum() == 1200
    assert list(plots.data_columns) == list(result.names)
    with pytest.raises(HsuError, match="may be filled in"):
        draw_plots(result, 20, path)


def test_plots_on_a_swath_have_a_place_on_the_map(tmp_path):
    result = unmix(open_cube(products.emit(tmp_path)), Recipe(rank=2))
    table = draw_plots(result, 10, path := tmp_path / "plots.csv")
    found = [(each.rows[0], each.columns[0]) for each in read_plots(path, result.cube).footprints]
    assert found == [(row["row"], row["column"]) for row in table.rows]


def test_plots_that_are_half_filled_in_or_of_another_area(mapped, scene, tmp_path):
    draw_plots(mapped(), 40, path := tmp_path / "plots.csv")
    table = adjusted_cover(mapped(), fill_in(path, scene.fractions, count=20))
    assert "20 of the 40 plots in plots.csv were used, in 3 strata" in table.notes[0]
    assert "may not stand for this map" not in repr(table)
    part = mapped(region=[(0, 0), (34, 0), (34, 30), (0, 30)], clip=True)
    assert "1,200, but 1,020 pixels are mapped" in repr(adjusted_cover(part, path))


@pytest.mark.parametrize(
    ("lines", "count", "sizes"),
    [
        ((70, 10, 20), 20, [700, 100, 200]),  # two plots are due to the second
        ((70, 9, 21), 20, [700, 210, 90]),  # it is rare, and comes last
        ((70, 3, 25, 2), 20, [700, 250, 50]),  # together the rare ones are due one plot
        ((70, 3, 26, 1), 20, [700, 300]),
        ((40, 40, 20), 5, [600, 400]),  # a third stratum would need a sixth plot
        ((40, 40, 20), 6, [400, 400, 200]),
    ],
)
def test_a_material_is_a_stratum_if_it_is_due_two_plots(lines, count, sizes):
    draw = drawn(stripes(*lines), count, 0, lines=50)
    assert (draw.sizes.tolist(), len(draw.rows)) == (sizes, count)


def test_every_mapped_pixel_can_be_drawn_but_no_more():
    fractions = stripes(1, 1)
    fractions[:, 0, 3:] = np.nan
    draw = drawn(fractions, 13, 0, lines=1)
    places = sorted(zip(draw.rows, draw.columns, strict=True))
    assert places == [(0, j) for j in range(3)] + [(1, j) for j in range(10)]
    with pytest.raises(HsuError, match="Only 13 pixels"):
        drawn(fractions, 14, 0)
