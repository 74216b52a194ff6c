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
from hsu_app.io.cubes.opening import open_cube, with_reading_options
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
# The most pixels in the picture of one reading of an ambiguous file: 200 x 200. A judgement: it is
# enough to recognise a scene by, and more would delay the question.
_MAX_THUMBNAIL_PIXELS = 40_000
# The fewest bands that carried spectra must share with a cube. One band gives a spectrum no shape.
_MIN_SHARED_BANDS = 2


@dataclass(frozen=True)
class Request:
    """What to open, with which settings, and the answers that the user has given so far.

    moved_cube: where a result's cube is now.
    carried_from: the cube whose recipe this was, in a step through a folder.
    idle: the materials or classes that were set aside, and come along.
    has_unsaved_work: whether what comes along exists in no file.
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
        """The same request with this `idle` and `has_unsaved_work`."""
        return replace(self, idle=idle, has_unsaved_work=is_unsaved)


@dataclass(frozen=True, eq=False)
class Opened:
    """A cube that is ready for the screen, with the recipe and the idle work that suit it.

    stored, folder: the result that was opened and where it is. None if a cube was opened.
    """

    preview: Preview
    recipe: Recipe
    stored: Result | None = None
    folder: Path | None = None
    idle: IdleWork = field(default_factory=IdleWork)


@dataclass(frozen=True, eq=False)
class WhichReading:
    """The question for a file that can be read in several ways.

    choices: each reading with its RGBA thumbnail, which is None if that reading fails.
    """

    request: Request
    question: str
    choices: tuple[tuple[Reading, Array | None], ...]


@dataclass(frozen=True)
class WhereIsCube:
    """The question for a result whose cube has moved. `Request.moved_cube` answers it."""

    request: Request
    message: str


@dataclass(frozen=True)
class MayDropSpectra:
    """The question for spectra that do not fit the cube. `Request.may_drop_spectra` answers it."""

    request: Request
    message: str


Question: TypeAlias = WhichReading | WhereIsCube | MayDropSpectra


def open_request(request: Request) -> Steps[Opened | Question]:
    """Opens a cube or a result, or returns what must be asked first. A sample is fetched."""
    yield Progress("Opening", 0.0)
    source = request.source
    if isinstance(source, Sample):
        source = yield from fetch(source)

    if source is None:
        return (
            yield from _open_with_work(
                request, with_reading_options(make_demo().cube, request.recipe)
            )
        )
    if isinstance(source, Path) and (source.name == REPORT or (source / REPORT).is_file()):
        return (yield from _open_result(request, source))

    if source:  # an empty stack is left to `open_cube`
        source = _first_cube_of(source)
    try:
        cube = open_cube(source, **request.recipe.reading())
    except AmbiguousFile as ambiguity:
        return (yield from _ask_which_reading(request, source, ambiguity))
    return (yield from _open_with_work(request, cube))


def _open_result(request: Request, path: Path) -> Steps[Opened | WhereIsCube]:
    """Opens a stored result, given its folder or its report."""
    try:
        stored = read_result(path, request.moved_cube)
    except CubeMoved as error:
        return WhereIsCube(request, error.message)
    stored = replace(stored, area=stored.mapped_area)  # so that a missing mask is refused here
    folder = path.parent if path.name == REPORT else path
    preview = yield from read_preview(stored.cube)
    return Opened(preview, stored.recipe, stored, folder.absolute())


def _ask_which_reading(
    request: Request, source: Path | tuple[Path, ...], ambiguity: AmbiguousFile
) -> Steps[WhichReading]:
    choices = []
    for reading in ambiguity.readings:
        thumbnail = _thumbnail(source, request.recipe.changed(**reading.options))
        choices.append((reading, thumbnail))
        yield Progress("Opening", len(choices) / len(ambiguity.readings))
    return WhichReading(request, ambiguity.question, tuple(choices))


def _open_with_work(request: Request, cube: Cube) -> Steps[Opened | MayDropSpectra]:
    """Fits the settings and spectra that come along to the cube, and reads its preview."""
    recipe = request.recipe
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
    """The file or stack to open for a choice that may hold several cubes or dates.

    A product's band stands for its scene. `Folder` lists the cubes that are passed over here.
    """
    if isinstance(source, tuple):
        return stacks_of(source)[0].stacked
    if not source.is_dir():
        product = product_of(source)
        return product.band_files if product and product.has_bands else source

    cubes = [cube for cube in find_inputs([os.fspath(source)]) if not cube.fault]
    if cubes:
        return cubes[0].stacked or cubes[0].path or source
    bands = bands_among(source.iterdir())
    return stacks_of(bands)[0].stacked if len(bands) > 1 else source


def _for_another_sensor(recipe: Recipe, cube: Cube) -> Recipe:
    """The recipe without what is tied to the last cube's bands. Spectra stay, to be resampled."""
    recipe = recipe.changed(
        exclude_bands=(),
        exclude_wavelengths=() if cube.wavelengths is None else recipe.exclude_wavelengths,
    )
    return recipe if recipe.endmembers or recipe.classes else _without_spectra(recipe)


def _can_resample(request: Request, cube: Cube) -> bool:
    """Whether the materials and classes that are carried along cover enough of the cube's bands."""
    recipe = request.recipe
    if isinstance(recipe.classes, str):
        return cube.wavelengths is not None

    idle = request.idle
    spectra = [*recipe.endmembers, *(recipe.classes or ()), *idle.lone_class]
    if idle.recipe is not None and isinstance(idle.recipe.classes, tuple):
        spectra += idle.recipe.classes
    if not spectra:
        return True
    if cube.wavelengths is None or any(spectrum.wavelengths is None for spectrum in spectra):
        return False

    shared_bands = int(np.isfinite(on_bands(spectra, cube)).all(axis=1).sum())
    return shared_bands >= max(len(recipe.endmembers), _MIN_SHARED_BANDS)


def _without_spectra(recipe: Recipe) -> Recipe:
    if recipe.shared_endmembers:
        recipe = recipe.changed(fully_constrained=None)
    return recipe.changed(
        endmembers=(), shared_endmembers=False, labels=(), classes=None, rank=AUTO
    )


def _checked_preview(cube: Cube, recipe: Recipe) -> Steps[Preview]:
    """Reads the preview. A cube with nothing to unmix is refused now, while the last is shown."""
    chosen_bands(cube, recipe)
    preview = yield from read_preview(cube)
    if not preview.valid.any():
        yield from survey(cube, recipe)
    return preview


def _thumbnail(path: Path | tuple[Path, ...], recipe: Recipe) -> Array | None:
    """An RGBA picture of one reading, or None. Further questions get their first answer."""
    try:
        preview = finish(read_preview(open_cube(path, **recipe.reading()), _MAX_THUMBNAIL_PIXELS))
    except AmbiguousFile as error:
        return _thumbnail(path, recipe.changed(**error.readings[0].options))
    except HsuError:
        return None
    return preview.default_picture()
