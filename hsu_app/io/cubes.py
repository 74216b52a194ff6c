"""Opening a cube in whichever format it is."""

from dataclasses import replace
from pathlib import Path

from hsu_app.cube import Cube
from hsu_app.errors import HsuError, cannot_read
from hsu_app.io import envi
from hsu_app.io.emit import open_emit
from hsu_app.io.envi_header import read_header
from hsu_app.io.geotiff import open_geotiff
from hsu_app.io.matlab import open_matlab
from hsu_app.io.npy import open_npy
from hsu_app.io.text import existing_file
from hsu_app.recipe import Recipe

_SIGNATURES = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "matlab": (b"MATLAB ",),
    "npy": (b"\x93NUMPY",),
    "hdf5": (b"\x89HDF",),
}
_SUFFIXES = {".tif": "tiff", ".tiff": "tiff", ".mat": "matlab", ".npy": "npy", ".nc": "hdf5"}


def open_cube(
    path: str | Path,
    *,
    variable: str | None = None,
    shape: tuple[int, int] | None = None,
    pixel_order: str | None = None,
    nodata: float | None = None,
    scale: float | None = None,
) -> Cube:
    """Opens an ENVI, GeoTIFF, MATLAB, NumPy or EMIT file. Raises `HsuError` if it cannot.

    `variable`, `shape` (lines, samples) and `pixel_order` settle what a file leaves open.
    `nodata` adds a stored value that marks missing data. `scale` divides the stored values, in
    place of the file's own scaling.
    """
    asked = Recipe(
        variable=variable, shape=shape, pixel_order=pixel_order, nodata=nodata, scale=scale
    )
    try:
        cube = _open(data_file(existing_file(path)), Path(path), asked)
    except OSError as error:
        raise cannot_read(path, error) from error
    return with_reading(replace(cube, files=tuple(f.absolute() for f in cube.files)), asked)


def with_reading(cube: Cube, recipe: Recipe) -> Cube:
    """The cube with the recipe's nodata and scale, noting in `reading` how it was opened."""
    if recipe.nodata is not None and recipe.nodata not in cube.nodata:
        cube = replace(cube, nodata=(*cube.nodata, recipe.nodata))
    if recipe.scale is not None:
        cube = replace(cube, gain=1 / recipe.scale, offset=0.0)
    given = {name: value for name, value in recipe.reading().items() if value is not None}
    return replace(cube, reading={**cube.reading, **given})


def data_file(path: Path) -> Path:
    """The file with the pixels, given it or its header."""
    if path.suffix.lower() != ".hdr":
        return path
    read_header(path)  # a foreign header is the better complaint
    return envi.data_beside(path)


def format_of(data: Path) -> str | None:
    suffix = data.suffix.lower()
    if suffix == ".mat":
        return "matlab"
    with open(data, "rb") as file:
        head = file.read(8)
    signed = next((name for name, marks in _SIGNATURES.items() if head.startswith(marks)), None)
    # Raw pixels can begin with anything, so a signature yields to an ENVI header.
    if envi.header_beside(data) is not None and not (signed and suffix in _SUFFIXES):
        return "envi"
    return signed or _SUFFIXES.get(suffix)


def _open(data: Path, chosen: Path, asked: Recipe) -> Cube:
    kind = format_of(data)
    if kind == "matlab":
        return open_matlab(data, asked.variable, asked.shape, asked.pixel_order)
    if kind == "npy":
        return open_npy(data, asked.shape, asked.pixel_order)
    if kind == "hdf5":
        return open_emit(data, asked.variable)
    if kind == "tiff":
        return open_geotiff(data)
    header_path = chosen if chosen != data else envi.header_beside(data)
    if header_path is None:
        raise HsuError(
            f"{data.name} is not a cube that hsu reads (ENVI, GeoTIFF, MATLAB, .npy or EMIT "
            f"NetCDF). If it is ENVI data, put its header {data.stem}.hdr beside it."
        )
    header = read_header(header_path)
    if "tif" in header.text("file type").lower():
        return open_geotiff(data)
    return envi.open_envi(header, header_path, data)
