"""A named spectrum, and the label that ties a name and a colour to one."""

import math
import re
from dataclasses import dataclass

from hsu_app.core.errors import RecipeError


@dataclass(frozen=True)
class Spectrum:
    """A named spectrum. None marks a missing value; `bands` count from 1 in a cube's file."""

    name: str
    values: tuple[float | None, ...]
    wavelengths: tuple[float, ...] | None = None  # nm
    bands: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        values = tuple(None if v is None or not math.isfinite(v) else float(v) for v in self.values)
        object.__setattr__(self, "values", values)
        for axis, kind in (("wavelengths", float), ("bands", int)):
            if (given := getattr(self, axis)) is not None:
                object.__setattr__(self, axis, tuple(map(kind, given)))
                if len(given) != len(values) or not all(0 < v < math.inf for v in given):
                    raise RecipeError(f"Spectrum {self.name!r} needs {axis} for all its values.")
        if not isinstance(self.name, str) or not self.name.strip() or not any(values):
            raise RecipeError(f"Spectrum {self.name!r} needs a name, and values other than 0.")


@dataclass(frozen=True)
class Label:
    """A name and colour for whichever material is found closest to `spectrum`.

    Labels that share a name merge their materials.
    """

    spectrum: Spectrum
    colour: str

    def __post_init__(self) -> None:
        if not re.fullmatch("#[0-9a-fA-F]{6}", self.colour):
            raise RecipeError(f"A colour is written like #1a2b3c, not {self.colour!r}.")

    @property
    def name(self) -> str:
        return self.spectrum.name
