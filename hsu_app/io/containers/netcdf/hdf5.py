"""HDF5 files, NetCDF-4 included. Links to other files are never followed."""

import errno
import itertools
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError, locked
from hsu_app.io.containers.netcdf.variables import Attributes, Container, Index, Variable, as_texts

SIGNATURE = b"\x89HDF"
_DEFLATE = 1  # HDF5's number for its gzip filter, H5Z_FILTER_DEFLATE
_SHUFFLE = 2  # and for the one that groups bytes by their place in a value, H5Z_FILTER_SHUFFLE
# Chunks of this size or more are inflated here, and not by h5py. Smaller ones cost more in Python
# than a second core gives back.
_MIN_INFLATED_CHUNK_BYTES = 2**15
# Attributes by which HDF5 links a variable with its axes. They hold references, and no values.
_LINKING_ATTRIBUTES = ("DIMENSION_LIST", "REFERENCE_LIST")
# Attributes in which one writer or another lists the names of a variable's axes.
_AXIS_NAME_ATTRIBUTES = (
    "DIMENSION_LABELS",
    "dimensions",
    "dims",
    "DimensionNames",
    "_ARRAY_DIMENSIONS",
)


def is_lock(error: BaseException) -> bool:
    """Whether an error of h5py's means that another program has the file open for writing."""
    if isinstance(error, BlockingIOError):
        return True
    message = str(error).lower()
    return isinstance(error, OSError) and ("unable to lock" in message or "already open" in message)


def points_elsewhere(dataset: Any) -> bool:
    """Whether a dataset's values are in other files."""
    return bool(dataset.is_virtual or dataset.external)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Opens the file with h5py, and turns its errors into an HsuError."""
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
    """The listing of an HDF5 or NetCDF-4 file."""

    def __init__(self, path: Path) -> None:
        super().__init__(path.absolute(), "HDF5")
        with _opened(path) as file:
            self.groups[""] = _attributes(file)
            file.visititems(self._add_item)  # which follows only the links within the file

    def _add_item(self, name: str | bytes, item: Any) -> None:
        """Lists a group or a dataset."""
        import h5py

        if len(self.variables) + len(self.groups) > limits.MAX_MEMBERS:
            raise HsuError(
                f"{self.path.name} is over the limit of {limits.MAX_MEMBERS:,} variables. "
                "Save the cube by itself."
            )
        if not isinstance(name, str):
            return  # a name that is not valid text
        if isinstance(item, h5py.Group):
            self.groups[name] = _attributes(item)
        elif isinstance(item, h5py.Dataset):
            self._add_dataset(name, item)

    def _add_dataset(self, name: str, dataset: Any) -> None:
        if points_elsewhere(dataset):
            self.elsewhere.append(name)
            return
        if dataset.shape is None:
            return
        attributes = _attributes(dataset)
        if attributes.text("NAME").startswith("This is a netCDF dimension but not"):
            return  # a placeholder for an axis that has no coordinates
        self.variables[name] = Variable(
            name,
            dataset.shape,
            dataset.dtype,
            _dimensions(dataset, attributes),
            attributes,
            dataset.chunks,
            is_compressed=bool(_filters(dataset)),
        )

    def window(self, variable: Variable, index: Index) -> Array:
        """Reads a part of a variable. Refuses one whose compression cannot be undone."""
        with _opened(self.path) as file:
            dataset = file[variable.name]
            filters = _filters(dataset)
            if unknown := [code for code in filters if not _can_decode(code)]:
                raise HsuError(
                    f"{self.path.name} is compressed with HDF5 filter {unknown[0]}, which hsu does "
                    "not have. Convert it with h5repack -f GZIP=4."
                )
            chunk_bytes = math.prod(dataset.chunks or (0,)) * dataset.dtype.itemsize
            if chunk_bytes > limits.MAX_TILE_BYTES:
                raise ValueError  # which `_opened` reports as damage

            is_only_gzip = filters in ([_DEFLATE], [_SHUFFLE, _DEFLATE]) and variable.is_real
            is_worthwhile = chunk_bytes >= _MIN_INFLATED_CHUNK_BYTES
            if is_only_gzip and is_worthwhile and _is_stored_as_is(dataset):
                return _read_by_inflating(dataset, index, _SHUFFLE in filters)
            return np.asarray(dataset[index])


def _read_by_inflating(dataset: Any, index: Index, is_shuffled: bool) -> Array:
    """Reads gzipped chunks with zlib, which unlike h5py holds no lock against other threads."""
    chunk_shape = dataset.chunks
    values = np.empty([part.stop - part.start for part in index], dataset.dtype)
    origin = [part.start for part in index]
    chunk_starts = [
        range(part.start - part.start % length, part.stop, length)
        for part, length in zip(index, chunk_shape, strict=True)
    ]
    for corner in itertools.product(*chunk_starts):
        overlap = tuple(
            slice(max(part.start, first), min(part.stop, first + length))
            for part, first, length in zip(index, corner, chunk_shape, strict=True)
        )
        chunk = _inflate_chunk(dataset, corner, is_shuffled)
        wanted = dataset[overlap] if chunk is None else chunk[_relative_to(overlap, corner)]
        values[_relative_to(overlap, origin)] = wanted
    return values


def _inflate_chunk(dataset: Any, corner: tuple[int, ...], is_shuffled: bool) -> Array | None:
    """The values of the chunk that starts at `corner`, or None if h5py must read them."""
    try:
        skipped_filters, packed = dataset.id.read_direct_chunk(corner)
    except (OSError, RuntimeError):
        return None  # never written, so it holds the fill value
    if skipped_filters:
        return None

    chunk_shape = dataset.chunks
    dtype = dataset.dtype
    inflater = zlib.decompressobj()
    raw = inflater.decompress(packed, math.prod(chunk_shape) * dtype.itemsize + 1)
    if not inflater.eof:
        raise EOFError
    chunk_bytes = np.frombuffer(raw, np.uint8)
    if is_shuffled:
        chunk_bytes = np.stack(list(chunk_bytes.reshape(dtype.itemsize, -1)), axis=1)
    return chunk_bytes.view(dtype).reshape(chunk_shape)


def _relative_to(index: Index, origin: Sequence[int]) -> Index:
    return tuple(
        slice(part.start - first, part.stop - first)
        for part, first in zip(index, origin, strict=True)
    )


def _is_stored_as_is(dataset: Any) -> bool:
    """Whether NumPy can view the stored bytes. It cannot for a type such as 12 bits in 16."""
    import h5py

    return bool(dataset.id.get_type() == h5py.h5t.py_create(dataset.dtype))


def _filters(dataset: Any) -> list[int]:
    """HDF5's numbers for the filters that a dataset was written through, in their order."""
    settings = dataset.id.get_create_plist()
    return [settings.get_filter(i)[0] for i in range(settings.get_nfilters())]


def _can_decode(code: int) -> bool:
    import h5py

    return bool(h5py.h5z.filter_avail(code))


def _attributes(item: Any) -> Attributes:
    import h5py

    stored = {}
    for key in item.attrs:
        if key in _LINKING_ATTRIBUTES:
            continue
        with suppress(OSError, TypeError):  # of a type that h5py does not know
            value = item.attrs[key]
            if not isinstance(value, h5py.Empty):
                stored[key] = value
    return Attributes(stored)


def _dimensions(dataset: Any, attributes: Attributes) -> tuple[str, ...]:
    """The name of each axis, from an attribute or else from its dimension scale, or ""."""
    if dataset.ndim == 1 and attributes.text("CLASS") == "DIMENSION_SCALE":
        return (dataset.name.rpartition("/")[2],)

    names = _listed_dimensions(dataset, attributes)
    scales_of_axes = dataset.attrs.get("DIMENSION_LIST", ())[: dataset.ndim]
    for axis, scales in enumerate(scales_of_axes):
        if len(scales) and not names[axis]:
            names[axis] = dataset.file[scales[0]].name.rpartition("/")[2]
    return tuple(names)


def _listed_dimensions(dataset: Any, attributes: Attributes) -> list[str]:
    """The names in the last of `_AXIS_NAME_ATTRIBUTES` that has one for each axis."""
    names = [""] * dataset.ndim
    for key in _AXIS_NAME_ATTRIBUTES:
        if key.lower() not in attributes.names():
            continue
        listed = as_texts(dataset.attrs.get(key, ()))
        if len(listed) == 1:
            listed = listed[0].replace(",", " ").split()
        if len(listed) == dataset.ndim:
            names = listed
    return names
