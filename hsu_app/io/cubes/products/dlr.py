"""EnMAP and DESIS, which DLR delivers alike: an image, its metadata in XML, and quality layers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hsu_app.core.arrays import Array, scalar_if_uniform
from hsu_app.core.cube import Cube, check_layer, with_nodata
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.arrays.tiles import TiledSource
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.containers.files.paths import beside
from hsu_app.io.containers.files.safe_xml import number, read_xml
from hsu_app.io.containers.gdal import tiff
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.envi import open_envi
from hsu_app.io.cubes.geotiff import BORROWED_HEADER, open_geotiff
from hsu_app.io.cubes.quality import (
    MAX_METADATA_VALUE,
    RADIANCE_WARNING,
    Defects,
    QualityMasks,
    with_flags,
    with_warnings,
    without_overlap,
)

# What follows the product's name in that of its image: -SPECTRAL_IMAGE.TIF.
_IMAGE_ENDING = r"-SPECTRAL_IMAGE(_COG)?\.(tiff?|bsq|bil|bip)"
# The same for its metadata: -METADATA.XML. Some downloads have the suffix twice.
_METADATA_ENDING = r"-METADATA(\.xml)+"
# Part of the names of its quality layers and quicklooks: -QL_QUALITY_CLOUD.TIF, or -QL_VNIR.TIF.
_ACCESSORY = re.compile(r"(?i)-QL_(QUALITY|PIXELMASK|VNIR|SWIR|IMAGE)")
# Patterns for the tags in a band's element, in lower case. EnMAP and DESIS differ on the width's.
_BAND_TAGS = {
    "centre": "wavelengthcenterofband",
    "width": "fwhmofband|wavelengthwidthofband",
    "gain": "gainofband",
    "offset": "offsetofband",
}
# The stored value for no data in both sensors' L2A: the lowest of int16.
_NODATA = -32768.0
# The code in a quality layer that is taken for no data, and so flags nothing: a byte's highest.
_QUALITY_FILL = 255
# The most layers in a quality file that is read whole. A judgement: DESIS's has 10, and one with
# far more is a mask for each band.
_MAX_QUALITY_LAYERS = 16

# EnMAP's codes are those of ESA SNAP's reader. This one of QL_QUALITY_CLASSES is outside the scene.
_ENMAP_BACKGROUND = 3
# Bits 0 and 1 of QL_QUALITY_TESTFLAGS grade a pixel from 0, which is nominal, to 3. This bit is set
# for the two worst grades.
_ENMAP_LOW_QUALITY_BITS = 0b10
# Its bits 4 and 5 mark saturation, and 6 and 7 an artefact.
_ENMAP_SATURATED_OR_ARTEFACT_BITS = 0b11110000

# The layers of DESIS's QL_QUALITY-2 that are flags. The two after them are retrievals. Their order
# here and below follows one public reader, and not a specification.
_DESIS_FLAG_LAYERS = 8
# Which of them, from 0, leave a pixel out, by the reason.
_DESIS_LEFT_OUT_LAYERS = {"cloud": [5, 6], "shadow": [0]}
# Which of them are only counted.
_DESIS_KEPT_LAYERS = {"haze": [3, 4], "snow": [2]}


class BandTable(NamedTuple):
    """What the metadata says of each band. Centres and widths are in nm.

    A value is the stored value x gain + offset.
    """

    centres: Array
    widths: Array
    gains: Array
    offsets: Array


def read_band_table(root: Element, path: Path) -> BandTable:
    """Reads the bands in the order of their numbers from the XML of the metadata file `path`."""
    table = next(root.iter("bandCharacterisation"), None)
    elements = [] if table is None else [band for band in table if band.tag in ("bandID", "band")]
    if not elements:
        raise HsuError(f"{path.name} lists no bands. Choose the product's METADATA file.")

    rows = [_read_band(element, position, path) for position, element in enumerate(elements, 1)]
    if not (np.abs(rows) < MAX_METADATA_VALUE).all():
        raise HsuError(f"{path.name} has impossible numbers in its bands. Download it again.")
    _, centres, widths, gains, offsets = np.array(sorted(rows)).T
    return BandTable(centres, widths, gains, offsets)


def _read_band(element: Element, position: int, path: Path) -> list[float]:
    """Reads a band's number, which is its position unless it has one, and then its `_BAND_TAGS`."""
    band_number = element.get("number") or element.findtext("bandNumber", str(position))
    row = [number(path, "a band's number", band_number)]
    for quantity, pattern in _BAND_TAGS.items():
        texts = (child.text for child in element if re.fullmatch(pattern, child.tag.lower()))
        row.append(number(path, f"the {quantity} of band {position}", next(texts, None)))
    return row


def _product_file(path: Path, ending: str) -> Path | None:
    """Finds the file with this pattern for its ending, beside a product's image or metadata."""
    product = re.sub(f"(?i)({_IMAGE_ENDING}|{_METADATA_ENDING})$", "", path.name)
    return beside(path, re.escape(product) + ending)


def _open_with_metadata(file: CubeFile, sensor: str) -> tuple[Cube, Element | None]:
    """Opens the image with its metadata's bands. Also returns that XML, if it is there and fits."""
    is_tiff = file.path.suffix.lower().startswith(".tif")
    open_image = open_geotiff if is_tiff else open_envi
    cube = with_nodata(open_image(replace(file, chosen=file.path)), _NODATA)
    cube = replace(cube, storage=f"{sensor}, {cube.storage}", is_zero_padded=True)

    path = _product_file(file.path, _METADATA_ENDING)
    if path is None:
        if cube.wavelengths is None:
            cube = with_warnings(
                cube,
                "The product's METADATA file is not beside it, so its wavelengths and scale "
                "are unknown.",
            )
        return cube, None

    root = read_xml(path)
    table = read_band_table(root, path)
    if len(table.centres) != cube.bands:
        warning = (
            f"{path.name} lists {len(table.centres)} bands and the image has {cube.bands}, so it "
            "was ignored."
        )
        return with_warnings(cube, warning), None

    cube = _apply_band_table(replace(cube, files=(*cube.files, path)), table)
    if root.findtext("base/level", "").startswith("L1"):
        cube = with_warnings(cube, RADIANCE_WARNING)
    return cube, root


def _apply_band_table(cube: Cube, table: BandTable) -> Cube:
    # DESIS comes with an ENVI header beside its TIFF, so that is nothing to warn of.
    warnings = [warning for warning in cube.warnings if BORROWED_HEADER not in warning]
    wavelengths, fwhm = to_nanometres(table.centres, table.widths, "nm", warnings)
    if _is_already_scaled(cube):
        warnings.append("The image was already scaled, so the product's gains were not applied.")
    else:
        cube = replace(
            cube, gain=scalar_if_uniform(table.gains), offset=scalar_if_uniform(table.offsets)
        )
    return replace(cube, wavelengths=wavelengths, fwhm=fwhm, warnings=tuple(warnings))


def _is_already_scaled(cube: Cube) -> bool:
    """Whether the middle line has fractions, where DLR delivers whole counts."""
    if "float" not in cube.storage:
        return False
    middle = cube.lines // 2
    line = cube.source.read(middle, middle + 1)
    return bool((line[np.isfinite(line)] % 1).any())


def _is_flagged(codes: Array) -> Array:
    return (codes > 0) & (codes != _QUALITY_FILL)


class _QualityFiles:
    """Reads a product's quality layers, and remembers which it used and which do not fit.

    Each file is known by the part of its name after the product's, such as QL_QUALITY_CLOUD.
    """

    def __init__(self, cube: Cube) -> None:
        self._cube = cube
        self._used_files: list[Path] = []
        self._warnings: list[str] = []

    def read_layers(self, name: str, min_layers: int = 1) -> Array:
        """Reads codes as lines x samples x layers. They are all 0 unless such a file fits."""
        lines, samples, _ = self._cube.shape
        source = self._open(name, layer_counts=range(min_layers, _MAX_QUALITY_LAYERS + 1))
        if source is None:
            return np.zeros((lines, samples, min_layers), np.uint8)
        check_layer(self._cube.name, lines * samples * min_layers)
        return np.nan_to_num(source.read_once(0, lines)).astype(np.uint8)

    def read_codes(self, name: str) -> Array:
        """Reads a file's first layer, as lines x samples."""
        return self.read_layers(name)[:, :, 0]

    def read_mask(self, name: str) -> Array:
        """Reads a file's first layer, as true for each pixel that it flags."""
        return _is_flagged(self.read_codes(name))

    def open_defects(self, name: str) -> Defects | None:
        """Opens a file with a layer for each band. None unless such a file fits."""
        source = self._open(name, layer_counts=[self._cube.bands])
        if source is None:
            return None

        def read(start: int, stop: int) -> Array:
            return _is_flagged(source.read_once(start, stop))

        return Defects(read, source.tile_height)

    def record_in(self, cube: Cube, cloud_file: str) -> Cube:
        """Gives the cube the files that were used, and warnings about those that could not be."""
        if self._find(cloud_file) is None:
            self._warnings.append(
                f"The product's {cloud_file} file is not beside it, so clouds are kept."
            )
        cube = replace(cube, files=(*cube.files, *self._used_files))
        return with_warnings(cube, *self._warnings)

    def _find(self, name: str) -> Path | None:
        return _product_file(self._cube.files[0], rf"-{name}(_COG)?\.tiff?")

    def _open(self, name: str, layer_counts: Sequence[int]) -> TiledSource | None:
        """Opens a file if it is there, has the image's size, and has an allowed count of layers."""
        path = self._find(name)
        if path is None:
            return None
        source, shape = tiff.open_layers(path)
        if shape[:2] != self._cube.shape[:2] or shape[2] not in layer_counts:
            self._warnings.append(f"{path.name} does not fit the image, so its flags were ignored.")
            return None
        self._used_files.append(path)
        return source


def _open_enmap(file: CubeFile) -> Cube:
    cube, root = _open_with_metadata(file, "EnMAP")
    if root is not None:
        cube = without_overlap(cube, _enmap_swir_bands(root, cube.bands))

    quality = _QualityFiles(cube)
    is_background = quality.read_codes("QL_QUALITY_CLASSES") == _ENMAP_BACKGROUND
    if is_background.any():
        cube = replace(cube, outside=is_background)

    test_flags = quality.read_codes("QL_QUALITY_TESTFLAGS")
    masks = QualityMasks(
        left_out={
            "cloud": quality.read_mask("QL_QUALITY_CLOUD"),
            "cirrus": quality.read_mask("QL_QUALITY_CIRRUS"),
            "cloud shadow": quality.read_mask("QL_QUALITY_CLOUDSHADOW"),
            "saturated or artefact": (test_flags & _ENMAP_SATURATED_OR_ARTEFACT_BITS) > 0,
            "low quality": (test_flags & _ENMAP_LOW_QUALITY_BITS) > 0,
        },
        kept={
            "haze": quality.read_mask("QL_QUALITY_HAZE"),
            "snow": quality.read_mask("QL_QUALITY_SNOW"),
        },
    )
    cube = with_flags(cube, masks, quality.open_defects("QL_PIXELMASK"))
    return quality.record_in(cube, cloud_file="QL_QUALITY_CLOUD")


def _enmap_swir_bands(root: Element, bands: int) -> Array:
    """For each band, whether it is the SWIR detector's. The metadata numbers them from 1."""
    text = root.findtext("specific/swirProductQuality/expectedChannelsList", "")
    swir_numbers = [int(digits) for digits in re.findall(r"\d{1,5}", text)]
    return np.isin(np.arange(1, bands + 1), swir_numbers)


def _open_desis(file: CubeFile) -> Cube:
    cube, _ = _open_with_metadata(file, "DESIS")
    quality = _QualityFiles(cube)
    is_flagged = _is_flagged(quality.read_layers("QL_QUALITY-2", _DESIS_FLAG_LAYERS))

    def masks_of(layers_by_reason: dict[str, list[int]]) -> dict[str, Array]:
        return {
            reason: np.asarray(is_flagged[:, :, layers].any(axis=2))
            for reason, layers in layers_by_reason.items()
        }

    masks = QualityMasks(masks_of(_DESIS_LEFT_OUT_LAYERS), kept=masks_of(_DESIS_KEPT_LAYERS))
    cube = with_flags(cube, masks, quality.open_defects("QL_QUALITY"))
    return quality.record_in(cube, cloud_file="QL_QUALITY-2")


def _image_for(path: Path) -> Path | None:
    """Finds the image beside a metadata file. None if the file is not DLR's metadata."""
    if not re.search(f"(?i){_METADATA_ENDING}$", path.name):
        return None
    image = _product_file(path, _IMAGE_ENDING)
    if image is None:
        raise HsuError(
            f"{path.name} has no SPECTRAL_IMAGE beside it, as GeoTIFF, BSQ, BIL or BIP. "
            "Put the product's files in one folder."
        )
    return image


def _is_image(file: CubeFile) -> bool:
    return re.search(f"(?i){_IMAGE_ENDING}$", file.path.name) is not None


def _is_desis(file: CubeFile) -> bool:
    """Whether an image is DESIS's: by its name, or by a quality file that EnMAP does not have."""
    if not _is_image(file):
        return False
    if file.path.name.upper().startswith("DESIS"):
        return True
    return _product_file(file.path, r"-QL_QUALITY-2\..*") is not None


def _is_accessory(path: Path) -> bool:
    return _ACCESSORY.search(path.name) is not None


# It takes any of DLR's images, so DESIS comes before it in the table of formats.
ENMAP = CubeFormat(
    "EnMAP",
    _open_enmap,
    suffixes=(".tif", ".bsq", ".bil", ".bip"),
    recognises=_is_image,
    delivered_as=rf".*{_IMAGE_ENDING}|ENMAP\d.*\.zip|dims_op_.*\.tar(\.gz)?",
    metadata_suffixes=(".xml",),
    image_for=_image_for,
    is_accessory=_is_accessory,
)
DESIS = replace(
    ENMAP, name="DESIS", open=_open_desis, recognises=_is_desis, delivered_as=r"DESIS-.*\.zip"
)
