"""SPA, RandSPA and VCA over every pixel of a scene, however large."""

from collections.abc import Iterator

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.core.threads import in_order
from hsu_app.pipeline.prepare.scene import Scene
from hsu_app.pipeline.prepare.survey import Survey, holds_data
from solvers.pixels import Pixels
from solvers.separable import random_directions, select


def pick(scene: Scene, recipe: Recipe, rank: int, known: Array) -> Steps[Array]:
    """The known endmembers and then the picked pixels, in the pool's units."""
    m = len(scene.bands)
    runs = recipe.runs or 1
    draw = None
    if recipe.runs:
        nu = 1 if recipe.method == "vca" else recipe.nu or rank + 1
        rng = np.random.default_rng([recipe.seed, 2])
        draw = random_directions(rng, m, nu, recipe.kappa or 1.0, runs)
    W = known = known / scene.weights[:, None]  # these methods take the pixels as they are
    held = list(_blocks(scene)) if all(part.whole for part in scene.surveys) else None
    for selection in select(lambda: held or _blocks(scene), known, rank, draw, runs):
        W = W if selection is None else selection.W
        yield Progress("Picking pixels", W.shape[1] / (rank + 1))
    return W * scene.weights[:, None]


def _blocks(scene: Scene) -> Iterator[Pixels]:
    for part in scene.surveys:
        for pixels in _usable_pixels(part, scene.bands):
            if scene.hapke is not None:
                pixels = scene.hapke.pixels_in_albedo(pixels)
            if pixels.complete:
                yield pixels
            elif scene.filler is not None:
                yield Pixels.of(scene.filler.fill(pixels.matrix()))
            elif len(complete := np.flatnonzero(pixels.observed == pixels.bands)):
                yield pixels.subset(complete)
        if len(scene.surveys) > 1:
            part.cube.source.release()


def _usable_pixels(part: Survey, bands: Array) -> Iterator[Pixels]:
    if part.whole and len(bands) == len(part.bands):
        yield part.pool
        return

    def read(span: tuple[int, int]) -> Pixels | None:
        pixels = Pixels.from_image(part.cube.read(*span), bands)
        keep = holds_data(pixels) & part.area.inside(np.arange(*span)).ravel()
        if keep.all() or not keep.any():
            return pixels if keep.any() else None
        return pixels.subset(np.flatnonzero(keep))

    yield from (pixels for pixels in in_order(read, part.cube.blocks()) if pixels is not None)
