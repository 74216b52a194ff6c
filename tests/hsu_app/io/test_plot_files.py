"""Files of reference plots: their names, faults, strata and columns."""

import json

import numpy as np
import pytest
import shapely

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.plots import OFF_THE_CUBE, read_plots
from tests.hsu_app.io.cubes.small_cubes import cube_of, grid
from tests.products import WKT

CUBE = cube_of(np.zeros((4, 6, 2)), georeference=grid(30, crs=WKT))


@pytest.fixture
def plots(tmp_path):
    """Reads a table of these titles and rows, in which every plot lies on one pixel."""

    def write_and_read(titles, *rows):
        lines = [f"{titles},row,column", *(f"{row},1,2" for row in rows)]
        (tmp_path / "plots.csv").write_text("\n".join(lines))
        return read_plots(tmp_path / "plots.csv", CUBE)

    return write_and_read


def test_an_untitled_index_column_is_not_taken_for_the_sizes_of_strata(plots):
    found = plots(",tree", "0,0.5", "1,0.3")  # as pandas writes it
    assert found.faults == ["", ""]
    assert list(found.data_columns) == ["tree"]


def test_plots_are_named_by_the_best_column_or_else_by_their_order(plots):
    assert plots("FID,Plot ID,tree", "7,a,1", "8,,1").names == ["a", "2"]
    found = plots("tree", "1", "0")
    assert (found.names, found.file) == (["1", "2"], "plots.csv")


def test_names_strata_and_what_a_gis_adds_are_no_observations(plots):
    found = plots("id,Stratum,stratum_pi,Shape_Leng,area_ha,tree,urban area", "1,a,9,4,2,0.5,0.5")
    assert list(found.data_columns) == ["tree", "urban area"]


def test_numbers_are_read_as_fractions_and_then_each_column_of_labels_as_classes(plots):
    rows = ("0.5,Tree,3,", "0.2,grass,1,", "0.1,tree,3,", "0.3,Unknown,,")
    fractions, labels, codes = plots("share,cover,code,notes", *rows).readings()
    assert (fractions.classes, fractions.label_column) == (("share", "code"), None)
    assert fractions.cells.texts[0].tolist() == ["0.5", "0.2", "0.1", "0.3"]
    assert (labels.classes, labels.label_column) == (["grass", "Tree"], "cover")
    assert labels.cells.texts.tolist() == [["0", "1", "0", ""], ["1", "0", "1", ""]]
    assert (codes.classes, codes.label_column) == (["1", "3"], "code")


@pytest.mark.parametrize(
    ("count", "readings"), [(1, 1), (limits.MAX_MATERIALS, 1), (limits.MAX_MATERIALS + 1, 0)]
)
def test_more_labels_than_there_may_be_materials_are_no_classes(plots, count, readings):
    found = plots("cover", *(f"kind {k}" for k in range(count)))
    assert len(list(found.readings())) == readings


def test_the_number_of_plots_is_limited(plots, monkeypatch):
    monkeypatch.setattr(limits, "MAX_PLOTS", 2)
    assert len(plots("tree", 1, 1).names) == 2
    with pytest.raises(HsuError, match="holds 3 plots, and hsu takes 1 to 2"):
        plots("tree", 1, 1, 1)


def test_each_shape_has_its_pixels_or_a_fault(tmp_path):
    faults = [
        (shapely.Point(1075, 4955), ""),
        (shapely.Point(0, 0), OFF_THE_CUBE),
        (None, "without a position"),
        (shapely.LineString([(1000, 5000), (1090, 4940)]), "drawn as a line"),
        # These lie beside the cube, and have 500 x 499 and 500 x 501 pixels.
        (shapely.box(0, 6000, 15_000, 20_970), OFF_THE_CUBE),
        (shapely.box(0, 6000, 15_000, 21_030), "too large for a plot"),
    ]
    shapes = [shape and shape.__geo_interface__ for shape, _ in faults]
    content = {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", "geometry": shape} for shape in shapes],
        "crs": {"properties": {"name": "EPSG:32633"}},
    }
    (tmp_path / "plots.geojson").write_text(json.dumps(content))
    found = read_plots(tmp_path / "plots.geojson", CUBE)
    assert found.faults == [fault for _, fault in faults]
    first, *others = found.footprints
    assert (first.rows.tolist(), first.columns.tolist(), others) == ([1], [2], [None] * 5)


@pytest.mark.parametrize(
    ("title", "meaning"), [("Stratum Pixels", "stratum_pixels"), ("stratum_ar", "stratum_area")]
)
def test_strata_are_numbered_as_they_come_and_have_their_sizes(plots, title, meaning):
    found = plots(f"strata,{title}", 'wet,"1,492"', "dry,0.5", "wet,", ",7")
    strata = found.strata
    assert (strata.of_plots.tolist(), strata.sizes.tolist()) == ([0, 1, 0, -1], [1492, 0.5])
    assert (strata.size_title, found.faults) == (meaning, ["", "", "", "without a stratum"])


@pytest.mark.parametrize("title", ["stratum", "stratum_pixels", "sampling weight"])
def test_strata_or_weights_are_refused_without_sizes_unless_they_are_all_alike(plots, title):
    strata = plots(title, 5, 5).strata
    assert (strata.of_plots.tolist(), strata.sizes.tolist(), strata.size_title) == (
        [0, 0],
        [1],
        None,
    )
    with pytest.raises(HsuError, match=r"plots\.csv were drawn in strata.*stratum_pixels"):
        plots(title, 5, 6)


@pytest.mark.parametrize("sizes", [(5, 6), (0, 0), ("", "")])
def test_a_stratum_needs_one_size_above_0(plots, sizes):
    with pytest.raises(HsuError, match=r"plots\.csv, the stratum wet has not one size"):
        plots("stratum,stratum_size", "dry,3", *(f"wet,{size}" for size in sizes))


@pytest.mark.parametrize(
    ("total", "is_whole"),
    [(0.981, True), (0.979, False), (1.021, False), (101.9, True), (103, False)],
)
def test_shares_must_add_up_to_1_or_100_within_2_percent(plots, total, is_whole):
    table = ("stratum,stratum_share", f"a,{total / 4}", f"b,{3 * total / 4}")
    if is_whole:
        assert plots(*table).strata.sizes.sum() == pytest.approx(total)
    else:
        with pytest.raises(HsuError, match=rf"plots\.csv add up to {total:.3g},"):
            plots(*table)
