"""GeoTIFF cubes, with a band on each page or all on one."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from hsu_app.core import limits
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, check_layer, check_shape
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Georeference, georeference, georeference_from_gdal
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
from hsu_app.io.cubes.quality import whole_layer


def open_geotiff(file: CubeFile) -> Cube:
    path = file.path.absolute()
    warnings = list[str]()
    sidecar = gdal_metadata.read_sidecar(path, ("", "ENVI"), warnings)
    with tiff.opened(path) as dataset:
        source = tiff.tiff_source(dataset, path)
        size = (dataset.height, dataset.width)
        bands = sidecar.over(gdal_metadata.bands_of_dataset(dataset))
        tags = gdal_metadata.tidy(dataset.tags() | dataset.tags(ns="ENVI"))
        kind = "GeoTIFF" if dataset.driver == "GTiff" else "JPEG 2000"
        storage = f"{kind}, {dataset.dtypes[0]}"
        pages = len(dataset.subdatasets)
        outside = tiff.stored_mask(dataset)
        is_rgba = "alpha" in (flag.name for flag in dataset.mask_flag_enums[0])
        place = _place(dataset, path, sidecar)
        has_tie_points = dataset.gcps[0] or dataset.rpcs
    if pages > 1 and not file.is_legacy_reading:
        layers, bands = _pages(path, pages, size, bands, warnings)
        if len(layers) > 1:
            source = assembly.assembled_source(assembly.whole_bands(layers), (*size, len(bands)))
            storage = f"TIFF, a band on each of {len(bands)} pages"
    shape = (*size, len(bands))
    stated, header_files = _header_fields(path, shape, warnings)
    stated |= tags | dict(sidecar.tags) | gdal_metadata.header_fields(bands, warnings)
    header = Header(path.name, stated, warnings)
    fields = gdal_metadata.cube_fields(header, bands)
    if (place := place or read_map(header)) is None and has_tie_points:
        warnings.append("Tie points and RPCs are not read, so the output has no map.")
    cube = Cube(
        path.stem,
        shape,
        source,
        storage,
        (path, *header_files, *sidecar.files),
        outside=_mask_beside(path, size, warnings) if outside is None else outside,
        georeference=place,
        warnings=tuple(warnings),
        **fields,
    )
    alphas = [i for i, band in enumerate(bands) if band.is_alpha]
    if alphas and file.is_legacy_reading:
        return replace(cube, outside=whole_layer(cube, alphas[-1]) == 0) if is_rgba else cube
    return with_alpha(cube, alphas[-1]) if alphas else cube


def with_alpha(cube: Cube, band: int) -> Cube:
    """GDAL marks the fourth of four byte bands as alpha unless told, near-infrared included."""
    alpha = whole_layer(cube, band)
    between = (alpha > 0) & (alpha < alpha.max())
    if between.mean() > 0.5 * (alpha > 0).mean():
        note = f"Band {band + 1} is marked as alpha but varies like a measurement, so it is used."
        return replace(cube, warnings=(*cube.warnings, note))
    hidden = alpha == 0 if cube.outside is None else cube.outside | (alpha == 0)
    note = f"Band {band + 1} is alpha, so its {(alpha == 0).sum():,} transparent pixels are nodata."
    bad = tuple(sorted({*cube.bad_bands, band}))
    return replace(cube, outside=hidden, bad_bands=bad, warnings=(*cube.warnings, note))


def _pages(
    path: Path, count: int, size: tuple[int, int], first: list[BandMetadata], warnings: list[str]
) -> tuple[list[Cube], list[BandMetadata]]:
    """The pages that are bands, and their metadata."""
    if len(first) > 1:
        warnings.append(f"{path.name} holds {count} images, and only the first was read.")
        return [], first
    check_shape(path.name, *size, count)
    layers = []
    bands = []
    for page in range(1, count + 1):
        with tiff.opened(path, page) as dataset:
            if (dataset.shape, dataset.count) == (size, 1):
                (band,) = gdal_metadata.bands_of_dataset(dataset)
                own = gdal_metadata.tidy(dataset.tags())
                stated = {key: own[key] for key in own if re.match("wavelength|fwhm", key)}
                stated = {key: text for key, text in stated.items() if "," not in text}
                name = band.name or own.get("tifftag imagedescription", "")[:80]
                bands.append(replace(band, tags=stated | dict(band.tags), name=name))
                layers.append(Cube(path.name, (*size, 1), tiff.tiff_source(dataset, path, page)))
    warnings.append(
        f"The {len(layers)} pages of {path.name} were taken for its bands"
        + (f", but not {count - len(layers)} of another size." if len(layers) < count else ".")
    )
    return layers, bands


def _place(dataset: Any, path: Path, sidecar: Sidecar) -> Georeference | None:
    """In GDAL's order: the `.aux.xml`, the file itself, then a world file."""
    crs = sidecar.crs or dataset.crs
    if sidecar.place is not None:
        return georeference(sidecar.place.transform, crs)
    world = beside(path, rf"{re.escape(path.stem)}\.(tfw|tiff?w|wld)")
    if world is None or not dataset.transform.is_identity:
        is_placed = crs or not dataset.transform.is_identity
        return georeference(tuple(dataset.transform), crs) if is_placed else None
    try:
        text = read_text(world, limits.MAX_HEADER_BYTES).replace(",", ".")
        a, d, b, e, x, y = map(float, text.split()[:6])
    except ValueError:
        raise HsuError(f"{world.name} does not hold six numbers. Correct or remove it.") from None
    # A world file gives the centre of the first pixel.
    return georeference_from_gdal((x - (a + b) / 2, a, b, y - (d + e) / 2, d, e), crs)


def _mask_beside(path: Path, size: tuple[int, int], warnings: list[str]) -> Array | None:
    if (mask := beside(path, re.escape(f"{path.name}.msk"))) is None:
        return None
    try:
        source, shape = tiff.open_layers(mask)
        check_layer(mask.name, size[0] * size[1])
        if shape == (*size, 1):
            return source.read_once(0, size[0])[:, :, 0] == 0
    except HsuError:
        pass
    warnings.append(f"{mask.name} is not a TIFF mask of this image, and was ignored.")
    return None


def _header_fields(
    path: Path, shape: tuple[int, int, int], warnings: list[str]
) -> tuple[dict[str, str], tuple[Path, ...]]:
    """Of an ENVI header beside the file, if that describes it."""
    if (header_path := header_beside(path)) is None:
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
        warnings.append(f"{header_path.name} was taken to describe {path.name} too.")
    return dict(header.fields), (header_path,)


FORMAT = CubeFormat("GeoTIFF", open_geotiff, (".tif", ".tiff"), tiff.SIGNATURES)
JPEG_2000 = CubeFormat("JPEG 2000", open_geotiff, (".jp2",), tiff.JPEG_2000_SIGNATURES)
