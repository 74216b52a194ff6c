"""What is kept of a score as it streams past: its best places and its distribution."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from solvers.peaks import distinct_peaks, saddles_of

# How many of the highest pixels are kept exactly: all of a cube of 512 x 512, and 4 % of 4 GB of
# 162 bands. They take 3 MB, and up to twice that while they are being collected.
_TAIL_PIXELS = 2**18
# The other pixels are counted by the leading bits of their float32. These 16 leave bins that are
# under 0.8 % of their value wide, whatever the score's range.
_BIN_BITS = 16
# The most places that are listed for a score. A judgement: it is more than anyone visits.
MOST_PLACES = 1000


@dataclass(frozen=True)
class Place:
    """An object's best pixel. `row` and `column` count from 0."""

    row: int
    column: int
    score: float


@dataclass(frozen=True, eq=False)
class ScoreSummary:
    """A whole map of scores, in a few megabytes. Pixels without data count for nothing.

    samples: the map's width.
    tail: the highest scores, from the top.
    tail_pixels: their pixels, each as its row x `samples` + its column.
    counts: the histogram of all the scores, by `_bin_of`.
    """

    samples: int
    tail: Array
    tail_pixels: Array
    counts: Array

    @cached_property
    def pixels(self) -> int:
        """The number of pixels that have a score."""
        return int(self.counts.sum())

    @cached_property
    def places(self) -> tuple[Place, ...]:
        """The best pixel of each object, best first, up to `MOST_PLACES`. See `distinct_peaks`."""
        return self.places_at(math.inf)

    def places_at(self, threshold: float) -> tuple[Place, ...]:
        """The `places`, and one for any other separate patch that reaches the threshold."""
        if self.pixels == 0:
            return ()
        median = self.threshold_for(0.5)
        peaks = distinct_peaks(self.tail, self._saddles, median, threshold)[:MOST_PLACES]
        rows, columns = np.divmod(self.tail_pixels[peaks], self.samples)
        return tuple(map(Place, rows.tolist(), columns.tolist(), self.tail[peaks].tolist()))

    @cached_property
    def _saddles(self) -> Array:
        rows, columns = np.divmod(self.tail_pixels, self.samples)
        return saddles_of(rows, columns, self.tail)

    def share_above(self, threshold: float) -> float:
        """The share of the pixels whose score is at least this. It is exact within the `tail`."""
        if self.pixels == 0:
            return 0.0
        with np.errstate(over="ignore"):
            level = np.float32(threshold)
        if level > self.tail[-1] or len(self.tail) == self.pixels:
            return np.count_nonzero(self.tail >= level) / self.pixels
        orders, above = self._counts_above
        estimate = float(np.interp(_order_of(level), orders, above))
        return max(estimate, len(self.tail)) / self.pixels

    def threshold_for(self, share: float) -> float:
        """The lowest score among that share of the pixels, and the highest if that is none.

        It is exact within the `tail`, and NaN if no pixel has a score.
        """
        if self.pixels == 0:
            return math.nan
        count = min(max(round(share * self.pixels), 1), self.pixels)
        if count <= len(self.tail):
            return float(self.tail[count - 1])
        orders, above = self._counts_above
        order = np.interp(count, above[::-1], orders[::-1])
        return min(_score_of(int(order)), float(self.tail[-1]))

    @cached_property
    def _counts_above(self) -> tuple[Array, Array]:
        """The histogram as a falling curve: orders as in `_order_of`, and the pixels from there up.

        It has two points for each bin that is used: at its lowest order and at its highest.
        """
        used = np.flatnonzero(self.counts)
        width = 2 ** (32 - _BIN_BITS)
        from_lowest = np.cumsum(self.counts[used][::-1])[::-1]
        orders = np.column_stack([used * width, (used + 1) * width - 1])
        above = np.column_stack([from_lowest, from_lowest - self.counts[used]])
        return orders.ravel(), above.ravel()


class ScoreCollector:
    """Takes one layer of scores in blocks of lines, on one thread, in bounded memory.

    How the lines are cut into blocks has no effect on the summary.
    """

    def __init__(self, samples: int) -> None:
        self._samples = samples
        self._counts = np.zeros(2**_BIN_BITS, np.int64)
        # The candidates for the tail, in pieces, and how many there are.
        self._scores = [np.empty(0, np.float32)]
        self._pixels = [np.empty(0, np.int64)]
        self._held = 0
        self._floor = -math.inf  # no score up to this can reach the tail

    def add(self, first_line: int, scores: Array) -> None:
        """Takes the next block down: lines x samples, with NaN for no data."""
        scores = np.asarray(scores, np.float32)
        flat = scores.ravel()
        np.add.at(self._counts, _bin_of(flat[np.isfinite(flat)]), 1)

        candidates = np.flatnonzero((flat > self._floor) & (flat < np.inf))
        self._scores.append(flat[candidates])
        self._pixels.append(candidates + first_line * self._samples)
        self._held += len(candidates)
        if self._held > 2 * _TAIL_PIXELS:
            self._trim()

    def summary(self) -> ScoreSummary:
        """The summary of the lines so far. More can be added afterwards."""
        self._trim()
        order = np.argsort(-self._scores[0], kind="stable")
        return ScoreSummary(
            samples=self._samples,
            tail=self._scores[0][order],
            tail_pixels=self._pixels[0][order],
            counts=self._counts.copy(),
        )

    def _trim(self) -> None:
        """Keeps the highest scores in their order. Of equal ones, it keeps the earliest."""
        scores = np.concatenate(self._scores)
        pixels = np.concatenate(self._pixels)
        if len(scores) > _TAIL_PIXELS:
            self._floor = float(np.partition(scores, -_TAIL_PIXELS)[-_TAIL_PIXELS])
            is_kept = scores > self._floor
            room = _TAIL_PIXELS - np.count_nonzero(is_kept)
            is_kept[np.flatnonzero(scores == self._floor)[:room]] = True
            scores = scores[is_kept]
            pixels = pixels[is_kept]
        self._scores = [scores]
        self._pixels = [pixels]
        self._held = len(scores)


def _order_of(scores: Array | np.float32) -> Array:
    """Whole numbers from 0 to 2³², in the order of the float32 values.

    The bits of a positive float rise with its value, and those of a negative one fall. So the
    first are moved to the upper half, and the second are inverted.
    """
    bits = np.asarray(scores + np.float32(0)).view(np.int32).astype(np.int64)  # -0 becomes 0
    return np.where(bits < 0, ~bits, bits + 2**31)


def _score_of(order: int) -> float:
    """The inverse of `_order_of`."""
    bits = order - 2**31 if order >= 2**31 else ~order
    return float(np.int32(bits).view(np.float32))


def _bin_of(scores: Array) -> Array:
    return _order_of(scores) >> (32 - _BIN_BITS)
