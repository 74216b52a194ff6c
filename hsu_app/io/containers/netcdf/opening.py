"""Opening an HDF5 or NetCDF file with the reader for its kind."""

from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.io.containers.netcdf import hdf5
from hsu_app.io.containers.netcdf.netcdf3 import NetCdf3
from hsu_app.io.containers.netcdf.variables import Container

_CDF_5_SIGNATURE = b"CDF\x05"
_HDF4_SIGNATURE = b"\x0e\x03\x13\x01"
# How such a file begins: HDF5, classic NetCDF with 32-bit and with 64-bit offsets, and CDF-5.
SIGNATURES = (hdf5.SIGNATURE, b"CDF\x01", b"CDF\x02", _CDF_5_SIGNATURE)


def open_container(path: Path) -> Container:
    """Lists a file's variables. CDF-5 and HDF4 are refused, with a way to convert them."""
    with open(path, "rb") as file:
        head = file.read(4)
    if head == _CDF_5_SIGNATURE:
        raise HsuError(f"{path.name} is NetCDF's CDF-5 kind. Convert it with nccopy -k nc4.")
    if head == _HDF4_SIGNATURE:
        raise HsuError(f"{path.name} is HDF4. Convert it with gdal_translate or h4toh5.")
    return NetCdf3(path) if head.startswith(b"CDF") else hdf5.Hdf5(path)
