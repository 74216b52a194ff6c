"""The drop-down list of the kinds of map."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox

from hsu_app.gui.widgets.basic import tooltip
from hsu_app.results.layers import ABUNDANCES, ANGLE, COMPOSITE, DOMINANT, RMSE, UNCERTAINTY
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import MAP_KINDS

_KIND_TOOLTIPS = {
    ABUNDANCES: "The fraction of each pixel that each material covers",
    COMPOSITE: "The materials' colours, mixed by their fractions",
    DOMINANT: "The colour of the material that covers most of each pixel",
    RMSE: "How badly the materials fit each pixel",
    ANGLE: "How far each pixel's shape is from its fit, whatever its brightness",
    UNCERTAINTY: "The standard deviation of each fraction, once the maps are finished",
}


class KindChoice(QComboBox):
    """The kinds of map that the current job can show. It is hidden if there is no choice."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self._jobs = bench.jobs
        self._search_runners = bench.search_runners
        self.setAccessibleName("Kind of map")
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)

    def list_kinds(self, current: str) -> None:
        """Lists the job's first kind and those of its others that exist, and selects `current`."""
        first, *others = MAP_KINDS[self._jobs.current]
        kinds = [first, *filter(self._is_available, others)]

        if kinds != [self.itemText(index) for index in range(self.count())]:
            self.clear()
            for index, kind in enumerate(kinds):
                self.addItem(kind)
                tip = tooltip(_KIND_TOOLTIPS.get(kind, ""))
                self.setItemData(index, tip, Qt.ItemDataRole.ToolTipRole)

        self.setCurrentText(current)
        has_maps = self._jobs.has_maps or current != first
        self.setVisible(len(kinds) > 1 and has_maps)

    def _is_available(self, kind: str) -> bool:
        """Whether there are maps of this kind. A search has them only once it is asked for."""
        search_runner = self._search_runners.by_title.get(kind)
        return search_runner is None or search_runner.is_asked_for
