"""What a notebook shows of a result, and what happens while it waits."""

import sys
import threading

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import HsuError, find_anomalies, save, unmix
from hsu_app.api import running
from tests.places import read_rows


@pytest.fixture(scope="module")
def result(scene):
    return unmix(scene.cube(), endmembers=dict(zip(("<b>", "b", "c"), scene.W.T, strict=True)))


def test_the_repr_is_one_short_line(result):
    assert repr(result) == "<Unmixing of cube: 3 materials (<b>, b, c); good>"


def test_the_html_has_the_maps_and_the_assessment_and_keeps_names_as_text(result):
    page = result._repr_html_()
    assert page.count("<img") == 4
    assert "Assessment: good" in page
    assert "&lt;b&gt;" in page
    assert page.count("<b>") == page.count("</b>")


def test_the_figure_has_each_map_and_spectrum(result):
    figure = result.plot()
    assert sum(len(axes.images) for axes in figure.axes) == 4
    assert sum(len(axes.lines) == 3 for axes in figure.axes) == 1
    pyplot.close(figure)


def test_the_cover_is_that_of_the_export(result, tmp_path):
    stored = read_rows(save(result, tmp_path / "out") / "cover.csv")
    for ours, theirs in zip(result.cover.rows, stored, strict=True):
        for column in ("cover", "cover_low", "cover_high"):
            assert ours[column] == pytest.approx(float(theirs[column]), abs=1e-5)
    assert_allclose(
        [row["cover"] for row in result.cover.rows], result.abundances.mean((0, 1)), 1e-4
    )


def test_the_dataset_has_names_and_wavelengths_and_is_a_copy(result, scene, tmp_path):
    dataset = result.to_xarray()
    assert_array_equal(dataset.abundances.sel(material="b"), result.abundances[..., 1])
    assert_array_equal(dataset.endmembers.wavelength, scene.wavelengths)
    dataset.to_netcdf(tmp_path / "out.nc")
    dataset.abundances[:] = 0
    assert result.abundances.any()


def test_a_search_shows_itself_too(scene):
    found = find_anomalies(scene.values)
    assert_array_equal(found.to_xarray().anomalies, found.values)
    assert "<img" in found._repr_html_()
    assert "<table" in found._repr_html_()
    figure = found.plot()
    assert any(axes.images for axes in figure.axes)
    pyplot.close(figure)


def test_xarray_is_optional(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(HsuError, match="pip install xarray"):
        result.to_xarray()


@pytest.fixture
def watched(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setattr(running, "_QUIET_SECONDS", 0)


def test_there_is_a_bar_only_if_someone_is_watching(scene, capsys, request):
    unmix(scene.cube(), rank=3)
    assert capsys.readouterr().err == ""
    request.getfixturevalue("watched")
    unmix(scene.cube(), rank=3)
    assert "%|" in capsys.readouterr().err


@pytest.mark.parametrize("after", [0, 3])
def test_ctrl_c_leaves_no_folder_and_no_thread(result, tmp_path, watched, monkeypatch, after):
    updates = iter(range(after))

    def update(bar, amount):
        if next(updates, None) is None:
            raise KeyboardInterrupt

    save(result, tmp_path / "first")  # any pool of threads is there from now on
    threads = set(threading.enumerate())
    monkeypatch.setattr(running.tqdm, "update", update)
    with pytest.raises(KeyboardInterrupt):
        save(result, tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["first"]
    assert set(threading.enumerate()) <= threads
    monkeypatch.undo()
    assert np.isfinite(result.abundances).all()
