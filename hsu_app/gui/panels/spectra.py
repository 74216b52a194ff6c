"""The materials' spectra, where bands are also excluded by dragging."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QCheckBox, QWidget

from hsu_app.core.arrays import Array, ranges_of
from hsu_app.core.cube import Cube
from hsu_app.core.materials import for_display
from hsu_app.gui.widgets.basic import ElidedLabel, column, make, row, tooltip
from hsu_app.gui.widgets.plot import Plot
from hsu_app.pipeline.identify.continuum import continuum_removed
from hsu_app.pipeline.unmixing import Unmixing
from hsu_app.workbench import editing
from hsu_app.workbench.library_matching import Matcher
from hsu_app.workbench.session import Session

_HINT = (
    "Drag to exclude bands; click a grey range to restore it. Scroll to zoom, double-click to fit."
)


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


@dataclass(frozen=True, eq=False)
class _Curve:
    name: str
    axis: Array
    values: Array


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
            if event.double():
                self.setXRange(*self.state["limits"]["xLimits"], padding=0)
            else:
                editing.restore_at(self._session, self.mapToView(event.pos()).x())


class SpectraPlot(Plot):
    delay = 25

    def __init__(self, session: Session, matcher: Matcher) -> None:
        super().__init__("Spectra", _BandView(session))
        self._session, self._matcher = session, matcher
        self._shades: list[Any] = []
        self._shaded: object = None
        self._shown: list[_Curve] = []
        self._without_continuum = False
        self.plotItem.vb.setMouseEnabled(True, False)
        session.cube_changed.connect(self._fit_width)
        self.follow(session)
        matcher.overlay_changed.connect(self._on_overlay)

    def _on_overlay(self) -> None:
        if not self.is_behind:
            self.refresh()

    def _fit_width(self) -> None:
        assert self._session.preview is not None
        axis, name = spectral_axis(self._session.preview.cube)
        margin = 0.01 * np.ptp(axis)
        self.plotItem.vb.setLimits(xMin=axis.min() - margin, xMax=axis.max() + margin)
        self.plotItem.vb.setXRange(axis.min(), axis.max(), padding=0.01)
        self.name_axis("bottom", name)

    def remove_continuum(self, removed: bool) -> None:
        self._without_continuum = removed
        self.refresh()

    def refresh(self) -> None:
        frame, other, overlay = (
            self._session.frame,
            self._session.document.compared,
            self._matcher.overlay,
        )
        self.begin_frame(self._session)
        self._shown = []
        if frame is not None and self.isVisible():
            result = frame.result
            for material, spectrum in zip(result.materials, result.endmembers.T, strict=True):
                is_chosen = overlay is not None and overlay.material == material.name
                colour = QColor(material.colour)
                colour.setAlpha(255 if overlay is None or is_chosen else 60)
                self._draw(result, material.name, spectrum, colour, overlay is None or is_chosen)
                if overlay is not None and is_chosen and len(overlay.spectra) == len(spectrum):
                    for values in overlay.spectra.T:
                        self._draw(
                            result,
                            "library",
                            _scaled_to(values, spectrum),
                            self.theme.text,
                            True,
                            1.5,
                        )
            if other is not None:
                for material, spectrum in zip(
                    other.result.materials, other.result.endmembers.T, strict=True
                ):
                    self._draw(
                        other.result, f"earlier {material.name}", spectrum, material.colour, True, 1
                    )
            heights = np.concatenate([curve.values for curve in self._shown] or [np.zeros(0)])
            self.fit_height(heights, exactly=frame.final, from_zero=not self._without_continuum)
            self._shade_unused(result.cube, result.band_indices)
        self.end()

    def _draw(
        self,
        result: Unmixing,
        name: str,
        values: Array,
        colour: Any,
        is_of_interest: bool,
        dashed_width: float = 0,
    ) -> None:
        axis = result.spectral_axis
        if self._without_continuum:
            values = continuum_removed(axis, values)
        self.draw_spectrum(result, name, values, colour, dashed_width or 2, dashed=dashed_width > 0)
        if self._without_continuum:
            self.titles["left"] = "Over the continuum"
        if is_of_interest:
            self._shown.append(_Curve(name, axis, values))

    def values_near(self, x: float, y: float) -> str:
        """At the nearest band, with the nearest curve first."""
        if not self._shown or self._session.frame is None:
            return ""
        result = self._session.frame.result
        axis = result.spectral_axis
        band = int(np.abs(axis - x).argmin())
        names = for_display([curve.name for curve in self._shown])
        found = [
            (curve.values[at], name[:20])
            for curve, name in zip(self._shown, names, strict=True)
            for at in np.flatnonzero(curve.axis == axis[band])[:1]
            if np.isfinite(curve.values[at])
        ]
        found.sort(key=lambda pair: abs(pair[0] - y))
        place = f"Band {result.bands[band]}" + (
            "" if result.wavelengths is None else f", {axis[band]:.1f} nm"
        )
        return f"{place}:  " + "  ·  ".join(f"{name} {value:.4g}" for value, name in found)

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
        self.readout = ElidedLabel(_HINT, muted=True)
        self.continuum = make(
            QCheckBox,
            "Remove continuum",
            accessibleName="Remove continuum",
            toolTip=tooltip("Divide each spectrum by its upper hull, to compare absorptions"),
        )
        self.continuum.toggled.connect(self.plot.remove_continuum)
        self.plot.scene().sigMouseMoved.connect(self._on_hover)
        self.setLayout(column(self.plot, row(self.readout, self.continuum), margin=3))

    def _on_hover(self, position: QPointF) -> None:
        view = self.plot.plotItem.vb
        point, is_inside = (
            view.mapSceneToView(position),
            view.sceneBoundingRect().contains(position),
        )
        self.readout.setText((is_inside and self.plot.values_near(point.x(), point.y())) or _HINT)

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.setText(_HINT)
