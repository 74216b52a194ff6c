"""Names, colours and places that stay with a material from one solve to the next."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, pair_closest
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import Tag, colour_sequence, is_default_name, unique_name
from hsu_app.core.spectrum import Label
from hsu_app.pipeline.identify.matching import angles_over_shared_bands
from hsu_app.pipeline.identify.resampling import on_bands

_DOUBTFUL_DEGREES = 15.0


@dataclass(frozen=True)
class Labelling:
    """`order` lists columns of W, and `tags` go with it. So do `labels_used`, as far as they go."""

    order: list[int]
    tags: list[Tag]
    labels_used: list[int]
    warnings: list[str]


def apply_labels(
    W: Array, names: Sequence[str | None], labels: Sequence[Label], cube: Cube, bands: Array
) -> Labelling:
    """Labelled columns of W come first, in the labels' order, and the rest keep theirs.

    A column takes its own name from `names` unless the user has named it.
    """
    found = Labelling([], [], [], [])
    taken = [label.name for label in labels]
    for i, k, angle in _pairs(W, labels, cube, bands, found.warnings):
        name, own = labels[i].name, names[k]
        if is_default_name(name) and own and not is_default_name(own):
            taken.append(name := unique_name(own, taken))
        elif angle > _DOUBTFUL_DEGREES and not is_default_name(name):
            found.warnings.append(
                f"{name} is {angle:.0f}° from the spectrum that was given this name. "
                "Check that the name still fits."
            )
        found.order.append(k)
        found.tags.append(Tag(name, labels[i].colour))
        found.labels_used.append(i)
    colours = (c for c in colour_sequence() if c not in {label.colour.lower() for label in labels})
    numbered = (f"Material {n}" for n in itertools.count(1))
    defaults = (name for name in numbered if name not in taken and name not in names)
    for k in range(W.shape[1]):
        if k not in found.order:
            taken.append(unique_name(names[k] or next(defaults), taken))
            found.order.append(k)
            found.tags.append(Tag(taken[-1], next(colours)))
    return found


def _pairs(
    W: Array, labels: Sequence[Label], cube: Cube, bands: Array, warnings: list[str]
) -> list[tuple[int, int, float]]:
    if not labels:
        return []
    try:
        spectra = on_bands([label.spectrum for label in labels], cube)[bands]
    except HsuError:
        spectra = np.full((len(bands), 1), np.nan)
    if not np.isfinite(spectra).any():
        warnings.append("The recipe's material names belong to other bands, and were not used.")
        return []
    between = angles_over_shared_bands(W, spectra).T
    return [(i, k, float(between[i, k])) for i, k in pair_closest(between)]
