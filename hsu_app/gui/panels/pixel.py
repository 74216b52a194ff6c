"""The pinned pixel: what was measured, what the model gives, and each material's part."""

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QPushButton, QWidget

from hsu_app.core.materials import for_display
from hsu_app.gui.panels.spectra import spectral_axis
from hsu_app.gui.widgets.basic import ElidedLabel, column, make, row, swatch, tooltip
from hsu_app.gui.widgets.plot import Plot
from hsu_app.workbench import editing
from hsu_app.workbench.session import Session
from hsu_app.workbench.spots import Spots
from solvers.pixels import Pixels


class PixelPlot(Plot):
    def __init__(self, session: Session, spots: Spots) -> None:
        super().__init__("Pinned pixel")
        self._session, self._spots = session, spots
        self.getAxis("bottom").setTickDensity(0.9)
        self.follow(session)
        for event in (session.pin_changed, spots.arrived):
            event.connect(self.refresh)

    def refresh(self) -> None:
        spot = self._spots.pinned() if self.isVisible() else None
        self.begin_frame(self._session)
        for side in ("left", "bottom"):
            self.plotItem.showAxis(side, self._session.document.pinned is not None)
        if spot is not None:
            frame, result = spot.frame, spot.frame.result
            measured = spot.spectrum[result.band_indices]
            parts = result.W * (spot.maps.fractions[:, 0, 0] * spot.maps.quality[0, 0, 0])
            fit = result.model.fitted(Pixels.of(measured[:, None]))[:, 0]
            fit = np.where(np.isnan(parts[:, 0]), np.nan, fit)
            for material in result.materials:
                if (part := parts[:, list(material.components)].sum(axis=1)).any():
                    self.draw_spectrum(result, material.name, part, material.colour, 1.5)
            self.draw_spectrum(
                result, "Row {}, column {}".format(*spot.pixel), measured, self.theme.text
            )
            self.draw_spectrum(result, "Fitted", fit, self.theme.muted, 1.5, dashed=True)
            axis, name = spectral_axis(result.cube)
            self.name_axis("bottom", name)
            self.plotItem.vb.setXRange(axis.min(), axis.max(), padding=0.01)
            self.fit_height(np.r_[measured, fit], exactly=frame.final)
        self.end()


class AdoptButton(QPushButton):
    def __init__(self, session: Session, spots: Spots) -> None:
        super().__init__("Use as material", autoDefault=False)
        self.setToolTip(
            tooltip(
                "Lock the pinned pixel's spectrum as a material, and learn the others around it"
            )
        )
        self._session, self._spots = session, spots
        self.clicked.connect(self.adopt)
        for event in (session.frame_changed, session.pin_changed, spots.arrived):
            event.connect(self._enable)
        self._enable()

    def adopt(self) -> None:
        if self.isEnabled() and (spot := self._spots.pinned()) is not None:
            editing.adopt(self._session, spot)

    def _enable(self) -> None:
        spot = self._spots.pinned()
        self.setEnabled(spot is not None and spot.frame.result.classes is None)


class PixelPanel(QWidget):
    def __init__(self, session: Session, spots: Spots) -> None:
        super().__init__()
        self._session, self._spots = session, spots
        self.plot, self.caption = PixelPlot(session, spots), ElidedLabel(muted=True)
        self.adopt = AdoptButton(session, spots)
        self.fractions = make(QListWidget, accessibleName="Fractions of the pinned pixel")
        self.fractions.setIconSize(QSize(10, 10))
        self.fractions.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.fractions.setFixedWidth(
            self.fontMetrics().horizontalAdvance("88.8 ± 8.8% Material 88") + 24
        )
        self.setLayout(
            column(row(self.plot, self.fractions), row(self.caption, self.adopt), margin=3)
        )
        for event in (session.frame_changed, session.pin_changed, spots.arrived):
            event.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        pinned, spot = self._session.document.pinned, self._spots.pinned()
        self.caption.setText("Measured ━   fitted ╌" if pinned else "Click a map to pin a pixel.")
        self.fractions.setVisible(pinned is not None)
        self.fractions.clear()
        if spot is not None:
            frame, shares, deviations = spot.frame, spot.fractions, spot.deviations
            names = for_display(frame.result.names)
            for k in np.argsort(-shares, kind="stable") if np.isfinite(shares).all() else ():
                margin = "" if deviations is None else f" ± {100 * deviations[k]:.1f}"
                colour, text = frame.result.materials[k].colour, f"{100 * shares[k]:.1f}{margin}%"
                item = QListWidgetItem(swatch(colour), f"{text} {names[k]}", self.fractions)
                item.setToolTip(tooltip(f"{frame.result.names[k]}, ± one standard deviation"))
