"""What is odd in a cube: one score from the three measures of `solvers.anomalies`.

    score = objects / usual + (patches / (1.7 usual))⁴ + (distance / (3 usual))²

where each measure's `usual` is the level that a twentieth of the scene passes. The measure of small
objects orders ordinary pixels best. The powers keep the other two silent until they are sure.
"""

from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.threads import in_order, single_threaded_blas
from hsu_app.pipeline.detect.centring import background_pixels, centred_pixels
from hsu_app.pipeline.detect.collector import Place
from hsu_app.pipeline.detect.standing_out import Standing
from hsu_app.pipeline.detect.strips import overlapping
from hsu_app.pipeline.detect.tiles import read_tiles
from hsu_app.pipeline.prepare.scene import Scene
from solvers import anomalies
from solvers.background import Background
from solvers.pixels import Pixels

# Neighbouring bands are added up into at most this many, which bounds the work for a pixel. Planted
# minerals are found as well with 64 as with all of 162 or 198.
_MOST_COMPONENTS = 64
# How many leading components small objects are sought in. From 3 to 6, the mean AUC on the ABU
# scenes stays within 0.003.
_OBJECT_COMPONENTS = 3
# In pixels. What is this long is not a small object. On the ABU scenes, 20 costs 0.005 of AUC.
_PATH_LENGTH = 12
# In pixels, for a tiny cube. A path of one pixel would filter nothing.
_SHORTEST_PATH = 2
# The quantile of each measure that is its usual level. 0.9 and 0.99 do nearly as well.
_USUAL_QUANTILE = 0.95
# The least that a usual level can be, for a scene that is mostly flat and has no noise. The
# measures have no unit, and white noise gives each over ten times as much.
_LEAST_USUAL = 0.01
# The multiple of its usual level at which the measure of faint patches counts for 1. From 1.4 to 2,
# the ABU scenes' AUC stays within 0.002, and 98 % of planted minerals are in the first three.
_PATCH_ONSET = 1.7
# The patches' power. With 3, a tenth fewer of those minerals come first; with 2, the AUC loses
# 0.02.
_PATCH_POWER = 4
# The multiple at which the distance counts for 1. At half of this, stray pixels begin to displace
# planted minerals.
_DISTANCE_ONSET = 3.0
# The distance's power, which makes it the RX detector. With 3, stray pixels displace them sooner.
_DISTANCE_POWER = 2
# In pixels: the size of a task of comparing patches, which is about that of a block of the cube.
_PATCH_STRIP_PIXELS = 8192
# In pixels: the size of a task of seeking objects, which takes about 20 MB. In a cube that is 1000
# pixels wide, its margins add 40 % to the work.
_OBJECT_STRIP_PIXELS = 65_536


@dataclass(frozen=True, eq=False)
class WhitenedBlock:
    """What `AnomalyModel.whiten` makes of some lines.

    directions: as `solvers.anomalies.directions_and_distances` gives them.
    layers: lines x layers x samples: the distance, then the leading components; NaN for no data.
    """

    directions: Array
    layers: Array


@dataclass(frozen=True, eq=False)
class AnomalyModel:
    """All that it takes to score one cube's pixels. Higher is odder; a twentieth pass about 1.

    bands: the indices of the cube's bands that are used.
    whitening: components x those bands. It takes x - μ to z.
    path_length: in pixels.
    usual: the usual levels of the measures of objects, patches and distance.
    """

    bands: Array
    background: Background
    whitening: Array
    path_length: int
    usual: Array

    @classmethod
    @single_threaded_blas()
    def of(cls, scene: Scene) -> "AnomalyModel":
        """Learns the scene's background, and the usual levels from a few tiles of its cube."""
        background = Background.of(background_pixels(scene))
        whitening, _ = background.whitening_in_bins(_MOST_COMPONENTS, scene.weights)
        # In a tiny cube, nothing is long enough for the whole length.
        length = int(np.clip(max(scene.cube.shape[:2]) // 2, _SHORTEST_PATH, _PATH_LENGTH))
        model = cls(scene.bands, background, whitening, length, usual=np.ones(3))

        measures = np.hstack([model._measures_in(tile) for tile in read_tiles(scene)])
        usual = np.quantile(measures, _USUAL_QUANTILE, axis=1) if measures.size else model.usual
        return replace(model, usual=np.maximum(usual, _LEAST_USUAL))

    def whiten(self, values: Array) -> WhitenedBlock:
        """Whitens a block from `Cube.read`: z = whitening (x - μ). Any thread may call it."""
        pixels, has_data = centred_pixels(values, self.bands, self.background)
        whitened = Pixels(pixels.multiply(self.whitening), pixels.count, pixels.column_stats)
        directions, distances = anomalies.directions_and_distances(whitened, has_data)
        leading = directions[:, : min(_OBJECT_COMPONENTS, len(self.whitening))]
        with np.errstate(invalid="ignore"):
            components = leading * distances[:, None]
        return WhitenedBlock(directions, np.concatenate([distances[:, None], components], axis=1))

    def scores(self, blocks: Iterable[WhitenedBlock]) -> Generator[tuple[int, Array], None, None]:
        """Strips of the score, each as its first line and lines x samples, from the top.

        `blocks` are all the cube's lines in order, cut anywhere. They are drawn as they are needed,
        on the caller's thread, some strips ahead. The score is float32, with NaN for no data.
        """
        first = 0
        for measures in self._measures(blocks):
            yield first, self._combined(measures)
            first += measures.shape[1]

    def blocks(self, cube: Cube) -> Generator[tuple[int, Array], None, None]:
        """The `scores` of a whole cube, on all cores. Each line is read once."""
        return self.scores(in_order(lambda span: self.whiten(cube.read(*span)), cube.blocks()))

    def standing(self, places: Sequence[Place]) -> Standing:
        """Whether the best of the score's places stand out."""
        return Standing.of(places)

    def arrays(self) -> dict[str, Array]:
        """All that `from_arrays` needs, for `np.savez`. No array needs pickling."""
        return {
            "bands": self.bands,
            "whitening": self.whitening,
            "path_length": np.array(self.path_length),
            "usual": self.usual,
            **self.background.arrays(),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "AnomalyModel":
        """The inverse of `arrays`."""
        return cls(
            bands=arrays["bands"],
            background=Background.from_arrays(arrays),
            whitening=arrays["whitening"],
            path_length=int(arrays["path_length"]),
            usual=arrays["usual"],
        )

    def _combined(self, measures: Array) -> Array:
        """The score of the module's equation, from a strip of `_measures`."""
        objects, patches, distances = measures / self.usual[:, None, None]
        score = objects + (patches / _PATCH_ONSET) ** _PATCH_POWER
        score += (distances / _DISTANCE_ONSET) ** _DISTANCE_POWER
        return np.minimum(score, np.finfo(np.float32).max).astype(np.float32)

    def _measures_in(self, tile: Array) -> Array:
        """A tile's three measures x its pixels that have data."""
        measures = np.concatenate(list(self._measures([self.whiten(tile)])), axis=1)
        return measures[:, np.isfinite(measures).all(axis=0)]

    def _measures(self, blocks: Iterable[WhitenedBlock]) -> Iterator[Array]:
        """Strips of 3 x lines x samples: objects, patches and distance."""
        reach = anomalies.object_reach(self.path_length)

        def measure(strip: list[Array]) -> Array:
            layers = np.stack(strip, axis=1)
            patches = layers[0]
            distances = layers[1]
            components = layers[2:]
            objects = anomalies.object_contrast(components, self.path_length)
            return np.stack([objects, patches, distances])[:, reach:-reach]

        lines = _lines_with_patches(blocks)
        first_line = next(lines, None)
        if first_line is None:
            return
        blank = np.full_like(first_line, np.nan)
        height = max(reach, _OBJECT_STRIP_PIXELS // first_line.shape[1])
        strips = overlapping(chain([first_line], lines), height, reach, blank)
        yield from in_order(measure, strips)


def _lines_with_patches(blocks: Iterable[WhitenedBlock]) -> Iterator[Array]:
    """Each line as layers x samples: the measure of faint patches, then its block's `layers`."""
    reach = anomalies.PATCH_REACH

    def measure(strip: list[tuple[Array, Array]]) -> list[Array]:
        directions, layers = zip(*strip, strict=True)
        measured = []
        for k in range(reach, len(strip) - reach):
            patches = anomalies.patch_contrast(directions[k - reach : k + reach + 1])
            measured.append(np.vstack([patches, layers[k]]))
        return measured

    lines = chain.from_iterable(zip(each.directions, each.layers, strict=True) for each in blocks)
    first_line = next(lines, None)
    if first_line is None:
        return
    first_directions, first_layers = first_line
    blank = (np.zeros_like(first_directions), np.zeros_like(first_layers))
    height = max(1, _PATCH_STRIP_PIXELS // first_directions.shape[1])
    strips = overlapping(chain([first_line], lines), height, reach, blank)
    yield from chain.from_iterable(in_order(measure, strips))
