"""Finding the Landsat and Sentinel-2 scenes that a folder holds, or that a file belongs to."""

import re
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.io.containers.files.paths import plain_path
from hsu_app.io.containers.gdal.tiff import count_bands
from hsu_app.io.cubes.multispectral import landsat, sentinel2
from hsu_app.io.cubes.multispectral.product import MAX_BANDS_IN_BAND_FILE, BandProduct

# The names under which their archives are delivered: <Landsat scene>.tar, or S2A_MSIL2A_….zip.
ARCHIVE_NAMES = rf"({landsat.SCENE})\.tar(\.gz)?|S2[ABC]_MSIL.*\.zip"
METADATA_SUFFIXES = (".txt", ".xml", ".json", ".safe")
_LAYER_SUFFIXES = (".tif", ".tiff", ".jp2")
# Part of a file's name that only a scene has: MTD_MSIL2A.xml, <Landsat scene>_, Sentinel-2_L2A_B.
_SIGN_OF_A_SCENE = re.compile(rf"(?i)MTD_MSIL..\.xml$|({landsat.SCENE})_|Sentinel-2_L\d\w_B")
# The listings whose scenes are remembered. A judgement: a batch asks about the same folder for
# each of its files, and then moves on.
_CACHED_FOLDERS = 8


def products_in(folder: Path) -> tuple[BandProduct, ...]:
    """The scenes directly in a folder. A Sentinel-2 SAFE, or a folder in one, gives its scene.

    The scene with the most bands comes first.
    """
    folder = plain_path(folder)
    try:
        safe = sentinel2.enclosing_safe_folder(folder)
        if safe is not None:
            return _products_among(tuple(sentinel2.files_in_safe(safe)), safe)
        return _products_among(tuple(sorted(folder.glob("[!.]*"))), folder)
    except OSError:
        return ()


@lru_cache(maxsize=_CACHED_FOLDERS)
def _products_among(files: tuple[Path, ...], folder: Path) -> tuple[BandProduct, ...]:
    # Landsat goes first, as Sentinel-2's looser pattern would also match its files.
    of_landsat = landsat.products_among(files)
    taken = {path for product in of_landsat for path in product.layers.values()}
    other_files = [path for path in files if path not in taken]
    of_sentinel = sentinel2.products_among(other_files, folder)

    scenes = filter(_is_a_scene, [*of_landsat, *of_sentinel])
    return tuple(sorted(scenes, key=lambda scene: -len(scene.band_files)))


def _is_a_scene(product: BandProduct) -> bool:
    """Whether files that are named as a scene's are one.

    A whole cube's name can look like a band's: `site_B2.tif` may be the field plot called B2.
    """
    if not product.has_bands:
        return bool(product.metadata)
    return count_bands(product.band_files[0]) <= MAX_BANDS_IN_BAND_FILE


def scenes_of(paths: Iterable[Path]) -> dict[Path, BandProduct]:
    """The scene of each of these files that is a layer of one, or describes one."""
    products_in_folder = cache(products_in)  # so that each folder is listed once
    scenes = {}
    for path in paths:
        if path.suffix.lower() not in (*METADATA_SUFFIXES, *_LAYER_SUFFIXES):
            continue
        for product in products_in_folder(path.parent):
            if _belongs_to(product, plain_path(path)):
                scenes[path] = product
                break
    return scenes


def _belongs_to(product: BandProduct, path: Path) -> bool:
    return path in product.metadata or (product.has_bands and product.layer_of(path) is not None)


def product_of(path: Path) -> BandProduct | None:
    """The scene that a file is a layer of, or describes; None if there is none."""
    return scenes_of([path]).get(path)


def product_made_of(paths: Sequence[Path]) -> BandProduct | None:
    """The one scene of which these are all layers, with two or more that show the ground."""
    scenes = scenes_of(paths)
    distinct_scenes = {scene.band_files for scene in scenes.values()}
    if len(scenes) < len(paths) or len(distinct_scenes) != 1:
        return None

    product = scenes[paths[0]]
    # A set, since a SAFE has copies of one band at several resolutions.
    names = {product.layer_of(plain_path(path)) for path in paths}
    ground_bands = names.intersection(product.ground_bands)
    return product if len(ground_bands) > 1 else None


def is_preview_or_mask(path: Path) -> bool:
    """Whether it is one of the images that a SAFE keeps apart from its bands."""
    return path.parent.name == "QI_DATA"


def names_a_scene(member: str) -> bool:
    """Whether this file in an archive shows that a scene is there."""
    return _SIGN_OF_A_SCENE.search(member) is not None


def require_band_files(product: BandProduct) -> tuple[Path, ...]:
    """The files of the scene's bands. Raises if there are too few for a cube."""
    if not product.has_bands:
        raise HsuError(
            f"Of the {product.sensor} scene {product.name}, the metadata is here but the bands are "
            "not. Download the whole product, or put its band files beside the metadata."
        )
    return product.band_files
