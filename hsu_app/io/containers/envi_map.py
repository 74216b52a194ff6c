"""ENVI's `map info`, read into a full affine transform and a CRS, and written back."""

import math
import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference, georeference
from hsu_app.io.containers.envi_header import Header

# The northings of UTM's latitude band S (32° to 40° north).
_BAND_S = (3.5e6, 4.45e6)
_SAME_PLACE_METRES = 1.0


def read_map(header: Header) -> Georeference | None:
    text = header.text("map info")
    if not text:
        if header.text("geo points") or header.text("rpc info"):
            header.warnings.append("Tie points and RPCs are not read, so the output has no map.")
        return None
    if re.search(r"\d,\d", text) and len(re.findall(r",\s", text)) >= 6 and "." not in text:
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    items = [" ".join(item.split()) for item in text.split(",")]
    try:
        transform = _transform(items, header.warnings)
    except ValueError:
        header.warnings.append("'map info' is damaged, so the output has no map position.")
        return None
    with gdal():
        return georeference(transform, _crs(header, items, transform))


def _option(items: list[str], name: str) -> str | None:
    found = (re.fullmatch(rf"{name}\s*=?\s*(.*)", item, re.IGNORECASE) for item in items[7:])
    return next((match[1] for match in found if match), None)


def _transform(items: list[str], warnings: list[str]) -> tuple[float, ...]:
    column, row, x, y, width, height = numbers = [float(item) for item in items[1:7]]
    degrees = float(_option(items, "rotation") or 0)
    if not all(map(math.isfinite, [*numbers, degrees])) or width == 0 or height == 0:
        raise ValueError
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    a, b, d, e = cos * width, sin * height, sin * width, -cos * height
    if abs(degrees) == 180:
        a, b, d, e = width, 0.0, 0.0, height
        warnings.append("A rotation of 180° was taken to mean south-up, as GDAL writes it.")
    # The tie point counts from 1 at the outer corner of the first pixel.
    column, row = column - 1, row - 1
    return a, b, x - a * column - b * row, d, e, y - d * column - e * row


def _crs(header: Header, items: list[str], transform: tuple[float, ...]) -> Any:
    from rasterio.crs import CRS

    assumed: list[str] = []
    from_info, stated = _crs_of_map_info(header, items, assumed), None
    if wkt := header.text("coordinate system string"):
        with suppress(ValueError):
            stated = CRS.from_wkt(wkt)
        if stated is not None and (from_info is None or items[0].lower() != "utm"):
            return stated
        if stated is not None and (code := stated.to_epsg()):
            if not _agree(stated, from_info, transform):
                header.warnings.append(
                    f"'map info' and the coordinate system string differ; the latter "
                    f"(EPSG:{code}) was used."
                )
            return CRS.from_epsg(code)
        if stated is not None and _agree(stated, from_info, transform):
            return from_info if from_info.to_epsg() else stated
        header.warnings.append("The coordinate system string is damaged, so 'map info' was used.")
    header.warnings.extend(assumed)
    if from_info is None:
        header.warnings.append(f"The projection '{items[0]}' is unknown, so the output has no CRS.")
    return from_info


def _agree(first: Any, second: Any, transform: tuple[float, ...]) -> bool:
    from rasterio.warp import transform as reproject

    try:
        (x,), (y,) = reproject(first, second, [transform[2]], [transform[5]])
    except Exception:  # PROJ's errors have no common public class
        return False
    return math.hypot(x - transform[2], y - transform[5]) < _SAME_PLACE_METRES


def _crs_of_map_info(header: Header, items: list[str], assumed: list[str]) -> Any:
    from rasterio.crs import CRS

    projection, units = items[0].lower(), _option(items, "units")
    rest = [item for item in items[7:] if item and not re.match("(?i)units|rotation", item)]
    if projection == "utm":
        place = re.fullmatch(r"(\d{1,2})(?:\.0*)? ?([a-z]*) ?(.*)", " ".join(rest).lower())
        if place is None or not 1 <= int(place[1]) <= 60:
            return None
        zone, side = int(place[1]), place[2]
        if not (side in ("north", "south") or len(side) == 1):
            side = ""
        datum = " ".join(rest[(2 if side and rest[0][-1].isdigit() else 1) :])
        north = _is_north(side, float(items[4]), assumed)
        rest = [str(zone), "North" if north else "South", _datum(datum, assumed)]
        if rest[2] == "WGS-84" and (units or "m").lower().startswith("m"):
            return CRS.from_epsg((32600 if north else 32700) + zone)
    elif projection.startswith("geographic"):
        items, rest = ["Geographic Lat/Lon"], [_datum(" ".join(rest), assumed)]
        if rest == ["WGS-84"]:
            return CRS.from_epsg(4326)
    elif projection in ("arbitrary", "pixel based"):
        return None
    fields = [items[0], "1, 1, 0, 0, 1, 1", *rest, *([f"units={units}"] if units else [])]
    return _ask_gdal(", ".join(fields), header.text("projection info"))


def _is_north(side: str, northing: float, assumed: list[str]) -> bool:
    if side in ("north", "south", "n"):
        return side != "south"
    north = not side or (side > "m" and (side != "s" or _BAND_S[0] < northing < _BAND_S[1]))
    cause = f"gives '{side.upper()}' for the hemisphere" if side else "gives no hemisphere"
    assumed.append(f"'map info' {cause}; the {'northern' if north else 'southern'} was assumed.")
    return north


def _datum(name: str, assumed: list[str]) -> str:
    squeezed = re.sub(r"[\W_]", "", name).lower()
    known = {"nad27": "North America 1927", "nad83": "North America 1983"}
    if not squeezed:
        assumed.append("'map info' names no datum, so WGS 84 was assumed.")
    elif squeezed not in ("wgs84", "wgs1984"):
        if not re.match("nad|northamerica|wgs72|european1950", squeezed):
            assumed.append(f"The datum '{name}' was interpreted by GDAL; check the output's CRS.")
        return known.get(squeezed, name)
    return "WGS-84"


def _ask_gdal(map_info: str, projection_info: str) -> Any:
    """GDAL knows ENVI's projections and datums, once they are spelled its way."""
    import rasterio

    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pixel.img").write_bytes(b"\0\0")
        lines = ["ENVI", "samples = 2", "lines = 1", "bands = 1", "data type = 1"]
        lines.append(f"map info = {{{map_info}}}")
        if projection_info:
            lines.append(f"projection info = {{{' '.join(projection_info.split())}}}")
        Path(folder, "pixel.hdr").write_text("\n".join(lines) + "\n", "utf-8", "replace")
        try:
            with rasterio.open(Path(folder, "pixel.img"), driver="ENVI") as dataset:
                crs = dataset.crs
        except (OSError, ValueError):
            return None
    return crs if crs and (crs.is_projected or crs.is_geographic) else None


def map_fields(place: Georeference) -> dict[str, str] | None:
    """Header lines for a transform; None if it is sheared, which ENVI cannot express."""
    from rasterio.crs import CRS

    a, b, x, d, e, y = place.transform
    width, height, degrees = math.hypot(a, d), math.hypot(b, e), math.degrees(math.atan2(d, a))
    if b == d == 0 and a > 0 and e > 0:
        degrees = 180.0
    elif not math.isclose(b * d - a * e, width * height) or abs(degrees) == 180:
        return None
    items, fields = ["Arbitrary", 1, 1, x, y, width, height], {}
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
