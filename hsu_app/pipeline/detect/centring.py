"""From a scene to its background, and from a block of lines to pixels that a detector can score."""

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import counted
from hsu_app.pipeline.prepare.scene import Scene
from hsu_app.pipeline.prepare.survey import holds_data
from solvers.background import Background
from solvers.pixels import Pixels

# With fewer pixels than this, none is rare: they would not fill a patch of 3 x 3.
_FEWEST_PIXELS = 9
# The share of the bands used that a pixel needs for a score. With fewer, most of it is guessed.
_LEAST_OBSERVED_SHARE = 0.5
# And it needs this many bands, since a single value is no spectrum.
_FEWEST_BANDS = 2


def background_pixels(scene: Scene) -> Array:
    """The scene's bands x a fair sample of its pixels, in the cube's units."""
    if scene.pool.count < _FEWEST_PIXELS:
        raise HsuError(
            f"{scene.cube.name} has data in only {counted(scene.pool.count, 'pixel')}, and it "
            f"takes {_FEWEST_PIXELS} to tell what is usual there. Choose a larger cube or area."
        )
    return scene.outward(scene.pool.matrix())


def centred_pixels(values: Array, bands: Array, background: Background) -> tuple[Pixels, Array]:
    """A block's x - μ on these bands with its gaps filled, and which pixels can be scored.

    `values` is lines x samples x all the cube's bands, and the flags are lines x samples.
    """
    if values.shape[2] <= bands.max():
        raise HsuError(
            f"The detector uses band {bands.max() + 1}, and this cube has {values.shape[2]} "
            "bands. Use the cube that it was made for, or search this one anew."
        )
    pixels = Pixels.from_image(values, bands)
    least_bands = max(_FEWEST_BANDS, int(np.ceil(_LEAST_OBSERVED_SHARE * len(bands))))
    has_data = holds_data(pixels, least_bands)
    background.centre(pixels, has_data)
    return pixels, has_data.reshape(values.shape[:2])
