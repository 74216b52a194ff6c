"""The button that each of the assessment's remedies becomes."""

from collections.abc import Callable
from functools import partial

from hsu_app.core.class_methods import REGRESSION
from hsu_app.core.methods import DEFAULT_METHOD, PARAMETERS
from hsu_app.gui.file_actions import FileActions
from hsu_app.gui.layout.panels import Panels
from hsu_app.gui.layout.tools import Tool, ToolPane
from hsu_app.gui.panels.assessment import Offer
from hsu_app.pipeline.assess.remedies import Remedy, Step
from hsu_app.results.layers import RMSE
from hsu_app.workbench import editing
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import Job

# The changes to a recipe that give it the default method, with every parameter at its default.
_TO_DEFAULTS: dict[str, object] = {"method": DEFAULT_METHOD, **dict.fromkeys(PARAMETERS)}


class Remedies:
    """Turns each remedy into an `Offer`: a button's text, and what clicking it does."""

    def __init__(
        self, bench: Workbench, panels: Panels, tools: ToolPane, files: FileActions
    ) -> None:
        self._jobs = bench.jobs
        self._session = bench.session
        self._panels = panels
        self._fixed_offers = self._make_fixed_offers(tools, files)

    def offer_for(self, remedy: Remedy) -> Offer | None:
        """The remedy's offer, or None if it is impossible or would change nothing."""
        recipe = self._session.recipe
        if remedy.step is Step.SET_RANK:
            if remedy.rank < len(recipe.endmembers):
                return None
            set_rank = partial(self._session.change, rank=remedy.rank)
            return Offer(f"Try {remedy.rank} materials", set_rank)
        if remedy.step is Step.MERGE:
            return Offer("Merge them", partial(self._merge, remedy.names))
        if remedy.step is Step.USE_DEFAULT_METHOD and recipe.changed(**_TO_DEFAULTS) == recipe:
            return None
        return self._fixed_offers[remedy.step]

    def _make_fixed_offers(self, tools: ToolPane, files: FileActions) -> dict[Step, Offer]:
        """The offers of the steps that are the same for every result."""

        def opening(tool: Tool) -> Callable[[], None]:
            return partial(tools.enter, tool)

        def changing(**fields: object) -> Callable[[], None]:
            return partial(self._session.change, **fields)

        show_rmse = partial(self._panels.maps.show_kind, RMSE)
        return {
            Step.USE_DEFAULT_METHOD: Offer("Use the default method", changing(**_TO_DEFAULTS)),
            Step.USE_DEFAULT_CLASS_METHOD: Offer(
                "Use the default method", changing(class_method=REGRESSION)
            ),
            Step.CLIP: Offer("Map only that area", changing(clip=True)),
            Step.EXCLUDE_BANDS: Offer("Exclude bands…", opening(Tool.BANDS)),
            Step.CHOOSE_AREA: Offer("Choose an area…", opening(Tool.REGIONS)),
            Step.LIST_UNEXPLAINED: Offer("List them…", opening(Tool.UNEXPLAINED)),
            Step.DRAW_PLOTS: Offer("Check with plots…", opening(Tool.PLOTS)),
            Step.CHANGE_READING: Offer("Reading options…", files.change_reading),
            Step.SHOW_RESIDUAL: Offer("Show the RMSE map", show_rmse),
            Step.MAP_CLASSES: Offer("Map classes", self._map_classes),
            Step.MAP_MINERALS: Offer("Map minerals", partial(self._jobs.choose, Job.MINERALS)),
            Step.PICK_EXAMPLES: Offer("Pick examples", self._pick_examples),
        }

    def _map_classes(self) -> None:
        self._jobs.choose(Job.CLASSES)
        self._panels.classes.ask_for_name()

    def _pick_examples(self) -> None:
        self._jobs.choose(Job.CLASSES)
        self._panels.classes.pick_for_the_scarcest()

    def _merge(self, names: tuple[str, ...]) -> None:
        frame = self._session.frame
        if frame is None:
            return
        materials = [material for material in frame.result.materials if material.name in names]
        if len(materials) > 1:
            editing.merge(self._session, materials)
