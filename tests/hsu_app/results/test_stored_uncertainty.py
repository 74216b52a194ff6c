"""When a result that was opened from its folder takes its deviations from the file."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app import HsuError, load, save
from tests.support import read_raster

FROZEN = Path(__file__).parent / "format-3"


@pytest.fixture
def folder(tmp_path):
    """Its report names no method for the uncertainty."""
    return shutil.copytree(FROZEN, tmp_path / "copy") / "shared"


def test_the_file_is_given_as_it_was_stored_but_is_not_saved_again(folder, tmp_path):
    stored = read_raster(folder / "uncertainty.tif")
    assert_array_equal(load(folder).uncertainty, stored)
    again = save(load(folder), tmp_path / "again", also=["uncertainty"])
    computed = read_raster(again / "uncertainty.tif")
    assert not np.allclose(computed, stored, equal_nan=True)
    shutil.copy(folder / "uncertainty.tif", again)
    assert_array_equal(load(again).uncertainty, computed)
    (folder / "uncertainty.tif").unlink()
    assert_array_equal(load(folder).uncertainty, computed)


def test_the_file_is_not_used_once_the_materials_are_reordered(folder):
    result = load(folder)
    moved, _ = result.labelled(result.labels()[::-1])
    assert moved.uncertainty_file is None


def test_another_results_file_is_refused(folder):
    shutil.copy(FROZEN.parent / "format-2/shade/uncertainty.tif", folder)
    with pytest.raises(HsuError, match="belongs to another result"):
        _ = load(folder).uncertainty
