"""A result's spectra, on its cube's bands, and the materials that they are named and merged as."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hsu_app.core.arrays import Array, unbroken_runs
from hsu_app.core.cube import Cube
from hsu_app.core.materials import Material, Tag, materials_of
from hsu_app.core.recipe import Recipe
from hsu_app.core.spectrum import Label, Spectrum
from hsu_app.pipeline.identify.resampling import spectrum_of

# Decimals of a label's spectrum, whose peak is at most 1. A judgement: far finer than matching
# needs, while it keeps a recipe's file short.
_LABEL_DECIMALS = 6
# Added to each weight of a mean, so that components that no pixel holds count equally.
_MIN_WEIGHT = 1e-30


@dataclass(frozen=True, eq=False)
class Components:
    """The part of a `Result` that needs no pixels: its spectra and their names.

    A component is one fitted spectrum. A material is what the user sees: one component, or several
    that were merged by giving them the same name.

    cube, recipe: what they were made from.
    band_indices: the cube's bands that were used, from 0.
    W: those bands x components, in the cube's units. For classes, it has their mean spectra.
    tags: each component's name and colour.
    weights: each component's mean abundance.
    spread: each component's angle across the starts, in degrees; NaN where there were none.
    """

    cube: Cube
    recipe: Recipe
    band_indices: Array = field(repr=False)
    W: Array = field(repr=False)
    tags: tuple[Tag, ...]
    weights: Array = field(repr=False)
    spread: Array = field(repr=False)

    @property
    def rank(self) -> int:
        """How many endmembers were fitted, before any were merged."""
        return self.W.shape[1]

    @property
    def method(self) -> str:
        """The name of the method that made them: the class method, if they are classes."""
        return self.recipe.class_method or self.recipe.method

    @cached_property
    def materials(self) -> tuple[Material, ...]:
        """The materials, each with its name, its colour and its components."""
        return materials_of(self.tags)

    @property
    def names(self) -> tuple[str, ...]:
        """The materials' names, in the order of `endmembers` and `abundances`."""
        return tuple(material.name for material in self.materials)

    @property
    def groups(self) -> list[tuple[int, ...]]:
        """For each material, the indices of its components."""
        return [material.components for material in self.materials]

    @property
    def bands(self) -> Array:
        """The numbers, from 1, of the cube's bands that were used."""
        return self.band_indices + 1

    @property
    def wavelengths(self) -> Array | None:
        """The wavelengths in nm of the bands that were used, if the cube has them."""
        return None if self.cube.wavelengths is None else self.cube.wavelengths[self.band_indices]

    @property
    def spectral_axis(self) -> Array:
        """What spectra are drawn against: the wavelengths, or else the bands' numbers."""
        wavelengths = self.wavelengths
        return self.bands if wavelengths is None else wavelengths

    @cached_property
    def line_order(self) -> Array:
        """The indices of the bands along a drawn spectrum, with -1 wherever the line breaks."""
        runs = unbroken_runs(self.bands, self.spectral_axis)
        breaks = [run[0] for run in runs[1:]]
        return np.insert(np.arange(len(self.bands)), breaks, -1)

    @property
    def endmembers(self) -> Array:
        """The materials' spectra, as bands used x materials, in the cube's units.

        That of a merged material is the mean of its components, weighted by abundance.
        """
        return np.column_stack([self._mean_spectrum(material) for material in self.materials])

    @cached_property
    def material_spectra(self) -> list[Spectrum]:
        """The `endmembers` with their names and bands, without any that is all zero."""
        return [
            self._as_spectrum(name, values)
            for name, values in zip(self.names, self.endmembers.T, strict=True)
            if values.any()
        ]

    def spread_of(self, material: Material) -> float:
        """The largest `spread` of the material's components, in degrees; NaN if none has one."""
        return float(np.fmax.reduce(self.spread[list(material.components)]))

    def labels(self) -> tuple[Label, ...]:
        """What makes a later solve take these names, colours, places and merges."""
        # On one scale, so that a dark material is known as such.
        peak = max(np.abs(self.W).max(), 1e-300)
        scaled = np.round(self.W / peak, _LABEL_DECIMALS)
        return tuple(
            Label(self._as_spectrum(tag.name, values), tag.colour)
            for tag, values in zip(self.tags, scaled.T, strict=True)
        )

    @property
    def _is_learned_here(self) -> bool:
        """Whether any endmember was learned in making this result, and not all were given."""
        return self.rank > len(self.recipe.endmembers)

    @property
    def _is_learned(self) -> bool:
        """Whether any endmember was learned, now or earlier, from this cube or its batch."""
        return self._is_learned_here or self.recipe.shared_endmembers

    def _mean_spectrum(self, material: Material) -> Array:
        columns = list(material.components)
        if len(columns) == 1:
            return self.W[:, columns[0]]
        return np.average(self.W[:, columns], axis=1, weights=self.weights[columns] + _MIN_WEIGHT)

    def _as_spectrum(self, name: str, values: Array) -> Spectrum:
        """Gives values on the bands used their name and their place among the cube's bands."""
        return spectrum_of(name, values, self.cube, self.band_indices)
