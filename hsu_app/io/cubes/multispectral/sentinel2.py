"""Sentinel-2 L1C and L2A: a SAFE, cloud-optimised band files, or a browser's exports."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.dates import date_in
from hsu_app.io.cubes.multispectral.product import (
    TOP_OF_ATMOSPHERE,
    Band,
    BandProduct,
    LayerReader,
    Quality,
    Scaling,
)
from hsu_app.io.cubes.multispectral.sentinel2_metadata import (
    USUAL_DIVISOR,
    read_cloud_polygons,
    read_quantification,
)
from hsu_app.io.cubes.quality import QualityMasks
from hsu_app.io.cubes.quality_codes import decode_scl

# Sentinel-2A's bands in nm, from ESA, in the order of the metadata's `band_id`. They stand for 2B
# and 2C too, so that a series has one set of bands. Those differ by up to 4 nm, and 17 nm in B12.
_BANDS = {
    "B1": Band(442.7, 21, sees_ground=False),
    "B2": Band(492.4, 66),
    "B3": Band(559.8, 36),
    "B4": Band(664.6, 31),
    "B5": Band(704.1, 15),
    "B6": Band(740.5, 15),
    "B7": Band(782.8, 20),
    "B8": Band(832.8, 106),
    "B8A": Band(864.7, 21),
    "B9": Band(945.1, 20, sees_ground=False),
    "B10": Band(1373.5, 31, sees_ground=False),
    "B11": Band(1613.7, 91),
    "B12": Band(2202.4, 175),
}
# The stored values that mark no data and saturation, as the product's metadata lists them.
_NODATA = (0, 65535)

# T33UUU_20240609T101559_B8A_20m.jp2, B04.tif, or …_Sentinel-2_L2A_B8A_(Raw).tiff. The files of one
# scene share what comes before and after the layer and its resolution.
_LAYER_FILE = re.compile(
    r"(?i)(?P<prefix>|.*[-_. ])(?P<layer>B0?[1-9]|B1[0-2]|B0?8A|SCL|TCI|AOT|WVP|PVI)"
    r"(?:_(?P<metres>[126]0)m)?(?P<suffix>|[-_. ].*)\.(jp2|tiff?)"
)
# Of a layer's copies, that with the last of these resolutions in m is used. None is a name without
# one. The cube's grid is that of 20 m, so a copy at that size needs no resampling.
_RESOLUTIONS_WORST_FIRST = ("60", "10", "20", None)
# Part of a name that shows the sensor: Sentinel-2, S2A, or a tile and time, T33UUU_20240609T.
_SENSOR_IN_NAME = re.compile(r"(?i)sentinel.?2|(?<![a-z])S2[ABC](?![a-z])|T\d\d[A-Z]{3}_\d{8}T")
# Layers that show the sensor, as other sensors have none of these names.
_DISTINCTIVE_LAYERS = {"B8A", "SCL"}
# ESA's metadata: MTD_MSIL2A.xml, the same under a catalogue's name, or the SAFE's manifest.
_METADATA_FILE = re.compile(r"(?i)MTD_MSIL(1C|2A)\.xml|product_metadata\.xml|manifest\.safe")
# A catalogue's STAC item: S2A_33UUU_20240609_0_L2A.json, item.json, or scene_stac.json.
_STAC_FILE = re.compile(r"(?i)(S2[ABC]_.*|item|stac|.*[-_.]stac)\.json")
# A SAFE's cloud mask: a raster since 2022, and polygons before.
_CLOUD_FILE = re.compile(r"MSK_(CLASSI_B00\.jp2|CLOUDS_B00\.gml)")
# Where a SAFE has its metadata, L1C's bands, L2A's bands, and its cloud masks.
_SAFE_PATTERNS = (
    "*",
    "GRANULE/*/IMG_DATA/*",
    "GRANULE/*/IMG_DATA/R?0m/*",
    "GRANULE/*/QI_DATA/MSK_CL*",
)
# How far above a file its SAFE may be: the fifth parent of GRANULE/*/IMG_DATA/R10m/band.jp2.
_SAFE_DEPTH = 5

# The day on which ESA's processing baseline 04.00, which brought the offset, came into use.
_FIRST_DAY_WITH_OFFSET = date(2022, 1, 25)
# A reflectance that true values seldom fall below. A judgement: correcting for the atmosphere
# takes water and shadow to about -0.01, and an offset applied twice takes them to about -0.1.
_MIN_PLAUSIBLE_REFLECTANCE = -0.025
# If over this share of the darkest band would fall below that, the offset has been taken off
# already. A judgement: higher needs more dark ground to notice, and lower heeds faulty pixels.
_MAX_IMPLAUSIBLE_SHARE = 0.01


def enclosing_safe_folder(path: Path) -> Path | None:
    """The SAFE folder that a path is, or lies in, whatever that is called now; else None."""
    for folder in (path, *path.parents[:_SAFE_DEPTH]):
        granules = folder / "GRANULE"
        is_at_top = folder in (path, path.parent)
        is_in_granules = granules in (path, *path.parents)
        if (is_at_top or is_in_granules) and granules.is_dir():
            return folder
    return None


def files_in_safe(folder: Path) -> list[Path]:
    """The files of a SAFE that may be its metadata, its layers or its cloud mask."""
    return [path for pattern in _SAFE_PATTERNS for path in sorted(folder.glob(pattern))]


def products_among(files: Sequence[Path], folder: Path) -> list[BandProduct]:
    """The Sentinel-2 scenes among the files of one folder or SAFE."""
    esa_metadata = [path for path in files if _METADATA_FILE.fullmatch(path.name)]
    stac_items = [path for path in files if _STAC_FILE.fullmatch(path.name)]
    cloud_files = [path for path in files if _CLOUD_FILE.fullmatch(path.name)]
    groups = _group_layers(files)
    if esa_metadata and not groups:
        groups = [_LayerGroup(label="", layers={})]

    # Where a folder has several dates, only a file that is named for one can describe its scene.
    days = {date_in(group.label) for group in groups}
    is_one_day = len(days) <= 1 and len(stac_items) <= 1

    products: list[BandProduct] = []
    for label, layers in groups:
        items = stac_items if is_one_day else _of_day(stac_items, date_in(label))
        names = _candidate_names(label, items, folder)
        is_named_so = any(map(_SENSOR_IN_NAME.search, names))
        if not (is_named_so or esa_metadata or _DISTINCTIVE_LAYERS.intersection(layers)):
            continue  # any camera's files may be called B1, B2 and so on

        if cloud_files:
            layers["clouds"] = cloud_files[0]
        names_with_digits = (name for name in names if re.search(r"\d", name))
        products.append(
            _Sentinel2(
                name=next(names_with_digits, label or folder.name),
                sensor="Sentinel-2",
                day=next(filter(None, map(date_in, names)), None),
                bands=_BANDS,
                layers=layers,
                metadata=(*esa_metadata, *items) if is_one_day else tuple(items),
                nodata=_NODATA,
            )
        )
    return products


class _LayerGroup(NamedTuple):
    """Files whose names differ only in the layer. `label` is the rest of their name."""

    label: str
    layers: dict[str, Path]


def _group_layers(files: Sequence[Path]) -> list[_LayerGroup]:
    """Groups the files that are named as layers, keeping the best copy of each layer."""
    matches = {}
    for path in files:
        match = _LAYER_FILE.fullmatch(path.name)
        if match and not path.name.startswith("MSK_"):
            matches[path] = match

    def preference(path: Path) -> int:
        return _RESOLUTIONS_WORST_FIRST.index(matches[path]["metres"])

    layers_by_affixes: dict[tuple[str, str], dict[str, Path]] = defaultdict(dict)
    for path in sorted(matches, key=preference):
        match = matches[path]
        layers_by_affixes[match["prefix"], match["suffix"]][_layer_name(match["layer"])] = path

    separators = "-_. "
    return [
        _LayerGroup((prefix.rstrip(separators) + suffix).strip(separators), layers)
        for (prefix, suffix), layers in layers_by_affixes.items()
    ]


def _layer_name(in_file_name: str) -> str:
    """Names a layer as `_BANDS` does: b04 is B4."""
    return in_file_name.upper().replace("B0", "B")


def _of_day(files: list[Path], day: date | None) -> list[Path]:
    return [path for path in files if day is not None and date_in(path.name) == day]


def _candidate_names(label: str, stac_items: list[Path], folder: Path) -> list[str]:
    """The names that may tell a scene's sensor and date, or serve as its own, the best first."""
    names = [label, *(item.stem for item in stac_items), folder.name]
    if folder.suffix.upper() == ".SAFE":
        names.insert(0, folder.stem)
    return names


class _Sentinel2(BandProduct):
    """A Sentinel-2 scene, of L1C or L2A."""

    def layer_of(self, path: Path) -> str | None:
        match = _LAYER_FILE.fullmatch(path.name)
        if match is None:
            return None
        name = _layer_name(match["layer"])
        if name not in self.layers:
            return None
        # In a SAFE it may be the copy at another resolution.
        return (
            name if self.layers[name] == path or enclosing_safe_folder(path) is not None else None
        )

    def read_scaling(self, darkest: Array) -> Scaling:
        scaling = self._choose_scaling(darkest)
        names = [self.name, *(path.name for path in self.metadata)]
        if any("L1C" in name for name in names):
            return replace(scaling, note=f"{scaling.note} {TOP_OF_ATMOSPHERE}")
        return scaling

    def _choose_scaling(self, darkest: Array) -> Scaling:
        """Takes the metadata's scale, and its offset unless the pixels rule that out."""
        if "(raw)" in self.name.lower():
            note = "A browser's export has no offset. If it is not from 0 to 1, give --scale."
            return _as_scaling(1, {}, note)

        quantification = read_quantification(self.metadata, list(_BANDS))
        if quantification is None:
            note = f"No metadata states the scale, so the values were divided by {USUAL_DIVISOR:g}."
            return _as_scaling(USUAL_DIVISOR, {}, note, is_offset_known=False)

        file = quantification.file
        divisor = quantification.divisor
        offsets = quantification.offsets
        if not any(offsets.values()):
            # A STAC item's word is not enough for a scene that may have had an offset.
            predates_offset = self.day is not None and self.day < _FIRST_DAY_WITH_OFFSET
            is_from_esa = file.suffix.lower() == ".xml"
            note = f"The values were divided by {divisor:g}, with no offset, as {file.name} states."
            return _as_scaling(divisor, {}, note, is_offset_known=predates_offset or is_from_esa)

        offset = min(offsets.values())
        reflectance = (darkest + offset) / divisor
        if np.mean(reflectance < _MIN_PLAUSIBLE_REFLECTANCE) > _MAX_IMPLAUSIBLE_SHARE:
            note = (
                f"{file.name} states an offset of {offset:g}, but the darkest pixels show that "
                f"it has been taken off already, so it was not applied. --offset {offset:g} "
                "applies it."
            )
            return _as_scaling(divisor, {}, note)
        note = f"The offset of {offset:g} and the scale in {file.name} were applied."
        return _as_scaling(divisor, offsets, note)

    def read_quality(self, cube: Cube, read_codes: LayerReader) -> Quality:
        if path := self.layers.get("SCL"):
            codes = read_codes(path, 0)
            masks = decode_scl(codes)
            if masks is None:
                return Quality(note=f"{path.name} is no list of codes, so clouds are not left out.")
            return Quality(masks, outside=codes == 0, files=(path,))

        path = self.layers.get("clouds")
        if path is None:
            return Quality(note="It has no SCL file, so clouds are not left out.")
        if path.suffix == ".gml":
            return Quality(QualityMasks(read_cloud_polygons(path, cube)), files=(path,))
        cloud, cirrus, snow = (read_codes(path, band) > 0 for band in range(3))
        masks = QualityMasks(left_out={"cloud": cloud, "cirrus": cirrus}, kept={"snow": snow})
        return Quality(masks, files=(path,))


def _as_scaling(
    divisor: float, offsets: dict[str, float], note: str, is_offset_known: bool = True
) -> Scaling:
    """Turns (stored + offset) / divisor into stored x gain + offset. A missing offset is 0."""
    gains = dict.fromkeys(_BANDS, 1 / divisor)
    scaled_offsets = {name: offsets.get(name, 0.0) / divisor for name in _BANDS}
    return Scaling(gains, scaled_offsets, note, is_offset_known)
