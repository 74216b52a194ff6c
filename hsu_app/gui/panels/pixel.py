"""The pinned pixel: what was measured, what the model gives, and each material's part."""

import numpy as np
from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from hsu_app.core.materials import for_display
from hsu_app.gui.panels.spectra import spectral_axis
from hsu_app.gui.widgets.basic import ElidedLabel, button, column, make, row, swatch, tooltip
from hsu_app.gui.widgets.plot import Plot
from hsu_app.workbench import editing
from hsu_app.workbench.session import Session
from solvers.pixels import Pixels


class PixelPlot(Plot):
    def __init__(self, session: Session) -> None:
        super().__init__("Pinned pixel")
        self._session = session
        session.frame_changed.connect(self.refresh)
        session.pin_changed.connect(self.refresh)

    def refresh(self) -> None:
        frame, preview, pinned = self._session.frame, self._session.preview, self._session.pinned
        self.begin(smooth=not self._session.is_solving)
        if frame and preview and pinned and self.isVisible():
            result, (i, j) = frame.result, preview.index(*pinned)
            measured = preview.values[i, j][result.band_indices]
            parts = result.W * (frame.maps.fractions[:, i, j] * frame.maps.quality[0, i, j])
            fit = result.model.fitted(Pixels.of(measured[:, None]))[:, 0]
            fit = np.where(np.isnan(parts[:, 0]), np.nan, fit)
            for material in result.materials:
                if (part := parts[:, list(material.components)].sum(axis=1)).any():
                    self.draw_spectrum(result, part, material.colour, 1.5)
            self.draw_spectrum(result, measured, self.theme.text)
            self.draw_spectrum(result, fit, self.theme.muted, 1.5, dashed=True)
            axis, name = spectral_axis(result.cube)
            self.name_axis("bottom", name)
            self.plotItem.vb.setXRange(axis.min(), axis.max(), padding=0.01)
            self.fit_height(np.r_[measured, fit], exactly=frame.final)
        self.end()


class PixelPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.plot, self.caption = (
            session,
            PixelPlot(session),
            ElidedLabel(muted=True),
        )
        self.adopt = button(
            "Use as material",
            lambda: editing.adopt_pinned_pixel(session),
            "Lock this pixel's spectrum as a material, and learn the others around it",
        )
        self.fractions = make(QListWidget, accessibleName="Fractions of the pinned pixel")
        self.fractions.setIconSize(QSize(10, 10))
        self.fractions.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.fractions.setFixedWidth(
            self.fontMetrics().horizontalAdvance("88.8 ± 88.8% Material 88") + 30
        )
        self.setLayout(
            column(row(self.plot, self.fractions), row(self.caption, self.adopt), margin=3)
        )
        session.frame_changed.connect(self._refresh)
        session.pin_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        pinned, frame, preview = self._session.pinned, self._session.frame, self._session.preview
        self.adopt.setEnabled(bool(pinned and frame and frame.result.classes is None))
        self.caption.setText("Measured ━   fitted ╌" if pinned else "Click a map to pin a pixel.")
        self.fractions.setVisible(bool(pinned and frame))
        self.fractions.clear()
        if pinned and frame and preview:
            i, j = preview.index(*pinned)
            shares, deviations = frame.fractions[:, i, j], frame.deviations_at(i, j)
            names = for_display(frame.result.names)
            for k in np.argsort(-shares, kind="stable") if np.isfinite(shares).all() else ():
                margin = "" if deviations is None else f" ± {100 * deviations[k]:.1f}"
                colour, text = frame.result.materials[k].colour, f"{100 * shares[k]:.1f}{margin}%"
                item = QListWidgetItem(swatch(colour), f"{text} {names[k]}", self.fractions)
                item.setToolTip(tooltip(f"{frame.result.names[k]}, ± one standard deviation"))
