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
from hsu_app.io.containers.files.unpacking import gunzip

# NumPy's type for each of ENVI's `data type` codes that stands for real numbers.
_REAL_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_COMPLEX_TYPES = (6, 9)  # ENVI's codes, in single and double precision
# Each interleave's axes in the file, as positions in lines x samples x bands.
_AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
_USUAL_DATA_SUFFIXES = (
    *("", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".rfl", ".cube", ".bin"),
    *(".sli", ".lib", ".tif", ".tiff"),
)
# A `file type` whose data file is not a plain block of pixels, such as "erdas imagine".
_FOREIGN_FILE_TYPES = (
    r"\b(pci|erdas|imagine|hdf|netcdf|nitf|jpe?g|jp2|png|bmp|ecw|mr ?sid|pds|esri|grid|dted|ceos"
    r"|er ?mapper|meta ?file|virtual|fft|zoom)"
)
_NON_DATA_SUFFIX = re.compile(
    r"\.(hdr|xml|json|txt|csv|png|jpe?g|pdf|md|log|sta|enp|ovr|prj|tfw|mat|npy|nc|kml|roi|h5|he5"
    r"|vrt|zip|msk|aux|gpkg|xlsx)",
    re.IGNORECASE,
)
_GZIP_DEFLATE_SIGNATURE = b"\x1f\x8b\x08"


def data_file(path: Path) -> Path:
    """The file with the pixels, given it or its header."""
    if path.suffix.lower() != ".hdr":
        return path
    read_header(path)  # a foreign header is the better complaint
    return data_beside(path)


def header_beside(data: Path) -> Path | None:
    """The header of a data file, if it has one: `x.img.hdr` or `x.hdr` for `x.img`."""
    stems = [data.name, data.stem]
    if data.suffix.lower() == ".gz":
        stems.append(Path(data.stem).stem)
    for stem in stems:
        for suffix in (".hdr", ".HDR", ".Hdr"):
            header = data.with_name(stem + suffix)
            if header.is_file():
                return header
    return None


def data_beside(header: Path) -> Path:
    """The data file of a header. Raises HsuError if there is none, or several are as likely."""
    stem = header.stem
    neighbours = [header.with_name(n) for n in os.listdir(header.parent) if n.startswith(stem)]
    candidates = [path for path in neighbours if _could_be_data(path, header)]

    exact = [path for path in candidates if path.name == stem]
    usual = [path for path in candidates if path.name[len(stem) :].lower() in _USUAL_DATA_SUFFIXES]
    flat = [path for path in usual if path.suffix.lower() not in (".tif", ".tiff")]
    best = exact or flat or usual or candidates

    if not best:
        raise HsuError(
            f"{header.name} has no data file beside it. Put {stem} or {stem}.img in its folder."
        )
    if len(best) > 1:
        names = " and ".join(sorted(path.name for path in best))
        raise HsuError(f"{header.name} could describe {names}. Open the data file instead.")
    return best[0]


def _could_be_data(path: Path, header: Path) -> bool:
    """Whether a file is named after the header, and has no other header of its own."""
    unpacked = Path(path.name.removesuffix(".gz"))
    if header.stem not in (path.name, path.stem, unpacked.stem) or not path.is_file():
        return False
    is_exact = path.name == header.stem
    if not is_exact and _NON_DATA_SUFFIX.fullmatch(path.suffix):
        return False
    its_header = header_beside(path)
    return its_header is not None and (its_header.samefile(header) or is_exact)


def is_tiff(header: Header) -> bool:
    """Whether the header describes a TIFF, and not a flat file."""
    return bool(re.search(r"(?i)\btif|tiff", header.text("file type")))


def is_library(header: Header) -> bool:
    """Whether the header describes a spectral library, and not an image."""
    return "library" in header.text("file type").lower()


def raw_source(header: Header, data: Path) -> RawSource:
    """The pixels of a data file, checked against its header. A gzip file is unpacked first."""
    shape = header.integer("lines"), header.integer("samples"), header.integer("bands")
    axes = _axes(header)
    dtype = _dtype(header)
    offset = header.integer("header offset", 0)
    _refuse_frames(header)

    count = math.prod(shape)
    expected_bytes = offset + count * dtype.itemsize
    scratch = None
    flat_file = data
    if _is_gzip(header, data, expected_bytes):
        check_shape(data.name, *shape)
        scratch, flat_file = gunzip(data, expected_bytes)

    _check_size(header, data.name, flat_file.stat().st_size, count, dtype, offset)
    check_shape(data.name, *shape)
    return RawSource(flat_file.absolute(), offset, dtype, shape, axes, scratch)


def check_file_type(header: Header, data: Path) -> None:
    """Refuses a file of another format, for which ENVI also writes headers."""
    file_type = header.text("file type")
    if re.search(_FOREIGN_FILE_TYPES, file_type.lower()):
        raise HsuError(
            f"{header.name} says 'file type = {file_type[:40]}', so {data.name} does not hold "
            "plain pixels. Save it as ENVI Standard or GeoTIFF, for example with gdal_translate."
        )
    if file_type and not re.match("envi|other|raw|standard", file_type.lower()):
        header.warnings.append(
            f"'file type = {file_type[:40]}' is unknown; it was read as plain ENVI."
        )


def _axes(header: Header) -> tuple[int, ...]:
    interleave = header.text("interleave").lower()
    if interleave not in _AXES:
        problem = f"is '{interleave[:20]}'" if interleave else "is missing"
        raise header.fault(f"'interleave' {problem}; it must be bsq, bil or bip")
    return _AXES[interleave]


def _dtype(header: Header) -> np.dtype[Any]:
    code = header.integer("data type")
    if code in _COMPLEX_TYPES:
        raise HsuError(
            f"{header.name} describes complex values (data type {code}), which cannot be unmixed. "
            "Convert them to magnitudes first."
        )
    if code not in _REAL_TYPES:
        raise header.fault(f"'data type = {code}' is not one of ENVI's types")
    dtype = np.dtype(_REAL_TYPES[code])

    if not header.text("byte order") and dtype.itemsize > 1:
        header.warnings.append("The header states no byte order, so little-endian was assumed.")
    order = header.integer("byte order", 0)
    if order > 1:
        raise header.fault(f"'byte order' is {order}; it must be 0 or 1")
    return np.dtype((">" if order else "<") + _REAL_TYPES[code])


def _is_gzip(header: Header, data: Path, expected_bytes: int) -> bool:
    """Whether the file must be unpacked. Pixels may begin with gzip's signature by chance."""
    with open(data, "rb") as file:
        has_signature = file.read(len(_GZIP_DEFLATE_SIGNATURE)) == _GZIP_DEFLATE_SIGNATURE
    is_declared = bool(header.integer("file compression", 0))
    has_unpacked_size = data.stat().st_size == expected_bytes
    if has_signature:
        return is_declared or not has_unpacked_size

    if is_declared:
        if not has_unpacked_size:
            raise header.fault(f"'file compression' is set, but {data.name} is not a gzip file")
        header.warnings.append(f"The header says gzip, but {data.name} is already unpacked.")
    return False


def _refuse_frames(header: Header) -> None:
    for key in ("major frame offsets", "minor frame offsets"):
        if re.search("[1-9]", header.text(key)):
            raise HsuError(
                f"{header.name} has {key}, which hsu does not read. Save the cube without them."
            )


def _check_size(
    header: Header, name: str, size: int, count: int, dtype: np.dtype[Any], offset: int
) -> None:
    """Compares a file of `size` bytes with the `count` values that its header describes."""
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
