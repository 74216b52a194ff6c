"""Opening a result after a file that it needs was edited, removed or swapped."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from hsu_app import HsuError, Recipe, load, open_cube, save, unmix

FROZEN = Path(__file__).parent


def test_the_class_model_of_another_result_is_refused(town, tmp_path):
    """These two have the same classes and means, and differ only in their training."""
    cube = open_cube(town.write(tmp_path / "town.img"))
    library = town.write_library(tmp_path / "classes.csv")
    for seed in (0, 1):
        save(unmix(cube, Recipe(classes=library, seed=seed)), tmp_path / f"seed-{seed}")
    (tmp_path / "seed-0/class_model.csv").write_text("a user's own notes")
    assert load(tmp_path / "seed-0").names == town.names
    shutil.copy(tmp_path / "seed-1/class_model.npz", tmp_path / "seed-0")
    with pytest.raises(HsuError, match=r"class_model\.npz belongs to another result"):
        load(tmp_path / "seed-0")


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
