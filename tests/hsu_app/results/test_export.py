import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import spectral
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from hsu_app import HsuError, Recipe, load, open_cube, read_library, save, unmix
from hsu_app.core.materials import Tag
from hsu_app.core.optional_outputs import OPTIONAL_OUTPUTS
from hsu_app.results import folder as folders
from hsu_app.results.export import export
from tests.support import make_scene, open_raster, read_raster, run_process, snapshot


@pytest.fixture
def result(scene, tmp_path):
    return unmix(open_cube(scene.write(tmp_path / "in" / "x.img")), Recipe(rank=3))


def test_every_optional_file_follows_names_and_merges(scene, tmp_path):
    values = scene.values.copy()
    values[:, 5, 7], values[0, 0] = np.nan, np.nan
    plain = unmix(open_cube(scene.write(tmp_path / "x.img", values)), Recipe(rank=4))
    tags = [Tag(name, "#102030") for name in ("Forêt", "水", "Forêt", "c")]
    result = unmix(plain.cube, plain.recipe.changed(labels=replace(plain, tags=tags).labels()))
    folder = save(result, tmp_path / "out", also=sorted(set(OPTIONAL_OUTPUTS) - {"figure"}))
    fractions = read_raster(folder / "abundances.tif")
    assert result.names == ("Forêt", "水", "c")
    assert_allclose(fractions[..., 0], plain.abundances[..., [0, 2]].sum(axis=2))
    assert_array_equal(read_raster(folder / "abundances.img"), fractions)
    assert spectral.envi.open(str(folder / "abundances.hdr")).shape == fractions.shape
    assert_array_equal(
        read_raster(folder / "classes.tif")[1:, :, 0], fractions[1:].argmax(axis=2) + 1
    )
    assert read_raster(folder / "classes.tif")[0, 0] == 0
    assert_array_equal(loadmat(folder / "unmixing.mat")["abundances"], fractions)
    for name in ("endmembers.sli", "endmembers.csv", "unmixing.mat"):
        library = read_library(folder / name)
        assert tuple(spectrum.name for spectrum in library) == result.names
        assert_allclose(
            np.transpose([spectrum.values for spectrum in library]), result.endmembers, rtol=1e-6
        )
    filled = open_cube(folder / "filled.tif")
    assert_allclose(filled.wavelengths, scene.wavelengths)
    assert_allclose(filled.read()[1:], scene.values[1:], atol=0.01)
    assert_array_equal(filled.read()[np.isfinite(values)], values[np.isfinite(values)])


def test_a_large_result_is_tiled_compressed_and_has_overviews(tmp_path):
    result = unmix(make_scene(600, 300, 8).cube(), Recipe(rank=3))
    path = save(result, tmp_path / "out") / "abundances.tif"
    assert_array_equal(read_raster(path), result.abundances)
    with open_raster(path) as dataset:
        assert (dataset.block_shapes[0], dataset.compression.name, dataset.overviews(1)) == (
            (256, 256),
            "deflate",
            [2, 4],
        )


def test_a_result_opens_again_and_follows_its_cube(result, scene, tmp_path):
    folder = save(result, tmp_path / "out" / "x")
    again = load(folder)
    assert (again.recipe, again.tags, again.warnings) == (
        result.recipe,
        result.tags,
        result.warnings,
    )
    assert_array_equal(again.abundances, result.abundances)
    expected = result.abundances
    shutil.move(tmp_path / "in", tmp_path / "moved")
    with pytest.raises(HsuError, match="no longer at"):
        load(folder)
    with pytest.raises(HsuError, match="not the cube"):
        load(folder, scene.cube(scene.values + 1))
    assert_array_equal(load(folder, open_cube(tmp_path / "moved/x.img")).abundances, expected)


@pytest.mark.parametrize("can_exchange", [True, False])
def test_replacing_needs_consent_and_keeps_the_users_own_files(
    result, tmp_path, monkeypatch, can_exchange
):
    if not can_exchange:
        monkeypatch.setattr(folders, "_exchange", lambda *paths: False)
    folder = save(result, tmp_path / "out" / "x", also=["mat"])
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(HsuError, match="overwrite=True"):
        save(result, folder)
    save(result, folder, overwrite=True)
    assert ((folder / "notes.txt").read_text(), (folder / "unmixing.mat").exists()) == (
        "mine",
        False,
    )
    assert list(folder.parent.iterdir()) == [folder]


def test_a_folder_that_is_not_ours_is_never_replaced(result, tmp_path):
    before = snapshot(tmp_path)
    with pytest.raises(HsuError, match="not a result"):
        save(result, tmp_path / "in", overwrite=True)
    assert snapshot(tmp_path) == before


def test_cancelling_leaves_the_earlier_result(result, tmp_path):
    folder = save(result, tmp_path / "out" / "x")
    before, steps = snapshot(folder.parent), export(result, folder, overwrite=True)
    next(steps)
    steps.close()
    assert snapshot(folder.parent) == before


_SAVE_AGAIN = """
import os, resource, signal, sys, hsu_app
from hsu_app.results import folder
result, how = hsu_app.load(sys.argv[1]), sys.argv[2]
die = lambda *a: os.kill(os.getpid(), signal.SIGKILL)
if how.isdigit():
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(how), int(how)))
elif how == "between renames":
    folder._exchange, rename = lambda *a: False, os.rename
    os.rename = lambda *a: (rename(*a), die())
else:
    setattr(folder, how, die)
try:
    hsu_app.save(result, sys.argv[1], overwrite=True)
except hsu_app.HsuError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")
@pytest.mark.parametrize("how", ["_put_in_place", "between renames", "_discard", "300"])
def test_a_kill_or_a_full_disk_loses_nothing(result, tmp_path, how):
    folder = save(result, tmp_path / "out" / "x")
    (folder / "notes.txt").write_text("mine")
    before = snapshot(folder)
    ran = run_process(sys.executable, "-c", _SAVE_AGAIN, folder, how)
    assert "Cannot write" in ran.stdout if how.isdigit() else ran.returncode == -9, ran.stderr
    folders.recover(folder)
    assert list(folder.parent.iterdir()) == [folder]
    after = snapshot(folder)
    assert after.keys() == before.keys()
    assert after == before or how == "_discard"  # there, the new result was already in place
    assert_array_equal(read_raster(folder / "abundances.tif"), result.abundances)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
def test_a_tiff_that_is_cut_short_leaves_no_result(tmp_path):
    import resource

    result = unmix(make_scene(600, 300, 8).cube(), Recipe(rank=3, method="spa"))
    size = max(path.stat().st_size for path in save(result, tmp_path / "whole").iterdir())
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(0.97 * size), limits[1]))
    try:
        with pytest.raises(HsuError, match="Cannot write"):
            save(result, tmp_path / "cut")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.name for path in tmp_path.iterdir()] == ["whole"]


def test_a_result_that_windows_holds_open_is_kept_and_the_cause_named(scene, tmp_path, monkeypatch):
    result = unmix(scene.cube(), Recipe(rank=3))
    before = snapshot(save(result, tmp_path / "out"))

    def deny(source, target):
        error = PermissionError(13, "Access is denied", str(source), None, str(target))
        error.winerror = 5
        raise error

    monkeypatch.setattr("hsu_app.results.folder._exchange", lambda *paths: False)
    monkeypatch.setattr(Path, "rename", deny)
    with pytest.raises(HsuError, match="another program has it open"):
        save(result, tmp_path / "out", overwrite=True)
    assert (snapshot(tmp_path / "out"), len(list(tmp_path.iterdir()))) == (before, 1)
