"""Landsat 4 to 9. Collection 2 comes with its scale and flags; older scenes with wavelengths."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.dates import date_in
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.cubes.multispectral.product import (
    TOP_OF_ATMOSPHERE,
    Band,
    BandProduct,
    LayerReader,
    Quality,
    Scaling,
)
from hsu_app.io.cubes.quality_codes import qa_pixel

SCENE = (
    r"L[COTE]0[4-9]_L[12][A-Z]{2}_\d{6}_\d{8}_\d{8}_0\d_[A-Z\d]{2}|L[COTE][4-8]\d{13}[A-Z]{3}\d\d"
)
# What follows the layer, such as "_clip", tells a user's copy from the original.
_LAYER_FILE = re.compile(
    rf"(?i)({SCENE})_((?:SR_|ST_)?B\d+(?:_VCID_\d)?|B?QA(?:_[A-Z]+)?|S[RT]_(?:QA_|CLOUD_|ATMOS_)?"
    r"[A-Z]+|[SV][AZ]A)(|[-_. ].*)\.tiff?"
)
_METADATA_FILE = re.compile(rf"(?i)({SCENE})_(MTL\.(txt|xml|json)|(\w\w_)?stac\.json)")

# USGS's band designations; for OLI, Barsi et al. 2014, Remote Sensing 6(10).
_TM = {
    "B1": Band(485, 70),
    "B2": Band(560, 80),
    "B3": Band(660, 60),
    "B4": Band(830, 140),
    "B5": Band(1650, 200),
    "B7": Band(2215, 270),
}
_ETM = _TM | {"B4": Band(835, 130), "B7": Band(2220, 260)}
_OLI = {
    "B1": Band(443, 16),
    "B2": Band(482, 60),
    "B3": Band(561, 57),
    "B4": Band(655, 37),
    "B5": Band(865, 28),
    "B6": Band(1609, 85),
    "B7": Band(2201, 187),
    "B9": Band(1373, 20, is_for_ground=False),
}
_BANDS_BY_SATELLITE = {4: _TM, 5: _TM, 7: _ETM, 8: _OLI, 9: _OLI}

# Every scene of Collection 2, Level 2 has these.
_LEVEL_2_GAIN = 2.75e-5
_LEVEL_2_OFFSET = -0.2
# A band whose median would come out below this reflectance has been converted already.
_IMPOSSIBLE_MEDIAN = -0.08


def products_among(files: Sequence[Path]) -> list[BandProduct]:
    layers: dict[tuple[str, str], dict[str, Path]] = defaultdict(dict)
    metadata = defaultdict(list)
    for path in files:
        if found := _LAYER_FILE.fullmatch(path.name):
            layers[found[1], found[3]][_layer_name(found[2])] = path
        elif found := _METADATA_FILE.fullmatch(path.name):
            metadata[found[1]].append(path)
    products: list[BandProduct] = []
    for scene, copy in layers or [(scene, "") for scene in metadata]:
        satellite = int(scene[3] if scene[4] == "_" else scene[2])
        own = layers.get((scene, copy), {})
        # A cropped copy is flagged by the original's layers, by their place on the map.
        quality = {k: path for k, path in layers.get((scene, ""), {}).items() if k.startswith("QA")}
        described_by = sorted(metadata[scene], key=lambda path: "_MTL" not in path.name.upper())
        products.append(
            _Landsat(
                name=scene + copy,
                sensor=f"Landsat {satellite}",
                day=date_in(scene),
                bands=_BANDS_BY_SATELLITE.get(satellite, {}),
                layers=quality | own,
                metadata=tuple(described_by),
            )
        )
    return products


def _layer_name(stated: str) -> str:
    return re.sub(r"^SR_(?=B\d)", "", stated.upper())


class _Landsat(BandProduct):
    def layer_of(self, path: Path) -> str | None:
        return next((layer for layer, own in self.layers.items() if own == path), None)

    def scaling(self, stored: Array) -> Scaling:
        is_level_2 = "_L2" in self.name.upper()
        mtl = next((path for path in self.metadata if "_MTL" in path.name.upper()), None)
        scaling = self._stated_scaling(mtl, is_level_2) if mtl else None
        if scaling is None and is_level_2:
            scaling = Scaling(
                dict.fromkeys(self.bands, _LEVEL_2_GAIN),
                dict.fromkeys(self.bands, _LEVEL_2_OFFSET),
                "No MTL file states the scale, so Collection 2's was used: x 0.0000275, minus 0.2.",
            )
        if scaling is None:
            return self._unscaled("No MTL file gives their reflectance, so the values are counts.")
        gain, offset = (next(iter(each.values())) for each in (scaling.gains, scaling.offsets))
        if is_level_2 and np.median(stored) * gain + offset < _IMPOSSIBLE_MEDIAN:
            return self._unscaled(
                "The values are too low to be Landsat's own, so its scale and offset were not "
                "applied. If they are not reflectance from 0 to 1, give --scale."
            )
        return scaling

    def _unscaled(self, note: str) -> Scaling:
        return Scaling(dict.fromkeys(self.bands, 1.0), dict.fromkeys(self.bands, 0.0), note)

    def _stated_scaling(self, mtl: Path, is_level_2: bool) -> Scaling | None:
        """The text, XML and JSON forms have the same keys in the same groups."""
        text = read_text(mtl, limits.MAX_HEADER_BYTES, names_matter=False)
        # Level 2's file repeats the keys with Level 1's values, in another group.
        group = "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS" if is_level_2 else "RADIOMETRIC_RESCALING"
        stated = text.partition(group)[2].partition(group)[0]
        if "REFLECTANCE_MULT" not in stated:
            return None
        sun = 1.0 if is_level_2 else math.sin(math.radians(_number(mtl, text, "SUN_ELEVATION")))
        if sun <= 0:
            return None
        names = [name for name in self.bands if name in self.layers]
        gains, offsets = (
            {
                name: _number(mtl, stated, f"REFLECTANCE_{key}_BAND_{name[1:]}") / sun
                for name in names
            }
            for key in ("MULT", "ADD")
        )
        note = "The scale and offset in its MTL file were applied."
        return Scaling(gains, offsets, note if is_level_2 else f"{note} {TOP_OF_ATMOSPHERE}")

    def quality(self, cube: Cube, read: LayerReader) -> Quality:
        if (path := self.layers.get("QA_PIXEL")) is None:
            return Quality(note="It has no QA_PIXEL file, so clouds are not left out.")
        codes = read(path, 0)
        marks = qa_pixel(codes)
        files = [path]
        if saturation := self.layers.get("QA_RADSAT"):  # a bit for each band, from the lowest
            numbers = [int(name[1:]) for name in cube.band_names if name in self.bands]
            wanted = sum(1 << number - 1 for number in numbers if number <= 7)
            marks.left_out["saturated"] = read(saturation, 0) & wanted != 0
            files.append(saturation)
        is_fill = codes & 1 != 0
        return Quality(marks, is_fill, tuple(files))


def _number(mtl: Path, text: str, key: str) -> float:
    found = re.search(rf"""{key}["\s=:>]+([-+]?\d+\.?\d*([eE][-+]?\d\d?)?)\s*["<,}}\n]""", text)
    if found is None:
        raise HsuError(f"{mtl.name} has no number for {key}. Get the file again.")
    return float(found[1])
