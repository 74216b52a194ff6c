"""The places that are odd, and that no material accounts for."""

import math
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from hsu_app.gui.panels.pinned import AdoptButton
from hsu_app.gui.widgets.basic import ElidedLabel, button, column, make, row, tooltip
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.pixel_probe import Pixel
from hsu_app.workbench.unexplained import Oddity
from hsu_app.workbench.wording import in_window_words

_HEADINGS = {
    "Row": "",
    "Column": "",
    "Oddness": "How unlike its surroundings and the scene it is. A twentieth of the scene passes 1",
    "Misfit": "How many times worse than usual the materials fit it",
}


class UnexplainedPanel(QWidget):
    """The scene is searched only once this has been looked at."""

    def __init__(
        self, bench: Workbench, go_to: Callable[[Pixel], None], show_map: Callable[[], None]
    ) -> None:
        super().__init__()
        self._unexplained = bench.unexplained
        self._go_to = go_to
        self._listed: list[Oddity] = []
        self.places = make(QTreeWidget, rootIsDecorated=False, accessibleName="Unexplained places")
        self.places.setHeaderLabels(list(_HEADINGS))
        for place, tip in enumerate(_HEADINGS.values()):
            self.places.headerItem().setToolTip(place, tooltip(tip))
        self.places.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.places.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.places.header().setStretchLastSection(False)
        self.places.setMinimumHeight(3 * self.fontMetrics().height())
        self.places.itemSelectionChanged.connect(self._visit)
        self.places.itemClicked.connect(self._visit)
        self.places.itemActivated.connect(lambda item: item.setSelected(True))
        self.caption = ElidedLabel(muted=True)
        self.map = button("Map the oddness", show_map, "Show how odd each pixel is")
        self.adopt = AdoptButton(bench)
        self.setLayout(column(self.caption, self.places, row(self.map, self.adopt)))
        bench.unexplained.changed.connect(self._refresh)
        bench.session.activity_changed.connect(self._describe)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._unexplained.anomalies.want()

    def _visit(self) -> None:
        for index in self.places.selectionModel().selectedRows():
            self._go_to((self._listed[index.row()].row, self._listed[index.row()].column))

    def _refresh(self) -> None:
        places = self._unexplained.places or []
        if places != self._listed:
            self.places.clear()
            self._listed = places
            for place in places:
                score = "" if math.isnan(place.score) else f"{place.score:,.1f}"
                error = "" if math.isnan(place.error) else f"{place.error:.1f} ×"
                QTreeWidgetItem(self.places, [str(place.row), str(place.column), score, error])
        self._describe()

    def _describe(self) -> None:
        anomalies = self._unexplained.anomalies
        if self._unexplained.places is not None:
            self.caption.setText("Odd places that no material fits. Click one to go there.")
        else:
            self.caption.setText(
                "Looking…" if anomalies.searched else in_window_words(anomalies.state)
            )
