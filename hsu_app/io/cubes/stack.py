"""`--stack`: a file for each band."""

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from hsu_app.core.arrays import Array
from hsu_app.core.band_names import band_keys
from hsu_app.core.cube import Cube, check_shape
from hsu_app.core.dates import date_in
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import same_grid
from hsu_app.io.containers.arrays.layout import by
from hsu_app.io.containers.arrays.pictures_and_npy import PICTURE_SUFFIXES, mapped, read_picture
from hsu_app.io.containers.files.paths import existing_file, in_natural_order
from hsu_app.io.containers.matlab.matfile import MatFile
from hsu_app.io.cubes import assembly
from hsu_app.io.cubes.quality import whole_layer

_DATA_MARKS = (1, 255, 65535)  # what a mask has where there is data


def open_stack(
    paths: Sequence[Path], open_one: Callable[[Path], Cube], is_legacy_reading: bool = False
) -> Cube:
    """is_bare: to take masks for bands like any other, as results of format 2 did."""
    warnings: list[str] = []
    paths = in_stack_order(paths, warnings)
    cubes = [_bare_image(path) or open_one(path) for path in paths]
    _check_grids(paths, cubes)
    masks = {
        c: mask for c in cubes if not is_legacy_reading and (mask := _data_mask(c)) is not None
    }
    if masks:
        warnings.append(
            "A second band that only marks where a file has data was taken as its mask."
        )
    layers = [_first_band(cube, masks[cube]) if cube in masks else cube for cube in cubes]
    parts = assembly.whole_bands(layers)
    name = stack_name(paths)
    shape = (*cubes[0].shape[:2], len(parts))
    check_shape(name, *shape)
    names = [
        layer.name if layer.bands == 1 else f"{layer.name} #{band + 1}"
        for layer in layers
        for band in range(layer.bands)
    ]
    if len(days := by_day(paths)) > 1:
        warnings.append(f"These files are of {len(days)} dates, and were stacked as one cube.")
    elif _have_twins(names):
        warnings.append(
            "Several files are named as the same band. If they are of several dates, write those "
            "into their names as 2024-06-09."
        )
    fields = assembly.inherited_fields(parts, names, warnings)
    return Cube(
        name if is_legacy_reading else _with_day(name, days),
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
    if len({path.resolve() for path in paths}) < len(paths):
        raise HsuError("A file is given twice for the stack. Name each band once.")
    if list(paths) == in_natural_order(paths) or not _is_alphabetical(paths):
        return paths
    warnings.append("The files were stacked by their numbers, so B2 comes before B10.")
    return in_natural_order(paths)


def by_day(paths: Sequence[Path]) -> dict[date | None, list[Path]]:
    """The bands of each date. A file without one, such as a mask of the area, goes with all.

    One file for each date is a series that is meant to be one cube, as of NDVI.
    """
    days = [date_in(path.name) or date_in(path.parent.name) for path in paths]
    counts = Counter(filter(None, days))
    if len(counts) < 2 or max(counts.values()) < 2:
        return {next(iter(counts)) if len(counts) == 1 else None: list(paths)}
    return {
        day: [path for path, own in zip(paths, days, strict=True) if own in (day, None)]
        for day in sorted(counts)
    }


def _with_day(name: str, days: Collection[date | None]) -> str:
    day = next(iter(days))
    return f"{name}_{day}" if day and len(days) == 1 and not date_in(name) else name


def _have_twins(names: Sequence[str]) -> bool:
    """Some bands twice, and not one band throughout, which is a series."""
    keys = [frozenset(found) for name in names if "#" not in name and (found := band_keys(name))]
    return 1 < len(set(keys)) < len(keys)


def _data_mask(cube: Cube) -> Array | None:
    """Where there is no data, if the second of its two bands only says that."""
    if cube.bands != 2:
        return None
    layer = whole_layer(cube, 1)
    top = layer.max()
    return layer == 0 if top in _DATA_MARKS and ((layer == 0) | (layer == top)).all() else None


def _first_band(cube: Cube, outside: Array) -> Cube:
    """For `assembly`, which reads of a source only the bands that the shape counts."""
    return replace(cube, shape=(*cube.shape[:2], 1), outside=outside, bad_bands=())


def stack_name(paths: Sequence[Path]) -> str:
    """What the files' names share, without the band's number."""
    shared = os.path.commonprefix([path.stem for path in paths])  # noqa: RUF071
    return re.sub(r"(?i)((^|[-_. ])(b|band)[-_. ]?\d*|[-_. ]+\d*)$", "", shared) or "stack"


def _bare_image(path: Path) -> Cube | None:
    """A picture or a 2-D array, which anywhere else would be taken for a list of spectra."""
    suffix = existing_file(path).suffix.lower()
    values = None
    if suffix in PICTURE_SUFFIXES:
        if (values := read_picture(path)).ndim == 3:
            if (values[..., :3] != values[..., :1]).any():
                raise HsuError(f"{path.name} is a colour picture, not a band. Leave it out.")
            values = values[..., 0]
    elif suffix == ".npy":
        values = mapped(path)
    elif suffix == ".mat":
        file = MatFile(path)
        arrays = [variable for variable in file.variables if variable.size > max(variable.shape)]
        values = file.load(arrays[0]) if len(arrays) == 1 else None
    if values is None or values.ndim != 2:
        return None
    values = values.astype("u1") if values.dtype.kind == "b" else values
    return replace(Cube.from_array(values[:, :, None], name=path.stem), files=(path,))


def _is_alphabetical(paths: Sequence[Path]) -> bool:
    """As a shell expands a pattern: some locales pass over punctuation and case."""
    names = [str(path) for path in paths]
    letters = [re.sub(r"[\W_]", "", name.lower()) for name in names]
    return names == sorted(names) or letters == sorted(letters)


def _check_grids(paths: Sequence[Path], cubes: Sequence[Cube]) -> None:
    first = cubes[0]
    for path, cube in zip(paths, cubes, strict=True):
        if cube.shape[:2] != first.shape[:2]:
            cause = f"is {by(cube.shape[:2])} and {paths[0].name} is {by(first.shape[:2])}"
        elif not same_grid(cube.georeference, first.georeference, first.shape[:2]):
            cause = f"lies elsewhere on the map than {paths[0].name}"
        else:
            continue
        raise HsuError(
            f"{path.name} {cause}, so they cannot be stacked. Leave it out, or resample the "
            "bands to one grid."
        )
