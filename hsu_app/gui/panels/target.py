"""Finding a spectrum: what to look for, the threshold, and the best places."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import QItemSelectionModel, QSignalBlocker, Qt
from PySide6.QtWidgets import QComboBox, QSlider, QWidget

from hsu_app.core.errors import HsuError
from hsu_app.core.materials import counted
from hsu_app.core.sought import DETECTOR_USES, DETECTORS
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.panels.maps.panel import MapsPanel
from hsu_app.gui.widgets.basic import (
    button,
    column,
    fill_menu,
    ignore_passing_wheel,
    label,
    make,
    menu_button,
    notes_box,
    row,
    tooltip,
)
from hsu_app.gui.widgets.text_table import TextTable
from hsu_app.pipeline.searches.anomalies import ANOMALIES
from hsu_app.pipeline.searches.scores import ScoreFindings, percent
from hsu_app.pipeline.searches.targets import TARGETS
from hsu_app.results.search_files import write_findings_table
from hsu_app.workbench import seeking
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.wording import in_window_words

_WHY = (
    "Find where a spectrum is, even on a part of a pixel. Click a pixel on the scene and press "
    "Pinned pixel, or choose one of the scene's materials or a library's spectra.\n\n"
    "Anything odd needs no spectrum: it finds what is unlike its surroundings."
)
# The slider moves the share of the scene between these powers of ten, in so many steps for each.
_POWERS = (-7, -1)
_STEPS = 20
_MEANINGS = {
    "Fill": "The share of the pixel that the target would cover. Trust it only with a high score",
    "Passes": "Whether the place passes the threshold, and so is marked on the map. "
    "★ marks one that stands clearly apart from the rest, whatever the threshold",
}
_STAR_KEY = "★ marks the places that stand out."
# Scores are shown to this many digits of the best, and all with as many decimals.
_SCORE_DIGITS = 3


class TargetPanel(QWidget):
    def __init__(
        self, bench: Workbench, maps: MapsPanel, choose_from_library: Callable[[], None]
    ) -> None:
        super().__init__()
        self._session = session = bench.session
        self._search_runners = bench.search_runners
        self._pixel_probe = bench.pixel_probe
        self._maps = maps
        self._rows: list[dict[str, Any]] = []
        self._sought = session.recipe.find
        self.pixel = button("Pinned pixel", self.find_pixel, "Find more like the pinned pixel")
        self.material = menu_button("Material", {}, "Find one of the scene's materials")
        self.material.menu().aboutToShow.connect(self._list_materials)
        self.library = button("Library…", choose_from_library, "Find spectra of a library")
        self.odd = button("Anything odd", maps.show_anomalies, "Map the anomalies")
        self.remove = button("Clear", lambda: session.change(find=()), "Stop seeking the spectra")
        self._build_choices()
        self.table = TextTable("The best places", _MEANINGS)
        self.table.selectionModel().currentRowChanged.connect(self._visit)
        self.table.clicked.connect(self._visit)
        self.table.activated.connect(self._visit)
        self.widen = button(
            "Let all ★ pass", self._widen, "Move the threshold to take in all that stand out"
        )
        self.save = button("Save the places…", self._save, "As points for a GIS, or as a table")
        self.notes = notes_box("Notes on the target")
        self._results = QWidget()
        self._results.setLayout(
            column(
                row(self.target, self.detector),
                self.threshold,
                self.slider,
                self.table,
                row(self.widen, self.save),
            )
        )
        spectra = row(self.pixel, self.material, self.library)
        self.setLayout(
            layout := column(spectra, row(self.odd, self.remove), self._results, self.notes)
        )
        layout.setStretch(2, 3)
        layout.setStretch(3, 1)
        for kind in (TARGETS, ANOMALIES):
            self._search_runners[kind].changed.connect(self._refresh)
        maps.look_changed.connect(self._follow_the_maps)
        self._search_runners.share_changed.connect(self._show_places)
        session.activity_changed.connect(self._describe)
        session.recipe_changed.connect(self._show_new_targets)
        self._search_runner = self._search_runners[TARGETS]
        self._refresh()

    def _build_choices(self) -> None:
        self.target = make(QComboBox, accessibleName="Target", minimumContentsLength=8)
        self.target.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.target.activated.connect(self._show_places)
        self.detector = make(QComboBox, accessibleName="Detector", minimumContentsLength=11)
        self.detector.setSizeAdjustPolicy(self.target.sizeAdjustPolicy())
        for place, (name, title) in enumerate(DETECTORS.items()):
            self.detector.addItem(title, name)
            use = tooltip(f"The detector. {DETECTOR_USES[name]}")
            self.detector.setItemData(place, use, Qt.ItemDataRole.ToolTipRole)
        self.detector.activated.connect(
            lambda: self._session.change(detector=self.detector.currentData())
        )
        self.threshold = label(wrap=True)
        self.slider = make(QSlider, Qt.Orientation.Horizontal, accessibleName="Threshold")
        self.slider.setRange(*(_STEPS * power for power in _POWERS))
        self.slider.setPageStep(_STEPS // 2)
        self.slider.valueChanged.connect(self._on_slider)
        self.slider.sliderReleased.connect(self._search_runners.keep_share)
        ignore_passing_wheel(self.target, self.detector, self.slider)

    def find_pixel(self) -> None:
        if (probed := self._pixel_probe.pinned()) is None:
            self._session.report(HsuError("Click a pixel on a map first."))
        else:
            seeking.seek_pixel(self._session, probed)

    def _list_materials(self) -> None:
        frame = self._session.frame
        spectra = frame.result.material_spectra if frame else ()
        entries = {each.name: partial(seeking.seek, self._session, [each]) for each in spectra}
        fill_menu(self.material.menu(), entries)

    def _show_new_targets(self) -> None:
        before = self._sought
        self._sought = self._session.recipe.find
        if self._sought and self._sought != before and self.isVisible():
            self._maps.show_kind(TARGETS.title)

    def _follow_the_maps(self) -> None:
        """The list is of the places on screen."""
        kind = ANOMALIES if self._maps.look.kind == ANOMALIES.title else TARGETS
        if self._search_runners[kind] is not self._search_runner:
            self._search_runner = self._search_runners[kind]
            self._refresh()

    @property
    def _findings(self) -> ScoreFindings | None:
        searched = self._search_runner.searched
        findings = searched and searched.findings
        return findings if isinstance(findings, ScoreFindings) else None

    def _on_slider(self, value: int) -> None:
        self._search_runners.move_share(float(f"{10 ** (value / _STEPS):.2g}"))
        if not self.slider.isSliderDown():
            self._search_runners.keep_share()

    def _widen(self) -> None:
        assert self._findings is not None
        self._search_runners.move_share(self._findings.share_to_pass(self.target.currentIndex()))
        self._search_runners.keep_share()

    def _visit(self) -> None:
        if 0 <= (place := self.table.currentIndex().row()) < len(self._rows):
            self._maps.go_to(_pixel_of(self._rows[place]))

    def _save(self) -> None:
        findings = self._findings
        assert findings is not None
        table = findings.table(self._search_runners.share)
        name = findings.stem + (".gpkg" if "x" in table.columns else ".csv")
        if path := prompts.choose_new_file(self, "Save the places", name, filters.POINTS):
            try:
                write_findings_table(path, table, findings.cube)
                passing = sum(place["above_threshold"] for place in table.rows)
                self._session.informed.emit(
                    f"Saved {counted(len(table.rows), 'place')} "
                    f"as {path}. Its column above_threshold marks the {passing} that pass."
                )
            except HsuError as error:
                self._session.report(error)

    def _refresh(self) -> None:
        findings = self._findings
        self._results.setVisible(self._search_runner.is_asked_for)
        self.detector.setCurrentIndex(self.detector.findData(self._session.recipe.detector))
        self.detector.setToolTip(self.detector.currentData(Qt.ItemDataRole.ToolTipRole))
        for choice in (self.target, self.detector):
            choice.setVisible(self._search_runner.kind is TARGETS)
        for widget in (self.target, self.slider, self.save):
            widget.setEnabled(findings is not None)
        if findings is not None:
            self._list_targets(findings.names)
        self._show_places()

    def _list_targets(self, names: Sequence[str]) -> None:
        """The list of places turns to a target that was just added."""
        known = [self.target.itemText(k) for k in range(self.target.count())]
        added = (name for name in names if name not in known)
        chosen = next(added, self.target.currentText())
        self.target.clear()
        self.target.addItems(list(names))
        self.target.setCurrentText(chosen)

    def _show_places(self) -> None:
        findings = self._findings
        share = self._search_runners.share
        if not self.slider.isSliderDown():
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(_STEPS * math.log10(share)))
        self.threshold.setText(f"Threshold: the best {percent(share)} of the scene")
        target = self.target.currentIndex()
        self._list_places(findings.rows_of(target, share) if findings else [])
        self.widen.setVisible(findings is not None and bool(findings.missed(target, share)))
        self._describe()

    def _list_places(self, rows: list[dict[str, Any]]) -> None:
        """Places that were selected stay so, and the maps stay where they are."""
        selected = {_pixel_of(self._rows[k]) for k in self.table.selected_rows()}
        scrolled = self.table.verticalScrollBar().value()
        self._rows = rows
        cells = [_cells(place, _decimals_for(rows[0]["score"])) for place in rows]
        selection = self.table.selectionModel()
        flags = QItemSelectionModel.SelectionFlag
        with QSignalBlocker(selection):
            self.table.show_rows(
                [list(cells[0]), *(list(each.values()) for each in cells)] if cells else []
            )
            for k, place in enumerate(rows):
                if _pixel_of(place) in selected:
                    index = self.table.texts.index(k, 0)
                    selection.setCurrentIndex(index, flags.Select | flags.Rows)
        self.table.verticalScrollBar().setValue(scrolled)

    def _describe(self) -> None:
        is_asked_for = self._search_runner.is_asked_for
        self.remove.setEnabled(bool(self._session.recipe.find))
        if (findings := self._findings) is not None:
            said = findings.sentence(self.target.currentIndex(), self._search_runners.share)
            if any(place["stands_out"] for place in self._rows):
                said += f" {_STAR_KEY}"
        else:
            said = self._search_runner.state if is_asked_for else _WHY
        if (said := in_window_words(said)) != self.notes.toPlainText():
            self.notes.setPlainText(said)


def _pixel_of(place: dict[str, Any]) -> tuple[int, int]:
    return place["row"], place["column"]


def _decimals_for(best_score: float) -> int:
    whole_digits = math.floor(math.log10(best_score)) + 1 if best_score >= 1 else 0
    return max(_SCORE_DIGITS - whole_digits, 1)


def _cells(place: dict[str, Any], decimals: int) -> dict[str, str]:
    """By heading. An anomaly has no fill."""
    passes = "yes" if place["above_threshold"] else "no"
    return {
        "Row": str(place["row"]),
        "Column": str(place["column"]),
        "Score": f"{place['score']:.{decimals}f}",
        **({"Fill": f"{place['fill']:.0%}"} if "fill" in place else {}),
        "Passes": f"{passes} ★" if place["stands_out"] else passes,
    }
