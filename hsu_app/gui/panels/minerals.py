"""Mineral maps: their library, their legend, and the pinned pixel's absorption."""

from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QComboBox, QWidget

from hsu_app.core.recipe_values import USGS
from hsu_app.gui.dialogs import filters, prompts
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
from hsu_app.pipeline.searches.minerals import MineralFindings, range_of
from hsu_app.workbench.pixel_probe import PixelProbe
from hsu_app.workbench.searching import SearchRunner
from hsu_app.workbench.session import Session
from hsu_app.workbench.wording import in_window_words

_WHY = (
    "Map clays, micas, sulphates, carbonates and iron oxides by their absorptions. Choose the "
    "library to compare with: USGS's, which is downloaded once, or your own."
)
_MEANINGS = {
    "Mineral": "A pixel has up to two minerals in each range of wavelengths",
    "Main": "The share of the scene where it has the deepest absorption of its range",
    "2nd": "The share of the scene where it is found beside a mineral with a deeper absorption",
    "Depth": "The mean depth of its absorption below a continuum of 1, where it is the main one",
    "Fit": "The mean share of the absorption that is explained, where it is the main one",
}
# The smallest share of the scene that is shown as a number, with its one decimal in percent.
_LEAST_SHARE = 0.001
_LIBRARY_COLOUR = "#d55e00"


class AbsorptionPlot(Plot):
    def __init__(self) -> None:
        super().__init__("The pixel's absorption, and the library's")
        self.feature: FeaturePlot | None = None
        self.name_axis("bottom", "Wavelength (nm)")
        self.titles["left"] = "Reflectance over its continuum"
        self.setFixedHeight(11 * self.fontMetrics().height())

    def refresh(self) -> None:
        self.begin()
        if (feature := self.feature) is not None:
            self.draw(feature.nm, feature.observed, self.theme.text, name="Pixel")
            self.draw(feature.nm, feature.fitted, _LIBRARY_COLOUR, dashed=True, name="Library")
            self.plotItem.vb.setXRange(feature.nm[0], feature.nm[-1], padding=0.02)
            self.fit_height(np.r_[feature.observed, feature.fitted], from_zero=False)
        self.end()


class MineralsPanel(QWidget):
    def __init__(
        self, session: Session, search_runner: SearchRunner, pixel_probe: PixelProbe
    ) -> None:
        super().__init__()
        self._session = session
        self._search_runner = search_runner
        self._pixel_probe = pixel_probe
        self.usgs = button(
            "Use USGS's", lambda: self.use(USGS), "Map the minerals of USGS's library"
        )
        self.library = button("Your library…", self.choose_library, "Map those of your own")
        self.remove = button("Clear", lambda: session.change(minerals=None))
        self.table = TextTable("Minerals that were found", _MEANINGS)
        self.group = make(QComboBox, accessibleName="Range of the absorption")
        self.group.setMinimumContentsLength(12)
        self.group.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.group.activated.connect(lambda: self._show_feature(may_turn=False))
        ignore_passing_wheel(self.group)
        self.plot = AbsorptionPlot()
        self.caption = label(wrap=True)
        self.state = label(wrap=True)
        buttons = row(self.usgs, self.library, self.remove)
        layout = column(buttons, self.state, self.table, self.group, self.plot, self.caption, None)
        layout.setStretchFactor(self.table, 1000)
        self.setLayout(layout)
        search_runner.changed.connect(self._refresh)
        session.activity_changed.connect(self._describe)
        for event in (session.pin_changed, pixel_probe.arrived):
            event.connect(self._show_feature)
        self._refresh()

    def use(self, library: str | Path) -> None:
        self._session.change(minerals=str(library))
        self._search_runner.forget()

    def choose_library(self) -> None:
        if path := prompts.choose_file(self, "Choose a library of minerals", filters.LIBRARIES):
            self.use(path)

    @property
    def _findings(self) -> MineralFindings | None:
        searched = self._search_runner.searched
        findings = searched and searched.findings
        return findings if isinstance(findings, MineralFindings) else None

    def _refresh(self) -> None:
        findings = self._findings
        for widget in (self.table, self.caption):
            widget.setVisible(findings is not None)
        if findings is not None:
            self._list_minerals(findings)
            self.group.clear()
            self.group.addItems([_range_first(group) for group in findings.model.groups])
        self._describe()
        self._show_feature()

    def _list_minerals(self, findings: MineralFindings) -> None:
        """Of all ranges together, those that cover the most as main or second mineral first."""
        seconds = map(findings.share_as_second, findings.found)
        rows = list(zip(findings.table(0).rows, seconds, strict=True))
        rows.sort(key=lambda pair: pair[0]["share_of_scene"] + pair[1], reverse=True)
        cells = [
            [
                each["mineral"],
                _as_percent(each["share_of_scene"]),
                _as_percent(second),
                "" if each["mean_strength"] is None else f"{each['mean_strength']:.3f}",
                "" if each["mean_fit"] is None else f"{each['mean_fit']:.2f}",
            ]
            for each, second in rows
        ]
        self.table.show_rows([list(_MEANINGS), *cells], [each["colour"] for each, _ in rows])

    def _describe(self) -> None:
        searched = self._search_runner.searched
        is_asked_for = self._search_runner.is_asked_for
        self.remove.setEnabled(is_asked_for)
        self.state.setVisible(searched is None or not self.table.texts.rows)
        if searched is not None:
            self.state.setText("No pixel shows any of the library's minerals.")
        else:
            self.state.setText(in_window_words(self._search_runner.state) if is_asked_for else _WHY)

    def _show_feature(self, may_turn: bool = True) -> None:
        """If it `may_turn`, it does so from a range where the pixel has no mineral to one with."""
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
        if may_turn and found and self.group.currentIndex() not in found:
            self.group.setCurrentIndex(found[0])
        self.plot.feature = feature = features[self.group.currentIndex()]
        self.plot.refresh()
        self.caption.setText(f"{feature.caption} The library's curve is dashed.")


def _as_percent(share: float) -> str:
    """Empty for none, so that a few pixels are not taken for none."""
    if share == 0:
        return ""
    return f"<{_LEAST_SHARE:.1%}" if share < _LEAST_SHARE else f"{share:.1%}"


def _range_first(group: MineralGroup) -> str:
    """Such as "1 µm: iron oxides", which keeps its wavelength when it is cut short."""
    return f"{range_of(group)}: {group.title.rpartition(' near ')[0]}"
