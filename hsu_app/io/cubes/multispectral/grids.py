"""Bringing the files of one scene, which may have pixels of several sizes, onto one grid."""

from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, is_nodata
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import same_crs, same_grid
from hsu_app.io.containers.arrays.tiles import TiledSource, Window
from hsu_app.io.cubes.assembly import Box, Part, assembled_source


def pixel_size(cube: Cube) -> float:
    """In the units of its CRS. Without one, in widths of the image."""
    return abs(cube.georeference.transform[0]) if cube.georeference else 1 / cube.samples


def part_on(grid: Cube, layer: Cube, target_band: int) -> Part:
    """Finer pixels are averaged, so that a mixture stays one. Coarser ones are repeated."""
    top, left, height, width = _box_on(grid, layer)
    if (factor := round(layer.samples / width)) > 1 and min(layer.shape[:2]) >= factor:
        averaged = _averaged(layer, factor)
        height *= averaged.lines * factor / layer.lines
        width *= averaged.samples * factor / layer.samples
        layer = averaged
    return Part(layer, 0, target_band, (0, 0, *layer.shape[:2]), (top, left, height, width))


def codes_on(grid: Cube, layer: Cube, band: int) -> Array:
    """A layer of codes by the nearest pixel, with 0 where it does not reach."""
    stored = replace(layer, nodata=(), outside=None)
    part = Part(stored, band, 0, (0, 0, *layer.shape[:2]), _box_on(grid, layer))
    source = assembled_source([part], (*grid.shape[:2], 1))
    codes = np.zeros(grid.shape[:2], np.uint16)
    step = max(source.tile_height, 256)
    for top in range(0, grid.lines, step):
        block = source.read_once(top, min(top + step, grid.lines))[:, :, 0]
        codes[top : top + step] = np.nan_to_num(block).clip(0, 65535)
    return codes


def _box_on(grid: Cube, layer: Cube) -> Box:
    """Where the layer lies, in the grid's pixels."""
    place = grid.georeference
    own = layer.georeference
    is_same = layer.shape[:2] == grid.shape[:2] and same_grid(own, place, grid.shape[:2])
    if place is None or own is None or is_same:
        return (0, 0, *grid.shape[:2])
    width, tilt, west, other_tilt, height, north = place.transform
    own_width, own_tilt, own_west, own_other_tilt, own_height, own_north = own.transform
    top = (own_north - north) / height
    left = (own_west - west) / width
    lines = layer.lines * own_height / height
    samples = layer.samples * own_width / width
    overlaps = -lines < top < grid.lines and -samples < left < grid.samples
    is_upright = not any((tilt, other_tilt, own_tilt, own_other_tilt)) and min(lines, samples) > 0
    if not same_crs(own.crs, place.crs) or not overlaps or not is_upright:
        raise HsuError(
            f"{layer.name} has another CRS or lies elsewhere than {grid.name}. Move it out of the "
            "folder, or resample the scene's files to one grid."
        )
    return top, left, lines, samples


def _averaged(layer: Cube, factor: int) -> Cube:
    """A pixel is missing if any of those in it is."""
    shape = layer.lines // factor, layer.samples // factor, 1

    def decode(window: Window) -> Array:
        lines = slice(window[0].start * factor, window[0].stop * factor)
        stored = layer.source.read_once(lines.start, lines.stop)[:, : shape[1] * factor, 0]
        values = stored.astype(np.float32)
        for value in layer.nodata:
            if (missing := is_nodata(stored, value)) is not None:
                values[missing] = np.nan
        if layer.outside is not None:
            values[layer.outside[lines, : shape[1] * factor]] = np.nan
        total = sum(values[i::factor, j::factor] for i in range(factor) for j in range(factor))
        return np.asarray(total / factor**2)[:, window[1], None]

    tile = max(1, layer.source.tile_height // factor), shape[1], 1
    source = TiledSource(decode, shape, 4, tile, is_compressed=True)
    return replace(layer, shape=shape, source=source, nodata=(), outside=None)
