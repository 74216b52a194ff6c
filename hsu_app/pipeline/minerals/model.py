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

NO_MINERAL = -1  # in a map of the dominant mineral, for a pixel that shows none
NO_DATA = -2  # in the same, for a pixel that has no data in the group's range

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
        """The names of the minerals that are looked for. A scene seldom has them all."""
        return self.library.minerals


@dataclass(frozen=True, eq=False)
class GroupMaps:
    """One group's maps of a block.

    strengths: lines x samples x minerals in float32: the depth of each one's absorption, as a
        share of the continuum. At most two are above 0 in a pixel. NaN is no data.
    fit: lines x samples in float32: from 0 to 1; 0 without a mineral, and NaN for no data.
    dominant: lines x samples in int16: the strongest one's index, `NO_MINERAL` or `NO_DATA`.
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
        """Makes the model of a library's spectra for a cube.

        bands: those of the cube that may be used, from 0.
        sample: those bands x some pixels, in the cube's units, such as a scene's `probe`.
        notes: gains a sentence for each group that cannot be mapped, and any other warning.

        Raises `HsuError` if no group can be mapped.
        """
        suitability.check_wavelengths(cube)
        assert cube.wavelengths is not None
        has_wavelength = np.isfinite(cube.wavelengths[bands])
        bands = bands[has_wavelength]
        sample = np.where(np.isfinite(sample), sample, np.nan)[has_wavelength]

        covered = _covered_ranges(ranges, cube, bands, notes)
        suitability.check_reflectance(cube, bands, sample)
        groups = _groups_in(covered, spectra, cube, bands, notes)
        notes.extend(resampling_notes(spectra, cube))

        screen = Screen.of(cube, bands, sample)
        for group in groups:
            # Iron's bands are too broad to show an error of the wavelengths.
            if group.key == VIBRATIONS.key:
                shift = suitability.likely_shift(group.library, screen, cube, bands, sample)
                if shift:
                    notes.append(_shift_note(shift, cube))
        return cls(groups, screen, cube.bands)

    def map(self, block: Array) -> tuple[GroupMaps, ...]:
        """For each group, the maps of a block from `cube.read`. Any thread may call this."""
        if block.shape[2:] != (self.band_count,):
            raise ValueError(f"expected lines x samples x {self.band_count}, not {block.shape}")
        is_green = self.screen.is_green(block).ravel()
        return tuple(self._map_group(group.library, block, is_green) for group in self.groups)

    def _map_group(self, library: FeatureLibrary, block: Array, is_green: Array) -> GroupMaps:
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
        """The inverse of `arrays`.

        Raises `KeyError`, `TypeError` or `ValueError` if they are not what that gave.
        """
        groups = []
        for key, title in zip(arrays["keys"].tolist(), arrays["titles"].tolist(), strict=True):
            prefix = f"{key}_"
            names = [name for name in arrays if name.startswith(prefix)]
            stored = {name.removeprefix(prefix): arrays[name] for name in names}
            groups.append(MineralGroup(key, title, FeatureLibrary.from_arrays(stored)))
        screen = Screen(float(arrays["darkest"]), tuple(arrays["red_edge"].tolist()))
        band_count = int(arrays["band_count"])

        used_bands = set(screen.red_edge).union(*(group.library.bands for group in groups))
        are_in_cube = used_bands <= set(range(band_count))
        if not groups or len(screen.red_edge) not in (0, 2) or not are_in_cube:
            raise ValueError("the bands are not those of one cube")
        return cls(tuple(groups), screen, band_count)


def _shift_note(shift_nm: int, cube: Cube) -> str:
    direction = "long" if shift_nm > 0 else "short"
    return (
        "The absorptions near 2.2 µm fit the library far better if the wavelengths of "
        f"{cube.name} are about {abs(shift_nm)} nm too {direction}. If so, the minerals are wrong. "
        "Check them, and give better ones with --wavelengths."
    )


def _covered_ranges(
    ranges: Sequence[DiagnosticRange], cube: Cube, bands: Array, notes: list[str]
) -> list[DiagnosticRange]:
    """The ranges that these bands cover finely enough. The others get a note; one must be left."""
    faults = {}
    for each in ranges:
        if fault := shortcoming(each, cube, bands):
            faults[each] = fault
    if len(faults) == len(ranges):
        reasons = " ".join(f"For {each.title}, {fault}." for each, fault in faults.items())
        raise HsuError(
            f"{cube.name} does not show the absorptions that tell minerals apart. {reasons} Check "
            "its wavelengths and the bands that are left out, or use a hyperspectral cube that "
            "covers one of these ranges."
        )
    notes.extend(f"The {each.title} are not mapped: {fault}." for each, fault in faults.items())
    return [each for each in ranges if each not in faults]


def _groups_in(
    ranges: Sequence[DiagnosticRange],
    spectra: Sequence[Spectrum],
    cube: Cube,
    bands: Array,
    notes: list[str],
) -> tuple[MineralGroup, ...]:
    """A group for each range that the spectra serve. The others get a note; one must be left."""
    groups = []
    lacking = []
    for each in ranges:
        if library := FeatureLibrary.of(each, spectra, cube, bands):
            groups.append(MineralGroup(each.key, each.title, library))
        else:
            lacking.append(each)
    if not groups:
        titles = " or ".join(each.title for each in lacking)
        raise HsuError(
            f"The library has no spectrum that shows {titles}. A spectrum must cover that range, "
            f"and be named after one mineral, such as {lacking[0].minerals[0]}. Rename them, or "
            "use the library usgs."
        )
    notes.extend(f"The {each.title} are not mapped: the library has none." for each in lacking)
    return tuple(groups)
