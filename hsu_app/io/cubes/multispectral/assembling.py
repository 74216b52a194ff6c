"""A cube from the band files of a Landsat or Sentinel-2 scene."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array, one_or_each
from hsu_app.core.cube import Cube, check_layer, check_shape
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import listed
from hsu_app.core.recipe import Recipe
from hsu_app.io.containers.files.paths import plain_path
from hsu_app.io.containers.gdal import tiff
from hsu_app.io.cubes import assembly
from hsu_app.io.cubes.multispectral import grids
from hsu_app.io.cubes.multispectral.product import Band, BandProduct, Scaling
from hsu_app.io.cubes.quality import noted, with_flags

_SAMPLED_SIDE = 400  # pixels; enough to see the darkest 1 % of a band
_MOST_REFLECTANCE = 3.0  # a band whose median is stored below this is reflectance already
_NO_BAND = Band(np.nan, np.nan, is_for_ground=False)


def open_band_product(
    product: BandProduct, paths: Sequence[Path], open_one: Callable[[Path], Cube], recipe: Recipe
) -> Cube:
    """Each of the files is a band, in their order. Those that do not see the ground are unused."""
    paths = [plain_path(path) for path in paths]
    names = [product.layer_of(path) or path.stem for path in paths]
    bands = [product.bands.get(name, _NO_BAND) for name in names]
    layers = [
        replace(cube, nodata=(*cube.nodata, *product.nodata)) for cube in map(open_one, paths)
    ]
    used = [k for k, band in enumerate(bands) if band.is_for_ground]
    # A second band is a browser's mask, where the first is 0 and so nodata anyway.
    if many := [paths[k].name for k in used if layers[k].bands > 2]:
        raise HsuError(f"{many[0]} is named as one band, but holds several. Rename it.")
    grid = max((layers[k] for k in used), key=grids.pixel_size)
    shape = (*grid.shape[:2], len(paths))
    check_shape(product.name, *shape)
    check_layer(product.name, grid.lines * grid.samples)
    parts = [grids.part_on(grid, layer, k) for k, layer in enumerate(layers)]
    notes = [_grid_note(grid, [names[k] for k in used if layers[k].shape[0] > grid.lines])]
    if unused := [name for k, name in enumerate(names) if k not in used]:
        notes.append(
            f"Left out as they do not show the ground's reflectance: {listed(unused, 12)}."
        )
    lacking = [
        n for n, band in product.bands.items() if band.is_for_ground and n not in product.layers
    ]
    if lacking and tuple(paths) == product.band_files:
        notes.append(f"Its folder has no file for {listed(lacking, 12)}.")
    cube = Cube(
        product.name,
        shape,
        assembly.assembled_source(parts, shape),
        storage=f"{product.sensor}, {len(paths)} band files",
        files=(*paths, *product.metadata),
        stacked=tuple(paths),
        wavelengths=np.array([band.centre for band in bands], float),
        fwhm=np.array([band.width for band in bands], float),
        bad_bands=tuple(k for k in range(len(paths)) if k not in used),
        # A quality layer among them is applied below, and must not be again by its name.
        band_names=tuple(name if name in product.bands else "" for name in names),
        georeference=grid.georeference,
        warnings=tuple(filter(None, notes)),
    )
    cube = _scaled(cube, _scaling(product, {names[k]: layers[k] for k in used}), recipe)
    quality = product.quality(cube, lambda path, band: grids.codes_on(grid, open_one(path), band))
    files = tuple(dict.fromkeys((*cube.files, *quality.files)))
    cube = noted(replace(cube, outside=quality.outside, files=files), *filter(None, [quality.note]))
    return with_flags(cube, quality.marks.left_out, merely_noted=quality.marks.merely_noted)


def _scaled(cube: Cube, scaling: Scaling, recipe: Recipe) -> Cube:
    first = next(name for name in cube.band_names if name in scaling.gains)
    names = [name if name in scaling.gains else first for name in cube.band_names]
    gain = one_or_each(np.array([scaling.gains[name] for name in names]))
    offset = one_or_each(np.array([scaling.offsets[name] for name in names]))
    cube = replace(cube, gain=gain, offset=offset, is_offset_known=scaling.is_offset_known)
    return noted(cube, scaling.note) if recipe.scale is None and recipe.offset is None else cube


def _grid_note(grid: Cube, finer: list[str]) -> str:
    if not finer:
        return ""
    size = f"{grids.pixel_size(grid):.6g} m " if grid.georeference else ""
    return (
        f"{listed(finer, 12)} were averaged onto the {size}grid of the other bands. To keep their "
        "detail, name only those files with --stack."
    )


def _scaling(product: BandProduct, layers: dict[str, Cube]) -> Scaling:
    """What the metadata states is checked against the pixels, since copies are often converted."""
    first, *_, last = layers.values()
    # The ground is darkest in the blue, and water at the longest wavelength.
    stored = min(map(_sample, (first, last)), key=lambda values: np.quantile(values, 0.01))
    stated = {
        name: (float(np.ravel(c.gain)[0]), float(np.ravel(c.offset)[0]))
        for name, c in layers.items()
    }
    gains = {name: gain for name, (gain, _) in stated.items()}
    offsets = {name: offset for name, (_, offset) in stated.items()}
    if np.median(stored) < _MOST_REFLECTANCE:
        return Scaling(gains, offsets, "The values are reflectance already, and were not scaled.")
    if not product.metadata and set(gains.values()) != {1}:
        return Scaling(gains, offsets, "The scale is the band files' own.", any(offsets.values()))
    return product.scaling(stored)


def _sample(layer: Cube) -> Array:
    values = tiff.reduced(layer.files[0], _SAMPLED_SIDE).astype(float)
    known = values[np.isfinite(values) & ~np.isin(values, layer.nodata)]
    return known if len(known) else np.array([1e9])  # which contradicts nothing
