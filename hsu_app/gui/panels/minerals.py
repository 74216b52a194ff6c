"""Mineral maps: their library, their legend, and the pinned pixel's absorption."""

from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QComboBox, QWidget

from hsu_app.core.recipe_values import USGS
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.panels.sizes import FILLING_STRETCH
from hsu_app.gui.widgets.basic import (
    button,
    column,
    ignore_passing_wheel,
    label,
    make,
    row,
)
from hsu_app.gui.widgets.plot import Plot
from hsu_app.gui.widgets.text_table import TextTable
from hsu_app.pipeline.minerals.feature_plot import FeaturePlot, Outcome
from hsu_app.pipeline.minerals.model import MineralGroup
from hsu_app.pipeline.searches.minerals import LEAST_WIDESPREAD_SHARE, MineralFindings, range_of
from hsu_app.workbench.pixel_probe import PixelProbe
from hsu_app.workbench.searching import SearchRunner
from hsu_app.workbench.session import Session
from hsu_app.workbench.wording import in_window_words

_INTRODUCTION = (
    "Map clays, micas, sulphates, carbonates and iron oxides by their absorptions. Choose the "
    "library to compare with: USGS's, which is downloaded once, or your own."
)
_COLUMN_TOOLTIPS = {
    "Mineral": "A pixel has up to two minerals in each range of wavelengths",
    "Main": "The share of the scene where it has the deepest absorption of its range",
    "2nd": "The share of the scene where it is found beside a mineral with a deeper absorption",
    "Depth": "The mean depth of its absorption below a continuum of 1, where it is the main one",
    "Fit": "The mean share of the absorption that is explained, where it is the main one",
}
# The smallest share of the scene that is shown as a number, with its one decimal in percent.
_MIN_SHARE = 0.001
_CAVEAT = f"A mineral whose main share is under {LEAST_WIDESPREAD_SHARE:.1%} may be noise."
_LIBRARY_COLOUR = "#d55e00"
_PLOT_HEIGHT = 11  # in ems
_PLOT_PADDING = 0.02  # on each side of the absorption, as a share of its width
_MIN_RANGE_TITLE = 12  # that the list of ranges has room for, in characters


class AbsorptionPlot(Plot):
    """A pixel's absorption beside the library's fit to it, both over their continuum.

    feature: what `refresh` draws, or None for nothing.
    """

    def __init__(self) -> None:
        super().__init__("The pixel's absorption, and the library's")
        self.feature: FeaturePlot | None = None
        self.name_axis("bottom", "Wavelength (nm)")
        self.titles["left"] = "Reflectance over its continuum"
        self.setFixedHeight(_PLOT_HEIGHT * self.fontMetrics().height())

    def refresh(self) -> None:
        """Draws the two curves, and fits the axes to them."""
        self.begin()
        if (feature := self.feature) is not None:
            self.draw(feature.nm, feature.observed, self.theme.text, name="Pixel")
            self.draw(feature.nm, feature.fitted, _LIBRARY_COLOUR, dashed=True, name="Library")
            self.plotItem.vb.setXRange(feature.nm[0], feature.nm[-1], padding=_PLOT_PADDING)
            self.fit_height(np.r_[feature.observed, feature.fitted], from_zero=False)
        self.end()


class MineralsPanel(QWidget):
    """The choice of a library, the minerals that were found, and the pinned pixel's absorption.

    group: the list of the ranges of wavelengths, of which the plot shows one.
    state: says why there is no table.
    caveat: is under the table while that lists a mineral which is rare.
    """

    def __init__(
        self, session: Session, search_runner: SearchRunner, pixel_probe: PixelProbe
    ) -> None:
        super().__init__()
        self._session = session
        self._search_runner = search_runner
        self._pixel_probe = pixel_probe
        self._make_widgets()
        self._lay_out()
        self._connect()
        self._refresh()

    def _make_widgets(self) -> None:
        self.usgs = button(
            "Use USGS's", lambda: self.use(USGS), "Map the minerals of USGS's library"
        )
        self.library = button("Your library…", self.choose_library, "Map those of your own")
        self.remove = button("Clear", lambda: self._session.change(minerals=None))
        self.table = TextTable("Minerals that were found", _COLUMN_TOOLTIPS)
        self.caveat = label(_CAVEAT, wrap=True)

        self.group = make(QComboBox, accessibleName="Range of the absorption")
        self.group.setMinimumContentsLength(_MIN_RANGE_TITLE)
        self.group.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        ignore_passing_wheel(self.group)
        self.plot = AbsorptionPlot()
        self.caption = label(wrap=True)
        self.state = label(wrap=True)

    def _lay_out(self) -> None:
        buttons = row(self.usgs, self.library, self.remove)
        found = (self.state, self.table, self.caveat)
        layout = column(buttons, *found, self.group, self.plot, self.caption, None)
        layout.setStretchFactor(self.table, FILLING_STRETCH)
        self.setLayout(layout)

    def _connect(self) -> None:
        self.group.activated.connect(lambda: self._show_feature(may_change_range=False))
        self._search_runner.changed.connect(self._refresh)
        self._session.activity_changed.connect(self._show_state)
        for event in (self._session.pin_changed, self._pixel_probe.arrived):
            event.connect(self._show_feature)

    def use(self, library: str | Path) -> None:
        """Maps the minerals of a library, which is a path or `USGS`. Its files are read anew."""
        self._session.change(minerals=str(library))
        self._search_runner.forget()

    def choose_library(self) -> None:
        """Asks for a library, and maps its minerals."""
        if path := prompts.choose_file(self, "Choose a library of minerals", filters.LIBRARIES):
            self.use(path)

    @property
    def _findings(self) -> MineralFindings | None:
        searched = self._search_runner.searched
        findings = searched.findings if searched else None
        return findings if isinstance(findings, MineralFindings) else None

    def _refresh(self) -> None:
        findings = self._findings
        for widget in (self.table, self.caveat, self.caption):
            widget.setVisible(findings is not None)
        if findings is not None:
            self._list_minerals(findings)
            self.group.clear()
            self.group.addItems([_range_title(group) for group in findings.model.groups])
        self._show_state()
        self._show_feature()

    def _list_minerals(self, findings: MineralFindings) -> None:
        """Lists the minerals of all ranges, by their total share as main or second mineral."""
        second_shares = map(findings.share_as_second, findings.found)
        minerals = list(zip(findings.table(0).rows, second_shares, strict=True))
        minerals.sort(key=lambda pair: pair[0]["share_of_scene"] + pair[1], reverse=True)

        cells = [_cells(mineral, second_share) for mineral, second_share in minerals]
        colours = [mineral["colour"] for mineral, _ in minerals]
        self.table.show_rows([list(_COLUMN_TOOLTIPS), *cells], colours)
        self.caveat.setVisible(not all(map(findings.is_widespread, findings.found)))

    def _show_state(self) -> None:
        searched = self._search_runner.searched
        is_asked_for = self._search_runner.is_asked_for
        self.remove.setEnabled(is_asked_for)
        self.state.setVisible(searched is None or not self.table.texts.rows)
        if searched is not None:
            self.state.setText("No pixel shows any of the library's minerals.")
        elif is_asked_for:
            self.state.setText(in_window_words(self._search_runner.state))
        else:
            self.state.setText(_INTRODUCTION)

    def _show_feature(self, may_change_range: bool = True) -> None:
        """Plots the pinned pixel's absorption in the chosen range.

        may_change_range: if the pixel has no mineral there, choose the first range where it has.
        """
        findings = self._findings
        probed = None if findings is None else self._pixel_probe.pinned()
        self.plot.setVisible(probed is not None)
        self.group.setVisible(probed is not None)
        if findings is None or probed is None:
            self.plot.feature = None
            self.caption.setText("Click a map to see a pixel's absorption beside the library's.")
            return

        features = findings.model.features(probed.spectrum)
        found = [k for k, feature in enumerate(features) if feature.outcome is Outcome.FOUND]
        if may_change_range and found and self.group.currentIndex() not in found:
            self.group.setCurrentIndex(found[0])

        feature = features[self.group.currentIndex()]
        self.plot.feature = feature
        self.plot.refresh()
        key = " The library's curve is dashed." if np.isfinite(feature.fitted).any() else ""
        self.caption.setText(feature.caption + key)


def _cells(mineral: dict[str, Any], second_share: float) -> list[str]:
    """A mineral's texts under the table's headings, from its row of the findings."""
    depth = mineral["mean_strength"]
    fit = mineral["mean_fit"]
    return [
        mineral["mineral"],
        _as_percent(mineral["share_of_scene"]),
        _as_percent(second_share),
        "" if depth is None else f"{depth:.3f}",
        "" if fit is None else f"{fit:.2f}",
    ]


def _as_percent(share: float) -> str:
    """A share in percent. It is empty for 0, and "<0.1%" for a few pixels, to tell those apart."""
    if share == 0:
        return ""
    return f"<{_MIN_SHARE:.1%}" if share < _MIN_SHARE else f"{share:.1%}"


def _range_title(group: MineralGroup) -> str:
    """A title that begins with its wavelength, such as "1 µm: iron oxides", as it may be cut."""
    minerals, _, _ = group.title.rpartition(" near ")
    return f"{range_of(group)}: {minerals}"
