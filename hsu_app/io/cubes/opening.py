"""Opening a cube in whichever format it is."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from hsu_app.core.cube import Cube, with_nodata
from hsu_app.core.errors import HsuError, cannot_read
from hsu_app.core.python_wording import in_python_words
from hsu_app.core.recipe import Recipe
from hsu_app.io.containers.files.paths import existing_file
from hsu_app.io.cubes.archive import open_archive
from hsu_app.io.cubes.cube_format import CubeFile
from hsu_app.io.cubes.folders import cubes_at
from hsu_app.io.cubes.formats import format_names, format_of, image_for, is_archive
from hsu_app.io.cubes.given_wavelengths import with_wavelengths
from hsu_app.io.cubes.multispectral.assembling import open_band_product
from hsu_app.io.cubes.multispectral.finding import (
    METADATA_SUFFIXES,
    bands_of,
    product_made_of,
    product_of,
)
from hsu_app.io.cubes.quality_codes import with_quality_bands
from hsu_app.io.cubes.stack import in_stack_order, open_stack

_DEEPEST_NESTING = 4


def open_cube(
    path: str | Path | Sequence[str | Path],
    *,
    variable: str | None = None,
    shape: tuple[int, int] | None = None,
    pixel_order: str | None = None,
    nodata: float | None = None,
    scale: float | None = None,
    offset: float | None = None,
    wavelengths: str | Path | Sequence[float] | None = None,
    keep_flagged: bool = False,
) -> Cube:
    """The public `open_cube`, in `api/functions.py`, describes the arguments."""
    asked = Recipe(
        variable=variable,
        shape=shape,
        pixel_order=pixel_order,
        nodata=nodata,
        scale=scale,
        offset=offset,
        wavelengths=wavelengths,  # type: ignore[arg-type]  # the recipe converts it
        keep_flagged=keep_flagged,
    )
    opener = _Opener()
    if isinstance(path, str | os.PathLike):
        return _finished(lambda: opener.open(Path(path), asked), path, asked)
    if not (paths := [Path(band) for band in path]):
        raise HsuError("The list of files to stack is empty. Name a file for each band.")
    return _finished(lambda: opener.stack(paths, asked), paths[0], asked)


def open_stack_as_before(paths: Sequence[Path], recipe: Recipe) -> Cube:
    """As results of format 2 read it: every band of every file, knowing no products or masks."""
    opener = _Opener()

    def stack() -> Cube:
        cube = open_stack(paths, lambda band: opener.part(band, recipe), is_legacy_reading=True)
        return replace(cube, reading={"stack": True})

    return _finished(stack, paths[0], recipe)


def _finished(opening: Callable[[], Cube], path: str | Path, recipe: Recipe) -> Cube:
    try:
        cube = opening()
        cube = cube if cube.is_legacy_reading else with_quality_bands(cube)
    except OSError as error:
        raise cannot_read(error.filename or str(path), error) from error
    return with_reading(replace(cube, files=tuple(f.absolute() for f in cube.files)), recipe)


def with_reading(cube: Cube, recipe: Recipe) -> Cube:
    """The cube as the recipe would have it read, noting in `reading` how that was."""
    if recipe.nodata is not None:
        cube = with_nodata(cube, recipe.nodata)
    if recipe.scale is not None:
        cube = replace(cube, gain=1 / recipe.scale, offset=0.0)
    if recipe.offset is not None:
        cube = replace(cube, offset=recipe.offset * cube.gain)
    if recipe.wavelengths is not None and recipe.wavelengths != cube.reading.get("wavelengths"):
        cube = with_wavelengths(cube, recipe.wavelengths, open_cube)
    if recipe.keep_flagged and (flags := cube.flags) is not None:
        left_out = in_python_words(flags.note_if_left_out)  # as a program has the cube
        notes = [note for note in cube.warnings if in_python_words(note) != left_out]
        bad = tuple(band for band in cube.bad_bands if band not in flags.bands)
        cube = replace(cube, flags=None, bad_bands=bad, warnings=(*notes, flags.note_if_kept))
    given = {key: v for key, v in recipe.reading().items() if v is not None and v is not False}
    return replace(cube, reading={**cube.reading, **given})


class _Opener:
    """Opens one cube, and once each the files that it is made of."""

    def __init__(self) -> None:
        self._parts: dict[Path, Cube] = {}
        self._nesting = 0

    def stack(self, paths: Sequence[Path], recipe: Recipe) -> Cube:
        if (product := product_made_of(paths)) is not None:
            cube = open_band_product(product, in_stack_order(paths, []), self.part, recipe)
        else:
            cube = open_stack(paths, lambda band: self.part(band, recipe))
        return replace(cube, reading={"stack": True})

    def open(self, chosen: Path, recipe: Recipe, is_whole: bool = False) -> Cube:
        """is_whole: whether a band's file stands for its scene, as it does in a folder."""
        is_whole = is_whole or chosen.is_dir() or chosen.suffix.lower() in METADATA_SUFFIXES
        chosen = existing_file(_only_cube_in(chosen) if chosen.is_dir() else chosen)
        if is_archive(chosen):
            return open_archive(chosen, recipe, partial(self.open, is_whole=True))
        if is_whole and (product := product_of(chosen)) is not None:
            return open_band_product(product, bands_of(product), self.part, recipe)
        file = CubeFile(image_for(chosen), chosen, recipe, self.part)
        if (known := format_of(file)) is not None:
            return known.open(file)
        if chosen.name.lower().endswith((".tar.bz2", ".tar.xz", ".7z", ".rar")):
            raise HsuError(
                f"{chosen.name} is an archive other than a ZIP or a tar.gz. Unpack it first."
            )
        raise HsuError(
            f"{file.path.name} is not a cube that hsu reads: {format_names(products=False)}, or a "
            f"product of {format_names(products=True)}. If it is ENVI data, "
            f"put its header {file.path.stem}.hdr beside it."
        )

    def part(self, path: Path, recipe: Recipe | None = None) -> Cube:
        if (key := path.resolve()) not in self._parts:
            if self._nesting == _DEEPEST_NESTING:
                raise HsuError(
                    f"{path.name} refers to itself, or lies more than {_DEEPEST_NESTING} files "
                    "deep. Convert it with gdal_translate."
                )
            self._nesting += 1
            cube = self.open(path, recipe or Recipe())
            self._nesting -= 1
            self._parts[key] = with_reading(cube, Recipe(keep_flagged=True))
        return self._parts[key]


def _only_cube_in(folder: Path) -> Path:
    found = cubes_at(folder)
    if len(found) != 1:
        count = f"{len(found)} images" if found else "no cube"
        raise HsuError(
            f"{folder} is a folder with {count} in it. Choose a file inside it; or, if they are "
            "the bands of a cube, pass --stack."
        )
    return found[0]
