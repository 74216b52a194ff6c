"""What `--find` may name: a library or some of it, a material, or a pixel."""

import os
import re
from dataclasses import dataclass

from hsu_app.core.spectrum import Spectrum

USGS = "usgs"  # in place of a library's path
# Each detector's title, by its name in a recipe.
DETECTORS = {
    "hsu": "Tolerant ACE",
    "ace": "ACE",
    "matched-filter": "Matched filter",
}
# What each is, and when to choose it.
DETECTOR_USES = {
    "hsu": "hsu's variant of ACE, which lets each band of the spectrum be a little wrong. "
    "For objects that vary, or that only resemble the spectrum",
    "ace": "The adaptive cosine estimator. For the faintest traces of a well-known spectrum",
    "matched-filter": "The plain matched filter. For comparing with other programs",
}
DEFAULT_DETECTOR = "hsu"
# The share of the scene that passes the threshold: ten pixels in a cube of 100 x 100.
DEFAULT_FIND_SHARE = 0.001
_MATERIAL_PREFIX = "material:"
# A row and a column: "12, 34".
_PIXEL = re.compile(r"\s*(\d+)\s*,\s*(\d+)\s*")

Sought = str | Spectrum  # as a recipe holds it: a text for `parse_sought`, or the spectrum itself


@dataclass(frozen=True)
class Pixel:
    """A pixel of the cube, whose spectrum is the target."""

    row: int
    column: int

    def __str__(self) -> str:
        return f"{self.row},{self.column}"


@dataclass(frozen=True)
class UnmixedMaterial:
    """One of the materials or classes that the cube is unmixed into."""

    name: str

    def __str__(self) -> str:
        return _MATERIAL_PREFIX + self.name


@dataclass(frozen=True)
class InLibrary:
    """Some spectra of a library.

    library: its absolute path, or `USGS`.
    words: the name of one spectrum, or else what the names of several hold. "" stands for all.
    """

    library: str
    words: str = ""

    def __str__(self) -> str:
        return f"{self.library}:{self.words}" if self.words else self.library


def parse_sought(text: str) -> Pixel | UnmixedMaterial | InLibrary:
    """Parses "ROW,COLUMN", "material:NAME", "LIBRARY" or "LIBRARY:WORDS". `str` gives it back.

    A file that exists is that file, whatever else its name might mean.
    """
    if os.path.exists(text):
        return InLibrary(os.path.abspath(text))
    if pixel := _PIXEL.fullmatch(text):
        return Pixel(int(pixel[1]), int(pixel[2]))
    if text.lower().startswith(_MATERIAL_PREFIX):
        return UnmixedMaterial(text[len(_MATERIAL_PREFIX) :].strip())

    # Both a path and the words may hold colons, so each is tried as the end of the path.
    colons = [colon.start() for colon in re.finditer(":", text)]
    for end in (*colons, len(text)):
        library = text[:end]
        words = text[end + 1 :].strip()
        if library.lower() == USGS:
            return InLibrary(USGS, words)
        if len(library) > 1 and os.path.exists(library):  # one letter is a drive on Windows
            return InLibrary(os.path.abspath(library), words)
    return InLibrary(os.path.abspath(text))
