"""ENVI cubes: a flat binary file beside a text header."""

import math
import os
import re
from dataclasses import dataclass
from io import RawIOBase
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.arrays import Array
from hsu_app.cube import Cube, check_shape
from hsu_app.errors import HsuError
from hsu_app.io.envi_bands import band_fields
from hsu_app.io.envi_header import Header
from hsu_app.io.envi_map import read_map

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


@dataclass(frozen=True)
class RawSource:
    """Read, not mapped: the pages of a memory map would stay resident."""

    path: Path
    offset: int
    dtype: np.dtype[Any]
    shape: tuple[int, int, int]
    axes: tuple[int, ...]

    def read(self, start: int, stop: int) -> Array:
        wanted = (stop - start, *self.shape[1:])
        block = np.empty([wanted[axis] for axis in self.axes], self.dtype)
        before = self.axes.index(0)
        planes = math.prod(block.shape[:before])
        line = math.prod(block.shape[before + 1 :]) * self.dtype.itemsize
        size, raw = (stop - start) * line, memoryview(block.reshape(-1).view(np.uint8))  # type: ignore[arg-type]
        with open(self.path, "rb", buffering=0) as file:
            for plane in range(planes):
                target = raw[plane * size : (plane + 1) * size]
                position = self.offset + (plane * self.shape[0] + start) * line
                while len(target):
                    if not (count := _read_at(file, target, position)):
                        raise HsuError(f"{self.path.name} ended early. Copy it, and open it again.")
                    target, position = target[count:], position + count
        return block.transpose(np.argsort(self.axes))

    def release(self) -> None:
        pass


def _read_at(file: RawIOBase, target: memoryview, position: int) -> int | None:
    if hasattr(os, "preadv"):  # one system call instead of two, and BSQ makes very many
        return os.preadv(file.fileno(), [target], position)
    file.seek(position)
    return file.readinto(target)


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


def open_envi(header: Header, header_path: Path, data: Path) -> Cube:
    if is_library(header):
        raise HsuError(
            f"{data.name} is a spectral library, not a cube. Use it with --library or --endmembers."
        )
    source = raw_source(header, data)
    fields, place = band_fields(header, source.shape[2]), read_map(header)
    order = "big-endian " if source.dtype.byteorder == ">" else ""
    return Cube(
        data.stem,
        source.shape,
        source,
        storage=f"ENVI, {header.text('interleave').upper()}, {order}{source.dtype.name}",
        files=(data, header_path),
        georeference=place,
        warnings=tuple(header.warnings),
        **fields,
    )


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
