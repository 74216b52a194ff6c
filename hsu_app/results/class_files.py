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
from hsu_app.pipeline.classes.models import ClassModel, MesmaModel, RegressionModel, Trained
from hsu_app.pipeline.result import Result
from solvers.mesma import Rules

_FILE = "class_model.npz"
# How far a class's mean may lie from the report's, as a share of the largest value among the means.
# It is about a hundred times the rounding of float32, in which a library may have been averaged.
_MEAN_TOLERANCE = 1e-5


def write_class_model(folder: Path, model: ClassModel) -> str:
    """Returns the digest by which `read_class_model` knows the file again."""
    arrays = {name: np.asarray(value) for name, value in vars(model.library).items()}
    arrays.pop("means", None)
    if model.trained is not None:
        arrays |= model.trained.arrays()
    if isinstance(model, MesmaModel):
        arrays["rules"] = np.array(astuple(model.rules))
    np.savez(folder / _FILE, **arrays)  # type: ignore[arg-type]
    return digest_of_named_arrays(arrays)


def read_class_model(folder: Path, result: Result, digest: str | None) -> ClassModel:
    """The model of a result that was restored from its report, which may have no `digest`."""
    try:
        with open(folder / _FILE, "rb") as file:
            stored = dict(np.load(file, allow_pickle=False))
        model = _model_of(stored)
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise HsuError(
            f"{folder / _FILE} is missing or damaged. Put it back, or unmix the cube again with "
            "the report as the recipe."
        ) from None
    is_own = (
        _agrees_with(model, result) if digest is None else digest == digest_of_named_arrays(stored)
    )
    if not is_own:
        raise HsuError(
            f"{folder / _FILE} belongs to another result, or was edited. Put this result's own "
            "back, or unmix the cube again with the report as the recipe."
        )
    return model


def _model_of(stored: Mapping[str, Array]) -> ClassModel:
    names, titles, columns = (tuple(stored[k].tolist()) for k in ("names", "titles", "columns"))
    spectra = stored["spectra"].astype(float)
    members = stored["classes"].astype(int)
    bands, count = spectra.shape
    classes = len(names)
    if members.shape != (count,) or set(members) != set(range(classes)):
        raise ValueError
    numbers = stored["numbers"].reshape(count)
    levels = stored.get("levels", np.zeros((0, count), str))  # format 2 has none
    if levels.shape[1:] != (count,):
        raise ValueError
    column = str(stored["column"])
    library = ClassLibrary(names, spectra, members, numbers, titles, column, columns, levels)
    if "rules" not in stored:
        return RegressionModel(library, Trained.from_arrays(stored, bands, classes))
    *limits, size = stored["rules"].tolist()
    trained = Trained.from_arrays(stored, bands, classes) if "basis" in stored else None
    return MesmaModel(library, Rules(*[*limits, int(size)]), trained)


def _agrees_with(model: ClassModel, result: Result) -> bool:
    """Whether it has the report's method, class names and mean spectra."""
    means = model.library.means
    return (
        isinstance(model, MesmaModel) == (result.recipe.class_method == MESMA)
        and model.library.names == tuple(tag.name for tag in result.tags)
        and means.shape == result.W.shape
        and np.allclose(means, result.W, rtol=0, atol=_MEAN_TOLERANCE * np.abs(result.W).max())
    )
