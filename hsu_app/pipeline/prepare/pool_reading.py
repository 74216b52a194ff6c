"""Reading well-spread pixels of a cube that may be too large to read whole.

The pixels come as an image, lines x samples x all the cube's bands. It has a single line unless it
is the whole cube.
"""

from collections.abc import Iterator

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.threads import in_order
from hsu_app.pipeline.prepare.area import Area

# With this many evenly spaced lines, a connected target on 0.1 % of the pixels is always crossed.
_MAX_LINES = 1024


def rows_inside(cube: Cube, area: Area) -> tuple[Array, int]:
    """The lines that the area touches, and the number of its pixels."""
    if area.is_everything:
        return np.arange(cube.lines), cube.lines * cube.samples
    counts = np.concatenate([area.inside(np.arange(*block)).sum(axis=1) for block in cube.blocks()])
    return np.flatnonzero(counts), int(counts.sum())


def read_spread_pixels(
    cube: Cube, area: Area, rows: Array, count: int, wanted: int, seed: int
) -> Steps[Array]:
    """Reads about `wanted` pixels of the area, or all of them if it has no more.

    rows, count: as `rows_inside` gives them.
    """
    if count <= wanted and area.is_everything:
        yield Progress("Reading", 0.0)
        return cube.read()

    rate = min(1.0, wanted / count)
    if rate < 1 and len(rows) > _MAX_LINES:
        rate = min(1.0, rate * len(rows) / _MAX_LINES)
        rows = rows[np.linspace(0, len(rows) - 1, _MAX_LINES).round().astype(int)]

    def read(run: Array) -> Array:
        first = int(run[0])
        inside = np.flatnonzero(area.inside(run))
        if rate < 1:
            rng = np.random.default_rng([seed, first])
            inside = inside[_jittered_places(len(inside), rate, rng)]
        return cube.read_pixels(first, int(run[-1]) + 1, np.divmod(inside, cube.samples))

    _, lines_per_block = next(cube.blocks())
    runs = list(_consecutive_runs(rows, lines_per_block))
    parts = []
    for part in in_order(read, runs):
        parts.append(part)
        yield Progress("Reading", len(parts) / len(runs))
    return np.concatenate(parts)[None]


def _jittered_places(count: int, rate: float, rng: np.random.Generator) -> Array:
    """About that share of `count` places: one at random from each stretch of 1 / rate.

    That spreads better than free draws.
    """
    starts = np.arange(-rng.random(), count * rate)
    places = np.floor((starts + rng.random(len(starts))) / rate).astype(int)
    places = places[(places >= 0) & (places < count)]
    # They never fall, so a repeat is next to its twin. `np.unique` would be many times slower.
    return places[np.diff(places, prepend=-1) > 0]


def _consecutive_runs(rows: Array, max_length: int) -> Iterator[Array]:
    """The rows in runs that can each be read at once."""
    for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
        for start in range(0, len(run), max_length):
            yield run[start : start + max_length]
