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
from hsu_app.io.cubes.quality_codes import decode_qa_pixel, has_any_bit

# A scene's name in a collection, or from before those: LC09_L2SP_193023_20240609_20240610_02_T1,
# or LT52240631988227CUB02.
SCENE = (
    r"L[COTE]0[4-9]_L[12][A-Z]{2}_\d{6}_\d{8}_\d{8}_0\d_[A-Z\d]{2}|L[COTE][4-8]\d{13}[A-Z]{3}\d\d"
)
# A layer's name: SR_B4, B6_VCID_1, QA_PIXEL, SR_QA_AEROSOL, ST_TRAD, or the angle SZA.
_LAYER = (
    r"(?:SR_|ST_)?B\d+(?:_VCID_\d)?|B?QA(?:_[A-Z]+)?|S[RT]_(?:QA_|CLOUD_|ATMOS_)?[A-Z]+|[SV][AZ]A"
)
# <scene>_SR_B4.TIF. A suffix after the layer, such as "_clip", tells a copy from the original.
_LAYER_FILE = re.compile(rf"(?i)(?P<scene>{SCENE})_(?P<layer>{_LAYER})(?P<suffix>|[-_. ].*)\.tiff?")
# <scene>_MTL.txt, or <scene>_SR_stac.json.
_METADATA_FILE = re.compile(rf"(?i)(?P<scene>{SCENE})_(MTL\.(txt|xml|json)|(\w\w_)?stac\.json)")

# The Thematic Mapper's reflective bands, in nm, from USGS's band designations.
_TM_BANDS = {
    "B1": Band(485, 70),
    "B2": Band(560, 80),
    "B3": Band(660, 60),
    "B4": Band(830, 140),
    "B5": Band(1650, 200),
    "B7": Band(2215, 270),
}
# Those of the Enhanced Thematic Mapper Plus, from the same source.
_ETM_BANDS = _TM_BANDS | {"B4": Band(835, 130), "B7": Band(2220, 260)}
# Those of the Operational Land Imager, from Barsi et al. 2014, Remote Sensing 6(10).
_OLI_BANDS = {
    "B1": Band(443, 16),
    "B2": Band(482, 60),
    "B3": Band(561, 57),
    "B4": Band(655, 37),
    "B5": Band(865, 28),
    "B6": Band(1609, 85),
    "B7": Band(2201, 187),
    "B9": Band(1373, 20, sees_ground=False),
}
# By the satellite's number. Landsat 6 did not reach orbit.
_BANDS_BY_SATELLITE = {4: _TM_BANDS, 5: _TM_BANDS, 7: _ETM_BANDS, 8: _OLI_BANDS, 9: _OLI_BANDS}

# Reflectance per stored count, as the MTL file of every scene of Collection 2, Level 2 states it.
_LEVEL_2_GAIN = 2.75e-5
# The reflectance of a stored 0, from the same source.
_LEVEL_2_OFFSET = -0.2
# A band whose median would come out below this reflectance has been converted already. A
# judgement: dark water lies a little below 0, and a dark band stored x 10,000 gives nearly -0.2.
_MIN_MEDIAN_REFLECTANCE = -0.08
# The bit of QA_PIXEL that is set outside the scene, in Collection 2.
_FILL_BIT = 0
# QA_RADSAT has bit n - 1 set where band n is saturated. It is read for the bands up to this one,
# which are all that see the ground.
_LAST_GROUND_BAND = 7


def products_among(files: Sequence[Path]) -> list[BandProduct]:
    """The Landsat scenes among a folder's files. Each set of copies, such as `_clip`, is one."""
    layers: dict[tuple[str, str], dict[str, Path]] = defaultdict(dict)  # by scene and suffix
    metadata = defaultdict(list)  # by scene
    for path in files:
        if match := _LAYER_FILE.fullmatch(path.name):
            layers[match["scene"], match["suffix"]][_layer_name(match["layer"])] = path
        elif match := _METADATA_FILE.fullmatch(path.name):
            metadata[match["scene"]].append(path)
    if not layers:
        layers = {(scene, ""): {} for scene in metadata}

    products: list[BandProduct] = []
    for (scene, suffix), scene_layers in layers.items():
        # A cropped copy is flagged by the original's layers, by their place on the map.
        originals = layers.get((scene, ""), {})
        quality_layers = {name: path for name, path in originals.items() if name.startswith("QA")}
        satellite = _satellite_number(scene)
        products.append(
            _Landsat(
                name=scene + suffix,
                sensor=f"Landsat {satellite}",
                day=date_in(scene),
                bands=_BANDS_BY_SATELLITE.get(satellite, {}),
                layers=quality_layers | scene_layers,
                metadata=tuple(sorted(metadata[scene], key=_is_mtl, reverse=True)),
            )
        )
    return products


def _layer_name(in_file_name: str) -> str:
    """Names a layer alike at both levels: SR_B4 is B4."""
    return re.sub(r"^SR_(?=B\d)", "", in_file_name.upper())


def _satellite_number(scene: str) -> int:
    """The 9 of LC09_L2SP…, or the 5 of LT5224…."""
    is_of_collection = scene[4] == "_"
    return int(scene[3] if is_of_collection else scene[2])


def _is_mtl(path: Path) -> bool:
    return "_MTL" in path.name.upper()


class _Landsat(BandProduct):
    """A Landsat scene, of Level 1 or Level 2."""

    @property
    def _is_level_2(self) -> bool:
        return "_L2" in self.name.upper()

    def layer_of(self, path: Path) -> str | None:
        return next((name for name, file in self.layers.items() if file == path), None)

    def read_scaling(self, darkest: Array) -> Scaling:
        mtl = next(filter(_is_mtl, self.metadata), None)
        scaling = self._read_mtl_scaling(mtl) if mtl else None
        if not self._is_level_2:
            note = "No MTL file gives their reflectance, so the values are counts."
            return scaling or self._uniform_scaling(1.0, 0.0, note)

        if scaling is None:
            scaling = self._uniform_scaling(
                _LEVEL_2_GAIN,
                _LEVEL_2_OFFSET,
                "No MTL file states the scale, so Collection 2's was used: x 0.0000275, minus 0.2.",
            )
        # At Level 2 all the bands are scaled alike.
        gain = next(iter(scaling.gains.values()))
        offset = next(iter(scaling.offsets.values()))
        if np.median(darkest) * gain + offset < _MIN_MEDIAN_REFLECTANCE:
            note = (
                "The values are too low to be Landsat's own, so its scale and offset were not "
                "applied. If they are not reflectance from 0 to 1, give --scale."
            )
            return self._uniform_scaling(1.0, 0.0, note)
        return scaling

    def _uniform_scaling(self, gain: float, offset: float, note: str) -> Scaling:
        return Scaling(dict.fromkeys(self.bands, gain), dict.fromkeys(self.bands, offset), note)

    def _read_mtl_scaling(self, mtl: Path) -> Scaling | None:
        """Reads the scaling in an MTL file. None if it gives no reflectance, or the sun was down.

        For a stored value Q, with each band's REFLECTANCE_MULT M and REFLECTANCE_ADD A:

            Level 2: reflectance = M Q + A
            Level 1: reflectance = (M Q + A) / sin(SUN_ELEVATION)

        The text, XML and JSON forms have the same keys in the same groups.
        """
        text = read_text(mtl, limits.MAX_HEADER_BYTES, names_matter=False)
        # Level 2's file repeats the keys with Level 1's values, in another group.
        if self._is_level_2:
            group = _mtl_group(text, "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS")
        else:
            group = _mtl_group(text, "RADIOMETRIC_RESCALING")
        if "REFLECTANCE_MULT" not in group:
            return None

        note = "The scale and offset in its MTL file were applied."
        illumination = 1.0
        if not self._is_level_2:
            note = f"{note} {TOP_OF_ATMOSPHERE}"
            illumination = math.sin(math.radians(_mtl_number(mtl, text, "SUN_ELEVATION")))
        if illumination <= 0:
            return None

        def read_for_each_band(key: str) -> dict[str, float]:
            return {
                name: _mtl_number(mtl, group, f"{key}_BAND_{_band_number(name)}") / illumination
                for name in self.bands
                if name in self.layers
            }

        gains = read_for_each_band("REFLECTANCE_MULT")
        offsets = read_for_each_band("REFLECTANCE_ADD")
        return Scaling(gains, offsets, note)

    def read_quality(self, cube: Cube, read_codes: LayerReader) -> Quality:
        qa_path = self.layers.get("QA_PIXEL")
        if qa_path is None:
            return Quality(note="It has no QA_PIXEL file, so clouds are not left out.")
        codes = read_codes(qa_path, 0)
        masks = decode_qa_pixel(codes)
        files = [qa_path]

        if saturation_path := self.layers.get("QA_RADSAT"):
            numbers = [_band_number(name) for name in cube.band_names if name in self.bands]
            bits = [number - 1 for number in numbers if number <= _LAST_GROUND_BAND]
            masks.left_out["saturated"] = has_any_bit(read_codes(saturation_path, 0), *bits)
            files.append(saturation_path)
        return Quality(masks, outside=has_any_bit(codes, _FILL_BIT), files=tuple(files))


def _band_number(name: str) -> int:
    return int(name.removeprefix("B"))


def _mtl_group(text: str, name: str) -> str:
    """The text from a group's name to where that comes again, or to the end if it does not."""
    after_start = text.partition(name)[2]
    return after_start.partition(name)[0]


def _mtl_number(mtl: Path, text: str, key: str) -> float:
    """Finds a key's number in any of the forms `KEY = 2.0E-05`, `<KEY>2.0<` and `"KEY": "2.0"`."""
    match = re.search(rf"""{key}["\s=:>]+([-+]?\d+\.?\d*([eE][-+]?\d\d?)?)\s*["<,}}\n]""", text)
    if match is None:
        raise HsuError(f"{mtl.name} has no number for {key}. Get the file again.")
    return float(match[1])
