"""Reading a mask in whichever format it is."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, check_layer
from hsu_app.core.errors import HsuError, cannot_read
from hsu_app.core.georeference import same_grid
from hsu_app.core.materials import listed
from hsu_app.io.containers.arrays.layout import format_shape
from hsu_app.io.containers.arrays.pictures_and_npy import PICTURE_SUFFIXES, mapped, read_picture
from hsu_app.io.containers.files.paths import existing_file
from hsu_app.io.containers.matlab.matfile import MatFile
from hsu_app.io.cubes.opening import open_cube
from hsu_app.io.features.placing import Grid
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
# A judgement, which only decides whether there is a warning.
_MAX_CODES = 20
# An image's codes are looked for in at most so many of its pixels. A judgement, to be quick.
_MAX_SAMPLED_PIXELS = 1_000_000
_MAX_LISTED_CODES = 12  # in a message, to keep it readable


def read_mask(name: str, cube: Cube, warnings: list[str], codes: Sequence[int] = ()) -> Array:
    """Reads a file as a mask of the cube's lines x samples, which is true inside.

    codes: the values of an image that are inside. Without them, anything but 0 and nodata is.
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
        return _from_polygons(path, cube, codes, warnings)
    if suffix in (".kml", ".kmz"):
        raise HsuError(f"{path.name} is KML. Export it as GeoJSON, a shapefile or a GeoPackage.")
    if suffix not in (".mat", ".npy", *PICTURE_SUFFIXES):
        return _from_raster(path, cube, codes, warnings)

    if suffix == ".mat":
        values = _from_matlab(path, size)
    else:
        values = mapped(path) if suffix == ".npy" else _from_picture(path)
        _check_shape(path, values.shape, cube)
        values = values.reshape(size)
    return _in_file_order(_inside(path, values, codes, warnings), cube, warnings)


def _from_polygons(path: Path, cube: Cube, codes: Sequence[int], warnings: list[str]) -> Array:
    if codes:
        raise HsuError(f"{path.name} has polygons and no codes. Leave out --mask-values.")
    if _map_grid(cube) is None:
        raise HsuError(
            f"{cube.name} has no map position, so the polygons of {path.name} cannot be laid "
            "on it. Draw a region, or use an image of the cube's size."
        )
    return _on_cube(path, vectors.polygon_mask(path, cube, warnings), cube)


def _from_raster(path: Path, cube: Cube, codes: Sequence[int], warnings: list[str]) -> Array:
    """Reads a mask in any format of cube, and resamples it if it is on another grid."""
    mask = open_cube(path)
    check_layer(path.name, mask.lines * mask.samples)
    grid = _grid_to_resample_to(mask, cube)
    if grid is None or mask.bands > 1:
        _check_shape(path, mask.shape, cube)

    # A code that is asked for counts even if the file calls it nodata, as many do with 0.
    read = mask.source.read if codes else mask.read
    values = np.concatenate([read(start, stop)[:, :, 0] for start, stop in mask.blocks()])
    inside = _inside(path, values, codes, warnings)
    if mask.georeference is None:
        return _in_file_order(inside, cube, warnings)
    if grid is None:
        return inside

    assert grid.georeference is not None
    both_have_crs = mask.georeference.crs and grid.georeference.crs
    assumption = "" if both_have_crs else ", taking both to have the same CRS"
    warnings.append(
        f"The mask {path.name} is on another grid than the cube, and was resampled by its map "
        f"position{assumption}."
    )
    if not inside.any():
        return np.zeros(cube.shape[:2], bool)
    return _on_cube(path, grids.resample(path, inside, mask.georeference, grid), cube)


def _grid_to_resample_to(mask: Cube, cube: Cube) -> Grid | None:
    """The cube's map grid, or None if the mask is on its pixels or either has no map position."""
    if mask.georeference is None:
        return None
    size = cube.shape[:2]
    is_same_grid = mask.shape[:2] == size and same_grid(mask.georeference, cube.georeference, size)
    if is_same_grid and cube.lookup is None:
        return None
    return _map_grid(cube)


def _in_file_order(inside: Array, cube: Cube, warnings: list[str]) -> Array:
    """Turns a mask without a map position as the cube was turned, north up, on opening."""
    if not cube.is_turned:
        return inside
    warnings.append(
        f"{cube.name} stores its southern line first, and the mask, which has no map position, was "
        "taken to do so too. Check where it lies."
    )
    return inside[::-1].copy()


def _map_grid(cube: Cube) -> Grid | None:
    """The cube's grid, or None if it has no map position."""
    grid = Grid.of(cube)
    return None if grid.georeference is None else grid


def _on_cube(path: Path, on_map: Array, cube: Cube) -> Array:
    """Brings a mask from the cube's map grid to its pixels, and refuses one that misses it."""
    if not on_map.any():
        raise HsuError(
            f"The mask {path.name} lies elsewhere on the map than {cube.name}, or covers no "
            "pixel's centre. Check its CRS, or choose another."
        )
    if cube.lookup is None:
        return on_map
    return grids.in_sensor_geometry(on_map, cube.lookup, cube.shape[:2])


def _inside(path: Path, values: Array, codes: Sequence[int], warnings: list[str]) -> Array:
    """Where an image has one of the `codes`, or without them anything but 0 and NaN."""
    step = 1 + values.size // _MAX_SAMPLED_PIXELS
    distinct = np.unique(values.ravel()[::step])
    distinct = distinct[~np.isnan(distinct)]
    held = listed([f"{code:g}" for code in distinct.astype(float)], _MAX_LISTED_CODES)

    if codes:
        inside = np.isin(values, codes)
        if not inside.any():
            raise HsuError(
                f"No pixel of {path.name} has a code of --mask-values. It holds {held}: choose "
                "among those."
            )
        return inside

    if 1 < np.count_nonzero(distinct) <= _MAX_CODES:
        warnings.append(
            f"The mask {path.name} holds the codes {held}, and all but 0 count as inside. To keep "
            "only some, such as those of clear ground, give --mask-values."
        )
    elif _is_named_for_cloud(path):
        warnings.append(
            f"What is not 0 in {path.name} counts as inside. If that is the cloud, give "
            "--mask-values 0."
        )
    return np.asarray((values != 0) & ~np.isnan(values))


def _is_named_for_cloud(path: Path) -> bool:
    """Whether the name suggests that the mask marks the cloud, and not the ground free of it."""
    names_cloud = re.search(r"(?i)cloud|cmask", path.stem)
    return bool(names_cloud) and not re.search(r"(?i)free|clear|no", path.stem)


def _check_shape(path: Path, shape: tuple[int, ...], cube: Cube) -> None:
    size = cube.shape[:2]
    if shape not in (size, (*size, 1)):
        raise HsuError(
            f"The mask {path.name} is {format_shape(shape)}, but {cube.name} is "
            f"{format_shape(size)}. Use a single band, of the cube's size or with a map position."
        )


def _from_picture(path: Path) -> Array:
    """The values of a grey picture, or where a coloured one is neither black nor transparent."""
    values = read_picture(path)
    if values.ndim == 2:
        return values
    is_coloured = values[..., :3].any(axis=2)
    is_visible = values[..., 3] > 0
    return is_coloured & is_visible


def _from_matlab(path: Path, size: tuple[int, int]) -> Array:
    """The one array of the cube's size in a MATLAB file."""
    file = MatFile(path)
    fitting = [variable for variable in file.variables if variable.shape == size]
    if len(fitting) != 1:
        raise HsuError(
            f"{path.name} holds {len(fitting)} arrays of {format_shape(size)}. "
            "Save the mask by itself."
        )
    return file.load(fitting[0])
