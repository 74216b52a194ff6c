"""SPA, RandSPA and VCA over every pixel of a scene, however large."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.core.threads import in_order
from hsu_app.pipeline.prepare.scene import Scene
from hsu_app.pipeline.prepare.survey import Survey, holds_data
from solvers.pixels import Pixels
from solvers.separable import random_directions, select

# Keeps the random directions apart from other random numbers that have the same seed.
_RANDOM_STREAM = 2


def pick_pixels(scene: Scene, recipe: Recipe, rank: int, given: Array) -> Steps[Array]:
    """W, bands x rank: the `given` endmembers and then the picked pixels, in the pool's units."""
    draw = _direction_source(recipe, len(scene.bands), rank)
    given = given / scene.weights[:, None]  # these methods take the pixels as they are

    # Each pick is a pass over all the pixels, which are read only once if they fit in memory.
    is_in_memory = all(part.whole for part in scene.surveys)
    held = list(_complete_blocks(scene)) if is_in_memory else []

    def blocks() -> Iterable[Pixels]:
        return held or _complete_blocks(scene)

    W = given
    for selection in select(blocks, given, rank, draw, recipe.runs or 1):
        if selection is not None:
            W = selection.W
        yield Progress("Picking pixels", W.shape[1] / (rank + 1))
    return W * scene.weights[:, None]


def _direction_source(recipe: Recipe, bands: int, rank: int) -> Callable[[], Array] | None:
    """What draws each step's ν random directions for RandSPA or VCA. None for SPA."""
    if not recipe.runs:
        return None
    nu = recipe.nu or rank + 1
    if recipe.method == "vca":
        nu = 1
    rng = np.random.default_rng([recipe.seed, _RANDOM_STREAM])
    return random_directions(rng, bands, nu, recipe.kappa or 1.0, recipe.runs)


def _complete_blocks(scene: Scene) -> Iterator[Pixels]:
    """All the scene's pixels. Those with gaps are filled, or left out if there is no filler."""
    for part in scene.surveys:
        for pixels in _usable_blocks(part, scene.bands):
            if scene.hapke is not None:
                pixels = scene.hapke.pixels_in_albedo(pixels)
            if pixels.complete:
                yield pixels
            elif scene.filler is not None:
                yield Pixels.of(scene.filler.fill(pixels.matrix()))
            else:
                complete = np.flatnonzero(pixels.observed == pixels.bands)
                if len(complete):
                    yield pixels.subset(complete)
        if len(scene.surveys) > 1:
            part.cube.source.release()


def _usable_blocks(part: Survey, bands: Array) -> Iterator[Pixels]:
    """The pixels of one cube that lie in its area and hold data."""
    if part.whole and len(bands) == len(part.bands):
        yield part.pool
        return

    def read(block: tuple[int, int]) -> Pixels | None:
        pixels = Pixels.from_image(part.cube.read(*block), bands)
        is_kept = holds_data(pixels) & part.area.inside(np.arange(*block)).ravel()
        if not is_kept.any():
            return None
        return pixels if is_kept.all() else pixels.subset(np.flatnonzero(is_kept))

    for pixels in in_order(read, part.cube.blocks()):
        if pixels is not None:
            yield pixels
