"""Reading a mask in whichever format it is."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, check_layer
from hsu_app.core.errors import HsuError, cannot_read
from hsu_app.core.georeference import Georeference, same_grid
from hsu_app.core.materials import listed
from hsu_app.io.containers.arrays.layout import by
from hsu_app.io.containers.arrays.pictures_and_npy import PICTURE_SUFFIXES, mapped, read_picture
from hsu_app.io.containers.files.paths import existing_file
from hsu_app.io.containers.matlab.matfile import MatFile
from hsu_app.io.cubes.opening import open_cube
from hsu_app.io.features.reading import VECTOR_SUFFIXES
from hsu_app.io.masks import grids, vectors

SUFFIXES = (
    *VECTOR_SUFFIXES,
    ".tif",
    ".tiff",
    ".jp2",
    ".vrt",
    ".hdr",
    ".img",
    *PICTURE_SUFFIXES,
    ".npy",
    ".mat",
)


# An image with more distinct values than this is a measurement or a list of plots, and not codes.
_MOST_CODES = 20


def read_mask(name: str, cube: Cube, warnings: list[str], codes: Sequence[int] = ()) -> Array:
    """The cube's lines x samples, true inside.

    In an image the `codes` are inside; without them, anything but 0 and nodata is.
    """
    path = existing_file(name)
    try:
        return _read(path, cube, codes, warnings)
    except OSError as error:
        raise cannot_read(path, error) from error


def _read(path: Path, cube: Cube, codes: Sequence[int], warnings: list[str]) -> Array:
    suffix = path.suffix.lower()
    size = cube.shape[:2]
    if suffix in VECTOR_SUFFIXES:
        if codes:
            raise HsuError(f"{path.name} has polygons and no codes. Leave out --mask-values.")
        if _map_grid(cube) is None:
            raise HsuError(
                f"{cube.name} has no map position, so the polygons of {path.name} cannot be laid "
                "on it. Draw a region, or use an image of the cube's size."
            )
        return _on_cube(path, vectors.burned(path, cube, warnings), cube)
    if suffix in (".kml", ".kmz"):
        raise HsuError(f"{path.name} is KML. Export it as GeoJSON, a shapefile or a GeoPackage.")
    if suffix == ".mat":
        return _in_file_order(
            _inside(path, _from_matlab(path, size), codes, warnings), cube, warnings
        )
    if suffix in (".npy", *PICTURE_SUFFIXES):
        values = mapped(path) if suffix == ".npy" else _from_picture(path)
        _check_shape(path, values.shape, cube)
        return _in_file_order(_inside(path, values.reshape(size), codes, warnings), cube, warnings)
    return _from_raster(path, cube, codes, warnings)


def _from_raster(path: Path, cube: Cube, codes: Sequence[int], warnings: list[str]) -> Array:
    mask = open_cube(path)
    check_layer(path.name, mask.lines * mask.samples)
    own = mask.georeference
    size = cube.shape[:2]
    fits = mask.shape[:2] == size and same_grid(own, cube.georeference, size)
    grid = None if own is None or (fits and cube.lookup is None) else _map_grid(cube)
    if grid is None or mask.bands > 1:
        _check_shape(path, mask.shape, cube)
    # A code that is asked for counts even if the file calls it nodata, as many do with 0.
    read = mask.source.read if codes else mask.read
    values = np.concatenate([read(*span)[:, :, 0] for span in mask.blocks()])
    inside = _inside(path, values, codes, warnings)
    if own is None:
        return _in_file_order(inside, cube, warnings)
    if grid is None:
        return inside
    unstated = "" if own.crs and grid[0].crs else ", taking both to have the same CRS"
    warnings.append(
        f"The mask {path.name} is on another grid than the cube, and was resampled by its map "
        f"position{unstated}."
    )
    if not inside.any():
        return np.zeros(size, bool)
    return _on_cube(path, grids.resampled(path, inside, own, *grid), cube)


def _in_file_order(inside: Array, cube: Cube, warnings: list[str]) -> Array:
    """A mask without a map position has its lines as the cube's file has them."""
    if not cube.is_turned:
        return inside
    warnings.append(
        f"{cube.name} stores its southern line first, and the mask, which has no map position, was "
        "taken to do so too. Check where it lies."
    )
    return inside[::-1].copy()


def _map_grid(cube: Cube) -> tuple[Georeference, tuple[int, int]] | None:
    if cube.georeference is not None:
        return cube.georeference, cube.shape[:2]
    if cube.lookup is None:
        return None
    return cube.lookup.georeference, cube.lookup.read()[0].shape


def _on_cube(path: Path, on_map: Array, cube: Cube) -> Array:
    if not on_map.any():
        raise HsuError(
            f"The mask {path.name} lies elsewhere on the map than {cube.name}, or covers no "
            "pixel's centre. Check its CRS, or choose another."
        )
    return on_map if cube.lookup is None else grids.as_flown(on_map, cube.lookup, cube.shape[:2])


def _inside(path: Path, values: Array, codes: Sequence[int], warnings: list[str]) -> Array:
    step = 1 + values.size // 1_000_000
    seen = np.unique(values.ravel()[::step])
    seen = seen[seen == seen]
    held = listed([f"{code:g}" for code in seen.astype(float)], 12)
    if codes:
        if not (inside := np.isin(values, codes)).any():
            raise HsuError(
                f"No pixel of {path.name} has a code of --mask-values. It holds {held}: choose "
                "among those."
            )
        return inside
    if 1 < np.count_nonzero(seen) <= _MOST_CODES:
        warnings.append(
            f"The mask {path.name} holds the codes {held}, and all but 0 count as inside. To keep "
            "only some, such as those of clear ground, give --mask-values."
        )
    elif re.search(r"(?i)cloud|cmask", path.stem) and not re.search(
        r"(?i)free|clear|no", path.stem
    ):
        warnings.append(
            f"What is not 0 in {path.name} counts as inside. If that is the cloud, give "
            "--mask-values 0."
        )
    return np.asarray((values != 0) & (values == values))


def _check_shape(path: Path, shape: tuple[int, ...], cube: Cube) -> None:
    if shape not in (cube.shape[:2], (*cube.shape[:2], 1)):
        raise HsuError(
            f"The mask {path.name} is {by(shape)}, but {cube.name} is {by(cube.shape[:2])}. "
            "Use a single band, of the cube's size or with a map position."
        )


def _from_picture(path: Path) -> Array:
    values = read_picture(path)
    return values if values.ndim == 2 else values[..., :3].any(axis=2) & (values[..., 3] > 0)


def _from_matlab(path: Path, size: tuple[int, int]) -> Array:
    file = MatFile(path)
    fitting = [variable for variable in file.variables if variable.shape == size]
    if len(fitting) != 1:
        raise HsuError(
            f"{path.name} holds {len(fitting)} arrays of {by(size)}. Save the mask by itself."
        )
    return file.load(fitting[0])
