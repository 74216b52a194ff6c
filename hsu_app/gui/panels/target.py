"""Finding a spectrum: what to look for, the threshold, and the best places."""

import math
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QComboBox, QSlider, QWidget

from hsu_app.core.errors import HsuError
from hsu_app.core.materials import counted
from hsu_app.core.sought import DETECTORS
from hsu_app.gui.dialogs import filters, prompts
from hsu_app.gui.panels.library import LibraryPanel
from hsu_app.gui.panels.materials import MaterialsPanel
from hsu_app.gui.widgets.basic import (
    button,
    column,
    ignore_passing_wheel,
    label,
    make,
    notes_box,
    row,
)
from hsu_app.gui.widgets.text_table import TextTable
from hsu_app.pipeline.searches.scores import ScoreFindings, percent
from hsu_app.pipeline.searches.targets import TARGETS
from hsu_app.results.search_files import write_findings_table
from hsu_app.workbench import editing
from hsu_app.workbench.searching import Searchers
from hsu_app.workbench.session import Session
from hsu_app.workbench.spots import Pixel, Spots
from hsu_app.workbench.wording import in_window_words

_WHY = (
    "Find where a spectrum is, even on a part of a pixel. Click a pixel on a map and press Pixel, "
    "select a material and press Material, or choose from a library."
)
_HEADINGS = ("Rank", "Score", "Fill", "Row", "Column", "")
# The slider moves the share of the scene between these powers of ten, in so many steps for each.
_POWERS = (-7, -1)
_STEPS = 20


class TargetPanel(QWidget):
    def __init__(
        self,
        session: Session,
        searchers: Searchers,
        spots: Spots,
        sources: tuple[MaterialsPanel, LibraryPanel],
        go_to: Callable[[Pixel], None],
    ) -> None:
        super().__init__()
        self._session = session
        self._searchers = searchers
        self._searcher = searchers[TARGETS]
        self._spots = spots
        self._materials, library = sources
        self._go_to = go_to
        self._rows: list[dict[str, Any]] = []
        self.pixel = button("Pixel", self.find_pixel, "Find more like the pinned pixel")
        self.material = button("Material", self._find_material, "Find the selected materials")
        self.library = button("Library…", library.choose_sought, "Find spectra of a library")
        self.remove = button("Clear", lambda: session.change(find=()))
        for narrow in (self.pixel, self.material, self.library, self.remove):
            narrow.setMinimumWidth(40)
        self._build_choices()
        self.table = TextTable("The best places")
        self.table.selectionModel().currentRowChanged.connect(self._visit)
        self.table.clicked.connect(self._visit)
        self.save = button("Save the places…", self._save, "As points for a GIS, or as a table")
        self.notes = notes_box("Notes on the target")
        self._results = QWidget()
        self._results.setLayout(
            column(
                row(self.target, self.detector), self.threshold, self.slider, self.table, self.save
            )
        )
        buttons = row(self.pixel, self.material, self.library, self.remove)
        self.setLayout(layout := column(buttons, self._results, self.notes, margin=6))
        layout.setStretch(1, 3)
        layout.setStretch(2, 1)
        self._searcher.changed.connect(self._refresh)
        searchers.share_changed.connect(self._show_places)
        session.activity_changed.connect(self._describe)
        self._refresh()

    def _build_choices(self) -> None:
        self.target = make(QComboBox, accessibleName="Target", minimumContentsLength=8)
        self.target.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.target.activated.connect(self._show_places)
        self.detector = make(QComboBox, accessibleName="Detector")
        for name, title in DETECTORS.items():
            self.detector.addItem(title, name)
        self.detector.activated.connect(
            lambda: self._session.change(detector=self.detector.currentData())
        )
        self.threshold = label(wrap=True)
        self.slider = make(QSlider, Qt.Orientation.Horizontal, accessibleName="Threshold")
        self.slider.setRange(*(_STEPS * power for power in _POWERS))
        self.slider.setPageStep(_STEPS // 2)
        self.slider.valueChanged.connect(self._on_slider)
        self.slider.sliderReleased.connect(self._searchers.keep_share)
        ignore_passing_wheel(self.target, self.detector, self.slider)

    def find_pixel(self) -> None:
        if (spot := self._spots.pinned()) is None:
            self._session.report(HsuError("Click a pixel on a map first."))
        else:
            editing.find_like(self._session, spot)

    def _find_material(self) -> None:
        frame = self._session.frame
        names = [material.name for material in self._materials.selected()]
        spectra = (
            [each for each in frame.result.material_spectra if each.name in names] if frame else []
        )
        if spectra:
            self._session.change(find=spectra)
        else:
            self._session.report(HsuError("Select a material in the Materials table first."))

    @property
    def _findings(self) -> ScoreFindings | None:
        searched = self._searcher.searched
        findings = searched and searched.findings
        return findings if isinstance(findings, ScoreFindings) else None

    def _on_slider(self, value: int) -> None:
        self._searchers.move_share(float(f"{10 ** (value / _STEPS):.2g}"))
        if not self.slider.isSliderDown():
            self._searchers.keep_share()

    def _visit(self) -> None:
        if 0 <= (place := self.table.currentIndex().row()) < len(self._rows):
            self._go_to((self._rows[place]["row"], self._rows[place]["column"]))

    def _save(self) -> None:
        findings = self._findings
        assert findings is not None
        table = findings.table(self._searchers.share)
        name = "targets.gpkg" if "x" in table.columns else "targets.csv"
        if path := prompts.choose_new_file(self, "Save the places", name, filters.POINTS):
            try:
                write_findings_table(path, table, findings.cube)
                passing = sum(place["above_threshold"] for place in table.rows)
                self._session.informed.emit(
                    f"Saved {len(table.rows)} places of {counted(len(findings.names), 'target')} "
                    f"as {path}. Its column above_threshold marks the {passing} that pass."
                )
            except HsuError as error:
                self._session.report(error)

    def _refresh(self) -> None:
        findings = self._findings
        self._results.setVisible(self._searcher.is_asked_for)
        self.detector.setCurrentIndex(self.detector.findData(self._session.recipe.detector))
        for widget in (self.target, self.slider, self.save):
            widget.setEnabled(findings is not None)
        if findings is not None:
            chosen = self.target.currentText()
            self.target.clear()
            self.target.addItems(list(findings.names))
            self.target.setCurrentText(chosen)
        self._show_places()

    def _show_places(self) -> None:
        findings = self._findings
        share = self._searchers.share
        if not self.slider.isSliderDown():
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(_STEPS * math.log10(share)))
        self.threshold.setText(f"Threshold: the best {percent(share)} of the scene")
        self._rows = findings.rows_of(self.target.currentIndex(), share) if findings else []
        with QSignalBlocker(self.table.selectionModel()):
            self.table.show_rows([_HEADINGS, *map(_cells, self._rows)])
        self._describe()

    def _describe(self) -> None:
        searched = self._searcher.searched
        is_asked_for = self._searcher.is_asked_for
        self.remove.setEnabled(is_asked_for)
        if searched is not None and (findings := self._findings) is not None:
            sentence = findings.sentence(self.target.currentIndex(), self._searchers.share)
            said = "\n\n".join([sentence, *searched.search.notes])
        else:
            said = self._searcher.state if is_asked_for else _WHY
        if (said := in_window_words(said)) != self.notes.toPlainText():
            self.notes.setPlainText(said)


def _cells(place: dict[str, Any]) -> list[str]:
    remark = "stands out" if place["stands_out"] else "" if place["above_threshold"] else "below"
    figures = f"{place['score']:.3g}", f"{place['fill']:.0%}"
    return [str(place["rank"]), *figures, str(place["row"]), str(place["column"]), remark]
