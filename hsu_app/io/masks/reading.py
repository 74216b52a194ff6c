"""Reading a mask in whichever format it is. In an image, anything but 0 and nodata is inside."""

from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, check_layer
from hsu_app.core.errors import HsuError, cannot_read
from hsu_app.core.georeference import Georeference, same_grid
from hsu_app.io.containers.array_layout import by
from hsu_app.io.containers.bare_arrays import PICTURE_SUFFIXES, mapped, read_picture
from hsu_app.io.containers.matfile import MatFile
from hsu_app.io.containers.paths import existing_file
from hsu_app.io.cubes.opening import open_cube
from hsu_app.io.features.reading import VECTOR_SUFFIXES
from hsu_app.io.masks import grids, vectors

SUFFIXES = (
    *VECTOR_SUFFIXES,
    ".tif",
    ".tiff",
    ".vrt",
    ".hdr",
    ".img",
    *PICTURE_SUFFIXES,
    ".npy",
    ".mat",
)


def read_mask(name: str, cube: Cube, warnings: list[str]) -> Array:
    """The cube's lines x samples, true inside."""
    path = existing_file(name)
    try:
        return _read(path, cube, warnings)
    except OSError as error:
        raise cannot_read(path, error) from error


def _read(path: Path, cube: Cube, warnings: list[str]) -> Array:
    suffix, size = path.suffix.lower(), cube.shape[:2]
    if suffix in VECTOR_SUFFIXES:
        if _map_grid(cube) is None:
            raise HsuError(
                f"{cube.name} has no map position, so the polygons of {path.name} cannot be laid "
                "on it. Draw a region, or use an image of the cube's size."
            )
        return _on_cube(path, vectors.burned(path, cube, warnings), cube)
    if suffix in (".kml", ".kmz"):
        raise HsuError(f"{path.name} is KML. Export it as GeoJSON, a shapefile or a GeoPackage.")
    if suffix == ".mat":
        return _inside(_from_matlab(path, size))
    if suffix in (".npy", *PICTURE_SUFFIXES):
        values = mapped(path) if suffix == ".npy" else _from_picture(path)
        _check_shape(path, values.shape, cube)
        return _inside(values.reshape(size))
    return _from_raster(path, cube, warnings)


def _from_raster(path: Path, cube: Cube, warnings: list[str]) -> Array:
    mask = open_cube(path)
    check_layer(path.name, mask.lines * mask.samples)
    own, size = mask.georeference, cube.shape[:2]
    fits = mask.shape[:2] == size and same_grid(own, cube.georeference, size)
    grid = None if own is None or (fits and cube.lookup is None) else _map_grid(cube)
    if grid is None or mask.bands > 1:
        _check_shape(path, mask.shape, cube)
    inside = np.concatenate([_inside(mask.read(*span)[:, :, 0]) for span in mask.blocks()])
    if own is None or grid is None:
        return inside
    unstated = "" if own.crs and grid[0].crs else ", taking both to have the same CRS"
    warnings.append(
        f"The mask {path.name} is on another grid than the cube, and was resampled by its map "
        f"position{unstated}."
    )
    if not inside.any():
        return np.zeros(size, bool)
    return _on_cube(path, grids.resampled(path, inside, own, *grid), cube)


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


def _inside(values: Array) -> Array:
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
