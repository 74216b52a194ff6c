"""The variables of a MATLAB file, of any version, listed before any is loaded."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.capacity import free_memory
from hsu_app.core.errors import HsuError, locked
from hsu_app.io.containers.matlab.entries import VariableHeader, list_headers
from hsu_app.io.containers.netcdf.hdf5 import SIGNATURE, is_lock, points_elsewhere

# The bytes of one value of each of MATLAB's numeric classes.
_ITEM_BYTES = {
    "double": 8,
    "single": 4,
    "logical": 1,
    "int8": 1,
    "uint8": 1,
    "int16": 2,
    "uint16": 2,
    "int32": 4,
    "uint32": 4,
    "int64": 8,
    "uint64": 8,
}
# A file of version 7.3 is HDF5 after so many bytes of MATLAB's own.
_HDF5_OFFSET = 512
# Loading inflates, converts and reorders, so it briefly needs so many times an array's size. A
# judgement: two copies and a little more.
_MEMORY_FACTOR = 2.2
# Under so many bytes, a variable is loaded without asking how much memory is free. A judgement.
_SURELY_FITS = 2**26
# A cell or struct array with more elements is taken for a table, not for a wrapper around a cube,
# and is not looked into. A judgement.
_MAX_WRAPPER_ELEMENTS = 64
# HDF5's references are followed to this depth and no further, as they may form a circle.
_MAX_REFERENCE_DEPTH = 2


@dataclass(frozen=True)
class Variable:
    """A numeric array in a MATLAB file. `shape` is as MATLAB shows it, and `itemsize` in bytes."""

    name: str
    shape: tuple[int, ...]
    itemsize: int
    is_complex: bool = False

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)


class MatFile:
    """A listing of a MATLAB file, from which variables can be loaded.

    variables: the numeric arrays. Those inside others are named `struct.field`, `cell{2}` or
        `structs(2).field`.
    unread: the error for each struct or cell that could not be looked into, by its name.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with open(path, "rb") as file:
            head = file.read(_HDF5_OFFSET + len(SIGNATURE))
        self._is_hdf5 = head.startswith(SIGNATURE) or head[_HDF5_OFFSET:] == SIGNATURE
        self._nested_values: dict[str, Array] = {}  # before version 7.3, listing them loads them
        self._text_variables: list[str] = []  # the names of those that may hold text
        self._hdf5_references: dict[str, Any] = {}
        self.unread: dict[str, HsuError] = {}
        with self._damage_reported():
            self.variables = self._list_hdf5() if self._is_hdf5 else self._list_v5()

    def load(self, variable: Variable) -> Array:
        """The values of a variable. Raises HsuError if they are complex or too large for memory."""
        self._check_memory(variable.name, variable.size * variable.itemsize)
        with self._damage_reported():
            if variable.name in self._nested_values:
                values = self._nested_values[variable.name]
            elif self._is_hdf5:
                values = self._load_hdf5(variable.name)
            else:
                values = self._load_v5([variable.name])[variable.name]
        if values.dtype.kind not in "uifb":
            raise HsuError(
                f"{variable.name} in {self.path.name} is complex. Convert it to magnitudes first."
            )
        return np.asarray(values)

    def vectors(self, max_length: int) -> dict[str, Array]:
        """The real numbers and short vectors by name, flat and as float: uint8 sizes overflow."""
        vectors = [each for each in self.variables if each.size == max(each.shape, default=0)]
        wanted = [each for each in vectors if 0 < each.size <= max_length]

        loaded: dict[str, Any] = {}
        if not self._is_hdf5:  # in one pass through the file
            names = [each.name for each in wanted if each.name not in self._nested_values]
            with self._damage_reported():
                loaded = self._load_v5(names)

        flat = {}
        for variable in wanted:
            if variable.is_complex:
                continue
            values = loaded[variable.name] if variable.name in loaded else self.load(variable)
            if values.dtype.kind != "c":
                flat[variable.name] = values.astype(float).ravel()
        return flat

    def names(self, count: int) -> list[str] | None:
        """A cell array or character matrix of `count` names, if there is one."""
        with self._damage_reported():
            lists = self._hdf5_texts() if self._is_hdf5 else self._v5_texts()
            return next((names for names in lists if len(names) == count and all(names)), None)

    # Before version 7.3

    def _list_v5(self) -> list[Variable]:
        variables = []
        for header in list_headers(self.path):
            if header.kind in _ITEM_BYTES:
                itemsize = _ITEM_BYTES[header.kind]
                variables.append(Variable(header.name, header.shape, itemsize, header.is_complex))
            elif header.kind == "char" and header.size < _SURELY_FITS:
                self._text_variables.append(header.name)
            elif header.kind in ("struct", "cell"):
                variables += self._list_v5_wrapper(header)
        return [variable for variable in variables if variable.name]

    def _list_v5_wrapper(self, header: VariableHeader) -> list[Variable]:
        """Loads a struct or cell and lists the arrays in it, or else records why it cannot."""
        try:
            self._check_memory(header.name, header.size)
            with self._damage_reported():
                value = self._load_v5([header.name])[header.name]
        except HsuError as error:
            self.unread[header.name] = error
            return []
        if header.kind == "cell" and header.size < _SURELY_FITS:
            self._text_variables.append(header.name)
        return list(self._unpack(header.name, value))

    def _unpack(self, name: str, value: Any) -> Iterator[Variable]:
        """Yields the numeric arrays in a loaded value, however deep, and keeps their values."""
        if type(value) is not np.ndarray:  # SciPy gives objects and functions as subclasses
            return
        if value.dtype.kind in "uifc":
            self._nested_values[name] = value
            yield Variable(name, value.shape, value.itemsize, value.dtype.kind == "c")
            return

        is_cell = value.dtype.kind == "O"
        fields = value.dtype.names or ()
        if value.size > _MAX_WRAPPER_ELEMENTS or not (is_cell or fields):
            return
        for number, element in enumerate(value.ravel("F"), 1):
            if is_cell:
                yield from self._unpack(f"{name}{{{number}}}", element)
            struct = name if value.size == 1 else f"{name}({number})"
            for field in fields:
                yield from self._unpack(f"{struct}.{field}", element[field])

    def _load_v5(self, names: list[str]) -> dict[str, Any]:
        from scipy.io import loadmat

        with open(self.path, "rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return dict(loadmat(file, variable_names=names)) if names else {}

    def _v5_texts(self) -> Iterator[list[str]]:
        for name, value in self._load_v5(self._text_variables).items():
            is_wanted = name in self._text_variables  # SciPy adds entries such as `__header__`
            cells = [np.asarray(cell) for cell in value.ravel()] if is_wanted else []
            if all(cell.dtype.kind == "U" and cell.size == 1 for cell in cells):
                yield [str(cell.item()).strip() for cell in cells]

    # Version 7.3, which is HDF5 with the axes reversed

    def _list_hdf5(self) -> list[Variable]:
        import h5py

        variables: list[Variable] = []
        with h5py.File(self.path, "r") as file:
            file.visititems(
                lambda name, item: variables.extend(self._hdf5_arrays(file, name, item))
            )
        return variables

    def _hdf5_arrays(self, file: Any, name: str, item: Any, depth: int = 0) -> Iterator[Variable]:
        """Yields the item if it is a numeric array, or else the arrays that it refers to."""
        import h5py

        # The contents of cells lie under "#refs#", and are reached through their references.
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or not item.shape:
            return
        kind = item.attrs.get("MATLAB_class", "double")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        name = name.replace("/", ".")
        if "MATLAB_empty" in item.attrs or points_elsewhere(item):
            return

        if h5py.check_ref_dtype(item.dtype):
            yield from self._hdf5_referred(file, name, item, kind == "cell", depth)
        elif kind in _ITEM_BYTES and item.dtype.kind in "uifbcV":
            self._hdf5_references[name] = item.ref
            is_complex = item.dtype.kind in "cV"  # MATLAB stores it as a compound of two fields
            yield Variable(name, item.shape[::-1], item.dtype.itemsize, is_complex)

    def _hdf5_referred(
        self, file: Any, name: str, item: Any, is_cell: bool, depth: int
    ) -> Iterator[Variable]:
        """Yields the arrays in a cell, or in one field of several structs."""
        if is_cell and depth == 0 and item.size < limits.MAX_MEMBERS:
            self._text_variables.append(item.name)
        if item.size > _MAX_WRAPPER_ELEMENTS or depth >= _MAX_REFERENCE_DEPTH:
            return
        struct, _, field = name.rpartition(".")
        for number, reference in enumerate(item[()].ravel(), 1):
            if reference:
                inner_name = f"{name}{{{number}}}" if is_cell else f"{struct}({number}).{field}"
                yield from self._hdf5_arrays(file, inner_name, file[reference], depth + 1)

    def _load_hdf5(self, name: str) -> Array:
        import h5py

        with h5py.File(self.path, "r") as file:
            return file[self._hdf5_references[name]][()].T

    def _hdf5_texts(self) -> Iterator[list[str]]:
        import h5py

        with h5py.File(self.path, "r") as file:
            for name in self._text_variables:
                cells = [file[reference] for reference in file[name][()].ravel()]
                if all(cell.attrs.get("MATLAB_class") == b"char" for cell in cells):
                    yield [cell[()].astype("<u2").tobytes().decode("utf-16-le") for cell in cells]

    # Errors

    def _check_memory(self, what: str, size: int) -> None:
        if size < _SURELY_FITS:
            return
        needed = size * _MEMORY_FACTOR
        free = free_memory()
        if needed > free:
            raise HsuError(
                f"Loading {what} of {self.path.name} needs about {needed / 1e9:,.1f} GB "
                f"of memory, and {free / 1e9:.1f} GB is free. Save the cube as ENVI or GeoTIFF, "
                "which are read piece by piece."
            )

    @contextmanager
    def _damage_reported(self) -> Iterator[None]:
        try:
            yield
        except (HsuError, MemoryError, PermissionError):
            raise
        except Exception as error:  # scipy and h5py raise a dozen kinds for a damaged file
            if is_lock(error):
                raise locked(self.path) from error
            raise HsuError(
                f"{self.path.name} is damaged, truncated or not a MATLAB file. "
                "Copy it again, or save it again from MATLAB."
            ) from error
