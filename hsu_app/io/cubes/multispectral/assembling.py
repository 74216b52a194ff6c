"""A cube from the band files of a Landsat or Sentinel-2 scene."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array, scalar_if_uniform
from hsu_app.core.cube import Cube, check_layer, check_shape
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import listed
from hsu_app.core.recipe import Recipe
from hsu_app.io.containers.files.paths import plain_path
from hsu_app.io.containers.gdal import tiff
from hsu_app.io.cubes import assembly
from hsu_app.io.cubes.multispectral import grids
from hsu_app.io.cubes.multispectral.product import (
    MAX_BANDS_IN_BAND_FILE,
    Band,
    BandProduct,
    Scaling,
)
from hsu_app.io.cubes.quality import with_flags, with_warnings

# The quantile of a band's values that says how dark it is. A judgement: its minimum could be one
# faulty pixel.
_DARK_QUANTILE = 0.01
# Pixels along the side of the reduced copy of a band, which is enough to see that quantile.
_SAMPLED_SIDE = 400
# A band whose median is stored below this is reflectance already. A judgement: reflectance seldom
# passes 1, and the counts that stand for it are in the hundreds or thousands.
_MAX_MEDIAN_REFLECTANCE = 3.0
# Stands for the values of a band without data. It is too bright to contradict any metadata.
_EMPTY_BAND_SAMPLE = 1e9
# The most bands that a warning names. A judgement: it is enough for a scene's usual files.
_MAX_BANDS_LISTED = 12
# Stands for a file that is none of the sensor's bands, such as a quality layer.
_NOT_A_BAND = Band(np.nan, np.nan, sees_ground=False)


@dataclass(frozen=True)
class _Layer:
    """One of the files that are stacked. `name` is the layer's, such as B4, or else the file's."""

    path: Path
    name: str
    band: Band
    cube: Cube


def open_band_product(
    product: BandProduct, paths: Sequence[Path], open_file: Callable[[Path], Cube], recipe: Recipe
) -> Cube:
    """Makes a scene's cube, with its scale and flags, on the grid of its coarsest band.

    paths: a file for each band, in order. Those that do not see the ground become bad bands.
    """
    layers = [_open_layer(product, plain_path(path), open_file) for path in paths]
    ground_layers = [layer for layer in layers if layer.band.sees_ground]
    for layer in ground_layers:
        # A second band is a mask, where the first is 0 and so nodata anyway.
        if layer.cube.bands > MAX_BANDS_IN_BAND_FILE:
            raise HsuError(f"{layer.path.name} is named as one band, but holds several. Rename it.")

    grid = max((layer.cube for layer in ground_layers), key=grids.pixel_size)
    cube = _stack_on_grid(product, layers, grid)

    scaling = _choose_scaling(product, ground_layers)
    cube = _apply_scaling(cube, scaling)
    if recipe.scale is None and recipe.offset is None:  # else the user's will replace it
        cube = with_warnings(cube, scaling.note)

    def read_codes(path: Path, band: int) -> Array:
        return grids.codes_on_grid(grid, open_file(path), band)

    quality = product.read_quality(cube, read_codes)
    files = tuple(dict.fromkeys((*cube.files, *quality.files)))
    cube = replace(cube, outside=quality.outside, files=files)
    if quality.note:
        cube = with_warnings(cube, quality.note)
    return with_flags(cube, quality.masks)


def _open_layer(product: BandProduct, path: Path, open_file: Callable[[Path], Cube]) -> _Layer:
    name = product.layer_of(path) or path.stem
    cube = open_file(path)
    cube = replace(cube, nodata=(*cube.nodata, *product.nodata))
    return _Layer(path, name, product.bands.get(name, _NOT_A_BAND), cube)


def _stack_on_grid(product: BandProduct, layers: list[_Layer], grid: Cube) -> Cube:
    """Makes the cube of stored values, with the size and position of `grid`."""
    shape = (grid.lines, grid.samples, len(layers))
    check_shape(product.name, *shape)
    check_layer(product.name, grid.lines * grid.samples)
    parts = [grids.part_on_grid(grid, layer.cube, band) for band, layer in enumerate(layers)]

    paths = tuple(layer.path for layer in layers)
    return Cube(
        product.name,
        shape,
        assembly.assembled_source(parts, shape),
        storage=f"{product.sensor}, {len(paths)} band files",
        files=(*paths, *product.metadata),
        stacked=paths,
        wavelengths=np.array([layer.band.centre for layer in layers], float),
        fwhm=np.array([layer.band.width for layer in layers], float),
        bad_bands=tuple(i for i, layer in enumerate(layers) if not layer.band.sees_ground),
        # The product applies a quality layer among them, which must not be again by its name.
        band_names=tuple(layer.name if layer.name in product.bands else "" for layer in layers),
        georeference=grid.georeference,
        warnings=tuple(_band_warnings(product, layers, grid)),
    )


def _band_warnings(product: BandProduct, layers: list[_Layer], grid: Cube) -> list[str]:
    """Says which bands were averaged, which are left out, and which have no file."""
    ground_layers = [layer for layer in layers if layer.band.sees_ground]
    finer = [layer.name for layer in ground_layers if layer.cube.lines > grid.lines]
    unused = [layer.name for layer in layers if not layer.band.sees_ground]
    absent = [name for name in product.ground_bands if name not in product.layers]
    is_whole_scene = tuple(layer.path for layer in layers) == product.band_files

    warnings = []
    if finer:
        size = f"{grids.pixel_size(grid):.6g} m " if grid.georeference else ""
        warnings.append(
            f"{listed(finer, _MAX_BANDS_LISTED)} were averaged onto the {size}grid of the other "
            "bands. To keep their detail, name only those files with --stack."
        )
    if unused:
        warnings.append(
            "Left out as they do not show the ground's reflectance: "
            f"{listed(unused, _MAX_BANDS_LISTED)}."
        )
    if absent and is_whole_scene:
        warnings.append(f"Its folder has no file for {listed(absent, _MAX_BANDS_LISTED)}.")
    return warnings


def _choose_scaling(product: BandProduct, ground_layers: list[_Layer]) -> Scaling:
    """Chooses between the band files' own scale and the product's.

    The pixels have a say, since copies are often converted and keep the original's metadata.
    """
    cubes = {layer.name: layer.cube for layer in ground_layers}
    # The ground is darkest in the blue, and water at the longest wavelength.
    first, *_, last = cubes.values()
    samples = [_sample_values(first), _sample_values(last)]
    darkest = min(samples, key=lambda values: np.quantile(values, _DARK_QUANTILE))

    gains = {name: float(np.ravel(cube.gain)[0]) for name, cube in cubes.items()}
    offsets = {name: float(np.ravel(cube.offset)[0]) for name, cube in cubes.items()}
    if np.median(darkest) < _MAX_MEDIAN_REFLECTANCE:
        return Scaling(gains, offsets, "The values are reflectance already, and were not scaled.")

    files_have_scale = any(gain != 1 for gain in gains.values())
    if files_have_scale and not product.metadata:
        note = "The scale is the band files' own."
        return Scaling(gains, offsets, note, is_offset_known=any(offsets.values()))
    return product.read_scaling(darkest)


def _sample_values(band: Cube) -> Array:
    """Reads the stored values of a reduced copy of a band's file, without its nodata."""
    values = tiff.reduced(band.files[0], _SAMPLED_SIDE).astype(float)
    valid = values[np.isfinite(values) & ~np.isin(values, band.nodata)]
    return valid if len(valid) else np.array([_EMPTY_BAND_SAMPLE])


def _apply_scaling(cube: Cube, scaling: Scaling) -> Cube:
    # A layer without a scale borrows the first band's, so that one gain may still serve for all.
    first = next(name for name in cube.band_names if name in scaling.gains)
    names = [name if name in scaling.gains else first for name in cube.band_names]
    gain = scalar_if_uniform(np.array([scaling.gains[name] for name in names]))
    offset = scalar_if_uniform(np.array([scaling.offsets[name] for name in names]))
    return replace(cube, gain=gain, offset=offset, is_offset_known=scaling.is_offset_known)
