"""What the plots have in common."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QColor, QPainter

from hsu_app.core.arrays import Array
from hsu_app.gui.theme import Theme
from hsu_app.pipeline.result import Result
from hsu_app.results.figures.plots import (
    DASHES,
    LINE,
    PlotDrawing,
    Series,
    spectrum_line,
    value_title,
)
from hsu_app.workbench.session import Session

# The most materials whose curves are antialiased. A judgement: with more, painting would be slow.
_MOST_SMOOTH_MATERIALS = 8
_LEAST_SIZE_PIXELS = (120, 70)  # width and height
_LEFT_MARGIN_PIXELS = 2  # beside the axis's title
_TOP_MARGIN_PIXELS = 6  # above the highest tick
_TICK_LENGTH_PIXELS = 3  # of both axes
_TICK_DENSITY = 1.6  # as a multiple of pyqtgraph's own
# The room that is left above and below the curves, as a share of their range.
_VERTICAL_PADDING = 0.05
# A live plot's axis shrinks once the curves reach no higher than this share of its top. A
# judgement: with more it would jitter, and with less the curves would be left flat.
_LEAST_FILLED_SHARE = 0.5
_AXES = ("left", "bottom")


class Plot(pg.PlotWidget):
    """The base of the window's plots. A subclass draws its curves in `refresh`.

    Curves are reused from frame to frame: call `begin`, then `draw` for each, and then `end`.

    name: what a screen reader calls it.
    view: a pyqtgraph ViewBox to use in place of the usual one.
    """

    delay = 50  # in ms from a frame to its drawing; the plots differ in it, so that they take turns

    def __init__(self, name: str, view: Any = None) -> None:
        super().__init__(viewBox=view, enableMenu=False)
        self.setAccessibleName(name)
        self._set_up_canvas()

        self.curves: list[Any] = []  # pyqtgraph's items, including hidden ones kept for reuse
        self.series: list[Series] = []  # what is drawn, in the colours for paper
        self.titles = {"bottom": "", "left": ""}
        self.theme: Theme  # which the window sets through `apply_theme`
        self._curves_in_use = 0
        self._is_smooth = True
        self._refresh_timer = QTimer(self, singleShot=True, interval=self.delay)
        self._refresh_timer.timeout.connect(self.refresh)
        self._set_up_ticks()

    def _set_up_canvas(self) -> None:
        self.plotItem.hideButtons()
        em = self.fontMetrics().height()
        self.plotItem.setContentsMargins(_LEFT_MARGIN_PIXELS, _TOP_MARGIN_PIXELS, em, 0)
        # The label of a tick at the very end may reach into the right margin.
        self.getAxis("bottom").setStyle(hideOverlappingLabels=em)
        self.plotItem.vb.disableAutoRange()
        self.plotItem.vb.setMouseEnabled(False, False)
        self.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        self.setMinimumSize(*_LEAST_SIZE_PIXELS)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # no key does anything here

    def _set_up_ticks(self) -> None:
        for side in _AXES:
            axis = self.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1, maxTextLevel=0, tickLength=_TICK_LENGTH_PIXELS)
            axis.setTickDensity(_TICK_DENSITY)

    def apply_theme(self, theme: Theme) -> None:
        """Takes the theme's colours, and draws again."""
        self.theme = theme
        self.setBackground(theme.canvas)
        for side in _AXES:
            # A pen's width is in the screen's own pixels. The last pen colours the axis's title.
            self.getAxis(side).setPen(theme.rule, width=self.devicePixelRatioF())
            self.getAxis(side).setTextPen(theme.muted)
        self.refresh()

    def event(self, event: QEvent) -> bool:
        """Makes the pens anew when the window moves to a screen of another density."""
        if event.type() == QEvent.Type.DevicePixelRatioChange and hasattr(self, "theme"):
            self.apply_theme(self.theme)
        return bool(super().event(event))

    def refresh(self) -> None:
        """Draws the plot from the current state. Each subclass supplies this."""
        raise NotImplementedError

    @property
    def is_behind(self) -> bool:
        """Whether a frame has come that is not drawn yet."""
        return self._refresh_timer.isActive()

    def follow(self, session: Session) -> None:
        """Draws each of the session's frames, a moment later so as not to hold up the maps."""

        def on_frame() -> None:
            if session.frame is None:
                self.refresh()
            elif not self.is_behind and self.isVisible():
                self._refresh_timer.start()

        session.frame_changed.connect(on_frame)

    def showEvent(self, event: Any) -> None:
        """Catches up, since frames are not drawn while the plot is hidden."""
        super().showEvent(event)
        self.refresh()

    def name_axis(self, side: str, text: str) -> None:
        """Sets the title of the "left" or the "bottom" axis, on screen and for a figure."""
        self.titles[side] = text
        if self.getAxis(side).labelText != text:
            self.setLabel(side, text)

    def drawing(self) -> PlotDrawing:
        """The plot as it is on screen, for saving as a figure."""
        x_range, y_range = self.plotItem.vb.viewRange()
        return PlotDrawing(
            self.series, self.titles["bottom"], self.titles["left"], x_range, y_range
        )

    def begin_frame(self, session: Session) -> None:
        """Calls `begin`, with smooth lines only for a few materials that are at rest."""
        frame = session.frame
        is_crowded = frame is not None and frame.result.rank > _MOST_SMOOTH_MATERIALS
        self.begin(smooth=not (session.is_solving or is_crowded))

    def begin(self, smooth: bool = True) -> None:
        """Starts a new set of curves. Smooth lines are several times slower to paint."""
        self._curves_in_use = 0
        self._is_smooth = smooth
        self.series = []

    def draw(
        self,
        x: Array,
        y: Array,
        colour: Any,
        width: float = 2,
        dashed: bool = False,
        name: str = "",
    ) -> None:
        """Draws one curve, which breaks wherever a value is not finite.

        colour: whatever QColor takes.
        width: in pixels.
        name: for the legend of a figure.
        """
        look = DASHES if dashed else LINE
        self.series.append(Series(name, x, y, self._colour_on_paper(colour), look))

        curve = self._take_curve()
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        pen = pg.mkPen(colour, width=width * self.devicePixelRatioF(), style=style, cosmetic=True)
        curve.setSegmentedLineMode("off" if self._is_smooth or dashed else "on")
        curve.setData(
            np.asarray(x, float),
            np.asarray(y, float),
            pen=pen,
            connect="finite",
            antialias=self._is_smooth,
        )
        curve.show()

    def _colour_on_paper(self, colour: Any) -> str:
        """The colour as "#rrggbbaa" for a white page, where a dark theme's text would not show."""
        replacements = {self.theme.text: "#000000", self.theme.muted: "#666666"}
        on_screen = QColor(colour)
        return replacements.get(on_screen.name(), on_screen.name()) + f"{on_screen.alpha():02x}"

    def _take_curve(self) -> Any:
        """Takes the next curve that this frame has not used, making one if there is none."""
        if self._curves_in_use == len(self.curves):
            self.curves.append(pg.PlotCurveItem())
            self.plotItem.vb.addItem(self.curves[-1])
        curve = self.curves[self._curves_in_use]
        self._curves_in_use += 1
        return curve

    def end(self) -> None:
        """Hides the curves that were not drawn since `begin`."""
        for curve in self.curves[self._curves_in_use :]:
            curve.hide()

    def draw_spectrum(
        self,
        result: Result,
        name: str,
        values: Array,
        colour: Any,
        width: float = 2,
        dashed: bool = False,
    ) -> None:
        """Draws `values`, one for each of the result's bands, with gaps for those left out."""
        self.titles["left"] = value_title(result)
        self.draw(*spectrum_line(result, values), colour, width, dashed, name)

    def fit_height(self, values: Array, exactly: bool = True, from_zero: bool = True) -> None:
        """Sets the vertical axis to take in the values.

        exactly: if False, the axis moves only when it must, so that live curves do not jitter.
        from_zero: take in 0 too, if the values are all above it.
        """
        finite = values[np.isfinite(values)]
        if not len(finite):
            return
        low = float(finite.min(initial=0 if from_zero else np.inf))
        high = float(finite.max())

        bottom, top = self.plotItem.vb.viewRange()[1]
        is_cut_off = low < bottom or high > top
        is_too_flat = high <= _LEAST_FILLED_SHARE * top
        if exactly or is_cut_off or is_too_flat:
            self.plotItem.vb.setYRange(low, high, padding=_VERTICAL_PADDING)
