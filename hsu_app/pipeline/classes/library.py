"""A library sorted into classes, on a scene's bands and scale."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import is_shade_name, listed, plain_name
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.writers.class_library_csv import OUTLINE
from hsu_app.pipeline.classes.mixtures import class_means
from hsu_app.pipeline.identify.kinds import class_titles, kinds_and_samples
from hsu_app.pipeline.identify.resampling import on_bands, resampling_notes
from hsu_app.pipeline.prepare.scene import Scene, coverage_notes
from hsu_app.pipeline.prepare.units import at_scale_of

BY_NAME = "name"
# A band is used if this share of the spectra has it, and a spectrum if it has that share of those.
_COVERED = 0.9


@dataclass(frozen=True, eq=False)
class ClassLibrary:
    names: tuple[str, ...]
    spectra: Array  # bands used x spectra, in the cube's units
    classes: Array  # of each spectrum, from 0
    numbers: Array  # of each spectrum in the library as it was given, from 1
    titles: tuple[str, ...]  # each spectrum's own name
    column: str  # the attribute that gave the classes
    columns: tuple[str, ...]  # those that could
    levels: Array  # those columns x spectra, as text: the other ways to sort them into classes

    @cached_property
    def means(self) -> Array:
        return class_means(self.spectra, self.classes)

    @property
    def counts(self) -> list[int]:
        return np.bincount(self.classes).tolist()


def class_library(
    spectra: Sequence[Spectrum], scene: Scene, recipe: Recipe, notes: list[str]
) -> tuple[ClassLibrary, Array]:
    """And which of the scene's bands it covers, as a mask."""
    columns = _possible_columns(spectra)
    column = _chosen_column(spectra, recipe.class_column, columns, notes)
    labels = np.array(class_labels(spectra, column, dict(recipe.class_names)), object)
    E = on_bands(spectra, scene.cube)[scene.bands]
    notes += resampling_notes(spectra, scene.cube)
    titles = np.array([each.name for each in spectra], object)
    kept = np.ones(len(spectra), bool)

    def leave_out(which: Array, reason: str) -> None:
        if names := titles[kept & which].tolist():
            notes.append(f"{len(names)} spectra were left out, as {reason}: {listed(names)}.")
        kept[which] = False

    leave_out(labels == "", f"they have no {column}")
    is_blank = np.array([not np.nansum(np.abs(spectrum.packed)) for spectrum in spectra])
    leave_out(
        is_blank | np.array([is_shade_name(name) for name in labels]), "hsu allows for shade itself"
    )
    is_known = np.isfinite(E) & (np.nan_to_num(E) != 0).any(axis=1, keepdims=True)
    shares = is_known[:, kept].sum(axis=1) / max(kept.sum(), 1)
    covered = (shares >= _COVERED * shares.max()) & (shares > 0)
    if kept.any():
        notes += coverage_notes("classes' spectra", scene.cube, covered.sum(), len(covered))
        E = E[covered]
        is_known = is_known[covered]
        is_poor = (is_known.mean(axis=0) < _COVERED) | ~np.nan_to_num(E).any(axis=0)
        leave_out(is_poor, "they lack too many of the bands")
    names = tuple(dict.fromkeys(labels[kept]))
    _check_count(names, column, columns)
    E = E[:, kept]
    is_known = is_known[:, kept]
    places = np.arange(len(E))
    for k in np.flatnonzero(~is_known.all(axis=0)):
        E[:, k] = np.interp(places, places[is_known[:, k]], E[is_known[:, k], k])
    on_all_bands = np.full((len(covered), E.shape[1]), np.nan)
    on_all_bands[covered] = E
    library = ClassLibrary(
        names,
        at_scale_of(scene, on_all_bands, "classes' spectra", notes)[covered],
        np.array([names.index(label) for label in labels[kept]]),
        np.flatnonzero(kept) + 1,
        tuple(titles[kept]),
        column,
        columns,
        _levels(spectra, columns)[:, kept],
    )
    return library, covered


def _levels(spectra: Sequence[Spectrum], columns: Sequence[str]) -> Array:
    labels = [class_labels(spectra, column, {}) for column in columns if column != BY_NAME]
    return np.array(labels, str).reshape(len(labels), len(spectra))


def class_key(text: str) -> str:
    """The same for spellings that differ only in case, in Unicode's forms, or by a full stop."""
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")


def class_labels(spectra: Sequence[Spectrum], column: str, renamed: dict[str, str]) -> list[str]:
    """Each spectrum's class, as it is first spelt; empty if it has none."""
    if column == BY_NAME:
        stated = _kinds([spectrum.name for spectrum in spectra])
    else:
        stated = [" ".join(spectrum.attributes.get(column, "").split()) for spectrum in spectra]
    spellings: dict[str, str] = {}
    labels = [spellings.setdefault(class_key(text), text) for text in stated]
    return [renamed.get(label, label) for label in labels]


def _kinds(names: Sequence[str]) -> list[str]:
    """ "Grass 1" and "Grass 2" are Grass."""
    kinds = kinds_and_samples(names)[0]
    return [name.strip()[: len(kind)] for name, kind in zip(names, kinds, strict=True)]


def _possible_columns(spectra: Sequence[Spectrum]) -> tuple[str, ...]:
    titles = dict.fromkeys(title for spectrum in spectra for title in spectrum.attributes)
    titles.pop(OUTLINE, None)  # where an example was picked is no way to sort it
    counts = {t: len({spectrum.attributes.get(t) for spectrum in spectra} - {None}) for t in titles}
    usable = [title for title, count in counts.items() if 2 <= count <= limits.MAX_MATERIALS]
    return tuple(dict.fromkeys([*usable, BY_NAME]))


def _chosen_column(
    spectra: Sequence[Spectrum], given: str | None, possible: Sequence[str], notes: list[str]
) -> str:
    if given is not None:
        titles = [*dict.fromkeys(t for spectrum in spectra for t in spectrum.attributes), BY_NAME]
        alike = [title for title in titles if plain_name(title) == plain_name(given)]
        if not alike:
            raise HsuError(
                f"The library has no column called {given}. Choose among {listed(possible, 12)}."
            )
        return given if given in alike else alike[0]
    likely = [title for title in class_titles(spectra) if title in possible]
    # A table with one column that sorts the spectra into a few groups needs no telling title.
    likely = likely or [
        title
        for title in possible[:-1]
        if len({spectrum.attributes.get(title) for spectrum in spectra}) <= len(spectra) / 2
    ]
    column = next(iter(likely), BY_NAME)
    if others := [title for title in possible[:-1] if title != column]:
        source = "the spectra's names" if column == BY_NAME else f"the column {column}"
        notes.append(
            f"The classes were taken from {source}. The library also has {listed(others)}; choose "
            "with --class-column."
        )
    return column


def _check_count(names: Sequence[str], column: str, columns: Sequence[str]) -> None:
    if 2 <= len(names) <= limits.MAX_MATERIALS:
        return
    others = [title for title in columns if title not in (column, BY_NAME)]
    way_out = (
        f"Take the classes from another column: {listed(others)}."
        if others
        else "Add a column called class that sorts its spectra."
    )
    raise HsuError(
        f"By {column}, the library has {len(names)} class(es) with usable spectra, and 2 to "
        f"{limits.MAX_MATERIALS} are needed. {way_out}"
    )
