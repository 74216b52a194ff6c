"""The text of an ENVI header.

Neither spectral nor GDAL reads all the spellings that instruments write, and some they misread
silently, so the parser is ours.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.text import read_text

# If one of these is lost or contradicted, the pixels would be misread.
_VITAL_KEYS = (
    *("samples", "lines", "bands", "header offset", "data type", "interleave", "byte order"),
    *("data ignore value", "reflectance scale factor", "map info", "bbl"),
)
# The start of a field, such as "band names = {". The groups are the key, and the brace if any.
_KEY = re.compile(r"^[ \t]*([^;#=\n{}\s][^=\n{}]{0,200})=[ \t]*(\s*\{)?", re.MULTILINE)
_BRACE_OR_COMMENT = re.compile(r"[{}]|\n[ \t]*;[^\n]*")
_COMMENT_LINE = re.compile(r"\n[ \t]*;[^\n]*")
# A number such as 10,000, whose comma may group the thousands or mark the decimals.
_AMBIGUOUS_COMMA = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
# A count is under this, so that it fits in a signed 64-bit integer with room to spare.
_COUNT_LIMIT = 2**62
# How far into the text a header's signature is looked for. A judgement: comments may come first.
_SIGNATURE_CHARACTERS = 4096


@dataclass
class Header:
    """The fields of a header, and the warnings that reading them has given so far.

    name: the file's name, for messages.
    fields: keys are in lower case with single spaces, and values have no braces. Empty ones are
        absent.
    """

    name: str
    fields: Mapping[str, str]
    warnings: list[str] = field(default_factory=list)

    def text(self, key: str) -> str:
        """The value as it is written, or "" if it is absent."""
        return self.fields.get(key, "")

    def number(self, key: str) -> float | None:
        """The value as a number, or None if it is absent. Anything else is refused."""
        if key not in self.fields:
            return None
        text = self.fields[key]
        if not _AMBIGUOUS_COMMA.fullmatch(text):
            text = text.replace(",", ".")
        try:
            return float(text)
        except ValueError:
            raise self.fault(f"'{key} = {self.fields[key][:40]}' is not a plain number") from None

    def integer(self, key: str, default: int | None = None) -> int:
        """The value as a whole number from 0. Without a `default`, it is required."""
        value = self.number(key)
        if value is None:
            if default is None:
                raise HsuError(f"{self.name} does not state '{key}'. Add that line to it.")
            return default
        if not (0 <= value < _COUNT_LIMIT and value == int(value)):
            raise self.fault(f"'{key} = {self.fields[key][:40]}' is not a count")
        return int(value)

    def items(self, key: str) -> list[str]:
        """The value split at its commas, of which one may trail."""
        items = [" ".join(item.split()) for item in self.text(key).split(",")]
        return items if items[-1] else items[:-1]

    def per_band(self, key: str, count: int) -> Array | None:
        """A list of `count` numbers. None if it is absent or, with a warning, if it is unusable."""
        if key not in self.fields:
            return None
        for items in _ways_to_split(self.fields[key]):
            if len(items) == count:
                try:
                    return np.array([float(item) for item in items])
                except ValueError:
                    continue
        self.warnings.append(f"'{key}' does not hold {count} numbers, so it was ignored.")
        return None

    def fault(self, cause: str) -> HsuError:
        """The error to raise for something wrong in this header."""
        return HsuError(f"In {self.name}, {cause}. Correct the header in a text editor.")


def read_header(path: Path) -> Header:
    """Parses a header file. Raises HsuError if it is damaged or not ENVI's."""
    text = read_text(path, limits.MAX_HEADER_BYTES, names_matter=False)
    start = text[:_SIGNATURE_CHARACTERS]
    if not re.match(r"(\s*;[^\n]*\n)*\s*ENVI", start, re.IGNORECASE):
        if re.search(r"^[ \t]*(NROWS|NCOLS)\b", start, re.IGNORECASE | re.MULTILINE):
            raise HsuError(
                f"{path.name} is an ESRI header, not an ENVI one. "
                "Convert the image first, for example with gdal_translate -of ENVI."
            )
        raise HsuError(
            f"{path.name} is not an ENVI header: its first line is not 'ENVI'. "
            "Choose the header that came with the cube."
        )
    return _parse(path.name, text)


def normal_key(key: str) -> str:
    """A key in lower case, with single spaces for its underscores and white space."""
    return " ".join(key.lower().replace("_", " ").split())


def _parse(name: str, text: str) -> Header:
    fields: dict[str, str] = {}
    header = Header(name, fields)
    for key, value in _keys_and_values(header, text):
        if not value:
            continue
        earlier = fields.setdefault(key, value)
        if normal_key(earlier) != normal_key(value):
            if key in _VITAL_KEYS:
                raise header.fault(f"'{key}' is given twice, with different values")
            fields[key] = value
    return header


def _keys_and_values(header: Header, text: str) -> Iterator[tuple[str, str]]:
    """Yields each field in turn, without its braces, quotes and comments."""
    end = 0
    braces_nest = True
    while match := _KEY.search(text, end):
        key = normal_key(match[1])
        start = match.end()
        if match[2]:
            closing = _matching_brace(text, start) if braces_nest else None
            if closing is None:  # a stray "{" in a description, or a brace that is never closed
                braces_nest = False
                closing = _next_brace(header, key, text, start)
            end = closing
            yield key, _COMMENT_LINE.sub("", text[start:end]).strip()
        else:
            newline = text.find("\n", start)
            end = newline if newline >= 0 else len(text)
            yield key, text[start:end].partition(";")[0].strip().strip("\"'")


def _matching_brace(text: str, start: int) -> int | None:
    """The position of the brace that closes the one before `start`, if there is one."""
    depth = 1
    for token in _BRACE_OR_COMMENT.finditer(text, start):
        depth += {"{": 1, "}": -1}.get(token[0], 0)
        if depth == 0:
            return token.start()
    return None


def _next_brace(header: Header, key: str, text: str, start: int) -> int:
    """The position of the next "}". Refuses a value that would swallow a field that matters."""
    end = text.find("}", start)
    swallowed = {normal_key(match[1]) for match in _KEY.finditer(text[start:end])}
    if end < 0 or swallowed.intersection((*_VITAL_KEYS, "wavelength", "fwhm")):
        raise header.fault(f"the brace after '{key}' is never closed")
    return end


def _ways_to_split(text: str) -> list[list[str]]:
    """The readings of a list of numbers, whose commas may part them or mark their decimals."""
    at_commas = [item for item in re.split(r"[,;\s]+", text) if item]
    at_spaces = [item.strip(",").replace(",", ".") for item in re.split(r"[;\s]+", text)]
    ways = [at_commas, [item for item in at_spaces if item]]
    if _could_be_decimal_pairs(at_commas):
        pairs = zip(at_commas[::2], at_commas[1::2], strict=True)
        ways.append([f"{whole}.{decimals}" for whole, decimals in pairs])
    return ways


def _could_be_decimal_pairs(items: list[str]) -> bool:
    """Whether whole numbers look like the halves of decimals, as 400,5,410,2 for 400.5, 410.2."""
    if len(items) % 2 or not all(re.fullmatch(r"-?[0-9]+", item) for item in items):
        return False
    padded = [item.zfill(20) for item in items]  # so that text sorts as numbers do
    if padded == sorted(padded):
        return False  # a rising list is more likely just too long
    are_flags = set(items) <= {"0", "1"}
    return not are_flags or set(items[1::2]) == {"0"}
