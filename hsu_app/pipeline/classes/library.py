"""A library sorted into classes, on a scene's bands and scale."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.materials import is_shade_name, listed
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.classes.columns import (
    BY_NAME,
    check_class_count,
    choose_column,
    possible_columns,
)
from hsu_app.pipeline.classes.mixtures import class_means
from hsu_app.pipeline.identify.kinds import kinds_and_samples
from hsu_app.pipeline.identify.resampling import on_bands, resampling_notes
from hsu_app.pipeline.prepare.scene import Scene, coverage_notes
from hsu_app.pipeline.prepare.units import at_scale_of

# A band is used if it is in this share as many spectra as the commonest band is. A judgement: any
# higher, and a few short spectra cost all the others those bands.
_LEAST_SHARE_OF_SPECTRA = 0.9
# A spectrum is kept if it has this share of the bands used. A judgement: the rest is interpolated,
# so any lower, and more of the library is made up.
_LEAST_SHARE_OF_BANDS = 0.9


@dataclass(frozen=True, eq=False)
class ClassLibrary:
    """The usable spectra of a library, each with its class.

    names: of the classes.
    spectra: bands used x spectra, in the cube's units, without gaps.
    classes: each spectrum's, as an index of `names`.
    numbers: each spectrum's in the library as it was given, from 1.
    titles: each spectrum's own name.
    column: the attribute that gave the classes.
    columns: those that could have.
    levels: the other ways to sort the spectra into classes, as text: a row for each of those
        columns but the spectra's names, and a column for each spectrum.
    """

    names: tuple[str, ...]
    spectra: Array
    classes: Array
    numbers: Array
    titles: tuple[str, ...]
    column: str
    columns: tuple[str, ...]
    levels: Array

    @cached_property
    def means(self) -> Array:
        """Each class's mean spectrum, as bands x classes."""
        return class_means(self.spectra, self.classes)

    @property
    def counts(self) -> list[int]:
        """How many spectra each class has."""
        return np.bincount(self.classes).tolist()


class _Selection:
    """Which of a library's spectra are still kept. It adds a note whenever some are left out."""

    def __init__(self, spectra: Sequence[Spectrum], notes: list[str]) -> None:
        self.titles = np.array([spectrum.name for spectrum in spectra], object)
        self.is_kept = np.ones(len(spectra), bool)
        self._notes = notes

    def leave_out(self, is_unusable: Array, reason: str) -> None:
        if names := self.titles[self.is_kept & is_unusable].tolist():
            self._notes.append(f"{len(names)} spectra were left out, as {reason}: {listed(names)}.")
        self.is_kept[is_unusable] = False


def class_library(
    spectra: Sequence[Spectrum], scene: Scene, recipe: Recipe, notes: list[str]
) -> tuple[ClassLibrary, Array]:
    """Sorts spectra into classes, and brings them to the scene's bands and units.

    Returns the library, and a mask of those of the scene's bands that it covers. Raises HsuError
    if too few or too many classes are left.
    """
    columns = possible_columns(spectra)
    column = choose_column(spectra, recipe.class_column, columns, notes)
    labels = np.array(class_labels(spectra, column, dict(recipe.class_names)), object)
    E = on_bands(spectra, scene.cube)[scene.bands]
    notes += resampling_notes(spectra, scene.cube)

    selection = _Selection(spectra, notes)
    selection.leave_out(labels == "", f"they have no {column}")
    selection.leave_out(_is_shade(spectra, labels), "hsu allows for shade itself")

    # A band that is 0 in every spectrum was not measured.
    is_known = np.isfinite(E) & (np.nan_to_num(E) != 0).any(axis=1, keepdims=True)
    is_covered = _covered_bands(is_known[:, selection.is_kept])
    if selection.is_kept.any():
        notes += coverage_notes("classes' spectra", scene.cube, is_covered.sum(), len(is_covered))
        E = E[is_covered]
        is_known = is_known[is_covered]
        has_many_gaps = is_known.mean(axis=0) < _LEAST_SHARE_OF_BANDS
        is_all_zero = ~np.nan_to_num(E).any(axis=0)
        selection.leave_out(has_many_gaps | is_all_zero, "they lack too many of the bands")

    is_kept = selection.is_kept
    names = tuple(dict.fromkeys(labels[is_kept]))
    check_class_count(names, column, columns)

    E = E[:, is_kept]
    _interpolate_gaps(E, is_known[:, is_kept])
    library = ClassLibrary(
        names=names,
        spectra=_in_scene_units(E, is_covered, scene, notes),
        classes=np.array([names.index(label) for label in labels[is_kept]]),
        numbers=np.flatnonzero(is_kept) + 1,
        titles=tuple(selection.titles[is_kept]),
        column=column,
        columns=columns,
        levels=_levels(spectra, columns)[:, is_kept],
    )
    return library, is_covered


def _is_shade(spectra: Sequence[Spectrum], labels: Array) -> Array:
    """A mask of the spectra that are all zero, or whose class is named as shade is."""
    is_blank = np.array([not np.nansum(np.abs(spectrum.packed)) for spectrum in spectra])
    return is_blank | np.array([is_shade_name(label) for label in labels])


def _covered_bands(is_known: Array) -> Array:
    """A mask of the bands that enough spectra have. `is_known` is bands x spectra."""
    shares = is_known.sum(axis=1) / max(is_known.shape[1], 1)
    return (shares >= _LEAST_SHARE_OF_SPECTRA * shares.max()) & (shares > 0)


def _interpolate_gaps(E: Array, is_known: Array) -> None:
    """Fills the gaps of E (bands x spectra) in place, linearly in the bands' indices."""
    bands = np.arange(len(E))
    for k in np.flatnonzero(~is_known.all(axis=0)):
        known = is_known[:, k]
        E[:, k] = np.interp(bands, bands[known], E[known, k])


def _in_scene_units(E: Array, is_covered: Array, scene: Scene, notes: list[str]) -> Array:
    """E, which has only the covered bands, in the scene's units."""
    on_all_bands = np.full((len(is_covered), E.shape[1]), np.nan)
    on_all_bands[is_covered] = E
    return at_scale_of(scene, on_all_bands, "classes' spectra", notes)[is_covered]


def _levels(spectra: Sequence[Spectrum], columns: Sequence[str]) -> Array:
    labels = [class_labels(spectra, column, {}) for column in columns if column != BY_NAME]
    return np.array(labels, str).reshape(len(labels), len(spectra))


def class_key(text: str) -> str:
    """A key that is the same for spellings that differ in case, Unicode's forms or a full stop."""
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")


def class_labels(spectra: Sequence[Spectrum], column: str, renamed: dict[str, str]) -> list[str]:
    """Each spectrum's class, as it is first spelt; empty if it has none.

    renamed: the names that the user has given to classes, by the library's own.
    """
    if column == BY_NAME:
        # A pixel under a labelled place is called by its position, and has that place's name as
        # an attribute.
        texts = _kinds([spectrum.attributes.get(BY_NAME, spectrum.name) for spectrum in spectra])
    else:
        texts = [" ".join(spectrum.attributes.get(column, "").split()) for spectrum in spectra]

    first_spellings: dict[str, str] = {}
    labels = [first_spellings.setdefault(class_key(text), text) for text in texts]
    return [renamed.get(label, label) for label in labels]


def _kinds(names: Sequence[str]) -> list[str]:
    """Each name without its number or code, as it is spelt: "Grass 1" and "Grass 2" are Grass."""
    kinds, _ = kinds_and_samples(names)
    return [name.strip()[: len(kind)] for name, kind in zip(names, kinds, strict=True)]
