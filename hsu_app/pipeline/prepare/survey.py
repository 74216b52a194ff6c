"""A first read of a cube: a pool of well-spread pixels, and the bands that are worth using."""

from collections.abc import Iterator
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
from hsu_app.pipeline.prepare.offsets import MOST_BANDS_WITH_OFFSET, offset_warnings
from solvers.pixels import Pixels

POOL_PIXELS = 100_000
_POOL_VALUES = 2**24
# With this many evenly spaced lines, a connected target on 0.1 % of the pixels is always crossed.
_POOL_LINES = 1024
_OUT_OF_SCALE = 15


@dataclass(frozen=True, eq=False)
class Survey:
    """`pool` has the columns `bands` of the cube, and no fill. `whole` if it has every pixel."""

    cube: Cube
    area: Area
    bands: Array
    pool: Pixels
    whole: bool
    neighbours: Neighbours  # on all the cube's bands
    everywhere: Neighbours  # the same, but also from outside the area
    warnings: tuple[str, ...]


def survey(cube: Cube, recipe: Recipe, share: float = 1.0) -> Steps[Survey]:
    """Takes `share` of the pool's usual size, for when several cubes fill it together."""
    area = Area.of(cube, recipe)
    bands = chosen_bands(cube, recipe)
    wanted = max(256, int(share * min(POOL_PIXELS, _POOL_VALUES // cube.bands)))
    rows, count = _rows_inside(cube, area)
    if count == 0:
        raise HsuError(f"The mask or region leaves no pixel of {cube.name}. Choose a larger one.")
    if area.is_everything:
        yield from within(cube.source.load(), 0.0, 0.7)
    reading = _read_pool(cube, area, rows, count, wanted, recipe.seed, _POOL_LINES)
    values = yield from within(reading, 0.7, 1.0)
    useful, pool = _screen(values, bands)
    if count > wanted and (pool is None or pool.count < wanted // 8):
        # Mostly fill, as around a slanted flight line: look at every line, and keep data only.
        values = yield from _scan_for_data(cube, area, bands, wanted)
        useful, pool = _screen(values, bands)
    if pool is None:
        raise HsuError(_why_empty(cube, bands))
    warnings = list(area.warnings)
    if (mended := fill.with_undeclared(cube, pool, useful, warnings)) is not cube:
        cube = mended
        values = fill.blanked(values, mended)
        useful, pool = _screen(values, bands)
        if pool is None:
            raise HsuError(_why_empty(cube, bands))
    warnings += _out_of_scale(pool, useful)
    if len(useful) <= MOST_BANDS_WITH_OFFSET:
        warnings += offset_warnings(cube, recipe, pool.matrix())
    if len(dropped := np.setdiff1d(bands, useful)):
        listed = format_ranges(ranges_of(dropped + 1))
        warnings.append(f"Bands left out because they are empty or constant: {listed}.")
    neighbours = read_neighbours(cube, area, rows)
    everywhere = neighbours
    if not area.is_everything:
        everywhere = read_neighbours(cube, Area(cube.samples), np.arange(cube.lines))
    is_whole = count <= wanted
    return Survey(cube, area, useful, pool, is_whole, neighbours, everywhere, tuple(warnings))


def chosen_bands(cube: Cube, recipe: Recipe) -> Array:
    """Indices of the bands that neither the file nor the recipe rules out."""
    keep = np.ones(cube.bands, bool)
    numbers = np.arange(1, cube.bands + 1)
    keep[list(cube.bad_bands)] = False
    for first, last in recipe.exclude_bands:
        if first > cube.bands:
            raise HsuError(
                f"{cube.name} has {cube.bands} bands, so band {first:g} cannot be excluded. "
                "Use --exclude-wavelengths for ranges in nm."
            )
        keep &= (numbers < first) | (numbers > last)
    for low, high in recipe.exclude_wavelengths:
        if cube.wavelengths is None:
            raise HsuError(f"{cube.name} has no wavelengths. Use --exclude-bands instead.")
        if high < 100 <= np.nanmin(cube.wavelengths):
            raise HsuError(f"Give wavelengths to exclude in nm: {low * 1000:g}-{high * 1000:g}.")
        keep &= (cube.wavelengths < low) | (cube.wavelengths > high)
    if keep.sum() < 2:
        cause = (
            "has a single band"
            if cube.bands == 1
            else f"is left with {counted(keep.sum(), 'band')}"
        )
        way_out = "Exclude fewer, or check its bbl"
        if cube.bands == 1:
            way_out = "If each band is a file, name them all with --stack"
        raise HsuError(f"{cube.name} {cause}, and unmixing needs two or more. {way_out}.")
    return np.flatnonzero(keep)


def holds_data(pixels: Pixels, least_bands: int = 2) -> Array:
    """False for fill (one value in every band), and for a pixel with too few bands to fit."""
    least = min(max(least_bands, pixels.bands // 20), pixels.bands)
    return (pixels.highest > pixels.lowest) & (pixels.observed >= least)


def _rows_inside(cube: Cube, area: Area) -> tuple[Array, int]:
    if area.is_everything:
        return np.arange(cube.lines), cube.lines * cube.samples
    counts = np.concatenate([area.inside(np.arange(*span)).sum(axis=1) for span in cube.blocks()])
    return np.flatnonzero(counts), int(counts.sum())


def _read_pool(
    cube: Cube, area: Area, rows: Array, count: int, wanted: int, seed: int, most_lines: int
) -> Steps[Array]:
    """Pixels x all bands."""
    if count <= wanted and area.is_everything:
        yield Progress("Reading", 0.0)
        return cube.read()
    rate = min(1.0, wanted / count)
    if rate < 1 and len(rows) > most_lines:
        rate = min(1.0, rate * len(rows) / most_lines)
        rows = rows[np.linspace(0, len(rows) - 1, most_lines).round().astype(int)]

    def read(run: Array) -> Array:
        inside = np.flatnonzero(area.inside(run))
        if rate < 1:
            # One random pixel from each of equal stretches spreads better than free draws.
            rng = np.random.default_rng([seed, int(run[0])])
            starts = np.arange(-rng.random(), len(inside) * rate)
            places = np.floor((starts + rng.random(len(starts))) / rate).astype(int)
            inside = inside[np.unique(places[(places >= 0) & (places < len(inside))])]
        return cube.read_pixels(int(run[0]), int(run[-1]) + 1, np.divmod(inside, cube.samples))

    parts = []
    runs = list(_runs(rows, next(cube.blocks())[1]))
    for part in in_order(read, runs):
        parts.append(part)
        yield Progress("Reading", len(parts) / len(runs))
    return np.concatenate(parts)[None]


def _runs(rows: Array, longest: int) -> Iterator[Array]:
    for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
        yield from (run[start : start + longest] for start in range(0, len(run), longest))


def _scan_for_data(cube: Cube, area: Area, bands: Array, wanted: int) -> Steps[Array]:
    def read(span: tuple[int, int]) -> Array:
        values = cube.read(*span)
        keep = holds_data(Pixels.from_image(values, bands)) & area.inside(np.arange(*span)).ravel()
        return values[np.divmod(np.flatnonzero(keep), cube.samples)]

    spans = list(cube.blocks())
    parts = []
    stride = 1
    seen = 0
    for done, part in enumerate(in_order(read, spans)):
        parts.append(part[-seen % stride :: stride].copy())
        seen += len(part)
        while sum(map(len, parts)) > wanted:
            parts = [np.concatenate(parts)[::2]]
            stride = stride * 2
        yield Progress("Looking for data", done / len(spans))
    return np.concatenate(parts)[None]


def _screen(values: Array, bands: Array) -> tuple[Array, Pixels | None]:
    """Drops dead bands, then fill, until neither is left: each can hide the other."""
    if values.size == 0:
        return bands, None
    pool = Pixels.from_image(values, bands)
    while True:
        varied = pool.varied_bands() if pool.count > 1 else np.isfinite(pool.matrix()[:, 0])
        if varied.sum() < 2:
            return bands, None
        if not varied.all():
            bands = bands[varied]
            pool = pool.subset(bands=np.flatnonzero(varied))
        usable = holds_data(pool)
        if usable.all() or not usable.any():
            return bands, pool if usable.any() else None
        pool = pool.subset(np.flatnonzero(usable))


def _out_of_scale(pool: Pixels, bands: Array) -> list[str]:
    """A note on a few bands far above all the others, as unnamed QA or thermal bands are."""
    probe = np.abs(pool.take(np.arange(0, pool.count, 1 + pool.count // 64)))
    levels = np.where(np.isfinite(probe), probe, 0).mean(axis=1, dtype=float)
    ordered = np.sort(levels)[(2 * len(levels) - 1) // 3 :]
    below = ordered[:-1][(ordered[1:] > _OUT_OF_SCALE * ordered[:-1]) & (ordered[:-1] > 0)]
    if not len(below):
        return []
    odd = bands[levels > below[0]] + 1
    return [
        f"Some bands ({format_ranges(ranges_of(odd))}) hold values over {_OUT_OF_SCALE} times "
        "those of the others, and will rule the result. If they are quality or thermal layers, "
        "exclude them."
    ]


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
