"""The binary files of ASD field spectrometers.

A file has a header, the target's spectrum and, except in the first version, the white reference.
All is little-endian. The layout is that which the readers SpecDAL and pyASDReader use.
"""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.libraries.library_format import Hints, LibraryFormat
from hsu_app.io.libraries.table import SpectraTable

# The first three bytes: "ASD" in the first version, and "as" with the version's number later.
_SIGNATURE = rb"ASD|as[2-8]"
# The bytes of the header that hold the operator's comment, which ends at a zero.
_COMMENT_BYTES = slice(3, 160)
# The byte at which `_SPECTRUM_FIELDS` start.
_SPECTRUM_FIELDS_OFFSET = 186
# The quantity's code; the first wavelength and the step in nm; the data type's code; the channels.
_SPECTRUM_FIELDS = struct.Struct("<B4xffB4xH")
# The length of the header, which the target's spectrum follows.
_HEADER_BYTES = 484
# After that spectrum: whether a reference was taken, and the length of the text that precedes it.
_REFERENCE_FIELDS = struct.Struct("<H16xH")
# NumPy's type for each code of a data type.
_DATA_TYPES = {0: "<f4", 1: "<i2", 2: "<f8"}
# The code of the quantity reflectance. Such a file usually stores counts all the same.
_REFLECTANCE = 1
# What a file without a reference holds, by its quantity's code, if that is not reflectance.
_QUANTITY_WORDS = {0: "raw counts", _REFLECTANCE: "counts", 2: "radiance"}

# No more is read. Two spectra of the most channels that a header can state take 1 MiB.
_MAX_BYTES = 2**22
# In nm, far beyond any instrument: a header that starts here or later is damaged.
_FIRST_WAVELENGTH_LIMIT = 1e5
# In nm, the same for the step between channels.
_WAVELENGTH_STEP_LIMIT = 1e3
# Values with a lower median are reflectance already. A judgement: counts are far higher.
_MAX_MEDIAN_REFLECTANCE = 2


@dataclass(frozen=True)
class _Measurement:
    """What a file holds. The arrays have a value for each channel."""

    quantity: int  # by its code
    comment: str
    nm: Array
    target: Array
    white_reference: Array | None


def _read_asd(path: Path, _hints: Hints) -> list[SpectraTable]:
    with open(path, "rb") as file:
        content = file.read(_MAX_BYTES)
    try:
        measurement = _parse(content)
    except (ValueError, KeyError, struct.error):
        raise HsuError(f"{path.name} is damaged, or is not an ASD file. Copy it again.") from None

    white = measurement.white_reference
    with np.errstate(all="ignore"):
        if white is None:
            values = measurement.target.astype(float)
        else:
            values = measurement.target / np.where(white > 0, white, np.nan)

    # The suffix of a numbered file is what tells it from the others.
    name = path.stem if path.suffix.lower() == ".asd" else path.name
    attributes = {"comment": [measurement.comment]}
    table = SpectraTable([name], values[:, None], measurement.nm, "nm", attributes=attributes)

    if white is not None or _stores_reflectance(measurement.quantity, values):
        return [table]
    quantity = _QUANTITY_WORDS.get(measurement.quantity, "other values")
    note = f"{path.name} has no white reference, so it holds {quantity}, not reflectance."
    return [table.with_notes(note)]


def _stores_reflectance(quantity: int, values: Array) -> bool:
    if quantity != _REFLECTANCE:
        return False
    return bool(np.median(np.nan_to_num(values)) < _MAX_MEDIAN_REFLECTANCE)


def _parse(content: bytes) -> _Measurement:
    """Raises ValueError, KeyError or `struct.error` if the content is damaged."""
    if not re.match(_SIGNATURE, content):
        raise ValueError
    quantity, first_nm, step_nm, type_code, channels = _SPECTRUM_FIELDS.unpack_from(
        content, _SPECTRUM_FIELDS_OFFSET
    )
    if not (0 < first_nm < _FIRST_WAVELENGTH_LIMIT and 0 < step_nm < _WAVELENGTH_STEP_LIMIT):
        raise ValueError

    target = np.frombuffer(content, _DATA_TYPES[type_code], channels, _HEADER_BYTES)
    comment, _, _ = content[_COMMENT_BYTES].partition(b"\0")
    return _Measurement(
        quantity=quantity,
        comment=comment.decode("cp1252", "replace").strip(),
        nm=first_nm + step_nm * np.arange(channels),
        target=target,
        white_reference=_parse_white_reference(content, target),
    )


def _parse_white_reference(content: bytes, target: Array) -> Array | None:
    """Returns the reference that follows the target's spectrum, or None if none was taken."""
    if not content.startswith(b"as"):  # the first version keeps none
        return None
    fields_offset = _HEADER_BYTES + target.nbytes
    was_taken, text_length = _REFERENCE_FIELDS.unpack_from(content, fields_offset)
    offset = fields_offset + _REFERENCE_FIELDS.size + text_length
    white = np.frombuffer(content, target.dtype, len(target), offset)
    return white if was_taken and (np.nan_to_num(white) > 0).any() else None


def _recognises(path: Path) -> bool:
    """Whether a file starts as ASD's do. Older programs give them no suffix but a number."""
    with open(path, "rb") as file:
        header = file.read(_HEADER_BYTES)
    is_binary = b"\0\0\0" in header
    return bool(re.match(_SIGNATURE, header)) and is_binary


FORMAT = LibraryFormat("an ASD file", _read_asd, (".asd",), _recognises)
