"""What a file states about its cube, in words."""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference


def cube_facts(cube: Cube) -> dict[str, str]:
    """The cube's files, size, bands, scale and position as text, by their headings."""
    # A cube in its sensor's geometry has no grid. Its lookup table gives that of the mapped output.
    georeference = cube.lookup.georeference if cube.lookup else cube.georeference
    of_lookup = " (of abundances_ortho.tif)" if cube.lookup else ""
    return {
        "Files": _file_list(cube),
        "Format": cube.storage + (", turned north up" if cube.is_turned else ""),
        "Size": f"{cube.lines} lines x {cube.samples} samples x {cube.bands} bands",
        "Wavelengths": _range_in_nm(cube.wavelengths, digits=6),
        "Band widths": _range_in_nm(cube.fwhm, digits=3),
        "Scaling": _scaling(cube),
        "Nodata": ", ".join(f"{value:g}" for value in cube.nodata) or "none declared",
        "CRS": _crs_name(georeference) + of_lookup,
        "Transform": _transform(georeference),
    }


def _file_list(cube: Cube) -> str:
    """Lists the first file with its path, and those beside it by name."""
    if not cube.files:
        return "none"
    first, *others = cube.files
    names = [path.name if path.parent == first.parent else str(path) for path in others]
    return ", ".join([str(first), *names])


def _range_in_nm(values: Array | None, digits: int) -> str:
    if values is None:
        return "unknown"
    return f"{np.nanmin(values):.{digits}g} to {np.nanmax(values):.{digits}g} nm"


def _scaling(cube: Cube) -> str:
    if np.ndim(cube.gain) or np.ndim(cube.offset):
        return "a gain or offset for each band"
    division = "none" if cube.gain in (0, 1) else f"divided by {1 / cube.gain:.8g}"
    return f"{division}, plus {cube.offset:g}" if cube.offset else division


def _crs_name(georeference: Georeference | None) -> str:
    if georeference is None or georeference.crs is None:
        return "none"
    from rasterio.crs import CRS

    with gdal():
        crs = CRS.from_wkt(georeference.crs)
        code = crs.to_epsg()
        return f"EPSG:{code}" if code else str(crs.to_proj4())


def _transform(georeference: Georeference | None) -> str:
    if georeference is None:
        return "none"
    return ", ".join(f"{coefficient:.12g}" for coefficient in georeference.transform)
