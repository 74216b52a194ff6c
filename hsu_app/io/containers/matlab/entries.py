"""The top-level variables of a MATLAB file before version 7.3.

`scipy.io.whosmat` fails on objects such as strings and tables, and does not say how large a
compressed struct is, which must be known before it is inflated.
"""

import math
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

_COMPRESSED = 15
_OPAQUE = 17
_COMPLEX = 0x800
_CLASSES = {1: "cell", 2: "struct", 4: "char", 6: "double", 7: "single"} | dict(
    enumerate((f"{sign}int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "u")), 8)
)
_MATRIX = 14
_TYPES = (*range(1, 8), 9, 12, 13, 14, 16, 17, 18)
_HEAD_BYTES = 1024


@dataclass(frozen=True)
class Entry:
    name: str
    kind: str
    shape: tuple[int, ...]
    size: int  # in bytes, inflated
    is_complex: bool = False


def list_entries(path: Path) -> Iterator[Entry]:
    with open(path, "rb") as file:
        head = file.read(128)
        if 0 in head[:4]:  # version 4, which has neither objects nor compression
            from scipy.io import whosmat

            file.seek(0)
            for name, shape, kind in whosmat(file):
                yield Entry(name, kind, shape, 8 * math.prod(shape))
            return
        order = {b"IM": "<", b"MI": ">"}[head[126:]]
        end = path.stat().st_size
        while tag := file.read(8):
            kind, length = struct.unpack(f"{order}II", tag)
            following = file.tell() + length
            if length == 0 or following > end:
                raise EOFError
            if kind != _COMPRESSED:
                _check_elements(file, length, order)
                file.seek(following - length)
            start = file.read(min(length, 2**16))
            if kind == _COMPRESSED:
                start = zlib.decompressobj().decompress(start, _HEAD_BYTES)
                (_, length) = struct.unpack_from(f"{order}II", start)
                start = start[8:]
            flags = struct.unpack_from(f"{order}I", start, 8)[0] if length else _OPAQUE
            if (code := flags & 0xFF) != _OPAQUE:
                sizes, rest = _element(start[16:], order)
                shape = struct.unpack(f"{order}{len(sizes) // 4}I", sizes)
                name = _element(rest, order)[0].decode("latin-1")
                if code in _CLASSES and math.prod(shape) > max(length, _HEAD_BYTES):
                    raise EOFError
                yield Entry(
                    name, _CLASSES.get(code, "other"), shape, length, bool(flags & _COMPLEX)
                )
            file.seek(following)


def _check_elements(file: BinaryIO, length: int, order: str) -> None:
    """SciPy crashes the whole process on an element of a type that it does not know."""
    end = file.tell() + length
    while file.tell() + 8 <= end:
        first, size = struct.unpack(f"{order}II", file.read(8))
        kind, size = (first & 0xFFFF, 0) if first >> 16 else (first, size)
        if kind not in _TYPES or file.tell() + size > end:
            raise EOFError
        if kind != _MATRIX:  # whose own elements follow
            file.seek(-(-size // 8) * 8, os.SEEK_CUR)


def _element(data: bytes, order: str) -> tuple[bytes, bytes]:
    """The content of the first element, and what follows it. A short one shares its tag's word."""
    first, length = struct.unpack_from(f"{order}II", data)
    if first >> 16:
        return data[4 : 4 + (first >> 16)], data[8:]
    return data[8 : 8 + length], data[8 + -(-length // 8) * 8 :]
