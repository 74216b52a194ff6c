"""A result's class model on disk, so that it opens without its library and without training."""

import zipfile
import zlib
from dataclasses import astuple
from pathlib import Path

import numpy as np

from hsu_app.core.errors import HsuError
from hsu_app.pipeline.fractions.class_library import ClassLibrary
from hsu_app.pipeline.fractions.class_models import ClassModel, MesmaModel, RegressionModel, Trained
from solvers.mesma import Rules

_FILE = "class_model.npz"


def write_class_model(folder: Path, model: ClassModel) -> None:
    arrays = {name: np.asarray(value) for name, value in vars(model.library).items()}
    arrays.pop("means", None)
    if model.trained is not None:
        arrays |= model.trained.arrays()
    if isinstance(model, MesmaModel):
        arrays["rules"] = np.array(astuple(model.rules))
    np.savez(folder / _FILE, **arrays)  # type: ignore[arg-type]


def read_class_model(folder: Path, bands: int, classes: int) -> ClassModel:
    try:
        with open(folder / _FILE, "rb") as file:
            stored = dict(np.load(file, allow_pickle=False))
        names, titles, columns = (tuple(stored[k].tolist()) for k in ("names", "titles", "columns"))
        spectra, members = stored["spectra"].astype(float), stored["classes"].astype(int)
        if spectra.shape != (bands, len(members)) or set(members) != set(range(classes)):
            raise ValueError
        numbers, column = stored["numbers"].reshape(len(members)), str(stored["column"])
        library = ClassLibrary(names, spectra, members, numbers, titles, column, columns)
        if "rules" not in stored:
            return RegressionModel(library, Trained.from_arrays(stored, bands, classes))
        *limits, size = stored["rules"].tolist()
        trained = Trained.from_arrays(stored, bands, classes) if "basis" in stored else None
        return MesmaModel(library, Rules(*[*limits, int(size)]), trained)
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise HsuError(
            f"{folder / _FILE} is missing or damaged. Put it back, or unmix the cube again with "
            "the report as the recipe."
        ) from None
