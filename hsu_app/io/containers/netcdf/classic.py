"""NetCDF files: the classic kind, and opening either kind."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.netcdf import hdf5
from hsu_app.io.containers.netcdf.variables import CLASSIC, Attributes, Container, Index, Variable

SIGNATURES = (hdf5.SIGNATURE, b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF4 = b"\x0e\x03\x13\x01"


def open_container(path: Path) -> Container:
    with open(path, "rb") as file:
        head = file.read(4)
    if head == b"CDF\x05":
        raise HsuError(f"{path.name} is NetCDF's CDF-5 kind. Convert it with nccopy -k nc4.")
    if head == _HDF4:
        raise HsuError(f"{path.name} is HDF4. Convert it with gdal_translate or h4toh5.")
    return _Classic(path) if head.startswith(b"CDF") else hdf5.Hdf5(path)


class _Classic(Container):
    def __init__(self, path: Path) -> None:
        super().__init__(path.absolute(), CLASSIC)
        with self._opened() as file:
            self.groups[""] = Attributes(file._attributes)
            self.variables = {
                name: _described(name, file.variables[name]) for name in file.variables
            }

    def window(self, variable: Variable, index: Index) -> Array:
        with self._opened() as file:
            return np.array(file.variables[variable.name].data[index])

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        """Mapped afresh each time, so that its pages are let go."""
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


def _described(name: str, stored: Any) -> Variable:
    shape = tuple(map(int, stored.data.shape))
    return Variable(
        name, shape, stored.data.dtype, stored.dimensions, Attributes(stored._attributes)
    )
