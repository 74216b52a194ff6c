"""A result's class model on disk, so that it opens without its library and without training."""

import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import astuple
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.class_methods import MESMA
from hsu_app.core.digests import digest_of_named_arrays
from hsu_app.core.errors import HsuError
from hsu_app.pipeline.classes.library import ClassLibrary
from hsu_app.pipeline.classes.models import (
    ClassModel,
    MesmaModel,
    RegressionModel,
    TrainedRegression,
)
from hsu_app.pipeline.result import Result
from solvers.mesma import Rules

_MODEL_FILE = "class_model.npz"
# How far a class's mean may lie from the report's, as a share of the largest value among the means.
# It is about a hundred times the rounding of float32, in which a library may have been averaged.
_MEAN_TOLERANCE = 1e-5


def write_class_model(folder: Path, model: ClassModel) -> str:
    """Writes the model, and returns the digest by which `read_class_model` knows it again."""
    arrays = {name: np.asarray(value) for name, value in vars(model.library).items()}
    arrays.pop("means", None)
    if model.trained is not None:
        arrays |= model.trained.arrays()
    if isinstance(model, MesmaModel):
        arrays["rules"] = np.array(astuple(model.rules))
    np.savez(folder / _MODEL_FILE, **arrays)  # type: ignore[arg-type]
    return digest_of_named_arrays(arrays)


def read_class_model(folder: Path, result: Result, digest: str | None) -> ClassModel:
    """The model of a result that was restored from its report, which may have no `digest`."""
    path = folder / _MODEL_FILE
    try:
        with open(path, "rb") as file:
            stored = dict(np.load(file, allow_pickle=False))
        model = _model_of(stored)
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise HsuError(
            f"{path} is missing or damaged. Put it back, or unmix the cube again with "
            "the report as the recipe."
        ) from None

    if digest is None:
        belongs_to_result = _agrees_with(model, result)
    else:
        belongs_to_result = digest == digest_of_named_arrays(stored)
    if not belongs_to_result:
        raise HsuError(
            f"{path} belongs to another result, or was edited. Put this result's own "
            "back, or unmix the cube again with the report as the recipe."
        )
    return model


def _model_of(stored: Mapping[str, Array]) -> ClassModel:
    library = _library_of(stored)
    band_count = len(library.spectra)
    class_count = len(library.names)
    if "rules" not in stored:
        return RegressionModel(
            library, TrainedRegression.from_arrays(stored, band_count, class_count)
        )

    # The rules are stored as floats, but the last is a count.
    *limits, size = stored["rules"].tolist()
    trained = (
        TrainedRegression.from_arrays(stored, band_count, class_count)
        if "basis" in stored
        else None
    )
    return MesmaModel(library, Rules(*[*limits, int(size)]), trained)


def _library_of(stored: Mapping[str, Array]) -> ClassLibrary:
    """The stored library. Raises `ValueError` if its arrays do not fit together."""
    names = tuple(stored["names"].tolist())
    titles = tuple(stored["titles"].tolist())
    columns = tuple(stored["columns"].tolist())
    column = str(stored["column"])
    spectra = stored["spectra"].astype(float)
    _, count = spectra.shape

    classes = stored["classes"].astype(int)
    if classes.shape != (count,) or set(classes) != set(range(len(names))):
        raise ValueError
    numbers = stored["numbers"].reshape(count)
    levels = stored.get("levels", np.zeros((0, count), str))  # format 2 has none
    if levels.shape[1:] != (count,):
        raise ValueError
    return ClassLibrary(names, spectra, classes, numbers, titles, column, columns, levels)


def _agrees_with(model: ClassModel, result: Result) -> bool:
    """Whether it has the report's method, class names and mean spectra."""
    means = model.library.means
    return (
        isinstance(model, MesmaModel) == (result.recipe.class_method == MESMA)
        and model.library.names == tuple(tag.name for tag in result.tags)
        and means.shape == result.W.shape
        and np.allclose(means, result.W, rtol=0, atol=_MEAN_TOLERANCE * np.abs(result.W).max())
    )
