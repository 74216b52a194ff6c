"""Measures of how a pixel differs from its surroundings, in whitened components z.

Small objects: √Σₖ (closing(zₖ) - opening(zₖ))², over the leading components. The opening and the
closing are by paths, so they keep whatever is long (roads, shores, the edges of fields) however it
bends, and level whatever is short.

Faint patches: ‖mean of u over 3 x 3 - mean of u over 9 x 9‖², where u = z / ‖z‖. Noise points
another way in each pixel and averages out; a foreign material turns neighbours the same way.

Distance: ‖z‖, which is the root of the RX detector. It alone sees one odd pixel, or a wide patch.

Each depends only on the pixels within a fixed reach, so an image can be filtered in strips.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from solvers.arrays import Array
from solvers.kernels import spatial
from solvers.pixels import Pixels

# How many lines above and below a pixel its patch contrast depends on.
PATCH_REACH = spatial.SURROUND // 2
# The weight of a pixel against 1 for each neighbour along a line or a column, as in a Gaussian of
# 0.6 pixels. It draws in an object's mixed rim.
_SMOOTHING_CENTRE = 4.0


def directions_and_distances(whitened: Pixels, has_data: Array) -> tuple[Array, Array]:
    """Returns each pixel's u and ‖z‖, for pixels that are the lines x samples of `has_data`.

    The first is lines x (components + 1) x samples: u and then 1, or all 0 where there is no data.
    The second is lines x samples, with NaN there.
    """
    if has_data.size != whitened.count:
        raise ValueError("each pixel needs a flag")
    lines, samples = has_data.shape
    directions = np.empty((lines, whitened.bands + 1, samples), np.float32)
    distances = np.empty((lines, samples), np.float32)
    spatial.normalise(whitened.panels, np.ascontiguousarray(has_data), directions, distances)
    return directions, distances


def patch_contrast(lines: Sequence[Array]) -> Array:
    """Returns the measure of faint patches along the middle one of nine lines of directions.

    Where only n pixels of a patch have data, it is multiplied by n / 9, which keeps that of noise
    at the same level.
    """
    if len(lines) != spatial.SURROUND or len({line.shape for line in lines}) != 1:
        raise ValueError(f"{spatial.SURROUND} lines of one shape are needed")
    out = np.empty(lines[0].shape[1], np.float32)
    spatial.patch_contrast(tuple(lines), out)
    return out


def object_reach(length: int) -> int:
    """Returns how far, in pixels, the measures of a pixel depend on others.

    For objects, that is the rest of a path, and one each for bridging gaps and for smoothing.
    """
    return max(length + 1, PATCH_REACH)


def object_contrast(components: Array, length: int) -> Array:
    """Returns the measure of objects under `length` pixels long, as lines x samples.

    `components` is components x lines x samples, with NaN for a pixel without data. Such a pixel
    takes the mean of its neighbours, so that a thin gap does not cut a road into short pieces.
    Beside a wide gap, long things are cut short all the same. So the measure is multiplied by the
    share of the 9 x 9 pixels around that have data, which brings it back to its level elsewhere.
    """
    has_data = np.isfinite(components[0])

    # The image's own edge is treated as that of any gap.
    framed = np.pad(components, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
    squares = np.zeros(framed.shape[1:], np.float32)
    for component in framed:
        bridged = np.where(np.isnan(component), _local_mean(component, centre=1.0), component)
        closing = -path_opening(-bridged, length)
        opening = path_opening(bridged, length)
        squares += (closing - opening) ** 2

    # On an island that no path fits in, nothing can be told.
    contrast = np.sqrt(np.where(np.isfinite(squares), squares, 0))[1:-1, 1:-1]
    smoothed = _local_mean(np.where(has_data, contrast, np.nan), _SMOOTHING_CENTRE)
    return smoothed * _share_with_data(has_data)


def path_opening(image: Array, length: int) -> Array:
    """Returns, for each pixel, the largest minimum of the image over the paths through it.

    A path has `length` pixels, and runs either down or across: each step goes to one of the three
    nearest pixels in the next line, or in the next column. It avoids NaN. The result is -inf where
    there is no path.
    """
    framed = np.full((image.shape[0] + 2, image.shape[1] + 2), -np.inf, np.float32)
    np.fmax(image, -np.inf, out=framed[1:-1, 1:-1])
    out = np.empty_like(framed)
    spatial.path_opening(framed.reshape(-1), framed.shape[1], length, out.reshape(-1))
    return out[1:-1, 1:-1]


def _share_with_data(has_data: Array) -> Array:
    """Returns the share of the 9 x 9 pixels around each pixel that have data."""
    lines, samples = has_data.shape
    padded = np.pad(has_data.view(np.uint8), PATCH_REACH)
    column_sums = reduce(np.add, (padded[k : k + lines] for k in range(spatial.SURROUND)))
    counts = reduce(np.add, (column_sums[:, k : k + samples] for k in range(spatial.SURROUND)))
    return counts / np.float32(spatial.SURROUND**2)


def _local_mean(image: Array, centre: float) -> Array:
    """Returns the mean of the 3 x 3 pixels that are not NaN, weighted as in `_local_sum`."""
    is_known = ~np.isnan(image)
    sums = _local_sum(np.where(is_known, image, 0), centre)
    weights = _local_sum(is_known.astype(np.float32), centre)
    return np.divide(sums, weights, out=np.full_like(sums, np.nan), where=weights > 0)


def _local_sum(image: Array, centre: float) -> Array:
    """Returns the sum of the 3 x 3 pixels, with the weights (1, centre, 1) each way."""
    padded = np.pad(image, 1)
    column_sums = padded[:-2] + centre * padded[1:-1] + padded[2:]
    return column_sums[:, :-2] + centre * column_sums[:, 1:-1] + column_sums[:, 2:]
