"""The pinned pixels, with their fractions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QPushButton, QWidget

from hsu_app.core.materials import for_display
from hsu_app.gui.panels.maps.readout import MIN_LISTED_FRACTION
from hsu_app.gui.panels.sizes import MAX_NAME_IN_LIST, SWATCH_SIZE
from hsu_app.gui.widgets.basic import button, column, make, row, swatch, tooltip
from hsu_app.workbench import editing, pins
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.pixel_probe import Pixel, ProbedPixel

_LINES_PER_PIN = 3  # of text, for a pin that is listed with its fractions
_MAX_LINES_SHOWN = 6  # of text; beyond them the list scrolls
_LINE_PADDING = 1  # in pixels
_LIST_PADDING = 2  # in pixels
_FRAME_ALLOWANCE = 3  # in widths of the list's frame


class _PinRow(NamedTuple):
    """A pin as it is listed."""

    text: str
    colour: str
    pixel: Pixel


def _fractions_text(probed: ProbedPixel) -> str:
    """A pixel's fractions, the largest first, each ± one standard deviation if that is known."""
    fractions = probed.fractions
    if not np.isfinite(fractions).all():
        return "no fractions"
    deviations = probed.deviations
    names = [name[:MAX_NAME_IN_LIST] for name in for_display(probed.frame.result.names)]
    largest_first = np.argsort(-fractions, kind="stable")
    listed = np.count_nonzero(fractions >= MIN_LISTED_FRACTION)

    parts = []
    for k in largest_first[:listed]:
        margin = "" if deviations is None else f" ± {100 * deviations[k]:.0f}"
        parts.append(f"{100 * fractions[k]:.0f}{margin}% {names[k]}")
    # Lines may then break only between materials.
    return ", ".join(part.replace(" ", "\N{NO-BREAK SPACE}") for part in parts)


class AdoptButton(QPushButton):
    """The button that makes a material of the pinned pixel. It is disabled for classes."""

    def __init__(self, bench: Workbench) -> None:
        super().__init__("Use as material", autoDefault=False)
        self.setToolTip(
            tooltip(
                "Lock the pinned pixel's spectrum as a material, and learn the others around it"
            )
        )
        self._session = bench.session
        self._pixel_probe = bench.pixel_probe

        self.clicked.connect(self.adopt)
        session = self._session
        for event in (session.frame_changed, session.pin_changed, bench.pixel_probe.arrived):
            event.connect(self._enable)
        self._enable()

    def adopt(self) -> None:
        """Locks the pinned pixel's spectrum as a material, if the button is enabled."""
        if self.isEnabled() and (probed := self._pixel_probe.pinned()) is not None:
            editing.adopt(self._session, probed)

    def _enable(self) -> None:
        probed = self._pixel_probe.pinned()
        self.setEnabled(probed is not None and probed.frame.result.classes is None)


class PinnedPanel(QWidget):
    """The list of the pins, with their buttons. It is hidden while there are none.

    shows_fractions: gives whether a pixel's fractions may be shown.
    key: the list, which is also the key to the pins' colours.
    entries: what its rows show.
    """

    def __init__(self, bench: Workbench, shows_fractions: Callable[[], bool]) -> None:
        super().__init__()
        self._session = bench.session
        self._jobs = bench.jobs
        self._pixel_probe = bench.pixel_probe
        self._shows_fractions = shows_fractions
        self.entries: list[_PinRow] = []

        self._make_widgets(bench)
        self.setLayout(column(self.key, row(self.keep, self.adopt, self.unpin)))
        self._connect()
        self.hide()

    def _make_widgets(self, bench: Workbench) -> None:
        self.key = make(QListWidget, accessibleName="Pinned pixels", wordWrap=True)
        self.key.setIconSize(SWATCH_SIZE)
        self.key.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.keep = button(
            "Keep",
            lambda: pins.keep_pin(self._session),
            "Leave this pixel in the plot while you click others. Shift+click does the same",
        )
        self.adopt = AdoptButton(bench)
        self.unpin = button("Unpin", self._unpin, "Take this pixel off the maps and the plot")

    def _connect(self) -> None:
        session = self._session
        self.key.itemSelectionChanged.connect(self._on_chosen)
        for event in (session.pin_changed, session.frame_changed, self._pixel_probe.arrived):
            event.connect(self.refresh)

    def refresh(self) -> None:
        """Lists the pins, and selects the current one if there are several."""
        document = self._session.document
        entries = [self._row_of(pin) for pin in pins.pins_of(self._session)]
        pixels = [entry.pixel for entry in entries]
        with QSignalBlocker(self.key):
            if entries != self.entries:
                self._fill_list(entries)
            current = document.pinned if len(pixels) > 1 else None
            self.key.setCurrentRow(-1 if current is None else pixels.index(current))

        self.setVisible(bool(entries))
        self.keep.setEnabled(document.pinned not in (None, *document.kept_pins))
        self.unpin.setEnabled(document.pinned is not None)
        self.adopt.setVisible(self._jobs.current is Job.MATERIALS)

    def _row_of(self, pin: pins.Pin) -> _PinRow:
        pixel_row, pixel_column = pin.pixel
        text = f"{pin.number}. Row {pixel_row}, column {pixel_column}"
        probed = self._pixel_probe.of_pin(pin) if self._shows_fractions() else None
        if probed is not None:
            text += f"\n{_fractions_text(probed)}"
        colour = pin.colour or self.palette().text().color().name()
        return _PinRow(text, colour, pin.pixel)

    def _fill_list(self, entries: list[_PinRow]) -> None:
        self.entries = entries
        self.key.clear()
        for entry in entries:
            QListWidgetItem(swatch(entry.colour), entry.text, self.key)

        # The height goes by whole pins and not by their texts, which change with every frame.
        lines = len(entries) * (_LINES_PER_PIN if self._shows_fractions() else 1)
        line_height = self.fontMetrics().height() + _LINE_PADDING
        padding = _FRAME_ALLOWANCE * self.key.frameWidth() + _LIST_PADDING
        self.key.setFixedHeight(min(lines, _MAX_LINES_SHOWN) * line_height + padding)

    def _on_chosen(self) -> None:
        for index in self.key.selectedIndexes():
            pixel = self.entries[index.row()].pixel
            pins.keep_pin(self._session)  # or choosing another would lose the last one
            self._session.pin(pixel)

    def _unpin(self) -> None:
        if (pixel := self._session.document.pinned) is not None:
            pins.unpin(self._session, pixel)
