"""What was understood about a cube and what was assumed, in words."""

import numpy as np

from hsu_app.arrays import ranges_of
from hsu_app.cube import Cube, Georeference
from hsu_app.io.gdal import gdal
from hsu_app.pipeline.steps import finish
from hsu_app.pipeline.survey import survey
from hsu_app.ranges import format_ranges
from hsu_app.recipe import Recipe


def describe_cube(cube: Cube, recipe: Recipe) -> list[str]:
    seen = finish(survey(cube, recipe, share=0.2))
    unused = np.setdiff1d(np.arange(cube.bands), seen.bands) + 1
    values = f"{seen.pool.lowest.min():.6g} to {seen.pool.highest.max():.6g}"
    facts = {
        **stated_facts(seen.cube),
        "Bands used": f"{len(seen.bands)}"
        + (f" (not {format_ranges(ranges_of(unused))})" if len(unused) else ""),
        "Values": values + ("" if seen.whole else " in a sample"),
    }
    assumed = [*cube.warnings, *seen.warnings]
    return [
        cube.name,
        *(f"  {label + ':':<13}{text}" for label, text in facts.items()),
        *(f"  {'Assumed:':<13}{text}" for text in assumed or ["nothing"]),
    ]


def stated_facts(cube: Cube) -> dict[str, str]:
    nm, place = cube.wavelengths, cube.georeference
    scaling = "a gain or offset for each band"
    if np.ndim(cube.gain) == np.ndim(cube.offset) == 0:
        scaling = "none" if cube.gain in (0, 1) else f"divided by {1 / cube.gain:.8g}"
        scaling += f", plus {cube.offset:g}" if cube.offset else ""
    return {
        "Files": ", ".join(map(str, cube.files)) or "none",
        "Format": cube.storage,
        "Size": f"{cube.lines} lines x {cube.samples} samples x {cube.bands} bands",
        "Wavelengths": "unknown" if nm is None else f"{nm.min():.6g} to {nm.max():.6g} nm",
        "Scaling": scaling,
        "Nodata": ", ".join(f"{value:g}" for value in cube.nodata) or "none declared",
        "CRS": _crs_name(place),
        "Transform": "none" if place is None else ", ".join(f"{v:.12g}" for v in place.transform),
    }


def _crs_name(place: Georeference | None) -> str:
    if place is None or place.crs is None:
        return "none"
    from rasterio.crs import CRS

    with gdal():
        crs = CRS.from_wkt(place.crs)
        return f"EPSG:{code}" if (code := crs.to_epsg()) else str(crs.to_proj4())
