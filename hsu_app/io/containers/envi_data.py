"""The data file that an ENVI header describes: where it is, and how it is laid out."""

import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.cube import check_shape
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.envi_header import Header, read_header
from hsu_app.io.containers.raw import RawSource

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_COMPLEX_TYPES = (6, 9)
# Each layout's axes in the file, as positions in lines x samples x bands.
_AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
_DATA_SUFFIXES = (
    *("", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".rfl", ".cube", ".bin"),
    *(".sli", ".lib", ".tif", ".tiff"),
)
_NEVER_DATA = re.compile(
    r"\.(hdr|xml|json|txt|csv|png|jpe?g|pdf|md|log|sta|enp|ovr|prj|tfw|mat|npy|nc|kml|roi)", re.I
)


def header_beside(data: Path) -> Path | None:
    for stem in (data.name, data.stem):
        for suffix in (".hdr", ".HDR", ".Hdr"):
            if (header := data.with_name(stem + suffix)).is_file():
                return header
    return None


def data_beside(header: Path) -> Path:
    stem = header.stem
    alike = (header.with_name(n) for n in os.listdir(header.parent) if n.startswith(stem))
    siblings = [path for path in alike if stem in (path.name, path.stem)]
    found = [
        path
        for path in siblings
        if path.is_file()
        and (path.name == stem or not _NEVER_DATA.fullmatch(path.suffix))
        and (own := header_beside(path)) is not None
        and (own.samefile(header) or path.name == stem)
    ]
    usual = [path for path in found if path.name[len(stem) :].lower() in _DATA_SUFFIXES]
    flat = [path for path in usual if path.suffix.lower() not in (".tif", ".tiff")]
    found = [path for path in found if path.name == stem] or flat or usual or found
    if not found:
        raise HsuError(
            f"{header.name} has no data file beside it. Put {stem} or {stem}.img in its folder."
        )
    if len(found) > 1:
        names = " and ".join(sorted(path.name for path in found))
        raise HsuError(f"{header.name} could describe {names}. Open the data file instead.")
    return found[0]


def is_library(header: Header) -> bool:
    return "library" in header.text("file type").lower()


def raw_source(header: Header, data: Path) -> RawSource:
    shape = header.integer("lines"), header.integer("samples"), header.integer("bands")
    interleave = header.text("interleave").lower()
    if interleave not in _AXES:
        stated = f"is '{interleave[:20]}'" if interleave else "is missing"
        raise header.fault(f"'interleave' {stated}; it must be bsq, bil or bip")
    dtype, offset = _dtype(header), header.integer("header offset", 0)
    _refuse_packed(header, data)
    _check_size(header, data, shape, dtype, offset)
    check_shape(data.name, *shape)
    return RawSource(data.absolute(), offset, dtype, shape, _AXES[interleave])


def _dtype(header: Header) -> np.dtype[Any]:
    code = header.integer("data type")
    if code in _COMPLEX_TYPES:
        raise HsuError(
            f"{header.name} describes complex values (data type {code}), which cannot be unmixed. "
            "Convert them to magnitudes first."
        )
    if code not in _TYPES:
        raise header.fault(f"'data type = {code}' is not one of ENVI's types")
    if not header.text("byte order") and code != 1:
        header.warnings.append("The header states no byte order, so little-endian was assumed.")
    if (order := header.integer("byte order", 0)) > 1:
        raise header.fault(f"'byte order' is {order}; it must be 0 or 1")
    return np.dtype("<>"[order] + _TYPES[code])


def _refuse_packed(header: Header, data: Path) -> None:
    if header.integer("file compression", 0):
        raise HsuError(
            f"{data.name} is compressed with gzip. Unpack it, and remove 'file compression' from "
            f"{header.name}."
        )
    for key in ("major frame offsets", "minor frame offsets"):
        if re.search("[1-9]", header.text(key)):
            raise HsuError(
                f"{header.name} has {key}, which hsu does not read. Save the cube without them."
            )


def _check_size(
    header: Header, data: Path, shape: tuple[int, int, int], dtype: np.dtype[Any], offset: int
) -> None:
    count, size = math.prod(shape), data.stat().st_size
    expected = offset + count * dtype.itemsize
    if size == expected or count == 0:
        return
    sizes = f"{data.name} has {size:,} bytes, but {header.name} describes {expected:,}"
    with open(data, "rb") as file:
        if file.read(3) == b"\x1f\x8b\x08":
            raise HsuError(f"{sizes}: it is compressed with gzip. Unpack it first.")
    if size < expected:
        raise HsuError(f"{sizes}, so it is too short. Copy it again, or correct the header.")
    if (size - offset) / count in (2, 4, 8):
        raise HsuError(
            f"{sizes}; its size fits {(size - offset) // count}-byte values instead. "
            "Correct 'data type' or the sizes in the header."
        )
    header.warnings.append(f"{sizes}; the rest was ignored.")


def data_file(path: Path) -> Path:
    """The file with the pixels, given it or its header."""
    if path.suffix.lower() != ".hdr":
        return path
    read_header(path)  # a foreign header is the better complaint
    return data_beside(path)
