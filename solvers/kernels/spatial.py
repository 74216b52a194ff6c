"""Filters over a pixel's surroundings. Their loops run along lines, where numba vectorises them."""

import numpy as np

from solvers.arrays import Array
from solvers.kernels.jit import helper, inlined, kernel
from solvers.kernels.lanes import LANES, load, single, sqrt, store

# The side, in pixels, of the square with which the 3 x 3 patch at its centre is compared. The sums
# in `patch_contrast` are written out for it.
SURROUND = 9


@inlined
def _larger(a: float, b: float) -> float:
    return a if a > b else b


@inlined
def _smaller(a: float, b: float) -> float:
    return a if a < b else b


@inlined
def _scale_run(values: Array, scales: Array, out: Array) -> None:
    """Sets out = values x scales, and 0 where the scale is 0, even for a NaN."""
    for i in range(len(out)):
        out[i] = values[i] * scales[i] if scales[i] > 0 else np.float32(0.0)


@helper
def _scale_panel(
    panel: Array, lane: int, scales: Array, line: Array, start: int, stop: int
) -> None:
    """Scales a panel's pixels, from `lane` on, into the samples `start` to `stop` of a line."""
    for k in range(len(panel)):
        _scale_run(panel[k, lane:], scales, line[k, start:stop])


@kernel
def normalise(Z: Array, has_data: Array, directions: Array, distances: Array) -> None:
    """Splits each pixel z into its direction z / ‖z‖ and its distance ‖z‖, laid out by lines.

    Z: components x pixels, in panels.
    has_data: lines x samples.
    directions: lines x (components + 1) x samples. The last layer gets `has_data`, and a pixel
        without data is 0 in every layer.
    distances: lines x samples, with NaN for such a pixel.
    """
    components = Z.shape[1]
    lines, samples = has_data.shape
    norms = np.empty((len(Z), 1, LANES), np.float32)
    for p in range(len(Z)):
        squares = single(0.0)
        for k in range(components):
            squares += load(Z, p, k) * load(Z, p, k)
        store(norms, p, 0, sqrt(squares))

    scales = np.empty(LANES, np.float32)
    for line in range(lines):
        start = 0
        while start < samples:  # by runs of pixels that lie in one panel and one line
            p, lane = divmod(line * samples + start, LANES)
            stop = min(start + LANES - lane, samples)
            for i in range(stop - start):
                norm = norms[p, 0, lane + i]
                is_known = has_data[line, start + i]
                scales[i] = 1 / norm if is_known and norm > 0 else 0.0
                distances[line, start + i] = norm if is_known else np.nan
                directions[line, components, start + i] = is_known
            _scale_panel(Z[p], lane, scales, directions[line], start, stop)
            start = stop


@helper
def _add_three(a: Array, b: Array, c: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = a[i] + b[i] + c[i]


@helper
def _square_sums(
    lines: tuple[Array, ...], layer: int, work: Array, patch: Array, surround: Array
) -> None:
    """Sets `patch` and `surround` to one layer's sums over 3 x 3 and over 9 x 9 pixels.

    `work` is 5 x (samples + 8), and its margins must hold zeros.
    """
    samples = lines[0].shape[1]
    above = work[0, :samples]
    below = work[1, :samples]
    middle = work[2]
    nine_lines = work[3]
    three_columns = work[4, : samples + 6]

    # Down the columns, into rows that have a margin of four at each end.
    _add_three(lines[0][layer], lines[1][layer], lines[2][layer], above)
    _add_three(lines[3][layer], lines[4][layer], lines[5][layer], middle[4:-4])
    _add_three(lines[6][layer], lines[7][layer], lines[8][layer], below)
    _add_three(above, middle[4:], below, nine_lines[4:-4])

    # Along the line.
    _add_three(nine_lines, nine_lines[1:], nine_lines[2:], three_columns)
    _add_three(middle[3:], middle[4:], middle[5:], patch)
    _add_three(three_columns, three_columns[3:], three_columns[6:], surround)


@kernel
def patch_contrast(lines: tuple[Array, ...], out: Array) -> None:
    """Sets out = (n / 9) ‖mean of 3 x 3 - mean of 9 x 9‖², along the middle one of nine lines.

    Each line is layers x samples. Its last layer is 1 where a pixel has data, and a pixel without
    is 0 in every layer. The means are over pixels with data, of which the 3 x 3 hold n.
    """
    flag_layer = len(lines[0]) - 1
    work = np.zeros((5, len(out) + SURROUND - 1), np.float32)
    patch = np.empty(len(out), np.float32)
    surround = np.empty(len(out), np.float32)
    per_patch = np.empty(len(out), np.float32)
    per_surround = np.empty(len(out), np.float32)

    # The factors that turn sums into means, each times √(n / 9).
    _square_sums(lines, flag_layer, work, patch, surround)
    for i in range(len(out)):
        root = np.sqrt(patch[i] / 9)
        per_patch[i] = root / _larger(patch[i], 1.0)
        per_surround[i] = root / _larger(surround[i], 1.0)
        out[i] = 0.0

    for layer in range(flag_layer):
        _square_sums(lines, layer, work, patch, surround)
        for i in range(len(out)):
            difference = patch[i] * per_patch[i] - surround[i] * per_surround[i]
            out[i] += difference * difference


@helper
def _lengthen(image: Array, shorter: Array, ahead: int, aside: int, out: Array) -> None:
    """Goes from the best level of the paths that start at each pixel to that of paths one longer.

        out[i] = min(image[i], max of shorter[i + ahead + s] over s = -aside, 0, aside)

    A path's level is its lowest value. `ahead` and `aside` are offsets in the flattened image.
    """
    margin = abs(ahead) + aside
    count = len(image) - 2 * margin
    left = shorter[margin + ahead - aside :]
    straight = shorter[margin + ahead :]
    right = shorter[margin + ahead + aside :]
    level = image[margin:]
    longer = out[margin:]
    for i in range(count):
        longer[i] = _smaller(level[i], _larger(straight[i], _larger(left[i], right[i])))


@helper
def _join(forward: Array, backward: Array, out: Array) -> None:
    """Raises `out` to the level of the path that a forward and a backward part make together."""
    for i in range(len(out)):
        out[i] = _larger(out[i], _smaller(forward[i], backward[i]))


@kernel
def path_opening(image: Array, width: int, length: int, out: Array) -> None:
    """Sets `out` to the highest level that a path of `length` pixels through each pixel stays at.

    `image` is flattened, with lines of `width`, and has a frame of -inf one pixel thick.
    forward[k] is the best level of the paths that go k steps ahead from each pixel, and `behind`
    that of those that go back. Every way of sharing the steps between the two is tried.
    """
    forward = np.full((length, len(image)), -np.inf, np.float32)
    backward = np.full((2, len(image)), -np.inf, np.float32)
    for i in range(len(image)):
        forward[0, i] = image[i]
        out[i] = -np.inf

    for ahead, aside in ((width, 1), (1, width)):  # paths that run down, and then across
        for k in range(1, length):
            _lengthen(image, forward[k - 1], ahead, aside, forward[k])
        behind = forward[0]
        _join(forward[length - 1], behind, out)
        for k in range(1, length):
            _lengthen(image, behind, -ahead, aside, backward[k % 2])
            behind = backward[k % 2]
            _join(forward[length - 1 - k], behind, out)
