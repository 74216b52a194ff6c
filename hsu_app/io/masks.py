"""Masks: single-band images the size of a cube, in which anything but 0 and nodata is inside."""

from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.io.containers.array_layout import by
from hsu_app.io.containers.matfile import MatFile
from hsu_app.io.containers.text import existing_file
from hsu_app.io.cubes.npy import mapped
from hsu_app.io.cubes.opening import open_cube

SUFFIXES = (".tif", ".tiff", ".png", ".hdr", ".img", ".npy", ".mat")


def read_mask(name: str, cube: Cube) -> Array:
    path, size = existing_file(name), cube.shape[:2]
    suffix = path.suffix.lower()
    if suffix == ".mat":
        return _inside(_from_matlab(path, size))
    if suffix in (".npy", ".png", ".bmp"):
        values = mapped(path) if suffix == ".npy" else _from_picture(path)
        _check_shape(path, values.shape, cube)
        return _inside(values.reshape(size))
    mask = open_cube(path)
    _check_shape(path, mask.shape, cube)
    if mask.georeference and cube.georeference:
        corners = [(0, 0), size]
        here, there = ([c.georeference.position(*p) for p in corners] for c in (mask, cube))  # type: ignore[union-attr]
        if (
            np.abs(np.subtract(here, there)).max()
            > np.abs(cube.georeference.transform)[[0, 1]].max()
        ):
            raise HsuError(
                f"The mask {path.name} lies elsewhere on the map than {cube.name}. "
                "Resample it to the cube's grid."
            )
    return np.concatenate([_inside(mask.read(*span)[:, :, 0]) for span in mask.blocks()])


def _inside(values: Array) -> Array:
    return np.asarray((values != 0) & (values == values))


def _check_shape(path: Path, shape: tuple[int, ...], cube: Cube) -> None:
    if shape not in (cube.shape[:2], (*cube.shape[:2], 1)):
        raise HsuError(
            f"The mask {path.name} is {by(shape)}, but {cube.name} is {by(cube.shape[:2])}. "
            "Use a single band of the cube's size."
        )


def _from_picture(path: Path) -> Array:
    from PIL import Image

    try:
        with Image.open(path) as picture:
            if picture.mode in ("1", "L", "I", "I;16"):
                return np.array(picture)
            colours = np.array(picture.convert("RGBA"))
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise HsuError(f"{path.name} is not a readable picture. Save it again.") from error
    return colours[..., :3].any(axis=2) & (colours[..., 3] > 0)


def _from_matlab(path: Path, size: tuple[int, int]) -> Array:
    file = MatFile(path)
    fitting = [variable for variable in file.variables if variable.shape == size]
    if len(fitting) != 1:
        raise HsuError(
            f"{path.name} holds {len(fitting)} arrays of {by(size)}. Save the mask by itself."
        )
    return file.load(fitting[0])
