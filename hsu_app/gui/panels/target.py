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

_INTRODUCTION = (
    "Find where a spectrum is, even on a part of a pixel. Click a pixel on the scene and press "
    "Pinned pixel, or choose one of the scene's materials or a library's spectra.\n\n"
    "Anything odd needs no spectrum: it finds what is unlike its surroundings."
)
# The slider sets the share of the scene that passes, from the first power of ten to the second. A
# judgement: that is one pixel in ten million, up to a tenth of the scene.
_SHARE_POWERS = (-7, -1)
_STEPS_PER_DECADE = 20  # of the slider, so that each step changes the share by about 12 %
_MIN_TARGET_TITLE = 8  # that the list of targets has room for, in characters
_MIN_DETECTOR_TITLE = 11  # that the list of detectors has room for, in characters
_RESULTS_STRETCH = 3  # the share of spare height for the places, against 1 for the notes
_COLUMN_TOOLTIPS = {
    "Fill": "The share of the pixel that the target would cover. Trust it only with a high score",
    "Passes": "Whether the place passes the threshold, and so is marked on the map. "
    "★ marks one that stands clearly apart from the rest, whatever the threshold",
}
_STAR_KEY = "★ marks the places that stand out."
# Scores are shown to this many digits of the best, and all with as many decimals.
_SCORE_DIGITS = 3


class TargetPanel(QWidget):
    """The search for spectra or for anomalies, whichever the maps show.

    choose_from_library: asks the user for a library's spectra to find.
    """

    def __init__(
        self, bench: Workbench, maps: MapsPanel, choose_from_library: Callable[[], None]
    ) -> None:
        super().__init__()
        self._session = bench.session
        self._search_runners = bench.search_runners
        self._search_runner = bench.search_runners[TARGETS]  # the one whose places are listed
        self._pixel_probe = bench.pixel_probe
        self._maps = maps
        self._places: list[dict[str, Any]] = []  # the findings' rows that the table shows
        self._sought = bench.session.recipe.find

        self._make_search_buttons(choose_from_library)
        self._make_choices()
        self._make_results()
        self._lay_out()
        self._connect_widgets()
        self._connect_workbench()
        self._refresh()

    def _make_search_buttons(self, choose_from_library: Callable[[], None]) -> None:
        session = self._session
        self.pixel = button("Pinned pixel", self.find_pixel, "Find more like the pinned pixel")
        self.material = menu_button("Material", {}, "Find one of the scene's materials")
        self.library = button("Library…", choose_from_library, "Find spectra of a library")
        self.odd = button("Anything odd", self._maps.show_anomalies, "Map the anomalies")
        self.remove = button("Clear", lambda: session.change(find=()), "Stop seeking the spectra")

    def _make_choices(self) -> None:
        self.target = _narrow_choice("Target", _MIN_TARGET_TITLE)
        self.detector = _narrow_choice("Detector", _MIN_DETECTOR_TITLE)
        for index, (name, title) in enumerate(DETECTORS.items()):
            self.detector.addItem(title, name)
            tip = tooltip(f"The detector. {DETECTOR_USES[name]}")
            self.detector.setItemData(index, tip, Qt.ItemDataRole.ToolTipRole)

        self.threshold = label(wrap=True)
        self.slider = make(QSlider, Qt.Orientation.Horizontal, accessibleName="Threshold")
        lowest, highest = _SHARE_POWERS
        self.slider.setRange(_STEPS_PER_DECADE * lowest, _STEPS_PER_DECADE * highest)
        self.slider.setPageStep(_STEPS_PER_DECADE // 2)
        ignore_passing_wheel(self.target, self.detector, self.slider)

    def _make_results(self) -> None:
        self.table = TextTable("The best places", _COLUMN_TOOLTIPS)
        self.widen = button(
            "Let all ★ pass",
            self._widen_threshold,
            "Move the threshold to take in all that stand out",
        )
        self.save = button("Save the places…", self._save, "As points for a GIS, or as a table")
        self.notes = notes_box("Notes on the target")

    def _lay_out(self) -> None:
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
        layout = column(spectra, row(self.odd, self.remove), self._results, self.notes)
        self.setLayout(layout)
        layout.setStretchFactor(self._results, _RESULTS_STRETCH)
        layout.setStretchFactor(self.notes, 1)

    def _connect_widgets(self) -> None:
        self.material.menu().aboutToShow.connect(self._list_materials)
        self.target.activated.connect(self._show_places)
        self.detector.activated.connect(
            lambda: self._session.change(detector=self.detector.currentData())
        )
        self.slider.valueChanged.connect(self._on_slider)
        self.slider.sliderReleased.connect(self._search_runners.keep_share)
        self.table.selectionModel().currentRowChanged.connect(self._go_to_place)
        self.table.clicked.connect(self._go_to_place)
        self.table.activated.connect(self._go_to_place)
        self._maps.look_changed.connect(self._follow_the_maps)

    def _connect_workbench(self) -> None:
        for kind in (TARGETS, ANOMALIES):
            self._search_runners[kind].changed.connect(self._refresh)
        self._search_runners.share_changed.connect(self._show_places)
        self._session.activity_changed.connect(self._show_notes)
        self._session.recipe_changed.connect(self._show_new_targets)

    def find_pixel(self) -> None:
        """Seeks the pinned pixel's spectrum, or says that a pixel must be pinned first."""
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
        """Turns the maps to the targets when other spectra are sought."""
        before = self._sought
        self._sought = self._session.recipe.find
        if self._sought and self._sought != before and self.isVisible():
            self._maps.show_kind(TARGETS.title)

    def _follow_the_maps(self) -> None:
        """Lists the places of the search whose maps are on screen."""
        kind = ANOMALIES if self._maps.look.kind == ANOMALIES.title else TARGETS
        if self._search_runners[kind] is not self._search_runner:
            self._search_runner = self._search_runners[kind]
            self._refresh()

    @property
    def _findings(self) -> ScoreFindings | None:
        searched = self._search_runner.searched
        findings = searched.findings if searched else None
        return findings if isinstance(findings, ScoreFindings) else None

    def _on_slider(self, value: int) -> None:
        share = 10 ** (value / _STEPS_PER_DECADE)
        self._search_runners.move_share(float(f"{share:.2g}"))  # with two significant digits
        if not self.slider.isSliderDown():
            self._search_runners.keep_share()

    def _widen_threshold(self) -> None:
        assert self._findings is not None
        self._search_runners.move_share(self._findings.share_to_pass(self.target.currentIndex()))
        self._search_runners.keep_share()

    def _go_to_place(self) -> None:
        index = self.table.currentIndex().row()
        if 0 <= index < len(self._places):
            self._maps.go_to(_pixel_of(self._places[index]))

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
        """Lists the targets, and chooses one that was just added or else keeps the choice."""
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
                self.slider.setValue(round(_STEPS_PER_DECADE * math.log10(share)))
        self.threshold.setText(f"Threshold: the best {percent(share)} of the scene")
        target = self.target.currentIndex()
        self._list_places(findings.rows_of(target, share) if findings else [])
        self.widen.setVisible(findings is not None and bool(findings.missed(target, share)))
        self._show_notes()

    def _list_places(self, places: list[dict[str, Any]]) -> None:
        """Fills the table. Places that were selected stay so, and the maps stay where they are."""
        selected = {_pixel_of(self._places[index]) for index in self.table.selected_rows()}
        scrolled = self.table.verticalScrollBar().value()
        self._places = places

        selection = self.table.selectionModel()
        flags = QItemSelectionModel.SelectionFlag
        with QSignalBlocker(selection):
            self.table.show_rows(_table_rows(places))
            for index, place in enumerate(places):
                if _pixel_of(place) in selected:
                    cell = self.table.texts.index(index, 0)
                    selection.setCurrentIndex(cell, flags.Select | flags.Rows)
        self.table.verticalScrollBar().setValue(scrolled)

    def _show_notes(self) -> None:
        is_asked_for = self._search_runner.is_asked_for
        self.remove.setEnabled(bool(self._session.recipe.find))
        if (findings := self._findings) is not None:
            notes = findings.sentence(self.target.currentIndex(), self._search_runners.share)
            if any(place["stands_out"] for place in self._places):
                notes += f" {_STAR_KEY}"
        else:
            notes = self._search_runner.state if is_asked_for else _INTRODUCTION

        notes = in_window_words(notes)
        if notes != self.notes.toPlainText():
            self.notes.setPlainText(notes)


def _narrow_choice(name: str, characters: int) -> QComboBox:
    """A drop-down list that asks for room for so many characters, however long its entries."""
    choice = make(QComboBox, accessibleName=name, minimumContentsLength=characters)
    choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return choice


def _pixel_of(place: dict[str, Any]) -> tuple[int, int]:
    return place["row"], place["column"]


def _decimals_for(best_score: float) -> int:
    """The decimals that give the best score `_SCORE_DIGITS` digits, and at least one."""
    whole_digits = math.floor(math.log10(best_score)) + 1 if best_score >= 1 else 0
    return max(_SCORE_DIGITS - whole_digits, 1)


def _table_rows(places: list[dict[str, Any]]) -> list[list[str]]:
    """The headings and then the texts of each place, which come best first. Empty for no places."""
    if not places:
        return []
    decimals = _decimals_for(places[0]["score"])
    cells = [_cells(place, decimals) for place in places]
    headings = list(cells[0])
    return [headings, *(list(each.values()) for each in cells)]


def _cells(place: dict[str, Any], decimals: int) -> dict[str, str]:
    """A place's texts by their headings. An anomaly has no fill."""
    cells = {
        "Row": str(place["row"]),
        "Column": str(place["column"]),
        "Score": f"{place['score']:.{decimals}f}",
    }
    if "fill" in place:
        cells["Fill"] = f"{place['fill']:.0%}"
    passes = "yes" if place["above_threshold"] else "no"
    cells["Passes"] = f"{passes} ★" if place["stands_out"] else passes
    return cells
