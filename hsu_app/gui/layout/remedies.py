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


class Remedies:
    def __init__(
        self, bench: Workbench, panels: Panels, tools: ToolPane, files: FileActions
    ) -> None:
        self._session = session = bench.session

        def opening(tool: Tool) -> Callable[[], None]:
            return partial(tools.enter, tool)

        def map_classes() -> None:
            bench.jobs.choose(Job.CLASSES)
            panels.classes.ask_for_name()

        def pick() -> None:
            bench.jobs.choose(Job.CLASSES)
            panels.classes.pick_for_the_scarcest()

        self._offers = {
            Step.USE_DEFAULT_METHOD: Offer(
                "Use the default method", lambda: session.change(**self._default_method())
            ),
            Step.USE_DEFAULT_CLASS_METHOD: Offer(
                "Use the default method", lambda: session.change(class_method=REGRESSION)
            ),
            Step.CLIP: Offer("Map only that area", lambda: session.change(clip=True)),
            Step.EXCLUDE_BANDS: Offer("Exclude bands…", opening(Tool.BANDS)),
            Step.CHOOSE_AREA: Offer("Choose an area…", opening(Tool.REGIONS)),
            Step.LIST_UNEXPLAINED: Offer("List them…", opening(Tool.UNEXPLAINED)),
            Step.DRAW_PLOTS: Offer("Check with plots…", opening(Tool.PLOTS)),
            Step.CHANGE_READING: Offer("Reading options…", files.change_reading),
            Step.SHOW_RESIDUAL: Offer("Show the RMSE map", partial(panels.maps.show_kind, RMSE)),
            Step.MAP_CLASSES: Offer("Map classes", map_classes),
            Step.MAP_MINERALS: Offer("Map minerals", partial(bench.jobs.choose, Job.MINERALS)),
            Step.PICK_EXAMPLES: Offer("Pick examples", pick),
        }

    def offer_for(self, remedy: Remedy) -> Offer | None:
        """None if it would change nothing."""
        session = self._session
        if remedy.step is Step.SET_RANK:
            is_possible = remedy.rank >= len(session.recipe.endmembers)
            set_rank = partial(session.change, rank=remedy.rank)
            return Offer(f"Try {remedy.rank} materials", set_rank) if is_possible else None
        if remedy.step is Step.MERGE:
            return Offer("Merge them", partial(self._merge, remedy.names))
        if remedy.step is Step.USE_DEFAULT_METHOD:
            is_in_use = session.recipe.changed(**self._default_method()) == session.recipe
            return None if is_in_use else self._offers[remedy.step]
        return self._offers[remedy.step]

    def _default_method(self) -> dict[str, object]:
        return {"method": DEFAULT_METHOD, **dict.fromkeys(PARAMETERS)}

    def _merge(self, names: tuple[str, ...]) -> None:
        frame = self._session.frame
        materials = [each for each in frame.result.materials if each.name in names] if frame else []
        if len(materials) > 1:
            editing.merge(self._session, materials)
