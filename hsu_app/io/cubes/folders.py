"""Finding the cubes in a folder."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from hsu_app.core.dates import date_in
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.arrays.pictures_and_npy import PICTURE_SUFFIXES
from hsu_app.io.containers.files.paths import in_natural_order
from hsu_app.io.containers.files.unpacking import is_tar, zip_names
from hsu_app.io.cubes.formats import (
    ZIP_SUFFIX,
    image_for,
    is_accessory,
    is_product,
    may_be_cube,
)
from hsu_app.io.cubes.multispectral.finding import (
    is_preview_or_mask,
    names_a_scene,
    products_in,
    scenes_of,
)

# How many folders below the chosen one a product is looked for. An unpacked order needs three:
# order/ENMAP.HSI.L2A/scene.
_MAX_PRODUCT_DEPTH = 3
# Where an order from DLR has its scenes, beside its readme and tools: ENMAP.HSI.L2A.
_ORDER_SCENES_FOLDER = re.compile(r"(?i)\w+\.HSI\.L\w+")
# Files that GDAL, ENVI and ArcGIS leave beside an image.
_SIDECAR_SUFFIXES = (".xml", ".ovr", ".sta", ".enp", ".prj", ".tfw")


def cubes_at(path: Path) -> list[Path]:
    """The file itself if it is a cube; or a folder's cubes, and the products in its subfolders."""
    if not path.is_dir():
        return [image_or_itself(path)] if _is_cube(path) else []

    entries = _visible_entries(path)
    cubes = [image_or_itself(entry) for entry in entries if _is_cube(entry)]
    scenes = products_in(path)
    cubes += [scene.band_files[0] for scene in scenes if scene.has_bands]
    for subfolder in filter(Path.is_dir, entries):
        cubes += _downloaded_products(subfolder, depth=1)

    # A scene of which only the metadata is there says so when it is opened.
    return one_for_each_scene(cubes) or [scene.metadata[0] for scene in scenes]


def one_for_each_scene(paths: Sequence[Path]) -> list[Path]:
    """The paths, with a Landsat or Sentinel-2 scene's first band in place of all its files."""
    scenes = scenes_of(paths)
    kept = []
    for path in paths:
        scene = scenes.get(path)
        if scene is not None and scene.has_bands:
            kept.append(scene.band_files[0])
        elif not is_preview_or_mask(path):
            kept.append(path)
    return list(dict.fromkeys(kept))


def bands_among(paths: Iterable[Path]) -> list[Path]:
    """The files that may be the bands of a stack, in the order of their numbers.

    Pictures count only if nothing else does.
    """
    files = [path for path in paths if path.is_file() and not path.name.startswith(".")]
    images = {image_or_itself(path) for path in files if may_be_cube(path)}
    pictures = [path for path in files if path.suffix.lower() in PICTURE_SUFFIXES]
    return in_natural_order(images or pictures)


def image_or_itself(path: Path) -> Path:
    """The file of pixels that a header or a metadata file describes, or else the path itself."""
    try:
        return image_for(path)
    except (HsuError, OSError):
        return path  # opening it will say what is wrong


def _downloaded_products(folder: Path, depth: int) -> Iterator[Path]:
    """Yields the product that has this folder to itself, or the products of an order.

    That is how a download unpacks. A subfolder with several is a collection that was not asked for.
    """
    scenes = products_in(folder)
    if len(scenes) == 1:
        files = scenes[0].band_files or scenes[0].metadata
        yield files[0]
        return

    entries = _visible_entries(folder)
    images = [entry for entry in entries if entry.is_file() and is_product(entry.name)]
    is_order = _holds_scenes_of_order(folder)
    if is_order or len(images) == 1:
        yield from images
    if depth >= _MAX_PRODUCT_DEPTH or (images and not is_order):
        return

    is_only_a_wrapper = len(entries) == 1
    for subfolder in filter(Path.is_dir, entries):
        if is_order or is_only_a_wrapper or _holds_scenes_of_order(subfolder):
            yield from _downloaded_products(subfolder, depth + 1)


def _holds_scenes_of_order(folder: Path) -> bool:
    return _ORDER_SCENES_FOLDER.fullmatch(folder.name) is not None


def _visible_entries(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError:
        return []


def _is_cube(path: Path) -> bool:
    """Whether a folder's file is taken for a cube. An archive is only if it holds a product."""
    if path.name.startswith(".") or not path.is_file():
        return False
    if is_tar(path):  # only its name can tell without unpacking all of it
        return is_product(path.name)
    if path.suffix.lower() == ZIP_SUFFIX:
        return is_product(path.name) or _zip_holds_product(path)
    return may_be_cube(path)


def _zip_holds_product(path: Path) -> bool:
    try:
        members = zip_names(path)
        return any(is_product(Path(member).name) or names_a_scene(member) for member in members)
    except (HsuError, OSError):
        return False


def is_collection(argument: str) -> bool:
    """Whether an argument is a folder or a pattern. A file may have brackets in its name."""
    is_pattern = glob.has_magic(argument) and not os.path.lexists(argument)
    return is_pattern or os.path.isdir(argument)


def is_sidecar(path: Path) -> bool:
    """Whether it is one of the files that a shell's `*` sweeps up along with the cubes."""
    if is_accessory(path):
        return True
    # A product's metadata is XML too, but stands for its image.
    return path.suffix.lower() in _SIDECAR_SUFFIXES and image_or_itself(path) == path


def band_files_in_arguments(arguments: Sequence[str]) -> list[Path]:
    """The files to stack: those named, and those that the folders and patterns stand for."""
    paths: list[Path] = []
    for argument in arguments:
        if os.path.isdir(argument):
            paths += _bands_in_folder(Path(argument))
        elif is_collection(argument):
            paths += bands_among(map(Path, glob.glob(argument, recursive=True)))
        elif not is_sidecar(Path(argument)):
            paths.append(image_or_itself(Path(argument)))
    return list(dict.fromkeys(paths))


def _bands_in_folder(folder: Path) -> list[Path]:
    """The folder's own bands, or failing any, those of its subfolders that are named by date."""
    entries = _visible_entries(folder)
    if bands := bands_among(entries):
        return bands
    dated_folders = [entry for entry in entries if date_in(entry.name)]
    return bands_among(path for dated in dated_folders for path in _visible_entries(dated))
