"""The job of finding given spectra."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import listed, plain_name, unique_name
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.core.sought import InLibrary, OwnMaterial, Pixel, Sought, parse_sought
from hsu_app.core.spectrum import Spectrum
from hsu_app.core.threads import in_order
from hsu_app.pipeline.classes.labelled_places import read_example
from hsu_app.pipeline.detect.target_model import MOST_SPECTRA, TargetModel
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.pipeline.libraries import library_named
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.searches.findings import Findings, Request, SearchKind
from hsu_app.pipeline.searches.scores import scored

_NAME = "targets"


def _settings(recipe: Recipe, materials: Sequence[Spectrum]) -> object:
    if not recipe.find:
        return None
    uses_materials = any(isinstance(_source(each), OwnMaterial) for each in recipe.find)
    return recipe.find, recipe.detector, tuple(materials) if uses_materials else ()


def _source(sought: Sought) -> Spectrum | Pixel | OwnMaterial | InLibrary:
    return sought if isinstance(sought, Spectrum) else parse_sought(sought)


@dataclass(frozen=True, eq=False)
class Targets:
    """Spectra that cover the same bands share a model, so none loses bands to a shorter one.

    names: of all the models' spectra, in the order in which they were given.
    """

    names: tuple[str, ...]
    models: tuple[TargetModel, ...]

    def layers(self, values: Array) -> Array:
        """Each spectrum's score and then its fill, for a block from `Cube.read`."""
        found: dict[str, tuple[Array, Array]] = {}
        for model in self.models:
            maps = model.map(values)
            found |= zip(model.names, zip(maps.scores, maps.fills, strict=True), strict=True)
        return np.array([layer for name in self.names for layer in found[name]])

    def spectra(self, band_count: int) -> Array:
        """All the cube's bands x `names`, with NaN on the bands that are not used for one."""
        spectra = np.full((band_count, len(self.names)), np.nan)
        for model in self.models:
            places = [self.names.index(name) for name in model.names]
            spectra[model.bands[:, None], places] = model.spectra
        return spectra

    def arrays(self) -> dict[str, Array]:
        arrays = {"names": np.array(self.names, str)}
        for number, model in enumerate(self.models):
            arrays |= {f"{number}.{key}": values for key, values in model.arrays().items()}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Targets":
        by_model: dict[str, dict[str, Array]] = {}
        for full_key in set(arrays) - {"names"}:
            number, _, key = full_key.partition(".")
            by_model.setdefault(number, {})[key] = arrays[full_key]
        models = (TargetModel.from_arrays(by_model[n]) for n in sorted(by_model, key=int))
        return cls(tuple(arrays["names"].tolist()), tuple(models))


def _model_for(request: Request, notes: list[str]) -> Steps[Targets]:
    scene = request.scene
    names: list[str] = []
    alike: dict[tuple[bool, bytes], list[Spectrum]] = {}
    for source in map(_source, request.recipe.find):
        for spectrum in (yield from _spectra_of(source, request)):
            names.append(name := unique_name(spectrum.name, names))
            # Only one that was taken from a cube knows the numbers of its bands.
            is_of_cube = spectrum.bands is not None and not isinstance(source, InLibrary)
            covered = np.isfinite(on_bands([spectrum], scene.cube)[scene.bands]).tobytes()
            renamed = replace(spectrum, name=name, values=spectrum.packed)
            alike.setdefault((is_of_cube, covered), []).append(renamed)
    if len(names) > MOST_SPECTRA:
        raise HsuError(
            f"There are more than {MOST_SPECTRA} spectra to find, which is the most at a time. "
            f"Name those that you need after their library, as in 'LIBRARY:{names[0]}'."
        )
    models: list[TargetModel] = []
    for (is_of_cube, _), spectra in alike.items():
        yield Progress("Learning the background", len(models) / len(alike))
        model = TargetModel.of(scene, spectra, request.recipe.detector, keep_scale=is_of_cube)
        notes += model.notes
        models.append(model)
    notes[:] = dict.fromkeys(notes)
    return Targets(tuple(names), tuple(models))


def _spectra_of(
    source: Spectrum | Pixel | OwnMaterial | InLibrary, request: Request
) -> Steps[Sequence[Spectrum]]:
    if isinstance(source, Spectrum):
        return [source]
    if isinstance(source, Pixel):
        return [_of_pixel(source, request.scene.cube)]
    if isinstance(source, OwnMaterial):
        return _called(source.name, request.materials, "among the cube's materials")
    library = yield from library_named(
        source.library, request.recipe.library_layout, request.scene.cube
    )
    found = _called(source.words, library.spectra, f"in {library.name}")
    return found[: MOST_SPECTRA + 1]  # which is enough to refuse too many


def _of_pixel(pixel: Pixel, cube: Cube) -> Spectrum:
    is_inside = pixel.row < cube.lines and pixel.column < cube.samples
    if not is_inside or (spectrum := read_example(cube, pixel.row, pixel.column)) is None:
        raise HsuError(
            f"{cube.name} has no data at row {pixel.row}, column {pixel.column}. Its rows run from "
            f"0 to {cube.lines - 1}, and its columns to {cube.samples - 1}. Choose another pixel."
        )
    return spectrum


def _called(words: str, spectra: Sequence[Spectrum], where: str) -> Sequence[Spectrum]:
    """Those of that very name, or else those whose names hold each of the words."""
    namesakes = [each for each in spectra if plain_name(each.name) == plain_name(words)]
    found = namesakes or [s for s in spectra if all(_holds(s.name, word) for word in words.split())]
    if not found:
        names = listed([each.name for each in spectra]) or "none, as it was not unmixed"
        raise HsuError(f"There is no {words!r} {where}, to find. Choose among {names}.")
    return found


def _holds(name: str, word: str) -> bool:
    """A number must be whole: Material 12 does not hold 1."""
    pattern = rf"(?<!\d){word}(?!\d)" if word.isdecimal() else re.escape(word.casefold())
    return re.search(pattern, name.casefold()) is not None


def _search(targets: Targets, cube: Cube, area: Area | None) -> Steps[Findings]:
    blocks = in_order(lambda span: (span[0], targets.layers(cube.read(*span))), cube.blocks())
    standing = targets.models[0].standing  # which depends only on the detector
    return (yield from scored(_NAME, targets.names, True, blocks, standing, cube, area))


TARGETS = SearchKind(
    _NAME,
    "Target",
    _settings,
    lambda recipe: recipe.changed(find=()),
    _model_for,
    Targets.from_arrays,
    _search,
)
