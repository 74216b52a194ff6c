"""The materials' spectra, where bands are also excluded by dragging."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from hsu_app.core.arrays import Array, ranges_of
from hsu_app.core.cube import Cube
from hsu_app.gui.widgets.basic import ElidedLabel, column
from hsu_app.gui.widgets.plot import Plot
from hsu_app.workbench import editing
from hsu_app.workbench.library_matching import Matcher
from hsu_app.workbench.session import Session

_HINT = "Drag to exclude bands; click a grey range to restore it."


def spectral_axis(cube: Cube) -> tuple[Array, str]:
    if cube.wavelengths is None:
        return np.arange(1.0, cube.bands + 1), "Band"
    # An empty band may have no wavelength. It is never drawn, so any place nearby will do.
    known = np.flatnonzero(np.isfinite(cube.wavelengths))
    return np.interp(np.arange(cube.bands), known, cube.wavelengths[known]), "Wavelength (nm)"


def _shade() -> Any:
    region = pg.LinearRegionItem(movable=False, brush=QColor(128, 136, 146, 50), pen=pg.mkPen(None))
    region.setZValue(-10)
    return region


class _BandView(pg.ViewBox):
    def __init__(self, session: Session) -> None:
        super().__init__(enableMenu=False)
        self._session, self._selection = session, _shade()
        self._selection.hide()
        self.addItem(self._selection, ignoreBounds=True)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if (
            event.button() != Qt.MouseButton.LeftButton
            or axis is not None
            or not self._session.preview
        ):
            return
        event.accept()
        low, high = sorted(self.mapToView(p).x() for p in (event.buttonDownPos(), event.pos()))
        self._selection.setRegion((low, high))
        self._selection.setVisible(not event.isFinish())
        if event.isFinish():
            editing.exclude_between(self._session, low, high)

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._session.preview:
            event.accept()
            editing.restore_at(self._session, self.mapToView(event.pos()).x())


class SpectraPlot(Plot):
    def __init__(self, session: Session, matcher: Matcher) -> None:
        super().__init__("Spectra", _BandView(session))
        self._session, self._matcher = session, matcher
        self._shades: list[Any] = []
        self._shaded: object = None
        self.plotItem.vb.setMouseEnabled(True, False)
        session.cube_changed.connect(self._fit_width)
        session.frame_changed.connect(self.refresh)
        matcher.overlay_changed.connect(self.refresh)

    def _fit_width(self) -> None:
        assert self._session.preview is not None
        axis, name = spectral_axis(self._session.preview.cube)
        margin = 0.01 * np.ptp(axis)
        self.plotItem.vb.setLimits(xMin=axis.min() - margin, xMax=axis.max() + margin)
        self.plotItem.vb.setXRange(axis.min(), axis.max(), padding=0.01)
        self.name_axis("bottom", name)

    def refresh(self) -> None:
        frame, other, overlay = self._session.frame, self._session.compared, self._matcher.overlay
        self.begin(smooth=not self._session.is_solving)
        if frame is not None and self.isVisible():
            result, spectra = frame.result, frame.result.endmembers
            heights = [spectra.ravel()]
            for material, spectrum in zip(result.materials, spectra.T, strict=True):
                colour = QColor(material.colour)
                colour.setAlpha(255 if overlay is None or overlay[0] == material.name else 60)
                self.draw_spectrum(result, spectrum, colour)
                if (
                    overlay
                    and overlay[0] == material.name
                    and len(overlay[1].values) == len(spectrum)
                ):
                    heights.append(_scaled_to(overlay[1].values, spectrum))
                    self.draw_spectrum(result, heights[-1], self.theme.text, 1.5, dashed=True)
            if other is not None:
                heights.append(other.result.endmembers.ravel())
                for material, spectrum in zip(
                    other.result.materials, other.result.endmembers.T, strict=True
                ):
                    self.draw_spectrum(other.result, spectrum, material.colour, 1, dashed=True)
            self.fit_height(np.concatenate(heights), exactly=frame.final)
            self._shade_unused(result.cube, result.band_indices)
        self.end()

    def _shade_unused(self, cube: Cube, used: Array) -> None:
        if self._shaded == (key := (cube.name, cube.bands, used.tobytes())):
            return
        self._shaded, axis = key, spectral_axis(cube)[0]
        for shade in self._shades:
            self.plotItem.vb.removeItem(shade)
        self._shades, half = [], abs(np.median(np.diff(axis))) / 2
        for first, last in ranges_of(np.setdiff1d(np.arange(cube.bands), used)):
            self._shades.append(_shade())
            span = axis[first : last + 1]
            self._shades[-1].setRegion((span.min() - half, span.max() + half))
            self.plotItem.vb.addItem(self._shades[-1], ignoreBounds=True)


def _scaled_to(values: Array, target: Array) -> Array:
    """The angle ignores brightness, and a library may be in other units."""
    known = np.nan_to_num(values)
    return values * (known @ target / max(known @ known, 1e-300))


class SpectraPanel(QWidget):
    def __init__(self, session: Session, matcher: Matcher) -> None:
        super().__init__()
        self.plot = SpectraPlot(session, matcher)
        self.setLayout(column(self.plot, ElidedLabel(_HINT, muted=True), margin=3))
