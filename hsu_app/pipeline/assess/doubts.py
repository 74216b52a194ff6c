"""Reasons to doubt a material."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles
from hsu_app.core.materials import Tag

# A material's spectral angle between starts. Sound materials of the real scenes move by under 3°,
# and crops differ by about 5°.
_UNSTABLE_DEGREES = 5.0
# The spectral angle between two materials. It is about that between pure pixels of one.
_DUPLICATE_DEGREES = 1.5
# A material's share of the signal. It is less than one pixel's worth in any sample.
_COLLAPSED_SHARE = 1e-6

# The kinds of doubt, as a report names them.
COLLAPSED = "collapsed"
_DUPLICATE = "duplicate"
_UNSTABLE = "unstable"


@dataclass(frozen=True)
class Doubt:
    """A reason to think that one component is not a real material.

    name: of its material.
    flag: "collapsed", "duplicate" or "unstable".
    sentence: what was found, and what to try.
    twin: the material of which this one is nearly a duplicate.
    """

    name: str
    flag: str
    sentence: str
    twin: str | None = None


def find_doubts(
    W: Array,
    tags: Sequence[Tag],
    weights: Array,
    spread: Array,
    shade: int | None,
    is_learned: bool,
) -> tuple[Doubt, ...]:
    """Finds at most one doubt for each component other than `shade`.

    W: bands x components. Component k carries the signal weightₖ ‖wₖ‖.
    weights: each component's mean abundance.
    spread: its angle across the starts, in degrees; NaN where there were none.
    is_learned: whether any component was learned, and not all were given.
    """
    signal = weights * np.linalg.norm(W, axis=0)
    is_collapsed = signal <= _COLLAPSED_SHARE * signal.sum()
    degrees = angles(W, W)
    names = [tag.name for tag in tags]

    doubts = []
    for k, name in enumerate(names):
        if k == shade:
            continue
        twins = [j for j in range(k) if degrees[j, k] < _DUPLICATE_DEGREES and names[j] != name]
        # In a merged material, what moves between starts is mostly the border between its parts.
        is_merged = names.count(name) > 1
        if is_collapsed[k]:
            doubts.append(_collapsed(name, is_learned))
        elif twins:
            doubts.append(_duplicate(name, names[twins[0]], degrees[twins[0], k]))
        elif spread[k] > _UNSTABLE_DEGREES and not is_merged:
            doubts.append(_unstable(name, spread[k]))
    return tuple(doubts)


def _collapsed(name: str, is_learned: bool) -> Doubt:
    if is_learned:
        sentence = f"{name} is in almost no pixel. Try fewer materials, or a lower λ."
    else:
        sentence = f"{name} is not found: almost no pixel holds it."
    return Doubt(name, COLLAPSED, sentence)


def _duplicate(name: str, twin: str, degrees: float) -> Doubt:
    sentence = (
        f"{name} is nearly a duplicate of {twin}. Their spectra are only {degrees:.1f}° apart. "
        "Merge them, or try fewer materials."
    )
    return Doubt(name, _DUPLICATE, sentence, twin)


def _unstable(name: str, degrees: float) -> Doubt:
    sentence = (
        f"{name} is unstable, and may not be a material of its own. Its spectrum changed "
        f"by {degrees:.0f}° between attempts. If its map looks like part of another's, "
        "merge the two or try fewer materials."
    )
    return Doubt(name, _UNSTABLE, sentence)
