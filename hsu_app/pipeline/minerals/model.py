"""Which minerals each pixel of a cube shows, and how strongly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.diagnostic_ranges import (
    DIAGNOSTIC_RANGES,
    VIBRATIONS,
    DiagnosticRange,
)
from hsu_app.pipeline.identify.feature_library import FeatureLibrary, shortcoming
from hsu_app.pipeline.identify.resampling import resampling_notes
from hsu_app.pipeline.minerals import suitability
from hsu_app.pipeline.minerals.feature_plot import FeaturePlot, Outcome
from hsu_app.pipeline.minerals.screening import Screen, bridge_gaps

# What a map of the dominant mineral holds in place of one.
NO_MINERAL = -1
NO_DATA = -2

STRENGTH_NOTE = (
    "The depth of a mineral's absorption is not its abundance: grain size and dark minerals "
    "change it too."
)


@dataclass(frozen=True, eq=False)
class MineralGroup:
    """Minerals that compete in one range of wavelengths.

    key: "2um" or "1um", for the names of files and layers.
    title: such as "iron oxides near 1 µm".
    """

    key: str
    title: str
    library: FeatureLibrary

    @property
    def minerals(self) -> tuple[str, ...]:
        """Those that are looked for. A scene seldom has them all."""
        return self.library.minerals


@dataclass(frozen=True, eq=False)
class GroupMaps:
    """One group's maps of a block.

    strengths: lines x samples x minerals in float32: the depth of each one's absorption, as a
        share of the continuum. At most two are above 0 in a pixel. NaN is no data.
    fit: lines x samples in float32: from 0 to 1; 0 without a mineral, and NaN for no data.
    dominant: lines x samples in int16: the strongest one's place, `NO_MINERAL` or `NO_DATA`.
    """

    strengths: Array
    fit: Array
    dominant: Array


@dataclass(frozen=True, eq=False)
class MineralModel:
    """A library's absorption features on the bands of one cube, which has `band_count` bands."""

    groups: tuple[MineralGroup, ...]
    screen: Screen
    band_count: int

    @classmethod
    def of(
        cls,
        spectra: Sequence[Spectrum],
        cube: Cube,
        bands: Array,
        sample: Array,
        notes: list[str],
        ranges: Sequence[DiagnosticRange] = DIAGNOSTIC_RANGES,
    ) -> "MineralModel":
        """Raises `HsuError` if no group can be mapped, and tells in `notes` of one that cannot.

        bands: those of the cube that may be used, from 0.
        sample: those bands x some pixels, in the cube's units, such as a scene's `probe`.
        """
        suitability.check_wavelengths(cube)
        assert cube.wavelengths is not None
        is_placed = np.isfinite(cube.wavelengths[bands])
        bands = bands[is_placed]
        sample = np.where(np.isfinite(sample), sample, np.nan)[is_placed]

        covered = _covered(ranges, cube, bands, notes)
        suitability.check_reflectance(cube, bands, sample)
        groups = _groups(covered, spectra, cube, bands, notes)
        notes.extend(resampling_notes(spectra, cube))

        screen = Screen.of(cube, bands, sample)
        # Iron's bands are too broad to show an error of the wavelengths.
        for library in (group.library for group in groups if group.key == VIBRATIONS.key):
            if shift := suitability.likely_shift(library, screen, cube, bands, sample):
                notes.append(
                    f"The absorptions near 2.2 µm fit the library far better if the wavelengths of "
                    f"{cube.name} are about {abs(shift)} nm too {'long' if shift > 0 else 'short'}"
                    ". If so, the minerals are wrong. Check them, and give better ones with "
                    "--wavelengths."
                )
        return cls(groups, screen, cube.bands)

    def map(self, block: Array) -> tuple[GroupMaps, ...]:
        """For each group, the maps of a block from `cube.read`. Any thread may call this."""
        if block.ndim != 3 or block.shape[2] != self.band_count:
            raise ValueError(f"expected lines x samples x {self.band_count}, not {block.shape}")
        is_green = self.screen.is_green(block).ravel()
        return tuple(self._map(group.library, block, is_green) for group in self.groups)

    def _map(self, library: FeatureLibrary, block: Array, is_green: Array) -> GroupMaps:
        by_band = np.ascontiguousarray(np.moveaxis(block, 2, 0)[library.bands])
        values = by_band.reshape(len(library.bands), -1)
        means = bridge_gaps(values, library.nm)
        is_missing = np.isnan(means)
        tried = np.flatnonzero(~(is_missing | is_green | self.screen.is_dark(means)))
        findings = library.fit(values.take(tried, axis=1))

        count = len(library.minerals)
        strengths = np.zeros((len(means), count), np.float32)
        for materials, depths in zip(findings.materials, findings.depths, strict=True):
            is_mapped = findings.is_found & (materials >= 0) & (materials < count)
            strengths[tried[is_mapped], materials[is_mapped]] = depths[is_mapped]
        strengths[is_missing] = np.nan

        fit = np.where(is_missing, np.float32(np.nan), np.float32(0))
        fit[tried] = findings.fit * findings.is_found
        dominant = np.where(is_missing, NO_DATA, NO_MINERAL).astype(np.int16)
        dominant[tried] = np.where(findings.is_found, findings.materials[0], NO_MINERAL)
        shape = block.shape[:2]
        return GroupMaps(
            strengths.reshape(*shape, count), fit.reshape(shape), dominant.reshape(shape)
        )

    def features(self, pixel: Array) -> tuple[FeaturePlot, ...]:
        """For each group, the feature of one pixel of `cube.read` beside the library's."""
        if pixel.shape != (self.band_count,):
            raise ValueError(f"expected {self.band_count} values, not {pixel.shape}")
        return tuple(self._feature(group.library, pixel) for group in self.groups)

    def _feature(self, library: FeatureLibrary, pixel: Array) -> FeaturePlot:
        values = pixel[library.bands]
        mean = bridge_gaps(values[:, None], library.nm)[0]
        if np.isnan(mean):
            return FeaturePlot.unfitted(library.nm, values, Outcome.NO_DATA)
        if self.screen.is_dark(mean):
            return FeaturePlot.unfitted(library.nm, values, Outcome.DARK)
        if self.screen.is_green(pixel):
            return FeaturePlot.unfitted(library.nm, values, Outcome.GREEN)
        return FeaturePlot.of(library, values)

    def arrays(self) -> dict[str, Array]:
        """All that `from_arrays` needs, for `np.savez`. None of them has to be pickled."""
        arrays = {
            "keys": np.array([group.key for group in self.groups]),
            "titles": np.array([group.title for group in self.groups]),
            "darkest": np.array(self.screen.darkest),
            "red_edge": np.array(self.screen.red_edge, int),
            "band_count": np.array(self.band_count),
        }
        for group in self.groups:
            arrays |= {f"{group.key}_{name}": each for name, each in group.library.arrays().items()}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "MineralModel":
        """Raises `KeyError`, `TypeError` or `ValueError` if they are not what `arrays` gave."""
        groups = []
        for key, title in zip(arrays["keys"].tolist(), arrays["titles"].tolist(), strict=True):
            own = [name for name in arrays if name.startswith(f"{key}_")]
            stored = {name.removeprefix(f"{key}_"): arrays[name] for name in own}
            groups.append(MineralGroup(key, title, FeatureLibrary.from_arrays(stored)))
        screen = Screen(float(arrays["darkest"]), tuple(arrays["red_edge"].tolist()))
        count = int(arrays["band_count"])
        used = [*screen.red_edge, *(band for group in groups for band in group.library.bands)]
        if not groups or len(screen.red_edge) not in (0, 2) or not set(used) <= set(range(count)):
            raise ValueError("the bands are not those of one cube")
        return cls(tuple(groups), screen, count)


def _covered(
    ranges: Sequence[DiagnosticRange], cube: Cube, bands: Array, notes: list[str]
) -> list[DiagnosticRange]:
    faults = {where: fault for where in ranges if (fault := shortcoming(where, cube, bands))}
    if len(faults) == len(ranges):
        reasons = " ".join(f"For {where.title}, {fault}." for where, fault in faults.items())
        raise HsuError(
            f"{cube.name} does not show the absorptions that tell minerals apart. {reasons} Check "
            "its wavelengths and the bands that are left out, or use a hyperspectral cube that "
            "covers one of these ranges."
        )
    notes.extend(f"The {where.title} are not mapped: {fault}." for where, fault in faults.items())
    return [where for where in ranges if where not in faults]


def _groups(
    ranges: Sequence[DiagnosticRange],
    spectra: Sequence[Spectrum],
    cube: Cube,
    bands: Array,
    notes: list[str],
) -> tuple[MineralGroup, ...]:
    groups = []
    lacking = []
    for where in ranges:
        if library := FeatureLibrary.of(where, spectra, cube, bands):
            groups.append(MineralGroup(where.key, where.title, library))
        else:
            lacking.append(where)
    if not groups:
        raise HsuError(
            f"The library has no spectrum that shows {' or '.join(w.title for w in lacking)}. A "
            f"spectrum must cover that range, and be named after one mineral, such as "
            f"{lacking[0].minerals[0]}. Rename them, or use the library usgs."
        )
    notes.extend(f"The {where.title} are not mapped: the library has none." for where in lacking)
    return tuple(groups)
