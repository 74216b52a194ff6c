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
from hsu_app.io.containers.matlab.entries import list_entries
from hsu_app.io.containers.netcdf.hdf5 import is_lock, points_elsewhere

_BYTES = {"double": 8, "single": 4, "logical": 1} | {
    f"{sign}int{bits}": bits // 8 for sign in ("", "u") for bits in (8, 16, 32, 64)
}
# Loading inflates, converts and reorders, so it briefly needs more than the array itself.
_HEADROOM = 2.2
_SURELY_FITS = 2**26
_MOST_ELEMENTS = 64  # a longer cell or struct array is a table, not a wrapper around a cube


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    itemsize: int
    is_complex: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class MatFile:
    """`variables` lists the numeric arrays, with those inside others named `struct.field`,
    `cell{2}` or `structs(2).field`. `unread` has the error for each that could not be looked into.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with open(path, "rb") as file:
            head = file.read(520)
        self._is_hdf5 = b"\x89HDF" in (head[:4], head[512:516])
        self._in_structs: dict[str, Array] = {}
        self._texts: list[str] = []
        self._hdf5_names: dict[str, Any] = {}
        self.unread: dict[str, HsuError] = {}
        with self._damage_reported():
            self.variables = self._list_hdf5() if self._is_hdf5 else self._list_v5()

    def load(self, variable: Variable) -> Array:
        self._check_memory(variable.name, variable.size * variable.itemsize)
        with self._damage_reported():
            values = self._in_structs.get(variable.name)
            if values is None and self._is_hdf5:
                import h5py

                with h5py.File(self.path, "r") as file:
                    values = file[self._hdf5_names[variable.name]][()].T  # axes are reversed
            elif values is None:
                values = self._load_v5([variable.name])[variable.name]
        if values.dtype.kind not in "uifb":
            raise HsuError(
                f"{variable.name} in {self.path.name} is complex. Convert it to magnitudes first."
            )
        return np.asarray(values)

    def small(self, count: int) -> dict[str, Array]:
        """Numbers and vectors of up to `count` entries, flat and as float: uint8 sizes overflow."""
        wanted = [v for v in self.variables if 0 < v.size == max(v.shape, default=0) <= count]
        loaded: dict[str, Any] = {}
        if not self._is_hdf5:
            with self._damage_reported():
                loaded = self._load_v5([v.name for v in wanted if v.name not in self._in_structs])
        values = {
            v.name: loaded[v.name] if v.name in loaded else self.load(v)
            for v in wanted
            if not v.is_complex
        }
        return {name: v.astype(float).ravel() for name, v in values.items() if v.dtype.kind != "c"}

    def names(self, count: int) -> list[str] | None:
        """A cell array or character matrix of `count` names, if there is one."""
        with self._damage_reported():
            found = self._hdf5_texts() if self._is_hdf5 else self._v5_texts()
            return next((names for names in found if len(names) == count and all(names)), None)

    def _v5_texts(self) -> Iterator[list[str]]:
        for name, value in self._load_v5(self._texts).items():
            cells = [np.asarray(cell) for cell in value.ravel()] if name in self._texts else []
            if all(cell.dtype.kind == "U" and cell.size == 1 for cell in cells):
                yield [str(cell.item()).strip() for cell in cells]

    def _hdf5_texts(self) -> Iterator[list[str]]:
        import h5py

        with h5py.File(self.path, "r") as file:
            for name in self._texts:
                cells = [file[reference] for reference in file[name][()].ravel()]
                if all(cell.attrs.get("MATLAB_class") == b"char" for cell in cells):
                    yield [c[()].astype("<u2").tobytes().decode("utf-16-le") for c in cells]

    def _list_v5(self) -> list[Variable]:
        found = []
        for entry in list_entries(self.path):
            if entry.kind in _BYTES:
                found.append(
                    Variable(entry.name, entry.shape, _BYTES[entry.kind], entry.is_complex)
                )
            elif entry.kind == "char" and entry.size < _SURELY_FITS:
                self._texts.append(entry.name)
            elif entry.kind in ("struct", "cell"):
                try:
                    self._check_memory(entry.name, entry.size)
                    with self._damage_reported():
                        value = self._load_v5([entry.name])[entry.name]
                except HsuError as error:
                    self.unread[entry.name] = error
                    continue
                found += self._unpack(entry.name, value)
                if entry.kind == "cell" and entry.size < _SURELY_FITS:
                    self._texts.append(entry.name)
        return [variable for variable in found if variable.name]

    def _unpack(self, name: str, value: Any) -> Iterator[Variable]:
        if type(value) is not np.ndarray:
            return
        if value.dtype.kind in "uifc":
            self._in_structs[name] = value
            yield Variable(name, value.shape, value.itemsize, value.dtype.kind == "c")
        elif value.size <= _MOST_ELEMENTS and (value.dtype.names or value.dtype.kind == "O"):
            for i, element in enumerate(value.ravel("F"), 1):
                if value.dtype.kind == "O":
                    yield from self._unpack(f"{name}{{{i}}}", element)
                for field in value.dtype.names or ():
                    owner = name if value.size == 1 else f"{name}({i})"
                    yield from self._unpack(f"{owner}.{field}", element[field])

    def _load_v5(self, names: list[str] | None) -> dict[str, Any]:
        from scipy.io import loadmat

        with open(self.path, "rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return dict(loadmat(file, variable_names=names)) if names != [] else {}

    def _list_hdf5(self) -> list[Variable]:
        import h5py

        found: list[Variable] = []

        def note(name: str, item: Any, depth: int = 0) -> None:
            if not isinstance(item, h5py.Dataset) or name.startswith("#") or not item.shape:
                return
            kind = item.attrs.get("MATLAB_class", "double")
            kind = kind.decode() if isinstance(kind, bytes) else kind
            name = name.replace("/", ".")
            if "MATLAB_empty" in item.attrs or points_elsewhere(item):
                return
            if h5py.check_ref_dtype(item.dtype):  # a cell, or a field of several structs
                if kind == "cell" and depth == 0 and item.size < limits.MAX_MEMBERS:
                    self._texts.append(item.name)
                owner, _, field = name.rpartition(".")
                references = item[()].ravel() if item.size <= _MOST_ELEMENTS and depth < 2 else ()
                for i, reference in enumerate(references, 1):
                    inner = f"{name}{{{i}}}" if kind == "cell" else f"{owner}({i}).{field}"
                    if reference:
                        note(inner, file[reference], depth + 1)
            elif kind in _BYTES and item.dtype.kind in "uifbcV":
                self._hdf5_names[name] = item.ref
                is_complex = item.dtype.kind in "cV"
                found.append(Variable(name, item.shape[::-1], item.dtype.itemsize, is_complex))

        with h5py.File(self.path, "r") as file:
            file.visititems(note)
        return found

    def _check_memory(self, what: str, size: int) -> None:
        if size >= _SURELY_FITS and size * _HEADROOM > (free := free_memory()):
            raise HsuError(
                f"Loading {what} of {self.path.name} needs about {size * _HEADROOM / 1e9:,.1f} GB "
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
