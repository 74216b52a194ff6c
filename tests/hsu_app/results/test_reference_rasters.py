import numpy as np
import pytest
from rasterio import Affine

from hsu_app import open_cube, save, unmix
from hsu_app.core.recipe import Recipe
from tests.support import read_raster, read_report, write_tiff


def raster(path, values, names=None, metres=2.0):
    def describe(dataset):
        dataset.descriptions = names or dataset.descriptions

    place = {"crs": "EPSG:32633", "transform": Affine(metres, 0, 500_000, 0, -metres, 4_000_000)}
    return write_tiff(path, values, describe, **place)


@pytest.fixture
def scored(scene, tmp_path, hsu):
    cube = scene.write(tmp_path / "x.img")

    def score(reference):
        options = "-r", 3, "--reference", reference, "--overwrite"
        status, said = hsu("--headless", cube, "-o", tmp_path / "out", *options)
        return read_report(tmp_path / "out/x")["score"] if status == 0 else said

    found = read_raster(
        save(unmix(open_cube(cube), Recipe(rank=3)), tmp_path / "a") / "abundances.tif"
    )
    return score, found


def test_percent_on_a_finer_grid_is_averaged(scored, tmp_path):
    score, found = scored
    finer = np.round(100 * found).astype("u1").repeat(2, axis=0).repeat(2, axis=1)
    result = score(raster(tmp_path / "truth.tif", finer, metres=1.0))
    assert max(row["rmse"] for row in result["pairs"]) < 0.004
    assert [note[:20] for note in result["notes"][:2]] == [
        "In the reference, 10",
        "The reference is on ",
    ]


def test_class_numbers_and_a_wrong_size_are_refused(scored, tmp_path):
    score, found = scored
    numbers = (found.argmax(axis=2)[..., None] + 1).astype("u1")
    assert "map of class numbers" in score(raster(tmp_path / "classes.tif", numbers))
    assert "Use one of the cube's size" in score(write_tiff(tmp_path / "small.tif", found[:9]))
