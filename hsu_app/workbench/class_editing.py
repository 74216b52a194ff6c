"""Building classes in the window: from a library, from examples in the scene, or from materials."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Progress, Steps
from hsu_app.core.recipe_values import LINEAR
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.writers.class_library_csv import CLASS, write_class_library
from hsu_app.pipeline.fractions.class_library import class_key
from hsu_app.pipeline.identify.resampling import on_bands, spectrum_of
from hsu_app.pipeline.labelled_places import MOST_EXAMPLES, example_at, read_example
from hsu_app.pipeline.prepare.area import Area
from hsu_app.workbench.events import Event
from hsu_app.workbench.session import Session

_PURE = 0.85
Corners = Sequence[tuple[float, float]]


class ClassEditor:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._requests = itertools.count()
        self.changed = Event[[]]()

    def counts(self) -> dict[str, int]:
        """How many spectra each class has."""
        frame = self._session.frame
        if isinstance(self._session.recipe.classes, str):
            library = frame and frame.result.classes and frame.result.classes.library
            return dict(zip(library.names, library.counts, strict=True)) if library else {}
        names = [example.attributes[CLASS] for example in self.examples()]
        return {name: names.count(name) for name in names}

    def examples(self) -> tuple[Spectrum, ...]:
        """The classes' spectra, each with the class that it now has as its only attribute."""
        recipe, frame = self._session.recipe, self._session.frame
        if recipe.classes is None:
            return self._session.document.lone_class
        if isinstance(recipe.classes, tuple) and recipe.class_column == CLASS:
            renamed = dict(recipe.class_names)
            names = (each.attributes.get(CLASS, "") for each in recipe.classes)
            pairs = zip(recipe.classes, names, strict=True)
            return tuple(_classed(each, renamed.get(name, name)) for each, name in pairs if name)
        if frame is None or frame.result.classes is None:
            return ()
        result, library = frame.result, frame.result.classes.library
        return tuple(
            _classed(spectrum_of(title, values, result.cube, result.band_indices), library.names[k])
            for title, values, k in zip(
                library.titles, library.spectra.T, library.classes, strict=True
            )
        )

    def use_library(self, path: Path) -> None:
        with self._session.edits.one():
            self._session.document.lone_class = ()
            self._use(classes=str(path), class_column=None)

    def add_pixel(self, name: str, pixel: tuple[int, int]) -> None:
        self._add(name, np.array([pixel]))

    def add_outline(self, name: str, corners: Corners) -> None:
        assert self._session.preview is not None
        self._add(name, _pixels_inside(self._session.preview.cube, corners))

    def promote_materials(self) -> None:
        """Each material on screen becomes a class: its spectra, and some of its purest pixels."""
        frame, preview = self._session.frame, self._session.preview
        assert frame is not None
        assert preview is not None
        result, examples, step = frame.result, [], frame.stride // preview.stride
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
        self._set([example for example in self.examples() if example.attributes[CLASS] != name])

    def clear(self) -> None:
        self._set(())

    def save(self, path: Path) -> None:
        assert self._session.preview is not None
        cube, examples = self._session.preview.cube, self.examples()
        try:
            write_class_library(path, examples, on_bands(examples, cube), cube.wavelengths)
        except HsuError as error:
            self._session.report(error)
        else:
            self._session.informed.emit(f"Saved {len(examples)} spectra as {path}")

    def _add(self, name: str, pixels: Array) -> None:
        assert self._session.preview is not None
        cube, name = self._session.preview.cube, " ".join(name.split())

        def read(found: list[Spectrum]) -> None:
            if self._session.preview and self._session.preview.cube is cube:
                self._set([*self.examples(), *(_classed(spectrum, name) for spectrum in found)])

        if not name:
            self._session.report(HsuError("Type a name for the class first."))
        else:  # a channel of its own, or a quick second click would supersede the first
            self._session.run(f"example {next(self._requests)}", _reading(cube, pixels), read)

    def _set(self, examples: Sequence[Spectrum]) -> None:
        is_alone = len({class_key(example.attributes[CLASS]) for example in examples}) < 2
        with self._session.edits.one():
            self._session.document.lone_class = tuple(examples) if is_alone else ()
            if is_alone:
                self._session.change(classes=None)
            else:
                self._use(classes=tuple(examples), class_column=CLASS)
        self.changed.emit()

    def _use(self, **changes: object) -> None:
        self._session.change(endmembers=(), mixing=LINEAR, class_names=(), **changes)


def _classed(spectrum: Spectrum, name: str) -> Spectrum:
    if spectrum.attributes == {CLASS: name}:
        return spectrum
    return replace(spectrum, values=spectrum.packed, attributes={CLASS: name})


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
