"""The variables of a MATLAB file, of any version, listed before any is loaded."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError

_BYTES = {"double": 8, "single": 4, "logical": 1} | {
    f"{sign}int{bits}": bits // 8 for sign in ("", "u") for bits in (8, 16, 32, 64)
}
# Loading inflates, converts and reorders, so it briefly needs more than the array itself.
_HEADROOM = 2.2


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    itemsize: int

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class MatFile:
    """`variables` lists the numeric arrays; a struct's fields are named `struct.field`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with open(path, "rb") as file:
            head = file.read(520)
        self._is_hdf5 = b"\x89HDF" in (head[:4], head[512:516])
        self._in_structs: dict[str, Array] = {}
        self._texts: list[str] = []
        with self._damage_reported():
            self.variables = self._list_hdf5() if self._is_hdf5 else self._list_v5()

    def load(self, variable: Variable) -> Array:
        self._check_memory(variable.name, variable.size * variable.itemsize)
        with self._damage_reported():
            values = self._in_structs.get(variable.name)
            if values is None and self._is_hdf5:
                import h5py

                with h5py.File(self.path, "r") as file:
                    values = file[variable.name.replace(".", "/")][()].T  # axes are reversed
            elif values is None:
                values = self._load_v5([variable.name])[variable.name]
        if values.dtype.kind not in "uifb":
            raise HsuError(
                f"{variable.name} in {self.path.name} is complex. Convert it to magnitudes first."
            )
        return np.asarray(values)

    def small(self, count: int) -> dict[str, Array]:
        """Numbers and vectors of up to `count` entries, flat and as float: uint8 sizes overflow."""
        wanted = [v for v in self.variables if 0 < v.size == max(v.shape) <= count]
        loaded: dict[str, Any] = {}
        if not self._is_hdf5:
            with self._damage_reported():
                loaded = self._load_v5([v.name for v in wanted])
        values = {v.name: loaded[v.name] if v.name in loaded else self.load(v) for v in wanted}
        return {name: np.real(value).astype(float).ravel() for name, value in values.items()}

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
        from scipy.io import whosmat

        try:
            with open(self.path, "rb") as file:
                listed = whosmat(file)
        except TypeError:  # whosmat trips over MATLAB objects such as strings and tables
            self._check_memory("the file", self.path.stat().st_size)
            loaded = self._load_v5(None)
            return [v for name in loaded for v in self._unpack(name, loaded[name])]
        self._texts = [name for name, _, kind in listed if kind in ("cell", "char")]
        found = [
            Variable(name, shape, _BYTES[kind]) for name, shape, kind in listed if kind in _BYTES
        ]
        if structs := [
            name for name, shape, kind in listed if kind == "struct" and shape == (1, 1)
        ]:
            self._check_memory("the file", self.path.stat().st_size)
            loaded = self._load_v5(structs)
            found += [v for name in structs for v in self._unpack(name, loaded[name])]
        return [variable for variable in found if not variable.name.startswith("__")]

    def _unpack(self, name: str, value: Any) -> Iterator[Variable]:
        if type(value) is not np.ndarray or name.startswith("__"):
            return
        if value.dtype.kind in "uifc":
            self._in_structs[name] = value
            yield Variable(name, value.shape, value.itemsize)
        elif value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                yield from self._unpack(f"{name}.{field}", value.flat[0][field])

    def _load_v5(self, names: list[str] | None) -> dict[str, Any]:
        from scipy.io import loadmat

        with open(self.path, "rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return dict(loadmat(file, variable_names=names)) if names != [] else {}

    def _list_hdf5(self) -> list[Variable]:
        import h5py

        found = []

        def note(name: str, item: Any) -> None:
            if isinstance(item, h5py.Dataset) and not name.startswith("#") and item.shape:
                kind = item.attrs.get("MATLAB_class", "double")
                kind = kind.decode() if isinstance(kind, bytes) else kind
                if kind == "cell":
                    self._texts.append(name)
                elif kind in _BYTES and "MATLAB_empty" not in item.attrs:
                    found.append(
                        Variable(name.replace("/", "."), item.shape[::-1], item.dtype.itemsize)
                    )

        with h5py.File(self.path, "r") as file:
            file.visititems(note)
        return found

    def _check_memory(self, what: str, size: int) -> None:
        if size < 2**26:
            return
        import psutil

        if size * _HEADROOM > (free := psutil.virtual_memory().available):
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
            raise HsuError(
                f"{self.path.name} is damaged, truncated or not a MATLAB file. "
                "Copy it again, or save it again from MATLAB."
            ) from error
