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
# Neither a material nor the default colour map has these. An example has its class's colour.
_COLOURS = {Layer.AREA: AREA_COLOUR, Layer.PLOTS: "#ff9df0", Layer.ZONES: "#ffffff"}


class Regions:
    """selected: those that Remove and Save act on.
    hidden: the layers that the user has unticked.
    """

    def __init__(self, session: Session, editor: ClassEditor, jobs: JobSwitch) -> None:
        self._session = session
        self._editor = editor
        self._jobs = jobs
        self._found: dict[Layer, list[Region]] = {layer: [] for layer in Layer}
        self._found_for: dict[Layer, object] = {}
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
        """The layers of the current job that hold any."""
        return {
            layer: regions
            for layer, regions in self._found.items()
            if regions and self._jobs.current in _JOBS[layer]
        }

    @property
    def shown(self) -> list[Region]:
        layers = (regions for layer, regions in self.listed.items() if layer not in self.hidden)
        return [region for regions in layers for region in regions]

    def colour_of(self, region: Region) -> str:
        return _COLOURS.get(region.layer) or self._class_colours.get(region.name, "#ffffff")

    def show_layer(self, layer: Layer, is_shown: bool) -> None:
        self.hidden = self.hidden - {layer} if is_shown else self.hidden | {layer}
        self._announce()

    def select(self, regions: Iterable[Region]) -> None:
        if (selected := frozenset(regions)) != self.selected:
            self.selected = selected
            self.selection_changed.emit()

    def at(self, x: float, y: float, reach: float) -> Region | None:
        """The nearest whose mark or edge is within `reach`, or else the smallest around the place.

        All three are in the cube's pixels.
        """
        import shapely

        regions = self.shown
        if not regions:
            return None
        shapes = np.array([region.shape for region in regions], object)
        is_area = shapely.get_dimensions(shapes) == 2
        point = shapely.Point(x, y)
        distances = shapely.distance(np.where(is_area, shapely.boundary(shapes), shapes), point)
        distances = np.nan_to_num(distances, nan=np.inf)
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
        self._found_for.clear()
        self.hidden.clear()
        for layer in Layer:
            self._session.engine.cancel(layer.name)
            self._found[layer] = []
        self._announce()

    def _follow(self) -> None:
        preview = self._session.preview
        recipe = self._session.recipe
        if preview is None:
            return
        area = (recipe.region, _stamp(recipe.mask), recipe.mask_values)
        if self._needs_finding(Layer.AREA, area if recipe.region or recipe.mask else None):
            self._start(Layer.AREA, finding.area_regions(preview, recipe))
        if self._needs_finding(Layer.PLOTS, _stamp(recipe.plots)):
            self._start(Layer.PLOTS, finding.plot_regions(preview.cube, Path(str(recipe.plots))))
        if self._needs_finding(Layer.ZONES, _stamp(recipe.zones)):
            self._start(Layer.ZONES, finding.zone_regions(preview.cube, Path(str(recipe.zones))))
        self._follow_examples()
        if (colours := self._editor.colours()) != self._class_colours:
            self._class_colours = colours
            self.changed.emit()

    def _follow_examples(self) -> None:
        session = self._session
        classes = session.recipe.classes
        assert session.preview is not None
        if not isinstance(classes, str):
            given = classes or session.document.idle.lone_class
            # By identity, as comparing thousands of spectra would hold up every move of a slider.
            if self._needs_finding(Layer.EXAMPLES, (id(given), session.recipe.class_names, given)):
                steps = finding.example_regions(session.preview, self._picked_examples())
                self._start(Layer.EXAMPLES, steps)
            return
        model = session.frame.result.classes if session.frame and session.is_settled else None
        if model is not None and self._needs_finding(Layer.EXAMPLES, model.library):
            steps = finding.example_regions(
                session.preview,
                self._examples_of_file(),
                Path(classes),
                dict(session.recipe.class_names),
            )
            self._start(Layer.EXAMPLES, steps)

    def _picked_examples(self) -> list[Example]:
        assert self._session.preview is not None
        spectra = [each for each in self._editor.examples() if example_pixel(each.name)]
        if not spectra:
            return []
        values = on_bands(spectra, self._session.preview.cube)
        return [
            Example(pixel, each.attributes[CLASS], column, each.attributes.get(OUTLINE, ""))
            for each, column in zip(spectra, values.T, strict=True)
            if (pixel := example_pixel(each.name))
        ]

    def _examples_of_file(self) -> list[Example]:
        assert self._session.frame is not None
        result = self._session.frame.result
        assert result.classes is not None
        library = result.classes.library
        examples = []
        for k, title in enumerate(library.titles):
            if (pixel := example_pixel(title)) is not None:
                values = np.full(result.cube.bands, np.nan)
                values[result.band_indices] = library.spectra[:, k]
                examples.append(Example(pixel, library.names[library.classes[k]], values))
        return examples

    def _needs_finding(self, layer: Layer, source: object) -> bool:
        """Notes what the layer now comes from, and empties it if that is None."""
        if source == self._found_for.get(layer):
            return False
        self._found_for[layer] = source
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
        self._session.engine.start(layer.name, steps, lambda _: None, publish, give_up)

    def _publish(self, layer: Layer, regions: list[Region]) -> None:
        if regions or self._found[layer]:
            self._found[layer] = regions
            if layer is Layer.EXAMPLES:
                self._editor.outlines = {
                    (region.name, pixel): region.shape.wkt
                    for region in regions
                    if region.shape.area
                    for pixel in region.pixels
                }
            self._announce()

    def _announce(self) -> None:
        self.selected &= frozenset(self.shown)
        self.changed.emit()


def _stamp(file: str | None) -> object:
    """It differs once the file has been written again."""
    if file is None:
        return None
    try:
        return file, Path(file).stat().st_mtime_ns
    except OSError:
        return file, None
