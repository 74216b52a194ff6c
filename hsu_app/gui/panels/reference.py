"""Estimated fractions against those of a reference."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from hsu_app.core.arrays import Array
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.dialogs.pairs import PairsDialog
from hsu_app.gui.panels.sizes import FILLING_STRETCH
from hsu_app.gui.widgets.basic import ElidedLabel, button, column, label, row
from hsu_app.gui.widgets.plot import Plot
from hsu_app.gui.widgets.text_table import TextTable
from hsu_app.results.figures.plots import DOTS, Series
from hsu_app.results.scoring import score_cells, score_table
from hsu_app.workbench.reference_scoring import ReferenceScorer
from hsu_app.workbench.session import Session

_INTRODUCTION = (
    "If you know the true spectra or fractions, load them to see how far the result is off."
)
_MAX_ROWS_SHOWN = 6  # beyond them the table scrolls
_MIN_PLOT_HEIGHT = 9  # in ems
_PLOT_PADDING = 0.03  # on each side, as a share of the axis
_DOT_WIDTH = 3  # in pixels
_DOT_OPACITY = 130  # of 255


class ReferencePlot(Plot):
    """A dot for each pixel and each pair of a material and its reference.

    only_pair: the index of the one pair to draw, or None for all.
    clouds: the dots of each pair that is drawn.
    """

    def __init__(self, reference_scorer: ReferenceScorer) -> None:
        super().__init__("Estimated against reference fractions")
        self._referee = reference_scorer
        self.only_pair: int | None = None
        self.clouds: list[pg.ScatterPlotItem] = []
        self.name_axis("bottom", "Reference")
        self.name_axis("left", "Estimate")
        for side in ("left", "bottom"):
            self.getAxis(side).setTicks([[(0, "0"), (0.5, "0.5"), (1, "1")]])
        self.plotItem.vb.setRange(xRange=(0, 1), yRange=(0, 1), padding=_PLOT_PADDING)

    def refresh(self) -> None:
        """Draws the dots, and the diagonal on which a perfect estimate lies."""
        scored = self._referee.scored
        while self.clouds:
            self.plotItem.vb.removeItem(self.clouds.pop())

        self.begin()
        if scored is not None:
            diagonal = np.arange(2)
            self.draw(diagonal, diagonal, self.theme.muted, width=1, dashed=True)
        self.end()

        if scored is None or not self.isVisible():
            return
        for pair, points in enumerate(scored.points):
            if self.only_pair is None or self.only_pair == pair:
                name = scored.scores["pairs"][pair]["material"]
                colour = QColor(scored.result.materials[points.material].colour)
                self._add_cloud(name, points.reference, points.estimate, colour)

    def _add_cloud(self, name: str, reference: Array, estimate: Array, colour: QColor) -> None:
        self.series.append(Series(name, reference, estimate, colour.name(), DOTS))
        colour.setAlpha(_DOT_OPACITY)
        cloud = pg.ScatterPlotItem(reference, estimate, size=_DOT_WIDTH, pen=None, brush=colour)
        self.clouds.append(cloud)
        self.plotItem.vb.addItem(cloud)


class ReferencePanel(QWidget):
    """The scores against a reference. Selecting a row leaves only its pixels in the plot."""

    def __init__(self, session: Session, reference_scorer: ReferenceScorer) -> None:
        super().__init__()
        self._session = session
        self._referee = reference_scorer
        self._make_widgets()
        self._lay_out()
        self.table.selectionModel().selectionChanged.connect(self._show_selected)
        reference_scorer.changed.connect(self._refresh)
        self._show_or_hide_parts()

    def _make_widgets(self) -> None:
        self.load = button("Load…", self.choose_file, "True spectra or fractions, or both")
        self.pairs = button("Pairs…", self._ask_for_pairs, "Say which classes go together")
        self.summary = ElidedLabel(muted=True)
        self.introduction = label(_INTRODUCTION, wrap=True)
        self.table = TextTable("Scores")
        self.plot = ReferencePlot(self._referee)
        self.plot.setMinimumHeight(_MIN_PLOT_HEIGHT * self.fontMetrics().height())

    def _lay_out(self) -> None:
        heading = row(self.load, self.pairs, self.summary)
        layout = column(heading, self.introduction, self.table, self.plot, None)
        self.setLayout(layout)
        layout.setStretchFactor(self.plot, FILLING_STRETCH)

    def choose_file(self) -> None:
        """Asks for the true spectra or fractions, and scores the result against them."""
        if path := prompts.choose_file(self.window(), "Choose the reference", filters.REFERENCES):
            self._referee.score(path)

    def _show_or_hide_parts(self) -> None:
        scored = self._referee.scored
        self.introduction.setVisible(self._session.document.reference is None)
        self.pairs.setEnabled(scored is not None)
        self.table.setVisible(scored is not None)
        self.table.fit_height(_MAX_ROWS_SHOWN)
        self.plot.setVisible(scored is not None and bool(scored.points))

    def _ask_for_pairs(self) -> None:
        session = self._session
        if session.frame is not None:
            names = session.frame.result.names
            dialog = PairsDialog(self, names, self._referee.classes, session.recipe.reference_pairs)
            prompts.ask(dialog, lambda: session.change(reference_pairs=dialog.pairs()))

    def _refresh(self) -> None:
        scored = self._referee.scored
        self.table.show_rows(score_cells(score_table(scored.scores).rows) if scored else [])
        self._show_or_hide_parts()
        rmse = scored.scores["fraction_rmse"] if scored else None
        self.summary.setText("" if rmse is None else f"RMSE {rmse:.3f} in all")
        self._show_selected()

    def _show_selected(self) -> None:
        self.plot.only_pair = next(iter(self.table.selected_rows()), None)
        self.plot.refresh()
