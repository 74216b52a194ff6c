"""Bringing the files of one scene, which may have pixels of several sizes, onto one grid."""

from dataclasses import replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube, is_nodata
from hsu_app.core.errors import HsuError
from hsu_app.core.georeference import Georeference, same_crs, same_grid
from hsu_app.io.containers.arrays.tiles import TiledSource, Window
from hsu_app.io.cubes.assembly import FLOAT32_BYTES, Box, Part, assembled_source, whole_box
from hsu_app.io.cubes.quality_codes import MAX_CODE

# The fewest lines of a quality layer that are resampled at once. A judgement: more take more
# memory, and fewer take more reads. It does not change the result.
_MIN_BLOCK_LINES = 256


def pixel_size(cube: Cube) -> float:
    """The width of a pixel in the units of the CRS, or without one in widths of the image."""
    return abs(cube.georeference.transform[0]) if cube.georeference else 1 / cube.samples


def part_on_grid(grid: Cube, layer: Cube, target_band: int) -> Part:
    """The part that puts a layer's first band onto the pixels of `grid`.

    Finer pixels are averaged, so that a mixture stays one. Coarser ones are repeated.
    """
    box = _box_on_grid(grid, layer)
    factor = round(layer.samples / box.width)  # its pixels along one of the grid's
    if factor > 1 and min(layer.lines, layer.samples) >= factor:
        averaged = _average_blocks(layer, factor)
        # The lines and samples that are left over after the last whole block are lost.
        height_kept = averaged.lines * factor / layer.lines
        width_kept = averaged.samples * factor / layer.samples
        box = Box(box.top, box.left, box.height * height_kept, box.width * width_kept)
        layer = averaged
    return Part(layer, 0, target_band, whole_box(layer), box)


def codes_on_grid(grid: Cube, layer: Cube, band: int) -> Array:
    """Reads a band of codes onto the pixels of `grid`, by the nearest pixel.

    Returns lines x samples of uint16, with 0 where the layer does not reach.
    """
    unmasked = replace(layer, nodata=(), outside=None)  # its code for fill is a code like any other
    part = Part(unmasked, band, 0, whole_box(layer), _box_on_grid(grid, layer))
    source = assembled_source([part], (grid.lines, grid.samples, 1))

    codes = np.zeros((grid.lines, grid.samples), np.uint16)
    block_lines = max(source.tile_height, _MIN_BLOCK_LINES)
    for top in range(0, grid.lines, block_lines):
        bottom = min(top + block_lines, grid.lines)
        block = source.read_once(top, bottom)[:, :, 0]
        codes[top:bottom] = np.nan_to_num(block).clip(0, MAX_CODE)
    return codes


def _box_on_grid(grid: Cube, layer: Cube) -> Box:
    """Where the layer lies, in the grid's pixels. Without positions, it covers the same ground."""
    grid_map = grid.georeference
    layer_map = layer.georeference
    if grid_map is None or layer_map is None:
        return whole_box(grid)
    size = grid.shape[:2]
    if layer.shape[:2] == size and same_grid(layer_map, grid_map, size):
        return whole_box(grid)

    grid_dx, _, grid_x, _, grid_dy, grid_y = grid_map.transform
    layer_dx, _, layer_x, _, layer_dy, layer_y = layer_map.transform
    box = Box(
        top=(layer_y - grid_y) / grid_dy,
        left=(layer_x - grid_x) / grid_dx,
        height=layer.lines * layer_dy / grid_dy,
        width=layer.samples * layer_dx / grid_dx,
    )

    overlaps = -box.height < box.top < grid.lines and -box.width < box.left < grid.samples
    is_unflipped = min(box.height, box.width) > 0
    is_aligned = is_unflipped and not _is_rotated(grid_map) and not _is_rotated(layer_map)
    if not (same_crs(layer_map.crs, grid_map.crs) and overlaps and is_aligned):
        raise HsuError(
            f"{layer.name} has another CRS or lies elsewhere than {grid.name}. Move it out of the "
            "folder, or resample the scene's files to one grid."
        )
    return box


def _is_rotated(georeference: Georeference) -> bool:
    _, x_by_row, _, y_by_column, _, _ = georeference.transform
    return x_by_row != 0 or y_by_column != 0


def _average_blocks(layer: Cube, factor: int) -> Cube:
    """A cube whose pixel is the mean of `factor` x `factor` pixels of the layer's first band.

    It is NaN if any of those is missing. The cube keeps the layer's georeference, which no longer
    fits it, so it serves only as a part.
    """
    lines = layer.lines // factor
    samples = layer.samples // factor
    fine_columns = slice(0, samples * factor)

    def decode(window: Window) -> Array:
        rows, columns, _ = window
        fine_rows = slice(rows.start * factor, rows.stop * factor)
        stored = layer.source.read_once(fine_rows.start, fine_rows.stop)[:, fine_columns, 0]

        values = stored.astype(np.float32)
        for value in layer.nodata:
            missing = is_nodata(stored, value)
            if missing is not None:
                values[missing] = np.nan
        if layer.outside is not None:
            values[layer.outside[fine_rows, fine_columns]] = np.nan

        total = sum(values[i::factor, j::factor] for i in range(factor) for j in range(factor))
        return np.asarray(total / factor**2)[:, columns, None]

    shape = (lines, samples, 1)
    tile = (max(1, layer.source.tile_height // factor), samples, 1)
    source = TiledSource(decode, shape, FLOAT32_BYTES, tile, is_compressed=True)
    return replace(layer, shape=shape, source=source, nodata=(), outside=None)
