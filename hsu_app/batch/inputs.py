"""Turning files, folders and patterns into a list of cubes, each with a name of its own."""

import glob
import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hsu_app.core.materials import listed
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.folders import (
    cubes_at,
    image_or_itself,
    is_collection,
    is_sidecar,
    named_bands,
)
from hsu_app.io.cubes.formats import is_archive, stem_of
from hsu_app.io.cubes.stack import stack_name
from hsu_app.results.folder import is_result

SUMMARY = "summary.csv"


@dataclass(frozen=True)
class Input:
    """`path` is None for the demo. With a `fault`, the argument led to no cube."""

    name: str
    path: Path | None
    fault: str = ""
    stacked: tuple[Path, ...] = ()  # with `--stack`; `path` is then the first of them


def inputs_for(
    arguments: Sequence[str], recipe: Recipe, not_cubes: Iterable[Path] = ()
) -> list[Input]:
    if recipe.stack and arguments:
        return [_stacked_input(arguments, not_cubes)]
    return find_inputs(arguments, not_cubes)


def find_inputs(arguments: Sequence[str], not_cubes: Iterable[Path] = ()) -> list[Input]:
    """`not_cubes` are the mask, library and such, which may lie in the same folder."""
    ignored = {_identify(path) for path in not_cubes}
    found: dict[Path, Input] = {}
    for argument in arguments:
        path = Path(argument)
        if is_collection(argument):
            matches = (
                [path] if path.is_dir() else map(Path, sorted(glob.glob(argument, recursive=True)))
            )
            paths = [
                p
                for match in matches
                for p in cubes_at(match)
                if _identify(p) not in ignored and not is_result(p.parent)
            ]
            if not paths:
                fault = f"No cube was found at {argument}. To look in subfolders, pass 'FOLDER/**'."
                found[path] = Input(path.name, path, fault)
        else:
            paths = [path] if len(arguments) == 1 or not is_sidecar(path) else []
        for path in paths:
            found.setdefault(
                _identify(path), Input(stem_of(image_or_itself(path)), path.absolute())
            )
    return _named_apart(list(found.values()))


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


def _stacked_input(arguments: Sequence[str], not_bands: Iterable[Path] = ()) -> Input:
    ignored = {_identify(path) for path in not_bands}
    paths = [path.absolute() for path in named_bands(arguments) if _identify(path) not in ignored]
    if not paths:
        return Input(
            "stack", Path(arguments[0]), f"No band was found at {arguments[0]}. Check the path."
        )
    return Input(stack_name(paths), paths[0], stacked=tuple(paths))


def _identify(path: Path) -> Path:
    return Path(os.path.realpath(image_or_itself(path)))


def _named_apart(inputs: list[Input]) -> list[Input]:
    """Namesakes get their folder's name, or else their extension; order does not matter."""

    def fold(name: str) -> str:  # as macOS and Windows compare names
        return unicodedata.normalize("NFC", name).casefold()

    def spellings(item: Input) -> list[str]:
        path = image_or_itself(Path(os.path.abspath(item.path or "")))
        folders, extension = path.parts[1:-1], path.suffix.lstrip(".")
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
    taken, named = {SUMMARY, "", ".", ".."}, []
    for item, names in zip(inputs, options, strict=True):
        own = [name for name in names if counts[fold(name)] == 1]
        numbered = (f"{item.name}_{n}" for n in range(1, len(inputs) + 2))
        name = next(name for name in (*own, *numbered) if fold(name) not in taken)
        taken.add(fold(name))
        named.append(Input(name, item.path, item.fault))
    return named
