"""The tables of cover and of drawn plots, for a result whose fractions are known."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.stats import t as student

from hsu_app import HsuError, Recipe
from hsu_app.core.digests import digest_of_bytes_in
from hsu_app.core.georeference import Georeference
from hsu_app.core.materials import Tag
from hsu_app.core.progress import finish
from hsu_app.core.table import Table
from hsu_app.pipeline.cover.drawing import Draw
from hsu_app.pipeline.cover.tally import tallied
from hsu_app.pipeline.fractions.correction import Correction
from hsu_app.results import drawn_plots
from hsu_app.results.cover_files import CoverFiles, add_adjusted_cover, cover_of, cover_table
from hsu_app.results.drawn_plots import DrawnPlots, write_plots
from solvers.map_correction import MapCorrection
from tests.hsu_app.results.tiny import COVER, FRACTIONS, PLACE, TAGS, tiny_cube, tiny_result
from tests.places import plot_rows, read_rows, write_rows, write_vectors

COVER_TITLES = ["cover", "cover_low", "cover_high"]
AREA_TITLES = ["area_m2", "area_low_m2", "area_high_m2"]


@pytest.fixture(scope="module")
def result():
    return finish(tiny_result().calibrated())


def written(result, stage, **settings):
    result = replace(result, recipe=Recipe(**settings))
    files = finish(CoverFiles.begin(result))
    finish(files.write(stage, finish(tallied(result, files.add))))
    return files


def small_report():
    grass = {"name": "grass", "cover": 0.25, "cover_interval": [0.2, 0.4]}
    soil = {"name": "soil", "cover": 0.75, "cover_interval": None}
    grass |= {"area_m2": 25, "area_interval_m2": [20, 40]}
    soil |= {"area_m2": 75, "area_interval_m2": None}
    return {"materials": [grass, soil]}


def test_the_cover_has_a_column_for_each_end_of_its_ranges():
    report = small_report()
    add_adjusted_cover(report)
    table = cover_table(report)
    assert report == small_report()
    assert table.columns == ["material", *COVER_TITLES, *AREA_TITLES]
    assert [list(row.values()) for row in table.rows] == [
        ["grass", 0.25, 0.2, 0.4, 25, 20, 40],
        ["soil", 0.75, None, None, 75, None, None],
    ]


def test_plots_add_their_figures_to_the_materials_that_were_compared_alone():
    titles = [*(f"adjusted_{title}" for title in COVER_TITLES + AREA_TITLES), "plots_seem_random"]
    figures = dict(zip(titles, [0.7, 0.6, 0.9, 70, 60, 90, True], strict=True))
    rows = [{"material": "grass + roof"} | figures, {"material": "soil"} | figures]
    report = small_report() | {"plots": {"classes": rows}}
    grass, soil = (dict(list(row.items())[7:]) for row in cover_table(report).rows)
    assert (grass, soil) == (dict.fromkeys(titles), figures)
    add_adjusted_cover(report)
    assert [each["adjusted_cover_interval"] for each in report["materials"]] == [None, [0.6, 0.9]]


def test_the_cover_needs_no_report(result):
    tally = finish(tallied(result))
    below, above = result.cover_margins(tally.overview(), tally.cover)[1]
    covers = COVER[1] + np.array([0, -below, above])
    name, *figures = cover_of(result, tally).rows[1].values()
    assert (name, figures) == ("soil", pytest.approx([*covers, *(47 * 4 * covers)], rel=1e-3))


def test_a_recipe_that_asks_for_no_table_gets_none(result, tmp_path):
    files = written(result, tmp_path)
    assert (files.entries, files.notes, files.remarks()) == ({}, [], [])
    assert list(tmp_path.iterdir()) == []


def test_zones_are_written_and_counted(result, tmp_path):
    shapes = [shapely.box(2, 1, 5, 3), shapely.box(50, 50, 52, 52)]
    zones = write_vectors(tmp_path / "z.geojson", shapes, [{"id": "near"}, {"id": "far"}])
    files = written(result, tmp_path, zones=zones)
    near, _ = read_rows(tmp_path / "zones.csv")
    assert float(near["soil_cover"]) == pytest.approx(FRACTIONS[1:3, 2:5, 1].mean(), abs=1e-3)
    assert (files.entries, files.notes) == ({"zones": 2}, list(files.zones.table().notes))
    assert files.notes


def test_plots_give_two_tables_their_warnings_and_a_remark(result, tmp_path):
    pixels = [(row, column) for row in range(6) for column in (0, 2, 5, 7)]
    rows = plot_rows(FRACTIONS, pixels)
    plots = write_rows(tmp_path / "p.csv", [*rows, rows[0] | {"row": 0, "column": 1}])
    files = written(result, tmp_path, plots=plots)
    assert len(read_rows(tmp_path / "checked_plots.csv")) == files.entries["plots"]["given"] == 25
    assert any("1 on pixels without fractions" in note for note in files.notes)
    shown = [
        f"{row['material']} {cover:.1%}, {100 * low:.1f} to {high:.1%}"
        for row in read_rows(tmp_path / "adjusted_cover.csv")
        for cover, low, high in [[float(row[f"adjusted_{title}"]) for title in COVER_TITLES]]
    ]
    assert files.remarks() == [f"Cover from plots, with its 95 % interval: {'; '.join(shown)}."]


def test_plots_may_be_gone_only_once_they_have_corrected_the_map(result, tmp_path):
    with pytest.raises(HsuError, match=r"gone\.csv"):
        written(result, tmp_path, plots=tmp_path / "gone.csv")
    fitted = MapCorrection.of_factors(np.ones(3), 6)
    corrected = replace(result, correction=Correction("key", np.arange(3), fitted, 12, 0.2, 0.1))
    files = written(corrected, tmp_path, plots=tmp_path / "gone.csv", correct_map=True)
    assert "gone.csv is gone. The maps keep their correction" in files.notes[0]
    assert "No correction did better" in files.remarks()[0]


@pytest.mark.parametrize(
    ("place", "names"), [(PLACE, ["plots.csv", "plots.gpkg"]), (None, ["plots.csv"])]
)
def test_an_export_draws_the_same_plots_as_a_draw_alone(result, tmp_path, place, names):
    result = replace(result, cube=tiny_cube(georeference=place), recipe=Recipe(seed=3))
    entry = written(result, tmp_path, draw_plots=12, seed=3).entries["drawn_plots"]
    alone = finish(drawn_plots.drawn_plots(result, 12))
    summary = entry.pop("summary")
    assert entry == {
        "count": 12,
        "strata": len({row["stratum"] for row in alone.table.rows}),
        "expected_half_widths": alone.half_widths,
        "digests": {name: digest_of_bytes_in(tmp_path / name) for name in names},
    }
    assert summary.startswith(f"The plots are in {' and '.join(names)}. Fill in each plot's")
    assert "give the file to --plots. With 12 plots, expect" in summary
    pixels = [(int(row["row"]), int(row["column"])) for row in read_rows(tmp_path / "plots.csv")]
    assert pixels == [(row["row"], row["column"]) for row in alone.table.rows]


def test_a_drawn_plot_has_empty_cells_to_fill_its_place_and_its_stratum(result):
    cube = tiny_cube(georeference=Georeference(PLACE.transform))
    result = replace(result, cube=cube, tags=(Tag("Row", "#000000"), *TAGS[1:]))
    draw = Draw(np.array([4, 1, 2]), np.array([7, 3, 0]), np.array([1, 0, 1]), np.array([30, 17]))
    drawn = DrawnPlots.of(draw, result, finish(tallied(result)))
    assert drawn.table.columns == [
        *("plot", "Row fraction", "soil", "roof"),
        *("row", "column", "x", "y", "stratum", "stratum_pixels"),
    ]
    assert [list(row.values()) for row in drawn.table.rows[:2]] == [
        [1, None, None, None, 4, 7, 500_015, 3_999_991, 2, 17],
        [2, None, None, None, 1, 3, 500_007, 3_999_997, 1, 30],
    ]
    usual = np.sqrt(np.nanmean(result.uncertainty**2, axis=(0, 1)))
    widths = dict(zip(result.names, student.ppf(0.975, 2) * usual / np.sqrt(3), strict=True))
    assert (drawn.strata, drawn.half_widths) == (2, pytest.approx(widths, rel=1e-4))


def test_an_expected_interval_is_in_whole_points_and_at_least_one():
    note = drawn_plots.expectation(30, {"grass": 0.764, "soil": 0.001})
    assert note.startswith("With 30 plots, expect intervals of about ± 76 for grass, ± 1 for soil,")


def test_for_a_gis_a_plot_is_its_pixels_square(tmp_path):
    cube = tiny_cube(georeference=Georeference((2, 0, 100, 0, -3, 900)))
    write_plots(tmp_path / "p.GeoJSON", Table([{"x": 115, "y": 886.5}]), cube)
    (feature,) = json.loads((tmp_path / "p.GeoJSON").read_text())["features"]
    assert shapely.geometry.shape(feature["geometry"]).equals(shapely.box(114, 885, 116, 888))


def test_plots_need_a_known_format_and_for_a_gis_a_place(tmp_path):
    table, cube = Table([{"plot": 1}]), tiny_cube(georeference=None)
    write_plots(tmp_path / "p.CSV", table, cube)
    assert read_rows(tmp_path / "p.CSV") == [{"plot": "1"}]
    with pytest.raises(HsuError, match=r"as p\.shp\. Use \.csv, \.gpkg, \.geojson"):
        write_plots(tmp_path / "p.shp", table, cube)
    with pytest.raises(HsuError, match="field has no map position"):
        write_plots(tmp_path / "p.gpkg", table, cube)
