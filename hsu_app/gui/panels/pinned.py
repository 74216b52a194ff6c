"""The pinned pixels, with their fractions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QPushButton, QWidget

from hsu_app.core.materials import for_display
from hsu_app.gui.panels.maps.readout import LEAST_FRACTION
from hsu_app.gui.widgets.basic import button, column, make, row, swatch, tooltip
from hsu_app.workbench import editing, pins
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.pixel_probe import Pixel, ProbedPixel

_LINES_OF_A_PIN = 3
_MOST_LINES_SHOWN = 6


class Entry(NamedTuple):
    text: str
    colour: str
    pixel: Pixel


def fractions_of(probed: ProbedPixel) -> str:
    """The largest first, each ± one standard deviation if that is known."""
    shares = probed.fractions
    if not np.isfinite(shares).all():
        return "no fractions"
    deviations = probed.deviations
    names = [name[:24] for name in for_display(probed.frame.result.names)]
    parts = []
    for k in np.argsort(-shares, kind="stable")[: np.count_nonzero(shares >= LEAST_FRACTION)]:
        margin = "" if deviations is None else f" ± {100 * deviations[k]:.0f}"
        parts.append(f"{100 * shares[k]:.0f}{margin}% {names[k]}")
    return ", ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)


class AdoptButton(QPushButton):
    def __init__(self, bench: Workbench) -> None:
        super().__init__("Use as material", autoDefault=False)
        self.setToolTip(
            tooltip(
                "Lock the pinned pixel's spectrum as a material, and learn the others around it"
            )
        )
        self._session = session = bench.session
        self._pixel_probe = bench.pixel_probe
        self.clicked.connect(self.adopt)
        for event in (session.frame_changed, session.pin_changed, bench.pixel_probe.arrived):
            event.connect(self._enable)
        self._enable()

    def adopt(self) -> None:
        if self.isEnabled() and (probed := self._pixel_probe.pinned()) is not None:
            editing.adopt(self._session, probed)

    def _enable(self) -> None:
        probed = self._pixel_probe.pinned()
        self.setEnabled(probed is not None and probed.frame.result.classes is None)


class PinnedPanel(QWidget):
    """It is hidden while there are none."""

    def __init__(self, bench: Workbench, tells_fractions: Callable[[], bool]) -> None:
        super().__init__()
        self._session = session = bench.session
        self._jobs = bench.jobs
        self._pixel_probe = bench.pixel_probe
        self._tells_fractions = tells_fractions
        self.entries: list[Entry] = []
        self.key = make(QListWidget, accessibleName="Pinned pixels", wordWrap=True)
        self.key.setIconSize(QSize(12, 12))
        self.key.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.key.itemSelectionChanged.connect(self._on_chosen)
        self.keep = button(
            "Keep",
            lambda: pins.keep_pin(session),
            "Leave this pixel in the plot while you click others. Shift+click does the same",
        )
        self.adopt = AdoptButton(bench)
        self.unpin = button("Unpin", self._unpin, "Take this pixel off the maps and the plot")
        self.setLayout(column(self.key, row(self.keep, self.adopt, self.unpin)))
        for event in (session.pin_changed, session.frame_changed, bench.pixel_probe.arrived):
            event.connect(self.refresh)
        self.hide()

    def refresh(self) -> None:
        document = self._session.document
        entries = [self._entry(pin) for pin in pins.pins_of(self._session)]
        pixels = [entry.pixel for entry in entries]
        with QSignalBlocker(self.key):
            if entries != self.entries:
                self._list(entries)
            current = document.pinned if len(pixels) > 1 else None
            self.key.setCurrentRow(-1 if current is None else pixels.index(current))
        self.setVisible(bool(entries))
        self.keep.setEnabled(document.pinned not in (None, *document.kept_pins))
        self.unpin.setEnabled(document.pinned is not None)
        self.adopt.setVisible(self._jobs.current is Job.MATERIALS)

    def _entry(self, pin: pins.Pin) -> Entry:
        text = "{}. Row {}, column {}".format(pin.number, *pin.pixel)
        if self._tells_fractions() and (probed := self._pixel_probe.of_pin(pin)) is not None:
            text += f"\n{fractions_of(probed)}"
        return Entry(text, pin.colour or self.palette().text().color().name(), pin.pixel)

    def _list(self, entries: list[Entry]) -> None:
        self.entries = entries
        self.key.clear()
        for entry in entries:
            QListWidgetItem(swatch(entry.colour), entry.text, self.key)
        # By whole pins and not by their texts, which change length with every frame.
        lines = len(entries) * (_LINES_OF_A_PIN if self._tells_fractions() else 1)
        line = self.fontMetrics().height() + 1
        self.key.setFixedHeight(
            min(lines, _MOST_LINES_SHOWN) * line + 3 * self.key.frameWidth() + 2
        )

    def _on_chosen(self) -> None:
        for index in self.key.selectedIndexes():
            pixel = self.entries[index.row()].pixel
            pins.keep_pin(self._session)  # or choosing another would lose the last one
            self._session.pin(pixel)

    def _unpin(self) -> None:
        if (pixel := self._session.document.pinned) is not None:
            pins.unpin(self._session, pixel)
