"""Turning files, folders and patterns into a list of cubes, each with a name of its own."""

import glob
import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.formats import image_for, may_be_cube
from hsu_app.results.folder import is_result

_SIDECAR_SUFFIXES = (".xml", ".ovr", ".sta", ".enp", ".prj", ".tfw")
SUMMARY = "summary.csv"


@dataclass(frozen=True)
class Input:
    """`path` is None for the demo. With a `fault`, the argument led to no cube."""

    name: str
    path: Path | None
    fault: str = ""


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
                p for match in matches for p in _cubes_at(match) if _identify(p) not in ignored
            ]
            if not paths:
                fault = f"No cube was found at {argument}. To look in subfolders, pass 'FOLDER/**'."
                found[path] = Input(path.name, path, fault)
        else:
            paths = [path] if len(arguments) == 1 or path.suffix not in _SIDECAR_SUFFIXES else []
        for path in paths:
            found.setdefault(_identify(path), Input(_data(path).stem, path.absolute()))
    return _named_apart(list(found.values()))


def is_collection(argument: str) -> bool:
    """Whether it is a folder or a pattern. A file may have brackets in its name."""
    return os.path.isdir(argument) or (not os.path.lexists(argument) and glob.has_magic(argument))


def _cubes_at(path: Path) -> Iterator[Path]:
    try:
        candidates = sorted(path.iterdir()) if path.is_dir() else [path]
    except OSError:
        return
    for candidate in candidates:
        if candidate.name.startswith(".") or not candidate.is_file() or is_result(candidate.parent):
            continue
        if may_be_cube(candidate):
            yield _data(candidate)


def _data(path: Path) -> Path:
    try:
        return image_for(path)
    except (HsuError, OSError):
        return path  # opening it will say what is wrong


def _identify(path: Path) -> Path:
    return Path(os.path.realpath(_data(path)))


def _named_apart(inputs: list[Input]) -> list[Input]:
    """Namesakes get their folder's name, or else their extension; order does not matter."""

    def fold(name: str) -> str:  # as macOS and Windows compare names
        return unicodedata.normalize("NFC", name).casefold()

    def spellings(item: Input) -> list[str]:
        path = _data(Path(os.path.abspath(item.path or "")))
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
