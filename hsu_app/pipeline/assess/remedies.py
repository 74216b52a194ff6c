"""What a reason for doubt suggests doing, as data. The window makes a button of each."""

from dataclasses import dataclass
from enum import Enum, auto


class Step(Enum):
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
    """rank: the number of materials, for `SET_RANK`.
    names: the materials or classes, for `MERGE`.
    """

    step: Step
    rank: int = 0
    names: tuple[str, ...] = ()


def fewer_materials(rank: int) -> tuple[Remedy, ...]:
    """Empty if there are only two, as one material makes no map."""
    return (Remedy(Step.SET_RANK, rank - 1),) if rank > 2 else ()


def merging(*names: str) -> Remedy:
    return Remedy(Step.MERGE, names=names)
