"""A first read of a cube: a pool of well-spread pixels, and the bands that are worth using."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array, ranges_of
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import counted
from hsu_app.core.progress import Progress, Steps, within
from hsu_app.core.ranges import format_ranges
from hsu_app.core.recipe import Recipe
from hsu_app.core.threads import in_order
from hsu_app.pipeline.prepare import fill
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.prepare.neighbours import Neighbours, read_neighbours
from hsu_app.pipeline.prepare.offsets import MAX_BANDS_WITH_OFFSET, offset_warnings
from hsu_app.pipeline.prepare.pool_reading import read_spread_pixels, rows_inside
from solvers.pixels import Pixels

# The most pixels that are read. A judgement: a material on 0.1 % of the scene has a hundred.
POOL_PIXELS = 100_000
# The most values that are read, which is 64 MB of float32. It rules from 168 bands.
_POOL_VALUES = 2**24
# Each of many cubes that fill a pool together gives at least this many pixels. A judgement.
_MIN_POOL_PIXELS = 256
# Every line is searched for data if under one in this many of the pixels that were read has any.
# A judgement, between a small pool and a read of the whole cube.
_SPARSE_DATA_RATIO = 8
# A pixel is fitted only if it has data in one of this many bands. A judgement: on fewer, its
# fractions would be mostly noise.
_BANDS_PER_OBSERVED_BAND = 20
# Wavelengths to exclude that are all under this were probably given in µm.
_MAX_MICROMETRES = 100
# Bands are out of scale if their level is over this many times the next band's. A judgement:
# lower, and the near infrared of dense vegetation on a few bands could pass.
_OUT_OF_SCALE_RATIO = 15
# The levels are measured on at most this many pixels, which is plenty for so large a ratio.
_PIXELS_FOR_LEVELS = 64


@dataclass(frozen=True, eq=False)
class Survey:
    """What a first read of one cube found.

    cube: with any fill that turned up declared.
    bands: those that are worth using, from 0.
    pool: pixels of the area on those bands, without fill. They may have gaps.
    whole: whether the pool has every pixel of the area that holds data.
    neighbours: pairs from the area, on all the cube's bands.
    neighbours_everywhere: the same, but also from outside the area.
    """

    cube: Cube
    area: Area
    bands: Array
    pool: Pixels
    whole: bool
    neighbours: Neighbours
    neighbours_everywhere: Neighbours
    warnings: tuple[str, ...]


def survey(cube: Cube, recipe: Recipe, share: float = 1.0) -> Steps[Survey]:
    """Reads a pool of the cube's pixels. Raises `HsuError` if there is nothing to unmix.

    share: of the pool's usual size, for when several cubes fill it together.
    """
    area = Area.of(cube, recipe)
    bands = chosen_bands(cube, recipe)
    wanted = max(_MIN_POOL_PIXELS, int(share * min(POOL_PIXELS, _POOL_VALUES // cube.bands)))
    rows, count = rows_inside(cube, area)
    if count == 0:
        raise HsuError(f"The mask or region leaves no pixel of {cube.name}. Choose a larger one.")

    if area.is_everything:
        yield from within(cube.source.load(), 0.0, 0.7)
    reading = read_spread_pixels(cube, area, rows, count, wanted, recipe.seed)
    values = yield from within(reading, 0.7, 1.0)
    usable_bands, pool = _screen(values, bands)
    if count > wanted and (pool is None or pool.count < wanted // _SPARSE_DATA_RATIO):
        # Mostly fill, as around a slanted flight line: look at every line, and keep data only.
        values = yield from _scan_for_data(cube, area, bands, wanted)
        usable_bands, pool = _screen(values, bands)
    if pool is None:
        raise HsuError(_why_empty(cube, bands))

    warnings = list(area.warnings)
    with_fill_declared = fill.declare_fill(cube, pool, usable_bands, warnings)
    if with_fill_declared is not cube:
        cube = with_fill_declared
        usable_bands, pool = _screen(fill.blanked(values, cube), bands)
        if pool is None:
            raise HsuError(_why_empty(cube, bands))
    warnings += _band_warnings(cube, recipe, pool, usable_bands, bands)

    neighbours = read_neighbours(cube, area, rows)
    neighbours_everywhere = neighbours
    if not area.is_everything:
        neighbours_everywhere = read_neighbours(cube, Area(cube.samples), np.arange(cube.lines))
    return Survey(
        cube=cube,
        area=area,
        bands=usable_bands,
        pool=pool,
        whole=count <= wanted,
        neighbours=neighbours,
        neighbours_everywhere=neighbours_everywhere,
        warnings=tuple(warnings),
    )


def chosen_bands(cube: Cube, recipe: Recipe) -> Array:
    """The bands, from 0, that neither the file nor the recipe rules out.

    Raises `HsuError` if an exclusion does not suit the cube, or under two bands are left.
    """
    is_kept = np.ones(cube.bands, bool)
    is_kept[list(cube.bad_bands)] = False

    numbers = np.arange(1, cube.bands + 1)
    for first, last in recipe.exclude_bands:
        if first > cube.bands:
            raise HsuError(
                f"{cube.name} has {cube.bands} bands, so band {first:g} cannot be excluded. "
                "Use --exclude-wavelengths for ranges in nm."
            )
        is_kept &= (numbers < first) | (numbers > last)

    for low, high in recipe.exclude_wavelengths:
        if cube.wavelengths is None:
            raise HsuError(f"{cube.name} has no wavelengths. Use --exclude-bands instead.")
        if high < _MAX_MICROMETRES and np.nanmin(cube.wavelengths) >= _MAX_MICROMETRES:
            raise HsuError(f"Give wavelengths to exclude in nm: {low * 1000:g}-{high * 1000:g}.")
        is_kept &= (cube.wavelengths < low) | (cube.wavelengths > high)

    if is_kept.sum() < 2:
        raise HsuError(_why_too_few_bands(cube, is_kept.sum()))
    return np.flatnonzero(is_kept)


def holds_data(pixels: Pixels, least_bands: int = 2) -> Array:
    """Whether each pixel is neither fill (one value in every band) nor too sparse to fit.

    least_bands: how many observed bands a pixel needs, however few the cube has.
    """
    needed = min(max(least_bands, pixels.bands // _BANDS_PER_OBSERVED_BAND), pixels.bands)
    return (pixels.highest > pixels.lowest) & (pixels.observed >= needed)


def _scan_for_data(cube: Cube, area: Area, bands: Array, wanted: int) -> Steps[Array]:
    """Reads every line, and keeps up to `wanted` evenly spaced pixels that hold data.

    Returns 1 x pixels x all bands.
    """

    def read(block: tuple[int, int]) -> Array:
        values = cube.read(*block)
        has_data = holds_data(Pixels.from_image(values, bands))
        is_kept = has_data & area.inside(np.arange(*block)).ravel()
        return values[np.divmod(np.flatnonzero(is_kept), cube.samples)]

    blocks = list(cube.blocks())
    parts = []
    stride = 1
    pixels_seen = 0
    for done, part in enumerate(in_order(read, blocks)):
        first = -pixels_seen % stride
        parts.append(part[first::stride].copy())
        pixels_seen += len(part)
        # The total is not known beforehand, so the stride doubles whenever there are too many.
        while sum(map(len, parts)) > wanted:
            parts = [np.concatenate(parts)[::2]]
            stride *= 2
        yield Progress("Looking for data", done / len(blocks))
    return np.concatenate(parts)[None]


def _screen(values: Array, bands: Array) -> tuple[Array, Pixels | None]:
    """Drops dead bands, then fill, until neither is left: each can hide the other.

    Returns the bands that are left, and the pixels on them, or None if there are none.
    """
    if values.size == 0:
        return bands, None
    pool = Pixels.from_image(values, bands)
    while True:
        # No band varies over a single pixel, so there any value counts.
        is_alive = pool.varied_bands() if pool.count > 1 else np.isfinite(pool.matrix()[:, 0])
        if is_alive.sum() < 2:
            return bands, None
        if not is_alive.all():
            bands = bands[is_alive]
            pool = pool.subset(bands=np.flatnonzero(is_alive))

        has_data = holds_data(pool)
        if not has_data.any():
            return bands, None
        if has_data.all():
            return bands, pool
        pool = pool.subset(np.flatnonzero(has_data))


def _band_warnings(
    cube: Cube, recipe: Recipe, pool: Pixels, usable: Array, chosen: Array
) -> list[str]:
    """Warnings of bands that are out of scale, carry an offset, or were chosen but are dead."""
    warnings = []
    out_of_scale = _out_of_scale_bands(pool, usable)
    if len(out_of_scale):
        warnings.append(
            f"Some bands ({format_ranges(ranges_of(out_of_scale + 1))}) hold values over "
            f"{_OUT_OF_SCALE_RATIO} times those of the others, and will rule the result. If they "
            "are quality or thermal layers, exclude them."
        )
    if len(usable) <= MAX_BANDS_WITH_OFFSET:
        warnings += offset_warnings(cube, recipe, pool.matrix())
    dead = np.setdiff1d(chosen, usable)
    if len(dead):
        numbers = format_ranges(ranges_of(dead + 1))
        warnings.append(f"Bands left out because they are empty or constant: {numbers}.")
    return warnings


def _out_of_scale_bands(pool: Pixels, bands: Array) -> Array:
    """The few bands, if any, that lie far above all the others, as QA or thermal bands do."""
    columns = np.arange(0, pool.count, 1 + pool.count // _PIXELS_FOR_LEVELS)
    magnitudes = np.abs(pool.take(columns))
    levels = np.where(np.isfinite(magnitudes), magnitudes, 0).mean(axis=1, dtype=float)

    # Only a jump in the top third counts, so that a few dim bands do not condemn the rest.
    top_third = np.sort(levels)[(2 * len(levels) - 1) // 3 :]
    lower = top_third[:-1]
    is_jump = (top_third[1:] > _OUT_OF_SCALE_RATIO * lower) & (lower > 0)
    if not is_jump.any():
        return bands[:0]
    return bands[levels > lower[is_jump][0]]


def _why_too_few_bands(cube: Cube, left: int) -> str:
    if cube.bands == 1:
        cause = "has a single band"
        advice = "If each band is a file, name them all with --stack"
    else:
        cause = f"is left with {counted(left, 'band')}"
        advice = "Exclude fewer, or check its bbl"
    return f"{cube.name} {cause}, and unmixing needs two or more. {advice}."


def _why_empty(cube: Cube, bands: Array) -> str:
    if cube.flags is not None and cube.flags.pixels.any():
        return (
            f"No clear pixel is left of {cube.name}, as the product flags {cube.flags.summary}. "
            "Choose another scene or area, or pass --keep-flagged."
        )
    first = cube.read(0, 1)[0, 0, bands]
    if np.isfinite(first).any() and np.nanmin(first) < np.nanmax(first):
        return f"Nothing varies in {cube.name}, so there is nothing to unmix. Choose a larger area."
    value = f" ({first[0]:g} in every band)" if np.isfinite(first[0]) else ""
    return (
        f"{cube.name} holds nothing but fill or nodata{value}. "
        "Choose a cube or an area with data in it, and check --nodata."
    )
