"""Names, colours and places that stay with a material from one solve to the next."""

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

# A given name follows its material this far; beyond the first, only if no other label fits far
# better.
_SURE_DEGREES = 4.0
_FURTHEST_DEGREES = 15.0
_FAR_BETTER = 0.5
# A spectrum below this share of the brightest one's level is dark, as clear water is. Its shape is
# then mostly noise, and changes from one solve to the next.
_DARK = 0.1
HELD_BACK = "held back"


@dataclass(frozen=True)
class Labelling:
    """`order` lists columns of W, and `tags` go with it. So do `labels_used`, as far as they go."""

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
    """Labelled columns of W come first, in the labels' order, and the rest keep theirs.

    A column takes its own name from `names` unless the user has named it. `pairs` gives each
    label's column, where that is already known. The `given` columns were not learned.
    """
    found = Labelling([], [], [], [])
    taken = [label.name for label in labels]
    between = _angles(W, labels, cube, bands)
    if labels and not np.isfinite(between).any():
        found.warnings.append(
            "The recipe's material names belong to other bands, and were not used."
        )
    else:
        pairs = _pairs(between, labels, given) if pairs is None else pairs
        shown = {labels[i].name for i in pairs}
        found.warnings.extend(
            f"The name {name} is {HELD_BACK}: no material here is clearly the one that it was "
            "given to."
            for name in dict.fromkeys(taken)
            if name not in shown and not is_default_name(name)
        )
    for i, k in sorted((pairs or {}).items()):
        name = labels[i].name
        own = names[k]
        if is_default_name(name) and own and not is_default_name(own):
            taken.append(name := unique_name(own, taken))
        found.order.append(k)
        found.tags.append(Tag(name, labels[i].colour))
        found.labels_used.append(i)
    # All columns are judged, since what counts as dark depends on the others.
    rest = [k for k in range(W.shape[1]) if k not in found.order]
    in_turn = [*rest, *found.order]
    wavelengths = None if cube.wavelengths is None else cube.wavelengths[bands]
    titles = [names[k] or "" for k in in_turn]
    used = (label.colour for label in labels)
    colours = iter(colours_for(titles, W[:, in_turn], wavelengths, used))
    numbered = (f"Material {n}" for n in itertools.count(1))
    defaults = (name for name in numbered if name not in taken and name not in names)
    for k in range(W.shape[1]):
        if k not in found.order:
            taken.append(unique_name(names[k] or next(defaults), taken))
            found.order.append(k)
            found.tags.append(Tag(taken[-1], next(colours)))
    return found


def _angles(W: Array, labels: Sequence[Label], cube: Cube, bands: Array) -> Array:
    """Labels x columns; infinite where they cannot be compared."""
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
    pedestal = _DARK * levels.max(initial=0.0)
    return spectra + pedestal, levels < pedestal


def _pairs(between: Array, labels: Sequence[Label], given: Collection[int]) -> dict[int, int]:
    names = np.array([label.name for label in labels], object)
    costs = np.nan_to_num(between, posinf=180.0)
    for i, name in enumerate(names):
        is_merged = (names == name).sum() > 1
        if is_merged or not is_default_name(name):
            rival = between[names != name].min(axis=0, initial=np.inf)
            is_usurped = (between[i] > _SURE_DEGREES) & (rival < _FAR_BETTER * between[i])
            # It also has the first pick, before a mere number that was given to a variety.
            costs[i] = np.where(
                is_usurped | (between[i] > _FURTHEST_DEGREES), np.inf, _FAR_BETTER * costs[i]
            )
            # A given spectrum does not drift, so one that is not the label's is another material.
            for k in given:
                if between[i, k] > _SURE_DEGREES:
                    costs[i, k] = np.inf
    return {i: k for i, k in pair_closest(costs) if np.isfinite(costs[i, k])}
