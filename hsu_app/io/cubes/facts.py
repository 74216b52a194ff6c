"""What a file states about its cube, in words."""

import numpy as np

from hsu_app.core.cube import Cube
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference


def stated_facts(cube: Cube) -> dict[str, str]:
    nm = cube.wavelengths
    place = cube.lookup.georeference if cube.lookup else cube.georeference
    of_lookup = " (of abundances_ortho.tif)" if cube.lookup else ""
    scaling = "a gain or offset for each band"
    if np.ndim(cube.gain) == np.ndim(cube.offset) == 0:
        scaling = "none" if cube.gain in (0, 1) else f"divided by {1 / cube.gain:.8g}"
        scaling += f", plus {cube.offset:g}" if cube.offset else ""
    return {
        "Files": _files(cube) or "none",
        "Format": cube.storage + (", turned north up" if cube.is_turned else ""),
        "Size": f"{cube.lines} lines x {cube.samples} samples x {cube.bands} bands",
        "Wavelengths": "unknown"
        if nm is None
        else f"{np.nanmin(nm):.6g} to {np.nanmax(nm):.6g} nm",
        "Band widths": "unknown"
        if cube.fwhm is None
        else f"{np.nanmin(cube.fwhm):.3g} to {np.nanmax(cube.fwhm):.3g} nm",
        "Scaling": scaling,
        "Nodata": ", ".join(f"{value:g}" for value in cube.nodata) or "none declared",
        "CRS": _crs_name(place) + of_lookup,
        "Transform": "none" if place is None else ", ".join(f"{v:.12g}" for v in place.transform),
    }


def _files(cube: Cube) -> str:
    """The first with its path, and those beside it by name."""
    first = cube.files[:1]
    others = [path.name if path.parent == first[0].parent else path for path in cube.files[1:]]
    return ", ".join(map(str, [*first, *others]))


def _crs_name(place: Georeference | None) -> str:
    if place is None or place.crs is None:
        return "none"
    from rasterio.crs import CRS

    with gdal():
        crs = CRS.from_wkt(place.crs)
        return f"EPSG:{code}" if (code := crs.to_epsg()) else str(crs.to_proj4())
