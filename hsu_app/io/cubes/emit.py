"""NASA EMIT's NetCDF-4 products, which are HDF5 files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, check_shape
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Lookup, georeference
from hsu_app.io.containers.wavelengths import to_nanometres
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.strips import StripCache


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            yield file
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise HsuError(f"{path.name} is damaged or truncated. Download it again.") from error


def open_emit(given: CubeFile) -> Cube:
    path, variable, warnings = given.path.absolute(), given.recipe.variable, list[str]()
    with _opened(path) as file:
        name = next((n for n in (variable, "reflectance", "radiance") if n and n in file), None)
        if variable not in (None, name) or name is None or getattr(file[name], "ndim", 0) != 3:
            raise HsuError(
                f"{path.name} has no 3-D variable {variable or 'reflectance'!r}. Open an EMIT "
                "L2A RFL file, or name the cube with --variable."
            )
        data = file[name]
        shape, dtype, chunk = data.shape, data.dtype, (data.chunks or (1,))[0]
        check_shape(path.name, *shape)
        centres, widths, good = (
            _per_band(file, key, shape[2]) for key in ("wavelengths", "fwhm", "good_wavelengths")
        )
        wavelengths, fwhm = to_nanometres(centres, widths, "nm", warnings)
        fill, gain, offset = (
            float(np.ravel(data.attrs.get(key, default))[0])
            for key, default in (("_FillValue", -9999), ("scale_factor", 1), ("add_offset", 0))
        )
        lookup = _lookup(file, path)
    if lookup is not None:
        warnings.append(
            "EMIT's pixels are in the sensor's geometry; abundances_ortho.tif has them on the map."
        )

    def read(start: int, stop: int) -> Array:
        with _opened(path) as file:
            return file[name][start:stop]

    return Cube(
        path.stem,
        shape,
        StripCache(read, shape, dtype.itemsize, chunk),
        storage=f"EMIT NetCDF, variable {name}, {dtype.name}",
        files=(path,),
        wavelengths=wavelengths,
        fwhm=fwhm,
        bad_bands=() if good is None else tuple(np.flatnonzero(good == 0).tolist()),
        gain=gain,
        offset=offset,
        nodata=(fill,),
        lookup=lookup,
        warnings=tuple(warnings),
    )


def _per_band(file: Any, key: str, bands: int) -> Array | None:
    values = file.get(f"sensor_band_parameters/{key}")
    return None if values is None or values.shape != (bands,) else np.asarray(values[()], float)


def _lookup(file: Any, path: Path) -> Lookup | None:
    from rasterio.crs import CRS

    if not ("location/glt_x" in file and "location/glt_y" in file and "geotransform" in file.attrs):
        return None
    x, a, b, y, d, e = np.ravel(file.attrs["geotransform"])
    wkt = np.ravel(file.attrs.get("spatial_ref", "EPSG:4326"))[0]
    with gdal():
        crs = CRS.from_user_input(wkt.decode() if isinstance(wkt, bytes) else str(wkt))
        place = georeference((a, b, x, d, e, y), crs)

    def read() -> tuple[Array, Array]:
        # The table counts from 1, and holds 0 outside the swath.
        with _opened(path) as file:
            rows, columns = (np.nan_to_num(file[f"location/glt_{axis}"][()]) for axis in "yx")
        return rows.astype(np.int32) - 1, columns.astype(np.int32) - 1

    return Lookup(place, read)


FORMAT = CubeFormat("EMIT", open_emit, (".nc",), (b"\x89HDF",))
