"""Turning files, folders and patterns into a list of cubes, each with a name of its own."""

import glob
import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from hsu_app.core.dates import date_in
from hsu_app.core.materials import listed
from hsu_app.core.recipe import Recipe
from hsu_app.io.containers.gdal.tiff import count_bands
from hsu_app.io.cubes.folders import (
    cubes_at,
    image_or_itself,
    is_collection,
    is_sidecar,
    named_bands,
    one_for_each_scene,
)
from hsu_app.io.cubes.formats import is_archive, stem_of
from hsu_app.io.cubes.multispectral.finding import product_of, scenes_of
from hsu_app.io.cubes.multispectral.product import BandProduct
from hsu_app.io.cubes.stack import by_day, stack_name
from hsu_app.results.folder import is_result

SUMMARY = "summary.csv"
COVER_TABLE = "cover.csv"
COVER_PLOT = "cover.png"


@dataclass(frozen=True)
class Input:
    """`path` is None for the demo. With a `fault`, the argument led to no cube."""

    name: str
    path: Path | None
    fault: str = ""
    stacked: tuple[Path, ...] = ()  # if it is a file for each band; `path` is the first of them
    day: date | None = None


def inputs_for(
    arguments: Sequence[str], recipe: Recipe, not_cubes: Iterable[Path] = ()
) -> list[Input]:
    ignored = {_identify(path) for path in not_cubes}
    bands = named_bands(arguments) if recipe.stack else []
    bands = [path.absolute() for path in bands if _identify(path) not in ignored]
    is_whole_product = len(bands) == 1 and (is_archive(bands[0]) or product_of(bands[0]))
    if bands and not is_whole_product:
        return stacks_of(bands)
    return find_inputs(arguments, ignored)


def stacks_of(bands: Sequence[Path]) -> list[Input]:
    """One for each scene or date among them."""
    scenes = scenes_of(bands)
    by_scene = defaultdict(list)
    for path, scene in scenes.items():
        by_scene[scene.name, scene.band_files].append(path)
    if len(by_scene) > 1 and len(scenes) == len(bands):
        groups = [(name, scenes[paths[0]].day, paths) for (name, _), paths in by_scene.items()]
    elif len(days := by_day(bands)) > 1:
        shared = stack_name(bands)
        groups = [(f"{shared}_{day}", day, paths) for day, paths in days.items()]
    else:
        day = scenes[bands[0]].day if bands[0] in scenes else next(iter(days))
        groups = [(stack_name(bands), day, list(bands))]
    return _named_apart([Input(name, own[0], "", tuple(own), day) for name, day, own in groups])


def find_inputs(arguments: Sequence[str], not_cubes: Iterable[Path] = ()) -> list[Input]:
    """`not_cubes` are the mask, library and such, which may lie in the same folder."""
    ignored = {_identify(path) for path in not_cubes}
    paths: list[Path] = []
    faulty: dict[Path, Input] = {}
    for argument in arguments:
        path = Path(argument)
        if is_collection(argument):
            matches = (
                [path] if path.is_dir() else map(Path, sorted(glob.glob(argument, recursive=True)))
            )
            own = [
                p
                for match in matches
                for p in cubes_at(match)
                if _identify(p) not in ignored and not is_result(p.parent)
            ]
            if not own:
                fault = f"No cube was found at {argument}. To look in subfolders, pass 'FOLDER/**'."
                faulty[path] = Input(path.name, path, fault)
            paths += own or [path]
        elif len(arguments) == 1 or not is_sidecar(path):
            paths.append(path)
    paths = one_for_each_scene(paths)
    scenes = scenes_of(paths)
    faulty |= _single_bands([path for path in paths if path not in scenes])
    found: dict[Path, Input] = {}
    for path in paths:
        item = faulty.get(path) or _input_at(path, scenes.get(path))
        found.setdefault(_identify(item.path or path), item)
    return _named_apart(list(found.values()))


def _input_at(path: Path, scene: BandProduct | None) -> Input:
    if scene is None:
        return Input(stem_of(image_or_itself(path)), path.absolute(), day=date_in(path.name))
    bands = scene.band_files if scene.has_bands else ()
    return Input(scene.name, path.absolute(), stacked=bands, day=scene.day)


def _single_bands(paths: Sequence[Path]) -> dict[Path, Input]:
    """Several in one folder share one fault."""
    by_folder = defaultdict(list)
    for path in paths:
        if path.suffix.lower() in (".tif", ".tiff", ".jp2"):
            by_folder[path.absolute().parent].append(path)
    faulty: dict[Path, Input] = {}
    for folder, images in by_folder.items():
        singles = [path for path in images if count_bands(path) == 1] if len(images) > 1 else []
        if len(singles) > 1:
            fault = (
                f"{len(singles)} files in {folder} have a single band each, such as "
                f"{singles[0].name}. Pass --stack to make them one cube, or one for each date."
            )
            faulty |= dict.fromkeys(singles, Input(folder.name, folder, fault))
    return faulty


def passed_over(arguments: Sequence[str], inputs: Sequence[Input]) -> list[str]:
    """For each folder that was named, a sentence on the subfolders and archives left unused."""
    paths = [item.path for item in inputs if item.path is not None and not item.fault]
    used = {each for path in paths for each in (path, *path.parents)}
    sentences = []
    for folder in (Path(argument).absolute() for argument in arguments):
        if folder in used and folder.is_dir():
            names = [
                entry.name
                for entry in sorted(folder.glob("[!.]*"))
                if entry not in used and (is_archive(entry) or _may_hold_cubes(entry))
            ]
            if names:
                sentences.append(
                    f"Passed over in {folder.name}: {listed(names, 20)}. Name an archive to unmix "
                    "it, or pass 'FOLDER/**' to look in subfolders."
                )
    return sentences


def _may_hold_cubes(entry: Path) -> bool:
    return entry.is_dir() and not is_result(entry) and not os.path.exists(entry / SUMMARY)


def _identify(path: Path) -> Path:
    return Path(os.path.realpath(image_or_itself(path)))


def _named_apart(inputs: list[Input]) -> list[Input]:
    """Namesakes get their folder's name, or else their extension; order does not matter."""

    def fold(name: str) -> str:  # as macOS and Windows compare names
        return unicodedata.normalize("NFC", name).casefold()

    def spellings(item: Input) -> list[str]:
        path = image_or_itself(Path(os.path.abspath(item.path or "")))
        folders = path.parts[1:-1]
        extension = path.suffix.lstrip(".")
        deep = ["_".join([*folders[-n:], item.name]) for n in range(1, len(folders) + 1)]
        return [
            item.name,
            *deep[:1],
            f"{item.name}_{extension}",
            *deep[1:],
            f"{deep[-1] if deep else ''}_{extension}",
        ]

    options = [spellings(item) for item in inputs]
    counts = Counter(name for names in options for name in set(map(fold, names)))
    taken = {SUMMARY, COVER_TABLE, COVER_PLOT, "", ".", ".."}
    named = []
    for item, names in zip(inputs, options, strict=True):
        own = [name for name in names if counts[fold(name)] == 1]
        numbered = (f"{item.name}_{n}" for n in range(1, len(inputs) + 2))
        name = next(name for name in (*own, *numbered) if fold(name) not in taken)
        taken.add(fold(name))
        named.append(replace(item, name=name))
    return named
