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
from hsu_app.io.cubes.folders import image_or_itself, one_for_each_scene
from hsu_app.io.cubes.formats import ZIP_SUFFIX, is_product, may_be_cube, stem_of
from hsu_app.io.cubes.multispectral.finding import scenes_of


def open_archive(path: Path, recipe: Recipe, open_file: Callable[[Path, Recipe], Cube]) -> Cube:
    """Where it holds several cubes, the recipe's `variable` names the file."""
    scratch = Scratch()
    _unpack(path, scratch)
    files = sorted(file for file in scratch.path.rglob("[!.]*") if file.is_file())
    images = set(one_for_each_scene([image_or_itself(file) for file in files if may_be_cube(file)]))
    images = images or {each.metadata[0] for each in scenes_of(files).values()}
    if is_tar(path):  # an order, with a ZIP for each scene. Nothing nests any deeper.
        images |= {f for f in files if f.suffix.lower() == ZIP_SUFFIX and is_product(f.name)}
    cubes = {image.relative_to(scratch.path).as_posix(): image for image in sorted(images)}
    if not cubes:
        raise HsuError(f"{path.name} holds no cube that hsu reads. Unpack it, and look inside.")
    if recipe.variable in cubes:
        cube = open_file(cubes[recipe.variable], recipe.changed(variable=None))
    elif len(cubes) == 1:
        cube = open_file(images.pop(), recipe)
    else:
        raise AmbiguousFile(
            f"{path.name} holds {len(cubes)} cubes. Unpack it, or pass --variable with one of "
            f"{', '.join(list(cubes)[:4])}.",
            "Which cube?",
            "variable",
            [Reading(Path(name).name, {"variable": name}) for name in list(cubes)[:9]],
        )
    source = _Unpacked(cube.source, path.absolute(), scratch)
    lookup = cube.lookup
    if lookup is not None:
        table = lookup.read()  # now, while its file is there
        lookup = replace(lookup, read=lambda: table)
    storage = f"{cube.storage}, in a {'tar' if is_tar(path) else 'ZIP'}"
    return replace(
        cube,
        name=stem_of(path),
        source=source,
        storage=storage,
        files=(path,),
        stacked=(),
        lookup=lookup,
    )


def _unpack(path: Path, scratch: Scratch) -> None:
    (untar if is_tar(path) else unzip)(path, scratch)


class _Unpacked(Source):
    """A batch that holds many cubes at once releases each, and so needs room for only one."""

    def __init__(self, source: Source, archive: Path, scratch: Scratch) -> None:
        self._source = source
        self._archive = archive
        self._scratch = scratch
        self._is_unpacked = True
        self._lock = threading.Lock()
        self.tile_height = source.tile_height

    def read(self, start: int, stop: int) -> Array:
        return self._ready().read(start, stop)

    def read_once(self, start: int, stop: int) -> Array:
        return self._ready().read_once(start, stop)

    def load(self) -> Steps[None]:
        yield from self._ready().load()

    def release(self) -> None:
        with self._lock:
            self._source.release()
            shutil.rmtree(self._scratch.path, ignore_errors=True)
            self._is_unpacked = False

    def _ready(self) -> Source:
        with self._lock:
            if not self._is_unpacked:
                self._scratch.path.mkdir(0o700)
                _unpack(self._archive, self._scratch)
                self._is_unpacked = True
        return self._source
