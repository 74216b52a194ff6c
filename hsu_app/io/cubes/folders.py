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

_DEEPEST_PRODUCT = 3
# Where an order from DLR has its scenes, beside its readme and tools: ENMAP.HSI.L2A.
_SCENES_OF_AN_ORDER = r"(?i)\w+\.HSI\.L\w+"


def cubes_at(path: Path) -> list[Path]:
    """The file itself if it is a cube; or a folder's cubes, and the products in its subfolders."""
    if not path.is_dir():
        return [image_or_itself(path)] if _is_cube(path) else []
    entries = _entries(path)
    found = [image_or_itself(entry) for entry in entries if _is_cube(entry)]
    scenes = products_in(path)
    found += [scene.band_files[0] for scene in scenes if scene.has_bands]
    found += [product for entry in entries if entry.is_dir() for product in _products(entry, 1)]
    # A scene of which only the metadata is there says so when it is opened.
    return one_for_each_scene(found) or [scene.metadata[0] for scene in scenes]


def one_for_each_scene(paths: Sequence[Path]) -> list[Path]:
    """The first band of a Landsat or Sentinel-2 scene stands for all its files."""
    scenes = scenes_of(paths)
    firsts = {path: scene.band_files[0] for path, scene in scenes.items() if scene.has_bands}
    own = (path for path in paths if path in firsts or not is_preview_or_mask(path))
    return list(dict.fromkeys(firsts.get(path, path) for path in own))


def bands_among(paths: Iterable[Path]) -> list[Path]:
    """Those that may be bands of a stack, by their numbers. Pictures count if nothing else does."""
    files = [path for path in paths if path.is_file() and not path.name.startswith(".")]
    images = {image_or_itself(path) for path in files if may_be_cube(path)}
    return in_natural_order(images or [p for p in files if p.suffix.lower() in PICTURE_SUFFIXES])


def image_or_itself(path: Path) -> Path:
    try:
        return image_for(path)
    except (HsuError, OSError):
        return path  # opening it will say what is wrong


def _products(folder: Path, depth: int) -> Iterator[Path]:
    """Only in a folder of its own, which is how a download unpacks: not among others' files."""
    if len(scenes := products_in(folder)) == 1:
        yield (scenes[0].band_files or scenes[0].metadata)[0]
        return
    entries = _entries(folder)
    images = [entry for entry in entries if entry.is_file() and is_product(entry.name)]
    holds_scenes = re.fullmatch(_SCENES_OF_AN_ORDER, folder.name) is not None
    if len(images) == 1 or holds_scenes:
        yield from images
    if (holds_scenes or not images) and depth < _DEEPEST_PRODUCT:
        for entry in filter(Path.is_dir, entries):
            if holds_scenes or len(entries) == 1 or re.fullmatch(_SCENES_OF_AN_ORDER, entry.name):
                yield from _products(entry, depth + 1)


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError:
        return []


def _is_cube(path: Path) -> bool:
    if path.name.startswith(".") or not path.is_file():
        return False
    if is_tar(path):  # only its name can tell without unpacking all of it
        return is_product(path.name)
    if path.suffix.lower() != ZIP_SUFFIX:
        return may_be_cube(path)
    try:
        return is_product(path.name) or any(
            is_product(Path(n).name) or names_a_scene(n) for n in zip_names(path)
        )
    except (HsuError, OSError):
        return False


_SIDECAR_SUFFIXES = (".xml", ".ovr", ".sta", ".enp", ".prj", ".tfw")


def is_collection(argument: str) -> bool:
    """Whether it is a folder or a pattern. A file may have brackets in its name."""
    return os.path.isdir(argument) or (not os.path.lexists(argument) and glob.has_magic(argument))


def is_sidecar(path: Path) -> bool:
    """What a shell's `*` sweeps up along with the cubes."""
    return is_accessory(path) or (
        path.suffix.lower() in _SIDECAR_SUFFIXES and image_or_itself(path) == path
    )


def named_bands(arguments: Sequence[str]) -> list[Path]:
    """The files, and those that the folders and patterns stand for."""
    paths: list[Path] = []
    for argument in arguments:
        if os.path.isdir(argument):
            entries = _entries(Path(argument))
            # Failing any of its own, it may have a subfolder for each date.
            paths += bands_among(entries) or bands_among(
                path for entry in entries if date_in(entry.name) for path in _entries(entry)
            )
        elif is_collection(argument):
            paths += bands_among(map(Path, glob.glob(argument, recursive=True)))
        elif not is_sidecar(Path(argument)):
            paths.append(image_or_itself(Path(argument)))
    return list(dict.fromkeys(paths))
