"""Building classes in the window: from a library, from examples in the scene, or from materials."""

import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe import Recipe
from hsu_app.core.recipe_values import LINEAR
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.writers.class_library_csv import CLASS, OUTLINE, write_class_library
from hsu_app.pipeline.classes.labelled_places import (
    MOST_EXAMPLES,
    example_at,
    example_pixel,
    read_example,
)
from hsu_app.pipeline.classes.library import class_key
from hsu_app.pipeline.identify.resampling import on_bands, spectrum_of
from hsu_app.pipeline.prepare.area import Area
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import Session

# A pixel with this much of a material is an example of it. Mixed borders have less.
_PURE = 0.85
# In pixels. An outline is stored with each of its examples, so it loses bends that are smaller.
_SMALLEST_BEND = 0.25
Corners = Sequence[tuple[float, float]]


class ClassEditor:
    """outlines: as WKT, by class and pixel. `Regions` keeps them, so that the polygons of a file
    stay polygons once its classes are edited.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._requests = itertools.count()
        self.outlines: dict[tuple[str, tuple[int, int]], str] = {}
        self.changed = Event[[]]()
        session.cube_changed.connect(lambda: self.outlines.clear())

    def colours(self) -> dict[str, str]:
        return self._session.document.identities.class_colours(list(self.counts()))

    def counts(self) -> dict[str, int]:
        """How many spectra each class has."""
        frame = self._session.frame
        if isinstance(self._session.recipe.classes, str):
            library = frame and frame.result.classes and frame.result.classes.library
            return dict(zip(library.names, library.counts, strict=True)) if library else {}
        names = [example.attributes[CLASS] for example in self.examples()]
        return {name: names.count(name) for name in names}

    def examples(self) -> tuple[Spectrum, ...]:
        """The classes' spectra, each with the class that it now has, and any outline."""
        recipe = self._session.recipe
        frame = self._session.frame
        if recipe.classes is None:
            return self._session.document.idle.lone_class
        if isinstance(recipe.classes, tuple) and _holds_examples(recipe):
            renamed = dict(recipe.class_names)
            names = (each.attributes.get(CLASS, "") for each in recipe.classes)
            pairs = zip(recipe.classes, names, strict=True)
            return tuple(_classed(each, renamed.get(name, name)) for each, name in pairs if name)
        if frame is None or frame.result.classes is None:
            return ()
        result = frame.result
        library = frame.result.classes.library
        examples = []
        for title, values, k in zip(
            library.titles, library.spectra.T, library.classes, strict=True
        ):
            pixel = example_pixel(title)
            outline = self.outlines.get((library.names[k], pixel), "") if pixel else ""
            spectrum = spectrum_of(title, values, result.cube, result.band_indices)
            examples.append(_classed(spectrum, library.names[k], outline))
        return tuple(examples)

    def use_library(self, path: Path) -> None:
        session = self._session
        if _holds_examples(session.recipe) or session.document.idle.lone_class:
            session.informed.emit(f"{path.name} replaces your classes. Ctrl+Z brings them back.")
        self._map_classes(classes=str(path), class_column=None, class_names=())

    def add_pixel(self, name: str, pixel: tuple[int, int]) -> None:
        self._add(name, np.array([pixel]))

    def add_outline(self, name: str, corners: Corners) -> None:
        import shapely

        assert self._session.preview is not None
        pixels = _pixels_inside(self._session.preview.cube, corners)
        self._add(
            name, pixels, shapely.to_wkt(shapely.Polygon(corners).simplify(_SMALLEST_BEND), 2)
        )

    def promote_materials(self) -> None:
        """Each material on screen becomes a class: its spectra, and some of its purest pixels."""
        frame = self._session.frame
        preview = self._session.preview
        assert frame is not None
        assert preview is not None
        result = frame.result
        examples = []
        step = frame.stride // preview.stride
        values = preview.values[::step, ::step]
        for material, layer in zip(result.materials, frame.fractions, strict=True):
            spectra = [
                spectrum_of(material.name, result.W[:, k], result.cube, result.band_indices)
                for k in material.components
                if k != result.shade or result.black_below is not None
            ]
            pure = _spread_out(np.argwhere(layer >= _PURE)) if spectra else ()
            spectra += [
                example_at(result.cube, values[i, j], i * frame.stride, j * frame.stride)
                for i, j in pure
            ]
            examples += [_classed(spectrum, material.name) for spectrum in spectra]
        with self._session.edits.one():
            self._session.colour_classes(result.tags)
            self._set(examples)

    def remove(self, name: str) -> None:
        self._edit(lambda example: example.attributes[CLASS] != name)

    def remove_examples(self, going: Collection[tuple[str, tuple[int, int]]]) -> None:
        """Each is given by its class and its pixel."""
        self._edit(lambda each: (each.attributes[CLASS], example_pixel(each.name)) not in going)

    def clear(self) -> None:
        self._set(())

    def save(self, path: Path) -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        examples = self.examples()
        try:
            write_class_library(path, examples, on_bands(examples, cube), cube.wavelengths)
        except HsuError as error:
            self._session.report(error)
        else:
            self._session.informed.emit(f"Saved {len(examples)} spectra as {path}")

    def _add(self, name: str, pixels: Array, outline: str = "") -> None:
        assert self._session.preview is not None
        cube = self._session.preview.cube
        name = " ".join(name.split())

        def read(found: list[Spectrum]) -> None:
            if self._session.preview and self._session.preview.cube is cube:
                # A pixel that is picked again moves to this class, and does not count twice.
                added = [_classed(spectrum, name, outline) for spectrum in found]
                self._edit(lambda example: example not in found, added)

        if not name:
            self._session.report(HsuError("Type a name for the class first."))
        else:  # a channel of its own, or a quick second click would supersede the first
            self._session.run(f"example {next(self._requests)}", _reading(cube, pixels), read)

    def _edit(self, stays: Callable[[Spectrum], bool], added: Sequence[Spectrum] = ()) -> None:
        """A file's examples are known only once its classes are mapped."""
        session = self._session

        def edit() -> None:
            self._set([*filter(stays, self.examples()), *added])

        if session.recipe.classes is None or _holds_examples(session.recipe):
            edit()
        else:
            session.when_settled("The change to the classes", edit)

    def _set(self, examples: Sequence[Spectrum]) -> None:
        if _class_count(examples) > 1:
            self._map_classes(classes=tuple(examples), class_column=CLASS, class_names=())
        else:
            self._session.drop_classes(lone_class=tuple(examples))
        self.changed.emit()

    def _map_classes(self, **settings: object) -> None:
        self._session.change(endmembers=(), shared_endmembers=False, mixing=LINEAR, **settings)


def _holds_examples(recipe: Recipe) -> bool:
    return isinstance(recipe.classes, tuple) and recipe.class_column == CLASS


def _class_count(examples: Sequence[Spectrum]) -> int:
    return len({class_key(example.attributes[CLASS]) for example in examples})


def _classed(spectrum: Spectrum, name: str, outline: str = "") -> Spectrum:
    """It keeps an outline that it has."""
    outline = outline or spectrum.attributes.get(OUTLINE, "")
    attributes = {CLASS: name, OUTLINE: outline} if outline else {CLASS: name}
    if spectrum.attributes == attributes:
        return spectrum
    return replace(spectrum, values=spectrum.packed, attributes=attributes)


def _spread_out(pixels: Array) -> Array:
    return pixels[np.linspace(0, len(pixels) - 1, min(len(pixels), MOST_EXAMPLES)).astype(int)]


def _pixels_inside(cube: Cube, corners: Corners) -> Array:
    """Some of them, as rows of (row, column)."""
    heights = np.clip([y for _, y in corners], 0, cube.lines - 1).astype(int)
    rows = np.unique(np.linspace(heights.min(), heights.max(), 256).astype(int))
    i, columns = np.nonzero(Area(cube.samples, polygon=tuple(corners)).inside(rows))
    return _spread_out(np.column_stack([rows[i], columns]))


def _reading(cube: Cube, pixels: Array) -> Steps[list[Spectrum]]:
    found = []
    for row, column in pixels.tolist():
        if (example := read_example(cube, row, column)) is not None:
            found.append(example)
        yield Progress("Reading the examples", len(found) / len(pixels))
    if not found:
        raise HsuError("There is no pixel with data there. Click or draw on the scene.")
    return found
