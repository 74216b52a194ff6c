"""What resampling one raster onto another's grid needs of their CRSs."""

from typing import Any

from hsu_app.core.georeference import Georeference, parse_crs

# GDAL needs a CRS even if neither raster has one. Any will do, as it is the same on both sides.
_STAND_IN_CRS = "EPSG:3857"


def crs_pair(source: Georeference, target: Georeference) -> tuple[Any, Any]:
    """The CRSs of both, as rasterio's. One that is unknown is taken to be the other."""
    fallback = source.crs or target.crs or _STAND_IN_CRS
    return parse_crs(source.crs or fallback), parse_crs(target.crs or fallback)
