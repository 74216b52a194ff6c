"""The top-level variables of a MATLAB file before version 7.3.

`scipy.io.whosmat` fails on objects such as strings and tables, and does not say how large a
compressed struct is, which must be known before it is inflated.

After its header, such a file is a series of elements. Each has a tag, with its type and length, and
then its content. A variable is a matrix element, perhaps inside a compressed one, whose content is
more elements: its flags, its shape, its name and its values. The codes are those of MATLAB's
Level 5 MAT-file format. `order` is the file's byte order, "<" or ">".
"""

import math
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

_FILE_HEADER_BYTES = 128  # which end in two letters that give the byte order
_TAG_BYTES = 8  # an element's content is also padded to a multiple of this
_FLAGS_ELEMENT_BYTES = 16  # with its tag
_MATRIX_TYPE = 14  # miMATRIX
_COMPRESSED_TYPE = 15  # miCOMPRESSED
# The types that may lie inside a variable: numbers, a matrix, and Unicode text.
_INNER_TYPES = (*range(1, 8), 9, 12, 13, _MATRIX_TYPE, 16, 17, 18)
# The classes of array, by the lowest byte of their flags.
_CLASSES = {
    1: "cell",
    2: "struct",
    4: "char",
    6: "double",
    7: "single",
    8: "int8",
    9: "uint8",
    10: "int16",
    11: "uint16",
    12: "int32",
    13: "uint32",
    14: "int64",
    15: "uint64",
}
_OPAQUE_CLASS = 17  # objects such as strings and tables, which have no shape element
_COMPLEX_FLAG = 0x800  # among an array's flags
# So much of an inflated variable is taken to hold its flags, shape and name. A judgement.
_HEAD_BYTES = 1024
# So much of a variable is read from the file, which is ample to inflate that from.
_STORED_HEAD_BYTES = 2**16


@dataclass(frozen=True)
class VariableHeader:
    """What a file says of a variable before its values.

    kind: its MATLAB class, such as "double" or "struct", or else "other".
    size: in bytes, inflated.
    """

    name: str
    kind: str
    shape: tuple[int, ...]
    size: int
    is_complex: bool = False


def list_headers(path: Path) -> Iterator[VariableHeader]:
    """Yields each variable other than objects. A damaged file raises one of many kinds of error."""
    with open(path, "rb") as file:
        head = file.read(_FILE_HEADER_BYTES)
        if 0 in head[:4]:  # later versions begin with text
            yield from _version_4_headers(file)
            return

        order = {b"IM": "<", b"MI": ">"}[head[_FILE_HEADER_BYTES - 2 :]]
        file_bytes = path.stat().st_size
        while tag := file.read(_TAG_BYTES):
            element_type, length = struct.unpack(f"{order}II", tag)
            end = file.tell() + length
            if length == 0 or end > file_bytes:
                raise EOFError
            start, size = _start_of_variable(file, element_type, length, order)
            if header := _parse_header(start, size, order):
                yield header
            file.seek(end)


def _version_4_headers(file: BinaryIO) -> Iterator[VariableHeader]:
    """Lists a file of version 4 with SciPy, as it has neither objects nor compression."""
    from scipy.io import whosmat

    file.seek(0)
    for name, shape, kind in whosmat(file):
        yield VariableHeader(name, kind, shape, 8 * math.prod(shape))  # at most a double each


def _start_of_variable(
    file: BinaryIO, element_type: int, length: int, order: str
) -> tuple[bytes, int]:
    """The first bytes of the matrix whose tag was just read, and its length, both inflated."""
    if element_type == _COMPRESSED_TYPE:
        packed = file.read(min(length, _STORED_HEAD_BYTES))
        inflated = zlib.decompressobj().decompress(packed, _HEAD_BYTES)
        _, inflated_length = struct.unpack_from(f"{order}II", inflated)
        return inflated[_TAG_BYTES:], inflated_length

    position = file.tell()
    _check_elements(file, length, order)
    file.seek(position)
    return file.read(min(length, _STORED_HEAD_BYTES)), length


def _parse_header(start: bytes, size: int, order: str) -> VariableHeader | None:
    """Reads the flags, shape and name of a matrix. None if it is empty or an object."""
    if size == 0:
        return None
    (flags,) = struct.unpack_from(f"{order}I", start, _TAG_BYTES)
    class_code = flags & 0xFF
    if class_code == _OPAQUE_CLASS:
        return None

    shape_bytes, rest = _split_element(start[_FLAGS_ELEMENT_BYTES:], order)
    shape = struct.unpack(f"{order}{len(shape_bytes) // 4}I", shape_bytes)
    name, _ = _split_element(rest, order)
    if class_code in _CLASSES and math.prod(shape) > max(size, _HEAD_BYTES):
        raise EOFError  # it claims more values than it has bytes
    kind = _CLASSES.get(class_code, "other")
    return VariableHeader(name.decode("latin-1"), kind, shape, size, bool(flags & _COMPLEX_FLAG))


def _check_elements(file: BinaryIO, length: int, order: str) -> None:
    """Raises EOFError for an element of unknown type, on which SciPy crashes the whole process."""
    end = file.tell() + length
    while file.tell() + _TAG_BYTES <= end:
        element_type, size = struct.unpack(f"{order}II", file.read(_TAG_BYTES))
        if _short_length(element_type):
            element_type &= 0xFFFF
            size = 0
        if element_type not in _INNER_TYPES or file.tell() + size > end:
            raise EOFError
        if element_type != _MATRIX_TYPE:  # whose own elements follow
            file.seek(_padded(size), os.SEEK_CUR)


def _split_element(data: bytes, order: str) -> tuple[bytes, bytes]:
    """The content of the first element, and what follows it."""
    first_word, length = struct.unpack_from(f"{order}II", data)
    rest = data[_TAG_BYTES:]
    if short_length := _short_length(first_word):
        return data[4 : 4 + short_length], rest
    return rest[:length], rest[_padded(length) :]


def _short_length(first_word: int) -> int:
    """The length of an element that fits in its tag's second word, and 0 for any other."""
    return first_word >> 16


def _padded(length: int) -> int:
    return math.ceil(length / _TAG_BYTES) * _TAG_BYTES
