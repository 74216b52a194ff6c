"""A named spectrum, and the label that ties a name and a colour to one."""

import math
import re
from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from hsu_app.core.errors import RecipeError


class Axis(tuple[Any, ...]):
    """Positive numbers, checked once and then shared by all the spectra of a library."""

    @classmethod
    def of(cls, numbers: Iterable[float], kind: type = float) -> "Axis":
        if isinstance(numbers, Axis):
            return numbers
        axis = cls(map(kind, numbers))
        if not all(0 < number < math.inf for number in axis):
            raise ValueError
        return axis


class _Values:
    """Reads as a tuple, but is kept as an array, which takes a quarter of the memory."""

    def __get__(self, spectrum: "Spectrum | None", owner: type) -> tuple[float | None, ...]:
        if spectrum is None:
            raise AttributeError  # so that the field has no default
        return tuple(value if math.isfinite(value) else None for value in spectrum.packed)

    def __set__(self, spectrum: "Spectrum", values: Iterable[float | None]) -> None:
        if not isinstance(values, array):
            values = array(
                "d", (v if v is not None and math.isfinite(v) else math.nan for v in values)
            )
        object.__setattr__(spectrum, "packed", values)


@dataclass(frozen=True)
class Spectrum:
    """One spectrum of a library, as `read_library` returns it.

    name: as the file has it; several may share one.
    values: one for each wavelength, with None where it is missing.
    wavelengths: in nm, or None if the file states none.
    attributes: what else the file says of it, such as its class, as text by column name.

    Those are public.
    """

    name: str
    values: _Values = _Values()
    wavelengths: tuple[float, ...] | None = None
    bands: tuple[int, ...] | None = None  # from 1, in a cube's file
    widths: tuple[float, ...] | None = None  # FWHM in nm
    band_names: tuple[str, ...] | None = None
    attributes: Mapping[str, str] = field(default_factory=dict, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)  # about its file

    if TYPE_CHECKING:

        @property
        def packed(self) -> "array[float]":
            """The values, with NaN where one is missing."""

    def __post_init__(self) -> None:
        for name, kind in (("wavelengths", float), ("bands", int), ("widths", float)):
            if (given := getattr(self, name)) is not None:
                try:
                    object.__setattr__(self, name, Axis.of(given, kind))
                except ValueError:
                    given = ()
                if len(given) != len(self.packed):
                    raise RecipeError(f"Spectrum {self.name!r} needs {name} for all its values.")
        if self.band_names is not None:
            object.__setattr__(self, "band_names", tuple(map(str, self.band_names)))
            if len(self.band_names) != len(self.packed):
                raise RecipeError(f"Spectrum {self.name!r} needs band_names for all its values.")
        has_values = any(value == value for value in self.packed)
        if not isinstance(self.name, str) or not self.name.strip() or not has_values:
            raise RecipeError(f"Spectrum {self.name!r} needs a name and values.")

    def to_dict(self) -> dict[str, Any]:
        """What decides a result, for JSON."""
        axes = {name: getattr(self, name) for name in ("wavelengths", "bands")}
        later = {name: getattr(self, name) for name in ("widths", "band_names")}
        stated = {name: value for name, value in later.items() if value is not None}
        return {"name": self.name, "values": self.values, **axes, **stated}


class ClassedSpectra(tuple[Spectrum, ...]):
    """Spectra whose attributes give their classes, and so count in comparing them."""

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, tuple)
            and tuple(self) == tuple(other)
            and [each.attributes for each in self] == [each.attributes for each in other]
        )

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(tuple(each.name for each in self))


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
