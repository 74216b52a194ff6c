"""ENVI's `map info`, read into a full affine transform and a CRS, and written back."""

import json
import math
import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import Georeference, georeference, parse_crs
from hsu_app.io.containers.envi.header import Header

T = TypeVar("T")
# The northings of UTM's latitude band S (32° to 40° north).
_BAND_S = (3.5e6, 4.45e6)
_SAME_PLACE_METRES = 1.0
# Datums by their names without spaces and punctuation, and the EPSG code of each one's degrees.
_DATUMS = {
    r"(wgs|worldgeodeticsystem)(19)?84": 4326,
    r"(wgs|worldgeodeticsystem)(19)?72": 4322,
    r"(nad|northamerican?(datum)?(of)?)(19)?27(conus)?": 4267,
    r"(nad|northamerican?(datum)?(of)?)(19)?83": 4269,
    r"(ed|european(datum)?)(19)?50": 4230,
    r"etr[sf](19)?89|europeanterrestrialreferencesystem1989": 4258,
    r"osgb(19)?36|ordnancesurveyofgreatbritain(19)?36": 4277,
    r"gda(19)?94|geocentricdatumofaustralia(19)?94": 4283,
    r"gda2020|geocentricdatumofaustralia2020": 7844,
    r"(agd|australiangeodetic)(19)?66": 4202,
    r"(agd|australiangeodetic)(19)?84": 4203,
    r"(sad|southamerican?)(19)?69(mean)?": 4618,
    r"sirgas2000": 4674,
    r"tokyo(mean)?": 4301,
    r"jgd2000": 4612,
    r"nzgd2000": 4167,
    r"pulkovo(19)?42": 4284,
    r"(cgcs|china)2000": 4490,
    r"ntf|nouvelletriangulationfrancaiseign": 4275,
}
# ENVI's units: how GDAL spells each, and its size in metres or in degrees.
_LENGTHS = {
    r"m|met(er|re)s?": ("Meters", 1.0),
    r"km|kilomet(er|re)s?": ("Km", 1000.0),
    r"(international ?)?(ft|f[eo]{2}t)": ("Feet", 0.3048),
    r"us ?(survey ?)?(ft|f[eo]{2}t)": ("", 1200 / 3937),
    r"yards?": ("Yards", 0.9144),
    r"miles?": ("Miles", 1609.344),
    r"nautical ?miles?": ("Nautical Miles", 1852.0),
}
_ANGLES = {
    r"(decimal ?)?deg(rees?)?": 1.0,
    r"(arc ?)?minutes?": 1 / 60,
    r"(arc ?)?seconds?": 1 / 3600,
    r"radians?": 180 / math.pi,
}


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
        crs = _crs(header, items, transform)
        factor = _unit_factor(_option(items, "units") or "", crs, header.warnings)
        return georeference([factor * value for value in transform], crs)


def _look_up(table: Mapping[str, T], name: str) -> T | None:
    return next((table[key] for key in table if re.fullmatch(key, name.lower())), None)


def _unit_factor(units: str, crs: Any, warnings: list[str]) -> float:
    """What turns the numbers of `map info` into the CRS's own unit."""
    if not units or crs is None:
        return 1.0
    if crs.is_geographic and (degrees := _look_up(_ANGLES, units)) is not None:
        return math.radians(degrees) / crs.units_factor[1] if degrees != 1 else 1.0
    if crs.is_projected and (length := _look_up(_LENGTHS, units)) is not None:
        factor = length[1] / crs.linear_units_factor[1]
        # Headers say "Feet" for both kinds of foot, so there the CRS knows better.
        return 1.0 if length[0] and math.isclose(factor, 1, rel_tol=1e-5) else factor
    warnings.append(
        f"'units={units[:30]}' in 'map info' is unknown or does not suit the projection, and was "
        "ignored. Check the output's position."
    )
    return 1.0


def _option(items: list[str], name: str) -> str | None:
    found = (re.fullmatch(rf"{name}\s*=?\s*(.*)", item, re.IGNORECASE) for item in items[7:])
    return next((match[1] for match in found if match), None)


def _transform(items: list[str], warnings: list[str]) -> tuple[float, ...]:
    column, row, x, y, width, height = numbers = [float(item) for item in items[1:7]]
    degrees = float(_option(items, "rotation") or 0)
    if not all(map(math.isfinite, [*numbers, degrees])) or width == 0 or height == 0:
        raise ValueError
    cos = math.cos(math.radians(degrees))
    sin = math.sin(math.radians(degrees))
    a = cos * width
    b = sin * height
    d = sin * width
    e = -cos * height
    if abs(degrees) == 180:
        a = width
        b = 0.0
        d = 0.0
        e = height
        warnings.append("A rotation of 180° was taken to mean south-up, as GDAL writes it.")
    elif is_sheared_by_gdal((a, b, x, d, e, y)):
        warnings.append("The pixels are rotated and not square. GDAL shears those; hsu does not.")
    # The tie point counts from 1 at the outer corner of the first pixel.
    column = column - 1
    row = row - 1
    return a, b, x - a * column - b * row, d, e, y - d * column - e * row


def _crs(header: Header, items: list[str], transform: tuple[float, ...]) -> Any:
    from rasterio.crs import CRS

    assumed: list[str] = []
    from_info = _crs_of_map_info(header, items, assumed)
    if wkt := header.text("coordinate system string"):
        stated = parse_crs(wkt)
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

    projection = items[0].lower()
    units = _option(items, "units")
    rest = [item for item in items[7:] if item and not re.match("(?i)units|rotation", item)]
    length = _look_up(_LENGTHS, units or "m")
    code = None
    spelled = length[0] if length and length[0] else "Meters"
    if projection == "utm":
        place = re.fullmatch(r"(\d{1,2})(?:\.0*)? ?([a-z]*) ?(.*)", " ".join(rest).lower())
        if place is None or not 1 <= int(place[1]) <= 60:
            return None
        zone = int(place[1])
        side = place[2]
        if not (side in ("north", "south") or len(side) == 1):
            side = ""
        datum = " ".join(rest[(2 if side and rest[0][-1].isdigit() else 1) :])
        north = _is_north(side, float(items[4]), assumed)
        code = _datum(datum, assumed)
        if code == 4326 and spelled == "Meters":
            return CRS.from_epsg((32600 if north else 32700) + zone)
        rest = [str(zone), "North" if north else "South", "WGS-84"]
    elif projection.startswith("geographic"):
        return CRS.from_epsg(_datum(" ".join(rest), assumed))
    elif projection in ("arbitrary", "pixel based"):
        return None
    elif not projection.startswith("state plane"):
        named = [item for item in rest if not item[-1].isdigit() or item[0].isalpha()]
        if named and (code := _known_datum(named[-1])) is None:
            assumed.append(f"The datum '{named[-1]}' is unknown to hsu; check the output's CRS.")
    fields = [items[0], "1, 1, 0, 0, 1, 1", *rest, *([f"units={spelled}"] if units else [])]
    crs = _ask_gdal(", ".join(fields), header.text("projection info"))
    return crs if crs is None or code is None or not crs.is_projected else _on_datum(crs, code)


def _on_datum(projected: Any, code: int) -> Any:
    """GDAL knows few of ENVI's datums, and takes the others for WGS 84 in silence."""
    from rasterio.crs import CRS

    parts = projected.to_dict(projjson=True)
    parts = parts.get("source_crs", parts)
    parts.pop("id", None)
    parts |= {"name": "unnamed", "base_crs": CRS.from_epsg(code).to_dict(projjson=True)}
    crs = CRS.from_user_input(json.dumps(parts))
    return CRS.from_epsg(known) if (known := crs.to_epsg()) else crs


def _is_north(side: str, northing: float, assumed: list[str]) -> bool:
    if side in ("north", "south", "n"):
        return side != "south"
    north = not side or (side > "m" and (side != "s" or _BAND_S[0] < northing < _BAND_S[1]))
    cause = f"gives '{side.upper()}' for the hemisphere" if side else "gives no hemisphere"
    assumed.append(f"'map info' {cause}; the {'northern' if north else 'southern'} was assumed.")
    return north


def _known_datum(name: str) -> int | None:
    return _look_up(_DATUMS, re.sub(r"[\W_]", "", re.sub(r"(?i)^(D|GCS)_", "", name)))


def _datum(name: str, assumed: list[str]) -> int:
    if (code := _known_datum(name)) is not None:
        return code
    cause = f"names the unknown datum '{name[:40]}'" if name else "names no datum"
    assumed.append(
        f"'map info' {cause}, so WGS 84 was assumed. If that is wrong, the maps may lie some "
        "hundreds of metres off."
    )
    return 4326


def is_sheared_by_gdal(transform: Sequence[float]) -> bool:
    """Whether GDAL would misread the `map info` of this transform."""
    a, b, _, d, e, _ = transform
    return b != 0 and not math.isclose(math.hypot(a, d), math.hypot(b, e), rel_tol=1e-6)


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
