"""A library's absorption features in one diagnostic range, and their fit to spectra.

`solvers.feature_fit` has the model. A spectrum's *feature* is F log x, where the filter F takes the
continuum away and whitens what is left. A *log depth* is −log(1 − depth), which adds up in mixtures
of log spectra.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.continuum import continuum_removed
from hsu_app.pipeline.identify.diagnostic_ranges import DiagnosticRange
from hsu_app.pipeline.identify.kinds import kinds_and_samples
from hsu_app.pipeline.identify.mineralogy import mineral_of
from hsu_app.pipeline.identify.resampling import on_bands
from solvers.feature_fit import PairFit, chance_fit, continuum_filter, variation_filter

# How far the continuum bends, in deviations of one band's noise. From 1.5 to 6 all serve. This and
# the next two were chosen together by `benchmarks minerals`.
_BEND = 2.0
# The variance between samples of a mineral, as a share of the noise's. From 0.1 to 0.6 serve.
_SAMPLE_VARIATION = 0.3
# The share of the misfit that a second mineral must take away. At more, fewer are spurious, and
# fewer true pairs are found.
_SECOND_MINERAL_GAIN = 0.25

# A library's spectrum is fitted as it would look with this many times its mean added, since a pixel
# is seldom pure: the logarithm would give deep bands a shape that they lose in a mixture.
_DILUTION = 1.5
# In nm. Narrower bands are averaged to about this, at which the constants here were chosen.
_BIN_NM = 10.0
# A share of the continuum. A shallower absorption may be what correcting for the atmosphere left,
# or in a library an impurity. From 0.01 to 0.02, `benchmarks minerals` changes little.
MIN_DEPTH = 0.015
# The search takes time with the square of the samples. The most unlike of a mineral's are kept.
_MAX_SAMPLES = 12
# Samples whose features have a larger cosine differ by 2 % in energy, and one stands for both.
_SAME_COSINE = 0.99
# A library of up to this many minerals was chosen by someone, so its rare ones are meant.
_FEW_MINERALS = 40
# The odds that one pair fits pure noise so well. Thousands are tried, but they are much alike.
_CHANCE_ODDS = 1e-4
# A share of a spectrum's mean. Values are raised to it, so that noise has a logarithm.
_LOWEST_VALUE = 0.02
# A share of a feature's energy. A misfit below it is float32's rounding.
_ROUNDING = 1e-4
# A single step between bands may be this many times a range's widest, since a band that is left
# out here and there does no harm.
_MAX_GAP_STEPS = 2
# The bands may be this many times that step wide. A judgement: wider ones blur neighbouring
# absorptions into one.
_MAX_WIDTH_STEPS = 1.5


@dataclass(frozen=True, eq=False)
class Findings:
    """What was fitted to each of n spectra.

    materials: 2 x n, places in the library's `names`, the stronger first; -1 for none.
    depths: 2 x n, of each one's deepest absorption, as a share of the continuum.
    fit: n, the share that they explain of what the look-alikes alone leave of the feature; 0 where
        it was too faint to try.
    is_found: n, whether that amounts to a mineral.
    columns, coefficients: 2 x n, the library's `shapes` that were fitted, and their factors.
    """

    materials: Array
    depths: Array
    fit: Array
    is_found: Array
    columns: Array
    coefficients: Array


@dataclass(frozen=True, eq=False)
class FeatureLibrary:
    """N samples on the m bands of a cube that lie in a diagnostic range.

    minerals: those that can be found.
    rivals, look_alikes: what else is fitted, as in `DiagnosticRange`. A spectrum in which one of
        them is the strongest has no mineral.
    bands, nm: m bands of the cube, from 0, and their rising wavelengths.
    shapes: m x N, log reflectance.
    owners: N rising places in `names`.
    whitening: d x m, the filter F of `solvers.feature_fit`.
    min_fit: as in `DiagnosticRange`, but raised where the bands are few.
    """

    minerals: tuple[str, ...]
    rivals: tuple[str, ...]
    look_alikes: tuple[str, ...]
    bands: Array
    nm: Array
    shapes: Array
    owners: Array
    whitening: Array
    min_fit: float

    @classmethod
    def of(
        cls, where: DiagnosticRange, spectra: Sequence[Spectrum], cube: Cube, bands: Array
    ) -> "FeatureLibrary | None":
        """Takes the features of a library's minerals in one range, on those bands of a cube.

        The bands must cover the range: see `shortcoming`. Returns None if no spectrum is of a
        mineral that absorbs there.
        """
        assert cube.wavelengths is not None
        bands = _in_window(where, cube.wavelengths, bands)
        nm = cube.wavelengths[bands]

        wanted = _wanted_minerals(where, spectra)
        samples = _mineral_samples([*wanted, *where.rivals], spectra, cube, bands)
        minerals = tuple(name for name in wanted if name in samples)
        if not minerals:
            return None
        rivals = tuple(name for name in samples if name not in minerals)
        for name, values in where.look_alikes.items():
            from scipy.interpolate import CubicSpline  # here, as it takes half a second

            reflectance = CubicSpline(where.look_alike_nm, values)(nm)
            samples[name] = _diluted_log(reflectance[:, None])

        F = _continuum_filter(where, nm)
        kept = [each[:, _most_unlike(F @ each)] for each in samples.values()]
        shapes = np.hstack(kept)
        owners = np.repeat(np.arange(len(kept)), [each.shape[1] for each in kept])
        F = variation_filter(F @ shapes, owners, _SAMPLE_VARIATION) @ F
        min_fit = max(where.min_fit, chance_fit(F, _CHANCE_ODDS))
        look_alikes = tuple(where.look_alikes)
        return cls(minerals, rivals, look_alikes, bands, nm, shapes, owners, F, min_fit)

    @property
    def names(self) -> tuple[str, ...]:
        """Everything that is fitted: the minerals, then the rivals, then the look-alikes."""
        return self.minerals + self.rivals + self.look_alikes

    def arrays(self) -> dict[str, Array]:
        """The fields by name, as they are stored with a result."""
        return {field.name: np.array(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "FeatureLibrary":
        """Restores a library from what `arrays` gave.

        Raises `KeyError`, `TypeError` or `ValueError` if they are anything else.
        """
        library = cls(
            minerals=tuple(arrays["minerals"].tolist()),
            rivals=tuple(arrays["rivals"].tolist()),
            look_alikes=tuple(arrays["look_alikes"].tolist()),
            bands=arrays["bands"].astype(int),
            nm=arrays["nm"].astype(float),
            shapes=arrays["shapes"].astype(float),
            owners=arrays["owners"].astype(int),
            whitening=arrays["whitening"].astype(float),
            min_fit=float(arrays["min_fit"]),
        )
        if not library._is_consistent():
            raise ValueError("the arrays do not belong together")
        return library

    def _is_consistent(self) -> bool:
        m, N = self.shapes.shape
        return bool(
            self.bands.shape == (m,)
            and self.nm.shape == (m,)
            and self.whitening.shape[1:] == (m,)
            and self.owners.shape == (N,)
            and set(self.owners.tolist()) == set(range(len(self.names)))
            and (np.diff(self.owners) >= 0).all()
            and np.isfinite(self.whitening @ self.shapes).all()
        )

    def only(self, is_kept: Array) -> "FeatureLibrary":
        """The library with only the marked ones of its N samples. The places in `names` stay."""
        return replace(self, shapes=self.shapes[:, is_kept], owners=self.owners[is_kept])

    def fit(self, values: Array) -> Findings:
        """Fits the best pair of samples to each spectrum.

        values: m x n reflectance on any scale, finite and of positive mean.
        """
        features = self._whitening_float32 @ log_reflectance(values)
        count = values.shape[1]
        columns = np.zeros((2, count), int)
        coefficients = np.zeros((2, count), np.float32)
        fit = np.zeros(count, np.float32)

        squared_lengths = np.einsum("dn,dn->n", features, features)
        tried = np.flatnonzero(squared_lengths > self._min_feature_length**2)
        features = features.take(tried, axis=1)
        pairs = self._search.fit(features)
        columns[:, tried] = pairs.columns
        coefficients[:, tried] = pairs.coefficients / self._feature_lengths[pairs.columns]
        fit[tried] = self._fit_beyond_look_alikes(features, pairs.explained)

        materials, log_depths = _by_material(
            self.owners[columns], coefficients * self._log_depths[columns]
        )
        is_mineral = (materials >= 0) & (materials < len(self.minerals))
        joint_depth = _depth((log_depths * is_mineral).sum(axis=0))
        is_found = is_mineral[0] & (fit >= self.min_fit) & (joint_depth >= MIN_DEPTH)
        return Findings(materials, _depth(log_depths), fit, is_found, columns, coefficients)

    def _fit_beyond_look_alikes(self, features: Array, explained: Array) -> Array:
        """1 − ρ / ρ₀, where ρ is the misfit, and ρ₀ that of the look-alikes on their own."""
        if self._look_alike_search is None:
            return explained
        look_alike_misfit = 1 - self._look_alike_search.fit(features).explained
        ratio = (1 - explained) / np.maximum(look_alike_misfit, _ROUNDING)
        return np.maximum(1 - ratio, 0) * (look_alike_misfit > _ROUNDING)

    @cached_property
    def _whitening_float32(self) -> Array:
        return self.whitening.astype(np.float32)

    @cached_property
    def _feature_lengths(self) -> Array:
        return np.linalg.norm(self.whitening @ self.shapes, axis=0)

    @cached_property
    def _search(self) -> PairFit:
        units = self.whitening @ self.shapes / self._feature_lengths
        return PairFit(units, self.owners, _SECOND_MINERAL_GAIN)

    @cached_property
    def _look_alike_search(self) -> PairFit | None:
        is_look_alike = self.owners >= len(self.minerals + self.rivals)
        if not is_look_alike.any():
            return None
        return PairFit(self._search.A[:, is_look_alike], self.owners[is_look_alike], min_gain=0.0)

    @cached_property
    def _log_depths(self) -> Array:
        return np.array([_log_depth(self.nm, shape) for shape in self.shapes.T])

    @cached_property
    def _min_feature_length(self) -> float:
        """The length of the shortest feature that a mineral leaves at the least depth."""
        is_mineral = self.owners < len(self.minerals)
        lengths = self._feature_lengths[is_mineral] / self._log_depths[is_mineral]
        return float(MIN_DEPTH * lengths.min(initial=np.inf))


def shortcoming(where: DiagnosticRange, cube: Cube, bands: Array) -> str | None:
    """Why those bands of a cube with wavelengths do not show the range, in a few words; or None."""
    assert cube.wavelengths is not None
    bands = _in_window(where, cube.wavelengths, bands)
    nm = cube.wavelengths[bands]
    low, high = where.core
    core = f"{low:.0f} to {high:.0f} nm"
    if not len(nm):
        return f"no band from {core} is in use"
    if nm[0] > low + where.widest_step / 2 or nm[-1] < high - where.widest_step / 2:
        return f"the bands in use do not reach from {core}"

    steps = np.diff(nm)[(nm[1:] > low) & (nm[:-1] < high)]
    if np.median(steps) > where.widest_step or steps.max() > _MAX_GAP_STEPS * where.widest_step:
        return (
            f"the bands in use from {core} are up to {steps.max():.0f} nm apart, and "
            f"{where.widest_step:.0f} nm is needed"
        )

    if cube.fwhm is None:
        return None
    width = np.median(cube.fwhm[bands])
    if width > _MAX_WIDTH_STEPS * where.widest_step:
        return f"the bands from {core} are {width:.0f} nm wide, which blurs the absorptions away"
    return None


def log_reflectance(values: Array) -> Array:
    """The logarithm of each column over its mean, in float32."""
    relative = np.divide(values, values.mean(axis=0), dtype=np.float32)
    np.maximum(relative, _LOWEST_VALUE, out=relative)
    return np.log(relative, out=relative)


def _in_window(where: DiagnosticRange, wavelengths: Array, bands: Array) -> Array:
    """Those of the bands that lie in the range's window, by rising wavelength."""
    low, high = where.window
    inside = bands[(wavelengths[bands] > low) & (wavelengths[bands] < high)]
    return inside[np.argsort(wavelengths[inside], kind="stable")]


def _wanted_minerals(where: DiagnosticRange, spectra: Sequence[Spectrum]) -> list[str]:
    """The range's minerals, and any others of a small library if the range takes them."""
    held = {mineral for spectrum in spectra if (mineral := mineral_of(spectrum))}
    if where.takes_any_mineral and len(held) <= _FEW_MINERALS:
        return [*where.minerals, *sorted(held.difference(where.minerals))]
    return list(where.minerals)


def _mineral_samples(
    minerals: Sequence[str], spectra: Sequence[Spectrum], cube: Cube, bands: Array
) -> dict[str, Array]:
    """The samples of each mineral that absorbs in those bands, as bands x log spectra.

    The measurements of one sample are averaged.
    """
    assert cube.wavelengths is not None
    chosen = [spectrum for spectrum in spectra if mineral_of(spectrum) in minerals]
    if not chosen:
        return {}
    values = on_bands(chosen, cube)[bands]
    _, sample_names = kinds_and_samples([spectrum.name for spectrum in chosen])

    measurements = defaultdict(list)
    for k in np.flatnonzero((values > 0).all(axis=0)):
        measurements[mineral_of(chosen[k]), sample_names[k]].append(k)

    shapes = defaultdict(list)
    for (mineral, _), places in measurements.items():
        depth = _log_depth(cube.wavelengths[bands], np.log(values[:, places]).mean(axis=1))
        if depth >= MIN_DEPTH:
            shapes[mineral].append(_diluted_log(values[:, places]).mean(axis=1))
    return {name: np.column_stack(shapes[name]) for name in minerals if name in shapes}


def _diluted_log(values: Array) -> Array:
    return np.log(values / values.mean(axis=0) + _DILUTION)


def _depth(log_depth: Array) -> Array:
    return -np.expm1(-log_depth)


def _log_depth(nm: Array, shape: Array) -> float:
    """How far a log spectrum falls below its hull."""
    return float(-np.log(continuum_removed(nm, np.exp(shape)).min()))


def _continuum_filter(where: DiagnosticRange, nm: Array) -> Array:
    """The filter F on all the bands, by way of bins if they are narrow.

    The bands' weights rise from each end of the window as a quarter of a sine.
    """
    binning = _binning(nm)
    centres = binning @ nm
    low, high = where.window
    from_end = np.minimum(centres - low, high - centres)
    weights = np.sin(np.pi / 2 * np.minimum(from_end / where.taper, 1))
    return continuum_filter(centres, weights, _BEND, where.bend_width) @ binning


def _binning(nm: Array) -> Array:
    """The matrix, bins x bands, that averages narrow bands. It is I unless it halves them."""
    bands = len(nm)
    bins = min(bands, round(np.ptp(nm) / _BIN_NM) + 2)
    if 2 * bins > bands:
        return np.eye(bands)
    bin_of_band = np.arange(bands) * bins // bands
    is_member = bin_of_band == np.arange(bins)[:, None]
    return is_member / is_member.sum(axis=1, keepdims=True)


def _most_unlike(features: Array) -> list[int]:
    """The most typical column, and then each time the one least like those before it."""
    units = features / np.linalg.norm(features, axis=0)
    cosines = units.T @ units
    kept = [int(cosines.sum(axis=0).argmax())]
    while len(kept) < min(_MAX_SAMPLES, len(cosines)):
        nearest = cosines[kept].max(axis=0)
        nearest[kept] = np.inf
        if nearest.min() > _SAME_COSINE:
            break
        kept.append(int(nearest.argmin()))
    return sorted(kept)


def _by_material(owners: Array, log_depths: Array) -> tuple[Array, Array]:
    """Joins two samples of one material, and puts the stronger material first.

    Both arguments and both results are 2 x n. An owner without any depth becomes -1.
    """
    first, second = log_depths
    is_one_material = owners[0] == owners[1]
    log_depths = np.array([first + second * is_one_material, second * ~is_one_material])

    is_swapped = log_depths[1] > log_depths[0]
    log_depths = np.where(is_swapped, log_depths[::-1], log_depths)
    owners = np.where(is_swapped, owners[::-1], owners)
    return np.where(log_depths > 0, owners, -1), log_depths
