"""Whether a score's best places are set apart from its others, and how to say so."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.pipeline.detect.collector import Place
from solvers.peaks import widest_gap

# How often a scene with nothing in it may be said to have something, if its tail is as assumed.
# It is a customary level of significance.
_FALSE_ALARM_CHANCE = 0.01


@dataclass(frozen=True)
class Standing:
    """Whether a gap in the ranking sets a score's best places apart from its others.

    count: how many of the best places stand out. 0 means that it cannot be told.
    chance: that of so wide a gap among ordinary places, or None if there are too few to compare.
    """

    count: int
    chance: float | None

    @classmethod
    def of(
        cls, places: Sequence[Place], rescale: Callable[[Array], Array] = np.asarray
    ) -> "Standing":
        """Judges all the places of a `ScoreSummary`, by `solvers.peaks.widest_gap`.

        rescale: takes positive scores to a scale on which ordinary places have an exponential tail.
            A model's `standing` knows which its scores need.
        """
        scores = np.array([place.score for place in places if place.score > 0])
        gap = widest_gap(rescale(scores))
        if gap is None:
            return cls(0, None)
        count, chance = gap
        return cls(count if chance < _FALSE_ALARM_CHANCE else 0, chance)

    @property
    def sentence(self) -> str:
        """What was found, what it means and what to do."""
        if self.chance is None:
            return (
                "There are too few distinct places to tell whether any stands out. "
                "Look at the map, and at the spectra of the best."
            )
        if self.count == 0:
            return (
                "No place stands clearly apart from the next, so the scores cannot tell whether "
                "anything is there. Look at the spectra of the best before you rely on them."
            )
        subject = "place stands" if self.count == 1 else f"{self.count} places stand"
        return (
            f"The best {subject} clearly apart from the rest of the scene. That shows something "
            "unusual, but not what it is: look at the spectra there."
        )
