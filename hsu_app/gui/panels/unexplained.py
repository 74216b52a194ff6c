"""The places that the materials fit worst, over the whole scene."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem, QWidget

from hsu_app.gui.panels.pixel import AdoptButton
from hsu_app.gui.widgets.basic import ElidedLabel, column, make, row
from hsu_app.workbench.census import Census, Place
from hsu_app.workbench.session import Session
from hsu_app.workbench.spots import Pixel, Spots


class UnexplainedPanel(QWidget):
    def __init__(
        self, session: Session, census: Census, spots: Spots, go_to: Callable[[Pixel], None]
    ) -> None:
        super().__init__()
        self._session, self._census, self._go_to = session, census, go_to
        self._listed: list[Place] = []
        self.places = make(
            QTreeWidget, rootIsDecorated=False, accessibleName="Places that fit worst"
        )
        self.places.setHeaderLabels(["Row", "Column", "RMSE", "× usual"])
        self.places.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.places.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.places.header().setStretchLastSection(False)
        self.places.setMinimumHeight(3 * self.fontMetrics().height())
        self.places.itemSelectionChanged.connect(self._visit)
        self.places.itemClicked.connect(self._visit)
        self.caption, self.adopt = ElidedLabel(muted=True), AdoptButton(session, spots)
        self.setLayout(column(self.places, row(self.caption, self.adopt), margin=3))
        census.changed.connect(self._refresh)
        census.advanced.connect(self._describe)

    def _visit(self) -> None:
        for index in self.places.selectionModel().selectedRows():
            self._go_to((self._listed[index.row()].row, self._listed[index.row()].column))

    def _refresh(self) -> None:
        places = self._census.count.places if self._census.count else []
        if places != self._listed:
            self.places.clear()
            self._listed = places
            for place in places:
                figures = f"{place.rmse:.3g}", f"{place.times_usual:.1f}"
                QTreeWidgetItem(self.places, [str(place.row), str(place.column), *figures])
        self._describe()

    def _describe(self) -> None:
        frame = self._session.frame
        waiting = (
            f"Looking… {self._census.done:.0%}" if frame and frame.final else "After the solve"
        )
        self.caption.setText("Click one to go there." if self._census.count else waiting)
