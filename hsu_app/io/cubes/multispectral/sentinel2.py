"""Sentinel-2 L1C and L2A: a SAFE, cloud-optimised band files, or a browser's exports."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.dates import date_in
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.io.containers.files.safe_xml import number, read_xml
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.cubes.multispectral.product import (
    TOP_OF_ATMOSPHERE,
    Band,
    BandProduct,
    LayerReader,
    Quality,
    Scaling,
)
from hsu_app.io.cubes.quality_codes import Marks, scene_classification

# Sentinel-2A's, from ESA, in the order of the metadata's `band_id`. They stand for 2B and 2C too,
# so that a series has one set of bands. Those differ by up to 4 nm, and by 17 nm in B12.
_BANDS = {
    "B1": Band(442.7, 21, is_for_ground=False),
    "B2": Band(492.4, 66),
    "B3": Band(559.8, 36),
    "B4": Band(664.6, 31),
    "B5": Band(704.1, 15),
    "B6": Band(740.5, 15),
    "B7": Band(782.8, 20),
    "B8": Band(832.8, 106),
    "B8A": Band(864.7, 21),
    "B9": Band(945.1, 20, is_for_ground=False),
    "B10": Band(1373.5, 31, is_for_ground=False),
    "B11": Band(1613.7, 91),
    "B12": Band(2202.4, 175),
}
_LAYER_FILE = re.compile(
    r"(?i)(|.*[-_. ])(B0?[1-9]|B1[0-2]|B0?8A|SCL|TCI|AOT|WVP|PVI)(?:_([126]0)m)?(|[-_. ].*)"
    r"\.(jp2|tiff?)"
)
_NAMES_THE_SENSOR = re.compile(r"(?i)sentinel.?2|(?<![a-z])S2[ABC](?![a-z])|T\d\d[A-Z]{3}_\d{8}T")
_METADATA_FILE = re.compile(r"(?i)MTD_MSIL(1C|2A)\.xml|product_metadata\.xml|manifest\.safe")
_STAC_FILE = re.compile(r"(?i)(S2[ABC]_.*|item|stac|.*[-_.]stac)\.json")
_CLOUD_FILE = re.compile(r"MSK_(CLASSI_B00\.jp2|CLOUDS_B00\.gml)")

_QUANTIFICATION = 10_000
_FIRST_DAY_WITH_OFFSET = date(2022, 1, 25)  # processing baseline 04.00
# If over this share of the darkest band would fall below this reflectance, the offset has been
# taken off already. Correcting for the atmosphere takes water and shadow to about -0.01.
_IMPOSSIBLE_SHARE = 0.01
_IMPOSSIBLE_REFLECTANCE = -0.025


def safe_around(path: Path) -> Path | None:
    """The SAFE folder that it is, or lies in, whatever that is called now."""
    return next((each for each in (path, *path.parents[:5]) if _is_safe(each, path)), None)


def _is_safe(folder: Path, inner: Path) -> bool:
    is_within = folder in (inner, inner.parent) or folder / "GRANULE" in (inner, *inner.parents)
    return is_within and (folder / "GRANULE").is_dir()


def files_in_safe(folder: Path) -> list[Path]:
    patterns = (
        "*",
        "GRANULE/*/IMG_DATA/*",
        "GRANULE/*/IMG_DATA/R?0m/*",
        "GRANULE/*/QI_DATA/MSK_CL*",
    )
    return [path for pattern in patterns for path in sorted(folder.glob(pattern))]


def products_among(files: Sequence[Path], folder: Path) -> list[BandProduct]:
    """`files` are those of one folder or SAFE."""
    layers: dict[tuple[str, str], dict[str, Path]] = defaultdict(dict)
    matches = [(found, path) for path in files if (found := _LAYER_FILE.fullmatch(path.name))]
    # Of a band's copies at 60, 10 and 20 m, the last of these stays.
    for found, path in sorted(matches, key=lambda each: ("60", "10", "20", None).index(each[0][3])):
        if not path.name.startswith("MSK_"):
            layers[found[1], found[4]][_layer_name(found[2])] = path
    described_by = [path for path in files if _METADATA_FILE.fullmatch(path.name)]
    items = [path for path in files if _STAC_FILE.fullmatch(path.name)]
    clouds = [path for path in files if _CLOUD_FILE.fullmatch(path.name)]
    if described_by and not layers:
        layers["", ""] = {}
    labels = {key: f"{key[0].rstrip('-_. ')}{key[1]}".strip("-_. ") for key in layers}
    is_one_day = len(set(map(date_in, labels.values()))) < 2 and len(items) < 2
    products: list[BandProduct] = []
    for key, own in layers.items():
        label = labels[key]
        day = date_in(label)
        dated = [item for item in items if day and date_in(item.name) == day]
        metadata = [*described_by, *items] if is_one_day else dated
        names = [label, *(item.stem for item in metadata if item in items), folder.name]
        if folder.suffix.upper() == ".SAFE":
            names.insert(0, folder.stem)
        if any(map(_NAMES_THE_SENSOR.search, names)) or described_by or {"B8A", "SCL"} & set(own):
            numbered = [name for name in names if re.search(r"\d", name)]
            products.append(
                _Sentinel2(
                    name=numbered[0] if numbered else label or folder.name,
                    sensor="Sentinel-2",
                    day=next(filter(None, map(date_in, names)), None),
                    bands=_BANDS,
                    layers=own | {"clouds": clouds[0]} if clouds else own,
                    metadata=tuple(metadata),
                    nodata=(0, 65535),  # the second marks a saturated value
                )
            )
    return products


def _layer_name(stated: str) -> str:
    return stated.upper().replace("B0", "B")


class _Sentinel2(BandProduct):
    def layer_of(self, path: Path) -> str | None:
        found = _LAYER_FILE.fullmatch(path.name)
        own = found and self.layers.get(_layer_name(found[2]))
        # It may be the copy at another resolution.
        if not found or not own or (safe_around(path) is None and own != path):
            return None
        return _layer_name(found[2])

    def scaling(self, stored: Array) -> Scaling:
        scaling = self._checked_scaling(stored)
        if "L1C" not in " ".join([self.name, *(path.name for path in self.metadata)]):
            return scaling
        return replace(scaling, note=f"{scaling.note} {TOP_OF_ATMOSPHERE}")

    def _checked_scaling(self, stored: Array) -> Scaling:
        if "(raw)" in self.name.lower():
            note = "A browser's export has no offset. If it is not from 0 to 1, give --scale."
            return _scaling(1, {}, note)
        source, divisor, offsets = next(self._statements(), (None, _QUANTIFICATION, {}))
        is_early = self.day is not None and self.day < _FIRST_DAY_WITH_OFFSET
        if source is None:
            note = f"No metadata states the scale, so the values were divided by {divisor:g}."
            return _scaling(divisor, {}, note, is_offset_known=False)
        if not any(offsets.values()):
            note = (
                f"The values were divided by {divisor:g}, with no offset, as {source.name} states."
            )
            return _scaling(divisor, {}, note, is_early or source.suffix.lower() == ".xml")
        offset = min(offsets.values())
        if np.mean((stored + offset) / divisor < _IMPOSSIBLE_REFLECTANCE) > _IMPOSSIBLE_SHARE:
            note = (
                f"{source.name} states an offset of {offset:g}, but the darkest pixels show that "
                f"it has been taken off already, so it was not applied. --offset {offset:g} "
                "applies it."
            )
            return _scaling(divisor, {}, note)
        note = f"The offset of {offset:g} and the scale in {source.name} were applied."
        return _scaling(divisor, offsets, note)

    def _statements(self) -> Iterator[tuple[Path | None, float, dict[str, float]]]:
        """Each file that gives them, its divisor, and by band what is added before dividing."""
        for path in self.metadata:
            if path.suffix.lower() == ".xml":
                yield path, *_stated_in_xml(path)
            elif path.suffix.lower() == ".json" and (stated := _stated_in_stac(path)):
                yield path, *stated

    def quality(self, cube: Cube, read: LayerReader) -> Quality:
        if path := self.layers.get("SCL"):
            codes = read(path, 0)
            if (marks := scene_classification(codes)) is None:
                return Quality(note=f"{path.name} is no list of codes, so clouds are not left out.")
            return Quality(marks, codes == 0, (path,))
        if (path := self.layers.get("clouds")) is None:
            return Quality(note="It has no SCL file, so clouds are not left out.")
        if path.suffix == ".gml":
            return Quality(Marks(_cloud_polygons(path, cube)), files=(path,))
        cloud, cirrus, snow = (read(path, band) > 0 for band in range(3))
        return Quality(Marks({"cloud": cloud, "cirrus": cirrus}, {"snow": snow}), files=(path,))


def _scaling(
    divisor: float, offsets: dict[str, float], note: str, is_offset_known: bool = True
) -> Scaling:
    scaled = {name: offsets.get(name, 0.0) / divisor for name in _BANDS}
    return Scaling(dict.fromkeys(_BANDS, 1 / divisor), scaled, note, is_offset_known)


def _stated_in_xml(path: Path) -> tuple[float, dict[str, float]]:
    """L2A and L1C name them differently."""
    elements = list(read_xml(path).iter())
    divisors = [
        e.text for e in elements if re.fullmatch(r"((L2A_)?BOA_)?QUANTIFICATION_VALUE", e.tag)
    ]
    divisor = number(path, "the quantification value", next(iter(divisors), None))
    stated = {
        element.get("band_id"): number(path, element.tag, element.text)
        for element in elements
        if element.tag in ("BOA_ADD_OFFSET", "RADIO_ADD_OFFSET")
    }
    offsets = {name: stated.get(str(place), np.nan) for place, name in enumerate(_BANDS) if stated}
    if not 0 < divisor < np.inf or not np.isfinite(list(offsets.values())).all():
        raise HsuError(f"The scale or the offsets in {path.name} are damaged. Get the file again.")
    return divisor, offsets


def _stated_in_stac(path: Path) -> tuple[float, dict[str, float]] | None:
    """Only the numbers are read. The item's links are never followed."""
    with suppress(ValueError, TypeError, KeyError, AttributeError, IndexError, RecursionError):
        item: Any = json.loads(read_text(path, limits.MAX_HEADER_BYTES, names_matter=False))
        properties = item["properties"]
        if properties.get("earthsearch:boa_offset_applied"):
            return _QUANTIFICATION, {}
        red: Any = next(
            (item["assets"][key] for key in ("red", "B04", "B04_10m") if key in item["assets"]), {}
        )
        band = (red.get("raster:bands") or [{}])[0]
        if gain := float(band.get("scale") or red.get("raster:scale") or 0):
            offset = float(band.get("offset") or red.get("raster:offset") or 0)
            return round(1 / gain, 6), dict.fromkeys(_BANDS, round(offset / gain, 6))
        has_offset = float(properties["s2:processing_baseline"]) >= 4
        return _QUANTIFICATION, dict.fromkeys(_BANDS, -1000.0 if has_offset else 0.0)
    return None


def _cloud_polygons(path: Path, cube: Cube) -> dict[str, Array]:
    """L1C's mask before 2022, in the tile's own coordinates."""
    from rasterio import Affine
    from rasterio.features import geometry_mask

    shapes = defaultdict(list)
    try:
        for feature in read_xml(path).iter("MaskFeature"):
            rings = [
                np.array((ring.text or "").split(), float).reshape(
                    -1, int(ring.get("srsDimension", 2))
                )
                for ring in feature.iter("posList")
            ]
            reason = "cirrus" if feature.findtext("maskType") == "CIRRUS" else "cloud"
            shapes[reason].append(
                {"type": "Polygon", "coordinates": [r[:, :2].tolist() for r in rings]}
            )
        if cube.georeference is None:
            return {}
        transform = Affine(*cube.georeference.transform)
        with gdal():
            return {
                reason: geometry_mask(polygons, cube.shape[:2], transform, invert=True)
                for reason, polygons in shapes.items()
            }
    except ValueError:
        raise HsuError(f"The cloud mask {path.name} is damaged. Get the product again.") from None
