"""The CRS of an ENVI header, from `map info` and `coordinate system string`.

A CRS is rasterio's, or None if it is unknown. `assumptions` collects the warnings that matter only
if the CRS of `map info` is the one that is used.
"""

import json
import math
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hsu_app.core.georeference import parse_crs
from hsu_app.io.containers.envi.header import Header
from hsu_app.io.containers.envi.map_syntax import (
    MAX_UTM_ZONE,
    UTM_NORTH_EPSG,
    UTM_SOUTH_EPSG,
    WGS_84,
    MapInfo,
    datum_code,
    length_unit,
)

# The northings, in metres, between which UTM's latitude band S (32° to 40° north) lies.
_BAND_S_NORTHINGS = (3.5e6, 4.45e6)
# Two CRSs agree if they put the image's corner within this of each other. A judgement: it is small
# beside most pixels, and beside the shift that a wrong datum or zone gives.
_SAME_PLACE_METRES = 1.0
# A zone and the word after it, in lower case: "11 north wgs-84", "33u wgs-84", "11.0 n".
_UTM_ZONE = re.compile(r"(\d{1,2})(?:\.0*)? ?([a-z]*) ?(.*)")


def read_crs(header: Header, info: MapInfo, transform: Sequence[float]) -> Any:
    """The CRS of the coordinate system string, or else that of `map info`. Use it in `gdal()`."""
    assumptions: list[str] = []
    from_info = _crs_of_map_info(header, info, assumptions)

    if wkt := header.text("coordinate system string"):
        from_wkt = parse_crs(wkt)
        if from_wkt is not None:
            if from_info is None or info.projection.lower() != "utm":
                return from_wkt
            chosen = _choose_for_utm(from_wkt, from_info, transform, header.warnings)
            if chosen is not None:
                return chosen
        header.warnings.append("The coordinate system string is damaged, so 'map info' was used.")

    header.warnings.extend(assumptions)
    if from_info is None:
        header.warnings.append(
            f"The projection '{info.projection}' is unknown, so the output has no CRS."
        )
    return from_info


def _choose_for_utm(
    from_wkt: Any, from_info: Any, transform: Sequence[float], warnings: list[str]
) -> Any:
    """Prefers the CRS that has an EPSG code. None if the WKT has none and contradicts the other."""
    from rasterio.crs import CRS

    code = from_wkt.to_epsg()
    do_agree = _agree(from_wkt, from_info, transform)
    if code:
        if not do_agree:
            warnings.append(
                f"'map info' and the coordinate system string differ; the latter "
                f"(EPSG:{code}) was used."
            )
        return CRS.from_epsg(code)
    if not do_agree:
        return None
    return from_info if from_info.to_epsg() else from_wkt


def _agree(first: Any, second: Any, transform: Sequence[float]) -> bool:
    """Whether the image's corner is the same place in both CRSs."""
    from rasterio.warp import transform as reproject

    _, _, corner_x, _, _, corner_y = transform
    try:
        (x,), (y,) = reproject(first, second, [corner_x], [corner_y])
    except Exception:  # PROJ's errors have no common public class
        return False
    return math.hypot(x - corner_x, y - corner_y) < _SAME_PLACE_METRES


def _crs_of_map_info(header: Header, info: MapInfo, assumptions: list[str]) -> Any:
    from rasterio.crs import CRS

    projection = info.projection.lower()
    if projection == "utm":
        return _utm_crs(header, info, assumptions)
    if projection.startswith("geographic"):
        return CRS.from_epsg(_datum_or_wgs_84(" ".join(info.crs_items), assumptions))
    if projection in ("arbitrary", "pixel based"):
        return None

    # A state plane has its datum in the projection's name, where GDAL reads it.
    datum = None if projection.startswith("state plane") else _trailing_datum(info, assumptions)
    return _projected_crs(header, info, info.crs_items, datum)


def _utm_crs(header: Header, info: MapInfo, assumptions: list[str]) -> Any:
    from rasterio.crs import CRS

    items = info.crs_items
    match = _UTM_ZONE.fullmatch(" ".join(items).lower())
    if match is None or not 1 <= int(match[1]) <= MAX_UTM_ZONE:
        return None
    zone = int(match[1])

    # The word after the zone is a hemisphere, a latitude band's letter, or already the datum.
    word = match[2]
    hemisphere = word if word in ("north", "south") or len(word) == 1 else ""
    is_separate_item = hemisphere and items[0][-1].isdigit()
    datum_name = " ".join(items[2:] if is_separate_item else items[1:])

    _, _, _, northing, _, _ = info.tie_numbers
    is_north = _is_north(hemisphere, northing, assumptions)
    datum = _datum_or_wgs_84(datum_name, assumptions)
    if datum == WGS_84 and _gdal_unit_name(info) == "Meters":
        return CRS.from_epsg((UTM_NORTH_EPSG if is_north else UTM_SOUTH_EPSG) + zone)
    gdal_items = [str(zone), "North" if is_north else "South", "WGS-84"]
    return _projected_crs(header, info, gdal_items, datum)


def _is_north(hemisphere: str, northing: float, assumptions: list[str]) -> bool:
    """Reads a hemisphere's name, or the letter of a latitude band, of which N to X are northern."""
    if hemisphere in ("north", "south", "n"):
        return hemisphere != "south"

    if not hemisphere:
        is_north = True
    elif hemisphere == "s":  # either the northern band S, or short for "south"
        lowest, highest = _BAND_S_NORTHINGS
        is_north = lowest < northing < highest
    else:
        is_north = hemisphere > "m"

    cause = (
        f"gives '{hemisphere.upper()}' for the hemisphere" if hemisphere else "gives no hemisphere"
    )
    assumed = "northern" if is_north else "southern"
    assumptions.append(f"'map info' {cause}; the {assumed} was assumed.")
    return is_north


def _datum_or_wgs_84(name: str, assumptions: list[str]) -> int:
    if (code := datum_code(name)) is not None:
        return code
    cause = f"names the unknown datum '{name[:40]}'" if name else "names no datum"
    assumptions.append(
        f"'map info' {cause}, so WGS 84 was assumed. If that is wrong, the maps may lie some "
        "hundreds of metres off."
    )
    return WGS_84


def _trailing_datum(info: MapInfo, assumptions: list[str]) -> int | None:
    """The EPSG code of the datum that the last item other than a number names, if it is known."""
    names = [item for item in info.crs_items if not item[-1].isdigit() or item[0].isalpha()]
    if not names:
        return None
    code = datum_code(names[-1])
    if code is None:
        assumptions.append(f"The datum '{names[-1]}' is unknown to hsu; check the output's CRS.")
    return code


def _gdal_unit_name(info: MapInfo) -> str:
    """The unit of length as GDAL spells it. Metres stand in for one that it cannot be given."""
    unit = length_unit(info.option("units"))
    return unit.gdal_name if unit and unit.gdal_name else "Meters"


def _projected_crs(header: Header, info: MapInfo, crs_items: list[str], datum: int | None) -> Any:
    """Has GDAL read the projection, and puts that on the datum with this EPSG code, if any."""
    items = [info.projection, "1, 1, 0, 0, 1, 1", *crs_items]
    if info.option("units"):
        items.append(f"units={_gdal_unit_name(info)}")
    crs = _ask_gdal(", ".join(items), header.text("projection info"))
    if crs is None or datum is None or not crs.is_projected:
        return crs
    return _on_datum(crs, datum)


def _on_datum(projected: Any, datum: int) -> Any:
    """Replaces a CRS's datum. GDAL knows few of ENVI's, and silently takes the rest for WGS 84."""
    from rasterio.crs import CRS

    parts = projected.to_dict(projjson=True)
    parts = parts.get("source_crs", parts)  # a CRS that is bound to WGS 84 holds its own there
    parts.pop("id", None)
    parts |= {"name": "unnamed", "base_crs": CRS.from_epsg(datum).to_dict(projjson=True)}
    crs = CRS.from_user_input(json.dumps(parts))
    code = crs.to_epsg()
    return CRS.from_epsg(code) if code else crs


def _ask_gdal(map_info: str, projection_info: str) -> Any:
    """The CRS that GDAL reads from a tiny image with these header values, spelled its way."""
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
