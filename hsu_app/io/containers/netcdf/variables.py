"""Named arrays with attributes, as HDF5 and NetCDF files hold them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import check_layer, check_shape
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.arrays.tiles import TiledSource, Window, check_packing

Index = tuple[slice, ...]
CLASSIC = "NetCDF-3"  # a container's kind
_LONGEST_LIST = 100_000


class Attributes:
    """By name in any case. Writers wrap scalars in arrays, and numbers in text; this unwraps."""

    def __init__(self, stored: Mapping[str, Any] | None = None) -> None:
        self._stored = {str(key).lower(): value for key, value in (stored or {}).items()}

    def names(self) -> list[str]:
        return list(self._stored)

    def text(self, *names: str) -> str:
        return " ".join(as_texts(self._first(names))).strip()

    def numbers(self, *names: str) -> Array | None:
        return as_numbers(self._first(names))

    def number(self, *names: str) -> float | None:
        values = self.numbers(*names)
        return float(values[0]) if values is not None and len(values) == 1 else None

    def _first(self, names: Sequence[str]) -> Any:
        return next((self._stored[n.lower()] for n in names if n.lower() in self._stored), ())


def as_texts(value: Any) -> list[str]:
    items = np.ravel(value).tolist()
    return [
        item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in items
    ]


def as_numbers(value: Any) -> Array | None:
    values = np.ravel(value)
    try:
        if values.dtype.kind not in "uifb":
            values = np.array(
                [float(w) for w in re.findall(r"[^\s,;{}()\[\]]+", " ".join(as_texts(value)))]
            )
    except ValueError:
        return None
    with np.errstate(invalid="ignore"):
        return values.astype(float) if len(values) else None


@dataclass(frozen=True, eq=False)
class Variable:
    """`name` is its path without the first slash. An unnamed dimension is ""."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    dimensions: tuple[str, ...]
    attributes: Attributes
    chunks: tuple[int, ...] | None = None
    is_compressed: bool = False

    @property
    def short_name(self) -> str:
        return self.name.rpartition("/")[2]

    @property
    def group(self) -> str:
        return self.name.rpartition("/")[0]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_short(self) -> bool:
        """Whether it may be read whole as a list."""
        return 0 < self.size <= _LONGEST_LIST

    @property
    def is_real(self) -> bool:
        return self.dtype.kind in "uif"


@dataclass(eq=False)
class Container:
    """A listing of a file, which is opened again for each read."""

    path: Path
    kind: str
    variables: dict[str, Variable] = field(default_factory=dict)
    groups: dict[str, Attributes] = field(default_factory=dict)  # the root is ""
    elsewhere: list[str] = field(default_factory=list)  # variables whose values are in other files

    def window(self, variable: Variable, index: Index) -> Array:
        raise NotImplementedError

    @cached_property
    def is_netcdf(self) -> bool:
        """False for plain HDF5. NetCDF's library marks its files, and older ones their axes."""
        marks = {"_ncproperties", "_netcdf4dimid", "_netcdf4coordinates"}
        owners = [self.attributes(), *(each.attributes for each in self.variables.values())]
        return self.kind == CLASSIC or any(marks.intersection(each.names()) for each in owners)

    def attributes(self, group: str = "") -> Attributes:
        return self.groups.get(group) or Attributes()

    def named(self, name: str) -> Variable | None:
        """By its path, or by its short name if no other has that."""
        alike = [v for v in self.variables.values() if v.short_name == name]
        return self.variables.get(name.strip("/")) or (alike[0] if len(alike) == 1 else None)

    def read(self, variable: Variable) -> Array:
        check_layer(self.path.name, variable.size * max(1, variable.dtype.itemsize // 4))
        return self.window(variable, tuple(slice(0, size) for size in variable.shape))

    def numbers(self, name: str) -> Array | None:
        variable = self.variables.get(name)
        return as_numbers(self.read(variable)) if variable and variable.is_short else None

    def texts(self, name: str) -> list[str]:
        variable = self.variables.get(name)
        if variable is None or not variable.is_short:
            return []
        values = self.read(variable)
        if values.dtype == "S1" and values.ndim == 2:  # classic NetCDF has only characters
            return ["".join(as_texts(row)) for row in values]
        return as_texts(values)

    def layer(self, name: str, size: Sequence[int]) -> Array | None:
        """A variable with a number for each pixel of an image of this size."""
        variable = self.variables.get(name)
        fits = variable and variable.shape == tuple(size) and variable.dtype.kind in "uifb"
        return self.read(variable) if variable and fits else None

    def lines_of(self, variable: Variable, axes: Sequence[int], window: Window) -> Array:
        """`axes` are the variable's lines, samples and bands; any others have one entry."""
        index = [slice(0, 1)] * len(variable.shape)
        for axis, part in zip(axes, window, strict=True):
            index[axis] = part
        values = np.moveaxis(self.window(variable, tuple(index)), axes, (0, 1, 2))
        return values.squeeze(tuple(range(3, values.ndim)))

    def cube_shape(self, variable: Variable, axes: Sequence[int]) -> tuple[int, int, int]:
        if not variable.is_real or len(variable.shape) < 3:
            raise HsuError(
                f"{variable.name} in {self.path.name} is not a cube of real numbers. "
                "Name another with --variable."
            )
        lines, samples, bands = (variable.shape[axis] for axis in axes)
        check_shape(self.path.name, lines, samples, bands)
        itemsize = variable.dtype.itemsize
        packed = self.path.stat().st_size
        chunk = math.prod(variable.chunks or ()) * itemsize
        check_packing(self.path.name, variable.size * itemsize, packed, chunk)
        return lines, samples, bands

    def source(self, variable: Variable, axes: Sequence[int]) -> TiledSource:
        shape = self.cube_shape(variable, axes)
        tile = [variable.chunks[axis] for axis in axes] if variable.chunks else [1, *shape[1:]]

        def decode(window: Window) -> Array:
            return self.lines_of(variable, axes, window)

        return TiledSource(decode, shape, variable.dtype.itemsize, tile, variable.is_compressed)
