"""Reasons to doubt a material."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, angles
from hsu_app.core.materials import Tag

# Between starts. Sound materials of the real scenes move by under 3°, and crops differ by about 5°.
_UNSTABLE_DEGREES = 5.0
# Between two materials: about the angle between pure pixels of one.
_DUPLICATE_DEGREES = 1.5
# Of the signal: less than one pixel's worth in any sample.
_COLLAPSED_SHARE = 1e-6


@dataclass(frozen=True)
class Doubt:
    """twin: the material of which this one is nearly a duplicate."""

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
    carried = weights * np.linalg.norm(W, axis=0)
    collapsed = carried <= _COLLAPSED_SHARE * carried.sum()
    between = angles(W, W)
    found = []
    for k, tag in enumerate(tags):
        name = tag.name
        twins = [j for j in range(k) if between[j, k] < _DUPLICATE_DEGREES and tags[j].name != name]
        # What moves is then mostly the border between its parts.
        is_merged = sum(other.name == name for other in tags) > 1
        if k == shade:
            continue
        if collapsed[k]:
            text = f"{name} is in almost no pixel. Try fewer materials, or a lower λ."
            text = text if is_learned else f"{name} is not found: almost no pixel holds it."
            found.append(Doubt(name, "collapsed", text))
        elif twins:
            text = (
                f"{name} is nearly a duplicate of {tags[twins[0]].name}. Their spectra are only "
                f"{between[twins[0], k]:.1f}° apart. Merge them, or try fewer materials."
            )
            found.append(Doubt(name, "duplicate", text, tags[twins[0]].name))
        elif spread[k] > _UNSTABLE_DEGREES and not is_merged:
            text = (
                f"{name} is unstable, and may not be a material of its own. Its spectrum changed "
                f"by {spread[k]:.0f}° between attempts. If its map looks like part of another's, "
                "merge the two or try fewer materials."
            )
            found.append(Doubt(name, "unstable", text))
    return tuple(found)
