"""The states that the solve of the open cube can be in.

Starting --first frame--> Streaming --last frame--> Settled
any state --undo, or going back--> Recalling --its frame--> Settled
any state --a change--> Starting
any running one --Stop, or an error--> Stopped, or Settled if the screen fits the settings
"""

from dataclasses import dataclass
from typing import TypeAlias

from hsu_app.core.recipe import Recipe
from hsu_app.workbench.undo import Snapshot


@dataclass(frozen=True)
class Starting:
    """No frame of this recipe has come yet. A slider's next moves wait until one has."""

    recipe: Recipe


@dataclass(frozen=True)
class Streaming:
    """Estimates of this recipe are on screen."""

    recipe: Recipe


@dataclass(frozen=True)
class Recalling:
    """An earlier result is being mapped again.

    undone_to: the snapshot with that result's names, if undo or redo asked for it.
    """

    recipe: Recipe
    undone_to: Snapshot | None = None


@dataclass(frozen=True)
class Settled:
    """The screen shows the finished result of the settings. Only this state is ever exported."""


@dataclass(frozen=True)
class Stopped:
    """Nothing runs, and the screen is empty, an estimate, or the result of other settings."""


Running: TypeAlias = Starting | Streaming | Recalling
SolveState: TypeAlias = Running | Settled | Stopped
