"""The regions of the open cube: keeping them up to date, and selecting among them."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from hsu_app.core.errors import HsuError
from hsu_app.core.progress import Steps
from hsu_app.io.writers.class_library_csv import CLASS, OUTLINE
from hsu_app.pipeline.classes.labelled_places import example_pixel
from hsu_app.pipeline.identify.resampling import on_bands
from hsu_app.workbench.class_editing import ClassEditor
from hsu_app.workbench.engine import ignore
from hsu_app.workbench.events import Event
from hsu_app.workbench.jobs import FRACTION_JOBS, Job, JobSwitch
from hsu_app.workbench.regions import finding
from hsu_app.workbench.regions.finding import Example
from hsu_app.workbench.regions.region import AREA_COLOUR, Layer, Region
from hsu_app.workbench.session import Session

# The jobs in which a layer is shown.
_JOBS = {
    Layer.AREA: tuple(Job),
    Layer.EXAMPLES: (Job.CLASSES,),
    Layer.PLOTS: FRACTION_JOBS,
    Layer.ZONES: FRACTION_JOBS,
}
# The layers' colours, which neither a material nor the default colour map has.
# An example has its class's colour.
_COLOURS = {Layer.AREA: AREA_COLOUR, Layer.PLOTS: "#ff9df0", Layer.ZONES: "#ffffff"}
# For an example whose class has no colour at the moment.
_FALLBACK_COLOUR = "#ffffff"
# The dimension that shapely gives a polygon. A point has 0.
_POLYGON_DIMENSION = 2


class Regions:
    """The shapes on the maps, by layer. They follow the recipe, and are found on the worker.

    Attributes:
    selected: those that Remove and Save act on. They are always among those that are shown.
    hidden: the layers that the user has unticked.

    Events, on the window's thread:
    changed: the regions, their colours, `hidden` or the job have changed. Any that are no longer
        shown have left `selected`.
    selection_changed: `select` has changed `selected`.
    """

    def __init__(self, session: Session, editor: ClassEditor, jobs: JobSwitch) -> None:
        self._session = session
        self._editor = editor
        self._jobs = jobs
        self._regions: dict[Layer, list[Region]] = {layer: [] for layer in Layer}
        self._sources: dict[Layer, object] = {}  # what each layer was last found from
        self._class_colours: dict[str, str] = {}
        self.selected: frozenset[Region] = frozenset()
        self.hidden: set[Layer] = set()
        self.changed = Event[[]]()
        self.selection_changed = Event[[]]()
        session.cube_changed.connect(self._forget)
        for event in (session.recipe_changed, session.history_changed, editor.changed):
            event.connect(self._follow)
        jobs.changed.connect(self._announce)

    @property
    def listed(self) -> dict[Layer, list[Region]]:
        """The regions of the current job, by layer. Empty layers are left out."""
        return {
            layer: regions
            for layer, regions in self._regions.items()
            if regions and self._jobs.current in _JOBS[layer]
        }

    @property
    def shown(self) -> list[Region]:
        """The listed regions whose layers are not hidden."""
        layers = (regions for layer, regions in self.listed.items() if layer not in self.hidden)
        return [region for regions in layers for region in regions]

    def colour_of(self, region: Region) -> str:
        """The colour of a region's layer, or for an example that of its class."""
        return _COLOURS.get(region.layer) or self._class_colours.get(region.name, _FALLBACK_COLOUR)

    def show_layer(self, layer: Layer, is_shown: bool) -> None:
        """Shows or hides a layer."""
        self.hidden = self.hidden - {layer} if is_shown else self.hidden | {layer}
        self._announce()

    def select(self, regions: Iterable[Region]) -> None:
        """Replaces the selection."""
        selected = frozenset(regions)
        if selected != self.selected:
            self.selected = selected
            self.selection_changed.emit()

    def at(self, x: float, y: float, reach: float) -> Region | None:
        """The region that a click means, if any.

        That is the nearest whose mark or edge is within `reach`, or else the smallest example or
        plot around the place. `x`, `y` and `reach` are in the cube's pixels.
        """
        import shapely

        regions = self.shown
        if not regions:
            return None
        shapes = np.array([region.shape for region in regions], object)
        is_area = shapely.get_dimensions(shapes) == _POLYGON_DIMENSION
        point = shapely.Point(x, y)
        edges_and_marks = np.where(is_area, shapely.boundary(shapes), shapes)
        distances = np.nan_to_num(shapely.distance(edges_and_marks, point), nan=np.inf)
        if distances.min() <= reach:
            return regions[int(distances.argmin())]

        # A click inside a mask or a zone is nearly always meant for the pixel.
        around = [
            region
            for region in regions
            if region.layer in (Layer.EXAMPLES, Layer.PLOTS) and region.shape.intersects(point)
        ]
        return min(around, key=lambda region: region.shape.area, default=None)

    def _forget(self) -> None:
        self._sources.clear()
        self.hidden.clear()
        for layer in Layer:
            self._session.engine.cancel(layer.name)
            self._regions[layer] = []
        self._announce()

    def _follow(self) -> None:
        """Starts to find each layer whose source has changed."""
        preview = self._session.preview
        recipe = self._session.recipe
        if preview is None:
            return

        area = (recipe.region, _file_stamp(recipe.mask), recipe.mask_values)
        if self._update_source(Layer.AREA, area if recipe.region or recipe.mask else None):
            self._start(Layer.AREA, finding.area_regions(preview, recipe))
        if self._update_source(Layer.PLOTS, _file_stamp(recipe.plots)):
            self._start(Layer.PLOTS, finding.plot_regions(preview.cube, Path(str(recipe.plots))))
        if self._update_source(Layer.ZONES, _file_stamp(recipe.zones)):
            self._start(Layer.ZONES, finding.zone_regions(preview.cube, Path(str(recipe.zones))))
        self._follow_examples()

        colours = self._editor.colours()
        if colours != self._class_colours:
            self._class_colours = colours
            self.changed.emit()

    def _follow_examples(self) -> None:
        session = self._session
        classes = session.recipe.classes
        assert session.preview is not None
        if not isinstance(classes, str):
            spectra = classes or session.document.idle.lone_class
            # By identity, as comparing thousands of spectra would hold up every move of a slider.
            # They are in the key too, so that their id is not used again.
            source = (id(spectra), session.recipe.class_names, spectra)
            if self._update_source(Layer.EXAMPLES, source):
                steps = finding.example_regions(session.preview, self._picked_examples())
                self._start(Layer.EXAMPLES, steps)
            return

        # A file's examples are known only once its classes are mapped.
        model = session.frame.result.classes if session.frame and session.is_settled else None
        if model is not None and self._update_source(Layer.EXAMPLES, model.library):
            steps = finding.example_regions(
                session.preview,
                self._examples_of_file(),
                source=Path(classes),
                renamed=dict(session.recipe.class_names),
            )
            self._start(Layer.EXAMPLES, steps)

    def _picked_examples(self) -> list[Example]:
        """The editor's examples that are named after a pixel."""
        assert self._session.preview is not None
        spectra = [each for each in self._editor.examples() if example_pixel(each.name)]
        if not spectra:
            return []

        all_values = on_bands(spectra, self._session.preview.cube)
        examples = []
        for spectrum, values in zip(spectra, all_values.T, strict=True):
            pixel = example_pixel(spectrum.name)
            assert pixel is not None
            outline = spectrum.attributes.get(OUTLINE, "")
            examples.append(Example(pixel, spectrum.attributes[CLASS], values, outline))
        return examples

    def _examples_of_file(self) -> list[Example]:
        """The mapped classes' spectra that are named after a pixel."""
        assert self._session.frame is not None
        result = self._session.frame.result
        assert result.classes is not None
        library = result.classes.library
        examples = []
        for k, title in enumerate(library.titles):
            pixel = example_pixel(title)
            if pixel is not None:
                values = np.full(result.cube.bands, np.nan)
                values[result.band_indices] = library.spectra[:, k]
                examples.append(Example(pixel, library.names[library.classes[k]], values))
        return examples

    def _update_source(self, layer: Layer, source: object) -> bool:
        """Notes what a layer now comes from, and returns whether it has to be found again.

        A source of None empties the layer.
        """
        if source == self._sources.get(layer):
            return False
        self._sources[layer] = source
        if source is None:
            self._session.engine.cancel(layer.name)
            self._publish(layer, [])
        return source is not None

    def _start(self, layer: Layer, steps: Steps[list[Region]]) -> None:
        def give_up(error: Exception) -> None:
            self._publish(layer, [])
            if not isinstance(error, HsuError):  # which the work that needs the file reports
                self._session.report(error)

        publish = partial(self._publish, layer)
        self._session.engine.start(layer.name, steps, ignore, publish, give_up)

    def _publish(self, layer: Layer, regions: list[Region]) -> None:
        if not regions and not self._regions[layer]:
            return
        self._regions[layer] = regions
        if layer is Layer.EXAMPLES:
            self._editor.outlines = _outlines_by_example(regions)
        self._announce()

    def _announce(self) -> None:
        self.selected &= frozenset(self.shown)
        self.changed.emit()


def _outlines_by_example(regions: list[Region]) -> dict[tuple[str, tuple[int, int]], str]:
    """The WKT polygon around each example that has one, by its class and pixel."""
    outlines = {}
    for region in regions:
        if region.shape.area:
            for pixel in region.pixels:
                outlines[region.name, pixel] = region.shape.wkt
    return outlines


def _file_stamp(file: str | None) -> object:
    """A key that differs once the file has been written again. None without a file."""
    if file is None:
        return None
    try:
        return file, Path(file).stat().st_mtime_ns
    except OSError:
        return file, None
