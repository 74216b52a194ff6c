"""Names, colours and places that stay with a material from one solve to the next.

A label holds the spectrum that it was given to, and finds its material again by spectral angle.
"""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles_over_shared_bands, pair_closest
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import Tag, is_default_name, unique_name
from hsu_app.core.spectrum import Label
from hsu_app.pipeline.identify.material_colours import colours_for
from hsu_app.pipeline.identify.resampling import on_bands

# Within this angle a name follows its material, whatever other labels fit. A judgement: about as
# far as a sound material moves between solves.
_SURE_DEGREES = 4.0
# Beyond this angle it never does. A judgement: higher, and it would pass to another material.
_MAX_DEGREES = 15.0
# Between the two, it does unless another label's angle is under this share of its own. A judgement.
_FAR_BETTER_SHARE = 0.5
# A name's angles count for this share, so that it picks before a mere number that was given to a
# variety. A judgement.
_NAMED_COST_SHARE = 0.5
# A spectrum below this share of the brightest one's level is dark, as clear water is. Its shape is
# then mostly noise, and changes from one solve to the next.
_DARK_SHARE = 0.1
# The words by which a result's notes tell of a name that found no material.
HELD_BACK = "held back"


@dataclass(frozen=True)
class Labelling:
    """How the columns of W are to be ordered and called.

    order: columns of W.
    tags: one for each entry of `order`.
    labels_used: the label of each of the first entries, which are those that have one.
    """

    order: list[int]
    tags: list[Tag]
    labels_used: list[int]
    warnings: list[str]


def apply_labels(
    W: Array,
    names: Sequence[str | None],
    labels: Sequence[Label],
    cube: Cube,
    bands: Array,
    pairs: Mapping[int, int] | None = None,
    given: Collection[int] = (),
) -> Labelling:
    """Orders and tags the columns of W: the labelled ones in the labels' order, and then the rest.

    W: the cube's `bands` x materials.
    names: each column's name, if it has one. It is kept unless the user has named the column.
    pairs: each label's column, where that is already known.
    given: the columns that were not learned.
    """
    degrees = _label_angles(W, labels, cube, bands)
    if labels and not np.isfinite(degrees).any():
        warnings = ["The recipe's material names belong to other bands, and were not used."]
        pairs = pairs or {}
    else:
        if pairs is None:
            pairs = _pair_labels(degrees, labels, given)
        warnings = _held_back_warnings(labels, pairs)

    labels_used = sorted(pairs)
    labelled = [pairs[i] for i in labels_used]
    taken_names = [label.name for label in labels]
    tags = []
    for i, k in zip(labels_used, labelled, strict=True):
        name = labels[i].name
        column_name = names[k]
        if is_default_name(name) and column_name and not is_default_name(column_name):
            name = unique_name(column_name, taken_names)
            taken_names.append(name)
        tags.append(Tag(name, labels[i].colour))

    unlabelled = [k for k in range(W.shape[1]) if k not in labelled]
    # All columns are judged for their colour, since what counts as dark depends on the others.
    columns = [*unlabelled, *labelled]
    colours = colours_for(
        names=[names[k] or "" for k in columns],
        W=W[:, columns],
        wavelengths=None if cube.wavelengths is None else cube.wavelengths[bands],
        taken=[label.colour for label in labels],
    )
    for k, colour in zip(unlabelled, colours, strict=False):
        name = unique_name(names[k] or _default_name([*taken_names, *names]), taken_names)
        taken_names.append(name)
        tags.append(Tag(name, colour))
    return Labelling([*labelled, *unlabelled], tags, labels_used, warnings)


def _default_name(taken: Collection[str | None]) -> str:
    """The first of "Material 1", "Material 2", … that is free."""
    numbered = (f"Material {n}" for n in itertools.count(1))
    return next(name for name in numbered if name not in taken)


def _held_back_warnings(labels: Sequence[Label], pairs: Mapping[int, int]) -> list[str]:
    """A warning for each of the user's names that found no material."""
    shown = {labels[i].name for i in pairs}
    return [
        f"The name {name} is {HELD_BACK}: no material here is clearly the one that it was given to."
        for name in dict.fromkeys(label.name for label in labels)
        if name not in shown and not is_default_name(name)
    ]


def _label_angles(W: Array, labels: Sequence[Label], cube: Cube, bands: Array) -> Array:
    """The angles in degrees, labels x columns of W; infinite where they cannot be compared."""
    try:
        spectra = on_bands([label.spectrum for label in labels], cube)[bands]
    except HsuError:
        spectra = np.full((len(bands), len(labels)), np.nan)
    angles = angles_over_shared_bands(W, spectra)

    lifted_columns, is_dark_column = _lifted(W)
    lifted_labels, is_dark_label = _lifted(spectra)
    steadier = np.minimum(angles, angles_over_shared_bands(lifted_columns, lifted_labels))
    return np.where(np.outer(is_dark_column, is_dark_label), steadier, angles).T


def _lifted(spectra: Array) -> tuple[Array, Array]:
    """The columns on a flat pedestal, which steadies a dark one's angle; and which are dark."""
    levels = np.nansum(spectra, axis=0) / np.maximum(np.isfinite(spectra).sum(axis=0), 1)
    pedestal = _DARK_SHARE * levels.max(initial=0.0)
    return spectra + pedestal, levels < pedestal


def _pair_labels(degrees: Array, labels: Sequence[Label], given: Collection[int]) -> dict[int, int]:
    """Each label's column, closest first. A name or a merge goes only where it clearly belongs."""
    names = np.array([label.name for label in labels], object)
    costs = np.nan_to_num(degrees, posinf=180.0)
    for i, name in enumerate(names):
        is_merged = (names == name).sum() > 1
        if is_default_name(name) and not is_merged:
            continue  # a mere number may go anywhere

        is_unsure = degrees[i] > _SURE_DEGREES
        closest_rival = degrees[names != name].min(axis=0, initial=np.inf)
        has_better_rival = closest_rival < _FAR_BETTER_SHARE * degrees[i]
        is_barred = (is_unsure & has_better_rival) | (degrees[i] > _MAX_DEGREES)
        # A given spectrum does not drift, so one that is not the label's is another material.
        for k in given:
            is_barred[k] |= is_unsure[k]
        costs[i] = np.where(is_barred, np.inf, _NAMED_COST_SHARE * costs[i])
    return {i: k for i, k in pair_closest(costs) if np.isfinite(costs[i, k])}
