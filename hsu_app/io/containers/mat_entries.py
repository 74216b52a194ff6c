"""The top-level variables of a MATLAB file before version 7.3.

`scipy.io.whosmat` fails on objects such as strings and tables, and does not say how large a
compressed struct is, which must be known before it is inflated.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

_COMPRESSED, _OPAQUE, _COMPLEX = 15, 17, 0x800
_CLASSES = {1: "cell", 2: "struct", 4: "char", 6: "double", 7: "single"} | dict(
    enumerate((f"{sign}int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "u")), 8)
)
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
        order, end = {b"IM": "<", b"MI": ">"}[head[126:]], path.stat().st_size
        while tag := file.read(8):
            kind, length = struct.unpack(f"{order}II", tag)
            following = file.tell() + length
            if length == 0 or following > end:
                raise EOFError
            start = file.read(min(length, 2**16))
            if kind == _COMPRESSED:
                start = zlib.decompressobj().decompress(start, _HEAD_BYTES)
                (_, length), start = struct.unpack_from(f"{order}II", start), start[8:]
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


def _element(data: bytes, order: str) -> tuple[bytes, bytes]:
    """The content of the first element, and what follows it. A short one shares its tag's word."""
    first, length = struct.unpack_from(f"{order}II", data)
    if first >> 16:
        return data[4 : 4 + (first >> 16)], data[8:]
    return data[8 : 8 + length], data[8 + -(-length // 8) * 8 :]
