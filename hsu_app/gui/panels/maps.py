"""The centre of the window: the scene, and the maps of the chosen kind."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QLabel, QSpinBox, QTabBar, QWidget

from hsu_app.core import colours
from hsu_app.core.arrays import Array
from hsu_app.core.materials import for_display
from hsu_app.gui.panels.map_grid import MapGrid, Picture
from hsu_app.gui.widgets.basic import ElidedLabel, column, label, make, pixmap_of, row, tooltip
from hsu_app.workbench.canvas import Frame
from hsu_app.workbench.session import Session

ABUNDANCES, COMPOSITE, DOMINANT, RMSE, ANGLE, UNCERTAINTY = KINDS = (
    "Abundances",
    "Composite",
    "Dominant",
    "RMSE",
    "Angle",
    "Uncertainty",
)
_QUALITY = {RMSE: (1, "RMSE"), ANGLE: (2, "Angle to the fit")}
_UNCERTAIN = "The standard deviation of each fraction. It appears once the solve has settled."
_CUSTOM = "Custom bands"
_HINT = "Scroll to zoom, drag to pan, double-click to fit. Click to pin a pixel."


class MapsPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._scene_picture: Array | None = None
        self._scene_is_rough = False
        self._dimmed: tuple[Array, Array] | None = None
        self.kind = make(QTabBar, accessibleName="Kind of map", expanding=False, drawBase=False)
        for kind in KINDS:
            self.kind.addTab(kind)
        self.kind.setTabToolTip(KINDS.index(UNCERTAINTY), tooltip(_UNCERTAIN))
        self.colouring = make(QComboBox, accessibleName="Colours of the scene")
        self.colouring.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.bands = [
            make(
                QSpinBox,
                accessibleName=f"{name} band",
                prefix=f"{name[0]} ",
                keyboardTracking=False,
            )
            for name in ("Red", "Green", "Blue")
        ]
        self.grid, self.readout = MapGrid(), ElidedLabel(_HINT, muted=True)
        self.bar, self.bar_ends = QLabel(scaledContents=True), (label("0"), label("1"))
        self.bar.setPixmap(pixmap_of(colours.colourise(np.linspace(np.zeros(20), 1, 220).T, 0, 1)))
        self.bar.setFixedSize(110, 10)
        self.bar.setAccessibleName("Colour bar")
        self.legend = QWidget()
        self.legend.setLayout(row(self.bar_ends[0], self.bar, self.bar_ends[1]))
        self.sheet = QWidget()  # what "Save view" captures
        self.sheet.setLayout(column(self.grid, row(self.readout, self.legend)))
        self.setLayout(
            column(row(self.kind, None, *self.bands, self.colouring), self.sheet, margin=3)
        )
        self.kind.currentChanged.connect(self._refresh)
        self.colouring.textActivated.connect(self._use_colouring)
        for box in self.bands:
            box.valueChanged.connect(self._paint_scene)
        self.grid.hovered.connect(self._describe)
        self.grid.clicked.connect(self._on_clicked)
        session.cube_changed.connect(self._on_cube)
        session.frame_changed.connect(self._refresh)
        session.recipe_changed.connect(self._mark)
        session.pin_changed.connect(self._mark)
        session.pin_changed.connect(lambda: self._describe(None))

    def set_drawing(self, on: bool, hint: str = "Drag around the area to learn from.") -> None:
        self.grid.is_drawing = on
        self.grid.setCursor(Qt.CursorShape.CrossCursor if on else Qt.CursorShape.ArrowCursor)
        self.readout.setText(hint if on else _HINT)
        if not on:
            self._mark()

    def _on_clicked(self, pixel: tuple[int, int] | None) -> None:
        if not self.grid.is_drawing:
            self._session.pin(pixel)

    def _on_cube(self) -> None:
        preview = self._session.preview
        assert preview is not None
        self.grid.set_scene(preview.cube.shape[:2], preview.stride)
        self.colouring.clear()
        self.colouring.addItems([*preview.colourings(), _CUSTOM])
        self._use_colouring(self.colouring.currentText())

    def _use_colouring(self, name: str) -> None:
        preview = self._session.preview
        assert preview is not None
        for i, box in enumerate(self.bands):
            box.setVisible(name == _CUSTOM)
            if name != _CUSTOM:
                box.blockSignals(True)
                box.setRange(1, preview.cube.bands)
                box.setValue(preview.colourings()[name][i] + 1)
                box.blockSignals(False)
        self._paint_scene()

    def _paint_scene(self) -> None:
        preview = self._session.preview
        assert preview is not None
        self._scene_is_rough = bool(preview.unread)
        self._scene_picture = preview.picture(tuple(box.value() - 1 for box in self.bands))
        self._dimmed, nm = None, preview.cube.wavelengths
        for box in self.bands:
            box.setToolTip("" if nm is None else f"{nm[box.value() - 1]:.1f} nm")
        self._refresh()

    def _mark(self) -> None:
        if not self.grid.is_drawing:
            self.grid.show_marks(self._session.recipe.region, self._session.pinned)

    def _refresh(self) -> None:
        frame, other, kind = (
            self._session.frame,
            self._session.compared,
            KINDS[self.kind.currentIndex()],
        )
        if self._scene_picture is None:
            return
        if self._scene_is_rough and frame is not None:  # by now every line has been read
            self._paint_scene()
        self.legend.setVisible(frame is not None and kind not in (COMPOSITE, DOMINANT))
        if frame is None:
            self.grid.show_pictures([self._scene(None)])
            return
        frames = [frame] if other is None else [frame, other]
        top = _top_of_scale(kind, frames)
        self.bar_ends[1].setText(f"{top:.2g}{'°' if kind == ANGLE else ''}")
        if other is None:
            self.grid.show_pictures([self._scene(frame), *_pictures(kind, frame, top)])
        else:
            now, then = (_pictures(kind, each, top) for each in frames)
            self.grid.show_pictures(
                _side_by_side(now, then), paired=kind in (ABUNDANCES, UNCERTAINTY)
            )
        if frame.final and self._session.pinned and not self.grid.underMouse():
            self._describe(None)

    def _scene(self, frame: Frame | None) -> Picture:
        assert self._scene_picture is not None
        assert self._session.preview is not None
        picture, stride = self._scene_picture, self._session.preview.stride
        if frame is not None and frame.inside is not None:
            if self._dimmed is None or self._dimmed[0] is not frame.inside:
                self._dimmed = frame.inside, picture.copy()
                self._dimmed[1][~frame.inside, 3] //= 3
            picture = self._dimmed[1]
        return Picture("Scene" if stride == 1 else f"Scene (preview, 1:{stride})", picture)

    def _describe(self, pixel: tuple[int, int] | None) -> None:
        session, pixel = self._session, pixel or self._session.pinned
        if self.grid.is_drawing:
            return
        if pixel is None or session.preview is None:
            self.readout.setText(_HINT)
            return
        parts, place = [f"Row {pixel[0]}, column {pixel[1]}"], session.preview.cube.georeference
        if place is not None:
            x, y = place.position(pixel[0] + 0.5, pixel[1] + 0.5)
            digits = 1 if place.metres_per_unit else 6
            parts.append(f"x {x:.{digits}f}, y {y:.{digits}f}")
        if session.frame is not None:
            i, j = session.preview.index(*pixel)
            names = [name[:24] for name in for_display(session.frame.result.names)]
            shares = sorted(zip(session.frame.fractions[:, i, j], names, strict=True))
            named = [f"{share:.0%} {name}" for share, name in reversed(shares) if share >= 0.005]
            parts.append(", ".join(named) or "no fractions")
        self.readout.setText("  ·  ".join(parts))


def _top_of_scale(kind: str, frames: Sequence[Frame]) -> float:
    if kind == UNCERTAINTY:
        layers = [_deviations(frame) for frame in frames]
    elif kind in _QUALITY:
        layers = [frame.maps.quality[_QUALITY[kind][0]] for frame in frames]
    else:
        return 1.0
    values = np.concatenate([layer.ravel() for layer in layers])
    known = values[np.isfinite(values)]
    return (
        float(f"{np.percentile(known[:: 1 + len(known) // 8000], 99):.2g}") if len(known) else 1.0
    )


def _deviations(frame: Frame) -> Array:
    return np.full_like(frame.fractions, np.nan) if frame.deviations is None else frame.deviations


def _pictures(kind: str, frame: Frame, top: float) -> list[Picture]:
    palette = [material.colour for material in frame.result.materials]
    if kind in (ABUNDANCES, UNCERTAINTY):
        values, sign = (frame.fractions, "") if kind == ABUNDANCES else (_deviations(frame), "± ")
        layers = zip(for_display(frame.result.names), values, palette, strict=True)
        return [Picture(sign + name, colours.colourise(v, 0, top), c) for name, v, c in layers]
    if kind == COMPOSITE:
        return [Picture("Composite", colours.composite(frame.fractions, palette))]
    if kind == DOMINANT:
        return [Picture("Dominant material", colours.dominant(frame.fractions, palette))]
    layer, title = _QUALITY[kind]
    return [Picture(title, colours.colourise(frame.maps.quality[layer], 0, top))]


def _side_by_side(now: list[Picture], then: list[Picture]) -> list[Picture]:
    """Each material keeps its column, even if one run lacks it."""
    blank = Picture("", np.zeros_like(now[0].rgba))
    left, partners = list(then), list[Picture | None]([None] * len(now))
    for feature in ("title", "colour"):  # one of the two may have been changed since
        for i, picture in enumerate(now):
            alike = [p for p in left if getattr(p, feature) == getattr(picture, feature)]
            if alike and partners[i] is None:
                partners[i] = alike[0]
                left.remove(alike[0])
    runs = ("Now", [*now, *[None] * len(left)]), ("Earlier", [*partners, *left])
    return [
        blank if p is None else Picture(f"{when}: {p.title}", p.rgba, p.colour)
        for when, run in runs
        for p in run
    ]
