"""A cube inside a ZIP or tar file, unpacked into a temporary folder for as long as it is used."""

import shutil
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import AmbiguousFile, HsuError, Reading
from hsu_app.core.progress import Steps
from hsu_app.core.recipe import Recipe
from hsu_app.core.source import Source
from hsu_app.io.containers.files.unpacking import Scratch, is_tar, untar, unzip
from hsu_app.io.cubes.choices import MAX_READINGS_OFFERED
from hsu_app.io.cubes.folders import image_or_itself, one_for_each_scene
from hsu_app.io.cubes.formats import ZIP_SUFFIX, is_product, may_be_cube, stem_of
from hsu_app.io.cubes.multispectral.finding import scenes_of

# The most cubes that a message names. A judgement: paths inside an archive are long.
_MAX_PATHS_IN_MESSAGE = 4


def open_archive(path: Path, recipe: Recipe, open_file: Callable[[Path, Recipe], Cube]) -> Cube:
    """Unpacks an archive and opens its cube, or the one that the recipe's `variable` names."""
    scratch = Scratch()
    _unpack(path, scratch)
    cubes = _unpacked_cubes(path, scratch.path)
    if not cubes:
        raise HsuError(f"{path.name} holds no cube that hsu reads. Unpack it, and look inside.")

    if recipe.variable in cubes:
        cube = open_file(cubes[recipe.variable], recipe.changed(variable=None))
    elif len(cubes) == 1:
        (only,) = cubes.values()
        cube = open_file(only, recipe)
    else:
        raise _which_cube(path, list(cubes))

    lookup = cube.lookup
    if lookup is not None:
        table = lookup.read()  # now, while its file is there
        lookup = replace(lookup, read=lambda: table)
    return replace(
        cube,
        name=stem_of(path),
        source=_UnpackedSource(cube.source, path.absolute(), scratch),
        storage=f"{cube.storage}, in a {'tar' if is_tar(path) else 'ZIP'}",
        files=(path,),
        stacked=(),
        lookup=lookup,
    )


def _unpack(archive: Path, scratch: Scratch) -> None:
    if is_tar(archive):
        untar(archive, scratch)
    else:
        unzip(archive, scratch)


def _unpacked_cubes(archive: Path, folder: Path) -> dict[str, Path]:
    """The cubes in the folder that the archive was unpacked into, by their paths inside it."""
    files = sorted(file for file in folder.rglob("[!.]*") if file.is_file())
    images = [image_or_itself(file) for file in files if may_be_cube(file)]
    cubes = set(one_for_each_scene(images))
    if not cubes:
        # A scene of which only the metadata is there says so when it is opened.
        cubes = {scene.metadata[0] for scene in scenes_of(files).values()}
    if is_tar(archive):  # an order, with a ZIP for each scene. Nothing nests any deeper.
        zips = [file for file in files if file.suffix.lower() == ZIP_SUFFIX]
        cubes.update(file for file in zips if is_product(file.name))
    return {cube.relative_to(folder).as_posix(): cube for cube in sorted(cubes)}


def _which_cube(archive: Path, members: list[str]) -> AmbiguousFile:
    offered = members[:MAX_READINGS_OFFERED]
    return AmbiguousFile(
        f"{archive.name} holds {len(members)} cubes. Unpack it, or pass --variable with one of "
        f"{', '.join(members[:_MAX_PATHS_IN_MESSAGE])}.",
        "Which cube?",
        "variable",
        [Reading(Path(member).name, {"variable": member}) for member in offered],
    )


class _UnpackedSource(Source):
    """A source whose unpacked files are deleted on release, and unpacked again when next read.

    A batch that holds many cubes at once releases each, and so needs room for only one.
    """

    def __init__(self, source: Source, archive: Path, scratch: Scratch) -> None:
        self._source = source
        self._archive = archive
        self._scratch = scratch
        self._is_unpacked = True
        self._lock = threading.Lock()
        self.tile_height = source.tile_height

    def read(self, start: int, stop: int) -> Array:
        return self._unpacked().read(start, stop)

    def read_once(self, start: int, stop: int) -> Array:
        return self._unpacked().read_once(start, stop)

    def load(self) -> Steps[None]:
        yield from self._unpacked().load()

    def release(self) -> None:
        with self._lock:
            self._source.release()
            shutil.rmtree(self._scratch.path, ignore_errors=True)
            self._is_unpacked = False

    def _unpacked(self) -> Source:
        with self._lock:
            if not self._is_unpacked:
                self._scratch.path.mkdir(mode=0o700)
                _unpack(self._archive, self._scratch)
                self._is_unpacked = True
        return self._source
