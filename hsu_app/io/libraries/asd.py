"""The binary files of ASD field spectrometers."""

import re
import struct
from pathlib import Path

import numpy as np

from hsu_app.core.errors import HsuError
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import Table

_SIGNATURE = rb"ASD|as[2-8]"
_HEADER_BYTES = 484
_MOST_BYTES = 2**22
_TYPES = {0: "<f4", 1: "<i2", 2: "<f8"}
_KINDS = {0: "raw counts", 1: "reflectance", 2: "radiance"}


def read_asd(path: Path, _hints: Hints) -> list[Table]:
    with open(path, "rb") as file:
        content = file.read(_MOST_BYTES)
    try:
        if not re.match(_SIGNATURE, content):
            raise ValueError
        kind, first, step, code, count = struct.unpack_from("<B4xffB4xH", content, 186)
        values = np.frombuffer(content, _TYPES[code], count, _HEADER_BYTES)
        end = _HEADER_BYTES + values.nbytes
        white = None
        if content.startswith(b"as"):  # the first version, "ASD", keeps no white reference
            has_white, length = struct.unpack_from("<H16xH", content, end)
            stored = np.frombuffer(content, _TYPES[code], count, end + 20 + length)
            white = stored if has_white and (np.nan_to_num(stored) > 0).any() else None
        if not (0 < first < 1e5 and 0 < step < 1e3):
            raise ValueError
    except (ValueError, KeyError, struct.error):
        raise HsuError(f"{path.name} is damaged, or is not an ASD file. Copy it again.") from None
    comment = content[3:160].partition(b"\0")[0].decode("cp1252", "replace").strip()
    with np.errstate(all="ignore"):
        spectrum = (
            values.astype(float) if white is None else values / np.where(white > 0, white, np.nan)
        )
    nm = first + step * np.arange(count)
    name = path.stem if path.suffix.lower() == ".asd" else path.name
    table = Table([name], spectrum[:, None], nm, "nm", attributes={"comment": [comment]})
    if white is not None or (kind == 1 and np.median(np.nan_to_num(spectrum)) < 2):
        return [table]
    held = _KINDS.get(kind, "other values") if kind != 1 else "counts"
    return [
        table.noted(f"{path.name} has no white reference, so it holds {held}, not reflectance.")
    ]


def _recognises(path: Path) -> bool:
    """Older programs number the files instead: `leaf.001`."""
    with open(path, "rb") as file:
        head = file.read(_HEADER_BYTES)
    return bool(re.match(_SIGNATURE, head)) and b"\0\0\0" in head


FORMAT = LibraryFormat("an ASD file", read_asd, (".asd",), _recognises)
