"""GeoTIFF cubes, with a band on each page or all on one."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, check_layer, check_shape
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Georeference, georeference, georeference_from_gdal
from hsu_app.core.source import Source
from hsu_app.io.containers.envi.data import header_beside, is_tiff
from hsu_app.io.containers.envi.header import Header, read_header
from hsu_app.io.containers.envi.map_info import read_map
from hsu_app.io.containers.files.paths import beside
from hsu_app.io.containers.files.text import read_text
from hsu_app.io.containers.gdal import metadata as gdal_metadata
from hsu_app.io.containers.gdal import tiff
from hsu_app.io.containers.gdal.metadata import BandMetadata, Sidecar
from hsu_app.io.cubes import assembly
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.quality import read_layer, with_warnings, without_bands

# Part of the warning about another format's header. A reader that expects one drops it by this.
BORROWED_HEADER = "was taken to describe"
# A band marked as alpha is a measurement if more than this share of its visible pixels are only
# partly opaque. A judgement: a true alpha band is so only along the edges of the image.
_MAX_TRANSLUCENT_SHARE = 0.5
# Characters of a page's description that are kept as its band's name. A judgement: programs write
# whole documents there.
_MAX_BAND_NAME_LENGTH = 80


@dataclass(frozen=True)
class _Image:
    """What GDAL reads from a file, with what its `.aux.xml` overrides.

    size: lines and samples.
    tags: those of the file as a whole.
    page_count: the number of images in the file, or 0 if there is only one.
    outside: true for each pixel that the file's own mask hides; None if it has no mask.
    is_masked_by_alpha: whether GDAL takes the last band for a mask, as it does in RGBA.
    """

    source: Source
    size: tuple[int, int]
    bands: list[BandMetadata]
    tags: dict[str, str]
    storage: str
    page_count: int
    outside: Array | None
    is_masked_by_alpha: bool
    georeference: Georeference | None
    has_tie_points: bool


def open_geotiff(file: CubeFile) -> Cube:
    """Opens a TIFF or JPEG 2000, with the `.aux.xml`, header, world file and mask beside it."""
    path = file.path.absolute()
    warnings: list[str] = []
    sidecar = gdal_metadata.read_sidecar(path, ("", "ENVI"), warnings)
    image = _read_first_page(path, sidecar)
    # The release that wrote format 1 read only the first page.
    if image.page_count > 1 and not file.is_legacy_reading:
        image = _with_pages_as_bands(image, path, warnings)
    shape = (*image.size, len(image.bands))

    # The metadata is gathered as the fields of one ENVI header. Later sources override earlier.
    header_fields, header_files = _read_header_beside(path, shape, warnings)
    header_fields |= image.tags
    header_fields |= sidecar.tags
    header_fields |= gdal_metadata.header_fields(image.bands, warnings)
    header = Header(path.name, header_fields, warnings)
    fields = gdal_metadata.cube_fields(header, image.bands)

    georeference = image.georeference or read_map(header)
    if georeference is None and image.has_tie_points:
        warnings.append("Tie points and RPCs are not read, so the output has no map.")
    outside = image.outside
    if outside is None:
        outside = _read_mask_beside(path, image.size, warnings)

    cube = Cube(
        path.stem,
        shape,
        image.source,
        image.storage,
        files=(path, *header_files, *sidecar.files),
        outside=outside,
        georeference=georeference,
        warnings=tuple(warnings),
        **fields,
    )
    return _apply_alpha_band(cube, image, file.is_legacy_reading)


def _read_first_page(path: Path, sidecar: Sidecar) -> _Image:
    with tiff.opened(path) as dataset:
        kind = "GeoTIFF" if dataset.driver == "GTiff" else "JPEG 2000"
        return _Image(
            source=tiff.tiff_source(dataset, path),
            size=(dataset.height, dataset.width),
            bands=sidecar.over(gdal_metadata.bands_of_dataset(dataset)),
            tags=gdal_metadata.tidy(dataset.tags() | dataset.tags(ns="ENVI")),
            storage=f"{kind}, {dataset.dtypes[0]}",
            page_count=len(dataset.subdatasets),
            outside=tiff.stored_mask(dataset),
            is_masked_by_alpha=any(flag.name == "alpha" for flag in dataset.mask_flag_enums[0]),
            georeference=_read_georeference(dataset, path, sidecar),
            has_tie_points=bool(dataset.gcps[0] or dataset.rpcs),
        )


def _apply_alpha_band(cube: Cube, image: _Image, is_legacy_reading: bool) -> Cube:
    alpha_bands = [i for i, band in enumerate(image.bands) if band.is_alpha]
    if not alpha_bands:
        return cube
    if not is_legacy_reading:
        return with_alpha(cube, alpha_bands[-1])

    # The release that wrote format 1 masked by alpha only where GDAL does, and still used the band.
    if image.is_masked_by_alpha:
        return replace(cube, outside=read_layer(cube, alpha_bands[-1]) == 0)
    return cube


def with_alpha(cube: Cube, band: int) -> Cube:
    """The cube masked by a band that is marked as alpha, unless that varies as a measurement does.

    GDAL marks the fourth of four byte bands as alpha unless told, near-infrared included.
    """
    alpha = read_layer(cube, band)
    is_visible = alpha > 0
    is_translucent = is_visible & (alpha < alpha.max())
    if is_translucent.mean() > _MAX_TRANSLUCENT_SHARE * is_visible.mean():
        return with_warnings(
            cube,
            f"Band {band + 1} is marked as alpha but varies like a measurement, so it is used.",
        )

    is_transparent = alpha == 0
    outside = is_transparent if cube.outside is None else cube.outside | is_transparent
    return with_warnings(
        without_bands(replace(cube, outside=outside), [band]),
        f"Band {band + 1} is alpha, so its {is_transparent.sum():,} transparent pixels are nodata.",
    )


def _with_pages_as_bands(image: _Image, path: Path, warnings: list[str]) -> _Image:
    """Takes each page of one band and of the first page's size for a band of the cube."""
    if len(image.bands) > 1:
        warnings.append(
            f"{path.name} holds {image.page_count} images, and only the first was read."
        )
        return image
    check_shape(path.name, *image.size, image.page_count)

    layers = []
    bands = []
    for page in range(1, image.page_count + 1):
        with tiff.opened(path, page) as dataset:
            if dataset.shape == image.size and dataset.count == 1:
                bands.append(_page_metadata(dataset))
                source = tiff.tiff_source(dataset, path, page)
                layers.append(Cube(path.name, (*image.size, 1), source))

    skipped = image.page_count - len(layers)
    but_not = f", but not {skipped} of another size" if skipped else ""
    warnings.append(f"The {len(layers)} pages of {path.name} were taken for its bands{but_not}.")
    if len(layers) <= 1:
        return replace(image, bands=bands)
    return replace(
        image,
        source=assembly.assembled_source(assembly.whole_bands(layers), (*image.size, len(bands))),
        bands=bands,
        storage=f"TIFF, a band on each of {len(bands)} pages",
    )


def _page_metadata(dataset: Any) -> BandMetadata:
    """The metadata of a page's one band, with the wavelength, width and name in the page's tags."""
    (band,) = gdal_metadata.bands_of_dataset(dataset)
    page_tags = gdal_metadata.tidy(dataset.tags())
    band_tags = {
        key: text
        for key, text in page_tags.items()
        if key.startswith(("wavelength", "fwhm")) and "," not in text  # a list is of all the pages
    }
    description = page_tags.get("tifftag imagedescription", "")[:_MAX_BAND_NAME_LENGTH]
    return replace(band, tags=band_tags | dict(band.tags), name=band.name or description)


def _read_georeference(dataset: Any, path: Path, sidecar: Sidecar) -> Georeference | None:
    """Looks for the position in GDAL's order: the `.aux.xml`, the file, then a world file."""
    crs = sidecar.crs or dataset.crs
    if sidecar.place is not None:
        return georeference(sidecar.place.transform, crs)

    has_transform = not dataset.transform.is_identity
    world_file = beside(path, rf"{re.escape(path.stem)}\.(tfw|tiff?w|wld)")
    if world_file is not None and not has_transform:
        return georeference_from_gdal(_read_world_file(world_file), crs)
    if crs or has_transform:
        return georeference(tuple(dataset.transform), crs)
    return None


def _read_world_file(path: Path) -> tuple[float, ...]:
    """Reads a world file as a transform in GDAL's order."""
    try:
        words = read_text(path, limits.MAX_HEADER_BYTES).replace(",", ".").split()
        x_by_column, y_by_column, x_by_row, y_by_row, centre_x, centre_y = map(float, words[:6])
    except ValueError:
        raise HsuError(f"{path.name} does not hold six numbers. Correct or remove it.") from None

    # A world file gives the centre of the first pixel, and GDAL's transform its outer corner.
    corner_x = centre_x - (x_by_column + x_by_row) / 2
    corner_y = centre_y - (y_by_column + y_by_row) / 2
    return corner_x, x_by_column, x_by_row, corner_y, y_by_column, y_by_row


def _read_mask_beside(path: Path, size: tuple[int, int], warnings: list[str]) -> Array | None:
    """Reads GDAL's `.msk` file as true where there is no data. None unless one fits the image."""
    mask_path = beside(path, re.escape(f"{path.name}.msk"))
    if mask_path is None:
        return None

    lines, samples = size
    with suppress(HsuError):
        source, shape = tiff.open_layers(mask_path)
        check_layer(mask_path.name, lines * samples)
        if shape == (lines, samples, 1):
            return source.read_once(0, lines)[:, :, 0] == 0
    warnings.append(f"{mask_path.name} is not a TIFF mask of this image, and was ignored.")
    return None


def _read_header_beside(
    path: Path, shape: tuple[int, int, int], warnings: list[str]
) -> tuple[dict[str, str], tuple[Path, ...]]:
    """The fields and path of the ENVI header beside the file. Both are empty unless one fits."""
    header_path = header_beside(path)
    if header_path is None:
        return {}, ()

    try:
        header = read_header(header_path)
        fits = shape == tuple(header.integer(key) for key in ("lines", "samples", "bands"))
    except HsuError:
        fits = False
    if not fits:
        warnings.append(f"{header_path.name} does not describe this image, and was ignored.")
        return {}, ()

    if not is_tiff(header):
        warnings.append(f"{header_path.name} {BORROWED_HEADER} {path.name} too.")
    return dict(header.fields), (header_path,)


FORMAT = CubeFormat("GeoTIFF", open_geotiff, (".tif", ".tiff"), tiff.SIGNATURES)
JPEG_2000 = CubeFormat("JPEG 2000", open_geotiff, (".jp2",), tiff.JPEG_2000_SIGNATURES)
