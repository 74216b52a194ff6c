"""Turning files, folders and patterns into a list of cubes, each with a name of its own."""

import glob
import os
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from hsu_app.core.dates import date_in
from hsu_app.core.materials import listed
from hsu_app.core.recipe import Recipe
from hsu_app.io.containers.gdal.tiff import count_bands
from hsu_app.io.cubes.folders import (
    band_files_in_arguments,
    cubes_at,
    image_or_itself,
    is_collection,
    is_sidecar,
    one_for_each_scene,
)
from hsu_app.io.cubes.formats import is_archive, stem_of
from hsu_app.io.cubes.multispectral.finding import product_of, scenes_of
from hsu_app.io.cubes.multispectral.product import BandProduct
from hsu_app.io.cubes.stack import by_day, stack_name
from hsu_app.results.folder import is_result

# The files that a batch writes beside its result folders, whose names no cube may take.
SUMMARY = "summary.csv"
COVER_TABLE = "cover.csv"
COVER_PLOT = "cover.png"

# The formats in which a product may have a file for each band.
_BAND_FILE_SUFFIXES = (".tif", ".tiff", ".jp2")
# How many unused subfolders and archives a warning names, which keeps it to a few lines.
_MOST_NAMES_PASSED_OVER = 20


@dataclass(frozen=True)
class Input:
    """One cube of a batch, not yet opened.

    name: that of its result folder, which no other cube of the batch has.
    path: its file or folder; None for the demo.
    fault: why the argument led to no cube, if it did not.
    stacked: its files, if it has one for each band.
    day: when it was taken, if its name or its product says.
    """

    name: str
    path: Path | None
    fault: str = ""
    stacked: tuple[Path, ...] = ()
    day: date | None = None


def inputs_for(
    arguments: Sequence[str], recipe: Recipe, not_cubes: Iterable[Path] = ()
) -> list[Input]:
    """Lists the cubes as `find_inputs` does, or as `stacks_of` if the recipe stacks the files."""
    ignored = {_identity_of(path) for path in not_cubes}
    if recipe.stack:
        named = band_files_in_arguments(arguments)
        bands = [path.absolute() for path in named if _identity_of(path) not in ignored]
        is_whole_product = len(bands) == 1 and (is_archive(bands[0]) or product_of(bands[0]))
        if bands and not is_whole_product:
            return stacks_of(bands)
    return find_inputs(arguments, ignored)


def stacks_of(bands: Sequence[Path]) -> list[Input]:
    """Groups the files of bands into cubes: one for each scene, or else for each date."""
    scenes = scenes_of(bands)
    by_scene = defaultdict(list)
    for path, scene in scenes.items():
        by_scene[scene.name, scene.band_files].append(path)

    all_have_scenes = len(scenes) == len(bands)
    if all_have_scenes and len(by_scene) > 1:
        stacks = [
            _stack(name, paths, scenes[paths[0]].day) for (name, _), paths in by_scene.items()
        ]
        return _named_apart(stacks)

    days = by_day(bands)
    name = stack_name(bands)
    if len(days) > 1:
        return _named_apart([_stack(f"{name}_{day}", paths, day) for day, paths in days.items()])
    day = scenes[bands[0]].day if bands[0] in scenes else next(iter(days))
    return _named_apart([_stack(name, bands, day)])


def _stack(name: str, bands: Sequence[Path], day: date | None) -> Input:
    return Input(name, bands[0], stacked=tuple(bands), day=day)


def find_inputs(arguments: Sequence[str], not_cubes: Iterable[Path] = ()) -> list[Input]:
    """Lists each cube once that the arguments name: files, folders and patterns.

    not_cubes: the mask, library and such, which may lie in the same folder.

    A folder or pattern without a cube gives an input with a `fault`, and fails in its turn.
    """
    ignored = {_identity_of(path) for path in not_cubes}
    paths: list[Path] = []
    faulty: dict[Path, Input] = {}
    for argument in arguments:
        path = Path(argument)
        if not is_collection(argument):
            if len(arguments) == 1 or not is_sidecar(path):
                paths.append(path)
        elif cubes := _cubes_in_collection(argument, ignored):
            paths += cubes
        else:
            fault = f"No cube was found at {argument}. To look in subfolders, pass 'FOLDER/**'."
            faulty[path] = Input(path.name, path, fault)
            paths.append(path)

    paths = one_for_each_scene(paths)
    scenes = scenes_of(paths)
    faulty |= _unstacked_bands([path for path in paths if path not in scenes])

    by_identity: dict[Path, Input] = {}
    for path in paths:
        item = faulty.get(path) or _input_at(path, scenes.get(path))
        by_identity.setdefault(_identity_of(item.path or path), item)
    return _named_apart(list(by_identity.values()))


def _cubes_in_collection(folder_or_pattern: str, ignored: Container[Path]) -> list[Path]:
    """The cubes there, without the ignored ones and the rasters of earlier results."""
    if Path(folder_or_pattern).is_dir():
        matches = [folder_or_pattern]
    else:
        matches = sorted(glob.glob(folder_or_pattern, recursive=True))

    cubes = []
    for match in matches:
        for path in cubes_at(Path(match)):
            if _identity_of(path) not in ignored and not is_result(path.parent):
                cubes.append(path)
    return cubes


def _input_at(path: Path, scene: BandProduct | None) -> Input:
    if scene is None:
        return Input(stem_of(image_or_itself(path)), path.absolute(), day=date_in(path.name))
    bands = scene.band_files if scene.has_bands else ()
    return Input(scene.name, path.absolute(), stacked=bands, day=scene.day)


def _unstacked_bands(paths: Sequence[Path]) -> dict[Path, Input]:
    """Finds images of one band that lie together, and gives those of a folder one faulty input."""
    by_folder = defaultdict(list)
    for path in paths:
        if path.suffix.lower() in _BAND_FILE_SUFFIXES:
            by_folder[path.absolute().parent].append(path)

    faulty: dict[Path, Input] = {}
    for folder, images in by_folder.items():
        if len(images) == 1:
            continue
        bands = [path for path in images if count_bands(path) == 1]
        if len(bands) > 1:
            fault = (
                f"{len(bands)} files in {folder} have a single band each, such as "
                f"{bands[0].name}. Pass --stack to make them one cube, or one for each date."
            )
            faulty |= dict.fromkeys(bands, Input(folder.name, folder, fault))
    return faulty


def passed_over(arguments: Sequence[str], inputs: Sequence[Input]) -> list[str]:
    """For each folder that was named, a sentence on the subfolders and archives left unused."""
    used: set[Path] = set()
    for item in inputs:
        if item.path is not None and not item.fault:
            used.update([item.path, *item.path.parents])

    sentences = []
    for argument in arguments:
        folder = Path(argument).absolute()
        if not (folder in used and folder.is_dir()):
            continue
        visible = sorted(folder.glob("[!.]*"))
        names = [entry.name for entry in visible if entry not in used and _may_hold_cubes(entry)]
        if names:
            sentences.append(
                f"Passed over in {folder.name}: {listed(names, _MOST_NAMES_PASSED_OVER)}. Name an "
                "archive to unmix it, or pass 'FOLDER/**' to look in subfolders."
            )
    return sentences


def _may_hold_cubes(entry: Path) -> bool:
    """Whether it is an archive, or a folder other than a result or a batch's output."""
    if is_archive(entry):
        return True
    return entry.is_dir() and not is_result(entry) and not os.path.exists(entry / SUMMARY)


def _identity_of(path: Path) -> Path:
    """One path for all the ways to name a cube: by its header, its image or a link."""
    return Path(os.path.realpath(image_or_itself(path)))


def _named_apart(inputs: list[Input]) -> list[Input]:
    """Gives each input the first of its candidate names that no other input could take.

    So the names do not depend on the inputs' order, unless a number is all that tells them apart.
    """
    candidates = [_candidate_names(item) for item in inputs]
    claims: Counter[str] = Counter()
    for names in candidates:
        claims.update(set(map(_folded, names)))

    taken = {SUMMARY, COVER_TABLE, COVER_PLOT, "", ".", ".."}
    named = []
    for item, names in zip(inputs, candidates, strict=True):
        unique = [name for name in names if claims[_folded(name)] == 1]
        numbered = (f"{item.name}_{n}" for n in range(1, len(inputs) + 2))
        name = next(name for name in (*unique, *numbered) if _folded(name) not in taken)
        taken.add(_folded(name))
        named.append(replace(item, name=name))
    return named


def _candidate_names(item: Input) -> list[str]:
    """The names that an input could have, the best first.

    For /a/b/cube.tif those are cube, b_cube, cube_tif, a_b_cube and a_b_cube_tif.
    """
    path = image_or_itself(Path(os.path.abspath(item.path or "")))
    folders = path.parts[1:-1]
    extension = path.suffix.lstrip(".")
    with_folders = ["_".join([*folders[-n:], item.name]) for n in range(1, len(folders) + 1)]
    with_all_folders = with_folders[-1] if with_folders else ""
    return [
        item.name,
        *with_folders[:1],
        f"{item.name}_{extension}",
        *with_folders[1:],
        f"{with_all_folders}_{extension}",
    ]


def _folded(name: str) -> str:
    """The name as macOS and Windows compare it: regardless of case and of how accents are coded."""
    return unicodedata.normalize("NFC", name).casefold()
