"""What every library reader returns: spectra as a file has them, before they are checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from hsu_app.core.arrays import Array
from hsu_app.core.recipe_values import COLUMNS, LONG, ROWS

# How messages describe each of the `LIBRARY_LAYOUTS`.
LAYOUT_WORDS = {
    ROWS: "a spectrum in each row",
    COLUMNS: "a spectrum in each column",
    LONG: "a value in each row",
}


@dataclass(frozen=True)
class SpectraTable:
    """Spectra that share their bands.

    names: one for each spectrum.
    values: bands x spectra.
    wavelengths: each band's centre as it is written, in `unit`.
    unit: as the file names it, or "" if it does not.
    bands: each band's number in a cube's file, from 1.
    widths: each band's FWHM, in `unit`.
    attributes: by title, a text for each spectrum.
    band_names: each band's name.
    layout: one of `LIBRARY_LAYOUTS`, for a file that could have had another.
    named_by: the title of the column that gave the names.
    notes: what was assumed or left out, as sentences.

    What the file does not say of its bands is None.
    """

    names: list[str]
    values: Array
    wavelengths: Array | None = None
    unit: str = ""
    bands: Array | None = None
    widths: Array | None = None
    attributes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    band_names: tuple[str, ...] | None = None
    layout: str = ""
    named_by: str = ""
    notes: tuple[str, ...] = ()

    def with_notes(self, *notes: str) -> "SpectraTable":
        """Returns the same table with more notes."""
        return replace(self, notes=(*self.notes, *notes))

    def select(self, kept: Sequence[int]) -> "SpectraTable":
        """Returns a table of the spectra at these indices."""
        attributes = {key: [texts[k] for k in kept] for key, texts in self.attributes.items()}
        names = [self.names[k] for k in kept]
        return replace(self, names=names, values=self.values[:, kept], attributes=attributes)
