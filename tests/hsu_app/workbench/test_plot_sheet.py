import numpy as np
import pytest
import shapely

from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.opening import open_cube
from hsu_app.io.plots import read_plots
from hsu_app.workbench.plot_sheet import PlotSheet
from tests.places import read_rows, write_rows, write_vectors


def drawn_plot(number, grass="", soil="", roof=""):
    return {
        **{"plot": number, "grass": grass, "soil": soil, "roof": roof},
        **{"row": 3 + number, "column": 7, "stratum": 1, "stratum_pixels": 1200, "slope": 5},
    }


@pytest.fixture
def cube(path):
    return open_cube(path)


@pytest.fixture
def file(tmp_path):
    return write_rows(tmp_path / "plots.csv", [drawn_plot(1, 0.25, 0.5), drawn_plot(2)])


def sheet_of(file, cube):
    return PlotSheet(read_plots(file, cube), cube)


def cells(file, place):
    return [read_rows(file)[place][title] for title in ("grass", "soil", "roof")]


def test_a_drawn_sheets_classes_are_the_columns_before_its_positions(file, cube):
    sheet = sheet_of(file, cube)
    assert (len(sheet), sheet.classes) == (2, ["grass", "soil", "roof"])
    assert (sheet.is_drawn, sheet.is_editable, sheet.has_positions) == (True, True, False)
    np.testing.assert_equal(sheet.percentages()[0], {"grass": 25, "soil": 50, "roof": np.nan})
    assert [sheet.is_filled(0), sheet.is_filled(1), sheet.is_whole(0)] == [True, False, False]
    assert (sheet.pixel(1), sheet.position(1)) == ((5, 7), "")


def test_the_users_own_file_is_only_read(cube, tmp_path):
    own = {"row": 4, "column": 7, "tree": 100, "height": 101, "later": "", "kind": "oak"}
    rows = [own, own | {"row": 99, "kind": "ash"}]
    sheet = sheet_of(write_rows(tmp_path / "own.csv", rows), cube)
    assert (sheet.is_drawn, sheet.is_editable, sheet.classes) == (False, False, ["tree"])
    assert sorted(sheet.all_names) == ["101", "ash", "oak", "tree"]  # a number may be a code
    assert sheet.pixel(1) is None


def test_a_polygons_pixel_is_the_one_that_it_covers_most(cube, tmp_path):
    shape = shapely.box(6.7, 3.6, 8.2, 5.1)
    sheet = sheet_of(write_vectors(tmp_path / "p.geojson", [shape], [{"kind": "oak"}]), cube)
    assert (sheet.pixel(0), sheet.percentages()) == ((4, 7), [{}])


@pytest.mark.parametrize(
    ("typed", "stored", "is_whole"),
    [
        ({"grass": "35"}, ["35%", "", ""], False),
        ({"grass": "100", "soil": " "}, ["100%", "0%", "0%"], True),
        ({"grass": "0", "soil": "99.5"}, ["0%", "99.5%", ""], False),
        ({"grass": "60", "roof": "43"}, ["60%", "0%", "43%"], True),
        ({"grass": "0.5"}, ["0.5%", "", ""], False),
        ({"grass": "1", "soil": "0"}, ["1%", "0%", ""], False),
        ({"grass": "0.5", "soil": "0.6"}, ["0.5%", "0.6%", ""], False),
    ],
)
def test_an_entry_is_saved_at_once_in_percent(file, cube, typed, stored, is_whole):
    sheet = sheet_of(file, cube)
    sheet.fill(1, typed)
    assert (cells(file, 1), sheet.is_whole(1), sheet.is_filled(1)) == (stored, is_whole, True)
    assert cells(file, 0) == ["0.25", "0.5", ""]


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"grass": "100.5"}, r"grass cannot be 100\.5"),
        ({"soil": "-1"}, "soil cannot be -1"),
        ({"soil": "half"}, "soil cannot be half"),
        ({"grass": "60", "soil": "43.5"}, r"add up to 103\.5 %\. Make them 100"),
        ({"grass": "0.25", "soil": "0.75"}, r"add up to 1 %\. Type percentages"),
        ({"grass": "0.3", "soil": "0"}, r"add up to 0\.3 %\. Type percentages"),
    ],
)
def test_an_entry_that_cannot_be_right_changes_nothing(file, cube, typed, message):
    sheet, before = sheet_of(file, cube), file.read_bytes()
    with pytest.raises(HsuError, match=message):
        sheet.fill(1, typed)
    assert (file.read_bytes(), sheet.is_filled(1)) == (before, False)


def test_another_programs_entries_are_kept(file, cube):
    sheet = sheet_of(file, cube)
    write_rows(file, [drawn_plot(1, 0.125, 0.5), drawn_plot(2, roof=1)])
    sheet.fill(0, {"roof": "10"})
    assert [cells(file, 0), cells(file, 1)] == [["12.5%", "50%", "10%"], ["", "", "1"]]


@pytest.mark.parametrize(
    "rows",
    [
        [drawn_plot(2), drawn_plot(1)],
        [drawn_plot(1), drawn_plot(2) | {"column": 8}],
        [{key: cell for key, cell in drawn_plot(k).items() if key != "roof"} for k in (1, 2)],
    ],
)
def test_a_rearranged_file_is_not_written(file, cube, rows):
    sheet = sheet_of(file, cube)
    write_rows(file, rows)
    with pytest.raises(HsuError, match=r"plots\.csv was rearranged"):
        sheet.fill(0, {"grass": "10"})


def test_a_copy_has_fractions_of_1_and_one_for_a_gis_is_not_edited_here(cube, tmp_path):
    place = {"x": 500015.25, "y": 3999991.25, "lat": 36.1446371, "lon": 15.0001667}
    rows = [drawn_plot(1, "33.33333%", "7%") | place | {"note": "wet", "depth": ""}]
    sheet = sheet_of(write_rows(tmp_path / "plots.csv", rows), cube)
    assert (sheet.has_positions, sheet.position(0)) == (True, "36.144637, 15.000167")
    sheet.save_as(tmp_path / "copy.csv")
    expected = {title: str(cell) for title, cell in rows[0].items()}
    assert read_rows(tmp_path / "copy.csv") == [expected | {"grass": "0.333333", "soil": "0.07"}]
    sheet.save_as(tmp_path / "copy.gpkg")
    copy = sheet_of(tmp_path / "copy.gpkg", cube)
    assert (copy.is_drawn, copy.is_editable, copy.classes) == (True, False, sheet.classes)
    copy.save_as(tmp_path / "back.csv")
    assert list(read_rows(tmp_path / "back.csv")[0]) == list(expected)
