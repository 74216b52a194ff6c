"""How closely a material resembles each spectrum of a library."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.constituents import Constituent, constituents
from hsu_app.pipeline.identify.diagnostic_ranges import VIBRATIONS
from hsu_app.pipeline.identify.feature_library import FeatureLibrary, shortcoming
from hsu_app.pipeline.identify.features import FeatureFilter, is_green
from hsu_app.pipeline.identify.kinds import classes_of, kinds_and_samples
from hsu_app.pipeline.identify.mineralogy import group_of, is_mixture, mineral_of
from hsu_app.pipeline.identify.resampling import on_bands

LEAST_OVERLAP = 0.5
_LEAST_SHARED_BANDS = 3
_USUAL_NM = (400, 2500)  # only sets the scale of features, for a cube without wavelengths
_LISTED = 5

# Shape takes over from features as the library's best correlation falls from one to the other.
_CORRELATIONS = (0.6, 0.35)
_SHAPE_WEIGHTS = (0.02, 0.8)
_UNLIKE_DEGREES = 30.0
_DEGREES_PER_DOUBLING = 2.0  # of brightness
_VOTE_POWER = 5
# A mixture has the features of its parts, so it must fit clearly better to be preferred to one.
_MIXTURE_VOICE = 0.1


@dataclass(frozen=True)
class Match:
    name: str
    score: float  # of its kind: from 0 to 1, and relative to this material only
    angle: float  # degrees
    overlap: float  # the share of the bands in use that it covers
    place: int  # in the library, from 0


class AlignedLibrary:
    """A library on the bands that a result uses."""

    def __init__(self, spectra: Sequence[Spectrum], cube: Cube, bands: Array) -> None:
        aligned = on_bands(spectra, cube)[bands]
        self._known = np.isfinite(aligned)
        self._values = np.nan_to_num(aligned)
        self.comparable = self._known.sum(axis=0) >= min(_LEAST_SHARED_BANDS, len(bands))
        self.comparable &= self._values.any(axis=0)  # shade resembles nothing
        if not self.comparable.any():
            raise HsuError(
                f"The library's wavelengths do not overlap those of {cube.name}. "
                "Check their units, or use a library that covers the same range."
            )
        nm = None if cube.wavelengths is None else cube.wavelengths[bands]
        self.nm = nm if nm is not None and np.isfinite(nm).all() else None
        self._filter = FeatureFilter(
            np.linspace(*_USUAL_NM, cube.bands)[bands] if self.nm is None else self.nm
        )
        self._features = self._filter(aligned)
        self.has_features = bool(len(self._features))
        self.overlap, self.green = self._known.mean(axis=0), is_green(aligned, self.nm)
        self.names = [spectrum.name for spectrum in spectra]
        # Empty for a spectrum that is not of one mineral.
        self.minerals = np.array([mineral_of(spectrum) or "" for spectrum in spectra])
        self.groups = np.array([group_of(mineral) for mineral in self.minerals])
        self.is_mixture = np.array([is_mixture(name) for name in self.names])
        kinds, codes = kinds_and_samples(self.names)
        merged = np.where(self.minerals == "", kinds, self.minerals)
        self.kinds = np.unique(merged, return_inverse=True)[1]
        samples = np.unique(codes, return_inverse=True)[1]
        self.voices = np.bincount(samples)[samples] ** -0.5
        self.voices[self.is_mixture] *= _MIXTURE_VOICE
        self.classes = classes_of(spectra)
        self._spectra = spectra
        self._cube = cube
        self._bands = bands
        self._absorptions: dict[bytes, FeatureLibrary | None] = {}

    def constituents(self, values: Array, allowed: Array) -> tuple[tuple[Constituent, ...], float]:
        """By the absorptions near 2.2 µm of the allowed spectra, and the quality of the fit."""
        if self.nm is None or shortcoming(VIBRATIONS, self._cube, self._bands):
            return (), 0.0
        if (key := allowed.tobytes()) not in self._absorptions:
            spectra = list(compress(self._spectra, allowed & (self.minerals != "")))
            self._absorptions[key] = FeatureLibrary.of(VIBRATIONS, spectra, self._cube, self._bands)
        if (absorptions := self._absorptions[key]) is None:
            return (), 0.0
        placed = np.zeros(self._cube.bands)
        placed[self._bands] = values
        return constituents(absorptions, placed[absorptions.bands])

    def rank(self, values: Array) -> "Ranking":
        own = np.sqrt(values**2 @ self._known)
        others = np.linalg.norm(self._values, axis=0)
        own = np.maximum(own, 1e-150)
        others = np.maximum(others, 1e-150)
        doublings = np.log2(own / others)
        # Where none of the library is about as bright, the two are in different units, and
        # brightness is no evidence for any of it.
        is_same_unit = np.abs(doublings[self.comparable]).min() < 3
        return Ranking(
            self,
            values,
            self._filter(values[:, None])[:, 0] @ self._features,
            np.degrees(np.arccos(np.clip(values @ self._values / (own * others), -1, 1))),
            np.abs(doublings) if is_same_unit else np.ones_like(doublings),
            self.comparable,
            bool(is_green(values[:, None], self.nm)[0]),
        )


@dataclass(frozen=True, eq=False)
class Ranking:
    """One material against every spectrum."""

    library: AlignedLibrary
    values: Array
    correlations: Array  # of absorption features
    angles: Array
    doublings: Array
    allowed: Array
    is_green: bool

    def without(self, hidden: Array) -> "Ranking":
        return replace(self, allowed=self.allowed & ~hidden)

    @cached_property
    def running(self) -> Array:
        """Those that can win; failing any, those that cover most."""
        overlap = self.library.overlap * self.allowed
        return overlap >= (LEAST_OVERLAP if overlap.max() >= LEAST_OVERLAP else 0.8 * overlap.max())

    @cached_property
    def shape_degrees(self) -> Array:
        return np.hypot(self.angles, _DEGREES_PER_DOUBLING * self.doublings)

    @cached_property
    def votes(self) -> Array:
        """Each spectrum speaks for its kind, and the closer it is, the louder. Repeated
        measurements of one sample count for less."""
        best = self.correlations[self.running].max()
        weight = np.interp(best, _CORRELATIONS[::-1], _SHAPE_WEIGHTS[::-1])
        by_features = np.maximum(1 - self.correlations, 1e-4)
        by_shape = np.maximum(self.shape_degrees / _UNLIKE_DEGREES, 1e-4)
        distances = by_features ** (1 - weight) * by_shape**weight
        return distances**-_VOTE_POWER * self.allowed * self.library.voices

    def share(self, members: Array) -> float:
        """Of the votes that count."""
        return float(self.votes[members & self.running].sum() / self.votes[self.running].sum())

    def fitted(self) -> tuple[tuple[Constituent, ...], float]:
        """The minerals that its absorptions show, and the quality of their fit."""
        return ((), 0.0) if self.is_green else self.library.constituents(self.values, self.allowed)

    def match_of(self, mineral: str, score: float) -> Match:
        """A mineral's best spectrum."""
        library = self.library
        k = int(np.argmax(self.votes * (library.minerals == mineral)))
        return Match(library.names[k], score, float(self.angles[k]), float(library.overlap[k]), k)

    def matches(self) -> tuple[Match, ...]:
        """The best spectrum of each of the leading kinds."""
        library = self.library
        found = []
        for group in (self.running, self.allowed & ~self.running):
            votes = self.votes * group
            totals = np.bincount(library.kinds, votes)
            for kind in np.argsort(-totals, kind="stable")[
                : min(_LISTED, np.count_nonzero(totals))
            ]:
                k = int(np.argmax(votes * (library.kinds == kind)))
                score = max(1 - totals[kind] ** (-1 / _VOTE_POWER), 0)
                angle = float(self.angles[k])
                overlap = float(library.overlap[k])
                found.append(Match(library.names[k], float(score), angle, overlap, k))
        return tuple(found[:_LISTED])
