"""What `--find` may name: a library or some of it, a material, or a pixel."""

import os
import re
from dataclasses import dataclass

from hsu_app.core.spectrum import Spectrum

USGS = "usgs"  # in place of a library's path
DETECTORS = {
    "hsu": "Tolerant ACE",
    "ace": "ACE",
    "matched-filter": "Matched filter",
}
DETECTOR_USES = {
    "hsu": "hsu's variant of ACE, which lets each band of the spectrum be a little wrong. "
    "For objects that vary, or that only resemble the spectrum",
    "ace": "The adaptive cosine estimator. For the faintest traces of a well-known spectrum",
    "matched-filter": "The plain matched filter. For comparing with other programs",
}
DEFAULT_DETECTOR = "hsu"
# The share of the scene that passes the threshold: ten pixels in a cube of 100 x 100.
DEFAULT_SHARE = 0.001
_MATERIAL = "material:"


@dataclass(frozen=True)
class Pixel:
    row: int
    column: int

    def __str__(self) -> str:
        return f"{self.row},{self.column}"


@dataclass(frozen=True)
class OwnMaterial:
    """One of the materials or classes that the cube is unmixed into."""

    name: str

    def __str__(self) -> str:
        return _MATERIAL + self.name


@dataclass(frozen=True)
class InLibrary:
    """The spectrum that is called `words`, or those whose names hold them; by default all."""

    library: str
    words: str = ""

    def __str__(self) -> str:
        return f"{self.library}:{self.words}" if self.words else self.library


def parse_sought(text: str) -> Pixel | OwnMaterial | InLibrary:
    """A file that exists is that file, whatever else its name might mean."""
    if os.path.exists(text):
        return InLibrary(os.path.abspath(text))
    if pixel := re.fullmatch(r"\s*(\d+)\s*,\s*(\d+)\s*", text):
        return Pixel(int(pixel[1]), int(pixel[2]))
    if text.lower().startswith(_MATERIAL):
        return OwnMaterial(text[len(_MATERIAL) :].strip())
    for end in (*(colon.start() for colon in re.finditer(":", text)), len(text)):
        library = text[:end]
        words = text[end + 1 :].strip()
        if library.lower() == USGS:
            return InLibrary(USGS, words)
        if len(library) > 1 and os.path.exists(library):  # one letter is a drive on Windows
            return InLibrary(os.path.abspath(library), words)
    return InLibrary(os.path.abspath(text))


Sought = str | Spectrum  # as a recipe holds it: a text for `parse_sought`, or the spectrum itself
