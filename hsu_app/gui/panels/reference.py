"""Estimated fractions against those of a reference."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.dialogs.pairs import PairsDialog
from hsu_app.gui.widgets.basic import ElidedLabel, button, column, label, row
from hsu_app.gui.widgets.plot import Plot
from hsu_app.gui.widgets.text_table import TextTable
from hsu_app.results.figures.plots import DOTS, Series
from hsu_app.results.scoring import score_table, shown_scores
from hsu_app.workbench.reference_scoring import Referee
from hsu_app.workbench.session import Session

_WHY = "If you know the true spectra or fractions, load them to see how far the result is off."
_MOST_ROWS_SHOWN = 6


class ReferencePlot(Plot):
    def __init__(self, referee: Referee) -> None:
        super().__init__("Estimated against reference fractions")
        self._referee = referee
        self.only: int | None = None  # among the pairs
        self.clouds: list[pg.ScatterPlotItem] = []
        self.name_axis("bottom", "Reference")
        self.name_axis("left", "Estimate")
        for side in ("left", "bottom"):
            self.getAxis(side).setTicks([[(0, "0"), (0.5, "0.5"), (1, "1")]])
        self.plotItem.vb.setRange(xRange=(0, 1), yRange=(0, 1), padding=0.03)

    def refresh(self) -> None:
        scored = self._referee.scored
        while self.clouds:
            self.plotItem.vb.removeItem(self.clouds.pop())
        self.begin()
        if scored is not None:
            self.draw(np.arange(2), np.arange(2), self.theme.muted, 1, dashed=True)
        self.end()
        for i, points in enumerate(scored.points if scored and self.isVisible() else ()):
            if scored and self.only in (None, i):
                colour = QColor(scored.result.materials[points.material].colour)
                place = (points.reference, points.estimate)
                name = scored.scores["pairs"][i]["material"]
                self.series.append(Series(name, *place, colour.name(), DOTS))
                colour.setAlpha(130)
                self.clouds.append(pg.ScatterPlotItem(*place, size=3, pen=None, brush=colour))
                self.plotItem.vb.addItem(self.clouds[-1])


class ReferencePanel(QWidget):
    """Selecting a row of the table leaves only its pixels in the plot."""

    def __init__(self, session: Session, referee: Referee) -> None:
        super().__init__()
        self._session = session
        self._referee = referee
        self.plot = ReferencePlot(referee)
        self.plot.setMinimumHeight(9 * self.fontMetrics().height())
        self.table = TextTable("Scores")
        self.table.selectionModel().selectionChanged.connect(self._show_selected)
        self.summary = ElidedLabel(muted=True)
        self.pairs = button("Pairs…", self._ask_for_pairs, "Say which classes go together")
        self.load = button("Load…", self.choose_file, "True spectra or fractions, or both")
        self.why = label(_WHY, wrap=True)
        heading = row(self.load, self.pairs, self.summary)
        self.setLayout(layout := column(heading, self.why, self.table, self.plot, None))
        layout.setStretchFactor(self.plot, 1000)
        referee.changed.connect(self._refresh)
        self._show_parts()

    def choose_file(self) -> None:
        if path := prompts.choose_file(self.window(), "Choose the reference", filters.REFERENCES):
            self._referee.score(path)

    def _show_parts(self) -> None:
        scored = self._referee.scored
        self.why.setVisible(self._session.document.reference is None)
        self.pairs.setEnabled(scored is not None)
        self.table.setVisible(scored is not None)
        self.table.fit_height(_MOST_ROWS_SHOWN)
        self.plot.setVisible(scored is not None and bool(scored.points))

    def _ask_for_pairs(self) -> None:
        session = self._session
        if session.frame is not None:
            names = session.frame.result.names
            dialog = PairsDialog(self, names, self._referee.classes, session.recipe.reference_pairs)
            prompts.ask(dialog, lambda: session.change(reference_pairs=dialog.pairs()))

    def _refresh(self) -> None:
        scored = self._referee.scored
        self.table.show_rows(shown_scores(score_table(scored.scores).rows) if scored else [])
        self._show_parts()
        rmse = scored and scored.scores["fraction_rmse"]
        self.summary.setText("" if rmse is None else f"RMSE {rmse:.3f} in all")
        self._show_selected()

    def _show_selected(self) -> None:
        self.plot.only = next(iter(self.table.selected_rows()), None)
        self.plot.refresh()
