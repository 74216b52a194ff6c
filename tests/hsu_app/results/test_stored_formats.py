"""Files as a release wrote them. Never regenerate these: add a folder for a new format."""

import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from hsu_app import load, open_cube, read_library, save, unmix
from hsu_app.results.stored import read_recipe
from tests.support import read_raster

BARE = Path(__file__).parent / "read-bare-by-format-1"


@pytest.mark.parametrize(
    "folder", sorted(Path(__file__).parent.glob("format-*")), ids=lambda p: p.name
)
def test_what_a_release_stored_still_opens_whole(folder):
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
