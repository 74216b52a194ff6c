"""Reading the scale and the cloud polygons from the files that describe a Sentinel-2 scene."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.gdal import gdal
from hsu_app.io.containers.files.safe_xml import number, read_xml
from hsu_app.io.containers.files.text import read_text

# Stored counts in a reflectance of 1, as ESA's metadata states it in QUANTIFICATION_VALUE.
USUAL_DIVISOR = 10_000
# The version of ESA's processing, its "baseline", from which the values have an offset: 04.00.
_FIRST_BASELINE_WITH_OFFSET = 4
# That offset in counts, as ESA's metadata states it in BOA_ADD_OFFSET.
_USUAL_OFFSET = -1000.0
# Decimals kept of a divisor or offset worked out from a STAC item's gain. Rounding takes off the
# error of the division, so that -0.1 / 0.0001 is exactly -1000.
_STAC_DECIMALS = 6
# L2A and L1C name them differently.
_DIVISOR_TAG = r"((L2A_)?BOA_)?QUANTIFICATION_VALUE"
_OFFSET_TAGS = ("BOA_ADD_OFFSET", "RADIO_ADD_OFFSET")
# What catalogues call the asset of the red band, whose scale is taken for that of all.
_RED_ASSET_KEYS = ("red", "B04", "B04_10m")


@dataclass(frozen=True)
class Quantification:
    """A metadata file's scale: reflectance = (stored value + offset) / divisor.

    offsets: in counts, by the band's name. Empty if the file states none.
    """

    file: Path
    divisor: float
    offsets: dict[str, float]


def read_quantification(files: Sequence[Path], bands: Sequence[str]) -> Quantification | None:
    """Reads the scale from the first of these XML files or STAC items that gives one, if any does.

    bands: the names of all the sensor's bands, in the order of the metadata's `band_id`.
    """
    for path in files:
        suffix = path.suffix.lower()
        if suffix == ".xml":
            return _read_product_xml(path, bands)
        if suffix == ".json" and (quantification := _read_stac_item(path, bands)):
            return quantification
    return None


def _read_product_xml(path: Path, bands: Sequence[str]) -> Quantification:
    elements = list(read_xml(path).iter())
    divisors = (element.text for element in elements if re.fullmatch(_DIVISOR_TAG, element.tag))
    divisor = number(path, "the quantification value", next(divisors, None))

    offset_by_id = {
        element.get("band_id"): number(path, element.tag, element.text)
        for element in elements
        if element.tag in _OFFSET_TAGS
    }
    offsets = {}
    if offset_by_id:
        offsets = {name: offset_by_id.get(str(i), np.nan) for i, name in enumerate(bands)}

    if not 0 < divisor < np.inf or not np.isfinite(list(offsets.values())).all():
        raise HsuError(f"The scale or the offsets in {path.name} are damaged. Get the file again.")
    return Quantification(path, divisor, offsets)


def _read_stac_item(path: Path, bands: Sequence[str]) -> Quantification | None:
    """Reads only the numbers: the item's links are never followed. None if it is not understood."""
    # The JSON may have any structure, and each of these errors means that it has another.
    with suppress(ValueError, TypeError, KeyError, AttributeError, IndexError, RecursionError):
        item: Any = json.loads(read_text(path, limits.MAX_HEADER_BYTES, names_matter=False))
        properties = item["properties"]
        if properties.get("earthsearch:boa_offset_applied"):
            return Quantification(path, USUAL_DIVISOR, {})

        assets = item["assets"]
        red: Any = next((assets[key] for key in _RED_ASSET_KEYS if key in assets), {})
        # The scale is in the asset's list of bands, or in the asset itself.
        band = (red.get("raster:bands") or [{}])[0]
        gain = float(band.get("scale") or red.get("raster:scale") or 0)
        if gain:
            offset_in_reflectance = float(band.get("offset") or red.get("raster:offset") or 0)
            divisor = round(1 / gain, _STAC_DECIMALS)
            offset = round(offset_in_reflectance / gain, _STAC_DECIMALS)
            return Quantification(path, divisor, dict.fromkeys(bands, offset))

        has_offset = float(properties["s2:processing_baseline"]) >= _FIRST_BASELINE_WITH_OFFSET
        offset = _USUAL_OFFSET if has_offset else 0.0
        return Quantification(path, USUAL_DIVISOR, dict.fromkeys(bands, offset))
    return None


def read_cloud_polygons(path: Path, cube: Cube) -> dict[str, Array]:
    """Reads L1C's cloud mask from before 2022, which is GML in the tile's own coordinates.

    Returns lines x samples of bool for "cloud" and "cirrus", as far as it has any. A cube without
    a position gets neither.
    """
    from rasterio import Affine
    from rasterio.features import geometry_mask

    polygons_by_reason = defaultdict(list)
    try:
        for feature in read_xml(path).iter("MaskFeature"):
            reason = "cirrus" if feature.findtext("maskType") == "CIRRUS" else "cloud"
            rings = [_parse_ring(element) for element in feature.iter("posList")]
            polygons_by_reason[reason].append({"type": "Polygon", "coordinates": rings})
        if cube.georeference is None:
            return {}

        transform = Affine(*cube.georeference.transform)
        with gdal():
            return {
                reason: geometry_mask(polygons, cube.shape[:2], transform, invert=True)
                for reason, polygons in polygons_by_reason.items()
            }
    except ValueError:
        raise HsuError(f"The cloud mask {path.name} is damaged. Get the product again.") from None


def _parse_ring(positions: Element) -> list[list[float]]:
    """The x and y of each vertex in a `posList`, which may also give heights."""
    numbers = np.array((positions.text or "").split(), float)
    vertices = numbers.reshape(-1, int(positions.get("srsDimension", 2)))
    return vertices[:, :2].tolist()
