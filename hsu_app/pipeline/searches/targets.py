"""The search for given spectra."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import listed, name_key, unique_name
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.core.sought import InLibrary, Pixel, Sought, UnmixedMaterial, parse_sought
from hsu_app.core.spectrum import Spectrum
from hsu_app.core.threads import in_order
from hsu_app.pipeline.classes.labelled_places import read_example
from hsu_app.pipeline.detect.target_model import MOST_SPECTRA, TargetModel
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.pipeline.libraries import open_recipe_library
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.prepare.scene import Scene
from hsu_app.pipeline.searches.findings import Findings, ModelInputs, SearchKind
from hsu_app.pipeline.searches.scores import collect_scores

_Source = Spectrum | Pixel | UnmixedMaterial | InLibrary


def _settings(recipe: Recipe, materials: Sequence[Spectrum]) -> object:
    """What decides the models. The materials do so only if one of them is sought."""
    uses_materials = any(isinstance(_source(each), UnmixedMaterial) for each in recipe.find)
    used_materials = tuple(materials) if uses_materials else ()
    return recipe.find, recipe.detector, used_materials


def _source(sought: Sought) -> _Source:
    return sought if isinstance(sought, Spectrum) else parse_sought(sought)


class _SharedModel(NamedTuple):
    """What spectra must have in common to share a model.

    is_from_cube: whether they were taken from a cube, and so keep their scale.
    covered_bands: a flag for each of the scene's bands, as bytes.
    """

    is_from_cube: bool
    covered_bands: bytes


@dataclass(frozen=True, eq=False)
class Targets:
    """The models of all the spectra that are sought.

    Spectra that cover the same bands share a model, so none loses bands to a shorter one.

    names: of all the models' spectra, in the order in which they were given.
    """

    names: tuple[str, ...]
    models: tuple[TargetModel, ...]

    def layers(self, values: Array) -> Array:
        """Each spectrum's score and then its fill, for a block from `Cube.read`."""
        by_name: dict[str, tuple[Array, Array]] = {}
        for model in self.models:
            maps = model.map(values)
            for name, score, fill in zip(model.names, maps.scores, maps.fills, strict=True):
                by_name[name] = (score, fill)
        return np.array([layer for name in self.names for layer in by_name[name]])

    def spectra(self, band_count: int) -> Array:
        """The spectra as all the cube's bands x `names`, with NaN where one does not use a band."""
        spectra = np.full((band_count, len(self.names)), np.nan)
        for model in self.models:
            columns = [self.names.index(name) for name in model.names]
            spectra[model.bands[:, None], columns] = model.spectra
        return spectra

    def arrays(self) -> dict[str, Array]:
        """All that `from_arrays` needs. A model's keys begin with its number, as in "0.bands"."""
        arrays = {"names": np.array(self.names, str)}
        for number, model in enumerate(self.models):
            arrays |= {f"{number}.{key}": values for key, values in model.arrays().items()}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Targets":
        """The inverse of `arrays`."""
        by_model: dict[str, dict[str, Array]] = {}
        for full_key in set(arrays) - {"names"}:
            number, _, key = full_key.partition(".")
            by_model.setdefault(number, {})[key] = arrays[full_key]
        models = (TargetModel.from_arrays(by_model[n]) for n in sorted(by_model, key=int))
        return cls(tuple(arrays["names"].tolist()), tuple(models))


def _make_model(inputs: ModelInputs, notes: list[str]) -> Steps[Targets]:
    scene = inputs.scene
    names: list[str] = []
    groups: dict[_SharedModel, list[Spectrum]] = {}
    for source in map(_source, inputs.recipe.find):
        spectra = yield from _spectra_of(source, inputs)
        for spectrum, is_covered in _comparable(spectra, scene, notes):
            name = unique_name(spectrum.name, names)
            names.append(name)
            shared = _shared_model(spectrum, source, is_covered)
            renamed = replace(spectrum, name=name, values=spectrum.packed)
            groups.setdefault(shared, []).append(renamed)
    if len(names) > MOST_SPECTRA:
        raise HsuError(
            f"There are more than {MOST_SPECTRA} spectra to find, which is the most at a time. "
            f"Name those that you need after their library, as in 'LIBRARY:{names[0]}'."
        )

    models: list[TargetModel] = []
    for shared, group in groups.items():
        yield Progress("Learning the background", len(models) / len(groups))
        model = TargetModel.of(scene, group, inputs.recipe.detector, keep_scale=shared.is_from_cube)
        notes += model.notes
        models.append(model)
    notes[:] = dict.fromkeys(notes)  # several models may have assumed the same
    return Targets(tuple(names), tuple(models))


def _comparable(
    spectra: Sequence[Spectrum], scene: Scene, notes: list[str]
) -> list[tuple[Spectrum, Array]]:
    """One source's spectra, each with a mask of the scene's bands that it covers.

    Those that cover under two are left out, with a note. But all stay if that is true of all, or if
    there are too many, so that they are refused with the reason.
    """
    paired = [(each, np.isfinite(on_bands([each], scene.cube)[scene.bands])) for each in spectra]
    usable = []
    left_out = []
    for spectrum, is_covered in paired:
        if is_covered.sum() >= 2:
            usable.append((spectrum, is_covered))
        else:
            left_out.append(spectrum.name)

    if not usable or len(spectra) > MOST_SPECTRA:
        return paired
    if left_out:
        notes.append(f"Not sought, for lack of the cube's wavelengths: {listed(left_out)}.")
    return usable


def _shared_model(spectrum: Spectrum, source: _Source, is_covered: Array) -> _SharedModel:
    # Only a spectrum that was taken from a cube knows the numbers of its bands.
    is_from_cube = spectrum.bands is not None and not isinstance(source, InLibrary)
    return _SharedModel(is_from_cube, is_covered.tobytes())


def _spectra_of(source: _Source, inputs: ModelInputs) -> Steps[Sequence[Spectrum]]:
    cube = inputs.scene.cube
    if isinstance(source, Spectrum):
        return [source]
    if isinstance(source, Pixel):
        return [_spectrum_at(source, cube)]
    if isinstance(source, UnmixedMaterial):
        return _spectra_named(source.name, inputs.materials, "among the cube's materials")
    library = yield from open_recipe_library(source.library, inputs.recipe.library_layout, cube)
    matches = _spectra_named(source.words, library.spectra, f"in {library.name}")
    return matches[: MOST_SPECTRA + 1]  # which is enough to refuse too many


def _spectrum_at(pixel: Pixel, cube: Cube) -> Spectrum:
    is_inside = pixel.row < cube.lines and pixel.column < cube.samples
    spectrum = read_example(cube, pixel.row, pixel.column) if is_inside else None
    if spectrum is None:
        raise HsuError(
            f"{cube.name} has no data at row {pixel.row}, column {pixel.column}. Its rows run from "
            f"0 to {cube.lines - 1}, and its columns to {cube.samples - 1}. Choose another pixel."
        )
    return spectrum


def _spectra_named(words: str, spectra: Sequence[Spectrum], where: str) -> Sequence[Spectrum]:
    """The spectra of that very name, or else those whose names hold each of the words.

    where: for the error if there is none, such as "in usgs".
    """
    matches = [each for each in spectra if name_key(each.name) == name_key(words)]
    if not matches:
        wanted = words.split()
        matches = [each for each in spectra if all(_holds(each.name, word) for word in wanted)]
    if not matches:
        names = listed([each.name for each in spectra]) or "none, as it was not unmixed"
        raise HsuError(f"There is no {words!r} {where}, to find. Choose among {names}.")
    return matches


def _holds(name: str, word: str) -> bool:
    """Whether the name holds the word. A number must be whole: Material 12 does not hold 1."""
    pattern = rf"(?<!\d){word}(?!\d)" if word.isdecimal() else re.escape(word.casefold())
    return re.search(pattern, name.casefold()) is not None


def _search(targets: Targets, cube: Cube, area: Area | None) -> Steps[Findings]:
    def score_block(span: tuple[int, int]) -> tuple[int, Array]:
        top, bottom = span
        return top, targets.layers(cube.read(top, bottom))

    blocks = in_order(score_block, cube.blocks())
    standing = targets.models[0].standing  # which depends only on the detector
    steps = collect_scores(TARGETS.name, targets.names, blocks, standing, cube, area, has_fill=True)
    return (yield from steps)


TARGETS = SearchKind(
    name="targets",
    title="Target",
    needs_settings=True,
    is_asked_for_by=lambda recipe: bool(recipe.find),
    settings=_settings,
    left_out_of=lambda recipe: recipe.changed(find=()),
    make_model=_make_model,
    restore_model=Targets.from_arrays,
    search=_search,
)
