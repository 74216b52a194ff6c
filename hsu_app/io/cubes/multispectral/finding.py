"""Finding the Landsat and Sentinel-2 scenes that a folder holds, or that a file belongs to."""

import re
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.paths import plain_path
from hsu_app.io.containers.gdal.tiff import count_bands
from hsu_app.io.cubes.multispectral import landsat, sentinel2
from hsu_app.io.cubes.multispectral.product import BandProduct

# The names under which their archives are delivered.
ARCHIVE_NAMES = rf"({landsat.SCENE})\.tar(\.gz)?|S2[ABC]_MSIL.*\.zip"
METADATA_SUFFIXES = (".txt", ".xml", ".json", ".safe")


def products_in(folder: Path) -> tuple[BandProduct, ...]:
    """Directly in it; or its own, if it is a SAFE or part of one."""
    folder = plain_path(folder)
    try:
        if (safe := sentinel2.safe_around(folder)) is not None:
            return _products_among(tuple(sentinel2.files_in_safe(safe)), safe)
        return _products_among(tuple(sorted(folder.glob("[!.]*"))), folder)
    except OSError:
        return ()


@lru_cache(maxsize=8)  # a batch asks about the same folder for each of its files
def _products_among(files: tuple[Path, ...], folder: Path) -> tuple[BandProduct, ...]:
    of_landsat = landsat.products_among(files)
    taken = {path for product in of_landsat for path in product.layers.values()}
    others = [path for path in files if path not in taken]
    found = (*of_landsat, *sentinel2.products_among(others, folder))
    return tuple(sorted(filter(_is_a_scene, found), key=lambda each: -len(each.band_files)))


def _is_a_scene(product: BandProduct) -> bool:
    """Whole cubes may be named as bands are, after a plot B2 or after their last band."""
    if not product.has_bands:
        return bool(product.metadata)
    return count_bands(product.band_files[0]) <= 2  # a second band may be a mask


def scenes_of(paths: Iterable[Path]) -> dict[Path, BandProduct]:
    """For those that are a layer or a description of one. Each folder is listed once."""
    in_folder = cache(products_in)
    return {
        path: product
        for path in paths
        if path.suffix.lower() in (*METADATA_SUFFIXES, ".tif", ".tiff", ".jp2")
        for product in reversed(in_folder(path.parent))
        if plain_path(path) in product.metadata
        or (product.has_bands and product.layer_of(plain_path(path)))
    }


def product_of(path: Path) -> BandProduct | None:
    return scenes_of([path]).get(path)


def product_made_of(paths: Sequence[Path]) -> BandProduct | None:
    """The one scene of which these are all layers, with two or more that show the ground."""
    scenes = scenes_of(paths)
    if len(scenes) < len(paths) or len({each.band_files for each in scenes.values()}) != 1:
        return None
    product = scenes[paths[0]]
    bands = [product.bands.get(product.layer_of(plain_path(path)) or "") for path in paths]
    return product if sum(bool(band and band.is_for_ground) for band in bands) > 1 else None


def is_preview_or_mask(path: Path) -> bool:
    """Of those that a SAFE keeps apart from its bands."""
    return path.parent.name == "QI_DATA"


def names_a_scene(member: str) -> bool:
    """Whether this file in an archive shows that a scene is there."""
    return (
        re.search(rf"(?i)MTD_MSIL..\.xml$|({landsat.SCENE})_|Sentinel-2_L\d\w_B", member)
        is not None
    )


def bands_of(product: BandProduct) -> tuple[Path, ...]:
    if not product.has_bands:
        raise HsuError(
            f"Of the {product.sensor} scene {product.name}, the metadata is here but the bands are "
            "not. Download the whole product, or put its band files beside the metadata."
        )
    return product.band_files
