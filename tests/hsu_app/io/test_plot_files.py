import pytest

from hsu_app import HsuError, open_cube
from hsu_app.io.plots import read_plots


@pytest.fixture
def cube(scene, tmp_path):
    return open_cube(scene.write(tmp_path / "cube.img"))


def test_an_untitled_index_column_is_not_taken_for_the_sizes_of_strata(tmp_path, cube):
    path = tmp_path / "plots.csv"
    path.write_text(",row,column,tree\n0,1,1,0.5\n1,2,2,0.3\n")  # as pandas writes it
    plots = read_plots(path, cube)
    assert plots.faults == ["", ""]
    assert list(plots.data_columns) == ["tree"]


def test_sizes_that_vary_without_strata_are_refused(tmp_path, cube):
    path = tmp_path / "plots.csv"
    path.write_text("row,column,tree,stratum_pixels\n1,1,0.5,100\n2,2,0.3,200\n")
    with pytest.raises(HsuError, match="drawn in strata"):
        read_plots(path, cube)
