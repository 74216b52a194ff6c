"""Files as a release wrote them. Never regenerate these: add a folder for a new format."""

import json
import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from hsu_app import (
    adjusted_cover,
    find_anomalies,
    find_targets,
    load,
    map_minerals,
    open_cube,
    read_library,
    save,
    unmix,
)
from hsu_app.results.stored import read_recipe
from tests.places import fill_in
from tests.support import read_raster, read_report

FORMAT_3 = Path(__file__).parent / "format-3"
BARE = Path(__file__).parent / "read-bare-by-format-1"


def test_format_1_still_opens_whole():
    folder = Path(__file__).parent / "format-1"
    cube = open_cube(folder / "cube.npy")
    result, spectra = load(folder, cube), read_library(folder / "endmembers.csv")
    assert result.names == tuple(spectrum.name for spectrum in spectra) == ("Water", "Forêt")
    assert_allclose(result.endmembers.T, [spectrum.values for spectrum in spectra], rtol=1e-6)
    assert_allclose(result.abundances, read_raster(folder / "abundances.tif"), atol=1e-5)
    assert read_recipe(folder / "recipe.json") == result.recipe
    assert unmix(cube, result.recipe).names == result.names


@pytest.mark.parametrize("folder", sorted(BARE.glob("results/*")), ids=lambda p: p.name)
def test_format_1_still_reads_its_cube_as_it_did(folder, tmp_path):
    """Products, flags and band axes are read better now, which must not change an old result."""
    shutil.copytree(BARE, tmp_path / "moved")
    folder = tmp_path / "moved/results" / folder.name
    result, maps = load(folder), read_raster(folder / "abundances.tif")
    assert_allclose(result.abundances, maps, atol=1e-4)
    assert_allclose(result.brightness, read_raster(folder / "quality.tif")[..., 0], atol=1e-4)
    assert_allclose(load(folder, open_cube(result.cube.files[0])).abundances, maps, atol=1e-4)
    assert_allclose(load(save(result, tmp_path / "again")).abundances, maps, atol=1e-4)


@pytest.mark.parametrize("name", ["decided", "intimate", "shade", "regression", "mesma"])
def test_format_2_still_opens_whole(name):
    """The libraries that these were made with are gone, as they may be for a user."""
    folder = Path(__file__).parent / "format-2" / name
    result, report = load(folder), read_report(folder)
    assert list(result.names) == [material["name"] for material in report["materials"]]
    assert result.decision == (report["decision"] or "")
    assert list(result.warnings) == report["warnings"][: len(result.warnings)]
    assert_allclose(result.abundances, read_raster(folder / "abundances.tif"), atol=1e-4)
    assert_allclose(
        result.uncertainty, read_raster(folder / "uncertainty.tif"), rtol=0.2, atol=1e-3
    )
    assert result.assessment.reasons
    assert json.loads(json.dumps(read_recipe(folder).to_dict())) == report["recipe"]


@pytest.mark.parametrize("name", ["set-apart", "shared", "regression"])
def test_format_3_still_opens_whole(name):
    """The first two have black ground and cloud."""
    folder = FORMAT_3 / name
    result, report = load(folder), read_report(folder)
    assert result.measurements is not None
    assert result.assessment.level == report["assessment"]["level"]
    assert_allclose(result.abundances, read_raster(folder / "abundances.tif"), atol=1e-4)
    assert_allclose(
        result.uncertainty, read_raster(folder / "uncertainty.tif"), rtol=0.2, atol=1e-3
    )
    assert json.loads(json.dumps(read_recipe(folder).to_dict())) == report["recipe"]


@pytest.mark.parametrize("name", ["searches", "cover", "drawn", "applied"])
def test_format_3_still_opens_the_result_of_each_job(name):
    """The libraries, plots, zones and earlier result that these were made with are gone."""
    result, report = load(FORMAT_3 / name), read_report(FORMAT_3 / name)
    assert list(result.names) == [material["name"] for material in report["materials"]]
    assert result.assessment.level == report["assessment"]["level"]
    assert json.loads(json.dumps(read_recipe(FORMAT_3 / name).to_dict())) == report["recipe"]
    # In "cover" they are those that the plots corrected.
    assert_allclose(result.abundances, read_raster(FORMAT_3 / name / "abundances.tif"), atol=1e-4)


@pytest.mark.parametrize(
    ("search", "file"),
    [(map_minerals, "minerals"), (find_targets, "targets"), (find_anomalies, "anomalies")],
)
def test_format_3_still_searches_with_its_stored_models(search, file):
    found = search(load(FORMAT_3 / "searches"))
    stored = read_raster(FORMAT_3 / "searches" / f"{file}.tif")
    assert_allclose(found.values, stored, rtol=1e-3, atol=1e-3)


def test_format_3_plots_are_still_read_with_their_strata(tmp_path):
    result = load(FORMAT_3 / "drawn")
    plots = shutil.copy(FORMAT_3 / "drawn/plots.csv", tmp_path)
    table = adjusted_cover(result, fill_in(plots, result.abundances, result.names))
    # The plots agree with the map, so they leave its cover as it is.
    expected = [material["cover"] for material in read_report(FORMAT_3 / "drawn")["materials"]]
    assert_allclose([row["adjusted_cover"] for row in table.rows], expected, atol=1e-4)


@pytest.mark.parametrize("name", ["set-apart", "regression", "cover", "applied"])
def test_format_3_can_still_be_applied(name):
    result = unmix(FORMAT_3 / "cube.img", apply=FORMAT_3 / name)
    assert_allclose(result.abundances, read_raster(FORMAT_3 / name / "abundances.tif"), atol=1e-4)
