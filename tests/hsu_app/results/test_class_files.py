from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_equal

from hsu_app import HsuError
from hsu_app.results.class_files import read_class_model, write_class_model
from hsu_app.results.stored import read_without_cube
from tests.hsu_app.results.tiny import W, tiny_classes

RESULT = tiny_classes()


@pytest.mark.parametrize("frozen", [None, "format-2/mesma", "format-3/regression"])
def test_a_model_comes_back_whole(tmp_path, frozen):
    result = read_without_cube(Path(__file__).parent / frozen) if frozen else RESULT
    assert result.classes.library.means.any()  # which caches them
    model = read_class_model(tmp_path, result, write_class_model(tmp_path, result.classes))
    assert type(model) is type(result.classes)
    assert (model.trained is None) is (frozen is None)
    assert_equal(asdict(model), asdict(result.classes))


def test_names_are_tuples_and_a_count_is_whole(tmp_path):
    model = read_class_model(tmp_path, RESULT, write_class_model(tmp_path, RESULT.classes))
    assert type(model.rules.max_spectra) is int
    assert (model.library.columns, model.library.column) == (("kind", "life"), "kind")


def test_a_model_with_other_rules_is_not_the_results_own(tmp_path):
    digest = write_class_model(tmp_path, RESULT.classes)
    rules = replace(RESULT.classes.rules, max_rmse=0.5)
    write_class_model(tmp_path, replace(RESULT.classes, rules=rules))
    with pytest.raises(HsuError, match=r"class_model\.npz belongs to another result"):
        read_class_model(tmp_path, RESULT, digest)


def test_a_model_that_differs_only_in_its_training_is_not_the_results_own(tmp_path):
    result = read_without_cube(Path(__file__).parent / "format-3/regression")
    digest = write_class_model(tmp_path, result.classes)
    trained = replace(result.classes.trained, projection=-result.classes.trained.projection)
    write_class_model(tmp_path, replace(result.classes, trained=trained))
    with pytest.raises(HsuError, match="belongs to another result"):
        read_class_model(tmp_path, result, digest)


def test_without_a_digest_the_means_may_differ_by_1e_5_of_the_largest(tmp_path):
    write_class_model(tmp_path, RESULT.classes)
    read_class_model(tmp_path, replace(RESULT, W=W + 0.79e-5), None)  # the largest is 0.8
    for means in (W + 0.81e-5, W[:5]):
        with pytest.raises(HsuError, match="belongs to another result"):
            read_class_model(tmp_path, replace(RESULT, W=means), None)


@pytest.mark.parametrize(
    "change",
    [
        {"classes": [0, 1, 2]},
        {"classes": [0, 1, 1, 0]},
        {"numbers": [1, 2]},
        {"levels": [["a", "b"]]},
        {"spectra": W[0]},
        {"rules": [1.0]},
        {"titles": np.array(list("abcd"), object)},  # which could only be unpickled
    ],
)
def test_arrays_that_do_not_fit_together_are_damage(tmp_path, change):
    write_class_model(tmp_path, RESULT.classes)
    with np.load(tmp_path / "class_model.npz") as file:
        arrays = dict(file)
    np.savez(tmp_path / "class_model.npz", **arrays | change)
    with pytest.raises(HsuError, match="missing or damaged"):
        read_class_model(tmp_path, RESULT, None)


@pytest.mark.parametrize("content", [None, b"", b"PK\3\4 cut short"])
def test_a_file_that_cannot_be_read_is_named(tmp_path, content):
    if content is not None:
        (tmp_path / "class_model.npz").write_bytes(content)
    with pytest.raises(HsuError, match=r"class_model\.npz is missing or damaged\. Put it back"):
        read_class_model(tmp_path, RESULT, "digest")
