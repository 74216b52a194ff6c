"""Writing ENVI images and spectral libraries."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference
from hsu_app.io.containers.envi.map_info import is_sheared_by_gdal

# The format has no quoting, so its punctuation in a name is swapped for look-alikes.
_LOOK_ALIKES = str.maketrans(",{};=", "‚()；＝")


def write_image(
    path: Path, blocks: Iterable[Array], names: Sequence[str], place: Georeference | None
) -> list[str]:
    """Blocks are layers x lines x samples, from the top. Returns any warnings."""
    lines = samples = 0
    with open(path, "wb") as file:
        for block in blocks:
            file.write(block.transpose(1, 0, 2).astype("<f4").tobytes())
            lines = lines + block.shape[1]
            samples = block.shape[2]
    position = None if place is None else _map_fields(place)
    lists = {"band names": _names(names), **(position or {})}
    _write_header(
        path, (lines, samples, len(names)), "Standard", {"data ignore value": "nan"}, lists
    )
    if place is not None and position is None:
        return [f"{path.name} has no map position: ENVI cannot express this cube's transform."]
    if place is not None and is_sheared_by_gdal(place.transform):
        return [
            f"{path.name} has rotated pixels that are not square, which GDAL and QGIS show "
            "sheared. Use abundances.tif there."
        ]
    return []


def write_library(path: Path, spectra: Array, names: Sequence[str], axis: Array, unit: str) -> None:
    """`spectra` is bands x names."""
    path.write_bytes(spectra.T.astype("<f4").tobytes())
    lists = {"spectra names": _names(names), "wavelength": ", ".join(map(str, np.asarray(axis)))}
    shape = (len(names), len(spectra), 1)
    _write_header(path, shape, "Spectral Library", {"wavelength units": unit}, lists)


def _names(names: Sequence[str]) -> str:
    return ", ".join(" ".join(name.translate(_LOOK_ALIKES).split()) for name in names)


def _write_header(
    data: Path,
    shape: tuple[int, int, int],
    kind: str,
    values: Mapping[str, str],
    lists: Mapping[str, str],
) -> None:
    # Not spectral's writer: it uses the system's code page, which loses names on Windows.
    fields = {
        **dict(zip(("lines", "samples", "bands"), shape, strict=True)),
        **{"header offset": 0, "file type": f"ENVI {kind}", "data type": 4},
        **{"interleave": "bil", "byte order": 0, **values},
        **{key: f"{{{value}}}" for key, value in lists.items()},
    }
    text = "".join(f"{key} = {value}\n" for key, value in fields.items())
    data.with_suffix(".hdr").write_text("ENVI\n" + text, "utf-8", "replace")


def _map_fields(place: Georeference) -> dict[str, str] | None:
    """Header lines for a transform; None if it is sheared, which ENVI cannot express."""
    from rasterio.crs import CRS

    a, b, x, d, e, y = place.transform
    width = math.hypot(a, d)
    height = math.hypot(b, e)
    degrees = math.degrees(math.atan2(d, a))
    if b == d == 0 and a > 0 and e > 0:
        degrees = 180.0
    elif not math.isclose(b * d - a * e, width * height) or abs(degrees) == 180:
        return None
    items = ["Arbitrary", 1, 1, x, y, width, height]
    fields = {}
    if place.crs:
        with gdal():
            crs = CRS.from_wkt(place.crs)
            fields["coordinate system string"] = crs.to_wkt(version="WKT1_ESRI")
            hundreds, zone = divmod(crs.to_epsg() or 0, 100)
        items[0] = "Geographic Lat/Lon" if crs.is_geographic else "Projected"
        if hundreds in (326, 327) and 1 <= zone <= 60:
            items = ["UTM", *items[1:], zone, "North" if hundreds == 326 else "South", "WGS-84"]
    if degrees:
        items.append(f"rotation={degrees!r}")
    return {"map info": ", ".join(map(str, items)), **fields}
