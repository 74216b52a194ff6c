"""How closely a material resembles each spectrum of a library.

Two things are compared: *features*, by their correlation c (see `FeatureFilter`), and *shape*, as
the spectral angle with a penalty for unlike brightness, s degrees in all. A spectrum lies at

    distance = (1 − c)^(1 − w) (s / 30°)^w,

where the weight w of shape rises as the library's best correlation falls. It casts distance⁻⁵ votes
for its kind. The constants of the votes were chosen by `benchmarks naming`, on 22 common minerals.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.constituents import Constituent, find_constituents
from hsu_app.pipeline.identify.diagnostic_ranges import VIBRATIONS
from hsu_app.pipeline.identify.feature_library import FeatureLibrary, shortcoming
from hsu_app.pipeline.identify.features import FeatureFilter, has_red_edge
from hsu_app.pipeline.identify.kinds import classes_of, kinds_and_samples
from hsu_app.pipeline.identify.mineralogy import group_of, is_mixture, mineral_of
from hsu_app.pipeline.identify.resampling import on_bands

# A spectrum that covers less than this share of the bands in use cannot win. A judgement: on a
# short range, much fits by chance.
MIN_OVERLAP = 0.5
# If none covers that, those compete that cover this share of what the widest does. A judgement.
_FALLBACK_OVERLAP_SHARE = 0.8
# A spectrum is compared only if it shares this many bands. On fewer, its angle says little.
_MIN_SHARED_BANDS = 3
# In nm, the range that a cube without wavelengths is taken to have: that of most imaging
# spectrometers. It only sets the scale of features.
_ASSUMED_RANGE_NM = (400, 2500)
# How many matches are listed.
_LISTED_MATCHES = 5

# The library's best correlations between which features take over from shape.
_HANDOVER_CORRELATIONS = (0.35, 0.6)
# The weight w of shape at each of those two.
_HANDOVER_SHAPE_WEIGHTS = (0.8, 0.02)
# The difference of shape that is as far as features that do not correlate at all.
_UNLIKE_DEGREES = 30.0
# What each doubling of brightness adds to the spectral angle, in quadrature.
_DEGREES_PER_DOUBLING = 2.0
# If no spectrum is within this many doublings of the material, the library is in another unit.
# Units differ by a factor of ten or more, which is 3.3.
_MAX_DOUBLINGS_IN_ONE_UNIT = 3
# Neither part of a distance is under this, so that an exact match has a finite vote.
_MIN_DISTANCE = 1e-4
# Votes fall with this power of the distance. A higher one leaves more to the closest spectrum.
_VOTE_POWER = 5
# A mixture has the features of its parts, so it must fit clearly better to be preferred to one.
_MIXTURE_VOTE_WEIGHT = 0.1


@dataclass(frozen=True)
class Match:
    """A library's spectrum that resembles a material. Reports store these fields by name.

    score: of its kind, from 0 to 1. It is relative to this material only.
    angle: in degrees.
    overlap: the share of the bands in use that it covers.
    place: in the library, from 0.
    """

    name: str
    score: float
    angle: float
    overlap: float
    place: int


class AlignedLibrary:
    """A library on the bands that a result uses. Raises `HsuError` if they do not overlap.

    nm: those bands' wavelengths; None unless all are known.
    has_features: whether the bands are enough to have any.
    classes: as `classes_of` gives them.

    These have an entry for each spectrum:

    is_comparable: whether it shares enough bands, and is not zero.
    overlap: the share of the bands that it covers.
    minerals, groups: its mineral, and that one's group; empty unless it is of one mineral.
    kinds: a number that is equal for spectra of one mineral, or else of one kind by their names.
    vote_weights: the weight of its vote. Each of n measurements of one sample has 1/√n.
    """

    def __init__(self, spectra: Sequence[Spectrum], cube: Cube, bands: Array) -> None:
        self._spectra = spectra
        self._cube = cube
        self._bands = bands
        self._feature_libraries: dict[bytes, FeatureLibrary | None] = {}

        aligned = on_bands(spectra, cube)[bands]
        self._is_known = np.isfinite(aligned)
        self._values = np.nan_to_num(aligned)
        self.overlap = self._is_known.mean(axis=0)
        self.is_comparable = self._is_known.sum(axis=0) >= min(_MIN_SHARED_BANDS, len(bands))
        self.is_comparable &= self._values.any(axis=0)  # shade resembles nothing
        if not self.is_comparable.any():
            raise HsuError(
                f"The library's wavelengths do not overlap those of {cube.name}. "
                "Check their units, or use a library that covers the same range."
            )

        self.nm = _known_wavelengths(cube, bands)
        assumed_nm = np.linspace(*_ASSUMED_RANGE_NM, cube.bands)[bands]
        self._filter = FeatureFilter(assumed_nm if self.nm is None else self.nm)
        self._features = self._filter(aligned)
        self.has_features = len(self._features) > 0
        self.has_red_edge = has_red_edge(aligned, self.nm)

        self.names = [spectrum.name for spectrum in spectra]
        self.minerals = np.array([mineral_of(spectrum) or "" for spectrum in spectra])
        self.groups = np.array([group_of(mineral) for mineral in self.minerals])
        self.is_mixture = np.array([is_mixture(name) for name in self.names])
        self.classes = classes_of(spectra)

        kind_names, sample_names = kinds_and_samples(self.names)
        self.kinds = _numbered(np.where(self.minerals == "", kind_names, self.minerals))
        samples = _numbered(np.array(sample_names))
        self.vote_weights = np.bincount(samples)[samples] ** -0.5
        self.vote_weights[self.is_mixture] *= _MIXTURE_VOTE_WEIGHT

    def rank(self, values: Array) -> "Ranking":
        """Compares a material, which has a value for each band in use, with every spectrum."""
        # The material has a norm for each spectrum, over the bands that that one covers.
        material_norms = np.maximum(np.sqrt(values**2 @ self._is_known), 1e-150)
        library_norms = np.maximum(np.linalg.norm(self._values, axis=0), 1e-150)
        cosines = values @ self._values / (material_norms * library_norms)

        # In another unit, brightness is no evidence for any spectrum.
        doublings = np.abs(np.log2(material_norms / library_norms))
        is_same_unit = doublings[self.is_comparable].min() < _MAX_DOUBLINGS_IN_ONE_UNIT
        return Ranking(
            library=self,
            values=values,
            correlations=self._filter(values[:, None])[:, 0] @ self._features,
            angles=np.degrees(np.arccos(np.clip(cosines, -1, 1))),
            doublings=doublings if is_same_unit else np.ones_like(doublings),
            allowed=self.is_comparable,
            has_red_edge=bool(has_red_edge(values[:, None], self.nm)[0]),
        )

    def constituents(self, values: Array, allowed: Array) -> tuple[tuple[Constituent, ...], float]:
        """A material's minerals by its absorptions near 2.2 µm, and the quality of their fit.

        allowed: whether each spectrum may be fitted.
        """
        if self.nm is None or shortcoming(VIBRATIONS, self._cube, self._bands):
            return (), 0.0
        feature_library = self._feature_library(allowed)
        if feature_library is None:
            return (), 0.0
        on_all_bands = np.zeros(self._cube.bands)
        on_all_bands[self._bands] = values
        return find_constituents(feature_library, on_all_bands[feature_library.bands])

    def _feature_library(self, allowed: Array) -> FeatureLibrary | None:
        key = allowed.tobytes()
        if key not in self._feature_libraries:
            spectra = list(compress(self._spectra, allowed & (self.minerals != "")))
            library = FeatureLibrary.of(VIBRATIONS, spectra, self._cube, self._bands)
            self._feature_libraries[key] = library
        return self._feature_libraries[key]


def _known_wavelengths(cube: Cube, bands: Array) -> Array | None:
    if cube.wavelengths is None:
        return None
    nm = cube.wavelengths[bands]
    return nm if np.isfinite(nm).all() else None


def _numbered(names: Array) -> Array:
    """A number for each name, which equal names share."""
    return np.unique(names, return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Ranking:
    """One material against every spectrum of a library.

    values, has_red_edge: of the material.

    These have an entry for each spectrum:

    correlations: of absorption features.
    angles: in degrees.
    doublings: |log₂| of the ratio of their norms.
    allowed: whether it may be matched at all.
    """

    library: AlignedLibrary
    values: Array
    correlations: Array
    angles: Array
    doublings: Array
    allowed: Array
    has_red_edge: bool

    def without(self, hidden: Array) -> "Ranking":
        """The ranking as if the library lacked the marked spectra."""
        return replace(self, allowed=self.allowed & ~hidden)

    @cached_property
    def running(self) -> Array:
        """Whether each spectrum covers enough bands to win; failing any, whether it covers most."""
        overlap = self.library.overlap * self.allowed
        if overlap.max() >= MIN_OVERLAP:
            return overlap >= MIN_OVERLAP
        return overlap >= _FALLBACK_OVERLAP_SHARE * overlap.max()

    @cached_property
    def shape_degrees(self) -> Array:
        """Each spectrum's difference of shape, s = √(angle² + (2° · doublings)²)."""
        return np.hypot(self.angles, _DEGREES_PER_DOUBLING * self.doublings)

    @cached_property
    def votes(self) -> Array:
        """The votes that each spectrum casts for its kind. The closer it is, the more."""
        best_correlation = self.correlations[self.running].max()
        w = np.interp(best_correlation, _HANDOVER_CORRELATIONS, _HANDOVER_SHAPE_WEIGHTS)
        by_features = np.maximum(1 - self.correlations, _MIN_DISTANCE)
        by_shape = np.maximum(self.shape_degrees / _UNLIKE_DEGREES, _MIN_DISTANCE)
        distances = by_features ** (1 - w) * by_shape**w
        return distances**-_VOTE_POWER * self.allowed * self.library.vote_weights

    def vote_share(self, members: Array) -> float:
        """The share of the votes that the marked spectra cast, among those that can win."""
        return float(self.votes[members & self.running].sum() / self.votes[self.running].sum())

    def constituents(self) -> tuple[tuple[Constituent, ...], float]:
        """The minerals that its absorptions show, and the quality of the fit. Plants have none."""
        if self.has_red_edge:
            return (), 0.0
        return self.library.constituents(self.values, self.allowed)

    def match_of(self, mineral: str, score: float) -> Match:
        """A mineral's best spectrum, with the given score."""
        return self._best_match(self.votes * (self.library.minerals == mineral), score)

    def matches(self) -> tuple[Match, ...]:
        """The best spectrum of each of the leading kinds. Those that cannot win come last."""
        can_win = self._leading_kinds(self.running)
        cannot_win = self._leading_kinds(self.allowed & ~self.running)
        return (*can_win, *cannot_win)[:_LISTED_MATCHES]

    def _leading_kinds(self, members: Array) -> list[Match]:
        kinds = self.library.kinds
        votes = self.votes * members
        totals = np.bincount(kinds, votes)
        count = min(_LISTED_MATCHES, np.count_nonzero(totals))
        matches = []
        for kind in np.argsort(-totals, kind="stable")[:count]:
            # One spectrum at this distance would cast all the kind's votes.
            distance = totals[kind] ** (-1 / _VOTE_POWER)
            score = float(max(1 - distance, 0))
            matches.append(self._best_match(votes * (kinds == kind), score))
        return matches

    def _best_match(self, votes: Array, score: float) -> Match:
        place = int(np.argmax(votes))
        return Match(
            name=self.library.names[place],
            score=score,
            angle=float(self.angles[place]),
            overlap=float(self.library.overlap[place]),
            place=place,
        )
