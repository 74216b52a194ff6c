"""The places that are odd, and that no material accounts for."""

import math
from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from hsu_app.gui.panels.pinned import AdoptButton
from hsu_app.gui.panels.sizes import MIN_LIST_HEIGHT
from hsu_app.gui.widgets.basic import ElidedLabel, button, column, make, row, tooltip
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.pixel_probe import Pixel
from hsu_app.workbench.unexplained import UnexplainedPlace
from hsu_app.workbench.wording import in_window_words

_COLUMN_TOOLTIPS = {
    "Row": "",
    "Column": "",
    "Oddness": "How unlike its surroundings and the scene it is. A twentieth of the scene passes 1",
    "Misfit": "How many times worse than usual the materials fit it",
}


class UnexplainedPanel(QWidget):
    """The list of the unexplained places. The scene is searched only once it has been shown.

    go_to: shows a pixel on the maps.
    show_map: shows the map of anomalies.
    """

    def __init__(
        self, bench: Workbench, go_to: Callable[[Pixel], None], show_map: Callable[[], None]
    ) -> None:
        super().__init__()
        self._unexplained = bench.unexplained
        self._go_to = go_to
        self._listed: list[UnexplainedPlace] = []

        self._make_list()
        self.caption = ElidedLabel(muted=True)
        self.map = button("Map the oddness", show_map, "Show how odd each pixel is")
        self.adopt = AdoptButton(bench)
        self.setLayout(column(self.caption, self.places, row(self.map, self.adopt)))
        self._connect(bench)

    def _make_list(self) -> None:
        self.places = make(QTreeWidget, rootIsDecorated=False, accessibleName="Unexplained places")
        self.places.setHeaderLabels(list(_COLUMN_TOOLTIPS))
        for index, tip in enumerate(_COLUMN_TOOLTIPS.values()):
            self.places.headerItem().setToolTip(index, tooltip(tip))
        self.places.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.places.header().setStretchLastSection(False)
        self.places.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.places.setMinimumHeight(MIN_LIST_HEIGHT * self.fontMetrics().height())

    def _connect(self, bench: Workbench) -> None:
        self.places.itemSelectionChanged.connect(self._go_to_selected)
        self.places.itemClicked.connect(self._go_to_selected)
        self.places.itemActivated.connect(lambda item: item.setSelected(True))
        bench.unexplained.changed.connect(self._refresh)
        bench.session.activity_changed.connect(self._show_caption)

    def showEvent(self, event: QShowEvent) -> None:
        """Asks for the search for anomalies."""
        super().showEvent(event)
        self._unexplained.anomalies.want()

    def _go_to_selected(self) -> None:
        for index in self.places.selectionModel().selectedRows():
            place = self._listed[index.row()]
            self._go_to((place.row, place.column))

    def _refresh(self) -> None:
        places = self._unexplained.places or []
        if places != self._listed:
            self.places.clear()
            self._listed = places
            for place in places:
                score = "" if math.isnan(place.score) else f"{place.score:,.1f}"
                error = "" if math.isnan(place.error) else f"{place.error:.1f} ×"
                QTreeWidgetItem(self.places, [str(place.row), str(place.column), score, error])
        self._show_caption()

    def _show_caption(self) -> None:
        anomalies = self._unexplained.anomalies
        if self._unexplained.places is not None:
            self.caption.setText("Odd places that no material fits. Click one to go there.")
        elif anomalies.searched:
            self.caption.setText("Looking…")
        else:
            self.caption.setText(in_window_words(anomalies.state))
