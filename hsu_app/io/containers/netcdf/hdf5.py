"""HDF5 files, NetCDF-4 included. Links to other files are never followed."""

import errno
import itertools
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError, locked
from hsu_app.io.containers.netcdf.variables import Attributes, Container, Index, Variable, as_texts

SIGNATURE = b"\x89HDF"
_DEFLATE = 1
_SHUFFLE = 2
# Smaller chunks cost more in Python than a second core gives back.
_LEAST_CHUNK_BYTES = 2**15
_BOOKKEEPING = ("DIMENSION_LIST", "REFERENCE_LIST")


def is_lock(error: BaseException) -> bool:
    said = str(error).lower()
    return isinstance(error, BlockingIOError) or (
        isinstance(error, OSError) and ("unable to lock" in said or "already open" in said)
    )


def points_elsewhere(dataset: Any) -> bool:
    return bool(dataset.is_virtual or dataset.external)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    with open(path, "rb"):
        pass  # HDF5 would call a forbidden file damaged
    try:
        try:
            file = h5py.File(path, "r")
        except OSError as error:
            if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
                raise
            file = h5py.File(path, "r", locking=False)  # a network disk that has no locks
        with file:
            yield file
    except (HsuError, MemoryError):
        raise
    except Exception as error:  # h5py raises a dozen kinds for a damaged file
        if is_lock(error):
            raise locked(path) from error
        raise HsuError(f"{path.name} is damaged or truncated. Download it again.") from error


class Hdf5(Container):
    def __init__(self, path: Path) -> None:
        import h5py

        super().__init__(path.absolute(), "HDF5")

        def note(name: str, item: Any) -> None:
            if len(self.variables) + len(self.groups) > limits.MAX_MEMBERS:
                raise HsuError(
                    f"{path.name} is over the limit of {limits.MAX_MEMBERS:,} variables. "
                    "Save the cube by itself."
                )
            if not isinstance(name, str):
                return  # a name that is not text
            if isinstance(item, h5py.Group):
                self.groups[name] = _attributes(item)
            elif isinstance(item, h5py.Dataset) and points_elsewhere(item):
                self.elsewhere.append(name)
            elif isinstance(item, h5py.Dataset) and item.shape is not None:
                attributes = _attributes(item)
                if not attributes.text("NAME").startswith("This is a netCDF dimension but not"):
                    self.variables[name] = Variable(
                        name,
                        item.shape,
                        item.dtype,
                        _dimensions(item, attributes),
                        attributes,
                        item.chunks,
                        bool(_filters(item)),
                    )

        with _opened(path) as file:
            self.groups[""] = _attributes(file)
            file.visititems(note)  # which follows only the links within the file

    def window(self, variable: Variable, index: Index) -> Array:
        with _opened(self.path) as file:
            dataset = file[variable.name]
            filters = _filters(dataset)
            if unknown := [code for code in filters if not _can_decode(code)]:
                raise HsuError(
                    f"{self.path.name} is compressed with HDF5 filter {unknown[0]}, which hsu does "
                    "not have. Convert it with h5repack -f GZIP=4."
                )
            chunk = math.prod(dataset.chunks or (0,)) * dataset.dtype.itemsize
            if chunk > limits.MAX_TILE_BYTES:
                raise ValueError
            is_plain_gzip = filters in ([_DEFLATE], [_SHUFFLE, _DEFLATE]) and variable.is_real
            if is_plain_gzip and chunk >= _LEAST_CHUNK_BYTES and _is_stored_as_is(dataset):
                return _inflated(dataset, index, _SHUFFLE in filters)
            return np.asarray(dataset[index])


def _inflated(dataset: Any, index: Index, is_shuffled: bool) -> Array:
    """h5py decompresses under one lock for all threads, and zlib does not."""
    chunks = dataset.chunks
    dtype = dataset.dtype
    out = np.empty([part.stop - part.start for part in index], dtype)
    size = math.prod(chunks) * dtype.itemsize
    firsts = (range(p.start - p.start % n, p.stop, n) for p, n in zip(index, chunks, strict=True))
    for corner in itertools.product(*firsts):
        shared = tuple(
            slice(max(part.start, first), min(part.stop, first + n))
            for part, first, n in zip(index, corner, chunks, strict=True)
        )
        target = out[_from(shared, [part.start for part in index])]
        try:
            skipped_filters, packed = dataset.id.read_direct_chunk(corner)
        except (OSError, RuntimeError):
            skipped_filters = True  # never written, so it holds the fill value
        if skipped_filters:
            target[...] = dataset[shared]
            continue
        inflater = zlib.decompressobj()
        raw = np.frombuffer(inflater.decompress(packed, size + 1), np.uint8)
        if not inflater.eof:
            raise EOFError
        if is_shuffled:
            raw = np.stack(list(raw.reshape(dtype.itemsize, -1)), axis=1)
        target[...] = raw.view(dtype).reshape(chunks)[_from(shared, corner)]
    return out


def _from(index: Index, origin: Any) -> Index:
    return tuple(slice(p.start - at, p.stop - at) for p, at in zip(index, origin, strict=True))


def _is_stored_as_is(dataset: Any) -> bool:
    """False for a type that HDF5 must convert, such as 12 bits in 16."""
    import h5py

    return bool(dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype))


def _filters(dataset: Any) -> list[int]:
    settings = dataset.id.get_create_plist()
    return [settings.get_filter(i)[0] for i in range(settings.get_nfilters())]


def _can_decode(code: int) -> bool:
    import h5py

    return bool(h5py.h5z.filter_avail(code))


def _attributes(item: Any) -> Attributes:
    import h5py

    stored = {}
    for key in item.attrs:
        with suppress(OSError, TypeError):  # of a type that h5py does not know
            if key not in _BOOKKEEPING and not isinstance(value := item.attrs[key], h5py.Empty):
                stored[key] = value
    return Attributes(stored)


def _dimensions(dataset: Any, attributes: Attributes) -> tuple[str, ...]:
    names = [""] * dataset.ndim
    if dataset.ndim == 1 and attributes.text("CLASS") == "DIMENSION_SCALE":
        return (dataset.name.rpartition("/")[2],)
    for key in ("DIMENSION_LABELS", "dimensions", "dims", "DimensionNames", "_ARRAY_DIMENSIONS"):
        if key.lower() in attributes.names():
            stated = as_texts(dataset.attrs.get(key, ()))
            stated = stated[0].replace(",", " ").split() if len(stated) == 1 else stated
            names = stated if len(stated) == dataset.ndim else names
    for axis, scales in enumerate(dataset.attrs.get("DIMENSION_LIST", ())[: dataset.ndim]):
        if len(scales) and not names[axis]:
            names[axis] = dataset.file[scales[0]].name.rpartition("/")[2]
    return tuple(names)
