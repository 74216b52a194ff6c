"""Opening a result after a file that it needs was edited, removed or swapped."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from hsu_app import HsuError, Recipe, load, open_cube, save, unmix
from hsu_app.core.progress import finish
from hsu_app.results.export import export
from hsu_app.results.stored import read_without_cube
from tests.hsu_app.results.tiny import tiny_classes
from tests.support import write_tiff

FROZEN = Path(__file__).parent


def test_another_results_class_model_is_refused_but_a_users_table_beside_it_is_not(tmp_path):
    model = tiny_classes()
    finish(export(model, tmp_path))
    (tmp_path / "class_model.csv").write_text("a user's own notes")
    assert read_without_cube(tmp_path).names == model.names
    shutil.copy(FROZEN / "format-2/mesma/class_model.npz", tmp_path)
    with pytest.raises(HsuError, match=r"class_model\.npz belongs to another result"):
        read_without_cube(tmp_path)


@pytest.mark.parametrize("frozen", ["format-2", "format-3"])
@pytest.mark.parametrize("key", ["names", "spectra", "classes"])
def test_without_a_digest_the_classes_are_compared(tmp_path, frozen, key):
    folder = shutil.copytree(FROZEN / frozen, tmp_path / frozen) / "regression"
    with np.load(folder / "class_model.npz") as file:
        arrays = dict(file)
    np.savez(folder / "class_model.npz", **arrays | {key: arrays[key][..., ::-1]})
    with pytest.raises(HsuError, match="belongs to another result"):
        load(folder)


def test_without_a_digest_the_method_is_compared(tmp_path):
    folder = shutil.copytree(FROZEN / "format-2", tmp_path / "copy")
    shutil.copy(folder / "mesma/class_model.npz", folder / "regression")
    with pytest.raises(HsuError, match="belongs to another result"):
        load(folder / "regression")


def write_mask(path, lines):
    inside = np.zeros((30, 40, 1), "u1")
    inside[:lines] = 1
    return write_tiff(path, inside)


def notes_on_mask(folder):
    return [note for note in load(folder).warnings if "field.tif" in note and "may differ" in note]


def test_a_mask_that_was_edited_or_is_gone_is_named(scene, tmp_path):
    mask = write_mask(tmp_path / "field.tif", 20)
    cube = open_cube(scene.write(tmp_path / "cube.img"))
    folder = save(unmix(cube, Recipe(rank=3, mask=mask, clip=True)), tmp_path / "result")
    os.utime(mask, (1, 1))
    assert not notes_on_mask(folder)
    write_mask(mask, 10)
    (note,) = notes_on_mask(folder)
    assert "has changed" in note
    assert "the maps may differ" in note
    assert notes_on_mask(save(load(folder), tmp_path / "again")) == [note]
    mask.unlink()
    (note,) = notes_on_mask(folder)
    assert "is gone" in note
