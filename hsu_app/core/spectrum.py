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
        """Returns the numbers as `kind`. Raises ValueError unless all are positive and finite."""
        if isinstance(numbers, Axis):
            return numbers
        axis = cls(map(kind, numbers))
        if not all(0 < number < math.inf for number in axis):
            raise ValueError
        return axis


class _Values:
    """The descriptor of `Spectrum.values`, which reads as a tuple.

    They are kept in `Spectrum.packed` as an array, which takes a quarter of the memory.
    """

    def __get__(self, spectrum: "Spectrum | None", owner: type) -> tuple[float | None, ...]:
        if spectrum is None:
            raise AttributeError  # so that the field has no default
        return tuple(value if math.isfinite(value) else None for value in spectrum.packed)

    def __set__(self, spectrum: "Spectrum", values: Iterable[float | None]) -> None:
        if not isinstance(values, array):
            values = array("d", map(_finite_or_nan, values))
        object.__setattr__(spectrum, "packed", values)


def _finite_or_nan(value: float | None) -> float:
    return value if value is not None and math.isfinite(value) else math.nan


@dataclass(frozen=True)
class Spectrum:
    """One spectrum of a library, as `read_library` returns it.

    name: as the file has it; several may share one.
    values: one for each wavelength, with None where it is missing.
    wavelengths: in nm, or None if the file states none.
    attributes: what else the file says of it, such as its class, as text by column name.

    Those are public. The attributes below may change in any release.

    bands: each value's band number in a cube's file, from 1, or None.
    widths: each band's FWHM in nm, or None.
    band_names: each band's name, or None.
    notes: how its file was understood, as sentences.
    """

    name: str
    values: _Values = _Values()
    wavelengths: tuple[float, ...] | None = None
    bands: tuple[int, ...] | None = None
    widths: tuple[float, ...] | None = None
    band_names: tuple[str, ...] | None = None
    attributes: Mapping[str, str] = field(default_factory=dict, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)

    if TYPE_CHECKING:

        @property
        def packed(self) -> "array[float]":
            """The values, with NaN where one is missing."""

    def __post_init__(self) -> None:
        self._check_axis("wavelengths", float)
        self._check_axis("bands", int)
        self._check_axis("widths", float)
        if self.band_names is not None:
            object.__setattr__(self, "band_names", tuple(map(str, self.band_names)))
            if len(self.band_names) != len(self.packed):
                raise RecipeError(f"Spectrum {self.name!r} needs band_names for all its values.")

        has_name = isinstance(self.name, str) and self.name.strip()
        has_values = not all(map(math.isnan, self.packed))
        if not has_name or not has_values:
            raise RecipeError(f"Spectrum {self.name!r} needs a name and values.")

    def to_dict(self) -> dict[str, Any]:
        """Returns the fields that decide a result, for JSON."""
        stored: dict[str, Any] = {
            "name": self.name,
            "values": self.values,
            "wavelengths": self.wavelengths,
            "bands": self.bands,
        }
        # The first release did not know these, so they are stored only if they are set.
        if self.widths is not None:
            stored["widths"] = self.widths
        if self.band_names is not None:
            stored["band_names"] = self.band_names
        return stored

    def _check_axis(self, field_name: str, kind: type) -> None:
        """Makes a field an `Axis` with a number for each value, unless it is None."""
        numbers = getattr(self, field_name)
        if numbers is None:
            return
        try:
            object.__setattr__(self, field_name, Axis.of(numbers, kind))
        except ValueError:
            numbers = ()
        if len(numbers) != len(self.packed):
            raise RecipeError(f"Spectrum {self.name!r} needs {field_name} for all its values.")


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
        """The name that the material gets, which is the spectrum's."""
        return self.spectrum.name
