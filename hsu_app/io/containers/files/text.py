"""Text as editors and spreadsheets save it."""

import codecs
import contextlib
import locale
import re
from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.paths import existing_file

# Byte order marks and their encodings. UTF-32's come first, as one begins like UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A spreadsheet would run a cell that starts with one of these as a formula.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
# How much of a file tells its kind. A judgement: room for a title and a few rows.
_FIRST_LINES_BYTES = 4096
# How much is looked at to recognise UTF-16 that has no byte order mark. A judgement.
_UTF_16_SAMPLE_BYTES = 64
# In UTF-16, every other byte of ASCII text is 0. More than this share of them must be, a judgement
# that leaves room for some letters of other scripts.
_MIN_UTF_16_ZERO_SHARE = 0.7
# Western words have accents here and there, so a run of three such bytes is another script. So is a
# byte that cp1252 leaves undefined.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]")


def read_text(path: Path, limit: int, names_matter: bool = True) -> str:
    """Reads a file in whatever encoding it has, with every line ending as a newline.

    limit: the most bytes that the file may have.
    names_matter: whether to refuse an unknown code page, which would garble names but not numbers.
    """
    size = existing_file(path).stat().st_size
    if size > limit:
        raise HsuError(
            f"{path.name} has {size:,} bytes, and the limit for such a file is {limit:,}. "
            "Check that it is the right file."
        )
    text = _decode(path.name, path.read_bytes(), names_matter)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\x00", "").strip("\ufeff\x1a")


def first_lines(path: Path) -> str:
    """The start of a file as text, which is enough to tell its kind by."""
    with open(path, "rb") as file:
        text = _decode(path.name, file.read(_FIRST_LINES_BYTES), names_matter=False)
    return text.replace("\r", "\n").lstrip("\ufeff")


def _decode(name: str, data: bytes, names_matter: bool) -> str:
    """Tries UTF-32 and UTF-16, then UTF-8, the system's code page, and last cp1252."""
    if encoding := _wide_encoding(data):
        return data.decode(encoding, errors="replace")

    text = data.decode("utf-8-sig", errors="replace")
    undecoded = text.count("\ufffd")
    if undecoded == 0 or 2 * undecoded < len(re.findall(r"[^\x00-\x7f]", text)):
        return text  # UTF-8, but for a stray byte

    with contextlib.suppress(UnicodeDecodeError):
        return data.decode(locale.getencoding())  # on Windows, the code page that Excel uses
    if names_matter and _NOT_WESTERN.search(data):
        raise HsuError(f"{name} is in an unknown code page or is not text. Save it as UTF-8.")
    return data.decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    """The kind of UTF-16 or UTF-32 that the text is in, or None if it is in neither."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_UTF_16_SAMPLE_BYTES]
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if high_bytes.count(0) > _MIN_UTF_16_ZERO_SHARE * len(high_bytes):
            return encoding
    return None


def as_cell(text: str) -> str:
    """Marks text that a spreadsheet would otherwise evaluate. `from_cell` undoes it."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_cell(cell: str) -> str:
    """Removes the mark that `as_cell` puts before text that looks like a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
