"""How well a library of classes suits a scene."""

from dataclasses import dataclass
from typing import NamedTuple

from hsu_app.core.arrays import Array
from hsu_app.pipeline.classes.models import ClassModel, RegressionModel, mixer_for
from solvers.pixels import Pixels

# The share of a class's own spectra that goes to one other class: half way to a toss-up.
_CONFUSED_SHARE = 0.25


class Confusion(NamedTuple):
    """The mean `share` that another class gets of a class's own spectra. Indices are from 0."""

    class_index: int
    other_index: int
    share: float


@dataclass(frozen=True)
class LibraryFit:
    """How well a library explains a scene, and how well its classes can be told apart.

    misfit: ‖X - EH‖ / ‖X‖ for the best H >= 0, with E the library and X pixels of the scene.
    confusions: for each class that loses over a quarter of its own spectra to another, the worst.
    """

    misfit: float
    confusions: tuple[Confusion, ...]


def library_fit(model: ClassModel, probe: Array, seed: int) -> LibraryFit:
    """Measures how well the model's library suits a scene.

    MESMA has no confusions, since it fits each of its own spectra exactly.

    probe: the model's bands x pixels of the scene, without gaps.
    seed: picks the pixels and spectra that are fitted.
    """
    misfit = mixer_for(model.library, probe, seed).misfit
    confusions = _confusions(model) if isinstance(model, RegressionModel) else ()
    return LibraryFit(misfit, confusions)


def _confusions(model: RegressionModel) -> tuple[Confusion, ...]:
    """Maps the library's own spectra, and finds the classes that lose much to another."""
    library = model.library
    fractions = model.estimate(Pixels.of(library.spectra)).fractions
    confusions = []
    for k in range(len(library.names)):
        shares = fractions[:, library.classes == k].mean(axis=1)
        shares[k] = 0
        if shares.max() > _CONFUSED_SHARE:
            confusions.append(Confusion(k, int(shares.argmax()), float(shares.max())))
    return tuple(confusions)
