"""Text as editors and spreadsheets save it."""

import codecs
import re
from pathlib import Path

from hsu_app.errors import HsuError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A spreadsheet would run a cell that starts with one of these as a formula.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def existing_file(path: str | Path) -> Path:
    found = Path(path)
    if found.is_dir():
        raise HsuError(f"{found} is a folder. Choose a file inside it.")
    if not found.exists():
        raise HsuError(f"{found} does not exist. Check the path.")
    if not found.is_file():
        raise HsuError(f"{found} is not an ordinary file. Save its content to disk first.")
    return found


def read_text(path: Path, limit: int) -> str:
    """With every line ending as a newline."""
    if (size := existing_file(path).stat().st_size) > limit:
        raise HsuError(
            f"{path.name} has {size:,} bytes, and the limit for such a file is {limit:,}. "
            "Check that it is the right file."
        )
    return re.sub(r"\r+\n?", "\n", decode(path.read_bytes())).strip("\ufeff\x00\x1a")


def decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:64]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros):
            return data.decode(encoding, errors="replace")
    for encoding in ("utf-8-sig", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")


def as_cell(text: str) -> str:
    """Marks text that a spreadsheet would otherwise evaluate. `from_cell` undoes it."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
