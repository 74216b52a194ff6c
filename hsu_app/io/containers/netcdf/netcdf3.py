"""NetCDF files of the classic kind, before version 4, read with SciPy."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.netcdf.variables import CLASSIC, Attributes, Container, Index, Variable


class NetCdf3(Container):
    """The listing of a classic NetCDF file, which has no groups and no chunks."""

    def __init__(self, path: Path) -> None:
        super().__init__(path.absolute(), CLASSIC)
        with self._opened() as file:
            self.groups[""] = Attributes(file._attributes)
            self.variables = {
                name: _variable_of(name, file.variables[name]) for name in file.variables
            }

    def window(self, variable: Variable, index: Index) -> Array:
        """Copies a part of a variable out of the file."""
        with self._opened() as file:
            return np.array(file.variables[variable.name].data[index])

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """Maps the file afresh each time, so that its pages are let go."""
        from scipy.io import netcdf_file

        # SciPy says this of a damaged file, which it could not close, whenever that is collected.
        warnings.filterwarnings("ignore", "Cannot close a netcdf_file", RuntimeWarning)
        with open(self.path, "rb") as stream:
            try:
                with np.errstate(all="ignore"), netcdf_file(stream, mmap=True) as file:
                    yield file
            except Exception as error:  # a false length can even give MemoryError
                raise HsuError(
                    f"{self.path.name} is damaged or truncated. Download it again."
                ) from error


def _variable_of(name: str, stored: Any) -> Variable:
    shape = tuple(map(int, stored.data.shape))
    return Variable(
        name, shape, stored.data.dtype, stored.dimensions, Attributes(stored._attributes)
    )
