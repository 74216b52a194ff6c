"""Files as a release wrote them. Never regenerate these: add a folder for a new format."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from hsu_app import load, open_cube, read_library, unmix
from hsu_app.results.stored import read_recipe
from tests.support import read_raster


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
