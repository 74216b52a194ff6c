"""Building classes in the window: from a library, from examples in the scene, or from materials."""

import itertools
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.errors import HsuError
from hsu_app.core.materials import Material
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
from hsu_app.pipeline.result import Result
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.events import Event
from hsu_app.workbench.preview import Preview
from hsu_app.workbench.session import Session

# The least fraction of a material that makes a pixel an example of it. A judgement: mixed borders
# have less, and with more a material may have no pixels.
_MIN_PURE_FRACTION = 0.85
# Bends smaller than this, in pixels, are smoothed out of a drawn outline, because it is stored
# with each of its examples. A judgement: with more, the outline visibly leaves what was drawn.
_OUTLINE_TOLERANCE_PIXELS = 0.25
# The decimals of a pixel that its corners keep, which is well within that tolerance.
_OUTLINE_DECIMALS = 2
# The most rows of an outline that examples are taken from. A judgement that bounds the work for an
# outline across a large cube.
_MAX_OUTLINE_ROWS = 256

# The corners of an outline, as (column, row) in the cube's pixels.
Corners = Sequence[tuple[float, float]]


class ClassEditor:
    """Edits the classes, which the session's recipe holds once there are two or more.

    Attributes:
    outlines: the WKT polygon around each example, by its class and pixel. `Regions` fills it in,
        so that the polygons of a file stay polygons once its classes are edited.

    Events, on the window's thread:
    changed: examples were added or removed here. Undo and `use_library` do not fire it, but only
        the session's `recipe_changed`.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._channel_numbers = itertools.count()
        self.outlines: dict[tuple[str, tuple[int, int]], str] = {}
        self.changed = Event[[]]()
        session.cube_changed.connect(lambda: self.outlines.clear())

    def colours(self) -> dict[str, str]:
        """The colour of each class, whether or not it is mapped yet."""
        return self._session.document.identities.class_colours(list(self.counts()))

    def counts(self) -> dict[str, int]:
        """How many spectra each class has. Those of a file are known only once they are mapped."""
        if not isinstance(self._session.recipe.classes, str):
            return dict(Counter(example.attributes[CLASS] for example in self.examples()))
        frame = self._session.frame
        if frame is None or frame.result.classes is None:
            return {}
        library = frame.result.classes.library
        return dict(zip(library.names, library.counts, strict=True))

    def examples(self) -> tuple[Spectrum, ...]:
        """The classes' spectra, each with the class that it now has, and any outline."""
        recipe = self._session.recipe
        if recipe.classes is None:
            return self._session.document.idle.lone_class
        if _holds_examples(recipe):
            return _examples_in_recipe(recipe)
        return self._examples_on_screen()

    def use_library(self, path: Path) -> None:
        """Maps the classes of a file, in place of any that there are."""
        session = self._session
        if _holds_examples(session.recipe) or session.document.idle.lone_class:
            session.informed.emit(f"{path.name} replaces your classes. Ctrl+Z brings them back.")
        self._map_classes(classes=str(path), class_column=None, class_names=())

    def add_pixel(self, name: str, pixel: tuple[int, int]) -> None:
        """Makes the pixel at a row and column an example of a class, once it has been read."""
        self._add(name, np.array([pixel]))

    def add_outline(self, name: str, corners: Corners) -> None:
        """Makes some pixels inside an outline examples of a class, once they have been read."""
        import shapely

        assert self._session.preview is not None
        pixels = _some_pixels_inside(self._session.preview.cube, corners)
        outline = shapely.Polygon(corners).simplify(_OUTLINE_TOLERANCE_PIXELS)
        self._add(name, pixels, shapely.to_wkt(outline, _OUTLINE_DECIMALS))

    def promote_materials(self) -> None:
        """Makes a class of each material on screen: its spectra, and some of its purest pixels."""
        session = self._session
        frame = session.frame
        assert frame is not None
        assert session.preview is not None
        examples = []
        for material, fractions in zip(frame.result.materials, frame.fractions, strict=True):
            spectra = _spectra_of(material, frame.result)
            if spectra:
                spectra += _pure_pixels(fractions, frame, session.preview)
            examples += [_in_class(spectrum, material.name) for spectrum in spectra]

        with session.edits.one():
            session.colour_classes(frame.result.tags)
            self._set_examples(examples)

    def remove(self, name: str) -> None:
        """Removes a class with all its examples."""
        self._edit(lambda example: example.attributes[CLASS] != name)

    def remove_examples(self, removed: Collection[tuple[str, tuple[int, int]]]) -> None:
        """Removes examples, each given by its class and its pixel."""
        self._edit(lambda each: (each.attributes[CLASS], example_pixel(each.name)) not in removed)

    def clear(self) -> None:
        """Removes all the classes, which brings the materials back."""
        self._set_examples(())

    def save(self, path: Path) -> None:
        """Writes the examples as a CSV library on the cube's bands, or reports why it cannot."""
        assert self._session.preview is not None
        cube = self._session.preview.cube
        examples = self.examples()
        try:
            write_class_library(path, examples, on_bands(examples, cube), cube.wavelengths)
        except HsuError as error:
            self._session.report(error)
        else:
            self._session.informed.emit(f"Saved {len(examples)} spectra as {path}")

    def _examples_on_screen(self) -> tuple[Spectrum, ...]:
        """The spectra that the mapped classes were made from. Empty if none are mapped."""
        frame = self._session.frame
        if frame is None or frame.result.classes is None:
            return ()
        result = frame.result
        library = frame.result.classes.library
        examples = []
        for k, title in enumerate(library.titles):
            name = library.names[library.classes[k]]
            pixel = example_pixel(title)
            outline = self.outlines.get((name, pixel), "") if pixel else ""
            spectrum = spectrum_of(title, library.spectra[:, k], result.cube, result.band_indices)
            examples.append(_in_class(spectrum, name, outline))
        return tuple(examples)

    def _add(self, name: str, pixels: Array, outline: str = "") -> None:
        """Reads pixels, given as rows of (row, column), and then adds them to a class."""
        session = self._session
        assert session.preview is not None
        cube = session.preview.cube
        name = " ".join(name.split())
        if not name:
            session.report(HsuError("Type a name for the class first."))
            return

        def on_read(spectra: list[Spectrum]) -> None:
            if session.preview and session.preview.cube is cube:
                # A pixel that is picked again moves to this class, and does not count twice.
                added = [_in_class(spectrum, name, outline) for spectrum in spectra]
                self._edit(lambda example: example not in spectra, added)

        # A channel of its own, or a quick second click would supersede the first.
        channel = f"example {next(self._channel_numbers)}"
        session.run(channel, _read_examples(cube, pixels), on_read)

    def _edit(self, is_kept: Callable[[Spectrum], bool], added: Sequence[Spectrum] = ()) -> None:
        """Filters the examples and adds to them. For a file's, it waits until they are mapped."""
        session = self._session

        def edit() -> None:
            self._set_examples([*filter(is_kept, self.examples()), *added])

        if session.recipe.classes is None or _holds_examples(session.recipe):
            edit()
        else:
            session.when_settled("The change to the classes", edit)

    def _set_examples(self, examples: Sequence[Spectrum]) -> None:
        """Maps these examples' classes, or sets them aside if there are fewer than two."""
        if _class_count(examples) > 1:
            self._map_classes(classes=tuple(examples), class_column=CLASS, class_names=())
        else:
            self._session.drop_classes(lone_class=tuple(examples))
        self.changed.emit()

    def _map_classes(self, **settings: object) -> None:
        self._session.change(endmembers=(), shared_endmembers=False, mixing=LINEAR, **settings)


def _holds_examples(recipe: Recipe) -> bool:
    """Whether the recipe has the spectra themselves, in the form that the editor gives them."""
    return isinstance(recipe.classes, tuple) and recipe.class_column == CLASS


def _examples_in_recipe(recipe: Recipe) -> tuple[Spectrum, ...]:
    """The recipe's spectra that have a class, under any name that it was given since."""
    assert isinstance(recipe.classes, tuple)
    renamed = dict(recipe.class_names)
    examples = []
    for spectrum in recipe.classes:
        name = spectrum.attributes.get(CLASS, "")
        if name:
            examples.append(_in_class(spectrum, renamed.get(name, name)))
    return tuple(examples)


def _class_count(examples: Sequence[Spectrum]) -> int:
    return len({class_key(example.attributes[CLASS]) for example in examples})


def _in_class(spectrum: Spectrum, name: str, outline: str = "") -> Spectrum:
    """The spectrum as an example of a class. Without a new outline, it keeps any that it has."""
    outline = outline or spectrum.attributes.get(OUTLINE, "")
    attributes = {CLASS: name, OUTLINE: outline} if outline else {CLASS: name}
    if spectrum.attributes == attributes:
        return spectrum
    return replace(spectrum, values=spectrum.packed, attributes=attributes)


def _spectra_of(material: Material, result: Result) -> list[Spectrum]:
    """The spectra of a material's components. Shade has none, unless it is black ground."""
    return [
        spectrum_of(material.name, result.W[:, k], result.cube, result.band_indices)
        for k in material.components
        if k != result.shade or result.black_below is not None
    ]


def _pure_pixels(fractions: Array, frame: Frame, preview: Preview) -> list[Spectrum]:
    """Some of the pixels that are nearly all one material, given its layer of the frame."""
    step = frame.stride // preview.stride
    values = preview.values[::step, ::step]
    pure = _thinned(np.argwhere(fractions >= _MIN_PURE_FRACTION))
    return [
        example_at(frame.result.cube, values[i, j], i * frame.stride, j * frame.stride)
        for i, j in pure
    ]


def _thinned(pixels: Array) -> Array:
    """At most `MOST_EXAMPLES` of the pixels, taken evenly along their list."""
    count = min(len(pixels), MOST_EXAMPLES)
    return pixels[np.linspace(0, len(pixels) - 1, count).astype(int)]


def _some_pixels_inside(cube: Cube, corners: Corners) -> Array:
    """Some of the pixels inside an outline, as rows of (row, column)."""
    corner_rows = np.clip([row for _, row in corners], 0, cube.lines - 1).astype(int)
    rows = np.linspace(corner_rows.min(), corner_rows.max(), _MAX_OUTLINE_ROWS)
    rows = np.unique(rows.astype(int))
    row_indices, columns = np.nonzero(Area(cube.samples, polygon=tuple(corners)).inside(rows))
    return _thinned(np.column_stack([rows[row_indices], columns]))


def _read_examples(cube: Cube, pixels: Array) -> Steps[list[Spectrum]]:
    """Reads those of the pixels that have data. Raises `HsuError` if none has."""
    examples = []
    for row, column in pixels.tolist():
        example = read_example(cube, row, column)
        if example is not None:
            examples.append(example)
        yield Progress("Reading the examples", len(examples) / len(pixels))
    if not examples:
        raise HsuError("There is no pixel with data there. Click or draw on the scene.")
    return examples
