"""`--stack`: a file for each band."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from hsu_app.core.cube import Cube, check_shape
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import same_grid
from hsu_app.io.containers.array_layout import by
from hsu_app.io.containers.bare_arrays import PICTURE_SUFFIXES, mapped, read_picture
from hsu_app.io.containers.matfile import MatFile
from hsu_app.io.containers.paths import existing_file, in_natural_order
from hsu_app.io.cubes import assembly


def open_stack(paths: Sequence[Path], open_one: Callable[[Path], Cube]) -> Cube:
    warnings = []
    if len({path.resolve() for path in paths}) < len(paths):
        raise HsuError("A file is given twice for the stack. Name each band once.")
    if list(paths) != in_natural_order(paths) and _is_alphabetical(paths):
        paths = in_natural_order(paths)
        warnings.append("The files were stacked by their numbers, so B2 comes before B10.")
    cubes = [_bare_image(path) or open_one(path) for path in paths]
    _check_grids(paths, cubes)
    parts, name = assembly.whole_bands(cubes), stack_name(paths)
    shape = (*cubes[0].shape[:2], len(parts))
    check_shape(name, *shape)
    names = [
        cube.name if cube.bands == 1 else f"{cube.name} #{band + 1}"
        for cube in cubes
        for band in range(cube.bands)
    ]
    fields = assembly.inherited_fields(parts, names, warnings)
    return Cube(
        name,
        shape,
        assembly.assembled_source(parts, shape),
        storage=f"stack of {len(paths)} files",
        files=tuple(file for cube in cubes for file in cube.files),
        stacked=tuple(path.absolute() for path in paths),
        georeference=cubes[0].georeference,
        warnings=(*warnings, *assembly.inherited_warnings(cubes)),
        **fields,
    )


def stack_name(paths: Sequence[Path]) -> str:
    """What the files' names share, without the band's number."""
    shared = os.path.commonprefix([path.stem for path in paths])  # noqa: RUF071
    return re.sub(r"(?i)((^|[-_. ])(b|band)[-_. ]?\d*|[-_. ]+\d*)$", "", shared) or "stack"


def _bare_image(path: Path) -> Cube | None:
    """A picture or a 2-D array, which anywhere else would be taken for a list of spectra."""
    suffix, values = existing_file(path).suffix.lower(), None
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
