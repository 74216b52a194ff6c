"""The materials' spectra, where bands are also excluded by dragging."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QToolButton, QWidget

from hsu_app.core.arrays import Array, ranges_of
from hsu_app.core.cube import Cube
from hsu_app.core.materials import for_display
from hsu_app.gui.panels.sizes import PICTURE_MARGIN
from hsu_app.gui.widgets.basic import ElidedLabel, checkbox, column, make, row
from hsu_app.gui.widgets.legend import Legend
from hsu_app.gui.widgets.plot import Plot
from hsu_app.pipeline.identify.continuum import continuum_removed
from hsu_app.pipeline.result import Result
from hsu_app.pipeline.searches.targets import TARGETS, Targets
from hsu_app.workbench import editing
from hsu_app.workbench.bench import Workbench
from hsu_app.workbench.jobs import Job
from hsu_app.workbench.library_matching import Overlay
from hsu_app.workbench.pins import line_colours, pins_of
from hsu_app.workbench.pixel_probe import ProbedPixel
from hsu_app.workbench.session import Session
from solvers.pixels import Pixels

_HINT = "Drag to exclude bands."
_BACKGROUND_OPACITY = 60  # of a material while another is compared with a library; of 255
_UNSELECTED_OPACITY = 130  # of a material while others are selected; of 255
_SHADE_COLOUR = QColor(128, 136, 146, 50)  # a translucent grey
_BEHIND_CURVES = -10  # a z-value; the curves have 0
_AXIS_PADDING = 0.01  # on each side, as a share of the axis
_MAX_NAME_IN_READOUT = 20  # in characters
_MIN_SQUARED_NORM = 1e-300  # keeps a spectrum of zeros from dividing by 0


class _Line(NamedTuple):
    """The style of a curve. Its width is in pixels."""

    width: float
    is_dashed: bool


_SOLID = _Line(2, is_dashed=False)  # for materials, targets and pixels
_DASHED = _Line(1.5, is_dashed=True)  # for a library's spectra
_THIN_DASHED = _Line(1, is_dashed=True)  # for an earlier run's materials, and a pixel's fit


def _axis_of(cube: Cube) -> tuple[Array, str]:
    """The position of each of the cube's bands, used or not, and the title of that axis."""
    if cube.wavelengths is None:
        return np.arange(1.0, cube.bands + 1), "Band"
    # An empty band may have no wavelength. It is never drawn, so any place nearby will do.
    known = np.flatnonzero(np.isfinite(cube.wavelengths))
    return np.interp(np.arange(cube.bands), known, cube.wavelengths[known]), "Wavelength (nm)"


def _new_shade() -> Any:
    """A grey range of the axis, which lies behind the curves."""
    region = pg.LinearRegionItem(movable=False, brush=_SHADE_COLOUR, pen=pg.mkPen(None))
    region.setZValue(_BEHIND_CURVES)
    return region


@dataclass(frozen=True, eq=False)
class _Curve:
    """A curve as it was drawn: its values, and their positions along the axis."""

    name: str
    axis: Array
    values: Array


class _BandView(pg.ViewBox):
    """A view in which a drag excludes bands, and a click uses excluded ones again."""

    def __init__(self, session: Session) -> None:
        super().__init__(enableMenu=False)
        self._session = session
        self._selection = _new_shade()
        self._selection.hide()
        self.addItem(self._selection, ignoreBounds=True)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        """Shades the range that is dragged over, and excludes it at the end."""
        is_on_an_axis = axis is not None
        if (
            event.button() != Qt.MouseButton.LeftButton
            or is_on_an_axis
            or not self._session.preview
        ):
            return
        event.accept()

        start = self.mapToView(event.buttonDownPos()).x()
        end = self.mapToView(event.pos()).x()
        low, high = sorted((start, end))
        self._selection.setRegion((low, high))
        self._selection.setVisible(not event.isFinish())
        if event.isFinish():
            editing.exclude_between(self._session, low, high)

    def mouseClickEvent(self, event: Any) -> None:
        """Restores the range that is clicked. A double click shows the whole axis."""
        if event.button() == Qt.MouseButton.LeftButton and self._session.preview:
            event.accept()
            if event.double():
                self.setXRange(*self.state["limits"]["xLimits"], padding=0)
            else:
                editing.restore_at(self._session, self.mapToView(event.pos()).x())


class SpectraPlot(Plot):
    """The job's own spectra, the library's matches and the pinned pixels.

    shows_fractions: gives whether the pinned pixel's fit may be shown.
    key: the legend's entries by name, each a colour and whether it is dashed. They are the curves
        that the materials' table does not explain.
    curve_legend: the widget that shows them, for the panel to place.
    """

    delay = 25  # in ms: half that of the other plots, so that the spectra are drawn first

    def __init__(self, bench: Workbench, shows_fractions: Callable[[], bool]) -> None:
        super().__init__("Spectra", _BandView(bench.session))
        self._bench = bench
        self._session = bench.session
        self._shows_fractions = shows_fractions
        self._shades: list[Any] = []
        self._shaded_for: object = None  # the cube and the bands that the shades were made for
        self._curves_of_interest: list[_Curve] = []
        self._selected: list[str] = []
        self._without_continuum = False
        self.key: dict[str, tuple[str, bool]] = {}
        self.curve_legend = Legend()

        self.plotItem.vb.setMouseEnabled(True, False)
        self._connect()

    def _connect(self) -> None:
        bench = self._bench
        bench.session.cube_changed.connect(self._fit_width)
        self.follow(bench.session)
        bench.matcher.overlay_changed.connect(self._on_overlay)
        for event in (
            bench.session.pin_changed,
            bench.pixel_probe.arrived,
            bench.jobs.changed,
            bench.search_runners[TARGETS].changed,
        ):
            event.connect(self.refresh)

    def emphasise(self, names: list[str]) -> None:
        """Fades all materials but those with these names. Without names, none is faded."""
        if names != self._selected:
            self._selected = names
            self.refresh()

    def _on_overlay(self) -> None:
        if not self.is_behind:
            self.refresh()

    def _fit_width(self) -> None:
        assert self._session.preview is not None
        axis, name = _axis_of(self._session.preview.cube)
        margin = _AXIS_PADDING * np.ptp(axis)
        self.plotItem.vb.setLimits(xMin=axis.min() - margin, xMax=axis.max() + margin)
        self.plotItem.vb.setXRange(axis.min(), axis.max(), padding=_AXIS_PADDING)
        self.name_axis("bottom", name)

    def remove_continuum(self, removed: bool) -> None:
        """Sets whether each spectrum is divided by its upper hull."""
        self._without_continuum = removed
        self.refresh()

    def refresh(self) -> None:
        """Draws every curve anew, for the frame on screen."""
        frame = self._session.frame
        self.begin_frame(self._session)
        self._curves_of_interest = []
        self.key = {}
        if frame is not None and self.isVisible():
            self._draw_curves(frame.result)
            values = [curve.values for curve in self._curves_of_interest]
            heights = np.concatenate(values) if values else np.zeros(0)
            self.fit_height(heights, exactly=frame.final, from_zero=not self._without_continuum)
            self._shade_unused(frame.result.cube, frame.result.band_indices)
        self.end()
        self.curve_legend.show_entries(self.key)

    def _draw_curves(self, result: Result) -> None:
        if self._bench.jobs.frame is not None:
            self._draw_materials(result)
            self._draw_compared_run()
        else:
            self._draw_the_mean(result)
        if self._bench.jobs.current is Job.TARGET:
            self._draw_targets(result)
        self._draw_pins(result)

    def _draw_materials(self, result: Result) -> None:
        overlay = self._bench.matcher.overlay
        for material, spectrum in zip(result.materials, result.endmembers.T, strict=True):
            is_in_background = overlay is not None and overlay.material != material.name
            colour = QColor(material.colour)
            if is_in_background:
                colour.setAlpha(_BACKGROUND_OPACITY)
            elif self._selected and material.name not in self._selected:
                colour.setAlpha(_UNSELECTED_OPACITY)
            self._draw(result, material.name, spectrum, colour, is_of_interest=not is_in_background)

            if overlay is not None and not is_in_background:
                self._draw_overlay(result, overlay, spectrum)

    def _draw_overlay(self, result: Result, overlay: Overlay, spectrum: Array) -> None:
        """Draws a library's spectra, each scaled to the material's `spectrum`."""
        if len(overlay.spectra) != len(spectrum):  # it was made for other bands
            return
        names = for_display(overlay.names)
        colours = [self.theme.text, *self._free_colours(result, len(names) - 1)]
        for name, values, colour in zip(names, overlay.spectra.T, colours, strict=True):
            self._draw(result, name, _scaled_to(values, spectrum), colour, _DASHED)
            self.key[name] = colour, True

    def _draw_compared_run(self) -> None:
        if (compared := self._session.document.compared) is None:
            return
        earlier = compared.result
        for material, spectrum in zip(earlier.materials, earlier.endmembers.T, strict=True):
            self._draw(earlier, f"earlier {material.name}", spectrum, material.colour, _THIN_DASHED)

    def _draw_the_mean(self, result: Result) -> None:
        """Draws the scene's mean, so that bands can be judged in a job without materials."""
        assert self._session.preview is not None
        mean = self._session.preview.mean_spectrum()[result.band_indices]
        self._draw(result, "Mean of the scene", mean, self.theme.muted)
        self.key["Mean of the scene"] = self.theme.muted, False

    def _draw_targets(self, result: Result) -> None:
        searched = self._bench.search_runners[TARGETS].searched
        model = None if searched is None else searched.search.model
        if not isinstance(model, Targets):
            return
        spectra = model.spectra(result.cube.bands)
        names = for_display(model.names)
        colours = self._free_colours(result, len(names))
        for name, values, colour in zip(names, spectra.T, colours, strict=True):
            self._draw(result, name, values[result.band_indices], colour)
            self.key[f"Sought: {name}"] = colour, False

    def _draw_pins(self, result: Result) -> None:
        for pin in pins_of(self._session):
            if (probed := self._bench.pixel_probe.of_pin(pin)) is None:
                continue
            colour = pin.colour or self.theme.text
            name = "Row {}, column {}".format(*pin.pixel)
            self._draw(result, name, probed.spectrum[result.band_indices], colour)
            self.key[f"Pin {pin.number}"] = colour, False
            if pin.pixel == self._session.document.pinned and self._shows_fractions():
                self._draw(result, "Its fit", _fit_of(probed), colour, _THIN_DASHED)
                self.key["Its fit"] = colour, True

    def _free_colours(self, result: Result, count: int) -> list[str]:
        """So many colours that no material and no pin has."""
        of_materials = {tag.colour for tag in result.tags}
        of_pins = {pin.colour for pin in pins_of(self._session)}
        taken = of_materials | of_pins
        return list(itertools.islice(line_colours(taken), count))

    def _draw(
        self,
        result: Result,
        name: str,
        values: Array,
        colour: Any,
        line: _Line = _SOLID,
        is_of_interest: bool = True,
    ) -> None:
        """Draws values on the result's bands.

        is_of_interest: the axis is fitted to the curve, and the readout lists it.
        """
        axis = result.spectral_axis
        if self._without_continuum:
            values = continuum_removed(axis, values)
        self.draw_spectrum(result, name, values, colour, line.width, dashed=line.is_dashed)
        if self._without_continuum:
            self.titles["left"] = "Over the continuum"
        if is_of_interest:
            self._curves_of_interest.append(_Curve(name, axis, values))

    def values_near(self, x: float, y: float) -> str:
        """A line with the curves' values at the band nearest to x, that nearest to y first."""
        if not self._curves_of_interest or self._session.frame is None:
            return ""
        result = self._session.frame.result
        axis = result.spectral_axis
        band = int(np.abs(axis - x).argmin())
        readings = self._values_at(axis[band])
        readings.sort(key=lambda reading: abs(reading[1] - y))

        title = f"Band {result.bands[band]}"
        if result.wavelengths is not None:
            title += f", {axis[band]:.1f} nm"
        parts = [f"{name[:_MAX_NAME_IN_READOUT]} {value:.4g}" for name, value in readings]
        return f"{title}:  " + "  ·  ".join(parts)

    def _values_at(self, position: float) -> list[tuple[str, float]]:
        """The name and the value of each curve that has one at this position on the axis."""
        curves = self._curves_of_interest
        names = for_display([curve.name for curve in curves])
        readings = []
        for curve, name in zip(curves, names, strict=True):
            values = curve.values[curve.axis == position]  # an earlier run may lack the band
            if len(values) and np.isfinite(values[0]):
                readings.append((name, values[0]))
        return readings

    def _shade_unused(self, cube: Cube, used: Array) -> None:
        """Puts a grey range behind each run of bands whose indices are not among `used`."""
        wanted = (cube.name, cube.bands, used.tobytes())
        if wanted == self._shaded_for:
            return
        self._shaded_for = wanted
        for shade in self._shades:
            self.plotItem.vb.removeItem(shade)
        self._shades = []

        axis, _ = _axis_of(cube)
        half_band = abs(np.median(np.diff(axis))) / 2
        for first, last in ranges_of(np.setdiff1d(np.arange(cube.bands), used)):
            positions = axis[first : last + 1]
            shade = _new_shade()
            shade.setRegion((positions.min() - half_band, positions.max() + half_band))
            self._shades.append(shade)
            self.plotItem.vb.addItem(shade, ignoreBounds=True)


def _scaled_to(values: Array, target: Array) -> Array:
    """A spectrum v scaled to fit a target t by least squares: v (v·t) / (v·v).

    The match ignores brightness, and a library may be in other units. Bands where v is NaN stay
    so, and count for nothing.
    """
    known = np.nan_to_num(values)
    factor = known @ target / max(known @ known, _MIN_SQUARED_NORM)
    return values * factor


def _fit_of(probed: ProbedPixel) -> Array:
    """The model's spectrum for a pixel, on the bands in use. It is NaN without fractions."""
    result = probed.frame.result
    measured = probed.spectrum[result.band_indices]
    fit = result.model.fitted(Pixels.of(measured[:, None]))[:, 0]
    return fit if np.isfinite(probed.fractions).all() else np.full_like(fit, np.nan)


class SpectraPanel(QWidget):
    """The plot of the spectra, between its legend and a readout of the values under the pointer."""

    def __init__(self, bench: Workbench, shows_fractions: Callable[[], bool]) -> None:
        super().__init__()
        self.plot = SpectraPlot(bench, shows_fractions)
        self.readout = ElidedLabel(_HINT, muted=True)
        self.continuum = checkbox(
            "Remove continuum",
            self.plot.remove_continuum,
            "Divide each spectrum by its upper hull, to compare absorptions",
        )
        self.enlarge = make(QToolButton, text="⤢", autoRaise=True, accessibleName="Large spectra")
        self.enlarge.setToolTip("Make this plot large, or small again (F9)")

        footer = row(self.readout, self.continuum, self.enlarge)
        layout = column(self.plot.curve_legend, self.plot, footer, margin=PICTURE_MARGIN)
        self.setLayout(layout)
        layout.setSpacing(PICTURE_MARGIN)
        self.plot.scene().sigMouseMoved.connect(self._on_hover)

    def _on_hover(self, position: QPointF) -> None:
        view = self.plot.plotItem.vb
        point = view.mapSceneToView(position)
        is_inside = view.sceneBoundingRect().contains(position)
        values = self.plot.values_near(point.x(), point.y()) if is_inside else ""
        self.readout.setText(values or _HINT)

    def leaveEvent(self, event: QEvent) -> None:
        """Puts the hint back in the place of the values."""
        self.readout.setText(_HINT)
