"""The materials' spectra, where bands are also excluded by dragging."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QToolButton, QWidget

from hsu_app.core.arrays import Array, ranges_of
from hsu_app.core.cube import Cube
from hsu_app.core.materials import for_display
from hsu_app.gui.widgets.basic import ElidedLabel, checkbox, column, make, row
from hsu_app.gui.widgets.legend import Legend
from hsu_app.gui.widgets.plot import Plot
from hsu_app.pipeline.identify.continuum import continuum_removed
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.searches.targets import TARGETS, Targets
from hsu_app.workbench import editing
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.pins import line_colours, pins_of
from hsu_app.workbench.pixel_probe import ProbedPixel
from hsu_app.workbench.session import Session
from solvers.pixels import Pixels

_HINT = "Drag to exclude bands."
# Of a material that stands back while another is compared with a library, or is selected; of 255.
_FAINT = 60
_UNSELECTED = 130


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
        self._session = session
        self._selection = _shade()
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
    """The job's own spectra, the library's matches and the pinned pixels.

    Its legend has the curves that the materials' table does not explain.
    """

    delay = 25

    def __init__(self, bench: Workbench, tells_fractions: Callable[[], bool]) -> None:
        super().__init__("Spectra", _BandView(bench.session))
        self._bench = bench
        self._session = session = bench.session
        self._tells_fractions = tells_fractions
        self._shades: list[Any] = []
        self._shaded: object = None
        self._shown: list[_Curve] = []
        self.key: dict[str, tuple[str, bool]] = {}  # by name: its colour, and whether it is dashed
        self.curve_legend = Legend()
        self._selected: list[str] = []
        self._without_continuum = False
        self.plotItem.vb.setMouseEnabled(True, False)
        session.cube_changed.connect(self._fit_width)
        self.follow(session)
        bench.matcher.overlay_changed.connect(self._on_overlay)
        targets = bench.search_runners[TARGETS]
        for event in (
            session.pin_changed,
            bench.pixel_probe.arrived,
            bench.jobs.changed,
            targets.changed,
        ):
            event.connect(self.refresh)

    def emphasise(self, names: list[str]) -> None:
        if names != self._selected:
            self._selected = names
            self.refresh()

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
        frame = self._session.frame
        self.begin_frame(self._session)
        self._shown = []
        self.key = {}
        if frame is not None and self.isVisible():
            result = frame.result
            if self._bench.jobs.frame is not None:
                self._draw_materials(result)
            else:
                self._draw_the_mean(result)
            if self._bench.jobs.current is Job.TARGET:
                self._draw_targets(result)
            self._draw_pins(result)
            heights = np.concatenate([curve.values for curve in self._shown] or [np.zeros(0)])
            self.fit_height(heights, exactly=frame.final, from_zero=not self._without_continuum)
            self._shade_unused(result.cube, result.band_indices)
        self.end()
        self.curve_legend.show_entries(self.key)

    def _draw_materials(self, result: Result) -> None:
        overlay = self._bench.matcher.overlay
        for material, spectrum in zip(result.materials, result.endmembers.T, strict=True):
            is_matched = overlay is not None and overlay.material == material.name
            stands_back = overlay is not None and not is_matched
            colour = QColor(material.colour)
            if stands_back:
                colour.setAlpha(_FAINT)
            elif self._selected and material.name not in self._selected:
                colour.setAlpha(_UNSELECTED)
            self._draw(result, material.name, spectrum, colour, not stands_back)
            if overlay is not None and is_matched and len(overlay.spectra) == len(spectrum):
                names = for_display(overlay.names)
                colours = [self.theme.text, *self._free_colours(result, len(names) - 1)]
                for name, values, ink in zip(names, overlay.spectra.T, colours, strict=True):
                    self._draw(result, name, _scaled_to(values, spectrum), ink, True, 1.5)
                    self.key[name] = ink, True
        if (compared := self._session.document.compared) is not None:
            earlier = compared.result
            for material, spectrum in zip(earlier.materials, earlier.endmembers.T, strict=True):
                self._draw(earlier, f"earlier {material.name}", spectrum, material.colour, True, 1)

    def _draw_the_mean(self, result: Result) -> None:
        """So that bands can be judged and excluded in every job."""
        assert self._session.preview is not None
        mean = self._session.preview.mean_spectrum()[result.band_indices]
        self._draw(result, "Mean of the scene", mean, self.theme.muted, True)
        self.key["Mean of the scene"] = self.theme.muted, False

    def _draw_targets(self, result: Result) -> None:
        searched = self._bench.search_runners[TARGETS].searched
        if searched is None or not isinstance(model := searched.search.model, Targets):
            return
        spectra = model.spectra(result.cube.bands)
        names = for_display(model.names)
        colours = self._free_colours(result, len(names))
        for name, values, colour in zip(names, spectra.T, colours, strict=True):
            self._draw(result, name, values[result.band_indices], colour, True)
            self.key[f"Sought: {name}"] = colour, False

    def _draw_pins(self, result: Result) -> None:
        for pin in pins_of(self._session):
            if (probed := self._bench.pixel_probe.of_pin(pin)) is None:
                continue
            colour = pin.colour or self.theme.text
            name = "Row {}, column {}".format(*pin.pixel)
            self._draw(result, name, probed.spectrum[result.band_indices], colour, True)
            self.key[f"Pin {pin.number}"] = colour, False
            if pin.pixel == self._session.document.pinned and self._tells_fractions():
                self._draw(result, "Its fit", _fit_of(probed), colour, True, 1)
                self.key["Its fit"] = colour, True

    def _free_colours(self, result: Result, count: int) -> list[str]:
        """That no material and no pin has."""
        taken = {tag.colour for tag in result.tags} | {pin.colour for pin in pins_of(self._session)}
        return list(itertools.islice(line_colours(taken), count))

    def _draw(
        self,
        result: Result,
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
        self._shaded = key
        axis = spectral_axis(cube)[0]
        for shade in self._shades:
            self.plotItem.vb.removeItem(shade)
        self._shades = []
        half = abs(np.median(np.diff(axis))) / 2
        for first, last in ranges_of(np.setdiff1d(np.arange(cube.bands), used)):
            self._shades.append(_shade())
            span = axis[first : last + 1]
            self._shades[-1].setRegion((span.min() - half, span.max() + half))
            self.plotItem.vb.addItem(self._shades[-1], ignoreBounds=True)


def _scaled_to(values: Array, target: Array) -> Array:
    """The angle ignores brightness, and a library may be in other units."""
    known = np.nan_to_num(values)
    return values * (known @ target / max(known @ known, 1e-300))


def _fit_of(probed: ProbedPixel) -> Array:
    """NaN for a pixel that has no fractions."""
    result = probed.frame.result
    measured = probed.spectrum[result.band_indices]
    fit = result.model.fitted(Pixels.of(measured[:, None]))[:, 0]
    return fit if np.isfinite(probed.fractions).all() else np.full_like(fit, np.nan)


class SpectraPanel(QWidget):
    def __init__(self, bench: Workbench, tells_fractions: Callable[[], bool]) -> None:
        super().__init__()
        self.plot = SpectraPlot(bench, tells_fractions)
        self.readout = ElidedLabel(_HINT, muted=True)
        self.continuum = checkbox(
            "Remove continuum",
            self.plot.remove_continuum,
            "Divide each spectrum by its upper hull, to compare absorptions",
        )
        self.enlarge = make(QToolButton, text="⤢", autoRaise=True, accessibleName="Large spectra")
        self.enlarge.setToolTip("Make this plot large, or small again (F9)")
        self.plot.scene().sigMouseMoved.connect(self._on_hover)
        footer = row(self.readout, self.continuum, self.enlarge)
        self.setLayout(layout := column(self.plot.curve_legend, self.plot, footer, margin=2))
        layout.setSpacing(2)

    def _on_hover(self, position: QPointF) -> None:
        view = self.plot.plotItem.vb
        point = view.mapSceneToView(position)
        is_inside = view.sceneBoundingRect().contains(position)
        self.readout.setText((is_inside and self.plot.values_near(point.x(), point.y())) or _HINT)

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.setText(_HINT)
