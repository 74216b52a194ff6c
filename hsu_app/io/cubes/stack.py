"""`--stack`: a file for each band."""

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.band_names import band_keys
from hsu_app.core.cube import Cube, check_shape
from hsu_app.core.dates import date_in
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import same_grid
from hsu_app.io.containers.arrays.layout import format_shape
from hsu_app.io.containers.arrays.pictures_and_npy import PICTURE_SUFFIXES, mapped, read_picture
from hsu_app.io.containers.files.paths import existing_file, in_natural_order
from hsu_app.io.containers.matlab.matfile import MatFile
from hsu_app.io.cubes import assembly
from hsu_app.io.cubes.quality import read_layer

# What a mask has where there is data: 1, or the highest value of 8 or 16 bits.
_MASK_DATA_VALUES = (1, 255, 65535)
# The end of the prefix that the files' names share: "_B0" in "scene_B0", "-band", or "_1".
_BAND_NUMBER_AT_END = re.compile(r"(?i)((^|[-_. ])(b|band)[-_. ]?\d*|[-_. ]+\d*)$")


def open_stack(
    paths: Sequence[Path], open_file: Callable[[Path], Cube], is_legacy_reading: bool = False
) -> Cube:
    """Makes one cube of all the bands of files that lie on one grid.

    is_legacy_reading: whether to read it as the release that wrote results of format 2 did. That
        took a file's mask for a band like any other, and put no date into the cube's name.
    """
    warnings: list[str] = []
    paths = in_stack_order(paths, warnings)
    cubes = [_open_bare_image(path) or open_file(path) for path in paths]
    _check_grids(paths, cubes)

    layers = cubes if is_legacy_reading else _apply_mask_bands(cubes, warnings)
    parts = assembly.whole_bands(layers)
    name = stack_name(paths)
    shape = (*cubes[0].shape[:2], len(parts))
    check_shape(name, *shape)

    band_names = [band_name for layer in layers for band_name in _band_names(layer)]
    days = by_day(paths)
    _warn_of_several_dates(len(days), band_names, warnings)
    fields = assembly.inherited_fields(parts, band_names, warnings)
    return Cube(
        name if is_legacy_reading else _name_with_day(name, days),
        shape,
        assembly.assembled_source(parts, shape),
        storage=f"stack of {len(paths)} files",
        files=tuple(file for cube in cubes for file in cube.files),
        stacked=tuple(path.absolute() for path in paths),
        is_legacy_reading=is_legacy_reading,
        georeference=cubes[0].georeference,
        warnings=(*warnings, *assembly.inherited_warnings(cubes)),
        **fields,
    )


def in_stack_order(paths: Sequence[Path], warnings: list[str]) -> Sequence[Path]:
    """The files in the order given, or by their numbers if a shell seems to have sorted them."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise HsuError("A file is given twice for the stack. Name each band once.")

    by_number = in_natural_order(paths)
    if list(paths) == by_number or not _is_alphabetical(paths):
        return paths
    warnings.append("The files were stacked by their numbers, so B2 comes before B10.")
    return by_number


def _is_alphabetical(paths: Sequence[Path]) -> bool:
    """Whether a shell would sort them so. Some locales pass over punctuation and case."""
    names = [str(path) for path in paths]
    letters = [re.sub(r"[\W_]", "", name.lower()) for name in names]
    return names == sorted(names) or letters == sorted(letters)


def by_day(paths: Sequence[Path]) -> dict[date | None, list[Path]]:
    """The bands of each date. A file without one, such as a mask of the area, goes with all.

    One file for each date is a series that is meant to be one cube, as of NDVI. Such a series, and
    files of which none has a date, are all under the key None.
    """
    days = [date_in(path.name) or date_in(path.parent.name) for path in paths]
    files_per_day = Counter(day for day in days if day is not None)
    if len(files_per_day) == 1:
        (only_day,) = files_per_day
        return {only_day: list(paths)}
    if all(count == 1 for count in files_per_day.values()):
        return {None: list(paths)}

    dated_paths = list(zip(paths, days, strict=True))
    return {
        day: [path for path, its_day in dated_paths if its_day in (day, None)]
        for day in sorted(files_per_day)
    }


def stack_name(paths: Sequence[Path]) -> str:
    """A name for the cube: what the files' names share, without the band's number."""
    shared = os.path.commonprefix([path.stem for path in paths])  # noqa: RUF071
    return _BAND_NUMBER_AT_END.sub("", shared) or "stack"


def _name_with_day(name: str, days: Collection[date | None]) -> str:
    """Adds the date to a name that lacks it, if the files are of one date."""
    day = next(iter(days))
    if day is None or len(days) > 1 or date_in(name):
        return name
    return f"{name}_{day}"


def _band_names(layer: Cube) -> list[str]:
    if layer.bands == 1:
        return [layer.name]
    return [f"{layer.name} #{band + 1}" for band in range(layer.bands)]


def _warn_of_several_dates(day_count: int, band_names: Sequence[str], warnings: list[str]) -> None:
    if day_count > 1:
        warnings.append(f"These files are of {day_count} dates, and were stacked as one cube.")
    elif _repeats_a_band(band_names):
        warnings.append(
            "Several files are named as the same band. If they are of several dates, write those "
            "into their names as 2024-06-09."
        )


def _repeats_a_band(band_names: Sequence[str]) -> bool:
    """Whether two files are named as one band. If all are, that is a series and does not count."""
    of_single_bands = [name for name in band_names if "#" not in name]
    bands = [frozenset(keys) for keys in map(band_keys, of_single_bands) if keys]
    return 1 < len(set(bands)) < len(bands)


def _apply_mask_bands(cubes: Sequence[Cube], warnings: list[str]) -> list[Cube]:
    """Turns each cube that is a band and its mask into one band with nodata."""
    masks = [_nodata_by_mask_band(cube) for cube in cubes]
    if any(mask is not None for mask in masks):
        warnings.append(
            "A second band that only marks where a file has data was taken as its mask."
        )
    return [
        cube if mask is None else _first_band(cube, outside=mask)
        for cube, mask in zip(cubes, masks, strict=True)
    ]


def _nodata_by_mask_band(cube: Cube) -> Array | None:
    """True where there is no data, if the second of two bands says only that; else None."""
    if cube.bands != 2:
        return None
    layer = read_layer(cube, 1)
    highest = layer.max()
    is_mask = highest in _MASK_DATA_VALUES and ((layer == 0) | (layer == highest)).all()
    return layer == 0 if is_mask else None


def _first_band(cube: Cube, outside: Array) -> Cube:
    """The cube's first band, fit only for `assembly`: its source still gives both bands."""
    return replace(cube, shape=(*cube.shape[:2], 1), outside=outside, bad_bands=())


def _open_bare_image(path: Path) -> Cube | None:
    """Opens a picture or a 2-D array as one band. None if the file is neither.

    Anywhere but in a stack, such an array would be taken for a list of spectra.
    """
    suffix = existing_file(path).suffix.lower()
    values: Array | None = None
    if suffix in PICTURE_SUFFIXES:
        values = _read_grey_picture(path)
    elif suffix == ".npy":
        values = mapped(path)
    elif suffix == ".mat":
        values = _read_sole_array(path)
    if values is None or values.ndim != 2:
        return None

    if values.dtype.kind == "b":
        values = values.astype(np.uint8)
    cube = Cube.from_array(values[:, :, None], name=path.stem)
    return replace(cube, files=(path,))


def _read_grey_picture(path: Path) -> Array:
    """Reads a picture as lines x samples. It may be stored as three equal colours."""
    values = read_picture(path)
    if values.ndim != 3:
        return values
    if (values[..., :3] != values[..., :1]).any():
        raise HsuError(f"{path.name} is a colour picture, not a band. Leave it out.")
    return values[..., 0]


def _read_sole_array(path: Path) -> Array | None:
    """Reads a MATLAB file's one variable that is more than a vector. None unless there is one."""
    file = MatFile(path)
    arrays = [variable for variable in file.variables if variable.size > max(variable.shape)]
    return file.load(arrays[0]) if len(arrays) == 1 else None


def _check_grids(paths: Sequence[Path], cubes: Sequence[Cube]) -> None:
    """Raises unless all the cubes have the first one's size and position."""
    first = cubes[0]
    size = first.shape[:2]
    for path, cube in zip(paths, cubes, strict=True):
        if cube.shape[:2] != size:
            cause = f"is {format_shape(cube.shape[:2])} and {paths[0].name} is {format_shape(size)}"
        elif not same_grid(cube.georeference, first.georeference, size):
            cause = f"lies elsewhere on the map than {paths[0].name}"
        else:
            continue
        raise HsuError(
            f"{path.name} {cause}, so they cannot be stacked. Leave it out, or resample the "
            "bands to one grid."
        )
