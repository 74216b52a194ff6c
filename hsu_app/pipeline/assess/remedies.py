"""What a reason for doubt suggests doing, as data. The window makes a button of each."""

from dataclasses import dataclass
from enum import Enum, auto


class Step(Enum):
    """The kinds of thing that a user can do about a finding."""

    SET_RANK = auto()
    MERGE = auto()
    USE_DEFAULT_METHOD = auto()
    USE_DEFAULT_CLASS_METHOD = auto()
    EXCLUDE_BANDS = auto()
    CHOOSE_AREA = auto()
    CLIP = auto()
    CHANGE_READING = auto()
    SHOW_RESIDUAL = auto()
    LIST_UNEXPLAINED = auto()
    MAP_CLASSES = auto()
    PICK_EXAMPLES = auto()
    MAP_MINERALS = auto()
    DRAW_PLOTS = auto()


@dataclass(frozen=True)
class Remedy:
    """A step to try, with what it needs.

    rank: the number of materials, for `SET_RANK`.
    names: the materials or classes, for `MERGE`.
    """

    step: Step
    rank: int = 0
    names: tuple[str, ...] = ()


def merging(*names: str) -> Remedy:
    """The remedy of merging these materials or classes."""
    return Remedy(Step.MERGE, names=names)
