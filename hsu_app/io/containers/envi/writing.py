"""Writing ENVI images and spectral libraries."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference
from hsu_app.io.containers.envi.map_info import SOUTH_UP_ROTATION, is_sheared_by_gdal
from hsu_app.io.containers.envi.map_syntax import MAX_UTM_ZONE, UTM_NORTH_EPSG, UTM_SOUTH_EPSG

# The format has no quoting, so its punctuation in a name is swapped for look-alikes.
_LOOK_ALIKES = str.maketrans(",{};=", "‚()；＝")


def write_image(
    path: Path, blocks: Iterable[Array], names: Sequence[str], place: Georeference | None
) -> list[str]:
    """Writes a float32 BIL image and its header, and returns any warnings.

    blocks: each is layers x lines x samples, and they follow each other from the top.
    names: one for each layer.
    """
    lines = 0
    samples = 0
    with open(path, "wb") as file:
        for block in blocks:
            file.write(block.transpose(1, 0, 2).astype("<f4").tobytes())
            lines += block.shape[1]
            samples = block.shape[2]

    map_fields = None if place is None else _map_fields(place)
    lists = {"band names": _name_list(names), **(map_fields or {})}
    shape = (lines, samples, len(names))
    _write_header(path, shape, "Standard", {"data ignore value": "nan"}, lists)

    if place is not None and map_fields is None:
        return [f"{path.name} has no map position: ENVI cannot express this cube's transform."]
    if place is not None and is_sheared_by_gdal(place.transform):
        return [
            f"{path.name} has rotated pixels that are not square, which GDAL and QGIS show "
            "sheared. Use abundances.tif there."
        ]
    return []


def write_library(path: Path, spectra: Array, names: Sequence[str], axis: Array, unit: str) -> None:
    """Writes a float32 spectral library and its header.

    spectra: bands x names.
    axis: each band's wavelength or number, in `unit`.
    """
    path.write_bytes(spectra.T.astype("<f4").tobytes())
    lists = {
        "spectra names": _name_list(names),
        "wavelength": ", ".join(map(str, np.asarray(axis))),
    }
    shape = (len(names), len(spectra), 1)
    _write_header(path, shape, "Spectral Library", {"wavelength units": unit}, lists)


def _name_list(names: Sequence[str]) -> str:
    return ", ".join(" ".join(name.translate(_LOOK_ALIKES).split()) for name in names)


def _write_header(
    data: Path,
    shape: tuple[int, int, int],
    file_type: str,
    values: Mapping[str, str],
    lists: Mapping[str, str],
) -> None:
    """Writes the header beside `data`. The `lists` go in braces, and the `values` do not."""
    # Not spectral's writer: it uses the system's code page, which loses names on Windows.
    lines, samples, bands = shape
    fields = {
        "lines": lines,
        "samples": samples,
        "bands": bands,
        "header offset": 0,
        "file type": f"ENVI {file_type}",
        "data type": 4,  # float32
        "interleave": "bil",
        "byte order": 0,  # little-endian
        **values,
        **{key: f"{{{value}}}" for key, value in lists.items()},
    }
    text = "".join(f"{key} = {value}\n" for key, value in fields.items())
    data.with_suffix(".hdr").write_text("ENVI\n" + text, "utf-8", "replace")


def _map_fields(place: Georeference) -> dict[str, str] | None:
    """The header's fields for a position, or None if ENVI cannot express its transform."""
    from rasterio.crs import CRS

    degrees = _rotation(place.transform)
    if degrees is None:
        return None

    projection = "Arbitrary"
    utm_items: list[object] = []
    fields = {}
    if place.crs:
        with gdal():
            crs = CRS.from_wkt(place.crs)
            fields["coordinate system string"] = crs.to_wkt(version="WKT1_ESRI")
            utm_items = _utm_items(crs.to_epsg() or 0)
        if utm_items:
            projection = "UTM"
        else:
            projection = "Geographic Lat/Lon" if crs.is_geographic else "Projected"

    a, b, x, d, e, y = place.transform
    items = [projection, 1, 1, x, y, math.hypot(a, d), math.hypot(b, e), *utm_items]
    if degrees:
        items.append(f"rotation={degrees!r}")
    return {"map info": ", ".join(map(str, items)), **fields}


def _rotation(transform: Sequence[float]) -> float | None:
    """The `rotation` of `map info`, in degrees, or None if none gives this transform."""
    a, b, _, d, e, _ = transform
    if b == d == 0 and a > 0 and e > 0:
        return SOUTH_UP_ROTATION

    # A pixel's signed area is its width times its height only if it is neither sheared nor
    # mirrored.
    is_rotation = math.isclose(b * d - a * e, math.hypot(a, d) * math.hypot(b, e))
    degrees = math.degrees(math.atan2(d, a))
    if not is_rotation or abs(degrees) == SOUTH_UP_ROTATION:  # a half turn would read as south-up
        return None
    return degrees


def _utm_items(epsg: int) -> list[object]:
    """The zone, hemisphere and datum, if the code is that of a UTM zone on WGS 84."""
    for base, hemisphere in ((UTM_NORTH_EPSG, "North"), (UTM_SOUTH_EPSG, "South")):
        zone = epsg - base
        if 1 <= zone <= MAX_UTM_ZONE:
            return [zone, hemisphere, "WGS-84"]
    return []
