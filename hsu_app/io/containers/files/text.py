"""Text as editors and spreadsheets save it."""

import codecs
import contextlib
import locale
import re
from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.paths import existing_file

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A spreadsheet would run a cell that starts with one of these as a formula.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def read_text(path: Path, limit: int, names_matter: bool = True) -> str:
    """With every line ending as a newline."""
    if (size := existing_file(path).stat().st_size) > limit:
        raise HsuError(
            f"{path.name} has {size:,} bytes, and the limit for such a file is {limit:,}. "
            "Check that it is the right file."
        )
    text = _decode(path.name, path.read_bytes(), names_matter)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\x00", "").strip("\ufeff\x1a")


def first_lines(path: Path) -> str:
    """Enough of a file to tell its kind by."""
    with open(path, "rb") as file:
        return _decode(path.name, file.read(4096), False).replace("\r", "\n").lstrip("\ufeff")


def _decode(name: str, data: bytes, names_matter: bool) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:64]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return data.decode(encoding, errors="replace")
    text = data.decode("utf-8-sig", errors="replace")
    faults = text.count("\ufffd")
    if faults == 0 or 2 * faults < len(re.findall(r"[^\x00-\x7f]", text)):
        return text  # UTF-8, but for a stray byte
    with contextlib.suppress(UnicodeDecodeError):
        return data.decode(locale.getencoding())  # on Windows, the code page that Excel uses
    # Western words have accents here and there; a run of such bytes is another script.
    if names_matter and re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        raise HsuError(f"{name} is in an unknown code page or is not text. Save it as UTF-8.")
    return data.decode("cp1252", errors="replace")


def as_cell(text: str) -> str:
    """Marks text that a spreadsheet would otherwise evaluate. `from_cell` undoes it."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
