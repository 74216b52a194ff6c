"""EnMAP and DESIS, which DLR delivers alike: an image, its metadata in XML, and quality layers."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hsu_app.core.arrays import Array, one_or_each
from hsu_app.core.cube import Cube, check_layer, with_nodata
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.arrays.tiles import TiledSource
from hsu_app.io.containers.bands.wavelengths import to_nanometres
from hsu_app.io.containers.files.paths import beside
from hsu_app.io.containers.files.safe_xml import number, read_xml
from hsu_app.io.containers.gdal import tiff
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.envi import open_envi
from hsu_app.io.cubes.geotiff import open_geotiff
from hsu_app.io.cubes.quality import RADIANCE, Defects, noted, with_flags, without_overlap

_IMAGE = r"-SPECTRAL_IMAGE(_COG)?\.(tiff?|bsq|bil|bip)"
_METADATA = r"-METADATA(\.xml)+"  # some downloads have the suffix twice
_NODATA = -32768.0
# In lower case; EnMAP and DESIS differ on the width's.
_BAND_TAGS = (
    "wavelengthcenterofband",
    "fwhmofband|wavelengthwidthofband",
    "gainofband",
    "offsetofband",
)
_BACKGROUND = 3
_FILL = 255
_LOW_QUALITY = 0b10
_SATURATED_OR_ARTEFACT = 0b11110000


def band_table(root: Element, path: Path) -> Array:
    """Four rows: each band's centre and width in nm, gain and offset."""
    table = next(root.iter("bandCharacterisation"), None)
    bands = [] if table is None else [band for band in table if band.tag in ("bandID", "band")]
    if not bands:
        raise HsuError(f"{path.name} lists no bands. Choose the product's METADATA file.")
    rows = []
    for i, band in enumerate(bands, 1):
        place = number(
            path, "a band's number", band.get("number") or band.findtext("bandNumber", str(i))
        )
        texts = (
            next((c.text for c in band if re.fullmatch(tag, c.tag.lower())), None)
            for tag in _BAND_TAGS
        )
        labels = (f"the {fact} of band {i}" for fact in ("centre", "width", "gain", "offset"))
        rows.append([place, *(number(path, *stated) for stated in zip(labels, texts, strict=True))])
    if not (np.abs(rows) < 1e30).all():
        raise HsuError(f"{path.name} has impossible numbers in its bands. Download it again.")
    return np.array(sorted(rows)).T[1:]


def _sibling(path: Path, ending: str) -> Path | None:
    product = re.sub(f"(?i)({_IMAGE}|{_METADATA})$", "", path.name)
    return beside(path, re.escape(product) + ending)


def _described(file: CubeFile, sensor: str) -> tuple[Cube, Element | None]:
    """The image with what its metadata says of its bands, and that metadata if it fits."""
    is_tiff = file.path.suffix.lower().startswith(".tif")
    cube = (open_geotiff if is_tiff else open_envi)(replace(file, chosen=file.path))
    cube = with_nodata(cube, _NODATA)
    cube = replace(cube, storage=f"{sensor}, {cube.storage}", is_zero_padded=True)
    if (path := _sibling(file.path, _METADATA)) is None:
        if cube.wavelengths is None:
            cube = noted(
                cube,
                "The product's METADATA file is not beside it, so its wavelengths and scale "
                "are unknown.",
            )
        return cube, None
    root = read_xml(path)
    centres, widths, gains, offsets = band_table(root, path)
    if len(centres) != cube.bands:
        note = (
            f"{path.name} lists {len(centres)} bands and the image has {cube.bands}, so it was "
            "ignored."
        )
        return noted(cube, note), None
    warnings = [text for text in cube.warnings if "was taken to describe" not in text]
    nm, fwhm = to_nanometres(centres, widths, "nm", warnings)
    if _is_already_scaled(cube):
        warnings.append("The image was already scaled, so the product's gains were not applied.")
    else:
        cube = replace(cube, gain=one_or_each(gains), offset=one_or_each(offsets))
    if root.findtext("base/level", "").startswith("L1"):
        warnings.append(RADIANCE)
    files = (*cube.files, path)
    return replace(cube, wavelengths=nm, fwhm=fwhm, files=files, warnings=tuple(warnings)), root


def _is_already_scaled(cube: Cube) -> bool:
    if "float" not in cube.storage:
        return False
    line = cube.source.read(cube.lines // 2, cube.lines // 2 + 1)
    return bool((line[np.isfinite(line)] % 1).any())


class _QualityFiles:
    """Reads a product's quality layers, and remembers which it used and which do not fit."""

    def __init__(self, cube: Cube) -> None:
        self._cube = cube
        self._files: list[Path] = []
        self._notes: list[str] = []

    def layers(self, name: str, least: int = 1) -> Array:
        """Lines x samples x layers; all 0 if there is no such file."""
        size = self._cube.shape[:2]
        if (source := self._open(name, lambda count: least <= count <= 16)) is None:
            return np.zeros((*size, least), np.uint8)
        check_layer(self._cube.name, size[0] * size[1] * least)
        return np.nan_to_num(source.read_once(0, size[0])).astype(np.uint8)

    def is_set(self, name: str) -> Array:
        layer = self.layers(name)[:, :, 0]
        return (layer > 0) & (layer != _FILL)

    def defects(self, name: str) -> tuple[Defects | None, int]:
        """And the height of that file's tiles."""
        if (source := self._open(name, lambda count: count == self._cube.bands)) is None:
            return None, 1

        def read(start: int, stop: int) -> Array:
            codes = source.read_once(start, stop)
            return (codes > 0) & (codes != _FILL)

        return read, source.tile_height

    def recorded(self, cube: Cube, clouds: str) -> Cube:
        if self._path(clouds) is None:
            self._notes.append(f"The product's {clouds} file is not beside it, so clouds are kept.")
        return noted(replace(cube, files=(*cube.files, *self._files)), *self._notes)

    def _path(self, name: str) -> Path | None:
        return _sibling(self._cube.files[0], rf"-{name}(_COG)?\.tiff?")

    def _open(self, name: str, has_layers: Callable[[int], bool]) -> TiledSource | None:
        if (path := self._path(name)) is None:
            return None
        source, shape = tiff.open_layers(path)
        if shape[:2] != self._cube.shape[:2] or not has_layers(shape[2]):
            self._notes.append(f"{path.name} does not fit the image, so its flags were ignored.")
            return None
        self._files.append(path)
        return source


def open_enmap(file: CubeFile) -> Cube:
    cube, root = _described(file, "EnMAP")
    if root is not None:
        listed = root.findtext("specific/swirProductQuality/expectedChannelsList", "")
        swir = [int(band) for band in re.findall(r"\d{1,5}", listed)]
        cube = without_overlap(cube, np.isin(np.arange(1, cube.bands + 1), swir))
    quality = _QualityFiles(cube)
    if (background := quality.layers("QL_QUALITY_CLASSES")[:, :, 0] == _BACKGROUND).any():
        cube = replace(cube, outside=background)
    tests = quality.layers("QL_QUALITY_TESTFLAGS")[:, :, 0]
    layers = {
        "cloud": quality.is_set("QL_QUALITY_CLOUD"),
        "cirrus": quality.is_set("QL_QUALITY_CIRRUS"),
        "cloud shadow": quality.is_set("QL_QUALITY_CLOUDSHADOW"),
        "saturated or artefact": tests & _SATURATED_OR_ARTEFACT > 0,
        "low quality": tests & _LOW_QUALITY > 0,
    }
    kept = {"haze": quality.is_set("QL_QUALITY_HAZE"), "snow": quality.is_set("QL_QUALITY_SNOW")}
    cube = with_flags(cube, layers, *quality.defects("QL_PIXELMASK"), kept)
    return quality.recorded(cube, "QL_QUALITY_CLOUD")


def open_desis(file: CubeFile) -> Cube:
    cube, _ = _described(file, "DESIS")
    quality = _QualityFiles(cube)
    codes = quality.layers("QL_QUALITY-2", 8)
    flagged = (codes > 0) & (codes != _FILL)
    layers = {"cloud": flagged[:, :, 5:7].any(axis=2), "shadow": flagged[:, :, 0]}
    kept = {"haze": flagged[:, :, 3:5].any(axis=2), "snow": flagged[:, :, 2]}
    cube = with_flags(cube, layers, *quality.defects("QL_QUALITY"), kept)
    return quality.recorded(cube, "QL_QUALITY-2")


def _is_metadata(path: Path) -> bool:
    return bool(re.search(f"(?i){_METADATA}$", path.name))


def _image_for(path: Path) -> Path | None:
    if not _is_metadata(path):
        return None
    if (image := _sibling(path, _IMAGE)) is None:
        raise HsuError(
            f"{path.name} has no SPECTRAL_IMAGE beside it, as GeoTIFF, BSQ, BIL or BIP. "
            "Put the product's files in one folder."
        )
    return image


def _is_image(file: CubeFile) -> bool:
    return bool(re.search(f"(?i){_IMAGE}$", file.path.name))


def _is_desis(file: CubeFile) -> bool:
    return _is_image(file) and (
        file.path.name.upper().startswith("DESIS")
        or bool(_sibling(file.path, r"-QL_QUALITY-2\..*"))
    )


ENMAP = CubeFormat(
    "EnMAP",
    open_enmap,
    (".tif", ".bsq", ".bil", ".bip"),
    recognises=_is_image,
    delivered_as=rf".*{_IMAGE}|ENMAP\d.*\.zip|dims_op_.*\.tar(\.gz)?",
    metadata_suffixes=(".xml",),
    image_for=_image_for,
    is_accessory=lambda path: bool(
        re.search(r"(?i)-QL_(QUALITY|PIXELMASK|VNIR|SWIR|IMAGE)", path.name)
    ),
)
DESIS = replace(
    ENMAP, name="DESIS", open=open_desis, recognises=_is_desis, delivered_as=r"DESIS-.*\.zip"
)
