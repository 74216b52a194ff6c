"""The text of an ENVI header.

Neither spectral nor GDAL reads all the spellings that instruments write, and some they misread
silently, so the parser is ours.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.text import read_text

# If one of these is lost or contradicted, the pixels would be misread.
_VITAL = (
    *("samples", "lines", "bands", "header offset", "data type", "interleave", "byte order"),
    *("data ignore value", "reflectance scale factor", "map info", "bbl"),
)
_KEY = re.compile(r"^[ \t]*([^;#=\n{}\s][^=\n{}]{0,200})=[ \t]*(\s*\{)?", re.MULTILINE)
_BRACE_OR_COMMENT = re.compile(r"[{}]|\n[ \t]*;[^\n]*")
_COMMENT_LINE = re.compile(r"\n[ \t]*;[^\n]*")


@dataclass
class Header:
    """Keys are in lower case with single spaces; values have no braces. Empty ones are absent."""

    name: str
    fields: Mapping[str, str]
    warnings: list[str] = field(default_factory=list)

    def text(self, key: str) -> str:
        return self.fields.get(key, "")

    def number(self, key: str) -> float | None:
        if key not in self.fields:
            return None
        text = self.fields[key]
        # 10000,0 has a decimal comma, but 10,000 might be either.
        if not re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
            text = text.replace(",", ".")
        try:
            return float(text)
        except ValueError:
            raise self.fault(f"'{key} = {self.fields[key][:40]}' is not a plain number") from None

    def integer(self, key: str, default: int | None = None) -> int:
        value = self.number(key)
        if value is None:
            if default is None:
                raise HsuError(f"{self.name} does not state '{key}'. Add that line to it.")
            return default
        if not (0 <= value < 2**62 and value == int(value)):
            raise self.fault(f"'{key} = {self.fields[key][:40]}' is not a count")
        return int(value)

    def items(self, key: str) -> list[str]:
        items = [" ".join(item.split()) for item in self.text(key).split(",")]
        return items if items[-1] else items[:-1]

    def per_band(self, key: str, count: int) -> Array | None:
        """A list that is absent or unusable is None; the latter comes with a warning."""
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
        return HsuError(f"In {self.name}, {cause}. Correct the header in a text editor.")


def read_header(path: Path) -> Header:
    text = read_text(path, limits.MAX_HEADER_BYTES, names_matter=False)
    if not re.match(r"(\s*;[^\n]*\n)*\s*ENVI", text[:4096], re.IGNORECASE):
        if re.search(r"^[ \t]*(NROWS|NCOLS)\b", text[:4096], re.IGNORECASE | re.MULTILINE):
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
    return " ".join(key.lower().replace("_", " ").split())


def _parse(name: str, text: str) -> Header:
    fields: dict[str, str] = {}
    header = Header(name, fields)
    position = 0
    nested = True
    while match := _KEY.search(text, position):
        key = normal_key(match[1])
        if match[2]:
            position = _closing_brace(text, match.end()) if nested else -1
            if position < 0:  # a stray "{" in a description, or a brace that is never closed
                nested = False
                position = text.find("}", match.end())
                inside = {normal_key(m[1]) for m in _KEY.finditer(text[match.end() : position])}
                if position < 0 or inside.intersection((*_VITAL, "wavelength", "fwhm")):
                    raise header.fault(f"the brace after '{key}' is never closed")
            value = _COMMENT_LINE.sub("", text[match.end() : position]).strip()
        else:
            position = end if (end := text.find("\n", match.end())) >= 0 else len(text)
            value = text[match.end() : position].partition(";")[0].strip().strip("\"'")
        if value and normal_key(fields.setdefault(key, value)) != normal_key(value):
            if key in _VITAL:
                raise header.fault(f"'{key}' is given twice, with different values")
            fields[key] = value
    return header


def _closing_brace(text: str, start: int) -> int:
    depth = 1
    for token in _BRACE_OR_COMMENT.finditer(text, start):
        depth += {"{": 1, "}": -1}.get(token[0], 0)
        if depth == 0:
            return token.start()
    return -1


def _ways_to_split(text: str) -> list[list[str]]:
    plain = [item for item in re.split(r"[,;\s]+", text) if item]
    spaced = [item.strip(",").replace(",", ".") for item in re.split(r"[;\s]+", text)]
    ways = [plain, [item for item in spaced if item]]
    if len(plain) % 2 == 0 and all(re.fullmatch(r"-?[0-9]+", item) for item in plain):
        # 400,5,410,2 may be two numbers with decimal commas, if the halves look like that.
        wholes = plain[::2]
        parts = plain[1::2]
        padded = [item.zfill(20) for item in plain]
        if padded != sorted(padded) and (set(plain) - {"0", "1"} or set(parts) == {"0"}):
            ways.append([f"{whole}.{part}" for whole, part in zip(wholes, parts, strict=True)])
    return ways
