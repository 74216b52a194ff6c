"""Getting from what the user chose to a cube on screen, or to a question about it."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from hsu_app.batch.inputs import find_inputs, stacks_of
from hsu_app.catalogue.demo import make_demo
from hsu_app.catalogue.downloads import fetch
from hsu_app.catalogue.samples import Sample
from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import AmbiguousFile, HsuError, Reading
from hsu_app.core.methods import AUTO
from hsu_app.core.progress import Progress, Steps, finish
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.folders import bands_among
from hsu_app.io.cubes.multispectral.finding import product_of
from hsu_app.io.cubes.opening import open_cube, with_reading
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.pipeline.prepare.scene import have_same_bands
from hsu_app.pipeline.prepare.survey import chosen_bands, survey
from hsu_app.pipeline.result import Result
from hsu_app.results.folder import REPORT
from hsu_app.results.stored import CubeMoved, read_result
from hsu_app.workbench.idle_work import IdleWork
from hsu_app.workbench.preview import Preview, read_preview

# A cube, a result folder, the files of a stack, a public sample, or None for the demo.
Openable: TypeAlias = Path | tuple[Path, ...] | Sample | None
_CANNOT_CARRY = (
    "The materials and classes cannot be carried to {}: it has other bands, and too few "
    "wavelengths in common with them."
)


@dataclass(frozen=True)
class Request:
    """moved_cube: where a result's cube is now.
    carried_from: the cube whose recipe this was.
    idle, has_unsaved_work: what else comes along from before.
    may_drop_spectra: whether the user has agreed to lose those that do not fit this cube.
    """

    source: Openable
    recipe: Recipe
    moved_cube: Path | None = None
    carried_from: Cube | None = None
    idle: IdleWork = field(default_factory=IdleWork)
    has_unsaved_work: bool = False
    may_drop_spectra: bool = False

    def with_work(self, idle: IdleWork, is_unsaved: bool) -> "Request":
        return replace(self, idle=idle, has_unsaved_work=is_unsaved)


@dataclass(frozen=True, eq=False)
class Opened:
    preview: Preview
    recipe: Recipe
    stored: Result | None = None
    folder: Path | None = None  # that holds it
    idle: IdleWork = field(default_factory=IdleWork)


@dataclass(frozen=True, eq=False)
class WhichReading:
    request: Request
    question: str
    choices: tuple[tuple[Reading, Array | None], ...]  # each with its thumbnail


@dataclass(frozen=True)
class WhereIsCube:
    request: Request
    message: str


@dataclass(frozen=True)
class MayDropSpectra:
    request: Request
    message: str


Question: TypeAlias = WhichReading | WhereIsCube | MayDropSpectra


def open_request(request: Request) -> Steps[Opened | Question]:
    yield Progress("Opening", 0.0)
    source = request.source
    recipe = request.recipe
    path = (yield from fetch(source)) if isinstance(source, Sample) else source
    if isinstance(path, Path) and (path.name == REPORT or (path / REPORT).is_file()):
        try:
            stored = read_result(path, request.moved_cube)
        except CubeMoved as error:
            return WhereIsCube(request, error.message)
        stored = replace(stored, area=stored.mapped_area)  # so that a missing mask is refused here
        folder = path.parent if path.name == REPORT else path
        preview = yield from read_preview(stored.cube)
        return Opened(preview, stored.recipe, stored, folder.absolute())
    path = path and _first_cube_of(path)
    try:
        cube = (
            with_reading(make_demo().cube, recipe)
            if path is None
            else open_cube(path, **recipe.reading())
        )
    except AmbiguousFile as error:
        choices = []
        for reading in error.readings:
            assert path is not None
            choices.append((reading, _thumbnail(path, recipe.changed(**reading.options))))
            yield Progress("Opening", len(choices) / len(error.readings))
        return WhichReading(request, error.question, tuple(choices))
    idle = request.idle
    if request.carried_from is not None and not have_same_bands(cube, request.carried_from):
        recipe = _for_another_sensor(recipe, cube)
        if not _can_resample(request, cube):
            if not request.may_drop_spectra:
                return MayDropSpectra(request, _CANNOT_CARRY.format(cube.name))
            recipe = _without_spectra(recipe)
            idle = IdleWork()
    preview = yield from _checked_preview(cube, recipe)
    return Opened(preview, recipe.changed(stack=bool(cube.stacked)), idle=idle)


def _first_cube_of(source: Path | tuple[Path, ...]) -> Path | tuple[Path, ...]:
    """A product's band stands for its scene. Of several cubes or dates, the others are listed."""
    if isinstance(source, tuple):
        return stacks_of(source)[0].stacked
    if source.is_dir():
        cubes = find_inputs([os.fspath(source)])
        if whole := [cube for cube in cubes if not cube.fault]:
            return whole[0].stacked or whole[0].path or source
        bands = bands_among(source.iterdir())
        return stacks_of(bands)[0].stacked if bands[1:] else source
    product = product_of(source)
    return product.band_files if product and product.has_bands else source


def _for_another_sensor(recipe: Recipe, cube: Cube) -> Recipe:
    """Without what is tied to the bands of the last cube. Spectra can be resampled, and stay."""
    recipe = recipe.changed(
        exclude_bands=(),
        exclude_wavelengths=() if cube.wavelengths is None else recipe.exclude_wavelengths,
    )
    return recipe if recipe.endmembers or recipe.classes else _without_spectra(recipe)


def _can_resample(request: Request, cube: Cube) -> bool:
    """Whether the materials and classes that are carried along cover some of the cube's bands."""
    recipe = request.recipe
    if isinstance(recipe.classes, str):
        return cube.wavelengths is not None
    waiting = request.idle.recipe and request.idle.recipe.classes
    examples = (*request.idle.lone_class, *(waiting if isinstance(waiting, tuple) else ()))
    spectra = (*recipe.endmembers, *(recipe.classes or ()), *examples)
    if not spectra:
        return True
    if cube.wavelengths is None or any(spectrum.wavelengths is None for spectrum in spectra):
        return False
    covered = int(np.isfinite(on_bands(spectra, cube)).all(axis=1).sum())
    bands_needed = max(len(recipe.endmembers), 2)  # one for each endmember, and two for any shape
    return covered >= bands_needed


def _without_spectra(recipe: Recipe) -> Recipe:
    if recipe.shared_endmembers:
        recipe = recipe.changed(fully_constrained=None)
    return recipe.changed(
        endmembers=(), shared_endmembers=False, labels=(), classes=None, rank=AUTO
    )


def _checked_preview(cube: Cube, recipe: Recipe) -> Steps[Preview]:
    """A cube with nothing to unmix is refused now, while the last one is still on screen."""
    chosen_bands(cube, recipe)
    preview = yield from read_preview(cube)
    if not preview.valid.any():
        yield from survey(cube, recipe)
    return preview


def _thumbnail(path: Path | tuple[Path, ...], recipe: Recipe) -> Array | None:
    try:
        preview = finish(read_preview(open_cube(path, **recipe.reading()), 40_000))
    except AmbiguousFile as error:
        return _thumbnail(path, recipe.changed(**error.readings[0].options))
    except HsuError:
        return None
    return preview.picture(next(iter(preview.colourings().values())))
