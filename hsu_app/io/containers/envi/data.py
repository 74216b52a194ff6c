"""The data file that an ENVI header describes: where it is, and how it is laid out."""

import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.cube import check_shape
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.arrays.raw import RawSource
from hsu_app.io.containers.envi.header import Header, read_header
from hsu_app.io.containers.files.unpacking import gunzipped

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_COMPLEX_TYPES = (6, 9)
# Each layout's axes in the file, as positions in lines x samples x bands.
_AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
_DATA_SUFFIXES = (
    *("", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".rfl", ".cube", ".bin"),
    *(".sli", ".lib", ".tif", ".tiff"),
)
_FOREIGN_TYPES = (
    r"\b(pci|erdas|imagine|hdf|netcdf|nitf|jpe?g|jp2|png|bmp|ecw|mr ?sid|pds|esri|grid|dted|ceos"
    r"|er ?mapper|meta ?file|virtual|fft|zoom)"
)
_NEVER_DATA = re.compile(
    r"\.(hdr|xml|json|txt|csv|png|jpe?g|pdf|md|log|sta|enp|ovr|prj|tfw|mat|npy|nc|kml|roi|h5|he5|vrt|zip|msk|aux|gpkg|xlsx)",
    re.I,
)


def header_beside(data: Path) -> Path | None:
    packed = (Path(data.stem).stem,) if data.suffix.lower() == ".gz" else ()
    for stem in (data.name, data.stem, *packed):
        for suffix in (".hdr", ".HDR", ".Hdr"):
            if (header := data.with_name(stem + suffix)).is_file():
                return header
    return None


def data_beside(header: Path) -> Path:
    stem = header.stem
    alike = (header.with_name(n) for n in os.listdir(header.parent) if n.startswith(stem))
    siblings = [
        path
        for path in alike
        if stem in (path.name, path.stem, Path(path.name.removesuffix(".gz")).stem)
    ]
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


def is_tiff(header: Header) -> bool:
    return bool(re.search(r"(?i)\btif|tiff", header.text("file type")))


def is_library(header: Header) -> bool:
    return "library" in header.text("file type").lower()


def raw_source(header: Header, data: Path) -> RawSource:
    shape = header.integer("lines"), header.integer("samples"), header.integer("bands")
    interleave = header.text("interleave").lower()
    if interleave not in _AXES:
        stated = f"is '{interleave[:20]}'" if interleave else "is missing"
        raise header.fault(f"'interleave' {stated}; it must be bsq, bil or bip")
    dtype = _dtype(header)
    offset = header.integer("header offset", 0)
    _refuse_frames(header)
    expected = offset + math.prod(shape) * dtype.itemsize
    scratch = None
    if _is_gzip(header, data, expected):
        check_shape(data.name, *shape)
        scratch, unpacked = gunzipped(data, expected)
    pixels = data if scratch is None else unpacked
    _check_size(header, data.name, pixels.stat().st_size, math.prod(shape), dtype, offset)
    check_shape(data.name, *shape)
    return RawSource(pixels.absolute(), offset, dtype, shape, _AXES[interleave], scratch)


def check_file_type(header: Header, data: Path) -> None:
    """ENVI also writes headers for files of other formats, whose pixels are not a plain block."""
    stated = header.text("file type")
    if re.search(_FOREIGN_TYPES, stated.lower()):
        raise HsuError(
            f"{header.name} says 'file type = {stated[:40]}', so {data.name} does not hold plain "
            "pixels. Save it as ENVI Standard or GeoTIFF, for example with gdal_translate."
        )
    if stated and not re.match("envi|other|raw|standard", stated.lower()):
        header.warnings.append(
            f"'file type = {stated[:40]}' is unknown; it was read as plain ENVI."
        )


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


def _is_gzip(header: Header, data: Path, expected: int) -> bool:
    with open(data, "rb") as file:
        is_signed = file.read(3) == b"\x1f\x8b\x08"
    is_stated = header.integer("file compression", 0)
    fits = data.stat().st_size == expected
    if is_stated and not is_signed and fits:
        header.warnings.append(f"The header says gzip, but {data.name} is already unpacked.")
    elif is_stated and not is_signed:
        raise header.fault(f"'file compression' is set, but {data.name} is not a gzip file")
    return is_signed and bool(is_stated or not fits)


def _refuse_frames(header: Header) -> None:
    for key in ("major frame offsets", "minor frame offsets"):
        if re.search("[1-9]", header.text(key)):
            raise HsuError(
                f"{header.name} has {key}, which hsu does not read. Save the cube without them."
            )


def _check_size(
    header: Header, name: str, size: int, count: int, dtype: np.dtype[Any], offset: int
) -> None:
    expected = offset + count * dtype.itemsize
    if size == expected or count == 0:
        return
    sizes = f"{name} has {size:,} bytes, but {header.name} describes {expected:,}"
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
