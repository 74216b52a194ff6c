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
# The most values in a variable that is read whole as a list. A judgement, well above any number of
# bands.
_MAX_LIST_LENGTH = 100_000
# Attributes that NetCDF's library puts on its HDF5 files, or in older versions on their axes.
_NETCDF_MARKS = {"_ncproperties", "_netcdf4dimid", "_netcdf4coordinates"}
# One item of a list in text, such as "{400, 410}" or "[400; 410]".
_LIST_ITEM = re.compile(r"[^\s,;{}()\[\]]+")


class Attributes:
    """The attributes of a variable or a group, by name in any case.

    Writers wrap scalars in arrays, and numbers in text, and this unwraps them. A method that takes
    several names reads the first that is present.
    """

    def __init__(self, stored: Mapping[str, Any] | None = None) -> None:
        self._stored = {str(key).lower(): value for key, value in (stored or {}).items()}

    def names(self) -> list[str]:
        """The names of all the attributes, in lower case."""
        return list(self._stored)

    def text(self, *names: str) -> str:
        """The value as one text, or "" if it is absent."""
        return " ".join(as_texts(self._first(names))).strip()

    def numbers(self, *names: str) -> Array | None:
        """The value as a flat array of floats, or None if it is absent or not numbers."""
        return as_numbers(self._first(names))

    def number(self, *names: str) -> float | None:
        """The value if it is exactly one number, and otherwise None."""
        values = self.numbers(*names)
        return float(values[0]) if values is not None and len(values) == 1 else None

    def _first(self, names: Sequence[str]) -> Any:
        for name in names:
            if name.lower() in self._stored:
                return self._stored[name.lower()]
        return ()


def as_texts(value: Any) -> list[str]:
    """Each item of a scalar or an array, as text."""
    items = np.ravel(value).tolist()
    return [
        item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in items
    ]


def as_numbers(value: Any) -> Array | None:
    """A scalar, an array or a list in text as flat floats. None if it is empty or not numbers."""
    values = np.ravel(value)
    try:
        if values.dtype.kind not in "uifb":
            items = _LIST_ITEM.findall(" ".join(as_texts(value)))
            values = np.array([float(item) for item in items])
    except ValueError:
        return None
    with np.errstate(invalid="ignore"):
        return values.astype(float) if len(values) else None


@dataclass(frozen=True, eq=False)
class Variable:
    """An array in a container, without its values.

    name: its path, without the first slash.
    dimensions: the name of each axis, or "" for one that has none.
    chunks: the shape of the blocks that it is stored in, or None if it is stored in one.
    """

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    dimensions: tuple[str, ...]
    attributes: Attributes
    chunks: tuple[int, ...] | None = None
    is_compressed: bool = False

    @property
    def short_name(self) -> str:
        """The name without its groups."""
        return self.name.rpartition("/")[2]

    @property
    def group(self) -> str:
        """The path of the group that holds it, which is "" for the root."""
        return self.name.rpartition("/")[0]

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    @property
    def is_short(self) -> bool:
        """Whether it may be read whole as a list."""
        return 0 < self.size <= _MAX_LIST_LENGTH

    @property
    def is_real(self) -> bool:
        """Whether it holds integers or floats."""
        return self.dtype.kind in "uif"


@dataclass(eq=False)
class Container:
    """A listing of a file, which is opened again for each read.

    kind: "HDF5" or `CLASSIC`.
    variables, groups: by their paths. The root group is "".
    elsewhere: the paths of variables whose values are in other files, and are never read.
    """

    path: Path
    kind: str
    variables: dict[str, Variable] = field(default_factory=dict)
    groups: dict[str, Attributes] = field(default_factory=dict)
    elsewhere: list[str] = field(default_factory=list)

    def window(self, variable: Variable, index: Index) -> Array:
        """Reads a part of a variable as it is stored. Each kind of file supplies this."""
        raise NotImplementedError

    @cached_property
    def is_netcdf(self) -> bool:
        """Whether it is NetCDF of either kind, and not plain HDF5."""
        if self.kind == CLASSIC:
            return True
        owners = [self.attributes(), *(each.attributes for each in self.variables.values())]
        return any(_NETCDF_MARKS.intersection(owner.names()) for owner in owners)

    def attributes(self, group: str = "") -> Attributes:
        """The attributes of a group, which are empty if there is no such group."""
        return self.groups.get(group) or Attributes()

    def named(self, name: str) -> Variable | None:
        """The variable with this path, or with this short name if no other has that."""
        if variable := self.variables.get(name.strip("/")):
            return variable
        namesakes = [each for each in self.variables.values() if each.short_name == name]
        return namesakes[0] if len(namesakes) == 1 else None

    def read(self, variable: Variable) -> Array:
        """Reads a whole variable as it is stored, unless it is over the limit for a layer."""
        weight = max(1, variable.dtype.itemsize // 4)  # the limit is for values of up to 4 bytes
        check_layer(self.path.name, variable.size * weight)
        return self.window(variable, tuple(slice(0, size) for size in variable.shape))

    def numbers(self, name: str) -> Array | None:
        """The short variable at this path as a list of floats, or None if there is no such list."""
        variable = self.variables.get(name)
        return as_numbers(self.read(variable)) if variable and variable.is_short else None

    def texts(self, name: str) -> list[str]:
        """The short variable at this path as a list of texts, which is empty if there is none."""
        variable = self.variables.get(name)
        if variable is None or not variable.is_short:
            return []
        values = self.read(variable)
        if values.dtype == "S1" and values.ndim == 2:  # classic NetCDF has only characters
            return ["".join(as_texts(row)) for row in values]
        return as_texts(values)

    def layer(self, name: str, size: Sequence[int]) -> Array | None:
        """The variable at this path, if it has a number for each pixel of an image of this size."""
        variable = self.variables.get(name)
        if variable is None or variable.shape != tuple(size) or variable.dtype.kind not in "uifb":
            return None
        return self.read(variable)

    def lines_of(self, variable: Variable, axes: Sequence[int], window: Window) -> Array:
        """Reads a window of a cube, as lines x samples x bands.

        axes: those of the variable that are its lines, samples and bands. Others have one entry.
        """
        index = [slice(0, 1)] * len(variable.shape)
        for axis, part in zip(axes, window, strict=True):
            index[axis] = part
        values = np.moveaxis(self.window(variable, tuple(index)), axes, (0, 1, 2))
        return values.squeeze(tuple(range(3, values.ndim)))

    def cube_shape(self, variable: Variable, axes: Sequence[int]) -> tuple[int, int, int]:
        """The lines, samples and bands along `axes`. Refuses what cannot be read as a cube."""
        if not variable.is_real or len(variable.shape) < 3:
            raise HsuError(
                f"{variable.name} in {self.path.name} is not a cube of real numbers. "
                "Name another with --variable."
            )
        lines, samples, bands = (variable.shape[axis] for axis in axes)
        check_shape(self.path.name, lines, samples, bands)
        itemsize = variable.dtype.itemsize
        file_bytes = self.path.stat().st_size
        chunk_bytes = math.prod(variable.chunks or ()) * itemsize
        check_packing(self.path.name, variable.size * itemsize, file_bytes, chunk_bytes)
        return lines, samples, bands

    def source(self, variable: Variable, axes: Sequence[int]) -> TiledSource:
        """The stored values of a variable whose `axes` are its lines, samples and bands."""
        shape = self.cube_shape(variable, axes)
        tile = [variable.chunks[axis] for axis in axes] if variable.chunks else [1, *shape[1:]]

        def decode(window: Window) -> Array:
            return self.lines_of(variable, axes, window)

        return TiledSource(decode, shape, variable.dtype.itemsize, tile, variable.is_compressed)
