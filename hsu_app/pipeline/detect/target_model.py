"""Where given spectra are: a score and a fill for each, in any block of a cube."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError, RecipeError
from hsu_app.core.materials import listed
from hsu_app.core.sought import DEFAULT_DETECTOR
from hsu_app.core.spectrum import Spectrum
from hsu_app.core.threads import in_order, single_threaded_blas
from hsu_app.pipeline.detect import classical
from hsu_app.pipeline.detect.centring import background_pixels, centred_pixels
from hsu_app.pipeline.detect.collector import Place
from hsu_app.pipeline.detect.standing_out import Standing
from hsu_app.pipeline.identify.resampling import on_bands, resampling_notes
from hsu_app.pipeline.prepare.scene import Scene, coverage_notes
from hsu_app.pipeline.prepare.units import at_scale_of
from solvers import targets
from solvers.background import Background
from solvers.pixels import Pixels


@dataclass(frozen=True)
class _Detector:
    """A way to score pixels.

    score: takes the background, bands x spectra and the centred pixels to spectra x pixels.
    rescale: as `Standing.of` takes it. Each is the scale that told planted minerals most often, of
        those that raised an alarm for at most one absent mineral in twenty.
    """

    score: Callable[[Background, Array, Pixels], Array]
    rescale: Callable[[Array], Array]


# By the names that `--detector` takes.
_DETECTORS = {
    DEFAULT_DETECTOR: _Detector(targets.two_cosines, targets.cotangent),
    "ace": _Detector(classical.ace, np.sqrt),
    "matched-filter": _Detector(classical.matched_filter, np.log),
}
DETECTORS = tuple(_DETECTORS)
# Each spectrum has two layers and a collector of up to 7 MB. This many keep a search under 1 GB.
MOST_SPECTRA = 32
# In standard deviations of the background. A spectrum that is closer to the scene's mean than this
# differs from it only by rounding.
_LEAST_DISTANCE = 1e-3


@dataclass(frozen=True, eq=False)
class TargetMaps:
    """A block's maps. Each is spectra x lines x samples in float32, with NaN for no data.

    scores: higher is likelier.
    fills: the share of the pixel that the target would cover if it were there, from 0 to 1.
    """

    scores: Array
    fills: Array


@dataclass(frozen=True, eq=False)
class TargetModel:
    """All that it takes to seek some spectra in one cube. `solvers.targets` has the equations.

    names: the spectra's.
    detector: one of `DETECTORS`.
    bands: the indices of the cube's bands that are used.
    spectra: those bands x spectra, in the cube's units.
    fill_filters, fill_offsets: the fills are fill_filters (x - μ) + fill_offsets.
    notes: what was assumed about the spectra, as sentences.
    """

    names: tuple[str, ...]
    detector: str
    bands: Array
    spectra: Array
    background: Background
    fill_filters: Array
    fill_offsets: Array
    notes: tuple[str, ...] = ()

    @classmethod
    @single_threaded_blas()
    def of(
        cls,
        scene: Scene,
        spectra: Sequence[Spectrum],
        detector: str = DEFAULT_DETECTOR,
        *,
        keep_scale: bool = False,
    ) -> "TargetModel":
        """Learns the background on those of the scene's bands that all the spectra cover.

        A spectrum in another unit than the cube's is divided by a power of ten. Pass `keep_scale`
        for spectra that come from this cube, where a glint may be ten times as bright as the rest.
        """
        _check_request(spectra, detector)
        names = tuple(spectrum.name for spectrum in spectra)
        notes = resampling_notes(spectra, scene.cube)
        resampled = on_bands(spectra, scene.cube)[scene.bands]
        is_covered = np.isfinite(resampled).all(axis=1)
        subject = f"spectra to find ({listed(names, 2)})"
        notes += coverage_notes(subject, scene.cube, int(is_covered.sum()), len(resampled))

        X = background_pixels(scene)[is_covered]
        if not keep_scale:
            resampled = _at_cubes_scale(scene, resampled, names, notes)
        resampled = resampled[is_covered]

        background = Background.of(X)
        _check_distinct(background, resampled, names, detector)
        filters, offsets = _fill_filters(background, X, resampled, detector)
        bands = scene.bands[is_covered]
        return cls(names, detector, bands, resampled, background, filters, offsets, tuple(notes))

    def map(self, values: Array) -> TargetMaps:
        """The maps of a block from `Cube.read`. Any thread may call it."""
        pixels, has_data = centred_pixels(values, self.bands, self.background)
        with np.errstate(over="ignore", invalid="ignore"):
            scores = _DETECTORS[self.detector].score(self.background, self.spectra, pixels)
        fills = pixels.times(self.fill_filters) + self.fill_offsets.astype(np.float32)[:, None]

        def as_image(layers: Array) -> Array:
            return np.where(has_data, layers.reshape(-1, *has_data.shape), np.float32(np.nan))

        return TargetMaps(as_image(scores), as_image(np.clip(fills, 0, 1)))

    def blocks(self, cube: Cube) -> Generator[tuple[int, TargetMaps], None, None]:
        """Each block's first line and its maps, from the top, worked out on all cores."""

        def map_block(span: tuple[int, int]) -> tuple[int, TargetMaps]:
            top, bottom = span
            return top, self.map(cube.read(top, bottom))

        return in_order(map_block, cube.blocks())

    def standing(self, places: Sequence[Place]) -> Standing:
        """Whether the best of one spectrum's places stand out."""
        return Standing.of(places, _DETECTORS[self.detector].rescale)

    def arrays(self) -> dict[str, Array]:
        """All that `from_arrays` needs, for `np.savez`. No array needs pickling."""
        return {
            "names": np.array(self.names, str),
            "detector": np.array(self.detector),
            "bands": self.bands,
            "spectra": self.spectra,
            "fill_filters": self.fill_filters,
            "fill_offsets": self.fill_offsets,
            "notes": np.array(self.notes, str),
            **self.background.arrays(),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "TargetModel":
        """The inverse of `arrays`."""
        return cls(
            names=tuple(arrays["names"].tolist()),
            detector=str(arrays["detector"]),
            bands=arrays["bands"],
            spectra=arrays["spectra"],
            background=Background.from_arrays(arrays),
            fill_filters=arrays["fill_filters"],
            fill_offsets=arrays["fill_offsets"],
            notes=tuple(arrays["notes"].tolist()),
        )


def _check_request(spectra: Sequence[Spectrum], detector: str) -> None:
    if detector not in DETECTORS:
        raise RecipeError(f"There is no detector {detector!r}. Choose from {', '.join(DETECTORS)}.")
    if not spectra:
        raise RecipeError("There is no spectrum to find. Give one from a library or from the cube.")
    if len(spectra) > MOST_SPECTRA:
        raise RecipeError(
            f"{len(spectra):,} spectra were given to find, and the limit is {MOST_SPECTRA}. "
            "Choose those that you are looking for."
        )


def _at_cubes_scale(scene: Scene, spectra: Array, names: Sequence[str], notes: list[str]) -> Array:
    """The spectra in the cube's units. Each is scaled alone, as their files may differ."""
    return np.hstack(
        [
            at_scale_of(scene, spectra[:, [k]], f"values of {name!r}", notes)
            for k, name in enumerate(names)
        ]
    )


def _check_distinct(
    background: Background, spectra: Array, names: Sequence[str], detector: str
) -> None:
    """Refuses a background without variance, and a spectrum that is the background's mean."""
    if background.variances[0] == 0:
        raise HsuError(
            "The pixels are all alike in the bands that the spectra cover. "
            "Choose a larger area, or spectra that cover more bands."
        )
    is_default = detector == DEFAULT_DETECTOR
    whitening = background.compact_whitening[0] if is_default else background.pseudo_whitening
    distances = np.linalg.norm(whitening @ (spectra - background.mean[:, None]), axis=0)
    for name, distance in zip(names, distances, strict=True):
        if distance < _LEAST_DISTANCE:
            raise HsuError(
                f"{name!r} cannot be told from the scene's mean spectrum, so no pixel can stand "
                "out by it. Choose another spectrum, or a larger area."
            )


def _fill_filters(
    background: Background, X: Array, spectra: Array, detector: str
) -> tuple[Array, Array]:
    """The fills' filters, spectra x bands, and their offsets. `X` is bands x background pixels.

    The classical detectors go with the classical fill, which is the matched filter's value. The
    default's is w (x - m), with a filter w and a mean m for each spectrum. As pixels come centred
    on μ, that is w (x - μ) with the offset w (μ - m).
    """
    if detector != DEFAULT_DETECTOR:
        return targets.matched_filters(background, spectra), np.zeros(spectra.shape[1])
    fitted = [targets.fill_filter(X, spectrum) for spectrum in spectra.T]
    filters = np.array([weights for weights, _ in fitted])
    offsets = np.array([weights @ (background.mean - mean) for weights, mean in fitted])
    return filters, offsets
