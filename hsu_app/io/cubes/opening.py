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
    product_made_of,
    product_of,
    require_band_files,
)
from hsu_app.io.cubes.quality_codes import with_quality_bands
from hsu_app.io.cubes.stack import in_stack_order, open_stack

# How many files deep a VRT's sources may lie. A judgement: it is there to stop a VRT that refers
# to itself, and leaves room for a crop of a stack of mosaics.
_MAX_NESTING = 4
_UNSUPPORTED_ARCHIVE_SUFFIXES = (".tar.bz2", ".tar.xz", ".7z", ".rar")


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
    """Opens a file, a folder or an archive, or stacks a list of files.

    The public `open_cube`, in `api/functions.py`, describes the arguments.
    """
    recipe = Recipe(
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
        return _open_and_finish(lambda: opener.open(Path(path), recipe), path, recipe)

    paths = [Path(band) for band in path]
    if not paths:
        raise HsuError("The list of files to stack is empty. Name a file for each band.")
    return _open_and_finish(lambda: opener.stack(paths, recipe), paths[0], recipe)


def open_legacy_stack(paths: Sequence[Path], recipe: Recipe) -> Cube:
    """Opens a stack as the release that wrote results of format 2 did, for one of those results.

    That release took every band of every file, and knew no products or masks.
    """
    opener = _Opener()

    def stack() -> Cube:
        cube = open_stack(
            paths, lambda band: opener.open_part(band, recipe), is_legacy_reading=True
        )
        return replace(cube, reading={"stack": True})

    return _open_and_finish(stack, paths[0], recipe)


def _open_and_finish(open_raw: Callable[[], Cube], path: str | Path, recipe: Recipe) -> Cube:
    """Opens a cube, and applies what is the same for every format.

    path: what to blame for an `OSError` that names no file.
    """
    try:
        cube = open_raw()
        # The release that wrote format 2 flagged no pixels by a quality band of a stack.
        if not cube.is_legacy_reading:
            cube = with_quality_bands(cube)
    except OSError as error:
        raise cannot_read(error.filename or str(path), error) from error

    cube = replace(cube, files=tuple(file.absolute() for file in cube.files))
    return with_reading_options(cube, recipe)


def with_reading_options(cube: Cube, recipe: Recipe) -> Cube:
    """The cube with the recipe's nodata, scale, offset, wavelengths and choice about flags.

    A value is then (stored + offset) / scale. The options that were given are kept in `reading`.
    """
    if recipe.nodata is not None:
        cube = with_nodata(cube, recipe.nodata)
    if recipe.scale is not None:
        cube = replace(cube, gain=1 / recipe.scale, offset=0.0)
    if recipe.offset is not None:
        cube = replace(cube, offset=recipe.offset * cube.gain)
    if recipe.wavelengths is not None and recipe.wavelengths != cube.reading.get("wavelengths"):
        cube = with_wavelengths(cube, recipe.wavelengths, open_cube)
    if recipe.keep_flagged:
        cube = _keep_flagged(cube)

    given = {
        option: value
        for option, value in recipe.reading().items()
        if value is not None and value is not False  # a value of 0 was given
    }
    return replace(cube, reading={**cube.reading, **given})


def _keep_flagged(cube: Cube) -> Cube:
    """Takes back the pixels and bands that the flags left out, and the warning that said so."""
    flags = cube.flags
    if flags is None:
        return cube

    # A cube that was opened from Python has its warnings in Python's words already.
    outdated = in_python_words(flags.note_if_left_out)
    warnings = [warning for warning in cube.warnings if in_python_words(warning) != outdated]
    bad_bands = tuple(band for band in cube.bad_bands if band not in flags.bands)
    return replace(cube, flags=None, bad_bands=bad_bands, warnings=(*warnings, flags.note_if_kept))


class _Opener:
    """Opens one cube, and once each the files that it is made of."""

    def __init__(self) -> None:
        self._parts: dict[Path, Cube] = {}
        self._nesting = 0

    def stack(self, paths: Sequence[Path], recipe: Recipe) -> Cube:
        """Opens files as the bands of one cube: as a product, if they are all of one scene."""
        product = product_made_of(paths)
        if product is None:
            cube = open_stack(paths, lambda band: self.open_part(band, recipe))
        else:
            cube = open_band_product(product, in_stack_order(paths, []), self.open_part, recipe)
        return replace(cube, reading={"stack": True})

    def open(self, chosen: Path, recipe: Recipe, as_whole_scene: bool = False) -> Cube:
        """Opens a file, a folder with one cube, or an archive.

        as_whole_scene: whether a Landsat or Sentinel-2 band's file stands for its whole scene, as
            it does when it was found in a folder or an archive.
        """
        if chosen.is_dir():
            chosen = _only_cube_in(chosen)
            as_whole_scene = True
        elif chosen.suffix.lower() in METADATA_SUFFIXES:
            as_whole_scene = True
        chosen = existing_file(chosen)

        if is_archive(chosen):
            return open_archive(chosen, recipe, partial(self.open, as_whole_scene=True))
        if as_whole_scene and (product := product_of(chosen)) is not None:
            return open_band_product(product, require_band_files(product), self.open_part, recipe)

        file = CubeFile(image_for(chosen), chosen, recipe, self.open_part)
        cube_format = format_of(file)
        if cube_format is None:
            raise _unknown_format(file)
        return cube_format.open(file)

    def open_part(self, path: Path, recipe: Recipe | None = None) -> Cube:
        """Opens a file that the cube is made of. Its flagged pixels are kept."""
        key = path.resolve()
        if key in self._parts:
            return self._parts[key]
        if self._nesting == _MAX_NESTING:
            raise HsuError(
                f"{path.name} refers to itself, or lies more than {_MAX_NESTING} files "
                "deep. Convert it with gdal_translate."
            )

        self._nesting += 1
        cube = self.open(path, recipe or Recipe())
        self._nesting -= 1
        self._parts[key] = with_reading_options(cube, Recipe(keep_flagged=True))
        return self._parts[key]


def _unknown_format(file: CubeFile) -> HsuError:
    if file.chosen.name.lower().endswith(_UNSUPPORTED_ARCHIVE_SUFFIXES):
        return HsuError(
            f"{file.chosen.name} is an archive other than a ZIP or a tar.gz. Unpack it first."
        )
    if file.path.suffix.lower() == ".npz":
        return HsuError(
            f"{file.path.name} is an archive of NumPy arrays. Save the cube alone as a .npy file, "
            "or give its array to hsu_app.unmix in Python."
        )
    return HsuError(
        f"{file.path.name} is not a cube that hsu reads: {format_names(products=False)}, or a "
        f"product of {format_names(products=True)}. If it is ENVI data, "
        f"put its header {file.path.stem}.hdr beside it."
    )


def _only_cube_in(folder: Path) -> Path:
    cubes = cubes_at(folder)
    if len(cubes) != 1:
        count = f"{len(cubes)} images" if cubes else "no cube"
        raise HsuError(
            f"{folder} is a folder with {count} in it. Choose a file inside it; or, if they are "
            "the bands of a cube, pass --stack."
        )
    return cubes[0]
