"""A library's absorption features in one diagnostic range, and their fit to spectra."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.continuum import continuum_removed
from hsu_app.pipeline.identify.diagnostic_ranges import DiagnosticRange
from hsu_app.pipeline.identify.kinds import kinds_and_samples
from hsu_app.pipeline.identify.mineralogy import mineral_of
from hsu_app.pipeline.identify.resampling import on_bands
from solvers.feature_fit import PairFit, chance_fit, continuum_filter, variation_filter

# The next three were chosen together by `benchmarks minerals`.
# How far the continuum bends, in deviations of one band's noise. From 1.5 to 6 all serve.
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
_MOST_SAMPLES = 12
# Samples whose features have a larger cosine differ by 2 % in energy, and one stands for both.
_SAME_COSINE = 0.99
# A library of up to this many minerals was chosen by someone, so its rare ones are meant.
_FEW_MINERALS = 40
# That one pair fits pure noise so well. Thousands are tried, but they are much alike.
_CHANCE_ODDS = 1e-4
# A share of a spectrum's mean. Values are raised to it, so that noise has a logarithm.
_LOWEST_VALUE = 0.02
# A share of a feature's energy. A misfit below it is float32's rounding.
_ROUNDING = 1e-4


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
        """None if no spectrum is of a mineral that absorbs there. The cube's `bands` must cover
        the range: see `shortcoming`."""
        assert cube.wavelengths is not None
        bands = _in_window(where, cube.wavelengths, bands)
        nm = cube.wavelengths[bands]
        wanted = _wanted_minerals(where, spectra)
        samples = _samples([*wanted, *where.rivals], spectra, cube, bands)
        minerals = tuple(name for name in wanted if name in samples)
        if not minerals:
            return None
        rivals = tuple(name for name in samples if name not in minerals)
        for name, values in where.look_alikes.items():
            samples[name] = _diluted_log(CubicSpline(where.look_alike_nm, values)(nm)[:, None])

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
        return self.minerals + self.rivals + self.look_alikes

    def arrays(self) -> dict[str, Array]:
        return {field.name: np.array(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "FeatureLibrary":
        """Raises `KeyError`, `TypeError` or `ValueError` if they are not what `arrays` gave."""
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
        m, N = library.shapes.shape
        if (
            {library.bands.shape, library.nm.shape, library.whitening.shape[1:]} != {(m,)}
            or library.owners.shape != (N,)
            or set(library.owners.tolist()) != set(range(len(library.names)))
            or (np.diff(library.owners) < 0).any()
            or not np.isfinite(library.whitening @ library.shapes).all()
        ):
            raise ValueError("the arrays do not belong together")
        return library

    def only(self, is_kept: Array) -> "FeatureLibrary":
        """With some of the N samples. The places in `names` stay."""
        return replace(self, shapes=self.shapes[:, is_kept], owners=self.owners[is_kept])

    def fit(self, values: Array) -> Findings:
        """`values` is m x n reflectance on any scale, finite and of positive mean."""
        features = self._single_whitening @ log_reflectance(values)
        count = values.shape[1]
        columns = np.zeros((2, count), int)
        coefficients = np.zeros((2, count), np.float32)
        fit = np.zeros(count, np.float32)

        tried = np.flatnonzero(np.einsum("dn,dn->n", features, features) > self._faintest**2)
        features = features.take(tried, axis=1)
        pairs = self._search.fit(features)
        columns[:, tried] = pairs.columns
        coefficients[:, tried] = pairs.coefficients / self._lengths[pairs.columns]
        fit[tried] = self._beyond_look_alikes(features, pairs.explained)

        materials, log_depths = _by_material(
            self.owners[columns], coefficients * self._log_depths[columns]
        )
        is_mineral = (materials >= 0) & (materials < len(self.minerals))
        together = -np.expm1(-(log_depths * is_mineral).sum(axis=0))
        is_found = is_mineral[0] & (fit >= self.min_fit) & (together >= MIN_DEPTH)
        return Findings(materials, -np.expm1(-log_depths), fit, is_found, columns, coefficients)

    def _beyond_look_alikes(self, features: Array, explained: Array) -> Array:
        """1 − ρ / ρ₀, where ρ is the misfit, and ρ₀ that of the look-alikes on their own."""
        if self._look_alike_search is None:
            return explained
        left = 1 - self._look_alike_search.fit(features).explained
        return np.maximum(1 - (1 - explained) / np.maximum(left, _ROUNDING), 0) * (left > _ROUNDING)

    @cached_property
    def _single_whitening(self) -> Array:
        return self.whitening.astype(np.float32)

    @cached_property
    def _lengths(self) -> Array:
        return np.linalg.norm(self.whitening @ self.shapes, axis=0)

    @cached_property
    def _search(self) -> PairFit:
        units = self.whitening @ self.shapes / self._lengths
        return PairFit(units, self.owners, _SECOND_MINERAL_GAIN)

    @cached_property
    def _look_alike_search(self) -> PairFit | None:
        is_other = self.owners >= len(self.minerals + self.rivals)
        if not is_other.any():
            return None
        return PairFit(self._search.A[:, is_other], self.owners[is_other], min_gain=0.0)

    @cached_property
    def _log_depths(self) -> Array:
        return np.array([_log_depth(self.nm, shape) for shape in self.shapes.T])

    @cached_property
    def _faintest(self) -> float:
        """The length of the shortest feature that a mineral leaves at the least depth."""
        is_mineral = self.owners < len(self.minerals)
        lengths = self._lengths[is_mineral] / self._log_depths[is_mineral]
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
    # A band that is left out here and there does no harm.
    if np.median(steps) > where.widest_step or steps.max() > 2 * where.widest_step:
        return (
            f"the bands in use from {core} are up to {steps.max():.0f} nm apart, and "
            f"{where.widest_step:.0f} nm is needed"
        )
    if cube.fwhm is not None and (width := np.median(cube.fwhm[bands])) > 1.5 * where.widest_step:
        return f"the bands from {core} are {width:.0f} nm wide, which blurs the absorptions away"
    return None


def log_reflectance(values: Array) -> Array:
    """Of each column over its mean, in float32."""
    relative = np.divide(values, values.mean(axis=0), dtype=np.float32)
    return np.log(np.maximum(relative, _LOWEST_VALUE, out=relative), out=relative)


def _in_window(where: DiagnosticRange, wavelengths: Array, bands: Array) -> Array:
    low, high = where.window
    inside = bands[(wavelengths[bands] > low) & (wavelengths[bands] < high)]
    return inside[np.argsort(wavelengths[inside], kind="stable")]


def _wanted_minerals(where: DiagnosticRange, spectra: Sequence[Spectrum]) -> list[str]:
    held = {mineral for spectrum in spectra if (mineral := mineral_of(spectrum))}
    if where.takes_any_mineral and len(held) <= _FEW_MINERALS:
        return [*where.minerals, *sorted(held.difference(where.minerals))]
    return list(where.minerals)


def _samples(
    minerals: Sequence[str], spectra: Sequence[Spectrum], cube: Cube, bands: Array
) -> dict[str, Array]:
    """For each mineral that absorbs in those bands, bands x its samples in log reflectance.

    The measurements of one sample are averaged.
    """
    assert cube.wavelengths is not None
    chosen = [spectrum for spectrum in spectra if mineral_of(spectrum) in minerals]
    if not chosen:
        return {}
    values = on_bands(chosen, cube)[bands]
    codes = kinds_and_samples([spectrum.name for spectrum in chosen])[1]
    measurements = defaultdict(list)
    for k in np.flatnonzero((values > 0).all(axis=0)):
        measurements[mineral_of(chosen[k]), codes[k]].append(k)
    shapes = defaultdict(list)
    for (mineral, _), places in measurements.items():
        depth = _log_depth(cube.wavelengths[bands], np.log(values[:, places]).mean(axis=1))
        if depth >= MIN_DEPTH:
            shapes[mineral].append(_diluted_log(values[:, places]).mean(axis=1))
    return {name: np.column_stack(shapes[name]) for name in minerals if name in shapes}


def _diluted_log(values: Array) -> Array:
    return np.log(values / values.mean(axis=0) + _DILUTION)


def _log_depth(nm: Array, shape: Array) -> float:
    """How far a log spectrum falls below its hull."""
    return float(-np.log(continuum_removed(nm, np.exp(shape)).min()))


def _continuum_filter(where: DiagnosticRange, nm: Array) -> Array:
    """On all the bands, by way of bins if they are narrow."""
    count = min(len(nm), round(np.ptp(nm) / _BIN_NM) + 2)
    members = np.arange(len(nm)) * count // len(nm) == np.arange(count)[:, None]
    if 2 * count > len(nm):
        members = np.eye(len(nm), dtype=bool)
    binning = members / members.sum(axis=1, keepdims=True)
    centres = binning @ nm
    low, high = where.window
    inside = np.minimum(centres - low, high - centres)
    weights = np.sin(np.pi / 2 * np.minimum(inside / where.taper, 1))
    return continuum_filter(centres, weights, _BEND, where.bend_width) @ binning


def _most_unlike(features: Array) -> list[int]:
    """The most typical column, and then each time the one least like those before it."""
    units = features / np.linalg.norm(features, axis=0)
    cosines = units.T @ units
    kept = [int(cosines.sum(axis=0).argmax())]
    while len(kept) < min(_MOST_SAMPLES, len(cosines)):
        nearest = cosines[kept].max(axis=0)
        nearest[kept] = np.inf
        if nearest.min() > _SAME_COSINE:
            break
        kept.append(int(nearest.argmin()))
    return sorted(kept)


def _by_material(owners: Array, log_depths: Array) -> tuple[Array, Array]:
    """Both 2 x n: with two samples of one material joined, and the stronger material first."""
    first, second = log_depths
    is_one = owners[0] == owners[1]
    log_depths = np.array([first + second * is_one, second * ~is_one])
    is_swapped = log_depths[1] > log_depths[0]
    log_depths = np.where(is_swapped, log_depths[::-1], log_depths)
    owners = np.where(is_swapped, owners[::-1], owners)
    return np.where(log_depths > 0, owners, -1), log_depths
